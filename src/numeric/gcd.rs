//! The greatest common divisor, for signed integers of any width.

use std::ops::{Neg, Rem};

/// Never negative. It is 0 only if both are.
pub(crate) fn gcd<T: Copy + Default + Ord + Neg<Output = T> + Rem<Output = T>>(
    one: T,
    other: T,
) -> T {
    if other == T::default() { one.max(-one) } else { gcd(other, one % other) }
}
