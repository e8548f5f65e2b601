//! Arcs that the dense sweep can follow for a vector of subsets at a time. A problem describes
//! them here, and makes its kernel from the loop in `search/dense/vector`.

use fearless_simd::Level;

use super::{COST_LIMIT, Cost};

/// A problem of at most 64 items whose objective is `offset + factor * (cost under arcs)`.
pub(crate) struct VectorForm {
    pub arcs: Box<dyn ArcForm>,
    pub offset: Cost,
    /// Positive.
    pub factor: Cost,
}

impl VectorForm {
    /// The problem's objective for a cost under the form.
    pub fn objective(&self, cost: u64) -> Cost {
        let cost = cost.min(COST_LIMIT as u64 * 2) as Cost;
        self.offset.saturating_add(self.factor.saturating_mul(cost))
    }

    /// The least cost whose objective is not below `ceiling`.
    pub fn cost_below(&self, ceiling: Cost) -> i128 {
        let room = i128::from(ceiling) - i128::from(self.offset);
        (-(-room).div_euclid(self.factor.into())).max(0)
    }

    /// The least label from which no order has an objective below `ceiling`.
    pub fn label_cap(&self, ceiling: Cost) -> i128 {
        self.arcs.least_label(self.cost_below(ceiling).min(self.arcs.extent().cost + 1))
    }

    /// The narrowest label that holds every label below the cap, if any does. Larger ones saturate.
    pub fn label_bytes(&self, ceiling: Cost) -> Option<usize> {
        let largest = self.label_cap(ceiling).max(self.arcs.extent().term);
        [(2, 1 << 16), (4, 1 << 32), (8, i128::from(COST_LIMIT))]
            .into_iter()
            .find_map(|(bytes, end)| (largest < end).then_some(bytes))
    }
}

/// One family of arcs. Subsets are bit masks, and labels are unsigned and never fall. Work
/// directories store them, so their meaning is part of the format.
pub(crate) trait ArcForm: Send + Sync {
    fn renumbered(&self, numbering: Numbering<'_>) -> Box<dyn ArcForm>;

    /// How much an item can move a label. Tiles over the lightest items span the narrowest range,
    /// so they pack best and are the likeliest to be pruned whole.
    fn influence(&self, item: usize) -> f64;

    fn extent(&self) -> Extent;

    /// The label after `item` is placed behind `placed`. The kernel computes the same.
    fn step(&self, label: u64, placed: u64, item: usize) -> Option<u64>;

    /// The least cost of an order whose label is at least `label`.
    fn cost(&self, label: u64) -> u64 {
        label
    }

    /// The least label of an order that costs at least `cost`.
    fn least_label(&self, cost: i128) -> i128 {
        cost
    }

    /// Whether a subset has the same label from both sides even if the problem is not symmetric.
    fn serves_both_sides(&self) -> bool {
        false
    }

    /// The bound for the tile whose bits from `tile_bits` up are `high`.
    fn rest(&self, _high: u64, _tile_bits: usize, _level: Level) -> Rest {
        Rest::default()
    }

    fn kernel(&self, request: KernelRequest) -> Box<dyn VectorKernel + '_>;
}

pub(crate) struct Extent {
    /// The largest number that a kernel forms apart from labels.
    pub term: i128,
    /// The largest cost of an order.
    pub cost: i128,
}

/// A lower bound on the rest of the way from any subset of a tile: `fixed`, plus `unplaced[bit]`
/// for each of the tile's bits that the subset lacks.
#[derive(Default)]
pub(crate) struct Rest {
    pub fixed: Cost,
    pub unplaced: [Cost; 16],
}

/// The items as one sweep sees them.
#[derive(Clone, Copy)]
pub(crate) struct Numbering<'a> {
    /// The item of each bit; it lists them all.
    pub order: &'a [usize],
    pub is_backward: bool,
}

impl Numbering<'_> {
    pub fn list<T: Clone>(self, values: &[T]) -> Vec<T> {
        self.order.iter().map(|&item| values[item].clone()).collect()
    }

    /// A square matrix by rows, transposed if backward.
    pub fn matrix(self, values: &[Cost]) -> Vec<Cost> {
        let cells = self.order.iter().flat_map(|&row| self.order.iter().map(move |&to| (row, to)));
        let cells = cells.map(|(row, column)| self.pair(row, column));
        cells.map(|(row, column)| values[row * self.order.len() + column]).collect()
    }

    /// For each bit, the mask of those that must be placed before it.
    pub fn masks(self, predecessors: &[u64]) -> Vec<u64> {
        let needs = |item: usize, bit: usize| {
            let (after, before) = self.pair(item, self.order[bit]);
            (predecessors[after] >> before & 1) << bit
        };
        let mask = |&item: &usize| (0..self.order.len()).map(|bit| needs(item, bit)).sum();
        self.order.iter().map(mask).collect()
    }

    fn pair(self, one: usize, other: usize) -> (usize, usize) {
        if self.is_backward { (other, one) } else { (one, other) }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct KernelRequest {
    pub level: Level,
    pub items: usize,
    pub label_bytes: usize,
    pub tile_bits: usize,
    /// Labels from this on are dead.
    pub cap: Cost,
}

/// A predecessor of a tile: the bit that it lacks, and its labels.
pub(crate) type Source<'a> = (usize, &'a [u8]);

/// The work on one tile at a time.
pub(crate) trait VectorKernel: Send {
    /// Moves to the tile whose subsets share the bits `high`. Returns false if none is feasible.
    fn enter(&mut self, high: u64) -> bool;

    /// Follows the arcs from the tile's predecessors that are not dead. The result is fit only for
    /// the next two methods.
    fn gather(&self, sources: &[Source<'_>], labels: &mut [u8]);

    /// Follows the arcs inside the tile, and meanwhile fetches what lies behind each of `far`.
    /// Returns the least label plus bound, unless all are dead.
    fn settle(&mut self, far: &[&[u8]], rest: &Rest, labels: &mut [u8]) -> Option<u64>;

    /// Joins the tile with the other side's tile of the complements. Returns the least cost below
    /// `below`, and the first index in `own` that has it.
    fn meet(&self, own: Joined<'_>, other: &[u8], below: u64) -> Option<(u64, usize)>;
}

/// The tile on the prefix's side of a join.
#[derive(Clone, Copy)]
pub(crate) struct Joined<'a> {
    pub high: u64,
    pub labels: &'a [u8],
    /// Whether it was settled, and not just gathered.
    pub is_settled: bool,
}

/// The positions of the set bits, in ascending order.
#[inline(always)]
pub(crate) fn bits_of(mut mask: u64) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        bit
    })
}

#[inline(always)]
pub(crate) fn sum_over(values: &[Cost], set: u64) -> Cost {
    bits_of(set).map(|bit| values[bit]).sum()
}

/// A sum that cannot overflow.
pub(crate) fn wide_sum(values: &[Cost]) -> i128 {
    values.iter().copied().map(i128::from).sum()
}
