//! The search for the multipliers that give the highest bound. All of it only proposes.

use serde::{Deserialize, Serialize};

use super::multipliers::Magnitudes;
use super::network::{Leg, Network};
use crate::numeric::RAlgorithm;

#[derive(Serialize, Deserialize)]
pub(super) struct Ascent {
    /// The stocks whose multipliers move, each with the amount of it that counts as one unit.
    stocks: Vec<(usize, f64)>,
    pub method: RAlgorithm,
}

impl Ascent {
    /// Moves the multipliers of the stocks from `first_stock` on. `stride` is about how far the worth of a
    /// unit has to move, and the method's metric may take `bytes`.
    pub fn new(
        magnitudes: &Magnitudes,
        first_stock: usize,
        start: &[f64],
        stride: f64,
        bytes: usize,
    ) -> Self {
        let uses = magnitudes.greatest_use.iter().enumerate().skip(first_stock);
        let stocks: Vec<_> =
            uses.filter(|own| *own.1 > 0).map(|(stock, &unit)| (stock, unit as f64)).collect();
        let worth =
            |&(stock, unit): &(usize, f64)| magnitudes.admissible(stock, start[stock]) * unit;
        let point = stocks.iter().map(worth).collect();
        let method = RAlgorithm::new(point, &vec![1.0; stocks.len()], stride, bytes);
        Self { stocks, method }
    }

    pub fn dimensions(&self) -> usize {
        self.stocks.len()
    }

    /// That of one step, in nanoseconds.
    pub fn step_work(&self) -> u64 {
        (self.method.metric().len() / 8 + 40 * self.stocks.len() + 200) as u64
    }

    /// Writes the multipliers at which it stands.
    pub fn propose(&self, proposals: &mut [f64]) {
        for (&(stock, unit), worth) in self.stocks.iter().zip(&self.method.point) {
            proposals[stock] = worth / unit;
        }
    }

    /// Moves on, given what the shortest walk leaves of each stock. Tells whether there was anywhere to go.
    pub fn step(&mut self, magnitudes: &Magnitudes, left: &[i64]) -> bool {
        let slope = |(&(stock, unit), &worth): (&(usize, f64), &f64)| {
            let slope = (left[stock] as f64 / unit) as f32;
            // Beyond its cap, a multiplier is pushed back.
            let is_capped = magnitudes.caps[stock].is_some_and(|cap| worth > cap as f64 * unit);
            if is_capped { slope.min(0.0) - 1.0 } else { slope }
        };
        let slopes: Vec<_> = self.stocks.iter().zip(&self.method.point).map(slope).collect();
        slopes.iter().any(|&slope| slope != 0.0) && self.method.step(&slopes)
    }
}

/// What a walk leaves of each supply. That is a subgradient.
pub(super) fn leftovers(network: &Network, supplies: &[i64], walk: &[Leg]) -> Vec<i64> {
    let mut left = supplies.to_vec();
    for leg in walk {
        let take = |stock: usize, used: i64| left[stock] = left[stock].saturating_sub(used);
        network.usage(leg.kind).for_each_stock(take);
    }
    left
}
