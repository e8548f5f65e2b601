//! The handle of a temporary shard.

use std::sync::Arc;

use super::budget::Lease;
use super::cache::Cached;
use super::scratch::Extent;

/// A temporary shard, freed when its last handle and reader are gone.
#[derive(Clone)]
pub(crate) struct TempShard(pub(super) Arc<(Place, Lease)>);

pub(super) enum Place {
    Ram(Cached),
    Disk(Extent),
}
