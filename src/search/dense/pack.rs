//! How a tile is stored: not at all if it is dead, else as offsets from its least label in the
//! fewest bytes that hold them. An offset of all ones is a dead label.

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use fearless_simd::{Level, dispatch};

use super::label_type::Label;

/// A tile's line in its block's directory.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct TileEntry {
    pub base: u64,
    /// Where the tile starts in its frame.
    pub offset: u32,
    /// Bytes a label; 0 if the tile is dead.
    pub width: u32,
}

impl TileEntry {
    /// The tile's bytes in `frame`, if it holds them.
    pub fn bytes(self, frame: &[u8], labels: usize) -> Option<&[u8]> {
        frame.get(self.offset as usize..)?.get(..labels * self.width as usize)
    }

    /// One label of a tile that is not dead.
    pub fn label(self, bytes: &[u8], index: usize) -> Option<u64> {
        let width = self.width as usize;
        let mut word = [0; 8];
        word[..width].copy_from_slice(&bytes[index * width..][..width]);
        let offset = u64::from_le_bytes(word);
        (offset != u64::MAX >> (64 - 8 * width)).then(|| self.base + offset)
    }
}

/// Packs a tile into `out` if that makes it smaller, and returns its base and width.
pub(super) fn pack(
    level: Level,
    tile: &[u8],
    label_bytes: usize,
    out: &mut [u8],
) -> Option<(u64, usize)> {
    dispatch!(level, _ => match label_bytes {
        2 => pack_inline::<u16>(cast_slice(tile), out),
        4 => pack_inline::<u32>(cast_slice(tile), out),
        _ => pack_inline::<u64>(cast_slice(tile), out),
    })
}

#[inline(always)]
fn pack_inline<T: Label>(tile: &[T], out: &mut [u8]) -> Option<(u64, usize)> {
    let (mut least, mut most) = (T::DEAD, T::wrap(0));
    for &label in tile {
        least = least.min(label);
        most = most.max(if label == T::DEAD { T::wrap(0) } else { label });
    }
    let (base, range) = (least.widen(), most.widen().saturating_sub(least.widen()));
    let width = if range < u8::MAX.into() {
        shift::<T, u8>(tile, base.wrapping_neg(), cast_slice_mut(out))
    } else if range < u16::MAX.into() && size_of::<T>() > 2 {
        shift::<T, u16>(tile, base.wrapping_neg(), cast_slice_mut(out))
    } else if range < u32::MAX.into() && size_of::<T>() > 4 {
        shift::<T, u32>(tile, base.wrapping_neg(), cast_slice_mut(out))
    } else {
        return None;
    };
    Some((base, width))
}

/// Unpacks a tile that is narrower than `label_bytes`.
pub(super) fn unpack(
    level: Level,
    entry: TileEntry,
    bytes: &[u8],
    label_bytes: usize,
    out: &mut [u8],
) {
    let base = entry.base;
    dispatch!(level, _ => match (entry.width, label_bytes) {
        (1, 2) => shift::<u8, u16>(bytes, base, cast_slice_mut(out)),
        (1, 4) => shift::<u8, u32>(bytes, base, cast_slice_mut(out)),
        (1, _) => shift::<u8, u64>(bytes, base, cast_slice_mut(out)),
        (2, 4) => shift::<u16, u32>(cast_slice(bytes), base, cast_slice_mut(out)),
        (2, _) => shift::<u16, u64>(cast_slice(bytes), base, cast_slice_mut(out)),
        _ => shift::<u32, u64>(cast_slice(bytes), base, cast_slice_mut(out)),
    });
}

/// Converts labels while adding `amount` to the live ones, and returns their new width.
#[inline(always)]
fn shift<A: Label, B: Label>(labels: &[A], amount: u64, out: &mut [B]) -> usize {
    for (out, &label) in out.iter_mut().zip(labels) {
        let shifted = B::wrap(label.widen().wrapping_add(amount) as i64);
        *out = if label == A::DEAD { B::DEAD } else { shifted };
    }
    size_of::<B>()
}
