//! Orders and their inverses.

/// The position of each item in an order.
pub(crate) fn positions(order: &[usize]) -> Vec<u32> {
    let mut positions = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&item, place)| positions[item] = place);
    positions
}

/// The numbers below `items` in the order of their keys, and else ascending.
pub(crate) fn by_key<K: Ord>(items: usize, key: impl Fn(usize) -> K) -> Vec<usize> {
    let mut order = Vec::from_iter(0..items);
    order.sort_by_key(|&item| key(item));
    order
}

/// One number that is ordered as the pair is, and quicker to compare.
#[inline(always)]
pub(crate) fn pair(first: i64, second: i64) -> i128 {
    (i128::from(first) << 64) + i128::from(second)
}
