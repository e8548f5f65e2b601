//! How a tile is stored: not at all if it is dead, else as offsets from its least label in the
//! fewest bytes that hold them. An offset of all ones is a dead label.

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use fearless_simd::{Level, dispatch};

use super::lane::Lane;

/// A tile's line in its block's directory.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Entry {
    pub base: u64,
    /// Where the tile starts in its frame.
    pub offset: u32,
    /// Bytes a label; 0 if the tile is dead.
    pub width: u32,
}

impl Entry {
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
pub(super) fn pack<T: Lane>(level: Level, tile: &[T], out: &mut [u8]) -> Option<(u64, usize)> {
    dispatch!(level, _ => pack_inline(tile, out))
}

#[inline(always)]
fn pack_inline<T: Lane>(tile: &[T], out: &mut [u8]) -> Option<(u64, usize)> {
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

/// Unpacks a tile that is narrower than `T`.
pub(super) fn unpack<T: Lane>(level: Level, entry: Entry, bytes: &[u8], out: &mut [T]) {
    dispatch!(level, _ => match entry.width {
        1 => shift::<u8, T>(bytes, entry.base, out),
        2 => shift::<u16, T>(cast_slice(bytes), entry.base, out),
        _ => shift::<u32, T>(cast_slice(bytes), entry.base, out),
    });
}

/// Converts labels while adding `amount` to the live ones, and returns their new width.
#[inline(always)]
fn shift<A: Lane, B: Lane>(labels: &[A], amount: u64, out: &mut [B]) -> usize {
    for (out, &label) in out.iter_mut().zip(labels) {
        let shifted = B::wrap(label.widen().wrapping_add(amount) as i64);
        *out = if label == A::DEAD { B::DEAD } else { shifted };
    }
    size_of::<B>()
}
