//! The dense sweep's scalar loop: the least labels of one tile of subsets, an arc at a time.
//!
//! It lives here so that it can be compiled into a user's recurrence. Arcs are taken in batches of
//! one item and one size of subset, so that the branches of `extend` repeat and can be predicted.

use super::{COST_LIMIT, Cost, NO_BOUND};

/// The stored label of a subset that is out of reach or pruned.
const DEAD: u64 = u64::MAX;
/// The most subsets in a tile. Indices are taken modulo this, which saves the bounds checks.
const MOST: usize = 1024;
/// A bound may cost as much as all of a subset's arcs, so it is asked only while it prunes: this
/// many times for each size of subset, and so many more for each label that it kills.
const FREE_BOUNDS: u32 = 3;
const BOUNDS_PER_KILL: u32 = 6;

/// Stored labels are unsigned, so they are raised.
#[inline(always)]
pub(crate) fn stored(label: Cost) -> u64 {
    (label + COST_LIMIT) as u64
}

#[inline(always)]
pub(crate) fn unstored(label: u64) -> Cost {
    label as Cost - COST_LIMIT
}

/// What the tiles of a sweep have in common. A subset is a mask of items, and an index counts the
/// subsets of a tile.
pub(crate) struct TileLayout {
    /// The item of each bit. The lowest bits make the index.
    items: Vec<usize>,
    /// The items of each index.
    members: Box<[u64; MOST]>,
    all: Vec<u16>,
    sizes: Vec<SizeClass>,
}

/// The indices that have one number of bits.
struct SizeClass {
    indices: Vec<u16>,
    /// For each bit, those that have it.
    with_bit: Vec<Vec<u16>>,
}

impl TileLayout {
    pub fn new(items: &[usize], bits: usize) -> Self {
        let mut members = Box::new([0; MOST]);
        for at in 1..1usize << bits {
            members[at] = members[at & (at - 1)] | 1 << items[at.trailing_zeros() as usize];
        }
        let class = |size| {
            let indices = Vec::from_iter((0..1u16 << bits).filter(|at| at.count_ones() == size));
            let having = |bit| indices.iter().copied().filter(|at| at >> bit & 1 == 1).collect();
            SizeClass { with_bit: (0..bits).map(having).collect(), indices }
        };
        let sizes = Vec::from_iter((0..=bits as u32).map(class));
        let all = sizes.iter().flat_map(|class| &class.indices).copied().collect();
        Self { items: items.to_vec(), members, all, sizes }
    }

    pub fn members(&self, index: usize) -> u64 {
        self.members[index]
    }
}

/// A tile to compute.
pub(crate) struct Tile<'a> {
    pub layout: &'a TileLayout,
    /// The items that all its subsets have.
    pub shared: u64,
    /// The tiles that precede it and are not dead: the bit that each lacks, and its labels.
    pub sources: &'a [(usize, &'a [u64])],
    /// Whether to follow the arcs inside the tile too, and prune.
    pub settles: bool,
    /// Labels that cannot lead below this may be dropped.
    pub ceiling: Cost,
    /// Whether estimates of the cost to come may prune.
    pub bounded: bool,
    /// If no arc lowers a label, and the objective is the label plus a constant: that constant.
    pub floor: Option<Cost>,
    /// Whether to look, before each arc, if its label is too high already. That pays where many are.
    pub skips_arcs: bool,
    pub labels: &'a mut [u64],
}

impl Tile<'_> {
    /// Computes the labels, and returns a lower bound on the orders through them unless all are
    /// dead. `arcs(item)(label, set)` is the label that `set` gets from its subset without `item`.
    #[inline(always)]
    pub fn fill<A: Fn(Cost, u64) -> Option<Cost>>(
        self,
        arcs: impl Fn(usize) -> A,
        bound: impl Fn(Cost, u64) -> Cost,
    ) -> Option<Cost> {
        let Self { layout, shared, .. } = self;
        // Stores to the stack cannot touch the recurrence, so what `extend` reads about the item
        // is loaded once a batch.
        let (mut labels, mut chosen, members) = (self.first_labels(), [0; MOST], *layout.members);
        let mut before = [DEAD; MOST];
        for &(bit, source) in self.sources {
            before[..source.len()].copy_from_slice(source);
            let (arc, mut indices) = (arcs(layout.items[bit]), &layout.all[..]);
            if self.skips_arcs || source.iter().fold(0, |all, label| all | label) == DEAD {
                indices = self.promising(indices, &before, 0, &labels, &mut chosen);
            }
            for at in indices.iter().map(|&at| usize::from(at) % MOST) {
                if let Some(label) = arc(unstored(before[at]), shared | members[at]) {
                    labels[at] = labels[at].min(stored(label));
                }
            }
        }
        let mut pruning = Pruning::default();
        for class in layout.sizes.iter().filter(|_| self.settles) {
            for (bit, indices) in class.with_bit.iter().enumerate() {
                let (arc, mut indices) = (arcs(layout.items[bit]), &indices[..]);
                if self.skips_arcs || pruning.has_dead {
                    indices = self.promising(indices, &labels, 1 << bit, &labels, &mut chosen);
                }
                for at in indices.iter().map(|&at| usize::from(at) % MOST) {
                    let before = unstored(labels[(at ^ 1 << bit) % MOST]);
                    if let Some(label) = arc(before, shared | members[at]) {
                        labels[at] = labels[at].min(stored(label));
                    }
                }
            }
            self.prune(&mut labels, class, &bound, &mut pruning);
        }
        self.labels.copy_from_slice(&labels[..self.labels.len()]);
        if self.settles { pruning.least } else { Some(NO_BOUND) }
    }

    /// As [`Tile::fill`], for arcs that come a subset at a time. `best(set, before)` is the label of
    /// `set`, given for each of its items the label of the subset without it.
    pub fn fill_by_subset(
        self,
        best: impl Fn(u64, &[Option<Cost>; 64]) -> Option<Cost>,
        bound: impl Fn(Cost, u64) -> Cost,
    ) -> Option<Cost> {
        let (layout, mut pruning, mut before) = (self.layout, Pruning::default(), [None; 64]);
        let mut labels = self.first_labels();
        for class in &layout.sizes {
            for at in class.indices.iter().map(|&at| usize::from(at)) {
                let mut least = DEAD;
                let mut note = |bit: usize, label: u64| {
                    before[layout.items[bit] % 64] = (label != DEAD).then(|| unstored(label));
                    least = least.min(label);
                };
                self.sources.iter().for_each(|&(bit, source)| note(bit, source[at]));
                let mut bits = if self.settles { at } else { 0 };
                while bits != 0 {
                    let bit = bits.trailing_zeros() as usize;
                    note(bit, labels[at ^ 1 << bit]);
                    bits ^= 1 << bit;
                }
                if least != DEAD {
                    let label = best(self.shared | layout.members[at], &before);
                    labels[at] = label.map_or(DEAD, stored);
                }
            }
            self.prune(&mut labels, class, &bound, &mut pruning);
        }
        self.labels.copy_from_slice(&labels[..self.labels.len()]);
        pruning.least
    }

    #[inline(always)]
    fn first_labels(&self) -> [u64; MOST] {
        let mut labels = [DEAD; MOST];
        if self.shared == 0 {
            labels[0] = stored(0);
        }
        labels
    }

    /// Those of `indices` whose label the arc from `before[index ^ flip]` may lower. Sorting them
    /// out takes no branch, where a test before each arc would be mispredicted.
    #[inline(always)]
    fn promising<'a>(
        &self,
        indices: &[u16],
        before: &[u64; MOST],
        flip: usize,
        labels: &[u64; MOST],
        chosen: &'a mut [u16; MOST],
    ) -> &'a [u16] {
        // Where labels may fall, any live one will do.
        let (any, mut count) = (if self.floor.is_some() { 0 } else { DEAD }, 0);
        for &index in indices {
            let at = usize::from(index);
            chosen[count % MOST] = index;
            count += usize::from(before[(at ^ flip) % MOST] < labels[at % MOST] | any);
        }
        &chosen[..count]
    }

    /// Kills those of a class's finished labels that cannot lead below the ceiling.
    #[inline(always)]
    fn prune(
        &self,
        labels: &mut [u64; MOST],
        class: &SizeClass,
        bound: impl Fn(Cost, u64) -> Cost,
        state: &mut Pruning,
    ) {
        let mut unasked = &class.indices[..];
        state.credit += if self.bounded { FREE_BOUNDS } else { 0 };
        while let Some((&at, rest)) = unasked.split_first().filter(|_| state.credit > 0) {
            let label = &mut labels[usize::from(at) % MOST];
            if *label != DEAD {
                let bound = bound(unstored(*label), self.shared | self.layout.members(at.into()));
                state.credit -= 1;
                if bound < self.ceiling {
                    state.note(bound);
                } else {
                    *label = DEAD;
                    state.credit += BOUNDS_PER_KILL;
                }
            }
            state.has_dead |= *label == DEAD;
            unasked = rest;
        }
        let cap = self.floor.map_or(DEAD, |floor| stored((self.ceiling - floor).max(-COST_LIMIT)));
        let mut least = DEAD;
        for &at in unasked {
            let label = &mut labels[usize::from(at) % MOST];
            *label = std::hint::select_unpredictable(*label < cap, *label, DEAD);
            state.has_dead |= *label == DEAD;
            least = least.min(*label);
        }
        if least != DEAD {
            state.note(self.floor.map_or(NO_BOUND, |floor| unstored(least) + floor));
        }
    }
}

#[derive(Default)]
struct Pruning {
    /// The bounds that may still be asked for.
    credit: u32,
    has_dead: bool,
    /// The least bound of a live label.
    least: Option<Cost>,
}

impl Pruning {
    #[inline(always)]
    fn note(&mut self, bound: Cost) {
        self.least = Some(self.least.map_or(bound, |least| least.min(bound)));
    }
}
