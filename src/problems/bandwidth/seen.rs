//! The subproblems that a search has already met.
//!
//! Whoever meets a subproblem first searches it, so all who meet it later may drop it. During a wave
//! the pieces only read the common table, and each notes by itself what is new. So what a piece drops
//! does not depend on the threads.

use std::io::Read;

use hashbrown::HashSet;

use crate::model::Layout;
use crate::store::{Budget, Probe, StateTable};

/// The most that is saved of the table: what a local disk takes in some tenths of a second, since a
/// stopped run must end within one.
const MOST_SAVED_BYTES: usize = 128 << 20;

/// A set of keys of one length, which forgets them all when its budget is used up.
pub(super) struct Seen<'a> {
    budget: &'a Budget,
    table: Option<StateTable<'a>>,
    row_words: usize,
}

/// The keys that one piece has been the first to meet in this wave, as rows of the table.
#[derive(Default)]
pub(super) struct Newcomers {
    rows: HashSet<Box<[u64]>>,
    row: Vec<u64>,
}

impl Newcomers {
    /// Notes `key`, and returns whether it was new.
    pub fn admit(&mut self, key: &[u8], seen: &Seen<'_>) -> bool {
        self.row.resize(Layout::new(key.len().div_ceil(size_of::<u64>()), 0).stride(), 0);
        bytemuck::cast_slice_mut(&mut self.row)[..key.len()].copy_from_slice(key);
        let is_new = |table: &StateTable<'_>| matches!(table.probe(&self.row), Probe::New(_));
        seen.table.as_ref().is_none_or(is_new) && self.rows.insert(self.row[..].into())
    }

    /// Their memory, with the set's and the allocator's share of each.
    pub fn bytes(&self) -> usize {
        self.rows.len() * (size_of_val(&self.row[..]) + 80)
    }
}

impl<'a> Seen<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self { budget, table: None, row_words: 0 }
    }

    /// Takes all the newcomers or none, since they come in no fixed order.
    pub fn absorb(&mut self, newcomers: &mut Newcomers) {
        let rows = newcomers.rows.drain();
        self.insert(rows, newcomers.row.len());
    }

    /// The latest rows. They may be saved only together with the paths of the
    /// same moment: an older path has yet to search some of them.
    pub fn latest(&self) -> &[u64] {
        let words = self.table.as_ref().map_or(&[][..], StateTable::words);
        let most = MOST_SAVED_BYTES / size_of::<u64>() / self.row_words.max(1) * self.row_words;
        &words[words.len().saturating_sub(most)..]
    }

    /// Takes up the rows that are left in `state`, as far as they can be read.
    pub fn restore(&mut self, state: &mut dyn Read, row_words: usize) {
        let mut row = vec![0u64; row_words];
        while state.read_exact(bytemuck::cast_slice_mut(&mut row)).is_ok() {
            self.insert([&row[..]].into_iter(), row_words);
        }
    }

    fn insert(&mut self, rows: impl ExactSizeIterator<Item: AsRef<[u64]>>, row_words: usize) {
        if self.table.is_none() && rows.len() > 0 {
            self.row_words = row_words;
            let layout = Layout::new(row_words - 1, 0);
            self.table = StateTable::with_capacity(self.budget, layout, 16).ok();
        }
        let Some(table) = &mut self.table else { return };
        if !matches!(table.make_room(rows.len()), Ok(true)) {
            return table.clear();
        }
        for row in rows {
            if let Probe::New(vacancy) = table.probe(row.as_ref()) {
                table.insert(vacancy, row.as_ref());
            }
        }
    }
}
