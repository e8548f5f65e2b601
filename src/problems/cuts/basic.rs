//! The arcs of the cut problems, with the textbook bounds.

use super::{Cuts, Measure};
use crate::model::{Cost, Lattice, NO_BOUND, Subset, Successor, with_bit_instructions};

pub(super) struct Basic<'a>(pub &'a Cuts);

impl Basic<'_> {
    /// The label after `item`, between cuts of `before` and `after`.
    #[inline(always)]
    pub fn arc(&self, label: Cost, item: usize, before: Cost, after: Cost) -> Cost {
        match self.0.measure {
            Measure::Distance => label + self.0.lengths[item] * (before + after),
            Measure::Width => label.max(before).max(after),
        }
    }

    /// Appends the arcs out of `placed` to which `bound` gives less than `cutoff`.
    #[inline(always)]
    fn arcs(
        &self,
        label: Cost,
        placed: Subset<'_>,
        bound: impl Fn(usize, Cost) -> Cost,
        cutoff: Cost,
        out: &mut Vec<Successor>,
    ) {
        let (items, start) = (self.items(), out.len());
        let arc = |item: usize, cut: Cost, pull: Cost| {
            let label = self.arc(label, item, cut, cut + self.0.degrees[item] - 2 * pull);
            Successor { item, label, bound: bound(item, label) }
        };
        let Some(digits) = &self.0.digits else {
            let pulls = self.0.pulls(placed);
            let cut = placed.missing().map(|item| pulls[item]).sum();
            let arcs = placed.missing().map(|item| arc(item, cut, pulls[item]));
            return out.extend(arcs.filter(|arc| arc.bound < cutoff));
        };
        with_bit_instructions(
            #[inline(always)]
            || {
                let set = placed.words()[0];
                let (pulls, missing) = (digits.pulls(set), !set & u64::MAX >> (64 - items));
                let (mut rest, mut cut) = (missing, 0);
                while rest != 0 {
                    cut += pulls[rest.trailing_zeros() as usize % 64];
                    rest &= rest - 1;
                }
                // Whether an arc is cut off cannot be predicted, so this does not branch on it.
                let blank = Successor { item: 0, label: 0, bound: 0 };
                out.resize(start + missing.count_ones() as usize, blank);
                let (room, mut rest, mut kept) = (&mut out[start..], missing, 0);
                while rest != 0 {
                    let item = rest.trailing_zeros() as usize % 64;
                    room[kept] = arc(item, cut, pulls[item]);
                    kept += usize::from(room[kept].bound < cutoff);
                    rest &= rest - 1;
                }
                out.truncate(start + kept);
            },
        );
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
        let to_come = self.bound(0, placed);
        let bound = |item, label: Cost| match self.0.measure {
            Measure::Distance => label + to_come - self.least_arc(item),
            Measure::Width => label.max(to_come),
        };
        self.arcs(label, placed, bound, cutoff, out);
    }

    fn expand_unbounded(
        &self,
        label: Cost,
        placed: Subset<'_>,
        labels_rise: bool,
        cutoff: Cost,
        out: &mut Vec<Successor>,
    ) {
        self.arcs(
            label,
            placed,
            |_, label| if labels_rise { label } else { NO_BOUND },
            cutoff,
            out,
        );
    }

    fn scan_work(&self) -> u64 {
        self.0.scan_work()
    }

    fn is_consistent(&self) -> bool {
        true
    }
}
