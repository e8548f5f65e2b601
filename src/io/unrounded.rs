//! Limits that rounding must not decide: deadlines, windows and cycle times.
//!
//! The search gets limits that are wider by the most that rounding can add up to, so it keeps every
//! solution that the file's own numbers allow. Its solution is then checked against those numbers.

use super::text::{Decimal, Text};
use crate::model::Cost;

/// A double has 15 sure digits, and a sum of some thousands of them has 12.
const NOISE_OF_DOUBLES: i128 = 1_000_000_000_000;

/// The default is that of numbers which were not rounded.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Unrounded {
    /// As [`Decimal::unrounded`] gives them, in an order that the problem chooses.
    pub numbers: Vec<i128>,
    /// What the search adds to each limit.
    pub slack: Cost,
    /// Whether a limit may be missed by the noise of doubles.
    pub forgives_noise: bool,
}

impl Unrounded {
    /// A limit is compared with a sum of at most `terms` numbers. The search has them times `scale`.
    pub fn of(
        text: &Text,
        numbers: impl Iterator<Item = Decimal> + Clone,
        terms: usize,
        scale: u64,
    ) -> Self {
        let largest_change = numbers.clone().map(Decimal::change).fold(0.0, f64::max);
        if largest_change == 0.0 {
            return Self::default();
        }
        // The limit was rounded too. The search compares integers, so a fraction of slack is none.
        let slack = (largest_change * (terms + 1) as f64 * scale as f64 * (1.0 + 1e-9)) as Cost;
        let numbers = numbers.map(Decimal::unrounded).collect();
        Self { numbers, slack, forgives_noise: text.options().has_stated_precision }
    }

    pub fn exceeds(&self, sum: i128, limit: i128) -> bool {
        sum - limit > if self.forgives_noise { limit.abs() / NOISE_OF_DOUBLES } else { 0 }
    }
}
