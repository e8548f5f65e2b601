//! Families of arc lengths that split into a part for the high bits of a subset and a table over
//! its low bits, which is what the dense sweep's vector kernels need.

use super::Cost;

/// A problem of at most 64 items whose objective is `offset + factor * (cost under arcs)`.
#[derive(Clone, Debug)]
pub(crate) struct VectorForm {
    pub arcs: ArcForm,
    pub offset: Cost,
    /// Positive.
    pub factor: Cost,
}

/// The cost of an order. Matrices are n x n, row-major, with zero diagonals. `predecessors[j]` is
/// the bit mask of the items that must come before j. No number is negative, except as stated.
#[derive(Clone, Debug)]
pub(crate) enum ArcForm {
    /// The sum, over the prefixes, of the symmetric weights between the prefix and the rest.
    CutSum { weights: Vec<Cost> },
    /// The largest such cut.
    CutMax { weights: Vec<Cost> },
    /// The sum, over the items, of its length times the symmetric weights that pass over it.
    Spans { weights: Vec<Cost>, lengths: Vec<Cost> },
    /// The sum of `weights[i][j]` over the pairs in which i comes after j.
    BackArcs { weights: Vec<Cost> },
    /// The sum, over the items, of its ramps at its completion time. The terms of a ramp may be
    /// negative, but an item's total is never negative and never falls with time.
    Penalties { times: Vec<Cost>, ramps: Vec<Vec<Ramp>>, predecessors: Vec<u64> },
    /// The number of bins that next-fit uses, and at least one if there are items. No time exceeds
    /// the capacity, which is positive.
    Bins { times: Vec<Cost>, capacity: Cost, predecessors: Vec<u64> },
}

/// Zero up to and including the time `start`; `step + slope * x + curve * x * x` at `start + x`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ramp {
    pub start: Cost,
    pub step: Cost,
    pub slope: Cost,
    pub curve: Cost,
}

impl Ramp {
    /// The value at `time`, wide enough that it cannot overflow for the inputs that are accepted.
    #[inline]
    pub fn at(self, time: Cost) -> i128 {
        let late = i128::from(time) - i128::from(self.start);
        if late <= 0 {
            return 0;
        }
        let rate = i128::from(self.curve).saturating_mul(late).saturating_add(self.slope.into());
        rate.saturating_mul(late).saturating_add(self.step.into())
    }
}
