//! A DyPDL model as its files state it: checked and typed, and not yet grounded.
//!
//! A value is stored as *cells*: a set as the words of its bits, a continuous number as its
//! [`ordinal`](crate::model::double::ordinal), and anything else as itself.

use hashbrown::HashMap;
use serde_json::{Map, Value};

use super::expression::{Arithmetic, Expr, Type};
use crate::model::Scale;

pub(super) struct Definition {
    /// The number of objects of the most numerous type.
    pub most_objects: usize,
    pub variables: Vec<Variable>,
    pub tables: Vec<Table>,
    /// The values of all tables.
    pub cells: Vec<i64>,
    /// Each calls only those before it.
    pub functions: Vec<Function>,
    pub constraints: Vec<Expr>,
    pub base_cases: Vec<BaseCase>,
    /// Those that go forward, in the order of the files.
    pub transitions: Vec<Transition>,
    pub dominance: Vec<Dominance>,
    pub dual_bounds: Vec<Expr>,
    pub objective: Objective,
}

pub(super) struct Variable {
    pub name: String,
    pub ty: Type,
    pub preference: Option<Preference>,
    /// Its cells in the target state.
    pub target: Vec<i64>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Preference {
    Less,
    Greater,
}

pub(super) struct Table {
    pub name: String,
    pub ty: Type,
    pub shape: Shape,
}

/// Where a table's values lie among the cells.
pub(super) enum Shape {
    /// Row by row, from `start` on.
    Dense { start: usize, sizes: Vec<usize> },
    /// A dictionary, or a table of more than three arguments. Any other key has the default.
    Sparse { starts: HashMap<Box<[i64]>, usize>, default: usize, arity: Option<usize> },
}

/// A state function. Its parameters are its body's first locals.
pub(super) struct Function {
    pub name: String,
    pub sizes: Vec<usize>,
    pub body: Expr,
}

pub(super) struct BaseCase {
    pub condition: Expr,
    pub cost: Expr,
}

/// A transition for each choice of its parameters, which are the first locals of its expressions.
/// Each choice has a *step*: its number among those of all transitions.
pub(super) struct Transition {
    pub name: String,
    pub parameter_names: Vec<String>,
    pub steps: Steps,
    pub is_forced: bool,
    pub preconditions: Vec<Expr>,
    /// Each with its variable.
    pub effects: Vec<(usize, Expr)>,
    pub cost: Expr,
}

/// Consecutive steps, one for each choice of some parameters. The last parameter runs fastest.
#[derive(Clone)]
pub(super) struct Steps {
    pub first: usize,
    pub sizes: Vec<usize>,
}

/// The parameters of the dominating steps are the condition's first locals, and the others' follow.
pub(super) struct Dominance {
    pub dominating: Steps,
    pub dominated: Steps,
    pub condition: Expr,
}

#[derive(Clone, Copy)]
pub(super) struct Objective {
    pub ty: Type,
    pub is_maximised: bool,
    /// Whether some transition adds to `cost`.
    pub adds: bool,
    /// `Max` or `Min`, if some transition takes that of `cost` and something else.
    pub extreme: Option<Arithmetic>,
}

impl Objective {
    pub fn is_continuous(self) -> bool {
        self.ty == Type::Continuous
    }

    pub fn scale(self) -> Scale {
        Scale { maximised: self.is_maximised, is_double: self.is_continuous(), ..Scale::UNIT }
    }

    /// How a search from the target combines the terms so far with the value of the rest.
    pub fn label_op(self) -> Arithmetic {
        self.extreme.filter(|_| !self.adds).unwrap_or(Arithmetic::Add)
    }

    /// Whether the objective is the worst of its terms.
    pub fn is_bottleneck(self) -> bool {
        self.label_op() == self.worse()
    }

    /// What picks the better of two values.
    pub fn better(self) -> Arithmetic {
        if self.is_maximised { Arithmetic::Max } else { Arithmetic::Min }
    }

    pub fn worse(self) -> Arithmetic {
        if self.is_maximised { Arithmetic::Min } else { Arithmetic::Max }
    }

    /// The extreme, where it is mixed with sums.
    pub fn floor_op(self) -> Option<Arithmetic> {
        self.extreme.filter(|_| self.adds)
    }
}

impl Steps {
    pub fn count(&self) -> usize {
        self.sizes.iter().fold(1, |count, &size| count.saturating_mul(size))
    }

    pub fn all(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.count()
    }

    pub fn arguments(&self, step: usize) -> Vec<i64> {
        let (mut rest, mut arguments) = (step - self.first, vec![0; self.sizes.len()]);
        for (argument, size) in arguments.iter_mut().zip(&self.sizes).rev() {
            (*argument, rest) = ((rest % size) as i64, rest / size);
        }
        arguments
    }
}

impl Definition {
    pub fn transition_of(&self, step: usize) -> Option<&Transition> {
        let index = self.transitions.partition_point(|own| own.steps.all().end <= step);
        self.transitions.get(index)
    }

    /// A step as DIDP prints it: `visit to:3`.
    pub fn step_name(&self, step: usize) -> String {
        let Some(transition) = self.transition_of(step) else { return format!("#{step}") };
        let arguments = transition.parameter_names.iter().zip(transition.steps.arguments(step));
        arguments
            .fold(transition.name.clone(), |all, (name, value)| format!("{all} {name}:{value}"))
    }

    /// At least the length of that name, and quicker to find.
    pub fn most_name_bytes(&self, step: usize) -> usize {
        self.transition_of(step).map_or(0, |Transition { name, parameter_names, steps, .. }| {
            let digits = steps.sizes.iter().map(|&size| 1 + size.max(1).ilog10() as usize);
            let labels = parameter_names.iter().map(|name| name.len() + " :".len());
            name.len() + digits.chain(labels).sum::<usize>()
        })
    }

    /// The variables that have a preference.
    pub fn resource_variables(&self) -> impl Iterator<Item = &Variable> {
        self.variables.iter().filter(|own| own.preference.is_some())
    }

    /// The names of the resource variables, for a message. `None` if there are none.
    pub fn show_resource_variables(&self) -> Option<String> {
        let names = Vec::from_iter(self.resource_variables().map(|own| format!("`{}`", own.name)));
        (!names.is_empty()).then(|| names.join(", "))
    }

    /// Each variable with its own cells, from those of a whole state.
    pub fn split<'a>(
        &'a self,
        mut cells: &'a [i64],
    ) -> impl Iterator<Item = (&'a Variable, &'a [i64])> {
        let variables = self.variables.iter();
        variables.map(move |own| (own, cells.split_off(..own.ty.cells()).unwrap_or_default()))
    }

    /// A state, for a message.
    pub fn show_state(&self, cells: &[i64]) -> String {
        let shown =
            self.split(cells).map(|(own, cells)| format!("{}: {}", own.name, own.ty.show(cells)));
        format!("{{{}}}", Vec::from_iter(shown).join(", "))
    }

    /// A state, for a result.
    pub fn state_json(&self, cells: &[i64]) -> Map<String, Value> {
        self.split(cells).map(|(own, cells)| (own.name.clone(), own.ty.json(cells))).collect()
    }
}

/// Finds steps by their names.
pub(super) struct StepNames(HashMap<String, Vec<usize>>);

impl StepNames {
    pub fn new(transitions: &[Transition]) -> Self {
        let mut indices: HashMap<String, Vec<usize>> = HashMap::new();
        for (index, transition) in transitions.iter().enumerate() {
            indices.entry_ref(&transition.name).or_default().push(index);
        }
        Self(indices)
    }

    /// The transitions that have this name, before any parameters.
    pub fn transitions(&self, name: &str) -> &[usize] {
        self.0.get(name).map_or(&[], Vec::as_slice)
    }

    /// The step of a name with its parameters, which may come in any order.
    pub fn step(&self, transitions: &[Transition], full_name: &str) -> Option<usize> {
        let ends = full_name.match_indices(' ').map(|(end, _)| end);
        std::iter::once(full_name.len()).chain(ends).find_map(|end| {
            let (name, rest) = full_name.split_at(end);
            self.transitions(name).iter().find_map(|&index| step_of(&transitions[index], rest))
        })
    }
}

fn step_of(transition: &Transition, arguments: &str) -> Option<usize> {
    let Transition { parameter_names, steps, .. } = transition;
    let mut step = 0;
    for (name, &size) in parameter_names.iter().zip(&steps.sizes) {
        let mut given = arguments.split_whitespace();
        let value = given.find_map(|given| given.strip_prefix(name.as_str())?.strip_prefix(':'))?;
        step = step * size + value.parse().ok().filter(|&value: &usize| value < size)?;
    }
    (arguments.split_whitespace().count() == steps.sizes.len()).then_some(steps.first + step)
}
