//! The vector kernel, for any family of arcs.
//!
//! A problem states its arcs as [`Costs`], with the help of `tables`. [`kernel`] plugs them into
//! the one `tile_loop`, which leaves the arcs among the lanes of a vector to `lanes`.
//!
//! Nothing that the loop calls may be a closure or a function that is not inlined: it would be
//! compiled without the instruction set.

mod costs;
mod lanes;
mod tables;
mod tile_loop;

use fearless_simd::Simd;

pub(crate) use super::label_type::Label;
use crate::model::{KernelRequest, VectorKernel};
pub(crate) use costs::{Costs, Family};
pub(crate) use tables::{Cut, PrecedenceMask, RowSums, TileShape, Vector};
use tile_loop::VectorLoop;

/// In bytes: one group of the widest vectors.
pub(super) const SMALLEST_TILE: usize = 64 * lanes::GROUP;

/// A family's kernel for an instruction set and a width of label.
pub(crate) fn kernel(family: &impl Family, request: KernelRequest) -> Box<dyn VectorKernel + '_> {
    #[cfg(target_arch = "x86_64")]
    {
        if let Some(simd) = request.level.as_avx512() {
            return with_simd(simd, family, request);
        }
        if let Some(simd) = request.level.as_avx2() {
            return with_simd(simd, family, request);
        }
        let simd = request.level.as_sse2().expect("every x86-64 processor has SSE2");
        with_simd(simd, family, request)
    }
    #[cfg(not(target_arch = "x86_64"))]
    fearless_simd::dispatch!(request.level, simd => with_simd(simd, family, request))
}

fn with_simd<S: Simd>(
    simd: S,
    family: &impl Family,
    request: KernelRequest,
) -> Box<dyn VectorKernel + '_> {
    match request.label_bytes {
        2 => with_label::<S, u16>(simd, family, request),
        4 => with_label::<S, u32>(simd, family, request),
        _ => with_label::<S, u64>(simd, family, request),
    }
}

fn with_label<S: Simd, T: Label>(
    simd: S,
    family: &impl Family,
    request: KernelRequest,
) -> Box<dyn VectorKernel + '_> {
    let tile = TileShape::<S, T>::new(simd, request.tile_bits, request.items);
    Box::new(VectorLoop::new(tile, family.costs(tile), request.cap))
}
