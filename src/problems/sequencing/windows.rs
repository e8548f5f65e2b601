//! What is known of the orders that must be spared: precedences, and a window for each job.

use std::io::Read;

use super::Sequencing;
use crate::model::{Cost, Side, Subset, SubsetBuf, read_values};
use crate::numeric::BitMatrix;

/// Precedences, closed under transitivity, and the completion times that they leave possible.
pub(super) struct Windows<'a> {
    times: &'a [Cost],
    /// The jobs that take time.
    timed: SubsetBuf,
    before: BitMatrix,
    after: BitMatrix,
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
            let mut sets = BitMatrix::new(jobs);
            for job in side.to_solution(order.to_vec()) {
                for other in problem.required(side, job) {
                    if !sets.row(job).contains(other) {
                        sets.extend(job, sets.reflexive_row(other).view());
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
        2 * (BitMatrix::bytes(jobs) + jobs * size_of::<Cost>())
    }

    /// What is saved of windows that are not empty.
    pub fn tables(&self) -> [&[u8]; 4] {
        let [earliest, latest] = [&self.earliest, &self.latest].map(|it| bytemuck::cast_slice(it));
        [earliest, latest, self.before.as_bytes(), self.after.as_bytes()]
    }

    /// Narrows the instance's own windows to those of saved [`Self::tables`].
    pub fn read(mut self, tables: &mut dyn Read) -> Option<Self> {
        let jobs = self.times.len();
        let earliest = read_values(tables, jobs)?;
        let latest = read_values(tables, jobs)?;
        (0..jobs).for_each(|job| self.narrow(job, earliest[job], latest[job]));
        tables.read_exact(self.before.as_bytes_mut()).ok()?;
        tables.read_exact(self.after.as_bytes_mut()).ok()?;
        Some(self)
    }

    /// The sum of the windows' lengths, which changes whenever one is narrowed.
    pub fn extent(&self) -> i128 {
        self.earliest.iter().zip(&self.latest).map(|(from, to)| i128::from(to - from)).sum()
    }

    /// The jobs that `side` must place before `job`.
    #[inline]
    pub fn required(&self, side: Side, job: usize) -> Subset<'_> {
        if side == Side::Forward { self.before.row(job) } else { self.after.row(job) }
    }

    #[inline]
    pub fn precedes(&self, first: usize, second: usize) -> bool {
        self.after.row(first).contains(second)
    }

    #[inline]
    pub fn admits(&self, job: usize, completion: Cost) -> bool {
        self.earliest[job] <= completion && completion <= self.latest[job]
    }

    /// Whether `second` may be the next job after `first` that takes any time.
    pub fn may_follow(&self, first: usize, second: usize) -> bool {
        let (behind, ahead) = (self.after.row(first).words(), self.before.row(second).words());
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
        let (heads, tails) = (self.before.reflexive_row(first), self.after.reflexive_row(second));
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
            let ahead = jobs.iter().filter(|&&other| self.before.row(job).contains(other));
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
