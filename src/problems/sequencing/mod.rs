//! One machine, and for each job a penalty that never falls with its completion time.

mod basic;
mod breakpoints;
mod curve;
mod dominance;
mod duals;
mod dynasearch;
mod instance;
mod jobs;
mod kernel;
mod late_jobs;
mod multipliers;
mod network;
mod network_builder;
mod ordering;
mod penalty;
mod prices;
mod problem;
mod progress;
mod ramp;
mod read;
mod relaxation;
mod strong;
#[cfg(test)]
mod tests;
mod time_indexed;
mod timed;
mod timetable;
mod windows;

use jobs::Jobs;
use penalty::Penalty;
pub(super) use problem::SEQUENCING;
use ramp::Ramp;
#[cfg(test)]
pub(crate) use tests::random;

use crate::error::Cause;
use crate::model::{COST_LIMIT, Cost, MAX_ITEMS, Side};
use crate::numeric::gcd;

/// Labels count what the jobs pay beyond their penalties at time 0, so no arc is negative.
pub(crate) struct Sequencing {
    data: Jobs,
    /// With their least setups. They are in ticks, as is every other time in this module: the largest
    /// unit that divides them all, or that of the data if it has a timing.
    times: Vec<Cost>,
    penalties: Vec<Penalty>,
    /// The sum of the penalties at time 0.
    offset: Cost,
    /// When the last job completes, at the latest.
    horizon: Cost,
    predecessors: Vec<Vec<u16>>,
    successors: Vec<Vec<u16>>,
}

impl Sequencing {
    /// Refuses jobs whose times or costs could overflow.
    pub fn new(data: Jobs) -> Result<Self, Cause> {
        let jobs = data.times.len();
        if jobs > MAX_ITEMS {
            return Err(format!("there are {jobs} jobs, and the limit is {MAX_ITEMS}").into());
        }
        let horizon = within_limit([data.horizon()].into_iter())
            .ok_or_else(|| Cause::overflow("the processing times are too large: their sum"))?;
        let sizes = data.penalties.iter().flat_map(|ramps| {
            let (first, last) = (total(ramps, 0), total(ramps, horizon));
            [first.saturating_abs(), last.saturating_sub(first).saturating_abs()]
        });
        within_limit(sizes)
            .ok_or_else(|| Cause::overflow("the penalties are too large: a schedule's cost"))?;
        let tick = data.times.iter().copied().fold(data.timing.is_some().into(), gcd).max(1);
        let horizon = horizon / tick;
        let bases = || data.penalties.iter().map(|ramps| total(ramps, 0) as Cost);
        let penalty = |(ramps, base): (&Vec<Ramp>, Cost)| Penalty::new(ramps, base, tick, horizon);
        let (mut predecessors, mut successors) = (vec![Vec::new(); jobs], vec![Vec::new(); jobs]);
        for &(before, after) in &data.precedences {
            predecessors[after].push(before as u16);
            successors[before].push(after as u16);
        }
        Ok(Self {
            times: (0..jobs)
                .map(|job| data.times[job] / tick + data.setups_of(job).min().unwrap_or(0))
                .collect(),
            penalties: data.penalties.iter().zip(bases()).map(penalty).collect(),
            offset: bases().sum(),
            horizon,
            predecessors,
            successors,
            data,
        })
    }

    pub fn data(&self) -> &Jobs {
        &self.data
    }

    /// Each job of `order` with its completion time and its penalty, straight from the data.
    pub fn schedule(&self, order: &[usize]) -> impl Iterator<Item = (usize, Cost, Cost)> {
        order.iter().scan((None, 0), |(last, time), &job| {
            *time = self.data.completion(last.replace(job), *time, job);
            Some((job, *time, total(&self.data.penalties[job], *time) as Cost))
        })
    }

    #[inline]
    fn cost(&self, job: usize, completion: Cost) -> Cost {
        self.penalties[job].at(completion)
    }

    /// A cost that no order exceeds.
    fn worst(&self) -> Cost {
        self.penalties.iter().map(|penalty| penalty.at(self.horizon)).sum()
    }

    /// The jobs that the instance's own precedences make `side` place before `job`.
    fn required(&self, side: Side, job: usize) -> impl Iterator<Item = usize> {
        let lists = if side == Side::Forward { &self.predecessors } else { &self.successors };
        lists[job].iter().map(|&other| other.into())
    }
}

/// The sum of the ramps at `time`, or `i128::MAX` if one of them is too large to add up exactly.
fn total(ramps: &[Ramp], time: Cost) -> i128 {
    let exact = |ramp: &Ramp| Some(ramp.at(time)).filter(|value| value.unsigned_abs() < 1 << 96);
    ramps.iter().map(exact).sum::<Option<i128>>().unwrap_or(i128::MAX)
}

fn within_limit(sizes: impl Iterator<Item = i128>) -> Option<Cost> {
    Cost::try_from(sizes.fold(0, i128::saturating_add)).ok().filter(|&sum| sum < COST_LIMIT)
}
