//! Penalties in exact fractions, and the one scale that makes them all whole.
//!
//! Every function gives `None` where a number would overflow.

use super::jobs::PenaltyKind;
use super::ramp::Ramp;
use crate::io::text::Decimal;
use crate::model::{COST_LIMIT, Cost};
use crate::numeric::gcd;

/// In lowest terms, with a positive denominator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Fraction {
    numerator: i128,
    denominator: i128,
}

impl Fraction {
    const ZERO: Self = Self { numerator: 0, denominator: 1 };

    fn new(numerator: i128, denominator: i128) -> Option<Self> {
        let common = gcd(numerator.checked_abs()?, denominator);
        Some(Self { numerator: numerator / common, denominator: denominator / common })
    }

    pub fn of(number: Decimal) -> Option<Self> {
        Self::new(number.floor_at(number.scale())?.into(), number.scale().into())
    }

    pub fn is_negative(self) -> bool {
        self.numerator < 0
    }

    fn times(self, factor: Cost) -> Option<Self> {
        Self::new(self.numerator.checked_mul(factor.into())?, self.denominator)
    }

    /// `divisor` is positive.
    fn over(self, divisor: u64) -> Option<Self> {
        Self::new(self.numerator, self.denominator.checked_mul(divisor.into())?)
    }

    fn plus(self, other: Self) -> Option<Self> {
        let ours = self.numerator.checked_mul(other.denominator)?;
        let theirs = other.numerator.checked_mul(self.denominator)?;
        Self::new(ours.checked_add(theirs)?, self.denominator.checked_mul(other.denominator)?)
    }

    pub fn minus(self, other: Self) -> Option<Self> {
        self.plus(other.times(-1)?)
    }

    /// `scale` is a multiple of the denominator.
    fn at(self, scale: i128) -> Option<Cost> {
        let value = Cost::try_from(self.numerator.checked_mul(scale / self.denominator)?).ok()?;
        (value.unsigned_abs() < COST_LIMIT as u64).then_some(value)
    }
}

/// A [`Ramp`] before it is scaled.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    start: Cost,
    /// The step, the slope and the curve.
    parts: [Fraction; 3],
}

impl Term {
    /// No ramp may start before -1, so an earlier one is taken from there on.
    fn new(start: Cost, [step, slope, curve]: [Fraction; 3]) -> Option<Self> {
        let late = (-1 - start).max(0);
        let step = curve.times(late)?.plus(slope)?.times(late)?.plus(step)?;
        let slope = curve.times(2 * late)?.plus(slope)?;
        Some(Self { start: start + late, parts: [step, slope, curve] })
    }

    /// `due` is in units of `1 / time_scale`, as are all times here.
    pub fn standard(
        penalty: PenaltyKind,
        weight: Decimal,
        due: Cost,
        time_scale: u64,
    ) -> Option<Self> {
        let (weight, zero) = (Fraction::of(weight)?, Fraction::ZERO);
        match penalty {
            PenaltyKind::TardyJobs => Self::new(due, [weight, zero, zero]),
            PenaltyKind::Tardiness => Self::new(due, [zero, weight.over(time_scale)?, zero]),
            PenaltyKind::Completion => Self::new(0, [zero, weight.over(time_scale)?, zero]),
            PenaltyKind::SquaredTardiness => {
                Self::new(due, [zero, zero, weight.over(time_scale)?.over(time_scale)?])
            }
        }
    }

    /// The function that is flat up to the first of `points`, joins them by lines, and rises by
    /// `final_slope` after the last. Times do not fall; where two are equal, it steps just after.
    pub fn through(
        points: &[(Cost, Fraction)],
        final_slope: Decimal,
        time_scale: u64,
    ) -> Option<Vec<Self>> {
        let zero = Fraction::ZERO;
        let final_slope = Fraction::of(final_slope)?.over(time_scale)?;
        let mut terms = vec![Self::new(-1, [points.first()?.1, zero, zero])?];
        let mut slope = zero;
        for (index, &(time, value)) in points.iter().enumerate() {
            let (step, next_slope) = match points.get(index + 1) {
                Some(&(next, higher)) if next == time => (higher.minus(value)?, slope),
                Some(&(next, higher)) => (zero, higher.minus(value)?.over(next.abs_diff(time))?),
                None => (zero, final_slope),
            };
            let term = Self::new(time, [step, next_slope.minus(slope)?, zero])?;
            slope = next_slope;
            match terms.last_mut().filter(|last| last.start == term.start) {
                Some(last) => {
                    for (sum, part) in last.parts.iter_mut().zip(term.parts) {
                        *sum = sum.plus(part)?;
                    }
                }
                None => terms.push(term),
            }
        }
        terms.retain(|term| term.parts != [zero; 3]);
        Some(terms)
    }
}

/// The ramps of every job, and the cost units per unit of the file's.
pub(super) fn to_ramps(jobs: &[Vec<Term>]) -> Option<(Vec<Vec<Ramp>>, u64)> {
    let mut denominators =
        jobs.iter().flatten().flat_map(|term| term.parts).map(|part| part.denominator);
    let scale =
        denominators.try_fold(1, |lcm: i128, next| lcm.checked_mul(next / gcd(lcm, next)))?;
    let ramp = |term: &Term| {
        let [step, slope, curve] = term.parts.map(|part| part.at(scale));
        Some(Ramp { start: term.start, step: step?, slope: slope?, curve: curve? })
    };
    let ramps = jobs.iter().map(|terms| terms.iter().map(ramp).collect()).collect::<Option<_>>()?;
    Some((ramps, scale.try_into().ok()?))
}
