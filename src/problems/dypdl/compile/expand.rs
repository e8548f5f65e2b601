//! Running a compiled model on states.

use std::cell::RefCell;

use super::code::Compiled;
use super::layout::{Appraisal, ArcCode, ExpansionCode, Write};
use super::program::{Address, Machine, Program, START};
use super::scalar::Fault;
use super::units::Units;
use crate::model::{Arcs, Cost, Depth, INFINITY, State, bits_of};
use crate::problems::dypdl::definition::Definition;

/// A thread's buffers, which serve any model.
#[derive(Default)]
struct Workspace {
    parent: Machine,
    child: Machine,
    /// A bit for each arc of the state.
    selected: Vec<u64>,
    row: Vec<u64>,
}

thread_local! {
    static WORKSPACE: RefCell<Workspace> = RefCell::default();
}

/// A fault, and the step in which it arose, if any.
type Failure = (Fault, Option<usize>);

/// A compiled model with its tables.
#[derive(Clone, Copy)]
pub(in crate::problems::dypdl) struct Expansion<'a> {
    pub definition: &'a Definition,
    pub compiled: &'a Compiled,
    /// What is taken off a continuous bound.
    pub slack: Cost,
}

impl Expansion<'_> {
    pub fn key_words(self) -> usize {
        self.compiled.packing.key_words
    }

    pub fn resources(self) -> usize {
        self.compiled.packing.resources
    }

    pub fn depth(self) -> Depth {
        self.compiled.depth.map_or(Depth::Unbounded, Depth::AtMost)
    }

    pub fn costs_rise(self) -> bool {
        self.compiled.costs_rise
    }

    /// What each thread holds.
    pub fn workspace_bytes(self) -> usize {
        let Compiled { expansion, goal, assessment, .. } = self.compiled;
        [&expansion.program, &goal.0, &assessment.0].into_iter().map(Program::machine_bytes).sum()
    }

    /// In units of ten nanoseconds, if a third of the arcs apply.
    pub fn scan_work(self) -> u64 {
        8 + self.compiled.expansion.arcs.len() as u64
    }

    /// The cells of a state's variables.
    #[cfg(test)]
    pub fn cells(self, state: State<'_>) -> Vec<i64> {
        let places = &self.compiled.packing.places;
        places[..places.len() - 2]
            .iter()
            .map(|place| place.read(state.key, state.resources))
            .collect()
    }

    pub fn may_lead_to(self, from: &[u64], to: &[u64]) -> bool {
        let mut words = self.compiled.one_way_bits.iter().zip(from.iter().zip(to));
        words.all(|(&[never_set, never_cleared], (from, to))| {
            to & !from & never_set | from & !to & never_cleared == 0
        })
    }

    fn units(self) -> Units {
        let objective = self.definition.objective;
        let sign = if objective.is_maximised { -1 } else { 1 };
        Units { sign, is_continuous: objective.is_continuous(), slack: self.slack }
    }

    #[inline(always)]
    fn load(self, state: State<'_>, machine: &mut Machine, program: &Program, extra: usize) {
        let places = &self.compiled.packing.places;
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
            (&self.compiled.assessment, &self.compiled.packing.places);
        machine.registers[places.len() - 2] = self.units().value(state.cost);
        machine.registers[places.len() - 1] =
            places[places.len() - 1].read(state.key, state.resources);
        self.run(program, *start, machine)?;
        self.units().priority(estimate, &machine.registers, state.cost)
    }

    fn objective(self, state: State<'_>, machine: &mut Machine) -> Result<Option<Cost>, Fault> {
        let (program, value) = &self.compiled.goal;
        self.load(state, machine, program, 0);
        let is_base = self.run(program, START, machine)?;
        let cost =
            is_base.then(|| self.units().cost(value.get(&machine.registers)?)).transpose()?;
        Ok(cost.filter(|&cost| cost < INFINITY))
    }

    /// A fault is reported when the state is expanded.
    pub fn goal(self, state: State<'_>) -> Option<Cost> {
        if self.compiled.goal_tests.iter().any(|&(word, mask, bits)| state.key[word] & mask != bits)
        {
            return None;
        }
        WORKSPACE.with_borrow_mut(|space| self.objective(state, &mut space.child).ok().flatten())
    }

    pub fn root(self, out: &mut Arcs<'_>) {
        let Compiled { packing, target, .. } = self.compiled;
        let (mut key, mut resources) = (vec![0; packing.key_words], vec![0; packing.resources]);
        packing
            .places
            .iter()
            .zip(target)
            .for_each(|(place, &value)| place.write(value, &mut key, &mut resources));
        let root = self.units().cost(target[target.len() - 2]).and_then(|cost| {
            let state = State { key: &key, cost, resources: &resources };
            WORKSPACE.with_borrow_mut(|Workspace { child, .. }| {
                let is_feasible = self.is_feasible(state, child)?;
                is_feasible.then(|| Ok((state, self.priority(state, child)?[0]))).transpose()
            })
        });
        match root {
            Ok(Some((state, bound))) => out.push(0, state, Some(bound)),
            Ok(None) => {}
            Err(fault) => self.fail(target, (fault, None), out),
        }
    }

    pub fn expand(self, state: State<'_>, out: &mut Arcs<'_>) {
        WORKSPACE.with_borrow_mut(|space| {
            let listed = self.select(state, space, out.allows_dominance()).and_then(|()| {
                // A known width lets the compiler keep a state in registers.
                match (state.key.len(), state.resources.len()) {
                    (1, 0) => self.list_fixed::<1, 0>(state, space, out),
                    (1, 1) => self.list_fixed::<1, 1>(state, space, out),
                    (1, 2) => self.list_fixed::<1, 2>(state, space, out),
                    (2, 0) => self.list_fixed::<2, 0>(state, space, out),
                    (2, 1) => self.list_fixed::<2, 1>(state, space, out),
                    (3, 0) => self.list_fixed::<3, 0>(state, space, out),
                    _ => self.list_any(state, space, out),
                }
            });
            if let Err(failure) = listed {
                self.fail(&space.parent.registers, failure, out);
            }
        });
    }

    #[cold]
    fn fail(self, slots: &[i64], (fault, step): Failure, out: &mut Arcs<'_>) {
        let (cause, state) = (fault.describe(self.definition), self.definition.show_state(slots));
        out.fail(match step.map(|step| self.definition.step_name(step)) {
            Some(name) => format!("{cause}, at the transition `{name}` from the state {state}"),
            None => format!(
                "{cause}, in the constraints, base cases, bounds or dominance of the state {state}"
            ),
        });
    }

    /// Leaves in the workspace the set of the state's arcs, and their values in the registers.
    fn select(
        self,
        state: State<'_>,
        space: &mut Workspace,
        allows_dominance: bool,
    ) -> Result<(), Failure> {
        let ExpansionCode { program: expansion, arcs, checks, bodies, forced_arcs, dominance } =
            &self.compiled.expansion;
        let selector = &self.compiled.selector;
        let Workspace { parent, child, selected, .. } = space;
        let (anywhere, blame) =
            (|fault| (fault, None), |(fault, arc): (Fault, usize)| (fault, Some(arcs[arc].step)));
        self.load(state, parent, expansion, selector.words);
        selected.clear();
        if !self.run(expansion, START, parent).map_err(anywhere)? {
            return self.objective(state, child).map(drop).map_err(anywhere);
        }
        selected.extend((0..selector.words).map(|word| selector.select(&parent.registers, word)));
        for word in 0..forced_arcs.div_ceil(64) {
            for arc in bits_of(selected[word])
                .map(|bit| 64 * word + bit)
                .take_while(|arc| arc < forced_arcs)
            {
                if self.run(expansion, checks[arc], parent).map_err(|fault| blame((fault, arc)))? {
                    selected.fill(0);
                    selected[word] = 1 << (arc % 64);
                    return expansion
                        .run_each(bodies, selected, parent, self.definition)
                        .map_err(blame);
                }
                selected[word] &= !(1 << (arc % 64));
            }
        }
        if let Some(rules) = *dominance {
            expansion.run_each(checks, selected, parent, self.definition).map_err(blame)?;
            if allows_dominance {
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
        out: &mut Arcs<'_>,
    ) -> Result<(), Failure> {
        let from = State { key: &from.key[..KEY], resources: &from.resources[..RESOURCES], ..from };
        self.list(from, (&mut [0; KEY], &mut [0; RESOURCES]), space, out)
    }

    #[inline(never)]
    fn list_any(
        self,
        from: State<'_>,
        space: &mut Workspace,
        out: &mut Arcs<'_>,
    ) -> Result<(), Failure> {
        let mut row = std::mem::take(&mut space.row);
        row.resize(from.key.len() + from.resources.len(), 0);
        let (key, resources) = row.split_at_mut(from.key.len());
        let listed = self.list(from, (key, bytemuck::cast_slice_mut(resources)), space, out);
        space.row = row;
        listed
    }

    /// Gives the arcs that have been selected.
    #[inline(always)]
    fn list(
        self,
        from: State<'_>,
        (key, resources): (&mut [u64], &mut [Cost]),
        Workspace { parent, child, selected, .. }: &mut Workspace,
        out: &mut Arcs<'_>,
    ) -> Result<(), Failure> {
        let (units, arcs) = (self.units(), &self.compiled.expansion.arcs[..]);
        // A search that wants no bounds has no use for dead ends either.
        let cutoff = if out.cutoff() < INFINITY { out.cutoff() } else { Cost::MAX };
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
                let cost = units.cost(arc.label.get(registers).map_err(blame)?).map_err(blame)?;
                if cost == INFINITY {
                    continue;
                }
                let mut priority = None;
                if let Appraisal::Rewritten(estimate) = &arc.appraisal {
                    if priority.insert(units.priority(estimate, registers, cost).map_err(blame)?)[0]
                        >= cutoff
                    {
                        continue;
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
                let [bound, mut tie_break] = match priority {
                    Some(priority) => priority,
                    None => self.priority(state, child).map_err(blame)?,
                };
                if let Some(weight) = arc.weight {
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
        write.place.write(value, key, resources);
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
