//! Narrowing a region to the states in which a condition holds. It may keep more, and never fewer.
//!
//! Each function tells whether any state may be left.

use super::elements::Words;
use super::region::{Region, TRUE, integer};
use crate::model::bits_of;
use crate::model::double::{from_ordinal, ordinal};
use crate::problems::dypdl::compile::graph::{Id, Node, Op};
use crate::problems::dypdl::compile::ranges::Interval;
use crate::problems::dypdl::compile::scalar::Unary;
use crate::problems::dypdl::expression::{Arithmetic, Combination};

/// How far a comparison is followed into its operands. Each step may double the work.
const DEPTH: u32 = 6;

impl Region<'_> {
    pub fn assume(&mut self, condition: Id, holds: bool) -> bool {
        let model = self.model;
        let Node { op, args } = &model.network.graph[condition];
        if model.traits[condition.index()].is_opaque {
            return true;
        } else if (*op, holds) == (Op::All, true) {
            return args.iter().all(|&arg| self.assume(arg, true));
        }
        self.work += 5 + 2 * args.len() as u64;
        let truth = self.number(condition);
        if truth.low >= truth.high {
            return truth.contains(holds.into());
        }
        match *op {
            Op::Not => self.assume(args[0], !holds),
            Op::All => {
                let mut open = args.iter().filter(|&&arg| self.number(arg) != TRUE);
                match (open.next(), open.next()) {
                    (Some(&only), None) => self.assume(only, false),
                    _ => true,
                }
            }
            Op::Test { mask, value } if holds => {
                self.narrow_word(args[0], value, mask & !value, DEPTH)
            }
            Op::Test { mask, value } => match self.word(args[0]).unknown() & mask {
                bit if bit.is_power_of_two() => {
                    self.narrow_word(args[0], bit & !value, bit & value, DEPTH)
                }
                _ => true,
            },
            Op::AtMost => {
                let (less, greater, gap) =
                    if holds { (args[0], args[1], 0) } else { (args[1], args[0], 1) };
                let (least, most) = (self.number(less).low, self.number(greater).high);
                self.narrow(less, Interval::new(i64::MIN, most.saturating_sub(gap)), DEPTH)
                    && self.narrow(
                        greater,
                        Interval::new(least.saturating_add(gap), i64::MAX),
                        DEPTH,
                    )
            }
            Op::Equal => {
                [[args[0], args[1]], [args[1], args[0]]].into_iter().all(|[own, other]| {
                    let (mut values, others) = (self.number(own), self.number(other));
                    if holds {
                        values = others;
                    } else if others.low == others.high && values.low < values.high {
                        values.low += i64::from(values.low == others.low);
                        values.high -= i64::from(values.high == others.low);
                    }
                    self.narrow(own, values, DEPTH)
                })
            }
            _ => true,
        }
    }

    fn narrow(&mut self, id: Id, within: Interval, depth: u32) -> bool {
        use Arithmetic::{Add, Max, Min, Multiply, Subtract};
        let (model, values) = (self.model, self.number(id));
        let both = values.meet(within);
        let traits = model.traits[id.index()];
        if both.is_empty() || both == values || depth == 0 || traits.is_opaque {
            return !both.is_empty();
        } else if traits.is_lifted {
            let lifted = model.lifted[&id];
            let scaled = integer(Subtract, both, Interval::of([lifted.offset]));
            return self.limit(model.first_sum() + lifted.sum, quotients(scaled, lifted.factor));
        }
        let (Node { op, args }, depth) = (&model.network.graph[id], depth - 1);
        match *op {
            Op::Slot(slot) => self.limit(slot, both),
            Op::Below(..) => self.narrow(args[0], both, depth),
            Op::Offset(offset) => {
                self.narrow(args[0], integer(Subtract, both, Interval::of([offset])), depth)
            }
            Op::Integer(own @ (Add | Subtract)) | Op::Real(own @ (Add | Subtract)) => {
                let undo = if matches!(op, Op::Real(_)) { undo_real } else { integer };
                // A rounded result within the interval comes from an exact one within its neighbours.
                let margin = i64::from(matches!(op, Op::Real(_)));
                let exact = Interval::new(
                    both.low.saturating_sub(margin),
                    both.high.saturating_add(margin),
                );
                let (first, second) = (self.number(args[0]), self.number(args[1]));
                let (firsts, seconds) = match own {
                    Add => (undo(Subtract, exact, second), undo(Subtract, exact, first)),
                    _ => (undo(Add, exact, second), undo(Subtract, first, exact)),
                };
                self.narrow(args[0], firsts, depth) && self.narrow(args[1], seconds, depth)
            }
            Op::Integer(Max) => {
                args.iter().all(|&arg| self.narrow(arg, Interval::new(i64::MIN, both.high), depth))
            }
            Op::Integer(Min) => {
                args.iter().all(|&arg| self.narrow(arg, Interval::new(both.low, i64::MAX), depth))
            }
            Op::Integer(Multiply) => {
                match model.network.graph.value(args[1]).filter(|&factor| factor != 0) {
                    Some(factor) => self.narrow(args[0], quotients(both, factor), depth),
                    None => true,
                }
            }
            Op::Unary(Unary::ToReal) => {
                // Up to 2^52, an integer is exactly its double.
                let exact = |end: f64, beyond| {
                    if end.abs() < (1u64 << 52) as f64 { end as i64 } else { beyond }
                };
                let (low, high) = (from_ordinal(both.low).ceil(), from_ordinal(both.high).floor());
                self.narrow(
                    args[0],
                    Interval::new(exact(low, i64::MIN), exact(high, i64::MAX)),
                    depth,
                )
            }
            _ => true,
        }
    }

    fn narrow_word(&mut self, id: Id, ones: u64, zeros: u64, depth: u32) -> bool {
        let Node { op, args } = &self.model.network.graph[id];
        match *op {
            Op::Slot(slot) => self.fix_bits(slot, ones, zeros),
            _ if depth == 0 || ones | zeros == 0 => true,
            Op::Mask { and, xor } => {
                let (ones, zeros) = (ones & !xor | zeros & xor, zeros & !xor | ones & xor);
                self.narrow_word(args[0], ones & and, zeros & and, depth - 1)
            }
            Op::Bits(op @ (Combination::Intersection | Combination::Union)) => {
                [[args[0], args[1]], [args[1], args[0]]].into_iter().all(|[own, other]| {
                    let other = self.word(other);
                    match op {
                        Combination::Intersection => {
                            self.narrow_word(own, ones, zeros & other.sure, depth - 1)
                        }
                        _ => self.narrow_word(own, ones & !other.possible, zeros, depth - 1),
                    }
                })
            }
            _ => true,
        }
    }

    /// Narrows each sum by the elements, and the elements by the sums: a counter that has reached its end
    /// leaves no element, and then every sum is known.
    pub fn reconcile_sums(&mut self) -> bool {
        let sums = &self.model.sums;
        sums.iter().chain(sums).all(|(quantity, sum)| {
            let elements = self.all_elements();
            let possible = sum.interval(elements.iter().copied());
            self.work += 64 * elements.len() as u64;
            if !self.limit(*quantity, possible) {
                return false;
            }
            // How far the sum can be from its least and from its greatest value.
            let own = self.interval(*quantity);
            let (rise, fall) = (own.high - possible.low, possible.high - own.low);
            let (mut present, mut absent) =
                (Words::from_elem(0, elements.len()), Words::from_elem(0, elements.len()));
            for (word, bits) in elements.iter().enumerate() {
                for bit in bits_of(bits.unknown()) {
                    let weight = sum.weights[64 * word + bit];
                    absent[word] |= u64::from(weight > rise || -weight > fall) << bit;
                    present[word] |= u64::from(weight > fall || -weight > rise) << bit;
                }
            }
            self.fix_elements(&present, &absent)
        })
    }
}

/// All exact sums or differences of reals.
fn undo_real(op: Arithmetic, one: Interval, other: Interval) -> Interval {
    let reals = Interval::reals();
    let [one, other] = [one, other].map(|own| own.meet(reals));
    if one.is_empty() || other.is_empty() {
        return reals;
    }
    let (low, high) = match op {
        Arithmetic::Add => (from_ordinal(other.low), from_ordinal(other.high)),
        _ => (-from_ordinal(other.high), -from_ordinal(other.low)),
    };
    let (low, high) = (from_ordinal(one.low) + low, from_ordinal(one.high) + high);
    Interval::new(
        if low.is_finite() { ordinal(low) - 1 } else { reals.low },
        if high.is_finite() { ordinal(high) + 1 } else { reals.high },
    )
}

/// The integers whose product with `factor` lies in an interval.
fn quotients(products: Interval, factor: i64) -> Interval {
    let (factor, ends) = (i128::from(factor), [products.low, products.high].map(i128::from));
    let [low, high] = if factor > 0 { ends } else { [-ends[1], -ends[0]] };
    let fit = |number: i128| number.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
    Interval::new(fit(-(-low).div_euclid(factor.abs())), fit(high.div_euclid(factor.abs())))
}
