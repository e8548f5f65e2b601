//! A priority queue of a tree's nodes, charged to the budget.

use crate::error::Step;
use crate::model::Cost;
use crate::run::Run;
use crate::store::open_list::Pile;

/// Four entries fill a cache line.
const ARITY: usize = 4;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Entry {
    pub key: Cost,
    pub tie: u32,
    pub position: u32,
}

impl Entry {
    #[inline]
    fn rank(self) -> i128 {
        i128::from(self.key) << 64 | i128::from(self.tie) << 32 | i128::from(self.position)
    }
}

/// A heap. A node that improves is pushed again, and its old entry is dropped when it surfaces.
pub(super) struct Queue<'a>(Pile<'a, Entry>);

impl<'a> Queue<'a> {
    pub fn new(run: &'a Run) -> Step<Self> {
        Pile::new(run).map(Self)
    }

    #[inline]
    pub fn make_room(&mut self, extra: usize) -> Step<bool> {
        self.0.make_room(extra)
    }

    /// There must be room.
    pub fn push(&mut self, entry: Entry) {
        self.0.push(entry);
        let heap = &mut *self.0;
        let mut at = heap.len() - 1;
        while at > 0 && entry.rank() < heap[(at - 1) / ARITY].rank() {
            heap[at] = heap[(at - 1) / ARITY];
            at = (at - 1) / ARITY;
        }
        heap[at] = entry;
    }

    /// The least entry that is not stale.
    #[inline]
    pub fn least(&mut self, is_stale: impl Fn(usize) -> bool) -> Option<Entry> {
        loop {
            let least = *self.0.first()?;
            if !is_stale(least.position as usize) {
                return Some(least);
            }
            self.remove_least();
        }
    }

    pub fn remove_least(&mut self) {
        let Some(last) = self.0.pop().filter(|_| !self.0.is_empty()) else { return };
        let heap = &mut *self.0;
        let mut at = 0;
        loop {
            let children = ARITY * at + 1..heap.len().min(ARITY * at + ARITY + 1);
            match children.min_by_key(|&child| heap[child].rank()) {
                Some(child) if heap[child].rank() < last.rank() => {
                    (heap[at], at) = (heap[child], child)
                }
                _ => break,
            }
        }
        heap[at] = last;
    }
}
