//! What a work directory remembers. The fields are specified in `docs/work-directory.md`.

use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

use super::{Phase, Run, Status};
use crate::error::Step;
use crate::model::{Cost, NO_BOUND, Scale};
use crate::store::lock;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Solution {
    pub objective: Cost,
    pub steps: Vec<usize>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub fingerprint: String,
    pub problem: String,
    pub instance: String,
    pub items: usize,
    pub scale: Scale,
    /// `None` until the run has ended; a run that was killed leaves `None`.
    pub status: Option<Status>,
    pub best: Option<Solution>,
    pub bound: Option<Cost>,
    /// Of all the processes that worked here, as are `seconds` and `scanned`.
    pub phases: Vec<Phase>,
    pub seconds: f64,
    pub scanned: u64,
    /// The layer in progress and the number of layers, for people.
    pub layer: Option<(usize, usize)>,
    pub disk_bytes: u64,
    /// The state of each search that can be continued.
    pub searches: serde_json::Map<String, serde_json::Value>,
}

impl Run {
    /// Writes the manifest, if this process keeps one.
    pub(super) fn write_manifest(&self) -> Step {
        let Some(dir) = self.store.work_dir().filter(|_| self.is_leader()) else { return Ok(()) };
        let _writing = lock(&self.writing);
        let (phases, layer) = {
            let activity = lock(&self.activity);
            (activity.phases(), activity.layer)
        };
        // The bound is read first: a solution that arrives in between can only lower the ceiling.
        let bound = self.lower();
        let mut manifest = lock(&self.manifest).clone();
        manifest.bound = (bound > NO_BOUND).then_some(bound);
        manifest.phases.extend(phases);
        manifest.seconds += self.started.elapsed().as_secs_f64();
        manifest.scanned += self.scanned.load(Relaxed);
        manifest.layer = layer;
        manifest.disk_bytes = self.store.disk().used();
        dir.write_manifest(&manifest)
    }

    pub(super) fn checkpoint(&self) -> Step {
        self.alone(|| self.write_manifest())
    }
}
