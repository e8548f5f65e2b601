//! How the arcs move each slot, and the intervals in which the slots therefore stay.

use super::graph::{Graph, Id, Op};
use super::network::{Arc, Network};
use super::ranges::{Interval, Ranges};
use crate::model::COST_LIMIT;
use crate::problems::dypdl::definition::Definition;
use crate::problems::dypdl::expression::{Arithmetic, Combination, Type};

/// How far an effect is looked into.
const DEPTH: u32 = 6;

/// What an effect does to a number: it adds something in `by`, or sets it to something in `to`.
#[derive(Clone, Copy)]
pub(super) struct Move {
    /// The values from which its arc can start.
    pub from: Interval,
    pub by: Interval,
    pub to: Interval,
}

/// A slot's type, and its value in the target state.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub ty: Type,
    pub target: i64,
}

/// Those of the variables.
pub(super) fn slots(definition: &Definition) -> Vec<Slot> {
    let variables = definition.variables.iter();
    variables.flat_map(|own| own.target.iter().map(|&target| Slot { ty: own.ty, target })).collect()
}

/// All that a slot of a type may ever hold.
pub(super) fn widest(ty: Type) -> Interval {
    match ty {
        Type::Element => Interval::new(0, COST_LIMIT - 1),
        Type::Integer => Interval::new(1 - COST_LIMIT, COST_LIMIT - 1),
        Type::Continuous => Interval::reals(),
        _ => Interval::ANY,
    }
}

impl Move {
    /// All the amounts by which it can change the number.
    pub fn change(self) -> Interval {
        self.by.hull(self.to.integer(Arithmetic::Subtract, self.from).0)
    }
}

impl Network {
    /// For each slot that holds an integer or an element, the arcs that change it.
    pub fn moves(
        &self,
        slots: &[Slot],
        intervals: &[Interval],
        ranges: &Ranges,
    ) -> Vec<Vec<(usize, Move)>> {
        let graph = &self.graph;
        // A state that is expanded is feasible, and no base state.
        let mut limits = vec![Limits::NONE; intervals.len()];
        let constraints =
            graph.conjuncts(self.assessment.is_feasible).into_iter().map(|id| (id, true));
        for (condition, holds) in constraints.chain(self.base_cases.iter().map(|&id| (id, false))) {
            if let Some((slot, limit)) = Limits::of(graph, condition, holds) {
                limits[slot] = limits[slot].meet(limit);
            }
        }
        let mut moves = vec![Vec::new(); slots.len()];
        for (index, arc) in self.arcs.iter().enumerate() {
            let is_whole = |slot: usize| slots.get(slot).is_some_and(|it| it.ty.is_whole());
            for &(slot, effect) in arc.effects.iter().filter(|effect| is_whole(effect.0)) {
                let own = graph
                    .conjuncts(arc.precondition)
                    .into_iter()
                    .filter_map(|id| Limits::of(graph, id, true));
                let limits =
                    own.filter(|own| own.0 == slot).fold(limits[slot], |all, own| all.meet(own.1));
                let (by, to) = decompose(graph, ranges, effect, slot, DEPTH);
                moves[slot].push((
                    index,
                    Move { from: intervals[slot].meet(limits.within), by, to },
                    limits.not,
                ));
            }
        }
        moves.into_iter().zip(slots).map(|(moves, slot)| halt_counter(moves, slot.target)).collect()
    }

    /// The bits that an arc is sure to clear in a set's word, unless it may also set some. With
    /// `grows`, the other way round.
    pub fn flipped_bits(&self, arc: &Arc, slot: usize, effect: Id, grows: bool) -> Option<u64> {
        let graph = &self.graph;
        let known =
            graph.conjuncts(arc.precondition).into_iter().filter_map(|id| match graph[id].op {
                Op::Test { mask, value } if graph.slot(graph[id].args[0]) == Some(slot) => {
                    Some(if grows { mask & !value } else { value })
                }
                _ => None,
            });
        let known = known.fold(0, |all, bits| all | bits);
        Some(forced_bits(graph, effect, slot, grows, DEPTH)? & known)
    }
}

/// The interval that holds a slot in every state that an arc leads to, if no path has more than
/// `depth` arcs.
pub(super) fn reach(slot: Slot, moves: &[(usize, Move)], depth: Option<usize>) -> Interval {
    let moves = || moves.iter().map(|own| own.1).filter(|own| !own.from.is_empty());
    let starts = moves().fold(Interval::of([slot.target]), |all, own| all.hull(own.to));
    let (mut reach, mut steps) = (starts, Interval::of([0]));
    for own in moves().filter(|own| !own.by.is_empty()) {
        let end = own.from.integer(Arithmetic::Add, own.by).0;
        reach.low = if own.by.low < 0 { reach.low.min(end.low) } else { reach.low };
        reach.high = if own.by.high > 0 { reach.high.max(end.high) } else { reach.high };
        steps = steps.hull(own.by);
    }
    let drift =
        depth.map(|depth| steps.integer(Arithmetic::Multiply, Interval::of([depth as i64])).0);
    let within_depth =
        drift.map_or(Interval::ANY, |drift| starts.integer(Arithmetic::Add, drift).0);
    reach.meet(within_depth).meet(widest(slot.ty))
}

/// What conditions say of one slot.
#[derive(Clone, Copy)]
struct Limits {
    within: Interval,
    not: Option<i64>,
}

impl Limits {
    const NONE: Self = Self { within: Interval::ANY, not: None };

    fn meet(self, other: Self) -> Self {
        Self { within: self.within.meet(other.within), not: other.not.or(self.not) }
    }

    fn of(graph: &Graph, condition: Id, holds: bool) -> Option<(usize, Self)> {
        let (op, args) = (graph[condition].op, &graph[condition].args);
        if op == Op::Not {
            return Self::of(graph, args[0], !holds);
        }
        let (slot, value) = (graph.slot(*args.first()?)?, graph.value(*args.get(1)?)?);
        let within = match (op, holds) {
            (Op::AtMost, true) => Interval::new(i64::MIN, value),
            (Op::AtMost, false) => Interval::new(value.checked_add(1)?, i64::MAX),
            (Op::Equal, true) => Interval::of([value]),
            (Op::Equal, false) => return Some((slot, Self { not: Some(value), ..Self::NONE })),
            _ => return None,
        };
        Some((slot, Self { within, not: None }))
    }
}

/// A counter that moves by at most 1, and never from some value, does not pass that value.
fn halt_counter(moves: Vec<(usize, Move, Option<i64>)>, target: i64) -> Vec<(usize, Move)> {
    let mut from = Interval::ANY;
    if let Some(stop) = moves.first().and_then(|first| first.2)
        && moves.iter().all(|(_, own, not)| {
            *not == Some(stop) && own.to.is_empty() && own.by.low >= -1 && own.by.high <= 1
        })
    {
        from.high = if target <= stop { stop.saturating_sub(1) } else { from.high };
        from.low = if target >= stop { stop.saturating_add(1) } else { from.low };
    }
    moves
        .into_iter()
        .map(|(arc, own, _)| (arc, Move { from: own.from.meet(from), ..own }))
        .collect()
}

/// A number as the slot plus something in the first interval, or something in the second.
fn decompose(
    graph: &Graph,
    ranges: &Ranges,
    id: Id,
    slot: usize,
    depth: u32,
) -> (Interval, Interval) {
    let inner = |id| decompose(graph, ranges, id, slot, depth - 1);
    let shifted = |(by, to): (Interval, Interval), op, shift| {
        (by.integer(op, shift).0, to.integer(op, shift).0)
    };
    match (graph[id].op, &graph[id].args[..]) {
        (Op::Slot(own), _) if own == slot => (Interval::of([0]), Interval::EMPTY),
        _ if depth == 0 => (Interval::EMPTY, ranges[id]),
        (Op::Offset(offset), &[rest]) => {
            shifted(inner(rest), Arithmetic::Add, Interval::of([offset]))
        }
        (Op::Integer(op @ (Arithmetic::Add | Arithmetic::Subtract)), &[a, b]) => match inner(a) {
            (by, _) if by.is_empty() && op == Arithmetic::Add => shifted(inner(b), op, ranges[a]),
            first => shifted(first, op, ranges[b]),
        },
        (Op::Integer(Arithmetic::Max | Arithmetic::Min), &[a, b]) | (Op::If, &[_, a, b]) => {
            let (one, other) = (inner(a), inner(b));
            (one.0.hull(other.0), one.1.hull(other.1))
        }
        _ => (Interval::EMPTY, ranges[id]),
    }
}

/// If a word lies within the slot, the bits that it is sure to lack. With `grows`: if it holds the
/// slot, the bits that it is sure to have.
fn forced_bits(graph: &Graph, id: Id, slot: usize, grows: bool, depth: u32) -> Option<u64> {
    let inner = |id| forced_bits(graph, id, slot, grows, depth.checked_sub(1)?);
    let all = graph.slot_bits[slot];
    match (graph[id].op, &graph[id].args[..]) {
        (Op::Slot(own), _) => (own == slot).then_some(0),
        (Op::Constant(bits), _) => (bits as u64 == if grows { all } else { 0 }).then_some(all),
        (Op::Mask { and, xor }, &[core]) if xor & all == if grows { all & !and } else { 0 } => {
            Some(inner(core)? | all & !and)
        }
        (Op::Bits(op), &[a, b])
            if op == if grows { Combination::Union } else { Combination::Intersection } =>
        {
            inner(a).into_iter().chain(inner(b)).reduce(|one, other| one | other)
        }
        (Op::If, &[_, a, b]) => Some(inner(a)? & inner(b)?),
        _ => None,
    }
}
