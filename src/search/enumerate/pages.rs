//! A long array of costs in the store: written once in order, then read anywhere through a cache.

use crate::error::Step;
use crate::model::Cost;
use crate::run::Run;
use crate::store::{Buffer, TempShard};

/// The costs in a page, which is a frame, and the pages in a shard.
const PAGE: usize = 2 << 10;
const SHARD_PAGES: usize = 32;

pub(crate) struct PageWriter<'a> {
    run: &'a Run,
    shards: Vec<TempShard>,
    buffer: Buffer<Cost>,
    len: usize,
}

impl<'a> PageWriter<'a> {
    pub fn new(run: &'a Run) -> Step<Self> {
        let buffer = Buffer::new(run.budget(), PAGE * SHARD_PAGES, "distances")?;
        run.store().cache_up_to(run.budget().available() / 4);
        Ok(Self { run, shards: Vec::new(), buffer, len: 0 })
    }

    pub fn written(&self) -> usize {
        self.len
    }

    pub fn append(&mut self, costs: &[Cost]) -> Step {
        for &cost in costs {
            self.buffer[self.len % (PAGE * SHARD_PAGES)] = cost;
            self.len += 1;
            if self.len.is_multiple_of(PAGE * SHARD_PAGES) {
                self.flush(SHARD_PAGES)?;
            }
        }
        Ok(())
    }

    fn flush(&mut self, pages: usize) -> Step {
        let frames: Vec<_> =
            self.buffer.chunks(PAGE).take(pages).map(bytemuck::cast_slice).collect();
        self.shards.push(self.run.store().put_temp(&frames)?);
        Ok(())
    }

    pub fn finish(mut self) -> Step<Pages<'a>> {
        self.flush((self.len % (PAGE * SHARD_PAGES)).div_ceil(PAGE))?;
        let Self { run, shards, len, .. } = self;
        let room = run.sized(run.budget().available() / 4, 0);
        let slots = (room / size_of::<[Cost; PAGE]>()).min(len.div_ceil(PAGE)).max(2);
        let cache = Buffer::new(run.budget(), slots * PAGE, "distances")?;
        Ok(Pages { run, shards, cache, cached: vec![None; slots] })
    }
}

pub(crate) struct Pages<'a> {
    run: &'a Run,
    shards: Vec<TempShard>,
    cache: Buffer<Cost>,
    /// The page in each slot of the cache.
    cached: Vec<Option<usize>>,
}

impl Pages<'_> {
    pub fn get(&mut self, index: usize) -> Step<Cost> {
        let page = index / PAGE;
        let slot = page % self.cached.len();
        let costs = &mut self.cache[slot * PAGE..][..PAGE];
        if self.cached[slot] != Some(page) {
            let shard = &self.shards[page / SHARD_PAGES];
            let mut reader = self.run.store().read(shard, size_of_val(costs))?;
            costs.copy_from_slice(bytemuck::cast_slice(reader.frame(page % SHARD_PAGES)?));
            self.cached[slot] = Some(page);
        }
        Ok(costs[index % PAGE])
    }
}
