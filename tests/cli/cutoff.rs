//! `--cutoff`, `--start` with names, and the solutions in a trace.

use serde_json::json;

use crate::support::{Sandbox, Subject, json_lines, number};

/// A cutoff just beyond the optimum leaves no heuristic any room to hide a search that it has broken.
#[test]
fn a_cutoff_lets_just_the_better_solutions_through() {
    let problems = [
        ("sequencing", 12),
        ("layout", 11),
        ("arrangement", 11),
        ("cutwidth", 12),
        ("acyclic", 12),
        ("kemeny", 9),
        ("balancing", 14),
        ("bandwidth", 12),
        ("tour", 10),
        ("bayes", 6),
        ("route", 60),
        ("tiles", 3),
    ];
    for ((problem, size), seed) in problems.into_iter().flat_map(|it| [(it, 1), (it, 2)]) {
        let sandbox = Sandbox::new();
        sandbox.generate("own", problem, size, seed);
        let ends = if problem == "route" { "--from 1 --to 60" } else { "" };
        let solve =
            |flags: &str| sandbox.run(&format!("solve {problem} own {ends} --json {flags}"));
        let optimum = solve("").exits(0).json()["objective"].clone();
        let worse = if problem == "bayes" { -1.0 } else { 1.0 };
        let searches = match problem {
            "route" | "tiles" => &["", "--algorithm astar"][..],
            "bandwidth" => &["", "--skip-heuristics"],
            "tour" | "bayes" => &["", "--skip-heuristics --force-disk", "--algorithm ida"],
            _ => &[
                "",
                "--algorithm dense",
                "--algorithm layered --skip-heuristics --force-disk",
                "--algorithm astar",
            ],
        };
        for search in searches {
            let beyond = number(&optimum) + 0.25 * worse;
            let result = solve(&format!("--cutoff {beyond} {search}")).exits(0).json();
            assert_eq!(
                [&result["status"], &result["objective"]],
                [&json!("optimal"), &optimum],
                "{problem} {search}"
            );
            for cutoff in [optimum.to_string(), (number(&optimum) - 3.0 * worse).to_string()] {
                let result = solve(&format!("--cutoff {cutoff} {search}")).exits(0).json();
                assert_eq!(
                    [&result["status"], &result["objective"]],
                    [&json!("cutoff"), &json!(null)],
                    "{problem} {search}"
                );
                let excess = worse * (number(&result["bound"]) - cutoff.parse::<f64>().unwrap());
                assert!((0.0..1e-5).contains(&excess), "{problem} {search}: {result}");
            }
        }
    }
}

#[test]
fn a_work_directory_serves_any_later_cutoff() {
    let Subject { sandbox, .. } = crate::dypdl::subject(8);
    let solve =
        |flags: &str| sandbox.run(&format!("solve dypdl domain.yaml day.yaml --json {flags}"));
    let optimum = solve("").json()["objective"].as_i64().unwrap();
    let stored = |cutoff: Option<i64>, more: &str| {
        let cutoff = cutoff.map(|cutoff| format!("--cutoff {cutoff}")).unwrap_or_default();
        solve(&format!(
            "--work-dir work --bounds none --skip-heuristics --force-disk {cutoff} {more}"
        ))
    };
    // The layers of this run lack the optimum.
    stored(Some(optimum - 1), "--disk-limit 16K --algorithm layered").exits(3);
    assert_eq!(
        stored(Some(optimum), "").exits(0).says("tighter cutoff").json()["status"],
        "cutoff"
    );
    assert_eq!(sandbox.run("status work --json").json()["status"], "cutoff");
    assert_eq!(stored(None, "").exits(0).json()["objective"], optimum);
    let result = stored(Some(optimum - 5), "").exits(0).json();
    assert_eq!([&result["status"], &result["bound"]], [&json!("cutoff"), &json!(optimum - 5)]);
    sandbox.write("none.json", result.to_string());
    sandbox.run("verify dypdl domain.yaml day.yaml none.json").exits(0);
    let result = stored(None, "--start none.json").exits(0).json();
    assert_eq!([&result["objective"], &result["stats"]["scanned"]], [&json!(optimum), &json!(0)]);
    sandbox
        .run("enumerate dypdl domain.yaml day.yaml --cutoff 9")
        .exits(2)
        .says("flags of `solve`");
    solve("--cutoff few").exits(2).says("expected a number");
}

#[test]
fn a_start_may_be_a_list_of_names() {
    let sandbox = Sandbox::new();
    sandbox.write("jobs.csv", "name,p,w,d\ncut,3,2,4\nweld,4,1,5\npaint,2,5,2\n");
    sandbox.write("lines", "\u{feff}weld\r\ncut\r\n\r\npaint\r\n");
    sandbox.write("list.json", r#"["weld", "cut", "paint"]"#);
    sandbox.write("numbers.json", "[2, 1, 3]");
    let solve = |start: &str| {
        sandbox.run(&format!(
            "solve sequencing jobs.csv --trace {start}.trace --trace-solutions --start {start}"
        ))
    };
    for start in ["lines", "list.json", "numbers.json", "weld,cut,paint"] {
        solve(start).exits(0);
        let first = &json_lines(&sandbox.read(&format!("{start}.trace")))[0];
        assert_eq!(first["solution"]["order"], json!([2, 1, 3]), "{start}");
    }
    solve("weld,cut,pain").exits(2).says("\"pain\" is no item");
    solve("missing.json").exits(2).says("missing.json: No such file");
}

#[test]
fn a_trace_has_each_better_solution() {
    for (problem, size, limit) in [("acyclic", 90, "--time-limit 1"), ("tour", 60, "")] {
        let sandbox = Sandbox::new();
        sandbox.generate("own", problem, size, 1);
        let result = sandbox
            .run(&format!("solve {problem} own --json --trace trace --trace-solutions {limit}"))
            .json();
        // One line at a time, since a tree of them all would count in the peaks of other tests.
        let (mut objectives, mut claims) = (Vec::new(), String::new());
        for line in sandbox.read("trace").lines().flat_map(json_lines) {
            if let Some(order) = line["solution"].get("order") {
                objectives.push(number(&line["objective"]));
                claims += &json!({"objective": line["objective"], "order": order}).to_string();
            }
        }
        assert!(objectives.len() > 1 && objectives.is_sorted_by(|one, next| one > next));
        assert_eq!(objectives.last(), Some(&number(&result["objective"])));
        sandbox.write("all.json", claims);
        sandbox.run(&format!("verify {problem} own all.json")).exits(0);
    }
}
