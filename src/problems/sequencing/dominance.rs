//! Dominance rules, which all spare the same optimal order.
//!
//! A job's *priority*, which breaks ties, depends on when it completes: it is higher for those that
//! already pay their worst, and within each group for a later due date. The *canonical* order is
//! the optimal one whose last job has the highest priority, then whose last but one has, and so on.
//! A rule rejects an order by showing a change that either saves something, or costs nothing and
//! puts a job of higher priority in the last position that it touches. The canonical order has no
//! such change.

use std::cmp::Reverse;

use super::Sequencing;
use super::breakpoints::Breakpoints;
use super::windows::Windows;
use crate::model::{Context, Cost, INFINITY, Side, Subset};

/// A way to put a job behind one that follows it, which delays none of the jobs between them.
#[derive(Clone, Copy, PartialEq)]
enum Change {
    /// The two trade places. The job that comes forward must not be the longer one.
    Swap,
    /// The job moves to just behind the other.
    Postpone,
}

pub(super) struct Dominance<'a> {
    problem: &'a Sequencing,
    priority: Vec<u16>,
    /// From when each job is in the upper group.
    promotion: Vec<Cost>,
    by_priority: Vec<usize>,
    /// How many jobs take no time and wait for none that does. They have the lowest priorities.
    instant: usize,
    /// No job of zero time can sit between two others, unseen by the clock.
    neighbours_touch: bool,
}

impl<'a> Dominance<'a> {
    /// `given` holds the instance's own precedences and nothing more.
    pub fn new(problem: &'a Sequencing, given: &Windows<'_>) -> Self {
        let jobs = problem.times.len();
        let mut by_priority: Vec<usize> = (0..jobs).collect();
        by_priority.sort_by_cached_key(|&job| {
            if given.earliest[job] == 0 {
                return (-1, Reverse(0), given.required(Side::Forward, job).len() as Cost);
            }
            let (time, worst) = (problem.times[job], problem.cost(job, problem.horizon));
            let urgency = (i128::from(worst) << 64) / i128::from(time.max(1));
            (problem.penalties[job].due(), Reverse(urgency), time)
        });
        let mut priority = vec![0; jobs];
        by_priority.iter().enumerate().for_each(|(place, &job)| priority[job] = place as u16);
        let instant = given.earliest.iter().filter(|&&time| time == 0).count();
        let neighbours_touch = problem.times.iter().filter(|&&time| time == 0).count() == instant;
        let promotion = |job: usize| match given.earliest[job] {
            0 => INFINITY,
            _ => problem.penalties[job].saturation(),
        };
        let promotion = (0..jobs).map(promotion).collect();
        Self { problem, priority, promotion, by_priority, instant, neighbours_touch }
    }

    /// The priority of `job` if it completes at `end`.
    #[inline]
    pub fn priority(&self, job: usize, end: Cost) -> (bool, u16) {
        (end >= self.promotion[job], self.priority[job])
    }

    /// Whether a change rejects an order, if it costs at most `loss` and has `job` complete at
    /// `end` in place of `displaced`.
    #[inline]
    fn rejects(&self, loss: Cost, job: usize, displaced: usize, end: Cost) -> bool {
        loss < 0 || loss == 0 && self.priority(job, end) > self.priority(displaced, end)
    }

    /// Whether `first` may complete at `time`, with `second` the next job that takes any time.
    /// The instance must not require that order.
    #[inline]
    pub fn allows_pair(&self, first: usize, time: Cost, second: usize) -> bool {
        let problem = self.problem;
        let end = time + problem.times[second];
        let kept = problem.cost(first, time) + problem.cost(second, end);
        let swapped = problem.cost(second, end - problem.times[first]) + problem.cost(first, end);
        !self.neighbours_touch || !self.rejects(swapped - kept, first, second, end)
    }

    /// The rules on what `side` may place next behind `placed`, given a job and its completion.
    pub fn next_job_test(&self, side: Side, placed: Subset<'_>) -> impl Fn(usize, Cost) -> bool {
        let problem = self.problem;
        let is_ahead = |job: usize| placed.contains(job) == (side == Side::Forward);
        let may_wait = |job: usize| problem.successors[job].is_empty();
        let highest_ahead =
            self.by_priority.iter().copied().rfind(|&job| is_ahead(job) && may_wait(job));
        let lowest_behind = self.by_priority.iter().copied().find(|&job| !is_ahead(job));
        move |job, end| {
            // Wherever the other job runs, postponing it behind this one loses at most this.
            let should_follow = |other: usize| {
                let gain = problem.cost(job, end) - problem.cost(job, end - problem.times[other]);
                other != job && self.rejects(problem.cost(other, end) - gain, other, job, end)
            };
            // A job that already pays its worst can be postponed for nothing.
            let should_lead = |other: usize| {
                end >= self.promotion[job]
                    && self.priority[job] > self.priority[other]
                    && may_wait(job)
            };
            !highest_ahead.is_some_and(should_follow) && !lowest_behind.is_some_and(should_lead)
        }
    }

    /// Puts the instant jobs first, where they pay nothing and delay nobody.
    pub fn start_with_instant_jobs(&self, windows: &mut Windows<'_>) {
        for place in 1..self.by_priority.len() {
            if let Some(before) = place.min(self.instant).checked_sub(1) {
                windows.add(self.by_priority[before], self.by_priority[place]);
            }
        }
    }

    /// One round of the rules of Emmons and of Rinnooy Kan, Lageweg and Lenstra, on the pairs whose
    /// priorities differ by at most `reach`. Tells whether it found a precedence.
    pub fn deduce(&self, windows: &mut Windows<'_>, reach: usize, context: &dyn Context) -> bool {
        let mut found = false;
        for (place, &high) in self.by_priority.iter().enumerate() {
            for (tried, &low) in self.by_priority[..place].iter().rev().take(reach).enumerate() {
                if tried % 128 == 0 && (context.should_stop() || windows.is_empty()) {
                    return false;
                }
                if windows.precedes(low, high) || windows.precedes(high, low) {
                    continue;
                }
                let mut pairs = [(low, high), (high, low)].into_iter();
                if let Some((first, second)) =
                    pairs.find(|&(a, b)| self.must_precede(windows, a, b))
                {
                    windows.add(first, second);
                    found = true;
                }
            }
        }
        windows.propagate(self.problem.horizon);
        found
    }

    /// Whether every order within the windows that has `second` before `first` is rejected.
    fn must_precede(&self, windows: &Windows<'_>, first: usize, second: usize) -> bool {
        let problem = self.problem;
        let (from, to) = (windows.earliest[second], windows.latest[first] - problem.times[first]);
        let may_wait =
            || problem.required(Side::Backward, second).all(|k| windows.precedes(first, k));
        let may_swap = || {
            problem.times[first] <= problem.times[second]
                && problem.required(Side::Forward, first).all(|k| windows.precedes(k, second))
        };
        let pays = |change| self.always_pays(change, first, second, from, to);
        from > to || may_wait() && (pays(Change::Postpone) || may_swap() && pays(Change::Swap))
    }

    /// Whether the change rejects every order in which `job` completes at some time from `from` on,
    /// and `other` starts at that time or later, up to `to`.
    fn always_pays(&self, change: Change, other: usize, job: usize, from: Cost, to: Cost) -> bool {
        let (own, theirs) = (&self.problem.penalties[job], &self.problem.penalties[other]);
        let (own_time, their_time) = (self.problem.times[job], self.problem.times[other]);
        // The loss is at most `behind` at the start of `other` less `ahead` at the end of `job`.
        let moved = |time: Cost| theirs.at(time - own_time + their_time);
        let behind = |time: Cost| {
            let extra = if change == Change::Postpone { moved(time) } else { 0 };
            own.at(time + their_time) - theirs.at(time + their_time) + extra
        };
        let ahead =
            |time: Cost| own.at(time) - if change == Change::Swap { moved(time) } else { 0 };
        if !self.rejects(behind(to) - ahead(from), job, other, to + their_time) {
            return false;
        }
        let own_breaks = own.breaks().flat_map(|time| [time, time - their_time]);
        let their_breaks =
            theirs.breaks().flat_map(|t| [t - their_time, t - their_time + own_time]);
        let promotions = [job, other].map(|job| self.promotion[job] - 1 - their_time);
        let breaks = own_breaks.chain(their_breaks).chain(promotions);
        let mut breakpoints = Breakpoints::new(from, to, breaks);
        if own.is_curved() || theirs.is_curved() {
            breakpoints.add_turns(|time| behind(time).into());
            breakpoints.add_turns(|time| ahead(time).into());
            breakpoints.add_turns(|time| (behind(time) - ahead(time)).into());
        }
        let mut least_ahead = Cost::MAX;
        breakpoints.iter().all(|time| {
            least_ahead = least_ahead.min(ahead(time));
            self.rejects(behind(time) - least_ahead, job, other, time + their_time)
        })
    }
}
