//! Building numbers and words in their simplest form. Constants move outward, so that transitions
//! share what lies within.

use super::graph::{Graph, Id, Op};
use super::scalar::{self, Fault, Fold, Indexed, Unary};
use crate::model::bits_of;
use crate::problems::dypdl::expression::{Arithmetic, Combination};

impl Graph {
    /// A number as something unknown, or zero, plus a constant.
    pub fn split(&self, id: Id) -> (Id, i64) {
        match self[id].op {
            Op::Constant(value) => (Id::ZERO, value),
            Op::Offset(offset) => (self[id].args[0], offset),
            _ => (id, 0),
        }
    }

    pub fn offset(&mut self, id: Id, offset: i64) -> Id {
        match (self.split(id).0, self.split(id).1.checked_add(offset)) {
            (Id::ZERO, sum) => self.outcome(sum.ok_or(Fault::Overflow)),
            (core, Some(0)) => core,
            (core, Some(sum)) => self.node(Op::Offset(sum), &[core]),
            (_, None) => {
                let constant = self.constant(offset);
                self.node(Op::Integer(Arithmetic::Add), &[id, constant])
            }
        }
    }

    pub fn integer(&mut self, op: Arithmetic, a: Id, b: Id) -> Id {
        use Arithmetic::{Add, Divide, Max, Min, Multiply, Subtract};
        let ((x, j), (y, k)) = (self.split(a), self.split(b));
        if (x, y) == (Id::ZERO, Id::ZERO) {
            return self.outcome(scalar::integer(op, j, k));
        }
        // Only small constants move, which cannot make the rest overflow where the whole would not.
        let are_small = j.unsigned_abs().max(k.unsigned_abs()) < 1 << 52;
        let (core, offset) = match op {
            Add | Multiply | Max | Min if x == Id::ZERO => return self.integer(op, b, a),
            Add if are_small && y == Id::ZERO => (x, j + k),
            Add if are_small => (self.node(Op::Integer(op), &[x.min(y), x.max(y)]), j + k),
            Subtract if are_small && y == Id::ZERO => (x, j - k),
            Subtract if are_small => (self.node(Op::Integer(op), &[x, y]), j - k),
            Multiply if b == Id::ZERO => (b, 0),
            Multiply | Divide if (y, k) == (Id::ZERO, 1) => (a, 0),
            Max if x == y => (x, j.max(k)),
            Min if x == y => (x, j.min(k)),
            Max | Min if are_small => {
                let other = self.offset(y, k - j);
                (self.node(Op::Integer(op), &[x, other]), j)
            }
            _ => (self.node(Op::Integer(op), &[a, b]), 0),
        };
        self.offset(core, offset)
    }

    pub fn real(&mut self, op: Arithmetic, a: Id, b: Id) -> Id {
        match (op, self.value(a), self.value(b)) {
            (_, Some(x), Some(y)) => self.outcome(scalar::real(op, x, y)),
            (Arithmetic::Max | Arithmetic::Min, ..) => self.integer(op, a, b),
            (Arithmetic::Add | Arithmetic::Multiply, Some(_), _) => self.real(op, b, a),
            (Arithmetic::Add | Arithmetic::Subtract, _, Some(0)) => a,
            _ => self.node(Op::Real(op), &[a, b]),
        }
    }

    pub fn unary(&mut self, op: Unary, id: Id) -> Id {
        match self.value(id) {
            Some(value) => self.outcome(op.apply(value)),
            None => self.node(Op::Unary(op), &[id]),
        }
    }

    pub fn below(&mut self, id: Id, limit: usize, what: Indexed) -> Id {
        match self.value(id) {
            Some(value) if value < limit as i64 => id,
            Some(value) => self.outcome(Err(Fault::OutOfRange(what, value))),
            None => self.node(Op::Below(limit as u32, what), &[id]),
        }
    }

    pub fn choose(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        match self[condition].op {
            Op::Constant(value) => [otherwise, then][usize::from(value != 0)],
            _ if then == otherwise => then,
            Op::Not => self.choose(self[condition].args[0], otherwise, then),
            _ => self.node(Op::If, &[condition, then, otherwise]),
        }
    }

    /// The bits that a word can have set.
    fn possible_bits(&self, id: Id) -> u64 {
        self.slot(id).map_or(u64::MAX, |slot| self.slot_bits[slot])
    }

    /// A word as `core & and ^ xor`, with a core that is no mask.
    pub fn unmask(&self, id: Id) -> (Id, u64, u64) {
        match self[id].op {
            Op::Constant(value) => (Id::ZERO, 0, value as u64),
            Op::Mask { and, xor } => (self[id].args[0], and, xor),
            _ => (id, self.possible_bits(id), 0),
        }
    }

    pub fn mask(&mut self, id: Id, and: u64, xor: u64) -> Id {
        let (core, inner_and, inner_xor) = self.unmask(id);
        match (inner_and & and, inner_xor & and ^ xor) {
            (0, xor) => self.constant(xor as i64),
            (and, 0) if and == self.possible_bits(core) => core,
            (and, xor) => self.node(Op::Mask { and, xor }, &[core]),
        }
    }

    pub fn bits(&mut self, op: Combination, a: Id, b: Id) -> Id {
        match (op, self.value(a), self.value(b).map(|value| value as u64)) {
            (Combination::Difference, ..) => {
                let others = self.mask(b, u64::MAX, u64::MAX);
                self.bits(Combination::Intersection, a, others)
            }
            (Combination::Union, _, Some(bits)) => self.mask(a, !bits, bits),
            (Combination::Intersection, _, Some(bits)) => self.mask(a, bits, 0),
            (_, _, Some(bits)) => self.mask(a, u64::MAX, bits),
            (_, Some(_), None) => self.bits(op, b, a),
            _ => self.node(Op::Bits(op), &[a.min(b), a.max(b)]),
        }
    }

    /// This word of the set of just one element.
    pub fn singleton(&mut self, element: Id, word: usize) -> Id {
        match self.value(element) {
            Some(element) => {
                self.constant(i64::from(element / 64 == word as i64) << (element % 64))
            }
            None => self.node(Op::Singleton(word), &[element]),
        }
    }

    pub fn count(&mut self, word: Id) -> Id {
        match self.value(word) {
            Some(bits) => self.constant(bits.count_ones().into()),
            None => self.node(Op::Count, &[word]),
        }
    }

    /// The value that the facts give to a bit of a word.
    pub fn known_bit(&self, word: Id, bit: u64) -> Option<bool> {
        let mut facts = self.facts.iter().filter(|fact| fact.0 == word && fact.1 & bit != 0);
        facts.next().map(|fact| fact.2 & bit != 0)
    }

    /// Of `values` over the members of a word.
    pub fn fold(&mut self, fold: Fold, values: [i64; 64], word: Id) -> Id {
        if let Some(bits) = self.value(word) {
            return self.constant(fold.over(&values, bits as u64));
        } else if values == [fold.identity(); 64] {
            return self.constant(fold.identity());
        }
        let (word, offset) = if fold == Fold::Sum { self.peel(&values, word) } else { (word, 0) };
        let values = self.intern(values);
        let folded = self.node(Op::Fold(fold, values), &[word]);
        self.offset(folded, offset)
    }

    /// A sum over a variable, or its complement, with a known member taken out or a known stranger
    /// put in is the sum over that set, which all transitions share, plus a constant.
    fn peel(&mut self, values: &[i64; 64], word: Id) -> (Id, i64) {
        let (core, and, xor) = self.unmask(word);
        let all = self.possible_bits(core);
        let is_complement = xor & and != 0;
        if self.slot(core).is_none() || xor & !all != 0 || is_complement && xor & and != and {
            return (word, 0);
        }
        let mut offset = 0;
        for bit in bits_of(all & !and) {
            let Some(was_in) = self.known_bit(core, 1 << bit) else { return (word, 0) };
            offset += values[bit] * ((xor >> bit & 1) as i64 - i64::from(was_in != is_complement));
        }
        (self.mask(core, all, if is_complement { all } else { 0 }), offset)
    }
}
