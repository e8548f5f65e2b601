//! What a run reports when it ends.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Error, StopReason};
use crate::model::Cost;

/// What a run has proven.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// No solution is better than the one returned.
    Optimal,
    /// A limit or a cancellation came before the proof.
    Stopped,
    /// There is no solution.
    Infeasible,
    /// No solution is better than the cutoff that was given. There may be worse ones.
    Cutoff,
}

/// The end of a run. `S` is a solution: by default, the items in order.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome<S = Vec<usize>> {
    /// What was proven.
    pub status: Status,
    /// Why the run stopped, if it did.
    pub stop_reason: Option<StopReason>,
    /// The objective of `solution`.
    pub objective: Option<Cost>,
    /// A proven lower bound on the optimum, in a stopped run too.
    pub bound: Option<Cost>,
    /// The best solution found.
    pub solution: Option<S>,
    /// What ran, in order.
    pub phases: Vec<Phase>,
    /// What it took.
    pub stats: Stats,
    /// What ended the run, under [`StopReason::Error`].
    pub(crate) failure: Option<Arc<Error>>,
}

impl<S> Outcome<S> {
    pub(crate) fn map<T>(self, convert: impl FnOnce(S) -> T) -> Outcome<T> {
        let Self { status, stop_reason, objective, bound, solution, phases, stats, failure } = self;
        Outcome {
            status,
            stop_reason,
            objective,
            bound,
            solution: solution.map(convert),
            phases,
            stats,
            failure,
        }
    }
}

/// A stretch of a run that was spent in one algorithm.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Phase {
    /// The algorithm's name, as on the command line.
    pub algorithm: String,
    /// Wall-clock time.
    pub seconds: f64,
}

/// The resources that a run used in this process.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stats {
    /// Wall-clock time.
    pub seconds: f64,
    /// Nodes scanned.
    pub scanned: u64,
    /// The most memory that the search held.
    pub peak_memory_bytes: u64,
    /// The most disk space that its files took.
    pub peak_disk_bytes: u64,
    /// The bytes of all the shards that it wrote to disk.
    pub written_bytes: u64,
    /// Whether it continued from a work directory.
    pub resumed: bool,
    /// On a cluster, the nodes that each rank scanned in the widest layer.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) widest_layer_by_rank: Vec<u64>,
}
