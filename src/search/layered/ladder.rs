//! The cutoffs of successive passes.
//!
//! A pass that finds nothing below its cutoff proves that cutoff, so cutoffs below the best solution
//! give a rising bound, and guard against a poor solution. Work grows about exponentially with the
//! cutoff; the steps aim at a fixed ratio, so that the last pass outweighs all the others.

use serde::{Deserialize, Serialize};

use crate::model::{COST_LIMIT, Cost};

/// The work of a pass over that of the one before.
const GROWTH: f64 = 8.0;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Ladder {
    /// How far above the proven bound the next cutoff lies, or 0 if there is nothing to go by.
    pub stride: Cost,
    /// The nodes that the last pass scanned, or 0.
    pub scanned: u64,
}

impl Ladder {
    pub fn cutoff(&self, lower: Cost, upper: Cost) -> Cost {
        if lower <= -COST_LIMIT || upper >= COST_LIMIT {
            return upper;
        }
        let gap = upper - lower;
        let stride = if self.stride > 0 { self.stride } else { (gap / 4).max(1) };
        // A pass just below the top would cost nearly as much as the one that must follow it.
        if gap - stride <= stride / 2 { upper } else { lower + stride }
    }

    /// Learns from a pass that raised the bound by `rise`.
    pub fn climb(&mut self, rise: Cost, scanned: u64) {
        let growth = (scanned as f64 / self.scanned.max(1) as f64).max(1.0);
        let factor = if self.scanned == 0 { 1.0 } else { GROWTH.ln() / growth.ln() };
        self.stride = ((rise as f64 * factor.clamp(0.5, 4.0)) as Cost).clamp(1, COST_LIMIT);
        self.scanned = scanned;
    }
}
