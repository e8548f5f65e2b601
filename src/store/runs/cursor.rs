//! Reading sorted runs in order. The caller holds the lease, by [`Sizes::cursor_heap_bytes`].

use super::run::frame_for;
use super::{Decoder, Shard, Sizes, SortedRun};
use crate::error::Step;
use crate::store::{Reader, Store};

/// A position among the frames of a run.
pub(crate) struct Frames<'a> {
    store: &'a Store,
    sizes: Sizes,
    /// The present shard and those after it.
    shards: &'a [Shard],
    /// The present shard, once it has been needed, and its directory.
    open: Option<(Reader, Vec<u64>)>,
    index: usize,
    /// The rows before the present frame.
    passed: u64,
}

impl<'a> Frames<'a> {
    pub fn new(store: &'a Store, sizes: Sizes, run: &'a SortedRun) -> Self {
        Self { store, sizes, shards: &run.shards, open: None, index: 0, passed: 0 }
    }

    fn directory(&mut self) -> Step<&[u64]> {
        if let (None, Some(shard)) = (&self.open, self.shards.first()) {
            self.open = Some(shard.open(self.store, self.sizes)?);
        }
        Ok(self.open.as_ref().map_or(&[], |open| &open.1))
    }

    /// The first key of the present frame and its number of rows, unless the run has ended.
    pub fn mark(&mut self) -> Step<Option<(&[u64], u64)>> {
        let (key, index) = (self.sizes.layout.key, self.index);
        let mark = self.directory()?.get(index * (key + 1)..(index + 1) * (key + 1));
        Ok(mark.map(|mark| (&mark[..key], mark[key])))
    }

    pub fn advance(&mut self) -> Step {
        let Some((_, rows)) = self.mark()? else { return Ok(()) };
        (self.index, self.passed) = (self.index + 1, self.passed + rows);
        if self.mark()?.is_none() {
            (self.shards, self.open, self.index) = (&self.shards[1..], None, 0);
        }
        Ok(())
    }

    /// Goes to the start of the next shard without reading the present one.
    fn skip_shard(&mut self) {
        let key = self.sizes.layout.key;
        let marks = self.open.take().map_or(Vec::new(), |open| open.1);
        let read: u64 = marks.chunks_exact(key + 1).take(self.index).map(|mark| mark[key]).sum();
        self.passed += self.shards[0].len - read;
        (self.shards, self.index) = (&self.shards[1..], 0);
    }

    /// Passes the frames that hold only keys below `key`.
    pub fn skip_below(&mut self, key: &[u64]) -> Step {
        let layout = self.sizes.layout;
        while self.shards.get(1).is_some_and(|next| layout.compare_keys(&next.first, key).is_lt()) {
            self.skip_shard();
        }
        let frame = frame_for(layout, self.directory()?, key);
        (self.index..frame).try_for_each(|_| self.advance())
    }

    /// Passes the frames that hold only some of the first `rows` rows.
    fn skip_rows(&mut self, rows: u64) -> Step {
        while self.shards.first().is_some_and(|shard| self.passed + shard.len <= rows) {
            self.skip_shard();
        }
        while self.mark()?.map(|mark| mark.1).is_some_and(|len| self.passed + len <= rows) {
            self.advance()?;
        }
        Ok(())
    }

    /// Decodes the present frame and moves on. At the end of the run `rows` is left empty.
    fn take(&mut self, decoder: &mut Decoder, rows: &mut Vec<u64>) -> Step {
        let len = self.mark()?.map(|mark| mark.1 as usize);
        let (Some(len), Some((reader, _))) = (len, &mut self.open) else {
            rows.clear();
            return Ok(());
        };
        decoder.decode(self.sizes.layout, &self.shards[0], reader.frame(self.index)?, len, rows)?;
        self.advance()
    }
}

/// A position among the rows of a run. Its frame is never used up before the run is.
pub(crate) struct Cursor<'a> {
    frames: Frames<'a>,
    rows: Vec<u64>,
    /// The words of `rows` that have been passed.
    at: usize,
}

impl<'a> Cursor<'a> {
    /// At the first row whose key is not below `key`.
    pub fn at_key(frames: Frames<'a>, key: &[u64], decoder: &mut Decoder) -> Step<Self> {
        let mut cursor = Self { frames, rows: Vec::new(), at: 0 };
        cursor.seek(key, decoder)?;
        Ok(cursor)
    }

    /// Behind the first `skipped` rows.
    pub fn at_row(mut frames: Frames<'a>, skipped: u64, decoder: &mut Decoder) -> Step<Self> {
        frames.skip_rows(skipped)?;
        let (within, mut rows) = ((skipped - frames.passed) as usize, Vec::new());
        frames.take(decoder, &mut rows)?;
        let at = (within * frames.sizes.layout.stride()).min(rows.len());
        Ok(Self { frames, rows, at })
    }

    /// The number of rows behind it.
    pub fn position(&self) -> u64 {
        self.frames.passed - (self.rows().len() / self.frames.sizes.layout.stride()) as u64
    }

    /// The rest of the present frame.
    #[inline]
    pub fn rows(&self) -> &[u64] {
        &self.rows[self.at..]
    }

    /// The last row of the present frame.
    #[inline]
    pub fn last(&self) -> Option<&[u64]> {
        self.rows().rchunks_exact(self.frames.sizes.layout.stride()).next()
    }

    /// Passes some words of the present frame.
    #[inline]
    pub fn pass(&mut self, words: usize, decoder: &mut Decoder) -> Step {
        self.at += words;
        if self.at < self.rows.len() {
            return Ok(());
        }
        self.at = 0;
        self.frames.take(decoder, &mut self.rows)
    }

    /// Passes the rows whose keys are below `key`.
    pub fn seek(&mut self, key: &[u64], decoder: &mut Decoder) -> Step {
        let layout = self.frames.sizes.layout;
        let is_below = |row: &[u64]| layout.compare_keys(row, key).is_lt();
        while self.last().is_none_or(is_below) {
            self.frames.skip_below(key)?;
            self.pass(self.rows().len(), decoder)?;
            if self.rows.is_empty() {
                return Ok(());
            }
        }
        // The key is often among the next few.
        let near = (8 * layout.stride()).min(self.rows().len());
        let is_far = is_below(&self.rows()[near - layout.stride()..]);
        let rows = if is_far { self.rows() } else { &self.rows()[..near] };
        self.at += layout.partition_point(rows, is_below) * layout.stride();
        Ok(())
    }

    /// Passes the rows whose keys are at most `key`, and shows them to `take` in stretches.
    #[inline]
    pub fn take_through(
        &mut self,
        key: &[u64],
        decoder: &mut Decoder,
        mut take: impl FnMut(&[u64]) -> Step,
    ) -> Step {
        let layout = self.frames.sizes.layout;
        let is_within = |row: &[u64]| layout.compare_keys(row, key).is_le();
        while !self.rows().is_empty() && is_within(self.rows()) {
            let words = layout.partition_point(self.rows(), is_within) * layout.stride();
            take(&self.rows()[..words])?;
            self.pass(words, decoder)?;
        }
        Ok(())
    }
}
