//! A forecast of a run.

use crate::run::{Algorithm, Direction};

/// A quantity is `None` where it cannot be known before the run.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub algorithm: Algorithm,
    pub direction: Direction,
    /// What the search holds at its peak, without the rest of the process.
    pub memory_bytes: Option<u64>,
    pub disk_bytes: Option<u64>,
    pub seconds: Option<f64>,
    /// Sentences on what the numbers depend on, or why there are none.
    pub notes: Vec<String>,
}

impl Plan {
    /// For a search whose size depends on how much its bounds prune.
    pub fn open_ended(algorithm: Algorithm, direction: Direction) -> Self {
        let note = "Memory, disk and time depend on how much the bounds prune, which cannot be \
                    known beforehand. The limits hold in any case.";
        Self {
            algorithm,
            direction,
            memory_bytes: None,
            disk_bytes: None,
            seconds: None,
            notes: vec![note.to_owned()],
        }
    }
}
