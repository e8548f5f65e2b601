//! The rising cutoffs of complete searches.

use serde::{Deserialize, Serialize};

use crate::model::{COST_LIMIT, Cost};

/// The cutoffs of successive searches. One that finds nothing below its cutoff proves that cutoff,
/// so cutoffs below the best solution give a rising bound, and guard against a poor solution.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Cutoffs {
    /// How far above the last cutoff the next lies, or 0 if there is nothing to go by.
    pub stride: Cost,
    /// The work under the last cutoff, or 0.
    pub scanned: u64,
}

impl Cutoffs {
    /// The cutoff after `last`, which is above the proven bound `lower` and at most `upper`.
    pub fn after(&self, last: Cost, lower: Cost, upper: Cost) -> Cost {
        if lower <= -COST_LIMIT {
            return upper;
        }
        let cutoff = (last.max(-COST_LIMIT) + self.stride).max(lower + 1);
        // A search just below the top would cost nearly as much as the one that must follow it.
        if upper - cutoff <= self.stride / 2 { upper } else { cutoff }
    }

    /// Learns from a cutoff that rose by `rise`. Work grows about exponentially with the cutoff, so
    /// this gives the stride that should multiply it by `growth`.
    pub fn learn(&mut self, rise: Cost, scanned: u64, growth: f64) {
        let grown = (scanned as f64 / self.scanned.max(1) as f64).max(1.0);
        let factor = if self.scanned == 0 { 1.0 } else { growth.ln() / grown.ln() };
        self.stride = ((rise as f64 * factor.clamp(0.25, 4.0)) as Cost).clamp(1, COST_LIMIT);
        self.scanned = scanned;
    }
}
