//! The one table that CSV files, workbooks and Python's objects become.
//!
//! `split` cuts the text into cells, and `top` finds the titles, the comments and the header. A reader
//! then takes each column that it knows, and has the table account for the others. `items` reads a row
//! for each job, task or place, `clock` their times, and `totals` finds the rows that are no items.

mod clock;
mod headings;
mod items;
mod split;
mod top;
mod totals;

use std::ops::Range;

pub(crate) use clock::Clock;
pub(crate) use headings::{ID, ITEM, NAME, PREDECESSORS, SUCCESSORS, TIME};
pub(crate) use items::Items;
pub(crate) use totals::Lines;

use super::text::{Notation, Role, Span, Text, counts_up, is_unnamed};
use crate::error::Error;
use crate::model::MAX_ITEMS;

/// The separator that stands for any run of white space.
pub(crate) const SPACES: char = ' ';
/// The role of a column that only numbers the rows, as pandas and R write one.
pub(crate) const INDEX: &str = "index";
/// The role of columns that are too many to list in the reading, such as those of a matrix.
pub(crate) const UNLISTED: &str = "";

#[derive(Clone, Copy)]
struct Row {
    /// The place in `bounds` of its start.
    first: u32,
    /// Its cells, empty ones included.
    width: u32,
    line: u32,
}

pub(crate) struct Table<'a> {
    pub text: &'a Text,
    pub separator: char,
    /// For each row, the offset in the text of its start, and then that of each cell's end.
    bounds: Vec<u32>,
    rows: Vec<Row>,
    /// The empty columns before the first.
    margin: usize,
    pub width: usize,
    /// A heading for each column, or none at all.
    pub header: Vec<Span<'a>>,
    /// What each column under the header has been taken for.
    roles: Vec<Option<&'static str>>,
}

impl<'a> Table<'a> {
    fn empty(text: &'a Text, separator: char) -> Self {
        let (bounds, rows, header, roles) = Default::default();
        Self { text, separator, bounds, rows, margin: 0, width: 0, header, roles }
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn all_rows(&self) -> Range<usize> {
        0..self.rows.len()
    }

    /// The cells that a row has in the file, empty ones included.
    pub fn written_width(&self, row: usize) -> usize {
        self.rows.get(row).map_or(0, |row| row.width as usize).saturating_sub(self.margin)
    }

    /// The cells of a row up to the last that holds something.
    pub fn filled_width(&self, row: usize) -> usize {
        let last = (0..self.written_width(row)).rfind(|&it| !self.cell(row, it).is_empty());
        last.map_or(0, |last| last + 1)
    }

    /// A row's text from the start of one column to the end of another.
    fn between(&self, row: usize, columns: Range<usize>) -> Span<'a> {
        let Some(&Row { first, width, line }) = self.rows.get(row) else {
            return self.text.span(1, "");
        };
        let bound =
            |column: usize| self.bounds[first as usize + column.min(width as usize)] as usize;
        let written = &self.text.content()[bound(columns.start)..bound(columns.end)];
        self.text.span(line as usize, written.strip_suffix(self.separator).unwrap_or(written))
    }

    /// A row as it is written.
    pub fn line(&self, row: usize) -> Span<'a> {
        self.between(row, 0..usize::MAX)
    }

    /// It is empty past the row's end, and past the table's.
    pub fn cell(&self, row: usize, column: usize) -> Span<'a> {
        let cell = self.between(row, self.margin + column..self.margin + column + 1);
        let quoted = cell.text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        quoted.map_or(cell, |inner| cell.part(inner))
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = Span<'a>> + Clone {
        (0..self.written_width(row)).map(move |column| self.cell(row, column))
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = Span<'a>> + Clone {
        self.all_rows().map(move |row| self.cell(row, column))
    }

    /// The cell of a column that must not be empty.
    pub fn filled(&self, row: usize, column: usize) -> Result<Span<'a>, Error> {
        let cell = self.cell(row, column);
        if cell.is_empty() {
            return Err(cell.error(format!("the column {} is empty", self.header[column])));
        }
        Ok(cell)
    }

    /// Removes the rows of an ascending list.
    pub fn remove_rows(&mut self, rows: &[usize]) {
        let mut all = 0..;
        self.rows.retain(|_| all.next().is_some_and(|row| rows.binary_search(&row).is_err()));
    }

    /// Refuses a row with more cells than there are columns. Where spaces part the cells, one with fewer
    /// does not show which it lacks. A list in the last column may have any number of cells.
    pub fn check_widths(&self, ends_in_list: bool) -> Result<(), Error> {
        let least =
            if self.separator == SPACES { self.width - usize::from(ends_in_list) } else { 0 };
        let widths = least..=if ends_in_list { usize::MAX } else { self.width };
        self.all_rows().find(|&row| !widths.contains(&self.filled_width(row))).map_or(
            Ok(()),
            |row| {
                let (cells, width) = (self.filled_width(row), self.width);
                let cause = format!("this row has {cells} cells, and the header {width}");
                Err(self
                    .line(row)
                    .error(cause + "; quote a heading or a cell that holds the separator"))
            },
        )
    }

    /// Refuses a table with no rows, or with more than `most` for its items.
    pub fn check_height(&self, most: usize) -> Result<(), Error> {
        match self.height() {
            0 => {
                Err(self.header.first().unwrap_or(&self.line(0)).error("no rows follow the header"))
            }
            rows if rows <= most => Ok(()),
            _ => Err(self.line(most).error(format!("too many rows: the limit is {MAX_ITEMS}"))),
        }
    }

    /// The columns without a role so far, each with its heading.
    pub fn spare(&self) -> Vec<(usize, Span<'a>)> {
        self.header.iter().copied().enumerate().filter(|it| self.roles[it.0].is_none()).collect()
    }

    pub fn assign(&mut self, column: usize, role: &'static str) {
        self.roles.get_mut(column).into_iter().for_each(|own| *own = Some(role));
    }

    /// The one column with this role, if any.
    pub fn take(&mut self, role: &Role) -> Result<Option<usize>, Error> {
        let found = role.find(&self.spare())?;
        found.iter().for_each(|&column| self.assign(column, role.name()));
        Ok(found)
    }

    pub fn take_all(&mut self, role: &Role) -> Vec<usize> {
        let found = self.spare().into_iter().filter(|spare| role.accepts(spare.1.heading()));
        let columns = Vec::from_iter(found.map(|spare| spare.0));
        columns.iter().for_each(|&column| self.assign(column, role.name()));
        columns
    }

    pub fn require(&mut self, role: &Role) -> Result<usize, Error> {
        let (name, found) = (role.name(), self.take(role)?);
        let cause = format!("no column is called `{name}`; give --column {name}=HEADING");
        found.ok_or_else(|| self.header[0].error(cause))
    }

    /// Takes the first columns that have no heading, as pandas and R write their index. Gives the first.
    pub fn take_index(&mut self) -> Option<usize> {
        let is_index = |&(column, heading): &(usize, &Span<'a>)| {
            let is_counter = heading.text == "X" && counts_up(self.column(column));
            let is_free = self.roles[column].is_none() && !heading.is_ignored();
            is_free && (is_unnamed(heading.heading()) || is_counter)
        };
        let indices = self.header.iter().enumerate().take_while(is_index).count();
        self.roles[..indices].fill(Some(INDEX));
        (indices > 0).then_some(0)
    }

    /// Records the columns' roles, and accounts for the columns that have none of `roles`.
    pub fn account(
        &self,
        roles: &[&Role],
        names_items: impl Fn(usize) -> bool,
    ) -> Result<(), Error> {
        for (column, &heading) in self.header.iter().enumerate() {
            match self.roles[column] {
                Some(UNLISTED) => {}
                Some(role) => heading.record_column(Some(role)),
                None => {
                    heading.leave_out_column(self.column(column), roles, || names_items(column))?
                }
            }
        }
        Ok(())
    }

    /// Decides how `1.234` and `1,234` are read, from the columns that hold numbers.
    pub fn infer_notation(&self, columns: &[usize]) {
        let cells =
            || self.all_rows().flat_map(|row| columns.iter().map(move |&it| self.cell(row, it)));
        let is_whole = |cell: Span<'_>| cell.text.parse::<u64>().is_ok_and(|number| number >= 10);
        let usual = match self.separator {
            ';' => Notation::CONTINENTAL,
            // Spreadsheets write tabs in every country, and `1.200` beside `950` may be thousands.
            '\t' if cells().any(is_whole) => Notation::OPEN,
            _ => Notation::PLAIN,
        };
        self.text.infer_notation(cells(), usual);
    }
}
