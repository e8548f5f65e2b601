//! Following a known path through a model, by its keys.

use super::definition::for_arcs;
use super::{Arcs, Model};
use crate::error::Step;

/// The best solution that passes `keys`, if any does. Parallel arcs may make it a choice.
pub(crate) fn solution_through(model: &dyn Model, keys: &[u64]) -> Step<Option<Vec<usize>>> {
    if let Some(solution) = model.solution(keys) {
        return Ok(Some(solution));
    }
    let layout = Arcs::layout(model);
    // Each arc taken so far as its step and the arc before it; and those that end in the last key.
    let mut taken: Vec<(usize, Option<usize>)> = Vec::new();
    let mut front: Vec<(Option<usize>, Vec<u64>)> = vec![(None, Vec::new())];
    for key in keys.chunks_exact(layout.key) {
        for (before, row) in std::mem::take(&mut front) {
            for_arcs(model, before.map(|_| &row[..]), &mut |arc| {
                let is_beaten = || front.iter().any(|(_, known)| layout.dominates(known, arc));
                if layout.same_key(arc, key) && !is_beaten() {
                    front.retain(|(_, known)| !layout.dominates(arc, known));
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
    Ok(goals.min().map(|(_, last)| {
        let backward = std::iter::successors(Some(last), |&arc| taken[arc].1);
        let mut steps: Vec<usize> = backward.map(|arc| taken[arc].0).collect();
        steps.reverse();
        steps
    }))
}
