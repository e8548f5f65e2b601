//! How much better one bound is than another. These figures only decide where work goes.

use super::definition::Objective;
use crate::model::{Arcs, COST_LIMIT, Cost, INFINITY, Model, NO_BOUND, double};

pub(super) fn root_bound(model: &dyn Model) -> Cost {
    let mut arcs = Arcs::new(model);
    model.roots(&mut arcs);
    arcs.iter().map(|root| root.2.unwrap_or(NO_BOUND)).min().unwrap_or(INFINITY)
}

pub(super) fn value(objective: Objective, cost: Cost) -> f64 {
    match objective.is_continuous() {
        true => double::from_ordinal(double::ordinal_of_cost(
            cost.clamp(-COST_LIMIT + 1, COST_LIMIT - 1),
        )),
        false => cost as f64,
    }
}

/// The best objective, unless that is missing or so poor that it would hide what a bound has gained. It then
/// counts as the bound plus the bound's own size.
pub(super) fn plausible_upper(objective: Objective, lower: Cost, upper: Cost) -> Cost {
    let doubled = 2.0 * value(objective, lower).max(0.0);
    let cap = if objective.is_continuous() {
        double::nearest_cost(double::ordinal(doubled))
    } else {
        doubled as Cost
    };
    upper.min(cap.max(lower).saturating_add(1)).min(COST_LIMIT)
}

/// The share of an old gap that a new one has closed. Each is a lower and an upper bound.
pub(super) fn closed_share(objective: Objective, old: (Cost, Cost), new: (Cost, Cost)) -> f64 {
    let gap = |(lower, upper)| value(objective, upper) - value(objective, lower);
    if new.0 <= -COST_LIMIT {
        0.0
    } else if old.0 <= -COST_LIMIT || new.0 >= new.1 {
        1.0
    } else {
        1.0 - gap(new) / gap(old).max(gap(new))
    }
}

/// The logarithm of the number of paths below a cutoff, estimated in about `work` nanoseconds. Each layer is a
/// random sample of the arcs out of the last, which is Knuth's estimate for a sample of one. Without `bounds`, only a
/// path's own cost counts. After a stop the estimate means nothing.
pub(super) fn log_tree_size(
    model: &dyn Model,
    cutoff: Cost,
    bounds: bool,
    work: u64,
    should_stop: &dyn Fn() -> bool,
) -> f64 {
    const MOST_LAYERS: usize = 2000;
    const WIDTHS: (u64, u64) = (4, 256);
    let layers = model.depth().most().map_or(MOST_LAYERS, |depth| depth.clamp(1, MOST_LAYERS));
    let width = (work / 10 / model.scan_work() / layers as u64).clamp(WIDTHS.0, WIDTHS.1) as usize;
    let (mut expander, layout, mut arcs) =
        (model.expander(), Arcs::layout(model), Arcs::new(model));
    (arcs.cutoff, arcs.pruning.bounds) = (cutoff, bounds);
    model.roots(&mut arcs);
    let (mut rng, mut sample) =
        (fastrand::Rng::with_seed(0), Vec::from_iter(arcs.rows().map(<[u64]>::to_vec)));
    let (mut log_width, mut log_widest) = (0.0, 0.0f64);
    for _ in 0..layers {
        let (mut next, mut count) = (Vec::new(), 0);
        for row in sample.iter().take_while(|_| !should_stop()) {
            arcs.clear();
            expander(layout.state(row), &mut arcs);
            for arc in arcs.rows() {
                count += 1;
                match rng.usize(..count) {
                    _ if next.len() < width => next.push(arc.to_vec()),
                    place if place < width => next[place].copy_from_slice(arc),
                    _ => {}
                }
            }
        }
        if next.is_empty() {
            break;
        }
        log_width += (count as f64 / sample.len() as f64).ln();
        log_widest = log_widest.max(log_width);
        sample = next;
    }
    log_widest
}
