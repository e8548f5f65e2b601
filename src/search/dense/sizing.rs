//! What a dense run needs, and how it divides its memory. The run and its forecast share this.

use super::arcs::Cube;
use super::block;
use super::geometry::Geometry;
use crate::error::Error;
use crate::model::{ArcForm, OrderingProblem, Side};
use crate::store::{Reader, show_bytes};

/// What the store keeps in RAM for each shard, and what a shard takes besides its labels.
const BOOKKEEPING_BYTES: u64 = 256;
const SHARD_OVERHEAD_BYTES: u64 = 4096;
/// Blocks per worker between two checkpoints.
const WAVE: usize = 24;

/// Which layers are computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Route {
    /// All of one side's, kept so that the order can be traced back.
    OneWay(Side),
    /// Each side's, up to the middle.
    TwoSided,
    /// The forward ones up to the middle, which serve for both sides.
    Folded,
}

impl Route {
    /// The cheapest way to meet in the middle.
    pub fn meeting(problem: &dyn OrderingProblem, cube: &Cube) -> Self {
        let inner_labels = || {
            matches!(problem.vector_form().map(|form| form.arcs), Some(ArcForm::BackArcs { .. }))
        };
        if problem.is_symmetric() || (cube.vector && inner_labels()) {
            Self::Folded
        } else {
            Self::TwoSided
        }
    }

    pub fn blocks_computed(self, geometry: Geometry) -> u64 {
        let middle = geometry.high_bits / 2;
        let to_middle = geometry.blocks_below(middle + 1);
        match self {
            Self::OneWay(_) => 1 << geometry.high_bits,
            Self::TwoSided => 2 * to_middle,
            Self::Folded => to_middle,
        }
    }

    /// The middle layer is joined as it is made, and never stored.
    fn blocks_stored(self, geometry: Geometry, wave: usize) -> u64 {
        let middle = geometry.high_bits / 2;
        let widest = middle.checked_sub(1).map_or(0, |last| geometry.blocks_in(last));
        let one_side = geometry.most_blocks_below(middle) + widest.min(wave as u64);
        let one_side = one_side
            .min(widest + middle.checked_sub(2).map_or(0, |layer| geometry.blocks_in(layer)));
        match self {
            Self::OneWay(_) => 1 << geometry.high_bits,
            Self::TwoSided => one_side + widest,
            Self::Folded => one_side,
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
    /// The RAM that shards may take.
    pub cache: usize,
    /// Packing costs time, and pays only when shards go to disk.
    pub packs: bool,
    /// The peaks if nothing is pruned and labels pack as they usually do.
    pub memory: u64,
    pub disk: u64,
}

impl Sizing {
    /// With `durable`, every shard goes to disk.
    pub fn new(
        geometry: Geometry,
        route: Route,
        memory: usize,
        threads: usize,
        durable: bool,
    ) -> Result<Self, Error> {
        let (blocks, readers) = match route {
            Route::OneWay(_) => (1, geometry.high_bits as usize + 1),
            _ => (2, geometry.high_bits as usize / 2),
        };
        let directory = geometry.tiles() * size_of::<super::pack::Entry>();
        let least_window = geometry.frame_bytes().max(directory);
        let per_worker =
            |window| blocks * block::footprint(geometry) + readers * Reader::footprint(window);
        let stored = route.blocks_stored(geometry, WAVE * threads);
        // The table of shards may take a quarter; a run that needs more ends with a clear error.
        let bookkeeping =
            ((stored + 64).saturating_mul(BOOKKEEPING_BYTES)).min(memory as u64 / 4) as usize;
        let memory = memory - bookkeeping;
        let workers = threads
            .min(memory / per_worker(least_window))
            .min(route.blocks_computed(geometry) as usize);
        if workers == 0 {
            return Err(Error::Refused(format!(
                "the memory limit is too small: the dense sweep needs {}, and {} are left",
                show_bytes(per_worker(least_window) as u64),
                show_bytes(memory as u64),
            )));
        }
        let size = |label_bytes: usize| {
            let shard = ((label_bytes as u64) << geometry.block_bits)
                + directory as u64
                + SHARD_OVERHEAD_BYTES;
            stored.saturating_mul(shard)
        };
        let spare = memory - workers * per_worker(least_window);
        let (raw, packed) = (size(geometry.label_bytes), size((geometry.label_bytes / 2).max(2)));
        let packs = durable || raw > spare as u64;
        // Wide windows save system calls; half of what is spare still goes to the cache.
        let widening = if durable || packed > spare as u64 {
            spare / 2 / (workers * readers).max(1)
        } else {
            0
        };
        let window = (least_window + widening).min(geometry.block_bytes() + 2 * least_window);
        let cache = if durable { 0 } else { memory - workers * per_worker(window) };
        let total = if packs { packed } else { raw };
        let disk = total.saturating_sub(cache as u64);
        let held = workers
            * if disk > 0 { per_worker(window) } else { blocks * block::footprint(geometry) };
        let memory = (held + bookkeeping) as u64 + (total - disk);
        Ok(Self { workers, wave: WAVE * workers, window, cache, packs, memory, disk })
    }
}
