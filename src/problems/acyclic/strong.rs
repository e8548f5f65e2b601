//! The lattice with 3-cycle bounds and dominance rules.

use super::Acyclic;
use super::basic::Basic;
use super::block::Block;
use super::blocks::{self, Recipe};
use super::dominance::{Candidate, Dominance, excess_digraph};
use crate::model::{Context, Cost, Lattice, Rules, Side, Subset, Successor};
use crate::numeric::positions;

pub(super) struct Strong<'a> {
    basic: Basic<'a>,
    dominance: Option<Dominance<'a>>,
    blocks: Vec<Block>,
}

impl<'a> Strong<'a> {
    /// `None` on a stop, or if the allowance is too small.
    pub fn new(
        problem: &'a Acyclic,
        side: Side,
        rules: Rules,
        recipe: Recipe,
        context: &dyn Context,
    ) -> Option<Self> {
        let allowance = context.allowance().checked_sub(Dominance::bytes(problem.items))?;
        let digraph = excess_digraph(problem, side, context)?;
        let components = digraph.components(|| context.should_stop())?;
        let incumbent = context.best();
        let mut stretches = sorted_like(&components, incumbent.as_deref());
        if side == Side::Backward {
            stretches.reverse();
        }
        let blocks = blocks::build(problem, &mut stretches, recipe, allowance, context);
        if incumbent.is_some() {
            context.offer(&stretches.concat());
        }
        let dominance = match rules {
            Rules::BoundsOnly => None,
            Rules::Dominance => Some(Dominance::new(problem, side, digraph, components, context)?),
        };
        Some(Self { basic: Basic { problem, side }, dominance, blocks })
    }

    /// The objective of the pairs that `placed` decides, with the least that any pair costs.
    fn decided(&self, label: Cost, placed: Subset<'_>) -> Cost {
        match self.basic.side {
            Side::Forward => self.objective(label),
            Side::Backward => self.basic.bound(label, placed),
        }
    }

    fn candidates(&self, placed: Subset<'_>) -> Vec<Candidate> {
        let Basic { problem, side } = self.basic;
        let candidate = |item| {
            let excess = |other| problem.margin_from(side, other, item).max(0);
            Candidate { item, against: placed.missing().map(excess).sum() }
        };
        match &self.dominance {
            Some(dominance) => dominance.candidates(placed),
            None => placed.missing().map(candidate).collect(),
        }
    }
}

/// Each component in the order that the incumbent has it.
fn sorted_like(components: &[Vec<usize>], incumbent: Option<&[usize]>) -> Vec<Vec<usize>> {
    let mut stretches = components.to_vec();
    if let Some(order) = incumbent {
        let positions = positions(order);
        stretches.iter_mut().for_each(|stretch| stretch.sort_by_key(|&item| positions[item]));
    }
    stretches
}

impl Lattice for Strong<'_> {
    fn items(&self) -> usize {
        self.basic.items()
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        self.basic.extend(label, placed, item)
    }

    fn objective(&self, label: Cost) -> Cost {
        self.basic.objective(label)
    }

    fn bound(&self, label: Cost, placed: Subset<'_>) -> Cost {
        let inside = self.blocks.iter().map(|block| block.assess(placed).bound());
        self.decided(label, placed) + inside.sum::<Cost>()
    }

    fn expand(&self, label: Cost, placed: Subset<'_>, cutoff: Cost, out: &mut Vec<Successor>) {
        let candidates = self.candidates(placed);
        if candidates.is_empty() {
            return;
        }
        let assessments: Vec<_> = self.blocks.iter().map(|block| block.assess(placed)).collect();
        let inside: Cost = assessments.iter().map(|assessment| assessment.bound()).sum();
        let before = self.decided(label, placed) + inside;
        let mut bounds = vec![None; self.items()];
        for candidate in &candidates {
            bounds[candidate.item] = Some(before + candidate.against);
        }
        for (block, assessment) in self.blocks.iter().zip(&assessments) {
            let outside = |item: usize| Some(bounds[item]? - assessment.bound());
            let wanted = |(member, &item)| Some((member, cutoff - outside(item)?));
            let wanted: Vec<_> = block.items().iter().enumerate().filter_map(wanted).collect();
            for (&(member, enough), bound) in wanted.iter().zip(assessment.bounds_without(&wanted))
            {
                bounds[block.items()[member]] = Some(cutoff - enough + bound);
            }
        }
        for Candidate { item, .. } in candidates {
            if let Some(bound) = bounds[item].filter(|&bound| bound < cutoff) {
                let label = label + self.basic.arc_length(placed, item);
                out.push(Successor { item, label, bound });
            }
        }
    }

    fn scan_work(&self) -> u64 {
        let pairs = self.items().pow(2) as u64 / 8;
        pairs / 2 + self.blocks.iter().map(Block::scan_work).sum::<u64>()
    }

    fn bytes(&self) -> usize {
        let rules = self.dominance.as_ref().map_or(0, |_| Dominance::bytes(self.items()));
        rules + self.blocks.iter().map(Block::bytes).sum::<usize>()
    }
}
