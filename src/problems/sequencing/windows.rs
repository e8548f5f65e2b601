//! What is known of the orders that must be spared: precedences, and a window for each job.

use super::Sequencing;
use crate::model::{Cost, Side, Subset, SubsetBuf};

/// A set of jobs for each job.
struct Relation {
    jobs: usize,
    stride: usize,
    words: Vec<u64>,
}

impl Relation {
    fn new(jobs: usize) -> Self {
        Self { jobs, stride: jobs.div_ceil(64), words: vec![0; jobs * jobs.div_ceil(64)] }
    }

    #[inline]
    fn of(&self, job: usize) -> Subset<'_> {
        Subset::new(&self.words[job * self.stride..], self.jobs)
    }

    /// The set of `job`, and `job` itself.
    fn along_with(&self, job: usize) -> SubsetBuf {
        let mut set = self.of(job).to_buf();
        set.insert(job);
        set
    }

    fn extend(&mut self, job: usize, others: Subset<'_>) {
        let own = &mut self.words[job * self.stride..];
        own.iter_mut().zip(others.words()).for_each(|(own, other)| *own |= other);
    }
}

/// Precedences, closed under transitivity, and the completion times that they leave possible.
pub(super) struct Windows<'a> {
    times: &'a [Cost],
    /// The jobs that take time.
    timed: SubsetBuf,
    before: Relation,
    after: Relation,
    pub earliest: Vec<Cost>,
    pub latest: Vec<Cost>,
    /// The precedences form a cycle.
    contradictory: bool,
}

impl<'a> Windows<'a> {
    /// What the instance's own precedences imply. `order` is any order that keeps them.
    pub fn new(problem: &'a Sequencing, order: &[usize]) -> Self {
        let jobs = order.len();
        let closure = |side: Side| {
            let mut sets = Relation::new(jobs);
            for job in side.to_solution(order.to_vec()) {
                for other in problem.required(side, job) {
                    if !sets.of(job).contains(other) {
                        sets.extend(job, sets.along_with(other).view());
                    }
                }
            }
            sets
        };
        let mut windows = Self {
            times: &problem.times,
            timed: SubsetBuf::of(jobs, (0..jobs).filter(|&job| problem.times[job] > 0)),
            before: closure(Side::Forward),
            after: closure(Side::Backward),
            earliest: problem.times.clone(),
            latest: vec![problem.horizon; jobs],
            contradictory: false,
        };
        windows.propagate(problem.horizon);
        windows
    }

    pub fn bytes(jobs: usize) -> usize {
        2 * jobs * (jobs.div_ceil(64) + 1) * size_of::<u64>()
    }

    /// The jobs that `side` must place before `job`.
    #[inline]
    pub fn required(&self, side: Side, job: usize) -> Subset<'_> {
        if side == Side::Forward { self.before.of(job) } else { self.after.of(job) }
    }

    #[inline]
    pub fn precedes(&self, first: usize, second: usize) -> bool {
        self.after.of(first).contains(second)
    }

    #[inline]
    pub fn admits(&self, job: usize, completion: Cost) -> bool {
        self.earliest[job] <= completion && completion <= self.latest[job]
    }

    /// Whether `second` may be the next job after `first` that takes any time.
    pub fn may_follow(&self, first: usize, second: usize) -> bool {
        let (behind, ahead) = (self.after.of(first).words(), self.before.of(second).words());
        let mut words = behind.iter().zip(ahead).zip(self.timed.view().words());
        first != second && !self.precedes(second, first) && words.all(|((a, b), c)| a & b & c == 0)
    }

    /// Whether no order is left.
    pub fn is_empty(&self) -> bool {
        self.contradictory || self.earliest.iter().zip(&self.latest).any(|(from, to)| from > to)
    }

    /// Records that `first` precedes `second`, with all that follows by transitivity.
    pub fn add(&mut self, first: usize, second: usize) {
        self.contradictory |= self.precedes(second, first);
        let (heads, tails) = (self.before.along_with(first), self.after.along_with(second));
        let new_heads: Vec<_> =
            heads.view().iter().filter(|&h| !self.precedes(h, second)).collect();
        for tail in tails.view().iter() {
            if !self.precedes(first, tail) {
                self.before.extend(tail, heads.view());
            }
        }
        new_heads.into_iter().for_each(|head| self.after.extend(head, tails.view()));
    }

    pub fn narrow(&mut self, job: usize, earliest: Cost, latest: Cost) {
        self.earliest[job] = self.earliest[job].max(earliest);
        self.latest[job] = self.latest[job].min(latest);
    }

    /// Narrows each window to leave room for the job's relatives, within their own windows.
    pub fn propagate(&mut self, horizon: Cost) {
        let mut jobs: Vec<usize> = (0..self.times.len()).collect();
        // Relatives are packed tightest in the order of these limits, so they must stand still.
        let (earliest, latest) = (self.earliest.clone(), self.latest.clone());
        jobs.sort_by_key(|&job| earliest[job] - self.times[job]);
        for &job in &jobs {
            let ahead = jobs.iter().filter(|&&other| self.before.of(job).contains(other));
            let ready = ahead.fold(0, |time, &k| (time + self.times[k]).max(earliest[k]));
            self.narrow(job, (ready + self.times[job]).min(horizon + 1), horizon);
        }
        jobs.sort_by_key(|&job| -latest[job]);
        for &job in &jobs {
            let behind = jobs.iter().filter(|&&other| self.precedes(job, other));
            let deadline = behind.fold(horizon, |time, &k| time.min(latest[k]) - self.times[k]);
            self.narrow(job, 0, deadline.max(-1));
        }
    }
}
