//! Signals and the time limit end a run with what it has.

use std::io::Write;
use std::process::Stdio;

use rustix::process::Signal;

use crate::support::{Ended, Running, Sandbox, number, wait_until};

const ENDLESS: &str = "solve layout in --json --threads 1 --mem-limit 64M --trace trace";

#[track_caller]
fn assert_stopped(sandbox: &Sandbox, ended: &Ended, reason: &str) {
    let result = ended.json();
    assert_eq!([&result["status"], &result["stop_reason"]], ["stopped", reason]);
    assert!(number(&result["bound"]) < number(&result["objective"]));
    sandbox.write("out.json", &ended.stdout);
    sandbox.run("verify layout in out.json").exits(0);
}

#[test]
fn a_signal_prints_the_result_so_far() {
    for signal in [Signal::INT, Signal::TERM, Signal::USR1, Signal::XCPU] {
        let sandbox = Sandbox::endless();
        let running = sandbox.start(ENDLESS);
        sandbox.await_bounds();
        running.signal(signal);
        assert_stopped(&sandbox, &running.wait().exits(128 + signal.as_raw()), "signal");
    }
}

#[test]
fn a_hangup_that_nohup_ignores_stays_ignored() {
    let sandbox = Sandbox::endless();
    let running = sandbox.shell(&format!("trap '' HUP; exec cubepath {ENDLESS}"));
    sandbox.await_bounds();
    running.signal(Signal::HUP);
    running.signal(Signal::TERM);
    running.wait().exits(143);
}

/// Starts on a standard input that never ends, and waits until it is being read.
fn start_starved(sandbox: &Sandbox, flags: &str) -> Running {
    let arguments = format!("solve layout - --json {flags}");
    let mut running = sandbox.start_with(&arguments, |command| command.stdin(Stdio::piped()));
    // More than a pipe holds. The write fails only if the time limit has already passed.
    let _ = running.child.stdin.as_mut().unwrap().write_all(&[b'\n'; 200_000]);
    running
}

#[test]
fn a_stop_does_not_wait_for_standard_input() {
    let sandbox = Sandbox::new();
    let running = start_starved(&sandbox, "");
    running.signal(Signal::INT);
    assert_eq!(running.wait().exits(130).json()["stop_reason"], "signal");
    let result = start_starved(&sandbox, "--time-limit 0.1").wait().exits(3).json();
    assert!(result["stop_reason"] == "time" && result["objective"].is_null());
}

#[test]
fn the_time_limit_keeps_the_bounds_for_the_next_run() {
    let sandbox = Sandbox::endless();
    let running = sandbox.start(&format!("{ENDLESS} --work-dir work"));
    sandbox.await_bounds();
    running.signal(Signal::TERM);
    let first = running.wait().json();
    let ended =
        sandbox.run(&format!("{ENDLESS} --work-dir work --time-limit 0.2 --quiet")).exits(3);
    assert_stopped(&sandbox, &ended, "time");
    assert!(number(&ended.json()["objective"]) <= number(&first["objective"]));
    assert!(number(&ended.json()["bound"]) >= number(&first["bound"]));
    assert_eq!(ended.stderr, "");
}

#[test]
fn a_live_run_reports_progress_and_holds_its_directory() {
    let sandbox = Sandbox::endless();
    let running = sandbox.start(&format!("{ENDLESS} --work-dir work"));
    wait_until(|| running.stderr().contains("gap") && running.stderr().ends_with('\n'));
    let line = running.stderr();
    for part in ["best", "bound", "gap", "memory", "disk"] {
        assert!(line.contains(part) && !line.contains(['\r', '\u{1b}']), "{line:?}");
    }
    assert!(!line.contains("ETA"), "{line:?}");
    let status = || sandbox.run("status work --json").exits(0).json();
    assert_eq!(status()["status"], "running");
    sandbox.run("solve layout in --work-dir work").exits(2).says("in use");
    running.signal(Signal::INT);
    let (result, status) = (running.wait().exits(130).json(), status());
    assert_eq!(status["status"], "stopped");
    assert_eq!((&status["objective"], &status["bound"]), (&result["objective"], &result["bound"]));
    assert!(sandbox.run("status work").stdout.contains("continues"));
    sandbox.run("status .").exits(0);
    sandbox.run("status nowhere").exits(2);
}
