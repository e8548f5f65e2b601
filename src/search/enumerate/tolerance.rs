//! How far from the optimum a solution may be.

use std::str::FromStr;

use num_bigint::BigUint;

use crate::error::Error;
use crate::model::{Cost, Scale, double};

/// The share by which doubles may differ and still count as equal.
const DOUBLE_NOISE: f64 = 1e-12;

/// A distance from the optimum: a cost, or a percentage of the optimum's magnitude. Text such as
/// `12`, `0.5` or `2.5%` parses into one, without rounding.
#[derive(Clone, Debug)]
pub struct Tolerance {
    numerator: BigUint,
    denominator: BigUint,
    relative: bool,
}

impl Tolerance {
    /// Admits the solutions that cost at most `slack` more than the optimum.
    pub fn absolute(slack: u64) -> Self {
        Self { numerator: slack.into(), denominator: 1u8.into(), relative: false }
    }

    /// The largest whole excess over `optimum` that qualifies.
    pub(super) fn slack(&self, optimum: Cost, scale: Scale) -> Cost {
        if scale.is_double {
            let [numerator, denominator] = [&self.numerator, &self.denominator]
                .map(|number| number.to_string().parse().unwrap_or(f64::MAX));
            let value = scale.proportional(optimum);
            let excess = numerator / denominator * if self.relative { value.abs() } else { 1.0 };
            // Sums of the same terms in another order should tie.
            let ceiling = value + excess + DOUBLE_NOISE * value.abs().max(excess);
            return (double::nearest_cost(double::ordinal(ceiling)) - optimum).max(0);
        }
        let unit = if self.relative { optimum.unsigned_abs() } else { scale.denominator };
        Cost::try_from(&self.numerator * unit / &self.denominator).unwrap_or(Cost::MAX)
    }
}

impl FromStr for Tolerance {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let refusal = || {
            Error::Refused(format!(
                "`{text}` is no tolerance: give a number that is not negative or a percentage, \
                 such as 0, 12 or 2.5%"
            ))
        };
        let percentage = text.trim().strip_suffix('%');
        let number = percentage.unwrap_or(text).trim();
        let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
        let exponent = exponent.parse::<i8>().map_err(|_| refusal())?;
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = [whole, fraction].concat();
        if !digits.bytes().all(|digit| digit.is_ascii_digit()) {
            return Err(refusal());
        }
        let places = fraction.len() as i64 + 2 * i64::from(percentage.is_some());
        let power = |exponent: i64| BigUint::from(10u8).pow(exponent.max(0) as u32);
        let shift = i64::from(exponent) - places;
        Ok(Self {
            numerator: digits.parse::<BigUint>().map_err(|_| refusal())? * power(shift),
            denominator: power(-shift),
            relative: percentage.is_some(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slack_is_exact_and_rounds_down() {
        let slack = |text: &str, optimum, per| {
            text.parse::<Tolerance>().unwrap().slack(optimum, Scale::per(per))
        };
        assert_eq!(slack("12", 5, 1), 12);
        assert_eq!(slack("0.29", 5, 100), 29);
        assert_eq!(slack(".9", 5, 2), 1);
        assert_eq!(slack("1.5e3", 5, 2), 3000);
        assert_eq!(slack("2.5%", -1000, 7), 25);
        assert_eq!(slack("20 %", 13, 1), 2);
        assert_eq!(slack("1e30", 0, 1), Cost::MAX);
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["", "%", ".", "-1", "1_0", "1.2.3", "nan", "1e", "1e999", "5%%"] {
            assert!(text.parse::<Tolerance>().is_err(), "{text}");
        }
    }
}
