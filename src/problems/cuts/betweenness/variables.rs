//! How the betweenness variables are numbered.

use crate::numeric::triples;

#[inline(always)]
pub(super) fn pairs(items: usize) -> usize {
    items * items.saturating_sub(1) / 2
}

/// The place of two distinct items among the pairs.
#[inline(always)]
pub(super) fn pair(one: usize, other: usize) -> usize {
    pairs(one.max(other)) + one.min(other)
}

/// The variable that says whether `centre` lies between the two others. The three of a triple are
/// adjacent.
#[inline]
pub(super) fn variable(centre: usize, one: usize, other: usize) -> usize {
    let (low, high) = (centre.min(one).min(other), centre.max(one).max(other));
    let middle = centre + one + other - low - high;
    let triple = triples(high) + pair(middle, low);
    3 * triple + usize::from(centre > one) + usize::from(centre > other)
}
