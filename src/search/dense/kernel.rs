//! The labels of one tile from those of its predecessors: by the problem's vector kernel if the
//! cube's labels are its form's, and else by the lattice's own loop.

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::Level;
use smallvec::SmallVec;

use super::cube::CubeArcs;
use crate::model::{
    Bits, Cost, Joined, KernelRequest, Rest, Shape, Source, Tile, TileLayout, VectorForm,
    VectorKernel, unstored,
};
use crate::run::Kernel;

/// The instruction set to use: the best that the processor has, up to the one asked for.
pub(super) fn level(kernel: Kernel) -> Level {
    match kernel {
        Kernel::Auto => Level::new(),
        #[cfg(target_arch = "x86_64")]
        Kernel::Avx2 => Level::new().as_avx2().map_or(Level::baseline(), Level::Avx2),
        _ => Level::baseline(),
    }
}

/// A tile's predecessors that are not dead.
#[derive(Default)]
pub(super) struct Inputs<'a> {
    pub sources: SmallVec<[Source<'a>; 40]>,
    /// The stored bytes of those in other blocks. The next tile's mostly lie right behind them.
    pub far: SmallVec<[&'a [u8]; 24]>,
}

/// `high` is the part of a subset's bits that the whole tile shares, in place.
pub(super) struct TileKernel<'a> {
    arcs: &'a CubeArcs<'a>,
    level: Level,
    path: Path<'a>,
}

enum Path<'a> {
    Vector(&'a VectorForm, Box<dyn VectorKernel + 'a>),
    Scalar(TileLayout),
}

impl<'a> TileKernel<'a> {
    pub fn new(arcs: &'a CubeArcs<'a>, level: Level) -> Self {
        let (cube, items) = (&arcs.cube, arcs.problem.items());
        let (label_bytes, tile_bits) =
            (cube.geometry.label_bytes, cube.geometry.tile_bits as usize);
        let path = match &arcs.form {
            Some(form) => {
                let cap = form.label_cap(cube.ceiling) as Cost;
                let request = KernelRequest { level, items, label_bytes, tile_bits, cap };
                Path::Vector(form, form.arcs.kernel(request))
            }
            None => Path::Scalar(TileLayout::new(&cube.items, tile_bits)),
        };
        Self { arcs, level, path }
    }

    /// Computes a tile from its predecessors that are not dead. Returns a lower bound on the
    /// objective of the orders through it, or `None` if it is dead, and `out` means nothing.
    pub fn fill(
        &mut self,
        high: u64,
        Inputs { sources, far }: &Inputs<'_>,
        out: &mut [u8],
    ) -> Option<Cost> {
        let (form, kernel) = match &mut self.path {
            Path::Vector(form, kernel) => (form, kernel),
            Path::Scalar(layout) => return scalar(self.arcs, layout, high, sources, true, out),
        };
        if !kernel.enter(high) {
            return None;
        }
        let rest = match self.arcs.bounded {
            true => form.arcs.rest(high, self.arcs.cube.geometry.tile_bits as usize, self.level),
            false => Rest::default(),
        };
        kernel.gather(sources, out);
        kernel.settle(far, &rest, out).map(|least| form.objective(form.arcs.cost(least)))
    }

    /// Follows only the arcs into a tile, which is enough to join the orders that enter its block
    /// there. Returns false if it is dead.
    pub fn enter(&mut self, high: u64, sources: &[Source<'_>], out: &mut [u8]) -> bool {
        match &mut self.path {
            Path::Vector(_, kernel) => {
                kernel.enter(high).then(|| kernel.gather(sources, out)).is_some()
            }
            Path::Scalar(layout) => scalar(self.arcs, layout, high, sources, false, out).is_some(),
        }
    }

    /// Joins a tile with the other side's tile of the complements. Returns the best objective, and
    /// the first index in `own` that has it, if it is less than `below`.
    pub fn meet(&mut self, own: Joined<'_>, other: &[u8], below: Cost) -> Option<(Cost, usize)> {
        let layout = match &mut self.path {
            Path::Scalar(layout) => layout,
            Path::Vector(form, kernel) => {
                // A gathered tile is the one that the kernel is at.
                if own.is_settled {
                    kernel.enter(own.high);
                }
                let cap = u64::try_from(form.cost_below(below)).unwrap_or(u64::MAX);
                let (cost, index) = kernel.meet(own, other, cap)?;
                return Some((form.objective(cost), index));
            }
        };
        let (problem, shared) = (self.arcs.problem, self.arcs.cube.members(own.high));
        let label = |&stored: &u64| (stored != u64::MAX).then(|| unstored(stored));
        let join = |(index, (forward, backward))| {
            let (forward, backward) = (label(forward)?, label(backward)?);
            let prefix = Bits([shared | layout.members(index)]);
            Some((problem.join(prefix.view(problem.items()), forward, backward), index))
        };
        let pairs = cast_slice(own.labels).iter().zip(cast_slice(other).iter().rev());
        pairs.enumerate().filter_map(join).min().filter(|&(objective, _)| objective < below)
    }
}

fn scalar(
    CubeArcs { cube, lattice, bounded, problem, .. }: &CubeArcs<'_>,
    layout: &TileLayout,
    high: u64,
    sources: &[Source<'_>],
    settles: bool,
    out: &mut [u8],
) -> Option<Cost> {
    let sources: SmallVec<[_; 48]> =
        sources.iter().map(|&(bit, labels)| (bit, cast_slice(labels))).collect();
    // Only for these shapes is the objective known to be the label plus a constant.
    let has_floor = problem.shape() != Shape::General && problem.labels_rise();
    lattice.fill_tile(Tile {
        layout,
        shared: cube.members(high),
        sources: &sources,
        settles,
        ceiling: cube.ceiling,
        bounded: *bounded,
        floor: has_floor.then(|| lattice.objective(0)),
        skips_arcs: problem.shape() == Shape::Bottleneck,
        labels: cast_slice_mut(out),
    })
}
