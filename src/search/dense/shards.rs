//! A sweep's blocks in the store: their names, and their way to the disk and back.
//!
//! A block is read once for each high bit that it lacks, in an order that is known. So those that
//! are needed soonest stay mapped, in the memory that the workers leave over.

use std::sync::Mutex;

use bytemuck::cast_slice;
use hashbrown::HashMap;

use super::geometry::{Geometry, ReadOrder, TILES_PER_FRAME};
use super::pack::TileEntry;
use super::sizing::Sizing;
use crate::error::{Error, Step};
use crate::model::bits_of;
use crate::run::Run;
use crate::store::{Draft, Reader, lock};

/// The kernel allows a process some 65,000 mappings, and choosing one to drop looks at all.
const MOST_MAPPED: usize = 2048;
/// A backlog of fewer blocks is taken not to be worth waking a thread.
const LEAST_SHARE: usize = 4;

/// A published block, open for reading.
pub(super) struct Stored {
    reader: Reader,
    /// Empty if the whole block is dead.
    directory: Vec<TileEntry>,
}

impl Stored {
    fn new(mut reader: Reader) -> Step<Self> {
        let directory = cast_slice(reader.frame(0)?).to_vec();
        Ok(Self { reader, directory })
    }

    /// A tile's entry and bytes, unless it is dead.
    pub fn tile(&mut self, index: usize, labels: usize) -> Step<Option<(TileEntry, &[u8])>> {
        let Some(&entry) = self.directory.get(index).filter(|entry| entry.width != 0) else {
            return Ok(None);
        };
        let bytes = entry.bytes(self.reader.frame(1 + index / TILES_PER_FRAME)?, labels);
        let outside = || Error::Damaged("a tile lies outside its frame".to_owned());
        Ok(Some((entry, bytes.ok_or_else(outside)?)))
    }
}

/// The disk's work that one wave leaves for the next.
#[derive(Default)]
pub(super) struct Backlog {
    pub drafts: Vec<Draft>,
    /// Blocks that no checkpoint needs any more.
    pub spent: Vec<u64>,
}

impl Backlog {
    pub fn of_spent(spent: Vec<u64>) -> Self {
        Self { drafts: Vec::new(), spent }
    }

    /// Takes out an equal share for the first of `takers`.
    fn take_share(&mut self, takers: usize) -> Self {
        let drafts = self.drafts.split_off(self.drafts.len() - self.drafts.len() / takers);
        Self { drafts, spent: self.spent.split_off(self.spent.len() - self.spent.len() / takers) }
    }
}

pub(super) struct Shards<'a> {
    pub run: &'a Run,
    pub sizing: Sizing,
    geometry: Geometry,
    /// What all the names start with.
    prefix: String,
    mapped: Mutex<HashMap<u64, Reader>>,
}

impl<'a> Shards<'a> {
    pub fn new(run: &'a Run, prefix: String, geometry: Geometry, sizing: Sizing) -> Self {
        run.store().cache_up_to(sizing.cache);
        Self { run, sizing, geometry, prefix, mapped: Mutex::default() }
    }

    fn name(&self, block: u64) -> String {
        format!("{}-{}-{block:x}", self.prefix, block.count_ones())
    }

    pub fn contains(&self, block: u64) -> bool {
        self.run.store().contains(&self.name(block))
    }

    pub fn write(&self, block: u64, frames: &[&[u8]]) -> Step<Option<Draft>> {
        self.run.store().write(&self.name(block), frames)
    }

    /// Opens a block through a window.
    pub fn open(&self, block: u64) -> Step<Stored> {
        Stored::new(self.run.store().open(&self.name(block), self.sizing.window)?)
    }

    /// Opens a predecessor of `successor`, and keeps it mapped if it is soon needed again.
    pub fn open_for(&self, block: u64, successor: u64, order: ReadOrder) -> Step<Stored> {
        if self.sizing.mapped == 0 {
            return self.open(block);
        }
        let known = lock(&self.mapped).get(&block).and_then(Reader::duplicate);
        if let Some(reader) = known {
            return Stored::new(reader);
        }
        let mut reader = self.run.store().open(&self.name(block), self.sizing.window)?;
        reader.map_whole()?;
        if let Some(kept) = reader.duplicate() {
            let dropped = self.keep(block, kept, order, self.geometry.turn(order, successor));
            drop(dropped);
        }
        Stored::new(reader)
    }

    /// Belady's rule. What has to go is returned, to be unmapped outside the lock.
    fn keep(&self, block: u64, reader: Reader, order: ReadOrder, now: u64) -> Vec<Reader> {
        let (mut mapped, mut dropped) = (lock(&self.mapped), Vec::new());
        dropped.extend(mapped.insert(block, reader));
        let next_read = |&block: &u64| {
            self.geometry.turns_of_readers(order, block).filter(|&turn| turn >= now).min()
        };
        while mapped.len() > MOST_MAPPED
            || mapped.values().map(Reader::mapped_bytes).sum::<usize>() > self.sizing.mapped
        {
            let latest = mapped.keys().copied().max_by_key(|at| next_read(at).unwrap_or(u64::MAX));
            dropped.extend(latest.and_then(|block| mapped.remove(&block)));
        }
        dropped
    }

    /// Starts reading what `block` will need, so that the disk works while the processor does.
    pub fn prefetch_for(&self, block: u64) {
        for before in bits_of(block).map(|bit| block ^ 1 << bit) {
            if self.sizing.disk > 0 && !lock(&self.mapped).contains_key(&before) {
                self.run.store().prefetch(&self.name(before));
            }
        }
    }

    /// Deletes and publishes. Every rank must be past reading the spent blocks.
    fn work_off(&self, Backlog { drafts, spent }: Backlog) -> Step {
        let remove = |&block: &u64| {
            let mapping = lock(&self.mapped).remove(&block);
            drop(mapping);
            if self.run.is_leader() { self.run.store().remove(&self.name(block)) } else { Ok(()) }
        };
        spent.iter().try_for_each(remove).and(self.run.store().publish(drafts))
    }

    /// As [`Shards::work_off`] on all the workers, for when they have nothing to compute. It goes on
    /// after a stop.
    pub fn work_off_now(&self, mut backlog: Backlog) -> Step {
        let blocks = backlog.drafts.len() + backlog.spent.len();
        let count = self.sizing.workers.min(blocks.div_ceil(LEAST_SHARE));
        let shares = Mutex::new(Vec::from_iter((1..=count).rev().map(|n| backlog.take_share(n))));
        let failure = Mutex::new(None);
        self.run.complete_in_parallel(count, &|_| {
            let share = lock(&shares).pop().unwrap_or_default();
            if let Err(halt) = self.work_off(share) {
                lock(&failure).get_or_insert(halt);
            }
        });
        lock(&failure).take().map_or(Ok(()), Err)
    }

    /// Deletes a layer, with whatever a killed run left of it.
    pub fn remove_layer(&self, layer: u32) -> Step {
        lock(&self.mapped).retain(|block, _| block.count_ones() != layer);
        let prefix = format!("{}-{layer}-", self.prefix);
        self.run.alone(|| self.run.store().remove_where(|name| name.starts_with(&prefix)))
    }

    /// Gives back the memory of the mappings.
    pub fn unmap(&self) {
        lock(&self.mapped).clear();
    }
}

/// Runs `work`, and works off the backlogs: on a thread of their own if there is a work directory to
/// wait for, and else beforehand.
pub(super) fn overlap(
    run: &Run,
    backlogs: Vec<(&Shards<'_>, Backlog)>,
    work: impl FnOnce() -> Step,
) -> Step {
    let backlogs = Mutex::new(backlogs);
    let take = || std::mem::take(&mut *lock(&backlogs)).into_iter();
    let wait = || take().try_for_each(|(shards, backlog)| shards.work_off(backlog));
    std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, wait).ok();
        let Some(thread) = run.store().work_dir().and_then(spawn) else {
            take().try_for_each(|(shards, backlog)| shards.work_off_now(backlog))?;
            return work();
        };
        let worked = work();
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(worked)
    })
}
