//! Whether `auto` takes the dense sweep or the layered search.

use super::{Plan, dense};
use crate::model::{Cost, OrderingProblem};
use crate::run::Settings;

/// A sweep this quick is not worth trying to beat.
const QUICK_SECONDS: f64 = 0.02;
/// The share of the sweep's time that the layered search gets first.
const TRIAL_SHARE: f64 = 0.6;
/// The same for a user's recurrence, whose bounds do not grow, and prune the sweep as well.
const BARE_TRIAL_SHARE: f64 = 0.04;
/// Roughly what one thread of the layered search does in a second, counted in arcs.
const LAYERED_ARC_RATE: f64 = 2e7;

pub(super) enum Choice {
    Dense(Plan),
    /// The layered search for this many nodes, and then the sweep.
    Trial(Plan, u64),
    Layered,
}

pub(super) fn choose(problem: &dyn OrderingProblem, settings: &Settings, upper: Cost) -> Choice {
    let fits = |plan: &Plan| dense::check_disk(plan, settings).is_ok();
    let Some(plan) = dense::forecast(problem, settings, upper).ok().filter(fits) else {
        return Choice::Layered;
    };
    // By one thread's time, so that the choice, and with it the order, is the same on any number.
    let alone = dense::forecast(problem, &Settings { threads: 1, ..settings.clone() }, upper);
    let seconds = alone.ok().and_then(|plan| plan.seconds).unwrap_or(0.0);
    if seconds <= QUICK_SECONDS {
        return Choice::Dense(plan);
    }
    let share = if problem.max_effort() > 0 || problem.vector_form().is_some() {
        TRIAL_SHARE
    } else {
        BARE_TRIAL_SHARE
    };
    Choice::Trial(plan, (share * seconds * LAYERED_ARC_RATE) as u64 / problem.items() as u64)
}
