//! All that is worked out of a model before any cell is.

use super::change::{Gauge, MOST_REAL_STEPS, NEVER, UNLIMITED};
use super::choices::{Layout, choose};
use super::grounding::Grounding;
use super::moves::{self, Move, for_each_move};
use crate::model::Fingerprint;
use crate::model::double::from_ordinal;
use crate::problems::dypdl::compile::Expansion;
use crate::problems::dypdl::compile::network::Network;
use crate::problems::dypdl::expression::Type;
use crate::relaxation::Choice;

/// It changes whenever the cells or arcs of a layout do, so that networks saved before are not used.
const VERSION: i64 = 2;
/// A continuous cost is counted in units of 2 to the minus this of a typical arc's.
const COST_RESOLUTION: i32 = 26;

pub(in crate::problems::dypdl) struct Analysis<'d> {
    pub(super) model: Grounding<'d>,
    pub(super) moves: Vec<Move>,
    pub choices: Vec<Choice>,
    pub(super) layouts: Vec<Layout>,
    /// That of the costs, which counts them so that they are minimised.
    pub(super) gauge: Gauge,
    pub(super) depth: Option<usize>,
}

impl<'d> Analysis<'d> {
    /// Holds at most about `memory` bytes. Fails with the reason why nothing can be derived.
    pub fn new(expansion: Expansion<'d>, memory: usize) -> Result<Self, &'static str> {
        let (definition, compiled) = (expansion.definition, expansion.compiled);
        let (objective, depth) = (definition.objective, compiled.depth);
        if objective.extreme.is_some() {
            return Err("the costs combine by `max` or `min`, and a multiplier needs a sum");
        } else if objective.is_continuous() && depth.is_none_or(|depth| depth > MOST_REAL_STEPS) {
            return Err(
                "the costs are continuous, and a path may be too long to limit their rounding",
            );
        }
        let network =
            Network::new(definition, memory / 2, false).map_err(|_| "the memory is too small")?;
        let mut model = Grounding::new(definition, network, &compiled.intervals);
        let moves = moves::analyse(&mut model);
        let (choices, layouts): (Vec<_>, Vec<_>) =
            choose(&model, &moves, depth).into_iter().unzip();
        if choices.is_empty() {
            return Err("no set only shrinks or only grows, and no number has a limited range");
        }
        let sign = if objective.is_maximised { -1 } else { 1 };
        let gauge =
            Gauge { sign, unit: objective.is_continuous().then(|| cost_unit(&model, &moves)) };
        Ok(Self { model, moves, choices, layouts, gauge, depth })
    }

    pub fn bytes(&self) -> usize {
        self.model.network.graph.bytes
    }

    pub fn elements(&self) -> usize {
        self.model.words.iter().map(|word| word.root.count_ones() as usize).sum()
    }

    pub fn fingerprint(&self) -> u64 {
        let text = format!("{:?} {:?}", self.layouts, self.gauge);
        Fingerprint::new(&text).numbers([VERSION]).finish() as u64
    }

    /// Whether one of the solutions that tie may be singled out. The model's own dominance might keep
    /// another. A preference on a sum over the elements compares no two states, since they share their sets.
    pub fn allows_tie_breaks(&self) -> bool {
        let Grounding { definition, network, .. } = &self.model;
        let mut variables = definition.variables.iter().zip(&network.slots_of);
        definition.dominance.is_empty()
            && variables.all(|(own, slots)| {
                own.preference.is_none() || self.model.sum(slots.start).is_some()
            })
    }

    /// The numbers that a choice keeps, and the variables that get multipliers, for the user.
    pub fn describe(&self, choice: usize) -> String {
        let Grounding { definition, network, words, .. } = &self.model;
        let variable = |slot: usize| {
            let index = network.slots_of.iter().position(|slots| slots.contains(&slot))?;
            Some(&definition.variables[index])
        };
        let name = |quantity: usize| match variable(quantity) {
            Some(own) => format!("`{}`", own.name),
            None if quantity == self.model.first_sum() => "a count".to_owned(),
            None => "a sum".to_owned(),
        };
        let layout = &self.layouts[choice];
        let kept = layout.coordinates.iter().map(|own| match own.is_exact() {
            true => name(own.quantity),
            false => format!("{} in buckets", name(own.quantity)),
        });
        let stocks =
            words.iter().map(|word| word.slot).chain(layout.amounts.iter().map(|own| own.quantity));
        let mut stocks: Vec<_> = stocks.map(name).collect();
        stocks.dedup();
        let kept = Vec::from_iter(kept);
        let kept = kept.chunk_by(|one, other| one == other).map(|alike| match alike {
            [only] => only.clone(),
            _ => format!("{} ({} times)", alike[0], alike.len()),
        });
        let kept = Some(kept.collect::<Vec<_>>().join(", ")).filter(|kept| !kept.is_empty());
        let multipliers =
            (!stocks.is_empty()).then(|| format!(", with multipliers for {}", stocks.join(", ")));
        format!(
            "a network over {}{}",
            kept.as_deref().unwrap_or("one cell"),
            multipliers.unwrap_or_default()
        )
    }

    /// Whether every variable is a set of elements, a constant, a sum, or exact in the cells of a layout.
    pub(super) fn knows_states(&self, layout: &Layout) -> bool {
        let model = &self.model;
        (0..model.slots.len()).all(|slot| match model.slots[slot].ty {
            Type::Set(_) => {
                model.bits[slot].unknown() == 0 || model.words.iter().any(|word| word.slot == slot)
            }
            _ => {
                model.intervals[slot].low == model.intervals[slot].high
                    || model.sum(slot).is_some()
                    || layout.coordinates.iter().any(|own| own.quantity == slot && own.is_exact())
            }
        })
    }
}

/// It depends on the model alone.
fn cost_unit(model: &Grounding<'_>, moves: &[Move]) -> f64 {
    let mut magnitudes = Vec::new();
    for_each_move(model, moves, |_, arc, region| {
        let weight = region.number(arc.weight);
        let ends = [weight.low, weight.high]
            .into_iter()
            .filter(|end| ![0, UNLIMITED, NEVER].contains(end));
        let ends = ends.map(|end| from_ordinal(end).abs()).filter(|end| end.is_finite());
        // A huge cost may only stand for a missing arc.
        magnitudes.extend(ends.reduce(|one, other| one.max(other).min(1024.0 * one.min(other))));
    });
    let base = model.ranges[model.network.base_cost];
    magnitudes.sort_by(f64::total_cmp);
    let typical =
        magnitudes.get(magnitudes.len() / 2).copied().unwrap_or(from_ordinal(base.high).abs());
    let exponent = if typical.is_normal() { (typical.log2() as i32).clamp(-60, 60) } else { 0 };
    libm::scalbn(1.0, exponent - COST_RESOLUTION)
}
