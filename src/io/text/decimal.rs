//! Exact decimals, and their scaling to integers.

use std::fmt;

use crate::model::{COST_LIMIT, Cost, Scale};

/// The most digits after the decimal mark.
pub(crate) const MAX_PLACES: u32 = 18;
/// The words of every refusal that fewer decimals might avoid. They make the file be read again.
pub(crate) const OVERFLOWS: &str = "could overflow exact arithmetic";

/// `digits / 10^places`, with as few places as possible and `digits` below [`COST_LIMIT`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Decimal {
    digits: Cost,
    places: u32,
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
        Self { digits: value, places: 0 }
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
            .map(|digits| Self { digits, places: (-power).max(0) as u32 })
            .ok_or(Unreadable::OutOfRange)
    }

    /// As [`Self::parse`], to the nearest number of so many places. Also gives at least the change.
    pub fn parse_rounded(text: &str, places: u32) -> Result<(Self, f64), Unreadable> {
        let Written { sign, whole, fraction, exponent } = Written::of(text)?;
        let figures = [whole, fraction].concat();
        let dropped = fraction.len() as i64 - i64::from(exponent) - i64::from(places);
        let (kept, rest) = figures.split_at(figures.len().saturating_sub(dropped.max(0) as usize));
        if rest.bytes().all(|figure| figure == b'0') {
            return Ok((Self::parse(text)?, 0.0));
        }
        let share: f64 = format!("{rest}e-{dropped}").parse().unwrap_or(0.0);
        let is_up = rest.len() as i64 == dropped && rest.as_bytes()[0] >= b'5';
        let units = format!("0{kept}").parse::<u64>().map_err(|_| Unreadable::OutOfRange)?;
        let units = i128::from(sign) * (i128::from(units) + i128::from(is_up));
        let change = (if is_up { 1.0 - share } else { share } + 1e-15) / 10f64.powi(places as i32);
        Ok((Self::parse(&format!("{units}e-{places}"))?, change))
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
    ) -> Result<Cost, String> {
        let places = self.places.max(number.places);
        let too_wide = || {
            format!(
                "with {number}, the numbers span more than 18 digits from the largest to the \
                 finest, which {OVERFLOWS}"
            )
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
}

impl Scaled {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { values: Vec::with_capacity(capacity), scaler: Scaler::default() }
    }

    pub fn push(&mut self, number: Decimal) -> Result<(), String> {
        let value = self.scaler.admit(number, &mut self.values)?;
        self.values.push(value);
        Ok(())
    }

    /// Brings the values to a scale that suits `number` too, and gives it on that scale.
    pub fn share_with(&mut self, number: Decimal) -> Result<Cost, String> {
        self.scaler.admit(number, &mut self.values)
    }

    pub fn scale(&self) -> u64 {
        self.scaler.scale()
    }
}

/// The sum of two costs, unless it is too large for one.
pub(crate) fn add(a: Cost, b: Cost) -> Result<Cost, String> {
    a.checked_add(b)
        .filter(|sum| sum.unsigned_abs() < COST_LIMIT as u64)
        .ok_or_else(|| format!("the numbers are too large: their sum {OVERFLOWS}"))
}
