//! Models whose preferences, bounds, forced transitions and dominance are true, on data full of ties.

use fastrand::Rng;

use super::reference::Reference;
use super::{DOMAIN, assert_all_searches_find, automatic, load, solve};
use crate::model::{Depth, Model};
use crate::problems::{self, Instance};
use crate::search::enumerate::{Enumeration, Tolerance};

/// Its forced transition breaks the rule that a better state has the same arcs.
pub(super) const BINS: &str = "
objects: [load]
state_variables:
  - {name: waiting, type: set, object: load}
  - {name: clock, type: integer, preference: greater}
tables: [{name: hours, type: integer, args: [load]}]
transitions:
  - name: put
    parameters: [{name: l, object: waiting}]
    preconditions: [(<= (hours l) clock)]
    effect: {waiting: (remove l waiting), clock: (- clock (hours l))}
  - name: open
    forced: true
    preconditions: [{forall: [{name: l, object: waiting}], condition: (> (hours l) clock)}]
    effect: {clock: 6}
    cost: (+ cost 1)
base_cases: [[(is_empty waiting)]]
dual_bounds: [(ceil (/ (- (sum hours waiting) clock) 6))]
";

/// Smith's rule, whose ties dominate each other.
pub(super) const RATIOS: &str = "
objects: [load]
state_variables: [{name: waiting, type: set, object: load}, {name: clock, type: integer}]
tables: [{name: hours, type: integer, args: [load]}, {name: weight, type: integer, args: [load]}]
transitions:
  - name: run
    parameters: [{name: l, object: waiting}]
    effect: {waiting: (remove l waiting)}
    cost: (+ (* (hours l) (sum weight waiting)) cost)
transition_dominance:
  - dominating: {name: run, parameters: [{name: a, object: load}]}
    dominated: {name: run, parameters: [{name: b, object: load}]}
    conditions: [(<= (* (hours a) (weight b)) (* (hours b) (weight a)))]
base_cases: [[(is_empty waiting)]]
";

/// A walk that collects prizes until its time is up, with a set as a resource.
pub(super) const PRIZES: &str = "
reduce: max
cost_type: continuous
objects: [load]
state_variables:
  - {name: waiting, type: set, object: load, preference: greater}
  - {name: clock, type: continuous, preference: less}
tables: [{name: hours, type: integer, args: [load]}, {name: weight, type: integer, args: [load]}]
transitions:
  - name: take
    parameters: [{name: l, object: waiting}]
    preconditions: [(<= (+ clock (/ (hours l) 10)) 0.75)]
    effect: {waiting: (remove l waiting), clock: (+ clock (/ (hours l) 10))}
    cost: (+ cost (/ (weight l) 7))
base_cases: [[(all l waiting (> (+ clock (/ (hours l) 10)) 0.75))]]
dual_bounds: [(/ (fractional_knapsack waiting (* 10 (- 0.75 clock)) weight hours) 7)]
";

/// Steps up and down a ring, so there are cycles.
pub(super) const RING: &str = "
objects: [load]
state_variables: [{name: waiting, type: set, object: load}, {name: clock, type: integer}]
tables: [{name: hours, type: integer, args: [load]}, {name: dry, type: integer, args: [load]}]
transitions:
  - {name: up, effect: {clock: (% (+ clock (hours 0)) 7)}, cost: (+ cost (dry 0))}
  - {name: down, effect: {clock: (% (+ clock 6) 7)}, cost: (+ cost (dry 1))}
  - {name: wait, cost: (+ cost (dry 2))}
base_cases: [[(= clock 3)]]
dual_bounds: [0]
";

/// The latest delivery, where sums and maxima mix.
pub(super) const TAILS: &str = "
objects: [load]
state_variables: [{name: waiting, type: set, object: load}, {name: clock, type: integer}]
tables: [{name: hours, type: integer, args: [load]}, {name: dry, type: integer, args: [load]}]
transitions:
  - name: run
    parameters: [{name: l, object: waiting}]
    effect: {waiting: (remove l waiting)}
    cost: (+ (hours l) (max (dry l) cost))
base_cases: [[(is_empty waiting)]]
dual_bounds: [(sum hours waiting)]
";

pub(super) fn problem(loads: usize, rng: &mut Rng) -> String {
    let all: Vec<_> = (0..loads).collect();
    let mut table = |low, high| {
        let entries = all.iter().map(|load| format!("{load}: {}", rng.u8(low..=high)));
        entries.collect::<Vec<_>>().join(", ")
    };
    let (dry, hours, weight) = (table(0, 6), table(1, 4), table(1, 3));
    format!(
        "object_numbers: {{load: {loads}}}\ntarget: {{waiting: {all:?}, clock: 0}}\n\
         table_values: {{dry: {{{dry}}}, hours: {{{hours}}}, weight: {{{weight}}}}}"
    )
}

#[test]
fn what_a_model_declares_loses_no_optimum() {
    let mut rng = Rng::with_seed(1);
    for domain in [DOMAIN, BINS, RATIOS, PRIZES, RING, TAILS] {
        for round in 0..12 {
            let problem = problem(3 + round % 3, &mut rng);
            let optimum = Reference::load(domain, &problem).unwrap().optimum();
            assert_all_searches_find(
                &load(domain, &problem).unwrap(),
                optimum,
                &format!("{domain}{problem}"),
            );
        }
    }
}

#[test]
fn dominance_between_transitions_leaves_one_arc_where_it_can() {
    let instance = load(RATIOS, &problem(40, &mut Rng::with_seed(2))).unwrap();
    let outcome = problems::solve("dypdl", "", &instance, &automatic()).unwrap();
    assert_eq!(outcome.stats.scanned, 41);
}

#[test]
fn depths_are_proven_and_states_take_the_fewest_words() {
    let shape = |domain: &str, loads| {
        let instance = load(domain, &problem(loads, &mut Rng::with_seed(3))).unwrap();
        let model = instance.model(&automatic());
        (model.depth(), model.key_words(), model.resources())
    };
    assert_eq!(shape(DOMAIN, 64), (Depth::AtMost(64), 1, 1));
    assert_eq!(shape(DOMAIN, 65), (Depth::AtMost(65), 2, 1));
    // Without its preference the clock is in the key. It stays below 256.
    assert_eq!(shape(&DOMAIN.replace(", preference: less", ""), 56), (Depth::AtMost(56), 1, 0));
    assert_eq!(shape(BINS, 10), (Depth::AtMost(21), 1, 1));
    assert_eq!(shape(PRIZES, 10), (Depth::AtMost(10), 1, 11));
    assert_eq!(shape(RING, 10), (Depth::Unbounded, 1, 0));
}

#[test]
fn an_integer_beyond_32_bits_is_not_truncated() {
    let domain = "
state_variables: [{name: x, type: integer}]
transitions:
  - {name: grow, preconditions: [(< x 1000000000000000)], effect: {x: (* x 1024)}, cost: (+ cost x)}
base_cases: [[(= x 1125899906842624)]]";
    let sum = (0..5).map(|power| 1024f64.powi(power)).sum();
    assert_all_searches_find(&load(domain, "target: {x: 1}").unwrap(), Some(sum), domain);
}

#[test]
fn continuous_solutions_that_tie_but_for_rounding_are_all_listed() {
    let domain = RATIOS.replace("(* (hours l) (sum weight waiting))", "(/ (hours l) 10)")
        + "cost_type: continuous\ndual_bounds: [(/ (sum hours waiting) 10)]";
    let domain =
        domain.replace("(<= (* (hours a) (weight b)) (* (hours b) (weight a)))", "(< a b)");
    let instance = load(&domain, &problem(5, &mut Rng::with_seed(4))).unwrap();
    assert!(instance.is_floating() && solve(&instance, &automatic()).unwrap().is_some());
    let solved = problems::solve("dypdl", "", &instance, &automatic()).unwrap();
    let near = Enumeration::after(&solved, &automatic(), &Tolerance::absolute(0), instance.scale());
    assert_eq!(near.unwrap().count(&*instance.enumerable().unwrap()).unwrap(), 120u8.into());
}

#[test]
fn what_a_precondition_settles_changes_no_value() {
    let domain = "
cost_type: continuous
objects: [load]
state_variables: [{name: waiting, type: set, object: load}, {name: clock, type: integer}]
tables: [{name: hours, type: continuous, args: [load]}]
state_functions:
  - {name: ok, type: bool, parameters: [{name: l, object: load}], expression: (or (not (is_in l waiting)) (<= clock 5))}
transitions:
  - name: take
    parameters: [{name: l, object: waiting}]
    effect: {waiting: (remove l waiting)}
    cost: (+ cost (min hours waiting))
  - name: end
    preconditions: [(is_empty waiting)]
    effect: {clock: 1}
    cost: (+ cost (if (or (> clock 7) (not (and (and (and (ok 0) (ok 1)) (ok 2)) (>= clock 0)))) 100 1))
base_cases: [[(= clock 1)]]";
    let problem = problem(3, &mut Rng::with_seed(5));
    let optimum = Reference::load(domain, &problem).unwrap().optimum();
    assert_all_searches_find(&load(domain, &problem).unwrap(), optimum, domain);
}
