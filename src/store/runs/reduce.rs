//! What becomes of the rows that have the same key.

use crate::model::{Cost, Layout, copy_row};

/// For more rows of one key than this, sorting them pays.
const FEW_ROWS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reducer {
    /// Keeps the states that no other dominates: without resources, the one of least cost. Of equal
    /// states the one with the least payload stays.
    Pareto,
    /// Adds up numbers of 128 bits, which lie where the cost and one resource would.
    Sum,
}

impl Reducer {
    /// Reduces rows that are sorted by key, and gives the words that are left at their front. The
    /// result does not depend on the order among the rows of a key. `spare` is as long as `rows`.
    #[inline(always)]
    pub(super) fn reduce(self, layout: Layout, rows: &mut [u64], spare: &mut [u64]) -> usize {
        let stride = layout.stride();
        let (mut kept, mut start) = (0, 0);
        while start < rows.len() {
            let mut end = start + stride;
            while end < rows.len() && layout.same_key(&rows[start..], &rows[end..]) {
                end += stride;
            }
            let group = &mut rows[start..end];
            let len = match self {
                _ if group.len() == stride => stride,
                Self::Sum => sum(layout, group),
                Self::Pareto if layout.resources > 0 && group.len() > FEW_ROWS * stride => {
                    front_by_sorting(layout, group, spare)
                }
                Self::Pareto => pareto_front(layout, group),
            };
            if len == stride && kept + stride <= start {
                let (front, back) = rows.split_at_mut(start);
                copy_row(&mut front[kept..kept + stride], back);
            } else if kept < start {
                rows.copy_within(start..start + len, kept);
            }
            (kept, start) = (kept + len, end);
        }
        kept
    }
}

fn sum(layout: Layout, group: &mut [u64]) -> usize {
    let number = |row: &[u64]| u128::from(row[layout.key + 1]) << 64 | u128::from(row[layout.key]);
    let total: u128 = group.chunks_exact(layout.stride()).map(number).sum();
    (group[layout.key], group[layout.key + 1]) = (total as u64, (total >> 64) as u64);
    layout.stride()
}

/// In ascending order, the rows that none before them dominates.
fn front_by_sorting(layout: Layout, group: &mut [u64], spare: &mut [u64]) -> usize {
    let (stride, width) = (layout.stride(), layout.stride() - layout.key);
    let (order, values) = spare.split_at_mut(group.len() / stride);
    for (index, row) in group.chunks_exact(stride).enumerate() {
        order[index] = (index * width) as u64;
        copy_row(&mut values[index * width..][..width], &row[layout.key..]);
    }
    let values = |start: u64| &values[start as usize..][..width];
    order.sort_unstable_by_key(|&start| bytemuck::cast_slice::<u64, Cost>(values(start)));
    // With one resource, the last row that was kept has the least of it.
    let (mut end, rivals) = (0, if layout.resources == 1 { 1 } else { usize::MAX });
    for &start in &*order {
        let (front, row) = group[..end + stride].split_at_mut(end);
        copy_row(&mut row[layout.key..], values(start));
        if !front.rchunks_exact(stride).take(rivals).any(|kept| layout.dominates(kept, row)) {
            end += stride;
        }
    }
    end
}

/// Each round moves the least row to the front, where nothing can dominate it, and drops the rows
/// that it dominates.
#[inline(always)]
fn pareto_front(layout: Layout, group: &mut [u64]) -> usize {
    let stride = layout.stride();
    let (mut front, mut end) = (0, group.len());
    while front < end {
        let numbers: &[i64] = bytemuck::cast_slice(group);
        let values = |at: usize| &numbers[at + layout.key..at + stride];
        let mut least = front;
        for at in (front + stride..end).step_by(stride) {
            if values(at) < values(least) {
                least = at;
            }
        }
        (layout.key..stride).for_each(|word| group.swap(front + word, least + word));
        if layout.resources == 0 {
            return stride;
        }
        let mut kept = front + stride;
        for at in (kept..end).step_by(stride) {
            if !layout.dominates(&group[front..], &group[at..]) {
                (layout.key..stride).for_each(|word| group[kept + word] = group[at + word]);
                kept += stride;
            }
        }
        (front, end) = (front + stride, kept);
    }
    end
}
