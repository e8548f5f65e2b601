//! Rolling up what was written out for each element of a set, back into operations on whole words.
//!
//! A generated model often has a term for each element, `(if (is_in 7 left) 12 0)`, or a condition
//! for each, and so does a grounded reduction. Terms that differ only in their constants become one
//! look-up, whatever the files' spelling was.

use hashbrown::HashMap;

use super::graph::{Column, Graph, Id, Op};
use super::scalar::{Fold, Indexed, Unary};
use crate::model::double::from_ordinal;
use crate::problems::dypdl::expression::{Arithmetic, Combination};

/// Fewer terms are quicker one by one.
const LEAST_ROLLED: usize = 4;
/// Limits take 512 bytes for each value of their index, so more values would miss the cache.
const MOST_LIMIT_ROWS: u32 = 1 << 10;
/// Sixty-four terms below this in magnitude add up without overflow.
const MOST_TERM: u64 = 1 << 52;

/// A word of a set, or its complement.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Members {
    word: Id,
    is_set: bool,
}

/// `number + column[index] <= limit`, or its negation, with a column and a limit for each element.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Comparison {
    number: Id,
    /// The index, and the length of the columns.
    index: Option<(Id, u32)>,
    is_upper: bool,
}

/// What the guards of the terms that are rolled up together have in common.
type Shape = (Members, Option<Comparison>);

/// "This element is a member, and it passes its comparisons."
struct Guard {
    shape: Shape,
    bit: usize,
    limits: Vec<(Option<Column>, i64)>,
}

/// One of the operands of a chain, with its guard and its constant.
struct Term {
    id: Id,
    guard: Guard,
    value: i64,
}

/// The operation whose nodes make a chain.
fn fold_of(op: Op) -> Option<Fold> {
    match op {
        Op::Integer(Arithmetic::Add) => Some(Fold::Sum),
        Op::Integer(Arithmetic::Max) => Some(Fold::Max),
        Op::Integer(Arithmetic::Min) => Some(Fold::Min),
        Op::Bits(Combination::Union) => Some(Fold::Or),
        _ => None,
    }
}

pub(super) struct Roller<'a> {
    pub graph: &'a mut Graph,
    /// The values of the model's tables.
    pub cells: &'a [i64],
    /// The size of the graph beyond which nothing more is rolled up.
    pub most_bytes: usize,
}

impl Roller<'_> {
    /// Gives for each root a node of the same value. The nodes that were there stay as they are.
    pub fn roll(&mut self, roots: &[Id]) -> Vec<Id> {
        let count = self.graph.nodes.len();
        let (mut uses, mut is_inner) = (vec![0u8; count], vec![false; count]);
        roots.iter().for_each(|root| uses[root.index()] = 2);
        for (index, node) in self.graph.nodes.iter().enumerate().rev() {
            // The list of a greedy operator names its arguments too, so those must stay.
            if uses[index] > 0 && !matches!(node.op, Op::Greedy(_)) {
                for arg in &node.args {
                    uses[arg.index()] = uses[arg.index()].saturating_add(1);
                    is_inner[arg.index()] = uses[arg.index()] == 1
                        && fold_of(node.op).is_some()
                        && self.graph[*arg].op == node.op;
                }
            }
        }
        let mut rolled = Vec::from_iter((0..count as u32).map(Id));
        for id in (0..count as u32).map(Id).filter(|id| uses[id.index()] > 0) {
            let op = self.graph[id].op;
            if self.graph.bytes > self.most_bytes || matches!(op, Op::Greedy(_)) {
                continue;
            }
            let args = Vec::from_iter(self.graph[id].args.iter().map(|arg| rolled[arg.index()]));
            let whole = match fold_of(op) {
                Some(fold) if !is_inner[id.index()] => {
                    let operands = self.operands(id, &is_inner);
                    self.chain(op, fold, operands.iter().map(|operand| rolled[operand.index()]))
                }
                _ if op == Op::All => self.conjunction(&args),
                _ => self.shortened(op, &args),
            };
            rolled[id.index()] = match whole {
                None if args[..] == self.graph[id].args[..] => id,
                whole => whole.unwrap_or_else(|| self.graph.node(op, &args)),
            };
        }
        roots.iter().map(|root| rolled[root.index()]).collect()
    }

    /// A form of a node that takes fewer instructions, if there is one.
    fn shortened(&mut self, op: Op, args: &[Id]) -> Option<Id> {
        let graph = &mut *self.graph;
        let is_complement = |id: Id| graph[id].op == Op::Mask { and: u64::MAX, xor: u64::MAX };
        match (op, args) {
            (Op::Bits(Combination::Intersection), &[one, other]) => {
                let (kept, removed) =
                    if is_complement(other) { (one, other) } else { (other, one) };
                let removed = is_complement(removed).then(|| graph[removed].args[0])?;
                Some(graph.node(Op::Bits(Combination::Difference), &[kept, removed]))
            }
            // A condition is a number already.
            (Op::If, &[condition, Id::TRUE, Id::FALSE]) => Some(condition),
            (Op::If, &[condition, Id::FALSE, Id::TRUE]) if graph[condition].op == Op::AtMost => {
                let (number, limit) = (graph[condition].args[0], graph[condition].args[1]);
                let least_beyond = graph.constant(graph.value(limit)?.checked_add(1)?);
                Some(graph.node(Op::AtMost, &[least_beyond, number]))
            }
            // An integer needs no conversion to be compared with a constant.
            (Op::AtMost, &[number, limit]) if graph[number].op == Op::Unary(Unary::ToReal) => {
                let limit = Some(from_ordinal(graph.value(limit)?));
                let limit = limit.filter(|limit| limit.abs() < MOST_TERM as f64)?.floor();
                let limit = graph.constant(limit as i64);
                Some(graph.at_most(graph[number].args[0], limit))
            }
            _ => None,
        }
    }

    /// Those of the chain that ends in `top`, from the left.
    fn operands(&self, top: Id, is_inner: &[bool]) -> Vec<Id> {
        let (mut operands, mut stack) = (Vec::new(), vec![top]);
        while let Some(id) = stack.pop() {
            if id == top || is_inner[id.index()] {
                stack.extend(self.graph[id].args.iter().rev());
            } else {
                operands.push(id);
            }
        }
        operands
    }

    /// A sum, an extreme or a union, if any of its operands can be rolled up.
    fn chain(&mut self, op: Op, fold: Fold, operands: impl Iterator<Item = Id>) -> Option<Id> {
        let mut groups: Vec<(Id, Vec<Term>)> = Vec::new();
        let (mut places, mut others) = (HashMap::new(), Vec::new());
        for id in operands {
            let Some((term, otherwise)) = self.term(id, fold) else {
                others.push(id);
                continue;
            };
            let place = *places.entry((term.guard.shape, otherwise)).or_insert(groups.len());
            if place == groups.len() {
                groups.push((otherwise, Vec::new()));
            }
            match groups[place].1.iter().any(|known| known.guard.bit == term.guard.bit) {
                true => others.push(id),
                false => groups[place].1.push(term),
            }
        }
        if groups.iter().all(|(_, terms)| terms.len() < LEAST_ROLLED) {
            return None;
        }
        for (otherwise, terms) in groups {
            if terms.len() < LEAST_ROLLED {
                others.extend(terms.iter().map(|term| term.id));
                continue;
            }
            let (passed, all) = self.passed(&terms);
            let mut values = [fold.identity(); 64];
            terms.iter().for_each(|term| values[term.guard.bit] = term.value);
            others.push(self.graph.fold(fold, values, passed));
            if fold != Fold::Sum {
                let identity = self.graph.constant(fold.identity());
                let have_all_passed = self.graph.test(passed, all, all);
                others.push(self.graph.choose(have_all_passed, identity, otherwise));
            }
        }
        // Not simplified: a constant moved onto the identity would overflow.
        others.into_iter().reduce(|all, next| self.graph.node(op, &[all, next]))
    }

    /// An operand that is a constant under a guard, and what it is otherwise. In a sum that must be 0.
    fn term(&mut self, id: Id, fold: Fold) -> Option<(Term, Id)> {
        let (condition, mut value, mut otherwise);
        if let Op::Singleton(word) = self.graph[id].op {
            let element = &self.graph[self.graph[id].args[0]];
            let Op::Below(limit, Indexed::Set) = element.op else { return None };
            (condition, value, otherwise) = self.choice(element.args[0])?;
            if !(0..i64::from(limit)).contains(&value) {
                return None;
            }
            value = i64::from(value / 64 == word as i64) << (value % 64);
            otherwise = self.graph.below(otherwise, limit as usize, Indexed::Set);
            otherwise = self.graph.singleton(otherwise, word);
        } else {
            (condition, value, otherwise) = self.choice(id)?;
        }
        let fits = fold != Fold::Sum || otherwise == Id::ZERO && value.unsigned_abs() < MOST_TERM;
        fits.then(|| Some((Term { id, guard: self.guard(condition)?, value }, otherwise)))?
    }

    /// An `If` as a condition, the constant that it then gives, and what it gives otherwise.
    fn choice(&mut self, id: Id) -> Option<(Id, i64, Id)> {
        let (condition, then, otherwise) = match (self.graph[id].op, &self.graph[id].args[..]) {
            (Op::If, &[condition, then, otherwise]) => (condition, then, otherwise),
            (Op::Test { .. } | Op::All, _) => (id, Id::TRUE, Id::FALSE),
            _ => return None,
        };
        match self.graph.value(then).filter(|_| then != Id::ZERO) {
            Some(value) => Some((condition, value, otherwise)),
            None if self.graph[condition].op == Op::All => {
                Some((condition, self.graph.value(then)?, otherwise))
            }
            None => Some((self.graph.not(condition), self.graph.value(otherwise)?, then)),
        }
    }

    /// A test of one bit as the members that it asks for, and the bit.
    fn membership(&self, id: Id) -> Option<(Members, usize)> {
        let Op::Test { mask, value } = self.graph[id].op else { return None };
        let members = Members { word: self.graph[id].args[0], is_set: value != 0 };
        mask.is_power_of_two().then(|| (members, mask.trailing_zeros() as usize))
    }

    fn guard(&self, condition: Id) -> Option<Guard> {
        let conjuncts = self.graph.conjuncts(condition);
        let (members, bit) = self.membership(*conjuncts.first()?)?;
        let (mut shape, mut limits) = (None, Vec::new());
        for &conjunct in &conjuncts[1..] {
            let (comparison, column, limit) = self.comparison(conjunct)?;
            if *shape.get_or_insert(comparison) != comparison {
                return None;
            }
            limits.push((column, limit));
        }
        Some(Guard { shape: (members, shape), bit, limits })
    }

    fn comparison(&self, id: Id) -> Option<(Comparison, Option<Column>, i64)> {
        let graph = &*self.graph;
        let is_upper = graph[id].op != Op::Not;
        let test = &graph[if is_upper { id } else { graph[id].args[0] }];
        let (Op::AtMost, &[sum, limit]) = (test.op, &test.args[..]) else { return None };
        let looked_up = |id: Id| match graph[id].op {
            Op::Lookup(column) if (1..=MOST_LIMIT_ROWS).contains(&column.len) => {
                Some((graph[id].args[0], column))
            }
            _ => None,
        };
        let parts = match (graph[sum].op, &graph[sum].args[..]) {
            (Op::Integer(Arithmetic::Add), &[a, b]) => {
                looked_up(b).map(|it| (a, it)).or_else(|| looked_up(a).map(|it| (b, it)))
            }
            _ => looked_up(sum).map(|it| (Id::ZERO, it)),
        };
        let number = parts.map_or(sum, |(number, _)| number);
        let index = parts.map(|(_, (index, column))| (index, column.len));
        let column = parts.map(|(_, (_, column))| column);
        Some((Comparison { number, index, is_upper }, column, graph.value(limit)?))
    }

    /// The word of the elements whose guards hold, and the bits of all the terms' elements.
    fn passed(&mut self, terms: &[Term]) -> (Id, u64) {
        let all = terms.iter().fold(0, |all, term| all | 1 << term.guard.bit);
        let (members, comparison) = terms[0].guard.shape;
        let members = self.word_of(members, all);
        let Some(Comparison { number, index, is_upper }) = comparison else {
            return (members, all);
        };
        let (index, len) = index.unwrap_or((Id::ZERO, 1));
        let row = |row: u32| {
            let mut limits = [0; 64];
            for Term { guard, .. } in terms {
                let own = guard.limits.iter().map(|&(column, limit)| {
                    let addend = column.and_then(|column| column.get(self.cells, row.into()).ok());
                    limit.saturating_sub(addend.unwrap_or(0))
                });
                limits[guard.bit] = if is_upper { own.min() } else { own.max() }.unwrap_or(0);
            }
            limits
        };
        let limits = self.graph.intern_limits((0..len).map(row).collect());
        let table = terms[0].guard.limits[0].0.map_or(0, |column| column.table);
        let index = self.graph.below(index, len as usize, Indexed::Table(table));
        let within = self.graph.node(Op::AtMostEach(limits), &[number, index]);
        let combination =
            if is_upper { Combination::Intersection } else { Combination::Difference };
        let passed = self.graph.bits(combination, members, within);
        // The number may have no value unless there is a member.
        let is_empty = self.graph.test(members, u64::MAX, 0);
        (self.graph.choose(is_empty, Id::ZERO, passed), all)
    }

    fn word_of(&mut self, Members { word, is_set }: Members, bits: u64) -> Id {
        self.graph.mask(word, bits, if is_set { 0 } else { bits })
    }

    /// A conjunction, if it has clauses in a row that each forbid a guard, or a pair of members.
    fn conjunction(&mut self, conjuncts: &[Id]) -> Option<Id> {
        let mut clauses = conjuncts.iter().map(|&id| (id, self.clause(id))).collect::<Vec<_>>();
        let shape = |clause: &Option<(Term, Option<Members>)>| {
            clause.as_ref().map(|(term, partners)| (term.guard.shape, *partners))
        };
        let (mut rolled, mut has_gained) = (Vec::new(), false);
        // Clauses that cannot fail may come in any order, so those of one shape are brought together.
        let is_total = |it: &(Id, Option<(Term, Option<Members>)>)| {
            shape(&it.1).is_some_and(|it| it.1.is_some())
        };
        for stretch in clauses.chunk_by_mut(|one, other| is_total(one) && is_total(other)) {
            stretch.sort_by_key(|it| {
                shape(&it.1).map(|(own, other)| (own.0.word, other.map(|it| it.word)))
            });
        }
        for alike in
            clauses.chunk_by_mut(|one, other| one.1.is_some() && shape(&one.1) == shape(&other.1))
        {
            let bits =
                alike.iter().flat_map(|it| &it.1).fold(0u64, |all, it| all | 1 << it.0.guard.bit);
            let partners = shape(&alike[0].1).and_then(|shape| shape.1);
            let are_distinct = partners.is_some() || bits.count_ones() as usize == alike.len();
            if alike.len() < LEAST_ROLLED || !are_distinct {
                rolled.extend(alike.iter().map(|clause| clause.0));
                continue;
            }
            let terms = Vec::from_iter(alike.iter_mut().filter_map(|it| Some(it.1.take()?.0)));
            let mut offenders = self.passed(&terms).0;
            if let Some(partners) = partners {
                let mut forbidden = [0; 64];
                terms.iter().for_each(|term| forbidden[term.guard.bit] |= term.value);
                let forbidden = self.graph.fold(Fold::Or, forbidden, offenders);
                let present = self.word_of(partners, u64::MAX);
                offenders = self.graph.bits(Combination::Intersection, forbidden, present);
            }
            rolled.push(self.graph.test(offenders, u64::MAX, 0));
            has_gained = true;
        }
        has_gained.then(|| self.graph.all(&rolled))
    }

    /// A condition that forbids a guard. Where it forbids a pair of members of the state's own sets,
    /// the term's value is the partner's bit.
    fn clause(&self, id: Id) -> Option<(Term, Option<Members>)> {
        let forbidden = (self.graph[id].op == Op::Not).then(|| self.graph[id].args[0])?;
        if let &[one, other] = &self.graph.conjuncts(forbidden)[..]
            && let Some((partners, bit)) = self.membership(other)
            && self.graph.slot(partners.word).is_some()
        {
            return Some((Term { id, guard: self.guard(one)?, value: 1 << bit }, Some(partners)));
        }
        Some((Term { id, guard: self.guard(forbidden)?, value: 0 }, None))
    }
}
