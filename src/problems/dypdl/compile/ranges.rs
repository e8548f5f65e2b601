//! Intervals that hold the value of each node, and whether it can fail.

use hashbrown::HashMap;

use super::graph::{Column, Graph, Id, Node, Op};
use super::scalar::{self, Fold, Unary};
use crate::model::double::ordinal;
use crate::problems::dypdl::definition::{Definition, Shape};
use crate::problems::dypdl::expression::Arithmetic;

/// A longer column has the range of its whole table.
const LONGEST_SCANNED: u32 = 1 << 12;

/// The values from `low` to `high`. For reals they are ordinals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub low: i64,
    pub high: i64,
}

impl Interval {
    pub const EMPTY: Self = Self::new(i64::MAX, i64::MIN);
    pub const ANY: Self = Self::new(i64::MIN, i64::MAX);
    const CONDITION: Self = Self::new(0, 1);

    pub const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub fn reals() -> Self {
        Self::new(ordinal(f64::NEG_INFINITY), ordinal(f64::INFINITY))
    }

    pub fn of(values: impl IntoIterator<Item = i64>) -> Self {
        values.into_iter().fold(Self::EMPTY, |all, value| all.hull(Self::new(value, value)))
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn contains(self, value: i64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    pub fn covers(self, other: Self) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn meet(self, other: Self) -> Self {
        Some(Self::new(self.low.max(other.low), self.high.min(other.high)))
            .filter(|both| !both.is_empty())
            .unwrap_or(Self::EMPTY)
    }

    fn corners(self, other: Self) -> [(i64, i64); 4] {
        [
            (self.low, other.low),
            (self.low, other.high),
            (self.high, other.low),
            (self.high, other.high),
        ]
    }

    /// The results of an operation on integers, and whether it always has one.
    pub fn integer(self, op: Arithmetic, other: Self) -> (Self, bool) {
        if self.is_empty() || other.is_empty() {
            return (Self::EMPTY, false);
        }
        let magnitude = |own: Self| own.low.saturating_abs().max(own.high.saturating_abs());
        if op == Arithmetic::Remainder || op == Arithmetic::Divide && other.contains(0) {
            let most = magnitude(if op == Arithmetic::Remainder { other } else { self });
            let is_natural = self.low >= 0 && (op == Arithmetic::Remainder || other.low >= 0);
            let range = Self::new(if is_natural { 0 } else { !most }, most);
            return (range, !other.contains(0) && self.low > i64::MIN);
        }
        let saturated = self.corners(other).map(|(a, b)| match op {
            Arithmetic::Add => a.saturating_add(b),
            Arithmetic::Subtract => a.saturating_sub(b),
            Arithmetic::Multiply => a.saturating_mul(b),
            Arithmetic::Divide => a.saturating_div(b),
            Arithmetic::Max => a.max(b),
            _ => a.min(b),
        });
        let is_total = self.corners(other).iter().all(|&(a, b)| scalar::integer(op, a, b).is_ok());
        (Self::of(saturated), is_total)
    }

    pub fn real(self, op: Arithmetic, other: Self) -> (Self, bool) {
        let (own, other) = (self.meet(Self::reals()), other.meet(Self::reals()));
        let is_finite = |own: Self| own.low > Self::reals().low && own.high < Self::reals().high;
        let is_monotone = match op {
            Arithmetic::Add | Arithmetic::Subtract => true,
            Arithmetic::Multiply => is_finite(own) && is_finite(other),
            Arithmetic::Divide => !other.contains(0) && is_finite(other),
            _ => false,
        };
        let corners = own.corners(other).into_iter().map(|(a, b)| scalar::real(op, a, b).ok());
        let is_known = is_monotone && !own.is_empty() && !other.is_empty();
        match is_known.then(|| corners.collect::<Option<Vec<_>>>()).flatten() {
            Some(results) => (Self::of(results), true),
            None if own.low >= 0
                && other.low >= 0
                && matches!(op, Arithmetic::Multiply | Arithmetic::Divide) =>
            {
                (Self::new(0, Self::reals().high), false)
            }
            None => (Self::reals(), false),
        }
    }

    pub fn unary(self, op: Unary) -> (Self, bool) {
        let own =
            if matches!(op, Unary::Abs | Unary::ToReal) { self } else { self.meet(Self::reals()) };
        match (op, op.apply(own.low), op.apply(own.high)) {
            _ if own.is_empty() => (own, false),
            (Unary::Abs, Ok(low), Ok(high)) => (Self::new(0, low.max(high)), true),
            (_, Ok(low), Ok(high)) => (Self::new(low, high), true),
            (Unary::Abs | Unary::Sqrt, ..) => (Self::new(0, i64::MAX), false),
            (_, low, high) => (Self::new(low.unwrap_or(i64::MIN), high.unwrap_or(i64::MAX)), false),
        }
    }
}

pub(super) struct Ranges {
    intervals: Vec<Interval>,
    is_total: Vec<bool>,
}

impl std::ops::Index<Id> for Ranges {
    type Output = Interval;

    fn index(&self, id: Id) -> &Interval {
        &self.intervals[id.index()]
    }
}

impl Ranges {
    /// A node, or its argument if it is the extreme of that and a constant that can never win.
    pub fn simplest(&self, graph: &Graph, id: Id) -> Id {
        let &[first, second] = &graph[id].args[..] else { return id };
        let wins = |&(number, other): &(Id, Id)| match (graph[id].op, graph.value(other)) {
            (Op::Integer(Arithmetic::Max), Some(constant)) => self[number].low >= constant,
            (Op::Integer(Arithmetic::Min), Some(constant)) => self[number].high <= constant,
            _ => false,
        };
        [(first, second), (second, first)].into_iter().find(wins).map_or(id, |pair| pair.0)
    }

    /// For the states whose slots lie in these intervals.
    pub fn new(graph: &Graph, definition: &Definition, slots: &[Interval]) -> Self {
        let count = graph.nodes.len();
        let mut ranges =
            Self { intervals: Vec::with_capacity(count), is_total: Vec::with_capacity(count) };
        let (mut tables, mut columns) = (HashMap::new(), HashMap::new());
        let mut whole =
            |table: u32| *tables.entry(table).or_insert_with(|| table_range(definition, table));
        for Node { op, args } in &graph.nodes {
            let arg = |index: usize| ranges[args[index]];
            let is_below = |limit: u32| arg(0).low >= 0 && arg(0).high < limit.into();
            // The extreme of no members is no real.
            let for_reals = |(interval, is_total): (Interval, bool)| {
                (
                    interval,
                    is_total
                        && args
                            .iter()
                            .all(|&arg| ranges[arg].meet(Interval::reals()) == ranges[arg]),
                )
            };
            let (interval, is_total) = match *op {
                Op::Constant(value) => (Interval::of([value]), true),
                Op::Slot(slot) => (slots[slot], true),
                Op::Fault(_) => (Interval::EMPTY, false),
                Op::Offset(offset) => arg(0).integer(Arithmetic::Add, Interval::of([offset])),
                Op::Integer(op) => arg(0).integer(op, arg(1)),
                Op::Real(op) => for_reals(arg(0).real(op, arg(1))),
                Op::Unary(op @ (Unary::Abs | Unary::ToReal)) => arg(0).unary(op),
                Op::Unary(op) => for_reals(arg(0).unary(op)),
                Op::Count => (Interval::new(0, 64), true),
                Op::Test { .. } | Op::AtMost | Op::Equal | Op::Not | Op::All => {
                    (Interval::CONDITION, true)
                }
                Op::If => (arg(1).hull(arg(2)), true),
                Op::Below(limit, _) => {
                    (arg(0).meet(Interval::new(0, i64::from(limit) - 1)), is_below(limit))
                }
                Op::Lookup(Column { table, len, .. }) if len > LONGEST_SCANNED => {
                    (whole(table), is_below(len))
                }
                Op::Lookup(column) => {
                    let cell = |index: u32| column.get(&definition.cells, index.into()).ok();
                    let scan = || Interval::of((0..column.len).filter_map(cell));
                    (*columns.entry(column).or_insert_with(scan), is_below(column.len))
                }
                Op::Entry { table, .. } => (whole(table), true),
                Op::Fold(Fold::Sum, values) => {
                    let part = |sign: fn(i64, i64) -> i64| {
                        graph.values[values as usize].iter().map(|&value| sign(value, 0)).sum()
                    };
                    (Interval::new(part(i64::min), part(i64::max)), true)
                }
                Op::Fold(fold @ (Fold::Min | Fold::Max), values) => (
                    Interval::of(
                        graph.values[values as usize].into_iter().chain([fold.identity()]),
                    ),
                    true,
                ),
                Op::RealSum(values) => {
                    let terms =
                        graph.values[values as usize].map(|bits| f64::from_bits(bits as u64));
                    let is_natural = arg(0).low >= 0 && terms.iter().all(|&term| term >= 0.0);
                    let low = if is_natural { 0 } else { Interval::reals().low };
                    (Interval { low, ..Interval::reals() }, is_natural)
                }
                Op::Greedy(_) => (Interval::ANY, false),
                Op::Mask { .. }
                | Op::Bits(_)
                | Op::Singleton(_)
                | Op::AtMostEach(_)
                | Op::Fold(Fold::Or, _) => (Interval::ANY, true),
            };
            let is_total = is_total && args.iter().all(|&arg| ranges.is_total(arg));
            ranges.intervals.push(interval);
            ranges.is_total.push(is_total);
        }
        ranges
    }

    /// Whether it has a value in every such state.
    pub fn is_total(&self, id: Id) -> bool {
        self.is_total[id.index()]
    }
}

fn table_range(definition: &Definition, table: u32) -> Interval {
    let (table, cells) = (&definition.tables[table as usize], &definition.cells);
    let (start, values) = match &table.shape {
        Shape::Dense { start, sizes } => (*start, sizes.iter().product()),
        Shape::Sparse { starts, default, .. } => (*default, 1 + starts.len()),
    };
    Interval::of(cells[start..][..values * table.ty.cells()].iter().copied())
}
