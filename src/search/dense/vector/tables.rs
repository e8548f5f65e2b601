//! Functions of a subset, split into a table over a tile's bits and a part that is set per tile,
//! so that no inner loop runs over the items.

use std::marker::PhantomData;

use fearless_simd::prelude::*;

use crate::model::{Cost, bits_of, sum_over};
use crate::search::dense::label_type::Label;

pub(crate) type Vector<S, T> = <T as Label>::Vector<S>;

/// The shape of a tile in vectors. The lowest bits of an index are the lane.
#[derive(Clone, Copy)]
pub(crate) struct TileShape<S, T> {
    pub simd: S,
    pub bits: usize,
    pub items: usize,
    lane: PhantomData<T>,
}

impl<S: Simd, T: Label> TileShape<S, T> {
    pub const LANES: usize = <Vector<S, T>>::LEN;
    pub const LANE_BITS: usize = Self::LANES.ilog2() as usize;

    pub fn new(simd: S, bits: usize, items: usize) -> Self {
        Self { simd, bits, items, lane: PhantomData }
    }

    #[inline(always)]
    pub fn vectors(self) -> usize {
        1 << (self.bits - Self::LANE_BITS)
    }

    #[inline(always)]
    pub fn splat(self, value: Cost) -> Vector<S, T> {
        SimdBase::splat(self.simd, T::wrap(value))
    }

    #[inline(always)]
    pub fn load(self, labels: &[T], at: usize) -> Vector<S, T> {
        SimdBase::from_slice(self.simd, &labels[at * Self::LANES..(at + 1) * Self::LANES])
    }

    #[inline(always)]
    pub fn load_bytes(self, bytes: &[u8], at: usize) -> Vector<S, T> {
        let bytes = &bytes[at * S::u8s::LEN..(at + 1) * S::u8s::LEN];
        Bytes::from_bytes(SimdBase::from_slice(self.simd, bytes))
    }

    #[inline(always)]
    pub fn store(self, vector: Vector<S, T>, labels: &mut [T], at: usize) {
        vector.store_slice(&mut labels[at * Self::LANES..(at + 1) * Self::LANES]);
    }

    /// A vector of each value.
    #[inline(never)]
    pub fn splats(self, values: &[Cost]) -> Vec<Vector<S, T>> {
        values.iter().map(|&value| self.splat(value)).collect()
    }

    /// One vector of a function of the lane.
    #[inline(never)]
    pub fn lanes(self, value: &dyn Fn(u64) -> Cost) -> Vector<S, T> {
        let mut vector = self.splat(0);
        (0..Self::LANES).for_each(|lane| vector[lane] = T::wrap(value(lane as u64)));
        vector
    }

    /// A function of the index, for the whole tile.
    #[inline(never)]
    pub fn table(self, value: &dyn Fn(u64) -> Cost) -> Vec<Vector<S, T>> {
        let vector = |at: usize| self.lanes(&|lane| value((at * Self::LANES) as u64 | lane));
        (0..self.vectors()).map(vector).collect()
    }
}

/// A constant plus a term for each of the tile's bits that is set, both given anew for each tile.
/// Two small tables, by the low and the high bits of a vector's index, spare the cache a large one.
pub(super) struct Linear<S: Simd, T: Label> {
    tile: TileShape<S, T>,
    /// All ones in the lanes that have the bit.
    lane_masks: Vec<Vector<S, T>>,
    low: [Vector<S, T>; 1 << LOW_BITS],
    high: [Vector<S, T>; 1 << HIGH_BITS],
}

/// Together they index the most vectors that a tile has.
const LOW_BITS: usize = 4;
const HIGH_BITS: usize = 5;

impl<S: Simd, T: Label> Linear<S, T> {
    pub fn new(tile: TileShape<S, T>) -> Self {
        let mask = |bit| tile.lanes(&|lane| -Cost::from(lane >> bit & 1 == 1));
        let lane_masks = (0..TileShape::<S, T>::LANE_BITS).map(mask).collect();
        Self { tile, lane_masks, low: [tile.splat(0); _], high: [tile.splat(0); _] }
    }

    /// One copy serves every family, so it chooses the instruction set itself.
    #[inline(never)]
    pub fn set(&mut self, constant: Cost, terms: &[Cost]) {
        let tile = self.tile;
        tile.simd.vectorize(
            #[inline(always)]
            || {
                self.low[0] = tile.splat(constant);
                for (&mask, &term) in self.lane_masks.iter().zip(terms) {
                    self.low[0] += mask & tile.splat(term);
                }
                for (bit, &term) in
                    terms[TileShape::<S, T>::LANE_BITS..tile.bits].iter().enumerate()
                {
                    let (without, with) = match bit.checked_sub(LOW_BITS) {
                        None => self.low.split_at_mut(1 << bit),
                        Some(bit) => self.high.split_at_mut(1 << bit),
                    };
                    for (with, &without) in with.iter_mut().zip(&*without) {
                        *with = without + tile.splat(term);
                    }
                }
            },
        );
    }

    #[inline(always)]
    pub fn at(&self, at: usize) -> Vector<S, T> {
        self.low[at % (1 << LOW_BITS)] + self.high[(at >> LOW_BITS) % (1 << HIGH_BITS)]
    }
}

/// The weight of the arcs that enter a subset from outside.
pub(crate) struct Cut<S: Simd, T: Label> {
    /// The weights in both directions between two items.
    mutual: Vec<Cost>,
    entering: Vec<Cost>,
    within_tile: Vec<Vector<S, T>>,
    across: Linear<S, T>,
}

impl<S: Simd, T: Label> Cut<S, T> {
    pub fn new(tile: TileShape<S, T>, weights: &[Cost]) -> Self {
        let items = tile.items;
        let weight = |from: usize, to: usize| weights[from * items + to];
        let mutual: Vec<Cost> =
            (0..items * items).map(|at| weights[at] + weight(at % items, at / items)).collect();
        let entering: Vec<Cost> =
            (0..items).map(|to| (0..items).map(|from| weight(from, to)).sum()).collect();
        let mut cuts = vec![0];
        for set in 1..1u64 << tile.bits {
            let (bit, others) = (set.trailing_zeros() as usize, set & (set - 1));
            cuts.push(
                cuts[others as usize] + entering[bit] - sum_over(&mutual[bit * items..], others),
            );
        }
        let within_tile = tile.table(&|set| cuts[set as usize]);
        Self { mutual, entering, within_tile, across: Linear::new(tile) }
    }

    #[inline(always)]
    pub fn enter(&mut self, high: u64) {
        let items = self.across.tile.items;
        let (mut cut, mut terms) = (0, [0; 64]);
        for bit in bits_of(high) {
            cut += self.entering[bit] + terms[bit];
            for (term, weight) in terms.iter_mut().zip(&self.mutual[bit * items..][..items]) {
                *term -= weight;
            }
        }
        self.across.set(cut, &terms);
    }

    #[inline(always)]
    pub fn at(&self, at: usize) -> Vector<S, T> {
        self.within_tile[at] + self.across.at(at)
    }
}

/// For each item, the sum of its row of a matrix over the subset, plus a constant.
pub(crate) struct RowSums<S: Simd, T: Label> {
    tile: TileShape<S, T>,
    /// The matrix, column by column.
    columns: Vec<Cost>,
    over_lanes: Vec<Vector<S, T>>,
    /// By item, then by vector.
    over_vectors: Vec<T>,
    /// `over_lanes` plus the present tile's part.
    current: Vec<Vector<S, T>>,
}

impl<S: Simd, T: Label> RowSums<S, T> {
    pub fn new(
        tile: TileShape<S, T>,
        weights: &[Cost],
        constant: &dyn Fn(&[Cost]) -> Cost,
    ) -> Self {
        let (items, rows) = (tile.items, weights.chunks(tile.items));
        let over_lanes: Vec<_> = rows
            .clone()
            .map(|row| tile.lanes(&|lane| constant(row) + sum_over(row, lane)))
            .collect();
        let starts = (0..1 << tile.bits).step_by(TileShape::<S, T>::LANES);
        let over_vectors =
            rows.flat_map(|row| starts.clone().map(|set| T::wrap(sum_over(row, set)))).collect();
        let columns =
            (0..items * items).map(|at| weights[at % items * items + at / items]).collect();
        Self { tile, columns, current: over_lanes.clone(), over_lanes, over_vectors }
    }

    #[inline(always)]
    pub fn enter(&mut self, high: u64) {
        let items = self.tile.items;
        let mut sums = [0; 64];
        for bit in bits_of(high) {
            for (sum, weight) in sums.iter_mut().zip(&self.columns[bit * items..][..items]) {
                *sum += weight;
            }
        }
        for ((current, &lanes), &sum) in self.current.iter_mut().zip(&self.over_lanes).zip(&sums) {
            *current = lanes + self.tile.splat(sum);
        }
    }

    #[inline(always)]
    pub fn at(&self, at: usize, item: usize) -> Vector<S, T> {
        self.current[item] + self.over_vectors[item * self.tile.vectors() + at]
    }
}

/// Marks the subsets that lack a predecessor of one of their members. The paths that avoid them
/// are exactly the orders that respect the precedences.
pub(crate) struct PrecedenceMask<S: Simd, T: Label> {
    tile: TileShape<S, T>,
    predecessors: Vec<u64>,
    /// Each index, or all ones where the tile's own bits break a precedence.
    indices: Vec<Vector<S, T>>,
    /// The bits that the present tile requires, and those that it requires or forbids.
    required: Vector<S, T>,
    decided: Vector<S, T>,
}

impl<S: Simd, T: Label> PrecedenceMask<S, T> {
    pub fn new(tile: TileShape<S, T>, predecessors: &[u64]) -> Self {
        let low = (1 << tile.bits) - 1;
        let closed = |set: u64| bits_of(set).all(|bit| predecessors[bit] & low & !set == 0);
        let indices = tile.table(&|set| if closed(set) { set as Cost } else { -1 });
        Self {
            tile,
            predecessors: predecessors.to_vec(),
            indices,
            required: tile.splat(0),
            decided: tile.splat(0),
        }
    }

    /// Returns false if the whole tile is blocked.
    #[inline(never)]
    pub fn enter(&mut self, high: u64) -> bool {
        let low = (1 << self.tile.bits) - 1;
        let required = bits_of(high).fold(0, |all, bit| all | self.predecessors[bit]) & !high;
        let unready = |&bit: &usize| self.predecessors[bit] & !(high | low) != 0;
        let forbidden: u64 = (0..self.tile.bits).filter(unready).map(|bit| 1 << bit).sum();
        self.required = self.tile.splat(required as Cost);
        self.decided = self.tile.splat((required | forbidden | !low) as Cost);
        required & (!low | forbidden) == 0
    }

    /// All ones in the blocked lanes.
    #[inline(always)]
    pub fn blocked(&self, at: usize) -> Vector<S, T> {
        let allowed = (self.indices[at] & self.decided).simd_eq(self.required);
        allowed.select(self.tile.splat(0), self.tile.splat(-1))
    }
}
