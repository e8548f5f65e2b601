//! Keeping a run's result and its searches' states in the manifest.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Run;
use super::manifest::{Parts, objective_of};
use crate::error::{Error, Step};
use crate::model::NO_BOUND;
use crate::store::lock;

impl Run {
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
        // The manifest may be written at any moment, so every rank must have published first.
        self.publish_bounds()?;
        self.gather(())?;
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

    /// The pieces that an earlier process has done of the local search with this effort. One more
    /// counts as done, so that even pieces which outlast each process come to an end.
    pub fn pieces_done(&self, effort: u32) -> usize {
        let stored = lock(&self.resumed_pieces).take_if(|stored| stored.0 == effort);
        let done = stored.map_or(0, |stored| stored.1 + 1);
        lock(&self.manifest).pieces = Some((effort, done));
        done
    }

    /// Whether an earlier process was in a local search of this effort.
    pub fn has_pieces_left(&self, effort: u32) -> bool {
        lock(&self.resumed_pieces).is_some_and(|stored| stored.0 == effort)
    }

    pub fn note_pieces_done(&self, effort: u32, done: usize) -> Step {
        lock(&self.manifest).pieces = Some((effort, done));
        if self.is_bound_save_due() {
            let started = Instant::now();
            self.write_manifest()?;
            lock(&self.saved_bounds).timer.rest_after(started);
        }
        Ok(())
    }

    /// Writes the manifest, if this process keeps one.
    pub(super) fn write_manifest(&self) -> Step {
        let Some(dir) = self.store.work_dir().filter(|_| self.is_leader()) else { return Ok(()) };
        let _writing = lock(&self.writing);
        let (phases, layer) = {
            let activity = lock(&self.activity);
            (activity.phases(), activity.layer)
        };
        // Under the lock, no solution arrives and the run stays in its part.
        let (mut bound, mut manifest) = {
            let manifest = lock(&self.manifest);
            (self.lower.load(Relaxed), manifest.clone())
        };
        bound = bound.min(objective_of(manifest.incumbent().as_ref()));
        if let Some(Parts { bounds, current, rest: Some(rest), .. }) = &mut manifest.parts {
            bounds[*current] = bound;
            bound = rest.lower_with(bound);
        }
        manifest.bound = (bound > NO_BOUND).then_some(bound);
        manifest.phases.extend(phases);
        manifest.seconds += self.started.elapsed().as_secs_f64();
        manifest.scanned += self.scanned.load(Relaxed);
        manifest.layer = layer;
        manifest.dropped_overflows = self.has_dropped_overflows();
        manifest.disk_bytes = self.store.disk().used();
        dir.write_manifest(&manifest)
    }

    pub(super) fn checkpoint(&self) -> Step {
        self.alone(|| self.write_manifest())
    }
}
