//! BIC and BDeu. A family's cost is a sum of terms over the counts of its parents' configurations, less
//! one over the counts of its cells.
//!
//! Each term is rounded to an integer first, far more finely than the cost. So the sum is the same in
//! any order, on any machine.

use super::data::Data;
use super::{DEAREST, UNIT};
use crate::model::Cost;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Score {
    Bic,
    /// With the equivalent sample size.
    Bdeu(f64),
}

pub(super) struct Scorer {
    pub data: Data,
    pub score: Score,
    /// The binary places that terms have beyond costs.
    places: u32,
    /// The most by which a cost differs from the true one.
    pub error: f64,
    /// What BIC charges for a parameter.
    parameter_cost: f64,
}

impl Scorer {
    pub fn new(data: Data, score: Score) -> Self {
        let (rows, all) = (data.rows as f64, super::all(data.columns.len()));
        let (mass, spread) = match score {
            Score::Bic => (rows, 0.0),
            Score::Bdeu(size) => {
                (rows + size, libm::log(data.configurations(all)) + libm::log(size).abs())
            }
        };
        let largest_sum = UNIT * mass * (libm::log(mass) + spread + 2.0);
        let places = 60 - (largest_sum as u64).ilog2();
        let error = 1.0
            + rows / (1u64 << places) as f64
            + (largest_sum + DEAREST as f64 / 16.0) * 16.0 * f64::EPSILON;
        Self { data, score, places, error, parameter_cost: UNIT * libm::log(rows) / 2.0 }
    }

    /// The term of a count, as one of so many.
    pub fn term(&self, count: u32, among: f64) -> i64 {
        let count = f64::from(count);
        let value = match self.score {
            _ if count == 0.0 => 0.0,
            Score::Bic => count * libm::log(count),
            Score::Bdeu(size) => libm::lgamma(size / among + count) - libm::lgamma(size / among),
        };
        (value * UNIT * (1u64 << self.places) as f64).round() as i64
    }

    #[inline]
    pub fn penalty(&self, child: usize, configurations: f64) -> f64 {
        let parameters = configurations * (self.data.columns[child].states - 1) as f64;
        if self.score == Score::Bic { self.parameter_cost * parameters } else { 0.0 }
    }

    /// Any cost above [`DEAREST`] stands for all those.
    #[inline]
    pub fn cost_from(&self, terms: i64, penalty: f64) -> Cost {
        self.rounded(terms) + (penalty + 0.5).min(2.0 * DEAREST as f64) as Cost
    }

    #[inline]
    fn rounded(&self, terms: i64) -> Cost {
        (terms + (1 << self.places >> 1)) >> self.places
    }

    /// By the definition.
    pub fn cost(&self, child: usize, parents: u64) -> Cost {
        let configurations = self.data.configurations(parents);
        let cells = configurations * self.data.columns[child].states as f64;
        let sum = |variables, among| {
            self.data.tally(variables).into_iter().map(|count| self.term(count, among)).sum::<i64>()
        };
        self.cost_from(
            sum(parents, configurations) - sum(parents | 1 << child, cells),
            self.penalty(child, configurations),
        )
    }

    /// A variable's entropy times the rows, as a cost.
    pub fn entropy(&self, variable: usize) -> f64 {
        let share =
            |count: u32| f64::from(count) * libm::log(self.data.rows as f64 / f64::from(count));
        UNIT * self.data.tally(1 << variable).into_iter().map(share).sum::<f64>()
    }
}
