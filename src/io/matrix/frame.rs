//! Where a matrix has its header, its row labels and its values.

use hashbrown::HashSet;

use super::cells::{are_counted, is_names, is_word, tick, values_and_words};
use crate::error::Error;
use crate::io::text::{Record, Sheet, Span, Text};
use crate::model::MAX_ITEMS;

/// Beside the items there may be a header, totals and lengths.
const MOST_ROWS: usize = MAX_ITEMS + 3;

pub(super) struct Frame<'a> {
    pub text: &'a Text,
    pub body: Sheet<'a>,
    /// It has a cell above the labels.
    pub header: Option<Record<'a>>,
    /// That of each row of the body, or none at all.
    pub labels: Vec<Span<'a>>,
    /// The rows of the body, and the cells of each, that hold values.
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
    /// The cells that a row may have.
    pub width: usize,
}

/// The sheet from its first row that is not a title.
pub(super) fn sheet_of(text: &Text) -> Sheet<'_> {
    // Cutting at decimal commas gives more numbers than the right delimiter, but leaves debris.
    let sheet = Sheet::best(text, |sheet| {
        let counts = sheet.sample().map(|row| values_and_words(&row));
        let clean = counts.clone().filter(|&(values, words)| values > 0 && words == 0);
        let mostly = counts.filter(|(values, words)| values > words);
        (sheet.is_cleanly_cut(), clean.count() + mostly.clone().count(), mostly.count())
    });
    let widest = sheet.sample().map(|row| row.cells.len()).max().unwrap_or(0);
    let is_header = |row: &Record| is_names(row) && row.cells.len() + 1 >= widest;
    let is_data = |row: &Record| {
        values_and_words(row).0 > 0 && (row.cell(0).is_number() || 2 * row.cells.len() > widest)
    };
    // A row with a remark and no weight has more words than values too, but starts with a heading.
    let header = sheet.sample().filter(is_header).reduce(|above, row| {
        let is_item =
            above.cells[1..].iter().any(|name| name.text == row.cell(0).text && !name.is_empty());
        if is_item || values_and_words(&row).1 < values_and_words(&above).1 / 2 {
            above
        } else {
            row
        }
    });
    let start = header.or_else(|| sheet.sample().find(is_data));
    start.map_or(sheet.clone(), |start| sheet.below(start.whole.line - 1))
}

impl<'a> Frame<'a> {
    pub fn find(text: &'a Text) -> Result<Self, Error> {
        let sheet = sheet_of(text);
        let mut first = sheet.records().next().ok_or_else(|| text.error("found no matrix"))??;
        let (mut total, mut widest, mut left) = (0, 0, usize::MAX);
        for row in sheet.records() {
            let cells = row?.cells;
            (total, widest) = (total + 1, widest.max(cells.len()));
            left = left.min(cells.iter().take_while(|cell| cell.is_empty()).count());
        }
        if total > MOST_ROWS {
            return Err(text.error(format!("{total} rows are too many: the limit is {MAX_ITEMS}")));
        }
        sheet.ignore_above(first.whole.line);
        let left = if is_names(&first) { left } else { 0 };
        let below = sheet.below(first.whole.line);
        // The index of pandas, before the names.
        let is_indexed = first.cell(0).is_empty()
            && below.sample().all(|row| row.cell(0).is_number() && is_word(row.cell(1)));
        let left = left.max(usize::from(is_indexed && total > 1));
        let starts =
            Vec::from_iter(below.records().map_while(Result::ok).map(|row| row.cell(left)));
        let are_headings = are_among(&starts, &first.cells);
        let has_header = is_names(&first)
            || are_headings && has_corner(&first, &below, &starts)
            || total > 3
                && first.cells.len() + 1 == total
                && are_counted(first.cells.iter().copied());
        let (body, height) = if has_header { (below, total - 1) } else { (sheet, total) };
        let column =
            |column: usize| body.records().map_while(Result::ok).map(move |row| row.cell(column));

        // The last row may be a total without a label.
        let named = || column(left).take(height.max(2) - 1);
        let are_words = named().all(|cell| !cell.is_number() && !cell.is_blank())
            && named().any(|it| tick(it).is_none());
        let has_zero_diagonal = || {
            body.sample()
                .zip(1..)
                .all(|(row, own)| row.cell(own).approximate().is_none_or(|it| it == 0.0))
        };
        let has_left = are_words
            || has_header
                && (first.cell(left).is_empty() || !first.cell(0).is_number() && are_headings)
            || widest == height + 1
                && (has_header && first.cells.len() == height
                    || height > 2 && are_counted(column(0)) && has_zero_diagonal());
        let is_cornerless = widest == first.cells.len() + 1
            && 2 * body.sample().filter(|row| row.cells.len() == widest).count() > height.min(50)
            || column(left).any(|label| {
                label.text == first.cell(left).text
                    && !first.cells[left + 1..].iter().any(|it| it.text == label.text)
            });
        if has_header && has_left && !first.cell(left).is_empty() && is_cornerless {
            first.cells.insert(left, first.whole.part(""));
        }
        let last = first.cells.len() - 1;
        let has_right = || {
            has_header
                && column(last).all(is_word)
                && are_among(&Vec::from_iter(column(last)), &first.cells)
        };
        let label_column = if has_left { Some(left) } else { has_right().then_some(last) };
        let labels = label_column.map_or(Vec::new(), |it| column(it).collect());
        let width = if has_header {
            first.cells.len()
        } else {
            (height + usize::from(has_left)).max(widest.min(height + 1 + usize::from(has_left)))
        };
        let columns = (left..width).filter(|&it| Some(it) != label_column).collect();
        let header = has_header.then_some(first);
        Ok(Self { text, body, header, labels, rows: (0..height).collect(), columns, width })
    }

    /// Each with its place in the body.
    pub fn records(&self) -> impl Iterator<Item = (usize, Record<'a>)> {
        let all = self.body.records().map_while(Result::ok).enumerate();
        all.filter(|(index, _)| self.rows.binary_search(index).is_ok())
    }

    pub fn heading(&self, column: usize) -> Option<Span<'a>> {
        self.header.as_ref().map(|header| header.cell(column))
    }
}

/// Whether the labels differ, and at least half of them are among the headings.
pub(super) fn are_among(labels: &[Span<'_>], headings: &[Span<'_>]) -> bool {
    let (headings, distinct): (HashSet<_>, HashSet<_>) =
        (headings.iter().map(|it| it.text).collect(), labels.iter().map(|it| it.text).collect());
    let shared =
        labels.iter().filter(|label| !label.is_empty() && headings.contains(label.text)).count();
    distinct.len() == labels.len() && shared > 0 && 2 * shared >= labels.len()
}

/// Whether a first row that repeats the first column is a header. In a symmetric matrix whose diagonal is
/// blank it is not.
fn has_corner(first: &Record<'_>, below: &Sheet<'_>, starts: &[Span<'_>]) -> bool {
    let has_blank_diagonal = below.sample().zip(1..).all(|(row, own)| row.cell(own).is_blank());
    let ascend = starts.is_sorted_by_key(|label| label.approximate());
    let is_bare = first.cell(0).is_blank()
        && starts.iter().all(|label| label.is_number())
        && has_blank_diagonal
        && !ascend;
    // R writes no corner, and neither does pandas where it prints a table.
    let is_short = below.sample().all(|row| row.cells.len() == first.cells.len() + 1);
    !first.cell(0).is_number() && !is_bare || is_short
}
