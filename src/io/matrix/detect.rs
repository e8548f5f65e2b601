//! Whether rows of cells are a matrix or a list of links, which is hard to tell only up to three columns.

use super::cells::{are_counted, is_names, values_and_words};
use super::frame::{are_among, sheet_of};
use crate::error::Error;
use crate::io::text::{Record, Span, Text};

const TWO_READINGS: &str =
    "these rows may be a matrix or a list of links; give --format matrix or --format edges";
const SUFFIXES: &[&str] = &["adj", "mat", "matrix"];

/// `has_list_header` says that a row names the two ends of a link.
pub(in crate::io) fn is_matrix(text: &Text, has_list_header: bool) -> Result<bool, Error> {
    let sheet = sheet_of(text);
    let rows = Vec::from_iter(sheet.sample());
    let Some((first, below)) = rows.split_first() else { return Ok(false) };
    let height = || sheet.records().take(first.cells.len() + 5).count();
    let starts = Vec::from_iter(below.iter().map(|row| row.cell(0)));
    let is_header = first.cell(0).is_empty()
        || !first.cells.iter().any(|name| name.is_number())
        || is_names(first);
    let has_values =
        below.iter().all(|row| values_and_words(row).1 <= usize::from(first.cells.len() > 3));
    // Names such as R's `V1` and `V2` would also head the ends of a link.
    let headings = Vec::from_iter(first.cells.iter().copied().skip_while(|cell| cell.is_empty()));
    let (n, is_counted) = (headings.len(), are_counted(headings.iter().copied()));
    let is_row = |(own, row): (usize, &Record<'_>)| {
        let diagonal = row
            .cells
            .len()
            .checked_sub(n)
            .filter(|&labels| labels < 2)
            .map(|labels| row.cell(labels + own));
        diagonal.is_some_and(|cell| is_counted && n > 3 || cell.approximate() == Some(0.0))
            && values_and_words(row).1 == 0
    };
    let is_headed_square = n > 2 && height() == n + 1 && below.iter().enumerate().all(is_row);
    let is_labelled = are_among(&starts, &first.cells) && height() <= first.cells.len() + 2;
    let is_printed = n > 1
        && below.iter().all(|row| row.cells.len() == n + 1)
        && starts.iter().map(|it| it.text).eq(headings.iter().map(|it| it.text));
    if is_printed
        || is_header
            && has_values
            && (is_labelled || is_headed_square && (n > 3 || is_counted || !has_list_header))
    {
        return Ok(true);
    } else if is_header && is_headed_square {
        return Err(first.whole.error(TWO_READINGS));
    } else if has_list_header
        || first.cell(0).is_empty() && n == 3 && are_counted(starts.iter().copied())
    {
        return Ok(false);
    } else if rows.iter().filter(|row| row.cells.len() > 3).count() * 2 > rows.len() {
        let widest = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        return Ok(sheet.records().take(widest + 3).count() <= widest + 2
            && rows.len() > 1
            && has_values);
    }
    let is_named = !first.cells.iter().any(|cell| cell.is_number());
    let is_numbered =
        rows.len() == 4 && first.cells.len() == 3 && are_counted(first.cells.iter().copied());
    let square = &rows[usize::from(is_named || is_numbered)..];
    let is_square = square
        .iter()
        .all(|row| row.cells.len() == square.len() && row.cells.iter().all(|it| it.is_number()));
    if square.is_empty() || !is_square {
        return Ok(false);
    }
    let has_zero_diagonal =
        square.iter().enumerate().all(|(own, row)| row.cell(own).approximate() == Some(0.0));
    if has_zero_diagonal && is_named || text.has_suffix(SUFFIXES) {
        Ok(true)
    } else if has_zero_diagonal && !is_both(square)
        || square.len() == 3 && !is_named && !is_numbered && is_odd_list(square)
    {
        Err(first.whole.error(TWO_READINGS))
    } else {
        Ok(false)
    }
}

/// `0 1` and `1 0` are the same arcs in either reading.
fn is_both(square: &[Record<'_>]) -> bool {
    square.len() == 2 && [square[0].cell(1), square[1].cell(0)].map(Span::as_count) == [Some(1); 2]
}

/// Whether the rows make a likely matrix, and a list with a loop or a repeated link.
fn is_odd_list(square: &[Record<'_>]) -> bool {
    let at = |row: usize, column: usize| square[row].cell(column).text;
    let pairs = || (0..3).flat_map(|row| (0..row).map(move |column| (row, column)));
    let is_bit = |cell: &Span<'_>| cell.as_count().is_some_and(|number| number < 2);
    let is_likely = pairs().all(|(row, column)| at(row, column) == at(column, row))
        || square.iter().flat_map(|row| &row.cells).all(is_bit);
    let repeats =
        pairs().any(|(one, other)| (at(one, 0), at(one, 1)) == (at(other, 0), at(other, 1)));
    is_likely && (repeats || (0..3).any(|row| at(row, 0) == at(row, 1)))
}
