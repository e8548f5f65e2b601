//! The innermost loops: the labels of one tile from those of its predecessors.
//!
//! `skeleton` is the one vector loop, `costs` plugs each family of arcs into it using `tables`, and
//! `scalar` serves every recurrence that has no vector form.

mod costs;
mod prefetch;
mod scalar;
mod skeleton;
mod tables;

use fearless_simd::{Level, Simd};

use super::arcs::Arcs;
use super::form::Form;
use super::lane::Lane;
use crate::model::{ArcForm, Cost};
use crate::run::Kernel;

/// In bytes: one group of the widest vectors.
pub(super) const SMALLEST_VECTOR_TILE: usize = 64 * skeleton::GROUP;

/// A predecessor of a tile: the bit that it lacks, and its labels.
pub(super) type Source<'a, T> = (usize, &'a [T]);

/// `high` is the part of a subset's bits that the whole tile shares, in place.
pub(super) trait TileKernel<T>: Send {
    /// Computes a tile from its predecessors that are not dead. Returns a lower bound on the
    /// objective of the orders through it, or `None` if it is dead, and `out` means nothing.
    fn fill(&mut self, high: u64, sources: &[Source<'_, T>], out: &mut [T]) -> Option<Cost>;

    /// Joins a tile with the other side's tile of the complements. Returns the best objective, and
    /// the first index in `own` that has it, if it is less than `below`.
    fn meet(&mut self, high: u64, own: &[T], other: &[T], below: Cost) -> Option<(Cost, usize)>;
}

/// The instruction set to use: the best that the processor has, up to the one asked for.
pub(super) fn level(kernel: Kernel) -> Level {
    match kernel {
        Kernel::Auto => Level::new(),
        #[cfg(target_arch = "x86_64")]
        Kernel::Avx2 => Level::new().as_avx2().map_or(Level::baseline(), Level::Avx2),
        _ => Level::baseline(),
    }
}

pub(super) fn new<'a, T: Lane>(arcs: &'a Arcs<'a>, level: Level) -> Box<dyn TileKernel<T> + 'a> {
    let Some(form) = &arcs.form else { return Box::new(scalar::Scalar::new(arcs)) };
    #[cfg(target_arch = "x86_64")]
    let vector = (level.as_avx512().map(|simd| for_form(simd, arcs, form)))
        .or_else(|| level.as_avx2().map(|simd| for_form(simd, arcs, form)))
        .or_else(|| level.as_sse2().map(|simd| for_form(simd, arcs, form)));
    #[cfg(not(target_arch = "x86_64"))]
    let vector = Some(fearless_simd::dispatch!(level, simd => for_form(simd, arcs, form)));
    vector.expect("every target has a baseline instruction set")
}

fn for_form<'a, S: Simd, T: Lane>(
    simd: S,
    arcs: &'a Arcs<'a>,
    form: &'a Form,
) -> Box<dyn TileKernel<T> + 'a> {
    use costs::{BackArcs, Bins, NodeCuts, Penalties, Spans};
    use skeleton::Skeleton;
    let tile = tables::Tile::<S, T>::new(simd, arcs.cube.geometry.tile_bits as usize, form.items);
    match &form.arcs {
        ArcForm::CutSum { weights } => {
            Skeleton::boxed(tile, arcs, form, NodeCuts::<S, T, false>::new(tile, weights))
        }
        ArcForm::CutMax { weights } => {
            Skeleton::boxed(tile, arcs, form, NodeCuts::<S, T, true>::new(tile, weights))
        }
        ArcForm::Spans { weights, lengths } => {
            Skeleton::boxed(tile, arcs, form, Spans::new(tile, weights, lengths))
        }
        ArcForm::BackArcs { weights } => {
            Skeleton::boxed(tile, arcs, form, BackArcs::new(tile, weights))
        }
        ArcForm::Penalties { times, ramps, predecessors } => Skeleton::boxed(
            tile,
            arcs,
            form,
            Penalties::new(tile, form.side, times, ramps, predecessors),
        ),
        ArcForm::Bins { times, capacity, predecessors } => {
            Skeleton::boxed(tile, arcs, form, Bins::new(tile, times, *capacity, predecessors))
        }
    }
}
