//! The middle layer: each block is computed beside the block of its complements, joined, and dropped.

use serde::{Deserialize, Serialize};

use super::block;
use super::sweep::{Meter, Sweep};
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
    meter: &Meter,
    save: impl Fn(Meeting) -> Step,
) -> Step<Meeting> {
    let (run, geometry, ceiling) = (forward.run, forward.geometry(), forward.arcs.cube.ceiling);
    let (middle, last, folded) =
        (geometry.high_bits / 2, geometry.last_block(), backward.is_none());
    // With one side's labels, a pair of blocks is computed once. Either may then hold the prefix,
    // unless an order and its mirror image tie.
    let both_ways = folded && !forward.arcs.problem.is_symmetric();
    let backward = backward.unwrap_or(forward);
    let layer = geometry.blocks_from((1 << middle) - 1);
    let mut blocks =
        layer.filter(|&block| !folded || block <= last ^ block).skip(meeting.joined as usize);
    meter.add(run, middle, 2 * meeting.joined);
    let worker = |_| Ok((block::new(forward)?, block::new(backward)?, meeting.best));
    let mut workers = (0..forward.sizing.workers).map(worker).collect::<Step<Vec<_>>>()?;
    let (wave_len, ahead) = (forward.wave()?.div_ceil(2), workers.len() * run.ranks());
    loop {
        let wave: Vec<u64> = blocks.by_ref().take(wave_len).collect();
        if wave.is_empty() {
            return Ok(meeting);
        }
        run.share(wave.len(), &mut workers, |(own, other, best), task| {
            if let Some(&later) = wave.get(task + ahead) {
                forward.prefetch_for(later);
                backward.prefetch_for(last ^ later);
            }
            let block = wave[task];
            if own.fill(block)? >= ceiling {
                return Ok(());
            }
            other.fill(last ^ block)?;
            let below = best.map_or(ceiling, |best: Join| best.objective);
            let swapped = both_ways.then(|| other.meet(&**own, below)).flatten();
            let found = own.meet(&**other, below).into_iter().chain(swapped).min();
            *best = found.map(|(objective, prefix)| Join { objective, block, prefix }).or(*best);
            Ok(())
        })?;
        let best = workers.iter().filter_map(|worker| worker.2).min();
        meeting = Meeting {
            joined: meeting.joined + wave.len() as u64,
            best: run.gather(best)?.into_iter().flatten().min(),
        };
        meter.add(run, middle, 2 * wave.len() as u64);
        save(meeting)?;
    }
}
