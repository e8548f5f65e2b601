//! The choices that a user makes about a run.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Cancel, Cluster, Progress, Solution};
use crate::model::Cost;
use crate::store::{WorkDir, default_scratch_dir, usable_space};

/// A search procedure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Algorithm {
    /// Chosen from the instance and the limits.
    #[default]
    Auto,
    /// A label for every subset, on the vector path.
    Dense,
    /// Layer by layer, keeping only the subsets that survive the bounds.
    Layered,
    /// Best-first by label.
    Dijkstra,
    /// Best-first by label plus bound.
    Astar,
    /// Best-first by label from both ends.
    Bidirectional,
    /// Best-first from both ends, with bounds towards both.
    BidirectionalBounds,
    /// Iterative deepening, which needs no disk.
    Ida,
    /// Best-first with a depth bias, turning depth-first when memory runs out.
    BranchAndBound,
    /// Rescans a node whenever its label improves, which allows negative arcs.
    LabelCorrecting,
}

impl Algorithm {
    pub(crate) const ALL: [Self; 10] = [
        Self::Auto,
        Self::Dense,
        Self::Layered,
        Self::Dijkstra,
        Self::Astar,
        Self::Bidirectional,
        Self::BidirectionalBounds,
        Self::Ida,
        Self::BranchAndBound,
        Self::LabelCorrecting,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Dense => "dense",
            Self::Layered => "layered",
            Self::Dijkstra => "dijkstra",
            Self::Astar => "astar",
            Self::Bidirectional => "bidirectional",
            Self::BidirectionalBounds => "bidirectional-bounds",
            Self::Ida => "ida",
            Self::BranchAndBound => "branch-and-bound",
            Self::LabelCorrecting => "label-correcting",
        }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The end from which a search builds its solutions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Direction {
    /// Chosen from the instance.
    #[default]
    Auto,
    /// From the start.
    Forward,
    /// From the end.
    Backward,
    /// From both, meeting in between.
    Both,
}

/// How much a search prunes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Bounds {
    /// The best bounds and dominance rules that the problem has.
    #[default]
    Strong,
    /// The textbook bounds, and no dominance rules.
    Basic,
    /// No estimate of the cost to come. The preferences of a DyPDL model are ignored too.
    None,
}

/// The widest instruction set that the vector kernels may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kernel {
    /// The best that the processor has.
    #[default]
    Auto,
    Avx2,
    /// What every processor of the target has.
    Portable,
}

type Callback<T> = Arc<dyn Fn(&T) + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Settings {
    /// What the search may hold: the process's limit less what the process holds besides.
    pub memory: usize,
    /// `None` is the free space less a margin.
    pub disk_limit: Option<u64>,
    pub time_limit: Option<Duration>,
    pub work_dir: Option<PathBuf>,
    /// Where temporary shards go when there is no work directory.
    pub scratch_dir: Option<PathBuf>,
    pub threads: usize,
    pub algorithm: Algorithm,
    pub direction: Direction,
    pub bounds: Bounds,
    pub kernel: Kernel,
    /// Keeps no shard in RAM, and makes searches spill at toy sizes. For tests.
    pub force_disk: bool,
    /// Starts from no heuristic solution, so that a good one cannot hide a broken search. For tests.
    pub skip_heuristics: bool,
    /// Whether a run that fails with a solution in hand gives that, with the error, as its outcome.
    pub outlives_failure: bool,
    /// How many shards it may have open.
    pub open_files: usize,
    /// A solution to begin from.
    pub start: Option<Solution>,
    /// Only solutions below this objective are of interest.
    pub cutoff: Option<Cost>,
    /// Whether `on_progress` is also called with each better solution.
    pub reports_solutions: bool,
    pub cancel: Cancel,
    /// Called about ten times a second from a thread of its own, and once more at the end.
    pub on_progress: Option<Callback<Progress>>,
    /// Called with each thing that a person should be told: a fallback, a repair, a risk.
    pub on_notice: Option<Callback<str>>,
    pub cluster: Option<Arc<Cluster>>,
}

impl Settings {
    pub fn new(memory: usize) -> Self {
        Self {
            memory,
            disk_limit: None,
            time_limit: None,
            work_dir: None,
            scratch_dir: None,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            algorithm: Algorithm::Auto,
            direction: Direction::Auto,
            bounds: Bounds::Strong,
            kernel: Kernel::Auto,
            force_disk: false,
            skip_heuristics: false,
            outlives_failure: false,
            open_files: crate::store::open_files(),
            start: None,
            cutoff: None,
            reports_solutions: false,
            cancel: Cancel::new(),
            on_progress: None,
            on_notice: None,
            cluster: None,
        }
    }

    /// This process's number in its job.
    pub fn rank(&self) -> usize {
        self.cluster.as_ref().map_or(0, |cluster| cluster.rank())
    }

    /// The threads asked for, unless their stacks would take over a quarter of the memory.
    pub fn usable_threads(&self) -> usize {
        self.threads.min(self.memory / (4 * super::Team::stack_bytes(2))).max(1)
    }

    /// The directory that the run's files go to, if there is a fit one.
    pub fn files_dir(&self) -> Option<PathBuf> {
        self.work_dir.clone().or_else(|| self.scratch_dir.clone()).or_else(default_scratch_dir)
    }

    /// Whether the work directory holds an earlier run.
    pub fn is_resuming(&self) -> bool {
        self.work_dir.as_deref().is_some_and(WorkDir::has_manifest)
    }

    /// The most that the run's files may take.
    pub fn disk_allowance(&self) -> u64 {
        let dir = self.files_dir();
        dir.map_or(0, |dir| self.disk_limit.unwrap_or_else(|| usable_space(&dir)))
    }
}
