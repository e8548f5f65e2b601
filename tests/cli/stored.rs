//! Work directories that earlier releases left stopped. Never regenerate one: add another.

use std::path::Path;

use cubepath::{Cost, Network, Recurrence, Solver, Subset};

use crate::models::Machine;
use crate::support::{Sandbox, number};

/// With a copy of a folder of the fixtures.
fn copy_of(folder: &str) -> Sandbox {
    let (sandbox, root) = (Sandbox::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    let copy = format!("cp -R '{}/tests/fixtures/{folder}/.' .", root.display());
    sandbox.shell(&copy).wait().exits(0);
    sandbox
}

#[test]
fn stopped_runs_of_format_1_are_finished_from_where_they_stopped() {
    for algorithm in ["dense", "layered"] {
        let sandbox = copy_of("format-1");
        sandbox.shell(&format!("mv layout.txt in && mv {algorithm} work")).wait().exits(0);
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
const EVERY_PROBLEM: [(&str, &str, f64); 19] = [
    ("format-1/sequencing", "sequencing --algorithm layered --direction backward", 848.0),
    ("format-1/arrangement", "arrangement --algorithm layered", 37.0),
    ("format-1/cutwidth", "cutwidth --algorithm layered --direction forward", 4.0),
    ("format-1/acyclic", "acyclic --algorithm layered --direction both", 678.0),
    ("format-1/balancing", "balancing --algorithm layered --direction forward", 4.0),
    ("format-1/kemeny", "kemeny --algorithm dense --direction forward", 289.0),
    ("format-1/stations", "balancing", 39.0),
    ("format-1/bandwidth", "bandwidth", 9.0),
    ("format-1/tiles", "tiles", 53.0),
    ("format-1/route", "route --from 1 --to 400", 1272.0),
    ("format-1/alignment", "alignment", 212.0),
    ("format-2/layered", "layout --algorithm layered", 3397.0),
    ("format-2/dense", "layout --algorithm dense", 3397.0),
    ("format-2/astar", "arrangement --algorithm astar", 37.0),
    ("format-2/stations", "balancing", 39.0),
    ("format-2/dypdl", "dypdl day.yaml --algorithm layered", 70.5),
    ("format-2/tour", "tour --algorithm layered", 1626.0),
    ("format-2/bayes", "bayes --algorithm layered", -200.886866),
    ("format-2/timed", "sequencing --algorithm layered", 44.0),
];

#[test]
fn every_problems_directory_opens_whole() {
    for (folder, command, optimum) in EVERY_PROBLEM {
        let sandbox = copy_of(folder);
        let has_layers = !sandbox.shards().is_empty();
        let unaided = match folder {
            // Its layers rely on a preference, which `--bounds none` does not believe.
            "format-2/dypdl" => "--bounds basic --skip-heuristics",
            _ if command.contains("--algorithm") => "--bounds none --skip-heuristics",
            _ => "",
        };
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

#[test]
fn a_stopped_knapsack_goes_on_from_its_beam_or_its_layers() {
    // A beam of format 2 lacks the labels of its states, and is run again.
    // Derived bounds would leave a fresh run too few scans to compare with.
    for (folder, flags, is_continued) in [
        ("format-2/beam", "", false),
        ("format-3/beam", "--bounds basic", true),
        ("format-3/plain", "--bounds none --skip-heuristics", true),
    ] {
        let sandbox = copy_of(folder);
        let solve = format!("solve dypdl in day.yaml --json --threads 1 --force-disk {flags}");
        let afresh = sandbox.run(&solve).exits(0).json();
        let ended = sandbox.run(&format!("{solve} --work-dir work")).exits(0);
        let result = ended.json();
        assert!(!ended.stderr.contains("damaged"), "{folder}: {}", ended.stderr);
        assert_eq!(
            (&result["objective"], &result["stats"]["resumed"]),
            (&259.into(), &true.into())
        );
        let scanned = |result: &serde_json::Value| number(&result["stats"]["scanned"]);
        assert!(!is_continued || scanned(&result) < scanned(&afresh), "{folder}");
        assert!(sandbox.shards().is_empty());
    }
}

#[test]
fn a_proof_of_format_2_that_relied_on_a_preference_is_done_afresh_without_bounds() {
    let sandbox = copy_of("format-2/dypdl");
    let solve = "solve dypdl in day.yaml --json --bounds none --work-dir work";
    assert_eq!(sandbox.run(solve).exits(0).says("afresh").json()["objective"], 70.5);
}

#[test]
fn a_part_with_a_saved_bound_of_format_2_is_finished() {
    let sandbox = copy_of("format-2/parts");
    let ended = sandbox.run("solve acyclic in --json --work-dir work").exits(0);
    let result = ended.json();
    assert!(!ended.stderr.contains("damaged"), "{}", ended.stderr);
    assert_eq!((number(&result["objective"]), &result["stats"]["resumed"]), (93.0, &true.into()));
    assert!(sandbox.shards().is_empty());
}

struct Spread;

impl Recurrence for Spread {
    fn items(&self) -> usize {
        9
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        Some(label + placed.iter().map(|other| (other * 7 + item * 3) as Cost % 5).sum::<Cost>())
    }
}

struct Reach;

impl Network for Reach {
    fn source(&self) -> [u64; 1] {
        [1]
    }

    fn target(&self) -> [u64; 1] {
        [25]
    }

    fn arcs_from(&self, [number]: [u64; 1], arc: &mut dyn FnMut([u64; 1], Cost)) {
        if number < 25 {
            arc([number + 1], 1);
            arc([number * 2], 2);
        }
    }
}

#[test]
fn the_librarys_results_of_format_1_are_recognised() {
    let solver = |sandbox: &Sandbox| Solver::new().work_dir(sandbox.path("work"));
    let order = solver(&copy_of("format-1/recurrence")).solve(&Spread).unwrap();
    assert_eq!((order.objective, order.stats.resumed, order.stats.scanned), (Some(60), true, 0));
    let path = solver(&copy_of("format-1/network")).solve_network(&Reach).unwrap();
    assert_eq!(path.solution, Some([1, 2, 3, 6, 12, 24, 25].map(|node| [node]).into()));
    assert_eq!((path.objective, path.stats.resumed, path.stats.scanned), (Some(9), true, 0));
}

#[test]
fn a_models_layers_of_format_2_open_whole() {
    let (sandbox, model) = (copy_of("format-2/model"), Machine::new(14));
    let solver =
        Solver::new().mem_limit(3 << 20).on_notice(|notice| assert!(!notice.contains("damaged")));
    let afresh = solver.solve_model(&model).unwrap();
    let continued = solver.work_dir(sandbox.path("work")).solve_model(&model).unwrap();
    assert_eq!((continued.objective, continued.stats.resumed), (afresh.objective, true));
    let [continued, afresh] = [continued, afresh].map(|outcome| outcome.stats.scanned);
    // The states of the six layers that the stored pass has scanned.
    assert!(continued + 3969 <= afresh, "{continued} scans beside {afresh}");
}
