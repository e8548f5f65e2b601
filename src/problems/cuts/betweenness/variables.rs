//! How the betweenness variables are numbered.

#[inline]
pub(super) fn triples(items: usize) -> usize {
    items * items.saturating_sub(1) * items.saturating_sub(2) / 6
}

/// The variable that says whether `centre` lies between the two others. The three of a triple are
/// adjacent.
#[inline]
pub(super) fn variable(centre: usize, one: usize, other: usize) -> usize {
    let (low, high) = (centre.min(one).min(other), centre.max(one).max(other));
    let middle = centre + one + other - low - high;
    let triple = triples(high) + middle * (middle - 1) / 2 + low;
    3 * triple + usize::from(centre > one) + usize::from(centre > other)
}
