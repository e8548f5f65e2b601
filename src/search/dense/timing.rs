//! How long a sweep will take on this machine, from one of its blocks and a short test of the disk.

use std::time::{Duration, Instant};

use super::block::Block;
use super::cube::{Cube, CubeArcs};
use super::geometry::ReadOrder;
use super::shards::Shards;
use super::sizing::{Sizing, Strategy};
use crate::error::{Error, Halt, Step};
use crate::model::{OrderingProblem, Side, bits_of};
use crate::run::{Run, Settings};
use crate::store::{DiskSpeed, PageCache, existing_dir};

/// A block that takes longer is timed by its first tiles.
const LONGEST_SAMPLE: Duration = Duration::from_millis(300);
/// What following the arcs into a block takes, as a share of computing it.
const ENTRY_SHARE: f64 = 0.5;

/// The seconds that one thread takes for a block, and its size in the store.
#[derive(Clone, Copy, Default)]
struct Sample {
    computing: f64,
    storing: f64,
    bytes: f64,
}

/// The wall-clock time of a sweep in which nothing is pruned.
pub(super) fn seconds(
    problem: &dyn OrderingProblem,
    cube: &Cube,
    strategy: Strategy,
    sizing: Sizing,
    settings: &Settings,
) -> Result<f64, Error> {
    let (geometry, dir) = (cube.geometry, settings.files_dir());
    let dir = dir.as_deref().map(existing_dir);
    let run = Run::transient(&Settings {
        work_dir: None,
        scratch_dir: dir.map(Into::into),
        cluster: None,
        time_limit: Some(LONGEST_SAMPLE),
        ..settings.clone()
    })?;
    let side = if let Strategy::OneWay(side) = strategy { side } else { Side::Forward };
    let arcs = CubeArcs::new(problem, side, cube.clone(), settings.bounds)?;
    let mut sample = Sample::default();
    if let Err(Halt::Failed(error)) = measure(&run, &arcs, sizing, &mut sample) {
        return Err(error);
    }
    let written = strategy.blocks_written(geometry) as f64;
    let entered = strategy.blocks_entered(geometry) as f64;
    let computed = strategy.blocks_computed(geometry) as f64 + ENTRY_SHARE * entered;
    let cores = std::thread::available_parallelism().map_or(1, usize::from).min(sizing.workers);
    let computing = (computed * sample.computing + written * sample.storing) / cores as f64;

    let most = sizing.disk.min(settings.disk_allowance());
    let speed = dir.filter(|_| sizing.disk > 0).and_then(|dir| DiskSpeed::measure(dir, most).ok());
    let share_on_disk = sizing.disk as f64 / (sizing.disk as f64 + sizing.cache as f64);
    // The page cache gets what the sweep's own memory leaves, of the machine or of the job.
    let room = PageCache::now().room.saturating_sub(sizing.memory);
    let read = if sizing.disk > room { sizing.disk as f64 } else { 0.0 };
    let stored = written * sample.bytes * share_on_disk;
    let moving = |speed: DiskSpeed| stored / speed.writing + read / speed.reading;
    Ok(computing.max(speed.map_or(0.0, moving)))
}

/// Fills in `sample`, as far as the time allows.
fn measure(run: &Run, arcs: &CubeArcs<'_>, sizing: Sizing, sample: &mut Sample) -> Step {
    let (geometry, items) = (arcs.cube.geometry, arcs.cube.items.len());
    let cache = if sizing.disk > 0 { 0 } else { sizing.cache };
    let shards = Shards::new(run, "sample".to_owned(), geometry, Sizing { cache, ..sizing });
    let mut block = Block::new(arcs, &shards, true)?;
    let started = Instant::now();
    let filled = block.fill(0, ReadOrder::Ascending);
    // The first block has no arcs from others, which the average one has.
    let unfinished = if filled.is_ok() { 1.0 } else { 1.0 / share_of_block(run, arcs) };
    let more_arcs = items.max(1) as f64 / f64::from(geometry.block_bits.max(1));
    sample.computing = started.elapsed().as_secs_f64() * unfinished * more_arcs;
    sample.bytes = geometry.block_bytes() as f64;
    filled?;

    // Its labels stand in for those of the predecessors of an average block.
    let average = 0x5555_5555_5555_5555 & geometry.last_block();
    let started = Instant::now();
    block.with_frames(|frames| {
        sample.bytes = frames.iter().map(|frame| frame.len() as f64).sum();
        bits_of(average).try_for_each(|bit| shards.write(average ^ 1 << bit, frames).map(drop))
    })?;
    sample.storing = started.elapsed().as_secs_f64() / f64::from(average.count_ones().max(1));
    // A user's `extend` is never shown a subset that no order reaches.
    if arcs.form.is_some() && average != 0 {
        let mut seconds = [0.0; 3];
        for seconds in &mut seconds {
            // Few blocks of a large sweep are still mapped and verified when they are read again.
            shards.unmap();
            let started = Instant::now();
            block.fill(average, ReadOrder::Ascending)?;
            *seconds = started.elapsed().as_secs_f64();
        }
        seconds.sort_by(f64::total_cmp);
        sample.computing = seconds[1];
    }
    Ok(())
}

fn share_of_block(run: &Run, arcs: &CubeArcs<'_>) -> f64 {
    let geometry = arcs.cube.geometry;
    (run.scanned() as f64).max(geometry.tile_len() as f64) / f64::from(geometry.block_bits).exp2()
}
