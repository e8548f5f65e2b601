//! The commands, the result's fields and the exit codes that scripts rely on.

use std::fs::File;

use serde_json::json;

use crate::support::{JOBS, Sandbox, json_lines, number};

const ROADS: &str = "p sp 4 3\na 1 2 5\na 2 3 4\na 1 3 10\n";

#[test]
fn the_result_has_the_documented_fields() {
    let sandbox = Sandbox::new();
    sandbox.write("jobs.csv", JOBS);
    let ended = sandbox.run("solve sequencing jobs.csv --algorithm dense --json").exits(0);
    let result = ended.json();
    let expected = json!({
        "schema": 1, "problem": "sequencing", "instance": "jobs", "n": 3, "status": "optimal",
        "stop_reason": null, "objective": 6, "bound": 6, "order": [3, 1, 2],
        "names": ["paint", "cut", "weld"], "algorithm": "dense",
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(result.get(key), Some(value), "{key}");
    }
    assert_eq!(result["phases"].as_array().unwrap().last().unwrap()["algorithm"], "dense");
    let stats = &result["stats"];
    assert!(number(&stats["seconds"]) > 0.0 && stats["scanned"].is_u64());
    assert_eq!((&stats["peak_disk_bytes"], &stats["resumed"]), (&json!(0), &json!(false)));

    let summary = sandbox.run("solve sequencing jobs.csv").exits(0).stdout;
    assert!(summary.contains("optimal") && summary.contains("paint, cut, weld"), "{summary}");
}

#[test]
fn every_problem_is_generated_planned_solved_and_verified() {
    let ordering = ["sequencing", "arrangement", "layout", "cutwidth", "acyclic", "kemeny"];
    let others =
        ["tour", "bayes", "balancing", "bandwidth", "route --from 1 --to 9", "tiles", "alignment"];
    for command in ordering.into_iter().chain(others) {
        let problem = command.split(' ').next().unwrap();
        let sandbox = Sandbox::with(problem, 9);
        let again = sandbox.run(&format!("generate {problem} --size 9 --seed 1")).exits(0);
        assert_eq!(again.stdout, sandbox.read("in"));
        let plan = sandbox.run(&format!("plan {command} in --json")).exits(0).json();
        assert_ne!(plan["algorithm"], "auto");
        let solved = sandbox.run(&format!("solve {command} in --mem-limit 32M -o out.json"));
        assert_eq!(solved.exits(0).stdout, "");
        let verdict = sandbox.run(&format!("verify {command} in out.json --json")).exits(0).json();
        assert_eq!(verdict["objective"], json_lines(&sandbox.read("out.json"))[0]["objective"]);
    }
}

#[test]
fn numbers_keep_digits_that_a_float_would_lose() {
    let sandbox = Sandbox::new();
    sandbox.write("jobs.csv", "p,w,d\n1,900719925474099.3,0\n");
    let result = sandbox.run("solve sequencing jobs.csv --json").exits(0).stdout;
    assert!(result.contains(r#""objective":900719925474099.3,"#), "{result}");
}

#[test]
fn standard_input_is_a_file_like_any_other() {
    let sandbox = Sandbox::with("layout", 8);
    let file = File::open(sandbox.path("in")).unwrap();
    let piped = sandbox.start_with("solve layout - --json", |command| command.stdin(file));
    let named = sandbox.run("solve layout in --json").json();
    assert_eq!(piped.wait().exits(0).json()["order"], named["order"]);
}

#[test]
fn bad_usage_exits_2_before_anything_is_made() {
    let sandbox = Sandbox::with("layout", 8);
    sandbox.write("typo.csv", "p,w,d\n1,2,3\n4,x,6\n");
    sandbox.write("roads.gr", ROADS);
    let mut cases = vec![
        ("layout in --mem-limit 31M", "32M"),
        ("layout in --mem-limit lots", "512M"),
        ("layout in --time-limit soon", "15m"),
        ("layout in --threads 0", "--threads"),
        ("layout in --algorithm magic", "layered"),
        ("layout in --permuted out.mtx", "bandwidth"),
        ("layout in --scratch-dir nowhere", "nowhere"),
        ("layout in --output nowhere/out", "nowhere/out"),
        ("layout in --plot .", "directory"),
        ("layout in --output in", "another use"),
        ("layout missing", "missing"),
        ("sequencing typo.csv", "typo.csv:3"),
        ("route roads.gr --from 1 --to 3 --algorithm dense", "dijkstra"),
        ("knapsack in", "sequencing"),
    ];
    if !cfg!(feature = "mpi") {
        cases.push(("layout in --mpi", "--features mpi"));
    }
    for (arguments, words) in cases {
        let ended = sandbox.run(&format!("solve {arguments} --work-dir work")).exits(2).says(words);
        assert_eq!(ended.stdout, "");
        assert!(!sandbox.path("work").exists(), "{arguments}");
    }
}

#[test]
fn no_command_writes_over_its_input() {
    let sandbox = Sandbox::with("layout", 5);
    sandbox.write("roads.gr", ROADS);
    sandbox.write("pairs", "1 3\n");
    sandbox.write("typo", "3\n1 2 oops\n");
    let inputs = || ["in", "pairs", "typo"].map(|name| sandbox.read(name));
    let before = inputs();
    for command in [
        "solve layout in --trace in",
        "solve route roads.gr --queries pairs -o pairs",
        "plan layout in -o in",
        "enumerate layout in -o in",
        "batch layout in --results table.csv -o in",
        "batch layout in --results table.csv --trace in",
        "batch layout in typo --results table.csv -o typo",
        "batch layout ty* --results table.csv --trace typo",
    ] {
        sandbox.run(command).exits(2).says("another use");
        assert_eq!(inputs(), before, "{command}");
    }
    // The second time, the pattern matches the output of the first.
    for (index, flags) in ["-o in.log", "-o in.log --json", "--trace in.log"].iter().enumerate() {
        let batch = format!("batch layout in* --results {index}.csv {flags}");
        sandbox.run(&batch).exits(0);
        for _ in 0..2 {
            assert!(!sandbox.run(&batch).stderr.contains("another use"), "{batch}");
        }
        std::fs::remove_file(sandbox.path("in.log")).unwrap();
    }
}

#[test]
fn an_enumeration_begins_from_a_start() {
    let sandbox = Sandbox::with("layout", 5);
    sandbox.run("solve layout in -o result.json").exits(0);
    let count = |flags| sandbox.run(&format!("enumerate layout in --count --within 9% {flags}"));
    assert_eq!(count("--start result.json").exits(0).stdout, count("").exits(0).stdout);
    count("--start missing.json").exits(2).says("missing.json");
}

#[test]
fn an_infeasible_instance_exits_4_and_names_the_cause() {
    let sandbox = Sandbox::new();
    sandbox.write("line.csv", "task,time,predecessors\nfit,3,\nbake,12,fit\n");
    let solve = "balancing line.csv --cycle-time 10";
    let ended = sandbox.run(&format!("solve {solve} --json")).exits(4);
    let result = ended.json();
    assert_eq!((&result["status"], &result["objective"]), (&json!("infeasible"), &json!(null)));
    assert!(result["cause"].as_str().unwrap().contains("bake"), "{result}");
    sandbox.write("out.json", &ended.stdout);
    sandbox.run(&format!("verify {solve} out.json")).exits(0);
    sandbox.run("verify balancing line.csv out.json --cycle-time 12").exits(1);
}

#[test]
fn each_query_gets_a_result() {
    let sandbox = Sandbox::new();
    sandbox.write("roads.gr", ROADS);
    sandbox.write("queries", "1 3\n1 4\n2 3\n");
    let ended = sandbox.run("solve route roads.gr --queries queries --json").exits(4);
    let objectives =
        json_lines(&ended.stdout).into_iter().map(|result| result["objective"].clone());
    assert_eq!(objectives.collect::<Vec<_>>(), [json!(9), json!(null), json!(4)]);
    sandbox.write("out.jsonl", &ended.stdout);
    sandbox.run("verify route roads.gr out.jsonl --queries queries").exits(0);
}

#[test]
fn a_plan_makes_nothing_and_admits_what_it_cannot_know() {
    let sandbox = Sandbox::with("layout", 64);
    let plan =
        sandbox.run("plan layout in --algorithm layered --work-dir work --json").exits(0).json();
    assert!(plan["disk_bytes"].is_null() && plan["notes"][0].is_string(), "{plan}");
    assert!(sandbox.run("plan layout in --algorithm layered").stdout.contains("unknown"));
    assert!(!sandbox.path("work").exists());
}

#[test]
fn help_and_completions_cover_the_commands() {
    let sandbox = Sandbox::new();
    let completions = sandbox.run("completions bash").exits(0).stdout;
    for command in ["solve", "enumerate", "verify", "plan", "batch", "status", "generate"] {
        let help = sandbox.run(&format!("{command} --help")).exits(0).stdout;
        assert!(help.contains(&format!("Example:\n  cubepath {command}")), "{help}");
        assert!(completions.contains(command));
    }
}
