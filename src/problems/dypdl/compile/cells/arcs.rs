//! The arcs between the cells of one layout: each transition, evaluated on all the states of a cell at once.
//!
//! An arc is left out only if no state of the cell can take it. So a forced transition excludes the others
//! only where it surely applies, and an arc goes to every bucket that its interval meets.

use std::sync::Mutex;

use smallvec::SmallVec;

use super::analysis::Analysis;
use super::change::{Gauge, NEVER, Removal, UNLIMITED, effect_on};
use super::choices::{Amount, Coordinate, Layout};
use super::elements::{Bits, Words};
use super::grounding::Grounding;
use super::moves::{Move, for_each_move};
use super::region::{FALSE, Region, TRUE};
use crate::model::Cost;
use crate::problems::dypdl::compile::ranges::Interval;
use crate::relaxation::{CellArcs, Cells, Shape, Stocks};
use crate::store::lock;

/// A transition that may lead to more cells than this makes its layout useless.
const MOST_HEADS: u64 = 256;
/// What trying a transition takes beyond its nodes, and what an arc then takes, in nanoseconds. Timed.
const MOVE_WORK: u64 = 15;
const ARC_WORK: u64 = 60;
/// The fall of an amount that may rise without limit.
const BOUNDLESS: i64 = i64::MIN / 4;

pub(super) struct Arcs<'a> {
    analysis: &'a Analysis<'a>,
    layout: &'a Layout,
    marks_certain: bool,
    /// The moves that may apply in any cell.
    free: Vec<usize>,
    /// The others each need one bucket of this coordinate. They are sorted by that.
    pinned: Option<(Coordinate, Vec<(u64, usize)>)>,
    /// For each move, whether it overwrites a number that others add to.
    is_fresh_start: Vec<bool>,
    /// The moves that only drop one element, with that and their least cost. They get no arcs.
    pub discards: Vec<(usize, usize, Cost)>,
    /// The grounding's `leftover`, unless the cell or an amount has that sum.
    leftover: Option<(usize, i64)>,
    regions: Mutex<Vec<Region<'a>>>,
}

impl<'a> Analysis<'a> {
    pub fn cells(&'a self, choice: usize, marks_certain: bool) -> Box<dyn Cells + 'a> {
        Box::new(Arcs::new(self, choice, marks_certain))
    }
}

impl<'a> Arcs<'a> {
    pub fn new(analysis: &'a Analysis<'a>, choice: usize, marks_certain: bool) -> Self {
        let (Analysis { model, moves, .. }, layout) = (analysis, &analysis.layouts[choice]);
        let discards = discards(analysis, layout);
        let has_arcs = |index: &usize| discards.binary_search_by_key(index, |own| own.0).is_err();
        let pins = |coordinate: &Coordinate| {
            let pin = |index: usize| {
                let limit =
                    moves[index].limits.iter().find(|limit| limit.0 == coordinate.quantity)?.1;
                (limit.low == limit.high).then(|| (coordinate.bucket(limit.low), index))
            };
            (*coordinate, Vec::from_iter((0..moves.len()).filter(has_arcs).filter_map(pin)))
        };
        let mut pinned = layout.coordinates.iter().map(pins).max_by_key(|own| own.1.len());
        let is_free = |index: &usize| {
            pinned.iter().all(|own| own.1.binary_search_by_key(index, |it| it.1).is_err())
        };
        let free = (0..moves.len()).filter(has_arcs).filter(is_free).collect();
        pinned.iter_mut().for_each(|own| own.1.sort_unstable());
        let starts_afresh = |own: &Move| {
            layout.coordinates.iter().any(|coordinate| overwrites(model, own, coordinate))
        };
        let mut is_fresh_start: Vec<_> = moves.iter().map(starts_afresh).collect();
        if is_fresh_start.iter().all(|&own| own) {
            is_fresh_start.fill(false);
        }
        Self {
            analysis,
            layout,
            marks_certain: marks_certain && analysis.knows_states(layout),
            free,
            pinned,
            is_fresh_start,
            discards,
            leftover: model
                .leftover
                .filter(|own| layout.quantities().all(|quantity| quantity != own.0)),
            regions: Mutex::default(),
        }
    }

    /// Sets each element's load to what its moves add to a number that fresh starts overwrite, or take from it.
    fn find_loads(&self, loads: &mut [i64]) {
        let Analysis { model, moves, .. } = self.analysis;
        let fresh_starts =
            || moves.iter().zip(&self.is_fresh_start).filter(|own| *own.1).map(|own| own.0);
        let is_overwritten =
            |own: &&Coordinate| fresh_starts().any(|start| overwrites(model, start, own));
        let Some(coordinate) = self.layout.coordinates.iter().find(is_overwritten) else { return };
        let up = Gauge { sign: 1, unit: coordinate.is_real.then(|| coordinate.width() / 1024.0) };
        for_each_move(model, moves, |index, arc, region| {
            let changes = [up, up.reversed()]
                .map(|gauge| region.least_change_by(arc, coordinate.quantity, &[], gauge));
            for element in moves[index].uses().filter(|_| !self.is_fresh_start[index]) {
                loads[element] = changes[0].max(changes[1]).clamp(1, u32::MAX.into());
            }
        });
    }

    /// The moves that may apply in a cell, the forced ones first.
    fn moves_in(&self, cell: u64, moves: &mut Vec<usize>) {
        moves.clone_from(&self.free);
        if let Some((coordinate, pins)) = &self.pinned {
            let bucket = coordinate.bucket_in(cell);
            let own = pins[pins.partition_point(|pin| pin.0 < bucket)..]
                .iter()
                .take_while(|pin| pin.0 == bucket);
            moves.extend(own.map(|pin| pin.1));
            moves.sort_unstable();
        }
    }
}

/// Whether a move sets a number that is no index, whatever that was before.
fn overwrites(model: &Grounding<'_>, own: &Move, coordinate: &Coordinate) -> bool {
    let effect = effect_on(&model.network.arcs[own.arc], coordinate.quantity);
    !coordinate.is_index
        && effect.is_some_and(|effect| !model.is_relative(effect, coordinate.quantity))
}

/// See [`Arcs::discards`]. The element must have some other move, and count in no sum of the layout.
fn discards(analysis: &Analysis<'_>, layout: &Layout) -> Vec<(usize, usize, Cost)> {
    let Analysis { model, moves, gauge, .. } = analysis;
    let changes_numbers = |own: &Move| {
        model.network.arcs[own.arc]
            .effects
            .iter()
            .any(|effect| model.slots[effect.0].ty.capacity() == 0)
    };
    let mut has_other_move = vec![false; 64 * model.words.len()];
    moves
        .iter()
        .filter(|own| changes_numbers(own))
        .flat_map(Move::uses)
        .for_each(|it| has_other_move[it] = true);
    let sums: Vec<_> = layout.quantities().filter_map(|quantity| model.sum(quantity)).collect();
    let mut discards = Vec::new();
    if !has_other_move.contains(&true) || moves.iter().all(changes_numbers) {
        return discards;
    }
    for_each_move(model, moves, |index, arc, region| {
        let own = &moves[index];
        let [element] = Vec::from_iter(own.uses().chain(own.may_remove()).take(2))[..] else {
            return;
        };
        let cost = region.least_change(arc.label, model.label(), *gauge);
        let is_plain = own.uses().next().is_some()
            && !changes_numbers(own)
            && cost != UNLIMITED
            && cost != NEVER;
        if is_plain && has_other_move[element] && sums.iter().all(|sum| sum.weights[element] == 0) {
            discards.push((index, element, cost));
        }
    });
    discards
}

impl Cells for Arcs<'_> {
    fn shape(&self) -> Shape {
        Shape { words: self.analysis.model.words.len(), amounts: self.layout.amounts.len() }
    }

    fn root(&self) -> u64 {
        let target =
            |own: &Coordinate| own.bucket(self.analysis.model.target(own.quantity)) * own.stride;
        self.layout.coordinates.iter().map(target).sum()
    }

    fn expand(&self, cells: &[u64], out: &mut CellArcs) {
        let region = lock(&self.regions).pop().unwrap_or_else(|| Region::new(&self.analysis.model));
        let mut expander = Expander { arcs: self, region, out, heads: Vec::new() };
        // Which piece gets a new region depends on the threads, so that must not count.
        expander.region.work = 0;
        let mut moves = Vec::new();
        for &cell in cells {
            self.moves_in(cell, &mut moves);
            expander.expand(cell, &moves);
            expander.out.end_cell();
        }
        expander.out.work += expander.region.work;
        lock(&self.regions).push(expander.region);
    }

    fn degree(&self) -> usize {
        let pins = self.pinned.iter().flat_map(|own| own.1.chunk_by(|one, other| one.0 == other.0));
        let heads = 1 << self.layout.coordinates.iter().filter(|own| !own.is_exact()).count();
        1 + heads * (self.free.len() + pins.map(<[_]>::len).max().unwrap_or(0))
    }

    fn expander_bytes(&self) -> usize {
        Region::bytes(&self.analysis.model)
    }

    fn site(&self, cell: u64) -> u64 {
        let indices = self.layout.coordinates.iter().filter(|own| own.is_index);
        indices.map(|own| own.bucket_in(cell) * own.stride).sum()
    }

    fn most_steps(&self) -> Option<usize> {
        self.analysis.depth
    }

    fn stocks(&self) -> Stocks {
        let model = &self.analysis.model;
        let mut stocks = Stocks::of_elements(model.words.iter().map(|word| word.root).collect());
        let Stocks { caps, leftover_costs, loads, levels, floors, .. } = &mut stocks;
        self.find_loads(loads);
        if let Some((sum, factor)) =
            self.leftover.and_then(|(sum, factor)| Some((model.sum(sum)?, factor)))
        {
            *leftover_costs = sum.weights.iter().map(|weight| factor * weight).collect();
        }
        for &(_, element, cost) in &self.discards {
            caps[element] = Some(cost.min(caps[element].unwrap_or(cost)));
        }
        for &Amount { quantity, gauge } in &self.layout.amounts {
            let target = Interval::of([model.target(quantity)]);
            let is_in_range =
                [gauge, gauge.reversed()].iter().all(|own| own.least(target) != UNLIMITED);
            levels.push(gauge.level(target.low));
            floors.push(is_in_range.then(|| gauge.least(target)));
        }
        stocks
    }
}

/// One piece's work on some cells.
struct Expander<'a, 'b> {
    arcs: &'b Arcs<'a>,
    region: Region<'a>,
    out: &'b mut CellArcs,
    heads: Vec<u64>,
}

impl Expander<'_, '_> {
    fn expand(&mut self, cell: u64, moves: &[usize]) {
        let (Arcs { analysis, layout, marks_certain, .. }, region) = (self.arcs, &mut self.region);
        let network = &analysis.model.network;
        region.start_cell(false);
        if !layout.coordinates.iter().all(|own| region.limit(own.quantity, own.values_in(cell))) {
            return;
        }
        let is_feasible = network.assessment.is_feasible;
        let is_plain = *marks_certain
            && region.number(is_feasible) == TRUE
            && analysis.model.ranges.is_total(is_feasible);
        if !region.assume(is_feasible, true) {
            return;
        }
        let in_cell = region.all_elements();
        // A base state is not expanded.
        let is_base = network.base_cases.iter().any(|&case| region.number(case) == TRUE);
        self.end();
        for &index in moves.iter().filter(|_| !is_base) {
            let (own, arc) = (&analysis.moves[index], &network.arcs[analysis.moves[index].arc]);
            self.region.start_arc();
            let is_surely_forced = arc.is_forced && self.region.number(arc.precondition) == TRUE;
            self.out.work += MOVE_WORK;
            if own.enter(&mut self.region) {
                self.add_arcs(index, &in_cell, is_plain);
            }
            if is_surely_forced {
                break;
            }
        }
    }

    /// Adds the arc to the sink, if some state of the cell is a base state.
    fn end(&mut self) {
        let Analysis { model, gauge, .. } = self.arcs.analysis;
        let (region, findings, mut least) = (&mut self.region, &mut self.out.findings, NEVER);
        for &case in &model.network.base_cases {
            region.start_arc();
            if !region.assume(case, true) || !region.reconcile_sums() {
                continue;
            }
            let mut cost = region.least_change(model.network.objective, model.label(), *gauge);
            if let Some((sum, factor)) =
                self.arcs.leftover.filter(|_| ![NEVER, UNLIMITED].contains(&cost))
            {
                // The caps charge for the elements that are left, so the arc must not do so too.
                let Interval { low, high } = region.interval(sum);
                cost -= (factor * low).min(factor * high);
            }
            least = least.min(cost);
            findings
                .left_over
                .iter_mut()
                .zip(region.all_elements())
                .for_each(|(all, own)| *all |= own.possible);
            for (floor, amount) in findings.at_the_end.iter_mut().zip(&self.arcs.layout.amounts) {
                *floor = amount.gauge.least(region.interval(amount.quantity)).min(*floor);
            }
        }
        match least {
            NEVER => {}
            UNLIMITED => self.out.has_failed = true,
            cost => self.out.push_end(cost),
        }
    }

    /// The region must be that of the states which the move leaves. `is_plain` if all states of the cell are
    /// feasible, and arcs are to say whether they are certain.
    fn add_arcs(&mut self, index: usize, in_cell: &[Bits], is_plain: bool) {
        let Analysis { model, moves, gauge, .. } = self.arcs.analysis;
        let (own, arc) = (&moves[index], &model.network.arcs[moves[index].arc]);
        let removal = |(word, known): (usize, &Removal)| match known.surely == known.maybe {
            true => *known,
            false => self.region.removal(arc, word),
        };
        let removals: SmallVec<[_; 4]> = own.removals.iter().enumerate().map(removal).collect();
        let cost = self.region.least_change(arc.label, model.label(), *gauge);
        if cost == NEVER || !self.find_heads(own, &removals) {
            return;
        } else if cost == UNLIMITED {
            self.out.has_failed = true;
            return;
        }
        let (region, (mut usage, findings)) = (&mut self.region, self.out.new_usage());
        let (mut present, mut absent, mut is_sure) = (Words::new(), Words::new(), true);
        for (word, removal) in removals.iter().enumerate() {
            // What the cell alone says is left out, so that the arcs of a move share their usage.
            let bits = region.elements(word);
            present.push(own.present[word] | bits.sure & (!in_cell[word].sure | removal.surely));
            absent.push(own.absent[word] | in_cell[word].possible & !bits.possible);
            usage.uses[word] = removal.surely & bits.sure;
            usage.excludes[word] = removal.surely | absent[word];
            usage.keeps[word] = present[word] & !removal.maybe;
            findings.vanishing[word] |= removal.maybe & bits.possible & !usage.uses[word];
            is_sure &= removal.maybe == usage.uses[word];
        }
        for (index, &Amount { quantity, gauge }) in self.arcs.layout.amounts.iter().enumerate() {
            let fall = region.least_change_by(arc, quantity, &removals, gauge.reversed());
            findings.is_boundless[index] |= fall == UNLIMITED;
            usage.amounts[index] = if fall == NEVER { 0 } else { fall.max(BOUNDLESS) };
            if region.least_change_by(arc, quantity, &removals, gauge) < 0 {
                let level = gauge.least(region.interval_after(arc, quantity, &removals));
                findings.after_a_fall[index] = findings.after_a_fall[index].min(level);
            }
        }
        if self.arcs.is_fresh_start[index] {
            usage.mark_fresh_start();
        }
        if is_plain && is_sure && self.heads.len() == 1 {
            let most =
                region.least_change(arc.label, model.label(), gauge.reversed()).saturating_neg();
            if let Ok(excess) = u16::try_from(most.saturating_sub(cost))
                && self.surely_applies(own, &present, &absent)
            {
                self.out.usage().mark_certain(excess);
            }
        }
        self.out.work += ARC_WORK;
        self.out.push(arc.step as u32, cost, &self.heads);
    }

    /// Lists the cells that the move may lead to. Tells whether there are any.
    fn find_heads(&mut self, own: &Move, removals: &[Removal]) -> bool {
        let arc = &self.arcs.analysis.model.network.arcs[own.arc];
        self.heads.clear();
        self.heads.push(0);
        for coordinate in &self.arcs.layout.coordinates {
            let values = self.region.interval_after(arc, coordinate.quantity, removals);
            if values.is_empty() {
                return false;
            }
            let (first, last, known) =
                (coordinate.bucket(values.low), coordinate.bucket(values.high), self.heads.len());
            if (last - first + 1).saturating_mul(known as u64) > MOST_HEADS {
                self.out.has_failed = true;
                return false;
            }
            self.heads.iter_mut().for_each(|head| *head += first * coordinate.stride);
            for index in 0..known * (last - first) as usize {
                self.heads.push(self.heads[index] + coordinate.stride);
            }
        }
        true
    }

    /// Whether every state of the cell that has these elements, and lacks those, is expanded and takes the move
    /// without a fault.
    fn surely_applies(&mut self, own: &Move, present: &Words, absent: &Words) -> bool {
        let (model, region) = (&self.arcs.analysis.model, &mut self.region);
        let (network, arc) = (&model.network, &model.network.arcs[own.arc]);
        let forced =
            network.arcs.iter().take_while(|other| other.is_forced).map(|other| other.precondition);
        let mut results =
            arc.effects.iter().map(|effect| effect.1).chain([arc.precondition, arc.label]);
        region.start_arc();
        region.fix_elements(present, absent)
            && results.all(|id| model.ranges.is_total(id))
            && region.number(arc.precondition) == TRUE
            && forced.chain(network.base_cases.iter().copied()).all(|condition| {
                region.number(condition) == FALSE && model.ranges.is_total(condition)
            })
    }
}
