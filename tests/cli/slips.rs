//! What an operator, or a cluster's file system, may do to a live run.

use std::fs::{self, File};

use crate::support::{Running, Sandbox, Subject, wait_until};

const ENDLESS: &str = "solve layout in --work-dir work --json --threads 1 --mem-limit 64M";
const LOCK: &str = "work/cubepath.lock";

fn started(sandbox: &Sandbox, fault: &str) -> Running {
    let running = sandbox.start_with(&format!("{ENDLESS} --trace trace"), |command| {
        command.env("CUBEPATH_FAULT", fault)
    });
    sandbox.await_bounds();
    running
}

#[track_caller]
fn assert_stops_with_its_result(running: Running) {
    let result = running.wait().exits(3).says("another run has taken it").json();
    assert!(result["stop_reason"] == "directory" && result["order"].is_array(), "{result}");
}

#[test]
fn a_run_whose_directory_is_deleted_stops_and_does_not_make_it_again() {
    let sandbox = Sandbox::endless();
    let running = started(&sandbox, "");
    wait_until(|| fs::remove_dir_all(sandbox.path("work")).is_ok());
    assert_stops_with_its_result(running);
    assert!(!sandbox.path("work").exists());
}

#[test]
fn a_run_whose_lock_is_deleted_leaves_the_directory_to_the_next() {
    let sandbox = Sandbox::endless();
    let first = started(&sandbox, "");
    fs::remove_file(sandbox.path(LOCK)).unwrap();
    let second = sandbox.start(&format!("{ENDLESS} --time-limit 3"));
    assert_stops_with_its_result(first);
    assert_eq!(second.wait().exits(3).json()["stop_reason"], "time");
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only debug builds can be made to fail")]
fn a_second_run_is_kept_out_where_locks_are_local_or_missing() {
    let sandbox = Sandbox::endless();
    let first = started(&sandbox, "lock-take:1:io");
    assert!(first.stderr().contains("has no locks"));
    let unlocked =
        sandbox.start_with(ENDLESS, |command| command.env("CUBEPATH_FAULT", "lock-take:1:io"));
    unlocked.wait().exits(2).says("is in use").says("has no locks");

    // From another machine the lock looks free.
    let token = sandbox.read(LOCK).split(' ').next().unwrap().to_owned();
    sandbox.write("claim", format!("{token} another-boot node7"));
    fs::rename(sandbox.path("claim"), sandbox.path(LOCK)).unwrap();
    sandbox.run(ENDLESS).exits(2).says("runs on node7").says("keeps its locks to one machine");
    assert_eq!(sandbox.run("status work --json").json()["status"], "running");
    drop(first);
    sandbox.run(&format!("{ENDLESS} --time-limit 0.1")).exits(3);
}

#[test]
fn a_shard_that_is_truncated_under_a_live_run_is_repaired_or_explained() {
    let subject = Subject::dense(27);
    let (sandbox, solve) = (&subject.sandbox, format!("{} --work-dir work", subject.solve));
    let running = sandbox.start(&solve);
    wait_until(|| sandbox.shards().len() > 12 || running.has_printed());
    for shard in sandbox.shards() {
        let _ = File::options().write(true).open(shard).and_then(|file| file.set_len(4096));
    }
    let ended = running.wait();
    if ended.status.code() == Some(0) {
        subject.agrees(ended);
    } else {
        ended.exits(1).says("truncated");
    }
    subject.agrees(sandbox.run(&solve));
}

#[test]
fn a_bus_error_ends_the_run_with_a_message() {
    let sandbox = Sandbox::endless();
    let running = started(&sandbox, "");
    running.signal(rustix::process::Signal::BUS);
    running.wait().exits(1).says("a shard was truncated");
}

#[test]
fn control_characters_in_a_name_do_not_reach_the_terminal() {
    let sandbox = Sandbox::with("layout", 4);
    fs::rename(sandbox.path("in"), sandbox.path("a\u{1b}[2J")).unwrap();
    for command in [
        "solve layout a\u{1b}[2J --work-dir w\u{1b}",
        "status w\u{1b}",
        "plan layout a\u{1b}[2J --work-dir w\u{1b}",
        "solve tiles a\u{1b}[2J",
        "solve layout b\u{1b}",
        "batch layout a\u{1b}* --results r\u{1b}",
        "verify layout a\u{1b}[2J r\u{1b}",
    ] {
        let ended = sandbox.run(command);
        let printed = ended.stdout + &ended.stderr;
        assert!(printed.contains('\u{fffd}') && !printed.contains('\u{1b}'), "{printed:?}");
    }
}
