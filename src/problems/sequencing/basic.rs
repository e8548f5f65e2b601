//! The lattices with Lawler's bounds g and h.

use super::Sequencing;
use crate::model::{Cost, Lattice, NO_BOUND, Side, Subset, Successor};

pub(super) struct Basic<'a> {
    pub problem: &'a Sequencing,
    pub side: Side,
}

impl Basic<'_> {
    /// The interval that the jobs outside `placed` fill.
    pub fn gap(&self, placed: Subset<'_>) -> (Cost, Cost) {
        let busy: Cost = placed.iter().map(|job| self.problem.times[job]).sum();
        match self.side {
            Side::Forward => (busy, self.problem.horizon),
            Side::Backward => (0, self.problem.horizon - busy),
        }
    }

    /// What is left of a gap once `job` is placed into it.
    #[inline]
    pub fn narrowed(&self, (start, end): (Cost, Cost), job: usize) -> (Cost, Cost) {
        match self.side {
            Side::Forward => (start + self.problem.times[job], end),
            Side::Backward => (start, end - self.problem.times[job]),
        }
    }

    /// When `job` completes if it is placed next, into this gap.
    #[inline]
    pub fn completion(&self, (start, end): (Cost, Cost), job: usize) -> Cost {
        match self.side {
            Side::Forward => start + self.problem.times[job],
            Side::Backward => end,
        }
    }
}

impl Lattice for Basic<'_> {
    fn items(&self) -> usize {
        self.problem.times.len()
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, job: usize) -> Option<Cost> {
        let ready = self.problem.required(self.side, job).all(|other| placed.contains(other));
        ready.then(|| label + self.problem.cost(job, self.completion(self.gap(placed), job)))
    }

    fn objective(&self, label: Cost) -> Cost {
        label + self.problem.offset
    }

    /// No job does better than to run first in the gap, and one of them has to run last.
    fn bound(&self, label: Cost, placed: Subset<'_>) -> Cost {
        let (problem, (start, end)) = (self.problem, self.gap(placed));
        let all_first = placed.missing().map(|job| problem.cost(job, start + problem.times[job]));
        let one_last = placed.missing().map(|job| problem.cost(job, end)).min();
        self.objective(label) + one_last.unwrap_or(0).max(all_first.sum())
    }

    /// An arc's bound would take far longer than the arc.
    fn expand_unbounded(
        &self,
        label: Cost,
        placed: Subset<'_>,
        labels_rise: bool,
        cutoff: Cost,
        out: &mut Vec<Successor>,
    ) {
        let arcs = placed.missing().filter_map(|item| {
            let label = self.extend(label, placed, item)?;
            let bound = if labels_rise { self.objective(label) } else { NO_BOUND };
            Some(Successor { item, label, bound })
        });
        out.extend(arcs.filter(|arc| arc.bound < cutoff));
    }

    fn is_consistent(&self) -> bool {
        true
    }
}
