//! A point of the dual in fixed point, small enough that no path's length overflows.

use super::Sequencing;
use super::duals::{Affine, Duals};
use crate::model::Cost;

#[derive(Clone, Copy)]
struct Terms {
    earning: Cost,
    affine: Affine<Cost>,
}

pub(super) struct Multipliers {
    /// The binary places of a length.
    places: u32,
    /// The greatest magnitude of a penalty, an earning or an affine cost's term.
    limit: Cost,
    terms: Vec<Terms>,
}

impl Multipliers {
    /// `None` if the costs are too large to leave any room. Call [`Self::set`] next.
    pub fn new(problem: &Sequencing) -> Option<Self> {
        let shortest = problem.times.iter().copied().filter(|&time| time > 0).min()?;
        let limit = (1 << 57) / (problem.horizon / shortest + problem.times.len() as Cost);
        let places = (limit / problem.worst().max(1)).checked_ilog2()?.min(30);
        Some(Self { places, limit, terms: Vec::new() })
    }

    pub fn set(&mut self, duals: &Duals<'_>, point: &[f64]) {
        let (factor, limit) = (f64::from(1 << self.places), self.limit);
        let round = |(job, Affine { slope, constant }): (usize, Affine<i128>)| {
            let earning = duals.multiplier(point, job, slope as f64 / factor) * factor;
            let affine = Affine { slope: slope as Cost, constant: constant as Cost };
            Terms { earning: (earning as Cost).clamp(-limit, limit), affine }
        };
        let affine_costs = duals.affine_costs(point, factor, limit.into());
        self.terms = affine_costs.into_iter().enumerate().map(round).collect();
    }

    /// What a visit adds to a path, if the job completes at `end` with this penalty.
    #[inline]
    pub fn length(&self, job: usize, end: Cost, penalty: Cost) -> Cost {
        let Terms { earning, affine } = self.terms[job];
        (penalty << self.places) + affine.slope * end - earning
    }

    /// What turns the length of a path through `jobs`, which begins or ends at `edge`, into a
    /// bound on their cost.
    #[inline]
    pub fn owed(&self, jobs: impl Iterator<Item = usize>, edge: Cost) -> Cost {
        let terms = jobs.map(|job| self.terms[job]);
        terms.map(|Terms { earning, affine }| earning + affine.constant - affine.slope * edge).sum()
    }

    /// The greatest length of a path that stands for an order of cost at most `ceiling`.
    pub fn longest(&self, ceiling: Cost) -> Cost {
        (ceiling << self.places) - self.owed(0..self.terms.len(), 0)
    }

    /// The bound on all orders, if the shortest path has this length.
    pub fn bound(&self, length: Cost) -> f64 {
        (length + self.owed(0..self.terms.len(), 0)) as f64 / f64::from(1 << self.places)
    }

    /// The least cost that is no less than a length.
    #[inline]
    pub fn round_up(&self, length: Cost) -> Cost {
        -(-length >> self.places)
    }
}
