//! The terms that a penalty is a sum of.

use crate::model::Cost;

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
