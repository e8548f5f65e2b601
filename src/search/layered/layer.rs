//! The states of a beam at one depth.

use std::sync::OnceLock;

use crate::error::{Error, Step};
use crate::model::{Arcs, Layout, copy_row};
use crate::run::Run;
use crate::store::{Lease, LeasedVec};

pub(super) struct Layer<'a> {
    layout: Layout,
    width: usize,
    words: LeasedVec<'a, u64>,
    /// The places of its keys. Few models ask for them, so they are indexed at the first question.
    index: OnceLock<hashbrown::HashTable<u32>>,
    /// The places in the order in which they are expanded, or nothing for their own order.
    order: Vec<u32>,
    _index_room: Lease,
}

impl<'a> Layer<'a> {
    /// What a state takes in `order`, and in an index, whose table is at least 7/16 full.
    const INDEX_BYTES: usize = size_of::<u32>() + 12;

    /// The memory for each unit of width.
    pub fn bytes(layout: Layout) -> usize {
        layout.row_bytes() + Self::INDEX_BYTES
    }

    pub fn new(run: &'a Run, layout: Layout, width: usize) -> Step<Self> {
        Ok(Self {
            layout,
            width,
            words: LeasedVec::with_capacity(run, width * layout.stride())?,
            index: OnceLock::new(),
            order: Vec::new(),
            _index_room: run.budget().reserve(width * Self::INDEX_BYTES, "a beam")?,
        })
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.layout.stride()
    }

    #[inline]
    pub fn row(&self, place: usize) -> &[u64] {
        &self.words[place * self.layout.stride()..][..self.layout.stride()]
    }

    pub fn words(&self) -> &[u64] {
        &self.words
    }

    pub fn clear(&mut self) {
        self.words.truncate(0);
        self.index.take();
    }

    /// Adds a state to a layer that nobody has asked for a key.
    #[inline]
    pub fn push(&mut self, row: &[u64]) -> Step {
        if self.words.len() == self.width * self.layout.stride() {
            return Err(Error::Damaged("a stored layer has too many states".to_owned()).into());
        }
        copy_row(self.words.append(self.layout.stride()), row);
        Ok(())
    }

    /// Makes it this many states long, for the caller to fill.
    pub fn refill(&mut self, states: usize) -> &mut [u64] {
        self.clear();
        self.words.append(states * self.layout.stride())
    }

    /// The place of the state that is expanded at this turn.
    #[inline]
    pub fn place_at(&self, turn: usize) -> usize {
        self.order.get(turn).map_or(turn, |&place| place as usize)
    }

    /// Gives siblings consecutive turns, in the order of their parents' turns. It is a counting sort,
    /// whose counts take the room of the index, which is not made yet.
    pub fn order_by_parent(&mut self, parents: usize) {
        let rows = self.words.chunks_exact(self.layout.stride());
        let mut next_turns = vec![0u32; parents];
        rows.clone().for_each(|row| next_turns[Arcs::step_of(row)] += 1);
        let mut taken = 0;
        for parent in (0..parents).map(|turn| self.place_at(turn)) {
            taken += std::mem::replace(&mut next_turns[parent], taken);
        }
        self.order.clear();
        self.order.resize(rows.len(), 0);
        for (place, row) in (0..).zip(rows) {
            let turn = &mut next_turns[Arcs::step_of(row)];
            self.order[*turn as usize] = place;
            *turn += 1;
        }
    }

    pub fn has_key(&self, key: &[u64]) -> bool {
        let hash = |row: &[u64]| self.layout.hash_of(row);
        let is_at = |place: u32, key: &[u64]| self.layout.same_key(self.row(place as usize), key);
        let index = self.index.get_or_init(|| {
            let mut index = hashbrown::HashTable::with_capacity(self.len());
            for (place, row) in (0..).zip(self.words.chunks_exact(self.layout.stride())) {
                let rehash = |&known: &u32| hash(self.row(known as usize));
                index.entry(hash(row), |&known| is_at(known, row), rehash).or_insert(place);
            }
            index
        });
        index.find(hash(key), |&known| is_at(known, key)).is_some()
    }
}
