//! The best candidates for the next layer of a beam.

use crate::error::Step;
use crate::model::{Arcs, Cost, INFINITY, Layout, copy_row};
use crate::run::Run;
use crate::store::{Lease, Probe, StateTable};

/// The most states of one key. Each arrival is compared with them all.
const LARGEST_FRONT: usize = 512;
const LEAST_UNCACHED_WIDTH: usize = 1 << 13;
/// By how many rows a load is started ahead of its use.
const LOOKAHEAD: usize = 6;

/// The bound, then the tie-break. Less is better.
pub(super) type Priority = [Cost; 2];

/// A candidate is an arc, with its parent's place instead of its step.
pub(super) struct Shortlist<'a> {
    layout: Layout,
    table: StateTable<'a>,
    width: usize,
    /// The priority of the best candidate that was turned away for lack of room.
    pub bar: Priority,
    /// The least bound of those that were turned away because their key had too many.
    pub crowded_out: Cost,
    order: Vec<(Priority, u32)>,
    _lease: Lease,
}

#[inline]
pub(super) fn priority(layout: Layout, row: &[u64]) -> Priority {
    [row[layout.state_words()] as Cost, row[layout.state_words() + 1] as Cost]
}

impl<'a> Shortlist<'a> {
    /// The memory for each unit of width.
    pub fn bytes(layout: Layout) -> usize {
        2 * (StateTable::row_bytes(layout) + size_of::<(Priority, u32)>())
    }

    pub fn new(run: &'a Run, layout: Layout, width: usize) -> Step<Self> {
        Ok(Self {
            layout,
            table: StateTable::with_capacity(run, layout, 2 * width)?,
            width,
            bar: [INFINITY; 2],
            crowded_out: INFINITY,
            order: Vec::new(),
            _lease: run.budget().reserve(2 * width * size_of::<(Priority, u32)>(), "a beam")?,
        })
    }

    /// Makes it empty, with no bar.
    pub fn reset(&mut self) {
        self.table.clear();
        (self.bar, self.crowded_out) = ([INFINITY; 2], INFINITY);
    }

    fn set_priority(&mut self, position: usize, priority: Priority) {
        let payload = &mut self.table.row_mut(position)[self.layout.state_words()..];
        (payload[0], payload[1]) = (priority[0] as u64, priority[1] as u64);
    }

    /// Offers many rows, and loads meanwhile what the later ones will look at.
    pub fn offer_all(&mut self, rows: &[u64]) -> Step {
        let (stride, is_large) = (self.layout.stride(), self.width >= LEAST_UNCACHED_WIDTH);
        for (start, row) in (0..).step_by(stride).zip(rows.chunks_exact(stride)) {
            if is_large
                && let Some(later) =
                    rows.get(start + LOOKAHEAD * stride..start + (2 * LOOKAHEAD + 1) * stride)
            {
                self.table.prefetch_row(later);
                self.table.prefetch_slot(&later[LOOKAHEAD * stride..]);
            }
            self.offer(row)?;
        }
        Ok(())
    }

    /// A bound may hold for its own arc only, so a state inherits the best priority of those that
    /// it dominates.
    #[inline]
    pub fn offer(&mut self, row: &[u64]) -> Step {
        let (layout, mut best) = (self.layout, priority(self.layout, row));
        if best >= self.bar {
            return Ok(());
        }
        match self.table.probe(row) {
            Probe::Dominated(known) => {
                self.set_priority(known, best.min(priority(layout, self.table.row(known))));
            }
            Probe::Dominates(known) => {
                best = best.min(priority(layout, self.table.row(known)));
                copy_row(self.table.row_mut(known), row);
                if layout.resources > 0 {
                    let is_beaten = |&other: &usize| layout.dominates(row, self.table.row(other));
                    for other in self.table.with_key(row).filter(is_beaten).collect::<Vec<_>>() {
                        best = best.min(priority(layout, self.table.row(other)));
                        self.set_priority(other, [INFINITY; 2]);
                    }
                }
                self.set_priority(known, best);
            }
            Probe::New(vacancy) if vacancy.front >= LARGEST_FRONT => {
                self.crowded_out = self.crowded_out.min(best[0]);
            }
            Probe::New(vacancy) => {
                if self.table.insert(vacancy, row) + 1 == 2 * self.width {
                    self.select();
                    self.order.sort_unstable_by_key(|&(_, position)| position);
                    self.table.keep(self.order.iter().map(|&(_, position)| position as usize))?;
                }
            }
        }
        Ok(())
    }

    /// Lists the best candidates in `order`.
    fn select(&mut self) {
        let rows = self.table.words().chunks_exact(self.layout.stride());
        let all = rows.map(|row| priority(self.layout, row)).zip(0..);
        self.order.clear();
        self.order.reserve_exact(self.table.len());
        self.order.extend(all.filter(|(priority, _)| priority[0] < INFINITY));
        if self.order.len() > self.width {
            self.bar = self.bar.min(self.order.select_nth_unstable(self.width).1.0);
            self.order.truncate(self.width);
        }
    }

    /// Closes the list, with siblings side by side or else the best first, which tightens the next
    /// layer's bar early.
    pub fn finish(&mut self, by_parent: bool) {
        self.select();
        if by_parent {
            let (table, layout) = (&self.table, self.layout);
            self.order.sort_unstable_by_key(|&(_, position)| {
                let row = table.row(position as usize);
                (Arcs::step_of(row), layout.key_of(row), position)
            });
        } else {
            self.order.sort_unstable();
        }
    }

    /// The candidates that [`Shortlist::finish`] has kept.
    pub fn kept(&self) -> impl Iterator<Item = &[u64]> {
        self.order.iter().map(|&(_, position)| self.table.row(position as usize))
    }

    /// Keeps only those for which `is_new` holds.
    pub fn retain(&mut self, mut is_new: impl FnMut(&[u64]) -> Step<bool>) -> Step {
        let mut kept = 0;
        for index in 0..self.order.len() {
            self.order[kept] = self.order[index];
            kept += usize::from(is_new(self.table.row(self.order[index].1 as usize))?);
        }
        self.order.truncate(kept);
        Ok(())
    }
}
