//! Every command on a DyPDL model.

use rustix::process::Signal;
use serde_json::json;

use crate::support::{Sandbox, Subject, json_lines, number, wait_until};

/// With a copy of the example.
fn example() -> Sandbox {
    let sandbox = Sandbox::new();
    let copy = format!("cp '{}'/examples/dypdl/*.* .", env!("CARGO_MANIFEST_DIR"));
    sandbox.shell(&copy).wait().exits(0);
    sandbox
}

/// A problem for the example's domain.
fn day(loads: usize) -> String {
    let table = |factor: usize, most: usize| {
        let entries = (0..loads).map(|load| format!("{load}: {}", 1 + load * factor % most));
        entries.collect::<Vec<_>>().join(", ")
    };
    let (all, dry, hours, weight) =
        ((0..loads).collect::<Vec<_>>(), table(17, 41), table(5, 7), table(3, 11));
    format!(
        "object_numbers: {{load: {loads}}}\ntarget: {{waiting: {all:?}, clock: 0}}\n\
         table_values: {{dry: {{{dry}}}, hours: {{{hours}}}, weight: {{{weight}}}}}"
    )
}

/// A search of every subset, which spills.
pub fn subject(loads: usize) -> Subject {
    let sandbox = example();
    sandbox.write("day.yaml", day(loads));
    Subject::of(sandbox, "dypdl domain.yaml day.yaml", "--bounds none --skip-heuristics")
}

#[test]
fn the_example_is_solved_verified_planned_and_listed() {
    let sandbox = example();
    sandbox.run("solve dypdl domain.yaml monday.yaml --json -o best.json --plot best.svg").exits(0);
    let best = &json_lines(&sandbox.read("best.json"))[0];
    assert_eq!(
        (number(&best["objective"]), &best["transitions"][0]),
        (117.0, &"fire next:1".into())
    );
    assert!(best.get("accuracy").is_none());
    sandbox.run("verify dypdl domain.yaml monday.yaml best.json").exits(0);
    sandbox.write("wrong.json", sandbox.read("best.json").replace("next:1", "next:2"));
    sandbox.run("verify dypdl domain.yaml monday.yaml wrong.json").exits(1).says("precondition");

    let plan = sandbox.run("plan dypdl domain.yaml monday.yaml --json").exits(0).json();
    assert_eq!(plan["algorithm"], "layered");
    let all = sandbox.run("enumerate dypdl domain.yaml monday.yaml --within 1000 --count").exits(0);
    assert_eq!(all.stdout, "120\n");
    sandbox.run("enumerate dypdl domain.yaml monday.yaml --within 9 --json -o near.json").exits(0);
    sandbox.run("verify dypdl domain.yaml monday.yaml near.json").exits(0);
    sandbox.run("solve dypdl domain.yaml").exits(2).says("2 files");
}

#[test]
fn a_batch_has_one_domain_and_many_problems() {
    let sandbox = example();
    sandbox.write("tuesday.yaml", day(7));
    let results =
        sandbox.run("batch dypdl domain.yaml *[ny].yaml --results all.csv --json").exits(0);
    let results = json_lines(&results.stdout);
    assert_eq!(results.iter().map(|result| number(&result["n"])).collect::<Vec<_>>(), [5.0, 7.0]);
}

#[test]
fn a_continuous_result_says_that_it_is_rounded() {
    let sandbox = example();
    let domain = sandbox.read("domain.yaml").replace("(weight next)", "(/ (weight next) 0.3)");
    sandbox.write("domain.yaml", domain + "cost_type: continuous\n");
    let solve = "solve dypdl domain.yaml monday.yaml --work-dir work";
    assert!(sandbox.run(solve).exits(0).stdout.contains("floating-point accuracy"));
    let ended = sandbox.run(&format!("{solve} --json")).exits(0);
    assert_eq!(ended.json()["accuracy"], "floating-point");
    assert!((number(&ended.json()["objective"]) - 390.0).abs() < 1e-9);
    assert_eq!(sandbox.run("status work --json").json()["objective"], ended.json()["objective"]);
    sandbox.write("best.json", &ended.stdout);
    sandbox.run("verify dypdl domain.yaml monday.yaml best.json").exits(0);
}

#[test]
fn an_infeasible_model_is_reported_and_not_called_wrong() {
    let sandbox = example();
    sandbox.write("domain.yaml", sandbox.read("domain.yaml") + "constraints: [(< clock 10)]\n");
    let ended = sandbox.run("solve dypdl domain.yaml monday.yaml --json");
    assert_eq!(ended.json()["status"], "infeasible");
    sandbox.write("none.json", &ended.stdout);
    assert!(
        sandbox
            .run("verify dypdl domain.yaml monday.yaml none.json")
            .exits(0)
            .stdout
            .contains("not verified")
    );
}

#[test]
fn a_run_that_fails_prints_the_best_solution_that_it_had() {
    let sandbox = Sandbox::new();
    let domain = "
state_variables: [{name: x, type: integer}]
transitions:
  - {name: leap, preconditions: [(= x 0)], effect: {x: -2}}
  - {name: land, preconditions: [(= x -2)], effect: {x: -1}, cost: (+ cost 1000)}
  - {name: creep, preconditions: [(>= x 0)], effect: {x: (+ x 1)}, cost: (+ cost 1)}
  - {name: trip, preconditions: [(= x 500)], effect: {x: (/ x (- x 500))}, cost: (+ cost 1)}
base_cases: [[(= x -1)]]";
    sandbox.write("domain.yaml", domain);
    sandbox.write("in.yaml", "target: {x: 0}");
    let ended = sandbox.run("solve dypdl domain.yaml in.yaml --json").exits(2).says("by zero");
    let result = ended.json();
    assert_eq!((&result["status"], &result["stop_reason"]), (&"stopped".into(), &"error".into()));
    assert_eq!((&result["objective"], &result["bound"]), (&1000.into(), &().into()));
    sandbox.write("best.json", &ended.stdout);
    sandbox.run("verify dypdl domain.yaml in.yaml best.json").exits(0);

    sandbox.run("batch dypdl domain.yaml in.yaml --results all.csv");
    let table = sandbox.read("all.csv");
    assert!([",error,", ",1000,", "by zero"].iter().all(|cell| table.contains(cell)), "{table}");
}

#[test]
fn a_killed_run_continues_from_its_layers_within_the_limit() {
    let subject = subject(17);
    let solve = format!("{} --work-dir work --mem-limit 32M", subject.solve);
    let running = subject.sandbox.start(&solve);
    wait_until(|| subject.sandbox.shards().len() >= 10 || running.has_printed());
    running.signal(Signal::KILL);
    running.wait();
    let result = subject.agrees(subject.sandbox.run(&solve));
    assert_eq!(result["stats"]["resumed"], true);
    assert!(number(&result["stats"]["peak_memory_bytes"]) <= f64::from(32 << 20));
}

#[test]
fn a_model_is_asked_only_where_the_python_module_holds_one() {
    example().run("solve dypdl domain.yaml monday.yaml --ask-model").exits(2).says("Python module");
}

#[test]
#[ignore = "needs Python with didppy"]
fn a_model_that_didppy_dumps_is_solved_unchanged() {
    let sandbox = example();
    sandbox.shell("python3 kiln.py dumped-domain.yaml dumped.yaml").wait().exits(0);
    let ended = sandbox.run("solve dypdl dumped-domain.yaml dumped.yaml --json").exits(0);
    assert_eq!(number(&ended.json()["objective"]), 117.0);
    assert_eq!(ended.stderr, "dumped-domain+dumped: read as yaml\n");
}

#[test]
fn check_ends_with_the_code_of_what_it_has_found() {
    let sandbox = example();
    let holds = sandbox.run("check dypdl domain.yaml monday.yaml").exits(0);
    assert!(holds.stdout.contains("every claim holds"), "{}", holds.stdout);
    sandbox.write(
        "late.yaml",
        sandbox.read("domain.yaml").replace("preference: less", "preference: greater"),
    );
    let found = sandbox.run("check dypdl late.yaml monday.yaml --json").exits(1).json();
    let states = &found["counterexample"]["states"];
    assert_eq!(states[0]["variables"]["waiting"], states[1]["variables"]["waiting"]);
    assert!(number(&states[0]["variables"]["clock"]) > number(&states[1]["variables"]["clock"]));

    sandbox.write("day.yaml", day(40));
    let stopped = sandbox
        .run("check dypdl domain.yaml day.yaml --time-limit 3 --mem-limit 32M --json")
        .exits(3);
    assert!(stopped.peak_bytes <= 32 << 20 && stopped.json()["counterexample"].is_null());
    sandbox.generate("row", "layout", 5, 1);
    sandbox.run("check layout row").exits(2).says("has none of yours");
}

#[test]
fn states_follow_a_start_that_is_cut_at_its_base_case() {
    let sandbox = example();
    sandbox.write(
        "start",
        "fire next:1, fire next:2, fire next:4, fire next:3, fire next:0, fire next:1",
    );
    let result = sandbox
        .run("solve dypdl domain.yaml monday.yaml --states --start start --json")
        .exits(0)
        .json();
    assert_eq!(result["states"][0], json!({"waiting": [0, 2, 3, 4], "clock": 2, "cost": 10}));
    assert_eq!(result["states"][4], json!({"waiting": [], "clock": 17, "cost": 117}));
    sandbox.write("twice", "fire next:1\nfire next:1");
    sandbox
        .run("solve dypdl domain.yaml monday.yaml --start twice")
        .exits(2)
        .says("`(is_in 1 waiting)`");
}

#[test]
fn a_plan_and_a_stopped_run_show_the_state_and_what_would_help() {
    let sandbox = example();
    sandbox.write("day.yaml", day(40));
    sandbox.write("plain.yaml", sandbox.read("domain.yaml").split_once("dual_bounds").unwrap().0);
    for (command, code) in [("plan", 0), ("solve --time-limit 1", 3)] {
        let answer = sandbox
            .run(&format!("{command} dypdl plain.yaml day.yaml --bounds basic --json"))
            .exits(code)
            .json();
        assert_eq!(
            answer["state"]["variables"][0],
            json!({"name": "waiting", "bits": 40, "preference": null})
        );
        let advice = answer["advice"].to_string();
        assert!(
            advice.contains("no dual bound") && (code == 3 || advice.contains("beyond the disk")),
            "{advice}"
        );
    }
}
