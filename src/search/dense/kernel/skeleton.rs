//! The vector loop that serves every family of arcs.
//!
//! A tile is first the element-wise minimum over the arcs from its predecessor tiles. Then comes a
//! small DP inside it: over the bits that index its vectors, and last over the bits that index the
//! lanes, which never leaves the registers.
//!
//! Nothing here may be a closure or a call that is not inlined: it would be compiled without the
//! instruction set.

use fearless_simd::prelude::*;

use super::costs::Costs;
use super::tables::{Linear, Tile, Vector};
use super::{Source, TileKernel, prefetch};
use crate::model::Cost;
use crate::search::dense::arcs::Arcs;
use crate::search::dense::form::{Form, Rest};
use crate::search::dense::geometry::bits_of;
use crate::search::dense::lane::Lane;

/// Vectors that are worked on together, to hide the latency of the steps in registers.
pub(super) const GROUP: usize = 4;
const MAX_LANE_BITS: usize = 5;
const BLOCK_BYTES: usize = 16;
const LINE_BYTES: usize = 64;

/// For each number of lane bits, a sequence that has every order of them as a subsequence. Relaxing
/// along each bit in turn therefore follows every path among the lanes.
const ROUNDS: [&[usize]; MAX_LANE_BITS + 1] = [
    &[],
    &[0],
    &[0, 1, 0],
    &[0, 1, 2, 0, 1, 2, 0],
    &[0, 1, 2, 3, 0, 1, 2, 0, 3, 1, 0, 2],
    &[0, 1, 2, 3, 4, 0, 1, 2, 3, 0, 4, 1, 2, 0, 3, 4, 1, 0, 2],
];

pub(super) struct Skeleton<'a, S: Simd, T: Lane, C> {
    tile: Tile<S, T>,
    form: &'a Form,
    bounded: bool,
    cap: Cost,
    costs: C,
    rest: Linear<S, T>,
    /// The vectors in an order in which predecessors come first. Those of a group have as many bits
    /// set, so they do not depend on each other; a short group repeats one.
    schedule: Vec<[u16; GROUP]>,
    /// Byte shuffle i gives each lane the lane without bit i, or if `BY_SIZE` without the i-th of
    /// the bits that it has. A lane that has no such bit gets itself.
    shuffles: [S::u8s; MAX_LANE_BITS],
}

impl<'a, S: Simd, T: Lane, C: Costs<S, T> + 'a> Skeleton<'a, S, T, C> {
    const LANE_BITS: usize = Tile::<S, T>::LANE_BITS;
    /// Going by size takes fewer steps, but needs arcs that are alike, and shuffles across a whole
    /// vector, which only 64-byte vectors do in one instruction.
    const BY_SIZE: bool = C::ALIKE && S::u8s::LEN == 64;

    pub fn boxed(
        tile: Tile<S, T>,
        arcs: &Arcs<'_>,
        form: &'a Form,
        costs: C,
    ) -> Box<dyn TileKernel<T> + 'a> {
        let source = |index: usize, byte: usize| {
            if Self::BY_SIZE {
                let bit = bits_of((byte / size_of::<T>()) as u64).nth(index);
                return byte - bit.map_or(0, |bit| size_of::<T>() << bit);
            }
            let stride = size_of::<T>() << index;
            (byte & !stride) % if stride < BLOCK_BYTES { BLOCK_BYTES } else { S::u8s::LEN }
        };
        let shuffle = |index| S::u8s::from_fn(tile.simd, |byte| source(index, byte) as u8);
        Box::new(Self {
            tile,
            form,
            bounded: arcs.bounded,
            cap: form.label_cap(arcs.cube.ceiling) as Cost,
            costs,
            rest: Linear::new(tile),
            schedule: schedule(tile.vectors()),
            shuffles: std::array::from_fn(shuffle),
        })
    }

    /// Lowers `best` by the arcs that place `item`, from the labels `before`.
    #[inline(always)]
    fn relax(
        &self,
        best: &mut Vector<S, T>,
        before: Vector<S, T>,
        site: Vector<S, T>,
        at: usize,
        item: usize,
    ) {
        let arrival = if C::ALIKE {
            before
        } else {
            self.costs.extend(before, self.costs.arc(site, at, item))
        };
        *best = best.min(arrival);
    }

    #[inline(always)]
    fn gather(&self, sources: &[Source<'_, T>], out: &mut [T]) {
        let tile = self.tile;
        let span = GROUP * Tile::<S, T>::LANES;
        for (group, out) in out.chunks_exact_mut(span).enumerate() {
            let mut best = [tile.splat(-1); GROUP];
            let mut sites = best;
            for (member, site) in sites.iter_mut().enumerate() {
                *site = self.costs.site(group * GROUP + member);
            }
            for &(item, labels) in sources {
                let labels = &labels[group * span..][..span];
                for (member, best) in best.iter_mut().enumerate() {
                    self.relax(
                        best,
                        tile.load(labels, member),
                        sites[member],
                        group * GROUP + member,
                        item,
                    );
                }
            }
            for (member, &best) in best.iter().enumerate() {
                tile.store(best, out, member);
            }
        }
    }

    /// Finishes one group, and returns the least label plus bound in each lane.
    #[inline(always)]
    fn settle(&self, group: [u16; GROUP], out: &mut [T]) -> Vector<S, T> {
        let (tile, costs) = (self.tile, &self.costs);
        let dead = tile.splat(-1);
        let (mut best, mut sites, mut unvisited) = ([dead; GROUP], [dead; GROUP], group);
        for (member, &at) in group.iter().enumerate() {
            best[member] = tile.load(out, at.into());
            sites[member] = costs.site(at.into());
        }
        while unvisited[0] != 0 {
            for (member, &at) in group.iter().enumerate() {
                let (at, bit) = (usize::from(at), unvisited[member].trailing_zeros() as usize);
                unvisited[member] &= unvisited[member].wrapping_sub(1);
                self.relax(
                    &mut best[member],
                    tile.load(out, at ^ 1 << bit),
                    sites[member],
                    at,
                    Self::LANE_BITS + bit,
                );
            }
        }
        for (member, &at) in group.iter().enumerate() {
            if C::ALIKE {
                best[member] = costs.extend(best[member], sites[member]);
            }
            best[member] = costs.guard(best[member], at.into());
        }
        if Self::BY_SIZE {
            self.settle_lanes_by_size(&sites, &mut best);
        } else {
            self.settle_lanes_by_bit(group, &sites, &mut best);
        }
        let mut least = dead;
        for (member, &at) in group.iter().enumerate() {
            let bound = best[member].saturating_add(self.rest.values[usize::from(at)]);
            tile.store(
                bound.simd_lt(tile.splat(self.cap)).select(best[member], dead),
                out,
                at.into(),
            );
            least = least.min(bound);
        }
        least
    }

    #[inline(always)]
    fn settle_lanes_by_bit(
        &self,
        group: [u16; GROUP],
        sites: &[Vector<S, T>; GROUP],
        best: &mut [Vector<S, T>; GROUP],
    ) {
        let costs = &self.costs;
        let mut arcs = [[sites[0]; MAX_LANE_BITS]; GROUP];
        for (member, &at) in group.iter().enumerate() {
            for (bit, arc) in arcs[member][..Self::LANE_BITS].iter_mut().enumerate() {
                *arc = costs.arc(sites[member], at.into(), bit);
            }
        }
        for &bit in ROUNDS[Self::LANE_BITS] {
            let (shuffle, mut before) = (self.shuffles[bit], *best);
            // Shuffles within 16 bytes are much cheaper than those across a whole vector.
            if size_of::<T>() << bit < BLOCK_BYTES {
                for before in &mut before {
                    *before = before.swizzle_dyn_within_blocks(shuffle);
                }
            } else {
                for before in &mut before {
                    *before = before.swizzle_dyn(shuffle);
                }
            }
            for (member, best) in best.iter_mut().enumerate() {
                let arc = if C::ALIKE { sites[member] } else { arcs[member][bit] };
                *best =
                    best.min(costs.guard(costs.extend(before[member], arc), group[member].into()));
            }
        }
    }

    /// Round r finishes the lanes that have r bits, from their r predecessors.
    #[inline(always)]
    fn settle_lanes_by_size(
        &self,
        sites: &[Vector<S, T>; GROUP],
        best: &mut [Vector<S, T>; GROUP],
    ) {
        for size in 1..Self::LANE_BITS + 1 {
            for (best, &site) in best.iter_mut().zip(sites) {
                let mut least = best.swizzle_dyn(self.shuffles[0]);
                for &shuffle in &self.shuffles[1..size] {
                    least = least.min(best.swizzle_dyn(shuffle));
                }
                *best = best.min(self.costs.extend(least, site));
            }
        }
    }

    /// Tabulates the bound, cut down so that it fits a lane.
    #[inline(always)]
    fn set_rest(&mut self, high: u64) {
        let Rest { fixed, mut unplaced } = self.form.rest(high, self.tile.bits);
        let mut total = fixed.min(self.cap);
        for term in &mut unplaced {
            let counted = Ord::min(*term, self.cap - total);
            total += counted;
            *term = -counted;
        }
        self.rest.set(total, &unplaced);
    }

    #[inline(always)]
    fn fill_tile(&mut self, high: u64, sources: &[Source<'_, T>], out: &mut [T]) -> Option<Cost> {
        if !self.costs.enter(high) {
            return None;
        }
        if self.bounded {
            self.set_rest(high);
        }
        self.gather(sources, out);
        if high == 0 {
            out[0] = T::wrap(0);
        }
        let mut least = self.tile.splat(-1);
        for (index, &group) in self.schedule.iter().enumerate() {
            // The next tile's sources mostly follow this one's. Memory is idle now, so fetch them.
            let ahead = (self.tile.vectors() + index * GROUP) * Tile::<S, T>::LANES;
            for &(_, labels) in sources {
                for line in 0..GROUP * S::u8s::LEN / LINE_BYTES {
                    prefetch::line(
                        labels.as_ptr().wrapping_add(ahead).wrapping_byte_add(line * LINE_BYTES),
                    );
                }
            }
            least = least.min(self.settle(group, out));
        }
        let least = least.reduce_min().widen();
        (least < self.cap as u64).then_some(self.form.objective(self.form.cost(least)))
    }

    #[inline(always)]
    fn joined(&self, at: usize, own: &[T], other: &[T]) -> Vector<S, T> {
        let (tile, dead) = (self.tile, self.tile.splat(-1));
        let (own, other) =
            (tile.load(own, at), tile.load(other, tile.vectors() - 1 - at).reverse());
        own.max(other).simd_eq(dead).select(dead, self.costs.join(at, own, other))
    }

    #[inline(always)]
    fn meet_tile(
        &mut self,
        high: u64,
        own: &[T],
        other: &[T],
        below: Cost,
    ) -> Option<(Cost, usize)> {
        self.costs.enter(high);
        let mut least = self.tile.splat(-1);
        for at in 0..self.tile.vectors() {
            least = least.min(self.joined(at, own, other));
        }
        let least = least.reduce_min();
        let objective = self.form.objective(least.widen());
        if least == T::DEAD || objective >= below {
            return None;
        }
        for at in 0..self.tile.vectors() {
            let hits = self.joined(at, own, other).simd_eq(self.tile.splat(least.widen() as Cost));
            if hits.any_true() {
                return Some((
                    objective,
                    at * Tile::<S, T>::LANES + hits.to_bitmask().trailing_zeros() as usize,
                ));
            }
        }
        None
    }
}

impl<'a, S: Simd, T: Lane, C: Costs<S, T> + 'a> TileKernel<T> for Skeleton<'a, S, T, C> {
    fn fill(&mut self, high: u64, sources: &[Source<'_, T>], out: &mut [T]) -> Option<Cost> {
        self.tile.simd.vectorize(
            #[inline(always)]
            || self.fill_tile(high, sources, out),
        )
    }

    fn meet(&mut self, high: u64, own: &[T], other: &[T], below: Cost) -> Option<(Cost, usize)> {
        self.tile.simd.vectorize(
            #[inline(always)]
            || self.meet_tile(high, own, other, below),
        )
    }
}

fn schedule(vectors: usize) -> Vec<[u16; GROUP]> {
    let mut order = Vec::from_iter(0..vectors as u16);
    order.sort_by_key(|at| at.count_ones());
    let classes = order.chunk_by(|one, other| one.count_ones() == other.count_ones());
    let pad = |group: &[u16]| std::array::from_fn(|member| group[member.min(group.len() - 1)]);
    classes.flat_map(|class| class.chunks(GROUP)).map(pad).collect()
}

#[test]
fn the_rounds_contain_every_order_of_the_lane_bits() {
    fn covers(rounds: &[usize], left: u64) -> bool {
        bits_of(left).all(|bit| {
            let next = rounds.iter().position(|&round| round == bit);
            next.is_some_and(|at| covers(&rounds[at + 1..], left ^ 1 << bit))
        })
    }
    for (bits, rounds) in ROUNDS.iter().enumerate() {
        assert!(covers(rounds, (1 << bits) - 1), "{bits} bits");
    }
}
