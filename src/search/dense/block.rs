//! One block: computed in RAM from the shards of its predecessors, then published as a shard whose
//! first frame is a directory of its tiles.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use fearless_simd::Level;
use smallvec::SmallVec;

use super::geometry::{Geometry, TILES_PER_FRAME, bits_of};
use super::kernel::{self, Source, TileKernel};
use super::lane::Lane;
use super::pack::{self, Entry};
use super::sweep::Sweep;
use crate::error::{Error, Step};
use crate::model::{Cost, INFINITY};
use crate::store::{Buffer, Lease, Reader};

/// A kernel's tables and the directories of a block's predecessors, generously.
const TABLE_BYTES: usize = 96 << 10;

/// A worker's block, with the width of its labels hidden.
pub(super) trait Block: Send {
    /// Computes the block `high`, and returns a lower bound on the orders through it.
    fn fill(&mut self, high: u64) -> Step<Cost>;

    /// Publishes the block just filled, which destroys it.
    fn publish(&mut self) -> Step;

    /// The labels of one tile of the block just filled, unless it is dead.
    fn tile(&self, index: usize) -> Option<&[u8]>;

    /// The best objective below `below` of an order that starts with a subset in this block and
    /// ends with its complement in `other`, and the first such subset.
    fn meet(&mut self, other: &dyn Block, below: Cost) -> Option<(Cost, u64)>;
}

/// What a block takes from the budget, apart from its readers.
pub(super) fn footprint(geometry: Geometry) -> usize {
    Buffer::<u8>::footprint(geometry.block_bytes() + spare_tiles(geometry) * geometry.tile_bytes())
        + table_bytes(geometry)
}

/// Room to unpack a tile of each predecessor, and to pack one.
fn spare_tiles(geometry: Geometry) -> usize {
    geometry.high_bits as usize + 1
}

fn table_bytes(geometry: Geometry) -> usize {
    TABLE_BYTES + spare_tiles(geometry) * geometry.tiles() * size_of::<Entry>()
}

pub(super) fn new<'a>(sweep: &'a Sweep<'a>) -> Step<Box<dyn Block + 'a>> {
    Ok(match sweep.geometry().label_bytes {
        2 => Box::new(Labelled::<u16>::new(sweep)?),
        4 => Box::new(Labelled::<u32>::new(sweep)?),
        _ => Box::new(Labelled::<u64>::new(sweep)?),
    })
}

/// A published block, open for reading.
pub(super) struct Stored {
    reader: Reader,
    /// Empty if the whole block is dead.
    directory: Vec<Entry>,
}

impl Stored {
    pub fn new(mut reader: Reader) -> Step<Self> {
        let directory = cast_slice(reader.frame(0)?).to_vec();
        Ok(Self { reader, directory })
    }

    /// A tile's entry and bytes, unless it is dead.
    pub fn tile(&mut self, index: usize, labels: usize) -> Step<Option<(Entry, &[u8])>> {
        let Some(&entry) = self.directory.get(index).filter(|entry| entry.width != 0) else {
            return Ok(None);
        };
        let bytes = entry.bytes(self.reader.frame(1 + index / TILES_PER_FRAME)?, labels);
        let outside = || Error::Damaged("a tile lies outside its frame".to_owned());
        Ok(Some((entry, bytes.ok_or_else(outside)?)))
    }
}

struct Labelled<'a, T> {
    sweep: &'a Sweep<'a>,
    level: Level,
    kernel: Box<dyn TileKernel<T> + 'a>,
    /// The block, then the spare tiles.
    labels: Buffer<T>,
    live: Vec<bool>,
    high: u64,
    _tables: Lease,
}

impl<'a, T: Lane> Labelled<'a, T> {
    fn new(sweep: &'a Sweep<'a>) -> Step<Self> {
        let (geometry, budget) = (sweep.geometry(), sweep.run.budget());
        let level = kernel::level(sweep.run.settings().kernel);
        let len = (geometry.tiles() + spare_tiles(geometry)) * geometry.tile_len();
        Ok(Self {
            sweep,
            level,
            _tables: budget.reserve(table_bytes(geometry), "the dense kernel")?,
            kernel: kernel::new(&sweep.arcs, level),
            labels: Buffer::new(budget, len, "a block of labels")?,
            live: vec![false; geometry.tiles()],
            high: 0,
        })
    }

    /// The bits that the subsets of a tile share.
    fn shared_bits(&self, tile: usize) -> u64 {
        let geometry = self.sweep.geometry();
        self.high << geometry.block_bits | (tile as u64) << geometry.tile_bits
    }
}

impl<T: Lane> Block for Labelled<'_, T> {
    fn fill(&mut self, high: u64) -> Step<Cost> {
        let (geometry, run) = (self.sweep.geometry(), self.sweep.run);
        let len = geometry.tile_len();
        let open = |bit: usize| {
            Ok((geometry.block_bits as usize + bit, self.sweep.open(high ^ 1 << bit)?))
        };
        let mut predecessors = bits_of(high).map(open).collect::<Step<Vec<_>>>()?;
        self.high = high;
        let (mut least, mut computed) = (INFINITY, 0);
        for tile in 0..geometry.tiles() {
            let shared = self.shared_bits(tile);
            let (block, spare) = self.labels.split_at_mut(geometry.tiles() * len);
            let (earlier, out) = block.split_at_mut(tile * len);
            let mut sources = SmallVec::<[Source<'_, T>; 40]>::new();
            for ((bit, stored), spare) in predecessors.iter_mut().zip(spare.chunks_mut(len)) {
                match stored.tile(tile, len)? {
                    Some((entry, bytes)) if entry.width as usize == size_of::<T>() => {
                        sources.push((*bit, cast_slice(bytes)));
                    }
                    Some((entry, bytes)) => {
                        pack::unpack(self.level, entry, bytes, spare);
                        sources.push((*bit, spare));
                    }
                    None => {}
                }
            }
            for bit in bits_of(tile as u64).filter(|bit| self.live[tile ^ 1 << bit]) {
                sources.push((
                    geometry.tile_bits as usize + bit,
                    &earlier[(tile ^ 1 << bit) * len..][..len],
                ));
            }
            self.live[tile] = false;
            if shared == 0 || !sources.is_empty() {
                run.check()?;
                computed += len as u64;
                let bound = self.kernel.fill(shared, &sources, &mut out[..len]);
                self.live[tile] = bound.is_some();
                least = least.min(bound.unwrap_or(INFINITY));
            }
        }
        run.count(computed);
        Ok(least.min(self.sweep.arcs.cube.ceiling))
    }

    fn publish(&mut self) -> Step {
        let geometry = self.sweep.geometry();
        if !self.live.contains(&true) {
            return self.sweep.put(self.high, &[&[]]);
        }
        let (len, size) = (geometry.tile_len(), geometry.tile_bytes());
        let (block, spare) =
            cast_slice_mut::<T, u8>(&mut self.labels).split_at_mut(geometry.block_bytes());
        let mut directory = vec![Entry::zeroed(); geometry.tiles()];
        let mut frames = Vec::new();
        // Each frame is compacted where it lies: a packed tile never overtakes its source.
        let entries = directory.chunks_mut(TILES_PER_FRAME).zip(self.live.chunks(TILES_PER_FRAME));
        for (frame, (entries, live)) in block.chunks_mut(geometry.frame_bytes()).zip(entries) {
            let mut end = 0;
            for (tile, entry) in entries.iter_mut().enumerate().filter(|&(tile, _)| live[tile]) {
                let source = tile * size..(tile + 1) * size;
                let labels: &[T] = cast_slice(&frame[source.clone()]);
                let packed = self.sweep.sizing.packs.then(|| pack::pack(self.level, labels, spare));
                let (base, width) = packed.flatten().unwrap_or((0, size_of::<T>()));
                if width < size_of::<T>() {
                    frame[end..][..len * width].copy_from_slice(&spare[..len * width]);
                } else if end != source.start {
                    frame.copy_within(source, end);
                }
                *entry = Entry { base, offset: end as u32, width: width as u32 };
                end += len * width;
            }
            frames.push(&frame[..end]);
        }
        frames.insert(0, cast_slice(&directory));
        self.sweep.put(self.high, &frames)
    }

    fn tile(&self, index: usize) -> Option<&[u8]> {
        let len = self.sweep.geometry().tile_len();
        self.live[index].then(|| cast_slice(&self.labels[index * len..][..len]))
    }

    fn meet(&mut self, other: &dyn Block, mut below: Cost) -> Option<(Cost, u64)> {
        let (tiles, len) = (self.live.len(), self.sweep.geometry().tile_len());
        let mut best = None;
        for tile in (0..tiles).filter(|&tile| self.live[tile]) {
            let Some(other) = other.tile(tiles - 1 - tile) else { continue };
            let (shared, own) = (self.shared_bits(tile), &self.labels[tile * len..][..len]);
            if let Some((objective, index)) =
                self.kernel.meet(shared, own, cast_slice(other), below)
            {
                best = Some((objective, shared | index as u64));
                below = objective;
            }
        }
        best
    }
}
