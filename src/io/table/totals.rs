//! Rows and columns that sum up the others, and are no items.
//!
//! One is left out if its label and its sums both say so. With one of those signs alone, the user is asked.

use crate::error::Error;
use crate::io::text::{Span, Text, is_spelled, keyword, mentions};

/// A label that is one of these is a sign by itself.
const SUMMARIES: &str = "total totals sum grandtotal subtotal* totaltime cycletime takt takttime \
    average mean median maximum minimum stdev stddev overall consensus finalrank*";
/// A label with one of these words is that of a total if the sums agree.
const TOTALS: &str = "total* totaal* subtotal* sum sums summa summe* suma soma somme somma gesamt* \
    insgesamt all overall combined margin* content σ razem toplam celkem итого всего 合計 合计 总计";
/// Words that may label a figure about the items, and may as well name one.
const FIGURES: &str = "max min avg average mean longest shortest";

/// The rows of a table, or its columns.
pub(crate) struct Lines<'f, 'a> {
    pub count: usize,
    pub label: &'f dyn Fn(usize) -> Option<Span<'a>>,
    /// How many numbers a line has, and the cell of each.
    pub amounts: usize,
    pub cell: &'f dyn Fn(usize, usize) -> Span<'a>,
    /// Whether a line has a precedence, which no summary has.
    pub is_related: &'f dyn Fn(usize) -> bool,
    /// So many lines at the end may be summaries whatever their labels.
    pub foot: usize,
    /// Whether sums and maxima are signs by themselves. Among the corners of a square they are none.
    pub is_additive: bool,
}

impl Lines<'_, '_> {
    /// The lines to leave out, in ascending order.
    pub fn summaries(&self, text: &Text) -> Result<Vec<usize>, Error> {
        let stated = text.options().has_totals;
        let (mut items, mut summaries) = (Vec::new(), Vec::new());
        // Where the items since the last summary start, and whether that one has closed the table.
        let (mut section, mut is_closed) = (0, false);
        for line in (0..self.count).filter(|_| stated != Some(false) && self.amounts > 0) {
            let name = (self.label)(line).unwrap_or((self.cell)(line, 0));
            let is_foot = line + self.foot >= self.count;
            let is_summary = is_spelled(&keyword(name.text), SUMMARIES);
            // A total may also stand above its items.
            let below = Vec::from_iter((1..self.count).take_while(|_| line == 0));
            let parts = [&items[section..], &items[..], &below[..]];
            let is_total = (mentions(name.text, TOTALS) || name.text == "\u{2211}")
                && parts.iter().any(|part| self.sums_up(line, part, is_summary));
            let has_figures = || parts[..2].iter().any(|part| self.has_figures(line, part));
            let is_doubtful =
                is_summary || (is_foot || name.is_blank()) && (is_closed || has_figures());
            let shown = if name.is_empty() { "the row or column".into() } else { name.to_string() };
            if !is_total && !is_doubtful || (self.is_related)(line) {
                items.push(line);
                continue;
            } else if !is_total && stated.is_none() {
                return Err(name.error(format!(
                    "{shown} may be a total or another summary, and no item; give --totals yes to leave \
                     it out, or --totals no"
                )));
            }
            text.ignore(shown.trim_matches('`'));
            text.warn(format!("{shown} in line {} sums up the others, and is left out", name.line));
            is_closed |= is_foot && line > 0 && section == 0 && !mentions(name.text, "sub*");
            section = items.len();
            summaries.push(line);
        }
        Ok(summaries)
    }

    /// A line's numbers, each with those of the `others` in the same place.
    fn compared(&self, line: usize, others: &[usize]) -> impl Iterator<Item = (f64, Vec<f64>)> {
        (0..self.amounts).filter_map(move |amount| {
            let number = |line: &usize| (self.cell)(*line, amount).approximate();
            Some((number(&line)?, others.iter().filter_map(number).collect()))
        })
    }

    /// A word such as `all` may be part of a name, so all its numbers must agree. For `Total` one will do.
    fn sums_up(&self, line: usize, others: &[usize], is_plain: bool) -> bool {
        let mut agree = self.compared(line, others).map(|it| is_shown_as(it.0, it.1.iter().sum()));
        let is_first_equal = others.len() > usize::from(!is_plain) && agree.next() == Some(true);
        is_first_equal && (is_plain || agree.all(|is_equal| is_equal))
    }

    /// Whether each number of a line is the sum, the mean or the maximum of the `others`, beyond chance.
    fn has_figures(&self, line: usize, others: &[usize]) -> bool {
        let shape = |line: usize| (self.label)(line).map(shape);
        let is_series =
            others.len() > 1 && others.windows(2).all(|it| shape(it[0]) == shape(it[1]));
        let goes_on = is_series && shape(others[0]) == shape(line);
        let is_odd = is_series && !goes_on
            || (self.label)(line).is_some_and(|it| it.is_blank() || mentions(it.text, FIGURES));
        let is_last = line + 1 == self.count;
        let (mut agreements, mut is_rare) = (0, false);
        for (value, numbers) in self.compared(line, others).take_while(|_| others.len() > 1) {
            let sum = numbers.iter().sum::<f64>();
            let is_mean = is_shown_as(value, sum / numbers.len() as f64);
            let is_most = numbers.contains(&value) && numbers.iter().all(|&it| it <= value);
            let is_least = numbers.contains(&value) && numbers.iter().all(|&it| it >= value);
            if !is_mean && !is_odd && !self.is_additive {
                return false;
            } else if is_shown_as(value, sum) {
                agreements += usize::from(value != 0.0);
                // One item is often as large as two others, and seldom as three or four.
                is_rare |= value != 0.0 && others.len() + usize::from(is_last) > 3;
            } else if is_mean || is_most || is_least && is_odd {
                agreements += usize::from(!(is_most && is_least) && (is_last || is_odd));
                is_rare |= value.fract() != 0.0 && numbers.iter().all(|it| it.fract() == 0.0);
            } else {
                return false;
            }
        }
        // Any one sign may come by chance, and a label that goes on as the others do speaks against.
        let signs = agreements + usize::from(is_rare) + usize::from(is_odd && agreements > 0);
        signs >= 2 + usize::from(goes_on)
    }
}

/// What the labels of a series share, such as `A` and `B`, or `Task 7` and `Task 8`.
fn shape(label: Span<'_>) -> &str {
    match label.text.trim_end_matches(char::is_numeric) {
        _ if label.is_blank() => "-",
        stem if stem.chars().count() == 1 => "a",
        stem => stem,
    }
}

/// Whether a figure is `shown` exactly, or rounded to the decimals that it has, if it has any.
fn is_shown_as(shown: f64, figure: f64) -> bool {
    let decimals = shown.to_string().split_once('.').map_or(9, |parts| parts.1.len().min(9));
    (shown - figure).abs() <= 0.5001 / 10f64.powi(decimals as i32) + 1e-12 * figure.abs()
}
