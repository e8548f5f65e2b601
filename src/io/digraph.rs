//! Weighted digraphs as square matrices: LOLIB's, and spreadsheets with or without names.

use hashbrown::HashMap;

use super::text::{Decimal, Delimiter, Grid, Record, Scaled, Sheet, Span, Text};
use super::{Format, WeightMatrix, links};
use crate::error::Error;
use crate::model::{Cost, MAX_ITEMS};

const LOLIB: Format = Format("lolib");
const MATRIX: Format = Format("matrix");
const FORMATS: [Format; 8] = [
    LOLIB,
    MATRIX,
    Format::CSV,
    Format::EDGES,
    Format::NAMED_EDGES,
    Format::COUNTED_EDGES,
    Format::MTX,
    Format::DIMACS,
];

pub(crate) fn read_digraph(text: &Text, format: Option<&str>) -> Result<WeightMatrix, Error> {
    let format = match Format::chosen(format, &FORMATS)? {
        Some(Format::CSV) => detect_sheet(text)?,
        None => detect(text)?,
        chosen => chosen,
    };
    match format {
        Some(LOLIB) => read_lolib(text),
        Some(MATRIX) => read_matrix(text, true),
        other => links::read_arcs(text, other),
    }
}

/// A matrix in which only the diagonal may be blank.
pub(crate) fn read_full_matrix(text: &Text) -> Result<WeightMatrix, Error> {
    read_matrix(text, false)
}

/// `None` for a list of arcs.
fn detect(text: &Text) -> Result<Option<Format>, Error> {
    if let Some(marked) = links::marked_format(text) {
        return Ok(Some(marked));
    }
    let grid = Grid::new(text);
    let Some(first) = grid.rows().next() else { return detect_sheet(text) };
    let n = grid.cells(first).next().and_then(Span::as_count);
    let is_one_line = || {
        grid.rows().count() == 1 && n.and_then(|n| n.checked_mul(n)) == Some(grid.width(first) - 1)
    };
    let is_alone = grid.width(first) == 1 && n.is_some() && !first.text.starts_with([',', ';']);
    if is_alone || (grid.width(first) > 3 && is_one_line()) {
        Ok(Some(LOLIB))
    } else {
        detect_sheet(text)
    }
}

/// Tells a matrix from a list of arcs, which is hard only up to three columns.
fn detect_sheet(text: &Text) -> Result<Option<Format>, Error> {
    let sheet = sheet_of(text);
    let rows: Vec<_> = sheet.sample().take(5).collect();
    let names_a_row = |header: &Record, row: &Record| {
        let label = row.cell(0);
        header.cells.iter().any(|name| name.text == label.text)
            && (header.cell(0).is_empty() || !header.cells.iter().any(|name| name.is_number()))
            && row.cells[1..].iter().all(|&cell| cell.is_number() || is_blank(cell))
    };
    if let [header, row, ..] = &rows[..]
        && names_a_row(header, row)
    {
        return Ok(Some(MATRIX));
    }
    if links::has_arc_header(text) {
        return Ok(None);
    }
    if rows.iter().filter(|row| row.cells.len() > 3).count() * 2 > rows.len() {
        return Ok(Some(MATRIX));
    }
    let is_named = rows.first().is_some_and(|row| !row.cells.iter().any(|cell| cell.is_number()));
    let square = &rows[usize::from(is_named)..];
    let has_zero_diagonal = square.iter().enumerate().all(|(index, row)| {
        row.cells.len() == square.len()
            && row.cell(index).decimal().is_ok_and(|n| n == Decimal::ZERO)
    });
    match square.first() {
        Some(first) if has_zero_diagonal && !is_named => Err(first.whole.error(
            "these rows may be a matrix or a list of arcs; give --format matrix or --format arcs",
        )),
        Some(_) if has_zero_diagonal => Ok(Some(MATRIX)),
        _ => Ok(None),
    }
}

fn read_lolib(text: &Text) -> Result<WeightMatrix, Error> {
    let grid = Grid::new(text);
    let n = grid.leading_count("items", MAX_ITEMS)?;
    grid.expect_square(1, n)?;
    text.charge_for::<Cost>(n * n)?;
    let mut weights = Scaled::with_capacity(n * n);
    for (index, number) in grid.numbers().skip(1).enumerate() {
        if index % (n + 1) == 0 && number.is_number() {
            weights.values.push(0);
        } else {
            number.push_to(&mut weights)?;
        }
    }
    Ok(WeightMatrix { items: n, cost_scale: weights.scale(), weights: weights.values, names: None })
}

/// The sheet from its first row that is not a title.
fn sheet_of(text: &Text) -> Sheet<'_> {
    // Cutting at decimal commas gives more numbers than the right delimiter, but leaves debris.
    let sheet = Sheet::best(text, |sheet| {
        let counts = sheet.sample().map(|row| numbers_and_words(&row));
        let clean = counts.clone().filter(|&(numbers, words)| numbers > 0 && words == 0);
        (clean.count(), counts.filter(|(numbers, words)| numbers > words).count())
    });
    let widest = sheet.sample().map(|row| row.cells.len()).max().unwrap_or(0);
    let is_names = |row: &Record| is_names(row) && row.cells.len() + 1 >= widest;
    let is_data = |row: &Record| {
        numbers_and_words(row).0 > 0 && (row.cell(0).is_number() || 2 * row.cells.len() > widest)
    };
    let start = sheet.sample().filter(is_names).last().or_else(|| sheet.sample().find(is_data));
    start.map_or(sheet.clone(), |start| sheet.below(start.whole.line - 1))
}

/// Leaves out the first cell, which may be the row's name.
fn numbers_and_words(row: &Record) -> (usize, usize) {
    let filled = row.cells[1..].iter().filter(|&&cell| !is_blank(cell));
    let numbers = filled.clone().filter(|cell| cell.is_number()).count();
    (numbers, filled.count() - numbers)
}

fn is_names(row: &Record) -> bool {
    let (numbers, words) = numbers_and_words(row);
    words > numbers
}

fn is_blank(cell: Span) -> bool {
    ["", "-", "\u{2013}", "\u{2014}"].contains(&cell.text)
}

/// A square of numbers, with names above it, at its left, in both places, or in neither.
fn read_matrix(text: &Text, allows_blanks: bool) -> Result<WeightMatrix, Error> {
    let sheet = sheet_of(text);
    let first = sheet.records().next().ok_or_else(|| text.error("found no matrix"))??;
    let total = sheet.records().try_fold(0, |count, row| row.map(|_| count + 1))?;
    let is_word = |&cell: &Span| !cell.is_number() && !is_blank(cell);
    let has_header = is_names(&first)
        || (first.cells.len() == total
            && sheet.sample().skip(1).all(|row| {
                first.cells[1..].iter().any(|name| name.text == row.cell(0).text)
                    && !first.cell(0).is_number()
            }));
    let body = if has_header { sheet.below(first.whole.line) } else { sheet };
    let n = total - usize::from(has_header);
    if n > MAX_ITEMS {
        return Err(text.error(format!("{n} rows are too many: the limit is {MAX_ITEMS}")));
    }
    let has_labels = body.sample().all(|row| is_word(&row.cell(0)))
        || (has_header
            && (first.cell(0).is_empty() || body.sample().any(|row| row.cells.len() == n + 1)));
    let offset = usize::from(has_labels);
    let rows = || body.records().map_while(Result::ok);
    let headings = has_header.then(|| match first.cells.len().checked_sub(n) {
        Some(corner) if corner <= offset && !(corner == 0 && first.cell(0).is_empty()) => {
            Ok(&first.cells[corner..])
        }
        _ => Err(first
            .whole
            .error(format!("the header does not have one name for each of the {n} rows below it"))),
    });
    let headings = headings.transpose()?;
    let labels: Option<Vec<Span>> = has_labels.then(|| rows().map(|row| row.cell(0)).collect());
    let columns = match (&labels, headings) {
        (Some(labels), Some(headings)) => columns_by_name(labels, headings)?,
        _ => (0..n).collect(),
    };

    let values = || rows().flat_map(|row| row.cells.into_iter().skip(offset));
    text.infer_notation(values(), body.delimiter == Delimiter::Semicolon);
    // A blank means no arc, but not in a matrix that writes its zeros out.
    let writes_zeros = rows().zip(&columns).any(|(row, &own)| {
        (0..n).any(|column| column != own && row.cell(offset + column).text == "0")
    });
    text.charge_for::<Cost>(n * n)?;
    let mut weights = Scaled::with_capacity(n * n);
    for (row, &own) in rows().zip(&columns) {
        let width = row.cells.len() - offset;
        let may_be_short =
            body.delimiter != Delimiter::Spaces && (has_header || has_labels || width + 1 == n);
        if width > n || (width < n && !may_be_short) {
            return Err(row
                .whole
                .error(format!("this row has {width} weights, but the matrix has {n} rows")));
        }
        for &column in &columns {
            let cell = row.cell(offset + column);
            if (column == own && !is_word(&cell))
                || (is_blank(cell) && allows_blanks && !writes_zeros)
            {
                weights.values.push(0);
            } else {
                cell.push_to(&mut weights)?;
            }
        }
    }
    let names =
        labels.as_deref().or(headings).map(|names| names.iter().map(|name| name.name()).collect());
    Ok(WeightMatrix {
        items: n,
        cost_scale: weights.scale(),
        weights: weights.values,
        names: names.transpose()?,
    })
}

/// For each row, the column that has its name. The two need not be in the same order.
fn columns_by_name(labels: &[Span], headings: &[Span]) -> Result<Vec<usize>, Error> {
    let key = |name: &Span| name.name().map(|name| name.to_lowercase());
    if labels.iter().map(|label| label.text).eq(headings.iter().map(|heading| heading.text)) {
        return Ok((0..labels.len()).collect());
    }
    let mut columns = HashMap::new();
    for (column, heading) in headings.iter().enumerate() {
        if columns.insert(key(heading)?, column).is_some() {
            return Err(heading.error(format!("two columns are called {heading}")));
        }
    }
    let column = |label: &Span| {
        let column = columns.remove(&key(label)?);
        column.ok_or_else(|| {
            label.error(format!("the row {label} has no column of its own with that name"))
        })
    };
    labels.iter().map(column).collect()
}
