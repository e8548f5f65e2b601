//! Sheets whose columns are named in a header.

use std::cell::RefCell;
use std::cmp::Reverse;

use super::column::{Column, is_unnamed, keyword, roles};
use super::{Delimiter, Record, Sheet, Span, Text};
use crate::error::Error;

/// The role of a column that only labels the rows, as pandas and R write one.
pub(crate) const INDEX: &str = "index";

pub(crate) struct Table<'a> {
    pub text: &'a Text,
    pub header: Record<'a>,
    body: Sheet<'a>,
    /// What each column has been taken for.
    roles: RefCell<Vec<Option<&'static str>>>,
}

impl<'a> Table<'a> {
    /// Finds the header: of the first rows, under any delimiter, the one that names the most
    /// `columns`. It must name two, be one known word, or have a heading that `--column` names.
    pub fn find(text: &'a Text, columns: &[&Column]) -> Option<Self> {
        let header_of = |sheet: Sheet<'a>| {
            let scored = sheet.map_while(Result::ok).take(50).map(|row| {
                let named =
                    |column: &&&Column| row.cells.iter().any(|c| column.accepts(c.heading()));
                // A comment that describes the columns loses to the header itself.
                let score = (columns.iter().filter(named).count(), !row.is_comment());
                (score, row)
            });
            let plausible = scored.filter(|((named, _), row)| {
                *named >= row.cells.len().min(2) || row.cells.iter().any(|it| it.has_stated_role())
            });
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
        Some(Self::under(header, &sheet))
    }

    /// The table whose header is this row of the sheet.
    pub fn under(mut header: Record<'a>, sheet: &Sheet<'a>) -> Self {
        let body = sheet.below(header.whole.line);
        if has_row_names(&header, &body) {
            header.cells.insert(0, header.whole.part(""));
        }
        let roles = RefCell::new(vec![None; header.cells.len()]);
        Self { text: header.whole.source, header, body, roles }
    }

    /// The columns with such a heading. Those that `--column` names take the place of the others.
    pub fn matching(&self, column: &Column) -> Vec<usize> {
        let cells = &self.header.cells;
        let mut found =
            Vec::from_iter((0..cells.len()).filter(|&at| column.accepts(cells[at].heading())));
        if found.iter().any(|&at| cells[at].has_stated_role()) {
            found.retain(|&at| cells[at].has_stated_role());
        }
        found
    }

    /// The one column with such a heading, which is taken for that.
    pub fn position(&self, column: &Column) -> Result<Option<usize>, Error> {
        let found = self.matching(column);
        if let [first, second, ..] = found[..] {
            let (first, second) = (self.header.cell(first), self.header.cell(second));
            return Err(first.error(format!(
                "the columns {first} and {second} both give the {}; choose one with --column {}=HEADING",
                column.title,
                column.usual_spelling()
            )));
        }
        found.iter().for_each(|&position| self.assign(position, column.usual_spelling()));
        Ok(found.first().copied())
    }

    pub fn assign(&self, position: usize, role: &'static str) {
        self.roles.borrow_mut()[position] = Some(role);
    }

    pub fn role(&self, position: usize) -> Option<&'static str> {
        self.roles.borrow()[position]
    }

    pub fn require(&self, column: &Column) -> Result<usize, Error> {
        self.position(column)?.ok_or_else(|| self.missing(column))
    }

    pub fn missing(&self, column: &Column) -> Error {
        let (usual, header) = (column.usual_spelling(), self.header.whole);
        header.error(format!(
            "the header {header} has no column for the {}; call one `{usual}`, or give --column {usual}=HEADING",
            column.title
        ))
    }

    /// The columns that have a heading which is none of `known`.
    pub fn unknown(&self, known: &[&Column]) -> impl Iterator<Item = usize> {
        (0..self.header.cells.len()).filter(|&position| {
            let heading = self.header.cells[position].heading();
            !is_unnamed(heading) && !known.iter().any(|column| column.accepts(heading))
        })
    }

    /// The columns that hold something, have no role so far, and that no flag ignores.
    pub fn spare(&self) -> Vec<usize> {
        let is_spare = |&at: &usize| self.role(at).is_none() && !self.header.cell(at).is_ignored();
        let mut empty = Vec::from_iter((0..self.header.cells.len()).filter(is_spare));
        let mut spare = empty.clone();
        for row in
            self.body.clone().map_while(Result::ok).filter(|row| !row.whole.text.starts_with("# "))
        {
            empty.retain(|&column| row.cell(column).is_blank());
            if empty.is_empty() {
                break;
            }
        }
        spare.retain(|column| empty.binary_search(column).is_err());
        spare
    }

    /// Refuses a role from `--column` that is none of `known`.
    pub fn check_roles(&self, known: &[&Column]) -> Result<(), Error> {
        let is_odd = |cell: &&Span<'_>| {
            cell.has_stated_role() && !known.iter().any(|it| it.accepts(cell.heading()))
        };
        self.header.cells.iter().find(is_odd).map_or(Ok(()), |heading| {
            Err(heading.error(format!(
                "--column gives {heading} a role that is not read here; these are: {}",
                roles(known)
            )))
        })
    }

    /// Records the roles, and warns of the spare columns.
    pub fn report(&self) {
        self.header
            .cells
            .iter()
            .enumerate()
            .for_each(|(at, heading)| heading.record_column(self.role(at)));
        let shown = |&position: &usize| match self.header.cell(position) {
            heading if heading.is_empty() => format!("number {}", position + 1),
            heading => heading.to_string(),
        };
        let spare = Vec::from_iter(self.spare().iter().take(20).map(shown));
        if !spare.is_empty() {
            let (noun, verb) = if spare.len() == 1 { ("column", "is") } else { ("columns", "are") };
            self.text.warn(format!(
                "the {noun} {} {verb} ignored; say what a column is with --column or --ignore-column",
                spare.join(", ")
            ));
        }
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
                if row.cells.len() == width && row.cells.iter().skip(1).any(|cell| cell.is_number()) {
                    row.whole.warn(format!("line {} is taken for a comment; if it is data, put its first cell in quotes", row.whole.line));
                }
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

/// R writes no heading above the names of the rows, so its header is a cell short.
fn has_row_names(header: &Record<'_>, body: &Sheet<'_>) -> bool {
    let (width, mut rows) = (header.cells.len() + 1, body.sample());
    let is_quoted = |row: &Record<'_>| row.whole.text.starts_with('"');
    let mut names = Vec::from_iter(rows.clone().map(|row| row.cell(0).text));
    names.sort_unstable();
    let are_names = names.windows(2).all(|two| two[0] != two[1])
        && rows.clone().any(|row| row.cells.len() == width);
    // Without quotes, a decimal comma could make the extra cell.
    let is_plain = |row: Record<'_>| {
        body.delimiter != Delimiter::Comma
            && row.cells.len() == width
            && row.cell(0).as_count().is_some()
    };
    are_names
        && !header.cell(0).is_empty()
        && (is_quoted(header)
            && rows.clone().all(|row| is_quoted(&row) && row.cells.len() <= width)
            || names.len() > 1 && rows.all(is_plain))
}
