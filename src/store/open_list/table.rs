//! Records in RAM, in the order of their arrival, found by node.

use super::pile::STRIDE;
use super::{Host, Pile, Record, slot_of};
use crate::error::Step;
use crate::model::Bits;
use crate::store::Buffer;

const PURPOSE: &str = "the index of nodes";

pub(crate) struct NodeTable<'a, const W: usize> {
    host: &'a dyn Host,
    pub records: Pile<'a, Record<W>>,
    /// Linear probing, at most half full. A slot holds a position plus 1, or 0.
    index: Buffer<u32>,
}

/// Where a node that is not in the table belongs.
pub(crate) struct Vacancy(usize);

impl<'a, const W: usize> NodeTable<'a, W> {
    /// The memory for each record of its capacity.
    pub const RECORD_BYTES: usize = size_of::<Record<W>>() + 2 * size_of::<u32>();

    pub fn with_capacity(host: &'a dyn Host, capacity: usize) -> Step<Self> {
        let index = Buffer::new(host.budget(), 2 * capacity, PURPOSE)?;
        Ok(Self { host, records: Pile::with_capacity(host, capacity)?, index })
    }

    /// Makes room for `extra` more nodes, and says whether the budget had it.
    #[inline]
    pub fn make_room(&mut self, extra: usize) -> Step<bool> {
        let slots = 2 * (self.records.len() + extra);
        Ok(self.records.make_room(extra)?
            && (slots <= self.index.len() || self.reindex(2 * slots)?))
    }

    #[cold]
    fn reindex(&mut self, slots: usize) -> Step<bool> {
        let budget = self.host.budget();
        if slots > u32::MAX as usize || Buffer::<u32>::footprint(slots) > budget.available() {
            return Ok(false);
        }
        self.index = Buffer::new(budget, slots, PURPOSE)?;
        for (position, record) in self.records.iter().enumerate() {
            if position % STRIDE == 0 {
                self.host.check()?;
            }
            let mut slot = slot_of(record.node(), slots);
            while self.index[slot] != 0 {
                slot = following(slot, slots);
            }
            self.index[slot] = position as u32 + 1;
        }
        Ok(true)
    }

    /// The position of a node's record.
    #[inline]
    pub fn find(&self, node: Bits<W>) -> Result<usize, Vacancy> {
        let (index, records) = (&*self.index, &*self.records);
        let mut slot = slot_of(node, index.len());
        loop {
            let position = (index[slot] as usize).checked_sub(1).ok_or(Vacancy(slot))?;
            if records[position].node() == node {
                return Ok(position);
            }
            slot = following(slot, index.len());
        }
    }

    /// Adds a record and returns its position. There must be room.
    #[inline]
    pub fn insert(&mut self, vacancy: Vacancy, record: Record<W>) -> usize {
        self.records.push(record);
        self.index[vacancy.0] = self.records.len() as u32;
        self.records.len() - 1
    }

    /// Empties the table in time proportional to its contents.
    pub fn clear(&mut self) {
        let index = &mut *self.index;
        if self.records.len() > index.len() / 32 {
            index.fill(0);
        } else {
            for record in self.records.iter() {
                let mut slot = slot_of(record.node(), index.len());
                while std::mem::take(&mut index[slot]) != 0 {
                    slot = following(slot, index.len());
                }
            }
        }
        self.records.truncate(0);
    }
}

#[inline]
fn following(slot: usize, slots: usize) -> usize {
    if slot + 1 == slots { 0 } else { slot + 1 }
}
