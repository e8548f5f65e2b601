//! A board, and the cells that its tiles stand on.

/// A square sliding-tile board, row by row: a permutation of `0..9` or `0..16`, 0 being the blank.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Board(pub Vec<u8>);

pub(super) const STRIDE: usize = 4;

#[inline]
pub(super) fn cell_of(node: u64, tile: usize) -> usize {
    (node >> (4 * tile)) as usize & 15
}

#[inline]
pub(super) fn steps_between(one: usize, other: usize) -> usize {
    (one / STRIDE).abs_diff(other / STRIDE) + (one % STRIDE).abs_diff(other % STRIDE)
}

/// The cell of a board's `index`th square, which is where tile `index` belongs.
pub(super) fn home(index: usize, width: usize) -> usize {
    index / width * STRIDE + index % width
}
