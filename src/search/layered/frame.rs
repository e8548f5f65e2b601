//! A frame: a few thousand subsets in ascending order with their labels, delta-coded and compressed.
//!
//! Neighbours in a layer differ in few items, however many items there are, so a key is stored as
//! the items in which it differs from the one before.

use std::io;

use bytemuck::{Pod, Zeroable};
use zstd::bulk::{Compressor, Decompressor};

use crate::error::{Error, Step};
use crate::model::{Bits, Cost, MAX_ITEMS};

/// The most that a decoded frame takes.
pub(super) const DECODED_BYTES: usize = 64 << 10;
/// A frame ends once a column has reached this size.
const COLUMN_TARGET: usize = 24 << 10;
/// The largest column: the target and one more key.
const COLUMN_BYTES: usize = COLUMN_TARGET + MAX_ITEMS + 128;
/// The largest stored frame.
pub(super) const STORED_BYTES: usize = 2 * COLUMN_BYTES + 32;
/// What an [`Encoder`] holds, zstd's context included.
pub(super) const ENCODER_BYTES: usize = 448 << 10;
/// What a [`Decoder`] holds, zstd's context included.
pub(super) const DECODER_BYTES: usize = 224 << 10;
/// Shorter columns are not worth setting up a context for.
const LEAST_COMPRESSED: usize = 256;
const ZSTD_LEVEL: i32 = 1;

/// A subset with its label, or with whatever else is known of it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(super) struct Entry<const W: usize, T = Cost> {
    pub key: Bits<W>,
    pub value: T,
}

impl<const W: usize, T> Entry<W, T> {
    #[inline]
    pub fn key(&self) -> Bits<W> {
        self.key
    }
}

#[inline]
fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

#[inline]
fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let (mut value, mut shift) = (0, 0);
    loop {
        let byte = *bytes.split_off_first()?;
        value |= u64::from(byte & 0x7f).checked_shl(shift)?;
        if byte < 0x80 {
            return Some(value);
        }
        shift += 7;
    }
}

fn zstd_failed(error: io::Error) -> Error {
    Error::Failed(format!("zstd: {error}"))
}

/// Collects one frame at a time.
#[derive(Default)]
pub(super) struct Encoder {
    keys: Vec<u8>,
    labels: Vec<u8>,
    len: usize,
    compressed: Vec<u8>,
    zstd: Option<Compressor<'static>>,
}

impl Encoder {
    pub fn len(&self) -> usize {
        self.len
    }

    /// Adds `entry` behind `previous`, which is all zeros at the start of a frame. Says whether the
    /// frame is now full.
    #[inline]
    pub fn push<const W: usize>(&mut self, previous: &Entry<W>, entry: &Entry<W>) -> bool {
        let (before, after) = (previous.key().0, entry.key().0);
        let flips: [u64; W] = std::array::from_fn(|word| before[word] ^ after[word]);
        put_varint(&mut self.keys, flips.iter().map(|word| u64::from(word.count_ones())).sum());
        let mut next = 0;
        for (index, mut word) in flips.into_iter().enumerate() {
            while word != 0 {
                let item = 64 * index as u64 + u64::from(word.trailing_zeros());
                put_varint(&mut self.keys, item - next);
                next = item + 1;
                word &= word - 1;
            }
        }
        let rise = entry.value.wrapping_sub(previous.value);
        put_varint(&mut self.labels, ((rise << 1) ^ (rise >> 63)) as u64);
        self.len += 1;
        self.len == DECODED_BYTES / size_of::<Entry<W>>()
            || self.keys.len().max(self.labels.len()) >= COLUMN_TARGET
    }

    /// Appends the frame to `out`, and starts the next.
    pub fn finish(&mut self, out: &mut Vec<u8>) -> Step {
        for column in [&mut self.keys, &mut self.labels] {
            let mut stored = &column[..];
            if column.len() >= LEAST_COMPRESSED {
                let zstd = match &mut self.zstd {
                    Some(zstd) => zstd,
                    none => none.insert(Compressor::new(ZSTD_LEVEL).map_err(zstd_failed)?),
                };
                self.compressed.clear();
                self.compressed.reserve_exact(zstd::zstd_safe::compress_bound(COLUMN_BYTES));
                zstd.compress_to_buffer(column, &mut self.compressed).map_err(zstd_failed)?;
                if self.compressed.len() < column.len() {
                    stored = &self.compressed;
                }
            }
            put_varint(out, (stored.len() as u64) << 1 | u64::from(stored.len() < column.len()));
            out.extend_from_slice(stored);
            column.clear();
        }
        self.len = 0;
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct Decoder {
    columns: [Vec<u8>; 2],
    zstd: Option<Decompressor<'static>>,
}

impl Decoder {
    /// Replaces the contents of `out` with the `len` entries of `frame`.
    pub fn decode<const W: usize>(
        &mut self,
        frame: &[u8],
        len: usize,
        out: &mut Vec<Entry<W>>,
    ) -> Step {
        out.clear();
        let decoded = self.columns(frame).and_then(|[mut keys, mut labels]| {
            out.reserve_exact(len.min(DECODED_BYTES / size_of::<Entry<W>>()));
            let (mut key, mut value) = (Bits::<W>::EMPTY, 0 as Cost);
            for _ in 0..len {
                let mut item = 0usize;
                for _ in 0..take_varint(&mut keys)? {
                    item = item.checked_add(take_varint(&mut keys)? as usize)?;
                    *key.0.get_mut(item / 64)? ^= 1 << (item % 64);
                    item += 1;
                }
                let zigzag = take_varint(&mut labels)?;
                value = value.wrapping_add((zigzag >> 1) as Cost ^ -((zigzag & 1) as Cost));
                out.push(Entry { key, value });
            }
            (len > 0 && keys.is_empty() && labels.is_empty()).then_some(())
        });
        Ok(decoded.ok_or_else(|| Error::Damaged("a layer's frame is malformed".to_owned()))?)
    }

    fn columns<'a>(&'a mut self, mut frame: &'a [u8]) -> Option<[&'a [u8]; 2]> {
        let mut columns = [frame; 2];
        for (column, buffer) in columns.iter_mut().zip(&mut self.columns) {
            let header = take_varint(&mut frame)?;
            *column = frame.split_off(..(header >> 1) as usize)?;
            if header & 1 == 1 {
                let zstd = match &mut self.zstd {
                    Some(zstd) => zstd,
                    none => none.insert(Decompressor::new().ok()?),
                };
                buffer.clear();
                buffer.reserve_exact(COLUMN_BYTES);
                zstd.decompress_to_buffer(column, buffer).ok()?;
                *column = buffer;
            }
        }
        Some(columns)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn round_trip<const W: usize>(mut draw: impl FnMut() -> Entry<W>) {
        let (mut encoder, mut decoder) = (Encoder::default(), Decoder::default());
        let mut entries = vec![Entry::zeroed(), draw()];
        while !encoder.push(&entries[entries.len() - 2], &entries[entries.len() - 1]) {
            entries.push(draw());
        }
        let (mut frame, mut decoded) = (Vec::new(), Vec::<Entry<W>>::new());
        encoder.finish(&mut frame).unwrap();
        assert!(frame.len() <= STORED_BYTES);
        decoder.decode(&frame, entries.len() - 1, &mut decoded).unwrap();
        assert_eq!(
            bytemuck::cast_slice::<_, u8>(&decoded),
            bytemuck::cast_slice::<_, u8>(&entries[1..])
        );
        assert!(decoder.decode(&frame[..frame.len() - 1], decoded.len(), &mut decoded).is_err());

        let buffers = [&encoder.keys, &encoder.labels, &encoder.compressed].map(Vec::capacity);
        let context = encoder.zstd.unwrap().context_mut().sizeof();
        assert!(context + buffers.iter().sum::<usize>() <= ENCODER_BYTES);
        assert!(zstd::zstd_safe::DCtx::create().sizeof() + 2 * COLUMN_BYTES <= DECODER_BYTES);
    }

    #[test]
    fn full_frames_survive_coding_within_the_stated_memory() {
        let mut rng = fastrand::Rng::with_seed(1);
        round_trip::<1>(|| Entry { key: Bits([rng.u64(..8)]), value: rng.i64(-3..3) });
        round_trip::<2>(|| Entry { key: Bits::of([rng.usize(..128)]), value: rng.i64(..) });
        round_trip::<64>(|| Entry { key: Bits([rng.u64(..); 64]), value: 0 });
    }
}
