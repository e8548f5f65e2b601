//! The remainders that a given number of stages leave: each once, and the best ones only.

use crate::model::{Child, Cost, INFINITY};
use crate::store::{Budget, Buffer};

/// The words of a record that come before its set: the rank, then the parent and the bound.
const HEAD: usize = 2;

/// A remainder and how it was reached.
#[derive(Clone, Copy)]
pub(super) struct Record<'a>(pub &'a [u64]);

impl<'a> Record<'a> {
    pub fn words(items: usize) -> usize {
        HEAD + items.div_ceil(64)
    }

    pub fn append(child: Child<'_>, parent: usize, records: &mut Vec<u64>) {
        records.extend([child.rank, (parent as u64) << 32 | child.needs as u64]);
        records.extend_from_slice(child.left.words());
    }

    pub fn left(self) -> &'a [u64] {
        &self.0[HEAD..]
    }

    pub fn parent(self) -> usize {
        (self.0[1] >> 32) as usize
    }

    fn needs(self) -> Cost {
        Cost::from(self.0[1] as u32)
    }

    fn merit(self) -> (u64, &'a [u64]) {
        (self.0[0], self.left())
    }
}

/// What it keeps does not depend on the order of the insertions, so threads may race to fill it.
pub(super) struct Level {
    records: Buffer<u64>,
    /// Open addressing: a record's index plus one, or zero. Sorting borrows it for indices.
    slots: Buffer<u32>,
    stride: usize,
    len: usize,
    width: usize,
    /// No record of a higher rank can be among the best any more.
    worst_rank: u64,
    /// The least bound of the records that were dropped.
    dropped: Cost,
}

impl Level {
    /// `None` if the budget lacks the room.
    pub fn new(budget: &Budget, items: usize, width: usize) -> Option<Self> {
        let stride = Record::words(items);
        Some(Self {
            records: Buffer::new(budget, 2 * width * stride, "a level").ok()?,
            slots: Buffer::new(budget, (4 * width).next_power_of_two(), "a level").ok()?,
            stride,
            len: 0,
            width,
            worst_rank: u64::MAX,
            dropped: INFINITY,
        })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn get(&self, index: usize) -> Record<'_> {
        Record(&self.records[index * self.stride..][..self.stride])
    }

    pub fn find(&self, left: &[u64]) -> Option<usize> {
        (self.slots[self.slot_of(left)] as usize).checked_sub(1)
    }

    pub fn insert(&mut self, record: Record<'_>) {
        if record.merit().0 > self.worst_rank {
            self.dropped = self.dropped.min(record.needs());
            return;
        }
        let slot = self.slot_of(record.left());
        let index = match (self.slots[slot] as usize).checked_sub(1) {
            Some(index) if self.get(index).0[..HEAD] <= record.0[..HEAD] => return,
            Some(index) => index,
            None => {
                self.len += 1;
                self.slots[slot] = self.len as u32;
                self.len - 1
            }
        };
        self.records[index * self.stride..][..self.stride].copy_from_slice(record.0);
        if self.len == 2 * self.width {
            self.keep_best();
        }
    }

    /// Makes the best records the contents of `target`, siblings side by side, and starts afresh.
    /// Returns the least bound of those that were dropped, or `INFINITY`.
    pub fn move_to(&mut self, target: &mut Self) -> Cost {
        if self.len > self.width {
            self.keep_best();
        }
        let (indices, record) = self.indices();
        indices.sort_unstable_by_key(|&index| (record(index).parent(), record(index).left()));
        for (&index, place) in indices.iter().zip(target.records.chunks_mut(target.stride)) {
            place.copy_from_slice(record(index).0);
        }
        target.len = self.len;
        target.rehash();
        let dropped = self.dropped;
        self.clear();
        dropped
    }

    pub fn clear(&mut self) {
        (self.len, self.worst_rank, self.dropped) = (0, u64::MAX, INFINITY);
        self.rehash();
    }

    fn keep_best(&mut self) {
        let (width, stride) = (self.width, self.stride);
        let (indices, record) = self.indices();
        indices.select_nth_unstable_by_key(width - 1, |&index| record(index).merit());
        let worst_rank = record(indices[width - 1]).merit().0;
        let dropped = indices[width..].iter().map(|&index| record(index).needs()).min();
        indices[..width].sort_unstable();
        for (place, &index) in self.slots[..width].iter().enumerate() {
            let start = index as usize * stride;
            self.records.copy_within(start..start + stride, place * stride);
        }
        (self.len, self.worst_rank) = (width, worst_rank);
        self.dropped = self.dropped.min(dropped.unwrap_or(INFINITY));
        self.rehash();
    }

    /// The records' indices and a way to look them up. The slots need a `rehash` afterwards.
    fn indices<'a>(&'a mut self) -> (&'a mut [u32], impl Fn(u32) -> Record<'a> + Copy) {
        let (indices, records, stride) = (&mut self.slots[..self.len], &*self.records, self.stride);
        indices.iter_mut().zip(0..).for_each(|(slot, index)| *slot = index);
        (indices, move |index| Record(&records[index as usize * stride..][..stride]))
    }

    fn rehash(&mut self) {
        self.slots.fill(0);
        for index in 0..self.len {
            let slot = self.slot_of(self.get(index).left());
            self.slots[slot] = index as u32 + 1;
        }
    }

    /// The slot that holds this set, or the free one where it belongs.
    fn slot_of(&self, left: &[u64]) -> usize {
        let mix = |hash: u64, word: &u64| {
            (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        let mut slot = (mix(left.iter().fold(0, mix), &0) >> 32) as usize;
        loop {
            slot &= self.slots.len() - 1;
            match self.slots[slot] as usize {
                0 => return slot,
                entry if self.get(entry - 1).left().iter().eq(left) => return slot,
                _ => slot += 1,
            }
        }
    }
}
