//! Rows of delimited cells, quoted as in CSV.

use smallvec::SmallVec;

use super::{Delimiter, Span, Text, is_comment};
use crate::error::Error;

/// A spreadsheet's own limit, and far more than any instance needs.
const MAX_COLUMNS: usize = 16_384;

/// A row, without the empty cells at its end. It has at least one cell.
#[derive(Clone)]
pub(crate) struct Record<'a> {
    /// The row as it is written.
    pub whole: Span<'a>,
    pub cells: SmallVec<[Span<'a>; 4]>,
}

impl<'a> Record<'a> {
    /// The cell in a column, which is empty past the row's end.
    pub fn cell(&self, column: usize) -> Span<'a> {
        self.cells.get(column).copied().unwrap_or(self.whole.part(""))
    }

    pub fn is_comment(&self) -> bool {
        is_comment(self.whole.text)
    }
}

/// The rows of a text from some point on. Empty rows are passed over, comments are not.
#[derive(Clone)]
pub(crate) struct Sheet<'a> {
    pub delimiter: Delimiter,
    /// What has not been read; its `line` is the line that it starts in.
    rest: Span<'a>,
}

impl<'a> Sheet<'a> {
    /// The sheet under the delimiter that gets the highest score.
    pub fn best<S: Ord>(text: &'a Text, score: impl Fn(Self) -> S) -> Self {
        let rest = Span { source: text, line: 1, text: text.content() };
        if let Some(delimiter) = text.delimiter {
            return Self { delimiter, rest };
        }
        let sheets = Delimiter::ALL.map(|delimiter| Self { delimiter, rest });
        let best = sheets.into_iter().rev().max_by_key(|sheet| score(sheet.clone()));
        best.expect("there are delimiters")
    }

    /// The rows that are not comments.
    pub fn records(&self) -> impl Iterator<Item = Result<Record<'a>, Error>> + Clone + use<'a> {
        self.clone().filter(|record| !record.as_ref().is_ok_and(Record::is_comment))
    }

    /// The first rows, for telling what kind of file this is.
    pub fn sample(&self) -> impl Iterator<Item = Record<'a>> + Clone + use<'a> {
        self.records().map_while(Result::ok).take(50)
    }

    /// Every row, also those of empty cells.
    pub fn with_empty_rows(mut self) -> impl Iterator<Item = Result<Record<'a>, Error>> + Clone {
        std::iter::from_fn(move || (!self.rest.is_empty()).then(|| self.row()))
    }

    /// Passes over one row, even an empty one.
    pub fn skip_row(&mut self) {
        let _ = self.row();
    }

    /// Whether its delimiter is a character that parts most rows, and leaves no run of numbers in one cell.
    pub fn is_cleanly_cut(&self) -> bool {
        let is_run =
            |cell: &Span<'_>| cell.words().nth(1).is_some() && cell.words().all(Span::is_number);
        let parted = self.sample().filter(|row| row.cells.len() > 1).count();
        self.delimiter != Delimiter::Spaces
            && 3 * parted >= 2 * self.sample().count()
            && !self.sample().any(|row| row.cells.iter().any(is_run))
    }

    /// The same sheet from its first row.
    pub fn rewound(&self) -> Self {
        let source = self.rest.source;
        Self { rest: Span { source, line: 1, text: source.content() }, ..*self }
    }

    /// Notes the rows above a line, wherever this sheet starts, as titles that are not read.
    pub fn ignore_above(&self, line: usize) {
        let titles = self.rewound().sample().take_while(|row| row.whole.line < line);
        titles.for_each(|title| self.rest.source.ignore(title.whole.text));
    }

    /// The rows below a line.
    pub fn below(&self, line: usize) -> Self {
        let mut sheet = self.clone();
        while sheet.clone().next().is_some_and(|row| row.is_ok_and(|row| row.whole.line <= line)) {
            sheet.next();
        }
        sheet
    }

    /// Reads one cell and its delimiter, and tells whether the row goes on.
    fn cell(&mut self, quotes: bool) -> (Span<'a>, bool) {
        let delimiter = self.delimiter;
        let is_end = |c| c == '\n' || delimiter.matches(c);
        let is_padding = |c: char| {
            c != '\n' && c.is_whitespace() && (delimiter == Delimiter::Spaces || !is_end(c))
        };
        let start = self.rest.text.trim_start_matches(is_padding);
        let quoted = quoted(start).filter(|_| quotes).filter(|(_, after)| {
            after.starts_with(is_end)
                || after.trim_start_matches(is_padding).chars().next().is_none_or(is_end)
        });
        let (content, after) = match quoted {
            Some((content, after)) => {
                (content, &after[after.find(is_end).unwrap_or(after.len())..])
            }
            None => start.split_at(start.find(is_end).unwrap_or(start.len())),
        };
        let cell = self.rest.part(content);
        let mut after = after.chars();
        let end = after.next();
        self.rest.text = after.as_str();
        self.rest.line += content.matches('\n').count() + usize::from(end == Some('\n'));
        (cell, end.is_some_and(|c| c != '\n'))
    }

    fn row(&mut self) -> Result<Record<'a>, Error> {
        let start = self.rest;
        let quotes = !is_comment(start.text);
        let mut cells = SmallVec::<[Span; 4]>::new();
        let mut goes_on = true;
        while goes_on {
            let cell;
            (cell, goes_on) = self.cell(quotes);
            if cells.len() == MAX_COLUMNS {
                self.rest.text = "";
                return Err(start.error(format!("a row may have at most {MAX_COLUMNS} cells")));
            }
            cells.push(cell);
        }
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        let whole = start.part(&start.text[..start.text.len() - self.rest.text.len()]);
        Ok(Record { whole, cells })
    }
}

impl<'a> Iterator for Sheet<'a> {
    type Item = Result<Record<'a>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            match self.row() {
                Ok(row) if row.cells.is_empty() || is_rule(row.whole.text) => {}
                row => return Some(row),
            }
        }
        None
    }
}

/// What is inside the quotes that `text` starts with, and what follows them.
fn quoted(text: &str) -> Option<(&str, &str)> {
    let inside = text.strip_prefix('"')?;
    let mut end = inside.find('"')?;
    while inside[end + 1..].starts_with('"') {
        end += 2 + inside[end + 2..].find('"')?;
    }
    Some((&inside[..end], &inside[end + 1..]))
}

/// The line under a header in Markdown or in a printed table.
fn is_rule(row: &str) -> bool {
    row.chars().all(|c| "-=|:+ ".contains(c))
        && (row.contains("---")
            || row.contains("|:-")
            || row.contains("-:|")
            || row.contains("==="))
}
