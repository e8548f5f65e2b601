//! The best candidates for the next layer of a beam.

use smallvec::SmallVec;

use crate::error::Step;
use crate::model::{Arcs, Cost, INFINITY, Layout, copy_row, prefetch};
use crate::numeric::{Points, pair};
use crate::run::Run;
use crate::store::{Lease, LossyTable, Probe, StateTable};

/// An arrival is compared with up to this many states of its key. The others wait for a sort.
pub(super) const MOST_COMPARED: usize = 8;
/// By how many rows a load is started ahead of its use.
const LOOKAHEAD: usize = 8;

/// The bound, then the tie-break. Less is better.
pub(super) type Priority = [Cost; 2];

/// A candidate is an arc, with its parent's place instead of its step. Aligned so that no two threads
/// write to one cache line.
#[repr(align(128))]
pub(super) struct Shortlist<'a> {
    run: &'a Run,
    layout: Layout,
    table: StateTable<'a>,
    width: usize,
    /// The priority of the best candidate that was turned away for lack of room.
    pub bar: Priority,
    /// Whether some candidates have not been compared with all the others of their key.
    is_crowded: bool,
    /// Whether none is compared on arrival, since most of the last layer was in large fronts.
    pub only_sorts: bool,
    /// The states of the earlier layers, where those may dominate later ones.
    pub seen: Option<LossyTable<'a>>,
    /// The candidates that have been looked up there, and those that were dominated.
    pub looked_up: u64,
    pub revisits: u64,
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
        2 * (StateTable::row_bytes(layout) + Self::sorting_bytes(layout))
    }

    /// For a candidate's place in `order` and, if there are fronts, in the lists of its front.
    fn sorting_bytes(layout: Layout) -> usize {
        size_of::<(Priority, u32)>() + usize::from(layout.resources > 0) * size_of::<[u64; 3]>()
    }

    pub fn new(run: &'a Run, layout: Layout, width: usize) -> Step<Self> {
        Ok(Self {
            run,
            layout,
            table: StateTable::with_capacity(run, layout, 2 * width)?
                .indexing_at_most(run.sized(MOST_COMPARED, 1)),
            width,
            bar: [INFINITY; 2],
            is_crowded: false,
            only_sorts: false,
            seen: None,
            looked_up: 0,
            revisits: 0,
            order: Vec::new(),
            _lease: run.budget().reserve(2 * width * Self::sorting_bytes(layout), "a beam")?,
        })
    }

    /// Makes it empty, with no bar.
    pub fn reset(&mut self) {
        self.table.clear();
        self.bar = [INFINITY; 2];
        self.is_crowded = false;
    }

    fn set_priority(&mut self, position: usize, priority: Priority) {
        let payload = &mut self.table.row_mut(position)[self.layout.state_words()..];
        (payload[0], payload[1]) = (priority[0] as u64, priority[1] as u64);
    }

    /// Offers many rows, and loads meanwhile what the later ones will look at.
    pub fn offer_all<'r>(
        &mut self,
        rows: impl Iterator<Item = &'r [u64]>,
        is_cached: bool,
    ) -> Step {
        let (mut ahead, mut count) = ([&[][..]; 2 * LOOKAHEAD], 0);
        for row in rows {
            if is_cached {
                self.offer(row)?;
                continue;
            } else if priority(self.layout, row) >= self.bar {
                continue;
            }
            self.table.prefetch_slot(row);
            let due = std::mem::replace(&mut ahead[count % (2 * LOOKAHEAD)], row);
            if count >= LOOKAHEAD {
                self.table.prefetch_row(ahead[(count - LOOKAHEAD) % ahead.len()]);
            }
            if count >= ahead.len() {
                self.offer(due)?;
            }
            count += 1;
        }
        (count.saturating_sub(ahead.len())..count)
            .try_for_each(|at| self.offer(ahead[at % ahead.len()]))
    }

    /// A bound may hold for its own arc only, so a state inherits the best priority of those that
    /// it dominates.
    #[inline]
    pub fn offer(&mut self, row: &[u64]) -> Step {
        let (layout, mut best) = (self.layout, priority(self.layout, row));
        if best >= self.bar {
            return Ok(());
        }
        if let Some(seen) = &self.seen {
            self.looked_up += 1;
            if seen.covers(row) {
                self.revisits += 1;
                return Ok(());
            }
        }
        if self.only_sorts {
            self.is_crowded = true;
            self.table.push_unindexed(row);
            return self.make_room();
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
                    let beaten: SmallVec<[_; MOST_COMPARED]> =
                        self.table.with_key(row).filter(is_beaten).collect();
                    for other in beaten {
                        best = best.min(priority(layout, self.table.row(other)));
                        self.set_priority(other, [INFINITY; 2]);
                    }
                }
                self.set_priority(known, best);
            }
            Probe::New(vacancy) => {
                self.is_crowded |= !vacancy.is_indexed();
                self.table.insert(vacancy, row);
                return self.make_room();
            }
        }
        Ok(())
    }

    /// Keeps the better half of the table if it is full.
    #[inline]
    fn make_room(&mut self) -> Step {
        if self.table.len() < 2 * self.width {
            return Ok(());
        }
        if self.is_crowded {
            self.drop_dominated()?;
        }
        self.select();
        self.order.sort_unstable_by_key(|&(_, position)| position);
        self.table.keep(self.order.iter().map(|&(_, position)| position as usize));
        if self.only_sorts { Ok(()) } else { self.table.reindex() }
    }

    /// Compares all the candidates of each key. Gives the number of those that are in large fronts.
    fn drop_dominated(&mut self) -> Step<usize> {
        let (layout, stride) = (self.layout, self.layout.stride());
        let mut order = std::mem::take(&mut self.order);
        // Keys that share a hash may come mixed, which only lets some dominated candidates stay.
        let rows = self.table.words().chunks_exact(stride).zip(0..);
        let live = rows.filter(|(row, _)| layout.bound_of(row) < INFINITY);
        let hash = |row: &[u64]| layout.hash_of(row) as Cost;
        order.clear();
        order.reserve_exact(self.table.len());
        order.extend(live.map(|(row, position)| ([hash(row), layout.cost_of(row)], position)));
        order.sort_unstable_by_key(|&([hash, cost], _)| pair(hash, cost));
        for tied in order.chunk_by_mut(|one, other| one.0 == other.0).filter(|it| it.len() > 1) {
            tied.sort_unstable_by_key(|&(_, at)| {
                (layout.labels_of(self.table.row(at as usize)), at)
            });
        }
        let (mut starts, mut drops, mut in_large_fronts) = (Vec::new(), Vec::new(), 0);
        let mut rest = &order[..];
        while let Some(&(_, first)) = rest.first() {
            let row_at = |position: u32| self.table.row(position as usize);
            let group = rest.iter().take_while(|it| layout.same_key(row_at(it.1), row_at(first)));
            starts.clear();
            starts.extend(group.map(|&(_, position)| u64::from(position) * stride as u64));
            rest = &rest[starts.len()..];
            in_large_fronts += if starts.len() > MOST_COMPARED { starts.len() } else { 0 };
            let mut points = Points {
                values: bytemuck::cast_slice(&self.table.words()[layout.key..]),
                dimensions: 1 + layout.resources,
                on_drop: &mut |beaten, winner| drops.push([beaten, winner]),
                should_stop: &|| self.run.check().is_err(),
            };
            if starts.len() > 1 {
                points.front(&mut starts);
            }
            for [beaten, winner] in drops.drain(..).map(|it| it.map(|at| at as usize / stride)) {
                let best = [beaten, winner].map(|at| priority(layout, self.table.row(at)));
                self.set_priority(winner, best[0].min(best[1]));
                self.set_priority(beaten, [INFINITY; 2]);
            }
        }
        self.order = order;
        self.run.check().map(|()| in_large_fronts)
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
    pub fn finish(&mut self, by_parent: bool) -> Step {
        self.only_sorts = self.is_crowded && 2 * self.drop_dominated()? > self.table.len();
        self.select();
        if by_parent {
            let (table, layout) = (&self.table, self.layout);
            self.order.sort_unstable_by_key(|&(_, position)| {
                let row = table.row(position as usize);
                (Arcs::step_of(row), layout.key_of(row), position)
            });
        } else {
            self.order.sort_unstable_by_key(|&([bound, tie_break], _)| pair(bound, tie_break));
        }
        if let Some(seen) = &mut self.seen {
            for &(_, position) in &self.order {
                seen.admit(self.table.row(position as usize))?;
            }
        }
        Ok(())
    }

    pub fn kept_count(&self) -> usize {
        self.order.len()
    }

    /// The candidates that [`Shortlist::finish`] has kept.
    pub fn kept(&self) -> impl Iterator<Item = &[u64]> {
        let row_at = |index: usize| Some(self.table.row(self.order.get(index)?.1 as usize));
        (0..).map_while(move |index| {
            row_at(index + 2 * LOOKAHEAD).inspect(|later| prefetch(later.as_ptr()));
            row_at(index)
        })
    }
}
