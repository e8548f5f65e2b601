//! A sheet of an `.xlsx` workbook, as lines of cells that tabs part.

use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::excerpt::excerpt;
use super::source::{check_expansion, longest_text, too_long};

/// What the workbook's reader may hold for a byte of the styles, and of any other part.
const STYLE_BYTES: usize = 64;
const PART_BYTES: usize = 3;

type Book<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) struct Extract {
    pub text: String,
    pub sheet: String,
    /// The other sheets that hold anything.
    pub others: Vec<String>,
    pub warnings: Vec<String>,
}

pub(super) fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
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
        let outline = Outline::of(&mut book, name)?;
        filled.extend((outline.first_column < u32::MAX).then_some(name));
        tables.extend((outline.wide_rows > 1).then_some(name));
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
    let mut extract =
        Extract { text: String::new(), sheet: sheet.clone(), others, warnings: Vec::new() };
    extract
        .write(&mut book, longest_text(room))
        .map_err(|cause| cause.unwrap_or_else(|| too_long(memory)))?;
    Ok(extract)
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

struct Outline {
    first_column: u32,
    /// The rows with more than one cell.
    wide_rows: usize,
}

impl Outline {
    fn of(book: &mut Book<'_>, sheet: &str) -> Result<Self, String> {
        let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
        let (mut outline, mut last) = (Self { first_column: u32::MAX, wide_rows: 0 }, (0, 0));
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            if *cell.get_value() != DataRef::Empty {
                let (row, column) = cell.get_position();
                last = (row, if row == last.0 { last.1 + 1 } else { 1 });
                outline.wide_rows += usize::from(last.1 == 2);
                outline.first_column = outline.first_column.min(column);
            }
        }
        Ok(outline)
    }
}

impl Extract {
    /// A row keeps its number as a line's. The error is `None` if the text would pass `limit`.
    fn write(&mut self, book: &mut Book<'_>, limit: usize) -> Result<(), Option<String>> {
        let left = Outline::of(book, &self.sheet)?.first_column;
        let mut cells = book.worksheet_cells_reader(&self.sheet).map_err(damaged)?;
        let (mut at, mut is_first) = ((0, left), true);
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            let ((row, column), shown) = (cell.pos, shown(&cell.value));
            if cell.value == DataRef::Empty && cell.formula.is_some() && self.warnings.is_empty() {
                self.warnings.push(format!(
                    "a formula in row {} has no stored value, and counts as empty; open and save the workbook",
                    u64::from(row) + 1
                ));
            }
            if shown.is_empty() {
                continue;
            } else if cell.pos <= at && !is_first {
                return Err(Some(damaged("its cells are out of order")));
            }
            let tabs = column.saturating_sub(if row == at.0 { at.1 } else { left }) as usize;
            let breaks = (row - at.0) as usize;
            if self.text.len() + breaks + tabs + shown.len() > limit {
                return Err(None);
            }
            self.text
                .extend(std::iter::repeat_n('\n', breaks).chain(std::iter::repeat_n('\t', tabs)));
            self.text.push_str(&shown);
            (at, is_first) = (cell.pos, false);
        }
        Ok(())
    }
}

/// A date is no number: its unit, the day, may not be that of the other columns.
fn shown(value: &DataRef<'_>) -> String {
    let quoted = |text: &str| match text.contains(['\t', '\n', '\r', '"'])
        || text.starts_with(['#', '%']) && !text.starts_with("# ")
    {
        true => format!("\"{}\"", text.replace('"', "\"\"")),
        false => text.to_owned(),
    };
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quoted(text)
        }
        DataRef::SharedString(text) => quoted(text),
        DataRef::DateTime(time) => format!("date or time {}", time.as_f64()),
        DataRef::Error(error) => quoted(&error.to_string()),
        DataRef::Empty => String::new(),
    }
}
