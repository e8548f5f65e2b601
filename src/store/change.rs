//! The changes that a run makes to its work directory.

use std::path::Path;

#[derive(Clone, Copy)]
#[cfg_attr(not(debug_assertions), allow(dead_code))] // Only the simulated power cut reads the paths.
pub(super) enum Change<'a> {
    Create(&'a Path),
    Write(&'a Path),
    Sync(&'a Path),
    Rename(&'a Path, &'a Path),
    SyncDirectory(&'a Path),
    Delete,
}
