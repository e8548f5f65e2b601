//! Running a compiled model on states.

use std::cell::RefCell;

use super::code::{ArcCode, Compiled, Estimate};
use super::program::{Address, Machine, Program};
use super::scalar::Fault;
use crate::model::{
    Arcs, COST_LIMIT, Cost, Depth, INFINITY, State, bits_of, copy_row, double,
    with_bit_instructions,
};
use crate::problems::dypdl::definition::Definition;

/// Where each program starts.
const START: Address = 1;

/// A thread's buffers, which serve any model.
#[derive(Default)]
struct Workspace {
    parent: Machine,
    child: Machine,
    key: Vec<u64>,
    resources: Vec<Cost>,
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
        [expansion, &goal.0, &assessment.0].into_iter().map(Program::machine_bytes).sum()
    }

    /// In units of ten nanoseconds, if a third of the arcs apply.
    pub fn scan_work(self) -> u64 {
        8 + self.compiled.arcs.len() as u64
    }

    pub fn may_lead_to(self, from: &[u64], to: &[u64]) -> bool {
        let mut words = self.compiled.one_way_bits.iter().zip(from.iter().zip(to));
        words.all(|(&[never_set, never_cleared], (from, to))| {
            to & !from & never_set | from & !to & never_cleared == 0
        })
    }

    /// A value of the model's own, with less as better.
    #[inline(always)]
    fn minimised(self, value: i64) -> i64 {
        if self.definition.objective.is_maximised { value.saturating_neg() } else { value }
    }

    #[inline(always)]
    fn cost(self, value: i64) -> Result<Cost, Fault> {
        match self.minimised(value) {
            value if self.definition.objective.is_continuous() => double::exact_cost(value),
            value => Some(value).filter(|value| value.unsigned_abs() < COST_LIMIT.unsigned_abs()),
        }
        .ok_or(Fault::Cost)
    }

    /// The bound and the tie-break. A bound beyond every cost marks a dead end.
    #[inline(always)]
    fn read(
        self,
        estimate: Estimate,
        registers: &[i64],
        cost: Cost,
    ) -> Result<(Option<Cost>, Cost), Fault> {
        let Some(bound) = estimate.bound else { return Ok((None, cost)) };
        let mut bound = self.minimised(bound.get(registers)?);
        if self.definition.objective.is_continuous() {
            bound = double::nearest_cost(bound.saturating_sub(self.slack));
        }
        let bound = if bound >= COST_LIMIT - 1 { INFINITY } else { bound };
        // Of equal bounds, the one that rests least on the estimate is the likeliest to be met.
        let tie_break = estimate
            .unrounded
            .map_or(Ok(-cost), |own| own.get(registers).map(|it| self.minimised(it)))?;
        Ok(((bound > -COST_LIMIT + 1).then_some(bound), tie_break))
    }

    #[inline(always)]
    fn load(self, state: State<'_>, machine: &mut Machine, program: &Program, extra: usize) {
        let places = &self.compiled.packing.places;
        let slots = machine.start(program, places.len() + extra);
        slots
            .iter_mut()
            .zip(places)
            .for_each(|(slot, place)| *slot = place.read(state.key, state.resources));
        let label = self.minimised(state.cost);
        slots[places.len() - 2] = if self.definition.objective.is_continuous() {
            double::ordinal_of_cost(label)
        } else {
            label
        };
    }

    /// For all but the arcs' own code, which is inlined where they are listed.
    #[inline(never)]
    fn run(self, program: &Program, start: Address, machine: &mut Machine) -> Result<bool, Fault> {
        with_bit_instructions(
            #[inline(always)]
            move || program.run(start, machine, self.definition),
        )
    }

    fn assess(
        self,
        state: State<'_>,
        machine: &mut Machine,
    ) -> Result<Option<(Option<Cost>, Cost)>, Fault> {
        let (program, estimate) = &self.compiled.assessment;
        self.load(state, machine, program, 0);
        self.run(program, START, machine)?
            .then(|| self.read(*estimate, &machine.registers, state.cost))
            .transpose()
    }

    fn objective(self, state: State<'_>, machine: &mut Machine) -> Result<Option<Cost>, Fault> {
        let (program, value) = &self.compiled.goal;
        self.load(state, machine, program, 0);
        self.run(program, START, machine)?
            .then(|| self.cost(value.get(&machine.registers)?))
            .transpose()
    }

    /// A fault is reported when the state is expanded.
    pub fn goal(self, state: State<'_>) -> Option<Cost> {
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
        let root = self.cost(target[target.len() - 2]).and_then(|cost| {
            let state = State { key: &key, cost, resources: &resources };
            Ok(WORKSPACE
                .with_borrow_mut(|space| self.assess(state, &mut space.child))?
                .map(|own| (state, own.0)))
        });
        match root {
            Ok(Some((state, bound))) => out.push(0, state, bound),
            Ok(None) => {}
            Err(fault) => self.fail(target, (fault, None), out),
        }
    }

    pub fn expand(self, state: State<'_>, out: &mut Arcs<'_>) {
        WORKSPACE.with_borrow_mut(|space| {
            let listed = with_bit_instructions(
                #[inline(always)]
                || self.list_arcs(state, space, out),
            );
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

    #[inline(always)]
    fn list_arcs(
        self,
        state: State<'_>,
        space: &mut Workspace,
        out: &mut Arcs<'_>,
    ) -> Result<(), Failure> {
        let Compiled { expansion, selector, arcs, packing, .. } = self.compiled;
        let slots = packing.places.len();
        self.load(state, &mut space.parent, expansion, selector.words);
        if !self.run(expansion, START, &mut space.parent).map_err(|fault| (fault, None))? {
            return self
                .objective(state, &mut space.child)
                .map(drop)
                .map_err(|fault| (fault, None));
        }
        for word in 0..selector.words {
            space.parent.registers[slots + word] =
                selector.select(&space.parent.registers, word) as i64;
        }
        if self.compiled.forced_arcs > 0 || self.compiled.dominance.is_some() {
            self.narrow(&mut space.parent, out.allows_dominance())?;
        }
        space.key.resize(state.key.len(), 0);
        space.resources.resize(state.resources.len(), 0);
        for word in 0..selector.words {
            for bit in bits_of(space.parent.registers[slots + word] as u64) {
                let arc = &arcs[64 * word + bit];
                self.follow(arc, state, space, out).map_err(|fault| (fault, Some(arc.step)))?;
            }
        }
        Ok(())
    }

    /// Leaves of the selected arcs the first forced one that applies, or else those that apply and
    /// are not dominated.
    #[inline(always)]
    fn narrow(self, machine: &mut Machine, allows_dominance: bool) -> Result<(), Failure> {
        let Compiled { expansion, selector, arcs, packing, forced_arcs, dominance, .. } =
            self.compiled;
        let selected = packing.places.len()..packing.places.len() + selector.words;
        let checked = if dominance.is_some() { arcs.len() } else { *forced_arcs };
        for (word, register) in selected.clone().enumerate().take(checked.div_ceil(64)) {
            for bit in bits_of(machine.registers[register] as u64)
                .take_while(|bit| 64 * word + bit < checked)
            {
                let ArcCode { check, step, .. } = arcs[64 * word + bit];
                let applies = check.map_or(Ok(true), |check| self.run(expansion, check, machine));
                if !applies.map_err(|fault| (fault, Some(step)))? {
                    machine.registers[register] &= !(1 << bit);
                } else if 64 * word + bit < *forced_arcs {
                    machine.registers[selected].fill(0);
                    machine.registers[register] = 1 << bit;
                    return Ok(());
                }
            }
        }
        if let Some(rules) = dominance.filter(|_| allows_dominance) {
            self.run(expansion, rules, machine).map_err(|fault| (fault, None))?;
        }
        Ok(())
    }

    #[inline(always)]
    fn follow(
        self,
        arc: &ArcCode,
        from: State<'_>,
        space: &mut Workspace,
        out: &mut Arcs<'_>,
    ) -> Result<(), Fault> {
        let Workspace { parent, child, key, resources } = space;
        if !self.compiled.expansion.run(arc.body, parent, self.definition)? {
            return Ok(());
        }
        let registers = &parent.registers[..];
        let cost = self.cost(arc.label.get(registers)?)?;
        let mut estimate = None;
        if let Some(own) = arc.estimate {
            let (bound, _) = *estimate.insert(self.read(own, registers, cost)?);
            if bound.is_some_and(|bound| bound >= out.cutoff()) && out.cutoff() < INFINITY {
                return Ok(());
            }
        }
        copy_row(key, from.key);
        copy_row(bytemuck::cast_slice_mut(resources), bytemuck::cast_slice(from.resources));
        arc.patches.iter().for_each(|&(word, and, xor)| key[word] = key[word] & and ^ xor);
        for write in &arc.writes {
            match write.value.get(registers)? {
                value if write.within.contains(value) => write.place.write(value, key, resources),
                _ => return Err(self.overflow_of(write.slot)),
            }
        }
        let state = State { key, cost, resources };
        let is_idle = arc.may_idle && (state.key, state.resources) == (from.key, from.resources);
        if is_idle && cost >= from.cost {
            return Ok(());
        }
        let Some((bound, tie_break)) =
            estimate.map_or_else(|| self.assess(state, child), |it| Ok(Some(it)))?
        else {
            return Ok(());
        };
        if is_idle && self.definition.objective.adds {
            return Err(Fault::EndlessGain);
        }
        let tie_break = arc
            .weight
            .map_or(Ok(tie_break), |weight| weight.get(registers).map(|it| self.minimised(it)))?;
        out.push_with_tie_break(arc.step, state, bound, tie_break);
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
