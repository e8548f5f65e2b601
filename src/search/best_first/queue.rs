//! A priority queue of a tree's states, charged to the budget.

use crate::error::Step;
use crate::model::Cost;
use crate::run::Run;
use crate::store::LeasedVec;

/// Four entries fill a cache line.
const ARITY: usize = 4;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Waiting {
    pub key: Cost,
    pub tie: u32,
    pub position: u32,
}

impl Waiting {
    #[inline]
    fn order(self) -> i128 {
        i128::from(self.key) << 64 | i128::from(self.tie) << 32 | i128::from(self.position)
    }
}

/// A heap. A node that improves is pushed again, and its old entry is dropped when it surfaces.
pub(super) struct Queue<'a>(LeasedVec<'a, Waiting>);

impl<'a> Queue<'a> {
    pub fn new(run: &'a Run) -> Step<Self> {
        LeasedVec::new(run).map(Self)
    }

    #[inline]
    pub fn make_room(&mut self, extra: usize) -> Step<bool> {
        self.0.make_room(extra)
    }

    /// There must be room.
    pub fn push(&mut self, entry: Waiting) {
        self.0.push(entry);
        let heap = &mut *self.0;
        let mut at = heap.len() - 1;
        while at > 0 && entry.order() < heap[(at - 1) / ARITY].order() {
            heap[at] = heap[(at - 1) / ARITY];
            at = (at - 1) / ARITY;
        }
        heap[at] = entry;
    }

    /// The least entry that is not stale.
    #[inline]
    pub fn least(&mut self, mut is_stale: impl FnMut(usize) -> bool) -> Option<Waiting> {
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
            match children.min_by_key(|&child| heap[child].order()) {
                Some(child) if heap[child].order() < last.order() => {
                    (heap[at], at) = (heap[child], child)
                }
                _ => break,
            }
        }
        heap[at] = last;
    }
}
