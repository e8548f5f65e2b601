//! A set of states, given by an interval for each number and the known bits of each set, and the values
//! that a node can have there.
//!
//! A value holds for every state of the region in which the node does not fail. One that always fails has
//! the empty interval. That is no error, since no path need reach the region.

use smallvec::SmallVec;

use super::elements::{Bits, Words};
use super::grounding::{Grounding, flag};
use crate::model::bits_of;
use crate::problems::dypdl::compile::graph::{Column, Id, Node, Op};
use crate::problems::dypdl::compile::program::entry;
use crate::problems::dypdl::compile::ranges::Interval;
use crate::problems::dypdl::compile::scalar::{self, Fold};
use crate::problems::dypdl::expression::{Arithmetic, Combination};

pub(super) const FALSE: Interval = Interval::new(0, 0);
pub(super) const TRUE: Interval = Interval::new(1, 1);
const EITHER: Interval = Interval::new(0, 1);
/// A look-up whose index has more values than this gets the range of its whole column.
const LONGEST_SCAN: u64 = 256;
/// What evaluating a node takes, in nanoseconds. Timed.
const NODE_WORK: u64 = 12;

/// A region is narrowed to a cell, and from there for one arc after another.
const CELL: usize = 0;
const ARC: usize = 1;

pub(super) struct Region<'g> {
    pub model: &'g Grounding<'g>,
    intervals: Vec<Interval>,
    bits: Vec<Bits>,
    level: usize,
    /// For each level: the flags of the quantities that it has narrowed, and when it last did.
    flags: [u64; 2],
    stamps: [u64; 2],
    clock: u64,
    /// What the quantities were before each narrowing, and how much of that is the cell's.
    trail: Vec<(usize, Interval, Bits)>,
    cell_trail: usize,
    /// The value of each node, and the stamp under which it was worked out.
    numbers: Vec<(u64, Interval)>,
    words: Vec<(u64, Bits)>,
    /// In nanoseconds.
    pub work: u64,
}

impl<'g> Region<'g> {
    pub fn new(model: &'g Grounding<'g>) -> Self {
        let nodes = model.traits.len();
        Self {
            model,
            intervals: model.intervals.clone(),
            bits: model.bits.clone(),
            level: CELL,
            flags: [0; 2],
            stamps: [1; 2],
            clock: 1,
            trail: Vec::new(),
            cell_trail: 0,
            numbers: vec![(0, Interval::EMPTY); nodes],
            words: vec![(0, Bits::ANY); nodes],
            work: 4 * nodes as u64,
        }
    }

    pub fn bytes(model: &Grounding<'_>) -> usize {
        48 * model.traits.len() + 256 * model.intervals.len()
    }

    /// Goes back to all states. Unless `is_thorough`, a node that depends on nothing that is narrowed from
    /// now on keeps its range over all states.
    pub fn start_cell(&mut self, is_thorough: bool) {
        self.undo_to(0);
        self.clock += 1;
        self.level = CELL;
        self.flags = [if is_thorough { u64::MAX } else { 0 }, 0];
        self.stamps[CELL] = self.clock;
    }

    /// Goes back to the cell, as it was at the first such call.
    #[inline]
    pub fn start_arc(&mut self) {
        if std::mem::replace(&mut self.level, ARC) == CELL {
            self.cell_trail = self.trail.len();
        }
        self.undo_to(self.cell_trail);
        self.flags[ARC] = 0;
    }

    #[inline]
    fn undo_to(&mut self, len: usize) {
        while self.trail.len() > len
            && let Some((quantity, interval, bits)) = self.trail.pop()
        {
            (self.intervals[quantity], self.bits[quantity]) = (interval, bits);
        }
    }

    #[inline]
    fn note_change(&mut self, quantity: usize) {
        self.trail.push((quantity, self.intervals[quantity], self.bits[quantity]));
        self.clock += 1;
        self.flags[self.level] |= flag(quantity);
        self.stamps[self.level] = self.clock;
    }

    #[inline]
    pub fn interval(&self, quantity: usize) -> Interval {
        self.intervals[quantity]
    }

    /// What is known of one word of the elements.
    #[inline]
    pub fn elements(&self, word: usize) -> Bits {
        let own = self.model.words[word];
        own.elements(self.bits[own.slot])
    }

    pub fn all_elements(&self) -> SmallVec<[Bits; 4]> {
        (0..self.model.words.len()).map(|word| self.elements(word)).collect()
    }

    /// Narrows a number. This and the like tell whether any state may be left.
    #[inline]
    pub fn limit(&mut self, quantity: usize, within: Interval) -> bool {
        let both = self.intervals[quantity].meet(within);
        if both != self.intervals[quantity] {
            self.note_change(quantity);
            self.intervals[quantity] = both;
        }
        !both.is_empty()
    }

    #[inline]
    pub fn fix_bits(&mut self, slot: usize, ones: u64, zeros: u64) -> bool {
        let both =
            Bits { sure: self.bits[slot].sure | ones, possible: self.bits[slot].possible & !zeros };
        if both.sure & !both.possible != 0 {
            return false;
        }
        if both != self.bits[slot] {
            self.note_change(slot);
            self.bits[slot] = both;
        }
        true
    }

    #[inline]
    pub fn fix_elements(&mut self, present: &Words, absent: &Words) -> bool {
        self.model.words.iter().zip(present.iter().zip(absent)).all(
            |(word, (&present, &absent))| {
                let (ones, zeros) =
                    if word.flip == 0 { (present, absent) } else { (absent, present) };
                self.fix_bits(word.slot, ones & word.root, zeros & word.root)
            },
        )
    }

    #[inline]
    fn stamp_for(&self, flags: u64) -> u64 {
        self.stamps[usize::from(flags & self.flags[ARC] != 0)]
    }

    /// The values of a node that is a number or a condition.
    #[inline]
    pub fn number(&mut self, id: Id) -> Interval {
        let traits = self.model.traits[id.index()];
        if traits.flags & (self.flags[CELL] | self.flags[ARC]) == 0 || traits.is_opaque {
            return self.model.ranges[id];
        }
        let stamp = self.stamp_for(traits.flags);
        if self.numbers[id.index()].0 != stamp {
            self.numbers[id.index()] = (stamp, self.evaluate(id));
        }
        self.numbers[id.index()].1
    }

    fn evaluate(&mut self, id: Id) -> Interval {
        let model = self.model;
        self.work += NODE_WORK;
        if model.traits[id.index()].is_lifted {
            let lifted = model.lifted[&id];
            let sum = self.intervals[model.first_sum() + lifted.sum];
            let scaled = integer(Arithmetic::Multiply, sum, Interval::of([lifted.factor]));
            return integer(Arithmetic::Add, scaled, Interval::of([lifted.offset]));
        }
        let Node { op, args } = &model.network.graph[id];
        match *op {
            Op::Slot(slot) => self.intervals[slot],
            Op::Offset(offset) => {
                integer(Arithmetic::Add, self.number(args[0]), Interval::of([offset]))
            }
            Op::Integer(op) => integer(op, self.number(args[0]), self.number(args[1])),
            Op::Real(op) => match (self.number(args[0]), self.number(args[1])) {
                (one, other) if one.is_empty() || other.is_empty() => Interval::EMPTY,
                (one, other) if one.low == one.high && other.low == other.high => {
                    Interval::of(scalar::real(op, one.low, other.low).ok())
                }
                (one, other) => one.real(op, other).0,
            },
            Op::Unary(op) => match self.number(args[0]) {
                own if own.low == own.high => Interval::of(op.apply(own.low).ok()),
                own => own.unary(op).0,
            },
            Op::Test { mask, value } => {
                let bits = self.word(args[0]);
                let differs = (bits.sure & !value | !bits.possible & value) & mask != 0;
                truth(!differs, differs || bits.unknown() & mask != 0)
            }
            Op::AtMost | Op::Equal => match (self.number(args[0]), self.number(args[1])) {
                (one, other) if one.is_empty() || other.is_empty() => Interval::EMPTY,
                (one, other) if *op == Op::AtMost => {
                    truth(one.low <= other.high, one.high > other.low)
                }
                (one, other) => {
                    truth(!one.meet(other).is_empty(), one != other || one.low < one.high)
                }
            },
            Op::Not => {
                let own = self.number(args[0]);
                truth(own.contains(0), own.contains(1))
            }
            Op::All => {
                let mut may_be_false = false;
                for &arg in args {
                    let own = self.number(arg);
                    may_be_false |= own.contains(0);
                    if !own.contains(1) {
                        return truth(false, may_be_false);
                    }
                }
                self.work += args.len() as u64;
                truth(true, may_be_false)
            }
            Op::If => self
                .branches(args)
                .fold(Interval::EMPTY, |all, branch| all.hull(self.number(branch))),
            Op::Below(limit, _) => {
                self.number(args[0]).meet(Interval::new(0, i64::from(limit) - 1))
            }
            Op::Lookup(column) => {
                self.cells(column, args[0]).map_or(model.ranges[id], Interval::of)
            }
            Op::Entry { table, word } => {
                self.entry(table, word, args).map_or(model.ranges[id], |it| Interval::of([it]))
            }
            Op::Count => {
                let bits = self.word(args[0]);
                Interval::new(bits.sure.count_ones().into(), bits.possible.count_ones().into())
            }
            Op::Fold(fold, values) => {
                let (bits, values) =
                    (self.word(args[0]), &model.network.graph.values[values as usize]);
                self.work += u64::from(2 * bits.possible.count_ones());
                let sure = fold.over(values, bits.sure);
                let unknown = bits_of(bits.unknown()).map(|bit| values[bit]);
                match fold {
                    Fold::Sum => unknown.fold(Interval::of([sure]), |sum, value| {
                        Interval::new(sum.low + value.min(0), sum.high + value.max(0))
                    }),
                    _ => Interval::of([
                        sure,
                        unknown.fold(sure, |all, value| fold.apply(all, value)),
                    ]),
                }
            }
            _ => model.ranges[id],
        }
    }

    /// Those of an `If` that can be taken.
    pub fn branches(&mut self, args: &[Id]) -> impl Iterator<Item = Id> + use<> {
        let condition = self.number(args[0]);
        [(1, args[1]), (0, args[2])]
            .into_iter()
            .filter(move |it| condition.contains(it.0))
            .map(|it| it.1)
    }

    /// The cells that a look-up can give, unless they are many.
    fn cells(&mut self, column: Column, index: Id) -> Option<impl Iterator<Item = i64> + use<'g>> {
        let Interval { low, high } =
            self.number(index).meet(Interval::new(0, i64::from(column.len) - 1));
        let (count, cells) =
            (if low > high { 0 } else { high.abs_diff(low) }, &self.model.definition.cells);
        self.work += count.min(LONGEST_SCAN);
        (count < LONGEST_SCAN)
            .then(move || (low..=high).filter_map(move |index| column.get(cells, index).ok()))
    }

    fn entry(&mut self, table: u32, word: u32, args: &[Id]) -> Option<i64> {
        let exact =
            |&arg: &Id| Some(self.number(arg)).filter(|own| own.low == own.high).map(|own| own.low);
        let key: SmallVec<[i64; 4]> = args.iter().map(exact).collect::<Option<_>>()?;
        Some(entry(self.model.definition, table, &key, word))
    }

    /// What is known of a node that is a word of a set.
    #[inline]
    pub fn word(&mut self, id: Id) -> Bits {
        if let Op::Slot(slot) = self.model.network.graph[id].op {
            return self.bits[slot];
        }
        let traits = self.model.traits[id.index()];
        let stamp = self.stamp_for(traits.flags);
        if self.words[id.index()].0 != stamp && !traits.is_opaque {
            self.words[id.index()] = (stamp, self.evaluate_word(id, &mut Self::word));
        }
        self.words[id.index()].1
    }

    /// For each bit of a word, what it is if that same bit of `slot` is as in `value`.
    pub fn word_given(&mut self, id: Id, slot: usize, value: u64, depth: u32) -> Bits {
        let (op, flags) = (self.model.network.graph[id].op, self.model.traits[id.index()].flags);
        match op {
            Op::Slot(own) if own == slot => Bits::exactly(value),
            Op::Mask { .. } | Op::Bits(_) | Op::If if depth > 0 && flags & flag(slot) != 0 => {
                self.evaluate_word(id, &mut |own, arg| own.word_given(arg, slot, value, depth - 1))
            }
            _ => self.word(id),
        }
    }

    /// `operand` evaluates the words that are combined bit by bit.
    fn evaluate_word(&mut self, id: Id, operand: &mut dyn FnMut(&mut Self, Id) -> Bits) -> Bits {
        let graph = &self.model.network.graph;
        let Node { op, args } = &graph[id];
        self.work += NODE_WORK;
        let any_of =
            |words: &mut dyn Iterator<Item = Bits>| words.reduce(Bits::hull).unwrap_or(Bits::ANY);
        match *op {
            Op::Constant(word) => Bits::exactly(word as u64),
            Op::Mask { and, xor } => operand(self, args[0]).masked(and, xor),
            Op::Bits(op) => {
                let (one, other) = (operand(self, args[0]), operand(self, args[1]));
                match op {
                    Combination::Union => Bits {
                        sure: one.sure | other.sure,
                        possible: one.possible | other.possible,
                    },
                    Combination::Intersection => Bits {
                        sure: one.sure & other.sure,
                        possible: one.possible & other.possible,
                    },
                    Combination::Difference => Bits {
                        sure: one.sure & !other.possible,
                        possible: one.possible & !other.sure,
                    },
                    Combination::SymmetricDifference => {
                        let unknown = one.unknown() | other.unknown();
                        Bits {
                            sure: (one.sure ^ other.sure) & !unknown,
                            possible: (one.sure ^ other.sure) | unknown,
                        }
                    }
                }
            }
            Op::If => any_of(&mut self.branches(args).map(|branch| operand(self, branch))),
            Op::Singleton(word) => {
                let element = self.number(args[0]);
                let own = element.meet(Interval::new(64 * word as i64, 64 * word as i64 + 63));
                let possible =
                    (own.low..=own.high).fold(0, |bits, element| bits | 1 << (element % 64));
                Bits { sure: if element.low == element.high { possible } else { 0 }, possible }
            }
            Op::Lookup(column) => match self.cells(column, args[0]) {
                Some(cells) => any_of(&mut cells.map(|cell| Bits::exactly(cell as u64))),
                None => Bits::ANY,
            },
            Op::Entry { table, word } => {
                self.entry(table, word, args).map_or(Bits::ANY, |it| Bits::exactly(it as u64))
            }
            Op::Fold(Fold::Or, values) => {
                let (bits, values) = (self.word(args[0]), &graph.values[values as usize]);
                self.work += u64::from(2 * bits.possible.count_ones());
                let [sure, possible] =
                    [bits.sure, bits.possible].map(|own| Fold::Or.over(values, own) as u64);
                Bits { sure, possible }
            }
            _ => Bits::ANY,
        }
    }
}

#[inline]
fn truth(may_be_true: bool, may_be_false: bool) -> Interval {
    match (may_be_true, may_be_false) {
        (true, true) => EITHER,
        (true, false) => TRUE,
        (false, true) => FALSE,
        (false, false) => Interval::EMPTY,
    }
}

#[inline]
pub(super) fn integer(op: Arithmetic, one: Interval, other: Interval) -> Interval {
    match one.low == one.high && other.low == other.high {
        true => Interval::of(scalar::integer(op, one.low, other.low).ok()),
        false => one.integer(op, other).0,
    }
}
