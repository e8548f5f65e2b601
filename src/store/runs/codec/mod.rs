//! A frame: a few thousand rows, coded column by column.
//!
//! Costs, and keys that lie close together, are stored as bit-packed differences, which takes
//! a few nanoseconds a word. Where keys are nearly all the subsets of one size, the difference is from
//! the next such subset, and mostly zero. Neighbours among sparse keys differ by much but in few bits; such a column
//! is stored as the bytes that change, and compressed.

mod decode;
mod encode;

pub(crate) use decode::Decoder;
pub(super) use encode::Encoder;

/// The differences that share one width.
const BLOCK: usize = 16;
/// Packing reads and writes whole words, so this many bytes follow the packed columns.
const PADDING: usize = 8;
/// A wider difference could straddle two words, and is stored whole.
const MOST_PACKED_BITS: u32 = 56;

/// The first byte of a column.
const CONSTANT: u8 = 0;
const RISING: u8 = 1;
const ZIGZAG: u8 = 2;
const CHANGED_BYTES: u8 = 3;
const SUBSETS: u8 = 4;

/// The next larger word with as many bits set, where there is one (Gosper's rule).
#[inline(always)]
fn next_subset(word: u64) -> u64 {
    let carried = word.wrapping_add(word & word.wrapping_neg());
    carried | ((word ^ carried) >> 2).wrapping_shr(word.trailing_zeros())
}
