//! The program that expands a state: what all arcs share, the code of each, and their dominance.

use super::assembler::{Assembler, Label};
use super::graph::{Id, Op};
use super::network::{Arc, Assessment, Network};
use super::operand::{Operand, Register};
use super::packing::{Packing, Place};
use super::program::{Address, Instruction, Program};
use super::ranges::{Interval, Ranges};
use super::units::Estimate;

pub(super) struct ExpansionCode {
    /// Starts with what all arcs share, and says no in a base state. Its first registers are the slots,
    /// the words of the set of arcs, and one that is 0 if no bound is wanted.
    pub program: Program,
    pub arcs: Vec<ArcCode>,
    /// For each arc, the code that says whether it applies, where that must be known before its body runs.
    pub checks: Vec<Address>,
    /// For each arc, the rest. It says no where the successor is known to break a constraint.
    pub bodies: Vec<Address>,
    /// So many of the first arcs are forced.
    pub forced_arcs: usize,
    /// Takes the dominated arcs out of the set of those that apply, whose words follow the slots.
    pub dominance: Option<Address>,
}

pub(super) struct ArcCode {
    pub step: usize,
    pub label: Operand,
    pub appraisal: Appraisal,
    /// That of a model whose costs mix sums and extremes.
    pub floor: Option<Box<Write>>,
    pub tie_break: Option<Operand>,
    /// `key[word] = key[word] & and ^ xor`
    pub patches: Box<[(usize, u64, u64)]>,
    pub writes: Box<[Write]>,
    /// Whether it may leave a state as it is.
    pub may_idle: bool,
}

pub(super) enum Appraisal {
    /// The body does it all.
    Rewritten(Estimate),
    /// The body gives the successor's variables, and the model's own program assesses it. Only if it
    /// is feasible need the cost have a value, so that has code of its own, at this address.
    Apart(Address),
}

/// An effect that is no constant change of the key.
pub(super) struct Write {
    pub slot: usize,
    pub value: Operand,
    pub within: Interval,
}

impl Assessment {
    /// The constraints have been required.
    pub fn assemble(self, assembler: &mut Assembler<'_>) -> Estimate {
        let [bound, unrounded] =
            [self.bound, self.unrounded].map(|id| id.map(|id| assembler.operand(id)));
        Estimate { bound, unrounded }
    }
}

pub(super) struct Layout<'a> {
    pub network: &'a Network,
    pub ranges: &'a Ranges,
    pub packing: &'a Packing,
    pub intervals: &'a [Interval],
}

impl Layout<'_> {
    /// `checks` has the preconditions that the selector leaves.
    pub fn assemble(&self, checks: &[Vec<Id>], memory: usize) -> ExpansionCode {
        let Network { graph, arcs, dominated, is_base, .. } = self.network;
        // A node with two uses may become a routine, which costs a call. So a tie-break that is
        // computed as part of the label does not count as a use of its own.
        let is_part_of =
            |whole: Id, part: Id| graph[graph.split(whole).0].args.contains(&graph.split(part).0);
        let of_arc = |arc: &Arc| {
            let effects = arc.effects.iter().map(|effect| effect.1);
            let feasibility = arc.assessment.map(|assessment| assessment.is_feasible);
            effects
                .chain([arc.label])
                .chain(arc.tie_break.filter(|&tie_break| !is_part_of(arc.label, tie_break)))
                .chain(feasibility)
                .collect::<Vec<_>>()
        };
        // Likewise the label within a bound: an arc has computed its label by then.
        let beyond_label = |label: Id, bound: Id| {
            let (label, core) = (graph.split(label).0, graph.split(bound).0);
            let mut parts =
                if is_part_of(core, label) { graph[core].args.to_vec() } else { vec![bound] };
            parts.retain(|&part| graph.split(part).0 != label);
            parts
        };
        let bounds = arcs.iter().flat_map(|arc| {
            let bounds = arc.assessment.into_iter().flat_map(|it| it.roots().skip(1));
            bounds.flat_map(|bound| beyond_label(arc.label, bound))
        });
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
            roots.clone().chain(bounds),
            Some(many),
            self.bounding_register() as usize + 1,
            memory,
        );
        let (is_always_needed, mut unbounded) = (graph.needed_by(roots), Label::default());
        assembler.compute_first(|id| is_always_needed[id.index()]);
        self.unless_bounding(&mut assembler, &mut unbounded);
        assembler.compute_first(|_| true);
        assembler.place(unbounded);
        assembler.rely_on_first();
        assembler.apart(|own| own.reject_if(*is_base, true));
        assembler.stop();
        let forced_arcs = arcs.partition_point(|arc| arc.is_forced);
        let has_rules = dominated.iter().any(|rules| !rules.is_empty());
        let arcs = arcs
            .iter()
            .zip(checks)
            .map(|(arc, checks)| assembler.apart(|own| self.arc(own, arc, checks, has_rules)));
        let (arcs, (checks, bodies)) = arcs.collect();
        let dominance = has_rules.then(|| self.dominance(&mut assembler));
        ExpansionCode { program: assembler.finish(), arcs, checks, bodies, forced_arcs, dominance }
    }

    fn bounding_register(&self) -> Register {
        (self.intervals.len() + self.network.arcs.len().div_ceil(64)) as Register
    }

    fn unless_bounding(&self, assembler: &mut Assembler<'_>, label: &mut Label) {
        let word = self.bounding_register();
        assembler.jump(Instruction::IfBits { when: true, word, to: 0, mask: 1, value: 0 }, label);
    }

    /// In DIDP's order: the preconditions, the successor's constraints, the cost, and its bounds.
    /// Gives too where its check and its body start.
    fn arc(
        &self,
        assembler: &mut Assembler<'_>,
        arc: &Arc,
        checks: &[Id],
        has_rules: bool,
    ) -> (ArcCode, (Address, Address)) {
        let (graph, start) = (&self.network.graph, assembler.here());
        checks.iter().for_each(|&condition| assembler.require(condition));
        let starts =
            if has_rules || arc.is_forced { (start, assembler.stop()) } else { (start, start) };
        arc.assessment.inspect(|assessment| assembler.require(assessment.is_feasible));
        let (mut patches, mut writes) = (Vec::new(), Vec::new());
        let floor_slot = self.network.floor_slot();
        for &(slot, effect) in arc.effects.iter().filter(|effect| effect.0 != floor_slot) {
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
                writes.push(Write { slot, value: assembler.operand(effect), within });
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
        let cost_code = arc.assessment.is_none().then(|| assembler.stop());
        let floor =
            arc.effects.iter().find(|effect| effect.0 == floor_slot).map(|&(slot, effect)| {
                let within = self.intervals[slot];
                Box::new(Write { slot, value: assembler.operand(effect), within })
            });
        let label = assembler.operand(arc.label);
        let tie_break = arc.tie_break.map(|tie_break| assembler.operand(tie_break));
        let mut unbounded = Label::default();
        if arc.assessment.is_some_and(|it| it.roots().skip(1).any(|id| !assembler.has(id))) {
            self.unless_bounding(assembler, &mut unbounded);
        }
        let code = ArcCode {
            step: arc.step,
            label,
            appraisal: match arc.assessment {
                Some(assessment) => Appraisal::Rewritten(assessment.assemble(assembler)),
                None => Appraisal::Apart(cost_code.unwrap_or_default()),
            },
            floor,
            tie_break,
            patches: patches.into(),
            writes: writes.into(),
            may_idle: !arc.effects.iter().any(is_certain),
        };
        assembler.place(unbounded);
        assembler.stop();
        (code, starts)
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
