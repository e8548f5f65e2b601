//! Precedences that cost no optimum, because they only choose between tours that tie.

use super::graph::Graph;
use super::places::Ends;
use super::route::Route;
use crate::model::Cost;
use crate::numeric::Twins;

/// Twins come in the order of their numbers. A tour that ties with its reverse passes two nodes
/// without twins in one order, which renumbering the twins leaves as it is.
pub(super) fn tie_breaks(route: &Route, graph: &Graph) -> Vec<(usize, usize)> {
    let (nodes, mut twins) = (route.nodes(), Twins::with_capacity(route.nodes()));
    let arc = |from, to| (route.weight(from, to), route.duration(from, to));
    let are_twins = |one: usize, other: usize| {
        graph.order.iter().all(|order| order.row(one).words() == order.row(other).words())
            && arc(one, other) == arc(other, one)
            && (0..nodes)
                .filter(|&it| it != one && it != other)
                .all(|it| arc(one, it) == arc(other, it) && arc(it, one) == arc(it, other))
    };
    let mut pairs = Vec::new();
    for node in 1..nodes - 1 {
        let others = || (0..nodes).filter(|&other| other != node);
        let sums: [Cost; 2] = [
            others().map(|to| route.weight(node, to)).sum(),
            others().map(|from| route.weight(from, node)).sum(),
        ];
        pairs.extend(
            twins
                .add(node, (sums, route.windows[node]), |other| {
                    route.windows[node] == route.windows[other] && are_twins(node, other)
                })
                .map(|twin| (twin, node)),
        );
    }
    if is_reversible(route) {
        let mut single = Vec::from_iter(1..nodes - 1);
        single.retain(|&node| pairs.iter().all(|pair| pair.0 != node && pair.1 != node));
        single.sort_by_key(|&node| route.weight(0, node));
        pairs.extend(single.first_chunk().map(|&[first, second]| (first, second)));
    }
    pairs
}

/// Whether any stretch of a tour can be turned round at no cost within it.
pub(super) fn is_symmetric(route: &Route) -> bool {
    let places = &route.places;
    let mut pairs = (0..places.count).flat_map(|from| (0..from).map(move |to| (from, to)));
    !route.has_windows()
        && route.precedences().next().is_none()
        && pairs.all(|(from, to)| places.distance(from, to) == places.distance(to, from))
}

fn is_reversible(route: &Route) -> bool {
    matches!(route.ends, Ends::Closed(_) | Ends::Open { from: None, to: None })
        && is_symmetric(route)
}
