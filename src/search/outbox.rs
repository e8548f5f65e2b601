//! Rows on their way from the thread that made them to the shard of a table that their keys belong to.
//!
//! A shard takes its rows from all outboxes in a fixed order, so threads do not change what it holds.

use crate::model::Layout;

#[derive(Default)]
pub(super) struct Outbox {
    pub rows: Vec<u64>,
    /// The places of the rows by shard, and where each shard's places start.
    places: Vec<u32>,
    starts: Vec<u32>,
}

/// `shards` is a power of two. A table takes a key's slot from the hash's high bits, and this from others.
#[inline]
pub(super) fn shard_of(layout: Layout, row: &[u64], shards: usize) -> usize {
    if shards == 1 { 0 } else { (layout.hash_of(row) >> 24) as usize & (shards - 1) }
}

impl Outbox {
    /// The memory for this many words of rows.
    pub fn bytes(layout: Layout, words: usize) -> usize {
        size_of::<u64>() * words + size_of::<u32>() * (words / layout.stride())
    }

    /// Sorts the rows by shard, for [`Outbox::rows_of`].
    pub fn address(&mut self, layout: Layout, shards: usize) {
        let rows = self.rows.chunks_exact(layout.stride());
        self.starts.clear();
        self.starts.resize(shards + 1, 0);
        rows.clone().for_each(|row| self.starts[shard_of(layout, row, shards)] += 1);
        (0..shards).for_each(|shard| self.starts[shard + 1] += self.starts[shard]);
        self.places.resize(rows.len(), 0);
        for (place, row) in rows.enumerate().rev() {
            let start = &mut self.starts[shard_of(layout, row, shards)];
            *start -= 1;
            self.places[*start as usize] = place as u32;
        }
    }

    pub fn rows_of(&self, layout: Layout, shard: usize) -> impl Iterator<Item = &[u64]> + Clone {
        let places = &self.places[self.starts[shard] as usize..self.starts[shard + 1] as usize];
        places
            .iter()
            .map(move |&place| &self.rows[place as usize * layout.stride()..][..layout.stride()])
    }
}
