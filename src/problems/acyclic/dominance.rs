//! The items that may come next in the one optimal order that is protected.
//!
//! That order takes the strong components in turn. At each step it turns to the source component of
//! what is left of the current one, and places, of the items there that start an optimal order of
//! the rest, the one with the greatest net margin over that component; the lowest on a tie. Each
//! rule below either holds for all optimal orders, or follows from that choice.

use super::{Acyclic, pairs};
use crate::model::{Context, Cost, Side, Subset, SubsetBuf};
use crate::numeric::{BitDigraph, Twins};

/// Who would rather be placed before whom, from one side's point of view. `None` on a stop.
///
/// Moving a strong component that no arc enters to the front, in its own order, turns no arc
/// backward. So some optimal order of any set of items starts with the whole of such a component.
pub(super) fn excess_digraph(
    problem: &Acyclic,
    side: Side,
    context: &dyn Context,
) -> Option<BitDigraph> {
    let mut digraph = BitDigraph::new(problem.items);
    for (i, j) in pairs(problem.items) {
        if j == i + 1 && context.should_stop() {
            return None;
        }
        match problem.margin_from(side, i, j) {
            0 => {}
            1.. => digraph.insert(i, j),
            _ => digraph.insert(j, i),
        }
    }
    Some(digraph)
}

/// An item that may be placed next.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub item: usize,
    /// The excess that placing it now turns against the other unplaced items.
    pub against: Cost,
}

pub(super) struct Dominance<'a> {
    problem: &'a Acyclic,
    side: Side,
    digraph: BitDigraph,
    components: Vec<Vec<usize>>,
    /// Each item's net margin over its own component.
    totals: Vec<Cost>,
    /// The nearest lower item that has the same margins.
    elder_twins: Vec<Option<usize>>,
}

impl<'a> Dominance<'a> {
    pub fn bytes(items: usize) -> usize {
        BitDigraph::bytes(items) + 128 * items
    }

    /// `None` on a stop.
    pub fn new(
        problem: &'a Acyclic,
        side: Side,
        digraph: BitDigraph,
        components: Vec<Vec<usize>>,
        context: &dyn Context,
    ) -> Option<Self> {
        let (mut totals, mut elder_twins) = (vec![0; problem.items], vec![None; problem.items]);
        for component in &components {
            let margins =
                |item| component.iter().map(move |&other| problem.margin_from(side, item, other));
            let mut twins = Twins::with_capacity(component.len());
            for &item in component {
                if context.should_stop() {
                    return None;
                }
                let mut hash: Cost = 0;
                for margin in margins(item) {
                    totals[item] += margin;
                    hash = hash.wrapping_mul(0x2545_F491_4F6C_DD1D).wrapping_add(margin);
                }
                elder_twins[item] = twins.add(item, hash, |other| margins(other).eq(margins(item)));
            }
        }
        Some(Self { problem, side, digraph, components, totals, elder_twins })
    }

    pub fn candidates(&self, placed: Subset<'_>) -> Vec<Candidate> {
        let is_open = |item: &usize| !placed.contains(*item);
        let Some(current) = self.components.iter().find(|items| items.iter().any(is_open)) else {
            return Vec::new();
        };
        let rest = SubsetBuf::of(self.problem.items, current.iter().copied().filter(is_open));
        let source = self.digraph.source_component(rest.view());
        let prefix: Vec<usize> = current.iter().copied().filter(|item| !is_open(item)).collect();
        let prefix_margin: Cost = prefix.iter().map(|&item| self.totals[item]).sum();
        let mut candidates = self.leaders(&source);
        candidates.retain(|&Candidate { item, .. }| {
            let over_prefix = |&other: &usize| self.problem.margin_from(self.side, item, other);
            // A twin can trade places with its elder.
            (source.len() == 1 || self.elder_twins[item].is_none_or(|elder| placed.contains(elder)))
                // Otherwise moving the whole prefix to the component's end would gain.
                && prefix_margin + self.totals[item] >= 0
                // Otherwise moving the item to the component's front would gain.
                && prefix.iter().map(over_prefix).sum::<Cost>() <= 0
        });
        candidates
    }

    /// The items that may lead a strong component.
    ///
    /// A first item with a negative net margin would gain by moving to the end, and one with none
    /// can move there for free. Such moves rotate an optimal order until an item with a positive
    /// margin leads, or, if there is none, until any item does.
    fn leaders(&self, component: &[usize]) -> Vec<Candidate> {
        let mut candidates: Vec<_> =
            component.iter().map(|&item| (Candidate { item, against: 0 }, 0)).collect();
        for index in 1..candidates.len() {
            let (earlier, later) = candidates.split_at_mut(index);
            let (own, own_net) = &mut later[0];
            for (other, other_net) in earlier {
                let margin = self.problem.margin_from(self.side, own.item, other.item);
                *own_net += margin;
                *other_net -= margin;
                own.against -= margin.min(0);
                other.against += margin.max(0);
            }
        }
        if candidates.iter().any(|&(_, net)| net > 0) {
            candidates.retain(|&(_, net)| net > 0);
        } else {
            candidates.truncate(1);
        }
        candidates.into_iter().map(|(candidate, _)| candidate).collect()
    }
}
