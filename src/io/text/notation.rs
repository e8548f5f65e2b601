//! Numbers as people write them: with decimal commas, and with marks between the thousands.
//!
//! `2,5` and `1.234,5` can mean one thing only. `1,234` and `1.234` can mean two, and are read as
//! the file's other numbers or `--decimal` suggest, or else refused.

use super::decimal::{Decimal, Unreadable};

/// The character between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// The decimal mark to assume for `1.234` and for `1,234`, where one can be assumed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Notation {
    with_point: Option<DecimalMark>,
    with_comma: Option<DecimalMark>,
}

/// What a number's own shape says about its decimal mark.
enum Shape {
    Certain(DecimalMark),
    /// One mark, with three digits behind it.
    Doubtful(DecimalMark),
    Unmarked,
}

impl Notation {
    /// Where nothing suggests otherwise, a point is a decimal point.
    pub const PLAIN: Self = Self { with_point: Some(DecimalMark::Point), with_comma: None };

    pub fn of(mark: DecimalMark) -> Self {
        Self { with_point: Some(mark), with_comma: Some(mark) }
    }

    /// For a file that may well have points between its thousands.
    pub const CONTINENTAL: Self = Self { with_point: None, with_comma: Some(DecimalMark::Comma) };
    pub const OPEN: Self = Self { with_point: None, with_comma: None };

    /// `usual` holds if no number shows its decimal mark.
    pub fn infer<'a>(numbers: impl Iterator<Item = &'a str>, usual: Self) -> Self {
        let (mut points, mut commas) = (false, false);
        for number in numbers {
            match shape(number) {
                Shape::Certain(_) if !is_number(number) => {}
                Shape::Certain(DecimalMark::Point) => points = true,
                Shape::Certain(DecimalMark::Comma) => commas = true,
                _ => {}
            }
        }
        match (points, commas) {
            (true, true) => Self::OPEN,
            (true, false) => Self::of(DecimalMark::Point),
            (false, true) => Self::of(DecimalMark::Comma),
            (false, false) => usual,
        }
    }

    pub(super) fn read(self, number: &str) -> Result<Decimal, Unreadable> {
        self.read_with(number, Decimal::parse)
    }

    /// `parse` gets the number as programs write it.
    pub(super) fn read_with<T>(
        self,
        number: &str,
        parse: impl Fn(&str) -> Result<T, Unreadable>,
    ) -> Result<T, Unreadable> {
        let mark = match shape(number) {
            Shape::Unmarked if !number.contains(is_group_space) => return parse(number),
            Shape::Unmarked => Some(DecimalMark::Point),
            Shape::Certain(mark) => Some(mark),
            Shape::Doubtful(DecimalMark::Point) => self.with_point,
            Shape::Doubtful(DecimalMark::Comma) => self.with_comma,
        };
        let (decimal, grouping) = match mark.ok_or(Unreadable::Ambiguous)? {
            DecimalMark::Point => ('.', ','),
            DecimalMark::Comma => (',', '.'),
        };
        let is_grouping = |c| c == grouping || is_group_space(c);
        let whole = number.split(decimal).next().unwrap_or(number);
        if decimal == '.' && !whole.contains(is_grouping) {
            return parse(number);
        }
        if number.len() > 100 || (whole.contains(is_grouping) && !is_grouped(whole, is_grouping)) {
            return Err(Unreadable::Malformed);
        }
        let fraction = number[whole.len()..].replacen(decimal, ".", 1);
        parse(&(whole.replace(is_grouping, "") + &fraction))
    }
}

/// Whether the text is a number in some notation, of whatever size.
pub(super) fn is_number(text: &str) -> bool {
    Notation::PLAIN.read(text) != Err(Unreadable::Malformed)
}

fn shape(number: &str) -> Shape {
    let is_mark = |c| c == '.' || c == ',';
    let Some(last) = number.rfind(is_mark) else { return Shape::Unmarked };
    let (mark, other) = match number.as_bytes()[last] {
        b'.' => (DecimalMark::Point, DecimalMark::Comma),
        _ => (DecimalMark::Comma, DecimalMark::Point),
    };
    if number[..last].contains(&number[last..=last]) {
        Shape::Certain(other)
    } else if !number[..last].contains(is_mark) && is_grouped(number, is_mark) {
        Shape::Doubtful(mark)
    } else {
        Shape::Certain(mark)
    }
}

/// One to three digits without a leading zero, then groups of three.
fn is_grouped(whole: &str, is_separator: impl Fn(char) -> bool) -> bool {
    let mut groups = whole.trim_start_matches(['-', '+', '\u{2212}']).split(is_separator);
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && digits(group))
}

/// An ordinary space is not one of these: `1 200` is as likely to be two numbers.
fn is_group_space(c: char) -> bool {
    matches!(c, '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '\u{2019}')
}
