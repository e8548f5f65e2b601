//! Where labels live: immutable, checksummed shards, in RAM while they fit and on disk after that.
//!
//! A shard is a list of *frames*, byte strings whose meaning is the search's business. It is
//! written whole and read through a [`Reader`], which holds a window of it, or maps it all. A *named*
//! shard ([`Store::put`]) is part of the checkpoint when there is a work directory; a [`TempShard`] is
//! temporary in any case. Everything draws on one [`Budget`]. `docs/internals/formats.md` specifies
//! the bytes.

mod budget;
mod buffer;
mod cache;
mod cgroup;
mod change;
mod claim;
mod disk;
mod fault;
mod holes;
mod host;
mod idle;
mod leased_vec;
mod limits;
mod lock;
mod lossy_table;
mod manifest_file;
mod mapping;
mod names;
mod page_cache;
#[cfg(debug_assertions)]
mod power_cut;
mod reader;
pub(crate) mod runs;
mod scratch;
mod shard;
mod slab;
mod speed;
mod state_table;
mod temp;
#[cfg(test)]
mod tests;
mod work_dir;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use hashbrown::HashMap;

pub(crate) use budget::{Budget, Lease, show_bytes};
pub(crate) use buffer::{Buffer, Workspace};
use cache::Cache;
#[cfg(test)]
pub(crate) use cgroup::fake_root;
pub(crate) use cgroup::{MemoryGroup, memory_groups};
pub(crate) use disk::{
    DiskMeter, DiskShare, default_scratch_dir, existing_dir, is_in_ram, usable_space,
};
pub(crate) use host::{Host, TableHost};
pub(crate) use leased_vec::LeasedVec;
pub(crate) use limits::{address_limits, most_file_users, open_files};
pub(crate) use lock::lock;
pub(crate) use lossy_table::LossyTable;
pub(crate) use mapping::trim_heap;
pub(crate) use names::{unique_name, unique_token};
pub(crate) use page_cache::PageCache;
pub(crate) use reader::Reader;
use scratch::Scratch;
use shard::Image;
pub(crate) use speed::DiskSpeed;
pub(crate) use state_table::{Probe, StateTable};
use temp::Place;
pub(crate) use temp::TempShard;
pub(crate) use work_dir::{Draft, WorkDir};

use crate::error::{Error, Step};

/// A long string of bytes is stored in frames of this size, so that it can be read in pieces.
pub(crate) const FRAME_BYTES: usize = 64 << 10;
/// What the tables that track one shard take from the budget.
const BOOKKEEPING_BYTES: usize = 256;

pub(crate) struct Store {
    budget: Budget,
    disk: Arc<DiskMeter>,
    cache: Arc<Cache>,
    scratch: Arc<Scratch>,
    work_dir: Option<WorkDir>,
    named: Mutex<HashMap<String, TempShard>>,
}

impl Store {
    /// `cache_limit` is the most RAM that shards may ever take.
    pub fn new(
        budget: Budget,
        cache_limit: usize,
        disk: Arc<DiskMeter>,
        scratch_dir: PathBuf,
        work_dir: Option<WorkDir>,
    ) -> Self {
        disk.watch(&scratch_dir);
        Self {
            cache: Arc::new(Cache::new(budget.clone(), cache_limit)),
            scratch: Arc::new(Scratch::new(scratch_dir, disk.clone())),
            budget,
            disk,
            work_dir,
            named: Mutex::default(),
        }
    }

    pub fn disk(&self) -> &DiskMeter {
        &self.disk
    }

    pub fn work_dir(&self) -> Option<&WorkDir> {
        self.work_dir.as_ref()
    }

    /// Lets shards take `bytes` of RAM; the rest go to disk. It is 0 after [`Store::clear`]. A
    /// search sets it to what the budget has left over after its own buffers and readers.
    pub fn cache_up_to(&self, bytes: usize) {
        self.cache.resize(bytes);
    }

    /// Stores a temporary shard. Stops with `StopReason::Disk` if there is no room for it.
    pub fn put_temp(&self, frames: &[&[u8]]) -> Step<TempShard> {
        let bookkeeping = self.budget.reserve(BOOKKEEPING_BYTES, "the table of shards")?;
        let place = match self.cache.store(&Image::unchecked(frames)) {
            Some(cached) => Place::Ram(cached),
            None => Place::Disk(self.scratch.store(frames)?),
        };
        Ok(TempShard(Arc::new((place, bookkeeping))))
    }

    /// Reads a temporary shard. The reader takes at most `Reader::footprint` from the budget.
    pub fn read(&self, temp: &TempShard, window: usize) -> Step<Reader> {
        Reader::of_temp(temp.clone(), &self.budget, window)
    }

    /// Publishes a shard, in place of any other of that name: letters, digits and `-`.
    pub fn put(&self, name: &str, frames: &[&[u8]]) -> Step {
        if let Some(dir) = &self.work_dir {
            return dir.put(name, frames);
        }
        let temp = self.put_temp(frames)?;
        lock(&self.named).insert(name.to_owned(), temp);
        Ok(())
    }

    /// As [`Store::put`], without waiting for the disk. If it gives a draft, the shard exists only
    /// once that is passed to [`Store::publish`], which it must be.
    pub fn write(&self, name: &str, frames: &[&[u8]]) -> Step<Option<Draft>> {
        match &self.work_dir {
            Some(dir) => dir.write(name, frames).map(Some),
            None => self.put(name, frames).map(|()| None),
        }
    }

    /// Waits until the disk has the drafts, and gives them their names.
    pub fn publish(&self, drafts: Vec<Draft>) -> Step {
        self.work_dir.as_ref().map_or(Ok(()), |dir| dir.publish(drafts))
    }

    pub fn contains(&self, name: &str) -> bool {
        match &self.work_dir {
            Some(dir) => dir.contains(name),
            None => lock(&self.named).contains_key(name),
        }
    }

    /// Reads a named shard, as [`Store::read`] does. One that is missing counts as damaged.
    pub fn open(&self, name: &str, window: usize) -> Step<Reader> {
        if let Some(dir) = &self.work_dir {
            return Reader::of_file(dir.open_shard(name)?, &self.budget, window);
        }
        let temp = lock(&self.named).get(name).cloned();
        self.read(&temp.ok_or_else(|| Error::Damaged(format!("{name} is missing")))?, window)
    }

    /// Asks the system to start reading a shard that will soon be opened.
    pub fn prefetch(&self, name: &str) {
        let temp = lock(&self.named).get(name).cloned();
        let span = match (&self.work_dir, temp.as_ref().map(|temp| &temp.0.0)) {
            (Some(dir), _) => dir.open_shard(name).ok(),
            (_, Some(Place::Disk(extent))) => Some(extent.span()),
            _ => None,
        };
        span.inspect(mapping::FileSpan::prefetch);
    }

    /// Deletes a named shard, if it exists.
    pub fn remove(&self, name: &str) -> Step {
        let temp = lock(&self.named).remove(name);
        drop(temp);
        self.work_dir.as_ref().map_or(Ok(()), |dir| dir.remove(name))
    }

    /// Deletes the named shards for which `doomed` holds.
    pub fn remove_where(&self, doomed: impl Fn(&str) -> bool) -> Step {
        lock(&self.named).retain(|name, _| !doomed(name));
        self.work_dir.as_ref().map_or(Ok(()), |dir| dir.remove_where(doomed))
    }

    /// Deletes every named shard and gives the cache's RAM back to the budget.
    pub fn clear(&self) -> Step {
        self.remove_where(|_| true)?;
        self.cache_up_to(0);
        Ok(())
    }
}
