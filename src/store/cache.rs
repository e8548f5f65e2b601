//! Shards in RAM. Freed buffers are pooled, because first touches cost more than copying.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::buffer::HUGE_PAGE;
use super::shard::Image;
use super::{Budget, Buffer, lock};

pub(super) struct Cache {
    budget: Budget,
    ceiling: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    limit: usize,
    /// Bytes in use and in the pool.
    held: usize,
    pool: BTreeMap<usize, Vec<Buffer<u8>>>,
}

pub(super) struct Cached {
    cache: Arc<Cache>,
    buffer: Option<Buffer<u8>>,
    len: usize,
}

impl State {
    /// Takes a pooled buffer of at least `least` and at most `most` bytes.
    fn take(&mut self, least: usize, most: usize) -> Option<Buffer<u8>> {
        let (&size, buffers) = self.pool.range_mut(least..=most).next()?;
        let buffer = buffers.pop();
        if buffers.is_empty() {
            self.pool.remove(&size);
        }
        buffer
    }

    /// Frees pooled buffers until `extra` more bytes fit, and says whether they do.
    fn make_room(&mut self, extra: usize) -> bool {
        while self.held + extra > self.limit {
            let Some(buffer) = self.take(0, usize::MAX) else { return false };
            self.held -= buffer.len();
        }
        true
    }
}

impl Cache {
    pub fn new(budget: Budget, ceiling: usize) -> Self {
        Self { budget, ceiling, state: Mutex::default() }
    }

    pub fn resize(&self, limit: usize) {
        let mut state = lock(&self.state);
        state.limit = limit.min(self.ceiling);
        state.make_room(0);
    }

    /// Copies a shard in, if it fits.
    pub fn store(self: &Arc<Self>, image: &Image<'_>) -> Option<Cached> {
        let mut buffer = self.allocate(size_class(image.len()))?;
        let mut at = 0;
        for piece in image.pieces() {
            buffer[at..at + piece.len()].copy_from_slice(piece);
            at += piece.len();
        }
        Some(Cached { cache: self.clone(), buffer: Some(buffer), len: at })
    }

    fn allocate(&self, size: usize) -> Option<Buffer<u8>> {
        let mut state = lock(&self.state);
        if let Some(buffer) = state.take(size, size + size / 2) {
            return Some(buffer);
        }
        if !state.make_room(size) {
            return None;
        }
        let buffer = Buffer::new(&self.budget, size, "a shard").ok()?;
        state.held += size;
        Some(buffer)
    }
}

/// A shard that nearly fills a huge page gets a whole one, which is far quicker to touch.
fn size_class(len: usize) -> usize {
    if (HUGE_PAGE / 4 * 3..HUGE_PAGE).contains(&len) {
        HUGE_PAGE
    } else {
        Buffer::<u8>::footprint(len)
    }
}

impl Cached {
    pub fn bytes(&self) -> &[u8] {
        self.buffer.as_ref().map_or(&[], |buffer| &buffer[..self.len])
    }
}

impl Drop for Cached {
    fn drop(&mut self) {
        if let Some(buffer) = self.buffer.take() {
            let mut state = lock(&self.cache.state);
            state.pool.entry(buffer.len()).or_default().push(buffer);
            state.make_room(0);
        }
    }
}
