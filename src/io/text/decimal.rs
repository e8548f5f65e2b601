//! Exact decimals, and their scaling to integers.

use std::fmt;

use crate::error::Cause;
use crate::model::{COST_LIMIT, Cost, Scale};

/// The most digits after the decimal mark.
pub(crate) const MAX_PLACES: u32 = 18;
/// The places to which a number is known from before its rounding.
const FINE_PLACES: u32 = MAX_PLACES + 1;

/// `digits / 10^places`, with `digits` below [`COST_LIMIT`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Decimal {
    digits: Cost,
    places: u32,
    /// What rounding took away, in units of the last of the [`FINE_PLACES`].
    dropped: i64,
}

/// Why a piece of text is no [`Decimal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unreadable {
    Malformed,
    /// A number, but with too many digits to be held exactly.
    OutOfRange,
    /// Its mark may be a decimal one or may group thousands.
    Ambiguous,
}

impl Decimal {
    pub const ZERO: Self = Self::whole(0);
    pub const ONE: Self = Self::whole(1);

    pub const fn whole(value: Cost) -> Self {
        Self { digits: value, places: 0, dropped: 0 }
    }

    /// Reads a number as programs write it: a sign, digits with a point, an exponent.
    pub fn parse(text: &str) -> Result<Self, Unreadable> {
        let Written { sign, whole, fraction, exponent } = Written::of(text)?;
        let figures = || whole.bytes().chain(fraction.bytes());
        let zeros = figures().rev().take_while(|&byte| byte == b'0').count();
        let significant = whole.len() + fraction.len() - zeros;
        if significant == 0 {
            return Ok(Self::ZERO);
        }
        let power = i64::from(exponent) + zeros as i64 - fraction.len() as i64;
        figures()
            .take(significant)
            .try_fold(0, |sum: Cost, byte| sum.checked_mul(10)?.checked_add((byte - b'0').into()))
            .and_then(|digits| shifted(sign * digits, u32::try_from(power.max(0)).ok()?))
            .filter(|_| -power <= i64::from(MAX_PLACES))
            .map(|digits| Self { digits, places: (-power).max(0) as u32, dropped: 0 })
            .ok_or(Unreadable::OutOfRange)
    }

    /// As [`Self::parse`], to the nearest number of so many places.
    pub fn parse_rounded(text: &str, places: u32) -> Result<Self, Unreadable> {
        if let Some(exact) = Self::parse(text).ok().filter(|exact| exact.places <= places) {
            return Ok(exact);
        }
        let Written { sign, whole, fraction, exponent } = Written::of(text)?;
        let kept = whole.len() as i64 + i64::from(exponent) + i64::from(FINE_PLACES);
        let figures = whole.bytes().chain(fraction.bytes()).chain(std::iter::repeat(b'0'));
        let fine = figures
            .take(kept.max(0) as usize)
            .try_fold(0i128, |sum, byte| sum.checked_mul(10)?.checked_add((byte - b'0').into()))
            .ok_or(Unreadable::OutOfRange)?;
        let unit = 10i128.pow(FINE_PLACES - places);
        let units = fine.saturating_add(unit / 2) / unit;
        let rounded = Self::parse(&format!("{}e-{places}", i128::from(sign) * units))?;
        // Digits beyond the fine places were dropped too, if no others were.
        let dropped = Some((fine - units * unit) as i64).filter(|&it| it != 0).unwrap_or(1);
        Ok(Self { dropped: sign * dropped, ..rounded })
    }

    /// A computed number, to the nearest of so many places. It keeps them all, so as to set a scale.
    pub fn of_double(value: f64, places: u32) -> Self {
        let exact = value * 10u64.pow(places) as f64;
        let dropped = (exact - exact.round()) * 10f64.powi((FINE_PLACES - places) as i32);
        Self { digits: exact.round().min(1e18) as Cost, places, dropped: dropped as i64 }
    }

    /// `value / scale`, for a power of ten.
    pub fn at_scale(value: Cost, scale: u64) -> Self {
        Self { digits: value, places: scale.ilog10(), dropped: 0 }
    }

    /// By how much it was rounded, at most.
    pub fn change(self) -> f64 {
        let units = self.dropped.abs() + self.dropped.abs().signum();
        units as f64 / 10f64.powi(FINE_PLACES as i32)
    }

    /// The number before any rounding, times 10^19.
    pub fn unrounded(self) -> i128 {
        i128::from(self.digits) * 10i128.pow(FINE_PLACES - self.places) + i128::from(self.dropped)
    }

    /// The number times `factor / divisor`, if that is a decimal too.
    pub fn times(self, factor: Self, divisor: Cost) -> Option<Self> {
        let (mut digits, divisor) =
            (i128::from(self.digits) * i128::from(factor.digits), i128::from(divisor));
        let mut places = self.places + factor.places;
        while digits % divisor != 0 {
            (digits, places) = (digits.checked_mul(10)?, places + 1);
        }
        let dropped = self.dropped as f64 * factor.as_f64() / divisor as f64;
        let product = Self::parse(&format!("{}e-{places}", digits / divisor)).ok()?;
        (dropped.abs() < 9e18).then_some(Self { dropped: dropped as i64, ..product })
    }

    pub fn is_zero(self) -> bool {
        self.digits == 0
    }

    pub fn is_negative(self) -> bool {
        self.digits < 0
    }

    pub fn as_f64(self) -> f64 {
        self.digits as f64 / self.scale() as f64
    }

    pub fn as_whole(self) -> Option<Cost> {
        (self.places == 0).then_some(self.digits)
    }

    /// The number times `scale`, rounded down, unless that is too large for a cost.
    pub fn floor_at(self, scale: u64) -> Option<Cost> {
        let value =
            (i128::from(self.digits) * i128::from(scale)).div_euclid(10i128.pow(self.places));
        (value.abs() < i128::from(COST_LIMIT)).then_some(value as Cost)
    }

    /// The least power of ten that makes the number whole.
    pub fn scale(self) -> u64 {
        10u64.pow(self.places)
    }
}

/// The parts of a number as it is written.
struct Written<'a> {
    sign: Cost,
    whole: &'a str,
    fraction: &'a str,
    exponent: i32,
}

impl<'a> Written<'a> {
    fn of(text: &'a str) -> Result<Self, Unreadable> {
        let unsigned = text.strip_prefix(['-', '\u{2212}']);
        let sign = if unsigned.is_some() { -1 } else { 1 };
        let text = unsigned.or(text.strip_prefix('+')).unwrap_or(text);
        let (mantissa, exponent) = match text.split_once(['e', 'E', 'd', 'D']) {
            // Fortran writes `1.5D+03`, but `1d3` is a name.
            Some((mantissa, exponent))
                if text.contains(['e', 'E'])
                    || exponent.starts_with(['+', '-']) && mantissa.contains('.') =>
            {
                (mantissa, exponent.parse::<i32>().map_err(|_| Unreadable::Malformed)?)
            }
            _ => (text, 0),
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let mut figures = whole.bytes().chain(fraction.bytes()).peekable();
        let is_number = figures.peek().is_some() && figures.all(|byte| byte.is_ascii_digit());
        is_number.then_some(Self { sign, whole, fraction, exponent }).ok_or(Unreadable::Malformed)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&Scale::per(self.scale()).show(self.digits))
    }
}

fn shifted(digits: Cost, places: u32) -> Option<Cost> {
    let value = digits.checked_mul(Cost::checked_pow(10, places)?)?;
    (value.unsigned_abs() < COST_LIMIT as u64).then_some(value)
}

/// The least power of ten that makes all the numbers seen so far whole.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Scaler {
    places: u32,
}

impl Scaler {
    pub fn scale(self) -> u64 {
        10u64.pow(self.places)
    }

    /// Gives `number` as an integer, after scaling up the `earlier` ones if it needs more places.
    pub fn admit<'a>(
        &mut self,
        number: Decimal,
        earlier: impl IntoIterator<Item = &'a mut Cost>,
    ) -> Result<Cost, Cause> {
        let places = self.places.max(number.places);
        let too_wide = || {
            Cause::overflow(format!(
                "with {number}, the numbers span more than 18 digits from the largest to the \
                 finest, which"
            ))
        };
        if places > self.places {
            for value in earlier {
                *value = shifted(*value, places - self.places).ok_or_else(too_wide)?;
            }
            self.places = places;
        }
        shifted(number.digits, places - number.places).ok_or_else(too_wide)
    }
}

/// Numbers on one common scale.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scaled {
    pub values: Vec<Cost>,
    scaler: Scaler,
    /// What rounding took from each, if that is kept.
    dropped: Option<Vec<i64>>,
}

impl Scaled {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { values: Vec::with_capacity(capacity), ..Self::default() }
    }

    pub fn of_zeros(count: usize, keeps_dropped: bool) -> Self {
        Self {
            values: vec![0; count],
            dropped: keeps_dropped.then(|| vec![0; count]),
            ..Self::default()
        }
    }

    pub fn get(&self, place: usize) -> Decimal {
        let dropped = self.dropped.as_ref().map_or(0, |dropped| dropped[place]);
        Decimal { digits: self.values[place], places: self.scaler.places, dropped }
    }

    pub fn set(&mut self, place: usize, number: Decimal) -> Result<(), Cause> {
        self.values[place] = self.share_with(number)?;
        self.dropped.iter_mut().for_each(|dropped| dropped[place] = number.dropped);
        Ok(())
    }

    pub fn push(&mut self, number: Decimal) -> Result<(), Cause> {
        let value = self.scaler.admit(number, &mut self.values)?;
        self.values.push(value);
        self.dropped.iter_mut().for_each(|dropped| dropped.push(number.dropped));
        Ok(())
    }

    /// Brings the values to a scale that suits `number` too, and gives it on that scale.
    pub fn share_with(&mut self, number: Decimal) -> Result<Cost, Cause> {
        self.scaler.admit(number, &mut self.values)
    }

    pub fn scale(&self) -> u64 {
        self.scaler.scale()
    }
}

/// The sum of two costs, unless it is too large for one.
pub(crate) fn add(a: Cost, b: Cost) -> Result<Cost, Cause> {
    a.checked_add(b)
        .filter(|sum| sum.unsigned_abs() < COST_LIMIT as u64)
        .ok_or_else(|| Cause::overflow("the numbers are too large: their sum"))
}
