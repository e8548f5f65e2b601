//! A bound from prices for machine time, which works for a horizon of any length.
//!
//! Whatever the prices, an order buys each moment once. So it costs at least what its jobs are
//! *charged*, penalty, affine cost and machine time together, less the price of the whole horizon;
//! and no job is charged less than at its cheapest time. Prices are constant within the cells of a
//! [`Grid`]. Any prices give a valid bound, because the charges are worked out exactly, at the true
//! times.

use super::Sequencing;
use super::breakpoints::Breakpoints;
use super::duals::{Affine, Duals};
use super::windows::Windows;
use crate::model::{Context, Cost, INFINITY, Side, in_parallel};

/// Charges have this many binary places.
const PLACES: u32 = 48;
/// The most that the whole horizon may cost, or a term of an affine cost add.
const DEAREST: i128 = 1 << (PLACES + 61);
/// The charge of a job outside its window. A sum of one a job cannot overflow.
const BARRED: i128 = 1 << 113;
/// The least charges that one thread works out at a time, in about a millisecond.
const PIECE_CHARGES: usize = 1 << 14;

/// Cells of `1 << shift` ticks that cover the horizon.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    shift: u32,
    pub cells: usize,
}

impl Grid {
    pub fn with_at_most(cells: usize, horizon: Cost) -> Option<Self> {
        let shift = ((horizon as u64).checked_div(cells as u64)? + 1).next_power_of_two().ilog2();
        Some(Self { shift, cells: (horizon >> shift) as usize + 1 })
    }

    #[inline]
    pub fn cell(self, time: Cost) -> usize {
        (time >> self.shift) as usize
    }

    pub fn start(self, cell: usize) -> Cost {
        (cell as Cost) << self.shift
    }
}

/// Exact prices: for each cell, that of all the time before it and that of one tick in it.
pub(super) struct ExactPrices {
    grid: Grid,
    cells: Vec<(i128, i128)>,
    affine_costs: Vec<Affine<i128>>,
}

impl ExactPrices {
    /// The charge that stands for a cost of 1.
    pub const UNIT: f64 = (1u64 << PLACES) as f64;

    pub fn affine_costs(duals: &Duals<'_>, point: &[f64]) -> Vec<Affine<i128>> {
        duals.affine_costs(point, Self::UNIT, DEAREST)
    }

    /// Rounds the prices of whole cells.
    pub fn new(
        grid: Grid,
        prices: impl Iterator<Item = f64>,
        affine_costs: Vec<Affine<i128>>,
    ) -> Self {
        let dearest = DEAREST / i128::from(grid.start(grid.cells));
        let factor = Self::UNIT / grid.start(1) as f64;
        let cells = prices.take(grid.cells).scan(0, |total, price| {
            let (before, rate) = (*total, ((price * factor) as i128).clamp(0, dearest));
            *total += rate << grid.shift;
            Some((before, rate))
        });
        Self { grid, cells: cells.collect(), affine_costs }
    }

    #[inline]
    fn until(&self, time: Cost) -> i128 {
        let cell = self.grid.cell(time);
        let (before, rate) = self.cells[cell];
        before + rate * i128::from(time - self.grid.start(cell))
    }

    #[inline]
    fn charge(&self, problem: &Sequencing, job: usize, end: Cost) -> i128 {
        let Affine { slope, constant } = self.affine_costs[job];
        let own =
            (i128::from(problem.cost(job, end)) << PLACES) + slope * i128::from(end) + constant;
        own + self.until(end) - self.until(end - problem.times[job])
    }

    /// The least charge of `job` if it completes in `cell`.
    fn least_charge(
        &self,
        problem: &Sequencing,
        windows: &Windows<'_>,
        job: usize,
        cell: usize,
    ) -> i128 {
        let (penalty, time) = (&problem.penalties[job], problem.times[job]);
        let from = self.grid.start(cell).max(windows.earliest[job]);
        let to = (self.grid.start(cell + 1) - 1).min(windows.latest[job]);
        if from > to {
            return BARRED;
        }
        let charge = |end| self.charge(problem, job, end);
        let start_changes_cell = self.grid.start(self.grid.cell(to - time)) + time;
        let mut breakpoints =
            Breakpoints::new(from, to, penalty.breaks().chain([start_changes_cell]));
        if penalty.is_curved() {
            breakpoints.add_turns(charge);
        }
        breakpoints.iter().map(charge).fold(BARRED, i128::min)
    }
}

/// The least charge of each job, for each cell in which the unfilled time may begin or end.
pub(super) struct Charges {
    exact_prices: ExactPrices,
    side: Side,
    jobs: usize,
    /// A row for each cell.
    least: Vec<i128>,
}

impl Charges {
    /// Also narrows the windows to the cells that an order of cost at most `ceiling` can use.
    pub fn new(
        problem: &Sequencing,
        windows: &mut Windows<'_>,
        exact_prices: ExactPrices,
        side: Side,
        ceiling: Cost,
        context: &dyn Context,
    ) -> Option<Self> {
        let (jobs, grid) = (problem.times.len(), exact_prices.grid);
        let (mut least, cells) = (vec![0; jobs * grid.cells], PIECE_CHARGES.div_ceil(jobs));
        in_parallel(context, least.chunks_mut(cells * jobs).enumerate(), |(piece, rows)| {
            if context.should_stop() {
                return;
            }
            for (cell, row) in (piece * cells..).zip(rows.chunks_mut(jobs)) {
                for (job, charge) in row.iter_mut().enumerate() {
                    *charge = exact_prices.least_charge(problem, windows, job, cell);
                }
            }
        });
        if context.should_stop() {
            return None;
        }
        let column = |job: usize| least[job..].iter().step_by(jobs).copied();
        let cheapest: Vec<i128> =
            (0..jobs).map(|job| column(job).fold(BARRED, i128::min)).collect();
        let root = cheapest.iter().sum::<i128>() - exact_prices.until(problem.horizon);
        let slack = (i128::from(ceiling) << PLACES) - root;
        for (job, cheapest) in cheapest.into_iter().enumerate() {
            let affordable = |charge| charge - cheapest <= slack;
            let first = column(job).position(affordable).unwrap_or(grid.cells);
            let end = column(job).rposition(affordable).map_or(0, |cell| cell + 1);
            windows.narrow(job, grid.start(first), grid.start(end) - 1);
        }
        for step in jobs..least.len() {
            let (at, from) = match side {
                Side::Forward => (least.len() - 1 - step, least.len() - 1 - step + jobs),
                Side::Backward => (step, step - jobs),
            };
            least[at] = least[at].min(least[from]);
        }
        Some(Self { exact_prices, side, jobs, least })
    }

    /// A bound on what `jobs` cost if they fill `gap`.
    pub fn rest(
        &self,
        problem: &Sequencing,
        jobs: impl Iterator<Item = usize>,
        gap: (Cost, Cost),
    ) -> Cost {
        round_up(self.total(problem, jobs, gap))
    }

    /// As [`Self::rest`], in constant time for any one of the jobs and its completion time.
    pub fn rest_given(
        &self,
        problem: &Sequencing,
        jobs: impl Iterator<Item = usize>,
        gap: (Cost, Cost),
    ) -> impl Fn(usize, Cost) -> Cost {
        let total = self.total(problem, jobs, gap);
        move |job, end| {
            round_up(
                total - self.least_in(problem, job, gap)
                    + self.exact_prices.charge(problem, job, end),
            )
        }
    }

    fn total(
        &self,
        problem: &Sequencing,
        jobs: impl Iterator<Item = usize>,
        gap: (Cost, Cost),
    ) -> i128 {
        let edge = i128::from(if self.side == Side::Forward { gap.0 } else { gap.1 });
        let charge = |job| {
            self.least_in(problem, job, gap) - self.exact_prices.affine_costs[job].slope * edge
        };
        jobs.map(charge).sum::<i128>()
            - (self.exact_prices.until(gap.1) - self.exact_prices.until(gap.0))
    }

    #[inline]
    fn least_in(&self, problem: &Sequencing, job: usize, (start, end): (Cost, Cost)) -> i128 {
        let nearest = if self.side == Side::Forward { start + problem.times[job] } else { end };
        self.least[self.exact_prices.grid.cell(nearest) * self.jobs + job]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.least[..])
            + size_of_val(&self.exact_prices.cells[..])
            + size_of_val(&self.exact_prices.affine_costs[..])
    }
}

fn round_up(charge: i128) -> Cost {
    (-(-charge >> PLACES)).clamp(0, INFINITY.into()) as Cost
}
