//! The second half of building a layer: sorted runs become one, with the least label of each key.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::frame::{DECODER_BYTES, Decoder, Entry};
use super::sequence::{CURSOR_HEAP_BYTES, Cursor, Frames, Key, Part, Sequence};
use super::sweep::Wave;
use super::writer::Writer;
use crate::error::Step;
use crate::model::Bits;
use crate::store::{Lease, Store};

/// The words of keys that a task reads, which keeps a wave to seconds.
const TASK_WORDS: u64 = 1 << 23;

/// Aligned so that no two threads write to one cache line.
#[repr(align(128))]
struct Worker<'a, const W: usize> {
    writer: Writer<'a, W>,
    decoder: Decoder,
    merged: Vec<(usize, Sequence)>,
    _lease: Lease,
}

impl<const W: usize> Worker<'_, W> {
    fn merge(
        &mut self,
        store: &Store,
        runs: &[Sequence],
        start: Bits<W>,
        end: Option<Bits<W>>,
    ) -> Step<Sequence> {
        let in_range = |entry: &Entry<W>| end.is_none_or(|end| entry.key() < end);
        let (mut cursors, mut heads) = (Vec::new(), BinaryHeap::new());
        for run in runs {
            let mut cursor = Cursor::at_key(store, run, start, &mut self.decoder)?;
            if let Some(head) = cursor.next(&mut self.decoder)?.filter(in_range) {
                heads.push(Reverse((head.key(), cursors.len())));
                cursors.push((cursor, head.value));
            }
        }
        let mut pending: Option<Entry<W>> = None;
        while let Some(mut top) = heads.peek_mut() {
            let Reverse((key, index)) = *top;
            let (cursor, label) = &mut cursors[index];
            match &mut pending {
                Some(same) if same.key() == key => same.value = (*label).min(same.value),
                other => {
                    if let Some(finished) = other.replace(Entry { key, value: *label }) {
                        self.writer.push(finished)?;
                    }
                }
            }
            match cursor.next(&mut self.decoder)?.filter(in_range) {
                Some(next) => (top.0.0, *label) = (next.key, next.value),
                None => drop(PeekMut::pop(top)),
            }
        }
        pending.into_iter().try_for_each(|last| self.writer.push(last))?;
        self.writer.finish()
    }
}

/// Keys from `start` on that cut the runs into even tasks, by the frames' first keys alone. If there
/// are more of them than a wave has tasks, the last starts the next wave.
fn splitters<const W: usize>(
    wave: &Wave<'_>,
    runs: &[Sequence],
    start: Bits<W>,
) -> Step<Vec<Bits<W>>> {
    let Wave { run, sizing, .. } = *wave;
    let _lease = run.budget().reserve(runs.len() * CURSOR_HEAP_BYTES, "merging a layer")?;
    let task_len = sizing.task_len(runs.iter().map(Sequence::len).sum(), TASK_WORDS / W as u64);
    let around = |sequence| Frames::around(run.store(), sequence, start);
    let mut positions = runs.iter().map(around).collect::<Step<Vec<_>>>()?;
    let (mut keys, mut passed) = (vec![start], 0);
    while keys.len() <= sizing.wave_tasks {
        let marked = positions.iter_mut().filter_map(|frames| Some((frames.mark()?, frames)));
        let Some((mark, frames)) = marked.min_by_key(|(mark, _)| mark.key()) else { break };
        if passed >= task_len * keys.len() as u64 && Some(&mark.key()) > keys.last() {
            keys.push(mark.key);
        }
        passed += mark.value;
        frames.advance()?;
    }
    Ok(keys)
}

/// Merges as many keys from `start` on as one wave takes. Gives the shards, and the key at which to
/// go on unless that was all.
pub(super) fn merge<const W: usize>(
    wave: &Wave<'_>,
    runs: &[Sequence],
    start: &Key,
) -> Step<(Vec<Part>, Option<Key>)> {
    let Wave { run, sizing, ref name } = *wave;
    let keys = splitters::<W>(wave, runs, start.bits())?;
    let tasks = keys.len().min(sizing.wave_tasks);
    let heap_bytes = DECODER_BYTES + runs.len() * CURSOR_HEAP_BYTES;
    let worker = |_| {
        Ok(Worker::<W> {
            _lease: run.budget().reserve(heap_bytes, "merging a layer")?,
            writer: Writer::new(run, sizing)?,
            decoder: Decoder::default(),
            merged: Vec::new(),
        })
    };
    let mut workers = (0..sizing.workers.min(tasks)).map(worker).collect::<Step<Vec<_>>>()?;
    run.share(tasks, &mut workers, |worker, task| {
        worker.writer.start(name, task);
        let merged = worker.merge(run.store(), runs, keys[task], keys.get(task + 1).copied())?;
        worker.merged.push((task, merged));
        Ok(())
    })?;
    let pieces = wave.collect(workers.into_iter().flat_map(|worker| worker.merged).collect())?;
    let parts = pieces.into_iter().flat_map(|piece| piece.parts).collect();
    Ok((parts, keys.get(tasks).copied().map(Key::of)))
}
