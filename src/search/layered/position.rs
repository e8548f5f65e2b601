//! Where the layered search stands. The fields are part of the work directory's format.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::shares::Shares;
use crate::model::{Cost, NO_BOUND};
use crate::run::{Bounds, Direction, Settings};
use crate::search::job::Job;
use crate::search::schedule::Cutoffs;

/// Where a pass starts and ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Strategy {
    /// From the end with this number: forward is 0, and backward is 1.
    One(usize),
    /// From both ends until they meet, the narrower going on first.
    Both,
    /// To the middle of a symmetric problem, where the layers also serve as the other side's.
    Mirror,
}

impl Strategy {
    /// The one that meets in the middle, if the model allows that and the settings want it.
    pub fn meeting(job: &Job<'_>, settings: &Settings) -> Option<Self> {
        let reverse = job.reverse.as_ref().filter(|_| job.can_meet())?;
        // Half the layers are worth less than the dominance rules that a mirror has to do without.
        let mirrors = reverse.is_mirror() && settings.bounds != Bounds::Strong;
        match settings.direction {
            Direction::Auto | Direction::Both if mirrors => Some(Self::Mirror),
            Direction::Both => Some(Self::Both),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Position {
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
    pub shortcut: Shortcut,
    /// Whether a beam has shown that a best-first search suits the model better than passes do.
    #[serde(default)]
    pub wanders: bool,
    /// The end and the effort of the last beam whose dives have begun.
    #[serde(default)]
    pub last_dive: Option<(usize, u32)>,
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
pub(super) struct Contender {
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

/// The work under way, which is too large for the manifest.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Work<P, B = ()> {
    Pass(P),
    Beam(B),
}
