//! How long the layered search may try before a dense sweep, whose time is known.

use super::constants::{
    CLOSE_GAP, LEAST_TRIAL_SECONDS, SCALAR_LIMITS, SMALL_TRIAL_SHARE, TRIAL_SHARE, VECTOR_LIMITS,
    WORK_PER_SECOND,
};
use crate::model::Cost;

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Trial {
    work: u64,
    /// What it gets besides while the gap is small.
    more_work: u64,
}

impl Trial {
    /// The trial before a sweep that takes one thread these `seconds`, unless the sweep is quick.
    pub fn before(seconds: f64, is_vector: bool, bounds_grow: bool) -> Option<Self> {
        let (quick, short) = if is_vector { VECTOR_LIMITS } else { SCALAR_LIMITS };
        let work =
            |share: f64| ((share * seconds).max(LEAST_TRIAL_SECONDS) * WORK_PER_SECOND) as u64;
        let is_short = seconds <= short;
        (seconds > quick).then(|| Self {
            work: work(if is_short { SMALL_TRIAL_SHARE } else { TRIAL_SHARE }),
            more_work: if is_short && bounds_grow { work(TRIAL_SHARE) } else { 0 },
        })
    }

    /// All the work that it may do, with the gap as it is.
    pub(super) fn most_work(self, lower: Cost, upper: Cost) -> u64 {
        let is_close = upper - lower <= upper.abs() / CLOSE_GAP;
        self.work + if is_close { self.more_work } else { 0 }
    }
}
