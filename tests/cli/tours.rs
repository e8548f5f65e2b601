//! Tours, timed jobs and Bayesian networks as a user meets them.

use serde_json::json;

use crate::support::{Sandbox, number};

#[test]
fn the_ends_of_a_tour_follow_the_flags() {
    let sandbox = Sandbox::new();
    sandbox.write("line.csv", "name,x,y\nb,3,0\na,0,0\nd,10,0\nc,7,0\n");
    for (flags, length) in
        [("", 20.0), ("--open", 10.0), ("--open --from b", 13.0), ("--from b --to c", 16.0)]
    {
        let result = sandbox
            .run(&format!("solve tour line.csv {flags} --json --plot tour.svg"))
            .exits(0)
            .json();
        assert_eq!(
            (number(&result["objective"]), result.get("rounding_error")),
            (length, None),
            "{flags}"
        );
    }
    assert!(sandbox.read("tour.svg").contains(">b<"));
    sandbox.run("solve tour line.csv --from nowhere").exits(2);
}

#[test]
fn a_job_waits_for_its_release_and_keeps_its_hard_deadline() {
    let sandbox = Sandbox::new();
    let solve = |rows: &str| {
        sandbox.write("jobs.csv", format!("p,w,deadline,release,hard_deadline\n{rows}"));
        sandbox.run("solve sequencing jobs.csv --json")
    };
    assert_eq!(solve("4,1,4,0,\n1,9,2,1,").exits(0).json()["completions"], json!([2, 6]));
    assert_eq!(number(&solve("4,1,4,0,5\n1,9,2,1,").exits(0).json()["objective"]), 27.0);
    assert_eq!(solve("4,1,4,0,5\n1,9,2,1,3").json()["status"], "infeasible");
}

#[test]
fn a_network_keeps_its_constraints_and_is_written_and_verified() {
    let sandbox = Sandbox::new();
    sandbox
        .write("data.csv", format!("rain,wet,coin\n{}", "y,y,0\ny,y,1\nn,n,0\nn,n,1\n".repeat(5)));
    let result = sandbox
        .run("solve bayes data.csv --forbid wet,rain --dot net.dot --plot net.svg --json")
        .exits(0)
        .json();
    let expected = -40.0 * f64::ln(2.0) - 2.0 * f64::ln(20.0);
    assert!((number(&result["objective"]) - expected).abs() <= number(&result["rounding_error"]));
    assert_eq!(result["parents"], json!([[], [1], []]));
    assert!(sandbox.read("net.dot").contains("\"rain\" -> \"wet\";"));
    sandbox.write("result.json", result.to_string());
    sandbox.run("verify bayes data.csv result.json").exits(0);
    assert_eq!(
        sandbox.run("verify bayes data.csv result.json --require coin,wet --json").json()["valid"],
        false
    );
    assert_eq!(sandbox.run("enumerate bayes data.csv --count --json").exits(0).json(), 2);
    assert_eq!(
        sandbox.run("solve bayes data.csv --require 1,2 --require 2,1 --json").json()["status"],
        "infeasible"
    );
}
