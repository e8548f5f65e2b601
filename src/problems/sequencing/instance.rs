//! Instances of `sequencing`.

use super::jobs::Jobs;
use super::ramp::Ramp;
use super::timed::Timed;
use crate::error::Cause;
use crate::model::{Fingerprint, OrderingProblem, Scale};
use crate::problems::picture::Bar;
use crate::problems::sequencing::Sequencing;
use crate::problems::{Instance, Picture};

pub(super) fn sequencing(data: Jobs) -> Result<Box<dyn Instance>, Cause> {
    let problem = Sequencing::new(data)?;
    Ok(if problem.data.timing.is_some() { Box::new(Timed(problem)) } else { Box::new(problem) })
}

impl Instance for Sequencing {
    fn ordering(&self) -> Option<&dyn OrderingProblem> {
        Some(self)
    }

    fn scale(&self) -> Scale {
        Scale::per(self.data().cost_scale)
    }

    fn names(&self) -> Option<&[String]> {
        self.data().names.as_deref()
    }

    fn fingerprint(&self) -> u128 {
        let Jobs { times, penalties, precedences, cost_scale, timing, .. } = self.data();
        let terms = |ramp: &Ramp| [ramp.start, ramp.step, ramp.slope, ramp.curve];
        let hash = Fingerprint::new("sequencing").numbers(times.iter().copied());
        let lists = timing.iter().flat_map(|it| [&it.releases, &it.deadlines, &it.setups]);
        let hash = lists.fold(hash, |hash, list| hash.numbers(list.iter().copied()));
        penalties
            .iter()
            .fold(hash, |hash, ramps| hash.numbers(ramps.iter().flat_map(terms)))
            .numbers(precedences.iter().flat_map(|&(before, after)| [before as i64, after as i64]))
            .number(*cost_scale as i64)
            .finish()
    }

    /// A job's lateness moves by at most `change`, which may cross a step of its penalty.
    fn sensitivity(&self, change: f64, _: Option<&[usize]>) -> f64 {
        let Jobs { penalties, time_scale, cost_scale, .. } = self.data();
        let (shift, ramps) = (change * *time_scale as f64, penalties.iter().flatten());
        // In the data's units, as the ramps are, and not in ticks.
        let horizon = self.data().horizon() as f64;
        let latest = |ramp: &Ramp| (horizon - ramp.start as f64).max(0.0) + shift;
        let of_times = ramps.clone().map(|ramp| {
            let step = if ramp.start < 0 { 0 } else { ramp.step.abs() };
            step as f64 + shift * (ramp.slope.abs() as f64 + 2.0 * ramp.curve as f64 * latest(ramp))
        });
        let of_weight = |ramp: &Ramp| {
            let late = (latest(ramp).max(horizon) / *time_scale as f64).max(1.0);
            if ramp.curve == 0 { late } else { late * late }
        };
        of_times.sum::<f64>() / *cost_scale as f64
            + change * ramps.map(of_weight).fold(1.0, f64::max)
    }

    fn picture(&self, order: &[usize]) -> Option<Picture> {
        let Jobs { times, time_scale, cost_scale, .. } = self.data();
        let bars = self.schedule(order).map(|(item, end, cost)| Bar {
            item,
            start: (end - times[item]) as f64 / *time_scale as f64,
            end: end as f64 / *time_scale as f64,
            cost: cost as f64 / *cost_scale as f64,
        });
        Some(Picture::Gantt(bars.collect()))
    }
}
