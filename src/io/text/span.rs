//! A piece of a text that knows where it stands, so that it can be blamed.

use std::borrow::Cow;
use std::fmt;

use super::decimal::{Decimal, Scaled, Unreadable};
use super::excerpt::excerpt;
use super::notation::{Notation, is_number};
use super::{Text, is_comment};
use crate::error::{Cause, Error};

/// What stands in a cell whose value a workbook does not hold. Each reads as a spreadsheet's error.
pub(super) const UNCOMPUTED: &str = "#FORMULA!";
pub(super) const MERGED: &str = "#MERGED!";

/// A line, a word or a cell, without the white space around it.
#[derive(Clone, Copy)]
pub(crate) struct Span<'a> {
    pub(super) source: &'a Text,
    pub line: usize,
    pub text: &'a str,
}

/// The items' names, where the file has them.
pub(crate) type Names = Option<Vec<String>>;

impl Text {
    pub fn all_lines(&self) -> impl Iterator<Item = Span<'_>> + Clone {
        self.content.split('\n').zip(1..).map(|(text, line)| self.span(line, text))
    }

    /// The lines that hold something: not blank, not a row of empty cells, not a Markdown fence.
    pub fn lines(&self) -> impl Iterator<Item = Span<'_>> + Clone {
        self.all_lines()
            .filter(|line| !line.text.starts_with("```"))
            .filter(|line| !line.text.chars().all(|c| c.is_whitespace() || c == ',' || c == ';'))
    }

    /// The lines that are not comments either.
    pub fn data_lines(&self) -> impl Iterator<Item = Span<'_>> + Clone {
        self.lines().filter(|line| !is_comment(line.text))
    }

    /// A piece of the text that starts in this line.
    pub fn span<'a>(&'a self, line: usize, text: &'a str) -> Span<'a> {
        Span { source: self, line, text: text.trim() }
    }

    /// The place of the byte at `offset`.
    pub fn span_at(&self, offset: usize) -> Span<'_> {
        self.span(1 + self.content.bytes().take(offset).filter(|&byte| byte == b'\n').count(), "")
    }

    /// Decides how `1,234` and `1.234` are read from here on, from all of the file's `numbers`.
    pub fn infer_notation<'a>(&self, numbers: impl Iterator<Item = Span<'a>>, usual: Notation) {
        if self.stated_mark.is_none() && self.content.contains([',', '.']) {
            self.notation.set(Notation::infer(numbers.map(|number| number.text), usual));
        }
    }
}

impl<'a> Span<'a> {
    pub fn error(self, cause: impl Into<Cause>) -> Error {
        Error::input(&self.source.name, Some(self.line), cause)
    }

    /// Another piece of the same line.
    pub fn part(self, text: &'a str) -> Self {
        Self { text: text.trim(), ..self }
    }

    pub fn is_empty(self) -> bool {
        self.text.is_empty()
    }

    /// Whether a cell is empty, or says so as people, pandas, R, SAS and databases do.
    pub fn is_blank(self) -> bool {
        const MARKS: [&str; 12] = [
            "na", "n/a", "n.a.", "<na>", "nan", "nat", "null", "\\n", ".", "nil", "none", "(none)",
        ];
        // `Nat` and `Nan` are names.
        let is_mark = |mark: &&str| mark.eq_ignore_ascii_case(self.text);
        self.text.chars().all(|c| matches!(c, '-' | '\u{2013}' | '\u{2014}'))
            || MARKS.iter().any(is_mark) && !["Nat", "Nan", "nat"].contains(&self.text)
    }

    /// Whether a cell says that its value is not known, as a spreadsheet's error does in any language.
    pub fn is_unknown(self) -> bool {
        let is_error = |code: &str| {
            let is_short = code.len() <= 3 && code.starts_with(['N', 'I']) && code.len() > 1;
            code.contains(char::is_uppercase)
                && !code.contains(char::is_lowercase)
                && (is_short || code.ends_with(['!', '?']))
        };
        ["?", "*"].contains(&self.text)
            || self.text.strip_prefix('#').is_some_and(is_error)
            || self.text.strip_prefix("Err:").is_some_and(|code| code.parse::<u16>().is_ok())
    }

    /// The piece of the text that starts `breaks` lines further down.
    pub fn further(self, breaks: usize, text: &'a str) -> Self {
        Self { line: self.line + breaks, text, ..self }
    }

    pub fn split(self, is_separator: fn(char) -> bool) -> impl Iterator<Item = Self> + Clone {
        self.text.split(is_separator).map(move |text| self.part(text)).filter(|s| !s.is_empty())
    }

    pub fn words(self) -> impl Iterator<Item = Self> + Clone {
        self.split(char::is_whitespace)
    }

    /// Exactly `N` words; `form` shows the user what they should be.
    pub fn exactly<const N: usize>(self, form: &str) -> Result<[Self; N], Error> {
        self.expect(self.words(), form)
    }

    /// Exactly `N` parts of this line.
    pub fn expect<const N: usize>(
        self,
        mut parts: impl Iterator<Item = Self>,
        form: &str,
    ) -> Result<[Self; N], Error> {
        let mismatch = || self.error(format!("expected `{form}`, found {self}"));
        let mut found = [self; N];
        for slot in &mut found {
            *slot = parts.next().ok_or_else(mismatch)?;
        }
        if parts.next().is_some() { Err(mismatch()) } else { Ok(found) }
    }

    pub fn is_number(self) -> bool {
        is_number(self.text)
    }

    pub fn decimal(self) -> Result<Decimal, Error> {
        self.read(|number| self.source.round(number))
    }

    /// The number whatever the precision.
    pub fn unrounded(self) -> Result<Decimal, Error> {
        self.read(Decimal::parse)
    }

    /// The nearest double, for judging a cell.
    pub fn approximate(self) -> Option<f64> {
        let parse = |number: &str| match Decimal::parse(number) {
            Err(Unreadable::OutOfRange) => number.parse().map_err(|_| Unreadable::OutOfRange),
            exact => exact.map(Decimal::as_f64),
        };
        self.source.notation.get().read_with(self.text, parse).ok()
    }

    fn read(self, parse: impl Fn(&str) -> Result<Decimal, Unreadable>) -> Result<Decimal, Error> {
        self.source.notation.get().read_with(self.text, parse).map_err(|fault| {
            self.error(match fault {
                Unreadable::Malformed if self.is_empty() => "a number is missing".into(),
                Unreadable::Malformed => format!("{self} is not a number{}", self.remedy()),
                Unreadable::OutOfRange => {
                    return self
                        .error(Cause::overflow(format!("{self} has more than 18 digits, which")));
                }
                Unreadable::Ambiguous => format!(
                    "the mark in {self} may be a decimal one or may group thousands; give \
                     --decimal point or --decimal comma"
                ),
            })
        })
    }

    /// What to do about a cell that is no number.
    fn remedy(self) -> &'static str {
        let figures =
            self.text.split(['-', '/', '.']).filter(|it| it.starts_with(char::is_numeric));
        match self.text {
            UNCOMPUTED => ": its formula was never computed; open and save the workbook",
            MERGED => ": it is merged with the cell to its left; unmerge them",
            _ if figures.count() > 2 => {
                "; convert a date to the time since the start, in the unit of the other times"
            }
            text if text.contains(char::is_numeric) => "; write it without a unit or a symbol",
            _ => "",
        }
    }

    /// A number that need not be exact, with any number of digits.
    pub fn real(self) -> Result<f64, Error> {
        match (self.decimal(), self.text.parse::<f64>()) {
            (Ok(exact), _) => Ok(exact.to_string().parse().unwrap_or_default()),
            (_, Ok(real)) if real.abs() < 1e15 && self.text.len() > 12 => Ok(real),
            (Err(error), _) => Err(error),
        }
    }

    /// A number that is not negative; `what` names it.
    pub fn amount(self, what: &str) -> Result<Decimal, Error> {
        self.not_negative(self.decimal()?, what)
    }

    /// The `number` that was read from this cell, unless it is negative.
    pub fn not_negative(self, number: Decimal, what: &str) -> Result<Decimal, Error> {
        if number.is_negative() {
            return Err(self.error(format!("{what} is negative: {self}")));
        }
        Ok(number)
    }

    pub fn push_to(self, numbers: &mut Scaled) -> Result<(), Error> {
        numbers.push(self.decimal()?).map_err(|cause| self.error(cause))
    }

    /// The value, if this is a whole number that is not negative.
    pub fn as_count(self) -> Option<usize> {
        self.text.parse().ok().or_else(|| {
            self.source.notation.get().read(self.text).ok()?.as_whole()?.try_into().ok()
        })
    }

    /// The value of a label that is a whole number as programs write one: `7`, `07`, `7.0` or `7e+00`.
    pub fn as_serial(self) -> Option<usize> {
        let is_double = || self.text.ends_with(".0") || self.text.contains('+');
        let of_double = || Decimal::parse(self.text).ok()?.as_whole()?.try_into().ok();
        self.text.parse().ok().or_else(|| is_double().then(of_double)?)
    }

    /// The label that pandas and R mean by `7.0` or `7e+00`, unless labels are exact.
    pub fn as_whole_double(self) -> Option<String> {
        let is_double = self.text.contains(['.', '+']) && !self.source.options.has_exact_labels;
        is_double.then(|| self.as_serial().map(|number| number.to_string()))?
    }

    /// How many `things` there are, at most `limit`.
    pub fn count(self, things: &str, limit: usize) -> Result<usize, Error> {
        match self.as_count() {
            Some(count) if count <= limit => Ok(count),
            Some(count) => {
                Err(self.error(format!("{count} {things} are too many: the limit is {limit}")))
            }
            None => Err(self.error(format!("expected the number of {things}, found {self}"))),
        }
    }

    /// The index from 0 of one of `count` things that the file numbers from `first`.
    pub fn index(self, thing: &str, first: usize, count: usize) -> Result<usize, Error> {
        let number = self.as_count();
        number.and_then(|n| n.checked_sub(first)).filter(|&index| index < count).ok_or_else(|| {
            self.error(match number {
                Some(number) => format!(
                    "there is no {thing} {number}: the file has {count}, numbered from {first}"
                ),
                None => format!("expected the number of a {thing}, found {self}"),
            })
        })
    }

    /// The text as an item's name, on one line.
    pub fn name(self) -> Result<String, Error> {
        self.check_length()?;
        self.source.charge(self.text.len() + STRING_BYTES)?;
        Ok(self.spelling().into_owned())
    }

    pub fn check_length(self) -> Result<(), Error> {
        if self.text.len() > MAX_NAME_BYTES {
            return Err(self.error(format!("the name {self} is over {MAX_NAME_BYTES} bytes long")));
        }
        Ok(())
    }

    /// The text without doubled quotes, and with a plain space for any other blank.
    pub fn spelling(self) -> Cow<'a, str> {
        if self.text.contains(|c| c == '"' || c != ' ' && is_space(c)) {
            Cow::Owned(on_one_line(&self.text.replace("\"\"", "\"")))
        } else {
            Cow::Borrowed(self.text)
        }
    }
}

/// A character that a name holds as a space.
fn is_space(c: char) -> bool {
    c.is_whitespace() || c.is_control()
}

pub(crate) fn on_one_line(name: &str) -> String {
    name.replace(is_space, " ")
}

/// The names, unless they are just the items' positions from 1.
pub(crate) fn unless_positions(names: Vec<String>) -> Names {
    names.iter().zip(1..).any(|(name, position)| name.parse() != Ok(position)).then_some(names)
}

pub(super) const MAX_NAME_BYTES: usize = 1000;
/// What a string takes besides its text, with the allocator's share.
pub(crate) const STRING_BYTES: usize = 56;

impl fmt::Display for Span<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&excerpt(self.text))
    }
}

/// Whether the cells count from 0 or from 1.
pub(crate) fn counts_up<'a>(cells: impl Iterator<Item = Span<'a>> + Clone) -> bool {
    (0..2).any(|first| {
        cells.clone().zip(first..).all(|(cell, number)| cell.as_count() == Some(number))
    })
}
