//! The stations that next-fit opens, for the dense sweep's vector kernel.

use fearless_simd::prelude::*;

use crate::model::{ArcForm, Cost, Extent, KernelRequest, Numbering, VectorKernel};
use crate::search::dense::vector::{self, Costs, Family, Label, PrecedenceMask, TileShape, Vector};

/// The number of bins that next-fit uses, and at least one if there are tasks. A label is the
/// number of closed bins, shifted, plus the load of the open one.
pub(super) struct Bins {
    /// None exceeds the capacity, which is positive.
    pub times: Vec<Cost>,
    pub capacity: Cost,
    /// For each task, the mask of those that must be placed before it.
    pub predecessors: Vec<u64>,
}

impl Bins {
    fn load_bits(&self) -> u32 {
        self.capacity.ilog2() + 1
    }
}

impl ArcForm for Bins {
    fn renumbered(&self, numbering: Numbering<'_>) -> Box<dyn ArcForm> {
        Box::new(Self {
            times: numbering.list(&self.times),
            capacity: self.capacity,
            predecessors: numbering.masks(&self.predecessors),
        })
    }

    fn influence(&self, task: usize) -> f64 {
        self.times[task] as f64
    }

    fn extent(&self) -> Extent {
        Extent { term: 2 << self.load_bits(), cost: self.times.len() as i128 }
    }

    fn step(&self, label: u64, placed: u64, task: usize) -> Option<u64> {
        let (bin, time) = (1 << self.load_bits(), self.times[task]);
        let load = label as Cost % bin;
        let idle = if load + time > self.capacity { bin - load } else { 0 };
        (self.predecessors[task] & !placed == 0).then(|| label + (time + idle) as u64)
    }

    fn cost(&self, label: u64) -> u64 {
        (label >> self.load_bits()) + 1
    }

    fn least_label(&self, cost: i128) -> i128 {
        (cost - 1).max(0) << self.load_bits()
    }

    fn kernel(&self, request: KernelRequest) -> Box<dyn VectorKernel + '_> {
        vector::kernel(self, request)
    }
}

impl Family for Bins {
    fn costs<S: Simd, T: Label>(&self, tile: TileShape<S, T>) -> impl Costs<S, T> {
        BinCosts {
            tile,
            precedences: PrecedenceMask::new(tile, &self.predecessors),
            times: tile.splats(&self.times),
            load_bits: self.load_bits(),
            load_mask: tile.splat((1 << self.load_bits()) - 1),
            capacity: tile.splat(self.capacity),
        }
    }
}

struct BinCosts<S: Simd, T: Label> {
    tile: TileShape<S, T>,
    precedences: PrecedenceMask<S, T>,
    times: Vec<Vector<S, T>>,
    load_bits: u32,
    load_mask: Vector<S, T>,
    capacity: Vector<S, T>,
}

impl<S: Simd, T: Label> Costs<S, T> for BinCosts<S, T> {
    #[inline(always)]
    fn enter(&mut self, high: u64) -> bool {
        self.precedences.enter(high)
    }

    #[inline(always)]
    fn common(&self, _at: usize) -> Vector<S, T> {
        self.capacity
    }

    #[inline(always)]
    fn arc(&self, _capacity: Vector<S, T>, _at: usize, task: usize) -> Vector<S, T> {
        self.times[task]
    }

    #[inline(always)]
    fn extend(&self, label: Vector<S, T>, time: Vector<S, T>) -> Vector<S, T> {
        let fits = ((label & self.load_mask) + time).simd_le(self.capacity);
        let next_bin = (label | self.load_mask).saturating_add(self.tile.splat(1));
        fits.select(label, next_bin).saturating_add(time)
    }

    #[inline(always)]
    fn blocked(&self, at: usize) -> Option<Vector<S, T>> {
        Some(self.precedences.blocked(at))
    }

    #[inline(always)]
    fn join(&self, _at: usize, own: Vector<S, T>, other: Vector<S, T>) -> Vector<S, T> {
        let merge = ((own & self.load_mask) + (other & self.load_mask)).simd_le(self.capacity);
        let open = merge.select(self.tile.splat(1), self.tile.splat(2));
        (own >> self.load_bits) + (other >> self.load_bits) + open
    }
}
