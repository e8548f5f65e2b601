//! The labelled states of one direction, in RAM.

use crate::error::Step;
use crate::model::{Arcs, Layout, copy_row};
use crate::run::Run;
use crate::store::{Buffer, LeasedVec, Probe, StateTable};

/// A row's link holds its parent's position in the low half, then these flags, then its depth.
const CLOSED: u64 = 1 << 32;
/// It has been expanded, with these labels or with worse ones.
const HAS_CHILDREN: u64 = 1 << 33;
const DEPTH_SHIFT: u32 = 34;
/// A new state is compared with all that have its key. Beyond this many, sorting them is quicker.
const LARGEST_FRONT: usize = 128;
/// A tree with fewer states stays in the processor's cache, which takes about so many loads at once.
const LEAST_UNCACHED_STATES: usize = 1 << 15;
const MOST_PREFETCHED: usize = 32;

const PLAIN_ROW: Layout = Layout::new(1, 0).with_payload(2);

/// Closed states are Lawler's permanently labelled ones, and Pijls's set S. A row is a state, its
/// bound and its link. If it is `PLAIN`, a state is one word of key and its cost, and the compiler knows that.
pub(crate) struct Tree<'a, const PLAIN: bool = false> {
    layout: Layout,
    table: StateTable<'a>,
    /// If the keys are small numbers: for each, its position plus 1, or 0. The table's own index has only other keys.
    numbered: Option<Buffer<u32>>,
    /// Whether a state with children keeps its row when a better one arrives.
    keeps_parents: bool,
    is_crowded: bool,
}

/// What [`Tree::relax`] changed.
#[derive(Clone, Copy)]
pub(crate) struct Improvement {
    pub position: usize,
    pub was_open: bool,
}

#[inline]
pub(crate) fn is_closed(row: &[u64]) -> bool {
    row[row.len() - 1] & CLOSED != 0
}

pub(super) fn has_children(row: &[u64]) -> bool {
    row[row.len() - 1] & HAS_CHILDREN != 0
}

#[inline]
pub(super) fn depth(row: &[u64]) -> u32 {
    (row[row.len() - 1] >> DEPTH_SHIFT) as u32
}

/// `None` for a root.
pub(super) fn parent(row: &[u64]) -> Option<usize> {
    (depth(row) > 0).then_some(row[row.len() - 1] as u32 as usize)
}

impl<'a, const PLAIN: bool> Tree<'a, PLAIN> {
    /// An empty one, for states of this layout.
    pub fn new(run: &'a Run, layout: Layout) -> Step<Self> {
        let (layout, bytes) =
            (layout.with_payload(2), (run.budget().available() / 256).min(160 << 10));
        let table =
            StateTable::with_capacity(run, layout, bytes / StateTable::row_bytes(layout) + 1)?;
        Ok(Self { layout, table, numbered: None, keeps_parents: false, is_crowded: false })
    }

    /// One with room for all keys below `count`, which it finds without hashing. `None` if that takes more than
    /// a quarter of the memory. Pages that it never touches cost no time.
    pub fn numbered(run: &'a Run, count: usize) -> Step<Option<Self>> {
        let (layout, rows) = (PLAIN_ROW, count.saturating_add(count / 16 + 64));
        let bytes = rows.saturating_mul(StateTable::row_bytes(layout) + size_of::<u32>());
        if bytes > run.budget().available() / 4 || rows >= u32::MAX as usize / 2 {
            return Ok(None);
        }
        let table = StateTable::with_capacity(run, layout, rows)?;
        let numbered = Some(Buffer::new(run.budget(), count, "the index of states")?);
        Ok(Some(Self { layout, table, numbered, keeps_parents: false, is_crowded: false }))
    }

    /// The same tree, for code that serves any layout.
    pub fn for_any_layout(self) -> Tree<'a> {
        let Self { layout, table, numbered, keeps_parents, is_crowded } = self;
        Tree { layout, table, numbered, keeps_parents, is_crowded }
    }

    #[inline(always)]
    pub fn layout(&self) -> Layout {
        if PLAIN { PLAIN_ROW } else { self.layout }
    }

    /// One whose paths pass the very states that were expanded.
    pub fn keeping_parents(self) -> Self {
        Self { table: self.table.with_fronts(), keeps_parents: true, ..self }
    }

    /// Whether some key has so many states that the search should go on by sorting.
    pub fn is_crowded(&self) -> bool {
        self.is_crowded
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    #[inline(always)]
    pub fn row(&self, position: usize) -> &[u64] {
        let stride = self.layout().stride();
        &self.table.words()[position * stride..][..stride]
    }

    #[inline(always)]
    fn row_mut(&mut self, position: usize) -> &mut [u64] {
        let stride = self.layout().stride();
        &mut self.table.words_mut()[position * stride..][..stride]
    }

    /// `None` if a key is not numbered, and otherwise its position if it has one.
    #[inline(always)]
    fn numbered_position(&self, key: &[u64]) -> Option<Option<usize>> {
        let entry = self.numbered.as_ref()?.get(usize::try_from(key[0]).ok()?)?;
        Some((*entry as usize).checked_sub(1))
    }

    pub(super) fn into_rows(self) -> LeasedVec<'a, u64> {
        self.table.into_words()
    }

    #[inline(always)]
    pub fn make_room(&mut self, extra: usize) -> Step<bool> {
        self.table.make_room(extra)
    }

    #[inline(always)]
    pub fn with_key(&self, key: &[u64]) -> impl Iterator<Item = usize> {
        let numbered = self.numbered_position(key);
        numbered
            .flatten()
            .into_iter()
            .chain(numbered.is_none().then(|| self.table.with_key(key)).into_iter().flatten())
    }

    /// Starts loading what `relax` will look at for these arcs, all at once.
    #[inline(always)]
    pub fn prefetch(&self, arcs: &Arcs<'_>) {
        if self.len() >= LEAST_UNCACHED_STATES && self.numbered.is_none() {
            arcs.rows().take(MOST_PREFETCHED).for_each(|arc| self.table.prefetch_slot(arc));
            arcs.rows().take(MOST_PREFETCHED).for_each(|arc| self.table.prefetch_row(arc));
        }
    }

    #[inline(always)]
    pub fn close(&mut self, position: usize, is_expanded: bool) {
        let flags = if is_expanded { CLOSED | HAS_CHILDREN } else { CLOSED };
        let last = self.layout().stride() - 1;
        self.row_mut(position)[last] |= flags;
    }

    /// Takes an arc out of the state at `from`, or a root, if it is an improvement. There must be
    /// room. A bound may hold for one arc only, so of two equal states the lower bound survives.
    #[inline(always)]
    pub fn relax(&mut self, from: Option<usize>, arc: &[u64], reopen: bool) -> Option<Improvement> {
        let (layout, last) = (self.layout(), self.layout().stride() - 1);
        let link = from
            .map_or(0, |from| u64::from(depth(self.row(from)) + 1) << DEPTH_SHIFT | from as u64);
        let (mut position, is_dominated) = match self.numbered_position(arc) {
            Some(Some(position)) => (position, layout.dominates(self.row(position), arc)),
            Some(None) => {
                let position = self.table.push_unindexed(&[arc[0], arc[1], arc[2], link]);
                self.numbered.as_mut()?[arc[0] as usize] = position as u32 + 1;
                return Some(Improvement { position, was_open: false });
            }
            None => match self.table.probe(arc) {
                Probe::Dominated(position) => (position, true),
                Probe::Dominates(position) => (position, false),
                Probe::New(vacancy) => {
                    self.is_crowded |= vacancy.front >= LARGEST_FRONT;
                    let position = self.table.insert(vacancy, arc);
                    self.row_mut(position)[last] = link;
                    return Some(Improvement { position, was_open: false });
                }
            },
        };
        let mut was_open = !is_closed(self.row(position));
        if is_dominated {
            let known = self.row_mut(position);
            if layout.bound_of(arc) >= layout.bound_of(known) || !layout.dominates(arc, known) {
                return None;
            }
            // It keeps its parent, which a cycle that costs nothing must not replace.
            known[last - 1] = arc[last - 1];
            known[last] &= !if reopen { CLOSED } else { 0 };
            return (!is_closed(known)).then_some(Improvement { position, was_open });
        }
        if !was_open && !reopen {
            return None;
        }
        if self.keeps_parents {
            let is_beaten = |&other: &usize| layout.dominates(arc, self.row(other));
            let beaten: Vec<_> = self.with_key(arc).filter(is_beaten).collect();
            beaten.iter().for_each(|&other| self.close(other, false));
            self.is_crowded |= beaten.len() >= LARGEST_FRONT;
            let childless = beaten.into_iter().find(|&other| !has_children(self.row(other)));
            was_open &= childless == Some(position);
            position = childless.unwrap_or_else(|| {
                let position = self.table.push(arc);
                self.row_mut(position)[last] = 0;
                position
            });
        }
        let known = self.row_mut(position);
        let link = link | known[last] & HAS_CHILDREN;
        copy_row(known, arc);
        known[last] = link;
        Some(Improvement { position, was_open })
    }

    /// The waypoints from a root to `position`. If the parents run in a circle instead, which proves it
    /// negative, the error lists it from a key back to that key.
    pub fn path(&self, position: usize) -> Result<Vec<u64>, Vec<u64>> {
        let ancestors = |from| std::iter::successors(Some(from), |&at| parent(self.row(at)));
        let downward = |from: usize, count: usize| {
            let waypoints = ancestors(from)
                .take(count)
                .flat_map(|at| self.layout().waypoint_of(self.row(at)).iter().rev());
            let mut words = Vec::from_iter(waypoints.copied());
            words.reverse();
            words
        };
        let Some(inside) = ancestors(position).nth(self.len()) else {
            return Ok(downward(position, usize::MAX));
        };
        let others = ancestors(inside).skip(1).take_while(|&at| at != inside).count();
        Err(downward(inside, others + 2))
    }
}
