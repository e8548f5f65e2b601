//! The exchange rule: two steps are not taken one after the other if the other order is sure to reach the
//! same state at a lower cost, or at the same cost and in the order of the steps' ranks.
//!
//! Without ties it keeps every optimal solution. With them it keeps the optimal solution whose ranks come
//! first in lexicographic order. The ranks depend on the problem alone, so every network of every process
//! keeps the same one, and layers that were pruned earlier still have it.

use std::cmp::Reverse;

use hashbrown::HashMap;

use super::cells::NO_STEP;
use super::network::{Arc, Network};
use super::usage::overlap;

const NO_ARC: Arc = Arc { head: u32::MAX, kind: 0 };

pub(super) struct Exchange {
    /// It has all arcs, and says which are certain. Its own arcs have moved to `certain`.
    network: Network,
    node_of: HashMap<u64, u32>,
    /// That of each step.
    ranks: Vec<u32>,
    width: usize,
    /// For each node, the certain arc of each rank.
    certain: Vec<Arc>,
    breaks_ties: bool,
}

/// A first step from one cell, of which the rule can say what must not follow.
#[derive(Clone, Copy)]
pub(super) struct FirstStep<'a> {
    exchange: &'a Exchange,
    tail: u32,
    rank: u32,
    arc: Arc,
}

impl Exchange {
    /// `network` must have all its arcs. `None` if no two steps can be exchanged, or it takes over `bytes`.
    pub fn new(mut network: Network, breaks_ties: bool, bytes: usize) -> Option<Self> {
        let (ranks, width) = rank_steps(&network);
        if network.bytes() + (network.nodes.len() * width).saturating_mul(size_of::<Arc>()) > bytes
        {
            return None;
        }
        let mut certain = vec![NO_ARC; network.nodes.len() * width];
        for tail in 1..network.nodes.len() {
            for &arc in
                network.arcs_of(tail).iter().filter(|arc| network.usage(arc.kind).excess.is_some())
            {
                certain[tail * width
                    + ranks[network.kinds[arc.kind as usize].step as usize] as usize] = arc;
            }
        }
        network.arcs = Vec::new();
        let node_of =
            network.nodes.iter().zip(0..).map(|(node, number)| (node.cell, number)).collect();
        let own = Self { network, node_of, ranks, width, certain, breaks_ties };
        own.applies_somewhere().then_some(own)
    }

    /// Tries some nodes from all over the network.
    fn applies_somewhere(&self) -> bool {
        const SAMPLED_NODES: usize = 16;
        const SAMPLED_STEPS: usize = 128;
        let nodes = &self.network.nodes;
        let steps = || {
            (0..self.ranks.len() as u32).step_by(self.ranks.len().div_ceil(SAMPLED_STEPS).max(1))
        };
        nodes.iter().rev().step_by(nodes.len().div_ceil(SAMPLED_NODES)).any(|node| {
            let mut firsts = steps().filter_map(|step| self.first_step(node.cell, step));
            firsts.any(|first| steps().any(|second| first.forbids(second)))
        })
    }

    #[inline(always)]
    fn arc(&self, tail: u32, rank: u32) -> Option<Arc> {
        let row = &self.certain[tail as usize * self.width..][..self.width];
        row.get(rank as usize).copied().filter(|arc| arc.head != NO_ARC.head)
    }

    pub fn first_step(&self, cell: u64, step: u32) -> Option<FirstStep<'_>> {
        let (tail, rank) = (*self.node_of.get(&cell)?, *self.ranks.get(step as usize)?);
        Some(FirstStep { exchange: self, tail, rank, arc: self.arc(tail, rank)? })
    }
}

impl FirstStep<'_> {
    #[inline(always)]
    pub fn forbids(self, second_step: u32) -> bool {
        self.is_beaten(second_step).unwrap_or(false)
    }

    #[inline(always)]
    fn is_beaten(self, second_step: u32) -> Option<bool> {
        let Self { exchange, tail, rank, arc: first } = self;
        let (network, second_rank) =
            (&exchange.network, *exchange.ranks.get(second_step as usize)?);
        let second = exchange.arc(first.head, second_rank)?;
        let advanced = exchange.arc(tail, second_rank)?;
        let delayed = exchange.arc(advanced.head, rank)?;
        let cost = |arc: Arc| network.kinds[arc.kind as usize].cost;
        let saving = cost(first) + cost(second) - cost(advanced) - cost(delayed);
        let least_saving = i64::from(!exchange.breaks_ties || second_rank >= rank);
        if saving < least_saving {
            return Some(false);
        }
        let [first_use, second_use, advanced_use, delayed_use] =
            [first, second, advanced, delayed].map(|arc| network.usage(arc.kind));
        let cell = |arc: Arc| network.nodes[arc.head as usize].cell;
        let is_same = |one: &[u64], other: &[u64]| one.iter().zip(other).all(|(a, b)| a == b);
        let keeps_its_sets =
            [(first_use, delayed_use), (second_use, advanced_use)].iter().all(|(a, b)| {
                is_same(a.uses, b.uses)
                    && is_same(a.excludes, b.excludes)
                    && is_same(a.keeps, b.keeps)
            });
        // The second step must not need the first to have used an element, nor use one that the first needs.
        let commute = !overlap(second_use.excludes, first_use.uses)
            && !overlap(second_use.uses, first_use.keeps)
            && !overlap(second_use.uses, first_use.uses);
        let sure_saving = saving - advanced_use.excess? - delayed_use.excess?;
        Some(
            sure_saving >= least_saving
                && cell(second) == cell(delayed)
                && keeps_its_sets
                && commute,
        )
    }
}

/// The rank of each step, and how many there are. A step comes the earlier, the more arcs of it cost more
/// than its least. For jobs that is the order of the due dates, which few exchanges can undo.
fn rank_steps(network: &Network) -> (Vec<u32>, usize) {
    let kinds = || network.kinds.iter().filter(|kind| kind.step != NO_STEP);
    let steps = kinds().map(|kind| kind.step as usize + 1).max().unwrap_or(0);
    let mut least = vec![None; steps];
    for kind in kinds() {
        let own = &mut least[kind.step as usize];
        *own = Some(kind.cost.min(own.unwrap_or(kind.cost)));
    }
    let mut expensive_arcs = vec![0usize; steps];
    for kind in network.arcs.iter().map(|arc| network.kinds[arc.kind as usize]) {
        if kind.step != NO_STEP {
            expensive_arcs[kind.step as usize] +=
                usize::from(Some(kind.cost) > least[kind.step as usize]);
        }
    }
    let mut order: Vec<_> = (0..steps).filter(|&step| least[step].is_some()).collect();
    order.sort_by_key(|&step| Reverse(expensive_arcs[step]));
    let mut ranks = vec![u32::MAX; steps];
    (0..).zip(&order).for_each(|(rank, &step)| ranks[step] = rank);
    (ranks, order.len())
}
