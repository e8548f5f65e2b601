//! The arcs among the lanes of a vector, followed in registers for a group of vectors at once.
//!
//! Shuffles are cheap only within 16 bytes. So the group is first transposed in such pieces: the
//! upper bits of a lane's number then choose a register, where an arc needs no shuffle at all.

use fearless_simd::prelude::*;
use fearless_simd::u8x32;

use super::costs::Costs;
use super::tables::{TileShape, Vector};
use crate::search::dense::label_type::Label;

/// Vectors that do not depend on each other, and are worked on together.
pub(super) const GROUP: usize = 4;
pub(super) type Group<S, T> = [Vector<S, T>; GROUP];

const PIECE_BYTES: usize = 16;
/// The most bits that number the lanes of a piece, and the pieces of a vector.
const INNER_BITS: usize = 3;
const OUTER_BITS: usize = 2;

/// For each number of bits, a sequence that has every order of them as a subsequence. Relaxing
/// along each bit in turn therefore follows every path among the lanes.
const ROUNDS: [&[usize]; INNER_BITS + 1] = [&[], &[0], &[0, 1, 0], &[0, 1, 2, 0, 1, 2, 0]];

/// Byte shuffle i gives each lane of a piece the lane without bit i, or if `by_size` without the
/// i-th of the bits that it has. A lane that has no such bit gets itself.
const fn shuffles(label_bytes: usize, by_size: bool) -> [[u8; 64]; INNER_BITS] {
    let (mut all, mut at) = ([[0; 64]; INNER_BITS], 0);
    while at < 64 * INNER_BITS {
        let (index, byte) = (at / 64, at % PIECE_BYTES);
        let (mut bits, mut skipped) = (byte & !(label_bytes - 1), 0);
        while by_size && skipped < index {
            (bits, skipped) = (bits & bits.wrapping_sub(1), skipped + 1);
        }
        let dropped = if by_size { bits & bits.wrapping_neg() } else { label_bytes << index };
        all[index][at % 64] = (byte & !dropped) as u8;
        at += 1;
    }
    all
}

/// For each outer bit, the two shuffles of a pair of 64-byte vectors that trade that bit for the
/// choice between the two.
const EXCHANGES: [[[u8; 64]; 2]; OUTER_BITS] = {
    let (mut all, mut at) = ([[[0; 64]; 2]; OUTER_BITS], 0);
    while at < 128 * OUTER_BITS {
        let (bit, half, byte) = (at / 128, at / 64 % 2, at % 64);
        let stride = PIECE_BYTES << bit;
        all[bit][half][byte] = ((byte & !stride) + half * stride + byte / stride % 2 * 64) as u8;
        at += 1;
    }
    all
};

impl<S: Simd, T: Label> TileShape<S, T> {
    const OUTER: usize = (S::u8s::LEN / PIECE_BYTES).ilog2() as usize;
    const INNER: usize = Self::LANE_BITS - Self::OUTER;
    const BY_BIT: [[u8; 64]; INNER_BITS] = shuffles(size_of::<T>(), false);
    const BY_SIZE: [[u8; 64]; INNER_BITS] = shuffles(size_of::<T>(), true);

    #[inline(always)]
    fn bytes(self, bytes: &[u8]) -> S::u8s {
        SimdBase::from_slice(self.simd, &bytes[..S::u8s::LEN])
    }

    #[inline(always)]
    fn exchange(self, bit: usize, one: Vector<S, T>, other: Vector<S, T>) -> [Vector<S, T>; 2] {
        if const { S::u8s::LEN == 64 } {
            let [low, high] = &EXCHANGES[bit];
            let low = one.concat_swizzle_dyn(other, self.bytes(low));
            return [low, one.concat_swizzle_dyn(other, self.bytes(high))];
        }
        let (simd, one, other) = (self.simd, one.to_bytes(), other.to_bytes());
        let one = simd.split_u8x32(u8x32::from_slice(simd, one.as_slice()));
        let other = simd.split_u8x32(u8x32::from_slice(simd, other.as_slice()));
        let (low, high) = (simd.combine_u8x16(one.0, other.0), simd.combine_u8x16(one.1, other.1));
        [
            Bytes::from_bytes(self.bytes(low.as_slice())),
            Bytes::from_bytes(self.bytes(high.as_slice())),
        ]
    }

    /// Trades the outer bits of the lanes for the low bits of the members. It is its own inverse.
    #[inline(always)]
    fn transpose(self, [mut a, mut b, mut c, mut d]: Group<S, T>) -> Group<S, T> {
        if const { Self::OUTER > 0 } {
            ([a, b], [c, d]) = (self.exchange(0, a, b), self.exchange(0, c, d));
        }
        if const { Self::OUTER > 1 } {
            ([a, c], [b, d]) = (self.exchange(1, a, c), self.exchange(1, b, d));
        }
        [a, b, c, d]
    }

    /// The labels, where all the arcs into a subset are alike. `least` is the least label of its
    /// predecessors in other vectors.
    #[inline(always)]
    pub(super) fn settle_alike(
        self,
        costs: &impl Costs<S, T>,
        least: Group<S, T>,
        arcs: Group<S, T>,
    ) -> Group<S, T> {
        let (mut least, arcs) = (self.transpose(least), self.transpose(arcs));
        self.finish_size::<1>(costs, &mut least, &arcs);
        self.finish_size::<2>(costs, &mut least, &arcs);
        self.finish_size::<3>(costs, &mut least, &arcs);
        self.finish_size::<4>(costs, &mut least, &arcs);
        self.finish_size::<5>(costs, &mut least, &arcs);
        self.transpose(Self::extended(costs, &least, &arcs))
    }

    #[inline(always)]
    fn extended(costs: &impl Costs<S, T>, least: &Group<S, T>, arcs: &Group<S, T>) -> Group<S, T> {
        let mut labels = *least;
        for member in 0..GROUP {
            labels[member] = costs.extend(least[member], arcs[member]);
        }
        labels
    }

    /// Finishes the lanes that have `SIZE` bits, inner and outer, from their predecessors. Going by
    /// size takes fewer steps than going by bit, and lets the members' steps overlap.
    #[inline(always)]
    fn finish_size<const SIZE: usize>(
        self,
        costs: &impl Costs<S, T>,
        least: &mut Group<S, T>,
        arcs: &Group<S, T>,
    ) {
        if const { SIZE > Self::LANE_BITS } {
            return;
        }
        let labels = Self::extended(costs, least, arcs);
        least[0] = self.lowered::<SIZE, 0>(least[0], &labels);
        least[1] = self.lowered::<SIZE, 1>(least[1], &labels);
        least[2] = self.lowered::<SIZE, 2>(least[2], &labels);
        least[3] = self.lowered::<SIZE, 3>(least[3], &labels);
    }

    #[inline(always)]
    fn lowered<const SIZE: usize, const MEMBER: usize>(
        self,
        mut least: Vector<S, T>,
        labels: &Group<S, T>,
    ) -> Vector<S, T> {
        if const { Self::inner_size(SIZE, MEMBER) > Self::INNER } {
            return least;
        }
        if const { Self::OUTER > 0 && MEMBER & 1 != 0 } {
            least = least.min(labels[MEMBER ^ 1]);
        }
        if const { Self::OUTER > 1 && MEMBER & 2 != 0 } {
            least = least.min(labels[MEMBER ^ 2]);
        }
        for shuffle in &Self::BY_SIZE[..const { Self::inner_size(SIZE, MEMBER) }] {
            least = least.min(labels[MEMBER].swizzle_dyn_within_blocks(self.bytes(shuffle)));
        }
        least
    }

    /// The inner bits of a member's lanes that have `size` bits in all; huge if there are none.
    const fn inner_size(size: usize, member: usize) -> usize {
        size.wrapping_sub((member % (1 << Self::OUTER)).count_ones() as usize)
    }

    /// The labels, for any arcs. `labels` are the best by the arcs from other vectors.
    #[inline(always)]
    pub(super) fn settle(
        self,
        costs: &impl Costs<S, T>,
        ats: [usize; GROUP],
        mut labels: Group<S, T>,
        common: Group<S, T>,
    ) -> Group<S, T> {
        let mut arcs = [common; INNER_BITS + OUTER_BITS];
        for (bit, arcs) in arcs[..Self::LANE_BITS].iter_mut().enumerate() {
            for member in 0..GROUP {
                arcs[member] = costs.arc(common[member], ats[member], bit);
            }
            *arcs = self.transpose(*arcs);
        }
        let mut blocked = [self.splat(0); GROUP];
        if costs.blocked(ats[0]).is_some() {
            for member in 0..GROUP {
                blocked[member] = costs.blocked(ats[member]).unwrap_or(blocked[member]);
            }
            blocked = self.transpose(blocked);
        }
        labels = self.transpose(labels);
        for member in 0..GROUP {
            let mut best = labels[member];
            for bit in 0..Self::OUTER {
                if member >> bit & 1 == 1 {
                    let arc = arcs[Self::INNER + bit][member];
                    best = best.min(costs.extend(labels[member ^ 1 << bit], arc));
                }
            }
            best |= blocked[member];
            for &bit in ROUNDS[Self::INNER] {
                let before = best.swizzle_dyn_within_blocks(self.bytes(&Self::BY_BIT[bit]));
                best = best.min(costs.extend(before, arcs[bit][member])) | blocked[member];
            }
            labels[member] = best;
        }
        self.transpose(labels)
    }
}

#[test]
fn the_rounds_contain_every_order_of_the_lane_bits() {
    fn covers(rounds: &[usize], left: u64) -> bool {
        crate::model::bits_of(left).all(|bit| {
            let next = rounds.iter().position(|&round| round == bit);
            next.is_some_and(|at| covers(&rounds[at + 1..], left ^ 1 << bit))
        })
    }
    for (bits, rounds) in ROUNDS.iter().enumerate() {
        assert!(covers(rounds, (1 << bits) - 1), "{bits} bits");
    }
}
