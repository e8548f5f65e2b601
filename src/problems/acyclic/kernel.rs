//! The backward arcs of an order, for the dense sweep's vector kernel.

use fearless_simd::prelude::*;

use crate::model::{
    ArcForm, Cost, Extent, KernelRequest, Numbering, VectorKernel, sum_over, wide_sum,
};
use crate::search::dense::vector::{self, Costs, Cut, Family, Label, RowSums, TileShape, Vector};

/// The sum of the weights (i, j) over the pairs in which i comes after j.
///
/// A label counts only the backward arcs inside its subset, so it is the same from both sides. The
/// arcs from the suffix to the prefix are added at the join.
pub(super) struct BackArcs {
    pub items: usize,
    /// By rows, with a zero diagonal. None is negative.
    pub weights: Vec<Cost>,
}

impl BackArcs {
    fn row(&self, item: usize) -> &[Cost] {
        &self.weights[item * self.items..][..self.items]
    }
}

impl ArcForm for BackArcs {
    fn renumbered(&self, numbering: Numbering<'_>) -> Box<dyn ArcForm> {
        Box::new(Self { items: self.items, weights: numbering.matrix(&self.weights) })
    }

    fn influence(&self, item: usize) -> f64 {
        wide_sum(self.row(item)) as f64
    }

    fn extent(&self) -> Extent {
        let total = wide_sum(&self.weights);
        Extent { term: total, cost: total }
    }

    fn step(&self, label: u64, placed: u64, item: usize) -> Option<u64> {
        Some(label + sum_over(self.row(item), placed) as u64)
    }

    fn serves_both_sides(&self) -> bool {
        true
    }

    fn kernel(&self, request: KernelRequest) -> Box<dyn VectorKernel + '_> {
        vector::kernel(self, request)
    }
}

impl Family for BackArcs {
    fn costs<S: Simd, T: Label>(&self, tile: TileShape<S, T>) -> impl Costs<S, T> {
        let weights = &self.weights;
        BackArcCosts {
            cut: Cut::new(tile, weights),
            to_placed: RowSums::new(tile, weights, &|_| 0),
        }
    }
}

struct BackArcCosts<S: Simd, T: Label> {
    cut: Cut<S, T>,
    to_placed: RowSums<S, T>,
}

impl<S: Simd, T: Label> Costs<S, T> for BackArcCosts<S, T> {
    #[inline(always)]
    fn enter(&mut self, high: u64) -> bool {
        self.cut.enter(high);
        self.to_placed.enter(high);
        true
    }

    #[inline(always)]
    fn common(&self, at: usize) -> Vector<S, T> {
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
