//! The layered search beside a hash table in RAM, as ratios within one run.
//!
//! `cargo bench --bench layered -- [PART...]`, the parts being `subsets`, `tours`, `threads` and,
//! only when named, `spill` and `large`.

mod hash_table;
mod held_karp;
#[path = "../support/mod.rs"]
mod support;

use std::cell::Cell;

use cubepath::Solver;
use hash_table::choose;
use held_karp::HeldKarp;
use serde_json::json;
use support::{MIB, Solved, file_of, generated, in_turn, wanted};
use tempfile::NamedTempFile;

const UNBOUNDED: &str = "--algorithm layered --bounds none";
const CITIES: usize = 22;

/// A graph in which each edge is present with probability one half: as masks, and as a file.
fn random_graph(vertices: usize) -> (Vec<u32>, NamedTempFile) {
    let masks = support::random_graph(vertices);
    (masks.iter().map(|&mask| mask as u32).collect(), file_of(support::dimacs(&masks)))
}

/// The subsets that a search to the middle stores, and the arcs that it follows.
fn half_of_the_cube(items: usize) -> (f64, f64) {
    let middle = items.div_ceil(2);
    let arcs = (0..middle).map(|size| choose(items, size) * (items - size) as u64);
    ((0..=middle).map(|size| choose(items, size)).sum::<u64>() as f64, arcs.sum::<u64>() as f64)
}

fn subsets() {
    for vertices in [24, 26] {
        let (masks, file) = random_graph(vertices);
        let optimum = Cell::new(0);
        let solve = |flags: &str| {
            let flags = format!("{UNBOUNDED} --threads 1 {flags}");
            let solved = Solved::by("arrangement", &[file.path()], &flags);
            assert_eq!(solved.objective(), Some(optimum.get().into()));
        };
        let [baseline, roomy, tight, pass] = in_turn(
            3,
            [
                &|| optimum.set(hash_table::arrangement(&masks)),
                &|| solve("--mem-limit 1G"),
                &|| solve("--mem-limit 32M"),
                // Without heuristics and beams, a run is one pass.
                &|| solve("--mem-limit 1G --skip-heuristics"),
            ],
        );
        println!(
            "arrangement, n = {vertices}, one thread: hash table {baseline:.2} s; {:.2} times that under 1G, {:.2} under 32M; the whole run takes {:.2} times one pass",
            roomy / baseline,
            tight / baseline,
            roomy / pass,
        );
    }
}

/// The child's side of [`tours`].
fn solve_tour(mebibytes: usize) {
    let solver = Solver::new().threads(1).mem_limit(mebibytes << 20);
    let outcome = solver.solve_model(&HeldKarp::random(CITIES)).unwrap();
    support::report(outcome.objective, json!({"peak_disk_bytes": outcome.stats.peak_disk_bytes}));
}

fn tours() {
    let (model, optimum) = (HeldKarp::random(CITIES), Cell::new(0));
    let (memory, disk) = (Cell::new(0.0), Cell::new(0.0));
    let solve = |mebibytes: &str| {
        let solved = Solved::of(&mut support::child(mebibytes));
        assert_eq!(solved.objective(), Some(optimum.get().into()));
        solved
    };
    let spill = || {
        // The command keeps about 11 of its 32 MiB for the rest of the process.
        let solved = solve("21");
        memory.set(solved.memory_mib().max(memory.get()));
        disk.set(solved.stat("peak_disk_bytes"));
    };
    let [baseline, roomy, tight] = in_turn(
        3,
        [&|| optimum.set(hash_table::held_karp(&model.0)), &|| drop(solve("1000")), &spill],
    );
    let states = (CITIES - 1) << (CITIES - 2);
    println!(
        "Held-Karp, {CITIES} cities, one thread: hash table {baseline:.2} s; {:.2} times that under 1G, {:.2} under 32M, in {:.1} MiB, with {:.2} bytes of disk a state",
        roomy / baseline,
        tight / baseline,
        memory.get(),
        disk.get() / states as f64,
    );
    assert!(memory.get() <= 32.0, "the run passed 32M");
}

fn threads() {
    for limit in ["1G", "32M"] {
        compare_threads(26, &format!("{UNBOUNDED} --mem-limit {limit}"));
    }
    compare_threads(23, "--algorithm astar --bounds basic");
}

fn compare_threads(vertices: usize, flags: &str) {
    let (_, file) = random_graph(vertices);
    let on = |threads: usize| {
        let flags = format!("{flags} --threads {threads}");
        assert!(Solved::by("arrangement", &[file.path()], &flags).is_optimal());
    };
    let [one, two] = in_turn(3, [&|| on(1), &|| on(2)]);
    println!(
        "arrangement, n = {vertices}, {flags}: {one:.2} s on one thread, {two:.2} s on two: {:.2} times",
        one / two
    );
}

/// Runs a layout under 32M, and gives its time for each arc in nanoseconds. Without bounds or a
/// first solution, every subset of up to half the items, rounded up, is stored.
fn spilled(items: usize, file: &NamedTempFile) -> f64 {
    let (subsets, arcs) = half_of_the_cube(items);
    let solved = Solved::by(
        "layout",
        &[file.path()],
        &format!("{UNBOUNDED} --skip-heuristics --mem-limit 32M"),
    );
    println!(
        "layout, n = {items}, under 32M: {:.1} s, {:.1} ns an arc, {:.1} MiB; peak disk {:.0} MiB, {:.2} bytes a stored subset; {:.0} MiB written",
        solved.seconds(),
        solved.seconds() * 1e9 / arcs,
        solved.memory_mib(),
        solved.disk_mib(),
        solved.stat("peak_disk_bytes") / subsets,
        solved.stat("written_bytes") / MIB,
    );
    assert!(solved.is_optimal() && solved.memory_mib() <= 32.0, "{}", solved.0);
    solved.seconds() * 1e9 / arcs
}

fn spill() {
    spilled(29, &generated("layout", 29, 1));
}

/// A layout whose large flows make its labels wide, so that fewer arcs fill the disk.
fn heavy_layout(items: usize) -> NamedTempFile {
    let mut rng = fastrand::Rng::with_seed(1);
    let lengths: Vec<u32> = (0..items).map(|_| rng.u32(1..=10)).collect();
    let flows: Vec<u32> = (0..items * items).map(|_| rng.u32(..150_000)).collect();
    let flow = |one: usize, other: usize| {
        flows[one.min(other) * items + one.max(other)] * u32::from(one != other)
    };
    let line =
        |numbers: Vec<u32>| numbers.iter().map(|number| format!("{number} ")).collect::<String>();
    let rows = (0..items).map(|one| line((0..items).map(|other| flow(one, other)).collect()));
    file_of(format!("{items}\n{}\n{}\n", line(lengths), rows.collect::<Vec<_>>().join("\n")))
}

fn large() {
    let [small, large] = [25, 32].map(|items| spilled(items, &heavy_layout(items)));
    println!("an arc of the larger takes {:.2} times as long", large / small);
}

fn main() {
    if let Some(mebibytes) = support::child_work() {
        return solve_tour(mebibytes.parse().unwrap());
    }
    let parts: [(&str, fn()); 5] = [
        ("subsets", subsets),
        ("tours", tours),
        ("threads", threads),
        ("spill", spill),
        ("large", large),
    ];
    let is_wanted = |name| wanted(name, !["spill", "large"].contains(&name));
    parts.iter().filter(|part| is_wanted(part.0)).for_each(|part| part.1());
}
