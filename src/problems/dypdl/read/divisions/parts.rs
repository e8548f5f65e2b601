//! The expressions of a model, each with an address that its didppy model understands too.

use serde::Serialize;

use crate::io::text::excerpt;
use crate::problems::dypdl::definition::Definition;
use crate::problems::dypdl::expression::Expr;

/// All numbers count from 0. Where there are two, the second counts within the first.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case", tag = "kind", content = "place")]
pub(super) enum Part {
    Function(usize),
    Constraint(usize),
    BaseCondition(usize, usize),
    BaseCost(usize),
    Precondition(usize, usize),
    Effect(usize, usize),
    Cost(usize),
    DualBound(usize),
    Dominance(usize),
}

impl Part {
    /// Every state function comes before the expressions that call it.
    pub fn all(definition: &Definition) -> Vec<Self> {
        let mut parts = Vec::from_iter((0..definition.functions.len()).map(Self::Function));
        parts.extend((0..definition.constraints.len()).map(Self::Constraint));
        for (index, case) in definition.base_cases.iter().enumerate() {
            parts.extend((0..case.condition.args.len()).map(|it| Self::BaseCondition(index, it)));
            parts.push(Self::BaseCost(index));
        }
        for (index, own) in definition.transitions.iter().enumerate() {
            parts.extend((0..own.preconditions.len()).map(|it| Self::Precondition(index, it)));
            parts.extend((0..own.effects.len()).map(|it| Self::Effect(index, it)));
            parts.push(Self::Cost(index));
        }
        parts.extend((0..definition.dual_bounds.len()).map(Self::DualBound));
        parts.extend((0..definition.dominance.len()).map(Self::Dominance));
        parts
    }

    pub fn expression(self, definition: &mut Definition) -> &mut Expr {
        let Definition { base_cases, transitions, .. } = definition;
        match self {
            Self::Function(index) => &mut definition.functions[index].body,
            Self::Constraint(index) => &mut definition.constraints[index],
            Self::BaseCondition(index, place) => &mut base_cases[index].condition.args[place],
            Self::BaseCost(index) => &mut base_cases[index].cost,
            Self::Precondition(index, place) => &mut transitions[index].preconditions[place],
            Self::Effect(index, place) => &mut transitions[index].effects[place].1,
            Self::Cost(index) => &mut transitions[index].cost,
            Self::DualBound(index) => &mut definition.dual_bounds[index],
            Self::Dominance(index) => &mut definition.dominance[index].condition,
        }
    }

    /// How a message names it.
    pub fn show(self, definition: &Definition) -> String {
        let name = |index: usize| excerpt(&definition.transitions[index].name);
        match self {
            Self::Function(_) => "a state function".to_owned(),
            Self::Constraint(_) => "a state constraint".to_owned(),
            Self::BaseCondition(..) | Self::BaseCost(_) => "a base case".to_owned(),
            Self::Precondition(index, _) => format!("a precondition of {}", name(index)),
            Self::Effect(index, _) => format!("an effect of {}", name(index)),
            Self::Cost(index) => format!("the cost of {}", name(index)),
            Self::DualBound(_) => "a dual bound".to_owned(),
            Self::Dominance(_) => "a transition dominance".to_owned(),
        }
    }
}
