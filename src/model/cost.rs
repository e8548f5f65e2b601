//! Costs are integers; a [`Scale`] says what they stand for.

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{decimal, double};

/// A label, an arc length, a bound or an objective value. Magnitudes must stay below 2^60.
pub type Cost = i64;

/// Every label and bound is smaller than this in magnitude, so a sum of a few cannot overflow.
pub(crate) const COST_LIMIT: Cost = 1 << 60;

/// The objective of no solution, and the bound of a dead end.
pub(crate) const INFINITY: Cost = 1 << 61;

/// The lower bound that says nothing.
pub(crate) const NO_BOUND: Cost = -INFINITY;

/// How a minimised integer cost maps to the value that the user sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Scale {
    /// Costs per unit of the user's value.
    pub denominator: u64,
    /// The user maximises the negated cost.
    pub maximised: bool,
    /// A cost stands for a double, as [`double`] says, and not for a multiple of a unit.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_double: bool,
}

impl Scale {
    pub const UNIT: Self = Self::per(1);

    pub const fn per(denominator: u64) -> Self {
        Self { denominator, maximised: false, is_double: false }
    }

    /// A number in proportion to the user's value, with less as better.
    pub fn proportional(self, cost: Cost) -> f64 {
        if self.is_double {
            double::from_ordinal(double::ordinal_of_cost(cost))
        } else {
            cost as f64
        }
    }

    /// The least cost that is no better than a value of the user's. `None` if that is no number.
    pub fn cutoff(self, value: &str) -> Option<Cost> {
        let sign: i32 = if self.maximised { -1 } else { 1 };
        if self.is_double {
            let number: f64 = value.parse().ok().filter(|it: &f64| !it.is_nan())?;
            return Some(double::nearest_cost(double::ordinal(f64::from(sign) * number)));
        }
        let (digits, power) = decimal::parse(value)?;
        let ten_to = |power: i32| BigInt::from(10).pow(power.max(0) as u32);
        let scaled: BigInt = digits * sign * self.denominator * ten_to(power);
        let divisor = ten_to(-power);
        let rounded_up = &scaled / &divisor + u8::from(scaled % divisor > BigInt::ZERO);
        let most = BigInt::from(COST_LIMIT - 1);
        rounded_up.clamp(-&most, most).try_into().ok()
    }

    /// The user's value as a JSON number with all its digits.
    pub(crate) fn json(self, cost: Cost) -> Value {
        self.show(cost).parse().map_or(Value::Null, Value::Number)
    }

    /// The user's value as a decimal: exact if it ends within 30 places, else cut off there. A double
    /// has the fewest digits that tell it from its neighbours.
    pub fn show(self, cost: Cost) -> String {
        if self.is_double {
            return self.proportional(if self.maximised { -cost } else { cost }).to_string();
        }
        let value = if self.maximised { -i128::from(cost) } else { i128::from(cost) };
        let denominator = u128::from(self.denominator);
        let sign = if value < 0 { "-" } else { "" };
        let mut text = format!("{sign}{}", value.unsigned_abs() / denominator);
        let mut rest = value.unsigned_abs() % denominator;
        if rest != 0 {
            text.push('.');
        }
        for _ in 0..30 {
            if rest == 0 {
                break;
            }
            text.push(char::from(b'0' + (rest * 10 / denominator) as u8));
            rest = rest * 10 % denominator;
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cutoff_lets_just_the_better_values_through() {
        let maximised = Scale { maximised: true, ..Scale::per(2) };
        for (value, least, most) in
            [("3", 6, -6), ("3.2", 7, -6), ("-3.2", -6, 7), ("1e1", 20, -20)]
        {
            assert_eq!(
                [Scale::per(2), maximised].map(|it| it.cutoff(value)),
                [least, most].map(Some)
            );
        }
        assert_eq!(Scale::UNIT.cutoff("1e30"), Some(COST_LIMIT - 1));
        assert_eq!(Scale::UNIT.cutoff("few"), None);
    }

    #[test]
    fn values_are_shown_exactly() {
        assert_eq!(Scale::per(2).show(121_409), "60704.5");
        assert_eq!(Scale::per(100).show(-5), "-0.05");
        assert_eq!(Scale::per(100).show(300), "3");
        assert_eq!(Scale { maximised: true, ..Scale::UNIT }.show(-56), "56");
    }
}
