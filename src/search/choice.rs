//! Whether `auto` takes the dense sweep or the layered search.

use super::{Plan, dense};
use crate::model::{Cost, OrderingProblem};
use crate::run::Settings;

/// The share of the sweep's time that the layered search gets first.
const TRIAL_SHARE: f64 = 0.6;
/// Before a short sweep it gets only enough to find a ceiling and prove what is easy: this share,
/// and at least the time of one round of heuristic, bounds and beam.
const SMALL_TRIAL_SHARE: f64 = 0.03;
const LEAST_TRIAL_SECONDS: f64 = 0.007;
/// The seconds up to which a sweep is not worth trying to beat, and up to which it is short. A
/// built-in problem's relaxations take tenths of a second before they prove much.
const VECTOR_LIMITS: (f64, f64) = (0.08, 0.3);
/// A user's bounds do not grow with time, and they prune the sweep as well. The forecast is for
/// cheap arcs; dear ones slow both searches.
const SCALAR_LIMITS: (f64, f64) = (0.02, 8.0);
/// Roughly what one thread of the layered search does in a second, counted in arcs.
const LAYERED_ARC_RATE: f64 = 2e7;

pub(super) enum Choice {
    Dense(Plan),
    /// The layered search for this many nodes, for the second number if it [`looks_close`] by
    /// then, and then the sweep.
    Trial(Plan, [u64; 2]),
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
    let (quick, short) =
        if problem.vector_form().is_some() { VECTOR_LIMITS } else { SCALAR_LIMITS };
    if seconds <= quick {
        return Choice::Dense(plan);
    }
    let nodes = |share: f64| {
        let arcs = (share * seconds).max(LEAST_TRIAL_SECONDS) * LAYERED_ARC_RATE;
        arcs as u64 / problem.items() as u64
    };
    let trials = match problem.max_effort() {
        _ if seconds > short => [nodes(TRIAL_SHARE), 0],
        0 => [nodes(SMALL_TRIAL_SHARE), 0],
        _ => [nodes(SMALL_TRIAL_SHARE), nodes(TRIAL_SHARE)],
    };
    Choice::Trial(plan, trials)
}

/// Whether bounds that grow with effort are likely to close this gap soon.
pub(super) fn looks_close(lower: Cost, upper: Cost) -> bool {
    upper - lower <= upper.abs() / 4
}
