//! IEEE doubles as integers that are in the same order, so that a search can compare them.

/// The ordinal of 2^-127. A cost has room for 256 binary orders of magnitude from there on.
const LEAST_COSTED: i64 = 896 << 52;
const MOST_COST: i64 = (256 << 52) - 1;

/// The place of a number among the doubles, counted from zero, which has no sign.
#[inline(always)]
pub(crate) fn ordinal(number: f64) -> i64 {
    let bits = number.to_bits() as i64;
    if bits < 0 { -(bits & i64::MAX) } else { bits }
}

#[inline(always)]
pub(crate) fn from_ordinal(ordinal: i64) -> f64 {
    f64::from_bits(ordinal.unsigned_abs() | (ordinal & i64::MIN) as u64)
}

/// The cost that is nearest to the double with this ordinal.
#[inline(always)]
pub(crate) fn nearest_cost(ordinal: i64) -> i64 {
    ordinal.signum() * (ordinal.saturating_abs() - LEAST_COSTED).clamp(0, MOST_COST)
}

/// The ordinal of the double that a cost stands for.
#[inline(always)]
pub(crate) fn ordinal_of_cost(cost: i64) -> i64 {
    cost + cost.signum() * LEAST_COSTED
}

/// The cost that stands for just this double: zero, or between 2^-127 and 2^129 in magnitude.
#[inline(always)]
pub(crate) fn exact_cost(ordinal: i64) -> Option<i64> {
    Some(nearest_cost(ordinal)).filter(|&cost| ordinal_of_cost(cost) == ordinal)
}

#[test]
fn costs_keep_the_order_and_every_bit_of_doubles() {
    let numbers = [-1e38, -2.5, -1e-38, 0.0, 1e-38, 0.1, 0.1f64.next_up(), 1.0, 6e38];
    let costs = numbers.map(|number| exact_cost(ordinal(number)).unwrap());
    assert!(costs.is_sorted_by(|one, other| one < other));
    assert_eq!(costs.map(|cost| from_ordinal(ordinal_of_cost(cost))), numbers);
    assert_eq!(ordinal(-0.0), 0);
    for number in [1e-39, 7e38, f64::INFINITY, f64::NEG_INFINITY] {
        assert_eq!(exact_cost(ordinal(number)), None, "{number}");
    }
}
