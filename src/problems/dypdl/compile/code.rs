//! A compiled model: what is proven about it, and its programs.

use super::assembler::Assembler;
use super::costs::{Costs, label_interval};
use super::depth::Prover;
use super::graph::Id;
use super::ground::TooLarge;
use super::layout::{ExpansionCode, Layout};
use super::movement::{self, Slot};
use super::network::Network;
use super::operand::Operand;
use super::packing::{Packing, Place};
use super::program::{Address, Program};
use super::ranges::{Interval, Ranges};
use super::selector::Selector;
use super::units::Estimate;
use crate::model::{COST_LIMIT, MOST_STATE_WORDS};
use crate::problems::dypdl::definition::Definition;
use crate::problems::dypdl::expression::Arithmetic;
use crate::store::show_bytes;

/// Larger tables of folds and of arcs would miss the cache more often than they save work.
const MOST_TABLE_BYTES: usize = 24 << 20;
/// Each round of the analysis narrows the intervals that the next one starts from.
const ROUNDS: usize = 4;

/// What compiling may spend. It changes the speed of the model, and never its states or arcs.
pub(in crate::problems::dypdl) struct Allowance {
    pub graph: usize,
    /// For the selector's tables, and as much for those of each program.
    pub tables: usize,
    /// Whether the constraints and bounds may be rewritten for each arc.
    pub rewrites: bool,
}

pub(in crate::problems::dypdl) struct Compiled {
    pub(super) packing: Packing,
    /// The packing that does without the model's preferences.
    pub(super) plain_packing: Packing,
    /// The slots of the target state.
    pub(super) target: Vec<i64>,
    /// Those of the slots, the label and the floor.
    pub(super) intervals: Vec<Interval>,
    pub(super) depth: Option<usize>,
    /// The size of the graph before it was rewritten.
    pub(super) ground_nodes: usize,
    pub(super) costs: Costs,
    /// Whether a path may come back to a key at no cost, as by waiting. It can then be dominated by
    /// an earlier state of its own.
    pub(super) may_wait: bool,
    pub(super) one_way_bits: Vec<[u64; 2]>,
    pub(super) selector: Selector,
    pub(super) expansion: ExpansionCode,
    /// Says yes in a base state.
    pub(super) goal: (Program, Operand),
    /// Bits of the key that every base state has: `key[word] & mask == bits`.
    pub(super) goal_tests: Vec<(usize, u64, u64)>,
    /// Says no in a state that breaks a constraint. The code for the estimate follows, at the address.
    pub(super) assessment: (Program, Address, Estimate),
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
        let tables = (memory / 16).min(MOST_TABLE_BYTES);
        Self::within(definition, Allowance { graph: memory - 4 * tables, tables, rewrites: true })
    }

    pub fn within(definition: &Definition, allowance: Allowance) -> Result<Self, String> {
        let Allowance { graph: memory, tables: table_memory, rewrites } = allowance;
        let mut network = Network::new(definition, memory, rewrites).map_err(|TooLarge| {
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
        let [packing, plain_packing] = [true, false]
            .map(|has_preferences| Packing::new(definition, &network, &intervals, has_preferences));
        let words = packing.key_words + packing.resources;
        if words > MOST_STATE_WORDS {
            return Err(format!(
                "a state takes {words} words of 64 bits, and {MOST_STATE_WORDS} is the most"
            ));
        }
        let costs = Costs::new(objective, &network, &ranges, depth);
        let moves = &network.moves(&slots, &intervals, &ranges);
        let prover =
            Prover { network: &network, definition, slots: &slots, intervals: &intervals, moves };
        let is_free = costs.worsens.iter().map(|worsens| !worsens).collect();
        let is_in_key = |slot: usize| matches!(packing.places[slot], Place::Key(_));
        let may_wait = !prover.never_returns(is_free, is_in_key);
        let one_way_bits = packing.one_way_bits(&network, definition);

        network.roll(&definition.cells, memory);
        let ranges = Ranges::new(&network.graph, definition, &intervals);
        let (selector, checks) =
            Selector::new(&network, &definition.cells, &intervals, table_memory);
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
        let (bounds, estimate) = (assessor.stop(), network.assessment.assemble(&mut assessor));
        assessor.stop();

        let layout =
            Layout { network: &network, ranges: &ranges, packing: &packing, intervals: &intervals };
        let expansion = layout.assemble(&checks, table_memory);
        Ok(Self {
            target: slots
                .iter()
                .map(|slot| slot.target)
                .chain([costs.first_label, floor])
                .collect(),
            one_way_bits,
            goal: (goal.finish(), value),
            goal_tests: packing.key_tests(graph, network.is_base),
            assessment: (assessor.finish(), bounds, estimate),
            packing,
            plain_packing,
            intervals,
            depth,
            ground_nodes: network.plain_nodes,
            costs,
            may_wait,
            selector,
            expansion,
        })
    }
}
