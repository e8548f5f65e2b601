//! A row for each observation and a column for each variable. Above them may come the names, and then
//! GOBNILP's row of arities.

use hashbrown::{HashMap, HashSet};

use super::content::Content;
use super::formats::{DAT, HEADER, NO_HEADER, too_many};
use crate::error::Error;
use crate::io::text::{Delimiter, INDEX, Record, Sheet, Span, Table};
use crate::io::{Format, Names, Text};
use crate::problems::bayes::MOST_VARIABLES;
use crate::problems::bayes::data::{Data, MOST_ROWS, MOST_STATES};

const MISSING: [&str; 9] = ["", "?", "*", "na", "n/a", "#n/a", "nan", "null", "<na>"];
/// A column with more values than these looks continuous: if some have decimals, and if all are numbers.
const MOST_FRACTIONS: usize = 12;
const MOST_NUMBERS: usize = 100;
/// Among so few rows, values that never come again are no sign of a header.
const FEW_ROWS: usize = 8;

pub(super) fn read(text: &Text, format: Option<Format>) -> Result<(Content, Names), Error> {
    let sheet = Sheet::best(text, |sheet| {
        let widths: Vec<_> = sheet.sample().map(|row| row.cells.len()).collect();
        let is_split = 2 * widths.iter().filter(|&&width| width > 1).count() > widths.len();
        (is_split, widths.iter().filter(|&width| Some(width) == widths.last()).count())
    });
    let sheet = below_titles(sheet);
    let cells = sheet.sample().flat_map(|row| row.cells);
    text.infer_notation(cells, sheet.delimiter == Delimiter::Semicolon);
    let mut rows = sheet.records();
    let mut first = rows.next().ok_or_else(|| text.error("the file is empty"))??;
    if format != Some(NO_HEADER) {
        first = Table::under(first, &sheet).header;
    }
    // Tables of pandas and R start with a column of row labels that has no heading.
    let skipped =
        usize::from(first.cell(0).is_empty() || first.cell(0).text.starts_with("Unnamed: "));
    let width = first.cells.len();
    let has_header = match format {
        Some(NO_HEADER) => false,
        Some(HEADER | DAT) => true,
        _ => is_header(&first, skipped, rows.clone())?,
    };
    let is_kept =
        |&column: &usize| !has_header || column >= skipped && !first.cell(column).is_ignored();
    let kept = Vec::from_iter((0..width).filter(is_kept));
    if kept.len() > MOST_VARIABLES {
        return Err(first.whole.error(too_many(kept.len())));
    }
    for column in (0..width).filter(|column| !is_kept(column)) {
        first.cell(column).record_column((column < skipped).then_some(INDEX));
    }
    text.note(if has_header {
        "the first row names the variables"
    } else {
        "the first row is data"
    });
    let is_data = |row: &Record<'_>| {
        row.cells.len() == width
            && !row.whole.text.trim_start_matches(['#', '%', '/']).starts_with(' ')
    };
    if let Some(row) = sheet
        .below(first.whole.line)
        .map_while(Result::ok)
        .find(|row| row.is_comment() && is_data(row))
    {
        return Err(row.whole.error(
            "this row may be a comment or data; put a space after the mark, or the cell in quotes",
        ));
    }
    let may_have_arities = has_header
        && matches!(sheet.delimiter, Delimiter::Spaces | Delimiter::Tab)
        && format.is_none();
    let has_arities = (format == Some(DAT) || may_have_arities)
        && starts_with_arities(rows, format == Some(DAT))?;
    if format == Some(DAT) && !has_arities {
        return Err(first.whole.error("no arities that fit the data follow these names; give --format header if there are none"));
    }
    if has_arities {
        text.read_as(DAT.0);
    }
    let headings = Vec::from_iter(kept.iter().map(|&column| first.cell(column)));
    let names: Names = has_header.then(|| names(&headings)).transpose()?;
    let title = |variable: usize| {
        if has_header { headings[variable].to_string() } else { (variable + 1).to_string() }
    };

    let mut columns: Vec<_> = kept.iter().map(|_| States::default()).collect();
    let mut cells = Vec::new();
    for (count, row) in
        sheet.records().skip(usize::from(has_header) + usize::from(has_arities)).enumerate()
    {
        let row = row?;
        if row.cells.len() > width {
            return Err(row.whole.error(format!(
                "this row has {} cells, and the first has {width}",
                row.cells.len()
            )));
        } else if count == MOST_ROWS {
            return Err(row.whole.error(format!("too many rows: the limit is {MOST_ROWS}")));
        }
        for (variable, states) in columns.iter_mut().enumerate() {
            let cell = row.cell(kept[variable]);
            let state = states
                .number(cell)
                .map_err(|cause| cell.error(format!("column {} {cause}", title(variable))))?;
            text.push(&mut cells, state)?;
        }
    }
    if cells.is_empty() {
        return Err(text.error("there are no rows of data"));
    }
    let rows = cells.len() / columns.len();
    if let Some(variable) = columns.iter().position(|states| states.is_mostly_unique(rows)) {
        return Err(text.error(format!(
            "column {} {}",
            title(variable),
            columns[variable].complaint()
        )));
    }
    Ok((Content::Data(Data::new(&cells, columns.len(), |bytes| text.charge(bytes))?), names))
}

/// Passes over leading rows of one cell, where the rest have several.
fn below_titles(sheet: Sheet<'_>) -> Sheet<'_> {
    let titles = sheet.sample().take_while(|row| row.cells.len() == 1);
    match titles.clone().last() {
        Some(last) if 2 * titles.count() < sheet.sample().count() => {
            sheet.ignore_above(last.whole.line + 1);
            sheet.below(last.whole.line)
        }
        _ => sheet,
    }
}

fn names(headings: &[Span<'_>]) -> Result<Vec<String>, Error> {
    let mut seen = HashSet::new();
    match headings.iter().find(|heading| !seen.insert(heading.text)) {
        Some(twice) => Err(twice.error(format!(
            "two columns are called {twice}; give --format no-header if this row is data"
        ))),
        None => headings.iter().map(|heading| heading.name()).collect(),
    }
}

/// Headings do not come again in their columns, and most values do.
fn is_header<'a>(
    first: &Record<'a>,
    skipped: usize,
    rows: impl Iterator<Item = Result<Record<'a>, Error>>,
) -> Result<bool, Error> {
    let cells = &first.cells[skipped..];
    let (mut is_fresh, mut is_numeric) = (vec![true; cells.len()], vec![true; cells.len()]);
    let mut count = 0;
    for row in rows.map_while(Result::ok).inspect(|_| count += 1) {
        for (variable, cell) in row.cells.iter().skip(skipped).take(cells.len()).enumerate() {
            is_fresh[variable] &= cell.text != cells[variable].text;
            is_numeric[variable] = is_numeric[variable] && cell.is_number();
        }
        if !is_fresh.contains(&true) {
            return Ok(false);
        }
    }
    let fresh = is_fresh.iter().filter(|&&is_fresh| is_fresh).count();
    let is_word = |(cell, &is_numeric): (&Span<'_>, &bool)| {
        is_numeric && !cell.is_number() && !is_missing(cell.text)
    };
    let counts_from = |start: usize| {
        cells.iter().zip(start..).all(|(cell, number)| cell.as_count() == Some(number))
    };
    let is_distinct =
        cells.iter().map(|cell| cell.text).collect::<HashSet<_>>().len() == cells.len();
    let are_numbers = cells.iter().all(|cell| cell.is_number());
    if are_numbers && cells.len() > 2 && (counts_from(0) || counts_from(1))
        || are_numbers && skipped == 1 && counts_from(0)
        || !are_numbers && fresh == cells.len()
        || cells.iter().zip(&is_numeric).any(is_word)
    {
        Ok(true)
    } else if 2 * fresh < cells.len() || !is_distinct || are_numbers && count <= FEW_ROWS {
        Ok(false)
    } else {
        Err(first
            .whole
            .error("this row may be names or data; give --format header or --format no-header"))
    }
}

/// No column has more values than its arity, and one that counts from 0 does not have that as a value.
fn starts_with_arities<'a>(
    rows: impl Iterator<Item = Result<Record<'a>, Error>>,
    is_declared: bool,
) -> Result<bool, Error> {
    let mut rows = rows.map_while(Result::ok).peekable();
    let Some(first) = rows.next().filter(|first| first.cells.len() <= MOST_VARIABLES) else {
        return Ok(false);
    };
    let arity = |cell: &Span<'_>| cell.as_count().filter(|arity| (1..=MOST_STATES).contains(arity));
    let Some(arities) = first.cells.iter().map(arity).collect::<Option<Vec<_>>>() else {
        return Ok(false);
    };
    let (mut seen, mut recurs) = (vec![HashSet::new(); arities.len()], false);
    let fits = rows.peek().is_some()
        && rows.all(|row| {
            row.cells.iter().zip(&mut seen).zip(&arities).all(|((cell, seen), &arity)| {
                seen.insert(cell.text);
                recurs |= cell.as_count() == Some(arity);
                seen.len() <= arity
            })
        });
    if fits && recurs && !is_declared {
        Err(first
            .whole
            .error("this row may be arities or data; give --format dat or --format header"))
    } else {
        Ok(fits)
    }
}

fn is_missing(cell: &str) -> bool {
    let is_fault = cell.starts_with('#') && cell.ends_with(['!', '?']);
    is_fault || MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(cell))
}

/// The values of a column.
#[derive(Default)]
struct States<'a> {
    by_spelling: HashMap<&'a str, u8>,
    /// Each state's value, if it is a number.
    values: Vec<Option<f64>>,
}

impl<'a> States<'a> {
    /// The error follows the column's name.
    fn number(&mut self, cell: Span<'a>) -> Result<u8, String> {
        if let Some(&state) = self.by_spelling.get(cell.text) {
            return Ok(state);
        } else if is_missing(cell.text) {
            let remedy = "drop such rows, fill them in, or call them a state such as `unknown`";
            return Err(format!(
                "has a missing value here, and scores need complete data: {remedy}"
            ));
        }
        // `1` and `1.0` are one state. Where `1,000` is in doubt, it goes by its spelling.
        let value = cell.approximate();
        let state =
            self.values.iter().position(|&known| value.is_some() && known == value).unwrap_or_else(
                || {
                    self.values.push(value);
                    self.values.len() - 1
                },
            );
        self.by_spelling.insert(cell.text, state as u8);
        let most = if self.has_fractions() {
            MOST_FRACTIONS
        } else if self.is_numeric() {
            MOST_NUMBERS
        } else {
            MOST_STATES
        };
        if self.values.len() > most || self.by_spelling.len() > 2 * MOST_STATES {
            Err(self.complaint())
        } else {
            Ok(state as u8)
        }
    }

    fn is_numeric(&self) -> bool {
        self.values.iter().all(Option::is_some)
    }

    fn has_fractions(&self) -> bool {
        self.is_numeric() && self.values.iter().flatten().any(|value| value.fract() != 0.0)
    }

    fn is_mostly_unique(&self, rows: usize) -> bool {
        2 * self.values.len() > rows
            && self.values.len() > if self.has_fractions() { 3 } else { 20 }
    }

    fn complaint(&self) -> String {
        let (count, kind) = (
            self.values.len(),
            if self.is_numeric() { "continuous" } else { "like an identifier" },
        );
        format!(
            "looks {kind}, with at least {count} different values; group them into a few states, or give --ignore-column"
        )
    }
}
