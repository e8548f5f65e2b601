//! Lawler's arc lengths and bounds.

use smallvec::SmallVec;

use super::Acyclic;
use crate::model::{Cost, Lattice, Side, Subset, Successor};

/// On either side, an item pays for the arcs into it from the items that come later.
pub(super) struct Basic<'a> {
    pub problem: &'a Acyclic,
    pub side: Side,
}

impl Basic<'_> {
    fn inflow(&self, sources: impl Iterator<Item = usize>, item: usize) -> Cost {
        sources.map(|source| self.problem.excess(source, item)).sum()
    }

    pub fn arc_length(&self, placed: Subset<'_>, item: usize) -> Cost {
        match self.side {
            Side::Forward => self.inflow(placed.missing(), item),
            Side::Backward => self.inflow(placed.iter(), item),
        }
    }
}

impl Lattice for Basic<'_> {
    fn items(&self) -> usize {
        self.problem.items
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        Some(label + self.arc_length(placed, item))
    }

    fn objective(&self, label: Cost) -> Cost {
        self.problem.unavoidable + label
    }

    /// Forward, some item has to come next. Backward, arcs only grow, and each item will take one.
    fn bound(&self, label: Cost, placed: Subset<'_>) -> Cost {
        let lengths = placed.missing().map(|item| self.arc_length(placed, item));
        let to_come = match self.side {
            Side::Forward => lengths.min().unwrap_or(0),
            Side::Backward => lengths.sum(),
        };
        self.objective(label + to_come)
    }

    fn expand(&self, label: Cost, placed: Subset<'_>, cutoff: Cost, out: &mut Vec<Successor>) {
        let arcs: SmallVec<[(usize, Cost); 64]> =
            placed.missing().map(|item| (item, self.arc_length(placed, item))).collect();
        for &(item, length) in &arcs {
            let label = label + length;
            if self.objective(label) >= cutoff {
                continue;
            }
            let others = arcs.iter().filter(|&&(other, _)| other != item);
            let others = others.map(|&(other, length)| (length, self.problem.excess(item, other)));
            let to_come = match self.side {
                Side::Forward => others.map(|(length, arc)| length - arc).min().unwrap_or(0),
                Side::Backward => others.map(|(length, arc)| length + arc).sum(),
            };
            let bound = self.objective(label + to_come);
            if bound < cutoff {
                out.push(Successor { item, label, bound });
            }
        }
    }

    fn scan_work(&self) -> u64 {
        self.items().pow(2) as u64 / 16
    }

    fn is_consistent(&self) -> bool {
        true
    }
}
