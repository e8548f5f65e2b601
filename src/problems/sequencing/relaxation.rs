//! Spends an amount of effort on precedences, on prices and on the network, in that order. Each
//! stage narrows the windows and improves the multipliers that the next one starts from.

use super::Sequencing;
use super::dominance::Dominance;
use super::duals::{Duals, Usage};
use super::dynasearch::cheapest_last;
use super::multipliers::Multipliers;
use super::network::{Limits, Network};
use super::prices::{Charges, Grid};
use super::time_indexed::TimeIndexed;
use super::timetable::Timetable;
use super::windows::Windows;
use crate::model::{Context, Cost, OrderingProblem, Rules, Side, SubsetBuf, work_for};
use crate::numeric::RAlgorithm;

pub(super) const MAX_EFFORT: u32 = 6;
/// What each stage may do at effort 0, in steps of about a nanosecond.
const BASE_WORK: u64 = 16_000_000;
/// The steps that it takes to try the precedence rules on one pair of jobs.
const PAIR_WORK: usize = 200;
/// The steps that it takes to work out one job's least charge in one cell.
const CHARGE_WORK: usize = 64;
/// Keeps a pass over the time-indexed relaxation, which cannot be stopped, short.
const MAX_TIME_INDEXED_BYTES: usize = 128 << 20;
/// The network is shrunk whenever the gap has fallen to this share of what it was the last time.
const SHRINK_AT: f64 = 0.85;
/// The share of the gap that must close between two reviews, at effort 0, for the ascent to go on.
const LEAST_PROGRESS: f64 = 0.05;

pub(super) struct Relaxation<'a> {
    pub windows: Windows<'a>,
    pub dominance: Option<Dominance<'a>>,
    pub estimate: Estimate,
}

/// What bounds the cost of the jobs that are still to be placed.
pub(super) enum Estimate {
    /// No order beats the best known one.
    Hopeless,
    Charges(Charges),
    Timetable(Timetable),
}

struct Stages<'a, 'b> {
    problem: &'a Sequencing,
    context: &'b dyn Context,
    side: Side,
    effort: usize,
    work: usize,
    /// The best known order, or any feasible one.
    order: Vec<usize>,
    windows: Windows<'a>,
    dominance: Option<Dominance<'a>>,
    duals: Duals<'a>,
    /// The best point of the dual so far.
    point: Vec<f64>,
    /// How large the network was when precedences were last deduced from it.
    size_at_deduction: usize,
}

/// `None` if the allowance is too small for so many jobs, or the run is stopping.
pub(super) fn solve<'a>(
    problem: &'a Sequencing,
    side: Side,
    rules: Rules,
    effort: u32,
    context: &dyn Context,
) -> Option<Relaxation<'a>> {
    let room = context.allowance().checked_sub(Windows::bytes(problem.times.len()))?;
    if problem.times.is_empty() {
        return None;
    }
    // A network over long times is dear to build, and without good prices it is too large to finish.
    let work = work_for(BASE_WORK, effort.min(MAX_EFFORT)) as usize;
    let is_barely_paid = (work..=4 * work).contains(&Network::least_work(problem));
    let effort = effort + u32::from(is_barely_paid);
    let mut stages = Stages::new(problem, side, rules, context.best(), effort, context);
    let estimate = stages.run(room)?;
    Some(Relaxation { windows: stages.windows, dominance: stages.dominance, estimate })
}

/// For jobs with a timing, of which only the windows and the prices hold. Gives each job's latest
/// completion, and the charges unless no order is left.
pub(super) fn with_idle_time(
    problem: &Sequencing,
    best: Option<Vec<usize>>,
    effort: u32,
    context: &dyn Context,
) -> Option<(Vec<Cost>, Option<Charges>)> {
    let (data, jobs) = (&problem.data, problem.times.len());
    let room = context.allowance().checked_sub(Windows::bytes(jobs))?;
    let mut stages = Stages::new(problem, Side::Forward, Rules::BoundsOnly, best, effort, context);
    (0..jobs).for_each(|job| {
        stages.windows.narrow(job, data.release(job) + data.times[job], data.deadline(job))
    });
    stages.windows.propagate(problem.horizon);
    let charges = if stages.deduce_to_the_end() { None } else { Some(stages.set_prices(room)?) };
    Some(if stages.deduce_to_the_end() {
        (vec![-1; jobs], None)
    } else {
        (stages.windows.latest, charges)
    })
}

impl<'a, 'b> Stages<'a, 'b> {
    fn new(
        problem: &'a Sequencing,
        side: Side,
        rules: Rules,
        best: Option<Vec<usize>>,
        effort: u32,
        context: &'b dyn Context,
    ) -> Self {
        let (effort, order) =
            (effort.min(MAX_EFFORT) as usize, best.unwrap_or_else(|| cheapest_last(problem)));
        let mut windows = Windows::new(problem, &order);
        let dominance = (rules == Rules::Dominance).then(|| Dominance::new(problem, &windows));
        let duals = Duals::new(problem, &windows, &order);
        dominance.iter().for_each(|dominance| dominance.start_with_instant_jobs(&mut windows));
        let (point, work) = (duals.guess(&order), work_for(BASE_WORK, effort as u32) as usize);
        Self {
            problem,
            context,
            side,
            effort,
            work,
            order,
            windows,
            dominance,
            duals,
            point,
            size_at_deduction: usize::MAX,
        }
    }

    fn run(&mut self, room: usize) -> Option<Estimate> {
        if self.deduce_to_the_end() {
            return Some(Estimate::Hopeless);
        }
        let charges = self.set_prices(room)?;
        if self.deduce_to_the_end() {
            return Some(Estimate::Hopeless);
        }
        let room = room.saturating_sub(charges.bytes());
        Some(self.use_network(room).unwrap_or(Estimate::Charges(charges)))
    }

    /// The greatest label of a complete order that must be spared.
    fn ceiling(&self) -> Cost {
        (self.context.upper() - self.problem.offset - 1).min(self.problem.worst())
    }

    /// Adds the precedences that follow from the windows. Tells whether no order is left.
    fn deduce_to_the_end(&mut self) -> bool {
        if self.ceiling() < 0 {
            return true;
        }
        if let Some(dominance) = &self.dominance {
            let jobs = self.order.len();
            let reach = (self.work / PAIR_WORK / jobs / 4).clamp(1, jobs);
            for _ in 0..self.work / (jobs * (reach * PAIR_WORK + 4 * jobs)) {
                if !dominance.deduce(&mut self.windows, reach, self.context) {
                    break;
                }
            }
        }
        self.windows.is_empty()
    }

    fn set_prices(&mut self, room: usize) -> Option<Charges> {
        let (problem, jobs) = (self.problem, self.order.len());
        let rounds = (4 + self.effort) * self.point.len() + 20;
        // Enough cells to tell the jobs apart, and more if all the rounds can be paid for.
        let wanted = (self.work / (rounds * jobs)).clamp(jobs, (4 * jobs) << (2 * self.effort));
        let fitting =
            (room / 3).min(MAX_TIME_INDEXED_BYTES) / (TimeIndexed::ENTRY_BYTES * (jobs + 8));
        let cells = wanted.min(fitting).min(self.work / (CHARGE_WORK * jobs));
        let grid = Grid::with_at_most(cells, problem.horizon)?;
        let mut time_indexed = TimeIndexed::new(problem, &self.windows, grid);
        let length = self.point.iter().map(|value| value * value).sum::<f64>().sqrt();
        let mut ascent = self.ascent(0.01 * length, room / 2);
        let mut best = f64::MIN;
        for _ in 0..rounds.min(self.work / (grid.cells * jobs)) {
            let (value, usage) = time_indexed.solve(&self.duals, &ascent.point);
            if value > best {
                best = value;
                self.point.clone_from(&ascent.point);
            }
            let is_done = value > self.ceiling() as f64 + 1.0 || self.context.should_stop();
            if is_done || !ascent.step(&self.duals.subgradient(&ascent.point, &usage)) {
                break;
            }
        }
        let (exact_prices, ceiling) =
            (time_indexed.into_prices(&self.duals, &self.point), self.ceiling());
        Charges::new(problem, &mut self.windows, exact_prices, self.side, ceiling, self.context)
    }

    /// `None` if the network takes too much work or room.
    fn use_network(&mut self, room: usize) -> Option<Estimate> {
        let mut exact = Multipliers::new(self.problem)?;
        exact.set(&self.duals, &self.point);
        let (ceiling, context) = (self.ceiling(), self.context);
        let limits = Limits { ceiling, work: 4 * self.work, bytes: room / 8 * 7, context };
        let mut network =
            Network::build(self.problem, &self.windows, self.dominance.as_ref(), &exact, &limits)?;
        if self.raise_bound(&mut network, &mut exact, room / 8)
            || self.shrink(&mut network, &mut exact)
        {
            return Some(Estimate::Hopeless);
        }
        Some(Estimate::Timetable(network.into_timetable(exact, self.side)))
    }

    /// Improves the multipliers, and shrinks the network as the gap closes. Tells whether no order
    /// is left.
    fn raise_bound(
        &mut self,
        network: &mut Network<'_>,
        exact: &mut Multipliers,
        room: usize,
    ) -> bool {
        let Some((mut best, _)) = network.shortest_path(exact) else { return true };
        let mut ascent = self.ascent(0.1 * (self.ceiling() as f64 - best), room);
        let (mut gap_at_shrink, mut gap_at_review) = (f64::MAX, f64::MAX);
        let (mut spent, size) = (0, self.point.len());
        for round in 0.. {
            exact.set(&self.duals, &ascent.point);
            let Some((bound, path)) = network.shortest_path(exact) else { return true };
            if bound > best {
                best = bound;
                self.point.clone_from(&ascent.point);
            }
            self.offer(&path);
            let (gap, is_review) = (self.ceiling() as f64 - best, round % (size / 2 + 10) == 0);
            if is_review || gap <= SHRINK_AT * gap_at_shrink {
                if self.shrink(network, exact) {
                    return true;
                }
                gap_at_shrink = gap;
            }
            if is_review {
                if gap_at_review - gap < gap * LEAST_PROGRESS / f64::from(1 << self.effort) {
                    break;
                }
                gap_at_review = gap;
            }
            let mut usage = vec![Usage::default(); self.order.len()];
            path.iter().for_each(|&(job, end)| usage[job].add(1.0, end));
            spent += network.size() + size * size;
            let is_done = spent > 4 * self.work || self.context.should_stop();
            if is_done || !ascent.step(&self.duals.subgradient(&ascent.point, &usage)) {
                break;
            }
        }
        false
    }

    /// Shrinks the network with the best multipliers. Tells whether no order is left.
    fn shrink(&mut self, network: &mut Network<'_>, exact: &mut Multipliers) -> bool {
        exact.set(&self.duals, &self.point);
        network.shrink(exact, self.ceiling(), &mut self.windows);
        if network.size() < self.size_at_deduction / 3 * 2 {
            self.size_at_deduction = network.size();
            return self.deduce_to_the_end();
        }
        self.windows.is_empty()
    }

    /// Offers a path of the network, if it is a feasible order.
    fn offer(&self, last_to_first: &[(usize, Cost)]) {
        let timeless = self.order.iter().copied().filter(|&job| self.problem.times[job] == 0);
        let order: Vec<usize> =
            timeless.chain(last_to_first.iter().rev().map(|visit| visit.0)).collect();
        let jobs = self.order.len();
        let is_order =
            order.len() == jobs && SubsetBuf::of(jobs, order.iter().copied()).view().len() == jobs;
        if is_order && self.problem.evaluate(&order).is_ok() {
            self.context.offer(&order);
        }
    }

    fn ascent(&self, stride: f64, room: usize) -> RAlgorithm {
        // A metric helps only if there is time to update it some hundred times.
        let room = room.min(self.work / 64);
        RAlgorithm::new(self.point.clone(), &self.duals.scales(), stride.max(0.1), room)
    }
}
