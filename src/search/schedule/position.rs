//! Where the schedule stands. The fields are part of the work directory's format.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::action::{Action, Profile, Strategy};
use super::cutoffs::Cutoffs;
use super::shares::{Shares, Task};
use crate::model::{Cost, Depth, NO_BOUND};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Position {
    /// The round under way.
    pub effort: u32,
    #[serde(default)]
    pub shares: Shares,
    /// The ends that are still in the running for the beams.
    pub contenders: Vec<Contender>,
    /// The strategy of the complete passes, once the beams are over.
    pub strategy: Option<Strategy>,
    pub cutoffs: Cutoffs,
    /// The work so far that a pass below the best solution would not have needed.
    pub spent: u64,
    pub(super) shortcut: Shortcut,
    /// Whether a beam has shown that a best-first search suits the model better than passes do.
    #[serde(default)]
    pub wanders: bool,
    /// The end and the effort of the last beam whose dives have begun.
    #[serde(default)]
    pub last_dive: Option<(usize, u32)>,
    #[serde(default)]
    pub(super) turn: Turn,
    /// The action under way.
    #[serde(default)]
    pub action: Option<Action>,
    /// The task that gets the credit for this turn, and the bounds when the turn began.
    #[serde(default)]
    pub(super) credited: Option<(Task, (Cost, Cost))>,
    /// All the work so far.
    #[serde(default)]
    pub(super) work: u64,
}

impl Position {
    pub fn at_round(effort: u32) -> Self {
        Self { effort, ..Self::default() }
    }

    pub(super) fn contender(&self, end: usize) -> Option<&Contender> {
        self.contenders.iter().find(|contender| contender.end == end)
    }

    pub(super) fn next_contender(&self) -> Option<&Contender> {
        self.contenders.iter().min_by_key(|contender| contender.handicap)
    }

    /// Whether a best-first search will take the place of the passes. It must where there may be cycles.
    pub fn hands_over(&self, profile: &Profile) -> bool {
        profile.depth == Depth::Unbounded || self.wanders && profile.may_hand_over
    }
}

/// The part of its round that the schedule is in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Turn {
    #[default]
    Start,
    Heuristic,
    Bounds,
    Beams {
        /// Whether a beam of this turn was the widest that can be had.
        is_last: bool,
        /// Whether the model is so deep that wider beams are better than passes.
        is_thin: bool,
    },
    Passes {
        work_left: u64,
    },
}

/// Going straight to the pass below the best solution, because that seems to take little more than
/// the rounds before it would.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Shortcut {
    #[default]
    Untried,
    /// It is given up beyond this many states.
    Taken(u64),
    /// Beams go on beside the pass, and it is given up if its end does not come into sight.
    Tentative,
    Failed,
}

/// How an end did in its last beam.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Contender {
    pub end: usize,
    /// The effort at which this end's next beam runs.
    pub effort: u32,
    /// Its work, times the layers at which it fell short of a proof. The least goes next: ends
    /// differ by orders of magnitude, and the one that meets the hard part first shows it early.
    pub handicap: u64,
    pub bound: Cost,
    /// What that added to the bound of the beam before.
    pub rise: Cost,
    /// The states scanned per unit of width: the depth, if every layer overflowed.
    pub fullness: u64,
    /// The widths of the layers before the first that overflowed.
    pub exact_widths: Vec<u64>,
}

impl Contender {
    pub fn new(end: usize, effort: u32) -> Self {
        let (bound, fullness) = (NO_BOUND, u64::MAX);
        Self { end, effort, handicap: 0, bound, rise: 0, fullness, exact_widths: Vec::new() }
    }

    /// More promises a smaller complete search.
    pub fn merit(&self) -> impl Ord + use<> {
        (self.bound, Reverse(self.fullness), self.exact_widths.len(), Reverse(self.end))
    }
}
