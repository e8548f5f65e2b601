//! The arcs of the cut problems, with the textbook bounds.

use super::{Cuts, Measure};
use crate::model::{Cost, Lattice, Subset, Successor};

pub(super) struct Basic<'a>(pub &'a Cuts);

impl Basic<'_> {
    /// The label after `item`, between cuts of `before` and `after`.
    pub fn arc(&self, label: Cost, item: usize, before: Cost, after: Cost) -> Cost {
        match self.0.measure {
            Measure::Distance => label + self.0.lengths[item] * (before + after),
            Measure::Width => label.max(before).max(after),
        }
    }

    /// No arc that places `item` is shorter. Each of its edges is in the cut before it or in the
    /// one after it; summed over the items to come, this is Lawler's degree bound.
    pub fn least_arc(&self, item: usize) -> Cost {
        let both_cuts = self.0.degrees[item] + 2 * self.0.least_cut;
        match self.0.measure {
            Measure::Distance => self.0.lengths[item] * both_cuts,
            Measure::Width => (both_cuts + 1).div_euclid(2),
        }
    }
}

impl Lattice for Basic<'_> {
    fn items(&self) -> usize {
        self.0.lengths.len()
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        let cut = self.0.cut(placed);
        Some(self.arc(label, item, cut, cut + self.0.degrees[item] - 2 * self.0.pull(item, placed)))
    }

    fn bound(&self, label: Cost, placed: Subset<'_>) -> Cost {
        let to_come = placed.missing().map(|item| self.least_arc(item));
        match self.0.measure {
            Measure::Distance => label + to_come.sum::<Cost>(),
            Measure::Width => to_come.fold(label, Cost::max),
        }
    }

    fn expand(&self, label: Cost, placed: Subset<'_>, cutoff: Cost, out: &mut Vec<Successor>) {
        let pulls = self.0.pulls(placed);
        let cut = placed.missing().map(|item| pulls[item]).sum();
        let to_come = self.bound(0, placed);
        for item in placed.missing() {
            let label = self.arc(label, item, cut, cut + self.0.degrees[item] - 2 * pulls[item]);
            let bound = match self.0.measure {
                Measure::Distance => label + to_come - self.least_arc(item),
                Measure::Width => label.max(to_come),
            };
            if bound < cutoff {
                out.push(Successor { item, label, bound });
            }
        }
    }

    fn scan_work(&self) -> u64 {
        self.0.scan_work()
    }

    fn is_consistent(&self) -> bool {
        true
    }
}
