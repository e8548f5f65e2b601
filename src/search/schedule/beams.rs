//! The beams of a round: from which end and how wide, and when passes take their place.

use super::action::{Action, BeamReport, Profile};
use super::constants::{
    DIVE_SHARE, FIRST_DECISIVE_EFFORT, FIRST_STAGED_WIDTH, HANDOVER_EFFORT, HOPELESS_GAP,
    LAST_HEURISTIC_EFFORT, LAYER_WORK, LEAST_THIN_DEPTH, SLOWNESS,
};
use super::position::{Contender, Shortcut, Turn};
use super::shares::{Task, work_of};
use super::step::Schedule;
use crate::model::{COST_LIMIT, work_for};

/// Beams run until the end with the least handicap has had this round's. While there is no solution, a
/// dive comes before each.
pub(super) fn step(schedule: &mut Schedule<'_>, is_last: bool, is_thin: bool) -> Option<Action> {
    let round = schedule.position.shares.effort(Task::Search);
    let Some(next) = schedule.position.next_contender().filter(|next| next.effort <= round) else {
        conclude(schedule, is_last, is_thin);
        schedule.end_round();
        return None;
    };
    let (end, effort, beam) = (next.end, next.effort, action(schedule, next));
    let has_dived = schedule.position.last_dive.replace((end, effort)) == Some((end, effort));
    if has_dived || schedule.profile.skips_heuristics || schedule.facts.upper < COST_LIMIT {
        return Some(beam);
    }
    let work = work_of(effort).min(schedule.work_left()) / DIVE_SHARE;
    Some(Action::Dive { end, work, is_depth_first_too: effort > 0 })
}

/// A contender's next beam.
pub(super) fn action(schedule: &Schedule<'_>, contender: &Contender) -> Action {
    let Profile { expected_depth: depth, counts_stages, .. } = *schedule.profile;
    let is_depth_known = schedule.profile.depth.most().is_some_and(|most| most as u64 <= depth);
    let fullness = match contender.fullness {
        known if known < u64::MAX && !is_depth_known => known.max(depth / 8),
        fullness => fullness.clamp(depth / 8, depth).max(1),
    };
    Action::Beam {
        end: contender.end,
        width: counts_stages.then(|| work_for(FIRST_STAGED_WIDTH, contender.effort)),
        work: work_of(contender.effort).min(schedule.work_left()),
        fullness,
    }
}

/// Learns from the beam from `end`, which was sized for this `fullness`.
pub(super) fn record(schedule: &mut Schedule<'_>, end: usize, fullness: u64, report: BeamReport) {
    let Some(last) = schedule.position.contender(end) else { return };
    let BeamReport { width, layers, scanned, bound, .. } = report;
    let work = scanned.saturating_mul(schedule.facts.scan_work);
    let done = match width {
        0 => Contender { effort: last.effort + 1, ..last.clone() },
        _ => Contender {
            end,
            effort: last.effort + 1,
            handicap: work.saturating_mul(1 + report.cut_layers),
            bound,
            rise: if last.bound > -COST_LIMIT {
                (bound - last.bound).clamp(0, COST_LIMIT)
            } else {
                0
            },
            // A beam that ended early says little of a wider one, which may get through.
            fullness: (scanned / width).max(if schedule.is_bare() { fullness / 2 } else { 0 }),
            exact_widths: report.exact_widths,
        },
    };
    for own in &mut schedule.position.contenders {
        // A beam that chose the same end at every layer was that end's beam too.
        if own.end == end || report.only_end == Some(own.end) && own.effort < done.effort {
            *own = Contender { end: own.end, ..done.clone() };
        }
    }
    schedule.position.wanders |= report.wanders;
    schedule.spend(work, SLOWNESS);
    if let Turn::Beams { is_last, is_thin } = &mut schedule.position.turn {
        let has_thin_layers = layers >= LEAST_THIN_DEPTH && work < layers * LAYER_WORK;
        *is_last |= report.is_last;
        *is_thin |= (has_thin_layers || report.is_too_deep) && !report.is_last;
        *is_thin &= !schedule.profile.counts_stages;
    }
}

/// After a round's beams: settles the strategy if passes are to follow, or gives up the worse ends.
fn conclude(schedule: &mut Schedule<'_>, is_last: bool, is_thin: bool) {
    let (effort, profile) = (schedule.position.shares.effort(Task::Search), schedule.profile);
    let (lower, upper) = (schedule.facts.lower, schedule.facts.upper);
    // Without a solution, or one step from a proof, a wider beam is the better bet.
    let is_gap_wide = upper < COST_LIMIT && upper - lower > 1;
    let passes_join = is_gap_wide && profile.shared_effort.is_some_and(|shared| effort >= shared);
    let beams_end = effort >= LAST_HEURISTIC_EFFORT && !profile.counts_stages;
    let is_time = match schedule.hands_over() {
        true => effort >= HANDOVER_EFFORT,
        false => !is_thin && (passes_join || beams_end),
    };
    if effort >= HANDOVER_EFFORT && upper < COST_LIMIT && !is_thin && schedule.may_try_pass() {
        schedule.position.shortcut = Shortcut::Tentative;
        schedule.settle_strategy();
    } else if is_last || is_time {
        schedule.settle_strategy();
    } else if effort >= FIRST_DECISIVE_EFFORT {
        let contenders = &mut schedule.position.contenders;
        let least = contenders.iter().map(|own| upper - own.bound).min().unwrap_or(0).max(1);
        contenders.retain(|own| (upper - own.bound) / HOPELESS_GAP <= least);
    }
}
