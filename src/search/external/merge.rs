//! A merge of sorted runs, in waves of tasks that each take a range of keys.

use serde::{Deserialize, Serialize};

use super::waves::{Waves, collect};
use crate::error::Step;
use crate::model::{Cost, INFINITY, Layout};
use crate::store::runs::{Cursor, Decoder, Frames, Merge, Shard, SortedRun, Writer};
use crate::store::trim_heap;

/// The words that a task reads for each byte of a shard: it fills several, and ends in seconds.
const TASK_WORDS_PER_SHARD_BYTE: u64 = 12;
const LEAST_TASK_WORDS: u64 = 1 << 23;
const LEAST_TRIMMED_BYTES: usize = 512 << 10;

/// What the open list asks of a merge beyond its reducer.
#[derive(Clone, Copy)]
pub(crate) struct Sieve<'a> {
    /// A state goes if one of these dominates it.
    pub closed: &'a [&'a SortedRun],
    /// It goes too if its bound reaches this.
    pub cutoff: Cost,
    /// Otherwise it is deferred if its bound reaches this.
    pub ceiling: Cost,
}

/// A merge under way.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Merging {
    pub runs: Vec<SortedRun>,
    /// The keys below this one are done. It may lack high words that are zero.
    next: Vec<u64>,
    pub merged: SortedRun,
    #[serde(default)]
    pub deferred: SortedRun,
    #[serde(default)]
    pub least_deferred: Option<Cost>,
    /// Where the result belongs among the runs of its set, or `None` if it is to leave the set.
    pub tier: Option<usize>,
}

/// Aligned so that no two threads write to one cache line.
#[repr(align(128))]
struct Worker<'a> {
    merge: Merge<'a>,
    writer: Writer<'a>,
    deferrer: Option<Writer<'a>>,
    made: Vec<(usize, (SortedRun, SortedRun, Cost))>,
}

impl Merging {
    pub fn new(runs: Vec<SortedRun>, tier: Option<usize>) -> Self {
        let (next, merged, deferred) = Default::default();
        Self { runs, next, merged, deferred, least_deferred: None, tier }
    }

    /// Merges as many keys as one wave takes, and says whether that was all. What it has read to
    /// the end becomes garbage.
    pub fn advance(&mut self, waves: &mut Waves<'_>, sieve: Option<Sieve<'_>>) -> Step<bool> {
        let (name, run, sizing, layout) =
            (waves.next_wave(), waves.run, waves.sizing, waves.layout());
        self.next.resize(layout.key, 0);
        let (runs, keys) = (&self.runs, self.splitters(waves)?);
        let (tasks, sizes) = (
            keys.len().min(sizing.wave_tasks),
            waves.sizes_for(runs.iter().map(SortedRun::len).sum()),
        );
        let worker = |_| {
            Ok(Worker {
                merge: Merge::new(run, sizes, waves.reducer, runs.len())?,
                writer: Writer::new(run, sizes)?,
                deferrer: sieve.map(|_| Writer::new(run, sizes)).transpose()?,
                made: Vec::new(),
            })
        };
        let mut workers = (0..sizing.workers.min(tasks)).map(worker).collect::<Step<Vec<_>>>()?;
        run.share(tasks, &mut workers, |Worker { merge, writer, deferrer, made }, task| {
            merge.open(runs, &keys[task], keys.get(task + 1).map(Vec::as_slice))?;
            writer.start(format!("{name}-{task}"));
            let (mut deferred, mut least) = (SortedRun::default(), INFINITY);
            if let Some((sieve, deferrer)) = sieve.zip(deferrer.as_mut()) {
                let bytes = sieve.closed.len() * sizes.cursor_heap_bytes() + sizes.decoder_bytes();
                let _lease = run.budget().reserve(bytes, "merging the open list")?;
                let mut decoder = Decoder::default();
                let open = |&closed| {
                    Cursor::at_key(
                        Frames::new(run.store(), sizes, closed),
                        &keys[task],
                        &mut decoder,
                    )
                };
                let closed = sieve.closed.iter().map(open).collect::<Step<_>>()?;
                let mut sifting = Sifting { layout, closed, decoder, rivals: Vec::new() };
                deferrer.start(format!("{name}-{task}-deferred"));
                while let rows @ [_, ..] = merge.next_batch()? {
                    least = least.min(sifting.sift(rows, sieve, writer, deferrer)?);
                }
                deferred = deferrer.finish()?;
            } else {
                while let rows @ [_, ..] = merge.next_batch()? {
                    writer.push(rows)?;
                }
            }
            made.push((task, (writer.finish()?, deferred, least)));
            Ok(())
        })?;
        let made = workers.into_iter().flat_map(|worker| worker.made).collect();
        // The cursors lay in the heap, and would stay resident beside the next wave's buffers.
        if runs.len() * sizes.cursor_bytes() >= LEAST_TRIMMED_BYTES {
            trim_heap();
        }
        for (merged, deferred, least) in collect(run, made)? {
            self.merged.shards.extend(merged.shards);
            self.deferred.shards.extend(deferred.shards);
            self.least_deferred = Some(least.min(self.least_deferred.unwrap_or(INFINITY)));
        }
        let next = keys.get(tasks);
        for sorted in &mut self.runs {
            let spent = next.map_or(sorted.shards.len(), |next| sorted.shard_for(layout, next));
            waves.discard(sorted.shards.drain(..spent).collect::<Vec<Shard>>());
        }
        self.next = next.cloned().unwrap_or_default();
        Ok(next.is_none())
    }

    /// Keys from `next` on that cut the runs into even tasks, by the frames' first keys alone. If
    /// there are more of them than a wave has tasks, the last starts the next wave.
    fn splitters(&self, waves: &Waves<'_>) -> Step<Vec<Vec<u64>>> {
        let (run, sizing, layout) = (waves.run, waves.sizing, waves.layout());
        let words =
            LEAST_TASK_WORDS.max(TASK_WORDS_PER_SHARD_BYTE * sizing.sizes.shard_bytes as u64);
        let total = self.runs.iter().map(SortedRun::len).sum();
        let task_len = sizing.task_len(total, words / layout.stride() as u64);
        let (mut keys, mut passed) = (vec![self.next.clone()], 0);
        if total <= task_len {
            return Ok(keys);
        }
        let bytes = self.runs.len() * sizing.sizes.cursor_heap_bytes();
        let _lease = run.budget().reserve(bytes, "merging a layer")?;
        // Each run's next frame, by its first key with the most significant word first.
        let (mut positions, mut heads) = (Vec::new(), std::collections::BinaryHeap::new());
        let head = |frames: &mut Frames<'_>, index: usize| {
            let flipped = |key: &[u64]| key.iter().rev().copied().collect::<Vec<_>>();
            Step::Ok(
                frames.mark()?.map(|(key, rows)| std::cmp::Reverse((flipped(key), index, rows))),
            )
        };
        for sorted in &self.runs {
            let mut frames = Frames::new(run.store(), sizing.sizes, sorted);
            frames.skip_below(&self.next)?;
            heads.extend(head(&mut frames, positions.len())?);
            positions.push(frames);
        }
        while keys.len() <= sizing.wave_tasks
            && let Some(std::cmp::Reverse((mut key, index, rows))) = heads.pop()
        {
            key.reverse();
            if passed >= task_len * keys.len() as u64
                && layout.compare_keys(&key, &keys[keys.len() - 1]).is_gt()
            {
                keys.push(key);
            }
            passed += rows;
            positions[index].advance()?;
            heads.extend(head(&mut positions[index], index)?);
        }
        Ok(keys)
    }
}

/// Delayed duplicate detection: the closed runs are read in step with the merge.
struct Sifting<'a> {
    layout: Layout,
    closed: Vec<Cursor<'a>>,
    decoder: Decoder,
    /// The closed states of one key.
    rivals: Vec<u64>,
}

impl Sifting<'_> {
    /// Gives the least bound that it has deferred.
    fn sift(
        &mut self,
        rows: &[u64],
        sieve: Sieve<'_>,
        due: &mut Writer<'_>,
        deferred: &mut Writer<'_>,
    ) -> Step<Cost> {
        let Self { layout, closed, decoder, rivals } = self;
        let (mut least, mut last): (_, Option<&[u64]>) = (INFINITY, None);
        let is_useful = |row: &&[u64]| layout.bound_of(row) < sieve.cutoff;
        for row in rows.chunks_exact(layout.stride()).filter(is_useful) {
            if last.replace(row).is_none_or(|last| !layout.same_key(last, row)) {
                rivals.clear();
                for cursor in closed.iter_mut() {
                    cursor.seek(row, decoder)?;
                    cursor.take_through(row, decoder, |rows| {
                        rivals.extend_from_slice(rows);
                        Ok(())
                    })?;
                }
            }
            if rivals.chunks_exact(layout.stride()).any(|rival| layout.dominates(rival, row)) {
                continue;
            }
            if layout.bound_of(row) < sieve.ceiling {
                due.push(row)?;
            } else {
                least = least.min(layout.bound_of(row));
                deferred.push(row)?;
            }
        }
        Ok(least)
    }
}
