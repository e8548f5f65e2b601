//! Closing the divisions for which `/` and `//` provably come to the same in every state.

use std::cell::OnceCell;

use super::marks::{Meaning, children_mut, close, is_whole, marked, walk};
use crate::model::double::from_ordinal;
use crate::numeric::gcd;
use crate::problems::dypdl::definition::{Definition, Shape};
use crate::problems::dypdl::expression::{Arithmetic, Expr, Op, Reduction, Rounding, Type};

/// The most combinations of the variables' remainders that are tried for one division.
const MOST_REMAINDERS: u64 = 1024;

/// What holds for every value of a table of integers.
#[derive(Clone, Copy)]
struct TableFacts {
    common_divisor: i128,
    is_never_negative: bool,
}

pub(super) struct Prover {
    tables: Vec<OnceCell<TableFacts>>,
}

impl Prover {
    pub fn new(definition: &Definition) -> Self {
        Self { tables: vec![OnceCell::new(); definition.tables.len()] }
    }

    pub fn close_harmless(&self, definition: &Definition, expr: &mut Expr) {
        children_mut(expr).for_each(|child| self.close_harmless(definition, child));
        if marked(expr).is_some_and(|(_, division)| self.is_exact(definition, division)) {
            close(expr, Meaning::Whole);
        }
        let Some(quotient) = self.term_whose_fraction_is_lost(definition, expr) else { return };
        let Some((_, division)) = marked(quotient) else { return };
        // Either meaning will do. Integers are faster, but only a real division may divide by zero.
        let divisor = whole_constant(&division.args[1]);
        let is_plain = is_whole(&division.args[0]) && divisor.is_some_and(|it| it != 0);
        close(quotient, if is_plain { Meaning::Whole } else { Meaning::Real });
    }

    /// A term that this operator treats the same if it is first rounded towards zero.
    ///
    /// A comparison has one if it can be rearranged to `k <= q` or `q <= k` with a whole `k`. The
    /// first loses the fraction of `q` if `k` is positive or `q` is never negative, and the second
    /// loses it if `k` is negative.
    fn term_whose_fraction_is_lost<'e>(
        &self,
        definition: &Definition,
        expr: &'e mut Expr,
    ) -> Option<&'e mut Expr> {
        let mut terms = Vec::new();
        match (&expr.op, &mut expr.args[..]) {
            (Op::Round(Rounding::Trunc), [operand]) => return Some(operand),
            (Op::AtMost, [smaller, larger]) => {
                collect_terms(smaller, -1, &mut terms);
                collect_terms(larger, 1, &mut terms);
            }
            _ => return None,
        }
        // The comparison now says that the sum of the signed terms is at least 0.
        let place = terms.iter().position(|(_, term)| marked(term).is_some())?;
        let (sign, quotient) = terms.swap_remove(place);
        let constants = terms.iter().map(|(sign, term)| Some(sign * whole_constant(term)?));
        let rest_is_negative = constants.sum::<Option<i64>>().is_some_and(|rest| rest < 0);
        let is_lost = rest_is_negative
            || sign > 0
                && terms.iter().all(|(_, term)| is_whole(term))
                && self.is_never_negative(definition, quotient);
        is_lost.then_some(quotient)
    }

    /// Whether a division never leaves a remainder, as `n * (n + 1) / 2` does not.
    fn is_exact(&self, definition: &Definition, division: &Expr) -> bool {
        let dividend = &division.args[0];
        let divisor = whole_constant(&division.args[1]).map(i64::abs);
        let Some(divisor @ 1..) = divisor.filter(|_| is_whole(dividend)) else { return false };
        let mut variables = Vec::new();
        walk(dividend, &mut |part| match part.op {
            Op::Variable(index) if part.ty == Type::Integer => variables.push(index),
            _ => {}
        });
        variables.sort_unstable();
        variables.dedup();
        let combinations = (divisor as u64).saturating_pow(variables.len() as u32);
        let leaves_none = |known: &[(usize, i64)]| {
            Remainders { prover: self, definition, divisor, known }.of(dividend) == Some(0)
        };
        let combination = |number: u64| {
            let digit = |place: u32| number as i64 / divisor.pow(place) % divisor;
            variables.iter().copied().zip((0..).map(digit)).collect::<Vec<_>>()
        };
        divisor == 1
            || leaves_none(&[])
            || combinations <= MOST_REMAINDERS
                && (0..combinations).all(|number| leaves_none(&combination(number)))
    }

    fn is_never_negative(&self, definition: &Definition, expr: &Expr) -> bool {
        use Arithmetic::{Add, Divide, Max, Min, Multiply, Remainder};
        let holds = |operand: &Expr| self.is_never_negative(definition, operand);
        match expr.op {
            Op::Constant(cell) => cell >= 0,
            Op::Cardinality | Op::Abs => true,
            Op::Table(index) => self.facts(definition, index).is_never_negative,
            Op::ToContinuous | Op::Round(_) => holds(&expr.args[0]),
            Op::Arithmetic(Max) => expr.args.iter().any(holds),
            Op::Arithmetic(Add | Multiply | Divide | Remainder | Min) => {
                expr.args.iter().all(holds)
            }
            Op::If | Op::Reduce(Reduction::Number(_)) => expr.args[1..].iter().all(holds),
            _ => false,
        }
    }

    fn facts(&self, definition: &Definition, table: usize) -> TableFacts {
        *self.tables[table].get_or_init(|| {
            let mut facts = TableFacts { common_divisor: 0, is_never_negative: true };
            let take_in = |place: usize| {
                let value = definition.cells[place];
                facts.common_divisor = gcd(facts.common_divisor, value.into());
                facts.is_never_negative &= value >= 0;
            };
            match &definition.tables[table].shape {
                Shape::Dense { start, sizes } => {
                    (*start..start + sizes.iter().product::<usize>()).for_each(take_in);
                }
                Shape::Sparse { starts, default, .. } => {
                    starts.values().chain([default]).copied().for_each(take_in);
                }
            }
            facts
        })
    }
}

/// Arithmetic modulo a divisor, in which the remainders of some variables are known.
struct Remainders<'a> {
    prover: &'a Prover,
    definition: &'a Definition,
    divisor: i64,
    known: &'a [(usize, i64)],
}

impl Remainders<'_> {
    /// The remainder of a whole expression, if it is the same in every state.
    fn of(&self, expr: &Expr) -> Option<i64> {
        let operands = || expr.args.iter().map(|operand| self.of(operand));
        let fold = |combine: fn(i64, i64) -> i64| {
            operands().reduce(|all, next| Some(combine(all?, next?).rem_euclid(self.divisor)))?
        };
        let zero_if_all_are = |operands: &[Expr]| {
            operands.iter().all(|operand| self.of(operand) == Some(0)).then_some(0)
        };
        match expr.op {
            Op::Constant(_) => Some(whole_constant(expr)?.rem_euclid(self.divisor)),
            Op::Variable(index) => self.known.iter().find(|it| it.0 == index).map(|it| it.1),
            Op::Table(index) => {
                let facts = self.prover.facts(self.definition, index);
                (facts.common_divisor % i128::from(self.divisor) == 0).then_some(0)
            }
            Op::ToContinuous => self.of(&expr.args[0]),
            Op::Arithmetic(Arithmetic::Add) => fold(|one, other| one + other),
            Op::Arithmetic(Arithmetic::Subtract) => fold(|one, other| one - other),
            Op::Arithmetic(Arithmetic::Multiply) => {
                // The known factors may make the product a multiple, whatever the others are.
                let factors: Vec<_> = operands().collect();
                let known = factors.iter().flatten().fold(1, |all, next| all * next % self.divisor);
                (known == 0 || !factors.contains(&None)).then_some(known)
            }
            Op::Arithmetic(Arithmetic::Max | Arithmetic::Min) | Op::Negate | Op::Abs => {
                zero_if_all_are(&expr.args)
            }
            // The product over an empty set is 1.
            Op::Reduce(Reduction::Number(Arithmetic::Multiply)) => None,
            Op::If | Op::Reduce(Reduction::Number(_)) => zero_if_all_are(&expr.args[1..]),
            _ => None,
        }
    }
}

/// The terms of a sum, each with the sign that it has in `sign` times the sum.
fn collect_terms<'e>(expr: &'e mut Expr, sign: i64, terms: &mut Vec<(i64, &'e mut Expr)>) {
    let (first_sign, other_sign) = match expr.op {
        Op::Arithmetic(Arithmetic::Add) => (sign, sign),
        Op::Arithmetic(Arithmetic::Subtract) => (sign, -sign),
        Op::Negate => (-sign, -sign),
        _ => return terms.push((sign, expr)),
    };
    for (place, term) in expr.args.iter_mut().enumerate() {
        collect_terms(term, if place == 0 { first_sign } else { other_sign }, terms);
    }
}

/// The value of a constant, if didppy could hold it as an integer.
fn whole_constant(expr: &Expr) -> Option<i64> {
    match (&expr.op, expr.ty) {
        (Op::Constant(cell), Type::Integer) => i32::try_from(*cell).ok().map(i64::from),
        (Op::Constant(cell), _) if is_whole(expr) => Some(from_ordinal(*cell) as i64),
        _ => None,
    }
}
