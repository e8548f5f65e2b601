//! Spends an amount of effort on precedences, on prices and on the network, in that order. Each
//! stage narrows the windows and improves the multipliers that the next one starts from.
//!
//! Each call goes on from the saved [`Progress`] and network, and skips the stages that those have done.

use super::Sequencing;
use super::dominance::Dominance;
use super::duals::{Duals, Usage};
use super::dynasearch::cheapest_last;
use super::multipliers::Multipliers;
use super::network::Network;
use super::network_builder::{self, Limits};
use super::prices::{Charges, Grid};
use super::progress::{Ascent, HUGE, Pace, Progress, Terrain};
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
    rules: Rules,
    effort: usize,
    work: usize,
    /// The allowance, less the windows.
    room: usize,
    windows: Windows<'a>,
    dominance: Option<Dominance<'a>>,
    duals: Duals<'a>,
    progress: Progress,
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
    let is_barely_paid = (work..=4 * work).contains(&network_builder::least_work(problem));
    let effort = effort + u32::from(is_barely_paid);
    let mut stages = Stages::new(problem, side, rules, context.best(), effort, room, context);
    let estimate = stages.run();
    if !matches!(estimate, Some(Estimate::Hopeless)) {
        stages.save();
    }
    let estimate = estimate?;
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
    let mut stages =
        Stages::new(problem, Side::Forward, Rules::BoundsOnly, best, effort, room, context);
    (0..jobs).for_each(|job| {
        stages.windows.narrow(job, data.release(job) + data.times[job], data.deadline(job))
    });
    stages.windows.propagate(problem.horizon);
    let charges = if stages.deduce_to_the_end() { None } else { stages.set_prices() };
    if stages.deduce_to_the_end() {
        return Some((vec![-1; jobs], None));
    }
    stages.save();
    Some((stages.windows.latest, Some(charges?)))
}

/// The greatest label of a complete order that must be kept.
fn ceiling(problem: &Sequencing, context: &dyn Context) -> Cost {
    (context.upper() - problem.offset - 1).min(problem.worst())
}

/// What the metric of an ascent may take. It helps only if there is time to update it some hundred times.
fn metric_bytes(work: usize, room: usize) -> usize {
    (room / 8).min(work / 64)
}

impl<'a, 'b> Stages<'a, 'b> {
    fn new(
        problem: &'a Sequencing,
        side: Side,
        rules: Rules,
        best: Option<Vec<usize>>,
        effort: u32,
        room: usize,
        context: &'b dyn Context,
    ) -> Self {
        let effort = effort.min(MAX_EFFORT);
        let work = work_for(BASE_WORK, effort) as usize;
        let order = best.unwrap_or_else(|| cheapest_last(problem));
        let mut windows = Windows::new(problem, &order);
        let dominance = (rules == Rules::Dominance).then(|| Dominance::new(problem, &windows));
        let saved = Progress::load(problem, rules, ceiling(problem, context), context);
        let duals = Duals::new(problem, &windows, saved.as_ref().map_or(&order, |it| &it.0.order));
        let mut progress = Progress { point: duals.guess(&order), order, ..Progress::default() };
        if let Some((saved, mut tables)) =
            saved.filter(|it| it.0.point.len() == progress.point.len())
        {
            match windows.read(&mut tables) {
                Some(narrowed) => {
                    windows = narrowed;
                    progress = saved.with_metric(&mut tables, metric_bytes(work, room));
                }
                None => windows = Windows::new(problem, &progress.order),
            }
        }
        dominance.iter().for_each(|dominance| dominance.start_with_instant_jobs(&mut windows));
        Self {
            problem,
            context,
            side,
            rules,
            effort: effort as usize,
            work,
            room,
            windows,
            dominance,
            duals,
            progress,
            size_at_deduction: usize::MAX,
        }
    }

    fn run(&mut self) -> Option<Estimate> {
        if self.deduce_to_the_end() {
            return Some(Estimate::Hopeless);
        }
        if self.progress.has_network {
            let estimate = self.use_network(self.room);
            if estimate.is_some() || self.context.should_stop() {
                return estimate;
            }
        }
        let charges = self.set_prices()?;
        if self.deduce_to_the_end() {
            return Some(Estimate::Hopeless);
        }
        self.save();
        let room = self.room.saturating_sub(charges.bytes());
        Some(self.use_network(room).unwrap_or(Estimate::Charges(charges)))
    }

    fn ceiling(&self) -> Cost {
        ceiling(self.problem, self.context)
    }

    /// The ceiling only falls, so the present one is below all that have narrowed the windows.
    fn save(&mut self) {
        self.progress.ceiling = self.ceiling();
        if !self.windows.is_empty() {
            self.progress.save(&self.windows, self.rules, self.context);
        }
    }

    /// Adds the precedences that follow from the windows. Tells whether no order is left.
    fn deduce_to_the_end(&mut self) -> bool {
        if self.ceiling() < 0 {
            return true;
        }
        let is_done = |(effort, extent)| effort >= self.effort && extent == self.windows.extent();
        if self.dominance.is_some() && !self.progress.deduced.is_some_and(is_done) {
            let jobs = self.problem.times.len();
            let reach = (self.work / PAIR_WORK / jobs / 4).clamp(1, jobs);
            for _ in 0..self.work / (jobs * (reach * PAIR_WORK + 4 * jobs)) {
                let deduce =
                    |rules: &Dominance<'_>| rules.deduce(&mut self.windows, reach, self.context);
                if !self.dominance.as_ref().is_some_and(deduce) {
                    break;
                }
                if self.context.is_save_due() {
                    self.save();
                }
            }
            if !self.context.should_stop() {
                self.progress.deduced = Some((self.effort, self.windows.extent()));
            }
        }
        self.windows.is_empty()
    }

    fn set_prices(&mut self) -> Option<Charges> {
        let (problem, jobs) = (self.problem, self.problem.times.len());
        let rounds = (4 + self.effort) * self.progress.point.len() + 20;
        // Enough cells to tell the jobs apart, and more if all the rounds can be paid for.
        let wanted = (self.work / (rounds * jobs)).clamp(jobs, (4 * jobs) << (2 * self.effort));
        let fitting =
            (self.room / 3).min(MAX_TIME_INDEXED_BYTES) / (TimeIndexed::ENTRY_BYTES * (jobs + 8));
        let cells = wanted.min(fitting).min(self.work / (CHARGE_WORK * jobs));
        let grid = Grid::with_at_most(cells, problem.horizon)?;
        let mut time_indexed = TimeIndexed::new(problem, &self.windows, grid);
        if self.progress.priced < Some(self.effort) {
            self.climb_on_grid(&mut time_indexed, rounds.min(self.work / (grid.cells * jobs)))?;
        }
        let exact_prices = time_indexed.into_prices(&self.duals, &self.progress.point);
        let ceiling = self.ceiling();
        Charges::new(problem, &mut self.windows, exact_prices, self.side, ceiling, self.context)
    }

    /// Improves the multipliers by the time-indexed relaxation. `None` on a stop.
    fn climb_on_grid(&mut self, time_indexed: &mut TimeIndexed, rounds: usize) -> Option<()> {
        let effort = self.effort;
        let (mut method, first, mut best) = match self.progress.ascent.take() {
            Some(Ascent { method, round, on: Terrain::Grid { effort: own, best } })
                if own == effort =>
            {
                (method, round, best)
            }
            other => {
                drop(other);
                let length =
                    self.progress.point.iter().map(|value| value * value).sum::<f64>().sqrt();
                (self.method(0.01 * length), 0, -HUGE)
            }
        };
        for round in first + 1..=rounds {
            let (value, usage) = time_indexed.solve(&self.duals, &method.point);
            if value > best {
                best = value;
                self.progress.point.clone_from(&method.point);
            }
            if value > self.ceiling() as f64 + 1.0
                || !method.step(&self.duals.subgradient(&method.point, &usage))
            {
                break;
            }
            method =
                self.pause(Ascent { method, round, on: Terrain::Grid { effort, best } }, None)?;
        }
        self.progress.priced = Some(effort);
        Some(())
    }

    /// Between two rounds: saves if that is due, and gives the method back unless the run is stopping.
    fn pause(&mut self, ascent: Ascent, network: Option<&mut Network<'_>>) -> Option<RAlgorithm> {
        self.progress.ascent = Some(ascent);
        if self.context.should_stop() {
            return None;
        }
        if self.context.is_save_due() {
            network.into_iter().for_each(|network| network.save_if_much_changed(self.context));
            self.save();
        }
        self.progress.ascent.take().map(|ascent| ascent.method)
    }

    /// Whether the network has had its turn with this effort and this ceiling.
    fn is_settled(&self) -> bool {
        let covers = |(effort, ceiling)| effort >= self.effort && ceiling <= self.ceiling();
        self.progress.settled.is_some_and(covers)
    }

    /// `None` if the network takes too much work or room, or on a stop.
    fn use_network(&mut self, room: usize) -> Option<Estimate> {
        let (ceiling, context) = (self.ceiling(), self.context);
        let bytes = room.saturating_sub(self.room / 8);
        // A later process may have been given more memory.
        if self.is_settled()
            && !self.progress.has_network
            && bytes / 2 <= self.progress.failed_bytes
        {
            return None;
        }
        let mut exact = Multipliers::new(self.problem)?;
        exact.set(&self.duals, &self.progress.point);
        let limits = Limits { ceiling, work: 4 * self.work, bytes, context };
        let mut network =
            Network::saved_or_empty(self.problem, self.rules, ceiling, bytes, context);
        let (windows, dominance) = (&self.windows, self.dominance.as_ref());
        if network_builder::complete(&mut network, windows, dominance, &exact, &limits).is_none() {
            if context.should_stop() {
                network.save(context);
            } else {
                network.forget(context);
                self.progress.has_network = false;
                self.progress.settled = Some((self.effort, ceiling));
                self.progress.failed_bytes = bytes;
            }
            return None;
        }
        if !std::mem::replace(&mut self.progress.has_network, true) {
            self.progress.settled = None;
        }
        if !self.is_settled() && self.raise_bound(&mut network, &mut exact) {
            return Some(Estimate::Hopeless);
        }
        if context.should_stop() {
            network.save_if_much_changed(context);
            return None;
        }
        if self.shrink(&mut network, &mut exact) {
            return Some(Estimate::Hopeless);
        }
        network.save(context);
        Some(Estimate::Timetable(network.into_timetable(exact, self.side)))
    }

    /// Improves the multipliers, and shrinks the network as the gap closes. Tells whether no order
    /// is left.
    fn raise_bound(&mut self, network: &mut Network<'_>, exact: &mut Multipliers) -> bool {
        let Some((mut best, _)) = network.shortest_path(exact, self.context) else { return true };
        let (mut method, first, mut pace) = match self.progress.ascent.take() {
            Some(Ascent { method, round, on: Terrain::Network(pace) }) => (method, round, pace),
            other => {
                drop(other);
                (self.method(0.1 * (self.ceiling() as f64 - best)), 0, Pace::START)
            }
        };
        let size = self.progress.point.len();
        for round in first.. {
            exact.set(&self.duals, &method.point);
            let Some((bound, path)) = network.shortest_path(exact, self.context) else {
                return true;
            };
            if bound > best {
                best = bound;
                self.progress.point.clone_from(&method.point);
            }
            self.offer(&path);
            let (gap, is_review) = (self.ceiling() as f64 - best, round % (size / 2 + 10) == 0);
            if is_review || gap <= SHRINK_AT * pace.gap_at_shrink {
                if self.shrink(network, exact) {
                    return true;
                }
                pace.gap_at_shrink = gap;
            }
            let least_gain = gap * LEAST_PROGRESS / f64::from(1 << self.effort);
            let has_stalled = is_review && pace.gap_at_review - gap < least_gain;
            if is_review {
                pace.gap_at_review = gap;
            }
            pace.spent += network.size() + size * size;
            if has_stalled || pace.spent > 4 * self.work {
                self.progress.ascent =
                    Some(Ascent { method, round: 0, on: Terrain::Network(Pace::START) });
                break;
            }
            let mut usage = vec![Usage::default(); self.problem.times.len()];
            path.iter().for_each(|&(job, end)| usage[job].add(1.0, end));
            if !method.step(&self.duals.subgradient(&method.point, &usage)) {
                break;
            }
            let ascent = Ascent { method, round: round + 1, on: Terrain::Network(pace) };
            let Some(resumed) = self.pause(ascent, Some(network)) else { return false };
            method = resumed;
        }
        self.progress.settled = Some((self.effort, self.ceiling()));
        false
    }

    /// Shrinks the network with the best multipliers. Tells whether no order is left.
    fn shrink(&mut self, network: &mut Network<'_>, exact: &mut Multipliers) -> bool {
        exact.set(&self.duals, &self.progress.point);
        network.shrink(exact, self.ceiling(), &mut self.windows);
        if network.size() < self.size_at_deduction / 3 * 2 {
            self.size_at_deduction = network.size();
            return self.deduce_to_the_end();
        }
        self.windows.is_empty()
    }

    /// Offers a path of the network, if it is a feasible order.
    fn offer(&self, last_to_first: &[(usize, Cost)]) {
        let timeless =
            self.progress.order.iter().copied().filter(|&job| self.problem.times[job] == 0);
        let order: Vec<usize> =
            timeless.chain(last_to_first.iter().rev().map(|visit| visit.0)).collect();
        let jobs = self.problem.times.len();
        let is_order =
            order.len() == jobs && SubsetBuf::of(jobs, order.iter().copied()).view().len() == jobs;
        if is_order && self.problem.evaluate(&order).is_ok() {
            self.context.offer(&order);
        }
    }

    /// That of a new ascent from the best point.
    fn method(&self, stride: f64) -> RAlgorithm {
        let (point, bytes) = (self.progress.point.clone(), metric_bytes(self.work, self.room));
        RAlgorithm::new(point, &self.duals.scales(), stride.max(0.1), bytes)
    }
}
