//! The subproblems that a search has already met.

use crate::model::Layout;
use crate::store::{Budget, Probe, StateTable};

/// A set of keys of one length, which forgets them all when its budget is used up.
pub(super) struct Seen<'a> {
    budget: &'a Budget,
    table: Option<StateTable<'a>>,
    row: Vec<u64>,
}

impl<'a> Seen<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self { budget, table: None, row: Vec::new() }
    }

    /// Adds `key`, and returns whether it was new.
    pub fn insert(&mut self, key: &[u8]) -> bool {
        let layout = Layout::new(key.len().div_ceil(size_of::<u64>()), 0);
        self.row.resize(layout.stride(), 0);
        bytemuck::cast_slice_mut(&mut self.row)[..key.len()].copy_from_slice(key);
        if self.table.is_none() {
            self.table = StateTable::with_capacity(self.budget, layout, 16).ok();
        }
        let Some(table) = &mut self.table else { return true };
        if !matches!(table.make_room(1), Ok(true)) {
            table.clear();
        }
        let Probe::New(vacancy) = table.probe(&self.row) else { return false };
        table.insert(vacancy, &self.row);
        true
    }
}
