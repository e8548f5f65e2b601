//! Writing sequences.

use bytemuck::Zeroable;

use super::frame::{ENCODER_BYTES, Encoder, Entry, STORED_BYTES};
use super::sequence::{DIRECTORY_BYTES, Key, Mark, Part, Sequence};
use super::sizing::Sizing;
use crate::error::Step;
use crate::run::Run;
use crate::store::{Buffer, Lease};

/// Beside the encoder and the shard: a frame, the directory, and the store's own header and copy.
const HEAP_BYTES: usize = ENCODER_BYTES + STORED_BYTES + 6 * DIRECTORY_BYTES;

/// All that a [`Writer`] takes from the budget.
pub(super) fn writer_bytes(shard_bytes: usize) -> usize {
    HEAP_BYTES + Buffer::<u8>::footprint(shard_bytes + STORED_BYTES)
}

/// Turns ascending entries into shards.
pub(super) struct Writer<'a, const W: usize> {
    run: &'a Run,
    sizing: Sizing,
    encoder: Encoder,
    previous: Entry<W>,
    frame: Vec<u8>,
    shard: Buffer<u8>,
    /// Where each finished frame ends in `shard`.
    ends: Vec<usize>,
    marks: Vec<Mark<W>>,
    stem: String,
    published: usize,
    sequence: Sequence,
    _lease: Lease,
}

impl<'a, const W: usize> Writer<'a, W> {
    pub fn new(run: &'a Run, sizing: Sizing) -> Step<Self> {
        let purpose = "writing a layer";
        Ok(Self {
            run,
            sizing,
            encoder: Encoder::default(),
            previous: Entry::zeroed(),
            frame: Vec::new(),
            shard: Buffer::new(run.budget(), sizing.shard_bytes + STORED_BYTES, purpose)?,
            ends: Vec::new(),
            marks: Vec::new(),
            stem: String::new(),
            published: 0,
            sequence: Sequence::default(),
            _lease: run.budget().reserve(HEAP_BYTES, purpose)?,
        })
    }

    /// Names the shards from here on after a task of a wave.
    pub fn start(&mut self, wave: &str, task: usize) {
        (self.stem, self.published) = (format!("{wave}-{task}"), 0);
    }

    #[inline]
    pub fn push(&mut self, entry: Entry<W>) -> Step {
        if self.encoder.len() == 0 {
            self.marks.push(Mark { key: entry.key, value: 0 });
        }
        let full = self.encoder.push(&self.previous, &entry);
        self.previous = entry;
        if full || self.encoder.len() >= self.sizing.frame_len { self.end_frame() } else { Ok(()) }
    }

    fn end_frame(&mut self) -> Step {
        self.marks[self.ends.len()].value = self.encoder.len() as u64;
        self.previous = Entry::zeroed();
        self.frame.clear();
        self.encoder.finish(&mut self.frame)?;
        let start = self.ends.last().copied().unwrap_or(0);
        let end = start + self.frame.len();
        self.shard[start..end].copy_from_slice(&self.frame);
        self.ends.push(end);
        if end >= self.sizing.shard_bytes
            || self.marks.len() == DIRECTORY_BYTES / size_of::<Mark<W>>()
        {
            self.end_shard()?;
        }
        self.run.check()
    }

    fn end_shard(&mut self) -> Step {
        let starts = std::iter::once(&0).chain(&self.ends);
        let mut frames: Vec<&[u8]> =
            starts.zip(&self.ends).map(|(&start, &end)| &self.shard[start..end]).collect();
        frames.push(bytemuck::cast_slice(&self.marks));
        let name = format!("{}-{}", self.stem, self.published);
        self.run.store().put(&name, &frames)?;
        let len = self.marks.iter().map(|mark| mark.value).sum();
        self.sequence.parts.push(Part { name, first: Key::of(self.marks[0].key), len });
        self.published += 1;
        self.ends.clear();
        self.marks.clear();
        Ok(())
    }

    /// Publishes what was pushed since the last call.
    pub fn finish(&mut self) -> Step<Sequence> {
        if self.encoder.len() > 0 {
            self.end_frame()?;
        }
        if !self.marks.is_empty() {
            self.end_shard()?;
        }
        Ok(std::mem::take(&mut self.sequence))
    }
}
