//! Sequences of records in temporary shards.
//!
//! A tape is a list of shards. Each holds frames of a fixed number of records, of which the last
//! may be short, and then a directory: the last node of each frame.

use super::{Host, Record};
use crate::error::{Error, Step};
use crate::model::Bits;
use crate::store::{Reader, TempShard};

/// What a cursor maps at a time.
pub(super) const WINDOW_BYTES: usize = 64 << 10;
/// What a cursor holds besides: a decoded frame, a directory, and the reader's list of frames.
pub(super) const CURSOR_BYTES: usize = 56 << 10;
pub(super) const FRAME_BYTES: usize = 16 << 10;
const MOST_FRAMES: usize = 512;

/// Where tapes go, and in what pieces.
#[derive(Clone, Copy)]
pub(super) struct Medium<'a> {
    pub host: &'a dyn Host,
    pub frame_records: usize,
    pub shard_bytes: usize,
}

#[derive(Default)]
pub(super) struct Tape {
    /// Each shard with the position of its first record.
    shards: Vec<(u64, TempShard)>,
    pub records: u64,
}

pub(super) struct Writer<'a, const W: usize> {
    medium: Medium<'a>,
    tape: Tape,
    bytes: Vec<u8>,
    frame_ends: Vec<usize>,
    directory: Vec<Bits<W>>,
    in_frame: usize,
    written: u64,
    previous: Record<W>,
}

impl<'a, const W: usize> Writer<'a, W> {
    pub fn new(medium: Medium<'a>) -> Self {
        Self {
            medium,
            tape: Tape::default(),
            bytes: Vec::with_capacity(medium.shard_bytes + 2 * FRAME_BYTES),
            frame_ends: Vec::new(),
            directory: Vec::new(),
            in_frame: 0,
            written: 0,
            previous: Record::ZERO,
        }
    }

    /// Appends a record and returns its position.
    #[inline]
    pub fn push(&mut self, record: &Record<W>) -> Step<u64> {
        record.encode(&self.previous, &mut self.bytes);
        self.previous = *record;
        self.in_frame += 1;
        self.written += 1;
        if self.in_frame == self.medium.frame_records {
            self.end_frame();
            let most_frames = MOST_FRAMES.min(FRAME_BYTES / size_of::<Bits<W>>());
            if self.bytes.len() >= self.medium.shard_bytes || self.directory.len() >= most_frames {
                self.flush()?;
            }
        }
        Ok(self.written - 1)
    }

    fn end_frame(&mut self) {
        self.frame_ends.push(self.bytes.len());
        self.directory.push(self.previous.node());
        (self.in_frame, self.previous) = (0, Record::ZERO);
    }

    /// Stores all that was pushed, and returns the tape so far.
    pub fn flush(&mut self) -> Step<&Tape> {
        if self.in_frame > 0 {
            self.end_frame();
        }
        if !self.directory.is_empty() {
            let starts = std::iter::once(&0).chain(&self.frame_ends);
            let frames = starts.zip(&self.frame_ends).map(|(&start, &end)| &self.bytes[start..end]);
            let frames: Vec<_> = frames.chain([bytemuck::cast_slice(&self.directory)]).collect();
            self.tape.shards.push((self.tape.records, self.medium.host.store().put_temp(&frames)?));
            self.tape.records = self.written;
            self.bytes.clear();
            self.frame_ends.clear();
            self.directory.clear();
        }
        Ok(&self.tape)
    }

    pub fn finish(mut self) -> Step<Tape> {
        self.flush()?;
        Ok(self.tape)
    }
}

fn decode<const W: usize>(mut bytes: &[u8], records: &mut Vec<Record<W>>) {
    records.clear();
    let mut record = Record::ZERO;
    while !bytes.is_empty() {
        record = record.decode_next(&mut bytes);
        records.push(record);
    }
}

impl Tape {
    pub fn get<const W: usize>(&self, medium: Medium<'_>, position: u64) -> Step<Record<W>> {
        let shard = self.shards.partition_point(|&(first, _)| first <= position) - 1;
        let (first, temp) = &self.shards[shard];
        let offset = (position - first) as usize;
        let mut reader = medium.host.store().read(temp, 0)?;
        let mut records = Vec::new();
        decode(reader.frame(offset / medium.frame_records)?, &mut records);
        let missing = || Error::Damaged("a frame of the open list is short".to_owned());
        Ok(*records.get(offset % medium.frame_records).ok_or_else(missing)?)
    }

    /// A cursor that frees each shard once it has passed it.
    pub fn consume<const W: usize>(self, host: &dyn Host) -> Cursor<'_, W> {
        Cursor {
            host,
            shards: self.shards.into_iter(),
            reader: None,
            directory: Vec::new(),
            next_frame: 0,
            records: Vec::new(),
            at: 0,
        }
    }

    pub fn read<'a, const W: usize>(&self, host: &'a dyn Host) -> Cursor<'a, W> {
        Self { shards: self.shards.clone(), records: self.records }.consume(host)
    }
}

/// Reads a tape that is sorted by node.
pub(super) struct Cursor<'a, const W: usize> {
    host: &'a dyn Host,
    shards: std::vec::IntoIter<(u64, TempShard)>,
    reader: Option<Reader>,
    directory: Vec<Bits<W>>,
    next_frame: usize,
    records: Vec<Record<W>>,
    at: usize,
}

impl<const W: usize> Cursor<'_, W> {
    #[inline]
    pub fn next(&mut self) -> Step<Option<Record<W>>> {
        if self.at == self.records.len() && !self.load(Bits::EMPTY)? {
            return Ok(None);
        }
        self.at += 1;
        Ok(Some(self.records[self.at - 1]))
    }

    /// The record of `node`, if the tape has one. Nodes must be asked for in ascending order.
    #[inline]
    pub fn seek(&mut self, node: Bits<W>) -> Step<Option<&Record<W>>> {
        if self.records.last().is_none_or(|last| last.node() < node) && !self.load(node)? {
            return Ok(None);
        }
        while self.records[self.at].node() < node {
            self.at += 1;
        }
        Ok(Some(&self.records[self.at]).filter(|record| record.node() == node))
    }

    /// Decodes the next frame that reaches `node`, and says whether there is one.
    fn load(&mut self, node: Bits<W>) -> Step<bool> {
        loop {
            self.next_frame +=
                self.directory[self.next_frame..].partition_point(|&last| last < node);
            if let Some(reader) =
                self.reader.as_mut().filter(|_| self.next_frame < self.directory.len())
            {
                self.host.check()?;
                decode(reader.frame(self.next_frame)?, &mut self.records);
                (self.next_frame, self.at) = (self.next_frame + 1, 0);
                return Ok(true);
            }
            self.reader = None;
            let Some((_, temp)) = self.shards.next() else { return Ok(false) };
            let reader = self.reader.insert(self.host.store().read(&temp, WINDOW_BYTES)?);
            self.directory = bytemuck::cast_slice(reader.frame(reader.frames() - 1)?).to_vec();
            self.next_frame = 0;
        }
    }
}
