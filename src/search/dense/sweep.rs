//! One side's layers, computed in waves of blocks with a checkpoint for each.
//!
//! The workers never wait for the disk to have a block. While they compute one wave, the wave
//! before is made durable and the blocks that the one before that was the last to read are deleted.

use std::sync::Mutex;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use super::block::Block;
use super::cube::{Cube, CubeArcs};
use super::geometry::{Geometry, ReadOrder};
use super::shards::{Backlog, Shards, overlap};
use super::sizing::Sizing;
use crate::error::Step;
use crate::model::{INFINITY, NO_BOUND, OrderingProblem, Side};
use crate::run::Run;
use crate::store::{Draft, lock, unique_token};

/// How many blocks ahead of its own a worker asks the disk for.
const READ_AHEAD: usize = 4;

/// Counts blocks for the progress display.
pub(super) struct BlockCount {
    done: AtomicU64,
    total: u64,
    layers: u32,
}

impl BlockCount {
    pub fn new(total: u64, layers: u32) -> Self {
        Self { done: AtomicU64::new(0), total, layers }
    }

    pub fn add(&self, run: &Run, layer: u32, blocks: u64) {
        let done = self.done.fetch_add(blocks, Relaxed) + blocks;
        let fraction = (done as f64 / self.total as f64).min(1.0);
        run.report("sweep", Some((layer as usize, self.layers as usize)), Some(fraction));
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Checkpoint {
    cube: Cube,
    /// Drawn when the sweep starts, and part of its shards' names, so that no other sweep's can
    /// pass for them. A sweep of format 1 has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    token: Option<String>,
    /// The first block that may be missing, in the order by layer and then by number.
    layer: u32,
    next: u64,
}

pub(super) struct Sweep<'a> {
    pub run: &'a Run,
    pub arcs: CubeArcs<'a>,
    pub shards: Shards<'a>,
    /// Names its checkpoint, and starts the names of its shards.
    key: &'static str,
    /// Where this process found it.
    start: Checkpoint,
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
        let arcs = CubeArcs::new(problem, side, cube.clone(), run.settings().bounds)?;
        let start = match run.load::<Checkpoint>(key)? {
            Some(stored) => stored,
            None => {
                let token = run.agree(unique_token())?;
                let fresh = Checkpoint { cube, token: Some(token), layer: 0, next: 0 };
                run.forget(key)?;
                run.save(key, &fresh)?;
                fresh
            }
        };
        let prefix = start.token.as_ref().map_or(key.to_owned(), |token| format!("{key}-{token}"));
        let shards = Shards::new(run, prefix, arcs.cube.geometry, sizing);
        Ok(Self { run, arcs, shards, key, start })
    }

    pub fn geometry(&self) -> Geometry {
        self.arcs.cube.geometry
    }

    pub fn block(&self, is_whole: bool) -> Step<Block<'_>> {
        Block::new(&self.arcs, &self.shards, is_whole)
    }

    /// Blocks between two checkpoints, for the whole job.
    pub fn wave_len(&self) -> Step<usize> {
        Ok(self.run.agree(self.shards.sizing.wave)? * self.run.ranks())
    }

    /// How far ahead of a task lies the one that it reads for. The same rank will have it.
    pub fn read_ahead(&self) -> Step<usize> {
        Ok(READ_AHEAD * self.run.agree(self.shards.sizing.workers)? * self.run.ranks())
    }

    fn save(&self, layer: u32, next: u64) -> Step {
        self.run.save(self.key, &Checkpoint { layer, next, ..self.start.clone() })
    }

    /// Computes the layers below `end`. Unless `keep_all`, only the last one is kept.
    pub fn compute(&self, end: u32, keep_all: bool, count: &BlockCount) -> Step {
        let (run, geometry, start) = (self.run, self.geometry(), &self.start);
        let skipped =
            geometry.blocks_from((1 << start.layer) - 1).take_while(|&block| block < start.next);
        count.add(run, start.layer, geometry.blocks_below(start.layer) + skipped.count() as u64);
        let workers = (0..self.shards.sizing.workers).map(|_| self.block(true));
        let mut workers = workers.collect::<Step<Vec<_>>>()?;
        for layer in start.layer..end {
            count.add(run, layer, 0);
            let lowest = (1 << layer) - 1;
            let first = if layer == start.layer { start.next } else { lowest };
            // Every order passes through each layer, so the least bound in a whole layer is proven.
            let least = AtomicI64::new(if first == lowest { INFINITY } else { NO_BOUND });
            let mut backlog = Backlog::default();
            let computed =
                self.compute_layer(first, keep_all, &mut workers, &least, count, &mut backlog);
            // What was written before a stop is kept too.
            let published = self.shards.work_off_now(backlog);
            let spent = computed?;
            published?;
            self.save(layer + 1, 2 * lowest + 1)?;
            self.shards.work_off_now(Backlog::of_spent(spent))?;
            if !keep_all && layer > 0 {
                self.shards.remove_layer(layer - 1)?;
            }
            // A cube over some of the items holds only some of the orders.
            if self.arcs.cube.items.len() == self.arcs.problem.items() {
                run.prove(run.gather(least.into_inner())?.into_iter().min().unwrap_or(NO_BOUND));
            }
        }
        self.shards.unmap();
        Ok(())
    }

    /// Computes a layer from the block `first` on, and leaves its last wave in `backlog`. Gives the
    /// blocks that may go once that wave is in a checkpoint.
    fn compute_layer(
        &self,
        first: u64,
        keep_all: bool,
        workers: &mut [Block<'_>],
        least: &AtomicI64,
        count: &BlockCount,
        backlog: &mut Backlog,
    ) -> Step<Vec<u64>> {
        let (run, geometry, layer) = (self.run, self.geometry(), first.count_ones());
        let (wave_len, ahead) = (self.wave_len()?, self.read_ahead()?);
        let (mut next, mut unsaved) = (Some(first), Vec::new());
        while let Some(start) = next {
            let blocks = Vec::from_iter(geometry.blocks_from(start).take(wave_len + ahead));
            let wave = &blocks[..blocks.len().min(wave_len)];
            let (earlier, drafts) = (std::mem::take(backlog), Mutex::new(Vec::new()));
            let compute = || {
                run.share(wave.len(), workers, |worker, task| {
                    blocks.get(task + ahead).inspect(|&&later| self.shards.prefetch_for(later));
                    let draft = self.compute_block(wave[task], worker, least)?;
                    lock(&drafts).extend(draft);
                    Ok(())
                })
            };
            let computed = overlap(run, vec![(&self.shards, earlier)], compute);
            backlog.drafts = std::mem::take(&mut lock(&drafts));
            computed?;
            count.add(run, layer, wave.len() as u64);
            next = blocks.get(wave.len()).copied();
            let spent = wave.iter().filter(|_| !keep_all);
            let spent = spent.flat_map(|&block| geometry.last_read_by(ReadOrder::Ascending, block));
            if run.store().work_dir().is_none() {
                backlog.spent.extend(spent);
            } else {
                if start != first {
                    self.save(layer, start)?;
                }
                backlog.spent = std::mem::replace(&mut unsaved, spent.collect());
            }
        }
        Ok(unsaved)
    }

    fn compute_block(
        &self,
        block: u64,
        worker: &mut Block<'_>,
        least: &AtomicI64,
    ) -> Step<Option<Draft>> {
        if self.shards.contains(block) {
            least.store(NO_BOUND, Relaxed);
            return Ok(None);
        }
        least.fetch_min(worker.fill(block, ReadOrder::Ascending)?, Relaxed);
        worker.with_frames(|frames| self.shards.write(block, frames))
    }
}
