//! Scanning each state as if it were the target, so that an arc shows its own cost terms and a bound the state's own value.

use crate::error::{Error, Step};
use crate::model::{Arcs, COST_LIMIT, Cost, INFINITY, Model, NO_BOUND, State, double};
use crate::problems::dypdl::compile::Expansion;
use crate::problems::dypdl::definition::Objective;
use crate::problems::dypdl::expression::Arithmetic;
use crate::problems::dypdl::merit;
use crate::problems::dypdl::replay::ROUNDING;
use crate::problems::dypdl::searched::Searched;

/// A state is its key alone: the model must have no preferences.
pub(super) struct Scanner<'a> {
    model: &'a Searched<'a>,
    arcs: Arcs<'a>,
    pub target: Vec<u64>,
    /// The cost and the resources of a path without steps.
    cost: Cost,
    resources: Vec<Cost>,
}

/// What an arc does to the value of its head, as costs to be minimised.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    label: Cost,
    /// Only where sums and extremes mix.
    floor: Cost,
}

impl<'a> Scanner<'a> {
    /// `None` if the target breaks a constraint.
    pub fn new(model: &'a Searched<'a>) -> Step<Option<Self>> {
        let mut arcs = Arcs::unpruned(model);
        model.roots(&mut arcs);
        arcs.status()?;
        let root = arcs
            .iter()
            .next()
            .map(|(_, root, _)| (root.key.to_vec(), root.cost, root.resources.to_vec()));
        // The root's own cost would hide how far a bound is out, where the objective is the best of its terms.
        let objective = model.expansion.definition.objective;
        let neutral = (objective.label_op() == objective.better()).then_some(COST_LIMIT - 1);
        Ok(root.map(|(target, cost, resources)| Self {
            model,
            arcs,
            target,
            cost: neutral.unwrap_or(cost),
            resources,
        }))
    }

    pub fn expansion(&self) -> Expansion<'a> {
        self.model.expansion
    }

    fn state<'s>(&'s self, key: &'s [u64]) -> State<'s> {
        State { key, cost: self.cost, resources: &self.resources }
    }

    pub fn cells(&self, key: &[u64]) -> Vec<i64> {
        self.expansion().cells(key, &self.resources)
    }

    /// The value of a base state.
    pub fn base_value(&self, key: &[u64]) -> Option<Cost> {
        self.model.goal(self.state(key))
    }

    pub fn dual_bound(&self, key: &[u64]) -> Step<Cost> {
        Ok(self.expansion().dual_bound(self.state(key)).map_err(Error::Refused)?)
    }

    /// The step, the head and the terms of each arc, or of each that the transition dominance keeps.
    pub fn scan(
        &mut self,
        key: &[u64],
        dominance: bool,
    ) -> Step<impl ExactSizeIterator<Item = (usize, &[u64], Terms)>> {
        let (expansion, layout) = (self.expansion(), Arcs::layout(self.model));
        self.arcs.clear();
        self.arcs.pruning.dominance = dominance;
        self.model
            .expand(State { key, cost: self.cost, resources: &self.resources }, &mut self.arcs);
        self.arcs.status()?;
        Ok(self.arcs.rows().map(move |arc| {
            let head = layout.state(arc);
            (
                Arcs::step_of(arc),
                head.key,
                Terms { label: head.cost, floor: expansion.floor(head).unwrap_or(0) },
            )
        }))
    }
}

impl Terms {
    /// The value of the arc's tail, by way of a head that is worth `rest`. That is `INFINITY` without a solution, and
    /// `NO_BOUND` where it may be anything.
    pub fn with_rest(self, objective: Objective, rest: Cost) -> Cost {
        let extreme = |op, one: Cost, other| {
            if op == objective.worse() { one.max(other) } else { one.min(other) }
        };
        let value = match objective.label_op() {
            _ if rest == INFINITY => return INFINITY,
            Arithmetic::Add if rest == NO_BOUND => NO_BOUND,
            Arithmetic::Add if objective.is_continuous() => {
                let sum = merit::value(objective, self.label) + merit::value(objective, rest);
                double::nearest_cost(double::ordinal(sum))
            }
            Arithmetic::Add => (self.label + rest).clamp(NO_BOUND + 1, INFINITY - 1),
            op => extreme(op, self.label, rest),
        };
        objective.floor_op().map_or(value, |op| extreme(op, self.floor, value))
    }
}

/// Whether one value is worse than another, by more than the rounding of doubles.
pub(super) fn exceeds(objective: Objective, one: Cost, other: Cost) -> bool {
    if one <= other || !objective.is_continuous() {
        return one > other;
    }
    let [one, other] = [one, other].map(|cost| merit::value(objective, cost));
    one - other > ROUNDING * one.abs().max(other.abs()).max(1.0)
}
