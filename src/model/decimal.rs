//! Numbers as a user or JSON writes them, with all their digits.

use num_bigint::BigInt;

/// Orders two numbers exactly.
#[cfg(feature = "cli")]
pub(crate) fn compare(left: &str, right: &str) -> Option<std::cmp::Ordering> {
    let (left, right) = (parse(left)?, parse(right)?);
    let least = left.1.min(right.1);
    let scaled =
        |(digits, power): (BigInt, i32)| digits * BigInt::from(10).pow(power.abs_diff(least));
    Some(scaled(left).cmp(&scaled(right)))
}

/// A number's digits, and the power of ten that they are multiplied by.
pub(crate) fn parse(text: &str) -> Option<(BigInt, i32)> {
    let (mantissa, power) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let power =
        i32::from(power.parse::<i16>().ok()?) - i32::from(i16::try_from(fraction.len()).ok()?);
    Some((format!("{whole}{fraction}").parse().ok()?, power))
}

#[cfg(all(test, feature = "cli"))]
mod tests {
    use std::cmp::Ordering;

    use super::*;

    #[test]
    fn numbers_compare_by_value_and_exactly() {
        assert_eq!(compare("8.010e2", "801"), Some(Ordering::Equal));
        assert_eq!(compare("-0.0", "0"), Some(Ordering::Equal));
        assert_eq!(compare("-0.5", "-0.25"), Some(Ordering::Less));
        assert_eq!(compare("9007199254740993", "9007199254740992"), Some(Ordering::Greater));
        assert_eq!(compare("1e99999999", "1"), None);
    }
}
