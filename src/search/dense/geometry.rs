//! How the bits of a subset split into tile, block and layer, and how many blocks that makes.

use serde::{Deserialize, Serialize};

use crate::model::bits_of;

/// A tile and its tables stay in the first-level cache.
const TILE_BYTES: usize = 8 << 10;
/// Two blocks and their windows fit the smallest memory limit, so any limit can continue a run.
const BLOCK_BYTES: usize = 4 << 20;
/// Beyond this many high bits blocks grow, if memory allows, to keep the number of files in hand.
const USUAL_HIGH_BITS: u32 = 20;
pub(super) const TILES_PER_FRAME: usize = 16;

/// From the lowest bit up: `tile_bits` index a label in its tile, the rest of `block_bits` a tile
/// in its block, and `high_bits` name the block. A layer is the blocks with as many high bits set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Geometry {
    pub label_bytes: usize,
    pub tile_bits: u32,
    pub block_bits: u32,
    pub high_bits: u32,
}

impl Geometry {
    /// `toy` asks for tiny tiles and blocks, so that small instances have many layers.
    pub fn new(bits: u32, label_bytes: usize, memory: usize, toy: bool) -> Self {
        let bits_for = |bytes: usize| (bytes / label_bytes).max(1).ilog2();
        let tile_bits = bits_for(if toy { 256 } else { TILE_BYTES }).min(bits);
        let usual = bits_for(BLOCK_BYTES).max(bits.saturating_sub(USUAL_HIGH_BITS));
        let largest = if toy { tile_bits + 2 } else { usual.min(bits_for(memory / 4)) };
        // Eight high bits give the threads enough blocks; an even number has a middle layer.
        let wanted = if toy { 4 } else { bits.saturating_sub(15).min(8) };
        let high_bits = wanted.max(bits.saturating_sub(largest)).next_multiple_of(2);
        let high_bits = high_bits.min((bits - tile_bits) & !1);
        Self { label_bytes, tile_bits, block_bits: bits - high_bits, high_bits }
    }

    pub fn tile_len(self) -> usize {
        1 << self.tile_bits
    }

    pub fn tile_bytes(self) -> usize {
        self.label_bytes << self.tile_bits
    }

    pub fn tiles(self) -> usize {
        1 << (self.block_bits - self.tile_bits)
    }

    pub fn block_bytes(self) -> usize {
        self.label_bytes << self.block_bits
    }

    pub fn frame_bytes(self) -> usize {
        self.tile_bytes() * self.tiles().min(TILES_PER_FRAME)
    }

    pub fn last_block(self) -> u64 {
        (1 << self.high_bits) - 1
    }

    pub fn blocks_in(self, layer: u32) -> u64 {
        choose(self.high_bits, layer)
    }

    pub fn blocks_below(self, layer: u32) -> u64 {
        (0..layer).map(|layer| self.blocks_in(layer)).sum()
    }

    /// The most blocks that exist at once while the layers below `end` are made, each block being
    /// deleted after its last reader. Nothing goes until the blocks without the top bit are done.
    pub fn most_blocks_below(self, end: u32) -> u64 {
        let during = |layer| self.blocks_in(layer - 1) + choose(self.high_bits - 1, layer) + 1;
        (1..end).map(during).max().unwrap_or(end.into())
    }

    /// The blocks of `first`'s layer from `first` on, in ascending order.
    pub fn blocks_from(self, first: u64) -> impl Iterator<Item = u64> {
        let next = |&block: &u64| {
            let carried = block + (block & block.wrapping_neg());
            (block != 0).then(|| carried | (carried ^ block) >> (2 + block.trailing_zeros()))
        };
        std::iter::successors(Some(first), next)
            .take_while(move |&block| block <= self.last_block())
    }

    /// When `block` is worked on, as a number that rises through the layer.
    pub fn turn(self, order: ReadOrder, block: u64) -> u64 {
        match order {
            ReadOrder::Ascending => block,
            ReadOrder::Descending => self.last_block() ^ block,
            ReadOrder::FromBothEnds => block.min(self.last_block() ^ block),
        }
    }

    /// The turns of the blocks that read `block`.
    pub fn turns_of_readers(self, order: ReadOrder, block: u64) -> impl Iterator<Item = u64> {
        bits_of(self.last_block() ^ block).map(move |bit| self.turn(order, block | 1 << bit))
    }

    /// The predecessors of `block` that no later block of its layer reads.
    pub fn last_read_by(self, order: ReadOrder, block: u64) -> impl Iterator<Item = u64> {
        let is_spent = move |&before: &u64| {
            self.turns_of_readers(order, before).all(|turn| turn <= self.turn(order, block))
        };
        bits_of(block).map(move |bit| block ^ 1 << bit).filter(is_spent)
    }
}

/// The order in which the blocks of a layer are worked on.
#[derive(Clone, Copy, Debug)]
pub(super) enum ReadOrder {
    Ascending,
    Descending,
    /// Each together with its complement.
    FromBothEnds,
}

fn choose(n: u32, k: u32) -> u64 {
    let step =
        |ways: u128, taken| ways * u128::from(n.saturating_sub(taken)) / u128::from(taken + 1);
    (0..k).fold(1, step) as u64
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn blocks_go_after_their_last_reader_and_peak_as_forecast() {
        let geometry = Geometry { label_bytes: 2, tile_bits: 0, block_bits: 0, high_bits: 10 };
        let (mut live, mut peak) = (HashSet::new(), 0);
        for layer in 0..5 {
            for block in geometry.blocks_from((1 << layer) - 1) {
                assert!(bits_of(block).all(|bit| live.contains(&(block ^ 1 << bit))));
                live.insert(block);
                peak = peak.max(live.len() as u64);
                geometry
                    .last_read_by(ReadOrder::Ascending, block)
                    .for_each(|spent| assert!(live.remove(&spent)));
            }
            assert_eq!(live.len() as u64, geometry.blocks_in(layer));
        }
        assert_eq!(peak, geometry.most_blocks_below(5));
        for block in geometry.blocks_from(31).filter(|block| block >> 9 == 0) {
            let pair = [block, geometry.last_block() ^ block];
            assert!(
                pair.iter().all(|&one| bits_of(one).all(|bit| live.contains(&(one ^ 1 << bit))))
            );
            let spent =
                pair.iter().flat_map(|&one| geometry.last_read_by(ReadOrder::FromBothEnds, one));
            spent.for_each(|spent| assert!(live.remove(&spent)));
        }
        assert!(live.is_empty());
    }
}
