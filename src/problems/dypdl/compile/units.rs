//! Between the values of a model and the costs of a search, which are integers to be minimised.

use super::operand::Operand;
use super::scalar::Fault;
use crate::model::{COST_LIMIT, Cost, INFINITY, NO_BOUND, double};

/// Where a program leaves what it has worked out of a new state.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub bound: Option<Operand>,
    pub unrounded: Option<Operand>,
}

#[derive(Clone, Copy)]
pub(super) struct Units {
    /// -1 if the model is maximised, and else 1.
    pub sign: i64,
    pub is_continuous: bool,
    /// What is taken off a continuous bound.
    pub slack: Cost,
}

impl Units {
    #[inline(always)]
    pub fn value(self, cost: Cost) -> i64 {
        self.sign * if self.is_continuous { double::ordinal_of_cost(cost) } else { cost }
    }

    /// An infinite value stands for no solution, and gives `INFINITY`. A continuous one that is too
    /// small for a cost counts as 0.
    #[inline(always)]
    pub fn cost(self, value: i64) -> Result<Cost, Fault> {
        match value.wrapping_mul(self.sign) {
            value if self.is_continuous => double::exact_cost(value)
                .or((value == double::ordinal(f64::INFINITY)).then_some(INFINITY))
                .or((double::nearest_cost(value) == 0).then_some(0))
                .ok_or(Fault::Cost),
            value if value.unsigned_abs() < COST_LIMIT.unsigned_abs() => Ok(value),
            _ => Err(Fault::Cost),
        }
    }

    /// Whether a value that is no cost is too bad for one, and not too good.
    pub fn is_too_bad(self, value: i64) -> bool {
        value.signum() == self.sign
    }

    /// The bound and the tie-break of a state. A bound beyond every cost marks a dead end.
    #[inline(always)]
    pub fn priority(
        self,
        estimate: &Estimate,
        registers: &[i64],
        cost: Cost,
    ) -> Result<[Cost; 2], Fault> {
        let Some(bound) = estimate.bound else { return Ok([NO_BOUND, cost]) };
        let mut bound = bound.get(registers)?.wrapping_mul(self.sign);
        if self.is_continuous {
            bound = double::nearest_cost(bound.saturating_sub(self.slack));
        }
        if bound.unsigned_abs() >= COST_LIMIT.unsigned_abs() - 1 {
            bound = if bound > 0 { INFINITY } else { NO_BOUND };
        }
        // Of equal bounds, the one that rests least on the estimate is the likeliest to be met.
        match estimate.unrounded {
            Some(unrounded) => Ok([bound, unrounded.get(registers)?.wrapping_mul(self.sign)]),
            None => Ok([bound, -cost]),
        }
    }
}
