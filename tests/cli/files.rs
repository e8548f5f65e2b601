//! The files beside the result, and outputs that are not what they should be.

use std::fs;
use std::os::unix::fs::symlink;

use rustix::process::Signal;

use crate::support::{JOBS, Sandbox, json_lines};

#[test]
fn each_kind_of_solution_is_plotted() {
    let kinds = [
        ("sequencing", "jobs"),
        ("balancing", "station"),
        ("layout", "line"),
        ("bandwidth", "matrix"),
    ];
    for (problem, subject) in kinds {
        let sandbox = Sandbox::with(problem, 9);
        sandbox.run(&format!("solve {problem} in --plot out.svg")).exits(0);
        let svg = sandbox.read("out.svg");
        let heading = svg.lines().find(|line| line.contains(r#"font-size="13""#)).unwrap();
        assert!(heading.contains(subject), "{svg}");
        assert!(svg.ends_with("</svg>\n") && !svg.contains("NaN") && !svg.contains("inf"), "{svg}");
    }
}

#[test]
fn a_large_solution_is_plotted_coarsely() {
    for problem in ["acyclic", "layout", "bandwidth"] {
        let sandbox = Sandbox::with(problem, 300);
        let running = sandbox.start(&format!("solve {problem} in --plot out.svg --trace trace"));
        sandbox.await_bounds();
        running.signal(Signal::TERM);
        assert!(matches!(running.wait().status.code(), Some(0 | 143)));
        assert!((10_000..4_000_000).contains(&sandbox.read("out.svg").len()), "{problem}");
    }
}

#[test]
fn names_in_a_plot_are_escaped() {
    let sandbox = Sandbox::new();
    sandbox.write("a<b>.csv", JOBS.replace("weld", "<b>&"));
    sandbox.run("solve sequencing a<b>.csv --plot out.svg").exits(0);
    let svg = sandbox.read("out.svg");
    assert!(svg.contains("&lt;b&gt;&amp;") && !svg.contains("<b>"), "{svg}");
}

#[test]
fn the_permuted_matrix_has_the_proven_bandwidth() {
    let sandbox = Sandbox::new();
    let header = "%%MatrixMarket matrix coordinate real general";
    sandbox.write("in", format!("{header}\n4 4 3\n1 4 2.5\n4 2 -1\n2 3 7\n"));
    let result = sandbox.run("solve bandwidth in --permuted out.mtx --json").exits(0).json();
    assert_eq!(result["objective"], 1);
    let matrix = sandbox.read("out.mtx");
    let mut values = Vec::new();
    for entry in matrix.lines().filter(|line| !line.starts_with('%')).skip(1) {
        let cells: Vec<f64> = entry.split_whitespace().map(|cell| cell.parse().unwrap()).collect();
        assert_eq!((cells[0] - cells[1]).abs(), 1.0);
        values.push(cells[2]);
    }
    values.sort_by(f64::total_cmp);
    assert_eq!(values, [-1.0, 2.5, 7.0]);
}

#[test]
fn the_trace_ends_with_the_result() {
    let sandbox = Sandbox::with("layout", 14);
    let result = sandbox.run("solve layout in --json --trace trace.jsonl").exits(0).json();
    let last = json_lines(&sandbox.read("trace.jsonl")).pop().unwrap();
    assert_eq!((&last["objective"], &last["bound"]), (&result["objective"], &result["bound"]));
}

#[test]
fn links_devices_and_new_work_directories_take_the_result() {
    let sandbox = Sandbox::with("layout", 6);
    sandbox.write("target", "an older and much longer content ".repeat(99));
    symlink("target", sandbox.path("link")).unwrap();
    sandbox.run("solve layout in --json --output link").exits(0);
    assert!(sandbox.path("link").is_symlink());
    assert_eq!(json_lines(&sandbox.read("target"))[0]["n"], 6);
    assert_eq!(sandbox.run("solve layout in --json --output /dev/stdout").exits(0).json()["n"], 6);
    sandbox.run("solve layout in --work-dir work --output work/result.json").exits(0);
    assert_eq!(json_lines(&sandbox.read("work/result.json"))[0]["n"], 6);
}

#[test]
fn a_result_behind_links_appears_whole_or_not_at_all() {
    let sandbox = Sandbox::with("layout", 6);
    sandbox.write("results/target", "older");
    symlink("target", sandbox.path("results/near")).unwrap();
    symlink("results/near", sandbox.path("far")).unwrap();
    // No file may grow, and the pipe keeps that limit from the test's own logs.
    sandbox.shell("(ulimit -f 0; exec cubepath solve layout in --json -o far) 2>&1 | cat").wait();
    assert_eq!(sandbox.read("results/target"), "older");

    fs::remove_file(sandbox.path("results/target")).unwrap();
    sandbox.run("solve layout in --json -o far").exits(0);
    assert_eq!(json_lines(&sandbox.read("results/target"))[0]["n"], 6);
    assert!(sandbox.path("far").is_symlink() && sandbox.path("results/near").is_symlink());

    symlink("missing/target", sandbox.path("astray")).unwrap();
    sandbox.run("solve layout in -o astray").exits(2).says("cannot be written");
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_fails_does_not_cost_the_result() {
    let sandbox = Sandbox::with("layout", 6);
    for flag in ["--output", "--plot"] {
        let ended = sandbox.run(&format!("solve layout in --json {flag} /dev/full"));
        assert_eq!(ended.exits(1).says("/dev/full").json()["status"], "optimal");
    }
    sandbox.run("solve layout in --trace /dev/full").exits(0).says("trace");
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let running = sandbox.start_with("solve layout in", |command| command.stdout(full));
    running.wait().exits(1).says("optimal");
}

#[test]
fn closed_pipes_are_no_error() {
    let sandbox = Sandbox::with("layout", 6);
    let closed = || std::io::pipe().unwrap().1;
    let commands = [
        "solve layout in",
        "plan layout in",
        "generate layout --size 200",
        "batch layout in --results out.csv",
        "completions zsh",
    ];
    for command in commands {
        sandbox
            .start_with(command, |command| command.stdout(closed()).stderr(closed()))
            .wait()
            .exits(0);
    }
    sandbox.start_with("solve layout missing", |command| command.stderr(closed())).wait().exits(2);
}
