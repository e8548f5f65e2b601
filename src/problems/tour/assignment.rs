//! From the assignment relaxation to a path, by Zhang's truncated branch and bound.
//!
//! Each node is assigned its successor at the least total weight. Where distances are far from symmetric, that is
//! nearly a path: it has a few cycles too. A dive forbids one arc of a cycle after the other, until none is left.

use fastrand::Rng;

use super::graph::Graph;
use super::route::Route;
use crate::model::{Context, Cost, INFINITY};
use crate::numeric::{BitMatrix, positions};

const NONE: usize = usize::MAX;
/// So many arcs of a cycle are tried. Judged: most cycles have fewer.
const MOST_TRIED: usize = 8;

#[derive(Clone)]
struct Assignment {
    heads: Vec<usize>,
    tails: Vec<usize>,
    /// For each head. With these, every tail has the cheapest of its arcs.
    potentials: Vec<Cost>,
}

struct Dives<'a> {
    route: &'a Route,
    graph: &'a Graph,
    /// The heads of each node's arcs, but for those that this dive has forbidden.
    arcs: BitMatrix,
    rng: &'a mut Rng,
    work_left: u64,
    context: &'a dyn Context,
}

/// The memory that [`best_path`] holds.
pub(super) fn bytes(nodes: usize) -> usize {
    2 * BitMatrix::bytes(nodes) + 256 * nodes
}

/// The lightest path that dives find below the weight `upper`. It keeps the precedences, and ignores any windows.
/// `work` counts the arcs that are looked at.
pub(super) fn best_path(
    route: &Route,
    graph: &Graph,
    mut upper: Cost,
    work: u64,
    rng: &mut Rng,
    context: &dyn Context,
) -> Option<Vec<usize>> {
    let nodes = route.nodes();
    let mut dives =
        Dives { route, graph, arcs: graph.arcs[0].clone(), rng, work_left: work, context };
    let mut root = Assignment {
        heads: vec![NONE; nodes],
        tails: vec![NONE; nodes],
        potentials: vec![0; nodes],
    };
    (0..nodes - 1).try_for_each(|tail| dives.assign(&mut root, tail))?;
    let mut best = None;
    while dives.weight(&root) < upper && dives.has_work() {
        dives.arcs.clone_from(&graph.arcs[0]);
        if let Some(found) = dives.dive(root.clone(), upper) {
            upper = dives.weight(&found);
            best = Some(found.chain_from(0));
        }
    }
    best
}

impl Assignment {
    /// The nodes from this one on, up to the end of the path or once around its cycle.
    fn chain_from(&self, first: usize) -> Vec<usize> {
        let next =
            |&node: &usize| Some(self.heads[node]).filter(|&head| head != NONE && head != first);
        std::iter::successors(Some(first), next).collect()
    }

    fn cycles(&self) -> Vec<Vec<usize>> {
        let (mut is_seen, mut chains) = (vec![false; self.heads.len()], Vec::new());
        for node in 0..self.heads.len() {
            if !is_seen[node] {
                chains.push(self.chain_from(node));
                chains[chains.len() - 1].iter().for_each(|&member| is_seen[member] = true);
            }
        }
        chains.split_off(1)
    }
}

impl Dives<'_> {
    fn has_work(&self) -> bool {
        self.work_left > 0 && !self.context.should_stop()
    }

    fn weight(&self, assignment: &Assignment) -> Cost {
        (0..self.route.nodes() - 1)
            .map(|tail| self.route.weight(tail, assignment.heads[tail]))
            .sum()
    }

    /// Gives a tail that has no head one, along a shortest augmenting path. `None` if there is none, or no work left.
    fn assign(
        &mut self,
        Assignment { heads, tails, potentials }: &mut Assignment,
        first: usize,
    ) -> Option<()> {
        let nodes = heads.len();
        let (mut distances, mut parents) = (vec![INFINITY; nodes], vec![NONE; nodes]);
        let (mut open, mut closed) = (Vec::from_iter(1..nodes), Vec::new());
        // Ties then go different ways in different dives.
        open.rotate_left(self.rng.usize(..nodes - 1));
        let (mut tail, mut base) = (first, 0);
        let mut head = loop {
            self.work_left = self.work_left.saturating_sub(2 * open.len() as u64);
            let mut nearest = ((INFINITY, false), NONE);
            for (place, &head) in open.iter().enumerate() {
                let through = base + self.route.weight(tail, head) - potentials[head];
                if through < distances[head] && self.arcs.row(tail).contains(head) {
                    distances[head] = through;
                    parents[head] = tail;
                }
                nearest = nearest.min(((distances[head], tails[head] != NONE), place));
            }
            if nearest.0.0 == INFINITY || !self.has_work() {
                return None;
            }
            let head = open.swap_remove(nearest.1);
            if tails[head] == NONE {
                break head;
            }
            closed.push(head);
            tail = tails[head];
            base = distances[head] - self.route.weight(tail, head) + potentials[head];
        };
        closed.into_iter().for_each(|own| potentials[own] += distances[own] - distances[head]);
        while head != NONE {
            tails[head] = parents[head];
            head = std::mem::replace(&mut heads[parents[head]], head);
        }
        Some(())
    }

    /// The tails of some arcs that no path has all of: a cycle, or the way from a node to one that must come before it.
    fn conflict(&mut self, assignment: &Assignment) -> Option<Vec<usize>> {
        let mut cycles = assignment.cycles();
        self.rng.shuffle(&mut cycles);
        cycles.into_iter().min_by_key(Vec::len).or_else(|| {
            let path = assignment.chain_from(0);
            let places = positions(&path);
            let late = |&node: &usize| {
                let later = self.graph.order[0]
                    .row(node)
                    .iter()
                    .map(|before| places[before])
                    .filter(|&place| place > places[node]);
                later.min().map(|place| places[node] as usize..place as usize)
            };
            path.iter().filter_map(late).min_by_key(|way| way.len()).map(|way| path[way].to_vec())
        })
    }

    /// Always forbids the arc that costs the least, and then leaves the fewest cycles.
    fn dive(&mut self, mut assignment: Assignment, upper: Cost) -> Option<Assignment> {
        while let Some(mut tails) = self.conflict(&assignment) {
            self.rng.shuffle(&mut tails);
            let mut children = Vec::new();
            for tail in tails.into_iter().take(MOST_TRIED) {
                let mut child = assignment.clone();
                let head = std::mem::replace(&mut child.heads[tail], NONE);
                child.tails[head] = NONE;
                self.arcs.remove(tail, head);
                if self.assign(&mut child, tail).is_some() {
                    children.push((
                        (self.weight(&child), child.cycles().len()),
                        (tail, head),
                        child,
                    ));
                }
                self.arcs.insert(tail, head);
            }
            // Now and then the second best is taken, so that the dives differ even without ties.
            children.sort_by_key(|child| child.0);
            children.retain(|child| child.0.0 < upper);
            let place = usize::from(children.len() > 1 && self.rng.u8(..8) == 0);
            let (_, (tail, head), child) = children.into_iter().nth(place)?;
            self.arcs.remove(tail, head);
            assignment = child;
        }
        Some(assignment)
    }
}
