//! Finding what the divisions of one expression mean, by asking didppy for its value.
//!
//! didppy shows nothing of an expression but its value in a state. So we look for a state in which
//! the readings differ, and ask. The true reading is among those that agree with the answer, so a
//! division that all of those read alike is settled for certain. Chance decides only whether such a
//! state is found, and never what a division means.

use hashbrown::HashSet;

use super::live::LiveModel;
use super::marks::{Meaning, is_whole, marked, open, reading, resolve, rounded};
use super::parts::Part;
use super::states::{Probe, Sampler, between};
use crate::error::Error;
use crate::problems::dypdl::definition::Definition;
use crate::problems::dypdl::evaluate::{Evaluator, Value};
use crate::problems::dypdl::expression::{Expr, Op, Type};

/// All readings of this many divisions are compared in one state.
const MOST_AT_ONCE: usize = 6;
/// The search ends after this many states, or operations, in a row that have settled nothing.
const MOST_STATES: usize = 4000;
const MOST_OPERATIONS: f64 = 2e7;
/// It ends sooner if only rounded divisions are left, which are real unless didppy says otherwise.
const MOST_STATES_IF_ROUNDED: usize = 32;
/// This many halvings find the place where a comparison changes, among numbers of 32 bits.
const HALVINGS: usize = 34;
/// A continuous value agrees with didppy's if it is within this share of it.
const TOLERANCE: f64 = 1e-11;

pub(super) struct Inquiry<'a> {
    definition: &'a Definition,
    part: Part,
    expr: &'a mut Expr,
    probe: &'a mut Probe,
    sampler: Sampler<'a>,
    /// About the operations of one evaluation, and of all since a division was last settled.
    size: f64,
    operations: f64,
}

impl<'a> Inquiry<'a> {
    pub fn new(
        definition: &'a Definition,
        part: Part,
        expr: &'a mut Expr,
        probe: &'a mut Probe,
    ) -> Self {
        let (sampler, size) = (Sampler::new(definition, expr, 0), expr.ground_size());
        Self { definition, part, expr, probe, sampler, size, operations: 0.0 }
    }

    /// Closes as many divisions as it can, and gives their numbers with their meanings.
    pub fn run(mut self, model: &mut LiveModel) -> Result<Vec<(usize, Meaning)>, Error> {
        let (mut settled, mut fruitless) = (Vec::new(), 0);
        while fruitless < self.patience() && self.operations < MOST_OPERATIONS {
            self.sampler.redraw(self.probe);
            self.thin_out();
            if self.sampler.random.bool() {
                self.move_to_a_threshold();
            }
            let found = self.ask(model)?;
            fruitless += 1;
            if !found.is_empty() {
                resolve(self.expr, &|number| found.iter().find(|it| it.0 == number).map(|it| it.1));
                settled.extend(found);
                fruitless = 0;
                self.operations = 0.0;
            }
        }
        Ok(settled)
    }

    fn patience(&self) -> usize {
        match open(self.expr).len() {
            0 => 0,
            count if count == rounded(self.expr).len() => MOST_STATES_IF_ROUNDED,
            _ => MOST_STATES,
        }
    }

    /// The divisions that didppy's value in the present state settles.
    fn ask(&mut self, model: &mut LiveModel) -> Result<Vec<(usize, Meaning)>, Error> {
        let numbers = self.relevant();
        if numbers.len() > MOST_AT_ONCE {
            return Ok(Vec::new());
        }
        let Some(values) = self.values_worth_asking(&numbers) else { return Ok(Vec::new()) };
        let variables = &self.sampler.variables;
        let Some(answer) = model.evaluate(self.definition, self.part, variables, self.probe)?
        else {
            return Ok(Vec::new());
        };
        let agreeing: Vec<_> =
            (0..values.len()).filter(|&it| agree(&values[it], &answer)).collect();
        let meaning = |bit: usize| {
            let whole = agreeing.iter().filter(|&&choice| choice >> bit & 1 == 1).count();
            match (whole, agreeing.len() - whole) {
                (1.., 0) => Some(Meaning::Whole),
                (0, 1..) => Some(Meaning::Real),
                _ => None,
            }
        };
        Ok((0..numbers.len()).filter_map(|bit| Some((numbers[bit], meaning(bit)?))).collect())
    }

    /// The value of each reading, if they differ and didppy can be trusted with the state. It
    /// panics where a reading has a fault, and wraps around where an integer outgrows 32 bits.
    fn values_worth_asking(&mut self, numbers: &[usize]) -> Option<Vec<Value>> {
        let (definition, expr) = (self.definition, &*self.expr);
        let readings = || (0..1 << numbers.len()).map(|choice| reading(expr, numbers, choice));
        self.operations += self.size * (1 << numbers.len()) as f64;
        self.probe.with(definition, |evaluator| {
            let values = readings().map(|it| evaluator.value(&it).ok());
            let values = values.collect::<Option<Vec<_>>>()?;
            let mut called = HashSet::new();
            let is_worth_it = values.iter().any(|value| !agree(value, &values[0]))
                && readings().all(|it| fits_32_bits(definition, evaluator, &it, &mut called));
            is_worth_it.then_some(values)
        })
    }

    /// The open divisions that may bear on the value in the present state.
    fn relevant(&mut self) -> Vec<usize> {
        let mut numbers = Vec::new();
        self.operations += self.size;
        self.probe.with(self.definition, |it| collect_relevant(it, self.expr, &mut numbers));
        numbers
    }

    /// Changes the variables one by one, so that only a few divisions leave a remainder.
    fn thin_out(&mut self) {
        let mut count = self.relevant().len();
        let wanted = self.sampler.random.usize(1..=MOST_AT_ONCE);
        let mut attempts = self.sampler.variables.repeat(4);
        self.sampler.random.shuffle(&mut attempts);
        for variable in attempts {
            if count <= wanted || self.operations >= MOST_OPERATIONS {
                break;
            }
            let value = self.sampler.value(variable);
            let before = std::mem::replace(&mut self.probe.state[variable], value);
            match self.relevant().len() {
                fewer if fewer < count => count = fewer,
                _ => self.probe.state[variable] = before,
            }
        }
    }

    /// Moves one variable to where a comparison with an open division changes its truth. The
    /// readings of `load / 2 <= 500` differ only there.
    fn move_to_a_threshold(&mut self) -> Option<()> {
        let (definition, mut comparisons) = (self.definition, Vec::new());
        collect_comparisons(self.expr, &mut comparisons);
        let mut sides = self.sampler.random.choice(comparisons)?.args.clone();
        self.sampler.random.shuffle(&mut sides);
        let test = reading(&Expr::new(Type::Bool, Op::AtMost, sides), &[], 0);
        let variable = self.sampler.random.choice(Sampler::new(definition, &test, 0).variables)?;
        let (from, to) = (self.probe.state[variable].clone(), self.sampler.value(variable));
        let ends_before_it = self.sampler.random.bool();
        let mut move_to = |share: f64| {
            self.operations += self.size;
            self.probe.state[variable] = between(&from, &to, share);
            self.probe.with(definition, |evaluator| evaluator.holds(&test).ok())
        };
        let (mut before, mut after) = (0.0, 1.0);
        let at_first = move_to(before)?;
        if move_to(after)? == at_first {
            return None;
        }
        for _ in 0..HALVINGS {
            let middle = (before + after) / 2.0;
            *(if move_to(middle)? == at_first { &mut before } else { &mut after }) = middle;
        }
        move_to(if ends_before_it { before } else { after }).map(drop)
    }
}

fn agree(one: &Value, other: &Value) -> bool {
    match one {
        Value::Bool(_) | Value::Set(_) => one == other,
        _ if one.real().is_finite() => {
            (one.real() - other.real()).abs() <= TOLERANCE * one.real().abs()
        }
        _ => one.real() == other.real(),
    }
}

/// A division has no bearing if it is in a branch that is not taken, or if it leaves no remainder
/// and its operands are certain. Those in the body of a reduction all count.
fn collect_relevant(evaluator: &mut Evaluator, expr: &Expr, numbers: &mut Vec<usize>) {
    let before = numbers.len();
    match (&expr.op, &expr.args[..]) {
        (Op::Reduce(_), _) => numbers.extend(open(expr)),
        (Op::If, [condition, branches @ ..]) => {
            collect_relevant(evaluator, condition, numbers);
            let branches = match evaluator.holds(&reading(condition, &[], 0)) {
                Ok(true) if numbers.len() == before => &branches[..1],
                Ok(false) if numbers.len() == before => &branches[1..],
                _ => branches,
            };
            branches.iter().for_each(|branch| collect_relevant(evaluator, branch, numbers));
        }
        _ => expr.children().for_each(|child| collect_relevant(evaluator, child, numbers)),
    }
    if let Some((number, division)) = marked(expr) {
        let quotient = evaluator.value(&reading(division, &[], 0));
        if numbers.len() > before || !quotient.is_ok_and(|it| it.real().fract() == 0.0) {
            numbers.push(number);
        }
    }
}

/// The comparisons that hold an open division, outside of reductions.
fn collect_comparisons<'e>(expr: &'e Expr, comparisons: &mut Vec<&'e Expr>) {
    match expr.op {
        Op::Reduce(_) => return,
        Op::Equal | Op::AtMost if expr.args[0].ty == Type::Continuous && !open(expr).is_empty() => {
            comparisons.push(expr);
        }
        _ => {}
    }
    expr.children().for_each(|child| collect_comparisons(child, comparisons));
}

/// Whether all that didppy may compute as an integer on the way to this value fits its integers.
/// `called` has the state functions that have been looked into.
fn fits_32_bits(
    definition: &Definition,
    evaluator: &mut Evaluator,
    expr: &Expr,
    called: &mut HashSet<usize>,
) -> bool {
    let is_too_large = |value: Value| value.real().abs() > f64::from(i32::MAX);
    if is_whole(expr) && evaluator.value(expr).is_ok_and(is_too_large) {
        return false;
    }
    match (&expr.op, &expr.args[..]) {
        (&Op::Function(index), []) if called.insert(index) => {
            let outer = std::mem::take(&mut evaluator.locals);
            let body = &definition.functions[index].body;
            let fits = fits_32_bits(definition, evaluator, body, called);
            evaluator.locals = outer;
            fits
        }
        (Op::Reduce(_), [set, body]) => {
            let Ok(Value::Set(members)) = evaluator.value(set) else { return true };
            fits_32_bits(definition, evaluator, set, called)
                && members.iter().all(|&member| {
                    evaluator.locals.push(member as i64);
                    let fits = fits_32_bits(definition, evaluator, body, called);
                    evaluator.locals.pop();
                    fits
                })
        }
        _ => expr.children().all(|child| fits_32_bits(definition, evaluator, child, called)),
    }
}
