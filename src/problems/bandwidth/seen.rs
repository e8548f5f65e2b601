//! The subproblems that a search has already met.
//!
//! Whoever meets a subproblem first searches it, so all who meet it later may drop it. During a wave
//! the pieces only read the common table, and each notes by itself what is new. So what a piece drops
//! does not depend on the threads.

use hashbrown::HashSet;

use crate::model::Layout;
use crate::store::{Budget, Probe, StateTable};

/// A set of keys of one length, which forgets them all when its budget is used up.
pub(super) struct Seen<'a> {
    budget: &'a Budget,
    table: Option<StateTable<'a>>,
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
        Self { budget, table: None }
    }

    /// Takes all the newcomers or none, since they come in no fixed order.
    pub fn absorb(&mut self, newcomers: &mut Newcomers) {
        let rows = newcomers.rows.drain();
        if self.table.is_none() && rows.len() > 0 {
            let layout = Layout::new(newcomers.row.len() - 1, 0);
            self.table = StateTable::with_capacity(self.budget, layout, 16).ok();
        }
        let Some(table) = &mut self.table else { return };
        if !matches!(table.make_room(rows.len()), Ok(true)) {
            return table.clear();
        }
        for row in rows {
            if let Probe::New(vacancy) = table.probe(&row) {
                table.insert(vacancy, &row);
            }
        }
    }
}
