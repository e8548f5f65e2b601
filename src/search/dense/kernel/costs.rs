//! Each family of arcs, for a vector of subsets at a time. `Form::step` states the same in scalars.

use fearless_simd::prelude::*;

use super::tables::{Cut, Guard, RowSums, Tile, Vector, sum};
use crate::model::{Cost, Ramp, Side};
use crate::search::dense::form::load_bits;
use crate::search::dense::lane::Lane;

/// `at` counts vectors in the tile, and an arc is named by the subset that it enters.
pub(super) trait Costs<S: Simd, T: Lane>: Send {
    /// All the arcs into a subset are alike and no subset is infeasible, so the minimum can be taken
    /// first.
    const ALIKE: bool = false;

    /// Moves to another tile. Returns false if none of it is feasible.
    fn enter(&mut self, high: u64) -> bool;

    /// What the arcs into these subsets have in common.
    fn site(&self, at: usize) -> Vector<S, T>;

    /// The arcs that place `item`. Lanes that lack the item may hold anything.
    #[inline(always)]
    fn arc(&self, site: Vector<S, T>, _at: usize, _item: usize) -> Vector<S, T> {
        site
    }

    /// Never less than `label`, whatever `arc` holds.
    #[inline(always)]
    fn extend(&self, label: Vector<S, T>, arc: Vector<S, T>) -> Vector<S, T> {
        label.saturating_add(arc)
    }

    /// Kills the labels of infeasible subsets.
    #[inline(always)]
    fn guard(&self, label: Vector<S, T>, _at: usize) -> Vector<S, T> {
        label
    }

    /// The cost of the best order through each subset.
    #[inline(always)]
    fn join(&self, _at: usize, own: Vector<S, T>, other: Vector<S, T>) -> Vector<S, T> {
        own.saturating_add(other)
    }
}

/// The sum of the cuts, or with `MAX` the largest.
pub(super) struct NodeCuts<S: Simd, T: Lane, const MAX: bool>(Cut<S, T>);

impl<S: Simd, T: Lane, const MAX: bool> NodeCuts<S, T, MAX> {
    pub fn new(tile: Tile<S, T>, weights: &[Cost]) -> Self {
        Self(Cut::new(tile, weights))
    }
}

impl<S: Simd, T: Lane, const MAX: bool> Costs<S, T> for NodeCuts<S, T, MAX> {
    const ALIKE: bool = true;

    #[inline(always)]
    fn enter(&mut self, high: u64) -> bool {
        self.0.enter(high);
        true
    }

    #[inline(always)]
    fn site(&self, at: usize) -> Vector<S, T> {
        self.0.at(at)
    }

    #[inline(always)]
    fn extend(&self, label: Vector<S, T>, arc: Vector<S, T>) -> Vector<S, T> {
        if MAX { label.max(arc) } else { label.saturating_add(arc) }
    }

    #[inline(always)]
    fn join(&self, at: usize, own: Vector<S, T>, other: Vector<S, T>) -> Vector<S, T> {
        // Both labels include the cut between them.
        if MAX { own.max(other) } else { own.saturating_add(other - self.0.at(at)) }
    }
}

/// What passes over an item is the cut after it, less its own edges to the items to come.
pub(super) struct Spans<S: Simd, T: Lane> {
    cut: Cut<S, T>,
    minus_outgoing: RowSums<S, T>,
    lengths: Vec<Vector<S, T>>,
}

impl<S: Simd, T: Lane> Spans<S, T> {
    pub fn new(tile: Tile<S, T>, weights: &[Cost], lengths: &[Cost]) -> Self {
        Self {
            cut: Cut::new(tile, weights),
            minus_outgoing: RowSums::new(tile, weights, &|row| -row.iter().sum::<Cost>()),
            lengths: lengths.iter().map(|&length| tile.splat(length)).collect(),
        }
    }
}

impl<S: Simd, T: Lane> Costs<S, T> for Spans<S, T> {
    #[inline(always)]
    fn enter(&mut self, high: u64) -> bool {
        self.cut.enter(high);
        self.minus_outgoing.enter(high);
        true
    }

    #[inline(always)]
    fn site(&self, at: usize) -> Vector<S, T> {
        self.cut.at(at)
    }

    #[inline(always)]
    fn arc(&self, cut: Vector<S, T>, at: usize, item: usize) -> Vector<S, T> {
        (cut + self.minus_outgoing.at(at, item)) * self.lengths[item]
    }
}

/// A label counts only the backward arcs inside its subset, so it is the same from both sides. The
/// arcs from the suffix to the prefix are added at the join.
pub(super) struct BackArcs<S: Simd, T: Lane> {
    cut: Cut<S, T>,
    to_placed: RowSums<S, T>,
}

impl<S: Simd, T: Lane> BackArcs<S, T> {
    pub fn new(tile: Tile<S, T>, weights: &[Cost]) -> Self {
        Self { cut: Cut::new(tile, weights), to_placed: RowSums::new(tile, weights, &|_| 0) }
    }
}

impl<S: Simd, T: Lane> Costs<S, T> for BackArcs<S, T> {
    #[inline(always)]
    fn enter(&mut self, high: u64) -> bool {
        self.cut.enter(high);
        self.to_placed.enter(high);
        true
    }

    #[inline(always)]
    fn site(&self, at: usize) -> Vector<S, T> {
        self.cut.at(at)
    }

    #[inline(always)]
    fn arc(&self, _cut: Vector<S, T>, at: usize, item: usize) -> Vector<S, T> {
        self.to_placed.at(at, item)
    }

    #[inline(always)]
    fn join(&self, at: usize, own: Vector<S, T>, other: Vector<S, T>) -> Vector<S, T> {
        own.saturating_add(other).saturating_add(self.cut.at(at))
    }
}

pub(super) struct Penalties<S: Simd, T: Lane> {
    tile: Tile<S, T>,
    guard: Guard<S, T>,
    /// What placing each item does to the clock, which runs down from the horizon when backward.
    ticks: Vec<Cost>,
    start: Cost,
    /// The clock, split into the present tile's part and a table.
    clock: Vector<S, T>,
    ticks_within: Vec<Vector<S, T>>,
    /// For each item and ramp: the first reading of the clock at which it counts, the reading at
    /// which it starts, its step, its slope and its curve.
    ramps: Vec<Vec<[T; 5]>>,
}

impl<S: Simd, T: Lane> Penalties<S, T> {
    pub fn new(
        tile: Tile<S, T>,
        side: Side,
        times: &[Cost],
        ramps: &[Vec<Ramp>],
        predecessors: &[u64],
    ) -> Self {
        let horizon: Cost = times.iter().sum();
        let backward = Cost::from(side == Side::Backward);
        let ticks: Vec<Cost> = times.iter().map(|time| time * (1 - 2 * backward)).collect();
        // Backward, the clock shows when the item just placed starts.
        let by_clock = |(ramps, time): (&Vec<Ramp>, &Cost)| {
            let shifted = |ramp: &Ramp| {
                let start = ramp.start - backward * time;
                [(start + 1).max(0), start, ramp.step, ramp.slope, ramp.curve].map(T::wrap)
            };
            ramps.iter().filter(|ramp| ramp.start < horizon).map(shifted).collect()
        };
        Self {
            tile,
            guard: Guard::new(tile, predecessors),
            start: backward * horizon,
            clock: tile.splat(0),
            ticks_within: tile.table(&|set| sum(&ticks, set)),
            ramps: ramps.iter().zip(times).map(by_clock).collect(),
            ticks,
        }
    }
}

impl<S: Simd, T: Lane> Costs<S, T> for Penalties<S, T> {
    #[inline(always)]
    fn enter(&mut self, high: u64) -> bool {
        self.clock = self.tile.splat(self.start + sum(&self.ticks, high));
        self.guard.enter(high)
    }

    #[inline(always)]
    fn site(&self, at: usize) -> Vector<S, T> {
        self.clock + self.ticks_within[at]
    }

    #[inline(always)]
    fn arc(&self, clock: Vector<S, T>, _at: usize, item: usize) -> Vector<S, T> {
        let mut total = self.tile.splat(0);
        for &[first, start, step, slope, curve] in &self.ramps[item] {
            let late = clock - start;
            let counts = clock.simd_ge(self.tile.splat(first.widen() as Cost));
            total = counts.select(total + (late * curve + slope) * late + step, total);
        }
        total
    }

    #[inline(always)]
    fn guard(&self, label: Vector<S, T>, at: usize) -> Vector<S, T> {
        label | self.guard.at(at)
    }
}

pub(super) struct Bins<S: Simd, T: Lane> {
    tile: Tile<S, T>,
    guard: Guard<S, T>,
    times: Vec<Cost>,
    load_bits: u32,
    load_mask: Vector<S, T>,
    capacity: Vector<S, T>,
}

impl<S: Simd, T: Lane> Bins<S, T> {
    pub fn new(tile: Tile<S, T>, times: &[Cost], capacity: Cost, predecessors: &[u64]) -> Self {
        let load_bits = load_bits(capacity);
        Self {
            tile,
            guard: Guard::new(tile, predecessors),
            times: times.to_vec(),
            load_bits,
            load_mask: tile.splat((1 << load_bits) - 1),
            capacity: tile.splat(capacity),
        }
    }
}

impl<S: Simd, T: Lane> Costs<S, T> for Bins<S, T> {
    #[inline(always)]
    fn enter(&mut self, high: u64) -> bool {
        self.guard.enter(high)
    }

    #[inline(always)]
    fn site(&self, _at: usize) -> Vector<S, T> {
        self.capacity
    }

    #[inline(always)]
    fn arc(&self, _capacity: Vector<S, T>, _at: usize, item: usize) -> Vector<S, T> {
        self.tile.splat(self.times[item])
    }

    #[inline(always)]
    fn extend(&self, label: Vector<S, T>, time: Vector<S, T>) -> Vector<S, T> {
        let fits = ((label & self.load_mask) + time).simd_le(self.capacity);
        let next_bin = (label | self.load_mask).saturating_add(self.tile.splat(1));
        fits.select(label, next_bin).saturating_add(time)
    }

    #[inline(always)]
    fn guard(&self, label: Vector<S, T>, at: usize) -> Vector<S, T> {
        label | self.guard.at(at)
    }

    #[inline(always)]
    fn join(&self, _at: usize, own: Vector<S, T>, other: Vector<S, T>) -> Vector<S, T> {
        let merge = ((own & self.load_mask) + (other & self.load_mask)).simd_le(self.capacity);
        let open = merge.select(self.tile.splat(1), self.tile.splat(2));
        (own >> self.load_bits) + (other >> self.load_bits) + open
    }
}
