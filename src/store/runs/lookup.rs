//! Finding single keys in sorted runs.

use std::sync::Arc;

use hashbrown::HashMap;

use super::run::frame_for;
use super::{Decoder, Sizes, SortedRun};
use crate::error::Step;
use crate::store::{Host, Lease};

/// What the maps spend on one cached directory or frame.
const SLOT_BYTES: usize = 160;

pub(crate) struct Lookup<'a> {
    host: &'a dyn Host,
    sizes: Sizes,
    runs: Vec<&'a SortedRun>,
    decoder: Decoder,
    directories: Cache,
    frames: Cache,
    /// The run and the frame of the last look, and the word at which it ended.
    recent: Option<(usize, Arc<Vec<u64>>, usize)>,
    _lease: Lease,
}

impl<'a> Lookup<'a> {
    /// Looks through a cache of about `cache_bytes`, or of two frames if that is more.
    pub fn new(
        host: &'a dyn Host,
        sizes: Sizes,
        runs: Vec<&'a SortedRun>,
        cache_bytes: usize,
    ) -> Step<Self> {
        let cache_bytes = cache_bytes.max(sizes.cursor_heap_bytes());
        let bytes = cache_bytes + sizes.decoder_bytes() + sizes.cursor_heap_bytes();
        Ok(Self {
            host,
            sizes,
            runs,
            decoder: Decoder::default(),
            directories: Cache::new(cache_bytes / 4),
            frames: Cache::new(cache_bytes / 4 * 3),
            recent: None,
            _lease: host.budget().reserve(bytes, "looking up labels")?,
        })
    }

    /// Shows `visit` each row of the run with this number that has `key`.
    #[inline]
    pub fn find(&mut self, run: usize, key: &[u64], mut visit: impl FnMut(&[u64])) -> Step {
        let layout = self.sizes.layout;
        let (stride, order) = (layout.stride(), |row: &[u64]| layout.compare_keys(row, key));
        // Keys are often asked for in order, up or down.
        if let Some((_, rows, at)) = self.recent.as_mut().filter(|recent| recent.0 == run) {
            let mut near = [at.wrapping_sub(stride), *at + stride].into_iter();
            let is_hit = |&at: &usize| at < rows.len() && layout.same_key(&rows[at..], key);
            if let Some(hit) = near.find(is_hit).filter(|_| layout.stride() == layout.key + 1) {
                *at = hit;
                visit(&rows[hit..hit + stride]);
                return Ok(());
            }
            if order(rows).is_lt() && order(&rows[rows.len() - stride..]).is_gt() {
                *at = layout.partition_point(rows, |row| order(row).is_lt()) * stride;
                rows[*at..]
                    .chunks_exact(stride)
                    .take_while(|row| order(row).is_eq())
                    .for_each(visit);
                return Ok(());
            }
        }
        self.find_anywhere(run, key, &mut visit)
    }

    fn find_anywhere(&mut self, run: usize, key: &[u64], visit: &mut dyn FnMut(&[u64])) -> Step {
        let Self { sizes, decoder, .. } = self;
        let (layout, store) = (sizes.layout, self.host.store());
        let (stride, order) = (layout.stride(), |row: &[u64]| layout.compare_keys(row, key));
        let Some(sorted) = self.runs.get(run) else { return Ok(()) };
        let shards = sorted.shards.iter().enumerate().skip(sorted.shard_for(layout, key));
        for (index, shard) in shards.take_while(|(_, shard)| order(&shard.first).is_le()) {
            let marks =
                self.directories.get([run, index, 0], || Ok(shard.open(store, *sizes)?.1))?;
            let frames = marks.chunks_exact(layout.key + 1).enumerate();
            let frames = frames.skip(frame_for(layout, &marks, key));
            for (frame, mark) in frames.take_while(|(_, mark)| order(mark).is_le()) {
                let rows = self.frames.get([run, index, frame], || {
                    let (mut reader, mut rows) = (shard.open(store, *sizes)?.0, Vec::new());
                    let len = mark[layout.key] as usize;
                    decoder.decode(layout, shard, reader.frame(frame)?, len, &mut rows)?;
                    Ok(rows)
                })?;
                let at = layout.partition_point(&rows, |row| order(row).is_lt()) * stride;
                let found = rows[at..].chunks_exact(stride).take_while(|row| order(row).is_eq());
                found.for_each(&mut *visit);
                self.recent = Some((run, rows, at));
            }
        }
        Ok(())
    }
}

/// Arrays by run, shard and frame. When it is full, the half that was used longest ago goes.
struct Cache {
    limit: usize,
    bytes: usize,
    clock: u64,
    held: HashMap<[usize; 3], (u64, Arc<Vec<u64>>)>,
}

impl Cache {
    fn new(limit: usize) -> Self {
        Self { limit, bytes: 0, clock: 0, held: HashMap::new() }
    }

    fn cost(array: &[u64]) -> usize {
        size_of_val(array) + SLOT_BYTES
    }

    fn get(
        &mut self,
        place: [usize; 3],
        load: impl FnOnce() -> Step<Vec<u64>>,
    ) -> Step<Arc<Vec<u64>>> {
        self.clock += 1;
        if let Some((used, array)) = self.held.get_mut(&place) {
            *used = self.clock;
            return Ok(array.clone());
        }
        let array = Arc::new(load()?);
        while !self.held.is_empty() && self.bytes + Self::cost(&array) > self.limit {
            self.evict();
        }
        self.bytes += Self::cost(&array);
        self.held.insert(place, (self.clock, array.clone()));
        Ok(array)
    }

    fn evict(&mut self) {
        let mut uses: Vec<u64> = self.held.values().map(|&(used, _)| used).collect();
        let median = *uses.select_nth_unstable((self.held.len() - 1) / 2).1;
        self.held.retain(|_, (used, _)| *used > median);
        self.bytes = self.held.values().map(|(_, array)| Self::cost(array)).sum();
    }
}
