//! The whole model as nodes of the graph: its arcs, its base cases and its bounds.
//!
//! A state's slots are those of its variables, and then two for the solution so far. The *label* is
//! its sum, or else its extreme term. Where costs mix the two, the *floor* holds that term.

use std::ops::Range;

use hashbrown::HashMap;

use super::graph::{Graph, Id, Op};
use super::ground::{Frame, Grounded, Grounder, TooLarge, word_mask};
use super::rolling::Roller;
use super::scalar::Unary;
use crate::problems::dypdl::definition::{Definition, Transition};
use crate::problems::dypdl::expression::{self, Arithmetic, Expr, Type};

/// Grounding more operations than this would take minutes.
const MOST_OPERATIONS: f64 = 3e8;
/// With more, the constraints and bounds are not rewritten for each arc.
const MOST_INLINED_OPERATIONS: f64 = 8e6;
/// Nor are they with more than this, if rolling them up leaves only one part in so many: grounding
/// would then take longer than the rewriting saves.
const MOST_ROLLED_OPERATIONS: f64 = 1e6;
const ROLLED_SHARE: f64 = 8.0;
const ARC_BYTES: usize = 640;
const RULE_BYTES: usize = 256;

pub(super) struct Network {
    pub graph: Graph,
    pub slots_of: Vec<Range<usize>>,
    /// The forced ones first.
    pub arcs: Vec<Arc>,
    /// For each arc, those that it may dominate, with the conditions.
    pub dominated: Vec<Vec<(usize, Id)>>,
    /// The condition of each base case.
    pub base_cases: Vec<Id>,
    pub is_base: Id,
    /// The best cost of the base cases that hold.
    pub base_cost: Id,
    /// That of the whole solution, in a base state.
    pub objective: Id,
    pub assessment: Assessment,
    /// The size of the graph before the assessments were rewritten for each arc.
    pub plain_nodes: usize,
}

/// A ground transition.
pub(super) struct Arc {
    pub step: usize,
    pub is_forced: bool,
    pub precondition: Id,
    /// The slots that change, the floor among them.
    pub effects: Vec<(usize, Id)>,
    pub label: Id,
    /// What it adds to the label, or what the label takes the extreme with.
    pub weight: Id,
    /// The weight again, where the labels of many states tie and the last term tells them apart.
    pub tie_break: Option<Id>,
    /// That of its successor, in terms of the state that it leaves.
    pub assessment: Option<Assessment>,
}

/// What a search needs to know of a new state.
#[derive(Clone, Copy)]
pub(super) struct Assessment {
    pub is_feasible: Id,
    pub bound: Option<Id>,
    /// A bound before it is rounded, as a real, which tells apart the states whose bounds tie.
    pub unrounded: Option<Id>,
}

impl Assessment {
    pub fn roots(self) -> impl Iterator<Item = Id> {
        [Some(self.is_feasible), self.bound, self.unrounded].into_iter().flatten()
    }

    fn roots_mut(&mut self) -> impl Iterator<Item = &mut Id> {
        [&mut self.is_feasible].into_iter().chain(&mut self.bound).chain(&mut self.unrounded)
    }
}

impl Network {
    /// Rolls up all that the programs compute, within about `memory` bytes for the whole graph. The
    /// intervals of the slots must be known by now: work directories rely on their staying the same.
    pub fn roll(&mut self, cells: &[i64], memory: usize) {
        let mut roots = vec![&mut self.is_base, &mut self.objective];
        roots.extend(self.assessment.roots_mut());
        roots.extend(self.dominated.iter_mut().flatten().map(|rule| &mut rule.1));
        for Arc { precondition, effects, label, tie_break, assessment, .. } in &mut self.arcs {
            roots.extend([precondition, label].into_iter().chain(tie_break));
            roots.extend(effects.iter_mut().map(|effect| &mut effect.1));
            roots.extend(assessment.iter_mut().flat_map(Assessment::roots_mut));
        }
        self.graph.facts.clear();
        let mut roller = Roller { graph: &mut self.graph, cells, most_bytes: memory };
        let rolled = roller.roll(&Vec::from_iter(roots.iter().map(|root| **root)));
        roots.into_iter().zip(rolled).for_each(|(root, rolled)| *root = rolled);
    }

    pub fn floor_slot(&self) -> usize {
        self.graph.slot_bits.len() - 1
    }

    pub fn new(definition: &Definition, memory: usize, rewrites: bool) -> Grounded<Self> {
        let (all, for_each_arc) = ground_sizes(definition);
        if all.is_nan() || all > MOST_OPERATIONS.min(memory as f64) {
            return Err(TooLarge);
        }
        let (mut slot_bits, mut slots_of) = (Vec::new(), Vec::new());
        for variable in &definition.variables {
            slots_of.push(slot_bits.len()..slot_bits.len() + variable.ty.cells());
            slot_bits.extend((0..variable.ty.cells()).map(|word| match variable.ty {
                Type::Set(capacity) => word_mask(capacity, word),
                _ => u64::MAX,
            }));
        }
        slot_bits.extend([u64::MAX; 2]);
        let mut graph = Graph::new(slot_bits);
        let slots =
            (0..graph.slot_bits.len()).map(|slot| graph.node(Op::Slot(slot), &[])).collect();
        let mut grounder = Grounder {
            definition,
            graph,
            slots_of,
            frame: Frame::new(slots, true),
            locals: Vec::new(),
            cost: Id::ZERO,
            constant_lists: HashMap::new(),
            memory,
            shares_sums: false,
        };
        let (base_cases, is_base, base_cost) = grounder.base_cases()?;
        let (objective, assessment) = (grounder.completed(base_cost), grounder.assess()?);
        let mut arcs = Vec::new();
        for is_forced in [true, false] {
            for transition in definition.transitions.iter().filter(|it| it.is_forced == is_forced) {
                for step in transition.steps.all() {
                    arcs.extend(grounder.arc(transition, step)?);
                }
            }
        }
        let dominated = grounder.dominance(&arcs)?;
        let plain_nodes = grounder.graph.nodes.len();
        let is_worthwhile = match arcs.len() as f64 * for_each_arc {
            ..=MOST_ROLLED_OPERATIONS => true,
            ..=MOST_INLINED_OPERATIONS => {
                ROLLED_SHARE * grounder.rolled_size(assessment) as f64 > for_each_arc
            }
            _ => false,
        };
        if rewrites && is_worthwhile {
            let most = grounder.graph.bytes + memory.saturating_sub(grounder.graph.bytes) / 2;
            grounder.memory = most;
            grounder.shares_sums = true;
            arcs.iter_mut().for_each(|arc| arc.assessment = grounder.assess_successor(arc).ok());
        }
        let Grounder { graph, slots_of, .. } = grounder;
        Ok(Self {
            graph,
            slots_of,
            arcs,
            dominated,
            base_cases,
            is_base,
            base_cost,
            objective,
            assessment,
            plain_nodes,
        })
    }
}

/// About how many operations grounding takes: the whole model, and the assessment of one state.
fn ground_sizes(definition: &Definition) -> (f64, f64) {
    let sum = |exprs: &mut dyn Iterator<Item = &Expr>| exprs.map(Expr::ground_size).sum::<f64>();
    let choices = |sizes: &[usize]| sizes.iter().map(|&size| size as f64).product::<f64>();
    let Definition { functions, constraints, base_cases, dual_bounds, .. } = definition;
    let cases = base_cases.iter().flat_map(|case| [&case.condition, &case.cost]);
    let checks = || constraints.iter().chain(cases.clone()).chain(dual_bounds);
    let functions: f64 =
        functions.iter().map(|it| choices(&it.sizes) * it.body.ground_size()).sum();
    let transitions = definition.transitions.iter().map(|own| {
        let effects = own.effects.iter().map(|effect| &effect.1);
        choices(&own.steps.sizes)
            * (4.0 + sum(&mut own.preconditions.iter().chain(effects).chain([&own.cost])))
    });
    let rules = definition.dominance.iter().map(|rule| {
        choices(&rule.dominating.sizes)
            * choices(&rule.dominated.sizes)
            * rule.condition.ground_size()
    });
    let own = sum(&mut checks())
        + definition.variables.iter().map(|it| it.ty.cells() as f64).sum::<f64>();
    let all = own + functions + transitions.sum::<f64>() + rules.sum::<f64>();
    (all, own + if checks().any(calls_function) { functions } else { 0.0 })
}

fn calls_function(expr: &Expr) -> bool {
    matches!(expr.op, expression::Op::Function(_)) || expr.children().any(calls_function)
}

impl Grounder<'_> {
    /// The nodes that an assessment needs once it is rolled up.
    fn rolled_size(&mut self, assessment: Assessment) -> usize {
        let (cells, most_bytes) = (&self.definition.cells, self.memory);
        let mut roller = Roller { graph: &mut self.graph, cells, most_bytes };
        let rolled = roller.roll(&Vec::from_iter(assessment.roots()));
        self.graph.needed_by(rolled).into_iter().filter(|&is_needed| is_needed).count()
    }

    /// The label and the floor.
    fn so_far(&self) -> (Id, Id) {
        let slots = &self.frame.slots;
        (slots[slots.len() - 2], slots[slots.len() - 1])
    }

    /// The objective, if the rest of the solution is worth `rest`.
    fn completed(&mut self, rest: Id) -> Id {
        let (objective, (label, floor)) = (self.definition.objective, self.so_far());
        let whole = self.arithmetic(objective.label_op(), objective.ty, label, rest);
        objective.floor_op().map_or(whole, |op| self.graph.integer(op, whole, floor))
    }

    fn base_cases(&mut self) -> Grounded<(Vec<Id>, Id, Id)> {
        let (definition, mut cases) = (self.definition, Vec::new());
        for case in &definition.base_cases {
            let condition = self.scalar(&case.condition)?;
            if condition != Id::FALSE {
                cases.push((condition, self.scalar(&case.cost)?));
            }
        }
        let better = definition.objective.better();
        let (graph, mut rest) = (&mut self.graph, cases.iter().copied());
        let (mut is_base, mut cost) = rest.next().unwrap_or((Id::FALSE, Id::ZERO));
        for (holds, own) in rest {
            let best = graph.integer(better, cost, own);
            let if_earlier = graph.choose(holds, best, cost);
            cost = graph.choose(is_base, if_earlier, own);
            is_base = graph.choose(is_base, Id::TRUE, holds);
        }
        Ok((cases.into_iter().map(|case| case.0).collect(), is_base, cost))
    }

    /// A base state's bound is its objective, whatever the dual bounds say there.
    fn assess(&mut self) -> Grounded<Assessment> {
        let Definition { constraints, dual_bounds, objective, .. } = self.definition;
        self.locals.clear();
        let is_feasible = self.junction(constraints, true)?;
        let tighter = objective.worse();
        let bounds =
            dual_bounds.iter().map(|bound| self.scalar(bound)).collect::<Grounded<Vec<_>>>()?;
        let Some(rest) = bounds.iter().copied().reduce(|a, b| self.graph.integer(tighter, a, b))
        else {
            return Ok(Assessment { is_feasible, bound: None, unrounded: None });
        };
        let (_, is_base, base_cost) = self.base_cases()?;
        let rest = self.graph.choose(is_base, base_cost, rest);
        let mut unrounded = None;
        if let Expr { op: expression::Op::Round(_), ty: Type::Integer, args } = &dual_bounds[0]
            && objective.extreme.is_none()
        {
            let (label, rest) =
                (self.graph.unary(Unary::ToReal, self.so_far().0), self.scalar(&args[0])?);
            let rest = self.graph.choose(is_base, Id::ZERO, rest);
            unrounded = Some(self.graph.real(Arithmetic::Add, label, rest));
        }
        Ok(Assessment { is_feasible, bound: Some(self.completed(rest)), unrounded })
    }

    /// Takes the bits that a precondition fixes as known.
    fn assume(&mut self, precondition: Id) {
        let graph = &self.graph;
        let fact = |id: Id| match graph[id].op {
            Op::Test { mask, value } => {
                graph.slot(graph[id].args[0]).map(|_| (graph[id].args[0], mask, value))
            }
            _ => None,
        };
        self.graph.facts = graph.conjuncts(precondition).into_iter().filter_map(fact).collect();
    }

    fn arc(&mut self, transition: &Transition, step: usize) -> Grounded<Option<Arc>> {
        let (objective, (label, floor)) = (self.definition.objective, self.so_far());
        self.locals = transition.steps.arguments(step);
        self.graph.facts.clear();
        let precondition = self.junction(&transition.preconditions, true)?;
        if precondition == Id::FALSE {
            return Ok(None);
        }
        self.assume(precondition);
        let mut effects = Vec::new();
        for (variable, effect) in &transition.effects {
            let words = self.padded(effect, self.definition.variables[*variable].ty)?;
            effects.extend(self.slots_of[*variable].clone().zip(words));
        }
        let mut tie_break = None;
        let (label, weight) = match objective.floor_op() {
            Some(op) => {
                let (label, floor) = self.compose(&transition.cost, op, (label, floor))?;
                effects.push((self.frame.slots.len() - 1, floor));
                (label, Id::ZERO)
            }
            None => {
                let weight = self.weight(&transition.cost)?;
                self.shares_sums = true;
                let label = self.cost_with(&transition.cost, label)?;
                if objective.is_bottleneck() {
                    tie_break = Some(self.weight(&transition.cost)?);
                }
                self.shares_sums = false;
                (label, weight)
            }
        };
        effects.retain(|&(slot, effect)| effect != self.frame.slots[slot]);
        self.graph.bytes += ARC_BYTES + 128 * effects.len();
        let is_forced = transition.is_forced;
        Ok(Some(Arc {
            step,
            is_forced,
            precondition,
            effects,
            label,
            weight,
            tie_break,
            assessment: None,
        }))
    }

    fn cost_with(&mut self, cost: &Expr, rest: Id) -> Grounded<Id> {
        self.cost = rest;
        self.scalar(cost)
    }

    fn weight(&mut self, cost: &Expr) -> Grounded<Id> {
        let objective = self.definition.objective;
        match (&cost.op, &cost.args[..]) {
            _ if objective.extreme.is_none() => self.cost_with(cost, Id::ZERO),
            (expression::Op::Arithmetic(_), [one, other]) => {
                self.scalar(if one.mentions_cost() { other } else { one })
            }
            _ => self.cost_with(cost, self.so_far().0),
        }
    }

    /// The solution so far maps the value x of the rest to `extreme(x + label, floor)`. This gives
    /// the two after one more transition.
    fn compose(
        &mut self,
        cost: &Expr,
        extreme: Arithmetic,
        mut so_far: (Id, Id),
    ) -> Grounded<(Id, Id)> {
        let op = match cost.op {
            expression::Op::Arithmetic(op) => op,
            expression::Op::If => {
                let condition = self.scalar(&cost.args[0])?;
                let then = self.compose(&cost.args[1], extreme, so_far)?;
                let otherwise = self.compose(&cost.args[2], extreme, so_far)?;
                let label = self.graph.choose(condition, then.0, otherwise.0);
                return Ok((label, self.graph.choose(condition, then.1, otherwise.1)));
            }
            _ => return Ok(so_far),
        };
        for term in cost.args.iter().filter(|arg| !arg.mentions_cost()) {
            let term = self.scalar(term)?;
            if op == extreme {
                let reached = self.graph.integer(Arithmetic::Add, so_far.0, term);
                so_far.1 = self.graph.integer(extreme, so_far.1, reached);
            } else {
                so_far.0 = self.graph.integer(op, so_far.0, term);
            }
        }
        let inner = cost.args.iter().find(|arg| arg.mentions_cost());
        inner.map_or(Ok(so_far), |inner| self.compose(inner, extreme, so_far))
    }

    fn assess_successor(&mut self, arc: &Arc) -> Grounded<Assessment> {
        let mut slots = self.frame.slots.clone();
        let label = (slots.len() - 2, arc.label);
        arc.effects.iter().chain([&label]).for_each(|&(slot, effect)| slots[slot] = effect);
        self.assume(arc.precondition);
        let own = std::mem::replace(&mut self.frame, Frame::new(slots, false));
        let assessment = self.assess();
        self.frame = own;
        assessment
    }

    fn dominance(&mut self, arcs: &[Arc]) -> Grounded<Vec<Vec<(usize, Id)>>> {
        let (forced, mut dominated) =
            (arcs.partition_point(|arc| arc.is_forced), vec![Vec::new(); arcs.len()]);
        let place =
            |step| Some(forced + arcs[forced..].binary_search_by_key(&step, |arc| arc.step).ok()?);
        self.graph.facts.clear();
        for rule in &self.definition.dominance {
            for (step, other) in rule
                .dominating
                .all()
                .flat_map(|step| rule.dominated.all().map(move |it| (step, it)))
            {
                let Some((winner, loser)) = place(step).zip(place(other)).filter(|_| step != other)
                else {
                    continue;
                };
                self.locals =
                    [rule.dominating.arguments(step), rule.dominated.arguments(other)].concat();
                let condition = self.scalar(&rule.condition)?;
                if condition != Id::FALSE {
                    dominated[winner].push((loser, condition));
                    self.graph.bytes += RULE_BYTES;
                }
            }
        }
        Ok(dominated)
    }
}
