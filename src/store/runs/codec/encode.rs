//! Rows to a frame.

use zstd::bulk::Compressor;

use super::{
    BLOCK, CHANGED_BYTES, CONSTANT, MOST_PACKED_BITS, PADDING, RISING, SUBSETS, ZIGZAG, next_subset,
};
use crate::error::{Error, Step};
use crate::model::{Layout, with_bit_instructions};

/// A column that takes more bits a row than this is tried as changed bytes, unless it is a label.
const SPARSE_BITS: usize = 18;
/// Fewer bytes are not worth setting up a context for.
const LEAST_COMPRESSED: usize = 256;
const ZSTD_LEVEL: i32 = 1;

#[derive(Default)]
pub(crate) struct Encoder {
    differences: Vec<u64>,
    widths: Vec<u8>,
    changes: Vec<u8>,
    zstd: Option<Compressor<'static>>,
}

impl Encoder {
    /// Codes `rows` at the start of `out`, which has room for any frame. Gives the length.
    pub fn encode(
        &mut self,
        layout: Layout,
        rows: &[u64],
        compresses: bool,
        out: &mut [u8],
    ) -> Step<usize> {
        self.changes.clear();
        let end = with_bit_instructions(
            #[inline(always)]
            || {
                let mut end = size_of::<u32>();
                for column in 0..layout.stride() {
                    let is_label = (layout.key..=layout.state_words()).contains(&column);
                    end += self.column(&rows[column..], layout.stride(), is_label, &mut out[end..]);
                }
                end
            },
        );
        out[end..end + PADDING].fill(0);
        let (head, tail) = out.split_at_mut(end + PADDING);
        let mut compressed = None;
        if compresses && self.changes.len() >= LEAST_COMPRESSED {
            let failed = |error| Error::Failed(format!("zstd: {error}"));
            let zstd = match &mut self.zstd {
                Some(zstd) => zstd,
                none => none.insert(Compressor::new(ZSTD_LEVEL).map_err(failed)?),
            };
            // It fails if the result is no shorter.
            compressed =
                zstd.compress_to_buffer(&self.changes, &mut tail[..self.changes.len()]).ok();
        }
        if compressed.is_none() {
            tail[..self.changes.len()].copy_from_slice(&self.changes);
        }
        let header = (head.len() as u32) << 1 | u32::from(compressed.is_some());
        head[..size_of::<u32>()].copy_from_slice(&header.to_le_bytes());
        Ok(head.len() + compressed.unwrap_or(self.changes.len()))
    }

    /// Codes every `stride`th word, and gives the length.
    #[inline(always)]
    fn column(&mut self, words: &[u64], stride: usize, is_label: bool, out: &mut [u8]) -> usize {
        let (len, first) = (words.len().div_ceil(stride), words[0]);
        out[1..9].copy_from_slice(&first.to_le_bytes());
        self.differences.resize(len.next_multiple_of(BLOCK), 0);
        let differences = &mut self.differences[..len];
        let skipped = (!is_label && looks_like_subsets(words, stride))
            .then(
                #[inline(always)]
                || subtract(words, stride, next_subset, differences),
            )
            .filter(|&any_bits| any_bits as i64 >= 0);
        // Rows of two words are common, and a known stride lets the loop use vectors.
        let any_bits = match (skipped, stride) {
            (Some(any_bits), _) => any_bits | 1,
            (None, 2) => subtract(words, 2, |word| word, differences),
            (None, _) => subtract(words, stride, |word| word, differences),
        };
        self.differences[len..].fill(0);
        if any_bits == 0 {
            out[0] = CONSTANT;
            return 9;
        }
        let (shift, rises) = (any_bits.trailing_zeros(), any_bits as i64 > 0);
        let blocks = self.differences.as_chunks_mut::<BLOCK>().0;
        self.widths.clear();
        for block in blocks.iter_mut() {
            let mut any_bits = 0;
            for difference in block {
                let sign = (*difference as i64 >> 63) as u64;
                let magnitude = (*difference ^ sign) >> shift;
                *difference = if rises { magnitude } else { magnitude << 1 | sign & 1 };
                any_bits |= *difference;
            }
            let width = u64::BITS - any_bits.leading_zeros();
            self.widths.push(if width > MOST_PACKED_BITS { 64 } else { width as u8 });
        }
        let bits = BLOCK * self.widths.iter().map(|&width| usize::from(width)).sum::<usize>();
        if !is_label && bits > SPARSE_BITS * len && self.list_changes(words, stride, bits / 8) {
            out[0] = CHANGED_BYTES;
            return 9;
        }
        let kind = skipped.map_or(if rises { RISING } else { ZIGZAG }, |_| SUBSETS);
        (out[0], out[9]) = (kind, shift as u8);
        let mut end = 10;
        for (block, &width) in self.differences.as_chunks().0.iter().zip(&self.widths) {
            out[end] = width;
            if width > 0 {
                pack(block, width.into(), &mut out[end + 1..]);
            }
            end += 1 + BLOCK / 8 * usize::from(width);
        }
        end
    }

    /// Lists for each word a mask of the bytes that differ from the word before, and then their
    /// exclusive or. Gives up if that, once compressed, would hardly beat `packed_bytes`.
    fn list_changes(&mut self, words: &[u64], stride: usize, packed_bytes: usize) -> bool {
        let (start, mut previous) = (self.changes.len(), words[0]);
        self.changes.resize(start + 9 * words.len().div_ceil(stride) + 1, 0);
        let mut end = start;
        for row in words.chunks(stride) {
            let (mut change, out) = (row[0] ^ previous, &mut self.changes[end..end + 10]);
            let (mut mask, mut len) = (0, 1);
            while change != 0 {
                let byte = change.trailing_zeros() / 8;
                out[len] = (change >> (8 * byte)) as u8;
                (mask, len, change) = (mask | 1 << byte, len + 1, change & !(0xff << (8 * byte)));
            }
            (out[0], previous, end) = (mask, row[0], end + len);
        }
        let is_shorter = 2 * (end - start) < 3 * packed_bytes;
        self.changes.truncate(if is_shorter { end } else { start });
        is_shorter
    }
}

/// Whether many of the first few words are the next subset of the one before.
#[inline(always)]
fn looks_like_subsets(words: &[u64], stride: usize) -> bool {
    let first = || words.iter().step_by(stride).take(2 * BLOCK);
    first().zip(first().skip(1)).filter(|&(&word, &next)| next_subset(word) == next).count()
        > BLOCK / 2
}

/// Takes what each `stride`th word predicts from the one after, and gives the bits that occur in the differences.
#[inline(always)]
fn subtract(
    words: &[u64],
    stride: usize,
    predict: impl Fn(u64) -> u64,
    differences: &mut [u64],
) -> u64 {
    let (later, mut any_bits) = (&words[1..], 0);
    differences[0] = 0;
    let pairs = words.chunks_exact(stride).zip(later.chunks_exact(stride));
    for (difference, (before, after)) in differences[1..].iter_mut().zip(pairs) {
        *difference = after[stride - 1].wrapping_sub(predict(before[0]));
        any_bits |= *difference;
    }
    any_bits
}

/// Writes `width` bits of each value, and may overwrite a word beyond them.
#[inline(always)]
fn pack(block: &[u64; BLOCK], width: u32, out: &mut [u8]) {
    let (mut pending, mut bits, mut end) = (0u64, 0, 0);
    let mut put = |value: u64, width: u32| {
        (pending, bits) = (pending | value << bits, bits + width);
        out[end..end + 8].copy_from_slice(&pending.to_le_bytes());
        end += (bits / 8) as usize;
        (pending, bits) = (pending.checked_shr(bits & !7).unwrap_or(0), bits & 7);
    };
    if 4 * width <= MOST_PACKED_BITS {
        for [a, b, c, d] in block.as_chunks().0 {
            put(a | b << width | (c | d << width) << (2 * width), 4 * width);
        }
    } else {
        block.iter().for_each(|&value| put(value, width));
    }
}
