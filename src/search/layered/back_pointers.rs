//! How each state of a beam was reached: its parent, and how it differs from that parent.
//!
//! Layers are packed into chunks, so a layer of one state takes a few bytes. Once memory is short,
//! further chunks go to disk, so the depth of a beam does not limit its width.

use std::borrow::Cow;

use crate::error::{Error, Halt, Step, StopReason};
use crate::model::Layout;
use crate::numeric::varint;
use crate::run::Run;
use crate::store::{Lease, TempShard};

/// A chunk is closed by the layer that takes it to this size, which a disk writes efficiently.
const CHUNK_BYTES: usize = 128 << 10;
/// A larger chunk stays in RAM, since reading it back would take too much room at once.
const MOST_SPILLED_BYTES: usize = 4 * CHUNK_BYTES;
/// Chunks go to disk once less than one part in this many of the budget is free.
const LEAST_FREE_SHARE: usize = 8;

enum Chunk {
    Held(Vec<u8>),
    Spilled(TempShard),
}

/// `docs/internals/formats.md` has the bytes of a state and of a chunk.
pub(super) struct BackPointers<'a> {
    run: &'a Run,
    layout: Layout,
    chunks: Vec<Chunk>,
    /// The layers after the last chunk.
    open: Vec<u8>,
    layers: usize,
    lease: Lease,
}

fn damaged() -> Error {
    Error::Damaged("a beam's layer is short".to_owned())
}

impl<'a> BackPointers<'a> {
    /// About what a state takes.
    pub fn state_bytes(layout: Layout) -> usize {
        6 + 2 * (layout.waypoint_words() - layout.key)
    }

    pub fn new(run: &'a Run, layout: Layout) -> Self {
        let lease = run.budget().empty_lease();
        Self { run, layout, chunks: Vec::new(), open: Vec::new(), layers: 0, lease }
    }

    pub fn layers(&self) -> usize {
        self.layers
    }

    /// Appends a state to the bytes of its layer. The parent of a root is all zeros.
    #[inline]
    pub fn encode(layout: Layout, place: usize, parent: &[u64], state: &[u64], out: &mut Vec<u8>) {
        let changes = || layout.key_of(parent).iter().zip(state).map(|(old, new)| old ^ new);
        varint::put(out, place as u64);
        varint::put(out, changes().map(|word| u64::from(word.count_ones())).sum());
        let mut next = 0;
        for (index, mut word) in (0..).zip(changes()) {
            while word != 0 {
                let bit = 64 * index + u64::from(word.trailing_zeros());
                varint::put(out, bit - next);
                next = bit + 1;
                word &= word - 1;
            }
        }
        for word in layout.key..layout.waypoint_words() {
            varint::put(out, varint::zigzag(state[word].wrapping_sub(parent[word])));
        }
    }

    /// Zeros for the caller to fill, with room for the length that [`BackPointers::push`] appends.
    pub fn blank_layer(bytes: usize) -> Vec<u8> {
        let mut layer = vec![0; bytes + usize::BITS.div_ceil(7) as usize];
        layer.truncate(bytes);
        layer
    }

    /// Adds a layer, and says whether there was room for it.
    pub fn push(&mut self, mut layer: Vec<u8>) -> Step<bool> {
        // The length follows its layer, with its bytes reversed, since a path is read from its end.
        let len = layer.len();
        varint::put(&mut layer, len as u64);
        layer[len..].reverse();
        if len >= CHUNK_BYTES {
            return Ok(self.close_chunk()? && self.push_chunk(layer, 1)?);
        }
        self.open.extend_from_slice(&layer);
        self.layers += 1;
        Ok(self.open.len() < self.run.sized(CHUNK_BYTES, 64) || self.close_chunk()?)
    }

    /// Makes a chunk of the open layers. Without room for it they stay open, and it says `false`.
    pub fn close_chunk(&mut self) -> Step<bool> {
        let fits = self.open.is_empty() || self.push_chunk(self.open.clone(), 0)?;
        if fits {
            self.open.clear();
        }
        Ok(fits)
    }

    /// Adds a chunk with this many new layers, and says whether there was room for it.
    pub fn push_chunk(&mut self, mut chunk: Vec<u8>, layers: usize) -> Step<bool> {
        let budget = self.run.budget();
        let is_short = budget.available() < budget.limit() / LEAST_FREE_SHARE;
        let spills = self.run.sized(is_short, true) && chunk.len() <= MOST_SPILLED_BYTES;
        match spills.then(|| self.run.store().put_temp(&[&chunk])) {
            Some(Ok(shard)) => self.chunks.push(Chunk::Spilled(shard)),
            None | Some(Err(Halt::Stopped(StopReason::Disk))) => {
                if !self.lease.try_resize(self.lease.bytes() + chunk.len() + 4 * size_of::<Chunk>())
                {
                    return Ok(false);
                }
                chunk.shrink_to_fit();
                self.chunks.push(Chunk::Held(chunk));
            }
            Some(Err(halt)) => return Err(halt),
        }
        self.layers += layers;
        Ok(true)
    }

    /// The closed chunks from the one with this number on.
    pub fn chunks_from(
        &self,
        first: usize,
    ) -> impl DoubleEndedIterator<Item = Step<Cow<'_, [u8]>>> {
        self.chunks[first..].iter().map(|chunk| match chunk {
            Chunk::Held(bytes) => Ok(Cow::Borrowed(&bytes[..])),
            Chunk::Spilled(shard) => Ok(self.run.store().read(shard, 0)?.frame(0)?.to_vec().into()),
        })
    }

    /// The waypoints from a root to the state at `place` in the layer `depth`.
    pub fn path(&self, depth: usize, mut place: usize) -> Step<Vec<u64>> {
        let words = self.layout.waypoint_words();
        let _room = self.run.reserve_path((depth + 1) * words)?;
        let mut path = vec![0; (depth + 1) * words];
        let mut unread = self.layers;
        for chunk in self.chunks_from(0).chain([Ok(self.open[..].into())]).rev() {
            self.run.check_patiently()?;
            let mut rest = &chunk?[..];
            while !rest.is_empty() {
                let layer = take_last_layer(&mut rest).ok_or_else(damaged)?;
                unread = unread.checked_sub(1).ok_or_else(damaged)?;
                if unread <= depth {
                    let changes = &mut path[unread * words..][..words];
                    place = decode(self.layout, layer, place, changes).ok_or_else(damaged)?;
                }
            }
        }
        for word in words..path.len() {
            let (before, is_key) = (path[word - words], word % words < self.layout.key);
            path[word] = if is_key { before ^ path[word] } else { before.wrapping_add(path[word]) };
        }
        Ok(path)
    }
}

fn take_last_layer<'c>(chunk: &mut &'c [u8]) -> Option<&'c [u8]> {
    let mut len = 0;
    for shift in (0..usize::BITS).step_by(7) {
        let byte = *chunk.split_off_last()?;
        len |= usize::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
    }
    chunk.split_off(chunk.len().checked_sub(len)?..)
}

/// Sets the bits in which a state's key differs from its parent's, and the amounts by which its
/// labels do. Gives the parent's place.
fn decode(layout: Layout, layer: &[u8], place: usize, changes: &mut [u64]) -> Option<usize> {
    let (key, labels) = changes.split_at_mut(layout.key);
    let mut numbers = varint::unpack(layer);
    for _ in 0..place {
        let bits = numbers.nth(1)?;
        numbers.by_ref().take(bits + labels.len()).for_each(drop);
    }
    let parent = numbers.next()?;
    let mut bit = 0;
    for _ in 0..numbers.next()? {
        bit += numbers.next()?;
        *key.get_mut(bit / 64)? |= 1 << (bit % 64);
        bit += 1;
    }
    for label in labels {
        *label = varint::unzigzag(numbers.next()? as u64);
    }
    Some(parent)
}
