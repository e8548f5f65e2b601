//! Where a matrix has its header, its row labels and its values, and what else stands around them.

use hashbrown::HashSet;

use crate::error::Error;
use crate::io::table::{ID, INDEX, Lines, Table, UNLISTED};
use crate::io::text::{Role, Span, Text, counts_up, is_unnamed};
use crate::model::MAX_ITEMS;

/// What a problem lets a matrix leave out or add.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rules<'r> {
    /// Whether the user has said that this is a matrix.
    pub is_stated: bool,
    /// Whether an item may lack its row or its column, as in a cross table.
    pub allows_gaps: bool,
    /// Whether the cells are distances. The rows may then be a triangle, and no other row is short.
    pub has_distances: bool,
    /// A column or a row with a value for each item.
    pub amounts: Option<&'r Role>,
}

pub(super) struct Frame<'a> {
    /// It has a row for each item.
    pub table: Table<'a>,
    /// The column of the rows' labels, and those of the values.
    pub labels: Option<usize>,
    pub columns: Vec<usize>,
    /// The cells of a column or a row of amounts, and whether those are one for each row.
    pub amounts: Option<(Vec<Span<'a>>, bool)>,
}

impl<'a> Frame<'a> {
    pub fn find(text: &'a Text, rules: Rules<'_>) -> Result<Self, Error> {
        // Titles of any shape may stand above names that the first column repeats.
        let is_header = |table: &Table<'_>, row| is_names(table, row) && is_repeated(table, row);
        let mut table =
            Table::read(text, |it| it.all_rows().take(20).find(|&row| is_header(it, row)))?;
        // Beside the items there may be a header, totals and lengths.
        table.check_height(MAX_ITEMS + 3)?;
        if table.header.is_empty() && has_header(&table, rules)? {
            table.take_header();
        }
        if (0..table.height()).any(|row| table.filled_width(row) > table.width) {
            table.check_widths(false)?;
        }
        let labels = label_column(&table);
        let mut columns = Vec::from_iter((0..table.width).filter(|&it| Some(it) != labels));
        if labels > Some(0)
            && (is_unnamed(table.header[0].text) || ID.accepts(table.header[0].heading()))
        {
            table.assign(columns.remove(0), INDEX);
        }
        labels.inspect(|&labels| table.assign(labels, "label"));
        let mut frame = Self { table, labels, columns, amounts: None };
        frame.table.infer_notation(&frame.columns);
        frame.take_margins(rules)?;
        frame.table.check_height(MAX_ITEMS).map(|()| frame)
    }

    /// Takes out what is no item: a value for each item, remarks, and totals.
    fn take_margins(&mut self, rules: Rules<'_>) -> Result<(), Error> {
        let (table, labels) = (&mut self.table, self.labels.unwrap_or(0));
        let is_ignored =
            |&row: &usize| self.labels.is_some() && table.cell(row, labels).is_ignored();
        let ignored = Vec::from_iter(table.all_rows().filter(is_ignored));
        ignored.iter().for_each(|&row| table.cell(row, labels).record_column(None));
        table.remove_rows(&ignored);
        let names = HashSet::<_>::from_iter(table.column(labels).map(|it| it.text.to_lowercase()));
        let mut spare = table.spare();
        spare.retain(|it| it.1.has_stated_role() || !names.contains(&it.1.text.to_lowercase()));
        let amounts = rules.amounts.map(|role| role.find(&spare)).transpose()?.flatten();
        let is_named = spare.len() < self.columns.len();
        let is_extra = is_named || self.columns.len() > table.height();
        spare.retain(|&(column, heading)| {
            let is_words = table.column(column).all(|cell| cell.is_blank() || is_word(cell));
            heading.is_ignored()
                || heading.has_stated_role()
                || is_named && table.text.options().ignores_other_columns
                || is_extra && is_words && table.column(column).any(is_word)
        });
        self.columns.retain(|&it| Some(it) != amounts && spare.iter().all(|other| other.0 != it));
        self.columns.iter().for_each(|&column| table.assign(column, UNLISTED));
        let is_amounts = |label: Span<'_>| {
            let is_item = table.header.iter().any(|heading| heading.text == label.text);
            amounts.is_none() && !is_item && rules.amounts.is_some_and(|it| it.accepts(label.text))
        };
        let row = table.column(labels).position(is_amounts);
        self.amounts =
            row.map(|row| ((0..table.width).map(|it| table.cell(row, it)).collect(), false));
        table.remove_rows(row.as_slice());
        self.leave_out_totals()?;
        if let Some((column, role)) = amounts.zip(rules.amounts) {
            self.table.assign(column, role.name());
            self.amounts = Some((self.table.column(column).collect(), true));
        }
        let is_heading = |cell: Span<'_>| self.table.header.iter().any(|it| it.text == cell.text);
        let names_items = |it| self.table.column(it).any(|it| !it.is_empty() && is_heading(it));
        self.table.account(rules.amounts.as_slice(), names_items)
    }

    fn leave_out_totals(&mut self) -> Result<(), Error> {
        let (table, columns) = (&self.table, &self.columns);
        let cell = |row, place: usize| match table.cell(row, columns[place]) {
            cell if cell.is_number() => cell,
            cell => cell.part(if tick(cell) == Some(true) { "1" } else { "0" }),
        };
        let label = &|row| self.labels.map(|labels| table.cell(row, labels));
        let (count, amounts, is_related) = (table.height(), columns.len(), &|_| false);
        let rows =
            Lines { count, label, amounts, cell: &cell, is_related, foot: 1, is_additive: true };
        let label = &|place: usize| table.header.get(columns[place]).copied();
        let places =
            Lines { count: amounts, label, amounts: count, cell: &|it, row| cell(row, it), ..rows };
        let (rows, places) = (rows.summaries(table.text)?, places.summaries(table.text)?);
        self.table.remove_rows(&rows);
        places.iter().rev().for_each(|&place| _ = self.columns.remove(place));
        Ok(())
    }
}

/// Whether a row has words and no number, besides its first cell, which may be its label.
fn is_names(table: &Table<'_>, row: usize) -> bool {
    let cells = || table.row(row).skip(1);
    cells().filter(|&cell| is_word(cell)).count() > cells().filter(|cell| cell.is_number()).count()
        && cells().filter(|&cell| tick(cell).is_some()).count() < 2
}

/// Whether most of the first cells below a row stand in that row.
fn is_repeated(table: &Table<'_>, row: usize) -> bool {
    let headings = HashSet::<_>::from_iter(table.row(row).map(|heading| heading.text));
    let firsts = (row + 1..table.height()).filter_map(|it| table.row(it).find(|it| !it.is_empty()));
    2 * firsts.filter(|first| headings.contains(first.text)).count() > table.height() - row - 1
}

/// Whether the first row is a header, even if the first column does not repeat its names.
fn has_header(table: &Table<'_>, rules: Rules<'_>) -> Result<bool, Error> {
    let (corner, top) = (table.cell(0, 0), || table.row(0).take(table.width).skip(1));
    let is_mirrored = top().map(|it| it.text).eq(table.column(0).skip(1).map(|it| it.text));
    if corner.is_number() && is_mirrored && table.width > 4 && counts_up(top()) && !rules.is_stated
    {
        return corner.has_stated_role().then_some(true).ok_or_else(|| {
            corner.error(format!(
                "the first row and column may be the items' numbers; give --column id={} if so, or \
                 --format matrix if they are values",
                corner.as_argument()
            ))
        });
    }
    // The first row of a symmetric matrix repeats its first column too, and its corner may be blank.
    let are_labels = (1..table.height()).any(|own| !table.cell(own, own).is_blank())
        || is_mirrored && top().is_sorted_by_key(Span::approximate)
        || table.column(0).any(is_word);
    let is_numbered = table.height() == table.width + 1 && table.width > 2;
    Ok(is_names(table, 0)
        || table.has_row_names()
        || is_word(corner) && is_repeated(table, 0)
        || corner.is_empty() && top().all(Span::is_number) && are_labels
        || is_numbered && counts_up(table.row(0).take(table.width)))
}

/// The first column if it labels the rows, or a later one of names if the first holds numbers.
fn label_column(table: &Table<'_>) -> Option<usize> {
    // The last row may be a total without a label.
    let cells = |column| table.column(column).take(table.height().max(2) - 1);
    let are_words =
        |it| cells(it).all(|it| !it.is_number() && !it.is_blank()) && cells(it).any(is_word);
    let is_heading = |label: Span<'_>| table.header.iter().any(|it| it.text == label.text);
    let is_labelled = table.header.first().is_some_and(|&corner| {
        is_unnamed(corner.text)
            || corner.has_stated_role()
            || is_word(corner) && cells(0).all(|it| it.text != corner.text && is_heading(it))
    });
    let has_labels =
        |&column: &usize| are_words(column) && (column == 1 || cells(column).all(is_heading));
    let later = (1..table.header.len()).find(has_labels).filter(|_| !cells(0).any(is_word));
    later.or((is_labelled || are_words(0)).then_some(0))
}

/// A tick stands for 1, and its opposite for 0.
pub(super) fn tick(cell: Span<'_>) -> Option<bool> {
    let is_one_of = |words: &str| words.split(' ').any(|word| word.eq_ignore_ascii_case(cell.text));
    let is_tick = is_one_of("x true yes * \u{d7} \u{2713} \u{2714} \u{2022} \u{25cf}");
    (is_tick || is_one_of("false no")).then_some(is_tick)
}

pub(super) fn is_infinite(cell: Span<'_>) -> bool {
    ["inf", "infinity", "\u{221e}"].iter().any(|word| word.eq_ignore_ascii_case(cell.text))
}

pub(super) fn is_word(cell: Span<'_>) -> bool {
    !cell.is_number() && !cell.is_blank() && tick(cell).is_none() && !is_infinite(cell)
}
