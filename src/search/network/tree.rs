//! The labelled nodes of one direction, in RAM.

use crate::error::Step;
use crate::model::Bits;
use crate::run::Run;
use crate::store::open_list::{NodeTable, Pile, Record};

/// A record's `parent` holds the parent's position in its low half, then this flag, then the depth.
const CLOSED: u64 = 1 << 32;
const DEPTH_SHIFT: u32 = 33;

/// Closed nodes are Lawler's permanently labelled ones, and Pijls's set S.
pub(super) struct Tree<'a, const W: usize>(NodeTable<'a, W>);

/// What [`Tree::relax`] changed.
#[derive(Clone, Copy)]
pub(super) struct Improvement {
    pub position: usize,
    pub was_open: bool,
}

pub(super) fn is_closed<const W: usize>(record: &Record<W>) -> bool {
    record.parent & CLOSED != 0
}

pub(super) fn depth<const W: usize>(record: &Record<W>) -> u32 {
    (record.parent >> DEPTH_SHIFT) as u32
}

pub(super) fn parent<const W: usize>(record: &Record<W>) -> usize {
    record.parent as u32 as usize
}

impl<'a, const W: usize> Tree<'a, W> {
    /// The root is open, at position 0.
    pub fn new(root: Record<W>, run: &'a Run) -> Step<Self> {
        let bytes = (run.budget().available() / 256).min(160 << 10);
        let mut table = NodeTable::with_capacity(run, bytes / NodeTable::<W>::RECORD_BYTES + 1)?;
        if let Err(vacancy) = table.find(root.node()) {
            table.insert(vacancy, root);
        }
        Ok(Self(table))
    }

    #[inline]
    pub fn records(&self) -> &[Record<W>] {
        &self.0.records
    }

    pub fn into_records(self) -> Pile<'a, Record<W>> {
        self.0.records
    }

    #[inline]
    pub fn make_room(&mut self, extra: usize) -> Step<bool> {
        self.0.make_room(extra)
    }

    #[inline]
    pub fn find(&self, node: Bits<W>) -> Option<usize> {
        self.0.find(node).ok()
    }

    #[inline]
    pub fn close(&mut self, position: usize) {
        self.0.records[position].parent |= CLOSED;
    }

    /// Labels a successor of the node at `from` if that improves it. There must be room.
    #[inline]
    pub fn relax(
        &mut self,
        from: usize,
        successor: &Record<W>,
        reopen: bool,
    ) -> Option<Improvement> {
        let depth = u64::from(depth(&self.0.records[from]) + 1);
        let record = successor.with_parent(depth << DEPTH_SHIFT | from as u64);
        match self.0.find(record.node()) {
            Err(vacancy) => {
                Some(Improvement { position: self.0.insert(vacancy, record), was_open: false })
            }
            Ok(position) => {
                let known = &mut self.0.records[position];
                let was_open = !is_closed(known);
                (record.beats(known) && (was_open || reopen)).then(|| {
                    *known = record;
                    Improvement { position, was_open }
                })
            }
        }
    }

    /// The nodes from the root to `position`. If the parents run in a circle instead, which proves
    /// it negative, the error lists it from a node back to that node.
    pub fn path(&self, position: usize) -> Result<Vec<Bits<W>>, Vec<Bits<W>>> {
        let records = self.records();
        let ancestors = |from| {
            let up =
                |&at: &usize| Some(&records[at]).filter(|&record| depth(record) > 0).map(parent);
            std::iter::successors(Some(from), up)
        };
        let downward =
            |positions: Vec<usize>| positions.iter().rev().map(|&at| records[at].node()).collect();
        let Some(inside) = ancestors(position).nth(records.len()) else {
            return Ok(downward(ancestors(position).collect()));
        };
        let others = ancestors(inside).skip(1).take_while(|&at| at != inside).count();
        Err(downward(ancestors(inside).take(others + 2).collect()))
    }
}
