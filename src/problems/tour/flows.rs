//! Maximum flows through the arcs of a fractional path, which find its small cuts.

use crate::model::SubsetBuf;

/// A cut must lack this much to be worth a row.
const LEAST_VIOLATION: f64 = 0.02;
const TRICKLE: f64 = 1e-6;

pub(super) struct Flows {
    /// For each node, its neighbours, each with the arc's index. The reverse arc's is that with the
    /// lowest bit flipped.
    neighbours: Vec<Vec<(usize, usize)>>,
    capacities: Vec<f64>,
    /// The arcs that have been looked at.
    pub operations: usize,
}

impl Flows {
    pub fn new(nodes: usize, arcs: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let (mut neighbours, mut capacities) = (vec![Vec::new(); nodes], Vec::new());
        for (from, to, value) in arcs {
            neighbours[from].push((to, capacities.len()));
            neighbours[to].push((from, capacities.len() + 1));
            capacities.extend([value, 0.0]);
        }
        Self { neighbours, capacities, operations: 0 }
    }

    /// Whether a value lacks enough of 1 for its cut to be worth a row.
    pub fn is_short(value: f64) -> bool {
        value < 1.0 - LEAST_VIOLATION
    }

    /// The side of `from`, if less than a unit can flow to `to` past the nodes that are `barred`. With
    /// `flip` 1 the flow goes against the arcs.
    pub fn small_cut(
        &mut self,
        from: usize,
        to: usize,
        barred: &SubsetBuf,
        flip: usize,
    ) -> Option<SubsetBuf> {
        let (nodes, mut spare, mut flow) = (self.neighbours.len(), self.capacities.clone(), 0.0);
        let (mut parents, mut queue) = (vec![(0, 0); nodes], Vec::with_capacity(nodes));
        while Self::is_short(flow) {
            let (mut seen, mut next) = (barred.clone(), 0);
            seen.insert(from);
            queue.clear();
            queue.push(from);
            while let Some(&node) = queue.get(next).filter(|_| !seen.view().contains(to)) {
                for &(other, arc) in &self.neighbours[node] {
                    if spare[arc ^ flip] > TRICKLE && !seen.view().contains(other) {
                        seen.insert(other);
                        parents[other] = (node, arc ^ flip);
                        queue.push(other);
                    }
                }
                (next, self.operations) =
                    (next + 1, self.operations + 4 * self.neighbours[node].len() + 8);
            }
            if !seen.view().contains(to) {
                return Some(SubsetBuf::of(nodes, queue));
            }
            let path = || {
                std::iter::successors(Some(to), |&node| Some(parents[node].0))
                    .take_while(|&node| node != from)
            };
            let most = path().map(|node| spare[parents[node].1]).fold(1.0, f64::min);
            for (_, arc) in path().map(|node| parents[node]) {
                spare[arc] -= most;
                spare[arc ^ 1] += most;
            }
            flow += most;
        }
        None
    }
}
