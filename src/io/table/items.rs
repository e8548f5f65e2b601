//! The rows of a table as items: their labels, and the precedences between them.

use hashbrown::{HashMap, HashSet};

use super::headings::{ID, ITEM, NAME, PREDECESSORS, SUCCESSORS};
use super::totals::Lines;
use super::{INDEX, SPACES, Table};
use crate::error::Error;
use crate::io::labels::are_distinct;
use crate::io::precedences::{ItemIndex, Precedences};
use crate::io::text::{Names, Role, Span, counts_up, mentions, unless_positions};
use crate::model::MAX_ITEMS;

/// A total, a mean and a maximum or two may stand below the items.
const FOOT: usize = 4;

pub(crate) struct Items {
    pub names: Names,
    pub precedences: Vec<(usize, usize)>,
    /// Each column of labels, in the order in which they are looked up.
    pub labels: Vec<Vec<String>>,
    pub index: ItemIndex,
}

impl Items {
    /// The caller has taken the columns of its own `roles`, of which a total would sum up the `amounts`.
    /// Leaves the table with a row for each item.
    pub fn read(
        table: &mut Table<'_>,
        roles: &[&Role],
        amounts: &[usize],
        is_additive: bool,
    ) -> Result<Self, Error> {
        let sides = [table.take_all(&PREDECESSORS), table.take_all(&SUCCESSORS)];
        let lists = sides.concat();
        // There is room for a subtotal after each item.
        table.check_height(2 * MAX_ITEMS)?;
        let columns = label_columns(table, &lists)?;
        // A flag with an unknown role may have taken the labels that the precedences need.
        for (column, heading) in table.spare().into_iter().filter(|it| it.1.has_stated_role()) {
            heading.leave_out_column(table.column(column), roles, || false)?;
        }
        table.remove_rows(&summaries(table, (amounts, is_additive), &columns, &lists)?);
        table.check_height(MAX_ITEMS)?;
        table.check_widths(lists.contains(&(table.width - 1)))?;
        let are_numbers = |it: &&usize| table.column(**it).all(Span::is_number);
        if let Some(&second) =
            columns.iter().filter(are_numbers).nth(1).filter(|_| table.separator == SPACES)
        {
            return Err(
                table.header[second].error("a heading may have two words; put it in quotes")
            );
        }

        let name = |cell: Span<'_>| cell.name().map(|name| cell.as_whole_double().unwrap_or(name));
        let labels = columns.iter().map(|&column| table.column(column).map(name).collect());
        let labels: Vec<Vec<String>> = labels.collect::<Result<_, _>>()?;
        table.text.charge(labels.iter().flatten().map(|label| 2 * label.len()).sum())?;
        let index = ItemIndex::new(table.height(), &labels);
        let mut precedences = Precedences::new(table.text);
        for (item, side) in table.all_rows().flat_map(|item| [(item, 0), (item, 1)]) {
            for cell in listing_cells(table, item, &sides[side]) {
                index.read_list(cell, &mut |other| {
                    precedences.add([other, item][side], [item, other][side], cell)
                })?;
            }
        }
        let precedences =
            precedences.finish(table.height(), labels.first().map(|it| &it[..]), 1)?;
        let names = labels.last().cloned().and_then(unless_positions);
        Ok(Self { names, precedences, labels, index })
    }

    /// Accounts for the columns that have none of the format's `roles`.
    pub fn account(&self, table: &Table<'_>, roles: &[&Role]) -> Result<(), Error> {
        // Any column of distinct words may hold the labels that another refers to.
        let is_named = |cell: Span<'_>| !cell.is_blank() && !cell.is_number();
        let mut spare = table.spare().into_iter().map(|spare| spare.0);
        let words =
            spare.find(|&it| table.column(it).all(is_named) && are_distinct(table.column(it)));
        table.account(roles, |column| {
            let words = words.iter().filter(|&&words| words != column);
            let words = words.flat_map(|&it| table.column(it).map(|cell| cell.text).zip(0..));
            let labels = self.labels.iter().flat_map(|own| own.iter().map(|it| &it[..]).zip(0..));
            let items = HashMap::<_, usize>::from_iter(
                words.chain(labels).map(|it| (it.0.to_lowercase(), it.1)),
            );
            let item = |label: &str| items.get(&label.trim().to_lowercase()).copied();
            let named_in = |cell: Span<'_>| {
                let parts = cell.text.split(|c: char| !c.is_alphanumeric() && c != ' ');
                // In prose, `a` is no label.
                let words = cell.text.split(|c: char| !c.is_alphanumeric()).filter(|&it| it != "a");
                Vec::from_iter([cell.text].into_iter().chain(parts).chain(words).filter_map(item))
            };
            let named = || table.column(column).map(named_in).enumerate();
            // A column in which a row names itself is a copy of the labels, or has words of its own.
            item(table.header[column].text).is_some()
                || named().any(|it| !it.1.is_empty()) && !named().any(|it| it.1.contains(&it.0))
        })
    }
}

/// The cells of a row in some columns of lists, unless they are blank.
fn listing_cells<'a>(table: &Table<'a>, row: usize, lists: &[usize]) -> Vec<Span<'a>> {
    let end = if lists.contains(&(table.width - 1)) { table.written_width(row) } else { 0 };
    let cells = lists.iter().copied().chain(table.width..end).map(|it| table.cell(row, it));
    cells.filter(|cell| !cell.is_blank() && cell.text != "[]").collect()
}

/// The columns of labels: those with such a heading, and the first other one if it tells the rows apart.
fn label_columns(table: &mut Table<'_>, lists: &[usize]) -> Result<Vec<usize>, Error> {
    let (id, item, name) = (table.take(&ID)?, table.take(&ITEM)?, table.take(&NAME)?);
    let index = table.take_index();
    let is_passed = |it: usize| table.roles[it] == Some(INDEX) || Some(it) == id;
    let first = (0..table.width).find(|&it| !is_passed(it) && !table.header[it].is_ignored());
    let first = first.filter(|&column| {
        let cells = || table.column(column).filter(|cell| !cell.is_blank());
        let is_word = |it: Span<'_>| it.text.starts_with(|c: char| c.is_alphabetic() || c == '#');
        let is_listed = |row| {
            listing_cells(table, row, lists).iter().any(|it| it.text.contains(char::is_numeric))
        };
        let is_serial = table.all_rows().any(is_listed) && cells().all(Span::is_number)
            || mentions(table.header[column].text, "id no nr number code")
            || table.cell(0, column).is_number() && counts_up(cells().filter(|it| it.is_number()));
        table.roles[column].is_none()
            && !table.header[column].has_stated_role()
            && !table.cell(0, column).is_blank()
            && are_distinct(cells())
            && (cells().all(is_word) || is_serial && id.or(item).is_none())
    });
    first.iter().for_each(|&column| table.assign(column, ID.name()));
    let mut columns = Vec::from_iter([id, first, item, name].into_iter().flatten());
    columns.retain(|&column| !table.column(column).all(Span::is_empty));
    let has_numbers = |&column: &usize| table.column(column).any(|it| it.as_serial().is_some());
    let Some(index) = index.filter(|it| !has_numbers(it) || !columns.iter().any(has_numbers))
    else {
        return Ok(columns);
    };
    let is_moved =
        table.column(index).zip(1..).any(|it| it.0.as_serial().is_some_and(|n| n != it.1));
    let cells = table.all_rows().flat_map(|row| listing_cells(table, row, lists));
    let mut parts = cells.flat_map(|cell| cell.split(|c| ",;|[]()".contains(c)));
    if let Some(number) = parts.find(|part| is_moved && part.words().all(Span::is_number)) {
        return Err(number.error(format!(
            "{number} may mean the index in the first column, or a row's position from 1; give --column \
             id={heading} for the one, or --ignore-column {heading} for the other",
            heading = table.header[index].as_argument()
        )));
    } else if columns.is_empty() || !has_numbers(&index) {
        columns.insert(0, index);
    }
    Ok(columns)
}

fn summaries(
    table: &Table<'_>,
    (amounts, is_additive): (&[usize], bool),
    labels: &[usize],
    lists: &[usize],
) -> Result<Vec<usize>, Error> {
    let listed = |row| listing_cells(table, row, lists).into_iter().filter(|it| it.text != "0");
    let parts = table.all_rows().flat_map(listed).flat_map(|it| it.split(|c| ",;|[]'".contains(c)));
    let words = parts.flat_map(|part| part.words().chain([part]));
    let referred = HashSet::<_>::from_iter(words.map(|word| word.text));
    let own = |row| labels.iter().map(move |&column| table.cell(row, column));
    // Whatever its heading, the first column is where people write `Total`.
    let is_word = |cell: &Span<'_>| !cell.is_number() && !cell.is_blank();
    let label = &|row| own(row).chain([table.cell(row, 0)]).find(is_word).or(own(row).next());
    let is_related =
        &|row| listed(row).next().is_some() || own(row).any(|it| referred.contains(it.text));
    let (count, cell) = (table.height(), &|row, amount: usize| table.cell(row, amounts[amount]));
    let amounts = amounts.len();
    Lines { count, label, amounts, cell, is_related, foot: FOOT, is_additive }.summaries(table.text)
}
