//! What is wrong with a model or a solution is named.

use serde_json::json;

use super::random::{Flavour, model};
use super::{DOMAIN, PROBLEM, automatic, load, solve};
use crate::error::Error;
use crate::io::tests::mutated;
use crate::problems::{self, Fields, Instance};
use crate::run::{Bounds, Settings};

const EFFECT: &str = "clock: (+ (max clock (dry next)) (hours next))";
const COST: &str = "(+ cost (* (weight next) (+ (max clock (dry next)) (hours next))))";

#[track_caller]
fn assert_refused(domain: &str, problem: &str, words: &[&str]) {
    let ending = load(domain, problem).and_then(|instance| solve(&instance, &automatic()));
    let Err(error @ (Error::Input { .. } | Error::Refused(_))) = ending else {
        panic!("{ending:?}")
    };
    assert!(words.iter().all(|words| error.to_string().contains(words)), "{error}");
}

#[test]
fn a_fault_names_the_transition_and_the_state() {
    for (effect, cause) in [
        ("(/ 9 clock)", "division by zero"),
        ("(% 9 (dry next))", "division by zero"),
        ("(ceil (/ 9 clock))", "division by zero"),
        ("(hours (+ next 5))", "the index 5 is out of range for `hours`"),
        ("(hours (- next 1))", "an element falls below 0"),
        ("'|(add (+ next 5) waiting)|'", "the element 5 is out of range"),
        ("(* (+ clock 4000000000) 4000000000)", "overflow"),
        ("(max dry ~waiting)", "empty set"),
    ] {
        let domain = DOMAIN.replace(EFFECT, &format!("clock: {effect}"));
        assert_refused(
            &domain,
            PROBLEM,
            &[cause, "`fire next:0`", "waiting: [0, 1, 2, 3, 4], clock: 0"],
        );
    }
    let domain =
        DOMAIN.replace(EFFECT, "clock: 2000000000000000000").replace("dual_bounds", "unused");
    assert_refused(&domain, PROBLEM, &["`clock` reaches 2^60", "`fire next:0`"]);
}

#[test]
fn a_spanning_tree_takes_no_truth_values_for_weights() {
    let table = "tables:\n  - {name: link, type: bool, args: [load, load], default: true}\n";
    let domain = DOMAIN.replace("tables:\n", table);
    let domain = format!("{domain}constraints: [(minimum_spanning_tree waiting link)]");
    let problem = PROBLEM.replace("table_values:\n", "table_values:\n  link: {}\n");
    assert_refused(&domain, &problem, &["no table of numbers"]);
}

#[test]
fn a_guarded_fault_is_none() {
    let domain = DOMAIN
        .replace(COST, "(+ cost (if (= clock 0) 0 (/ 0 clock)))")
        .replace("dual_bounds", "unused");
    assert_eq!(solve(&load(&domain, PROBLEM).unwrap(), &automatic()).unwrap(), Some(0.0));
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    for (cost, words) in [
        ("(* cost 2)", "product"),
        ("(- 5 cost)", "`cost` may only be"),
        ("(+ cost cost)", "twice"),
        ("7", "leaves out `cost`"),
        ("(if (> cost 0) cost 0)", "condition on `cost`"),
        ("(max 1 (min cost 2))", "cannot be mixed"),
        ("(+ cost (median hours waiting))", "`median` is no operator"),
        ("(+ cost next)", "`next` is an element, not an integer"),
        ("(+ cost (hours 1 2))", "`hours` takes 1 argument, not 2"),
        ("(+ cost 1.5)", "`1.5` is a continuous number"),
        ("(+ cost (hours next)", "a `)` is missing"),
    ] {
        assert_refused(&DOMAIN.replace(COST, cost), PROBLEM, &["sample:20", words]);
    }
    assert_refused(&format!("{DOMAIN}reduce: sum"), PROBLEM, &["`reduce: sum` is not supported"]);
    assert_refused(PROBLEM, DOMAIN, &["give the domain first"]);
    assert_refused(DOMAIN, &PROBLEM.replace("4: 6", "5: 6"), &["sample:5", "5 is out of range"]);
    assert_refused(DOMAIN, &PROBLEM.replace("4: 6", "3: 6"), &["`hours` has this key twice"]);
    assert_refused(DOMAIN, &PROBLEM.replace(", clock: 0", ""), &["has no `clock`"]);
    let circle = "state_functions: [{name: f, type: integer, expression: g}, {name: g, type: integer, expression: f}]";
    assert_refused(&format!("{DOMAIN}{circle}"), PROBLEM, &["depends on itself"]);
    let gain = DOMAIN.replace("transitions:", "transitions:\n  - {name: rest, cost: (- cost 1)}");
    assert_refused(&gain, PROBLEM, &["without end", "`rest`"]);
}

#[test]
fn what_would_take_too_long_or_too_much_is_refused_at_once() {
    let nested = |depth| format!("(+ cost {}1{})", "(abs ".repeat(depth), ")".repeat(depth));
    assert!(
        solve(
            &load(&DOMAIN.replace(COST, &nested(390)).replace("dual_bounds", "unused"), PROBLEM)
                .unwrap(),
            &automatic()
        )
        .is_ok()
    );
    assert_refused(&DOMAIN.replace(COST, &nested(20_000)), PROBLEM, &["nested more than 400"]);
    assert_refused(
        DOMAIN,
        &format!("{PROBLEM}deep: {}{}", "[".repeat(200), "]".repeat(200)),
        &["nested"],
    );
    let calls = (1..2000)
        .map(|at| format!("  - {{name: f{at}, type: integer, expression: (abs f{})}}\n", at + 1));
    let calls = format!(
        "{DOMAIN}state_functions:\n{}  - {{name: f2000, type: integer, expression: 1}}",
        calls.collect::<String>()
    );
    assert_refused(&calls, PROBLEM, &["nested more than 400"]);

    let laughs = (1..30)
        .map(|at| format!("l{at}: &l{at} [{}]\n", vec![format!("*l{}", at - 1); 9].join(", ")));
    assert_refused(
        DOMAIN,
        &format!("{PROBLEM}l0: &l0 [1]\n{}", laughs.collect::<String>()),
        &["aliases multiply"],
    );

    let many = PROBLEM.replace("load: 5", "load: 2000");
    let more = "[{name: next, object: waiting}, {name: b, object: load}]";
    assert_refused(
        &DOMAIN.replace("[{name: next, object: waiting}]", more),
        &many,
        &["too large to ground"],
    );
    let doubling = (0..30).map(|at| {
        format!("  - {{name: f{}, type: bool, expression: (and f{at} f{at})}}\n", at + 1)
    });
    let first = "state_functions:\n  - {name: f0, type: bool, expression: (and (< clock 99) (> clock -1))}\n";
    assert!(
        load(
            &format!("{DOMAIN}{first}{}constraints: [f30]", doubling.collect::<String>()),
            PROBLEM
        )
        .is_ok()
    );
    let sums = "(+ cost (reduce sum a waiting (reduce sum b waiting (reduce sum c waiting 1))))";
    assert_refused(&DOMAIN.replace(COST, sums), &many, &["too large to ground"]);
    assert_refused(
        &DOMAIN.replace("args: [load]}", "args: [load, load, load]}"),
        &many,
        &["too large"],
    );
}

#[test]
fn a_long_sum_is_no_deep_nesting() {
    let sum = format!("{}cost{}", "(+ ".repeat(3000), " clock)".repeat(3000));
    let domain =
        DOMAIN.replace(COST, &sum).replace(EFFECT, "clock: 1").replace("dual_bounds", "unused");
    assert_eq!(solve(&load(&domain, PROBLEM).unwrap(), &automatic()).unwrap(), Some(12_000.0));
}

#[test]
fn a_dual_bound_that_a_solution_beats_is_reported() {
    let domain = format!("{DOMAIN}  - (* 50 |waiting|)");
    assert_refused(&domain, PROBLEM, &["dual bound 2 is false", "--bounds none"]);
    let settings = Settings { bounds: Bounds::None, ..automatic() };
    assert_eq!(solve(&load(&domain, PROBLEM).unwrap(), &settings).unwrap(), Some(117.0));
}

#[test]
fn what_didp_skips_in_silence_is_noticed() {
    let instance =
        load(&DOMAIN.replace("    effect:", "    precondition: []\n    effect:"), PROBLEM).unwrap();
    assert_eq!(
        instance.notices(),
        ["sample:17: `precondition` means nothing in a transition: ignored"]
    );
    assert!(load(DOMAIN, PROBLEM).unwrap().notices().is_empty());
}

#[test]
fn transitions_of_one_name_are_told_apart() {
    let step = |time| format!("  - {{name: go, effect: {{x: (+ x 1)}}, cost: (+ cost {time})}}\n");
    let domain = format!(
        "state_variables: [{{name: x, type: integer}}]\nbase_cases: [[(= x 1)]]\ntransitions:\n{}{}",
        step(2),
        step(1)
    );
    let outcome =
        problems::solve("dypdl", "", &load(&domain, "target: {x: 0}").unwrap(), &automatic());
    assert_eq!(outcome.unwrap().solution.unwrap().1.to_map()["transitions"], json!(["go #2"]));
}

#[test]
fn a_wrong_solution_is_told_why() {
    let forced = "transitions:\n  - {name: dry, forced: true, preconditions: [(= clock 2)], effect: {clock: 3}}";
    let domain = DOMAIN.replace("transitions:", forced) + "constraints: [(< clock 21)]";
    let instance = load(&domain, PROBLEM).unwrap();
    let verdict = |transitions| instance.evaluate(&Fields::of("transitions", transitions));
    let fire = |order: &[u8]| {
        json!(order.iter().map(|load| format!("fire next:{load}")).collect::<Vec<_>>())
    };
    for (transitions, words) in [
        (fire(&[0, 0]), "a precondition does not hold: `(is_in 0 waiting)`, at transition 2"),
        (fire(&[0, 1]), "no base case holds"),
        (fire(&[0, 1, 2, 3, 4, 4]), "base case has been reached"),
        (fire(&[3, 4, 0]), "state constraint 1 is broken"),
        (fire(&[1, 2]), "`dry` is forced"),
        (fire(&[5]), "no transition of the model"),
    ] {
        assert!(verdict(transitions).is_err_and(|cause| cause.contains(words)), "{words}");
    }
    let as_didp = (0..5).map(|load| json!({"name": "fire", "parameters": {"next": load}}));
    assert_eq!((verdict(as_didp.collect()), verdict(fire(&[0, 1, 2, 3, 4]))), (Ok(145), Ok(145)));
}

#[test]
fn damaged_files_are_refused_or_solved() {
    let (domain, problem) = model(7, Flavour { has_claims: true, may_fault: true });
    let mut rng = fastrand::Rng::with_seed(5);
    let settings =
        Settings { time_limit: Some(std::time::Duration::from_millis(100)), ..automatic() };
    for round in 0..4000 {
        let mut files = if round % 8 < 2 { [&domain[..], &problem] } else { [DOMAIN, PROBLEM] };
        let mutant = String::from_utf8_lossy(&mutated(&[files[round % 2]], &mut rng)).into_owned();
        files[round % 2] = &mutant;
        let ending =
            load(files[0], files[1]).and_then(|it| problems::solve("dypdl", "", &it, &settings));
        assert!(
            matches!(ending, Ok(_) | Err(Error::Input { .. } | Error::Refused(_))),
            "{ending:?}\n{mutant}"
        );
    }
}
