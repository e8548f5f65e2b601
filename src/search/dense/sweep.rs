//! One side's layers, computed in waves of blocks with a checkpoint after each.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use super::arcs::{Arcs, Cube};
use super::block::{self, Block, Stored};
use super::geometry::{Geometry, bits_of};
use super::sizing::Sizing;
use crate::error::Step;
use crate::model::{INFINITY, NO_BOUND, OrderingProblem, Side};
use crate::run::Run;

/// Counts blocks for the progress display.
pub(super) struct Meter {
    done: AtomicU64,
    total: u64,
    layers: u32,
}

impl Meter {
    pub fn new(total: u64, layers: u32) -> Self {
        Self { done: AtomicU64::new(0), total, layers }
    }

    pub fn add(&self, run: &Run, layer: u32, blocks: u64) {
        let done = self.done.fetch_add(blocks, Relaxed) + blocks;
        let fraction = (done as f64 / self.total as f64).min(1.0);
        run.report(Some((layer as usize, self.layers as usize)), Some(fraction));
    }
}

#[derive(Serialize, Deserialize)]
struct Checkpoint {
    cube: Cube,
    /// The first block that may be missing, in the order by layer and then by number.
    layer: u32,
    next: u64,
}

pub(super) struct Sweep<'a> {
    pub run: &'a Run,
    pub arcs: Arcs<'a>,
    pub sizing: Sizing,
    /// Names its checkpoint, and starts the names of its shards.
    key: &'static str,
    resume_at: (u32, u64),
}

impl<'a> Sweep<'a> {
    /// The cube of the sweep that was checkpointed under `key`, if there is one.
    pub fn stored_cube(run: &Run, key: &str) -> Step<Option<Cube>> {
        Ok(run.load::<Checkpoint>(key)?.map(|checkpoint| checkpoint.cube))
    }

    /// Starts a sweep, or takes up the one under `key`, which must have the same cube.
    pub fn new(
        problem: &'a dyn OrderingProblem,
        run: &'a Run,
        key: &'static str,
        side: Side,
        cube: Cube,
        sizing: Sizing,
    ) -> Step<Self> {
        let stored = run.load::<Checkpoint>(key)?.map(|stored| (stored.layer, stored.next));
        let arcs = Arcs::new(problem, side, cube, run.settings().bounds)?;
        let sweep = Self { run, arcs, sizing, key, resume_at: stored.unwrap_or((0, 0)) };
        if stored.is_none() {
            run.forget(key)?;
            sweep.save(0, 0)?;
        }
        run.store().cache_up_to(sizing.cache);
        Ok(sweep)
    }

    pub fn geometry(&self) -> Geometry {
        self.arcs.cube.geometry
    }

    fn name(&self, block: u64) -> String {
        format!("{}-{}-{block:x}", self.key, block.count_ones())
    }

    pub fn put(&self, block: u64, frames: &[&[u8]]) -> Step {
        self.run.store().put(&self.name(block), frames)
    }

    pub fn open(&self, block: u64) -> Step<Stored> {
        Stored::new(self.run.store().open(&self.name(block), self.sizing.window)?)
    }

    /// Starts reading what `block` will need, so that the disk works while the processor does.
    pub fn prefetch_for(&self, block: u64) {
        if self.sizing.packs {
            bits_of(block).for_each(|bit| self.run.store().prefetch(&self.name(block ^ 1 << bit)));
        }
    }

    /// Blocks between two checkpoints, for the whole job.
    pub fn wave(&self) -> Step<usize> {
        Ok(self.run.agree(self.sizing.wave)? * self.run.ranks())
    }

    fn save(&self, layer: u32, next: u64) -> Step {
        self.run.save(self.key, &Checkpoint { cube: self.arcs.cube.clone(), layer, next })
    }

    /// Computes the layers below `end`. Unless `keep_all`, only the last one is kept.
    pub fn compute(&self, end: u32, keep_all: bool, meter: &Meter) -> Step {
        let (run, geometry, (first_layer, first_block)) =
            (self.run, self.geometry(), self.resume_at);
        let skipped =
            geometry.blocks_from((1 << first_layer) - 1).take_while(|&block| block < first_block);
        meter.add(run, first_layer, geometry.blocks_below(first_layer) + skipped.count() as u64);
        let mut workers =
            (0..self.sizing.workers).map(|_| block::new(self)).collect::<Step<Vec<_>>>()?;
        let wave_len = self.wave()?;
        for layer in first_layer..end {
            meter.add(run, layer, 0);
            let start = (1 << layer) - 1;
            let first = if layer == first_layer { first_block } else { start };
            // Every order passes through each layer, so the least bound in a whole layer is proven.
            let least = AtomicI64::new(if first == start { INFINITY } else { NO_BOUND });
            let mut blocks = geometry.blocks_from(first).peekable();
            while blocks.peek().is_some() {
                let wave: Vec<u64> = blocks.by_ref().take(wave_len).collect();
                self.compute_wave(&wave, &mut workers, &least)?;
                meter.add(run, layer, wave.len() as u64);
                match blocks.peek() {
                    Some(&next) => self.save(layer, next)?,
                    None => self.save(layer + 1, 2 * start + 1)?,
                }
                let mut spent = wave.iter().flat_map(|&block| geometry.last_read_by(block));
                if !keep_all {
                    run.alone(|| {
                        spent.try_for_each(|block| run.store().remove(&self.name(block)))
                    })?;
                }
            }
            // A cube over some of the items holds only some of the orders.
            if self.arcs.cube.items.len() == self.arcs.problem.items() {
                run.prove(run.gather(least.into_inner())?.into_iter().min().unwrap_or(NO_BOUND));
            }
        }
        Ok(())
    }

    fn compute_wave(
        &self,
        wave: &[u64],
        workers: &mut [Box<dyn Block + '_>],
        least: &AtomicI64,
    ) -> Step {
        let ahead = workers.len() * self.run.ranks();
        self.run.share(wave.len(), workers, |worker, task| {
            if self.run.store().contains(&self.name(wave[task])) {
                least.store(NO_BOUND, Relaxed);
                return Ok(());
            }
            wave.get(task + ahead).inspect(|&&later| self.prefetch_for(later));
            least.fetch_min(worker.fill(wave[task])?, Relaxed);
            worker.publish()
        })
    }
}
