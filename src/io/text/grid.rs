//! Files of bare numbers, parted by white space, commas or semicolons.

use super::{DecimalMark, Notation, Span, Text};
use crate::error::Error;

/// The rows of numbers below a file's title, if it has one.
#[derive(Clone, Copy)]
pub(crate) struct Grid<'a> {
    text: &'a Text,
    is_separator: fn(char) -> bool,
}

impl<'a> Grid<'a> {
    pub fn new(text: &'a Text) -> Self {
        let spaced = Self { text, is_separator: is_gap };
        // A comma belongs to a number only if something else parts the numbers.
        let has_inner_comma = |line: Span| {
            let mut words = spaced.cells(line);
            words.clone().nth(1).is_some()
                && words.clone().all(Span::is_number)
                && words.any(|word| word.text.trim_matches(',').contains(','))
                && !line.text.contains(", ")
        };
        let keeps_commas = text.content().contains(',')
            && (text.stated_mark == Some(DecimalMark::Comma)
                || spaced.rows().any(|line| has_inner_comma(line) || has_quoted_comma(line)));
        let grid = Self { text, is_separator: if keeps_commas { is_gap } else { is_gap_or_comma } };
        let has_semicolons = grid.rows().any(|line| line.text.contains(';'));
        let usual = if has_semicolons { Notation::CONTINENTAL } else { Notation::PLAIN };
        text.infer_notation(grid.numbers(), usual);
        grid
    }

    pub fn rows(self) -> impl Iterator<Item = Span<'a>> + Clone {
        let without_remark = |line: Span<'a>| line.part(line.text.split('#').next().unwrap_or(""));
        (self.text.data_lines().map(without_remark))
            .skip_while(|&line| is_title(line))
            .filter(move |&line| self.cells(line).next().is_some())
    }

    pub fn cells(self, row: Span<'a>) -> impl Iterator<Item = Span<'a>> + Clone {
        (row.split(self.is_separator))
            .map(|cell| cell.part(cell.text.trim_matches(',')))
            .filter(|cell| !cell.is_empty())
    }

    pub fn width(self, row: Span<'a>) -> usize {
        self.cells(row).count()
    }

    pub fn numbers(self) -> impl Iterator<Item = Span<'a>> + Clone {
        self.rows().flat_map(move |row| self.cells(row))
    }

    /// The first number, as the count of the `things` that the rest describes.
    pub fn leading_count(self, things: &str, limit: usize) -> Result<usize, Error> {
        let first = self.numbers().next().ok_or_else(|| self.text.error("found no numbers"))?;
        self.ignore_titles();
        first.count(things, limit)
    }

    pub fn ignore_titles(self) {
        let titles = self.text.data_lines().take_while(|&line| is_title(line));
        titles.for_each(|title| self.text.ignore(title.text));
    }

    /// Whether a positive whole number stands alone in the first row.
    pub fn starts_with_count(self) -> bool {
        let count = |row: Span<'_>| row.part(row.text.trim_end_matches([',', ';'])).as_count();
        self.rows().next().and_then(count).is_some_and(|count| count > 0)
    }

    /// The row, the column and the cell of each number of a matrix of this side, after the first number.
    pub fn square(self, side: usize) -> impl Iterator<Item = (usize, usize, Span<'a>)> + Clone {
        let cells = self.numbers().skip(1).take(side * side).enumerate();
        cells.map(move |(place, cell)| (place / side, place % side, cell))
    }

    /// Checks that a square matrix, and nothing else, follows the first `skipped` numbers.
    pub fn expect_square(self, skipped: usize, side: usize) -> Result<(), Error> {
        let mut seen = 0;
        let rows = self.rows().skip_while(move |&row| {
            seen += self.width(row);
            seen <= skipped
        });
        let (found, wanted) = (self.numbers().count().saturating_sub(skipped), side * side);
        // Where the file has a line for each row, the odd line can be named.
        let (lines, mut odd) = (rows.clone().count(), rows.filter(|&row| self.width(row) != side));
        if let Some(row) = odd.next()
            && (lines == side || (found != wanted && 2 * odd.count() < lines))
        {
            let width = self.width(row);
            return Err(row.error(format!("this row has {width} numbers, but n is {side}")));
        }
        let cause = format!("n is {side}, so {wanted} weights should follow, but {found} do");
        match self.numbers().take(skipped + wanted + 1).last() {
            Some(last) if found != wanted => Err(last.error(cause)),
            _ => Ok(()),
        }
    }
}

fn is_gap(c: char) -> bool {
    c.is_whitespace() || c == ';' || c == '"'
}

fn is_gap_or_comma(c: char) -> bool {
    is_gap(c) || c == ','
}

fn has_quoted_comma(line: Span) -> bool {
    let mut quoted = line.text.split('"').skip(1).step_by(2);
    quoted.any(|cell| cell.contains(',') && line.part(cell).is_number())
}

/// Mostly words. A row of numbers with a typo is not a title, so that it is reported, not skipped.
fn is_title(line: Span) -> bool {
    let words = line.split(is_gap_or_comma);
    let numeric =
        |word: Span| word.text.starts_with(|c: char| c.is_ascii_digit()) || word.is_number();
    let (all, numbers) = (words.clone().count(), words.clone().filter(|&w| numeric(w)).count());
    2 * numbers < all || (2 * numbers == all && !words.take(1).any(numeric))
}
