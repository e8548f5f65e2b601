//! The strong lattice of cutwidth.
//!
//! Without negative weights, cuts are submodular: an item adds no more to a cut when more items
//! are placed. So if a few steps lead to a set whose cut is the least of all sets on the way to it,
//! without raising the label, taking them at once makes no later label worse.

use super::Cuts;
use super::basic::Basic;
use super::symmetry::Precedences;
use crate::model::{Cost, Lattice, Rules, Subset, Successor};

pub(super) struct Width<'a> {
    cuts: &'a Cuts,
    /// No order is narrower.
    floor: Cost,
    commits: bool,
    precedences: Precedences,
    scan_work: u64,
}

impl<'a> Width<'a> {
    pub fn new(cuts: &'a Cuts, rules: Rules) -> Self {
        let items = cuts.lengths.len();
        Self {
            cuts,
            floor: (0..items).map(|item| Basic(cuts).least_arc(item)).fold(0, Cost::max),
            commits: rules == Rules::Dominance && cuts.least_cut == 0,
            precedences: match rules {
                Rules::BoundsOnly => Precedences::none(cuts),
                Rules::Dominance => Precedences::of_twins(cuts),
            },
            scan_work: (items + cuts.edge_ends() / 4) as u64,
        }
    }

    /// An item that may as well come next: one that does not raise the cut, or one that raises it by
    /// at most `headroom` and lets a neighbour bring it down again.
    fn commitment(&self, placed: Subset<'_>, rises: &[Cost], headroom: Cost) -> Option<usize> {
        let opens_pair = |&item: &usize| {
            let closes = |&(other, weight): &(usize, Cost)| {
                rises[item] + rises[other] <= 2 * weight && !placed.contains(other)
            };
            rises[item] <= headroom && self.cuts.neighbours[item].iter().any(closes)
        };
        placed
            .missing()
            .find(|&item| rises[item] <= 0)
            .or_else(|| placed.missing().find(opens_pair))
    }
}

impl Lattice for Width<'_> {
    fn items(&self) -> usize {
        self.cuts.lengths.len()
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        Basic(self.cuts).extend(label, placed, item)
    }

    fn bound(&self, label: Cost, _placed: Subset<'_>) -> Cost {
        label.max(self.floor)
    }

    fn expand(&self, label: Cost, placed: Subset<'_>, cutoff: Cost, out: &mut Vec<Successor>) {
        let (mut rises, mut cut) = (self.cuts.pulls(placed), 0);
        let rises = &mut rises[..];
        for item in placed.missing() {
            cut += rises[item];
            rises[item] = self.cuts.degrees[item] - 2 * rises[item];
        }
        let mut push = |item: usize| {
            let label = Basic(self.cuts).arc(label, item, cut, cut + rises[item]);
            let bound = self.bound(label, placed);
            if bound < cutoff {
                out.push(Successor { item, label, bound });
            }
        };
        match self.commits.then(|| self.commitment(placed, rises, label - cut)).flatten() {
            Some(item) => push(item),
            None => {
                placed.missing().filter(|&item| self.precedences.allow(placed, item)).for_each(push)
            }
        }
    }

    fn tie_break(&self, _label: Cost, placed: Subset<'_>) -> Cost {
        self.cuts.cut(placed)
    }

    fn scan_work(&self) -> u64 {
        self.scan_work
    }
}
