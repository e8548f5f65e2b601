//! Many queries on one graph: on several threads, and across stops.

use rustix::process::Signal;
use serde_json::Value;

use crate::support::{Ended, MIB, Sandbox, json_lines, wait_until};

const SOLVE: &str = "solve route in --queries pairs --json";
const JOURNAL: &str = "work/cubepath-answers";

fn roads(nodes: usize, queries: usize) -> Sandbox {
    let (sandbox, mut rng) = (Sandbox::with("route", nodes), fastrand::Rng::with_seed(1));
    let pair = |_| format!("{} {}\n", rng.usize(1..=nodes), rng.usize(1..=nodes));
    sandbox.write("pairs", String::from_iter((0..queries).map(pair)));
    sandbox
}

/// What must not depend on the threads or on a stop.
fn answers(ended: &Ended) -> Vec<[Value; 5]> {
    let fields = ["instance", "status", "objective", "path", "algorithm"];
    json_lines(&ended.stdout).iter().map(|result| fields.map(|it| result[it].clone())).collect()
}

fn resumed(ended: &Ended) -> usize {
    json_lines(&ended.stdout).iter().filter(|result| result["stats"]["resumed"] == true).count()
}

#[test]
fn any_threads_give_the_same_results_in_order_within_one_limit() {
    let sandbox = roads(2500, 60);
    for flags in ["", "--landmarks 4", "--subgoal 7"] {
        let run = |threads| {
            sandbox.run(&format!("{SOLVE} {flags} --mem-limit 64M --threads {threads}")).exits(0)
        };
        let (alone, shared) = (run(1), run(16));
        assert_eq!(answers(&alone).len(), 60);
        assert_eq!(answers(&alone), answers(&shared));
        assert!(shared.peak_bytes <= 64 * MIB);
    }
}

#[test]
fn a_killed_run_goes_on_with_the_queries_that_are_left() {
    let sandbox = roads(2500, 300);
    let (undisturbed, solve) = (sandbox.run(SOLVE).exits(0), format!("{SOLVE} --work-dir work"));
    let running = sandbox.start(&solve);
    wait_until(|| sandbox.read(JOURNAL).lines().count() > 20);
    running.signal(Signal::KILL);
    running.wait();

    // One line is damaged, and the last is torn.
    let journal = sandbox.read(JOURNAL).replacen("\"bound\":", "\"bound\":1", 1);
    let torn = &journal[..journal.len() - 9];
    sandbox.write(JOURNAL, torn);
    let continued = sandbox.run(&format!("{solve} --threads 3")).exits(0);
    assert_eq!(answers(&continued), answers(&undisturbed));
    assert_eq!(resumed(&continued), torn.matches('\n').count() - 1);
    assert_eq!(resumed(&sandbox.run(&solve).exits(0)), 300);
}

#[test]
fn a_stopped_run_prints_a_beginning_and_an_edited_query_is_answered_anew() {
    let sandbox = roads(400, 1);
    let solve = format!("{SOLVE} --work-dir work");
    sandbox.write("pairs", "1 400\n2 300\n");
    let first = sandbox.run(&solve).exits(0);
    sandbox.write("pairs", "1 400\n2 300\n3 200\n");
    let stopped = sandbox.run(&format!("{solve} --time-limit 0.000001")).exits(3);
    // On a busy machine the limit may end the run while it reads the graph.
    assert!(answers(&stopped) == answers(&first) || stopped.json()["n"].is_null());
    if answers(&stopped) == answers(&first) {
        stopped.says("answered no new query");
    }

    sandbox.write("pairs", "1 400\n2 299\n3 200\n");
    let edited = sandbox.run(&solve).exits(0);
    assert_eq!(answers(&edited), answers(&sandbox.run(SOLVE).exits(0)));
    assert_eq!(resumed(&edited), 1);

    sandbox.run("solve route in --from 1 --to 2 --work-dir single").exits(0);
    sandbox.run(&format!("{SOLVE} --work-dir single")).exits(2).says("a single search");
}
