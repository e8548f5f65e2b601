//! Grounding what ranges over the members of a set. Where the terms are constants they become a
//! table; otherwise each is written out behind a test of its member.

use smallvec::smallvec;

use super::graph::{Id, List, ListKind, Op};
use super::ground::{Grounded, Grounder, Words};
use super::scalar::{Fault, Fold, Unary};
use crate::model::double::{from_ordinal, ordinal};
use crate::problems::dypdl::expression::{
    Arithmetic, Combination, Expr, Item, Reduction, Type, are_constant,
};

/// Reals that are whole multiples of this add up without rounding, and so in any order.
const QUANTUM: f64 = 1.0 / 1024.0;

/// An element that may be in the set, the test of that, and a word of its term.
#[derive(Clone, Copy)]
struct Term {
    element: usize,
    is_member: Id,
    value: Id,
}

impl Grounder<'_> {
    /// The terms count against the memory while they last.
    pub fn reduce(&mut self, reduction: Reduction, ty: Type, set: &Expr, body: &Expr) -> Grounded {
        let bytes = 3 * size_of::<Term>() * set.ty.capacity() * body.ty.cells().max(2);
        self.graph.bytes += bytes;
        let reduced = self.reduce_terms(reduction, ty, set, body);
        self.graph.bytes -= bytes;
        reduced
    }

    fn reduce_terms(
        &mut self,
        reduction: Reduction,
        ty: Type,
        set: &Expr,
        body: &Expr,
    ) -> Grounded {
        let (words, mut terms) = (self.words(set)?, vec![Vec::new(); body.ty.cells()]);
        let is_shared = self.shares_sums && reduction == Reduction::Number(Arithmetic::Add);
        for element in 0..set.ty.capacity() {
            let (word, bit) = (words[element / 64], 1 << (element % 64));
            let (core, varying, fixed) = self.graph.unmask(word);
            let is_absent = (varying | fixed) & bit == 0;
            if is_absent && !(is_shared && self.graph.known_bit(core, bit).is_some()) {
                continue;
            }
            // What one transition knows of a member would keep the others from sharing the sum.
            let is_member = match self.graph.slot(word).filter(|_| is_shared) {
                Some(_) => self.graph.node(Op::Test { mask: bit, value: bit }, &[word]),
                None => self.contains(&words, element),
            };
            self.locals.push(element as i64);
            let values = self.words(body);
            self.locals.pop();
            let values = values?;
            // An element that was taken out stays in the table, which is then the same for all.
            if is_absent && self.graph.value(values[0]).is_none() {
                continue;
            }
            for (terms, value) in terms.iter_mut().zip(values) {
                terms.push(Term { element, is_member, value });
            }
        }
        Ok(match reduction {
            Reduction::Sets(op) => {
                terms.iter().map(|terms| self.combine(op, &words, terms)).collect()
            }
            Reduction::Filter => self.filter(&words, &terms[0]),
            Reduction::Number(op) => smallvec![self.accumulate(op, ty, &words, &terms[0])],
            Reduction::Any | Reduction::All => {
                let (graph, is_all) = (&mut self.graph, reduction == Reduction::All);
                let witness = |term: &Term| {
                    let value = if is_all { graph.not(term.value) } else { term.value };
                    graph.all(&[term.is_member, value])
                };
                let witnesses: Vec<_> = terms[0].iter().map(witness).collect();
                let has_witness = graph.any(&witnesses);
                smallvec![if is_all { graph.not(has_witness) } else { has_witness }]
            }
        })
    }

    /// What `value` makes of each term, as a table for each word of the set.
    fn tables(
        &self,
        words: usize,
        terms: &[Term],
        identity: i64,
        value: impl Fn(Id) -> Option<i64>,
    ) -> Option<Vec<[i64; 64]>> {
        let mut tables = vec![[identity; 64]; words];
        for term in terms {
            tables[term.element / 64][term.element % 64] = value(term.value)?;
        }
        Some(tables)
    }

    fn fold_tables(&mut self, fold: Fold, set: &[Id], tables: Vec<[i64; 64]>) -> Id {
        let (graph, identity) = (&mut self.graph, fold.identity());
        let mut parts: Vec<_> =
            set.iter().zip(tables).map(|(&word, it)| graph.fold(fold, it, word)).collect();
        parts.retain(|&part| graph.value(part) != Some(identity));
        let all = parts.into_iter().reduce(|all, part| match fold {
            Fold::Sum => graph.integer(Arithmetic::Add, all, part),
            Fold::Min => graph.integer(Arithmetic::Min, all, part),
            Fold::Max => graph.integer(Arithmetic::Max, all, part),
            Fold::Or => graph.bits(Combination::Union, all, part),
        });
        all.unwrap_or_else(|| graph.constant(identity))
    }

    /// The terms one after the other, with `identity` for those that are no members.
    fn written_out(
        &mut self,
        terms: impl IntoIterator<Item = Term>,
        identity: i64,
        mut combine: impl FnMut(&mut Self, Id, Id) -> Id,
    ) -> Id {
        let (identity, mut all) = (self.graph.constant(identity), None);
        for term in terms.into_iter().filter(|term| term.value != identity) {
            let value = self.graph.choose(term.is_member, term.value, identity);
            all = Some(all.map_or(value, |all| combine(self, all, value)));
        }
        all.unwrap_or(identity)
    }

    fn accumulate(&mut self, op: Arithmetic, ty: Type, set: &[Id], terms: &[Term]) -> Id {
        let is_real = ty == Type::Continuous;
        let tabulated = match op {
            Arithmetic::Add if is_real => self.real_sum(set, terms),
            Arithmetic::Add => self.integer_sum(set, terms),
            Arithmetic::Max | Arithmetic::Min => return self.extreme(op, set, terms),
            _ => None,
        };
        let identity = i64::from(op == Arithmetic::Multiply);
        let identity = if is_real { ordinal(identity as f64) } else { identity };
        tabulated.unwrap_or_else(|| {
            self.written_out(terms.iter().copied(), identity, |own, a, b| {
                own.arithmetic(op, ty, a, b)
            })
        })
    }

    /// The constant parts of the terms make a table. The rest often is the same for all transitions.
    fn integer_sum(&mut self, set: &[Id], terms: &[Term]) -> Option<Id> {
        let most = (1 << 60) / terms.len().max(1) as u64;
        let constant = |id| Some(self.graph.split(id).1).filter(|part| part.unsigned_abs() < most);
        let tables = self.tables(set.len(), terms, 0, constant)?;
        let rest = |term: &Term| Term { value: self.graph.split(term.value).0, ..*term };
        let rests: Vec<_> = terms.iter().map(rest).collect();
        let rests =
            self.written_out(rests, 0, |own, a, b| own.graph.integer(Arithmetic::Add, a, b));
        let constants = self.fold_tables(Fold::Sum, set, tables);
        Some(self.graph.integer(Arithmetic::Add, rests, constants))
    }

    fn real_sum(&mut self, set: &[Id], terms: &[Term]) -> Option<Id> {
        let most = (1u64 << 52) as f64 / terms.len().max(1) as f64;
        let quanta = |id| {
            let quanta = from_ordinal(self.graph.value(id)?) / QUANTUM;
            (quanta.fract() == 0.0 && quanta.abs() < most).then_some(quanta as i64)
        };
        if let Some(tables) = self.tables(set.len(), terms, 0, quanta) {
            let (sum, quantum) =
                (self.fold_tables(Fold::Sum, set, tables), self.graph.constant(ordinal(QUANTUM)));
            let sum = self.graph.unary(Unary::ToReal, sum);
            return Some(self.graph.real(Arithmetic::Multiply, sum, quantum));
        }
        let bits = |id| Some(from_ordinal(self.graph.value(id)?).to_bits() as i64);
        let tables = self.tables(set.len(), terms, 0, bits)?;
        Some(set.iter().zip(tables).fold(Id::ZERO, |sum, (&word, table)| {
            let terms = (0..64).filter(|&bit| table[bit] != 0).fold(0, |bits, bit| bits | 1 << bit);
            let (word, values) = (self.graph.mask(word, terms, 0), self.graph.intern(table));
            if word == Id::ZERO { sum } else { self.graph.node(Op::RealSum(values), &[sum, word]) }
        }))
    }

    fn extreme(&mut self, op: Arithmetic, set: &[Id], terms: &[Term]) -> Id {
        let fold = if op == Arithmetic::Max { Fold::Max } else { Fold::Min };
        let value = match self.tables(set.len(), terms, fold.identity(), |id| self.graph.value(id))
        {
            Some(tables) => self.fold_tables(fold, set, tables),
            // Not simplified: a constant moved onto the identity would overflow.
            None => self.written_out(terms.iter().copied(), fold.identity(), |own, a, b| {
                own.graph.node(Op::Integer(op), &[a, b])
            }),
        };
        let (is_empty, fault) =
            (self.graph.is_empty(set), self.graph.outcome(Err(Fault::EmptyExtreme)));
        self.graph.choose(is_empty, fault, value)
    }

    /// One word of a union, an intersection or a symmetric difference of sets.
    fn combine(&mut self, op: Combination, set: &[Id], terms: &[Term]) -> Id {
        // An intersection is the complement of the union of the complements.
        let flip = -i64::from(op == Combination::Intersection);
        let tables = self.tables(set.len(), terms, 0, |id| Some(self.graph.value(id)? ^ flip));
        let value = match tables.filter(|_| op != Combination::SymmetricDifference) {
            Some(tables) => {
                let union = self.fold_tables(Fold::Or, set, tables);
                self.graph.mask(union, u64::MAX, flip as u64)
            }
            None => {
                self.written_out(terms.iter().copied(), flip, |own, a, b| own.graph.bits(op, a, b))
            }
        };
        let is_void = if flip == 0 { Id::FALSE } else { self.graph.is_empty(set) };
        self.graph.choose(is_void, Id::ZERO, value)
    }

    fn filter(&mut self, set: &[Id], terms: &[Term]) -> Words {
        let (graph, mut dropped) = (&mut self.graph, vec![Id::ZERO; set.len()]);
        for term in terms {
            let (fails, bit) = (graph.not(term.value), graph.constant(1 << (term.element % 64)));
            let is_dropped =
                if fails == Id::TRUE { fails } else { graph.all(&[term.is_member, fails]) };
            let (bit, word) =
                (graph.choose(is_dropped, bit, Id::ZERO), &mut dropped[term.element / 64]);
            *word = graph.bits(Combination::Union, *word, bit);
        }
        set.iter()
            .zip(dropped)
            .map(|(&word, dropped)| graph.bits(Combination::Difference, word, dropped))
            .collect()
    }

    /// A spanning tree, or with a second argument a knapsack.
    pub fn greedy(&mut self, ty: Type, items: &Vec<Item>, args: &[Expr]) -> Grounded<Id> {
        let set = self.words(&args[0])?;
        let mut operands = set.to_vec();
        operands.extend(args.get(1).map(|capacity| self.scalar(capacity)).transpose()?);
        if let Some(&list) = self.constant_lists.get(&std::ptr::from_ref(items)) {
            return Ok(self.graph.node(Op::Greedy(list), &operands));
        }
        let mut entries = Vec::with_capacity(items.len());
        for Item { ends, parts: [first, second] } in items {
            let mut parts = [self.scalar(first)?, self.scalar(second)?];
            if parts.iter().any(|&part| self.graph.value(part).is_none()) {
                // Only the members' parts need have a value, and only an existing edge's weight.
                let members = ends.map(|end| self.contains(&set, end));
                let is_needed = self.graph.all(&members);
                parts[1] = self.graph.choose(is_needed, parts[1], Id::ZERO);
                let is_needed = if args.len() == 1 { parts[1] } else { is_needed };
                parts[0] = self.graph.choose(is_needed, parts[0], Id::ZERO);
                operands.extend(parts);
            }
            entries.push((*ends, parts));
        }
        let kind = match (args.len(), ty) {
            (1, Type::Integer) => ListKind::IntegerTree,
            (1, _) => ListKind::RealTree,
            _ => ListKind::Knapsack,
        };
        let list = self.graph.lists.len() as u32;
        self.graph.bytes += 192 * (1 + entries.len());
        self.graph.lists.push(List { kind, entries, words: set.len() });
        if are_constant(items) {
            self.constant_lists.insert(items, list);
        }
        Ok(self.graph.node(Op::Greedy(list), &operands))
    }
}
