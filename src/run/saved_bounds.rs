//! The states of bounds that go on from one round to the next, and from one process to the next.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::sync::Arc;
use std::time::Instant;

use super::Run;
use super::bound_states::{Frames, Place};
use crate::error::{Step, unless_disk_is_full};
use crate::store::{FRAME_BYTES, Lease, lock, unique_name};

/// The manifest's key for the shard of each state, and how the names of those shards start.
const KEY: &str = "bounds";
/// A state stays in RAM if it takes at most one part in this many of the budget.
const RAM_SHARE: usize = 32;

impl Run {
    /// Whether some bound continues from a state of its own, and so has a use for any effort.
    pub fn has_saved_bounds(&self) -> bool {
        lock(&self.saved_bounds).is_in_use || lock(&self.manifest).searches.contains_key(KEY)
    }

    /// Frees this process's copies.
    pub fn drop_saved_bounds(&self) {
        let mut saved = lock(&self.saved_bounds);
        saved.latest.clear();
        saved.unpublished.clear();
        saved.is_in_use = false;
    }

    pub fn is_bound_save_due(&self) -> bool {
        let is_due = self.sized(lock(&self.saved_bounds).timer.is_due(), true);
        self.store.work_dir().is_some() && self.is_leader() && is_due
    }

    /// `None` also if the state cannot be read: a bound can always start afresh.
    pub fn saved_bound(&self, name: &str) -> Option<Box<dyn Read>> {
        let reader = match lock(&self.saved_bounds).latest.get(name) {
            Some(Place::Ram(bytes, _)) => return Some(Box::new(io::Cursor::new(bytes.clone()))),
            Some(Place::Scratch(temp, _)) => self.store.read(temp, FRAME_BYTES),
            None => self.store.open(self.bound_shards().ok()?.get(name)?, FRAME_BYTES),
        };
        Some(Box::new(Frames::of(reader.ok()?)))
    }

    /// Keeps a state for this process. If that is due or the run is stopping, it goes into the work
    /// directory, with any others that are not there yet. Without room, an older state stays.
    pub fn save_bound(&self, name: &str, pieces: &[&[u8]]) -> Step {
        let frames: Vec<_> = pieces.iter().flat_map(|piece| piece.chunks(FRAME_BYTES)).collect();
        let is_stopping = self.check().is_err();
        if is_stopping && self.store.work_dir().is_none() {
            return Ok(());
        }
        lock(&self.saved_bounds).is_in_use = true;
        unless_disk_is_full(self.keep_bound(name, &frames))?;
        if self.is_bound_save_due() || is_stopping && self.is_leader() {
            unless_disk_is_full(self.publish_bound(name, &frames))?;
            self.publish_bounds()?;
        }
        Ok(())
    }

    /// Puts the states that this process alone has into the work directory, as far as there is room.
    pub fn publish_bounds(&self) -> Step {
        if self.store.work_dir().is_none() || !self.is_leader() {
            return Ok(());
        }
        let names = std::mem::take(&mut lock(&self.saved_bounds).unpublished);
        for name in &names {
            let Some((bytes, _room)) = self.bound_in_ram(name) else { continue };
            let frames = Vec::from_iter(bytes.chunks(FRAME_BYTES));
            unless_disk_is_full(self.publish_bound(name, &frames))?;
        }
        Ok(())
    }

    /// This process's latest state, with the lease of any copy that had to be made. A copy takes at most
    /// half of the free memory.
    fn bound_in_ram(&self, name: &str) -> Option<(Arc<[u8]>, Option<Lease>)> {
        let (temp, length) = match lock(&self.saved_bounds).latest.get(name)? {
            Place::Ram(bytes, _) => return Some((bytes.clone(), None)),
            Place::Scratch(temp, length) => (temp.clone(), *length),
        };
        let fits = length <= self.budget.available() / 2;
        let room = fits.then(|| self.budget.try_reserve(length))??;
        let mut bytes = Arc::from_iter(std::iter::repeat_n(0, length));
        let mut state = Frames::of(self.store.read(&temp, FRAME_BYTES).ok()?);
        state.read_exact(Arc::get_mut(&mut bytes)?).ok()?;
        Some((bytes, Some(room)))
    }

    fn keep_bound(&self, name: &str, frames: &[&[u8]]) -> Step {
        let (mut saved, bytes) = (lock(&self.saved_bounds), frames.iter().map(|it| it.len()).sum());
        let is_small = bytes <= self.sized(self.budget.limit() / RAM_SHARE, 0);
        let place = match is_small.then(|| self.budget.try_reserve(2 * bytes)).flatten() {
            Some(mut lease) => {
                let shared = frames.concat().into();
                lease.try_resize(bytes);
                Place::Ram(shared, lease)
            }
            None => Place::Scratch(self.store.put_temp(frames)?, bytes),
        };
        saved.latest.insert(name.to_owned(), place);
        saved.unpublished.insert(name.to_owned());
        Ok(())
    }

    fn bound_shards(&self) -> Step<BTreeMap<String, String>> {
        Ok(self.load(KEY)?.unwrap_or_default())
    }

    /// The other ranks compute the same states, so the leader stores its own without waiting for them.
    /// A state that is there already keeps its shard, so that the checkpoint shows no progress.
    fn publish_bound(&self, name: &str, frames: &[&[u8]]) -> Step {
        let (started, shard, mut shards) = (Instant::now(), unique_name(KEY), self.bound_shards()?);
        let is_there = shards.get(name).is_some_and(|older| self.shard_holds(older, frames));
        let publish = || {
            self.store.put(&shard, frames)?;
            shards.insert(name.to_owned(), shard);
            lock(&self.manifest).searches.insert(KEY.to_owned(), serde_json::json!(shards));
            self.write_manifest()?;
            let is_needed = |name: &str| shards.values().any(|shard| shard == name);
            self.store.remove_where(|name| name.starts_with(KEY) && !is_needed(name))
        };
        let published = if is_there { Ok(()) } else { publish() };
        let mut saved = lock(&self.saved_bounds);
        saved.timer.rest_after(started);
        saved.unpublished.remove(name);
        published
    }

    /// Whether a shard can be read, and has just the bytes of `frames`, however they are cut.
    fn shard_holds(&self, shard: &str, frames: &[&[u8]]) -> bool {
        let Ok(reader) = self.store.open(shard, FRAME_BYTES) else { return false };
        let (mut stored, mut buffer) = (Frames::of(reader), Vec::new());
        let is_next = |frame: &&[u8]| {
            buffer.resize(frame.len(), 0);
            stored.read_exact(&mut buffer).is_ok() && buffer == *frame
        };
        frames.iter().all(is_next) && stored.read(&mut [0]).is_ok_and(|more| more == 0)
    }
}
