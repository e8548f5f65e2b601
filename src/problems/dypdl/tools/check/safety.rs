//! Claims that are true of the values, and still lose every best solution, because they defer to each other in a circle.
//!
//! A state may be as good as another only because it can wait until it becomes that other. A transition may be as good as
//! another only because it leads back. So a state counts as *safe* if the dominance keeps a best arc of it to a safe
//! state whose *rivals* are all safe too. The rivals of a state are the preferred ones that a search could keep in its place.
//! Every state is safe if no claim defers to a longer completion, which is what DIDP asks.

use std::ops::Range;

use super::graph::{Arc, Graph, STATES_PER_CHECK};
use super::packed::Packed;
use super::scanner::exceeds;
use crate::error::Step;
use crate::model::{COST_LIMIT, INFINITY};
use crate::problems::dypdl::definition::Objective;

pub(super) enum Circle {
    /// The preferred state is not safe, and the other is.
    Preference { preferred: usize, other: usize },
    /// The state is not safe, and would be with this step.
    Dominance { node: usize, step: usize },
}

/// `order` has the nodes that may be rivals, by their packed rows.
pub(super) fn find_circle(
    graph: &Graph<'_>,
    packed: &Packed,
    mut order: Vec<usize>,
    objective: Objective,
) -> Step<Option<Circle>> {
    let nodes = &graph.nodes;
    order.retain(|&node| nodes[node].is_solved());
    let rivals = rival_places(graph, packed, &mut order, objective);
    let is_best_with = |node: usize, arc: &Arc, rest| {
        !exceeds(objective, arc.terms.with_rest(objective, rest), nodes[node].least)
    };
    let is_best = |node, arc: &Arc| is_best_with(node, arc, nodes[arc.head as usize].least);
    let search = Search { graph, packed, order: &order };
    if !takes_best_term(objective) {
        return search.run(rivals, &is_best, &|_, _| false);
    }
    // Once a path has its best term, any completion will do. So first every state must keep one.
    let is_open = |_, arc: &Arc| nodes[arc.head as usize].least < INFINITY;
    let has_best_term =
        |node, arc: &Arc| is_open(node, arc) && is_best_with(node, arc, COST_LIMIT - 1);
    match search.run(rivals.clone(), &is_open, &|_, _| false)? {
        None => search.run(rivals, &is_best, &has_best_term),
        circle => Ok(circle),
    }
}

fn takes_best_term(objective: Objective) -> bool {
    objective.extreme == Some(objective.better())
}

/// A test of an arc out of a node.
type ArcTest<'a> = &'a dyn Fn(usize, &Arc) -> bool;

struct Search<'a> {
    graph: &'a Graph<'a>,
    packed: &'a Packed,
    order: &'a [usize],
}

impl Search<'_> {
    /// Finds the safe states by the arcs that pass `is_best`. An arc that `is_enough` makes its tail safe by itself.
    fn run(
        &self,
        mut rivals: Vec<Range<u32>>,
        is_best: ArcTest<'_>,
        is_enough: ArcTest<'_>,
    ) -> Step<Option<Circle>> {
        let Self { graph, packed, order } = *self;
        let nodes = &graph.nodes;
        // Nothing can be held against a state whose value is not known, or that has no completion.
        let mut is_safe =
            Vec::from_iter(nodes.iter().map(|node| node.is_base || !node.is_solved()));
        let (heads_first, mut has_changed) = (graph.heads_first()?, true);
        while std::mem::take(&mut has_changed) {
            for chunk in heads_first.chunks(STATES_PER_CHECK) {
                graph.run.check()?;
                for node in chunk.iter().map(|&node| node as usize) {
                    let leads_on = |arc: &Arc| {
                        let head = arc.head as usize;
                        let is_sure = is_safe[head] && rivals[head].is_empty();
                        arc.is_kept && (is_sure && is_best(node, arc) || is_enough(node, arc))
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
        let waiting = blocked.map(|&other| Circle::Preference {
            preferred: order[rivals[other].start as usize],
            other,
        });
        Ok(waiting.or_else(|| {
            (0..nodes.len()).filter(|&node| !is_safe[node]).find_map(|node| {
                let is_missed =
                    |arc: &&Arc| !arc.is_kept && is_safe[arc.head as usize] && is_best(node, arc);
                Some(Circle::Dominance {
                    node,
                    step: graph.arcs(node).iter().find(is_missed)?.step as usize,
                })
            })
        }))
    }
}

/// Sorts `order`, and gives each node the places in it of the states that may be its rivals.
fn rival_places(
    graph: &Graph<'_>,
    packed: &Packed,
    order: &mut [usize],
    objective: Objective,
) -> Vec<Range<u32>> {
    // A state with a better value replaces no state of a best solution, unless the best term so far can hide the difference.
    let hides_values = takes_best_term(objective);
    let class =
        |&node: &usize| (packed.key(node), (!hides_values).then_some(graph.nodes[node].most));
    order.sort_by_key(class);
    let (mut rivals, mut start) = (vec![0..0; graph.nodes.len()], 0);
    for twins in order.chunk_by(|one, other| class(one) == class(other)) {
        (start..).zip(twins).for_each(|(place, &node)| rivals[node] = start..place);
        start += twins.len() as u32;
    }
    rivals
}
