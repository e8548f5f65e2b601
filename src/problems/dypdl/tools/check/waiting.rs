//! Preferences that are true of the values, and still lose solutions where states of different depths are compared.
//!
//! A state may be as good as another only because it can wait until it becomes that other. So a state is *safe* if it has
//! a best arc to a *sure* state. That is a safe one, for which every preferred state of the same value is safe too. Every
//! state is safe if a preferred state's best completion is never the longer one, which is what DIDP asks.

use super::graph::{Arc, Graph, STATES_PER_CHECK};
use super::packed::Packed;
use super::scanner::exceeds;
use crate::error::Step;
use crate::model::INFINITY;
use crate::problems::dypdl::definition::Objective;

/// A state that is not safe, and a safe one that it is preferred to. `order` has the scanned nodes by their packed rows.
pub(super) fn waiting_pair(
    graph: &Graph<'_>,
    packed: &Packed,
    mut order: Vec<usize>,
    objective: Objective,
) -> Step<Option<[usize; 2]>> {
    let nodes = &graph.nodes;
    // Nothing can be held against a state whose value is not known, or that has no completion.
    let is_solved =
        |node: usize| nodes[node].least == nodes[node].most && nodes[node].most < INFINITY;
    order.retain(|&node| is_solved(node));
    order.sort_by_key(|&node| (packed.key(node), nodes[node].most));
    // For each node, the places in that order of the rivals before it that are not yet known to be harmless.
    let mut rivals = vec![0..0; nodes.len()];
    let mut start = 0;
    for twins in order.chunk_by(|&one, &other| {
        packed.key(one) == packed.key(other) && nodes[one].most == nodes[other].most
    }) {
        (start..).zip(twins).for_each(|(place, &node)| rivals[node] = start..place);
        start += twins.len() as u32;
    }
    let mut is_safe =
        Vec::from_iter((0..nodes.len()).map(|node| nodes[node].is_base || !is_solved(node)));
    let (heads_first, mut has_changed) = (graph.heads_first()?, true);
    while std::mem::take(&mut has_changed) {
        for chunk in heads_first.chunks(STATES_PER_CHECK) {
            graph.run.check()?;
            for node in chunk.iter().map(|&node| node as usize) {
                let leads_on = |&Arc { head, terms, .. }: &Arc| {
                    let (head, value) =
                        (head as usize, terms.with_rest(objective, nodes[head as usize].least));
                    is_safe[head]
                        && rivals[head].is_empty()
                        && !exceeds(objective, value, nodes[node].least)
                };
                if !is_safe[node] && graph.arcs(node).iter().any(leads_on) {
                    (is_safe[node], has_changed) = (true, true);
                }
                while let Some(rival) =
                    rivals[node].clone().next().map(|place| order[place as usize])
                    && (is_safe[rival] || !packed.prefers(rival, node))
                {
                    rivals[node].start += 1;
                    has_changed = true;
                }
            }
        }
    }
    let blocked = order.iter().find(|&&node| is_safe[node] && !rivals[node].is_empty());
    Ok(blocked.map(|&node| [order[rivals[node].start as usize], node]))
}
