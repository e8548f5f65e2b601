//! A first feasible path: a greedy one, and if that is late, moves of single nodes that make it less so.

use super::graph::Graph;
use super::route::Route;
use crate::model::{Context, Cost, SubsetBuf};
use crate::numeric::{Patience, intersects};

const FARTHEST_MOVE: usize = 24;
/// For each node, so many moves may bring no gain.
const PATIENCE: usize = 30;

/// Makes `path` meet its windows, if `work` is enough. That counts the nodes that are timed.
pub(super) fn repair(
    route: &Route,
    graph: &Graph,
    mut path: Vec<usize>,
    work: u64,
    rng: &mut fastrand::Rng,
    context: &dyn Context,
) -> Option<Vec<usize>> {
    let nodes = route.nodes();
    let (mut late, mut trial) = (lateness(route, &path), Vec::new());
    let mut patience = Patience::new(PATIENCE * nodes);
    for step in 0..work / nodes as u64 {
        if late == 0 || nodes < 4 || step % 64 == 0 && context.should_stop() {
            break;
        }
        let start = rng.usize(1..nodes - 2);
        trial.clone_from(&path);
        let stretch = &mut trial[start..rng.usize(start + 2..nodes.min(start + FARTHEST_MOVE))];
        let (side, last) = (rng.usize(..2), stretch.len() - 1);
        let bound_to = graph.order[side].row(stretch[if side == 0 { last } else { 0 }]);
        if stretch.iter().any(|&other| bound_to.contains(other)) {
            continue;
        }
        stretch.rotate_left(if side == 0 { last } else { 1 });
        let own = lateness(route, &trial);
        if patience.accepts(own, late) {
            (late, path, trial) = (own, trial, path);
        }
    }
    (late == 0).then_some(path)
}

/// Always the nearest node that may come next, or with windows the most urgent.
pub(super) fn greedy(route: &Route, graph: &Graph) -> Option<Vec<usize>> {
    let (mut path, mut rest) = (vec![0], SubsetBuf::of(route.nodes(), 1..route.nodes()));
    while !rest.view().is_empty() {
        let last = path[path.len() - 1];
        let ready =
            rest.view().iter().filter(|&node| !intersects(graph.order[0].row(node), rest.view()));
        let next = ready.min_by_key(|&node| (graph.windows[node][1], route.weight(last, node)))?;
        path.push(next);
        rest.remove(next);
    }
    Some(path)
}

/// The sum of the times by which windows are missed.
pub(super) fn lateness(route: &Route, path: &[usize]) -> Cost {
    let mut time = route.windows[0][0];
    let missed = path.windows(2).map(|arc| {
        let [opens, closes] = route.windows[arc[1]];
        time = opens.max(time + route.duration(arc[0], arc[1]));
        (time - closes).max(0)
    });
    missed.fold(0, Cost::saturating_add)
}
