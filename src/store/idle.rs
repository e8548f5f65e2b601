//! Memory that no lease covers any more, and that stays resident until the budget needs its room.
//!
//! The system zeroes a fresh page at its first touch, which can take longer than the work on it.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use memmap2::MmapMut;

use super::lock;
use super::mapping::trim_heap;

#[derive(Debug, Default)]
pub(super) struct IdleMemory {
    /// The total of `held`, which every lease reads without the lock.
    bytes: AtomicUsize,
    held: Mutex<Held>,
}

#[derive(Debug, Default)]
struct Held {
    /// Each with the bytes that its lease had. The one that has been idle longest comes first.
    mappings: VecDeque<(usize, MmapMut)>,
    most_mappings: usize,
    /// Freed blocks inside the heap.
    heap_bytes: usize,
}

impl IdleMemory {
    pub fn bytes(&self) -> usize {
        self.bytes.load(SeqCst)
    }

    pub fn set_most_mappings(&self, most: usize) {
        let held = &mut *lock(&self.held);
        held.most_mappings = most;
        while held.mappings.len() > most {
            self.unmap_oldest(held);
        }
    }

    pub fn add_mapping(&self, bytes: usize, mapping: MmapMut) {
        let held = &mut *lock(&self.held);
        self.bytes.fetch_add(bytes, SeqCst);
        held.mappings.push_back((bytes, mapping));
        if held.mappings.len() > held.most_mappings {
            self.unmap_oldest(held);
        }
    }

    pub fn take_mapping(&self, bytes: usize) -> Option<MmapMut> {
        let mappings = &mut lock(&self.held).mappings;
        let newest = mappings.iter().rposition(|mapping| mapping.0 == bytes)?;
        self.bytes.fetch_sub(bytes, SeqCst);
        mappings.remove(newest).map(|mapping| mapping.1)
    }

    /// The heap uses its freed blocks again, so only the largest such amount counts.
    pub fn add_heap(&self, bytes: usize) {
        let held = &mut *lock(&self.held);
        let growth = bytes.saturating_sub(held.heap_bytes);
        held.heap_bytes += growth;
        self.bytes.fetch_add(growth, SeqCst);
    }

    /// Gives memory back to the system until at most `room` bytes are idle.
    pub fn shrink_to(&self, room: usize) {
        if self.bytes() <= room {
            return;
        }
        let held = &mut *lock(&self.held);
        if held.heap_bytes > 0 {
            trim_heap();
            self.bytes.fetch_sub(std::mem::take(&mut held.heap_bytes), SeqCst);
        }
        while self.bytes() > room {
            self.unmap_oldest(held);
        }
    }

    /// The count falls only after the pages have gone, so that no thread takes their room too soon.
    fn unmap_oldest(&self, held: &mut Held) {
        if let Some((bytes, mapping)) = held.mappings.pop_front() {
            drop(mapping);
            self.bytes.fetch_sub(bytes, SeqCst);
        }
    }
}
