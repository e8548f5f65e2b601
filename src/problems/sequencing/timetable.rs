//! What the network leaves for a search: the jobs that may be placed at each time, with bounds.

use super::multipliers::Multipliers;
use crate::model::{Cost, Subset};

/// A job that may be placed next when the unfilled time begins (or, backward, ends) at `time`.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    /// The shortest path that fills the time, this job first.
    pub length: Cost,
    pub time: u32,
    pub job: u16,
}

pub(super) struct Timetable {
    /// By time, then by length.
    entries: Vec<Candidate>,
    /// Where each time's entries begin.
    firsts: Vec<u32>,
    multipliers: Multipliers,
}

impl Timetable {
    pub fn new(mut entries: Vec<Candidate>, multipliers: Multipliers, horizon: Cost) -> Self {
        entries.sort_unstable_by_key(|entry| (entry.time, entry.length, entry.job));
        entries.shrink_to_fit();
        let mut firsts = vec![0; horizon as usize + 2];
        entries.iter().for_each(|entry| firsts[entry.time as usize + 1] += 1);
        for time in 1..firsts.len() {
            firsts[time] += firsts[time - 1];
        }
        Self { entries, firsts, multipliers }
    }

    /// The jobs that may be placed at `time`, each with a bound on what all the jobs outside
    /// `placed` then cost. The bounds ascend.
    pub fn candidates(
        &self,
        placed: Subset<'_>,
        time: Cost,
    ) -> impl Iterator<Item = (usize, Cost)> {
        let owed = self.multipliers.owed(placed.missing(), time);
        let (from, to) = (self.firsts[time as usize], self.firsts[time as usize + 1]);
        self.entries[from as usize..to as usize]
            .iter()
            .map(move |entry| (entry.job.into(), self.multipliers.round_up(entry.length + owed)))
            .filter(move |&(job, _)| !placed.contains(job))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.entries[..]) + size_of_val(&self.firsts[..])
    }
}
