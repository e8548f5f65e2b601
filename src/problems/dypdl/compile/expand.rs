//! Running a compiled model on states.

use std::cell::RefCell;

use super::code::Compiled;
use super::costs::half_of_the_range;
use super::layout::{Appraisal, ArcCode, ExpansionCode, Write};
use super::packing::Packing;
use super::program::{Address, Machine, Program, START};
use super::scalar::Fault;
use super::units::Units;
use crate::model::{Arcs, COST_LIMIT, Cost, Depth, INFINITY, NO_BOUND, State, bits_of};
use crate::problems::dypdl::definition::Definition;

/// A thread's buffers, which serve any model.
#[derive(Default)]
struct Workspace {
    parent: Machine,
    child: Machine,
    /// A bit for each arc of the state.
    selected: Vec<u64>,
    tried: u64,
    row: Vec<u64>,
    /// Whether the state has lost an arc, or its own objective, to a cost beyond the range.
    has_overflowed: bool,
}

thread_local! {
    static WORKSPACE: RefCell<Workspace> = RefCell::default();
}

/// A fault, and the step in which it arose, if any.
type Failure = (Fault, Option<usize>);

/// Raises the bound of a new state, as far as that matters below a cutoff, and may change its tie-break.
pub(in crate::problems::dypdl) type Sharpen<'a> =
    Option<&'a mut dyn FnMut(State<'_>, &mut [Cost; 2], Cost)>;

pub(in crate::problems::dypdl) struct Expanded {
    /// How many transitions were tried beyond a look-up, and how many have applied.
    pub tried: u64,
    pub arcs: u64,
    /// Whether a solution was dropped for a cost beyond the range.
    pub has_overflowed: bool,
}

/// A compiled model with its tables.
#[derive(Clone, Copy)]
pub(in crate::problems::dypdl) struct Expansion<'a> {
    pub definition: &'a Definition,
    pub(super) compiled: &'a Compiled,
    pub(super) packing: &'a Packing,
    /// What is taken off a continuous bound.
    pub slack: Cost,
}

impl<'a> Expansion<'a> {
    pub fn new(definition: &'a Definition, compiled: &'a Compiled, has_preferences: bool) -> Self {
        let packing = if has_preferences { &compiled.packing } else { &compiled.plain_packing };
        Self { definition, compiled, packing, slack: 0 }
    }

    pub fn key_words(self) -> usize {
        self.packing.key_words
    }

    pub fn resources(self) -> usize {
        self.packing.resources
    }

    pub fn is_real_resource(self, resource: usize) -> bool {
        self.packing.real_resources.contains(&resource)
    }

    /// A limit on the binary logarithm of the number of states, if a state is just its key.
    pub fn state_bits(self) -> Option<u32> {
        (self.resources() == 0).then(|| self.variable_bits().iter().sum())
    }

    pub fn depth(self) -> Depth {
        self.compiled.depth.map_or(Depth::Unbounded, Depth::AtMost)
    }

    pub fn costs_rise(self) -> bool {
        self.compiled.costs.rise
    }

    /// A preference says only that a state is never worse, and that may be because it can wait.
    pub fn dominates_across_depths(self) -> bool {
        self.resources() == 0 || !self.compiled.may_wait
    }

    /// No solution that has been dropped for a cost beyond the range is better than this.
    pub fn least_overflowing_cost(self) -> Cost {
        if self.costs_rise() { COST_LIMIT } else { half_of_the_range(self.definition.objective) }
    }

    pub fn describe_overflow(self) -> String {
        format!("{}, and no solution does without that", Fault::Cost.describe(self.definition))
    }

    /// What each thread holds.
    pub fn workspace_bytes(self) -> usize {
        let Compiled { expansion, goal, assessment, .. } = self.compiled;
        [&expansion.program, &goal.0, &assessment.0].into_iter().map(Program::machine_bytes).sum()
    }

    /// In units of ten nanoseconds, if a third of the arcs apply.
    pub fn scan_work(self) -> u64 {
        8 + self.ground_arcs() as u64
    }

    pub fn ground_arcs(self) -> usize {
        self.compiled.expansion.arcs.len()
    }

    /// What grounding the model once more and analysing it takes, in nanoseconds. Timed.
    pub fn grounding_work(self) -> u64 {
        1000 * (self.compiled.ground_nodes + self.ground_arcs()) as u64
    }

    /// The cells of a state's variables.
    pub fn cells(self, key: &[u64], resources: &[Cost]) -> Vec<i64> {
        let places = &self.packing.places;
        places[..places.len() - 2].iter().map(|place| place.read(key, resources)).collect()
    }

    pub fn may_lead_to(self, from: &[u64], to: &[u64]) -> bool {
        let mut words = self.compiled.one_way_bits.iter().zip(from.iter().zip(to));
        words.all(|(&[never_set, never_cleared], (from, to))| {
            to & !from & never_set | from & !to & never_cleared == 0
        })
    }

    pub(super) fn units(self) -> Units {
        let objective = self.definition.objective;
        let sign = if objective.is_maximised { -1 } else { 1 };
        Units { sign, is_continuous: objective.is_continuous(), slack: self.slack }
    }

    #[inline(always)]
    fn load(self, state: State<'_>, machine: &mut Machine, program: &Program, extra: usize) {
        let places = &self.packing.places;
        let slots = machine.start(program, places.len() + extra);
        slots
            .iter_mut()
            .zip(places)
            .for_each(|(slot, place)| *slot = place.read(state.key, state.resources));
        slots[places.len() - 2] = self.units().value(state.cost);
    }

    /// Runs the code at `start`.
    fn run(self, program: &Program, start: Address, machine: &mut Machine) -> Result<bool, Fault> {
        let mut verdict = [1];
        program.run_each(&[start], &mut verdict, machine, self.definition).map_err(|own| own.0)?;
        Ok(verdict == [1])
    }

    fn is_feasible(self, state: State<'_>, machine: &mut Machine) -> Result<bool, Fault> {
        self.load(state, machine, &self.compiled.assessment.0, 0);
        self.run(&self.compiled.assessment.0, START, machine)
    }

    /// The bound and the tie-break of the state that has just been found feasible. Its cost and its
    /// floor may have changed since.
    fn priority(self, state: State<'_>, machine: &mut Machine) -> Result<[Cost; 2], Fault> {
        let ((program, start, estimate), places) =
            (&self.compiled.assessment, &self.packing.places);
        machine.registers[places.len() - 2] = self.units().value(state.cost);
        machine.registers[places.len() - 1] =
            places[places.len() - 1].read(state.key, state.resources);
        self.run(program, *start, machine)?;
        self.units().priority(estimate, &machine.registers, state.cost)
    }

    /// The objective in the model's own units, in a base state.
    fn objective(self, state: State<'_>, machine: &mut Machine) -> Result<Option<i64>, Fault> {
        let (program, value) = &self.compiled.goal;
        self.load(state, machine, program, 0);
        self.run(program, START, machine)?.then(|| value.get(&machine.registers)).transpose()
    }

    /// The dual bound of a feasible state, combined with the state's cost so far.
    pub fn dual_bound(self, state: State<'_>) -> Result<Cost, String> {
        let priority = WORKSPACE.with_borrow_mut(|Workspace { child, .. }| {
            self.is_feasible(state, child).and_then(|_| self.priority(state, child))
        });
        let blame = |fault| self.describe(&self.cells(state.key, state.resources), (fault, None));
        priority.map(|[bound, _]| bound).map_err(blame)
    }

    /// A fault is reported when the state is expanded.
    pub fn goal(self, state: State<'_>) -> Option<Cost> {
        if self.compiled.goal_tests.iter().any(|&(word, mask, bits)| state.key[word] & mask != bits)
        {
            return None;
        }
        let value = WORKSPACE.with_borrow_mut(|space| self.objective(state, &mut space.child));
        self.units().cost(value.ok()??).ok().filter(|&cost| cost < INFINITY)
    }

    pub fn root(self, sharpen: Sharpen<'_>, out: &mut Arcs<'_>) {
        let target = &self.compiled.target;
        let (key, resources) = self.pack(target);
        let root = self.units().cost(target[target.len() - 2]).and_then(|cost| {
            let state = State { key: &key, cost, resources: &resources };
            WORKSPACE.with_borrow_mut(|Workspace { child, .. }| {
                let is_feasible = self.is_feasible(state, child)?;
                let priority =
                    (is_feasible && out.pruning.bounds).then(|| self.priority(state, child));
                let mut priority = priority.transpose()?;
                if let Some((sharpen, priority)) = sharpen.zip(priority.as_mut()) {
                    sharpen(state, priority, INFINITY);
                }
                Ok(is_feasible.then_some((state, priority.map(|priority| priority[0]))))
            })
        });
        match root {
            Ok(Some((state, bound))) => out.push(0, state, bound),
            Ok(None) => {}
            Err(fault) => out.fail(self.describe(target, (fault, None))),
        }
    }

    pub fn expand(self, state: State<'_>, sharpen: Sharpen<'_>, out: &mut Arcs<'_>) -> Expanded {
        let sharpen = sharpen.filter(|_| out.pruning.bounds);
        WORKSPACE.with_borrow_mut(|space| {
            space.has_overflowed = false;
            let listed = self.select(state, space, out).and_then(|()| {
                // A known width lets the compiler keep a state in registers.
                match (state.key.len(), state.resources.len()) {
                    (1, 0) => self.list_fixed::<1, 0>(state, space, sharpen, out),
                    (1, 1) => self.list_fixed::<1, 1>(state, space, sharpen, out),
                    (1, 2) => self.list_fixed::<1, 2>(state, space, sharpen, out),
                    (2, 0) => self.list_fixed::<2, 0>(state, space, sharpen, out),
                    (2, 1) => self.list_fixed::<2, 1>(state, space, sharpen, out),
                    (3, 0) => self.list_fixed::<3, 0>(state, space, sharpen, out),
                    _ => self.list_any(state, space, sharpen, out),
                }
            });
            if let Err(failure) = listed {
                out.fail(self.describe(&space.parent.registers, failure));
            }
            Expanded {
                tried: space.tried,
                arcs: count(&space.selected),
                has_overflowed: space.has_overflowed,
            }
        })
    }

    #[cold]
    fn describe(self, slots: &[i64], (fault, step): Failure) -> String {
        let (cause, state) = (fault.describe(self.definition), self.definition.show_state(slots));
        match step.map(|step| self.definition.step_name(step)) {
            Some(name) => format!("{cause}, at the transition `{name}` from the state {state}"),
            None => format!(
                "{cause}, in the constraints, base cases, bounds or dominance of the state {state}"
            ),
        }
    }

    /// Leaves in the workspace the set of the state's arcs, and their values in the registers.
    fn select(
        self,
        state: State<'_>,
        space: &mut Workspace,
        out: &Arcs<'_>,
    ) -> Result<(), Failure> {
        let pruning = out.pruning;
        let ExpansionCode { program: expansion, arcs, checks, bodies, forced_arcs, dominance } =
            &self.compiled.expansion;
        let selector = &self.compiled.selector;
        let Workspace { parent, child, selected, tried, has_overflowed, .. } = space;
        let (anywhere, blame) =
            (|fault| (fault, None), |(fault, arc): (Fault, usize)| (fault, Some(arcs[arc].step)));
        self.load(state, parent, expansion, selector.words + 1);
        parent.registers[self.compiled.target.len() + selector.words] = pruning.bounds.into();
        selected.clear();
        *tried = 0;
        if !self.run(expansion, START, parent).map_err(anywhere)? {
            let value = self.objective(state, child).map_err(anywhere)?.unwrap_or(0);
            let cost = self.units().cost(value);
            *has_overflowed = cost.is_err() && self.units().is_too_bad(value);
            return if *has_overflowed { Ok(()) } else { cost.map(drop).map_err(anywhere) };
        }
        selector.select(&parent.registers, selected);
        *tried = count(selected);
        if *forced_arcs > 0 {
            let forced = &checks[..*forced_arcs];
            let first = expansion.run_until_yes(forced, selected, parent, self.definition);
            if let Some(arc) = first.map_err(blame)? {
                selected.fill(0);
                selected[arc / 64] = 1 << (arc % 64);
                return expansion
                    .run_each(bodies, selected, parent, self.definition)
                    .map_err(blame);
            }
        }
        if !out.barred.is_empty() {
            for (arcs, word) in arcs.chunks(64).zip(selected.iter_mut()) {
                *word = bits_of(*word)
                    .filter(|&bit| out.wants(arcs[bit].step))
                    .fold(0, |all, bit| all | 1 << bit);
            }
        }
        if let Some(rules) = *dominance {
            expansion.run_each(checks, selected, parent, self.definition).map_err(blame)?;
            if pruning.dominance {
                let words = self.compiled.target.len()..self.compiled.target.len() + selector.words;
                parent.registers[words.clone()].copy_from_slice(bytemuck::cast_slice(selected));
                self.run(expansion, rules, parent).map_err(anywhere)?;
                selected.copy_from_slice(bytemuck::cast_slice(&parent.registers[words]));
            }
        }
        expansion.run_each(bodies, selected, parent, self.definition).map_err(blame)
    }

    #[inline(never)]
    fn list_fixed<const KEY: usize, const RESOURCES: usize>(
        self,
        from: State<'_>,
        space: &mut Workspace,
        sharpen: Sharpen<'_>,
        out: &mut Arcs<'_>,
    ) -> Result<(), Failure> {
        let from = State { key: &from.key[..KEY], resources: &from.resources[..RESOURCES], ..from };
        self.list(from, (&mut [0; KEY], &mut [0; RESOURCES]), space, sharpen, out)
    }

    #[inline(never)]
    fn list_any(
        self,
        from: State<'_>,
        space: &mut Workspace,
        sharpen: Sharpen<'_>,
        out: &mut Arcs<'_>,
    ) -> Result<(), Failure> {
        let mut row = std::mem::take(&mut space.row);
        row.resize(from.key.len() + from.resources.len(), 0);
        let (key, resources) = row.split_at_mut(from.key.len());
        let listed =
            self.list(from, (key, bytemuck::cast_slice_mut(resources)), space, sharpen, out);
        space.row = row;
        listed
    }

    /// Gives the arcs that have been selected.
    #[inline(always)]
    fn list(
        self,
        from: State<'_>,
        (key, resources): (&mut [u64], &mut [Cost]),
        Workspace { parent, child, selected, has_overflowed, .. }: &mut Workspace,
        mut sharpen: Sharpen<'_>,
        out: &mut Arcs<'_>,
    ) -> Result<(), Failure> {
        let (units, arcs) = (self.units(), &self.compiled.expansion.arcs[..]);
        let (wants_bounds, cutoff) = (out.pruning.bounds, out.cutoff());
        for (word, &bits) in selected.iter().enumerate() {
            for bit in bits_of(bits) {
                let arc = &arcs[64 * word + bit];
                let blame = |fault| (fault, Some(arc.step));
                if let Appraisal::Apart(cost_code) = arc.appraisal {
                    self.apply(arc, &parent.registers, from, key, resources).map_err(blame)?;
                    let state = State { key, resources, ..from };
                    if !self.is_feasible(state, child).map_err(blame)? {
                        continue;
                    }
                    self.run(&self.compiled.expansion.program, cost_code, parent).map_err(blame)?;
                }
                let registers = &parent.registers[..];
                let label = arc.label.saturating_get(registers);
                let cost = match units.cost(label) {
                    Ok(INFINITY) => continue,
                    Ok(cost) => cost,
                    Err(_) if self.compiled.costs.overflow_lasts && units.is_too_bad(label) => {
                        *has_overflowed = true;
                        continue;
                    }
                    Err(fault) => return Err(blame(fault)),
                };
                // The objective of every solution that way is at least as bad as the floor.
                if let Some(Write { value, within, .. }) = arc.floor.as_deref() {
                    let floor = value.saturating_get(registers);
                    if !within.contains(floor) && units.is_too_bad(floor) {
                        *has_overflowed = true;
                        continue;
                    }
                }
                let mut priority = (!wants_bounds).then_some([NO_BOUND, cost]);
                if let Appraisal::Rewritten(estimate) = &arc.appraisal {
                    if wants_bounds {
                        let own = units.priority(estimate, registers, cost).map_err(blame)?;
                        if priority.insert(own)[0] >= cutoff {
                            continue;
                        }
                    }
                    self.apply(arc, registers, from, key, resources).map_err(blame)?;
                }
                if let Some(floor) = &arc.floor {
                    self.write(floor, registers, key, resources).map_err(blame)?;
                }
                let state = State { key, cost, resources };
                if arc.may_idle && (state.key, state.resources) == (from.key, from.resources) {
                    if cost >= from.cost {
                        continue;
                    } else if self.definition.objective.adds {
                        return Err(blame(Fault::EndlessGain));
                    }
                }
                let mut priority = match priority {
                    Some(priority) => priority,
                    None => self.priority(state, child).map_err(blame)?,
                };
                if let Some(sharpen) = &mut sharpen {
                    sharpen(state, &mut priority, cutoff);
                }
                let [bound, mut tie_break] = priority;
                if let Some(weight) = arc.tie_break {
                    tie_break = weight.get(registers).map_err(blame)?.wrapping_mul(units.sign);
                }
                out.push_with_tie_break(arc.step, state, Some(bound), tie_break);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn apply(
        self,
        arc: &ArcCode,
        registers: &[i64],
        from: State<'_>,
        key: &mut [u64],
        resources: &mut [Cost],
    ) -> Result<(), Fault> {
        key.copy_from_slice(from.key);
        resources.copy_from_slice(from.resources);
        for &(word, and, xor) in &arc.patches {
            key[word] = key[word] & and ^ xor;
        }
        for write in &arc.writes {
            self.write(write, registers, key, resources)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn write(
        self,
        write: &Write,
        registers: &[i64],
        key: &mut [u64],
        resources: &mut [Cost],
    ) -> Result<(), Fault> {
        let value = write.value.get(registers)?;
        if !write.within.contains(value) {
            return Err(self.overflow_of(write.slot));
        }
        self.packing.places[write.slot].write(value, key, resources);
        Ok(())
    }

    #[cold]
    fn overflow_of(self, slot: usize) -> Fault {
        let mut ends = self.definition.variables.iter().scan(0, |end, variable| {
            *end += variable.ty.cells();
            Some(*end)
        });
        ends.position(|end| slot < end)
            .map_or(Fault::Cost, |variable| Fault::Variable(variable as u32))
    }
}

fn count(set: &[u64]) -> u64 {
    set.iter().map(|word| u64::from(word.count_ones())).sum()
}
