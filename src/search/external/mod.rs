//! What the searches on disk are made of: waves of tasks over sorted runs.
//!
//! A wave's tasks are shared among threads and ranks, and each publishes shards that are a function
//! of earlier ones. Between waves, a [`Scan`] and a [`RunSet`] say all there is to know, and a
//! [`Checkpoint`] stores them. A scan turns states into runs of their successors, and the set merges
//! those into the next states.

mod checkpoint;
mod expand;
mod merge;
mod run_set;
mod sizing;
mod waves;

pub(crate) use checkpoint::Checkpoint;
pub(crate) use expand::{Expansion, Goal, Scan, for_rows, open_layout, open_rows, parent_of};
pub(crate) use merge::Sieve;
pub(crate) use run_set::RunSet;
pub(crate) use sizing::{Sizing, file_users};
pub(crate) use waves::Waves;
