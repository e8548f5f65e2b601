//! The least by which an effect changes a number in a region, in whole units and on the safe side.

use serde::{Deserialize, Serialize};

use super::elements::Bits;
use super::grounding::{DEEPEST, Grounding, flag};
use super::region::Region;
use crate::model::bits_of;
use crate::model::double::from_ordinal;
use crate::problems::dypdl::compile::graph::{Id, Node, Op};
use crate::problems::dypdl::compile::network::Arc;
use crate::problems::dypdl::compile::ranges::Interval;
use crate::problems::dypdl::expression::Arithmetic;

/// The least of something that has no lower limit worth the name.
pub(super) const UNLIMITED: i64 = i64::MIN;
/// The least of something that always fails.
pub(super) const NEVER: i64 = i64::MAX;

/// The most units of one change. A greater one counts as this, and one below its negation as unlimited.
const MOST_WHOLE_UNITS: i64 = 1 << 50;
const MOST_REAL_UNITS: i64 = 1 << 34;
/// With no more steps than this, a real that starts within the range of a change stays below 2^51 units. Each
/// rounding then errs by less than one unit, which is taken off every change.
pub(super) const MOST_REAL_STEPS: usize = 1 << 16;
/// How deep both operands of a sum are tried for the slot.
const BRANCHING_DEPTH: u32 = 4;

/// How a number is counted: as itself or negated, and a real in units of a power of two.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Gauge {
    pub sign: i64,
    pub unit: Option<f64>,
}

/// What an arc does to one word of the elements, if it finds them there.
#[derive(Clone, Copy, Default)]
pub(super) struct Removal {
    pub surely: u64,
    pub maybe: u64,
}

impl Gauge {
    pub fn reversed(self) -> Self {
        Self { sign: -self.sign, ..self }
    }

    fn most_units(self) -> i64 {
        if self.unit.is_some() { MOST_REAL_UNITS } else { MOST_WHOLE_UNITS }
    }

    /// The least of some values, rounded down.
    #[inline]
    pub fn least(self, values: Interval) -> i64 {
        if values.is_empty() {
            return NEVER;
        }
        let end = if self.sign > 0 { values.low } else { values.high.saturating_neg() };
        let units = match self.unit {
            Some(unit) => {
                let real = from_ordinal(end.clamp(Interval::reals().low, Interval::reals().high));
                // A quotient may underflow to 0.
                ((real / unit).floor() as i64).min(if end < 0 { -1 } else { i64::MAX })
            }
            None => end,
        };
        self.sum(units, 0)
    }

    /// One value, rounded up.
    #[inline]
    pub fn level(self, value: i64) -> i64 {
        match self.unit {
            Some(unit) => {
                let own = value.wrapping_mul(self.sign);
                ((from_ordinal(own) / unit).ceil() as i64).max(if own > 0 { 1 } else { i64::MIN })
            }
            None => value.wrapping_mul(self.sign),
        }
    }

    #[inline]
    fn sum(self, one: i64, other: i64) -> i64 {
        match one.saturating_add(other) {
            _ if one == UNLIMITED || other == UNLIMITED => UNLIMITED,
            sum if sum < -self.most_units() => UNLIMITED,
            sum => sum.min(self.most_units()),
        }
    }

    /// The least change after a further term is added and the result is rounded.
    #[inline]
    fn after_term(self, change: i64, term: i64) -> i64 {
        match (change, term) {
            (NEVER, _) | (_, NEVER) => NEVER,
            _ if self.unit.is_none() || term == UNLIMITED => self.sum(change, term),
            // Rounding cannot undo the sign of a term.
            (_, 0) => change,
            _ => self.sum(change, term - 1),
        }
    }
}

impl Region<'_> {
    /// The least value of a node less that of a slot.
    #[inline]
    pub fn least_change(&mut self, id: Id, slot: usize, gauge: Gauge) -> i64 {
        self.change_within(id, slot, gauge, 0)
    }

    fn change_within(&mut self, id: Id, slot: usize, gauge: Gauge, depth: u32) -> i64 {
        use Arithmetic::{Add, Max, Min, Subtract};
        let model = self.model;
        let has_slot = |id: Id| model.traits[id.index()].flags & flag(slot) != 0;
        let Node { op, args } = &model.network.graph[id];
        let inner = |own: &mut Self, arg: Id| own.change_within(arg, slot, gauge, depth + 1);
        let with_term = |own: &mut Self, arg: Id, term: Id, sign: Gauge| {
            gauge.after_term(inner(own, arg), sign.least(own.number(term)))
        };
        let may_branch =
            args.iter().filter(|&&arg| has_slot(arg)).count() < 2 || depth < BRANCHING_DEPTH;
        let is_open = has_slot(id) && depth < DEEPEST && may_branch;
        // Integer operations on a real's ordinal only ever compare.
        let is_whole = gauge.unit.is_none();
        self.work += 4;
        match (*op, &args[..]) {
            (Op::Slot(own), _) if own == slot => 0,
            (Op::Offset(offset), &[rest]) if is_open && is_whole => {
                gauge.after_term(inner(self, rest), gauge.least(Interval::of([offset])))
            }
            (Op::Integer(Add) | Op::Real(Add), &[one, other]) if is_open => {
                let orders =
                    [[one, other], [other, one]].into_iter().filter(|order| has_slot(order[0]));
                orders
                    .map(|[arg, term]| with_term(self, arg, term, gauge))
                    .fold(UNLIMITED, i64::max)
            }
            (Op::Integer(Subtract) | Op::Real(Subtract), &[arg, term])
                if is_open && has_slot(arg) =>
            {
                with_term(self, arg, term, gauge.reversed())
            }
            (Op::Integer(extreme @ (Max | Min)), &[one, other]) if is_open => {
                let (one, other) = (inner(self, one), inner(self, other));
                if (extreme == Max) == (gauge.sign > 0) { one.max(other) } else { one.min(other) }
            }
            (Op::If, _) if is_open => {
                self.branches(args).map(|branch| inner(self, branch)).fold(NEVER, i64::min)
            }
            _ => match gauge.least(self.number(id)) {
                NEVER => NEVER,
                least => gauge.sum(least, gauge.reversed().least(self.interval(slot))),
            },
        }
    }

    /// What an arc does to one word of the elements.
    pub fn removal(&mut self, arc: &Arc, word: usize) -> Removal {
        /// As deep as the test for sets that move one way looks.
        const DEPTH: u32 = 6;
        let own = self.model.words[word];
        let Some(effect) = effect_on(arc, own.slot) else { return Removal::default() };
        let untouched = own.untouched(self.model.network.graph.slot_bits[own.slot]);
        let after = own.elements(self.word_given(effect, own.slot, untouched, DEPTH));
        Removal { surely: own.root & !after.possible, maybe: own.root & !after.sure }
    }

    /// The values of a number after an arc, which does `removals` to the words of the elements.
    pub fn interval_after(&mut self, arc: &Arc, quantity: usize, removals: &[Removal]) -> Interval {
        if let Some(effect) = effect_on(arc, quantity) {
            return self.number(effect).meet(self.model.intervals[quantity]);
        }
        let Interval { low, high } = self.interval(quantity);
        if quantity < self.model.first_sum() || low > high {
            return Interval::new(low, high);
        }
        let loss = self.loss_of_sum(quantity, removals);
        Interval::new(low - loss.high, high - loss.low).meet(self.model.intervals[quantity])
    }

    /// The least by which such an arc changes a number.
    pub fn least_change_by(
        &mut self,
        arc: &Arc,
        quantity: usize,
        removals: &[Removal],
        gauge: Gauge,
    ) -> i64 {
        match effect_on(arc, quantity) {
            Some(effect) => self.least_change(effect, quantity, gauge),
            None if quantity < self.model.first_sum() => 0,
            None => gauge.reversed().least(self.loss_of_sum(quantity, removals)),
        }
    }

    fn loss_of_sum(&self, quantity: usize, removals: &[Removal]) -> Interval {
        let weights = &self.model.sums[quantity - self.model.first_sum()].1.weights;
        let mut loss = Interval::of([0]);
        for (word, removal) in removals.iter().enumerate() {
            let Bits { sure, possible } = self.elements(word);
            for bit in bits_of(removal.maybe & possible) {
                let weight = weights[64 * word + bit];
                let other = if (removal.surely & sure) >> bit & 1 == 1 { weight } else { 0 };
                loss = Interval::new(loss.low + weight.min(other), loss.high + weight.max(other));
            }
        }
        loss
    }
}

impl Grounding<'_> {
    /// Whether an effect adds to its slot, at least in some states, and does not just overwrite it.
    pub fn is_relative(&self, id: Id, slot: usize) -> bool {
        /// Deeper than models nest the additions to a variable.
        const DEPTH: u32 = 6;
        self.is_relative_within(id, slot, DEPTH)
    }

    fn is_relative_within(&self, id: Id, slot: usize, depth: u32) -> bool {
        use Arithmetic::{Add, Max, Min, Subtract};
        let Node { op, args } = &self.network.graph[id];
        let operands = match *op {
            Op::Slot(own) => return own == slot,
            _ if depth == 0 => return false,
            Op::Offset(_) | Op::Integer(Add | Max | Min) | Op::Real(Add) => &args[..],
            Op::Integer(Subtract) | Op::Real(Subtract) => &args[..1],
            Op::If => &args[1..],
            _ => return false,
        };
        operands.iter().any(|&arg| self.is_relative_within(arg, slot, depth - 1))
    }
}

#[inline]
pub(super) fn effect_on(arc: &Arc, slot: usize) -> Option<Id> {
    arc.effects.iter().find(|effect| effect.0 == slot).map(|effect| effect.1)
}
