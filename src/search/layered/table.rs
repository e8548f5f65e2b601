//! Duplicate detection in a fixed amount of RAM.

use bytemuck::Pod;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry as Slot;

use super::frame::Entry;
use crate::error::Step;
use crate::model::Bits;
use crate::store::{Budget, Buffer, Lease};

/// The most that the index takes for an entry, just after its size has doubled.
const INDEX_BYTES: usize = 12;

/// Entries with distinct keys. They lie in one array, so that they can be sorted where they are.
pub(super) struct Table<const W: usize, T> {
    entries: Buffer<Entry<W, T>>,
    index: HashTable<u32>,
    _lease: Lease,
}

#[inline]
fn hash<const W: usize>(key: Bits<W>) -> u64 {
    key.0.iter().fold(0x243f_6a88_85a3_08d3, |state, word| {
        let product = u128::from(state ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}

impl<const W: usize, T: Pod> Table<W, T> {
    /// The most that one entry takes from the budget.
    pub const ENTRY_BYTES: usize = size_of::<Entry<W, T>>() + INDEX_BYTES;

    pub fn new(budget: &Budget, capacity: usize) -> Step<Self> {
        let purpose = "duplicate detection";
        Ok(Self {
            _lease: budget.reserve(capacity * INDEX_BYTES, purpose)?,
            entries: Buffer::new(budget, capacity, purpose)?,
            index: HashTable::with_capacity(capacity),
        })
    }

    pub fn len(&self) -> usize {
        self.index.len()
    }

    /// Adds an entry, or `combine`s its value with that of the same key. Says whether the table is
    /// now full, in which case it must be drained or thinned.
    #[inline]
    pub fn insert(&mut self, entry: Entry<W, T>, combine: impl FnOnce(T, T) -> T) -> bool {
        let (entries, key, len) = (&mut *self.entries, entry.key(), self.index.len());
        let key_at = |&at: &u32| entries[at as usize].key();
        match self.index.entry(hash(key), |at| key_at(at) == key, |at| hash(key_at(at))) {
            Slot::Occupied(slot) => {
                let held = &mut entries[*slot.get() as usize];
                held.value = combine(held.value, entry.value);
                false
            }
            Slot::Vacant(slot) => {
                slot.insert(len as u32);
                entries[len] = entry;
                len + 1 == entries.len()
            }
        }
    }

    /// Empties the table, and gives what it held.
    pub fn drain(&mut self) -> &mut [Entry<W, T>] {
        let len = self.len();
        self.index.clear();
        &mut self.entries[..len]
    }

    /// Takes back the first `len` entries of the slice that [`Table::drain`] gave.
    pub fn restore(&mut self, len: usize) {
        let entries = &*self.entries;
        let hash_at = |&at: &u32| hash(entries[at as usize].key());
        for at in 0..len as u32 {
            self.index.insert_unique(hash_at(&at), at, hash_at);
        }
    }
}
