//! Following a known path through a model, by its keys.

use super::definition::for_arcs;
use super::{Arcs, Cost, Model};
use crate::error::Step;

/// A solution that passes `keys`, if any does. Parallel arcs may make it a choice: it is the best one,
/// or at least as good as `claimed`.
pub(crate) fn solution_through(
    model: &dyn Model,
    keys: &[u64],
    claimed: Cost,
) -> Step<Option<Vec<usize>>> {
    if let Some(solution) = model.solution(keys) {
        return Ok(Some(solution));
    }
    let layout = Arcs::layout(model);
    let mut best = best_through(model, keys, &|one, other| layout.dominates(one, other))?;
    if layout.resources > 0 && best.as_ref().is_none_or(|best| best.0 > claimed) {
        // A state that dominates another may owe that to arcs that lead elsewhere.
        best = best_through(model, keys, &|one, other| {
            let (one, other) = (layout.state(one), layout.state(other));
            one.resources == other.resources && one.cost <= other.cost
        })?;
    }
    Ok(best.map(|best| best.1))
}

/// The objective and the steps of the best path on which no state `beats` another.
fn best_through(
    model: &dyn Model,
    keys: &[u64],
    beats: &dyn Fn(&[u64], &[u64]) -> bool,
) -> Step<Option<(Cost, Vec<usize>)>> {
    let layout = Arcs::layout(model);
    // Each arc taken so far as its step and the arc before it; and those that end in the last key.
    let mut taken: Vec<(usize, Option<usize>)> = Vec::new();
    let mut front: Vec<(Option<usize>, Vec<u64>)> = vec![(None, Vec::new())];
    for key in keys.chunks_exact(layout.key) {
        for (before, row) in std::mem::take(&mut front) {
            for_arcs(model, before.map(|_| &row[..]), &mut |arc| {
                let is_beaten = || front.iter().any(|(_, known)| beats(known, arc));
                if layout.same_key(arc, key) && !is_beaten() {
                    front.retain(|(_, known)| !beats(arc, known));
                    front.push((Some(taken.len()), arc.to_vec()));
                    taken.push((Arcs::step_of(arc), before));
                }
            })?;
        }
    }
    let goals = front.iter().filter_map(|(last, row)| {
        let last = (*last)?;
        Some((model.goal(layout.state(row))?, last))
    });
    Ok(goals.min().map(|(objective, last)| {
        let backward = std::iter::successors(Some(last), |&arc| taken[arc].1);
        let mut steps: Vec<usize> = backward.map(|arc| taken[arc].0).collect();
        steps.reverse();
        (objective, steps)
    }))
}
