//! What becomes of the rows that have the same key.

use crate::model::{Cost, Layout, copy_row};
use crate::numeric::{Points, pair};
use crate::store::TableHost;

/// For more rows of one key than this, sorting them pays.
const FEW_ROWS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reducer {
    /// Keeps the states that no other dominates: without resources, the one of least cost. Of equal
    /// states the one with the least payload stays.
    Pareto,
    /// Adds up numbers of 128 bits, which lie where the cost and one resource would.
    Sum,
    /// Keeps every row, in any order.
    KeepAll,
}

impl Reducer {
    /// Reduces rows that are sorted by key, and gives the words that are left at their front. The
    /// result does not depend on the order among the rows of a key. `spare` is as long as `rows`.
    /// Once the host is stopped, it may leave rows that it would have dropped.
    #[inline(always)]
    pub(super) fn reduce(
        self,
        host: &dyn TableHost,
        layout: Layout,
        rows: &mut [u64],
        spare: &mut [u64],
    ) -> usize {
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
                Self::KeepAll => group.len(),
                Self::Sum => sum(layout, group),
                Self::Pareto if layout.resources > 0 && group.len() > FEW_ROWS * stride => {
                    front_by_sorting(host, layout, group, spare)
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
fn front_by_sorting(
    host: &dyn TableHost,
    layout: Layout,
    group: &mut [u64],
    spare: &mut [u64],
) -> usize {
    let (stride, width) = (layout.stride(), layout.stride() - layout.key);
    let (order, values) = spare.split_at_mut(group.len() / stride);
    let values = &mut values[..order.len() * width];
    let rows = group.chunks_exact(stride).zip(values.chunks_exact_mut(width));
    rows.for_each(|(row, values)| copy_row(values, &row[layout.key..]));
    order.iter_mut().zip((0..).step_by(width)).for_each(|(place, start)| *place = start);
    let values: &mut [Cost] = bytemuck::cast_slice_mut(values);
    // Short rows are sorted in place, which is several times as quick as through an index.
    match width {
        2 => values.as_chunks_mut().0.sort_unstable_by_key(|&[cost, rest]| pair(cost, rest)),
        3 => values.as_chunks_mut::<3>().0.sort_unstable(),
        4 => values.as_chunks_mut::<4>().0.sort_unstable(),
        _ => order.sort_unstable_by_key(|&start| &values[start as usize..][..width]),
    }
    let (dimensions, should_stop) = (1 + layout.resources, &|| host.check().is_err());
    let kept = Points { values, dimensions, on_drop: &mut |_, _| {}, should_stop }.front(order);
    let row_at = |start: u64| &values[start as usize..][..width];
    if layout.resources > 1 {
        order[..kept].sort_unstable_by_key(|&start| row_at(start));
    }
    for (row, &start) in group.chunks_exact_mut(stride).zip(&order[..kept]) {
        copy_row(&mut row[layout.key..], bytemuck::cast_slice(row_at(start)));
    }
    kept * stride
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
