//! Building conditions in their simplest form: from `All` and `Not`, with the bits of a word tested
//! at once.

use hashbrown::HashSet;

use super::graph::{Graph, Id, Op};
use super::scalar::{self, Fold};
use crate::model::double::ordinal;
use crate::problems::dypdl::expression::Arithmetic;

/// Fewer clauses are quicker one by one than as a table.
const LEAST_TABULATED: usize = 3;
/// A longer conjunction is not copied into those that it is a part of.
const LONGEST_FLATTENED: usize = 1 << 10;

/// "If this bit of the word has this value, the number is at most (or more than) the limit."
#[derive(Clone, Copy)]
struct Clause {
    word: Id,
    is_set: bool,
    number: Id,
    is_upper: bool,
    bit: usize,
    limit: i64,
}

impl Graph {
    fn truth(holds: bool) -> Id {
        if holds { Id::TRUE } else { Id::FALSE }
    }

    pub fn not(&mut self, id: Id) -> Id {
        match self[id].op {
            Op::Constant(value) => Self::truth(value == 0),
            Op::Not => self[id].args[0],
            Op::Test { mask, value } if mask.is_power_of_two() => {
                self.test(self[id].args[0], mask, value ^ mask)
            }
            _ => self.node(Op::Not, &[id]),
        }
    }

    /// `word & mask == value`
    pub fn test(&mut self, word: Id, mask: u64, value: u64) -> Id {
        let (core, and, xor) = self.unmask(word);
        let (mut mask, mut value) = (mask & and, value ^ xor & mask);
        for &(_, known, bits) in self.facts.iter().filter(|fact| fact.0 == core) {
            (mask, value) = (mask & !known, value ^ bits & known & mask);
        }
        match (mask, value & !mask) {
            (0, stray) | (_, stray @ 1..) => Self::truth(stray == 0),
            _ => self.node(Op::Test { mask, value }, &[core]),
        }
    }

    pub fn is_empty(&mut self, words: &[Id]) -> Id {
        let tests: Vec<_> = words.iter().map(|&word| self.test(word, u64::MAX, 0)).collect();
        self.all(&tests)
    }

    /// The words of the set whose cardinality a number is.
    fn counted_words(&self, mut number: Id) -> Option<Vec<Id>> {
        let mut words = Vec::new();
        loop {
            let (count, rest) = match (self[number].op, &self[number].args[..]) {
                (Op::Count, &[word]) => return Some([words, vec![word]].concat()),
                (Op::Integer(Arithmetic::Add), &[a, b]) if self[a].op == Op::Count => (a, b),
                (Op::Integer(Arithmetic::Add), &[a, b]) if self[b].op == Op::Count => (b, a),
                _ => return None,
            };
            words.push(self[count].args[0]);
            number = rest;
        }
    }

    pub fn equal(&mut self, a: Id, b: Id) -> Id {
        let ((x, j), (y, k)) = (self.split(a), self.split(b));
        match k.checked_sub(j) {
            _ if x == y => Self::truth(j == k),
            _ if x == Id::ZERO => self.equal(b, a),
            Some(0) if y == Id::ZERO && self.counted_words(x).is_some() => self.at_most(x, y),
            Some(gap) => {
                let other = self.offset(y, gap);
                self.node(Op::Equal, &[x, other])
            }
            None => self.node(Op::Equal, &[a, b]),
        }
    }

    pub fn at_most(&mut self, a: Id, b: Id) -> Id {
        let ((x, j), (y, k)) = (self.split(a), self.split(b));
        match k.checked_sub(j) {
            _ if x == y => Self::truth(j <= k),
            Some(gap) if y == Id::ZERO => self.within(x, gap),
            Some(gap) if x == Id::ZERO => {
                let is_less = self.within(y, !gap);
                self.not(is_less)
            }
            Some(gap) => {
                let other = self.offset(y, gap);
                self.node(Op::AtMost, &[x, other])
            }
            None => self.node(Op::AtMost, &[a, b]),
        }
    }

    /// `number <= limit`, for a number that is no constant and no offset.
    fn within(&mut self, number: Id, limit: i64) -> Id {
        if let Some(words) = self.counted_words(number).filter(|_| limit <= 0) {
            return if limit == 0 { self.is_empty(&words) } else { Id::FALSE };
        }
        match (self[number].op, &self[number].args[..]) {
            (Op::Integer(Arithmetic::Subtract), &[Id::ZERO, negated]) => {
                let beyond = self.constant(!limit);
                let is_beyond = self.at_most(negated, beyond);
                return self.not(is_beyond);
            }
            (Op::Real(Arithmetic::Add), &[rest, addend]) => {
                if let Some(limit) =
                    self.value(addend).and_then(|addend| largest_rest(addend, limit))
                {
                    let limit = self.constant(limit);
                    return self.node(Op::AtMost, &[rest, limit]);
                }
            }
            _ => {}
        }
        let limit = self.constant(limit);
        self.node(Op::AtMost, &[number, limit])
    }

    pub fn any(&mut self, conditions: &[Id]) -> Id {
        let negations: Vec<_> = conditions.iter().map(|&condition| self.not(condition)).collect();
        let none = self.all(&negations);
        self.not(none)
    }

    /// The tests of slots go first, since they cannot fail. The rest keep their order.
    pub fn all(&mut self, conditions: &[Id]) -> Id {
        let (mut tests, mut others, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
        let parts = |&id: &Id| match self[id].args.len() {
            ..=LONGEST_FLATTENED => self.conjuncts(id),
            _ => [id][..].into(),
        };
        let may_be_long =
            conditions.len() > 2 || conditions.iter().any(|&id| self[id].args.len() > 4);
        for id in conditions.iter().flat_map(parts).filter(|&id| !may_be_long || seen.insert(id)) {
            match self[id].op {
                Op::Constant(0) => return Id::FALSE,
                Op::Constant(_) => {}
                Op::Test { mask, value } if self.slot(self[id].args[0]).is_some() => {
                    tests.push((self[id].args[0], mask, value));
                }
                _ => others.push(id),
            }
        }
        tests.sort_unstable();
        let mut all = Vec::new();
        for same_slot in tests.chunk_by(|one, other| one.0 == other.0) {
            let (mask, value) =
                same_slot.iter().fold((0, 0), |all, it| (all.0 | it.1, all.1 | it.2));
            if same_slot.iter().any(|test| value & test.1 != test.2) {
                return Id::FALSE;
            }
            all.push(self.node(Op::Test { mask, value }, &[same_slot[0].0]));
        }
        let clauses: Vec<_> = others.iter().map(|&id| (id, self.clause(id))).collect();
        let shape =
            |clause: Option<Clause>| clause.map(|it| (it.word, it.is_set, it.number, it.is_upper));
        for alike in
            clauses.chunk_by(|one, other| one.1.is_some() && shape(one.1) == shape(other.1))
        {
            match alike[0].1.filter(|_| alike.len() >= LEAST_TABULATED) {
                Some(first) => all.push(self.tabulate(first, alike.iter().filter_map(|it| it.1))),
                None => all.extend(alike.iter().map(|clause| clause.0)),
            }
        }
        all.retain(|&id| id != Id::TRUE);
        match all[..] {
            _ if all.contains(&Id::FALSE) => Id::FALSE,
            [] => Id::TRUE,
            [only] => only,
            _ => self.node(Op::All, &all),
        }
    }

    fn clause(&self, id: Id) -> Option<Clause> {
        let args_of = |id: Id, op| (self[id].op == op).then(|| &self[id].args[..]);
        let &[test, broken] = args_of(args_of(id, Op::Not)?[0], Op::All)? else { return None };
        let Op::Test { mask, value } = self[test].op else { return None };
        let negated = args_of(broken, Op::Not).map(|args| args[0]);
        let &[number, limit] = args_of(negated.unwrap_or(broken), Op::AtMost)? else { return None };
        Some(Clause {
            word: self[test].args[0],
            is_set: value != 0,
            number,
            is_upper: negated.is_some(),
            bit: mask.is_power_of_two().then(|| mask.trailing_zeros() as usize)?,
            limit: self.value(limit)?,
        })
    }

    /// Clauses on one number hold if it meets the tightest limit among those that apply.
    fn tabulate(&mut self, first: Clause, clauses: impl Iterator<Item = Clause>) -> Id {
        let fold = if first.is_upper { Fold::Min } else { Fold::Max };
        let (mut limits, mut mask) = ([fold.identity(); 64], 0u64);
        for Clause { bit, limit, .. } in clauses {
            (limits[bit], mask) = (fold.apply(limits[bit], limit), mask | 1 << bit);
        }
        let members = if first.is_set { first.word } else { self.mask(first.word, mask, mask) };
        let tightest = self.fold(fold, limits, members);
        let is_within = self.node(Op::AtMost, &[first.number, tightest]);
        let is_broken = if first.is_upper { self.not(is_within) } else { is_within };
        // The number may have no value unless a clause applies.
        let none_applies = self.test(members, mask, 0);
        let some_applies = self.not(none_applies);
        let fails = self.all(&[some_applies, is_broken]);
        self.not(fails)
    }
}

/// The largest real whose rounded sum with `addend` is at most `limit`. All three are ordinals.
fn largest_rest(addend: i64, limit: i64) -> Option<i64> {
    let infinity = ordinal(f64::INFINITY);
    let fits = |rest| scalar::real(Arithmetic::Add, rest, addend).is_ok_and(|sum| sum <= limit);
    let (mut low, mut high) = (-infinity, infinity + 1);
    if addend.abs() == infinity || !fits(low) {
        return None;
    }
    while low + 1 < high {
        let middle = low.midpoint(high);
        if fits(middle) { low = middle } else { high = middle }
    }
    Some(low)
}
