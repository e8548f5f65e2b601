//! An instance as plain numbers, and the flags that bear on reading one.

use super::ramp::Ramp;
use crate::io::{Names, Unrounded};
use crate::model::{Cost, INFINITY};

/// Jobs for one machine.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Jobs {
    /// Not negative.
    pub times: Vec<Cost>,
    /// A job's penalty is the sum of its ramps, and never falls from time 0 on. A ramp that starts
    /// at -1 is in force from time 0; its step may be negative.
    pub penalties: Vec<Vec<Ramp>>,
    /// Pairs (before, after), without a cycle.
    pub precedences: Vec<(usize, usize)>,
    /// Time units per unit of the file's.
    pub time_scale: u64,
    /// Cost units per unit of the file's.
    pub cost_scale: u64,
    pub names: Names,
    /// Without one, the machine runs from time 0 with no gap.
    pub timing: Option<Timing>,
}

/// Nothing here is negative.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Timing {
    pub releases: Vec<Cost>,
    /// The latest completions, which may be `INFINITY`.
    pub deadlines: Vec<Cost>,
    /// Empty, or a row for the start and then one for each job, with the setup before each job that follows.
    pub setups: Vec<Cost>,
    /// For each job its time, release date, deadline, own setup and initial setup. Then any between jobs.
    pub unrounded: Unrounded,
}

impl Jobs {
    #[inline]
    pub fn release(&self, job: usize) -> Cost {
        self.timing.as_ref().map_or(0, |timing| timing.releases[job])
    }

    #[inline]
    pub fn deadline(&self, job: usize) -> Cost {
        let widened =
            |timing: &Timing| (timing.deadlines[job] + timing.unrounded.slack).min(INFINITY);
        self.timing.as_ref().map_or(INFINITY, widened)
    }

    /// The first job of an order that misses its deadline by the file's own numbers, if they were rounded.
    pub fn late_unrounded(&self, order: &[usize]) -> Option<usize> {
        let unrounded = &self.timing.as_ref()?.unrounded;
        let (jobs, between) = unrounded.numbers.split_at_checked(5 * order.len())?;
        let (mut clock, mut last) = (0, None);
        order.iter().copied().find(|&job| {
            let [time, release, deadline, own, initial] = jobs.as_chunks().0[job];
            let from_last =
                |last: usize| between.get(last * order.len() + job).copied().unwrap_or(0);
            clock =
                (clock + last.replace(job).map_or(initial, from_last) + own).max(release) + time;
            self.deadline(job) < INFINITY && unrounded.exceeds(clock, deadline)
        })
    }

    pub fn has_setups(&self) -> bool {
        self.timing.as_ref().is_some_and(|timing| !timing.setups.is_empty())
    }

    #[inline]
    pub fn setup(&self, last: Option<usize>, job: usize) -> Cost {
        let place = last.map_or(0, |last| last + 1) * self.times.len() + job;
        self.timing.as_ref().and_then(|timing| timing.setups.get(place)).copied().unwrap_or(0)
    }

    /// The setups that `job` may have.
    pub fn setups_of(&self, job: usize) -> impl Iterator<Item = Cost> {
        let others = (0..self.times.len() * usize::from(self.has_setups()))
            .filter(move |&other| other != job);
        others.map(Some).chain([None]).map(move |last| self.setup(last, job))
    }

    /// When `job` ends if it follows `last`, which ends at `time`. A setup need not wait for the release.
    #[inline]
    pub fn completion(&self, last: Option<usize>, time: Cost, job: usize) -> Cost {
        (time + self.setup(last, job)).max(self.release(job)) + self.times[job]
    }

    /// No job ends later.
    pub fn horizon(&self) -> i128 {
        let jobs = 0..self.times.len();
        let longest = |job: usize| {
            i128::from(self.times[job]) + i128::from(self.setups_of(job).max().unwrap_or(0))
        };
        jobs.clone().map(longest).sum::<i128>()
            + i128::from(jobs.map(|job| self.release(job)).max().unwrap_or(0))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum PenaltyKind {
    #[default]
    Tardiness,
    TardyJobs,
    Completion,
    SquaredTardiness,
}

impl PenaltyKind {
    /// Each kind's name and help, in the order of the variants.
    pub const WORDS: &[(&str, &str)] = &[
        ("tardiness", "Weight times lateness, if late"),
        ("tardy-jobs", "Weight, if late"),
        ("completion", "Weight times completion time"),
        ("squared-tardiness", "Weight times the square of lateness, if late"),
    ];

    pub fn named(name: &str) -> Option<Self> {
        let kinds = [Self::Tardiness, Self::TardyJobs, Self::Completion, Self::SquaredTardiness];
        Some(kinds[Self::WORDS.iter().position(|word| word.0.eq_ignore_ascii_case(name))?])
    }
}

/// The flags that bear on a file of jobs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct JobOptions<'a> {
    pub format: Option<&'a str>,
    pub instance: Option<usize>,
    pub penalty: Option<PenaltyKind>,
    pub jobs: Option<usize>,
}
