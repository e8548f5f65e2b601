//! The open list of a best-first search that has outgrown its table in RAM.
//!
//! Nodes are bucketed by layer, and by whether their bound lies under the ceiling of the present
//! *band*. They wait in sorted, delta-coded tapes, and duplicates are detected late, when a
//! bucket's tapes are merged against the closed ones. The cost of that merge is shared by a whole
//! band, so it does not matter how many distinct costs there are.
//!
//! In a layered network one pass over the layers settles a band. Any other network is one layer,
//! passed over until nothing is due; that also settles arcs of length zero. A closed node that
//! arrives with a better label is scanned again.

mod histogram;
mod pile;
mod record;
mod shelf;
mod table;
mod tape;
mod trail;

use std::mem::take;

pub(crate) use histogram::Histogram;
pub(crate) use pile::Pile;
pub(crate) use record::{Record, slot_of};
use shelf::{Merge, Shelf};
pub(crate) use table::NodeTable;
use tape::{CURSOR_BYTES, Cursor, FRAME_BYTES, Medium, WINDOW_BYTES, Writer};
pub(crate) use trail::Trail;

use super::{Budget, Lease, Reader, Store};
use crate::error::Step;
use crate::model::{Cost, NO_BOUND};

/// The trail, a bucket's closed and deferred nodes, and a spill or the merge that it sets off.
const WRITERS: usize = 4;
/// A larger buffer finds few more duplicates, and misses the processor's cache.
const BUFFER_BYTES: usize = 8 << 20;

/// What the lists need of the run that they serve.
pub(crate) trait Host {
    fn budget(&self) -> &Budget;

    fn store(&self) -> &Store;

    /// Fails once the run has to stop.
    fn check(&self) -> Step;
}

/// The search that an [`OpenList`] feeds.
pub(crate) trait Scanner<const W: usize> {
    /// Records with this bound or more are of no use.
    fn cutoff(&self) -> Cost;

    /// Appends a node's successors.
    fn scan(&mut self, record: &Record<W>, successors: &mut Vec<Record<W>>) -> Step;
}

/// How the memory is divided.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    memory: usize,
    fan_in: usize,
    buffer_records: usize,
    frame_records: usize,
    shard_bytes: usize,
}

impl Sizes {
    pub fn within<const W: usize>(memory: usize) -> Self {
        Self {
            memory,
            fan_in: (memory / 8 / (CURSOR_BYTES + Reader::footprint(WINDOW_BYTES))).clamp(2, 64),
            buffer_records: (memory / 4).min(BUFFER_BYTES) / NodeTable::<W>::RECORD_BYTES + 1,
            frame_records: (FRAME_BYTES / size_of::<Record<W>>()).max(1),
            shard_bytes: (memory / 32).min(2 << 20),
        }
    }

    /// So small that a network of a few dozen nodes takes every path through the code.
    pub fn toy(memory: usize) -> Self {
        Self { memory, fan_in: 3, buffer_records: 7, frame_records: 3, shard_bytes: 40 }
    }

    /// The memory that must be free while a table is being adopted.
    pub fn headroom(self) -> usize {
        self.heap_bytes() + self.fan_in * Reader::footprint(WINDOW_BYTES) + self.memory / 32
    }

    fn closed_fan_in(self) -> usize {
        (self.fan_in / 2).max(2)
    }

    /// A bucket's open and closed tapes, and a merge that a spill sets off meanwhile.
    fn cursors(self) -> usize {
        2 * self.fan_in + self.closed_fan_in()
    }

    fn heap_bytes(self) -> usize {
        WRITERS * (self.shard_bytes + 3 * FRAME_BYTES) + self.cursors() * CURSOR_BYTES
    }

    /// What is left for shards, after an eighth for the store's table of them.
    fn cache_bytes<const W: usize>(self) -> usize {
        let windows = self.cursors() * Reader::footprint(WINDOW_BYTES);
        let buffer = self.buffer_records * NodeTable::<W>::RECORD_BYTES;
        self.memory.saturating_sub(self.heap_bytes() + windows + buffer + self.memory / 8)
    }
}

#[derive(Default)]
struct Bucket<const W: usize> {
    /// To be merged in this band.
    due: Shelf<W>,
    deferred: Shelf<W>,
    closed: Shelf<W>,
}

pub(crate) struct OpenList<'a, const W: usize> {
    medium: Medium<'a>,
    sizes: Sizes,
    /// One for each layer. With more than one, every arc leads to the next.
    buckets: Vec<Bucket<W>>,
    ceiling: Cost,
    deferred: Histogram,
    _heap: Lease,
}

impl<'a, const W: usize> OpenList<'a, W> {
    /// `floor` is about the least bound that it will hold.
    pub fn new(host: &'a dyn Host, sizes: Sizes, layers: usize, floor: Cost) -> Step<Self> {
        let taken = sizes.memory.saturating_sub(host.budget().available());
        host.store().cache_up_to(sizes.cache_bytes::<W>().saturating_sub(taken));
        let Sizes { frame_records, shard_bytes, .. } = sizes;
        Ok(Self {
            medium: Medium { host, frame_records, shard_bytes },
            sizes,
            buckets: std::iter::repeat_with(Bucket::default).take(layers).collect(),
            ceiling: NO_BOUND,
            deferred: Histogram::above(floor),
            _heap: host.budget().reserve(sizes.heap_bytes(), "the open list")?,
        })
    }

    pub fn new_trail(&self) -> Trail<'a, W> {
        Trail::new(self.medium)
    }

    /// Takes over records of one layer, sorted by node, as closed or as open.
    pub fn adopt(&mut self, layer: usize, closed: bool, records: &[Record<W>]) -> Step {
        let mut writer = Writer::new(self.medium);
        for record in records {
            if closed {
                writer.push(&Record::new(record.node(), record.label, 0))?;
            } else {
                self.deferred.add(record.bound);
                writer.push(record)?;
            }
        }
        let bucket = &mut self.buckets[layer];
        let shelf = if closed { &mut bucket.closed } else { &mut bucket.deferred };
        shelf.add(self.medium, writer.finish()?, self.sizes.fan_in)
    }

    /// The bounds of the nodes that wait for a later band. Some of them may be duplicates.
    pub fn deferred(&self) -> &Histogram {
        &self.deferred
    }

    /// Scans until no node with a bound under `ceiling` is open.
    pub fn scan_band(&mut self, ceiling: Cost, scanner: &mut dyn Scanner<W>) -> Step {
        let host = self.medium.host;
        host.store().cache_up_to(self.sizes.cache_bytes::<W>());
        let mut buffer = NodeTable::with_capacity(host, self.sizes.buffer_records)?;
        (self.ceiling, self.deferred) = (ceiling, Histogram::above(ceiling));
        for layer in 0..self.buckets.len() {
            let bucket = &mut self.buckets[layer];
            bucket.due.absorb(take(&mut bucket.deferred));
            while !self.buckets[layer].due.tapes.is_empty() {
                self.scan_due(layer, &mut buffer, scanner)?;
            }
        }
        Ok(())
    }

    fn scan_due(
        &mut self,
        layer: usize,
        buffer: &mut NodeTable<'_, W>,
        scanner: &mut dyn Scanner<W>,
    ) -> Step {
        let (medium, sizes) = (self.medium, self.sizes);
        let next_layer = (layer + 1).min(self.buckets.len() - 1);
        let bucket = &mut self.buckets[layer];
        bucket.due.reduce(medium, sizes.fan_in)?;
        bucket.closed.reduce(medium, sizes.closed_fan_in())?;
        let mut due = Merge::new(medium.host, take(&mut bucket.due.tapes))?;
        let mut closed: Vec<_> =
            bucket.closed.tapes.iter().map(|tape| tape.read(medium.host)).collect();
        let (mut scanned, mut deferred) = (Writer::new(medium), Writer::new(medium));
        let mut successors = Vec::new();
        while let Some(record) = due.next()? {
            if record.bound >= scanner.cutoff() || is_settled(&mut closed, &record)? {
                continue;
            }
            if record.bound >= self.ceiling {
                self.deferred.add(record.bound);
                deferred.push(&record)?;
                continue;
            }
            scanned.push(&Record::new(record.node(), record.label, 0))?;
            successors.clear();
            scanner.scan(&record, &mut successors)?;
            for successor in &successors {
                match buffer.find(successor.node()) {
                    Ok(at) if successor.beats(&buffer.records[at]) => {
                        buffer.records[at] = *successor
                    }
                    Ok(_) => {}
                    Err(vacancy) => {
                        if buffer.insert(vacancy, *successor) + 1 == sizes.buffer_records {
                            self.spill(next_layer, buffer)?;
                        }
                    }
                }
            }
        }
        drop((due, closed));
        let bucket = &mut self.buckets[layer];
        bucket.closed.add(medium, scanned.finish()?, sizes.closed_fan_in().min(4))?;
        bucket.deferred.add(medium, deferred.finish()?, sizes.fan_in)?;
        self.spill(next_layer, buffer)
    }

    /// Sorts the buffer into a layer's tapes. A later layer has its one merge of this band ahead
    /// and takes everything; a single layer keeps what is deferred out of its many passes.
    fn spill(&mut self, layer: usize, buffer: &mut NodeTable<'_, W>) -> Step {
        let (medium, fan_in) = (self.medium, self.sizes.fan_in);
        let is_due = |record: &&Record<W>| layer > 0 || record.bound < self.ceiling;
        let bucket = &mut self.buckets[layer];
        buffer.records.sort_unstable_by_key(Record::node);
        let mut writer = Writer::new(medium);
        for record in buffer.records.iter().filter(is_due) {
            writer.push(record)?;
        }
        bucket.due.add(medium, writer.finish()?, fan_in)?;
        let mut writer = Writer::new(medium);
        for record in buffer.records.iter().filter(|record| !is_due(record)) {
            self.deferred.add(record.bound);
            writer.push(record)?;
        }
        buffer.clear();
        bucket.deferred.add(medium, writer.finish()?, fan_in)
    }
}

impl<const W: usize> Drop for OpenList<'_, W> {
    fn drop(&mut self) {
        self.medium.host.store().cache_up_to(0);
    }
}

/// Whether the node was scanned with a label as good as this one.
#[inline]
fn is_settled<const W: usize>(closed: &mut [Cursor<'_, W>], record: &Record<W>) -> Step<bool> {
    for cursor in closed {
        if cursor.seek(record.node())?.is_some_and(|closed| closed.label <= record.label) {
            return Ok(true);
        }
    }
    Ok(false)
}
