//! Whether a model's dual bounds are worth their time: what they prune, and what they cost.

use std::time::{Duration, Instant};

use crate::model::{Arcs, COST_LIMIT, Cost, Model, Scale};
use crate::problems::dypdl::merit::{log_tree_size, root_bound};
use crate::problems::dypdl::searched::Searched;

/// The nanoseconds for each estimate of the paths, and the most time for both. A stopped run owes its result within a second.
const PATH_WORK: u64 = 15_000_000;
const PATH_TIME: Duration = Duration::from_millis(150);
/// How long each timing of the scans lasts, and how often it is repeated. Judged.
const TIMING: Duration = Duration::from_millis(2);
const TIMINGS: usize = 3;
/// A bound prunes little, or next to nothing, if the logarithm of the paths that it leaves is over this share of that without it. Judged.
const WEAK_SHARE: f64 = 0.5;
const USELESS_SHARE: f64 = 0.95;
/// A scan that takes less than this many times as long is within the noise of a timing. Judged.
const LEAST_SLOWDOWN: f64 = 1.5;
/// A bound that is too slow to be sampled is worth a word from this slowdown on. Judged.
const GREAT_SLOWDOWN: f64 = 10.0;
/// So few paths are searched in seconds. Judged.
const FEW_PATHS: f64 = 1e7;

/// `states` are some arcs into states that a search meets.
pub(super) fn of_dual_bounds(
    model: &Searched<'_>,
    scale: Scale,
    upper: Option<Cost>,
    states: &[Vec<u64>],
    has_derived: bool,
) -> Option<String> {
    let slowdown = seconds_per_scan(model, states, true) / seconds_per_scan(model, states, false);
    let Some((upper, [with, without])) =
        upper.and_then(|upper| Some((upper, log_paths(model, upper)?)))
    else {
        return (slowdown > GREAT_SLOWDOWN).then(|| {
            format!("The dual bound may cost more than it saves: a state takes {slowdown:.0} times as long with it. Compare a run without it.")
        });
    };
    let power = |log: f64| format!("10^{:.0}", log / std::f64::consts::LN_10);
    let at_target = Some(root_bound(model)).filter(|bound| bound.abs() < COST_LIMIT);
    let pruning = format!(
        "it gives {} at the target, against {} to beat, and leaves about {} of {} paths",
        at_target.map_or("nothing".to_owned(), |bound| scale.show(bound)),
        scale.show(upper),
        power(with.min(without)),
        power(without),
    );
    // A search has far fewer states than paths, and loses them in proportion to the logarithm at best.
    let states_saved = ((without - with) / without * FEW_PATHS.ln()).exp();
    let is_weak = with > WEAK_SHARE * without && with > FEW_PATHS.ln() && !has_derived;
    if slowdown > LEAST_SLOWDOWN.max(states_saved) {
        Some(format!(
            "The dual bound costs more than it saves: a state takes {slowdown:.1} times as long with it, while {pruning}. Leave it out, or write a tighter one."
        ))
    } else {
        (is_weak || with > USELESS_SHARE * without)
            .then(|| format!("The dual bound prunes little: {pruning}. A tighter one would help."))
    }
}

/// The logarithms of the paths below `upper`, with the bounds and without. `None` if they take too long to estimate.
fn log_paths(model: &Searched<'_>, upper: Cost) -> Option<[f64; 2]> {
    let deadline = Instant::now() + PATH_TIME;
    let is_late = || Instant::now() >= deadline;
    let logs = [true, false].map(|bounds| log_tree_size(model, upper, bounds, PATH_WORK, &is_late));
    (!is_late() && logs[1] > 0.0).then_some(logs)
}

/// The least of a few timings, or one if a single scan outlasts them all.
fn seconds_per_scan(model: &Searched<'_>, states: &[Vec<u64>], bounds: bool) -> f64 {
    let (mut expander, layout, mut arcs) =
        (model.expander(), Arcs::layout(model), Arcs::unpruned(model));
    arcs.pruning.bounds = bounds;
    let (began, mut least) = (Instant::now(), f64::INFINITY);
    while began.elapsed() < TIMING * TIMINGS as u32 {
        let (started, mut scans) = (Instant::now(), 0);
        // A stride spreads a short timing over all depths.
        for place in (0..states.len()).cycle().step_by(101) {
            arcs.clear();
            expander(layout.state(&states[place]), &mut arcs);
            scans += 1;
            if started.elapsed() >= TIMING {
                break;
            }
        }
        least = least.min(started.elapsed().as_secs_f64() / f64::from(scans));
    }
    least
}
