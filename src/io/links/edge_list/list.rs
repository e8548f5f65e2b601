//! Where a list of links starts, and what its columns are. Above it may stand a title, a header, or
//! a line of counts: `n`, `n m`, or `n n m` as in `.rnd` files.

use super::columns::{Columns, FROM, TO};
use crate::error::Error;
use crate::io::Format;
use crate::io::links::Values;
use crate::io::links::weights::WEIGHT;
use crate::io::text::{Column, Record, Sheet, Span, Table, Text};

/// The rows of a list, and where in them the nodes and the weight are.
pub(super) struct List<'a> {
    pub body: Sheet<'a>,
    pub columns: Columns,
    /// The cells of a row, at most.
    width: usize,
    pub has_header: bool,
}

impl<'a> List<'a> {
    /// The list, and the row of counts above it if there is one.
    pub fn find(
        text: &'a Text,
        format: Option<Format>,
        wanted: Values,
    ) -> Result<(Self, Option<Record<'a>>), Error> {
        let sheet = Sheet::best(text, |sheet| {
            (
                sheet.sample().filter(is_link).count(),
                sheet.sample().filter(|row| row.cells.len() > 1).count(),
            )
        });
        let wide = Sheet::best(text, |sheet| {
            sheet.is_cleanly_cut() && sheet.sample().any(|row| row.cell(0).is_empty())
        });
        let is_indexed = wide.is_cleanly_cut() && wide.sample().any(|row| row.cell(0).is_empty());
        let table =
            header(text).or_else(|| unknown_header(if is_indexed { &wide } else { &sheet }));
        let body = table.as_ref().map_or_else(|| below_titles(sheet), |table| table.body().clone());
        let first =
            table.as_ref().map(|table| table.header.clone()).or_else(|| body.sample().next());
        if let Some(first) = &first {
            body.ignore_above(first.whole.line);
        }
        if let Some(table) = table {
            let (columns, width) = (Columns::of(&table, wanted)?, table.header.cells.len());
            return Ok((Self { body, columns, width, has_header: true }, None));
        } else if is_konect(text) && first.is_some_and(|row| row.cells.len() == 4) {
            text.warn("the fourth column, which holds times, is ignored");
            return Ok((Self { width: 4, ..Self::without_header(body) }, None));
        }
        Ok(match counts(&body, format)? {
            Some(counts) => (Self::without_header(body.below(counts.whole.line)), Some(counts)),
            None => (Self::without_header(body), None),
        })
    }

    pub fn rows(&self) -> impl Iterator<Item = Record<'a>> + use<'a> {
        self.body.records().map_while(Result::ok)
    }

    pub fn labels(&self) -> impl Iterator<Item = Span<'a>> + use<'a> {
        let ends = self.columns.ends;
        self.rows().flat_map(move |row| ends.map(|column| row.cell(column)))
    }

    fn without_header(body: Sheet<'a>) -> Self {
        let weighted = body.sample().filter(|row| row.cells.len() > 2).count();
        let width = if weighted > 0 && 2 * weighted >= body.sample().count() { 3 } else { 2 };
        let columns = Columns { ends: [0, 1], weight: (width == 3).then_some(2), direction: None };
        Self { body, columns, width, has_header: false }
    }

    /// Checks the form of every row, and counts them.
    pub fn check(&self) -> Result<usize, Error> {
        let form =
            if self.columns.weight.is_some() { "two nodes and a weight" } else { "two nodes" };
        self.body.records().try_fold(0, |count, row| {
            let row = row?;
            let mut needed = self.columns.ends.into_iter().chain(self.columns.weight);
            if row.cells.len() > self.width || needed.any(|column| row.cell(column).is_empty()) {
                return Err(row.whole.error(format!("expected {form}, found {}", row.whole)));
            }
            Ok(count + 1)
        })
    }
}

pub(super) fn is_heading(cell: &Span) -> bool {
    const OTHERS: Column = Column::new(
        "node",
        "parent child home away before after pred* succ* first second left right caller callee task depend*",
    );
    [FROM, TO, WEIGHT, OTHERS].iter().any(|column| column.accepts(cell.text))
}

pub(crate) fn has_header(text: &Text) -> bool {
    header(text).is_some()
}

/// A row that names both ends. `u v` is an edge, not a header, if other edges touch `u` or `v`.
fn header(text: &Text) -> Option<Table<'_>> {
    let table = Table::find(text, &[&FROM, &TO, &WEIGHT])?;
    let cells = &table.header.cells;
    let heading = |column: &Column| cells.iter().find(|cell| column.accepts(cell.heading()));
    let ends = [heading(&FROM)?.text, heading(&TO)?.text];
    let line = table.header.whole.line;
    if cells.iter().any(|cell| cell.has_stated_role()) {
        return Some(table);
    } else if cells.iter().any(|cell| cell.is_number()) {
        return None;
    }
    // Prose in a comment is a header only if it is nothing else.
    if table.header.is_comment() && table.unknown(&[&FROM, &TO, &WEIGHT]).next().is_some() {
        return None;
    }
    let fits = !table.header.is_comment()
        || table.body().sample().all(|row| row.cells.len() == cells.len());
    let whole = table.body().rewound();
    let links =
        whole.records().map_while(Result::ok).filter(|row| row.whole.line != line && is_link(row));
    let touches = |row: Record| row.cells.iter().take(2).any(|cell| ends.contains(&cell.text));
    // One row above it may be a title of two words, unless `u v` is just one pair of letters more.
    let titles = usize::from(ends[0].len() > 1);
    let is_known = |cell: &Span| {
        table.body().sample().any(|row| row.cells.iter().any(|it| it.text == cell.text))
    };
    let is_edge = match &cells[..] {
        [_, _] => {
            links.clone().take_while(|row| row.whole.line < line).count() > titles
                || links.take(10_000).any(touches)
        }
        _ => {
            cells.iter().all(is_known)
                || cells.iter().any(|cell| {
                    cell.text.starts_with('{')
                        || cell.text.contains(['>', '<'])
                        || cell.text == "--"
                })
        }
    };
    let is_edge = is_edge
        || !table.header.is_comment()
            && cells[0].text.ends_with(':')
            && table.body().sample().all(|row| row.cell(0).text.ends_with(':'));
    (fits && !is_edge).then_some(table)
}

/// A header whose words do not name the ends: one above numbers, or pandas's `,0,1`.
fn unknown_header<'a>(sheet: &Sheet<'a>) -> Option<Table<'a>> {
    let is_header = |row: &Record<'a>| {
        let table = Table::under(row.clone(), sheet);
        let (cells, mut rows) = (&table.header.cells, table.body().sample());
        let is_numbered = cells[0].is_empty()
            && cells[1..].iter().zip(0..).all(|(cell, at)| cell.as_count() == Some(at));
        let is_above_numbers =
            |column: usize| table.body().sample().all(|row| row.cell(column).is_number());
        let is_flagged = cells.iter().any(|cell| cell.has_stated_role() || cell.is_ignored());
        let is_worded =
            !cells.iter().any(|cell| cell.is_number()) && (0..cells.len()).any(is_above_numbers);
        let is_node = |row: Record<'_>| {
            row.cells
                .iter()
                .take(2)
                .any(|it| !it.is_empty() && cells[..2].iter().any(|own| own.text == it.text))
        };
        cells.len() > 2
            && 2 * rows.clone().filter(|row| row.cells.len() == cells.len()).count()
                > rows.clone().count()
            && (is_numbered || is_flagged || is_worded && !rows.any(is_node))
    };
    let header = sheet
        .sample()
        .take(10)
        .take_while(|row| !row.cell(0).is_number())
        .filter(is_header)
        .last()?;
    Some(Table::under(header, sheet))
}

pub(crate) fn is_konect(text: &Text) -> bool {
    text.lines()
        .next()
        .is_some_and(|line| ["% sym", "% asym"].iter().any(|it| line.text.starts_with(it)))
}

/// Whether a row reads as a link, as opposed to one that was cut at the wrong delimiter.
fn is_link(row: &Record) -> bool {
    let is_node = |cell: &Span| {
        let several_numbers = cell.words().nth(1).is_some() && cell.words().all(Span::is_number);
        let has_delimiters = cell.text.contains(['\t', ';']) || cell.text.matches(',').count() > 1;
        !cell.is_empty() && !several_numbers && !has_delimiters
    };
    // `a b 2,5`, cut at its decimal comma.
    let is_cut_weight = |start: Span, end: Span| {
        end.is_number() && start.words().skip(2).last().is_some_and(Span::is_number)
    };
    match row.cells[..] {
        [from, to] => is_node(&from) && is_node(&to) && !is_cut_weight(from, to),
        [from, to, weight] => is_node(&from) && is_node(&to) && weight.is_number(),
        _ => false,
    }
}

/// Passes over leading rows that are not like the links below and share no node with them.
fn below_titles(mut sheet: Sheet) -> Sheet {
    for _ in 0..10 {
        let Some(row) = sheet.sample().next() else { break };
        let rest = List::without_header(sheet.below(row.whole.line));
        if row.cell(0).is_number() || rest.rows().next().is_none() {
            break;
        }
        let shares_node = |cells: &[Span]| {
            rest.labels().any(|label| cells.iter().any(|cell| cell.text == label.text))
        };
        let is_title = if rest.labels().all(|label| label.is_empty() || label.is_number()) {
            !row.cell(1).is_number() || !is_link(&row)
        } else {
            let has_weight = rest.columns.weight.is_some()
                && row.cells.len() > 2
                && row.cells[2..].iter().all(|c| c.is_number());
            let is_unlike = !is_link(&row) || row.cells.len() < rest.width;
            is_unlike && !has_weight && !shares_node(&row.cells)
        };
        if !is_title {
            break;
        }
        sheet = rest.body;
    }
    sheet
}

/// The first row, if it gives counts instead of a link.
fn counts<'a>(body: &Sheet<'a>, format: Option<Format>) -> Result<Option<Record<'a>>, Error> {
    let Some(row) = body.sample().next() else { return Ok(None) };
    if let Some(format) = format {
        return Ok((format == Format::COUNTED_EDGES).then_some(row));
    }
    let Some(numbers) = row.cells.iter().map(|cell| cell.as_count()).collect::<Option<Vec<_>>>()
    else {
        return Ok(None);
    };
    let rest = List::without_header(body.below(row.whole.line));
    let highest =
        || rest.labels().try_fold(0, |highest, label| Some(label.as_count()?.max(highest)));
    let fits = |n, m| rest.rows().count() == m && highest().is_some_and(|highest| highest <= n);
    let is_counts = match numbers[..] {
        [_] => true,
        [n, columns, m] => n == columns && (rest.width == 2 || fits(n, m)),
        [_, _] if rest.width == 3 => true,
        [n, m] if m > 0 && fits(n, m) => {
            if m < n || m - n == 1 {
                return Err(row.whole.error(format!(
                    "{} may be an edge, or the numbers of nodes and edges; give --format edges or \
                     --format counted-edges",
                    row.whole
                )));
            }
            true
        }
        _ => false,
    };
    Ok(is_counts.then_some(row))
}
