//! Rows that sum up the others, and are no items.

use crate::error::Error;
use crate::io::text::{Record, Span, Table, is_spelled, keyword, mentions};

/// A label that is one of these is never taken for an item's.
const PLAIN_TOTALS: &str = "total totals sum grandtotal subtotal totaltime cycletime takttime";
/// A label with one of these words is that of a summary if the numbers agree.
const TOTALS: &str = "total* totaal* subtotal* sum sums summa summe* suma soma somme somma gesamt* insgesamt \
                      all overall combined margin* content average mean avg σ razem toplam celkem итого всего 合計 合计 总计";
/// Words that may label a figure about the items, and may as well name one.
const FIGURES: &str = "max maximum min minimum median longest shortest count takt ct limit";
/// An item as large as all the others together is a likely chance among fewer others than this.
const FEW_ITEMS: usize = 3;

pub(crate) fn is_plain_total(label: Span<'_>) -> bool {
    is_spelled(&keyword(label.text), PLAIN_TOTALS)
}

pub(crate) fn is_total(label: Span<'_>) -> bool {
    is_plain_total(label) || mentions(label.text, TOTALS) || label.text == "\u{2211}"
}

/// Whether a cell states a sum, as far as its own decimals and those of doubles go.
pub(crate) fn agree(cell: Span<'_>, sum: f64) -> bool {
    let decimals = cell.text.rsplit_once(['.', ',']).map_or(9, |(_, digits)| digits.len().min(9));
    let slack = (1e-9 * sum.abs()).max((10f64.powi(-(decimals as i32))).min(1e-3 * sum.abs()));
    cell.approximate().is_some_and(|stated| (stated - sum).abs() <= slack)
}

/// The columns of a table of items that bear on its totals.
pub(super) struct Totals<'t, 'a> {
    pub table: &'t Table<'a>,
    /// Those that a total sums up. Every item fills the first.
    pub amounts: &'t [usize],
    /// Whether sums alone are a sign. They are none for coordinates, as the corners of a square show.
    pub trusts_sums: bool,
    pub labels: &'t [usize],
    pub relations: &'t [usize],
}

impl<'a> Totals<'_, 'a> {
    /// The rows that are items.
    pub fn leave_out(&self, rows: Vec<Record<'a>>) -> Result<Vec<Record<'a>>, Error> {
        let text = self.table.text;
        if text.has_totals() == Some(false) {
            return Ok(rows);
        }
        let is_labelled = |row: &Record<'a>, &column: &usize| !row.cell(column).is_blank();
        let mostly = |column: &&usize| {
            2 * rows.iter().filter(|row| is_labelled(row, column)).count() > rows.len()
        };
        let filled: Vec<_> = self.labels.iter().filter(mostly).collect();
        let is_marked = |row: &Record<'a>| {
            self.label_cells(row).any(is_total)
                || filled.iter().any(|column| !is_labelled(row, column))
        };
        let (plain, mut section): (Vec<_>, _) =
            (rows.iter().filter(|row| !is_marked(row)).collect(), 0);
        let (mut items, mut end): (Vec<&Record<'a>>, _) = (Vec::new(), None);
        for (index, row) in rows.iter().enumerate() {
            let is_summary = if !is_marked(row) && index + 1 < rows.len()
                || self.is_related(row, &rows) && !self.label_cells(row).any(is_plain_total)
            {
                false
            } else if is_marked(row) {
                let parts = [&items[section..], &items[..], &plain[..]];
                self.is_marked_summary(row, parts, index == 0 || index + 1 == rows.len())?
            } else {
                self.trusts_sums && self.is_bare_summary(row, &items)?
            };
            if is_summary {
                text.ignore(row.whole.text);
                text.warn(format!(
                    "line {} sums up other rows, and is left out; if it is an item, give --totals no",
                    row.whole.line
                ));
                let is_final =
                    |label: Span<'_>| is_plain_total(label) && !mentions(label.text, "sub*");
                (section, end) = (
                    items.len(),
                    Some(row).filter(|row| index > 0 && self.label_cells(row).any(is_final)),
                );
            } else {
                items.push(row);
            }
        }
        if let Some((total, stray)) =
            end.zip(items.get(section)).filter(|_| text.has_totals().is_none())
        {
            return Err(stray.whole.error(format!(
                "this row follows the total in line {}; remove it, or give --totals yes if it is an item",
                total.whole.line
            )));
        }
        for row in items.iter().rev().take(2).filter(|row| !self.is_related(row, &rows)) {
            let is_odd = |&label: &Span<'_>| is_total(label) || mentions(label.text, FIGURES);
            if let Some(label) = self.label_cells(row).find(is_odd) {
                let line = row.whole.line;
                text.warn(format!(
                    "{label} in line {line} is taken for an item; remove it if it is none"
                ));
            }
        }
        let lines: Vec<_> = items.iter().map(|row| row.whole.line).collect();
        Ok(rows.into_iter().filter(|row| lines.binary_search(&row.whole.line).is_ok()).collect())
    }

    /// Whether a row has a precedence, which no total has.
    fn is_related(&self, row: &Record<'a>, rows: &[Record<'a>]) -> bool {
        let is_listed = |label: Span<'_>| {
            let lists =
                rows.iter().flat_map(|other| self.relations.iter().map(|&it| other.cell(it)));
            lists.flat_map(|list| list.split(|c| ",;|".contains(c))).any(|it| it.text == label.text)
        };
        let lists = |&column: &usize| {
            !row.cell(column).is_blank() && !["0", "[]"].contains(&row.cell(column).text)
        };
        self.relations.iter().any(lists)
            || self.labels.iter().any(|&column| is_listed(row.cell(column)))
    }

    fn label_cells(&self, row: &Record<'a>) -> impl Iterator<Item = Span<'a>> {
        let first_two = (0..2).filter(|column| !self.relations.contains(column));
        self.labels.iter().copied().chain(first_two).map(|column| row.cell(column))
    }

    fn sum(rows: &[&Record<'a>], column: usize) -> f64 {
        rows.iter().filter_map(|row| row.cell(column).approximate()).sum()
    }

    /// For a row with a word such as `Total`, or without its label. It may sum up any of `parts`.
    fn is_marked_summary(
        &self,
        row: &Record<'a>,
        parts: [&[&Record<'a>]; 3],
        is_outer: bool,
    ) -> Result<bool, Error> {
        let is_plain = self.label_cells(row).any(is_plain_total);
        let is_mean = self.label_cells(row).any(|label| mentions(label.text, "average mean avg"));
        let sums_up = |part: &&[&Record<'a>]| {
            let divisor = if is_mean { part.len() as f64 } else { 1.0 };
            // A word such as `all` may be part of a name, so it takes more numbers that agree.
            let stated = self.amounts.iter().filter(|&&column| !row.cell(column).is_blank());
            let mut stated = stated.take(if is_plain { 1 } else { 2 }).peekable();
            part.len() > usize::from(!is_plain)
                && (stated.peek().is_some() || is_plain && !self.amounts.is_empty())
                && stated.all(|&it| agree(row.cell(it), Self::sum(part, it) / divisor))
        };
        let is_worded = self.label_cells(row).any(is_total);
        if parts.iter().any(sums_up) && (is_plain || is_outer || !is_worded || is_mean)
            || (is_plain || is_outer) && self.table.text.has_totals() == Some(true)
        {
            Ok(true)
        } else if is_plain {
            Err(row.whole.error(
                "this looks like a row of totals, but is not the sum of the others; give --totals yes to \
                 leave it out, or --totals no if it is an item",
            ))
        } else {
            Ok(false)
        }
    }

    /// For a last row that only its numbers set apart.
    fn is_bare_summary(&self, row: &Record<'a>, others: &[&Record<'a>]) -> Result<bool, Error> {
        let stated =
            Vec::from_iter(self.amounts.iter().filter(|&&column| !row.cell(column).is_blank()));
        let is_sum = |&column: &usize| {
            Self::sum(others, column) > 0.0 && agree(row.cell(column), Self::sum(others, column))
        };
        if others.len() < 2
            || stated.is_empty()
            || !stated.iter().take(2).all(|column| is_sum(column))
        {
            return Ok(false);
        }
        // `H` after `G`, or `Task 8` after `Task 7`.
        let shape = |label: Span<'_>| match label.text.trim_end_matches(char::is_numeric) {
            stem if stem.len() == 1 => "a".to_owned(),
            stem => stem.to_owned(),
        };
        let goes_on = |&column: &usize| {
            shape(row.cell(column)) == shape(others[others.len() - 1].cell(column))
        };
        let is_one_more = !self.labels.is_empty() && self.labels.iter().all(goes_on);
        let is_lacking = |&it: &usize| {
            row.cell(it).is_blank() && others.iter().all(|other| !other.cell(it).is_blank())
        };
        let is_certain =
            self.amounts.iter().any(is_lacking) || stated.len() > 1 && others.len() >= FEW_ITEMS;
        if self.table.text.has_totals() == Some(true) || is_certain && !is_one_more {
            Ok(true)
        } else if is_one_more || others.len() < FEW_ITEMS {
            self.table.text.warn(format!(
                "line {} is the sum of the rows above it, and is taken for an item; if it is none, give --totals yes",
                row.whole.line
            ));
            Ok(false)
        } else {
            Err(row.whole.error(
                "this row is the sum of those above it; give --totals yes to leave it out, or --totals no if it is an item",
            ))
        }
    }
}
