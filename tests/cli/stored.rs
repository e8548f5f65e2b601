//! Work directories that earlier releases left stopped. Never regenerate one: add another.

use std::path::Path;

use crate::support::{Sandbox, number};

#[test]
fn stopped_runs_of_format_1_are_finished_from_where_they_stopped() {
    for algorithm in ["dense", "layered"] {
        let sandbox = Sandbox::new();
        let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1");
        let copy =
            format!("cp {0}/layout.txt in && cp -R {0}/{algorithm} work", fixtures.display());
        sandbox.shell(&copy).wait().exits(0);
        let solve = format!(
            "solve layout in --json --algorithm {algorithm} --bounds none --skip-heuristics"
        );
        let afresh = sandbox.run(&format!("{solve} --force-disk")).exits(0).json();

        let ended = sandbox.run(&format!("{solve} --work-dir work")).exits(0);
        let result = ended.json();
        assert!(!ended.stderr.contains("damaged"), "{}", ended.stderr);
        assert_eq!(
            (number(&result["objective"]), &result["stats"]["resumed"]),
            (3397.0, &true.into())
        );
        assert!(number(&result["stats"]["scanned"]) < number(&afresh["stats"]["scanned"]));
        assert!(sandbox.shards().is_empty());
    }
}

/// A folder with an instance `in` and a directory `work`, how to continue it, and its optimum.
const EVERY_PROBLEM: [(&str, &str, f64); 11] = [
    ("sequencing", "sequencing --algorithm layered --direction backward", 848.0),
    ("arrangement", "arrangement --algorithm layered", 37.0),
    ("cutwidth", "cutwidth --algorithm layered --direction forward", 4.0),
    ("acyclic", "acyclic --algorithm layered --direction both", 678.0),
    ("balancing", "balancing --algorithm layered --direction forward", 4.0),
    ("kemeny", "kemeny --algorithm dense --direction forward", 289.0),
    ("stations", "balancing", 39.0),
    ("bandwidth", "bandwidth", 9.0),
    ("tiles", "tiles", 53.0),
    ("route", "route --from 1 --to 400", 1272.0),
    ("alignment", "alignment", 212.0),
];

#[test]
fn every_problems_directory_of_format_1_opens_whole() {
    for (folder, command, optimum) in EVERY_PROBLEM {
        let sandbox = Sandbox::new();
        let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1");
        sandbox.shell(&format!("cp -R {}/{folder}/. .", fixture.display())).wait().exits(0);
        let has_layers = !sandbox.shards().is_empty();
        let unaided =
            if command.contains("--algorithm") { "--bounds none --skip-heuristics" } else { "" };
        let (problem, flags) = command.split_once(' ').unwrap_or((command, ""));
        let solve = format!("solve {problem} in --json --threads 1 {flags} {unaided}");

        let stored = sandbox.run("status work --json").json();
        let ended = sandbox.run(&format!("{solve} --work-dir work")).exits(0);
        let result = ended.json();
        assert!(!ended.stderr.contains("damaged"), "{folder}: {}", ended.stderr);
        assert_eq!(number(&result["objective"]), optimum, "{folder}");
        assert_eq!(result["stats"]["resumed"], true, "{folder}");
        assert!(stored["bound"].is_number(), "{folder}");
        if has_layers {
            let afresh = sandbox.run(&format!("{solve} --force-disk")).exits(0).json();
            let scanned = |result: &serde_json::Value| number(&result["stats"]["scanned"]);
            assert!(scanned(&result) < scanned(&afresh), "{folder}");
        }
        assert!(sandbox.shards().is_empty());
    }
}
