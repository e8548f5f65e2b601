//! The passes of a round: their cutoffs, and the shortcut to the last one.

use super::action::{Action, Report, Strategy};
use super::beams;
use super::constants::{
    FIRST_STRIDES, LAST_HEURISTIC_EFFORT, LEAST_SHORTCUT_EFFORT, PASS_GROWTH, SHORTCUT_MARGIN,
    SHORTCUT_SHARE, TRAILING_SHARE,
};
use super::position::{Position, Shortcut, Turn};
use super::shares::{Task, work_of};
use super::step::Schedule;
use crate::model::COST_LIMIT;

/// Passes run under rising cutoffs until the turn has no work left. A pass is cut short only while
/// better bounds are to be had, or for the shortcut.
pub(super) fn step(schedule: &mut Schedule<'_>, work_left: u64) -> Option<Action> {
    let (lower, upper) = (schedule.facts.lower, schedule.facts.upper);
    let strategy = schedule.position.strategy;
    if let Some(beam) = strategy.and_then(|strategy| trailing_beam(schedule, strategy)) {
        return Some(beam);
    }
    let Some(strategy) = strategy.filter(|_| work_left > 0) else {
        schedule.end_round();
        return None;
    };
    // The bounds of the roots may raise the floor of the cutoffs.
    if schedule.facts.prepared != Some(strategy) {
        return Some(Action::Bounds { strategy });
    } else if let (Shortcut::Tentative, Strategy::One(end)) = (schedule.position.shortcut, strategy)
    {
        let last = schedule.position.contender(end).or(schedule.position.contenders.first())?;
        let fullness = last.fullness.max(schedule.profile.expected_depth / 2);
        return Some(Action::TentativePass { end, effort: last.effort, fullness });
    }
    let Position { cutoffs, shortcut, .. } = &mut *schedule.position;
    if cutoffs.stride == 0 && lower > -COST_LIMIT && upper < COST_LIMIT {
        cutoffs.stride = (upper - lower) / FIRST_STRIDES;
    }
    let (cutoff, most_states) = match *shortcut {
        Shortcut::Taken(states) => (upper, Some(states)),
        _ if upper >= COST_LIMIT => (upper, None),
        _ => (cutoffs.after(lower, lower, upper), None),
    };
    let spare = spare_work(schedule).filter(|_| cutoff < upper).unwrap_or(u64::MAX);
    let most_work =
        schedule.work_left().min(if has_final_bounds(schedule) { spare } else { work_left });
    Some(Action::Pass { strategy, cutoff, most_work, most_states })
}

/// Between passes that began early, the next beam runs once they have done many times its work.
fn trailing_beam(schedule: &Schedule<'_>, strategy: Strategy) -> Option<Action> {
    let (Strategy::One(end), Some(first)) = (strategy, schedule.profile.shared_effort) else {
        return None;
    };
    let contender = schedule.position.contender(end)?;
    let is_due = (first..=LAST_HEURISTIC_EFFORT).contains(&contender.effort)
        && schedule.position.spent / TRAILING_SHARE >= work_of(contender.effort)
        && schedule.position.shortcut != Shortcut::Tentative;
    is_due.then(|| beams::action(schedule, contender))
}

/// Learns from a pass.
pub(super) fn record(schedule: &mut Schedule<'_>, action: Action, report: &Report) {
    match (action, report) {
        (Action::Pass { most_states, .. }, &Report::Pass { is_finished, rise, scanned }) => {
            let work = scanned.saturating_mul(schedule.facts.scan_work);
            schedule.spend(work, 1);
            if let Turn::Passes { work_left } = &mut schedule.position.turn {
                *work_left = work_left.saturating_sub(work.max(1));
            }
            if is_finished {
                schedule.position.cutoffs.learn(rise, scanned, PASS_GROWTH);
            } else if most_states.is_some() {
                give_up_shortcut(schedule, schedule.position.effort);
            }
            let next_work = if is_finished { (work as f64 * PASS_GROWTH) as u64 } else { 0 };
            consider_shortcut(schedule, next_work.saturating_add(1));
        }
        (Action::TentativePass { end, .. }, &Report::TentativePass(effort)) => {
            let contenders = schedule.position.contenders.iter_mut();
            contenders.filter(|own| own.end == end).for_each(|own| own.effort = effort);
            give_up_shortcut(schedule, schedule.position.effort.max(effort));
        }
        _ => {}
    }
}

/// The beams go on in this `round`, and settle the strategy again.
fn give_up_shortcut(schedule: &mut Schedule<'_>, round: u32) {
    schedule.position.shortcut = Shortcut::Failed;
    schedule.position.strategy = None;
    schedule.end_round();
    schedule.position.effort = round;
}

/// Takes the shortcut if what comes next would take more `work` than can be spared.
pub(super) fn consider_shortcut(schedule: &mut Schedule<'_>, work: u64) {
    let is_due = spare_work(schedule).is_some_and(|spare| spare < work);
    if let Some((states, _)) = last_pass(schedule).filter(|_| is_due) {
        schedule.position.shortcut = match schedule.may_try_pass() {
            true => Shortcut::Tentative,
            false => Shortcut::Taken((states * SHORTCUT_MARGIN) as u64),
        };
        schedule.position.strategy = schedule.favourite().map(|favourite| favourite.0);
    }
}

/// Whether bounds that are much better are out of the question.
fn has_final_bounds(schedule: &Schedule<'_>) -> bool {
    let Position { effort, shares, .. } = &*schedule.position;
    let is_rising = schedule.facts.bounds_go_on && !shares.has_stalled(Task::Bounds);
    *effort >= schedule.profile.top_effort && !is_rising
}

/// The states and the work of the pass below the best solution, while the shortcut is open.
fn last_pass(schedule: &Schedule<'_>) -> Option<(f64, f64)> {
    let is_open = schedule.position.shortcut == Shortcut::Untried
        && !schedule.profile.counts_stages
        && schedule.position.effort > schedule.profile.top_effort
        && has_final_bounds(schedule);
    let (strategy, best) = schedule.favourite().filter(|_| is_open)?;
    let states = strategy.project(&best.exact_widths, schedule.profile.depth.most()?)?;
    let states = if strategy == Strategy::Both { 2.0 * states } else { states };
    let work = states * schedule.facts.scan_work as f64;
    let worthwhile = work_of(LEAST_SHORTCUT_EFFORT) as f64..schedule.work_left() as f64;
    worthwhile.contains(&work).then_some((states, work))
}

/// The work that may still go into anything but that pass.
fn spare_work(schedule: &Schedule<'_>) -> Option<u64> {
    let (_, work) = last_pass(schedule)?;
    Some(((work / SHORTCUT_SHARE) as u64).saturating_sub(schedule.position.spent))
}
