//! A forecast of a run.

use crate::run::{Algorithm, Direction};

/// What a search would do. A quantity is `None` where it cannot be known before the run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The search procedure that the numbers are for.
    pub algorithm: Algorithm,
    /// The end from which it would search, or `Auto` if the search itself decides.
    pub direction: Direction,
    /// What the search holds at its peak, without the rest of the process.
    pub memory_bytes: Option<u64>,
    /// What its files take at their peak.
    pub disk_bytes: Option<u64>,
    /// A rough wall-clock time.
    pub seconds: Option<f64>,
    /// Sentences on what the numbers depend on, or why there are none.
    pub notes: Vec<String>,
    /// Whether its files would take more than the disk allows.
    pub(crate) outgrows_disk: bool,
}

impl Plan {
    /// For a search whose size depends on how much its bounds prune.
    pub(crate) fn open_ended(algorithm: Algorithm, direction: Direction) -> Self {
        let note = "Memory, disk and time depend on how much the bounds prune, which cannot be \
                    known beforehand. The limits hold in any case.";
        Self {
            algorithm,
            direction,
            memory_bytes: None,
            disk_bytes: None,
            seconds: None,
            notes: vec![note.to_owned()],
            outgrows_disk: false,
        }
    }
}
