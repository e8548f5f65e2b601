//! The network searches: nodes scanned by each procedure, A* beside the `pathfinding` crate, and
//! landmarks beside Dijkstra. Run it with `cargo bench --bench networks`.

mod support;

use std::fmt::Write as _;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use serde_json::{Value, json};
use support::cubepath;

const PROCEDURES: [&str; 6] =
    ["dijkstra", "astar", "bidirectional", "bidirectional-bounds", "ida", "label-correcting"];
/// Lawler's problems, each at a size that takes a moment without bounds.
const PROBLEMS: [(&str, &str); 4] =
    [("sequencing", "15"), ("arrangement", "15"), ("acyclic", "15"), ("balancing", "20")];

const VERTICES: usize = 22;
const QUERIES: usize = 1000;

fn main() {
    if support::child_work().is_some() {
        return peer();
    }
    let dir = tempfile::tempdir().expect("a temporary directory");
    scans(dir.path());
    beside_pathfinding(dir.path());
    landmarks(dir.path());
}

/// A command's standard output, and its wall-clock time.
fn timed(command: &mut Command) -> (String, f64) {
    let started = Instant::now();
    let output = command.output().expect("the command starts");
    // 4 is a proof that there is no solution.
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(matches!(output.status.code(), Some(0 | 4)), "{command:?}: {errors}");
    (String::from_utf8_lossy(&output.stdout).into_owned(), started.elapsed().as_secs_f64())
}

/// The results of a command that prints JSON, and its wall-clock time.
fn results(command: &mut Command) -> (Vec<Value>, f64) {
    let (text, seconds) = timed(command);
    let values = serde_json::Deserializer::from_str(&text).into_iter();
    (values.collect::<Result<_, _>>().expect("JSON results"), seconds)
}

fn solve(problem: &str, file: &Path, flags: &[&str]) -> (Vec<Value>, f64) {
    results(cubepath().args(["solve", problem]).arg(file).args(flags).args([
        "--json",
        "--quiet",
        "--threads",
        "1",
    ]))
}

fn stat(result: &Value, name: &str) -> f64 {
    result["stats"][name].as_f64().expect("a statistic")
}

fn scans(dir: &Path) {
    println!("Nodes scanned, each search starting from no solution\n");
    println!(
        "| problem | bounds | {} |\n|{}",
        PROCEDURES.join(" | "),
        "---|".repeat(PROCEDURES.len() + 2)
    );
    for (problem, size) in PROBLEMS {
        let file = dir.join(problem);
        let (text, _) =
            timed(cubepath().args(["generate", problem, "--size", size, "--seed", "1"]));
        fs::write(&file, text).expect("a writable directory");
        let optimum = solve(problem, &file, &["--algorithm", "dense"]).0[0]["objective"].clone();
        for bounds in ["none", "basic", "strong"] {
            let counts = PROCEDURES.map(|algorithm| {
                let flags = ["--algorithm", algorithm, "--bounds", bounds, "--skip-heuristics"];
                let (results, _) = solve(problem, &file, &flags);
                assert_eq!(results[0]["objective"], optimum, "{problem}, {algorithm}, {bounds}");
                stat(&results[0], "scanned").to_string()
            });
            println!("| {problem}, n = {size} | {bounds} | {} |", counts.join(" | "));
        }
    }
}

/// A path, so that every vertex occurs, and random chords.
fn edges() -> Vec<(usize, usize)> {
    let mut rng = fastrand::Rng::with_seed(1);
    let pairs = (0..VERTICES).flat_map(|one| (0..one).map(move |other| (one, other)));
    pairs.filter(|&(one, other)| one == other + 1 || rng.u8(..4) == 0).collect()
}

/// The network and the bound of `arrangement --bounds basic`, in half units: an arc costs the cuts
/// on both sides of its vertex, and each vertex to come costs at least its degree.
fn peer() {
    let mut neighbours = [0u32; VERTICES];
    for (one, other) in edges() {
        neighbours[one] |= 1 << other;
        neighbours[other] |= 1 << one;
    }
    let degrees = neighbours.map(u32::count_ones);
    let all = (1u32 << VERTICES) - 1;
    let missing = |placed: u32| support::members(all & !placed);
    let mut scanned = 0u64;
    let successors = |&placed: &u32| {
        scanned += 1;
        let pull = move |vertex: usize| (neighbours[vertex] & placed).count_ones();
        let cut: u32 = missing(placed).map(pull).sum();
        missing(placed)
            .map(move |vertex| (placed | 1 << vertex, 2 * cut + degrees[vertex] - 2 * pull(vertex)))
    };
    let bound = |&placed: &u32| missing(placed).map(|vertex| degrees[vertex]).sum();
    let (_, cost) = pathfinding::prelude::astar(&0, successors, bound, |&placed| placed == all)
        .expect("an order");
    support::report(cost / 2, json!({"scanned": scanned}));
}

fn beside_pathfinding(dir: &Path) {
    let (file, edges) = (dir.join("graph"), edges());
    let mut text = format!("p edge {VERTICES} {}\n", edges.len());
    edges.iter().for_each(|(one, other)| {
        writeln!(text, "e {} {}", one + 1, other + 1).expect("a string grows")
    });
    fs::write(&file, text).expect("a writable directory");
    let peer = results(&mut support::child("pathfinding"));
    let astar = |limit| {
        solve(
            "arrangement",
            &file,
            &["--algorithm", "astar", "--bounds", "basic", "--mem-limit", limit],
        )
    };
    println!("\nA* on an arrangement of n = {VERTICES}, the same network and bound, one thread\n");
    println!(
        "| search | scanned | seconds | peak MiB | disk MiB | speed | memory |\n|{}",
        "---|".repeat(7)
    );
    let mebibytes =
        |result: &Value, name| result["stats"][name].as_f64().unwrap_or(0.0) / f64::from(1 << 20);
    let rows =
        [("pathfinding", &peer), ("cubepath, 1G", &astar("1G")), ("cubepath, 32M", &astar("32M"))];
    for (name, (results, seconds)) in rows {
        assert_eq!(results[0]["objective"], peer.0[0]["objective"]);
        let [memory, peers] =
            [&results[0], &peer.0[0]].map(|result| mebibytes(result, "peak_memory_bytes"));
        println!(
            "| {name} | {} | {seconds:.2} | {memory:.0} | {:.0} | {:.2}x | {:.2}x |",
            stat(&results[0], "scanned"),
            mebibytes(&results[0], "peak_disk_bytes"),
            peer.1 / seconds,
            memory / peers,
        );
    }
}

fn landmarks(dir: &Path) {
    let map = support::data_dir().join("route/VT.gr.gz");
    if !map.exists() {
        return println!(
            "\nLandmarks: skipped, as there is no {} (set CUBEPATH_DATA)",
            map.display()
        );
    }
    let nodes =
        solve("route", &map, &["--from", "1", "--to", "1"]).0[0]["n"].as_u64().expect("a size");
    let (file, mut rng) = (dir.join("queries"), fastrand::Rng::with_seed(1));
    let pairs: Vec<_> =
        (0..QUERIES).map(|_| format!("{} {}\n", rng.u64(1..=nodes), rng.u64(1..=nodes))).collect();
    fs::write(&file, pairs.concat()).expect("a writable directory");
    let route = |flags: [&str; 2]| {
        solve("route", &map, &[["--queries", &file.to_string_lossy()], flags].concat())
    };
    let scanned =
        |results: &[Value]| results.iter().map(|result| stat(result, "scanned")).sum::<f64>();
    println!("\n{QUERIES} random queries on VT, reading and landmarks included\n");
    println!("| search | scanned a query | share of Dijkstra's | seconds |\n|{}", "---|".repeat(4));
    let dijkstra = route(["--algorithm", "dijkstra"]);
    let others = [["--algorithm", "bidirectional"], ["--landmarks", "8"], ["--landmarks", "16"]]
        .map(|flags| (flags.join(" "), route(flags)));
    let others = others.iter().map(|(name, run)| (name.as_str(), run));
    for (name, (results, seconds)) in
        [("--algorithm dijkstra", &dijkstra)].into_iter().chain(others)
    {
        assert_eq!(results.len(), QUERIES);
        assert!(
            results
                .iter()
                .zip(&dijkstra.0)
                .all(|(one, other)| one["objective"] == other["objective"])
        );
        let (each, share) =
            (scanned(results) / QUERIES as f64, scanned(results) / scanned(&dijkstra.0));
        println!("| {name} | {each:.0} | {share:.3} | {seconds:.1} |");
    }
}
