//! The first half of building a layer: the arcs out of the layer before, as sorted runs.

use super::frame::{DECODER_BYTES, Decoder, Entry};
use super::sequence::{CURSOR_HEAP_BYTES, Cursor, Sequence};
use super::sweep::Wave;
use super::table::Table;
use super::writer::Writer;
use crate::error::Step;
use crate::model::{Cost, INFINITY, Lattice, Successor};
use crate::store::Lease;

/// The arcs that a task looks at, which keeps a wave to seconds.
const TASK_ARCS: u64 = 1 << 24;
/// A task that fills its table more often than this leaves too many runs to keep track of.
const TASK_SPILLS: u64 = 32;
const LEAST_TABLE: usize = 48;
const NODES_PER_CHECK: u64 = 32;

/// What a wave has made of a stretch of its layer.
pub(super) struct Expansion {
    pub scanned: u64,
    pub runs: Vec<Sequence>,
    /// The least bound of the arcs.
    pub least: Cost,
}

/// Aligned so that no two threads write to one cache line.
#[repr(align(128))]
struct Worker<'a, const W: usize> {
    table: Table<W, Cost>,
    writer: Writer<'a, W>,
    decoder: Decoder,
    arcs: Vec<Successor>,
    runs: Vec<(usize, Sequence)>,
    least: Cost,
    _lease: Lease,
}

impl<const W: usize> Worker<'_, W> {
    fn scan(&mut self, lattice: &dyn Lattice, cutoff: Cost, node: Entry<W>, task: usize) -> Step {
        let key = node.key();
        self.arcs.clear();
        lattice.expand(node.value, key.view(lattice.items()), cutoff, &mut self.arcs);
        for index in 0..self.arcs.len() {
            let arc = self.arcs[index];
            self.least = self.least.min(arc.bound);
            if self.table.insert(Entry { key: key.with(arc.item), value: arc.label }, Cost::min) {
                self.spill(task)?;
            }
        }
        Ok(())
    }

    fn spill(&mut self, task: usize) -> Step {
        let entries = self.table.drain();
        if !entries.is_empty() {
            entries.sort_unstable_by_key(Entry::key);
            entries.iter().try_for_each(|&entry| self.writer.push(entry))?;
            self.runs.push((task, self.writer.finish()?));
        }
        Ok(())
    }
}

/// Scans as many nodes of `layer` as one wave takes, starting behind the first `done`.
pub(super) fn expand<const W: usize>(
    wave: &Wave<'_>,
    lattice: &dyn Lattice,
    cutoff: Cost,
    layer: &Sequence,
    done: u64,
) -> Step<Expansion> {
    let Wave { run, sizing, ref name } = *wave;
    let (left, items) = (layer.len() - done, lattice.items().max(1) as u64);
    let room = (sizing.table_bytes / Table::<W, Cost>::ENTRY_BYTES).max(LEAST_TABLE) as u64;
    let task_len = sizing.task_len(left, TASK_ARCS.min(TASK_SPILLS * room).div_ceil(items));
    let tasks = (left.div_ceil(task_len) as usize).min(sizing.wave_tasks);
    let capacity = room.min(task_len.min(left) * items + 1) as usize;
    let worker = |_| {
        Ok(Worker::<W> {
            _lease: run.budget().reserve(DECODER_BYTES + CURSOR_HEAP_BYTES, "reading a layer")?,
            table: Table::new(run.budget(), capacity)?,
            writer: Writer::new(run, sizing)?,
            decoder: Decoder::default(),
            arcs: Vec::new(),
            runs: Vec::new(),
            least: INFINITY,
        })
    };
    let mut workers = (0..sizing.workers.min(tasks)).map(worker).collect::<Step<Vec<_>>>()?;
    run.share(tasks, &mut workers, |worker, task| {
        let start = task as u64 * task_len;
        let mut cursor = Cursor::at_rank(run.store(), layer, done + start, &mut worker.decoder)?;
        worker.writer.start(name, task);
        let len = task_len.min(left - start);
        for index in 0..len {
            if index % NODES_PER_CHECK == 0 {
                run.check()?;
            }
            let Some(node) = cursor.next(&mut worker.decoder)? else { break };
            worker.scan(lattice, cutoff, node, task)?;
        }
        run.count(len);
        worker.spill(task)
    })?;
    let least = workers.iter().map(|worker| worker.least).fold(INFINITY, Cost::min);
    Ok(Expansion {
        scanned: left.min(tasks as u64 * task_len),
        runs: wave.collect(workers.into_iter().flat_map(|worker| worker.runs).collect())?,
        least: run.gather(least)?.into_iter().fold(INFINITY, Cost::min),
    })
}
