//! A sheet of an `.xlsx` workbook, as lines of cells that tabs part.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::excerpt;
use super::source::{check_expansion, longest_text, too_long};
use super::span::{MERGED, UNCOMPUTED};

/// What the workbook's reader may hold for a byte of the styles, and of any other part.
const STYLE_BYTES: usize = 64;
const PART_BYTES: usize = 3;
/// What a cell takes in a map, besides its text.
const CELL_BYTES: usize = 96;
/// The serial number of the day after the year 9999.
const LAST_DAY: f64 = 2_958_466.0;

type Book<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) struct Extract {
    pub text: String,
    pub sheet: String,
    /// The other sheets that hold anything.
    pub others: Vec<String>,
}

/// Without a `wanted` sheet, only one may hold a table.
pub(super) fn extract(
    bytes: &[u8],
    wanted: Option<&str>,
    memory: usize,
) -> Result<Extract, String> {
    let room = memory - held_by_reader(bytes, memory)?;
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let sheets: Vec<_> =
        sheets.map(|it| (it.name.clone(), it.visible == SheetVisible::Visible)).collect();
    let list = |names: &mut dyn Iterator<Item = &String>| {
        Vec::from_iter(names.take(20).map(|name| excerpt(name))).join(", ")
    };
    let (mut filled, mut tables) = (Vec::new(), Vec::new());
    for (name, _) in sheets.iter().filter(|sheet| wanted.is_none() && sheet.1) {
        let (is_filled, is_table) = survey(&mut book, name)?;
        filled.extend(is_filled.then_some(name));
        tables.extend(is_table.then_some(name));
    }
    let mut names = sheets.iter().map(|sheet| &sheet.0);
    let sheet = match (wanted, if tables.is_empty() { &filled[..] } else { &tables[..] }) {
        (Some(wanted), _) => (names
            .clone()
            .find(|name| name.to_lowercase() == wanted.to_lowercase()))
        .ok_or_else(|| {
            format!(
                "there is no --sheet {}; the workbook has {}",
                excerpt(wanted),
                list(&mut names)
            )
        })?,
        (None, []) => return Err("the workbook is empty".to_owned()),
        (None, &[only]) => only,
        (None, several) => {
            return Err(format!(
                "the workbook has the sheets {}; choose one with --sheet",
                list(&mut several.iter().copied())
            ));
        }
    };
    let others = filled.into_iter().filter(|&name| name != sheet).cloned().collect();
    let text = written(&mut book, sheet, is_uncomputed(bytes), longest_text(room))?;
    Ok(Extract { text: text.ok_or_else(|| too_long(memory))?, sheet: sheet.clone(), others })
}

/// Libraries that write formulas store 0 for each, and ask for all to be computed on opening.
fn is_uncomputed(bytes: &[u8]) -> bool {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).ok();
    let part = archive.as_mut().and_then(|archive| archive.by_name("xl/workbook.xml").ok());
    part.and_then(|part| io::read_to_string(part).ok())
        .is_some_and(|it| it.contains("fullCalcOnLoad"))
}

fn damaged(error: impl Display) -> String {
    format!("the workbook is damaged: {}", error.to_string().chars().take(200).collect::<String>())
}

/// Expands every part once, since an archive's own sizes may lie.
fn held_by_reader(bytes: &[u8], memory: usize) -> Result<usize, String> {
    // Its directory takes a few times its size in memory.
    let (mut held, mut expanded, mut is_workbook) = (4 * bytes.len(), 0, false);
    if held > memory {
        return Err(too_long(memory));
    }
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut largest_sheet = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        let size =
            io::copy(&mut part.take(memory as u64), &mut io::sink()).map_err(damaged)? as usize;
        is_workbook |= name.ends_with("workbook.xml");
        expanded += size;
        check_expansion(expanded, bytes.len())?;
        match name {
            _ if name.contains("worksheets/") => largest_sheet = largest_sheet.max(size),
            _ if name.ends_with("styles.xml") => held += STYLE_BYTES * size,
            _ if name.contains("media/") => {}
            _ => held += PART_BYTES * size,
        }
        if held + PART_BYTES * largest_sheet > memory {
            return Err(too_long(memory));
        }
    }
    let other = "this is a zip archive, or a workbook that is not .xlsx; unpack it, or save it as .xlsx or CSV";
    is_workbook.then_some(held + PART_BYTES * largest_sheet).ok_or_else(|| other.to_owned())
}

/// Whether a sheet holds anything, and whether two of its rows have more than one cell.
fn survey(book: &mut Book<'_>, sheet: &str) -> Result<(bool, bool), String> {
    let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut last_row, mut wide_row) = (None, None);
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let row = cell.get_position().0;
        let is_wide = *cell.get_value() != DataRef::Empty && last_row.replace(row) == Some(row);
        if is_wide && *wide_row.get_or_insert(row) != row {
            return Ok((true, true));
        }
    }
    Ok((last_row.is_some(), false))
}

/// A row keeps its number as a line's. Gives `None` if the text would pass `limit`.
fn written(
    book: &mut Book<'_>,
    sheet: &str,
    is_uncomputed: bool,
    limit: usize,
) -> Result<Option<String>, String> {
    let mut merged = book.merge_cells_by_sheet_name(sheet).map_err(damaged)?;
    merged.sort_unstable_by_key(|range| range.start);
    let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut values, mut bytes) = (BTreeMap::new(), 0);
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        let is_unset =
            cell.value == DataRef::Empty || is_uncomputed && cell.value == DataRef::Float(0.0);
        let value =
            if is_unset && cell.formula.is_some() { UNCOMPUTED.into() } else { shown(&cell.value) };
        // Each row of a merged range has the value. Words that span columns are a title or a label.
        let range = merged.binary_search_by_key(&cell.pos, |range| range.start);
        let end = range.map_or(cell.pos, |range| merged[range].end);
        let last_column = if value.parse::<f64>().is_ok() { end.1 } else { cell.pos.1 };
        for row in (cell.pos.0..=end.0).take_while(|_| !value.is_empty()) {
            for column in cell.pos.1..=last_column {
                let value = if column == cell.pos.1 { value.clone() } else { MERGED.into() };
                bytes += value.len() + CELL_BYTES;
                values.insert((row, column), value);
                if bytes > limit {
                    return Ok(None);
                }
            }
        }
    }
    let left = values.keys().map(|place| place.1).min().unwrap_or(0);
    let (mut text, mut at) = (String::new(), (0, left));
    for ((row, column), value) in values {
        let (breaks, tabs) = (row - at.0, column - if row == at.0 { at.1 } else { left });
        if text.len() + breaks as usize + tabs as usize + value.len() > limit {
            return Ok(None);
        }
        text.extend(["\n".repeat(breaks as usize), "\t".repeat(tabs as usize), value]);
        at = (row, column);
    }
    Ok(Some(text))
}

/// A cell as a CSV file would have it.
fn shown(value: &DataRef<'_>) -> String {
    let quoted = |text: &str| match text.contains(['\t', '\n', '\r', '"']) {
        true => format!("\"{}\"", text.replace('"', "\"\"")),
        false => text.to_owned(),
    };
    match value {
        DataRef::Int(number) => number.to_string(),
        // A spreadsheet shows 15 digits. If the last of them are 0, any beyond are noise, as in `=1.1+2.2`.
        DataRef::Float(number) => match format!("{number:.14e}") {
            short if short.contains("000e") => short.parse().unwrap_or(*number).to_string(),
            _ => number.to_string(),
        },
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quoted(text)
        }
        DataRef::SharedString(text) => quoted(text),
        DataRef::DateTime(time) if time.is_duration() || time.as_f64() <= 1.0 => {
            let seconds = (time.as_f64() * 86_400.0).round() as i64;
            format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
        }
        DataRef::DateTime(time) if time.as_f64() < LAST_DAY => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
        DataRef::DateTime(_) => "#NUM!".to_owned(),
        DataRef::Error(error) => quoted(&error.to_string()),
        DataRef::Empty => String::new(),
    }
}
