//! A model's graph, with what holds in every state that a path from the target reaches.
//!
//! A *quantity* is a slot, or a lifted sum. The sums are numbered after the slots.

use hashbrown::HashMap;

use super::elements::{self, Bits, ElementWord};
use super::sums::{self, Lifted, Sum};
use crate::problems::dypdl::compile::graph::{Id, Node, Op};
use crate::problems::dypdl::compile::movement::{self, Slot};
use crate::problems::dypdl::compile::network::Network;
use crate::problems::dypdl::compile::ranges::{Interval, Ranges};
use crate::problems::dypdl::definition::Definition;
use crate::problems::dypdl::expression::{Arithmetic, Type};

/// Evaluation recurses no deeper than this, which takes well under 100 KiB of a thread's stack.
pub(super) const DEEPEST: u32 = 200;

pub(super) struct Grounding<'d> {
    pub definition: &'d Definition,
    pub network: Network,
    /// Those of the variables.
    pub slots: Vec<Slot>,
    pub words: Vec<ElementWord>,
    /// Each quantity that is a sum over the elements. After the lifted ones come the variables that are.
    pub sums: Vec<(usize, Sum)>,
    pub lifted: HashMap<Id, Lifted>,
    /// A lifted sum that the objective adds at the end, with the factor that makes it a cost. No element lowers
    /// that cost. Such a charge for what is left undone needs no room in a cell.
    pub leftover: Option<(usize, i64)>,
    /// The other terms of the objective.
    pub end_terms: Vec<Id>,
    /// For each quantity.
    pub intervals: Vec<Interval>,
    pub bits: Vec<Bits>,
    /// For each node.
    pub ranges: Ranges,
    pub traits: Vec<Traits>,
}

#[derive(Clone, Copy)]
pub(super) struct Traits {
    /// The [`flag`] of each quantity that the node depends on.
    pub flags: u64,
    pub is_lifted: bool,
    /// Whether it is too deep to be evaluated.
    pub is_opaque: bool,
}

/// Quantities may share one, which costs only precision and time.
#[inline(always)]
pub(super) fn flag(quantity: usize) -> u64 {
    1 << (quantity % 64)
}

impl<'d> Grounding<'d> {
    /// `intervals` are those of the slots, the label and the floor.
    pub fn new(definition: &'d Definition, network: Network, intervals: &[Interval]) -> Self {
        let slots = movement::slots(definition);
        let (words, mut bits) = elements::find(&network, &slots);
        let effects = network.arcs.iter().flat_map(|arc| arc.effects.iter().map(|effect| effect.1));
        let roots =
            network.arcs.iter().flat_map(|arc| [arc.precondition, arc.label]).chain(effects);
        let ends = [network.assessment.is_feasible, network.objective];
        let (sums, lifted) =
            sums::find(&network.graph, &words, roots.chain(ends).chain(network.base_cases.clone()));
        let (ranges, first_sum) =
            (Ranges::new(&network.graph, definition, intervals), intervals.len());
        let all = || words.iter().map(|word| Bits { sure: 0, possible: word.root });
        let intervals: Vec<_> =
            intervals.iter().copied().chain(sums.iter().map(|sum| sum.interval(all()))).collect();
        bits.resize(intervals.len(), Bits::ANY);
        let (mut traits, mut depths) = (Vec::<Traits>::new(), Vec::<u32>::new());
        for (id, node) in (0..).map(Id).zip(&network.graph.nodes) {
            let own = lifted.get(&id);
            let (flags, depth) = match (own, node.op) {
                (Some(lifted), _) => (flag(first_sum + lifted.sum), 0),
                (_, Op::Slot(slot)) => (flag(slot), 0),
                _ => node.args.iter().fold((0, 0), |(flags, depth), arg| {
                    (flags | traits[arg.index()].flags, depth.max(depths[arg.index()] + 1))
                }),
            };
            traits.push(Traits { flags, is_lifted: own.is_some(), is_opaque: depth > DEEPEST });
            depths.push(if depth > DEEPEST { 0 } else { depth });
        }
        let sums = (first_sum..).zip(sums).collect();
        let (leftover, end_terms) = (None, vec![network.objective]);
        let mut own = Self {
            definition,
            network,
            slots,
            words,
            sums,
            lifted,
            leftover,
            end_terms,
            intervals,
            bits,
            ranges,
            traits,
        };
        own.find_leftover();
        own
    }

    fn find_leftover(&mut self) {
        /// The most terms of an objective that are told apart.
        const MOST_TERMS: usize = 16;
        let sign = if self.definition.objective.is_maximised { -1 } else { 1 };
        let (mut open, mut terms) = (vec![(self.network.objective, sign)], Vec::new());
        while let Some((id, sign)) = open.pop() {
            let Node { op, args } = &self.network.graph[id];
            match op {
                _ if self.traits[id.index()].is_lifted || open.len() + terms.len() > MOST_TERMS => {
                    terms.push((id, sign))
                }
                Op::Offset(_) | Op::Integer(Arithmetic::Add) => {
                    open.extend(args.iter().map(|&arg| (arg, sign)))
                }
                Op::Integer(Arithmetic::Subtract) => {
                    open.extend([(args[0], sign), (args[1], -sign)])
                }
                _ => terms.push((id, sign)),
            }
        }
        let Some(place) = terms.iter().position(|term| self.traits[term.0.index()].is_lifted)
        else {
            return;
        };
        let (id, sign) = terms.swap_remove(place);
        let Lifted { sum, factor, .. } = self.lifted[&id];
        let (quantity, others) =
            (self.first_sum() + sum, Vec::from_iter(terms.iter().map(|term| term.0)));
        let is_cost = self.sums[sum].1.weights.iter().all(|weight| sign * factor * weight >= 0);
        if is_cost && !self.quantities_in(others.iter().copied())[quantity] {
            (self.leftover, self.end_terms) = (Some((quantity, sign * factor)), others);
        }
    }

    /// The slot of the cost so far.
    pub fn label(&self) -> usize {
        self.slots.len()
    }

    /// The first lifted sum, which counts the elements if there are any.
    pub fn first_sum(&self) -> usize {
        self.slots.len() + 2
    }

    /// The quantities that are numbers.
    pub fn numbers(&self) -> impl Iterator<Item = usize> {
        let variables =
            (0..self.slots.len()).filter(|&slot| !matches!(self.slots[slot].ty, Type::Set(_)));
        variables.chain(self.first_sum()..self.intervals.len())
    }

    pub fn is_real(&self, quantity: usize) -> bool {
        self.slots.get(quantity).is_some_and(|slot| slot.ty == Type::Continuous)
    }

    pub fn sum(&self, quantity: usize) -> Option<&Sum> {
        self.sums.iter().find(|sum| sum.0 == quantity).map(|sum| &sum.1)
    }

    /// A number's value in the target state.
    pub fn target(&self, quantity: usize) -> i64 {
        let all = self.words.iter().map(|word| Bits::exactly(word.root));
        match self.slots.get(quantity) {
            Some(slot) => slot.target,
            None => self.sums[quantity - self.first_sum()].1.interval(all).low,
        }
    }

    /// For each quantity, whether any of `roots` depends on it.
    pub fn quantities_in(&self, roots: impl IntoIterator<Item = Id>) -> Vec<bool> {
        let graph = &self.network.graph;
        let (mut is_needed, mut is_used) =
            (vec![false; graph.nodes.len()], vec![false; self.intervals.len()]);
        roots.into_iter().for_each(|root| is_needed[root.index()] = true);
        for (index, node) in graph.nodes.iter().enumerate().rev() {
            match node.op {
                _ if !is_needed[index] => {}
                _ if self.traits[index].is_lifted => {
                    is_used[self.first_sum() + self.lifted[&Id(index as u32)].sum] = true
                }
                Op::Slot(slot) => is_used[slot] = true,
                _ => node.args.iter().for_each(|arg| is_needed[arg.index()] = true),
            }
        }
        is_used
    }
}
