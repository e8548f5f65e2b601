//! A tile by one call of `extend` an arc.

use super::{Source, TileKernel};
use crate::model::{Bits, Cost};
use crate::search::dense::arcs::Arcs;
use crate::search::dense::geometry::bits_of;
use crate::search::dense::lane::Lane;

pub(super) struct Scalar<'a> {
    arcs: &'a Arcs<'a>,
    /// The items of each index in a tile.
    members: Vec<u64>,
}

impl<'a> Scalar<'a> {
    pub fn new(arcs: &'a Arcs<'a>) -> Self {
        let indices = 0..arcs.cube.geometry.tile_len() as u64;
        Self { arcs, members: indices.map(|index| arcs.cube.members(index)).collect() }
    }
}

fn label<T: Lane>(stored: T) -> Option<Cost> {
    (stored != T::DEAD).then(|| Arcs::unstored(stored.widen()))
}

impl<T: Lane> TileKernel<T> for Scalar<'_> {
    fn fill(&mut self, high: u64, sources: &[Source<'_, T>], out: &mut [T]) -> Option<Cost> {
        let Arcs { cube, lattice, bounded, problem, .. } = self.arcs;
        let (shared, items) = (cube.members(high), lattice.items());
        let mut least = None;
        for index in 0..out.len() {
            let set = Bits([shared | self.members[index]]);
            let outer = sources.iter().map(|&(bit, tile)| (bit, tile[index]));
            let inner = bits_of(index as u64).map(|bit| (bit, out[index ^ 1 << bit]));
            let through = |(bit, before): (usize, T)| {
                let item = cube.items[bit];
                lattice.extend(label(before)?, set.without(item).view(items), item)
            };
            let best = if set == Bits::EMPTY {
                Some(0)
            } else {
                outer.chain(inner).filter_map(through).min()
            };
            out[index] = T::DEAD;
            let Some(best) = best else { continue };
            let bound = match (bounded, problem.labels_rise()) {
                (true, _) => lattice.bound(best, set.view(items)),
                (false, true) => lattice.objective(best),
                (false, false) => crate::model::NO_BOUND,
            };
            if bound < cube.ceiling {
                out[index] = T::wrap(Arcs::stored(best) as i64);
                least = Some(bound.min(least.unwrap_or(bound)));
            }
        }
        least
    }

    fn meet(&mut self, high: u64, own: &[T], other: &[T], below: Cost) -> Option<(Cost, usize)> {
        let (problem, shared) = (self.arcs.problem, self.arcs.cube.members(high));
        let join = |(index, (&forward, &backward)): (usize, (&T, &T))| {
            let prefix = Bits([shared | self.members[index]]);
            Some((
                problem.join(prefix.view(problem.items()), label(forward)?, label(backward)?),
                index,
            ))
        };
        let best = own.iter().zip(other.iter().rev()).enumerate().filter_map(join).min();
        best.filter(|&(objective, _)| objective < below)
    }
}
