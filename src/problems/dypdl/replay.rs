//! Following a list of transitions by the model's definition, with the plain evaluator.
//!
//! A replay goes from the target to the base state once, and holds two states however long the list is.

use super::definition::{Definition, Objective, Transition};
use super::evaluate::{Evaluated, Evaluator, Value, calculate, number};
use super::explain::false_part;
use super::expression::{Arithmetic, Type};
use crate::model::{COST_LIMIT, Cost, double};

/// How far a continuous dual bound may be out, as a share of its magnitude, before it counts as false.
pub(super) const ROUNDING: f64 = 1e-9;
/// A value of `cost` that is beyond every term, and to which any term can still be added.
const FAR: i64 = 1 << 62;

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

    /// The first state constraint that is broken, with the part of it that fails.
    pub fn explain_broken_constraint(
        &mut self,
        definition: &Definition,
    ) -> Evaluated<Option<String>> {
        let Some(number) = self.broken_constraint(definition)? else { return Ok(None) };
        let part = false_part(definition, self, &definition.constraints[number - 1])?;
        Ok(Some(format!("state constraint {number} at {part}")))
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

    /// The cost expression of a step whose parameters are bound, with `cost` standing for `rest`.
    fn cost_with(&mut self, transition: &Transition, rest: Value) -> Evaluated {
        self.cost = rest;
        self.value(&transition.cost)
    }
}

/// The cost terms of some consecutive steps, which turn the value x of what follows into
/// `label_op(label, x)`, and then into the extreme of that and the floor.
struct Terms {
    objective: Objective,
    /// A continuous sum is taken from the target on, as in DIDP's searches: its last digits depend
    /// on the order.
    label: Value,
    /// Only where sums and extremes mix.
    floor: Option<i64>,
}

impl Terms {
    fn none(objective: Objective) -> Self {
        let label = match (objective.label_op(), objective.ty) {
            (Arithmetic::Max, Type::Continuous) => Value::Real(f64::NEG_INFINITY),
            (Arithmetic::Min, Type::Continuous) => Value::Real(f64::INFINITY),
            (Arithmetic::Max, _) => Value::Whole(i64::MIN),
            (Arithmetic::Min, _) => Value::Whole(i64::MAX),
            _ => number(objective.ty, 0),
        };
        Self { objective, label, floor: None }
    }

    /// Adds those of a step whose parameters are bound.
    fn add(&mut self, now: &mut Evaluator<'_>, transition: &Transition) -> Evaluated<()> {
        let Some(extreme) = self.objective.floor_op() else {
            self.label = now.cost_with(transition, self.label.clone())?;
            return Ok(());
        };
        // The step gives extreme(x + addend, floor). One far value of x shows each of the two.
        let far = if extreme == Arithmetic::Max { FAR } else { -FAR };
        let addend = now.cost_with(transition, Value::Whole(far))?.whole().saturating_sub(far);
        let floor = now.cost_with(transition, Value::Whole(-far))?;
        self.floor = Some(self.with_rest(&floor)?.whole());
        self.label = calculate(Arithmetic::Add, Type::Integer, &self.label, &Value::Whole(addend))?;
        Ok(())
    }

    /// What the steps are worth together with a rest that is worth `rest`. An integer saturates.
    fn with_rest(&self, rest: &Value) -> Evaluated {
        let (op, ty) = (self.objective.label_op(), self.objective.ty);
        let whole = match (op, rest) {
            (Arithmetic::Add, &Value::Whole(rest)) => {
                Value::Whole(self.label.whole().saturating_add(rest))
            }
            _ => calculate(op, ty, &self.label, rest)?,
        };
        match self.objective.floor_op().zip(self.floor) {
            Some((extreme, floor)) => calculate(extreme, ty, &whole, &Value::Whole(floor)),
            None => Ok(whole),
        }
    }
}

/// Of the dual bounds met so far, one that the solution beats if it beats any.
struct Promise {
    number: usize,
    bound: Value,
    state: Vec<Value>,
    /// Those of the steps from that state on.
    since: Terms,
}

/// A solution as far as it has been found feasible.
pub(super) struct Replay<'d> {
    definition: &'d Definition,
    now: Evaluator<'d>,
    taken: usize,
    terms: Terms,
    checks_bounds: bool,
    promise: Option<Promise>,
}

/// What a whole solution comes to.
pub(super) struct Verdict {
    /// The objective, as a cost to be minimised.
    pub cost: Cost,
    /// The dual bound that it beats, if those were checked. A proof would rest on that in vain.
    pub false_bound: Option<String>,
}

impl<'d> Replay<'d> {
    pub fn new(definition: &'d Definition, checks_bounds: bool) -> Self {
        let (now, terms) = (Evaluator::at_target(definition), Terms::none(definition.objective));
        Self { definition, now, taken: 0, terms, checks_bounds, promise: None }
    }

    pub fn take(&mut self, step: usize) -> Evaluated<()> {
        let next = self.leave(step).map_err(|cause| {
            let (name, state) = (self.definition.step_name(step), self.show(&self.now.state));
            format!("{cause}, at transition {} (`{name}`) in the state {state}", self.taken + 1)
        })?;
        self.now = Evaluator::new(self.definition, next);
        self.taken += 1;
        Ok(())
    }

    /// Whether the present state is a feasible base state.
    pub fn is_at_base(&mut self) -> bool {
        matches!(self.base_cost(), Ok(Some(_)))
    }

    /// The variables of the present state by their names, and the `cost` so far. In a base state, that cost includes the base cost.
    pub fn state_json(&mut self) -> serde_json::Value {
        let (objective, mut state) =
            (self.definition.objective, self.definition.state_json(&self.cells(&self.now.state)));
        let nothing = Terms::none(objective).label;
        let cost = self.base_cost().and_then(|rest| self.terms.with_rest(&rest.unwrap_or(nothing)));
        let cost = cost.ok().map(|cost| objective.ty.json(&cost.cells(objective.ty)));
        state.insert("cost".to_owned(), cost.unwrap_or_default());
        state.into()
    }

    pub fn finish(mut self) -> Evaluated<Verdict> {
        let objective = self.definition.objective;
        let base_cost = self.base_cost().and_then(|cost| Ok(cost.ok_or("no base case holds")?));
        let base_cost = base_cost.map_err(|cause| {
            format!("{cause}, at the end, in the state {}", self.show(&self.now.state))
        })?;
        let value = self.terms.with_rest(&base_cost)?;
        let cell = value.cells(objective.ty)[0];
        let cost = match objective.ty {
            Type::Continuous => double::exact_cost(cell),
            _ => Some(cell).filter(|cell| cell.unsigned_abs() < COST_LIMIT.unsigned_abs()),
        };
        let shown = || objective.ty.show(&[cell]);
        let cost =
            cost.ok_or_else(|| format!("overflow: the objective {} is out of range", shown()))?;
        Ok(Verdict {
            cost: if objective.is_maximised { -cost } else { cost },
            false_bound: self.broken_promise(&base_cost, &value)?,
        })
    }

    /// That of the present state, which must be feasible.
    fn base_cost(&mut self) -> Evaluated<Option<Value>> {
        match self.now.broken_constraint(self.definition)? {
            Some(number) => Err(format!("state constraint {number} is broken")),
            None => self.now.base_cost(self.definition),
        }
    }

    /// Checks the present state and the step from it. Gives the next state.
    fn leave(&mut self, step: usize) -> Evaluated<Vec<Value>> {
        let definition = self.definition;
        if self.base_cost()?.is_some() {
            return Err("a base case has been reached already".to_owned());
        }
        if self.checks_bounds {
            self.note_dual_bounds()?;
        }
        let transition = definition.transition_of(step).ok_or("there is no such transition")?;
        let forced = self.now.forced_step(definition)?;
        if !self.now.is_applicable(transition, step)? {
            let mut conditions = transition.preconditions.iter();
            let broken = conditions.find(|condition| self.now.holds(condition) == Ok(false));
            let part = broken.map(|it| false_part(definition, &mut self.now, it)).transpose()?;
            return Err(format!("a precondition does not hold: {}", part.unwrap_or_default()));
        } else if let Some(forced) = forced.filter(|&forced| forced != step) {
            return Err(format!("`{}` is forced", definition.step_name(forced)));
        }
        let next = self.now.successor(transition)?;
        self.terms.add(&mut self.now, transition)?;
        if let Some(promise) = &mut self.promise {
            promise.since.add(&mut self.now, transition)?;
        }
        Ok(next)
    }

    fn is_better(&self, one: &Value, other: &Value) -> bool {
        if self.definition.objective.is_maximised { one > other } else { one < other }
    }

    /// A new bound takes the place of the earlier one, unless a solution could beat that alone.
    fn note_dual_bounds(&mut self) -> Evaluated<()> {
        let definition = self.definition;
        for (number, bound) in (1..).zip(&definition.dual_bounds) {
            let bound = self.now.value(bound)?;
            if let Some(earlier) = &self.promise
                && self.is_better(&earlier.since.with_rest(&bound)?, &earlier.bound)
            {
                continue;
            }
            let (state, since) = (self.now.state.clone(), Terms::none(definition.objective));
            self.promise = Some(Promise { number, bound, state, since });
        }
        Ok(())
    }

    fn broken_promise(&self, base_cost: &Value, whole: &Value) -> Evaluated<Option<String>> {
        let Some(Promise { number, bound, state, since }) = &self.promise else { return Ok(None) };
        let (value, ty) = (since.with_rest(base_cost)?, self.definition.objective.ty);
        let noise = ROUNDING * value.real().abs().max(whole.real().abs()).max(1.0);
        let is_noise = ty == Type::Continuous && (value.real() - bound.real()).abs() <= noise;
        Ok((self.is_better(&value, bound) && !is_noise).then(|| {
            let [bound, value] = [bound, &value].map(|it| ty.show(&it.cells(ty)));
            format!(
                "dual bound {number} is false: it gives {bound} for the state {}, from which a \
                 solution is worth {value}. Mend it, or use --bounds none",
                self.show(state)
            )
        }))
    }

    fn cells(&self, state: &[Value]) -> Vec<i64> {
        let values = state.iter().zip(&self.definition.variables);
        values.flat_map(|(value, variable)| value.cells(variable.ty)).collect()
    }

    fn show(&self, state: &[Value]) -> String {
        self.definition.show_state(&self.cells(state))
    }
}
