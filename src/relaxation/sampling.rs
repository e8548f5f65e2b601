//! When a member gets more lanes, and how many.

use super::constants::{
    DIVES_PER_WAVE, FIRST_BET, LANES_PER_AMOUNT, MOST_IDLE_WAVES, MOST_LANES, RESAMPLING_GAP,
};
use super::lanes::{Lane, Sampler};
use super::member::{Member, Sampling, Turn};
use crate::model::COST_LIMIT;

/// What a lane takes for each node: its distances while it is sampled, and in a table.
const LANE_BYTES: usize = 32;

/// Lanes serve where no elements are left to refine, and must follow the gap as it closes.
pub(super) fn wants_lanes(member: &Member) -> bool {
    let is_open = member.progress.sampling.idle_waves < MOST_IDLE_WAVES || is_outdated(member);
    member.has_amounts() && !member.has_elements() && is_open
}

fn is_outdated(member: &Member) -> bool {
    member.progress.sampling.gap.is_none_or(|gap| member.gap() < RESAMPLING_GAP * gap)
}

/// Looks for more lanes, with about this much `work` and so many `bytes`. Tells whether it did anything.
pub(super) fn add_lanes(member: &mut Member, work: u64, bytes: usize, turn: &mut Turn<'_>) -> bool {
    if is_outdated(member) {
        member.progress.sampling = Sampling {
            gap: Some(member.gap()),
            waves: member.progress.sampling.waves,
            ..Sampling::default()
        };
    }
    let Member { network, magnitudes, progress } = member;
    let Sampling { lanes, waves, idle_waves, .. } = &mut progress.sampling;
    let most = (bytes / (LANE_BYTES * network.nodes.len()))
        .min(LANES_PER_AMOUNT * network.outline.shape.amounts)
        .min(MOST_LANES);
    if lanes.len() + DIVES_PER_WAVE > most {
        *idle_waves = MOST_IDLE_WAVES;
    }
    if *idle_waves >= MOST_IDLE_WAVES || Sampler::wave_work(network) > work {
        return false;
    }
    let known = [&progress.proposals]
        .into_iter()
        .chain(&*lanes)
        .map(|own| Lane::new(network, magnitudes.multipliers(own)));
    // Without a solution, lanes still show a beam which states have spent their amounts too unevenly.
    let ceiling = match network.outline.ceiling {
        COST_LIMIT.. => progress.bound + FIRST_BET.0 * progress.bound.abs() + 2.0,
        ceiling => ceiling as f64,
    };
    let mut sampler = Sampler { network, magnitudes, ceiling, lanes: known.collect() };
    let end = turn.spent + work;
    turn.spent += sampler.lanes.len() as u64 * network.pass_work();
    while lanes.len() + DIVES_PER_WAVE <= most
        && *idle_waves < MOST_IDLE_WAVES
        && turn.spent < end
        && !turn.context.should_stop()
    {
        let (found, work) = sampler.sample(*waves, turn.context);
        *waves += 1;
        *idle_waves = if found.is_empty() { *idle_waves + 1 } else { 0 };
        lanes.extend(found);
        turn.spent += work;
    }
    true
}
