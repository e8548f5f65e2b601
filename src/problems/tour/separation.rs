//! The cuts that every path crosses, and a fractional path does not.
//!
//! They are the predecessor, successor and precedence-cycle inequalities of Balas, Fischetti and
//! Pulleyblank. Without precedences the first are the subtour constraints.

use serde::{Deserialize, Serialize};

use super::way::Way;
use crate::model::{Subset, SubsetBuf};
use crate::numeric::intersects;

/// A cut must lack this much to be worth a row.
const LEAST_VIOLATION: f64 = 0.02;
const TRICKLE: f64 = 1e-6;

/// When a path crosses a cut for certain.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Crossing {
    /// As it leaves the set for the last time.
    LastExit,
    /// As it first enters the set.
    FirstEntry,
    /// Between two nodes, of which the first is in the set.
    Between(usize, usize),
}

/// Some arc leads from one of `tails` to one of `heads`.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Cut {
    pub crossing: Crossing,
    pub set: SubsetBuf,
    pub tails: SubsetBuf,
    pub heads: SubsetBuf,
}

impl Cut {
    #[inline]
    pub fn has(&self, from: usize, to: usize) -> bool {
        self.tails.view().contains(from) && self.heads.view().contains(to)
    }
}

/// The arcs of a fractional path, as a network for flows.
pub(super) struct Support {
    /// For each node, its neighbours, each with the arc's index. The reverse arc's is that with the
    /// lowest bit flipped.
    neighbours: Vec<Vec<(usize, usize)>>,
    capacities: Vec<f64>,
    /// The arcs that have been looked at.
    pub operations: usize,
}

impl Support {
    pub fn new(nodes: usize, arcs: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let (mut neighbours, mut capacities) = (vec![Vec::new(); nodes], Vec::new());
        for (from, to, value) in arcs {
            neighbours[from].push((to, capacities.len()));
            neighbours[to].push((from, capacities.len() + 1));
            capacities.extend([value, 0.0]);
        }
        Self { neighbours, capacities, operations: 0 }
    }

    /// The side of `from`, if less than a unit can flow to `to` past the nodes that are `barred`. With
    /// `flip` 1 the flow goes against the arcs.
    fn small_cut(
        &mut self,
        from: usize,
        to: usize,
        barred: &SubsetBuf,
        flip: usize,
    ) -> Option<SubsetBuf> {
        let (nodes, mut spare, mut flow) = (self.neighbours.len(), self.capacities.clone(), 0.0);
        let (mut parents, mut queue) = (vec![(0, 0); nodes], Vec::with_capacity(nodes));
        while flow < 1.0 - LEAST_VIOLATION {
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

    /// Up to `most` violated cuts. The nodes take turns from `first` on.
    pub fn cuts(
        &mut self,
        way: Way<'_>,
        first: usize,
        most: usize,
        should_stop: &dyn Fn() -> bool,
    ) -> Vec<Cut> {
        let (nodes, mut cuts) = (way.nodes(), Vec::<Cut>::new());
        let inner = || {
            (0..nodes - 2)
                .take_while(|_| !should_stop())
                .map(|turn| 1 + (first + turn) % (nodes - 2))
        };
        for (crossing, seen_from) in
            [(Crossing::LastExit, way), (Crossing::FirstEntry, way.reversed())]
        {
            let flip = usize::from(crossing == Crossing::FirstEntry);
            let mut covered = SubsetBuf::empty(nodes);
            for node in inner() {
                let barred = seen_from.predecessors(node).to_buf();
                if cuts.len() >= most
                    || covered.view().contains(node)
                    || flip == 1 && barred.view().len() == 1
                {
                    continue;
                }
                let Some(set) = self.small_cut(node, seen_from.sink(), &barred, flip) else {
                    continue;
                };
                let mut earlier = SubsetBuf::union_of(
                    nodes,
                    set.view().iter().map(|it| seen_from.predecessors(it)),
                );
                let inside = without(set.view(), earlier.view());
                inside.view().iter().for_each(|it| covered.insert(it));
                set.view().iter().for_each(|it| earlier.insert(it));
                let outside = earlier.view().complement();
                let (tails, heads) = if flip == 0 { (inside, outside) } else { (outside, inside) };
                cuts.push(Cut { crossing, set, tails, heads });
            }
        }
        for before in inner() {
            let is_next = |&after: &usize| {
                after != way.sink() && !intersects(way.successors(before), way.predecessors(after))
            };
            for after in way.successors(before).iter().filter(is_next) {
                if cuts.len() >= most {
                    return cuts;
                }
                let barred = SubsetBuf::union_of(
                    nodes,
                    [way.predecessors(before), way.successors(after)].into_iter(),
                );
                if let Some(set) = self.small_cut(before, after, &barred, 0) {
                    let heads = without(set.view().complement().view(), barred.view());
                    cuts.push(Cut {
                        crossing: Crossing::Between(before, after),
                        tails: set.clone(),
                        heads,
                        set,
                    });
                    break;
                }
            }
        }
        cuts
    }
}

fn without(set: Subset<'_>, others: Subset<'_>) -> SubsetBuf {
    let mut rest = set.to_buf();
    rest.words_mut().iter_mut().zip(others.words()).for_each(|(own, other)| *own &= !other);
    rest
}
