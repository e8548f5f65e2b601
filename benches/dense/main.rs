//! The dense sweep, as ratios within one run.
//!
//! `cargo bench --bench dense -- [PART...]`, the parts being `recurrences`, `textbook`, `peers`, `disk`, `threads`,
//! `auto` and, only when named, `scaling` and `beyond-ram`.

mod beyond_ram;
mod peers;
mod recurrences;
#[path = "../support/mod.rs"]
mod support;

use std::io::{Read, Seek, Write};
use std::time::Instant;

use peers::Graph;
use serde_json::json;
use support::{MIB, Solved, file_of, generated, median, wanted};

const PEER_VERTICES: usize = 22;

fn textbook() {
    let graph = Graph::random(28);
    let file = file_of(graph.dimacs());
    let started = Instant::now();
    let (optimum, seconds) = (graph.textbook(), started.elapsed().as_secs_f64());
    println!("arrangement, n = 28: textbook loop {seconds:.2} s");
    for kernel in ["auto", "avx2", "portable"] {
        let flags = format!("--algorithm dense --kernel {kernel}");
        let dense = median(9, || Solved::by("arrangement", &[file.path()], &flags));
        assert_eq!(dense.objective(), Some(optimum.into()));
        println!(
            "  dense, kernel {kernel}: {:.3} s, {:.0} times as fast",
            dense.seconds(),
            seconds / dense.seconds()
        );
    }
}

fn peers() {
    let file = file_of(Graph::random(PEER_VERTICES).dimacs());
    let own = |algorithm| {
        let flags = format!("--algorithm {algorithm} --bounds basic --threads 1");
        let solved = Solved::by("arrangement", &[file.path()], &flags);
        println!(
            "  cubepath {algorithm}: {:.3} s, {:.0} MiB",
            solved.seconds(),
            solved.memory_mib()
        );
        solved
    };
    println!("arrangement, n = {PEER_VERTICES}, Lawler's bound, one thread:");
    let [auto, ..] = ["auto", "layered", "astar"].map(own);
    for peer in ["rpid A*", "rpid CABS", "pathfinding A*"] {
        let solved = Solved::of(&mut support::child(peer));
        assert_eq!(auto.objective().unwrap(), solved.objective().unwrap());
        let (seconds, mib) = (solved.seconds(), solved.memory_mib());
        let (slower, larger) = (seconds / auto.seconds(), mib / auto.memory_mib());
        println!(
            "  {peer}: {seconds:.2} s, {mib:.0} MiB: {slower:.0} times auto's time, {larger:.0} times its memory"
        );
    }
}

/// Bytes a second of writing a file through to the disk, and of reading it from there.
fn disk_speeds() -> (f64, f64) {
    let (mut file, mut chunk) = (tempfile::tempfile().unwrap(), vec![1; 4 << 20]);
    let (chunks, started) = (500, Instant::now());
    let rate = |since: Instant| f64::from(chunks * (4 << 20)) / since.elapsed().as_secs_f64();
    (0..chunks).for_each(|_| file.write_all(&chunk).unwrap());
    file.sync_all().unwrap();
    let writing = rate(started);
    #[cfg(target_os = "linux")]
    rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::DontNeed).unwrap();
    file.rewind().unwrap();
    let started = Instant::now();
    (0..chunks).for_each(|_| file.read_exact(&mut chunk).unwrap());
    (writing, rate(started))
}

fn disk() {
    let file = generated("layout", 32, 1);
    let under = |limit: &str| {
        median(3, || {
            Solved::by("layout", &[file.path()], &format!("--algorithm dense --mem-limit {limit}"))
        })
    };
    let (in_ram, on_disk) = (under("12G"), under("256M"));
    assert!(in_ram.objective() == on_disk.objective() && in_ram.disk_mib() == 0.0);
    let ((writing, reading), written) = (disk_speeds(), on_disk.stat("written_bytes"));
    // Each byte has to be written once and read at least once.
    let moving = written / writing + written / reading;
    println!("layout, n = 32: in RAM {:.2} s, {:.0} MiB", in_ram.seconds(), in_ram.memory_mib());
    println!(
        "  under 256M: {:.2} s, {:.0} MiB, {:.0} MiB of disk: {:.2} times the time in RAM",
        on_disk.seconds(),
        on_disk.memory_mib(),
        on_disk.disk_mib(),
        on_disk.seconds() / in_ram.seconds(),
    );
    println!(
        "  {:.0} MiB written and read once at {:.0} and {:.0} MiB/s take {moving:.2} s: {:.2} times the larger",
        written / MIB,
        writing / MIB,
        reading / MIB,
        on_disk.seconds() / moving.max(in_ram.seconds()),
    );
}

fn threads() {
    let file = generated("layout", 31, 1);
    let on = |threads: u32| {
        let flags = format!("--algorithm dense --threads {threads}");
        median(3, || Solved::by("layout", &[file.path()], &flags)).seconds()
    };
    let (one, two) = (on(1), on(2));
    println!("layout, n = 31: {one:.2} s on one thread, {two:.2} s on two: {:.2} times", one / two);
}

fn auto() {
    let file = file_of(Graph::random(28).dimacs());
    let seconds = |algorithm| {
        median(9, || Solved::by("arrangement", &[file.path()], &format!("--algorithm {algorithm}")))
            .seconds()
    };
    let [auto, dense, layered] = ["auto", "dense", "layered"].map(seconds);
    println!(
        "arrangement, n = 28, density 0.5: auto {auto:.3} s, dense {dense:.3} s, layered {layered:.3} s: {:.2} times the best",
        auto / dense.min(layered)
    );
    for problem in ["sequencing", "arrangement", "layout", "cutwidth", "acyclic", "balancing"] {
        let file = generated(problem, 30, 1);
        let seconds = |algorithm| {
            let flags = format!("--algorithm {algorithm} --time-limit 5");
            median(5, || Solved::by(problem, &[file.path()], &flags)).seconds()
        };
        let [auto, dense, layered] = ["auto", "dense", "layered"].map(seconds);
        println!(
            "{problem}, n = 30: auto {auto:.3} s, dense {dense:.3} s, layered {layered:.3} s: {:.2} times the best",
            auto / dense.min(layered)
        );
    }
}

fn scaling() {
    for size in (24..=34).step_by(2) {
        let file = generated("layout", size, 1);
        let solved = median(if size < 32 { 5 } else { 1 }, || {
            Solved::by("layout", &[file.path()], "--algorithm dense --mem-limit 256M")
        });
        let each = solved.seconds() * 1e9 / (size as f64).exp2();
        println!(
            "layout, n = {size}, under 256M: {:.3} s, {each:.2} ns a subset, {:.0} MiB, {:.0} MiB of disk",
            solved.seconds(),
            solved.memory_mib(),
            solved.disk_mib()
        );
    }
}

fn main() {
    if let Some(peer) = support::child_work() {
        let started = Instant::now();
        let optimum = Graph::random(PEER_VERTICES).solve_by(&peer);
        return support::report(optimum, json!({"seconds": started.elapsed().as_secs_f64()}));
    }
    let parts: [(&str, fn()); 8] = [
        ("recurrences", recurrences::compare),
        ("textbook", textbook),
        ("peers", peers),
        ("disk", disk),
        ("threads", threads),
        ("auto", auto),
        ("scaling", scaling),
        ("beyond-ram", beyond_ram::run),
    ];
    parts
        .iter()
        .filter(|part| wanted(part.0, !["scaling", "beyond-ram"].contains(&part.0)))
        .for_each(|part| part.1());
}
