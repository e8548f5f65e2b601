//! Shards in RAM. Freed buffers are pooled, because first touches cost more than copying. Once
//! there are many, further shards share slabs.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::buffer::HUGE_PAGE;
use super::shard::Image;
use super::slab::{Piece, Slab};
use super::{Budget, Buffer, lock};

/// So many shards get a mapping of their own. Then come at most as many slabs, and four times as many
/// shards that are too large for one.
const MOST_BUFFERS: usize = if cfg!(test) { 8 } else { 2048 };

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
    buffers: usize,
    pool: BTreeMap<usize, Vec<Buffer<u8>>>,
    slabs: Vec<Arc<Slab>>,
}

enum Memory {
    Own(Buffer<u8>),
    Shared(Piece),
}

pub(super) struct Cached {
    cache: Arc<Cache>,
    memory: Option<Memory>,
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

    /// Frees pooled buffers and empty slabs until `extra` more bytes fit, and says whether they do.
    fn make_room(&mut self, extra: usize, slab_bytes: usize) -> bool {
        while self.held + extra > self.limit {
            if let Some(buffer) = self.take(0, usize::MAX) {
                (self.held, self.buffers) = (self.held - buffer.len(), self.buffers - 1);
            } else if let Some(empty) =
                self.slabs.iter().position(|slab| Arc::strong_count(slab) == 1)
            {
                self.slabs.swap_remove(empty);
                self.held -= slab_bytes;
            } else {
                return false;
            }
        }
        true
    }
}

impl Cache {
    pub fn new(budget: Budget, ceiling: usize) -> Self {
        Self { budget, ceiling, state: Mutex::default() }
    }

    fn slab_bytes(&self) -> usize {
        Buffer::<u8>::footprint(self.ceiling / MOST_BUFFERS)
    }

    pub fn resize(&self, limit: usize) {
        let mut state = lock(&self.state);
        state.limit = limit.min(self.ceiling);
        state.make_room(0, self.slab_bytes());
    }

    /// Copies a shard in, if it fits.
    pub fn store(self: &Arc<Self>, image: &Image<'_>) -> Option<Cached> {
        let mut memory = self.allocate(size_class(image.len()))?;
        let (bytes, mut at): (&mut [u8], _) = match &mut memory {
            Memory::Own(buffer) => (buffer, 0),
            Memory::Shared(piece) => (piece, 0),
        };
        for piece in image.pieces() {
            bytes[at..at + piece.len()].copy_from_slice(piece);
            at += piece.len();
        }
        Some(Cached { cache: self.clone(), memory: Some(memory), len: at })
    }

    fn allocate(&self, size: usize) -> Option<Memory> {
        let (mut state, slab_bytes) = (lock(&self.state), self.slab_bytes());
        if let Some(buffer) = state.take(size, size + size / 2) {
            return Some(Memory::Own(buffer));
        }
        let shares = state.buffers >= MOST_BUFFERS && 4 * size <= slab_bytes;
        if let Some(piece) =
            state.slabs.iter().rev().filter(|_| shares).find_map(|slab| slab.take(size))
        {
            return Some(Memory::Shared(piece));
        } else if !state.make_room(if shares { slab_bytes } else { size }, slab_bytes) {
            return None;
        } else if shares {
            let slab = Slab::new(&self.budget, slab_bytes)?;
            state.held += slab_bytes;
            state.slabs.push(slab.clone());
            return slab.take(size).map(Memory::Shared);
        }
        let buffer = Buffer::new(&self.budget, size, "a shard").ok()?;
        (state.held, state.buffers) = (state.held + size, state.buffers + 1);
        Some(Memory::Own(buffer))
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
        match &self.memory {
            Some(Memory::Own(buffer)) => &buffer[..self.len],
            Some(Memory::Shared(piece)) => &piece[..self.len],
            None => &[],
        }
    }
}

impl Drop for Cached {
    fn drop(&mut self) {
        let mut state = lock(&self.cache.state);
        match self.memory.take() {
            Some(Memory::Own(buffer)) => state.pool.entry(buffer.len()).or_default().push(buffer),
            piece => drop(piece),
        }
        state.make_room(0, self.cache.slab_bytes());
    }
}

#[test]
fn countless_shards_keep_their_bytes_in_few_mappings() {
    let (budget, mut rng) = (Budget::new(16 << 20), fastrand::Rng::with_seed(1));
    let (cache, mut live) = (Arc::new(Cache::new(budget.clone(), 16 << 20)), Vec::new());
    cache.resize(usize::MAX);
    for round in 0..4000 {
        let frame = vec![round as u8; rng.usize(1..20_000)];
        live.push((cache.store(&Image::unchecked(&[&frame])).unwrap(), frame));
        if live.len() > 700 {
            let (cached, frame) = live.swap_remove(rng.usize(..live.len()));
            assert_eq!(cached.bytes()[64..][..frame.len()], frame);
        }
        let state = lock(&cache.state);
        assert!(state.buffers + state.slabs.len() <= 2 * MOST_BUFFERS);
    }
    drop(live);
    cache.resize(0);
    assert_eq!(budget.available(), budget.limit());
}
