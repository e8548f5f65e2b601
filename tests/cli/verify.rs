//! `verify` accepts true results and no others.

use serde_json::{Value, json};

use crate::support::{Ended, JOBS, Sandbox};

fn verify_with(changes: &Value) -> Ended {
    let mut result = json!({"schema": 1, "problem": "sequencing", "n": 3, "status": "optimal",
        "objective": 6, "bound": 6, "order": [3, 1, 2]});
    result.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    let sandbox = Sandbox::new();
    sandbox.write("jobs.csv", JOBS);
    sandbox.write("out.json", result.to_string());
    sandbox.run("verify sequencing jobs.csv out.json")
}

#[test]
fn a_true_result_passes_and_the_rest_is_called_unverified() {
    let verdict = verify_with(&json!({})).exits(0).stdout;
    assert!(verdict.contains("objective is 6") && verdict.contains("not verified"), "{verdict}");
    verify_with(&json!({"objective": 6.0})).exits(0);
    verify_with(&json!({"status": "stopped", "bound": 2.5})).exits(0);
    verify_with(&json!({"status": "stopped", "objective": null, "order": null})).exits(0);
}

#[test]
fn each_false_claim_is_named() {
    let cases = [
        (json!({"objective": 5, "bound": 5}), "objective 5"),
        (json!({"objective": 6.000_000_1}), "objective"),
        (json!({"objective": "6"}), "no number"),
        (json!({"objective": null}), "no objective"),
        (json!({"order": [1, 2, 3]}), "objective"),
        (json!({"order": [3, 1, 1]}), "twice"),
        (json!({"order": [3, 1]}), "2 items"),
        (json!({"order": [2, 0, 1]}), "from 1 to 3"),
        (json!({"order": null}), "order"),
        (json!({"status": "stopped", "bound": 7}), "bound 7"),
        (json!({"bound": 5}), "optimal"),
        (json!({"problem": "layout"}), "layout"),
        (json!({"n": 4}), "n = 4"),
        (json!({"status": "infeasible", "objective": null, "order": null}), "infeasible"),
        (json!({"status": "fine"}), "no status"),
    ];
    for (changes, words) in cases {
        verify_with(&changes).exits(1).says(words);
    }
}

#[test]
fn a_maximised_bound_lies_above() {
    let sandbox = Sandbox::new();
    sandbox.write("pair.fa", ">a\nAC\n>b\nAC\n");
    for (bound, code) in [(3, 0), (1, 1)] {
        let result =
            json!({"status": "stopped", "objective": 2, "bound": bound, "aligned": ["AC", "AC"]});
        sandbox.write("out.json", result.to_string());
        sandbox.run("verify alignment pair.fa out.json").exits(code);
    }
}

#[test]
fn what_is_no_result_is_bad_input() {
    let sandbox = Sandbox::with("layout", 4);
    for text in ["", "optimal", "[1, 2]", "{\"order\": [1, 2", "{\"schema\": 2}"] {
        sandbox.write("out.json", text);
        sandbox.run("verify layout in out.json").exits(2).says("out.json");
    }
}
