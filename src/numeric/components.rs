//! Strong components of a dense digraph, and of its subgraphs.

use smallvec::SmallVec;

use super::BitMatrix;
use crate::model::{Subset, SubsetBuf};

type Words = SmallVec<[u64; 4]>;

pub(crate) struct BitDigraph {
    successors: BitMatrix,
    predecessors: BitMatrix,
}

impl BitDigraph {
    pub fn new(items: usize) -> Self {
        Self { successors: BitMatrix::new(items), predecessors: BitMatrix::new(items) }
    }

    pub fn bytes(items: usize) -> usize {
        2 * BitMatrix::bytes(items)
    }

    pub fn insert(&mut self, from: usize, to: usize) {
        self.successors.insert(from, to);
        self.predecessors.insert(to, from);
    }

    /// A strong component of the subgraph on `within` that no arc enters, in ascending order.
    pub fn source_component(&self, within: Subset<'_>) -> Vec<usize> {
        let mut reached = Vec::with_capacity(within.len());
        // No earlier root reaches the last one, so whatever does is in its component.
        let (mut unvisited, mut last_root) = (Words::from_slice(within.words()), None);
        for root in within.iter() {
            if Subset::new(&unvisited, self.successors.items()).contains(root) {
                visit(&self.successors, root, &mut unvisited, &mut reached);
                last_root = Some(root);
            }
        }
        if let Some(root) = last_root {
            visit(&self.predecessors, root, &mut Words::from_slice(within.words()), &mut reached);
        }
        reached.sort_unstable();
        reached
    }

    /// All the components, so that no arc leads to an earlier one. `None` on a stop.
    pub fn components(&self, should_stop: impl Fn() -> bool) -> Option<Vec<Vec<usize>>> {
        let items = self.successors.items();
        let (mut rest, mut components) = (SubsetBuf::of(items, 0..items), Vec::new());
        while !rest.view().is_empty() {
            if should_stop() {
                return None;
            }
            let component = self.source_component(rest.view());
            component.iter().for_each(|&item| rest.remove(item));
            components.push(component);
        }
        Some(components)
    }
}

/// Takes what `root` reaches out of `unvisited`, and leaves it in `reached`.
fn visit(arcs: &BitMatrix, root: usize, unvisited: &mut [u64], reached: &mut Vec<usize>) {
    reached.clear();
    reached.push(root);
    unvisited[root / 64] &= !(1 << (root % 64));
    let mut scanned = 0;
    while let Some(&item) = reached.get(scanned) {
        for (index, (open, heads)) in unvisited.iter_mut().zip(arcs.row(item).words()).enumerate() {
            let found = [*open & heads];
            *open &= !heads;
            reached.extend(Subset::new(&found, 64).iter().map(|bit| 64 * index + bit));
        }
        scanned += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn components_are_the_classes_of_mutual_reach_in_topological_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        for items in [1, 5, 64, 70, 130] {
            let (mut digraph, mut arcs) = (BitDigraph::new(items), BitMatrix::new(items));
            for _ in 0..2 * items {
                let (from, to) = (rng.usize(..items), rng.usize(..items));
                digraph.insert(from, to);
                arcs.insert(from, to);
            }
            let (closure, mut place) = (arcs.transitive_closure(), vec![None; items]);
            for (index, component) in digraph.components(|| false).unwrap().iter().enumerate() {
                component.iter().for_each(|&item| place[item] = Some(index));
            }
            let reaches = |from, to| closure.reflexive_row(from).view().contains(to);
            for (one, other) in (0..items * items).map(|at| (at / items, at % items)) {
                assert_eq!(place[one] == place[other], reaches(one, other) && reaches(other, one));
                assert!(!reaches(one, other) || place[one].unwrap() <= place[other].unwrap());
            }
        }
    }
}
