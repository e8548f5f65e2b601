//! A frame to rows. A malformed one is an error.

use zstd::bulk::Decompressor;

use super::{
    BLOCK, CHANGED_BYTES, CONSTANT, MOST_PACKED_BITS, PADDING, RISING, SUBSETS, ZIGZAG, next_subset,
};
use crate::error::{Error, Step};
use crate::model::{Layout, with_bit_instructions};
use crate::numeric::varint;
use crate::store::runs::{Shard, format_1};

#[derive(Default)]
pub(crate) struct Decoder {
    changes: Vec<u8>,
    zstd: Option<Decompressor<'static>>,
}

impl Decoder {
    /// Replaces the contents of `rows` by the `len` rows of a frame of `shard`.
    pub(in crate::store::runs) fn decode(
        &mut self,
        layout: Layout,
        shard: &Shard,
        frame: &[u8],
        len: usize,
        rows: &mut Vec<u64>,
    ) -> Step {
        rows.reserve_exact((len * layout.stride()).saturating_sub(rows.len()));
        rows.resize(len * layout.stride(), 0);
        let decoded = match len {
            0 => None,
            _ if shard.format_1 => format_1::decode(frame, layout.key, rows),
            _ => self.columns(frame, layout.stride(), rows),
        };
        let malformed = || Error::Damaged(format!("a frame of {} is malformed", shard.name));
        Ok(decoded.ok_or_else(malformed)?)
    }

    fn columns(&mut self, frame: &[u8], stride: usize, rows: &mut [u64]) -> Option<()> {
        let header = u32::from_le_bytes(*frame.first_chunk()?);
        let (packed, mut changes) = frame.split_at_checked((header >> 1) as usize)?;
        if header & 1 == 1 {
            let zstd = match &mut self.zstd {
                Some(zstd) => zstd,
                none => none.insert(Decompressor::new().ok()?),
            };
            self.changes.clear();
            self.changes.reserve_exact(9 * rows.len());
            zstd.decompress_to_buffer(changes, &mut self.changes).ok()?;
            changes = &self.changes;
        }
        let mut packed = packed.get(size_of::<u32>()..)?;
        with_bit_instructions(
            #[inline(always)]
            || {
                for column in 0..stride {
                    decode_column(&mut packed, &mut changes, &mut rows[column..], stride)?;
                }
                (packed.len() == PADDING && changes.is_empty()).then_some(())
            },
        )
    }
}

#[inline(always)]
fn decode_column(
    packed: &mut &[u8],
    changes: &mut &[u8],
    words: &mut [u64],
    stride: usize,
) -> Option<()> {
    let kind = *packed.split_off_first()?;
    let mut word = u64::from_le_bytes(*packed.split_off(..8)?.first_chunk()?);
    match kind {
        CONSTANT => words.chunks_mut(stride).for_each(|row| row[0] = word),
        CHANGED_BYTES => {
            for row in words.chunks_mut(stride) {
                let mut mask = *changes.split_off_first()?;
                while mask != 0 {
                    word ^= u64::from(*changes.split_off_first()?) << (8 * mask.trailing_zeros());
                    mask &= mask - 1;
                }
                row[0] = word;
            }
        }
        // Rows of two words are common, and a known stride lets the loop be unrolled.
        RISING if stride == 2 => add_up::<RISING>(packed, word, words, 2)?,
        ZIGZAG if stride == 2 => add_up::<ZIGZAG>(packed, word, words, 2)?,
        SUBSETS if stride == 2 => add_up::<SUBSETS>(packed, word, words, 2)?,
        RISING => add_up::<RISING>(packed, word, words, stride)?,
        ZIGZAG => add_up::<ZIGZAG>(packed, word, words, stride)?,
        SUBSETS => add_up::<SUBSETS>(packed, word, words, stride)?,
        _ => return None,
    }
    Some(())
}

/// Fills every `stride`th word from packed differences, starting from `word`.
#[inline(always)]
fn add_up<const KIND: u8>(
    packed: &mut &[u8],
    mut word: u64,
    words: &mut [u64],
    stride: usize,
) -> Option<()> {
    let (shift, mut rest) = (*packed.first()? % 64, packed.get(1..)?);
    for rows in words.chunks_mut(BLOCK * stride) {
        let width = usize::from(*rest.split_off_first()?);
        let bytes = rest.get(..BLOCK / 8 * width + PADDING).filter(|_| width <= 64)?;
        let mask = !u64::MAX.unbounded_shl(width as u32);
        let from = |bit: usize| {
            Some(u64::from_le_bytes(*bytes.get(bit / 8..)?.first_chunk()?) >> (bit % 8))
        };
        let mut next = |bits: u64| {
            let value = bits & mask;
            let difference = if KIND == ZIGZAG { varint::unzigzag(value) } else { value };
            let own = word.wrapping_add(difference << shift);
            word = if KIND == SUBSETS { next_subset(own) } else { own };
            own
        };
        let is_whole = rows.len() > (BLOCK - 1) * stride;
        if KIND == SUBSETS && width == 0 && is_whole {
            (0..BLOCK).for_each(|index| rows[index * stride] = next(0));
        } else if 4 * width <= MOST_PACKED_BITS as usize && is_whole {
            for four in (0..BLOCK).step_by(4) {
                let mut bits = from(four * width)?;
                for index in four..four + 4 {
                    (rows[index * stride], bits) = (next(bits), bits >> width);
                }
            }
        } else {
            for (index, row) in rows.chunks_mut(stride).enumerate() {
                row[0] = next(from(index * width)?);
            }
        }
        rest = &rest[BLOCK / 8 * width..];
    }
    *packed = rest;
    Some(())
}
