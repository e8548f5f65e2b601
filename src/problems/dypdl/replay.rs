//! Following a list of transitions by the model's definition, with the plain evaluator.

use super::definition::{Definition, Transition};
use super::evaluate::{Evaluated, Evaluator, Value, calculate, number};
use super::expression::{Arithmetic, Type};
use crate::model::{COST_LIMIT, Cost, double};

/// How far a continuous dual bound may be out, as a share of its magnitude, before it counts as false.
const ROUNDING: f64 = 1e-9;

/// A solution that has been found feasible.
pub(super) struct Replay<'d> {
    definition: &'d Definition,
    steps: &'d [usize],
    /// From the target to the base state.
    states: Vec<Vec<Value>>,
    /// What the rest of the solution is worth from each.
    values: Vec<Value>,
}

impl<'d> Evaluator<'d> {
    pub fn at_target(definition: &'d Definition) -> Self {
        let target = definition.variables.iter().map(|own| Value::of_cells(own.ty, &own.target));
        Self::new(definition, target.collect())
    }

    /// The number of the first state constraint that does not hold.
    pub fn broken_constraint(&mut self, definition: &Definition) -> Evaluated<Option<usize>> {
        self.locals.clear();
        for (number, constraint) in (1..).zip(&definition.constraints) {
            if !self.holds(constraint)? {
                return Ok(Some(number));
            }
        }
        Ok(None)
    }

    /// The best cost of the base cases that hold.
    pub fn base_cost(&mut self, definition: &Definition) -> Evaluated<Option<Value>> {
        let (mut best, objective) = (None, definition.objective);
        let better = objective.better();
        self.locals.clear();
        for case in &definition.base_cases {
            if self.holds(&case.condition)? {
                let cost = self.value(&case.cost)?;
                best =
                    Some(calculate(better, objective.ty, best.as_ref().unwrap_or(&cost), &cost)?);
            }
        }
        Ok(best)
    }

    /// It leaves the step's parameters bound.
    pub fn is_applicable(&mut self, transition: &Transition, step: usize) -> Evaluated<bool> {
        self.locals = transition.steps.arguments(step);
        transition.preconditions.iter().try_fold(true, |all, next| Ok(all && self.holds(next)?))
    }

    /// The first forced step that applies.
    pub fn forced_step(&mut self, definition: &Definition) -> Evaluated<Option<usize>> {
        for transition in definition.transitions.iter().filter(|own| own.is_forced) {
            for step in transition.steps.all() {
                if self.is_applicable(transition, step)? {
                    return Ok(Some(step));
                }
            }
        }
        Ok(None)
    }

    /// The state after a step whose parameters are bound.
    pub fn successor(&mut self, transition: &Transition) -> Evaluated<Vec<Value>> {
        let mut next = self.state.clone();
        for (variable, effect) in &transition.effects {
            next[*variable] = self.value(effect)?;
        }
        Ok(next)
    }
}

impl<'d> Replay<'d> {
    pub fn new(definition: &'d Definition, steps: &'d [usize]) -> Evaluated<Self> {
        let mut replay = Self { definition, steps, states: Vec::new(), values: Vec::new() };
        let mut now = Evaluator::at_target(definition);
        for place in 0..=steps.len() {
            replay.states.push(now.state.clone());
            let next =
                replay.leave(&mut now, place).map_err(|cause| replay.blame(place, &cause))?;
            now = Evaluator::new(definition, next);
        }
        for place in (0..steps.len()).rev() {
            let value = replay.cost_of(place, &replay.values[replay.values.len() - 1])?;
            replay.values.push(value);
        }
        replay.values.reverse();
        Ok(replay)
    }

    /// Checks the state at a place and the step from it. Gives the next state.
    fn leave(&mut self, now: &mut Evaluator<'_>, place: usize) -> Evaluated<Vec<Value>> {
        let definition = self.definition;
        if let Some(number) = now.broken_constraint(definition)? {
            return Err(format!("state constraint {number} is broken"));
        }
        let step = match (self.steps.get(place), now.base_cost(definition)?) {
            (Some(&step), None) => step,
            (Some(_), Some(_)) => return Err("a base case has been reached already".to_owned()),
            (None, None) => return Err("no base case holds".to_owned()),
            (None, Some(cost)) => {
                self.values.push(cost);
                return Ok(Vec::new());
            }
        };
        let transition = definition.transition_of(step).ok_or("there is no such transition")?;
        let forced = now.forced_step(definition)?;
        if !now.is_applicable(transition, step)? {
            return Err("a precondition does not hold".to_owned());
        }
        match forced.filter(|&forced| forced != step) {
            Some(forced) => Err(format!("`{}` is forced", definition.step_name(forced))),
            None => now.successor(transition),
        }
    }

    fn show_state(&self, place: usize) -> String {
        let values = self.states[place].iter().zip(&self.definition.variables);
        let cells: Vec<_> = values.flat_map(|(value, variable)| value.cells(variable.ty)).collect();
        self.definition.show_state(&cells)
    }

    fn blame(&self, place: usize, cause: &str) -> String {
        let state = self.show_state(place);
        match self.steps.get(place).map(|&step| self.definition.step_name(step)) {
            Some(name) => {
                format!("{cause}, at transition {} (`{name}`) in the state {state}", place + 1)
            }
            None => format!("{cause}, at the end, in the state {state}"),
        }
    }

    /// The cost expression of the step at a place, with `cost` standing for `rest`.
    fn cost_of(&self, place: usize, rest: &Value) -> Evaluated {
        let transition = self.definition.transition_of(self.steps[place]).ok_or("no transition")?;
        let mut now = Evaluator::new(self.definition, self.states[place].clone());
        (now.locals, now.cost) = (transition.steps.arguments(self.steps[place]), rest.clone());
        now.value(&transition.cost).map_err(|cause| self.blame(place, &cause))
    }

    /// The objective, as a cost to be minimised. A continuous sum is taken from the target on, as in
    /// DIDP's searches: its last digits depend on the order.
    pub fn cost(&self) -> Evaluated<Cost> {
        let (objective, places) = (self.definition.objective, self.steps.len());
        let mut value = self.values[0].clone();
        if objective.ty == Type::Continuous && objective.adds {
            let zero = number(objective.ty, 0);
            value = (0..places).try_fold(zero, |sum, place| self.cost_of(place, &sum))?;
            value = calculate(Arithmetic::Add, objective.ty, &value, &self.values[places])?;
        }
        let cell = value.cells(objective.ty)[0];
        let cost = match objective.ty {
            Type::Continuous => double::exact_cost(cell),
            _ => Some(cell).filter(|cell| cell.unsigned_abs() < COST_LIMIT.unsigned_abs()),
        };
        let shown = || objective.ty.show(&[cell]);
        let cost =
            cost.ok_or_else(|| format!("overflow: the objective {} is out of range", shown()))?;
        Ok(if objective.is_maximised { -cost } else { cost })
    }

    /// Fails if the solution beats a dual bound, on which a proof would then rest in vain. Like the
    /// search, it asks none about a base state.
    pub fn check_dual_bounds(&self) -> Evaluated<()> {
        let Definition { objective, dual_bounds, .. } = self.definition;
        for (place, value) in self.values[..self.steps.len()].iter().enumerate() {
            let mut now = Evaluator::new(self.definition, self.states[place].clone());
            for (number, bound) in (1..).zip(dual_bounds) {
                let bound = now.value(bound).map_err(|cause| self.blame(place, &cause))?;
                let is_beaten =
                    if objective.is_maximised { *value > bound } else { *value < bound };
                let noise = ROUNDING * value.real().abs().max(self.values[0].real().abs()).max(1.0);
                let is_noise = objective.ty == Type::Continuous
                    && (value.real() - bound.real()).abs() <= noise;
                if is_beaten && !is_noise {
                    let [bound, value] =
                        [&bound, value].map(|it| objective.ty.show(&it.cells(objective.ty)));
                    return Err(format!(
                        "dual bound {number} is false: it gives {bound} for the state {}, from which \
                         a solution is worth {value}. Mend it, or use --bounds none",
                        self.show_state(place)
                    ));
                }
            }
        }
        Ok(())
    }
}
