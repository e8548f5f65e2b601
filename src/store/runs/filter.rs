//! Catching duplicates before they are sorted.
//!
//! Neighbouring states share many of their successors, so most duplicates arrive close together. A
//! small table that stays in the cache holds the latest row for each hash of a key.

use std::hint::select_unpredictable;

use crate::model::{Cost, Layout, copy_row, with_bit_instructions};

/// The cost in an empty place of the filter.
pub(super) const EMPTY: u64 = Cost::MAX as u64;

/// Passes rows of `stride` words through the filter, and gives the words of those that it has
/// evicted to `out`.
pub(super) fn pass(
    layout: Layout,
    filter: &mut [u64],
    rows: &[u64],
    stride: usize,
    out: &mut [u64],
) -> usize {
    with_bit_instructions(
        #[inline(always)]
        move || match layout {
            Layout { key: 1, resources: 0, payload: 0 } => {
                filter_plain(filter.as_chunks_mut().0, rows, stride, out.as_chunks_mut().0)
            }
            Layout { key: 1, resources: 1, payload: 0 } => {
                filter_any(Layout::new(1, 1), filter, rows, stride, out)
            }
            Layout::PLAIN_ARC => filter_any(Layout::PLAIN_ARC, filter, rows, stride, out),
            layout => filter_any(layout, filter, rows, stride, out),
        },
    )
}

/// Whether a key repeats cannot be predicted, so this does not branch on it.
#[inline(always)]
fn filter_plain(
    filter: &mut [[u64; 2]],
    rows: &[u64],
    stride: usize,
    out: &mut [[u64; 2]],
) -> usize {
    let (shift, mut len) = (u64::BITS - filter.len().ilog2(), 0);
    for row in rows.chunks_exact(stride) {
        let (key, cost) = (row[0], row[1] as Cost);
        let place = &mut filter[(key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> shift) as usize];
        let is_same = place[0] == key;
        out[len] = *place;
        len += usize::from(!is_same & (place[1] != EMPTY));
        let known = select_unpredictable(is_same, place[1], EMPTY);
        *place = [key, cost.min(known as Cost) as u64];
    }
    2 * len
}

#[inline(always)]
fn filter_any(
    layout: Layout,
    filter: &mut [u64],
    rows: &[u64],
    stride: usize,
    out: &mut [u64],
) -> usize {
    let (own, mut len) = (layout.stride(), 0);
    let places = filter.len() / own;
    for row in rows.chunks_exact(stride) {
        if places == 0 {
            copy_row(&mut out[len..len + own], row);
            len += own;
            continue;
        }
        let place = &mut filter[layout.slot_of(row, places) * own..][..own];
        // Equal states are left to the reducer, which chooses between their payloads.
        let beats = |one: &[u64], other: &[u64]| {
            layout.dominates(one, other) && (layout.payload == 0 || !layout.dominates(other, one))
        };
        let (is_used, is_same) = (place[layout.key] != EMPTY, layout.same_key(place, row));
        if is_used && is_same && beats(place, row) {
            continue;
        }
        if is_used && !(is_same && beats(row, place)) {
            copy_row(&mut out[len..len + own], place);
            len += own;
        }
        copy_row(place, row);
    }
    len
}
