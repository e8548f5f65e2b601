//! Files that didppy has dumped have its meaning or are refused, and others keep DIDP's.

use super::{automatic, load, solve};
use crate::error::Error;
use crate::problems::Instance;

const DOMAIN: &str = "
cost_type: continuous
reduce: min
objects: [item]
state_variables:
  - {name: x, type: integer}
  - {name: e, type: element, object: item}
  - {name: s, type: set, object: item}
tables:
  - {name: even, type: integer, args: [2]}
  - {name: odd, type: integer, args: [2]}
  - {name: rate, type: continuous, args: [2]}
  - {name: NAME, type: element, args: [2, 2]}
";
const PROBLEM: &str = "
object_numbers: {item: 2}
target: {x: 7, e: 1, s: [0, 1]}
table_values: {even: {0: 4, 1: 6}, odd: {0: 4, 1: 7}, rate: {0: inf, 1: 5}, NAME: {}}
base_cases: [[(= x 0)]]
transitions:
  - name: go
    effect: {x: '0'}
    cost: (+ cost TERM)
    preconditions: []
    forced: false
    direction: forward
";

/// The cost of the one step, in a dump whose last table has this name.
fn cost_with(name: &str, term: &str) -> Result<Option<f64>, Error> {
    let [domain, problem] = [DOMAIN, PROBLEM]
        .map(|file| file.replace("NAME", &format!("'{name}'")).replace("TERM", term));
    solve(&load(&domain, &problem)?, &automatic())
}

fn truth(condition: &str) -> String {
    format!("(if {condition} 1 0)")
}

#[test]
fn a_division_with_two_meanings_is_refused() {
    for term in [
        "(/ x 2)",
        "(/ (odd e) 2)",
        "(/ (* x x) 2)",
        "(/ (reduce product i s 2) 2)",
        "(/ (* (/ x 4) 2) 2)",
        "(ceil (* (/ x 2) 3))",
        "(ceil (/ (/ x 2) 3))",
        &truth("(<= (/ x 2) 3)"),
        &truth("(>= (/ x 2) 0)"),
        &truth("(>= (/ |s| 3) 0.5)"),
        &truth("(>= (- 4 (/ x 2)) 1)"),
        &truth("(>= (+ (/ x 2) (/ x 4)) 5)"),
    ] {
        let error = cost_with("t", term).unwrap_err().to_string();
        let words = ["sample:9", "the cost of `go`", "`math.trunc(x / 2)` for `x // 2`"];
        assert!(words.iter().all(|words| error.contains(words)), "{term}: {error}");
    }
}

#[test]
fn a_division_with_one_value_is_read() {
    for (term, value) in [
        ("(/ (rate e) 2)", 2.5),
        ("(/ x 2.0)", 3.5),
        ("(/ (continuous x) 2)", 3.5),
        ("(ceil (/ x 2))", 4.0),
        ("(trunc (/ (neg x) 2))", -3.0),
        ("(odd (/ e 2))", 4.0),
        ("(/ (+ (sum even s) (* x 2)) 2)", 12.0),
        ("(/ (* x (- x 1)) 2)", 21.0),
        (&truth("(>= (/ x 2) 3)"), 1.0),
        (&truth("(< (+ (/ x 2) 1) 4)"), 0.0),
        (&truth("(<= (/ (neg x) 2) -4)"), 0.0),
        (&truth("(>= (+ x (/ (odd e) 2)) 10)"), 1.0),
    ] {
        assert_eq!(cost_with("t", term).unwrap(), Some(value), "{term}");
    }
}

#[test]
fn files_that_are_written_by_hand_keep_the_meaning_that_didp_gives_them() {
    let term = format!("(+ (/ x 2) {})", truth("(<= (/ x 2) 3)"));
    let problem = PROBLEM.replace("TERM", &term).replace("    forced: false\n", "");
    let instance = load(DOMAIN, &problem).unwrap();
    assert!(instance.notices().is_empty());
    assert_eq!(solve(&instance, &automatic()).unwrap(), Some(4.5));
}

#[test]
fn a_dual_bound_with_two_meanings_is_the_weaker_of_them() {
    for (reduce, optimum) in [("min", 3.0), ("max", 3.5)] {
        let problem = PROBLEM.replace("TERM", &optimum.to_string());
        let domain = DOMAIN.replace("reduce: min", &format!("reduce: {reduce}"));
        let instance = load(&domain, &format!("{problem}dual_bounds: [(/ x 2)]")).unwrap();
        assert!(instance.notices()[0].contains("a dual bound is weakened"));
        assert_eq!(solve(&instance, &automatic()).unwrap(), Some(optimum));
    }
}

#[test]
fn an_integer_base_cost_is_cut_off_as_in_didppy() {
    let domain = DOMAIN.replace("cost_type: continuous", "cost_type: integer");
    let base_case = "[{conditions: [(= x 0)], cost: (* |s| 1.9)}]";
    let problem = PROBLEM.replace("TERM", "(* (/ x 2) 2)").replace("[[(= x 0)]]", base_case);
    assert_eq!(solve(&load(&domain, &problem).unwrap(), &automatic()).unwrap(), Some(9.0));
}

#[test]
fn a_name_hides_no_operator_and_is_refused_where_it_has_two_meanings() {
    for (name, term, value) in [
        ("max", "(max (max x 2) 3)", 7.0),
        ("max", "(max odd s)", 7.0),
        ("abs", "(abs (neg (odd (abs e e))))", 4.0),
        ("remove", "(+ |(remove e s)| (odd (remove 0 e)))", 5.0),
        ("d (km)", "(odd (d (km) e e))", 4.0),
    ] {
        assert_eq!(cost_with(name, term).unwrap(), Some(value), "{term}");
    }
    for (name, term) in [("max", "(odd (max e 0))"), ("- e", "x"), ("x 1", "x"), ("inf", "x")] {
        let error = cost_with(name, term).unwrap_err().to_string();
        assert!(error.contains("rename") && error.contains(&format!("`{name}`")), "{error}");
    }
}
