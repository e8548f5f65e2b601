//! One block: computed in RAM from the shards of its predecessors, then published as a shard whose
//! first frame is a directory of its tiles.

use bytemuck::{Zeroable, cast_slice};
use fearless_simd::Level;

use super::cube::CubeArcs;
use super::geometry::{Geometry, ReadOrder, TILES_PER_FRAME};
use super::kernel::{self, Inputs, TileKernel};
use super::pack::{self, TileEntry};
use super::shards::{Shards, Stored};
use super::sizing;
use crate::error::Step;
use crate::model::{Cost, INFINITY, Joined, bits_of};
use crate::store::{Buffer, Lease};

/// A worker's buffers for one side.
pub(super) struct Block<'a> {
    shards: &'a Shards<'a>,
    ceiling: Cost,
    geometry: Geometry,
    level: Level,
    kernel: TileKernel<'a>,
    labels: Buffer<u8>,
    /// Room to unpack a tile of each predecessor, and to pack one.
    spare: Buffer<u8>,
    live: Vec<bool>,
    high: u64,
    _tables: Lease,
}

impl<'a> Block<'a> {
    /// Unless `is_whole` it holds a single tile, and can only [`Block::meet_on_entry`].
    pub fn new(arcs: &'a CubeArcs<'a>, shards: &'a Shards<'a>, is_whole: bool) -> Step<Self> {
        let (geometry, budget) = (arcs.cube.geometry, shards.run.budget());
        let level = kernel::level(shards.run.settings().kernel);
        let bytes = if is_whole { geometry.block_bytes() } else { geometry.tile_bytes() };
        Ok(Self {
            shards,
            ceiling: arcs.cube.ceiling,
            geometry,
            level,
            _tables: budget.reserve(sizing::table_bytes(geometry), "the dense kernel")?,
            kernel: TileKernel::new(arcs, level),
            labels: Buffer::new(budget, bytes, "a block of labels")?,
            spare: Buffer::new(budget, sizing::spare_bytes(geometry), "a block of labels")?,
            live: vec![false; geometry.tiles()],
            high: 0,
        })
    }

    /// The bits that the subsets of a tile share.
    fn shared_bits(&self, tile: usize) -> u64 {
        self.high << self.geometry.block_bits | (tile as u64) << self.geometry.tile_bits
    }

    /// Moves to the block `high`, and opens its predecessors, each with the bit that it lacks.
    fn move_to(&mut self, high: u64, order: ReadOrder) -> Step<Vec<(usize, Stored)>> {
        self.high = high;
        let open = |bit: usize| {
            let stored = self.shards.open_for(high ^ 1 << bit, high, order)?;
            Ok((self.geometry.block_bits as usize + bit, stored))
        };
        bits_of(high).map(open).collect()
    }

    /// Computes the block `high`, and returns a lower bound on the orders through it.
    pub fn fill(&mut self, high: u64, order: ReadOrder) -> Step<Cost> {
        let mut predecessors = self.move_to(high, order)?;
        let (geometry, run, size) = (self.geometry, self.shards.run, self.geometry.tile_bytes());
        let (mut least, mut computed) = (INFINITY, 0);
        let mut fill = |tile| {
            let shared = self.shared_bits(tile);
            let (earlier, out) = self.labels.split_at_mut(tile * size);
            let mut inputs = read(&mut predecessors, tile, geometry, self.level, &mut self.spare)?;
            for bit in bits_of(tile as u64).filter(|bit| self.live[tile ^ 1 << bit]) {
                let labels = &earlier[(tile ^ 1 << bit) * size..][..size];
                inputs.sources.push((geometry.tile_bits as usize + bit, labels));
            }
            self.live[tile] = false;
            if shared == 0 || !inputs.sources.is_empty() {
                run.check()?;
                computed += geometry.tile_len() as u64;
                let bound = self.kernel.fill(shared, &inputs, &mut out[..size]);
                self.live[tile] = bound.is_some();
                least = least.min(bound.unwrap_or(INFINITY));
            }
            Ok(())
        };
        let filled: Step = (0..geometry.tiles()).try_for_each(&mut fill);
        run.count(computed);
        filled.map(|()| least.min(self.ceiling))
    }

    /// Packs the block just filled where it lies, which destroys it, and gives its shard's frames.
    pub fn with_frames<T>(&mut self, then: impl FnOnce(&[&[u8]]) -> T) -> T {
        let geometry = self.geometry;
        if !self.live.contains(&true) {
            return then(&[&[]]);
        }
        let (len, size, full) = (geometry.tile_len(), geometry.tile_bytes(), geometry.label_bytes);
        let mut directory = vec![TileEntry::zeroed(); geometry.tiles()];
        let mut frames = Vec::new();
        // A packed tile never overtakes its source.
        let entries = directory.chunks_mut(TILES_PER_FRAME).zip(self.live.chunks(TILES_PER_FRAME));
        for (frame, (entries, live)) in self.labels.chunks_mut(geometry.frame_bytes()).zip(entries)
        {
            let mut end = 0;
            for (tile, entry) in entries.iter_mut().enumerate().filter(|&(tile, _)| live[tile]) {
                let source = tile * size..(tile + 1) * size;
                let pack = || pack::pack(self.level, &frame[source.clone()], full, &mut self.spare);
                let (base, width) =
                    self.shards.sizing.packs.then(pack).flatten().unwrap_or((0, full));
                if width < full {
                    frame[end..][..len * width].copy_from_slice(&self.spare[..len * width]);
                } else if end != source.start {
                    frame.copy_within(source, end);
                }
                *entry = TileEntry { base, offset: end as u32, width: width as u32 };
                end += len * width;
            }
            frames.push(&frame[..end]);
        }
        frames.insert(0, cast_slice(&directory));
        then(&frames)
    }

    /// The labels of the complements of a tile of the other side, unless they are dead.
    fn opposite(&self, tile: usize) -> Option<&[u8]> {
        let (tile, size) = (self.live.len() - 1 - tile, self.geometry.tile_bytes());
        self.live[tile].then(|| &self.labels[tile * size..][..size])
    }

    /// The best objective below `below` of an order that starts with a subset in the block just
    /// filled and ends with its complement in `other`, and the first such subset.
    pub fn meet(&mut self, other: &Self, below: Cost) -> Option<(Cost, u64)> {
        let (size, mut best) = (self.geometry.tile_bytes(), None);
        for tile in (0..self.live.len()).filter(|&tile| self.live[tile]) {
            let Some(other) = other.opposite(tile) else { continue };
            let (high, labels) = (self.shared_bits(tile), &self.labels[tile * size..][..size]);
            best = better(
                &mut self.kernel,
                Joined { high, labels, is_settled: true },
                other,
                below,
                best,
            );
        }
        best
    }

    /// As [`Block::meet`] for the block `high`, without computing it. Every order through it enters
    /// it somewhere, so the arcs into it are enough.
    pub fn meet_on_entry(
        &mut self,
        high: u64,
        order: ReadOrder,
        other: &Self,
        below: Cost,
    ) -> Step<Option<(Cost, u64)>> {
        let (mut predecessors, mut best) = (self.move_to(high, order)?, None);
        for tile in 0..self.live.len() {
            let Some(other) = other.opposite(tile) else { continue };
            self.shards.run.check()?;
            let (high, geometry) = (self.shared_bits(tile), self.geometry);
            let Inputs { sources, .. } =
                read(&mut predecessors, tile, geometry, self.level, &mut self.spare)?;
            let labels = &mut self.labels[..geometry.tile_bytes()];
            if (high == 0 || !sources.is_empty()) && self.kernel.enter(high, &sources, labels) {
                let own = Joined { high, labels, is_settled: false };
                best = better(&mut self.kernel, own, other, below, best);
            }
        }
        Ok(best)
    }
}

/// The best join of two tiles if it is below `below` and beats `best`, and else `best`.
fn better(
    kernel: &mut TileKernel<'_>,
    own: Joined<'_>,
    other: &[u8],
    below: Cost,
    best: Option<(Cost, u64)>,
) -> Option<(Cost, u64)> {
    let found = kernel.meet(own, other, best.map_or(below, |best| best.0));
    found.map(|(objective, index)| (objective, own.high | index as u64)).or(best)
}

/// One tile of each predecessor in which it is live, unpacked into `spare` if need be.
fn read<'a>(
    predecessors: &'a mut [(usize, Stored)],
    tile: usize,
    geometry: Geometry,
    level: Level,
    spare: &'a mut [u8],
) -> Step<Inputs<'a>> {
    let (mut inputs, spares) = (Inputs::default(), spare.chunks_mut(geometry.tile_bytes()));
    for ((bit, stored), spare) in predecessors.iter_mut().zip(spares) {
        let Some((entry, bytes)) = stored.tile(tile, geometry.tile_len())? else { continue };
        inputs.far.push(bytes);
        if entry.width as usize == geometry.label_bytes {
            inputs.sources.push((*bit, bytes));
        } else {
            pack::unpack(level, entry, bytes, geometry.label_bytes, spare);
            inputs.sources.push((*bit, spare));
        }
    }
    Ok(inputs)
}
