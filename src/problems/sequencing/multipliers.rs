//! What each job earns whenever a relaxation runs it.

use super::Sequencing;
use crate::model::Cost;

/// Multipliers at which `order` about breaks even: a job earns its penalty, and what its time costs
/// the jobs behind it.
pub(super) fn guess(problem: &Sequencing, order: &[usize]) -> Vec<f64> {
    let mut multipliers = vec![0.0; order.len()];
    let (mut end, mut price) = (problem.horizon, 0.0);
    for &job in order.iter().rev().filter(|&&job| problem.times[job] > 0) {
        let (time, cost) = (problem.times[job], problem.cost(job, end));
        let slope = (cost - problem.cost(job, end - time)) as f64 / time as f64;
        multipliers[job] = cost as f64 + time as f64 * (price + slope / 2.0);
        price += slope;
        end -= time;
    }
    multipliers
}

/// Multipliers in fixed point, small enough that no path's length overflows.
pub(super) struct Multipliers {
    pub places: u32,
    limit: Cost,
    pub values: Vec<Cost>,
}

impl Multipliers {
    /// `None` if the costs are too large to leave any room.
    pub fn new(problem: &Sequencing) -> Option<Self> {
        let jobs = problem.times.len();
        let shortest = problem.times.iter().copied().filter(|&time| time > 0).min()?;
        let limit = (1 << 58) / (problem.horizon / shortest + jobs as Cost);
        let places = (limit / problem.worst().max(1)).checked_ilog2()?.min(16);
        Some(Self { places, limit, values: vec![0; jobs] })
    }

    /// Rounds `values`. A job that takes no time is never visited, so it must earn nothing.
    pub fn set(&mut self, problem: &Sequencing, values: &[f64]) {
        let factor = f64::from(1 << self.places);
        for job in (0..values.len()).filter(|&job| problem.times[job] > 0) {
            self.values[job] = ((values[job] * factor) as Cost).clamp(-self.limit, self.limit);
        }
    }

    pub fn total(&self) -> Cost {
        self.values.iter().sum()
    }

    /// The greatest length, before the multipliers are paid, of an order that costs `ceiling`.
    pub fn longest(&self, ceiling: Cost) -> Cost {
        (ceiling << self.places) - self.total()
    }
}
