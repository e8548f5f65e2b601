//! A merge of sorted runs, in waves of tasks that each take a range of keys.

use serde::{Deserialize, Serialize};

use super::sizing::Sizing;
use super::waves::{Waves, run_wave};
use crate::error::Step;
use crate::model::{Cost, INFINITY, Layout};
use crate::numeric::Points;
use crate::run::Run;
use crate::store::Lease;
use crate::store::runs::{Cursor, Decoder, Frames, Merge, Shard, Sizes, SortedRun, Writer};

/// The words that a task reads for each byte of a shard: it fills several, and ends in seconds.
const TASK_WORDS_PER_SHARD_BYTE: u64 = 12;
const LEAST_TASK_WORDS: u64 = 1 << 23;
/// Up to this many pairs of a new and a closed state of one key are compared one by one.
const FEW_PAIRS: usize = 1 << 10;
/// The cursors of a smaller merge are left to the allocator's slack.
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

impl Merging {
    pub fn new(runs: Vec<SortedRun>, tier: Option<usize>) -> Self {
        let (next, merged, deferred) = Default::default();
        Self { runs, next, merged, deferred, least_deferred: None, tier }
    }

    /// Merges as many keys as one wave takes, and says whether that was all. What it has read to
    /// the end becomes garbage.
    pub fn advance(&mut self, waves: &mut Waves<'_>, sieve: Option<Sieve<'_>>) -> Step<bool> {
        let (name, run, layout) = (waves.next_wave(), waves.run, waves.layout());
        self.next.resize(layout.key, 0);
        let runs = &self.runs;
        let cursors = runs.len() + sieve.map_or(0, |sieve| sieve.closed.len());
        let sizing = waves.sizing.for_merging(cursors);
        let keys = self.splitters(run, sizing)?;
        let tasks = keys.len().min(sizing.wave_tasks);
        // Rounded, so that the writers of one wave fit the workspaces of the last.
        let sizes =
            waves.sizes_for(runs.iter().map(SortedRun::len).sum::<u64>().next_power_of_two());
        let made = run_wave(run, tasks, sizing.workers, |task| {
            let mut merge = Merge::new(run, sizes, waves.reducer, runs.len())?;
            merge.open(runs, &keys[task], keys.get(task + 1).map(Vec::as_slice))?;
            let mut writer = Writer::new(run, sizes)?;
            writer.start(format!("{name}-{task}"));
            let Some(sieve) = sieve else {
                while let rows @ [_, ..] = merge.next_batch()? {
                    writer.push(rows)?;
                }
                return Ok((writer.finish()?, SortedRun::default(), INFINITY));
            };
            let mut sifting = Sifting::new(run, sizes, sieve.closed, &keys[task])?;
            let mut deferrer = Writer::new(run, sizes)?;
            deferrer.start(format!("{name}-{task}-deferred"));
            let mut least = INFINITY;
            while let rows @ [_, ..] = merge.next_batch()? {
                least = least.min(sifting.sift(rows, sieve, &mut writer, &mut deferrer)?);
            }
            Ok((writer.finish()?, deferrer.finish()?, least))
        })?;
        // The cursors lay in the heap, and would stay resident beside the next wave's buffers.
        let cursor_bytes = runs.len() * sizes.cursor_bytes();
        if cursor_bytes >= LEAST_TRIMMED_BYTES {
            run.budget().note_freed_heap(sizing.workers.min(tasks) * cursor_bytes);
        }
        for (merged, deferred, least) in made {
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
    fn splitters(&self, run: &Run, sizing: Sizing) -> Step<Vec<Vec<u64>>> {
        let layout = sizing.sizes.layout;
        let words =
            LEAST_TASK_WORDS.max(TASK_WORDS_PER_SHARD_BYTE * sizing.sizes.shard_bytes as u64);
        let total = self.runs.iter().map(SortedRun::len).sum();
        let task_len = sizing.task_len(total, words / layout.stride() as u64);
        // A task decodes a frame of each run before it starts, so a shorter one mostly repeats work.
        let task_len = task_len.max((self.runs.len() * sizing.sizes.frame_rows) as u64);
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
    run: &'a Run,
    layout: Layout,
    closed: Vec<Cursor<'a>>,
    decoder: Decoder,
    /// The closed states of one key.
    rivals: Vec<u64>,
    lease: Lease,
    _cursors: Lease,
}

impl<'a> Sifting<'a> {
    /// For the keys from `first` on.
    fn new(run: &'a Run, sizes: Sizes, closed: &[&'a SortedRun], first: &[u64]) -> Step<Self> {
        let bytes = closed.len() * sizes.cursor_heap_bytes() + sizes.decoder_bytes();
        let _cursors = run.budget().reserve(bytes, "merging the open list")?;
        let mut decoder = Decoder::default();
        let open =
            |&closed| Cursor::at_key(Frames::new(run.store(), sizes, closed), first, &mut decoder);
        let closed = closed.iter().map(open).collect::<Step<_>>()?;
        let lease = run.budget().empty_lease();
        Ok(Self { run, layout: sizes.layout, closed, decoder, rivals: Vec::new(), lease, _cursors })
    }

    /// Gives the least bound that it has deferred.
    fn sift(
        &mut self,
        rows: &[u64],
        sieve: Sieve<'_>,
        due: &mut Writer<'_>,
        deferred: &mut Writer<'_>,
    ) -> Step<Cost> {
        let (layout, stride, mut least) = (self.layout, self.layout.stride(), INFINITY);
        let mut file = |row: &[u64]| match layout.bound_of(row) {
            bound if bound >= sieve.cutoff => Ok(()),
            bound if bound < sieve.ceiling => due.push(row),
            bound => {
                least = least.min(bound);
                deferred.push(row)
            }
        };
        let mut rest = rows;
        while !rest.is_empty() {
            let len =
                rest.chunks_exact(stride).take_while(|row| layout.same_key(row, rest)).count();
            let group;
            (group, rest) = rest.split_at(len * stride);
            self.read_rivals(group)?;
            if len * (self.rivals.len() / stride) > self.run.sized(FEW_PAIRS, 1) {
                for start in self.undominated(group)? {
                    file(&group[start as usize..][..stride])?;
                }
                continue;
            }
            for row in group.chunks_exact(stride) {
                if !self.rivals.chunks_exact(stride).any(|rival| layout.dominates(rival, row)) {
                    file(row)?;
                }
            }
        }
        Ok(least)
    }

    /// Reads the closed states that have the key of `row`.
    #[inline]
    fn read_rivals(&mut self, row: &[u64]) -> Step {
        let Self { closed, decoder, rivals, lease, .. } = self;
        rivals.clear();
        for cursor in closed {
            cursor.seek(row, decoder)?;
            cursor.take_through(row, decoder, |rows| extend_leased(rivals, rows, lease))?;
        }
        Ok(())
    }

    /// Where the states of `group` start that no rival dominates, in ascending order.
    fn undominated(&mut self, group: &[u64]) -> Step<Vec<u64>> {
        let (layout, first) = (self.layout, self.rivals.len() as u64);
        extend_leased(&mut self.rivals, group, &mut self.lease)?;
        let mut starts = Vec::from_iter((0..self.rivals.len() as u64).step_by(layout.stride()));
        let mut candidates = starts.split_off(first as usize / layout.stride());
        let mut points = Points {
            values: bytemuck::cast_slice(&self.rivals[layout.key..]),
            dimensions: 1 + layout.resources,
            on_drop: &mut |_, _| {},
            should_stop: &|| self.run.check().is_err(),
        };
        let kept = points.undominated(&mut candidates, &mut starts);
        self.run.check()?;
        candidates.truncate(kept);
        candidates.iter_mut().for_each(|start| *start -= first);
        candidates.sort_unstable();
        Ok(candidates)
    }
}

/// The lease covers the list twice, which leaves room for the places of its rows.
#[inline]
fn extend_leased(list: &mut Vec<u64>, rows: &[u64], lease: &mut Lease) -> Step {
    let bytes = 2 * (size_of_val(&list[..]) + size_of_val(rows));
    if bytes > lease.bytes() {
        lease.resize(bytes, "the states of one key")?;
    }
    list.extend_from_slice(rows);
    Ok(())
}
