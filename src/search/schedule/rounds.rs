//! The turns of a round: the heuristic, the bounds, and the search.

use super::action::{Action, Facts, Profile, Report, Strategy};
use super::constants::{FIRST_LONG_ROUND, LAST_HEURISTIC_EFFORT, PASS_SHARE, SLOWNESS};
use super::position::{Position, Shortcut, Turn};
use super::shares::{Task, work_of};
use super::step::Schedule;
use super::{beams, passes};

/// Takes the `report` of the position's action, and makes the next action the position's.
pub(crate) fn next(
    position: &mut Position,
    profile: &Profile,
    facts: Facts,
    report: Report,
) -> Action {
    let last = position.action.take();
    let schedule = &mut Schedule { position, profile, facts };
    match (last, report) {
        (Some(Action::Beam { end, fullness, .. }), Report::Beam(report)) => {
            beams::record(schedule, end, fullness, report);
        }
        (Some(action), report) => passes::record(schedule, action, &report),
        (None, _) => {}
    }
    let action = loop {
        if facts.lower >= facts.upper || schedule.work_left() == 0 {
            break Action::Stop;
        }
        let action = match schedule.position.turn {
            Turn::Start => heuristic_turn(schedule),
            Turn::Heuristic => bounds_turn(schedule),
            Turn::Bounds => search_turn(schedule),
            Turn::Beams { is_last, is_thin } => beams::step(schedule, is_last, is_thin),
            Turn::Passes { work_left } => passes::step(schedule, work_left),
        };
        if let Some(action) = action {
            break action;
        }
    };
    *position.action.insert(action)
}

fn heuristic_turn(schedule: &mut Schedule<'_>) -> Option<Action> {
    let Position { effort: round, contenders, strategy, .. } = &*schedule.position;
    let (round, beams) = (*round, if strategy.is_none() { contenders.len() as u64 } else { 0 });
    let tasks = u64::from(round <= LAST_HEURISTIC_EFFORT) + beams;
    passes::consider_shortcut(schedule, work_of(round).saturating_mul(SLOWNESS * tasks));

    schedule.begin(Turn::Heuristic);
    let effort =
        schedule.position.shares.take_turn(Task::Heuristic, round, LAST_HEURISTIC_EFFORT)?;
    if matches!(schedule.position.shortcut, Shortcut::Taken(_)) {
        return None;
    }
    schedule.spend(work_of(effort), SLOWNESS);
    schedule.credit_to(Task::Heuristic);
    (schedule.work_left() > 0).then_some(Action::Heuristic { effort })
}

fn bounds_turn(schedule: &mut Schedule<'_>) -> Option<Action> {
    schedule.begin(Turn::Bounds);
    let (round, top) = (schedule.position.effort, schedule.profile.top_effort);
    if round > top && !schedule.facts.bounds_go_on {
        schedule.position.shares.take_turn(Task::Bounds, top, u32::MAX);
        return None;
    }
    let effort = schedule.position.shares.take_turn(Task::Bounds, round, top)?;
    schedule.spend(work_of(effort).saturating_mul(schedule.position.contenders.len() as u64), 0);
    schedule.facts.prepared = None;
    // In short rounds the search builds the bounds that it needs, and nobody counts their gain.
    if round < FIRST_LONG_ROUND || schedule.work_left() == 0 {
        return None;
    }
    schedule.credit_to(Task::Bounds);
    let end = schedule.position.next_contender().map_or(0, |contender| contender.end);
    Some(Action::Bounds { strategy: schedule.position.strategy.unwrap_or(Strategy::One(end)) })
}

fn search_turn(schedule: &mut Schedule<'_>) -> Option<Action> {
    let Profile { skips_heuristics, counts_stages, .. } = *schedule.profile;
    if schedule.position.strategy.is_none() && skips_heuristics && !counts_stages {
        schedule.settle_strategy();
    }
    if schedule.position.strategy.is_some() && schedule.hands_over() {
        return Some(Action::HandOver);
    }
    schedule.begin(Turn::Bounds);
    let round = schedule.position.effort;
    match schedule.position.shares.take_turn(Task::Search, round, u32::MAX) {
        Some(_) => begin_search(schedule),
        None => schedule.end_round(),
    }
    None
}

fn begin_search(schedule: &mut Schedule<'_>) {
    let work = work_of(schedule.position.shares.effort(Task::Search));
    schedule.position.turn = match schedule.position.strategy {
        Some(_) => Turn::Passes { work_left: work.saturating_mul(PASS_SHARE) },
        None => Turn::Beams { is_last: false, is_thin: false },
    };
    schedule.credit_to(Task::Search);
}

/// Gives a position of format 1 or 2 the action of its stored work: the beam from an end, or else a pass.
pub(crate) fn adopt(
    position: &mut Position,
    profile: &Profile,
    facts: Facts,
    beam_end: Option<usize>,
) {
    if position.shares.effort(Task::Search) == 0 {
        // A checkpoint without shares had all three tasks at the round's effort.
        position.shares = Default::default();
        position.shares.take_turn(Task::Bounds, position.effort.min(profile.top_effort), u32::MAX);
        position.shares.take_turn(Task::Search, position.effort, u32::MAX);
    }
    let schedule = &mut Schedule { position, profile, facts };
    begin_search(schedule);
    position.action = match (beam_end, schedule.position.strategy) {
        (Some(end), _) => schedule.position.contender(end).map(|own| beams::action(schedule, own)),
        (None, strategy) => strategy.map(|strategy| Action::Pass {
            strategy,
            cutoff: facts.upper,
            most_work: u64::MAX,
            most_states: None,
        }),
    };
}
