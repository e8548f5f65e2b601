//! The layered search beside a hash table in RAM, as ratios within one run.
//!
//! `cargo bench --bench layered -- [PART...]`, the parts being `subsets`, `tours`, `threads` and,
//! only when named, `spill` and `large`.

mod hash_table;
mod held_karp;
#[path = "../support/mod.rs"]
mod support;

use std::time::Instant;

use cubepath::Solver;
use hash_table::choose;
use held_karp::HeldKarp;
use support::{MIB, Solved, file_of, generated, median, wanted};
use tempfile::NamedTempFile;

const UNBOUNDED: &str = "--algorithm layered --bounds none";

/// A graph in which each edge is present with probability one half: as masks, and as a file.
fn random_graph(vertices: usize) -> (Vec<u32>, NamedTempFile) {
    let masks = support::random_graph(vertices);
    (masks.iter().map(|&mask| mask as u32).collect(), file_of(support::dimacs(&masks)))
}

/// The result, and the median time of three runs.
fn timed<T>(work: impl Fn() -> T) -> (T, f64) {
    let run = |_| Some(Instant::now()).map(|started| (work(), started.elapsed().as_secs_f64()));
    let mut runs: Vec<_> = (0..3).filter_map(run).collect();
    runs.sort_by(|one, other| one.1.total_cmp(&other.1));
    runs.swap_remove(1)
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
        let (optimum, baseline) = timed(|| hash_table::arrangement(&masks));
        println!("arrangement, n = {vertices}, one thread: hash table {baseline:.2} s");
        for limit in ["1G", "32M"] {
            let solve = |flags: &str| {
                let flags = format!("{UNBOUNDED} --threads 1 --mem-limit {limit} {flags}");
                median(3, || Solved::by("arrangement", &[file.path()], &flags))
            };
            // Without heuristics and beams, a run is one pass.
            let (whole, pass) = (solve(""), solve("--skip-heuristics"));
            assert_eq!([whole.objective(), pass.objective()], [Some(optimum.into()); 2]);
            println!(
                "  under {limit}: {:.2} s, {:.2} times the hash table, {:.2} times its last pass; {:.0} MiB",
                whole.seconds(),
                whole.seconds() / baseline,
                whole.seconds() / pass.seconds(),
                whole.memory_mib(),
            );
        }
    }
}

fn tours() {
    let model = HeldKarp::random(22);
    let (optimum, baseline) = timed(|| hash_table::held_karp(&model.0));
    println!("Held-Karp, 22 cities, one thread: hash table {baseline:.2} s");
    // The command keeps about 11 of its 32 MiB for the rest of the process.
    for (limit, mebibytes) in [("1G", 1000), ("32M", 21)] {
        let solver = Solver::new().threads(1).mem_limit(mebibytes << 20);
        let (outcome, seconds) = timed(|| solver.solve_model(&model).unwrap());
        assert_eq!(outcome.objective, Some(optimum.into()));
        println!(
            "  under {limit}: {seconds:.2} s, {:.2} times the hash table; {:.2} bytes of disk a state",
            seconds / baseline,
            outcome.stats.peak_disk_bytes as f64 / f64::from(21 << 20),
        );
    }
}

fn threads() {
    let (_, file) = random_graph(26);
    for flags in ["--algorithm layered --mem-limit 1G", "--algorithm layered --mem-limit 32M"] {
        compare_threads(&file, "n = 26", &format!("{flags} --bounds none"));
    }
    compare_threads(&random_graph(23).1, "n = 23", "--algorithm astar --bounds basic");
}

fn compare_threads(file: &NamedTempFile, size: &str, flags: &str) {
    let on = |threads| {
        let flags = format!("{flags} --threads {threads}");
        median(3, || Solved::by("arrangement", &[file.path()], &flags)).seconds()
    };
    let (one, two) = (on(1), on(2));
    println!(
        "arrangement, {size}, {flags}: {one:.2} s on one thread, {two:.2} s on two: {:.2} times",
        one / two
    );
}

/// Runs a layout under 32M, and gives its time for each arc in nanoseconds. Without bounds or a
/// first solution, every subset of up to half the items, rounded up, is stored.
fn spilled(items: usize) -> f64 {
    let (file, (subsets, arcs)) = (generated("layout", items, 1), half_of_the_cube(items));
    let solved = Solved::by(
        "layout",
        &[file.path()],
        &format!("{UNBOUNDED} --skip-heuristics --mem-limit 32M"),
    );
    assert!(solved.is_optimal() && solved.memory_mib() <= 32.0);
    println!(
        "layout, n = {items}, under 32M: {:.1} s, {:.1} ns an arc, {:.0} MiB; peak disk {:.0} MiB, {:.2} bytes a stored subset; {:.0} MiB written",
        solved.seconds(),
        solved.seconds() * 1e9 / arcs,
        solved.memory_mib(),
        solved.disk_mib(),
        solved.stat("peak_disk_bytes") / subsets,
        solved.stat("written_bytes") / MIB,
    );
    solved.seconds() * 1e9 / arcs
}

fn spill() {
    spilled(29);
}

fn large() {
    let (small, large) = (spilled(26), spilled(33));
    println!("an arc of the larger takes {:.2} times as long", large / small);
}

fn main() {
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
