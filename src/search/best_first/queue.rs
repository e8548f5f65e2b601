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
    // In this order, a little-endian processor compares the first two as one word.
    pub position: u32,
    pub tie: u32,
    pub key: Cost,
}

impl Waiting {
    #[inline]
    fn of(order: i128) -> Self {
        Self { key: (order >> 64) as Cost, tie: (order >> 32) as u32, position: order as u32 }
    }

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
    #[inline(always)]
    pub fn push(&mut self, entry: Waiting) {
        self.0.push(entry);
        let last = self.0.len() - 1;
        rise(&mut self.0, last, entry);
    }

    /// The least entry that is not stale.
    #[inline(always)]
    pub fn least(&mut self, mut is_stale: impl FnMut(usize) -> bool) -> Option<Waiting> {
        loop {
            let least = *self.0.first()?;
            if !is_stale(least.position as usize) {
                return Some(least);
            }
            self.remove_least();
        }
    }

    /// The hole sinks to a leaf, which takes no branch that could be mispredicted, and the last entry rises from there.
    #[inline(always)]
    pub fn remove_least(&mut self) {
        let Some(last) = self.0.pop().filter(|_| !self.0.is_empty()) else { return };
        let (heap, mut at) = (&mut *self.0, 0);
        while let Some(children) = heap.get(ARITY * at + 1..).and_then(<[_]>::first_chunk::<ARITY>)
        {
            // The winners stay in registers, since loading them again would lengthen the chain of waits.
            let lesser = |one: (i128, usize), other: (i128, usize)| {
                std::hint::select_unpredictable(other.0 < one.0, other, one)
            };
            let [a, b, c, d] = std::array::from_fn(|child| (children[child].order(), child));
            let (order, child) = lesser(lesser(a, b), lesser(c, d));
            heap[at] = Waiting::of(order);
            at = ARITY * at + 1 + child;
        }
        if let Some(child) = (ARITY * at + 1..heap.len()).min_by_key(|&child| heap[child].order()) {
            heap[at] = heap[child];
            at = child;
        }
        rise(heap, at, last);
    }
}

/// Puts an entry into the hole at `at`, or above it.
#[inline(always)]
fn rise(heap: &mut [Waiting], mut at: usize, entry: Waiting) {
    while at > 0 && entry.order() < heap[(at - 1) / ARITY].order() {
        heap[at] = heap[(at - 1) / ARITY];
        at = (at - 1) / ARITY;
    }
    heap[at] = entry;
}
