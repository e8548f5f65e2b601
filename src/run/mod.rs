//! What every search shares while it runs: limits, the store, the best solution and bound, the
//! workers, and the checkpoint.
//!
//! A search is a function of a [`Run`] that ends with a [`Proof`], or with a stop or a failure.
//! [`execute`] wraps it with everything else.

mod bound_states;
mod checkpoints;
mod claims;
#[cfg_attr(not(feature = "mpi"), allow(dead_code))] // Only MPI and the tests make a cluster.
mod cluster;
mod collective;
mod cutoff;
mod improvements;
mod lifecycle;
mod manifest;
#[cfg(feature = "mpi")]
pub(crate) mod mpi;
mod outcome;
mod parts;
mod progress;
mod projection;
mod proof;
mod reporting;
mod saved_bounds;
mod settings;
mod stalls;
mod team;
#[cfg(test)]
mod tests;
mod timer;

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

pub(crate) use cluster::Cluster;
#[cfg(test)]
pub(crate) use cluster::Transport;
pub(crate) use lifecycle::{Identity, execute, execute_checked};
pub(crate) use manifest::{Claims, Manifest, Rest, Solution};
pub use outcome::{Outcome, Phase, Stats, Status};
pub(crate) use progress::periodically;
pub use progress::{Cancel, Progress};
pub(crate) use proof::Proof;
pub use settings::{Algorithm, Bounds, Direction};
pub(crate) use settings::{Kernel, Settings};
pub(crate) use team::Team;
pub(crate) use timer::CheckpointTimer;

use crate::error::{Halt, Step, StopReason};
use crate::model::Cost;
use crate::store::{Budget, Host, Lease, Store, TableHost, lock};

/// How long after a stop a solution that has been found may still be recovered. Users are promised
/// a result within a second.
const PATIENCE: Duration = Duration::from_millis(300);
/// A path of up to this size is left to the margin that the process has beside the budget.
const UNCOUNTED_PATH_BYTES: usize = 256 << 10;

pub(crate) struct Run {
    settings: Settings,
    budget: Budget,
    store: Store,
    team: Team,
    started: Instant,
    /// Whether an earlier process has worked in the directory.
    is_resumed: bool,
    /// When [`Run::check_patiently`] first met a stop.
    stopped: OnceLock<Instant>,
    /// Copies of the manifest's values, which inner loops read without a lock.
    upper: AtomicI64,
    lower: AtomicI64,
    scanned: AtomicU64,
    dropped_overflows: AtomicBool,
    manifest: Mutex<Manifest>,
    /// For the steps of the best solution.
    best_room: Mutex<Lease>,
    /// Held while the manifest is written, so that an older one never replaces a newer one.
    writing: Mutex<()>,
    activity: Mutex<progress::Activity>,
    improvements: Mutex<improvements::Improvements>,
    saved_bounds: Mutex<bound_states::SavedBounds>,
    /// The manifest's `pieces` when this process took it up, until they are asked for.
    resumed_pieces: Mutex<Option<(u32, usize)>>,
    /// Whether the leader is working while the other ranks wait.
    is_alone: AtomicBool,
}

impl Run {
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn is_resumed(&self) -> bool {
        self.is_resumed
    }

    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    /// The time since this process took up the run.
    pub fn age(&self) -> Duration {
        self.started.elapsed()
    }

    /// `usual`, or `toy` in the tests that make small instances take the paths of large ones.
    pub fn sized<T>(&self, usual: T, toy: T) -> T {
        if self.settings.force_disk { toy } else { usual }
    }

    /// Fails once the run has to stop. It costs a reading of the clock; call it ten times a second.
    pub fn check(&self) -> Step {
        if self.settings.cancel.is_cancelled() {
            Err(Halt::Stopped(StopReason::Signal))
        } else if self.store.work_dir().is_some_and(|dir| dir.is_lost()) {
            Err(Halt::Stopped(StopReason::Directory))
        } else if self.settings.time_limit.is_some_and(|limit| self.started.elapsed() >= limit) {
            Err(Halt::Stopped(StopReason::Time))
        } else {
            Ok(())
        }
    }

    /// As [`Run::check`], but it fails only a moment after the stop: for work that saves a solution.
    pub fn check_patiently(&self) -> Step {
        match self.check() {
            Err(_) if self.stopped.get_or_init(Instant::now).elapsed() < PATIENCE => Ok(()),
            verdict => verdict,
        }
    }

    /// Room for this many words of a path.
    pub fn reserve_path(&self, words: usize) -> Step<Lease> {
        Ok(self.budget.reserve(Self::path_bytes(words), "the path of a solution")?)
    }

    /// What that takes from the budget.
    pub fn path_bytes(words: usize) -> usize {
        (words * size_of::<u64>()).saturating_sub(UNCOUNTED_PATH_BYTES)
    }

    /// The objective from which solutions are of no interest: that of the best one, the cutoff, or `INFINITY`.
    pub fn upper(&self) -> Cost {
        self.upper.load(Relaxed)
    }

    /// The proven lower bound, or `NO_BOUND`.
    pub fn lower(&self) -> Cost {
        self.lower.load(Relaxed).min(self.upper())
    }

    /// Whether the bounds have met, which is a proof.
    pub fn is_closed(&self) -> bool {
        self.lower() >= self.upper()
    }

    pub fn best(&self) -> Option<Vec<usize>> {
        lock(&self.manifest).incumbent().as_ref().map(|best| best.steps.to_vec())
    }

    /// The objective of [`Run::best`], or `INFINITY`. Under a cutoff it may be above [`Run::upper`].
    pub fn best_objective(&self) -> Cost {
        manifest::objective_of(lock(&self.manifest).incumbent().as_ref())
    }

    /// Keeps a solution if it is strictly the best so far. What `steps` mean is up to the problem.
    pub fn offer(&self, objective: Cost, steps: &[usize]) {
        self.keep_if(objective, steps, |best| objective < best);
    }

    /// As [`Run::offer`], but it also takes the place of an equal solution. Which of those came first
    /// may depend on the clock.
    pub fn offer_latest(&self, objective: Cost, steps: &[usize]) {
        self.keep_if(objective, steps, |best| objective <= best);
    }

    fn keep_if(&self, objective: Cost, steps: &[usize], beats: impl Fn(Cost) -> bool) {
        let mut manifest = lock(&self.manifest);
        if beats(manifest::objective_of(manifest.incumbent().as_ref())) {
            *manifest.incumbent() = None;
            let solution = Solution { objective, steps: steps.into() };
            if manifest.current_part().is_none() {
                self.announce(&solution);
            }
            *manifest.incumbent() = Some(solution);
            // The room that the caller had for the path is free by now.
            lock(&self.best_room).try_resize(Self::path_bytes(steps.len()));
            self.upper.fetch_min(objective, Relaxed);
        }
    }

    /// Records that no solution is better than `min(bound, upper())`.
    pub fn prove(&self, bound: Cost) {
        self.lower.fetch_max(bound.min(self.upper()), Relaxed);
    }

    /// Records that the model has dropped an arc whose cost is beyond the range. Checkpoints keep that.
    pub fn note_dropped_overflow(&self) {
        if !self.has_dropped_overflows() {
            self.dropped_overflows.store(true, Relaxed);
        }
    }

    pub fn has_dropped_overflows(&self) -> bool {
        self.dropped_overflows.load(Relaxed)
    }

    /// Adds to the number of nodes scanned.
    pub fn count(&self, scanned: u64) {
        self.scanned.fetch_add(scanned, Relaxed);
    }

    pub fn scanned(&self) -> u64 {
        self.scanned.load(Relaxed)
    }
}

impl TableHost for Run {
    fn budget(&self) -> &Budget {
        self.budget()
    }

    fn check(&self) -> Step {
        self.check()
    }
}

impl Host for Run {
    fn store(&self) -> &Store {
        self.store()
    }
}
