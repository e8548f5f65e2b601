//! The arcs of the cut problems, with the textbook bounds.

use super::digits::MOST_ITEMS;
use super::{Cuts, Measure};
use crate::model::{Cost, Lattice, NO_BOUND, Subset, Successor, with_bit_instructions};

pub(super) struct Basic<'a>(pub &'a Cuts);

impl Measure {
    #[inline(always)]
    fn extend(self, label: Cost, length: Cost, before: Cost, after: Cost) -> Cost {
        match self {
            Self::Distance => label + length * (before + after),
            Self::Width => label.max(before).max(after),
        }
    }
}

/// Drops the arcs from `start` on whose bound reaches `cutoff`, with no branch to mispredict.
fn keep_below(cutoff: Cost, start: usize, arcs: &mut Vec<Successor>) {
    let mut kept = start;
    for at in start..arcs.len() {
        arcs[kept] = arcs[at];
        kept += usize::from(arcs[at].bound < cutoff);
    }
    arcs.truncate(kept);
}

impl Basic<'_> {
    /// The label after `item`, between cuts of `before` and `after`.
    #[inline(always)]
    pub fn arc(&self, label: Cost, item: usize, before: Cost, after: Cost) -> Cost {
        self.0.measure.extend(label, self.0.lengths[item], before, after)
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
        let Some(digits) = &self.0.digits else {
            let pulls = self.0.pulls(placed);
            let cut = placed.missing().map(|item| pulls[item]).sum();
            let arcs = placed.missing().map(|item| {
                let label =
                    self.arc(label, item, cut, cut + self.0.degrees[item] - 2 * pulls[item]);
                Successor { item, label, bound: bound(item, label) }
            });
            return out.extend(arcs.filter(|arc| arc.bound < cutoff));
        };
        with_bit_instructions(
            #[inline(always)]
            move || {
                let (set, mut pulls, start) = (placed.words()[0], [0; MOST_ITEMS], out.len());
                let (cut, missing) =
                    (digits.pulls(set, &mut pulls), Subset::full_word(self.items()) & !set);
                let (measure, lengths) = (self.0.measure, &self.0.lengths[..]);
                let degrees = &self.0.degrees[..lengths.len()];
                let (mut rest, mut worst) = (missing, NO_BOUND);
                while rest != 0 {
                    let item = rest.trailing_zeros() as usize % MOST_ITEMS;
                    let after = cut + degrees[item] - 2 * Cost::from(pulls[item]);
                    let label = measure.extend(label, lengths[item], cut, after);
                    let bound = bound(item, label);
                    out.push(Successor { item, label, bound });
                    (rest, worst) = (rest & (rest - 1), worst.max(bound));
                }
                if worst >= cutoff {
                    keep_below(cutoff, start, out);
                }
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
        let bound = move |item, label: Cost| match self.0.measure {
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
            move |_, label| if labels_rise { label } else { NO_BOUND },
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
