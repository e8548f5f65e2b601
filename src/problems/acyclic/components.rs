//! Strong components of the digraph of excesses.
//!
//! Moving a component that no arc enters to the front, in its own order, turns no arc backward. So
//! some optimal order of any set of items starts with the whole of such a component.

use smallvec::SmallVec;

use super::{Acyclic, pairs};
use crate::model::{Context, Side, Subset, SubsetBuf};

type Words = SmallVec<[u64; 4]>;

/// Who would rather be placed before whom, from one side's point of view.
pub(super) struct Digraph {
    successors: Vec<SubsetBuf>,
    predecessors: Vec<SubsetBuf>,
}

impl Digraph {
    pub fn bytes(items: usize) -> usize {
        2 * items * (size_of::<SubsetBuf>() + items / 8 + 24)
    }

    /// `None` on a stop.
    pub fn new(problem: &Acyclic, side: Side, context: &dyn Context) -> Option<Self> {
        let mut successors = vec![SubsetBuf::empty(problem.items); problem.items];
        let mut predecessors = successors.clone();
        for (i, j) in pairs(problem.items) {
            if j == i + 1 && context.should_stop() {
                return None;
            }
            let (from, to) = match problem.margin_from(side, i, j) {
                0 => continue,
                1.. => (i, j),
                _ => (j, i),
            };
            successors[from].insert(to);
            predecessors[to].insert(from);
        }
        Some(Self { successors, predecessors })
    }

    /// A strong component of the subgraph on `within` that no arc enters, in ascending order.
    pub fn source_component(&self, within: Subset<'_>) -> Vec<usize> {
        let mut reached = Vec::with_capacity(within.len());
        // No earlier root reaches the last one, so whatever does is in its component.
        let (mut unvisited, mut last_root) = (Words::from_slice(within.words()), None);
        for root in within.iter() {
            if Subset::new(&unvisited, self.successors.len()).contains(root) {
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
    pub fn components(&self, context: &dyn Context) -> Option<Vec<Vec<usize>>> {
        let items = self.successors.len();
        let (mut rest, mut components) = (SubsetBuf::of(items, 0..items), Vec::new());
        while !rest.view().is_empty() {
            if context.should_stop() {
                return None;
            }
            let component = self.source_component(rest.view());
            component.iter().for_each(|&item| rest.remove(item));
            components.push(component.to_vec());
        }
        Some(components)
    }
}

/// Takes what `root` reaches out of `unvisited`, and leaves it in `reached`.
fn visit(arcs: &[SubsetBuf], root: usize, unvisited: &mut [u64], reached: &mut Vec<usize>) {
    reached.clear();
    reached.push(root);
    unvisited[root / 64] &= !(1 << (root % 64));
    let mut scanned = 0;
    while let Some(&item) = reached.get(scanned) {
        for (index, (open, heads)) in
            unvisited.iter_mut().zip(arcs[item].view().words()).enumerate()
        {
            let found = [*open & heads];
            *open &= !heads;
            reached.extend(Subset::new(&found, 64).iter().map(|bit| 64 * index + bit));
        }
        scanned += 1;
    }
}
