//! Random states in which to try an expression. They need not be reachable.

use fastrand::Rng;
use hashbrown::HashSet;

use super::marks::walk;
use crate::problems::dypdl::definition::Definition;
use crate::problems::dypdl::evaluate::{Evaluator, Value, number};
use crate::problems::dypdl::expression::{Expr, Op, Type};

/// didppy's integers have 32 bits.
const MOST_BITS: u32 = 30;
/// Values of `cost` that `max` and `min` pass over in favour of their other operand.
const COSTS: [i32; 4] = [0, 0, -(1 << 20), 1 << 20];

/// A state, and a value for `cost`.
pub(super) struct Probe {
    pub state: Vec<Value>,
    pub cost: Value,
}

impl Probe {
    pub fn at_target(definition: &Definition) -> Self {
        let state = definition.variables.iter().map(|it| Value::of_cells(it.ty, &it.target));
        Self { state: state.collect(), cost: number(definition.objective.ty, 0) }
    }

    /// Lends the state to an evaluator.
    pub fn with<T>(&mut self, definition: &Definition, run: impl FnOnce(&mut Evaluator) -> T) -> T {
        let mut evaluator = Evaluator::new(definition, std::mem::take(&mut self.state));
        evaluator.cost = self.cost.clone();
        let result = run(&mut evaluator);
        self.state = evaluator.state;
        result
    }
}

/// Draws values for the variables on which one expression depends.
pub(super) struct Sampler<'d> {
    definition: &'d Definition,
    pub random: Rng,
    pub variables: Vec<usize>,
    /// The numbers in the expression, near which its conditions are likely to change.
    constants: Vec<f64>,
}

impl<'d> Sampler<'d> {
    pub fn new(definition: &'d Definition, expr: &Expr, seed: u64) -> Self {
        let (mut variables, mut constants) = (Vec::new(), Vec::new());
        let (mut pending, mut called) = (vec![expr], HashSet::new());
        while let Some(next) = pending.pop() {
            walk(next, &mut |part| match part.op {
                Op::Variable(index) => variables.push(index),
                Op::Constant(cell) => constants.push(Value::of_cells(part.ty, &[cell]).real()),
                Op::Function(index) if called.insert(index) => {
                    pending.push(&definition.functions[index].body);
                }
                _ => {}
            });
        }
        variables.sort_unstable();
        variables.dedup();
        Self { definition, random: Rng::with_seed(seed), variables, constants }
    }

    pub fn redraw(&mut self, probe: &mut Probe) {
        for place in 0..self.variables.len() {
            probe.state[self.variables[place]] = self.value(self.variables[place]);
        }
        probe.cost = number(self.definition.objective.ty, COSTS[self.random.usize(..COSTS.len())]);
    }

    pub fn value(&mut self, variable: usize) -> Value {
        let variable = &self.definition.variables[variable];
        if let Type::Set(capacity) = variable.ty {
            // Nearly empty sets and full ones are as common as those in between.
            let shares = [1.5 / capacity as f64, self.random.f64(), self.random.f64(), 1.0];
            let share = shares[self.random.usize(..shares.len())];
            return Value::Set((0..capacity).filter(|_| self.random.f64() < share).collect());
        }
        let whole = self.whole_number(Value::of_cells(variable.ty, &variable.target).real());
        match variable.ty {
            Type::Element => Value::Whole(whole.abs() % self.definition.most_objects.max(1) as i64),
            Type::Continuous => Value::Real(whole as f64 + f64::from(self.random.u8(..8)) / 8.0),
            _ => Value::Whole(whole),
        }
    }

    /// It is near the target, near a constant, small, or of any magnitude.
    fn whole_number(&mut self, target: f64) -> i64 {
        let random = &mut self.random;
        let (centre, bits) = match random.u8(..6) {
            0 => (target, random.u32(..3)),
            1 => (random.choice(&self.constants).copied().unwrap_or(0.0), random.u32(..2)),
            2 | 3 => (0.0, random.u32(..6)),
            _ => (0.0, random.u32(..=MOST_BITS)),
        };
        let (most, distance) = (1 << MOST_BITS, random.i64(0..1 << bits));
        let distance = if random.u8(..3) == 0 { -distance } else { distance };
        ((centre as i64).clamp(-most, most) + distance).clamp(-most, most)
    }
}

/// The value that lies a `share` of the way between two values of one variable.
pub(super) fn between(from: &Value, to: &Value, share: f64) -> Value {
    let real = from.real() + (to.real() - from.real()) * share;
    match (from, to) {
        (Value::Set(from), Value::Set(to)) => {
            let end = from.last().max(to.last()).map_or(0, |last| last + 1);
            let cut = (end as f64 * share).round() as usize;
            let below = to.iter().filter(|&&member| member < cut);
            Value::Set(below.chain(from.iter().filter(|&&member| member >= cut)).copied().collect())
        }
        (Value::Real(_), _) => Value::Real((real * 8.0).round() / 8.0),
        _ => Value::Whole(real.round() as i64),
    }
}
