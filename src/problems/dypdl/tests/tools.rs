//! What a modeller is told: counterexamples to claims, dead ends, and advice.

use std::time::Duration;

use fastrand::Rng;

use super::claims::{BINS, PRIZES, RATIOS, RING, TAILS, problem};
use super::random::{Flavour, model};
use super::reference::Reference;
use super::{DOMAIN, MEMORY, assert_all_searches_find, automatic, load, solve};
use crate::problems::{Counterexample, Finding, UserModel, Witness};
use crate::run::{Bounds, Settings};

/// A load can only run once it is dry, and waiting is free.
const WAITS: &str = "
objects: [load]
state_variables:
  - {name: waiting, type: set, object: load}
  - {name: clock, type: integer, preference: less}
tables: [{name: dry, type: integer, args: [load]}]
transitions:
  - name: run
    parameters: [{name: l, object: waiting}]
    preconditions: [(> clock (dry l))]
    effect: {waiting: (remove l waiting)}
    cost: (+ cost 1)
  - {name: wait, preconditions: [(< clock 9)], effect: {clock: (+ clock 1)}}
base_cases: [[(is_empty waiting)]]
";

fn check(domain: &str, problem: &str, seconds: u64) -> Finding {
    let settings = Settings { time_limit: Some(Duration::from_secs(seconds)), ..automatic() };
    load(domain, problem).unwrap().check(&settings).unwrap().finding
}

/// Each of the true models, with one claim turned round or made too strong.
fn falsified() -> [(String, &'static str); 7] {
    [
        (DOMAIN.replace("preference: less", "preference: greater"), "preference"),
        (BINS.replace("preference: greater", "preference: less"), "preference"),
        (
            PRIZES
                .replace("preference: greater", "preference: less")
                .replace("ous, preference: less", "ous, preference: greater"),
            "preference",
        ),
        (PRIZES.replace("weight hours) 7)", "weight hours) 8)"), "dual bound"),
        (BINS.replace("clock) 6))]", "clock) 5))]"), "dual bound"),
        (TAILS.replace("[(sum hours waiting)]", "[(+ 1 (sum hours waiting))]"), "dual bound"),
        (RATIOS.replace("[(<= (*", "[(>= (*"), "transition dominance"),
    ]
}

/// The optimum from a state, by the plain recurrence.
fn value_of(domain: &str, problem: &str, witness: &Witness) -> Option<f64> {
    let target = problem.lines().find(|line| line.starts_with("target")).unwrap();
    let problem = problem.replace(target, &format!("target: {}", witness.variables));
    solve(&load(domain, &problem).unwrap(), &Settings { bounds: Bounds::None, ..automatic() })
        .unwrap()
}

/// The values that the cause states are those of the states, or bounds on them.
fn assert_is_real(
    domain: &str,
    problem: &str,
    Counterexample { cause, states, .. }: &Counterexample,
) {
    let sign = if domain.contains("reduce: max") { -1.0 } else { 1.0 };
    let cost_of = |state| value_of(domain, problem, state).map_or(f64::INFINITY, |it| sign * it);
    if let [preferred, other] = &states[..] {
        assert!(cost_of(preferred) > cost_of(other), "{cause}");
    } else if let Some((_, rest)) = cause.split_once(" gives ") {
        let bound: f64 = rest.split(' ').next().unwrap().parse().unwrap();
        assert!(sign * bound > cost_of(&states[0]), "{cause}");
    }
}

#[test]
fn true_claims_hold() {
    let mut rng = Rng::with_seed(1);
    for round in 0..90 {
        let domain = [DOMAIN, BINS, RATIOS, PRIZES, RING, TAILS][round % 6];
        let problem = problem(3 + round % 5, &mut rng);
        assert!(matches!(check(domain, &problem, 600), Finding::Holds), "{domain}{problem}");
    }
}

#[test]
fn a_false_claim_gets_a_real_counterexample_unless_it_is_harmless() {
    let mut rng = Rng::with_seed(2);
    for (domain, claim) in falsified() {
        let mut refuted = 0;
        for round in 0..20 {
            let problem = problem(4 + round % 3, &mut rng);
            if let Finding::False(counterexample) = check(&domain, &problem, 600) {
                assert_eq!(counterexample.claim, claim, "{}", counterexample.cause);
                assert_is_real(&domain, &problem, &counterexample);
                refuted += 1;
            } else {
                let optimum = Reference::load(&domain, &problem).unwrap().optimum();
                assert_all_searches_find(&load(&domain, &problem).unwrap(), optimum, &domain);
            }
        }
        assert!(refuted >= 5, "{refuted} of 20 in {domain}");
    }
}

#[test]
fn where_random_claims_hold_every_search_finds_the_optimum() {
    let mut counts = [0; 2];
    for seed in 0..1500 {
        let (domain, problem) = model(seed, Flavour { has_claims: true, may_fault: false });
        let instance = load(&domain, &problem).unwrap();
        let checked = instance.check(&automatic()).unwrap();
        let holds = matches!(checked.finding, Finding::Holds);
        counts[usize::from(holds)] += usize::from(!checked.claims.is_empty());
        if holds {
            let plain =
                solve(&instance, &Settings { bounds: Bounds::None, ..automatic() }).unwrap();
            assert_all_searches_find(&instance, plain, &format!("{domain}{problem}"));
        }
    }
    assert!(counts.iter().all(|&count| count >= 30), "{counts:?}");
}

#[test]
fn samples_refute_the_claims_of_an_instance_that_is_too_large_to_test_in_full() {
    let mut rng = Rng::with_seed(3);
    for (domain, claim) in falsified() {
        let problem = problem(40, &mut rng);
        let Finding::False(counterexample) = check(&domain, &problem, 16) else {
            panic!("{domain} is not refuted");
        };
        assert_eq!(counterexample.claim, claim, "{}", counterexample.cause);
    }
    for domain in [DOMAIN, BINS] {
        assert!(matches!(check(domain, &problem(40, &mut rng), 2), Finding::Stopped(_)));
    }
}

#[test]
fn a_state_that_is_preferred_only_because_it_can_wait_is_a_counterexample() {
    let problem = problem(3, &mut Rng::with_seed(4));
    let Finding::False(counterexample) = check(WAITS, &problem, 600) else { panic!() };
    assert!(
        counterexample.cause.contains("by `clock`, a state is preferred only because it can wait")
    );
    let later = WAITS.replace("preference: less", "preference: greater");
    assert!(matches!(check(&later, &problem, 600), Finding::Holds));
}

#[test]
fn claims_that_defer_to_each_other_in_a_circle_are_refuted() {
    let there_and_back = "
state_variables: [{name: x, type: integer}]
transitions:
  - {name: right, preconditions: [(= x 0)], effect: {x: 1}}
  - {name: left, preconditions: [(= x 1)], effect: {x: 0}}
  - {name: leave, preconditions: [(= x 1)], effect: {x: 2}, cost: (+ cost 1)}
base_cases: [[(= x 2)]]
transition_dominance: [{dominating: {name: left}, dominated: {name: leave}}]
";
    let best_term = "
reduce: max
state_variables: [{name: x, type: integer, preference: less}, {name: y, type: integer}]
transitions:
  - {name: wait, preconditions: [(< x 2)], effect: {x: (+ x 1)}, cost: (max cost 0)}
  - {name: leave, preconditions: [(= x 2)], effect: {y: 1}}
base_cases: [{conditions: [(= y 1)], cost: -5}]
";
    for (domain, target, words) in [
        (there_and_back, "{x: 0}", "`leave` is dropped for `left`"),
        (
            &best_term.replace(
                "[(< x 2)], effect: {x: (+ x 1)}",
                "[(= y 0)], effect: {x: (min 2 (+ x 1))}",
            ),
            "{x: 0, y: 0}",
            "can wait",
        ),
        (best_term, "{x: 0, y: 0}", "only because it can wait"),
    ] {
        let Finding::False(counterexample) = check(domain, &format!("target: {target}"), 600)
        else {
            panic!("{domain} is not refuted");
        };
        assert!(counterexample.cause.contains(words), "{}", counterexample.cause);
    }
}

#[test]
fn a_dead_end_names_the_deepest_state_and_what_fails_there() {
    let problem = "object_numbers: {load: 3}\ntarget: {waiting: [0, 1, 2], clock: 0}\n\
                   table_values: {dry: {0: 0}, hours: {0: 4, 1: 1, 2: 2}, weight: {0: 1}}";
    let with = |section: &str| {
        let domain = DOMAIN
            .replace("    effect:", section)
            .replace("base_cases:", "constraints: [(<= clock 9)]\nbase_cases:");
        load(&domain, problem).unwrap().dead_end(MEMORY).unwrap()
    };
    assert_eq!(
        with("    preconditions: [(< (+ clock (hours next)) 7)]\n    effect:"),
        "no path reaches a base case. The deepest state that can be reached, at depth 2, is \
         {waiting: [0], clock: 3}. There, base case 1 fails at `(is_empty waiting)`. The transition \
         `fire next:0` fails its precondition `(> 7 (+ clock (hours 0)))`, which compares 7 with 7"
    );
    assert!(with("    effect:").contains("a claim of the model's is false"));
    let late = DOMAIN.replace(
        "base_cases:",
        "constraints: [(all l waiting (<= (+ clock (hours l)) 6))]\nbase_cases:",
    );
    let cause = load(&late, problem).unwrap().dead_end(MEMORY).unwrap();
    assert!(
        cause.contains(
            "breaks state constraint 1 at `(<= (+ clock (hours 0)) 6)`, which compares 7 with 6"
        ),
        "{cause}"
    );
}

#[test]
fn advice_follows_from_what_a_sample_shows() {
    let problem = problem(40, &mut Rng::with_seed(5));
    let advice = |domain: &str| {
        let settings = Settings { bounds: Bounds::Basic, ..automatic() };
        load(domain, &problem).unwrap().advice(&settings, None).join("\n")
    };
    let (without_bound, _) = DOMAIN.split_once("dual_bounds").unwrap();
    assert!(advice(without_bound).contains("no dual bound"));
    assert!(advice(&format!("{without_bound}dual_bounds: [0]")).contains("prunes little"));
    let fixed =
        DOMAIN.replace("(max clock (dry next))", "clock").replace("(max clock (dry l))", "clock");
    assert!(advice(&fixed).contains("The preferences on `clock` seldom apply: they drop 0 of"));
    let spent = "
objects: [load]
state_variables: [{name: waiting, type: set, object: load}, {name: clock, type: integer}, {name: next, type: element, object: load}]
tables: [{name: weight, type: integer, args: [load]}, {name: dry, type: integer, args: [load]}]
transitions:
  - {name: take, effect: {next: (+ next 1), clock: (+ clock (+ (* 100 (weight next)) (dry next)))}, cost: (- cost (dry next))}
  - {name: skip, effect: {next: (+ next 1)}}
base_cases: [[(= next 39)]]
";
    let knapsack = load(spent, &problem.replace("clock: 0", "clock: 0, next: 0")).unwrap();
    assert!(
        knapsack
            .advice(&automatic(), None)
            .join("\n")
            .contains("differ from another only in `clock`")
    );
}
