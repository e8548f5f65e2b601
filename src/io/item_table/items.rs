//! The rows of a table as items: their labels, and the precedences between them.

use hashbrown::HashSet;

use super::headings::{ID, ITEM, NAME, PREDECESSORS, SUCCESSORS};
use super::spare;
use super::totals::Totals;
use crate::error::Error;
use crate::io::precedences::{Labels, Precedences};
use crate::io::text::{Column, INDEX, Names, Record, Span, Table, is_unnamed};
use crate::model::MAX_ITEMS;

pub(crate) struct Items<'a> {
    pub rows: Vec<Record<'a>>,
    pub names: Names,
    pub precedences: Vec<(usize, usize)>,
    /// The columns by which an item is known, in the order in which they are looked up.
    pub label_columns: Vec<usize>,
}

impl<'a> Items<'a> {
    /// The caller has taken its own columns of the table. `amounts` are those that a total sums up, and
    /// `trusts_sums` says whether a row without a total's label may be one.
    pub fn read(table: &Table<'a>, amounts: &[usize], trusts_sums: bool) -> Result<Self, Error> {
        let (text, last) = (table.text, table.header.cells.len() - 1);
        let mut relations = Vec::new();
        for (column, are_earlier) in [(&PREDECESSORS, true), (&SUCCESSORS, false)] {
            for position in table.matching(column) {
                table.assign(position, column.usual_spelling());
                relations.push((position, are_earlier));
            }
        }
        let lists = Vec::from_iter(relations.iter().map(|relation| relation.0));
        let mut rows = Vec::new();
        for row in table.rows(lists.contains(&last).then_some(last)) {
            let row = row?;
            // There is room for a row of totals.
            if rows.len() > MAX_ITEMS {
                break;
            }
            text.charge(size_of_val(&row.cells[..]))?;
            text.push(&mut rows, row)?;
        }
        let (mut label_columns, index) = label_columns(table, &rows, !lists.is_empty())?;
        let all_labels = Vec::from_iter(label_columns.iter().copied().chain(index));
        let rows = Totals { table, amounts, trusts_sums, labels: &all_labels, relations: &lists }
            .leave_out(rows)?;
        if let Some(row) = rows.get(MAX_ITEMS) {
            return Err(row.whole.error(format!("too many rows: the limit is {MAX_ITEMS}")));
        } else if rows.is_empty() {
            return Err(table.header.whole.error("there are no rows below the header"));
        }
        label_columns.retain(|&column| rows.iter().any(|row| !row.cell(column).is_empty()));
        if let Some(index) = index {
            let has_numbers =
                |&column: &usize| rows.iter().any(|row| row.cell(column).as_count().is_some());
            if !label_columns.iter().any(has_numbers) {
                check_index(table, &rows, index, &lists)?;
            }
            let is_worded = !has_numbers(&index);
            label_columns.extend((label_columns.is_empty() || is_worded).then_some(index));
            label_columns.rotate_right(usize::from(is_worded));
        }
        let mut labels = label_columns
            .iter()
            .map(|&it| labels_of(table, &rows, it))
            .collect::<Result<Vec<_>, _>>()?;
        let known = Labels::new(rows.len(), &Vec::from_iter(labels.iter().map(Vec::as_slice)));
        let mut precedences = Precedences::new(text);
        for (list, are_earlier) in relations {
            for (item, row) in rows.iter().enumerate() {
                for &cell in
                    row.cells.iter().skip(list).take(if list == last { usize::MAX } else { 1 })
                {
                    known.read_list(cell, &mut |other, place| match are_earlier {
                        true => precedences.add(other, item, place),
                        false => precedences.add(item, other, place),
                    })?;
                }
            }
        }
        let precedences = precedences.finish(rows.len(), labels.first().map(Vec::as_slice), 1)?;
        let says_more =
            |names: &Vec<String>| names.iter().zip(1..).any(|(name, k)| name.parse() != Ok(k));
        Ok(Self { rows, names: labels.pop().filter(says_more), precedences, label_columns })
    }

    /// Refuses a spare column that might change the answer, and reports the rest. `known` are the
    /// columns that the format has.
    pub fn account(&self, table: &Table<'a>, known: &[&Column]) -> Result<(), Error> {
        let spare = table.spare();
        // Any column of distinct words may be what another refers to.
        let words = spare.iter().copied().filter(|&column| are_distinct_words(&self.rows, column));
        for &column in spare
            .iter()
            .filter(|&&it| !table.header.cell(it).has_stated_role())
            .take(spare::MOST_JUDGED)
        {
            let others = self
                .label_columns
                .iter()
                .copied()
                .chain(words.clone().filter(|&it| it != column).take(2));
            spare::judge(table, &self.rows, column, &Vec::from_iter(others), known)?;
        }
        table.report();
        Ok(())
    }
}

fn labels_of(table: &Table<'_>, rows: &[Record<'_>], column: usize) -> Result<Vec<String>, Error> {
    // Once more for the copy that looks the label up.
    let label = |cell: Span<'_>| table.text.charge(cell.text.len()).and_then(|()| cell.name());
    rows.iter().map(|row| label(row.cell(column))).collect()
}

fn are_distinct_words(rows: &[Record<'_>], column: usize) -> bool {
    let (mut seen, cells) = (HashSet::new(), rows.iter().map(|row| row.cell(column)));
    let mut filled = cells.filter(|cell| !cell.is_blank());
    filled.all(|cell| !cell.is_number() && seen.insert(cell.text))
        && seen.len() + 1 >= rows.len().max(2)
}

/// Whether a column counts the rows from `first`. The last may be a total.
fn counts_from(rows: &[Record<'_>], column: usize, first: usize) -> bool {
    let fits = |(row, number): (&Record<'_>, usize)| match row.cell(column).as_count() {
        None => number + 1 == first + rows.len() && number > first,
        count => count == Some(number),
    };
    rows.iter().zip(first..).all(fits)
}

/// The columns of labels, and the index of pandas or R if there is one.
fn label_columns(
    table: &Table<'_>,
    rows: &[Record<'_>],
    has_lists: bool,
) -> Result<(Vec<usize>, Option<usize>), Error> {
    let [id, item, name] = [&ID, &ITEM, &NAME].map(|column| table.position(column));
    let (id, item, name, mut first, mut index) = (id?, item?, name?, None, None);
    // Under whatever heading, labels usually come first.
    let is_filled = |&column: &usize| rows.iter().any(|row| !row.cell(column).is_empty());
    for column in (0..table.header.cells.len()).filter(is_filled) {
        let heading = table.header.cell(column);
        if heading.is_ignored() {
            continue;
        } else if table.role(column).is_some() || heading.has_stated_role() {
            break;
        }
        let is_counter = counts_from(rows, column, 0) || counts_from(rows, column, 1);
        if is_unnamed(heading.text) || heading.text == "X" && is_counter {
            table.assign(column, INDEX);
            index = index.or(Some(column));
            continue;
        }
        let numbers: HashSet<_> =
            rows.iter().filter_map(|row| row.cell(column).as_count()).collect();
        let are_numbers = has_lists && numbers.len() + 1 >= rows.len() && id.or(item).is_none();
        // A column of predecessors starts with a gap.
        let may_be_second_label = has_lists && !rows[0].cell(column).is_blank();
        let is_label = are_numbers
            || (may_be_second_label || id.or(item).or(name).is_none())
                && are_distinct_words(rows, column);
        if is_label && !super::headings::suggests_constraint(heading.text) {
            table.assign(column, ID.usual_spelling());
            first = Some(column);
        }
        break;
    }
    Ok(([id, first, item, name].into_iter().flatten().collect(), index))
}

/// A number in a list may mean the index, or the row's position.
fn check_index(
    table: &Table<'_>,
    rows: &[Record<'_>],
    index: usize,
    lists: &[usize],
) -> Result<(), Error> {
    let is_numeric = rows.iter().any(|row| row.cell(index).as_count().is_some());
    let cells = rows.iter().flat_map(|row| lists.iter().map(|&list| row.cell(list)));
    let mut parts = cells.flat_map(|cell| cell.split(|c| ",;|[]()".contains(c)));
    match parts.find(|part| part.words().all(|word| word.as_count().is_some())) {
        Some(number) if is_numeric && !counts_from(rows, index, 1) => Err(number.error(format!(
            "{number} may mean the index in the first column, or a row's position from 1; give --column \
             id={heading} for the one, or --ignore-column {heading} for the other",
            heading = table.header.cell(index).as_argument()
        ))),
        _ => Ok(()),
    }
}
