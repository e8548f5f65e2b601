//! A tile by the lattice's own loop, for problems that have no vector form.

use bytemuck::{cast_slice, cast_slice_mut};
use smallvec::SmallVec;

use super::{Source, TileKernel};
use crate::model::{Bits, Cost, Shape, Tile, TileLayout, unstored};
use crate::search::dense::arcs::Arcs;
use crate::search::dense::lane::Lane;

pub(super) struct Scalar<'a> {
    arcs: &'a Arcs<'a>,
    layout: TileLayout,
    floor: Option<Cost>,
}

impl<'a> Scalar<'a> {
    pub fn new(arcs: &'a Arcs<'a>) -> Self {
        let geometry = arcs.cube.geometry;
        let layout = TileLayout::new(&arcs.cube.items, geometry.tile_bits as usize);
        // Only for these shapes is the objective known to be the label plus a constant.
        let is_plain = arcs.problem.shape() != Shape::General && arcs.problem.labels_rise();
        let floor = is_plain.then(|| arcs.lattice.objective(0));
        Self { arcs, layout, floor }
    }
}

fn label<T: Lane>(stored: T) -> Option<Cost> {
    (stored != T::DEAD).then(|| unstored(stored.widen()))
}

impl<T: Lane> TileKernel<T> for Scalar<'_> {
    fn fill(&mut self, high: u64, sources: &[Source<'_, T>], out: &mut [T]) -> Option<Cost> {
        let Arcs { cube, lattice, bounded, problem, .. } = self.arcs;
        let sources: SmallVec<[_; 48]> =
            sources.iter().map(|&(bit, labels)| (bit, cast_slice(labels))).collect();
        lattice.fill_tile(Tile {
            layout: &self.layout,
            shared: cube.members(high),
            sources: &sources,
            settles: true,
            ceiling: cube.ceiling,
            bounded: *bounded,
            floor: self.floor,
            skips_arcs: problem.shape() == Shape::Bottleneck,
            labels: cast_slice_mut(out),
        })
    }

    fn meet(&mut self, high: u64, own: &[T], other: &[T], below: Cost) -> Option<(Cost, usize)> {
        let (problem, shared) = (self.arcs.problem, self.arcs.cube.members(high));
        let join = |(index, (&forward, &backward)): (usize, (&T, &T))| {
            let prefix = Bits([shared | self.layout.members(index)]);
            Some((
                problem.join(prefix.view(problem.items()), label(forward)?, label(backward)?),
                index,
            ))
        };
        let best = own.iter().zip(other.iter().rev()).enumerate().filter_map(join).min();
        best.filter(|&(objective, _)| objective < below)
    }
}
