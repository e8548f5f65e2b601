//! Chooses prices for machine time, in floating point and on a coarse grid.
//!
//! This is the time-indexed relaxation: jobs run any number of times, each earning its multiplier.
//! The value of a time between two grid points is interpolated, which errs far less than rounding
//! the processing times would. Its value proves nothing; its prices are certified in `prices`.

use super::Sequencing;
use super::duals::{Duals, Usage};
use super::prices::{ExactPrices, Grid};
use super::windows::Windows;
use crate::model::Cost;

/// The cells by which the windows are widened. Interpolation blurs the clock, and windows that the
/// blurred jobs cannot keep would drive the prices up without end.
const MARGIN: Cost = 5;

/// A job that may start at a grid point.
struct Offer {
    cost: f64,
    job: usize,
}

/// How far a job reaches from a grid point: `cells`, or with the chance `beyond` one more.
#[derive(Clone, Copy)]
struct Span {
    time: Cost,
    cells: usize,
    beyond: f64,
    /// A job shorter than a cell is repeated until it reaches the next point.
    repeats: f64,
}

pub(super) struct TimeIndexed {
    grid: Grid,
    spans: Vec<Span>,
    offers: Vec<Vec<Offer>>,
    /// The least cost from each grid point on.
    values: Vec<f64>,
}

impl TimeIndexed {
    /// What the relaxation, or the charges that come of it, take for each job and cell.
    pub const ENTRY_BYTES: usize = 16;

    pub fn new(problem: &Sequencing, windows: &Windows<'_>, grid: Grid) -> Self {
        let width = grid.start(1);
        let span = |&time: &Cost| match (grid.cell(time), (time % width) as f64 / width as f64) {
            (0, share) => Span { time, cells: 1, beyond: 0.0, repeats: 1.0 / share },
            (cells, beyond) => Span { time, cells, beyond, repeats: 1.0 },
        };
        let margin = (width - 1).saturating_mul(MARGIN).min(problem.horizon);
        let offers_at = |cell| {
            let offer = |(job, &time): (usize, &Cost)| {
                let end = grid.start(cell) + time;
                let near =
                    windows.earliest[job] - margin <= end && end <= windows.latest[job] + margin;
                let cost = problem.cost(job, end.min(problem.horizon)) as f64;
                (time > 0 && near).then_some(Offer { cost, job })
            };
            let mut offers: Vec<_> = problem.times.iter().enumerate().filter_map(offer).collect();
            offers.shrink_to_fit();
            offers
        };
        let (spans, offers) = (problem.times.iter().map(span), (0..grid.cells).map(offers_at));
        let values = vec![0.0; 2 * grid.cells + 2];
        Self { grid, spans: spans.collect(), offers: offers.collect(), values }
    }

    /// The relaxation's value at a point of the dual, and how it uses each job.
    pub fn solve(&mut self, duals: &Duals<'_>, point: &[f64]) -> (f64, Vec<Usage>) {
        // For each job, what it earns if it starts at time 0, and its slope.
        let (mut terms, mut owed) = (Vec::with_capacity(self.spans.len()), 0.0);
        for (job, affine) in ExactPrices::affine_costs(duals, point).into_iter().enumerate() {
            let slope = affine.slope as f64 / ExactPrices::UNIT;
            let multiplier = duals.multiplier(point, job, slope);
            terms.push((multiplier - slope * self.spans[job].time as f64, slope));
            owed += multiplier + affine.constant as f64 / ExactPrices::UNIT;
        }
        let mut choices = vec![None; self.grid.cells];
        for (cell, offers) in self.offers.iter().enumerate().rev() {
            let (mut least, start) = (self.values[cell + 1], self.grid.start(cell) as f64);
            for &Offer { cost, job } in offers {
                let (Span { cells, beyond, repeats, .. }, (earning, slope)) =
                    (self.spans[job], terms[job]);
                let (near, far) = (self.values[cell + cells], self.values[cell + cells + 1]);
                let value =
                    (cost + slope * start - earning) * repeats + near + beyond * (far - near);
                if value < least {
                    (least, choices[cell]) = (value, Some(job));
                }
            }
            self.values[cell] = least;
        }
        (self.values[0] + owed, self.usage(&choices))
    }

    /// Follows the job chosen at each grid point, or idles to the next point, from time 0.
    fn usage(&self, choices: &[Option<usize>]) -> Vec<Usage> {
        let mut usage = vec![Usage::default(); self.spans.len()];
        let mut visits = vec![0.0; self.values.len()];
        visits[0] = 1.0;
        for (cell, &choice) in choices.iter().enumerate() {
            let share = visits[cell];
            let Some(job) = choice else {
                visits[cell + 1] += share;
                continue;
            };
            let Span { time, cells, beyond, repeats } = self.spans[job];
            usage[job].add(share * repeats, self.grid.start(cell) + time);
            visits[cell + cells] += share * (1.0 - beyond);
            visits[cell + cells + 1] += share * beyond;
        }
        usage
    }

    /// The prices at which the solution for `point` breaks even.
    pub fn into_prices(mut self, duals: &Duals<'_>, point: &[f64]) -> ExactPrices {
        self.solve(duals, point);
        let prices = self.values.windows(2).map(|pair| pair[1] - pair[0]);
        ExactPrices::new(self.grid, prices, ExactPrices::affine_costs(duals, point))
    }
}
