//! The vector loop that serves every family of arcs.
//!
//! A tile is first the element-wise minimum over the arcs from its predecessor tiles. Then comes a
//! small DP inside it: over the bits that index its vectors, and last over those of the lanes.

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::prelude::*;

use super::costs::Costs;
use super::lanes::{GROUP, Group};
use super::tables::{Linear, TileShape, Vector};
use crate::model::prefetch;
use crate::model::{Cost, Joined, Rest, Source, VectorKernel, bits_of};
use crate::search::dense::label_type::Label;

const LINE_BYTES: usize = 64;

/// A group of vectors that have as many bits set, so that none depends on another. A short group
/// repeats one.
struct ScheduledGroup {
    ats: [u16; GROUP],
    /// A predecessor of each member, for each of the bits that they have.
    before: Vec<[u16; GROUP]>,
}

/// The vectors in an order in which predecessors come first.
fn schedule(vectors: usize) -> Vec<ScheduledGroup> {
    let mut order = Vec::from_iter(0..vectors as u16);
    order.sort_by_key(|at| at.count_ones());
    let scheduled = |group: &[u16]| {
        let ats: [u16; GROUP] = std::array::from_fn(|member| group[member.min(group.len() - 1)]);
        let without = |at: u16, nth| bits_of(at.into()).nth(nth).map_or(at, |bit| at ^ 1 << bit);
        let before = (0..ats[0].count_ones() as usize).map(|nth| ats.map(|at| without(at, nth)));
        ScheduledGroup { ats, before: before.collect() }
    };
    let classes = order.chunk_by(|one, other| one.count_ones() == other.count_ones());
    classes.flat_map(|class| class.chunks(GROUP)).map(scheduled).collect()
}

pub(super) struct VectorLoop<S: Simd, T: Label, C> {
    tile: TileShape<S, T>,
    cap: Cost,
    costs: C,
    rest: Linear<S, T>,
    schedule: Vec<ScheduledGroup>,
    /// The tile that `costs` has entered.
    high: u64,
}

impl<S: Simd, T: Label, C: Costs<S, T>> VectorLoop<S, T, C> {
    const LANES: usize = TileShape::<S, T>::LANES;

    pub fn new(tile: TileShape<S, T>, costs: C, cap: Cost) -> Self {
        let (rest, schedule) = (Linear::new(tile), schedule(tile.vectors()));
        Self { tile, cap, costs, rest, schedule, high: 0 }
    }

    /// What the labels `before` offer by the arcs that place `item`. Arcs that are alike are added
    /// later, once.
    #[inline(always)]
    fn arrival(
        &self,
        before: Vector<S, T>,
        common: Vector<S, T>,
        at: usize,
        item: usize,
    ) -> Vector<S, T> {
        if const { C::ALIKE } {
            before
        } else {
            self.costs.extend(before, self.costs.arc(common, at, item))
        }
    }

    #[inline(always)]
    fn gather_tile(&self, sources: &[Source<'_>], out: &mut [T]) {
        let (tile, span) = (self.tile, GROUP * Self::LANES);
        for (group, out) in out.chunks_exact_mut(span).enumerate() {
            let mut best = [tile.splat(-1); GROUP];
            let mut common = best;
            if const { !C::ALIKE } {
                for (member, common) in common.iter_mut().enumerate() {
                    *common = self.costs.common(group * GROUP + member);
                }
            }
            for &(item, bytes) in sources {
                let bytes = &bytes[group * GROUP * S::u8s::LEN..][..GROUP * S::u8s::LEN];
                for (member, best) in best.iter_mut().enumerate() {
                    let (before, at) = (tile.load_bytes(bytes, member), group * GROUP + member);
                    *best = best.min(self.arrival(before, common[member], at, item));
                }
            }
            for (member, &best) in best.iter().enumerate() {
                tile.store(best, out, member);
            }
        }
    }

    /// Finishes one group, and returns the least label plus bound in each lane.
    #[inline(always)]
    fn settle_group(&self, group: &ScheduledGroup, out: &mut [T]) -> Vector<S, T> {
        let (tile, costs, dead) = (self.tile, &self.costs, self.tile.splat(-1));
        let (mut best, mut ats): (Group<S, T>, _) = ([dead; GROUP], [0; GROUP]);
        let mut common = best;
        for member in 0..GROUP {
            ats[member] = usize::from(group.ats[member]);
            best[member] = tile.load(out, ats[member]);
            common[member] = costs.common(ats[member]);
        }
        for before in &group.before {
            for member in 0..GROUP {
                let (at, before) = (ats[member], usize::from(before[member]));
                let item = TileShape::<S, T>::LANE_BITS + (at ^ before).trailing_zeros() as usize;
                let arrival = self.arrival(tile.load(out, before), common[member], at, item);
                best[member] = best[member].min(arrival);
            }
        }
        let labels = if const { C::ALIKE } {
            tile.settle_alike(costs, best, common)
        } else {
            tile.settle(costs, ats, best, common)
        };
        let mut least = dead;
        for member in 0..GROUP {
            let bound = labels[member].saturating_add(self.rest.at(ats[member]));
            let kept = bound.simd_ge(tile.splat(self.cap)).select(dead, labels[member]);
            tile.store(kept, out, ats[member]);
            least = least.min(bound);
        }
        least
    }

    #[inline(always)]
    fn settle_tile(&mut self, far: &[&[u8]], rest: &Rest, out: &mut [T]) -> Option<u64> {
        // The bound is cut down so that it fits a lane.
        let (mut total, mut terms) = (rest.fixed.min(self.cap), rest.unplaced);
        for term in &mut terms[..self.tile.bits] {
            let counted = Ord::min(*term, self.cap - total);
            total += counted;
            *term = -counted;
        }
        self.rest.set(total, &terms);
        let mut least = self.tile.splat(-1);
        for (index, group) in self.schedule.iter().enumerate() {
            // Memory is idle now, so fetch what the next tile will read.
            let done = index * GROUP * S::u8s::LEN;
            for bytes in far.iter().filter(|bytes| done < bytes.len()) {
                for line in 0..GROUP * S::u8s::LEN / LINE_BYTES {
                    prefetch(bytes.as_ptr_range().end.wrapping_add(done + line * LINE_BYTES));
                }
            }
            least = least.min(self.settle_group(group, out));
        }
        let least = least.reduce_min().widen();
        (least < self.cap as u64).then_some(least)
    }

    #[inline(always)]
    fn meet_tile(&self, own: Joined<'_>, other: &[T], mut below: u64) -> Option<(u64, usize)> {
        let (tile, costs, dead) = (self.tile, &self.costs, self.tile.splat(-1));
        let (labels, mut best) = (cast_slice(own.labels), None);
        below = below.min(T::DEAD.widen());
        for at in 0..tile.vectors() {
            let mut front = tile.load(labels, at);
            if C::ALIKE && !own.is_settled {
                front = costs.extend(front, costs.common(at));
            }
            if let Some(blocked) = costs.blocked(at) {
                front |= blocked;
            }
            let back = tile.load(other, tile.vectors() - 1 - at).reverse();
            let joined = front.max(back).simd_eq(dead).select(dead, costs.join(at, front, back));
            if joined.simd_lt(tile.splat(below as Cost)).any_true() {
                let lane = first_least(joined.as_slice());
                below = joined[lane].widen();
                best = Some((below, at * Self::LANES + lane));
            }
        }
        best
    }
}

#[cold]
#[inline(never)]
fn first_least<T: Label>(lanes: &[T]) -> usize {
    (0..lanes.len()).min_by_key(|&lane| lanes[lane]).unwrap_or(0)
}

impl<S: Simd, T: Label, C: Costs<S, T>> VectorKernel for VectorLoop<S, T, C> {
    fn enter(&mut self, high: u64) -> bool {
        self.high = high;
        self.tile.simd.vectorize(
            #[inline(always)]
            || self.costs.enter(high),
        )
    }

    fn gather(&self, sources: &[Source<'_>], labels: &mut [u8]) {
        let labels = cast_slice_mut(labels);
        self.tile.simd.vectorize(
            #[inline(always)]
            || self.gather_tile(sources, labels),
        );
        if self.high == 0 {
            labels[0] = T::wrap(0);
        }
    }

    fn settle(&mut self, far: &[&[u8]], rest: &Rest, labels: &mut [u8]) -> Option<u64> {
        let labels = cast_slice_mut(labels);
        self.tile.simd.vectorize(
            #[inline(always)]
            || self.settle_tile(far, rest, labels),
        )
    }

    fn meet(&self, own: Joined<'_>, other: &[u8], below: u64) -> Option<(u64, usize)> {
        let other = cast_slice(other);
        self.tile.simd.vectorize(
            #[inline(always)]
            || self.meet_tile(own, other, below),
        )
    }
}
