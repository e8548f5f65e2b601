//! Chooses prices for machine time, in floating point and on a coarse grid.
//!
//! This is the time-indexed relaxation: jobs run any number of times, each earning its multiplier.
//! The value of a time between two grid points is interpolated, which errs far less than rounding
//! the processing times would. Its value proves nothing; its prices are certified in `prices`.

use super::Sequencing;
use super::prices::{Grid, Tariff};
use super::windows::Windows;
use crate::model::Cost;

/// The cells by which the windows are widened. Interpolation blurs the clock, and windows that the
/// blurred jobs cannot keep would drive the prices up without end.
const MARGIN: Cost = 5;

/// A job that may start at a grid point.
struct Offer {
    cost: f64,
    job: u32,
}

/// How far a job reaches from a grid point: `cells`, or with the chance `beyond` one more.
struct Span {
    cells: usize,
    beyond: f64,
    /// A job shorter than a cell is repeated until it reaches the next point.
    repeats: f64,
}

pub(super) struct Market {
    grid: Grid,
    spans: Vec<Span>,
    offers: Vec<Vec<Offer>>,
    /// The least cost from each grid point on.
    values: Vec<f64>,
}

impl Market {
    /// What a market, or the charges that come of it, take for each job and cell.
    pub const ENTRY_BYTES: usize = 16;

    pub fn new(problem: &Sequencing, windows: &Windows<'_>, grid: Grid) -> Self {
        let width = grid.start(1);
        let span = |&time: &Cost| match (grid.cell(time), (time % width) as f64 / width as f64) {
            (0, share) => Span { cells: 1, beyond: 0.0, repeats: 1.0 / share },
            (cells, beyond) => Span { cells, beyond, repeats: 1.0 },
        };
        let margin = (width - 1).saturating_mul(MARGIN).min(problem.horizon);
        let offers_at = |cell| {
            let offer = |(job, &time): (usize, &Cost)| {
                let end = grid.start(cell) + time;
                let near =
                    windows.earliest[job] - margin <= end && end <= windows.latest[job] + margin;
                let cost = problem.cost(job, end.min(problem.horizon)) as f64;
                (time > 0 && near).then_some(Offer { cost, job: job as u32 })
            };
            let mut offers: Vec<_> = problem.times.iter().enumerate().filter_map(offer).collect();
            offers.shrink_to_fit();
            offers
        };
        let (spans, offers) = (problem.times.iter().map(span), (0..grid.cells).map(offers_at));
        let values = vec![0.0; 2 * grid.cells + 2];
        Self { grid, spans: spans.collect(), offers: offers.collect(), values }
    }

    /// The relaxation's value. Takes from `unmet` how often each job runs.
    pub fn solve(&mut self, multipliers: &[f64], unmet: &mut [f32]) -> f64 {
        let mut choices = vec![None; self.grid.cells];
        for (cell, offers) in self.offers.iter().enumerate().rev() {
            let (mut least, mut choice) = (self.values[cell + 1], None);
            for &Offer { cost, job } in offers {
                let Span { cells, beyond, repeats } = self.spans[job as usize];
                let (near, far) = (self.values[cell + cells], self.values[cell + cells + 1]);
                let value =
                    (cost - multipliers[job as usize]) * repeats + near + beyond * (far - near);
                if value < least {
                    (least, choice) = (value, Some(job as usize));
                }
            }
            (self.values[cell], choices[cell]) = (least, choice);
        }
        let mut visits = vec![0.0; self.values.len()];
        visits[0] = 1.0;
        for (cell, choice) in choices.into_iter().enumerate() {
            let share = visits[cell];
            let Some(job) = choice else {
                visits[cell + 1] += share;
                continue;
            };
            let Span { cells, beyond, repeats } = self.spans[job];
            unmet[job] -= (share * repeats) as f32;
            visits[cell + cells] += share * (1.0 - beyond);
            visits[cell + cells + 1] += share * beyond;
        }
        self.values[0] + multipliers.iter().sum::<f64>()
    }

    /// The prices at which the last solution breaks even.
    pub fn into_tariff(self) -> Tariff {
        Tariff::new(self.grid, self.values.windows(2).map(|pair| pair[1] - pair[0]))
    }
}
