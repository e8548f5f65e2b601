//! An instance as plain numbers, and the flags that bear on reading one.

use super::ramp::Ramp;
use crate::io::Names;
use crate::model::Cost;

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
