//! The middle layer: each block is joined with the block of its complements, and never stored.
//!
//! Every order enters the layer once. So of each pair only the suffix's block is computed, and it is
//! joined with the arcs that enter the prefix's.

use serde::{Deserialize, Serialize};

use super::geometry::ReadOrder;
use super::shards::{Backlog, overlap};
use super::sweep::{BlockCount, Sweep};
use crate::error::Step;
use crate::model::Cost;

/// The best join found so far. Ordered so that ties go the same way on any number of workers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Join {
    pub objective: Cost,
    block: u64,
    /// The bits of the prefix.
    pub prefix: u64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Meeting {
    /// The blocks of the middle layer that are joined, in ascending order.
    joined: u64,
    pub best: Option<Join>,
}

/// Joins the rest of the middle layer. Without `backward`, `forward` serves for both sides.
pub(super) fn join<'a>(
    forward: &'a Sweep<'a>,
    backward: Option<&'a Sweep<'a>>,
    mut meeting: Meeting,
    count: &BlockCount,
    save: impl Fn(Meeting) -> Step,
) -> Step<Meeting> {
    let (run, geometry, ceiling) = (forward.run, forward.geometry(), forward.arcs.cube.ceiling);
    let (middle, last, folded) =
        (geometry.high_bits / 2, geometry.last_block(), backward.is_none());
    // With one side's labels, a pair of blocks is computed once. Either may then hold the prefix,
    // unless an order and its mirror image tie.
    let both_ways = folded && !forward.arcs.problem.is_symmetric();
    let backward = backward.unwrap_or(forward);
    let (front, back) = match folded {
        true => (ReadOrder::FromBothEnds, ReadOrder::FromBothEnds),
        false => (ReadOrder::Ascending, ReadOrder::Descending),
    };
    let layer = geometry.blocks_from((1 << middle) - 1);
    let mut blocks =
        layer.filter(|&block| !folded || block <= last ^ block).skip(meeting.joined as usize);
    count.add(run, middle, 2 * meeting.joined);
    let worker = |_| Ok((forward.block(both_ways)?, backward.block(true)?, meeting.best));
    let mut workers = (0..forward.shards.sizing.workers).map(worker).collect::<Step<Vec<_>>>()?;
    let (wave_len, ahead) = (forward.wave_len()?.div_ceil(2), forward.read_ahead()?);
    let (mut upcoming, mut joined) = (Vec::new(), Vec::<u64>::new());
    loop {
        upcoming.extend(blocks.by_ref().take(wave_len + ahead - upcoming.len()));
        let wave = &upcoming[..upcoming.len().min(wave_len)];
        let sides = [(&forward.shards, front, 0), (&backward.shards, back, last)];
        let backlogs = sides.map(|(shards, order, flip)| {
            let spent = joined.iter().flat_map(|block| geometry.last_read_by(order, block ^ flip));
            (shards, Backlog::of_spent(spent.collect()))
        });
        if wave.is_empty() {
            backlogs.into_iter().try_for_each(|(shards, backlog)| shards.work_off_now(backlog))?;
            return Ok(meeting);
        }
        let compute = || {
            run.share(wave.len(), &mut workers, |(own, other, best), task| {
                if let Some(&later) = upcoming.get(task + ahead) {
                    sides.iter().for_each(|(shards, _, flip)| shards.prefetch_for(later ^ flip));
                }
                let (block, below) =
                    (wave[task], best.map_or(ceiling, |best: Join| best.objective));
                if other.fill(last ^ block, back)? >= ceiling {
                    return Ok(());
                }
                let found = if both_ways {
                    own.fill(block, front)?;
                    own.meet(other, below).into_iter().chain(other.meet(own, below)).min()
                } else {
                    own.meet_on_entry(block, front, other, below)?
                };
                *best =
                    found.map(|(objective, prefix)| Join { objective, block, prefix }).or(*best);
                Ok(())
            })
        };
        overlap(run, backlogs.into(), compute)?;
        let best = workers.iter().filter_map(|worker| worker.2).min();
        meeting = Meeting {
            joined: meeting.joined + wave.len() as u64,
            best: run.gather(best)?.into_iter().flatten().min(),
        };
        count.add(run, middle, 2 * wave.len() as u64);
        save(meeting)?;
        joined = upcoming.drain(..wave.len()).collect();
    }
}
