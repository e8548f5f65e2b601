//! The parts of a partition that have yet to be refined.
//!
//! They wait in a heap, least bound first and deepest among equals. Parts that the heap has no room
//! for go on a stack, which is emptied before the heap is touched again: that is depth-first search,
//! and its memory grows with the depth alone.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use crate::error::Error;
use crate::model::{Cost, INFINITY, NO_BOUND};
use crate::run::Run;
use crate::store::Lease;

/// A larger heap could not be dropped quickly on a stop.
const MOST_HEAP_BYTES: usize = 512 << 20;
/// At toy sizes, the heap holds a few parts.
const TOY_HEAP_BYTES: usize = 1 << 10;
/// What the allocator adds to a block.
const BLOCK_OVERHEAD: usize = 16;

pub(super) struct Open<P> {
    pub part: P,
    pub bound: Cost,
    depth: u32,
    heap_bytes: u32,
}

impl<P> Open<P> {
    pub fn new(part: P, bound: Cost, heap_bytes: usize) -> Self {
        let heap_bytes = if heap_bytes == 0 { 0 } else { heap_bytes + BLOCK_OVERHEAD };
        let heap_bytes = u32::try_from(heap_bytes).unwrap_or(u32::MAX);
        Self { part, bound: bound.max(NO_BOUND), depth: 0, heap_bytes }
    }

    /// Its memory in a vector that doubles.
    fn bytes(&self) -> usize {
        2 * size_of::<(Self, Cost)>() + self.heap_bytes as usize
    }
}

impl<P> Ord for Open<P> {
    fn cmp(&self, other: &Self) -> Ordering {
        (other.bound, self.depth).cmp(&(self.bound, other.depth))
    }
}

impl<P> PartialOrd for Open<P> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<P> PartialEq for Open<P> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<P> Eq for Open<P> {}

pub(super) struct Frontier<P> {
    heap: BinaryHeap<Open<P>>,
    heap_bytes: usize,
    heap_room: Lease,
    /// Each part with the least bound from it to the bottom.
    stack: Vec<(Open<P>, Cost)>,
    stack_bytes: usize,
    stack_room: Lease,
    /// The bound and the depth of the part that was taken last.
    parent: (Cost, u32),
}

impl<P> Frontier<P> {
    /// An empty frontier whose heap may take `room` bytes.
    pub fn new(run: &Run, room: usize) -> Result<Self, Error> {
        let most = run.sized(MOST_HEAP_BYTES, TOY_HEAP_BYTES);
        Ok(Self {
            heap: BinaryHeap::new(),
            heap_bytes: 0,
            heap_room: run.budget().reserve(room.min(most), "the open parts")?,
            stack: Vec::new(),
            stack_bytes: 0,
            stack_room: run.budget().empty_lease(),
            parent: (NO_BOUND, 0),
        })
    }

    /// The least bound of its parts, or `INFINITY`.
    pub fn least(&self) -> Cost {
        let stacked = self.stack.last().map_or(INFINITY, |&(_, least)| least);
        self.heap.peek().map_or(stacked, |top| top.bound.min(stacked))
    }

    /// Takes the next part to refine, dropping those whose bound has reached `cutoff`.
    pub fn take(&mut self, cutoff: Cost) -> Option<P> {
        loop {
            let open = if let Some((open, _)) = self.stack.pop() {
                self.stack_bytes -= open.bytes();
                open
            } else {
                self.heap.peek().filter(|top| top.bound < cutoff)?;
                self.heap.pop().inspect(|open| self.heap_bytes -= open.bytes())?
            };
            if open.bound < cutoff {
                self.parent = (open.bound, open.depth);
                return Some(open.part);
            }
        }
    }

    /// Whether the heap has room for all of `pieces`.
    pub fn has_room_for(&self, pieces: &[Open<P>]) -> bool {
        self.heap_bytes + pieces.iter().map(Open::bytes).sum::<usize>() <= self.heap_room.bytes()
    }

    /// Puts `pieces` in place of the part that was taken last. With `dive`, the best of them comes
    /// next whatever its bound. Among pieces that tie, the earlier counts as the better.
    pub fn replace(&mut self, pieces: &mut Vec<Open<P>>, dive: bool) -> Result<(), Error> {
        let depth_first = !self.stack.is_empty() || !self.has_room_for(pieces);
        pieces.reverse();
        pieces.sort_by_key(|piece| Reverse(piece.bound));
        let (inherited, depth) = self.parent;
        let (count, least) = (pieces.len(), self.least());
        for (index, mut piece) in pieces.drain(..).enumerate() {
            (piece.bound, piece.depth) = (piece.bound.max(inherited), depth.saturating_add(1));
            if depth_first || index + 1 == count && (dive || piece.bound <= least) {
                let below = self.stack.last().map_or(INFINITY, |&(_, least)| least);
                let least = below.min(piece.bound);
                self.stack_bytes += piece.bytes();
                self.stack.push((piece, least));
            } else {
                self.heap_bytes += piece.bytes();
                self.heap.push(piece);
            }
        }
        if self.stack_bytes > self.stack_room.bytes() {
            self.stack_room.resize(self.stack_bytes, "a depth-first search")?;
        }
        Ok(())
    }
}
