//! What is true of each transition in any state, and what follows for all states: tighter intervals, the
//! variables that are sums over the elements, and the order in which elements can go.

use smallvec::SmallVec;

use super::change::{Gauge, Removal, effect_on};
use super::elements::Words;
use super::grounding::Grounding;
use super::region::Region;
use super::sums::{LARGEST, Sum};
use crate::model::bits_of;
use crate::problems::dypdl::compile::network::Arc;
use crate::problems::dypdl::compile::ranges::{Interval, Ranges};

/// The order among more elements is not worked out, since that takes cubic time.
const MOST_ORDERED_ELEMENTS: usize = 1 << 10;

/// A transition that may apply somewhere.
pub(super) struct Move {
    /// Its place among the network's arcs.
    pub arc: usize,
    /// What holds of every state that it leaves.
    pub limits: Vec<(usize, Interval)>,
    pub present: Words,
    pub absent: Words,
    pub removals: SmallVec<[Removal; 4]>,
}

impl Move {
    /// Narrows a region, which has just started an arc, to the states that the move leaves.
    #[inline]
    pub fn enter(&self, region: &mut Region<'_>) -> bool {
        let precondition = region.model.network.arcs[self.arc].precondition;
        self.limits.iter().all(|&(quantity, within)| region.limit(quantity, within))
            && region.fix_elements(&self.present, &self.absent)
            && region.assume(precondition, true)
    }

    /// The elements that it is sure to use.
    pub fn uses(&self) -> impl Iterator<Item = usize> {
        members(
            self.removals
                .iter()
                .zip(&self.present)
                .map(|(removal, present)| removal.surely & present),
        )
    }

    /// Those that it may or may not remove.
    pub fn may_remove(&self) -> impl Iterator<Item = usize> {
        let words = self.removals.iter().zip(self.present.iter().zip(&self.absent));
        members(words.map(|(removal, (present, absent))| {
            removal.maybe & !absent & !(removal.surely & present)
        }))
    }
}

pub(super) fn members(words: impl IntoIterator<Item = u64>) -> impl Iterator<Item = usize> {
    (0..).zip(words).flat_map(|(word, bits)| bits_of(bits).map(move |bit| 64 * word + bit))
}

/// Finds the moves, and adds to what the grounding knows.
pub(super) fn analyse(model: &mut Grounding<'_>) -> Vec<Move> {
    let no_elements = Words::from_elem(0, model.words.len());
    let unknown = |arc| Move {
        arc,
        limits: Vec::new(),
        present: no_elements.clone(),
        absent: no_elements.clone(),
        removals: SmallVec::new(),
    };
    let mut moves: Vec<_> = (0..model.network.arcs.len()).map(unknown).collect();
    examine(model, &mut moves);
    let variables: Vec<_> =
        model.numbers().filter_map(|slot| Some((slot, as_sum(model, &moves, slot)?))).collect();
    for (slot, sum) in variables {
        let all = model.words.iter().map(|word| word.elements(model.bits[word.slot]));
        model.intervals[slot] = model.intervals[slot].meet(sum.interval(all));
        model.sums.push((slot, sum));
    }
    model.intervals = tighter_intervals(model, &moves);
    halt_at_base_cases(model, &moves);
    model.ranges = Ranges::new(&model.network.graph, model.definition, &model.intervals);
    close_order(model, &mut moves);
    examine(model, &mut moves);
    moves
}

/// Calls `visit` with each move that can apply, in the region of the states that it leaves.
pub(super) fn for_each_move<'g>(
    model: &'g Grounding<'g>,
    moves: &[Move],
    mut visit: impl FnMut(usize, &'g Arc, &mut Region<'g>),
) {
    let mut region = Region::new(model);
    region.start_cell(true);
    // A state that is expanded is feasible, and no base state.
    let cases = &model.network.base_cases;
    if region.assume(model.network.assessment.is_feasible, true)
        && cases.iter().all(|&case| region.assume(case, false))
    {
        for (index, own) in moves.iter().enumerate() {
            region.start_arc();
            if own.enter(&mut region) {
                visit(index, &model.network.arcs[own.arc], &mut region);
            }
        }
    }
}

/// Narrows each move by its precondition, and drops those that never apply.
fn examine(model: &Grounding<'_>, moves: &mut Vec<Move>) {
    let mut narrowed = Vec::new();
    for_each_move(model, moves, |index, arc, region| {
        if !region.reconcile_sums() {
            return;
        }
        let limits = model.numbers().map(|quantity| (quantity, region.interval(quantity)));
        let elements = region.all_elements();
        narrowed.push(Move {
            arc: moves[index].arc,
            limits: limits.filter(|&(quantity, own)| own != model.intervals[quantity]).collect(),
            present: elements.iter().map(|bits| bits.sure).collect(),
            absent: elements
                .iter()
                .zip(&model.words)
                .map(|(bits, word)| word.root & !bits.possible)
                .collect(),
            removals: (0..elements.len()).map(|word| region.removal(arc, word)).collect(),
        });
    });
    *moves = narrowed;
}

/// A variable as a sum over the elements, if each move changes it by just the weights of those that it uses.
fn as_sum(model: &Grounding<'_>, moves: &[Move], slot: usize) -> Option<Sum> {
    if !model.slots.get(slot)?.ty.is_whole() || model.words.is_empty() {
        return None;
    }
    let (up, mut changes) = (Gauge { sign: 1, unit: None }, vec![Some(0); moves.len()]);
    if moves.iter().any(|own| {
        own.uses().next().is_none() && effect_on(&model.network.arcs[own.arc], slot).is_some()
    }) {
        return None;
    }
    for_each_move(model, moves, |index, arc, region| {
        let [rise, fall] =
            [up, up.reversed()].map(|gauge| region.least_change_by(arc, slot, &[], gauge));
        changes[index] = (rise.checked_neg() == Some(fall) && rise.abs() < LARGEST).then_some(rise);
    });
    let mut weights = vec![0; 64 * model.words.len()];
    for (own, change) in moves.iter().zip(&changes) {
        if let Some(element) = own.uses().next() {
            weights[element] = -(*change)?;
        }
    }
    let agrees = |(own, change): (&Move, &Option<i64>)| {
        *change == Some(-own.uses().map(|element| weights[element]).sum::<i64>())
            && own.may_remove().all(|element| weights[element] == 0)
    };
    let is_sum = moves.iter().zip(&changes).all(agrees);
    is_sum.then(|| Sum { constant: model.target(slot) - weights.iter().sum::<i64>(), weights })
}

/// By induction, a variable falls below its target only where a move that can lower it leads. Likewise above.
fn tighter_intervals(model: &Grounding<'_>, moves: &[Move]) -> Vec<Interval> {
    let variables = || model.numbers().filter(|&quantity| quantity < model.slots.len());
    let mut intervals = model.intervals.clone();
    variables().for_each(|slot| intervals[slot] = Interval::of([model.target(slot)]));
    for_each_move(model, moves, |_, arc, region| {
        for &(slot, effect) in
            arc.effects.iter().filter(|effect| model.slots[effect.0].ty.capacity() == 0)
        {
            let up = Gauge { sign: 1, unit: model.is_real(slot).then_some(1.0) };
            let after = region.interval_after(arc, slot, &[]);
            let may_move =
                [up, up.reversed()].map(|gauge| region.least_change(effect, slot, gauge) < 0);
            let own = &mut intervals[slot];
            own.low = if may_move[0] { own.low.min(after.low) } else { own.low };
            own.high = if may_move[1] { own.high.max(after.high) } else { own.high };
        }
    });
    intervals
}

/// The values that each number can have in a base state.
pub(super) fn intervals_at_the_end(model: &Grounding<'_>) -> Vec<Interval> {
    let (mut region, mut intervals) =
        (Region::new(model), vec![Interval::EMPTY; model.intervals.len()]);
    for &case in &model.network.base_cases {
        region.start_cell(true);
        if region.assume(case, true) && region.reconcile_sums() {
            model
                .numbers()
                .for_each(|own| intervals[own] = intervals[own].hull(region.interval(own)));
        }
    }
    intervals
}

/// Guesses that a variable stays between its target and its values in the base states, and keeps each guess that
/// no move can break. That limits a stage which some moves set and others add to.
fn halt_at_base_cases(model: &mut Grounding<'_>, moves: &[Move]) {
    let at_the_end = intervals_at_the_end(model);
    let is_whole = |slot: &usize| model.slots.get(*slot).is_some_and(|own| own.ty.is_whole());
    for slot in Vec::from_iter(model.numbers().filter(is_whole)) {
        let known = model.intervals[slot];
        let guess = at_the_end[slot].hull(Interval::of([model.target(slot)])).meet(known);
        if guess == known {
            continue;
        }
        model.intervals[slot] = guess;
        let mut holds = true;
        for_each_move(model, moves, |_, arc, region| {
            let after = effect_on(arc, slot).map_or(guess, |effect| region.number(effect));
            holds &= after.is_empty() || after.hull(guess) == guess;
        });
        model.intervals[slot] = if holds { guess } else { known };
    }
}

/// If every move that may remove an element needs another to be gone, then that other is gone whenever the
/// element is. Adds what follows from this to each move.
fn close_order(model: &Grounding<'_>, moves: &mut [Move]) {
    let roots: Words = model.words.iter().map(|word| word.root).collect();
    if 64 * roots.len() > MOST_ORDERED_ELEMENTS
        || moves.iter().all(|own| own.absent.iter().all(|&it| it == 0))
    {
        return;
    }
    let mut before = vec![roots.clone(); 64 * roots.len()];
    for own in moves.iter() {
        for element in own.uses().chain(own.may_remove()) {
            before[element].iter_mut().zip(&own.absent).for_each(|(all, absent)| *all &= absent);
        }
    }
    let unite = |set: &mut Words, more: &Words| {
        set.iter_mut().zip(more).for_each(|(own, more)| *own |= more)
    };
    for middle in members(roots.clone()) {
        let earlier = before[middle].clone();
        let followers = before.iter_mut().filter(|set| set[middle / 64] >> (middle % 64) & 1 == 1);
        followers.for_each(|set| unite(set, &earlier));
    }
    for own in moves {
        members(own.absent.clone()).for_each(|element| unite(&mut own.absent, &before[element]));
        let present = own.present.clone();
        for element in members(roots.clone()) {
            let waits =
                before[element].iter().zip(&present).any(|(before, present)| before & present != 0);
            own.present[element / 64] |= u64::from(waits) << (element % 64);
        }
    }
}
