//! What a work directory remembers. The fields are specified in `docs/formats.md`.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Phase, Status};
use crate::model::{Cost, Scale};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Solution {
    pub objective: Cost,
    /// Shared, since the manifest is copied in order to be written.
    pub steps: Arc<[usize]>,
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
