//! Writing sorted runs.

use super::codec::Encoder;
use super::{Shard, Sizes, SortedRun};
use crate::error::Step;
use crate::store::{Host, Lease, Workspace};

/// Turns ascending rows into shards.
pub(crate) struct Writer<'a> {
    host: &'a dyn Host,
    sizes: Sizes,
    encoder: Encoder,
    /// The rows of a frame that is not full yet.
    pending: Vec<u64>,
    shard: Workspace<u8>,
    /// Where each finished frame ends in `shard`.
    ends: Vec<usize>,
    directory: Vec<u64>,
    stem: String,
    published: usize,
    run: SortedRun,
    _lease: Lease,
}

impl<'a> Writer<'a> {
    pub fn new(host: &'a dyn Host, sizes: Sizes) -> Step<Self> {
        let purpose = "writing a layer";
        Ok(Self {
            host,
            sizes,
            encoder: Encoder::default(),
            pending: Vec::new(),
            shard: Workspace::new(host.budget(), sizes.shard_bytes + sizes.coded_bytes(), purpose)?,
            ends: Vec::new(),
            directory: Vec::new(),
            stem: String::new(),
            published: 0,
            run: SortedRun::default(),
            _lease: host.budget().reserve(sizes.writer_heap_bytes(), purpose)?,
        })
    }

    /// Changes the size of its shards, between two runs.
    pub fn resize(&mut self, sizes: Sizes) -> Step {
        let bytes = sizes.shard_bytes + sizes.coded_bytes();
        self.sizes = sizes;
        Ok(self.shard.renew(self.host.budget(), bytes, "writing a layer")?)
    }

    /// Names the shards from here on `STEM-0`, `STEM-1` and so on.
    pub fn start(&mut self, stem: String) {
        (self.stem, self.published) = (stem, 0);
    }

    pub fn push(&mut self, mut rows: &[u64]) -> Step {
        let frame_words = self.sizes.frame_words();
        while !rows.is_empty() {
            let (taken, rest) = rows.split_at((frame_words - self.pending.len()).min(rows.len()));
            rows = rest;
            if taken.len() == frame_words {
                self.add_frame(taken)?;
            } else {
                self.pending.extend_from_slice(taken);
                if self.pending.len() == frame_words {
                    self.add_pending()?;
                }
            }
        }
        Ok(())
    }

    fn add_pending(&mut self) -> Step {
        let mut rows = std::mem::take(&mut self.pending);
        self.add_frame(&rows)?;
        rows.clear();
        self.pending = rows;
        Ok(())
    }

    fn add_frame(&mut self, rows: &[u64]) -> Step {
        let Sizes { layout, is_roomy, shard_bytes, .. } = self.sizes;
        let start = self.ends.last().copied().unwrap_or(0);
        let end = start + self.encoder.encode(layout, rows, is_roomy, &mut self.shard[start..])?;
        self.ends.push(end);
        self.directory.extend_from_slice(layout.key_of(rows));
        self.directory.push((rows.len() / layout.stride()) as u64);
        if end >= shard_bytes || self.ends.len() == self.sizes.most_frames() {
            self.end_shard()?;
        }
        self.host.check()
    }

    fn end_shard(&mut self) -> Step {
        let starts = std::iter::once(&0).chain(&self.ends);
        let mut frames: Vec<&[u8]> =
            starts.zip(&self.ends).map(|(&start, &end)| &self.shard[start..end]).collect();
        frames.push(bytemuck::cast_slice(&self.directory));
        let name = format!("{}-{}", self.stem, self.published);
        self.host.store().put(&name, &frames)?;
        let key = self.sizes.layout.key;
        let len = self.directory.chunks_exact(key + 1).map(|mark| mark[key]).sum();
        let first = self.directory[..key].to_vec();
        self.run.shards.push(Shard { name, first, len, format_1: false });
        self.published += 1;
        self.ends.clear();
        self.directory.clear();
        Ok(())
    }

    /// Publishes what was pushed since the last call.
    pub fn finish(&mut self) -> Step<SortedRun> {
        if !self.pending.is_empty() {
            self.add_pending()?;
        }
        if !self.ends.is_empty() {
            self.end_shard()?;
        }
        Ok(std::mem::take(&mut self.run))
    }
}
