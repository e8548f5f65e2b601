//! Jobs that have a time, a weight and a due date each, as most formats give them.

use super::timing::StatedTiming;
use crate::error::{Cause, Error};
use crate::io::text::{Decimal, Scaled, Span, Text};
use crate::model::Cost;
use crate::problems::sequencing::curve::{Term, to_ramps};
use crate::problems::sequencing::jobs::{Jobs, PenaltyKind};

pub(super) fn too_large() -> Cause {
    Cause::overflow("the numbers have too many digits: the penalties")
}

#[derive(Default)]
pub(super) struct DueJobs {
    due_dates: Scaled,
    weights: Vec<Decimal>,
    pub timing: StatedTiming,
}

impl DueJobs {
    pub fn push(
        &mut self,
        time: Decimal,
        weight: Decimal,
        due: Decimal,
        timing: [Option<Decimal>; 4],
    ) -> Result<(), Cause> {
        self.timing.jobs.push((time, timing));
        self.weights.push(weight);
        self.due_dates.push(due)
    }

    /// The times have come multiplied by `parts`. The jobs have no names and no precedences.
    pub fn finish(mut self, text: &Text, penalty: PenaltyKind, parts: Cost) -> Result<Jobs, Error> {
        let jobs = || {
            self.due_dates.share_with(self.timing.finest()).ok()?;
            let time_scale = self.due_dates.scale().checked_mul(parts as u64)?;
            let term =
                |(&due, weight)| Some(vec![Term::standard(penalty, weight, due, time_scale)?]);
            let terms = self.due_dates.values.iter().zip(self.weights).map(term);
            let (penalties, cost_scale) = to_ramps(&terms.collect::<Option<Vec<_>>>()?)?;
            let (times, timing) = self.timing.finish(text, self.due_dates.scale())?;
            Some(Jobs {
                times,
                penalties,
                precedences: Vec::new(),
                time_scale,
                cost_scale,
                names: None,
                timing,
            })
        };
        jobs().ok_or_else(|| text.error(too_large()))
    }
}

pub(super) fn read_weight(cell: Span) -> Result<Decimal, Error> {
    cell.amount("a weight, which must not make a decreasing penalty,")
}
