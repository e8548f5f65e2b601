//! Jobs that have a time, a weight and a due date each, as most formats give them.

use super::curve::{Term, to_ramps};
use super::timing::StatedTiming;
use crate::error::Error;
use crate::io::text::{Decimal, Names, OVERFLOWS, Scaled, Span};
use crate::problems::sequencing::jobs::{Jobs, PenaltyKind};

pub(super) fn too_large() -> String {
    format!("the numbers have too many digits: the penalties {OVERFLOWS}")
}

#[derive(Default)]
pub(super) struct DueJobs {
    /// The time and the due date of each job in turn, so that they share a scale.
    clock: Scaled,
    weights: Vec<Decimal>,
    pub timing: StatedTiming,
}

impl DueJobs {
    /// A missing weight is 1, a missing due date 0.
    pub fn push(
        &mut self,
        time: Span,
        weight: Option<Span>,
        due: Option<Span>,
    ) -> Result<(), Error> {
        let blame = |cause| time.error(cause);
        self.clock.push(time.amount("a processing time")?).map_err(blame)?;
        self.clock.push(due.map_or(Ok(Decimal::ZERO), Span::decimal)?).map_err(blame)?;
        self.weights.push(weight.map_or(Ok(Decimal::ONE), read_weight)?);
        Ok(())
    }

    pub fn finish(
        mut self,
        penalty: PenaltyKind,
        precedences: Vec<(usize, usize)>,
        names: Names,
    ) -> Option<Jobs> {
        self.clock.share_with(self.timing.finest()).ok()?;
        let time_scale = self.clock.scale();
        let jobs = self.clock.values.chunks_exact(2);
        let terms = jobs
            .clone()
            .zip(self.weights)
            .map(|(job, weight)| Some(vec![Term::standard(penalty, weight, job[1], time_scale)?]));
        let (penalties, cost_scale) = to_ramps(&terms.collect::<Option<Vec<_>>>()?)?;
        let mut times: Vec<_> = jobs.map(|job| job[0]).collect();
        let timing = self.timing.finish(time_scale, &mut times)?;
        Some(Jobs { times, penalties, precedences, time_scale, cost_scale, names, timing })
    }
}

pub(super) fn read_weight(cell: Span) -> Result<Decimal, Error> {
    let weight = cell.decimal()?;
    if weight.is_negative() {
        return Err(cell
            .error(format!("the weight {weight} is negative, which makes a decreasing penalty")));
    }
    Ok(weight)
}
