//! From an expression and the values of its parameters to nodes of the graph.

use std::ops::Range;

use hashbrown::HashMap;
use smallvec::{SmallVec, smallvec};

use super::graph::{Column, Graph, Id, Op as Ground};
use super::scalar::{Fault, Indexed, Unary};
use crate::model::Subset;
use crate::problems::dypdl::definition::{Definition, Shape};
use crate::problems::dypdl::expression::{Arithmetic, Combination, Expr, Item, Op, Type};

/// A node for each cell of a value.
pub(super) type Words = SmallVec<[Id; 2]>;

/// The graph has outgrown its memory.
pub(super) struct TooLarge;

pub(super) type Grounded<T = Words> = Result<T, TooLarge>;

/// A state in which expressions are grounded: the slots themselves, or what a transition makes of them.
pub(super) struct Frame {
    pub slots: Vec<Id>,
    /// Whether it serves all transitions, so that the facts of one must not enter its functions.
    is_shared: bool,
    functions: HashMap<(usize, Vec<i64>), Words>,
}

pub(super) struct Grounder<'d> {
    pub definition: &'d Definition,
    pub graph: Graph,
    /// The slots of each variable.
    pub slots_of: Vec<Range<usize>>,
    pub frame: Frame,
    pub locals: Vec<i64>,
    /// What `cost` stands for.
    pub cost: Id,
    /// The lists of constant items, by the address of those.
    pub constant_lists: HashMap<*const Vec<Item>, u32>,
    pub memory: usize,
    /// Whether a sum over a set is stated so that all transitions share it. That widens its interval,
    /// so it is not for the expressions from which anything is proven.
    pub shares_sums: bool,
}

impl Frame {
    pub fn new(slots: Vec<Id>, is_shared: bool) -> Self {
        Self { slots, is_shared, functions: HashMap::new() }
    }
}

/// The bits that a word of a set can have.
pub(super) fn word_mask(capacity: usize, word: usize) -> u64 {
    Subset::full_word(capacity.saturating_sub(64 * word))
}

impl Grounder<'_> {
    pub fn scalar(&mut self, expr: &Expr) -> Grounded<Id> {
        Ok(self.words(expr)?[0])
    }

    /// A set, with as many words as another type has.
    pub fn padded(&mut self, expr: &Expr, ty: Type) -> Grounded {
        let mut words = self.words(expr)?;
        words.resize(ty.cells(), Id::ZERO);
        Ok(words)
    }

    pub fn arithmetic(&mut self, op: Arithmetic, ty: Type, a: Id, b: Id) -> Id {
        if ty == Type::Continuous {
            return self.graph.real(op, a, b);
        }
        let result = self.graph.integer(op, a, b);
        if ty != Type::Element || op != Arithmetic::Subtract {
            return result;
        }
        let fault = self.graph.outcome(Err(Fault::NegativeElement));
        let is_element = self.graph.at_most(Id::ZERO, result);
        self.graph.choose(is_element, result, fault)
    }

    /// Whether all of some conditions hold, or else any.
    pub fn junction(&mut self, conditions: &[Expr], is_all: bool) -> Grounded<Id> {
        let mut ids = Vec::new();
        for condition in conditions {
            ids.push(self.scalar(condition)?);
            if ids.last() == Some(if is_all { &Id::FALSE } else { &Id::TRUE }) {
                break;
            }
        }
        Ok(if is_all { self.graph.all(&ids) } else { self.graph.any(&ids) })
    }

    pub fn words(&mut self, expr: &Expr) -> Grounded {
        let Expr { ty, op, args } = expr;
        if self.graph.bytes > self.memory {
            return Err(TooLarge);
        }
        Ok(match op {
            Op::ConstantSet(cells) => cells.iter().map(|&cell| self.graph.constant(cell)).collect(),
            Op::Variable(index) => self.frame.slots[self.slots_of[*index].clone()].into(),
            Op::Function(index) => self.function(*index, args)?,
            Op::Table(index) => self.entry(*index, args)?,
            Op::Reduce(reduction) => self.reduce(*reduction, *ty, &args[0], &args[1])?,
            Op::If => match self.scalar(&args[0])? {
                Id::TRUE => self.padded(&args[1], *ty)?,
                Id::FALSE => self.padded(&args[2], *ty)?,
                condition => {
                    let pairs =
                        self.padded(&args[1], *ty)?.into_iter().zip(self.padded(&args[2], *ty)?);
                    pairs
                        .map(|(then, otherwise)| self.graph.choose(condition, then, otherwise))
                        .collect()
                }
            },
            Op::Complement | Op::Combine(_) | Op::Insert | Op::Remove => self.set(expr)?,
            _ => smallvec![self.number(expr)?],
        })
    }

    fn set(&mut self, Expr { ty, op, args }: &Expr) -> Grounded {
        if let Op::Combine(combination) = *op {
            let mut words = self.padded(&args[0], *ty)?;
            for arg in &args[1..] {
                for (word, other) in words.iter_mut().zip(self.padded(arg, *ty)?) {
                    *word = self.graph.bits(combination, *word, other);
                }
            }
            return Ok(words);
        }
        let mut words = self.words(&args[args.len() - 1])?;
        if let Op::Complement = op {
            for (index, word) in words.iter_mut().enumerate() {
                let all = word_mask(ty.capacity(), index);
                *word = self.graph.mask(*word, all, all);
            }
            return Ok(words);
        }
        let element = self.scalar(&args[0])?;
        let element = self.graph.below(element, ty.capacity(), Indexed::Set);
        let combination =
            if let Op::Insert = op { Combination::Union } else { Combination::Difference };
        for (index, word) in words.iter_mut().enumerate() {
            let singleton = self.graph.singleton(element, index);
            *word = self.graph.bits(combination, *word, singleton);
        }
        Ok(words)
    }

    pub fn contains(&mut self, set: &[Id], element: usize) -> Id {
        let bit = 1 << (element % 64);
        set.get(element / 64).map_or(Id::FALSE, |&word| self.graph.test(word, bit, bit))
    }

    /// Whatever has one cell and is not found in [`Grounder::words`].
    fn number(&mut self, Expr { ty, op, args }: &Expr) -> Grounded<Id> {
        let unary = match *op {
            Op::Constant(cell) => return Ok(self.graph.constant(cell)),
            Op::Local(index) => return Ok(self.graph.constant(self.locals[index])),
            Op::Cost => return Ok(self.cost),
            Op::Arithmetic(op) => {
                let first = self.scalar(&args[0])?;
                return args[1..].iter().try_fold(first, |all, next| {
                    self.scalar(next).map(|next| self.arithmetic(op, *ty, all, next))
                });
            }
            Op::Negate => {
                let number = self.scalar(&args[0])?;
                return Ok(self.arithmetic(Arithmetic::Subtract, *ty, Id::ZERO, number));
            }
            Op::Cardinality => {
                return Ok(self.words(&args[0])?.into_iter().fold(Id::ZERO, |all, word| {
                    let count = self.graph.count(word);
                    self.graph.integer(Arithmetic::Add, all, count)
                }));
            }
            Op::SpanningTree(ref items) | Op::Knapsack(ref items) => {
                return self.greedy(*ty, items, args);
            }
            Op::Abs => Unary::Abs,
            Op::Sqrt => Unary::Sqrt,
            Op::ToContinuous => Unary::ToReal,
            Op::Round(rounding) if *ty == Type::Continuous => Unary::Round(rounding),
            Op::Round(rounding) => Unary::ToInteger(rounding),
            _ => return self.condition(op, args),
        };
        self.scalar(&args[0]).map(|arg| self.graph.unary(unary, arg))
    }

    fn condition(&mut self, op: &Op, args: &[Expr]) -> Grounded<Id> {
        if let Op::And | Op::Or = op {
            return self.junction(args, matches!(op, Op::And));
        }
        let mut first = self.words(&args[0])?;
        let mut second = args.get(1).map_or(Ok(Words::new()), |arg| self.words(arg))?;
        Ok(match op {
            Op::Not => self.graph.not(first[0]),
            Op::IsEmpty => self.graph.is_empty(&first),
            Op::AtMost => self.graph.at_most(first[0], second[0]),
            Op::IsIn => match self.graph.value(first[0]) {
                Some(element) => self.contains(&second, element as usize),
                None => {
                    for (index, word) in second.iter_mut().enumerate() {
                        let singleton = self.graph.singleton(first[0], index);
                        *word = self.graph.bits(Combination::Intersection, *word, singleton);
                    }
                    let is_absent = self.graph.is_empty(&second);
                    self.graph.not(is_absent)
                }
            },
            _ if args[0].ty.is_like(Type::Set(0)) => {
                first.resize(first.len().max(second.len()), Id::ZERO);
                for (word, other) in first.iter_mut().zip(second) {
                    *word = self.graph.bits(Combination::SymmetricDifference, *word, other);
                }
                self.graph.is_empty(&first)
            }
            _ => self.graph.equal(first[0], second[0]),
        })
    }

    fn function(&mut self, index: usize, args: &[Expr]) -> Grounded {
        let (function, mut key) = (&self.definition.functions[index], (index, Vec::new()));
        for (arg, &size) in args.iter().zip(&function.sizes) {
            let argument = self.scalar(arg)?;
            let argument = self.graph.below(argument, size, Indexed::Function);
            let Some(value) = self.graph.value(argument) else {
                return Ok(smallvec![argument; function.body.ty.cells()]);
            };
            key.1.push(value);
        }
        if let Some(known) = self.frame.functions.get(&key) {
            return Ok(known.clone());
        }
        let is_shared = self.frame.is_shared;
        let facts = is_shared.then(|| std::mem::take(&mut self.graph.facts));
        let outer = std::mem::replace(&mut self.locals, key.1.clone());
        let words = self.words(&function.body);
        self.locals = outer;
        self.graph.facts.extend(facts.into_iter().flatten());
        self.graph.bytes += usize::from(is_shared) * (256 + 4 * function.body.ty.cells());
        words.inspect(|words| drop(self.frame.functions.insert(key, words.clone())))
    }

    fn entry(&mut self, index: usize, args: &[Expr]) -> Grounded {
        let Definition { tables, cells, .. } = self.definition;
        let (table, width) = (index as u32, tables[index].ty.cells());
        let indices = args.iter().map(|arg| self.scalar(arg)).collect::<Grounded>()?;
        let graph = &mut self.graph;
        let (mut start, sizes) = match &tables[index].shape {
            Shape::Dense { start, sizes } => (*start, sizes),
            Shape::Sparse { starts, default, .. } => {
                let key: Option<Vec<_>> = indices.iter().map(|&id| graph.value(id)).collect();
                let start = key.map(|key| *starts.get(&key[..]).unwrap_or(default));
                let word = |word: usize| match start {
                    Some(start) => graph.constant(cells[start + word]),
                    None => graph.node(Ground::Entry { table, word: word as u32 }, &indices),
                };
                return Ok((0..width).map(word).collect());
            }
        };
        // Each index that is not known, with its stride and its size.
        let (mut unknown, mut stride) = (SmallVec::<[_; 3]>::new(), width);
        for (&id, &size) in indices.iter().zip(sizes).rev() {
            match graph.value(id).filter(|&value| value < size as i64) {
                Some(value) => start += value as usize * stride,
                None => unknown.push((id, stride, size)),
            }
            stride *= size;
        }
        let (place, stride, len) = match unknown[..] {
            [] => {
                return Ok(cells[start..][..width]
                    .iter()
                    .map(|&cell| graph.constant(cell))
                    .collect());
            }
            [only] => only,
            _ => {
                unknown.iter().rfold((Id::ZERO, width, 1), |(sum, _, len), &(id, stride, size)| {
                    let (id, stride) =
                        (graph.below(id, size, Indexed::Table(table)), stride / width.max(1));
                    let factor = graph.constant(stride as i64);
                    let step = graph.integer(Arithmetic::Multiply, id, factor);
                    let len = if size == 0 { 0 } else { len + (size - 1) * stride };
                    (graph.integer(Arithmetic::Add, sum, step), width, len)
                })
            }
        };
        let (stride, len) = (stride as u32, if sizes.contains(&0) { 0 } else { len as u32 });
        let column = |word| Column { table, start: (start + word) as u32, stride, len };
        Ok((0..width).map(|word| graph.node(Ground::Lookup(column(word)), &[place])).collect())
    }
}
