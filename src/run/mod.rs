//! What every search shares while it runs: limits, the store, the best solution and bound, the
//! workers, and the checkpoint.
//!
//! A search is a function of a [`Run`] that returns `Ok(())` once it has a proof: the best solution
//! offered is optimal, or there is none. [`execute`] wraps it with everything else.

#[cfg_attr(not(feature = "mpi"), allow(dead_code))] // Only MPI and the tests make a cluster.
mod cluster;
mod control;
mod lifecycle;
mod manifest;
#[cfg(feature = "mpi")]
pub(crate) mod mpi;
mod outcome;
mod settings;
mod team;
#[cfg(test)]
mod tests;

use std::sync::Mutex;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use cluster::Cluster;
pub use control::{Cancel, Progress};
pub(crate) use lifecycle::{Identity, execute};
pub(crate) use manifest::{Manifest, Solution};
pub use outcome::{Outcome, Phase, Stats, Status};
pub use settings::{Algorithm, Bounds, Direction};
pub(crate) use settings::{Kernel, Settings};
pub(crate) use team::Team;

use crate::error::{Error, Halt, Step, StopReason};
use crate::model::Cost;
use crate::store::{Budget, Store, lock};

pub(crate) struct Run {
    settings: Settings,
    budget: Budget,
    store: Store,
    team: Team,
    started: Instant,
    /// Copies of the manifest's values, which inner loops read without a lock.
    upper: AtomicI64,
    lower: AtomicI64,
    scanned: AtomicU64,
    manifest: Mutex<Manifest>,
    /// Held while the manifest is written, so that an older one never replaces a newer one.
    writing: Mutex<()>,
    activity: Mutex<control::Activity>,
}

impl Run {
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Fails once the run has to stop. It costs a reading of the clock; call it ten times a second.
    pub fn check(&self) -> Step {
        if self.settings.cancel.is_cancelled() {
            Err(Halt::Stopped(StopReason::Signal))
        } else if self.settings.time_limit.is_some_and(|limit| self.started.elapsed() >= limit) {
            Err(Halt::Stopped(StopReason::Time))
        } else {
            Ok(())
        }
    }

    /// The objective of the best solution, or `INFINITY`.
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
        lock(&self.manifest).best.as_ref().map(|best| best.steps.clone())
    }

    /// Keeps a solution if it is strictly the best so far. What `steps` mean is up to the problem.
    pub fn offer(&self, objective: Cost, steps: &[usize]) {
        let mut manifest = lock(&self.manifest);
        if objective < self.upper() {
            manifest.best = Some(Solution { objective, steps: steps.to_vec() });
            self.upper.store(objective, Relaxed);
        }
    }

    /// Records that no solution is better than `min(bound, upper())`.
    pub fn prove(&self, bound: Cost) {
        self.lower.fetch_max(bound.min(self.upper()), Relaxed);
    }

    /// Adds to the number of nodes scanned.
    pub fn count(&self, scanned: u64) {
        self.scanned.fetch_add(scanned, Relaxed);
    }

    pub fn scanned(&self) -> u64 {
        self.scanned.load(Relaxed)
    }

    /// The state that [`Run::save`] left under `key`, in this process or an earlier one.
    pub fn load<T: DeserializeOwned>(&self, key: &str) -> Step<Option<T>> {
        let state = lock(&self.manifest).searches.get(key).map(T::deserialize);
        let unreadable = |error| Error::Damaged(format!("the checkpoint of {key}: {error}"));
        Ok(state.transpose().map_err(unreadable)?)
    }

    /// Checkpoints a search's state with the best solution and the bound. When this returns, they
    /// and all published shards survive a power cut, so shards that `state` no longer needs may go.
    /// Its fields are part of the work directory's format.
    pub fn save(&self, key: &str, state: &impl Serialize) -> Step {
        let state =
            serde_json::to_value(state).map_err(|error| Error::Failed(error.to_string()))?;
        lock(&self.manifest).searches.insert(key.to_owned(), state);
        self.checkpoint()
    }

    /// Drops a search's state, and then its shards: those whose names start with `key`.
    pub fn forget(&self, key: &str) -> Step {
        if lock(&self.manifest).searches.remove(key).is_some() {
            self.checkpoint()?;
        }
        self.store.cache_up_to(0);
        self.alone(|| self.store.remove_where(|name| name.starts_with(key)))
    }
}
