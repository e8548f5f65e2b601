//! What a dense run needs, and how it divides its memory. The run and its forecast share this.

use super::cube::{Cube, Room};
use super::geometry::{Geometry, TILES_PER_FRAME};
use super::pack::TileEntry;
use crate::error::Error;
use crate::model::{OrderingProblem, Side};
use crate::run::{Direction, Run, Settings};
use crate::store::{Buffer, Reader, show_bytes};

/// What the store keeps in RAM for each shard, and what a shard takes besides its labels.
const BOOKKEEPING_BYTES: u64 = 256;
const SHARD_OVERHEAD_BYTES: usize = 4096;
/// A kernel's tables, generously.
const TABLE_BYTES: usize = 96 << 10;
/// The least blocks per worker between two checkpoints.
const WAVE: usize = 24;
/// A wide layer has this many waves, while they stay below the longest.
const WAVES_PER_LAYER: u64 = 64;
const LONGEST_WAVE: usize = 8 * WAVE;

/// Which layers are computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Strategy {
    /// All of one side's, kept so that the order can be traced back.
    OneWay(Side),
    /// Each side's, up to the middle.
    TwoSided,
    /// The forward ones up to the middle, which serve for both sides.
    Folded,
    /// The same where an order does not tie with its mirror image, so that either of two blocks
    /// may hold the prefix. It is stored as `Folded`.
    #[serde(rename = "folded", skip_deserializing)]
    FoldedBothWays,
}

impl Strategy {
    pub fn choose(problem: &dyn OrderingProblem, cube: &Cube, settings: &Settings) -> Self {
        let has_middle = cube.geometry.high_bits > 0 && problem.lattice(Side::Backward).is_some();
        // Two sides have as many arcs as one, and prune less; what they save is space.
        let room = Room::of(settings);
        let fits = !room.is_durable && 8 << cube.items.len() <= room.memory / 4 * 3;
        let is_one_way_better = !cube.vector && !problem.is_symmetric() && fits;
        let has_one_label =
            || cube.vector && problem.vector_form().is_some_and(|it| it.arcs.serves_both_sides());
        match settings.direction {
            Direction::Forward => Self::OneWay(Side::Forward),
            Direction::Backward => Self::OneWay(Side::Backward),
            Direction::Auto if !has_middle || is_one_way_better => {
                Self::OneWay(problem.quicker_sweep())
            }
            _ if problem.is_symmetric() || has_one_label() => Self::Folded.refined(problem),
            _ => Self::TwoSided,
        }
    }

    /// The strategy that a stored one stands for.
    pub fn refined(self, problem: &dyn OrderingProblem) -> Self {
        if self == Self::Folded && !problem.is_symmetric() { Self::FoldedBothWays } else { self }
    }

    pub fn blocks_written(self, geometry: Geometry) -> u64 {
        match self {
            Self::OneWay(_) => 1 << geometry.high_bits,
            Self::TwoSided => 2 * geometry.blocks_below(geometry.high_bits / 2),
            Self::Folded | Self::FoldedBothWays => geometry.blocks_below(geometry.high_bits / 2),
        }
    }

    /// The blocks of the middle layer into which only the arcs from outside are followed.
    pub fn blocks_entered(self, geometry: Geometry) -> u64 {
        let middle = geometry.blocks_in(geometry.high_bits / 2);
        match self {
            Self::OneWay(_) | Self::FoldedBothWays => 0,
            Self::TwoSided => middle,
            Self::Folded => middle.div_ceil(2),
        }
    }

    pub fn blocks_computed(self, geometry: Geometry) -> u64 {
        let middle = match self {
            Self::FoldedBothWays => geometry.blocks_in(geometry.high_bits / 2),
            _ => self.blocks_entered(geometry),
        };
        self.blocks_written(geometry) + middle
    }

    /// The middle layer is joined as it is made, and never stored. A block is deleted up to `lag`
    /// blocks after its last reader.
    fn blocks_stored(self, geometry: Geometry, lag: usize) -> u64 {
        let middle = geometry.high_bits / 2;
        let widest = middle.checked_sub(1).map_or(0, |last| geometry.blocks_in(last));
        let one_side = geometry.most_blocks_below(middle) + widest.min(lag as u64);
        let one_side = one_side
            .min(widest + middle.checked_sub(2).map_or(0, |layer| geometry.blocks_in(layer)));
        match self {
            Self::OneWay(_) => 1 << geometry.high_bits,
            Self::TwoSided => one_side + widest,
            Self::Folded | Self::FoldedBothWays => one_side,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Sizing {
    pub workers: usize,
    /// Blocks between two checkpoints, for one rank.
    pub wave: usize,
    /// How much of a predecessor is mapped at a time.
    pub window: usize,
    /// The RAM for the blocks on disk that one side keeps mapped whole; 0 if windows must do.
    pub mapped: usize,
    /// The RAM that shards may take.
    pub cache: usize,
    /// Packing costs time, and pays only when shards go to disk.
    pub packs: bool,
    /// The peaks if nothing is pruned and labels pack as they usually do.
    pub memory: u64,
    pub disk: u64,
}

/// Room to unpack a tile of each predecessor, and to pack one.
pub(super) fn spare_bytes(geometry: Geometry) -> usize {
    (geometry.high_bits as usize + 1) * geometry.tile_bytes()
}

/// A kernel's tables, and the directories of a block's predecessors.
pub(super) fn table_bytes(geometry: Geometry) -> usize {
    TABLE_BYTES + (geometry.high_bits as usize + 1) * geometry.tiles() * size_of::<TileEntry>()
}

/// What a worker takes from the budget, apart from its readers.
fn worker_bytes(geometry: Geometry, strategy: Strategy) -> usize {
    let side = |labels| {
        Buffer::<u8>::footprint(labels)
            + Buffer::<u8>::footprint(spare_bytes(geometry))
            + table_bytes(geometry)
    };
    side(geometry.block_bytes())
        + match strategy {
            Strategy::OneWay(_) => 0,
            Strategy::TwoSided | Strategy::Folded => side(geometry.tile_bytes()),
            Strategy::FoldedBothWays => side(geometry.block_bytes()),
        }
}

impl Sizing {
    pub fn of_run(run: &Run, geometry: Geometry, strategy: Strategy) -> Result<Self, Error> {
        let (memory, threads) = (run.budget().available(), run.threads());
        Self::new(geometry, strategy, Room { memory, threads, ..Room::of(run.settings()) })
    }

    pub fn new(geometry: Geometry, strategy: Strategy, room: Room) -> Result<Self, Error> {
        let readers = match strategy {
            Strategy::OneWay(_) => geometry.high_bits as usize + 1,
            _ => geometry.high_bits as usize / 2,
        };
        let directory = geometry.tiles() * size_of::<TileEntry>();
        let least_window = geometry.frame_bytes().max(directory);
        let per_worker =
            |window| worker_bytes(geometry, strategy) + readers * Reader::footprint(window);
        // A checkpoint waits for the disk, so a long run has few. The blocks of two more waves
        // then stay until it is written.
        let long = (geometry.blocks_in(geometry.high_bits / 2) / WAVES_PER_LAYER) as usize;
        let (long, lag) = if room.is_durable { (long, 2) } else { (0, 1) };
        let wave = |workers| long.clamp(WAVE * workers, LONGEST_WAVE * workers);
        let stored = strategy.blocks_stored(geometry, lag * wave(room.threads));
        // The table of shards may take a quarter; a run that needs more ends with a clear error.
        let bookkeeping =
            ((stored + 64).saturating_mul(BOOKKEEPING_BYTES)).min(room.memory as u64 / 4) as usize;
        let memory = room.memory - bookkeeping;
        let threads = room.threads.min(room.file_users);
        let workers = (threads.min(memory / per_worker(least_window)))
            .min(strategy.blocks_computed(geometry) as usize);
        if workers == 0 {
            return Err(Error::Refused(format!(
                "the memory limit is too small: the dense sweep needs {}, and {} are left; its blocks \
                 keep the size that they got when it began",
                show_bytes(per_worker(least_window) as u64),
                show_bytes(memory as u64),
            )));
        }
        let shard = |label_bytes: usize| {
            let frames = geometry.tiles() / TILES_PER_FRAME;
            (label_bytes << geometry.block_bits) + directory + 16 * frames + SHARD_OVERHEAD_BYTES
        };
        let size = |label_bytes| stored.saturating_mul(shard(label_bytes) as u64);
        let spare = memory - workers * per_worker(least_window);
        let (raw, packed) = (size(geometry.label_bytes), size((geometry.label_bytes / 2).max(2)));
        let packs = room.is_durable || raw > spare as u64;
        // Reading gets what is spare, or without a work directory up to half of it: first for wide
        // windows, which save system calls, and then to keep blocks mapped.
        let excess = packed.saturating_sub(spare as u64);
        let reading = if room.is_durable { spare } else { excess.min(spare as u64 / 2) as usize };
        let whole = shard(geometry.label_bytes).max(least_window);
        let window = (least_window + reading / (workers * readers).max(1)).min(whole);
        let left = reading - workers * (per_worker(window) - per_worker(least_window));
        // A worker may be about to unmap one more.
        let left = left.saturating_sub(workers * Reader::footprint(whole));
        let sides = if strategy == Strategy::TwoSided { 2 } else { 1 };
        let mapped = if window == whole { (left as u64).min(raw) as usize / sides } else { 0 };
        let held = workers * per_worker(window) + sides * mapped;
        let cache = if room.is_durable { 0 } else { memory - held };
        let total = if packs { packed } else { raw };
        let disk = total.saturating_sub(cache as u64);
        let held = if disk > 0 { held } else { workers * worker_bytes(geometry, strategy) };
        let memory = (held + bookkeeping) as u64 + (total - disk);
        Ok(Self { workers, wave: wave(workers), window, mapped, cache, packs, memory, disk })
    }
}
