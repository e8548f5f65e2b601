//! The variables that the relaxations are maximised over.
//!
//! Each job has a multiplier, which it earns whenever a relaxation runs it and pays back once. Each
//! precedence has a weight, which is earned for every tick between the end of its first job and the
//! start of its second. In a feasible order that time is never negative, so the cost can only fall.
//! The weights come down to a cost for each job that is *affine* in its completion time.

use super::Sequencing;
use super::windows::Windows;
use crate::model::{Cost, Side};

/// At most this many precedences for each job are weighted.
const LINKS_PER_JOB: usize = 3;

/// A job that completes at `end` adds `slope * end + constant`.
///
/// If only some jobs are left to place, in a gap next to the time `edge`, each adds
/// `slope * (end - edge) + constant`: that moves their placed relatives up to the edge.
#[derive(Clone, Copy, Default)]
pub(super) struct Affine<T> {
    pub slope: T,
    pub constant: T,
}

/// How a relaxation's solution uses a job.
#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
    visits: f64,
    /// The sum of the visits' completion times.
    ends: f64,
}

impl Usage {
    pub fn add(&mut self, share: f64, end: Cost) {
        self.visits += share;
        self.ends += share * end as f64;
    }
}

/// Gives meaning to a point: a coordinate for each job, and then one for each weighted precedence.
/// The latter is the weight over the whole horizon, and counts as zero if it is negative.
pub(super) struct Duals<'a> {
    problem: &'a Sequencing,
    links: Vec<(usize, usize)>,
    /// The completion times in a good order. Affine costs turn about these, so that a change of
    /// weight hardly upsets the multipliers.
    anchors: Vec<Cost>,
}

impl<'a> Duals<'a> {
    /// `given` holds the instance's own precedences, and `order` keeps them.
    pub fn new(problem: &'a Sequencing, given: &Windows<'_>, order: &[usize]) -> Self {
        let timed = |job: &usize| problem.times[*job] > 0;
        let links_into = |second| {
            let firsts = problem.required(Side::Forward, second).filter(timed);
            firsts.filter(move |&first| given.may_follow(first, second)).map(move |f| (f, second))
        };
        let links = order.iter().copied().filter(timed).flat_map(links_into);
        let (mut anchors, mut last, mut end) = (vec![0; order.len()], None, 0);
        for &job in order {
            end = match problem.data.timing {
                Some(_) => problem.data.completion(last.replace(job), end, job),
                None => end + problem.times[job],
            };
            anchors[job] = end;
        }
        let links = links.take(LINKS_PER_JOB * order.len()).collect();
        Self { problem, links, anchors }
    }

    /// A point at which `order` about breaks even: a job earns its penalty, and what its time costs
    /// the jobs behind it.
    pub fn guess(&self, order: &[usize]) -> Vec<f64> {
        let (problem, mut price) = (self.problem, 0.0);
        let mut point = vec![0.0; order.len() + self.links.len()];
        for &job in order.iter().rev().filter(|&&job| problem.times[job] > 0) {
            let (time, end) = (problem.times[job], self.anchors[job]);
            let cost = problem.cost(job, end);
            let slope = (cost - problem.cost(job, end - time)) as f64 / time as f64;
            point[job] = cost as f64 + time as f64 * (price + slope / 2.0);
            price += slope;
        }
        point
    }

    /// How far each coordinate is likely to move. A long job's multiplier pays for more time.
    pub fn scales(&self) -> Vec<f32> {
        let times = &self.problem.times;
        let mean = (self.problem.horizon as f32 / times.len() as f32).max(1.0);
        let own = times.iter().map(|&time| (time as f32 / mean).sqrt());
        own.chain(self.links.iter().map(|_| 1.0)).collect()
    }

    /// The affine costs, with each weight multiplied by `factor` and rounded. No affine cost adds
    /// more than `limit` in either of its terms.
    pub fn affine_costs(&self, point: &[f64], factor: f64, limit: i128) -> Vec<Affine<i128>> {
        let mut affine_costs = vec![Affine::<i128>::default(); self.anchors.len()];
        let heaviest = limit / (i128::from(self.problem.horizon) * self.links.len() as i128).max(1);
        for (&(first, second), value) in self.links.iter().zip(&point[self.anchors.len()..]) {
            let weight =
                ((value.max(0.0) * factor / self.problem.horizon as f64) as i128).min(heaviest);
            affine_costs[first].slope += weight;
            affine_costs[second].slope -= weight;
            affine_costs[second].constant += weight * i128::from(self.problem.times[second]);
        }
        affine_costs
    }

    /// The multiplier of `job`, if its affine cost has this slope. A job that takes no time is
    /// never visited, so it must earn nothing.
    pub fn multiplier(&self, point: &[f64], job: usize, slope: f64) -> f64 {
        if self.problem.times[job] > 0 {
            point[job] + slope * self.anchors[job] as f64
        } else {
            0.0
        }
    }

    pub fn subgradient(&self, point: &[f64], usage: &[Usage]) -> Vec<f32> {
        let times = &self.problem.times;
        let unmet = |job: usize| f64::from(times[job] > 0) - usage[job].visits;
        let end = |job: usize| usage[job].ends + unmet(job) * self.anchors[job] as f64;
        let overlaps =
            self.links.iter().zip(&point[times.len()..]).map(|(&(first, second), value)| {
                let overlap =
                    (end(first) + times[second] as f64 - end(second)) / self.problem.horizon as f64;
                if *value > 0.0 { overlap } else { overlap.max(0.0) }
            });
        (0..times.len()).map(unmet).chain(overlaps).map(|value| value as f32).collect()
    }
}
