//! Sheets whose columns are named in a header.

use std::cmp::Reverse;

use super::{Delimiter, Record, Sheet, Span, Text};
use crate::error::Error;

/// A column that a format knows, or a key of a JSON object.
pub(crate) struct Column {
    /// What messages call it.
    pub title: &'static str,
    /// Its [`keyword`]s, parted by spaces. One that ends in `*` stands for all that start so.
    pub spellings: &'static str,
}

impl Column {
    pub fn usual_spelling(&self) -> &'static str {
        self.spellings.split(' ').next().unwrap_or_default()
    }

    pub fn accepts(&self, heading: &str) -> bool {
        let word = keyword(heading);
        self.spellings.split(' ').any(|spelling| match spelling.strip_suffix('*') {
            Some(stem) => word.starts_with(stem),
            None => word.chars().eq(spelling.chars().filter(|&c| c != '_')),
        })
    }
}

/// A heading in lower case, without its punctuation, its spaces, or a unit in brackets.
pub(crate) fn keyword(heading: &str) -> String {
    let before_unit = heading.split(['(', '[']).next().unwrap_or(heading);
    before_unit
        .chars()
        .take(64)
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

pub(crate) struct Table<'a> {
    text: &'a Text,
    pub header: Record<'a>,
    body: Sheet<'a>,
}

impl<'a> Table<'a> {
    /// Finds the header: of the first rows, under any delimiter, the one that names the most
    /// `columns`. It must name two, or be one known word.
    pub fn find(text: &'a Text, columns: &[&Column]) -> Option<Self> {
        let header_of = |sheet: Sheet<'a>| {
            let scored = sheet.map_while(Result::ok).take(50).map(|row| {
                let named = |column: &&&Column| row.cells.iter().any(|c| column.accepts(c.text));
                // A comment that describes the columns loses to the header itself.
                let score = (columns.iter().filter(named).count(), !row.is_comment());
                (score, row)
            });
            let plausible = scored.filter(|((named, _), row)| *named >= row.cells.len().min(2));
            plausible.min_by_key(|(score, _)| Reverse(*score))
        };
        let sheet = Sheet::best(text, |sheet| {
            // Prose is full of spaces, and may well mention the columns.
            let is_delimited = sheet.delimiter != Delimiter::Spaces;
            header_of(sheet).map(|(score, _)| (is_delimited && score.0 > 1, score))
        });
        let (_, mut header) = header_of(sheet.clone())?;
        if sheet.delimiter == Delimiter::Spaces && header.is_comment() {
            header.cells.retain(|cell| !keyword(cell.text).is_empty());
        }
        Some(Self { text, body: sheet.below(header.whole.line), header })
    }

    pub fn position(&self, column: &Column) -> Result<Option<usize>, Error> {
        let mut found =
            self.header.cells.iter().enumerate().filter(|(_, c)| column.accepts(c.text));
        match (found.next(), found.next()) {
            (Some((_, first)), Some((_, second))) => Err(first.error(format!(
                "the columns {first} and {second} both give the {}; rename one",
                column.title
            ))),
            (first, _) => Ok(first.map(|(position, _)| position)),
        }
    }

    pub fn require(&self, column: &Column) -> Result<usize, Error> {
        self.position(column)?.ok_or_else(|| self.missing(column))
    }

    pub fn missing(&self, column: &Column) -> Error {
        let usual = column.usual_spelling();
        let header = self.header.whole;
        header.error(format!(
            "the header {header} has no column for the {}, such as `{usual}`",
            column.title
        ))
    }

    /// The columns that have a heading which is none of `known`.
    pub fn unknown(&self, known: &[&Column]) -> impl Iterator<Item = usize> {
        (0..self.header.cells.len()).filter(|&position| {
            let heading = self.header.cells[position].text;
            !keyword(heading).is_empty() && !known.iter().any(|column| column.accepts(heading))
        })
    }

    pub fn body(&self) -> &Sheet<'a> {
        &self.body
    }

    /// The rows below the header. A row may be longer than the header only if the last column is
    /// `list`, whose items then spill over.
    pub fn rows(
        &self,
        list: Option<usize>,
    ) -> impl Iterator<Item = Result<Record<'a>, Error>> + Clone + use<'a> {
        let width = self.header.cells.len();
        let spills = list == Some(width - 1);
        // Labels such as `#12` are data if the rows have no others.
        let is_doubtful = move |row: &Record| {
            let first = row.cell(0).text;
            first.starts_with('#')
                && !first.starts_with("# ")
                && first.len() > 1
                && row.cells.len() > 1
        };
        let all_labelled = self.body.records().next().is_none();
        self.body.clone().filter_map(move |row| {
            let Ok(row) = row else { return Some(row) };
            if row.is_comment() && !(is_doubtful(&row) && row.cells.len() + 1 >= width) {
                return None;
            }
            Some(if row.is_comment() && !all_labelled {
                Err(row.whole.error(
                    "this row may be a comment or data; put a space after the `#` for a comment, \
                     or put the cell in quotes",
                ))
            } else if row.cells.len() > width && !spills {
                let cells = row.cells.len();
                Err(row.whole.error(format!("this row has {cells} cells, the header has {width}")))
            } else {
                Ok(row)
            })
        })
    }

    /// Decides how numbers are read, from the cells of the columns that hold them.
    pub fn infer_notation(&self, numeric: &[usize]) {
        let rows = self.body.clone().map_while(Result::ok);
        let cells = rows.flat_map(|row| numeric.iter().map(move |&column| row.cell(column)));
        self.text.infer_notation(cells, self.body.delimiter == Delimiter::Semicolon);
    }

    /// The cell of a column that must not be empty.
    pub fn filled(&self, row: &Record<'a>, column: usize) -> Result<Span<'a>, Error> {
        let cell = row.cell(column);
        if cell.is_empty() {
            return Err(cell.error(format!("the column {} is empty", self.header.cell(column))));
        }
        Ok(cell)
    }
}
