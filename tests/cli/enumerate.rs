//! `enumerate`: its lines, its count, and its endings.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use rustix::process::Signal;
use serde_json::json;

use crate::support::{JOBS, Running, Sandbox, json_lines, number};

/// Thirteen jobs that are never late, so that every order is optimal.
fn ties() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in", format!("p,w,d\n{}", "1,1,99\n".repeat(13)));
    sandbox
}

/// Starts on the ties, and reads one line.
fn start_piped(sandbox: &Sandbox) -> (Running, impl BufRead) {
    let mut running =
        sandbox.start_with("enumerate sequencing in", |command| command.stdout(Stdio::piped()));
    let mut reader = BufReader::new(running.child.stdout.take().unwrap());
    assert!(reader.read_line(&mut String::new()).unwrap() > 20);
    (running, reader)
}

#[test]
fn the_tolerance_decides_what_is_listed() {
    let sandbox = Sandbox::new();
    sandbox.write("jobs.csv", JOBS);
    let objectives = |flags: &str| {
        let ended = sandbox.run(&format!("enumerate sequencing jobs.csv --json --sorted {flags}"));
        let solutions = json_lines(&ended.exits(0).stdout);
        solutions.iter().map(|solution| number(&solution["objective"])).collect::<Vec<_>>()
    };
    assert_eq!(objectives("--within 100"), [6.0, 11.0, 19.0, 30.0, 37.0, 41.0]);
    assert_eq!(objectives("--within 100 --limit 3"), [6.0, 11.0, 19.0]);
    assert_eq!(objectives("--within 5"), [6.0, 11.0]);
    assert_eq!(objectives("--within 83%"), [6.0]);
    assert_eq!(objectives("--within 83.4%"), [6.0, 11.0]);
    let best = sandbox.run("enumerate sequencing jobs.csv --within 0 --json").json();
    assert_eq!(
        best,
        json!({"objective": 6, "order": [3, 1, 2], "names": ["paint", "cut", "weld"]})
    );
    let best = sandbox.run("enumerate sequencing jobs.csv --within 0").stdout;
    assert_eq!(best, "6\t3 1 2\tpaint, cut, weld\n");
    sandbox.run("enumerate sequencing jobs.csv --within -1").exits(2);
}

#[test]
fn the_count_is_the_length_of_a_list_that_verifies() {
    let sandbox = Sandbox::with("layout", 8);
    sandbox.run("enumerate layout in --within 5% -o all.jsonl").exits(0);
    let count = sandbox.run("enumerate layout in --within 5% --count").exits(0).stdout;
    assert_eq!(count, format!("{}\n", sandbox.read("all.jsonl").lines().count()));
    sandbox.run("verify layout in all.jsonl").exits(0);
    let count = ties().run("enumerate sequencing in --within 0 --count").exits(0).stdout;
    assert_eq!(count, "6227020800\n");
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let sandbox = ties();
    let (running, reader) = start_piped(&sandbox);
    drop(reader);
    assert!(!running.wait().exits(0).stderr.contains("error"));
}

#[test]
fn a_signal_ends_it_though_nobody_reads() {
    let sandbox = ties();
    let (running, _reader) = start_piped(&sandbox);
    running.signal(Signal::TERM);
    running.wait().exits(143);
}

#[test]
fn nothing_is_listed_without_a_proven_optimum() {
    let sandbox = Sandbox::endless();
    let stopped = sandbox.run("enumerate layout in --within 0 --time-limit 0.1");
    assert_eq!(stopped.exits(3).says("incomplete").stdout, "");
    sandbox.write("line.csv", "task,time,predecessors\nbake,12,\n");
    let infeasible = sandbox.run("enumerate balancing line.csv --cycle-time 10 --within 0 --count");
    assert_eq!(infeasible.exits(4).says("bake").stdout, "0\n");
}
