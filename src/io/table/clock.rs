//! The times of a table: the units that their headings name, and times of day such as `08:30`.

use super::Table;
use crate::error::{Cause, Error};
use crate::io::text::{Decimal, Span, is_spelled, mentions, words_of};
use crate::model::Cost;

/// Each unit's seconds, and its spellings in a heading.
const UNITS: [(Cost, &str); 5] = [
    (1, "seconds second secs sec s"),
    (60, "minutes minute mins min"),
    (3600, "hours hour hrs hr h"),
    (86_400, "days day"),
    (604_800, "weeks week"),
];
/// Times this, any number of seconds is a decimal in every unit.
const PARTS: Cost = 189;

/// Reads times in the one unit that the headings name.
pub(crate) struct Clock {
    /// In seconds.
    unit: Cost,
    /// Times come multiplied by this, so that `0:20` is a decimal in hours.
    pub parts: Cost,
}

impl Clock {
    /// `moments` are the columns that say when, and `durations` those that say how long.
    pub fn of(table: &Table<'_>, moments: &[usize], durations: &[usize]) -> Result<Self, Error> {
        let columns = || durations.iter().chain(moments).map(|&it| (it, table.header[it]));
        let unit = columns().find_map(|(_, heading)| unit_of(heading));
        let mut clock = Self { unit: unit.unwrap_or(1), parts: 1 };
        let bracketed = columns().find_map(|(_, heading)| in_brackets(heading));
        let has_clock =
            moments.iter().any(|&it| table.column(it).any(|it| seconds_in(it).is_some()));
        for (column, heading) in columns() {
            let is_other_unit = unit_of(heading).is_some_and(|own| Some(own) != unit)
                || in_brackets(heading).is_some_and(|own| Some(&own) != bracketed.as_ref());
            let is_bare_hour =
                |cell: Span<'_>| cell.approximate().is_some_and(|it| it > 0.0 && it <= 24.0);
            let time = table.column(column).find(|&cell| seconds_in(cell).is_some());
            // In a column of minutes, `1:30` is as likely a minute and a half.
            let is_short =
                durations.contains(&column) && unit_of(heading).is_some_and(|it| it <= 60);
            let (cause, stated_unit) = match time {
                _ if is_other_unit => {
                    ("is in another unit than the other times; convert it. If it is not", "")
                }
                _ if heading.has_stated_role() && time.is_none() => continue,
                _ if has_clock
                    && unit.is_some_and(|unit| unit != 3600)
                    && moments.contains(&column)
                    && !heading.has_stated_role()
                    && table.column(column).any(is_bare_hour) =>
                {
                    ("may have an hour without its minutes; write it as 12:00. If it has not", "")
                }
                _ if heading.text.contains(['$', '\u{20ac}'])
                    || mentions(heading.text, "eur usd") =>
                {
                    ("is a price. If it is a time", "")
                }
                None if table.column(column).any(is_packed) => (
                    "may hold times such as 08:30 or dates; convert them. If those are numbers",
                    "",
                ),
                Some(time) if is_short && time.text.matches(':').count() == 1 => {
                    return Err(time.error(format!("{time} has two readings; write it as h:mm:ss")));
                }
                Some(_) if unit.is_none() => {
                    ("has hours and minutes, and no heading names a unit. For minutes", " (min)")
                }
                _ => {
                    let is_exact = |it| seconds_in(it).is_none() || clock.read(it).is_ok();
                    clock.parts =
                        if table.column(column).all(is_exact) { clock.parts } else { PARTS };
                    time.inspect(|_| table.text.note("the clock starts at 00:00"));
                    continue;
                }
            };
            let (role, argument) = (table.roles[column].unwrap_or_default(), heading.as_argument());
            let flag = format!("--column '{role}{stated_unit}'={argument}");
            return Err(heading.error(format!("the column {heading} {cause}, give {flag}")));
        }
        Ok(clock)
    }

    /// Refuses a time of day that `closes` a row's window at midnight, or before it `opens`.
    pub fn check_midnight(
        table: &Table<'_>,
        opens: Option<usize>,
        closes: &[usize],
    ) -> Result<(), Error> {
        for row in table.all_rows() {
            let start =
                opens.and_then(|opens| seconds_in(table.cell(row, opens))).unwrap_or(0).max(1);
            let mut ends = closes.iter().map(|&column| table.cell(row, column));
            if let Some(end) = ends.find(|&end| seconds_in(end).is_some_and(|end| end < start)) {
                return Err(end.error(format!(
                    "{end} may be on the next day; write that as 24:00, 25:00 and so on"
                )));
            }
        }
        Ok(())
    }

    pub fn read(&self, cell: Span<'_>) -> Result<Decimal, Error> {
        let (time, divisor) = match seconds_in(cell) {
            Some(seconds) => (Decimal::whole(seconds), self.unit),
            None => (cell.decimal()?, 1),
        };
        let converted = time.times(Decimal::whole(self.parts), divisor);
        converted
            .ok_or_else(|| cell.error(Cause::overflow(format!("in parts of its unit, {cell}"))))
    }

    /// As [`Self::read`], for a time that may not be negative.
    pub fn amount(&self, cell: Span<'_>) -> Result<Decimal, Error> {
        cell.not_negative(self.read(cell)?, "a time")
    }
}

/// A first word `min` means the least, and a first letter is a symbol. `mm:ss` counts minutes first.
fn unit_of(heading: Span<'_>) -> Option<Cost> {
    let words = words_of(&heading.heading().replace("h:mm", "").replace("mm:ss", "min"));
    let named = words.iter().enumerate().filter(|(place, word)| *place > 0 || word.len() > 3);
    named
        .filter_map(|word| UNITS.iter().find(|unit| is_spelled(word.1, unit.1)))
        .map(|it| it.0)
        .next()
}

/// The word in a heading's brackets, as the seconds of its unit if that is known.
fn in_brackets(heading: Span<'_>) -> Option<Result<Cost, String>> {
    let inner = heading.heading().strip_suffix([')', ']'])?.rsplit_once(['(', '['])?.1;
    let is_word = inner.chars().all(char::is_alphabetic);
    is_word.then(|| unit_of(heading).ok_or(inner.to_lowercase()))
}

/// `8:30`, `08:30:15` or `8:30 PM`.
fn seconds_in(cell: Span<'_>) -> Option<Cost> {
    let (hours, rest) = cell.text.split_once(':')?;
    let figures = rest.trim_end_matches(|c: char| !c.is_ascii_digit());
    let (minutes, seconds) = figures.split_once(':').unwrap_or((figures, "00"));
    let sixtieths = |part: &str| part.parse::<u8>().ok().filter(|&it| part.len() == 2 && it < 60);
    let hours = match (hours.parse::<u16>().ok()?, &*rest[figures.len()..].trim().to_lowercase()) {
        (hours, "") => hours,
        (hours @ 1..=12, "am") => hours % 12,
        (hours @ 1..=12, "pm") => hours % 12 + 12,
        _ => return None,
    };
    let [minutes, seconds] = [sixtieths(minutes)?, sixtieths(seconds)?].map(Cost::from);
    Some(3600 * Cost::from(hours) + 60 * minutes + seconds)
}

/// Whether a number is written as `0830` or `20250301` is.
fn is_packed(cell: Span<'_>) -> bool {
    let is_date =
        |it: u32| (2000..2100).contains(&(it / 10_000)) && (101..=1231).contains(&(it % 10_000));
    cell.text
        .parse()
        .is_ok_and(|it| cell.text.len() == 4 && cell.text.starts_with('0') || is_date(it))
}
