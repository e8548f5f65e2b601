//! What stands at the top of a table: titles, comments and the header.

use hashbrown::HashSet;

use super::split::{SAMPLE, commonest};
use super::{SPACES, Table};
use crate::error::Error;
use crate::io::labels::are_distinct;
use crate::io::text::{Role, Span, Text, counts_up, is_comment, keyword, mentions};

/// A spreadsheet's own limit, and far more than any instance needs.
const MAX_COLUMNS: usize = 16_384;

impl<'a> Table<'a> {
    /// A table with a header: the row that names the most `roles`, or else the first below any titles.
    pub fn with_header(text: &'a Text, roles: &[&Role]) -> Result<Self, Error> {
        let mut table = Self::read(text, |table| table.find_header(roles))?;
        if table.header.is_empty() {
            table.take_header();
        }
        Ok(table)
    }

    /// A table without its comments and titles, and with the row that `header` finds, if any.
    pub fn read(text: &'a Text, header: impl Fn(&Self) -> Option<usize>) -> Result<Self, Error> {
        let mut table = Self::split(text)?;
        let header = header(&table);
        header.map_or(Ok(()), |header| table.check_titles(header))?;
        table.rows.drain(..header.unwrap_or(0));
        table.leave_out_comments(header.is_some())?;
        while header.is_none() && table.starts_with_title() {
            text.ignore(table.line(0).text);
            table.rows.remove(0);
        }
        table.width = table.all_rows().map(|row| table.filled_width(row)).max().unwrap_or(0);
        if !(1..=MAX_COLUMNS).contains(&table.width) {
            return Err(text.error(format!("found no table, of at most {MAX_COLUMNS} columns")));
        } else if header.is_some() {
            table.take_header();
        }
        Ok(table)
    }

    /// A line above the header is a title only if it is no row of numbers. A row that was sorted above
    /// the header has its numbers where the rows below have them, and no empty line below it.
    fn check_titles(&self, header: usize) -> Result<(), Error> {
        let numbers =
            |row| (0..self.written_width(header)).map(move |it| self.cell(row, it).is_number());
        for row in (0..header).filter(|&row| !self.is_marked(row)) {
            let label = self.cell(row, 0);
            let is_row = self.separator != SPACES
                && self.line(header).line - label.line == header - row
                && numbers(row).any(|it| it)
                && numbers(row).eq(numbers(header + 1))
                && !label.text.ends_with(':')
                && !mentions(label.text, "cycle* takt*");
            let is_item = self.separator != SPACES
                && self.row(row).any(Span::is_number)
                && self.row(header).any(|it| !it.is_empty() && it.text == label.text);
            if (is_row || is_item || self.is_numbers(row))
                && self.text.options().has_comments != Some(true)
            {
                return Err(label.error(
                    "this row of numbers is above the header; move it, or give --comments yes to leave it out",
                ));
            }
            self.text.ignore(self.line(row).text);
        }
        Ok(())
    }

    /// The first row that names the most `roles`. It must name two or all that it can, and be no row of
    /// numbers, unless `--column` names one of its cells.
    pub fn find_header(&self, roles: &[&Role]) -> Option<usize> {
        let score = |&row: &usize| {
            let cells = Vec::from_iter(self.headings(row).filter(|cell| !cell.is_empty()));
            let is_named = |role: &&&Role| cells.iter().any(|cell| role.accepts(cell.heading()));
            let named = roles.iter().filter(is_named).count().min(cells.len());
            let is_stated = cells.iter().any(|cell| cell.has_stated_role());
            // A comment is a header only if it is as wide as the rows, as NumPy writes one.
            let is_as_wide = self.written_width(self.height() - 1) == self.headings(row).count();
            let fits = !self.is_numbers(row) && (is_as_wide || !self.is_marked(row));
            let is_header = is_stated || fits && named >= cells.len().clamp(1, 2);
            is_header.then_some((is_stated, named, !self.is_marked(row)))
        };
        self.all_rows().take(SAMPLE).rev().max_by_key(score).filter(|row| score(row).is_some())
    }

    /// Makes the first row the header.
    pub fn take_header(&mut self) {
        let corner = self.has_row_names().then(|| self.line(0).part(""));
        self.trim_margin();
        self.header = corner.into_iter().chain(self.headings(0)).take(self.width).collect();
        self.width = self.header.len().max(1);
        self.header.resize(self.width, self.line(0).part(""));
        self.roles = vec![None; self.width];
        self.rows.remove(0);
    }

    /// Leaves out the empty columns before the first.
    pub fn trim_margin(&mut self) {
        let is_empty = |&column: &usize| self.column(column).all(Span::is_empty);
        let margin = (0..self.width).take_while(is_empty).count();
        self.margin += margin;
        self.width -= margin;
    }

    /// Whether the first row is a header as R writes one, with no heading above the names of the rows.
    pub fn has_row_names(&self) -> bool {
        let (rows, width) = (1..self.height().min(SAMPLE), self.headings(0).count() + 1);
        let names = rows.clone().map(|row| self.cell(row, 0));
        let is_quoted = (0..rows.end).all(|row| self.line(row).text.starts_with('"'));
        let is_heading = |name: Span<'_>| self.row(0).any(|heading| heading.text == name.text);
        // Otherwise a heading may be missing, or one of two words, or a decimal comma may make a cell.
        let is_indented = |row: usize| {
            self.text.content()[self.bounds[self.rows[row].first as usize] as usize..]
                .starts_with(' ')
        };
        let has_blank_corner = self.separator == SPACES
            && rows.len() > 1
            && is_indented(0)
            && !rows.clone().any(is_indented);
        let is_printed = self.separator != ',' && counts_up(names.clone())
            || has_blank_corner && !self.is_numbers(0);
        rows.clone().all(|row| self.written_width(row) == width)
            && rows.clone().any(|row| self.filled_width(row) == width)
            && are_distinct(names.clone())
            && (is_quoted || rows.len() > 1 && (is_printed || names.clone().all(is_heading)))
    }

    /// Whether a row starts as a comment does.
    pub fn is_marked(&self, row: usize) -> bool {
        !self.text.is_workbook && is_comment(self.line(row).text) && !self.cell(row, 0).is_unknown()
    }

    /// A row's cells, without a comment's mark that stands apart.
    fn headings(&self, row: usize) -> impl Iterator<Item = Span<'a>> + Clone {
        let is_mark = self.is_marked(row) && keyword(self.cell(row, 0).text).is_empty();
        self.row(row).skip(usize::from(is_mark && self.separator == SPACES))
    }

    /// Whether a row has several numbers, and fewer words.
    fn is_numbers(&self, row: usize) -> bool {
        let numbers = self.row(row).filter(|cell| cell.is_number()).count();
        numbers > 1 && 2 * numbers > self.row(row).filter(|cell| !cell.is_empty()).count()
    }

    /// A marked row is a comment unless it has the cells of a row. If all are marked, none is one.
    fn leave_out_comments(&mut self, has_header: bool) -> Result<(), Error> {
        let body = usize::from(has_header)..self.height();
        let plain = body.clone().find(|&row| !self.is_marked(row));
        let width = self.written_width(plain.filter(|_| !has_header).unwrap_or(0));
        let mut comments = Vec::new();
        for row in body.filter(|&row| self.is_marked(row)) {
            let (line, cells) = (self.line(row), self.filled_width(row));
            let is_spaced = line.text.trim_start_matches(['#', '%', '/']).starts_with(' ');
            let is_row = if self.separator == SPACES {
                !is_spaced && cells == width && !self.cell(plain.unwrap_or(row), 0).is_number()
            } else {
                (2..=width).contains(&cells) && (!is_spaced || self.row(row).any(Span::is_number))
            };
            match self.text.options().has_comments.or(plain.is_none().then_some(false)) {
                _ if !is_row => {}
                Some(false) => continue,
                Some(true) => self.text.ignore(line.text),
                None => return Err(line.error(COMMENT_OR_DATA)),
            }
            self.text.push(&mut comments, row)?;
        }
        self.remove_rows(&comments);
        Ok(())
    }

    /// Without a header, a title is a row of words that the rows below do not have, and of another width.
    fn starts_with_title(&self) -> bool {
        let below = 1..self.height().min(SAMPLE);
        let (usual, rows) = commonest(below.clone().map(|row| self.filled_width(row)));
        if usual == 0 || self.is_numbers(0) || self.has_row_names() {
            return false;
        }
        let kinds = |row| self.row(row).map(Span::is_number);
        let starts_as_a_row = kinds(1).any(|it| it) && kinds(0).take(usual).eq(kinds(1));
        let is_unlike = match self.row(0).filter(|cell| !cell.is_empty()).count() {
            cells if self.separator == SPACES => cells != usual && !starts_as_a_row,
            1 => usual > 1,
            _ => self.written_width(0) < usual && 2 * rows > below.len(),
        };
        let words = || self.row(0).filter(|cell| !cell.is_number() && !cell.is_blank());
        let others = HashSet::<_>::from_iter(below.flat_map(|row| self.row(row)).map(|it| it.text));
        is_unlike && words().next().is_some() && !words().any(|word| others.contains(word.text))
    }
}

const COMMENT_OR_DATA: &str =
    "this row may be a comment or data; give --comments yes to leave it out, or --comments no";
