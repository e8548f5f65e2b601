//! What the vector loop asks of a family of arcs.

use fearless_simd::prelude::*;

use super::tables::{TileShape, Vector};
use crate::search::dense::label_type::Label;

/// Arcs that have [`Costs`] for every instruction set and width of label.
pub(crate) trait Family {
    fn costs<S: Simd, T: Label>(&self, tile: TileShape<S, T>) -> impl Costs<S, T>;
}

/// `at` counts vectors in the tile, and an arc is named by the subset that it enters. Every method
/// must be inlined, and treat each lane by itself.
pub(crate) trait Costs<S: Simd, T: Label>: Send {
    /// All the arcs into a subset are alike and no subset is infeasible, so the minimum can be taken
    /// first.
    const ALIKE: bool = false;

    /// Moves to another tile. Returns false if none of it is feasible.
    fn enter(&mut self, high: u64) -> bool;

    /// What the arcs into these subsets have in common.
    fn common(&self, at: usize) -> Vector<S, T>;

    /// The arcs that place `item`. Lanes that lack the item may hold anything.
    #[inline(always)]
    fn arc(&self, common: Vector<S, T>, _at: usize, _item: usize) -> Vector<S, T> {
        common
    }

    /// Never less than `label`, whatever `arc` holds.
    #[inline(always)]
    fn extend(&self, label: Vector<S, T>, arc: Vector<S, T>) -> Vector<S, T> {
        label.saturating_add(arc)
    }

    /// All ones in the lanes of infeasible subsets, if the family has any.
    #[inline(always)]
    fn blocked(&self, _at: usize) -> Option<Vector<S, T>> {
        None
    }

    /// The cost of the best order through each subset.
    #[inline(always)]
    fn join(&self, _at: usize, own: Vector<S, T>, other: Vector<S, T>) -> Vector<S, T> {
        own.saturating_add(other)
    }
}
