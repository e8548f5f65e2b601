//! A compiled model: what is proven about it, and its programs.

use super::assembler::{Assembler, Label};
use super::depth::Prover;
use super::graph::{Id, Op};
use super::ground::TooLarge;
use super::movement::{self, Slot};
use super::network::{Arc, Assessment, Network};
use super::operand::{Operand, Register};
use super::packing::{Packing, Place};
use super::program::{Address, Instruction, Program};
use super::ranges::{Interval, Ranges};
use super::selector::Selector;
use crate::model::{COST_LIMIT, double};
use crate::problems::dypdl::definition::{Definition, Objective};
use crate::problems::dypdl::expression::Arithmetic;
use crate::store::show_bytes;

/// Larger tables of folds and of arcs would miss the cache more often than they save work.
const MOST_TABLE_BYTES: usize = 24 << 20;
/// Each round of the analysis narrows the intervals that the next one starts from.
const ROUNDS: usize = 4;

pub(in crate::problems::dypdl) struct Compiled {
    pub(super) packing: Packing,
    /// The slots of the target state.
    pub(super) target: Vec<i64>,
    pub(super) depth: Option<usize>,
    pub(super) costs_rise: bool,
    pub(super) one_way_bits: Vec<[u64; 2]>,
    pub(super) selector: Selector,
    /// Starts with what all arcs share, and says no in a base state.
    pub(super) expansion: Program,
    pub(super) arcs: Vec<ArcCode>,
    pub(super) forced_arcs: usize,
    /// Takes the dominated arcs out of the set of those that apply, whose words follow the slots.
    pub(super) dominance: Option<Address>,
    /// Says yes in a base state.
    pub(super) goal: (Program, Operand),
    /// Says no in a state that breaks a constraint.
    pub(super) assessment: (Program, Estimate),
}

pub(super) struct ArcCode {
    pub step: usize,
    /// Says whether it applies, where the selector does not decide that alone.
    pub check: Option<Address>,
    /// Says no where its successor is known to break a constraint.
    pub body: Address,
    pub label: Operand,
    /// Where the body does not assess the successor, the model's own program must.
    pub estimate: Option<Estimate>,
    pub weight: Option<Operand>,
    /// `key[word] = key[word] & and ^ xor`
    pub patches: Box<[(usize, u64, u64)]>,
    pub writes: Box<[Write]>,
    /// Whether it may leave a state as it is.
    pub may_idle: bool,
}

/// An effect that is no constant change of the key.
pub(super) struct Write {
    pub slot: usize,
    pub value: Operand,
    pub within: Interval,
    pub place: Place,
}

#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub bound: Option<Operand>,
    pub unrounded: Option<Operand>,
}

impl Assessment {
    fn roots(self) -> impl Iterator<Item = Id> {
        [Some(self.is_feasible), self.bound, self.unrounded].into_iter().flatten()
    }

    /// The constraints have been required.
    fn assemble(self, assembler: &mut Assembler<'_>) -> Estimate {
        let [bound, unrounded] =
            [self.bound, self.unrounded].map(|id| id.map(|id| assembler.operand(id)));
        Estimate { bound, unrounded }
    }
}

/// The values that the label may take.
fn label_interval(objective: Objective) -> Interval {
    let most = if objective.is_continuous() {
        double::ordinal_of_cost(COST_LIMIT - 1)
    } else {
        COST_LIMIT - 1
    };
    Interval::new(-most, most)
}

/// The interval of each slot and of each node, and the depth if one is proven. Work directories hold
/// keys that are packed by these, so they must not depend on the memory.
fn analyse(
    definition: &Definition,
    network: &Network,
    slots: &[Slot],
) -> (Vec<Interval>, Ranges, Option<usize>) {
    let widest = slots.iter().map(|slot| movement::widest(slot.ty));
    let mut intervals: Vec<_> = widest.chain([label_interval(definition.objective); 2]).collect();
    let (mut ranges, mut depth) = (Ranges::new(&network.graph, definition, &intervals), None);
    for _ in 0..ROUNDS {
        let (moves, before) = (network.moves(slots, &intervals, &ranges), intervals.clone());
        for (index, &slot) in slots.iter().enumerate().filter(|(_, slot)| slot.ty.is_whole()) {
            intervals[index] = intervals[index].meet(movement::reach(slot, &moves[index], depth));
        }
        let prover = Prover { network, definition, slots, intervals: &intervals, moves: &moves };
        let proven = prover.depth().into_iter().chain(depth).min();
        if (&intervals, proven) == (&before, depth) {
            break;
        }
        (ranges, depth) = (Ranges::new(&network.graph, definition, &intervals), proven);
    }
    (intervals, ranges, depth)
}

impl Compiled {
    /// Holds at most about `memory` bytes meanwhile.
    pub fn new(definition: &Definition, memory: usize) -> Result<Self, String> {
        let table_memory = (memory / 16).min(MOST_TABLE_BYTES);
        let network = Network::new(definition, memory - 4 * table_memory).map_err(|TooLarge| {
            format!(
                "the model is too large to ground in the {} available: every choice of parameters, \
                 and every member of a `forall` or a reduction, is written out. Raise --mem-limit, \
                 or state it with fewer",
                show_bytes(memory as u64)
            )
        })?;
        let (objective, slots) = (definition.objective, movement::slots(definition));
        if let Some(own) = definition
            .variables
            .iter()
            .find(|own| own.target.iter().any(|&cell| !movement::widest(own.ty).contains(cell)))
        {
            return Err(format!(
                "overflow: `{}` reaches 2^60 in magnitude in the target",
                own.name
            ));
        }
        let (intervals, ranges, depth) = analyse(definition, &network, &slots);
        let packing = Packing::new(definition, &network, &intervals);
        let (selector, checks) =
            Selector::new(&network, &definition.cells, &intervals, table_memory);
        let (label, costs_rise) = first_label(objective, &network, &ranges);
        let floor = if objective.floor_op() == Some(Arithmetic::Min) {
            COST_LIMIT - 1
        } else {
            1 - COST_LIMIT
        };
        let graph = &network.graph;
        let assembler = |roots: Vec<Id>| {
            Assembler::new(graph, &ranges, roots, None, intervals.len(), table_memory)
        };

        let mut goal = assembler(vec![network.is_base, network.objective]);
        goal.require(network.is_base);
        let value = goal.operand(network.objective);
        goal.stop();
        let mut assessor = assembler(network.assessment.roots().collect());
        assessor.require(network.assessment.is_feasible);
        let estimate = network.assessment.assemble(&mut assessor);
        assessor.stop();

        let layout = Layout {
            objective,
            network: &network,
            ranges: &ranges,
            packing: &packing,
            intervals: &intervals,
        };
        let (expansion, arcs, dominance) = layout.assemble(&checks, selector.words, table_memory);
        Ok(Self {
            target: slots.iter().map(|slot| slot.target).chain([label, floor]).collect(),
            one_way_bits: packing.one_way_bits(&network, definition),
            forced_arcs: network.arcs.partition_point(|arc| arc.is_forced),
            goal: (goal.finish(), value),
            assessment: (assessor.finish(), estimate),
            packing,
            depth,
            costs_rise,
            selector,
            expansion,
            arcs,
            dominance,
        })
    }
}

/// The label of the target state, and whether no arc and no base case then improves a label.
fn first_label(objective: Objective, network: &Network, ranges: &Ranges) -> (i64, bool) {
    let (all, base) = (label_interval(objective), ranges[network.base_cost]);
    let is_representable =
        |label: i64| !objective.is_continuous() || double::exact_cost(label).is_some();
    // An extreme is at least as extreme as the base cost, which is among its terms.
    let (known, farthest) = match objective.label_op() {
        Arithmetic::Max => (base.low, all.low),
        Arithmetic::Min => (base.high, all.high),
        _ => {
            let worsens = |id: Id| {
                if objective.is_maximised { ranges[id].high <= 0 } else { ranges[id].low >= 0 }
            };
            let mut terms = network.arcs.iter().map(|arc| arc.weight).chain([network.base_cost]);
            return (0, objective.floor_op().is_none() && terms.all(worsens));
        }
    };
    match all.contains(known) && is_representable(known) {
        true => (known, objective.is_bottleneck()),
        false => (farthest, false),
    }
}

/// Lays out the program that expands a state.
struct Layout<'a> {
    objective: Objective,
    network: &'a Network,
    ranges: &'a Ranges,
    packing: &'a Packing,
    intervals: &'a [Interval],
}

impl Layout<'_> {
    fn assemble(
        &self,
        checks: &[Vec<Id>],
        arc_words: usize,
        memory: usize,
    ) -> (Program, Vec<ArcCode>, Option<Address>) {
        let Network { graph, arcs, dominated, is_base, .. } = self.network;
        let of_arc = |arc: &Arc| {
            let effects = arc.effects.iter().map(|effect| effect.1);
            let assessment = arc.assessment.into_iter().flat_map(Assessment::roots);
            effects.chain([arc.label]).chain(self.weight(arc)).chain(assessment).collect::<Vec<_>>()
        };
        let rules = dominated.iter().flatten().flat_map(|rule| graph.conjuncts(rule.1));
        let roots = arcs
            .iter()
            .flat_map(of_arc)
            .chain(checks.concat())
            .chain(rules.clone())
            .chain([*is_base]);
        let many = (arcs.len() as u32 / 4).max(2);
        let mut assembler = Assembler::new(
            graph,
            self.ranges,
            roots,
            Some(many),
            self.intervals.len() + arc_words,
            memory,
        );
        assembler.apart(|own| own.reject_if(*is_base, true));
        assembler.stop();
        let has_rules = dominated.iter().any(|rules| !rules.is_empty());
        let arcs = arcs
            .iter()
            .zip(checks)
            .map(|(arc, checks)| assembler.apart(|own| self.arc(own, arc, checks, has_rules)));
        let arcs = arcs.collect();
        let dominance = has_rules.then(|| self.dominance(&mut assembler));
        (assembler.finish(), arcs, dominance)
    }

    /// Where the labels of many states tie, the last term tells them apart.
    fn weight(&self, arc: &Arc) -> Option<Id> {
        self.objective.is_bottleneck().then_some(arc.weight)
    }

    /// In DIDP's order: the preconditions, the successor's constraints, the cost, and its bounds.
    fn arc(
        &self,
        assembler: &mut Assembler<'_>,
        arc: &Arc,
        checks: &[Id],
        has_rules: bool,
    ) -> ArcCode {
        let (graph, start) = (&self.network.graph, assembler.here());
        checks.iter().for_each(|&condition| assembler.require(condition));
        let is_apart = !checks.is_empty() && (has_rules || arc.is_forced);
        let body = if is_apart { assembler.stop() } else { start };
        arc.assessment.inspect(|assessment| assembler.require(assessment.is_feasible));
        let (mut patches, mut writes) = (Vec::new(), Vec::new());
        for &(slot, effect) in &arc.effects {
            let (place, within) = (self.packing.places[slot], self.intervals[slot]);
            let change = match (place, graph[effect].op) {
                (Place::Key(field), Op::Constant(value)) if within.contains(value) => {
                    Some((field, 0, value.wrapping_sub(field.low) as u64))
                }
                (Place::Key(field), Op::Mask { and, xor })
                    if graph.slot(graph[effect].args[0]) == Some(slot) =>
                {
                    Some((field, and, xor))
                }
                _ => None,
            };
            let Some((field, and, xor)) = change else {
                writes.push(Write { slot, value: assembler.operand(effect), within, place });
                continue;
            };
            let words = (field.word..)
                .zip(field.spread(field.mask & !and).into_iter().zip(field.spread(xor)));
            for (word, (cleared, xor)) in words.filter(|(_, change)| *change != (0, 0)) {
                match patches.iter_mut().find(|patch: &&mut (usize, u64, u64)| patch.0 == word) {
                    Some(patch) => *patch = (word, patch.1 & !cleared, patch.2 | xor),
                    None => patches.push((word, !cleared, xor)),
                }
            }
        }
        let is_certain = |&(slot, effect): &(usize, Id)| {
            [false, true]
                .map(|grows| self.network.flipped_bits(arc, slot, effect, grows))
                .iter()
                .any(|it| it > &Some(0))
        };
        let code = ArcCode {
            step: arc.step,
            check: is_apart.then_some(start),
            body,
            label: assembler.operand(arc.label),
            estimate: arc.assessment.map(|assessment| assessment.assemble(assembler)),
            weight: self.weight(arc).map(|weight| assembler.operand(weight)),
            patches: patches.into(),
            writes: writes.into(),
            may_idle: !arc.effects.iter().any(is_certain),
        };
        assembler.stop();
        code
    }

    /// Each arc that is still there removes those that it dominates. So whatever is removed leaves
    /// behind an arc that is as good, even where the rules go in a circle.
    fn dominance(&self, assembler: &mut Assembler<'_>) -> Address {
        let (graph, start) = (&self.network.graph, assembler.here());
        let bit = |arc: usize| ((self.intervals.len() + arc / 64) as Register, 1 << (arc % 64));
        let unless_there = |assembler: &mut Assembler<'_>, arc, label: &mut Label| {
            let (word, mask) = bit(arc);
            assembler.jump(Instruction::IfBits { when: true, word, to: 0, mask, value: 0 }, label);
        };
        for (winner, rules) in
            self.network.dominated.iter().enumerate().filter(|own| !own.1.is_empty())
        {
            let mut common = graph.conjuncts(rules[0].1);
            common.retain(|&mut id| {
                self.ranges.is_total(id)
                    && rules.iter().all(|rule| graph.conjuncts(rule.1).contains(&id))
            });
            let mut next_winner = Label::default();
            unless_there(assembler, winner, &mut next_winner);
            assembler.apart(|own| {
                common
                    .iter()
                    .for_each(|&condition| own.jump_if(condition, false, &mut next_winner));
                for &(loser, condition) in rules {
                    let (mut next_rule, (word, mask)) = (Label::default(), bit(loser));
                    unless_there(own, loser, &mut next_rule);
                    let rest =
                        graph.conjuncts(condition).into_iter().filter(|id| !common.contains(id));
                    own.apart(|own| rest.for_each(|id| own.jump_if(id, false, &mut next_rule)));
                    own.emit(Instruction::Mask { to: word, word, and: !mask, xor: 0 });
                    own.place(next_rule);
                }
            });
            assembler.place(next_winner);
        }
        assembler.stop();
        start
    }
}
