//! What the schedule is told, and what it answers.

use serde::{Deserialize, Serialize};

use super::trial::Trial;
use crate::model::{Cost, Depth};

/// Where a pass starts and ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Strategy {
    /// From the end with this number: forward is 0, and backward is 1.
    One(usize),
    /// From both ends until they meet, the narrower going on first.
    Both,
    /// To the middle of a symmetric problem, where the layers also serve as the other side's.
    Mirror,
}

/// What stays the same throughout a process: the model's kind, and the settings.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Profile {
    pub depth: Depth,
    /// The depth for which beams are sized.
    pub expected_depth: u64,
    /// The effort beyond which the bounds get no stronger, unless they save their state.
    pub top_effort: u32,
    /// The strategy that meets in the middle, if passes are to use one.
    pub meeting: Option<Strategy>,
    /// Whether a best-first search may take the place of the passes.
    pub may_hand_over: bool,
    /// The effort from which passes run beside the beams, if the gap is wide. `None` if they wait until
    /// the beams are over.
    pub shared_effort: Option<u32>,
    /// Whether an arc takes a whole stage. The beams of such a model prove as often as its passes do, so
    /// they go on for as long as memory allows, and its first layers say nothing of a pass's size.
    pub counts_stages: bool,
    pub skips_heuristics: bool,
    pub trial: Option<Trial>,
}

/// What may change with each action. All ranks have the leader's.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Facts {
    pub lower: Cost,
    pub upper: Cost,
    /// Whether the bounds save their state, and so have a use for any effort.
    pub bounds_go_on: bool,
    /// The strategy whose models are built, if they are as strong as the effort and `upper` allow.
    pub prepared: Option<Strategy>,
    /// What expanding a state takes with the models that were built last, or 0 before any.
    pub scan_work: u64,
}

/// The one under way is part of the work directory's format.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Action {
    Heuristic {
        effort: u32,
    },
    /// Builds the models of a strategy, with the effort of the bounds' last turn.
    Bounds {
        strategy: Strategy,
    },
    /// Looks for any solution, by narrow beams and then depth-first.
    Dive {
        end: usize,
        work: u64,
        is_depth_first_too: bool,
    },
    /// Its width is `width`, or else what `work` buys if it scans `fullness` states per unit of width.
    Beam {
        end: usize,
        width: Option<u64>,
        work: u64,
        fullness: u64,
    },
    /// It is given up after `most_work`, and if it has or is projected to have over `most_states`.
    Pass {
        strategy: Strategy,
        cutoff: Cost,
        most_work: u64,
        most_states: Option<u64>,
    },
    /// The pass below the best solution, with beams from this `effort` on beside it. It is given up if
    /// its end does not come into sight.
    TentativePass {
        end: usize,
        effort: u32,
        fullness: u64,
    },
    /// A best-first search is to go on.
    HandOver,
    /// The bounds have met, or the trial is over.
    Stop,
}

/// How the last action went, beyond the new [`Facts`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) enum Report {
    #[default]
    Nothing,
    Beam(BeamReport),
    Pass {
        is_finished: bool,
        /// The cutoff, less the bound at the start.
        rise: Cost,
        scanned: u64,
    },
    /// The effort of the beam that would have been next.
    TentativePass(u32),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct BeamReport {
    /// It is 0 if no beam fitted the memory.
    pub width: u64,
    pub layers: u64,
    pub scanned: u64,
    /// The layers at which it left something out, and the widths of those before the first such.
    pub cut_layers: u64,
    pub exact_widths: Vec<u64>,
    pub bound: Cost,
    /// The end that a model of several ends chose at every layer, if there is one.
    pub only_end: Option<usize>,
    /// Whether it met many states again, or gave up before its layers ended.
    pub wanders: bool,
    /// Whether a much wider beam is out of the question.
    pub is_last: bool,
    /// Whether a pass would lack the memory to keep track of so many layers.
    pub is_too_deep: bool,
}
