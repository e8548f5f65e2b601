//! Where the layers of the two sides meet.

use crate::error::Step;
use crate::model::{Cost, Reverse, copy_row};
use crate::run::Run;
use crate::search::external::{Sizing, for_rows};
use crate::store::runs::{Lookup, SortedRun};

const TASK_ROWS: u64 = 1 << 20;

/// An objective, with the forward and the backward state that give it.
pub(super) type Meeting = (Cost, Vec<u64>, Vec<u64>);

/// The best meeting of a forward layer and a backward one, and among equals the first. Complements
/// of subsets descend as the subsets ascend, so the backward layer is read in order too.
pub(super) fn join(
    run: &Run,
    sizing: Sizing,
    reverse: &dyn Reverse,
    [ahead, behind]: [&SortedRun; 2],
) -> Step<Option<Meeting>> {
    let (layout, len) = (sizing.sizes.layout, ahead.len());
    let task_len = sizing.task_len(len, TASK_ROWS);
    let mut bests: Vec<Option<(usize, Meeting)>> = vec![None; sizing.workers];
    run.share(len.div_ceil(task_len) as usize, &mut bests, |best, task| {
        let cache_bytes = sizing.sorted_rows * layout.row_bytes();
        let mut lookup = Lookup::new(run, sizing.sizes, vec![behind], cache_bytes.min(1 << 20))?;
        let (start, mut key) = (task as u64 * task_len, vec![0; layout.key]);
        for_rows(run, sizing.sizes, ahead, start..(start + task_len).min(len), &mut |rows| {
            for row in rows.chunks_exact(layout.stride()) {
                copy_row(&mut key, row);
                reverse.counterpart(&mut key);
                lookup.find(0, &key, |other| {
                    if let Some(objective) = reverse.join(layout.state(row), layout.state(other))
                        && best.as_ref().is_none_or(|(_, best)| objective < best.0)
                    {
                        *best = Some((task, (objective, row.to_vec(), other.to_vec())));
                    }
                })?;
            }
            Ok(true)
        })
    })?;
    let bests = run.gather(bests)?.into_iter().flatten().flatten();
    Ok(bests.min_by_key(|(task, meeting)| (meeting.0, *task)).map(|(_, meeting)| meeting))
}
