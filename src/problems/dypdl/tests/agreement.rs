//! DIDP's evaluator, the plain one and the compiled model agree on random models, state by state.

use serde_json::json;

use super::random::{Flavour, model};
use super::reference::Reference;
use super::{MEMORY, are_close, assert_all_searches_find, automatic, load};
use crate::model::{Arcs, Cost, Depth, State};
use crate::problems::dypdl::compile::{Allowance, Compiled, Expansion};
use crate::problems::dypdl::definition::Definition;
use crate::problems::dypdl::evaluate::{Evaluated, Evaluator, Value};
use crate::problems::dypdl::expression::Arithmetic;
use crate::problems::dypdl::instance::Dypdl;
use crate::problems::dypdl::replay::{Replay, Verdict};
use crate::problems::dypdl::searched::Searched;
use crate::problems::{self, Fields, Instance};
use crate::run::{Bounds, Settings};
use crate::search::enumerate::assert_enumerates;

/// The steps out of a state that lead to feasible ones, in ascending order.
fn plain_successors(
    definition: &Definition,
    state: &[Value],
) -> Evaluated<Vec<(usize, Vec<Value>)>> {
    let (mut now, mut successors) = (Evaluator::new(definition, state.to_vec()), Vec::new());
    if now.base_cost(definition)?.is_some() {
        return Ok(successors);
    }
    let forced = now.forced_step(definition)?;
    for transition in &definition.transitions {
        for step in transition.steps.all().filter(|&step| forced.is_none_or(|it| it == step)) {
            if now.is_applicable(transition, step)? {
                let next = now.successor(transition)?;
                if Evaluator::new(definition, next.clone()).broken_constraint(definition)?.is_none()
                {
                    now.value(&transition.cost)?;
                    successors.push((step, next));
                }
            }
        }
    }
    Ok(successors)
}

/// What the rest of a solution is worth at best, as far as the model says.
fn plain_estimate(
    definition: &Definition,
    state: &[Value],
    skips_base: bool,
) -> Evaluated<Option<f64>> {
    let mut now = Evaluator::new(definition, state.to_vec());
    if let Some(cost) = now.base_cost(definition)?.filter(|_| !skips_base) {
        return Ok((!definition.dual_bounds.is_empty()).then(|| cost.real()));
    }
    let bounds = definition.dual_bounds.iter().map(|bound| now.value(bound).map(|it| it.real()));
    let tighter = if definition.objective.is_maximised { f64::min } else { f64::max };
    Ok(bounds.collect::<Evaluated<Vec<_>>>()?.into_iter().reduce(tighter))
}

fn assert_like_reference(
    reference: &Reference,
    own: &Definition,
    theirs: &dypdl::State,
    state: &[Value],
    files: &str,
) {
    for (variable, value) in own.variables.iter().zip(state) {
        assert_eq!(*value, reference.value(theirs, variable), "{}\n{files}", variable.name);
    }
    assert_eq!(plain_estimate(own, state, true).unwrap(), reference.dual_bound(theirs), "{files}");
    let (expected, found) = (reference.successors(theirs), plain_successors(own, state).unwrap());
    let names: Vec<_> = expected.iter().map(|next| next.0.get_full_name()).collect();
    assert_eq!(
        found.iter().map(|next| own.step_name(next.0)).collect::<Vec<_>>(),
        names,
        "{files}"
    );
    for ((_, theirs), (_, state)) in expected.iter().zip(&found) {
        assert_like_reference(reference, own, theirs, state, files);
    }
}

/// A model that DIDP reads too. It refuses one whose constraint or base case can never hold.
fn both(seed: u64, has_claims: bool) -> Option<(Dypdl, Reference, String)> {
    let (domain, problem) = model(seed, Flavour { has_claims, may_fault: false });
    let files = format!("seed {seed}\n{domain}");
    let instance = load(&domain, &problem).unwrap_or_else(|error| panic!("{error}\n{files}"));
    let reference = Reference::load(&domain, &problem);
    let reference =
        reference.inspect_err(|cause| assert!(cause.contains("never"), "{cause}\n{files}"));
    Some((instance, reference.ok()?, files))
}

#[test]
fn the_plain_evaluator_agrees_with_didp_on_every_state_and_solution() {
    let mut solutions = 0;
    for (instance, reference, files) in (0..120).filter_map(|seed| both(seed, true)) {
        let (definition, scale) = (&instance.definition, instance.scale());
        let target = Evaluator::at_target(definition).state;
        assert_like_reference(&reference, definition, &reference.0.target, &target, &files);
        for (objective, names) in reference.solutions() {
            let cost = instance.evaluate(&Fields::of("transitions", json!(names)));
            assert!(
                are_close(scale.show(cost.unwrap()).parse().unwrap(), objective),
                "{names:?}\n{files}"
            );
            solutions += 1;
        }
    }
    assert!(solutions > 1000, "{solutions}");
}

#[test]
fn every_search_finds_the_optimum_of_didps_evaluation() {
    for (instance, reference, files) in (200..280).filter_map(|seed| both(seed, false)) {
        assert_all_searches_find(&instance, reference.optimum(), &files);
    }
}

#[test]
fn a_dumped_model_keeps_its_meaning_or_is_refused() {
    let mut compared = 0;
    for (_, reference, files) in (300..380).filter_map(|seed| both(seed, false)) {
        let (domain, problem) = reference.dump();
        match load(&domain, &problem) {
            Ok(instance) => {
                let definition = &instance.definition;
                let target = Evaluator::at_target(definition).state;
                assert_like_reference(&reference, definition, &reference.0.target, &target, &files);
                compared += 1;
            }
            Err(error) => assert!(error.to_string().contains("`/` and `//`"), "{error}\n{files}"),
        }
    }
    assert!(compared >= 10, "{compared}");
}

#[test]
fn lists_and_counts_have_didps_solutions() {
    for (instance, reference, _) in (400..440).filter_map(|seed| both(seed, false)) {
        let (definition, sign) =
            (&instance.definition, if instance.scale().maximised { -1.0 } else { 1.0 });
        let steps = definition.transitions.iter().flat_map(|transition| transition.steps.all());
        let step = |name: &String| {
            steps.clone().find(|&step| definition.step_name(step) == *name).unwrap()
        };
        let listed = |(objective, names): (f64, Vec<String>)| {
            ((sign * objective) as Cost, [0].into_iter().chain(names.iter().map(step)).collect())
        };
        if !instance.scale().is_double {
            let all: Vec<_> = reference.solutions().into_iter().map(listed).collect();
            let solved = problems::solve("dypdl", "", &instance, &automatic()).unwrap();
            assert_enumerates(&*instance.enumerable().unwrap(), &solved, &automatic(), 4, &all);
        }
    }
}

/// Follows every path of the compiled model beside the plain evaluator.
struct Walk<'a> {
    instance: &'a Dypdl,
    model: &'a Searched<'a>,
    expansion: Expansion<'a>,
    files: &'a str,
    steps: Vec<usize>,
    states: usize,
    faults: usize,
}

impl Walk<'_> {
    fn value(&self, cost: Cost) -> f64 {
        self.instance.scale().show(cost).parse().unwrap()
    }

    fn visit(&mut self, state: State<'_>, bound: Option<Cost>, values: &[Value]) {
        let (definition, files) = (self.expansion.definition, self.files);
        let cells =
            values.iter().zip(&definition.variables).flat_map(|(value, own)| value.cells(own.ty));
        assert_eq!(
            self.expansion.cells(state.key, state.resources),
            cells.collect::<Vec<_>>(),
            "{:?}\n{files}",
            self.steps
        );
        assert!(
            matches!(self.expansion.depth(), Depth::AtMost(most) if self.steps.len() <= most),
            "{files}"
        );
        self.states += 1;
        if let (Ok(Some(rest)), None) =
            (plain_estimate(definition, values, false), definition.objective.floor_op())
        {
            let whole = match definition.objective.label_op() {
                Arithmetic::Max => self.value(state.cost).max(rest),
                Arithmetic::Min => self.value(state.cost).min(rest),
                _ => self.value(state.cost) + rest,
            };
            let is_floored = self.expansion.costs_rise() && bound == Some(state.cost);
            let agrees = bound.is_some_and(|bound| self.value(bound) == whole);
            assert!(agrees || is_floored || whole.abs() > 1e17, "{bound:?} for {whole}\n{files}");
        }
        let mut replay = Replay::new(definition, false);
        let taken = self.steps.iter().try_for_each(|&step| replay.take(step));
        if let Ok(Verdict { cost, .. }) = taken.and_then(|()| replay.finish()) {
            assert_eq!(self.expansion.goal(state), Some(cost), "{:?}\n{files}", self.steps);
            assert!(!self.expansion.costs_rise() || cost >= state.cost, "{files}");
        }

        let mut arcs = Arcs::new(self.model);
        let has_overflowed = self.expansion.expand(state, None, &mut arcs).has_overflowed;
        let expected = plain_successors(definition, values).and_then(|all| {
            all.iter()
                .try_for_each(|next| plain_estimate(definition, &next.1, false).map(drop))
                .map(|()| all)
        });
        // The compiled model skips what it does not need, and so may miss a fault. It may add none.
        let Ok(expected) = expected else {
            return self.faults += usize::from(arcs.status().is_err());
        };
        if let Err(halt) = arcs.status() {
            let cause = halt.into_error().to_string();
            return assert!(cause.contains("overflow"), "{cause}\n{files}");
        }
        if has_overflowed {
            return;
        }
        let is_dead = |next: &[Value]| {
            plain_estimate(definition, next, false).unwrap().is_some_and(|it| it.abs() > 1e17)
        };
        for (step, next) in expected.iter().filter(|next| !is_dead(&next.1)) {
            let (_, arc, bound) =
                arcs.iter().find(|arc| arc.0 == *step).unwrap_or_else(|| panic!("{step}\n{files}"));
            assert!(!self.expansion.costs_rise() || arc.cost >= state.cost, "{files}");
            assert!(self.expansion.may_lead_to(state.key, arc.key), "{files}");
            self.steps.push(*step);
            self.visit(arc, bound, next);
            self.steps.pop();
        }
        assert!(arcs.iter().all(|arc| expected.iter().any(|next| next.0 == arc.0)), "{files}");
    }
}

#[test]
fn the_compiled_model_agrees_with_the_plain_evaluator_on_every_arc() {
    let (mut states, mut faults) = (0, 0);
    let seeds = std::env::var("CUBEPATH_SEEDS").map_or(600, |count| count.parse().unwrap());
    for seed in 1000..1000 + seeds {
        let (domain, problem) =
            model(seed, Flavour { has_claims: seed % 4 > 0, may_fault: seed % 3 == 0 });
        let files = &format!("seed {seed}\n{domain}");
        let instance = load(&domain, &problem).unwrap_or_else(|error| panic!("{error}\n{files}"));
        let definition = &instance.definition;
        let frugal = Allowance { graph: MEMORY, tables: 0, rewrites: false };
        let frugal = Compiled::within(definition, frugal).unwrap();
        let bounds = if seed % 5 == 0 { Bounds::None } else { Bounds::Strong };
        let roomy = instance.model(&Settings { bounds, ..automatic() });
        let frugal = Expansion::new(definition, &frugal, bounds == Bounds::Strong);
        for expansion in [roomy.expansion, frugal] {
            let (mut roots, mut target) = (Arcs::new(&roomy), Evaluator::at_target(definition));
            expansion.root(None, &mut roots);
            let mut walk = Walk {
                instance: &instance,
                model: &roomy,
                expansion,
                files,
                steps: Vec::new(),
                states: 0,
                faults: 0,
            };
            if let Some((_, root, bound)) = roots.iter().next() {
                walk.visit(root, bound, &target.state);
            } else if target.broken_constraint(definition) == Ok(None) {
                let estimate = plain_estimate(definition, &target.state, false);
                assert!(
                    estimate.is_err()
                        || estimate.is_ok_and(|it| it.is_some_and(|it| it.abs() > 1e17)),
                    "{files}"
                );
            }
            (states, faults) = (states + walk.states, faults + walk.faults);
        }
    }
    assert!(states > 20_000 && faults > 50, "{states} states, {faults} faults");
}
