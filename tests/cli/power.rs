//! The power fails at each change to the work directory in turn, and what was not synced is lost.

use std::fs;

use tempfile::tempdir_in;

use crate::support::{Sandbox, Subject};

/// The next run finds nothing damaged, and ends with the same answer.
fn survives_every_cut(subject: &Subject) {
    // Real syncs would take most of the time, and the simulation needs none.
    let sandbox = &subject.sandbox;
    let dir = tempdir_in("/dev/shm").or_else(|_| tempdir_in(sandbox.path("."))).unwrap();
    let work = dir.path().join("work");
    let solve = format!("{} --work-dir {} --threads 1", subject.solve, work.display());
    // Two directories are not synced in step, so the manifest's rename may survive alone.
    let mut resumed = 0;
    for kept in ["nothing", "manifest"] {
        for change in 1.. {
            let plan = format!("{change}:{kept}");
            let cut = sandbox
                .start_with(&solve, |command| command.env("CUBEPATH_POWER_CUT", &plan))
                .wait();
            let continued = sandbox.run(&solve);
            assert!(!continued.stderr.contains("damaged"), "{plan}: {continued:#?}");
            let result = subject.agrees(continued);
            let scanned = |result: &serde_json::Value| result["stats"]["scanned"].as_u64().unwrap();
            resumed += usize::from((1..scanned(&subject.undisturbed)).contains(&scanned(&result)));
            assert_eq!(
                fs::read_dir(work.join("cubepath-shards")).into_iter().flatten().count(),
                0,
                "{plan}"
            );
            fs::remove_dir_all(&work).unwrap();
            if cut.status.code() != Some(99) {
                assert!(change > 40, "only {change} changes: {cut:#?}");
                break;
            }
        }
    }
    assert!(resumed > 0, "no run was continued from the middle");
}

const BARE: &str = "--bounds none --skip-heuristics --force-disk";

#[test]
fn a_dense_run_survives_every_cut() {
    survives_every_cut(&Subject::new("layout", 9, &format!("--algorithm dense {BARE}")));
}

#[test]
fn a_layered_run_survives_every_cut() {
    survives_every_cut(&Subject::new("layout", 4, &format!("--algorithm layered {BARE}")));
}

#[test]
fn a_best_first_run_survives_every_cut() {
    survives_every_cut(&Subject::new("layout", 3, &format!("--algorithm astar {BARE}")));
}

#[test]
fn a_model_with_resources_survives_every_cut() {
    let sandbox = Sandbox::new();
    sandbox.write("in", "x,y,earliest,latest\n0,0,0,99\n3,4,9,60\n6,0,0,50\n1,9,20,70");
    survives_every_cut(&Subject::of(sandbox, "tour in", &format!("--direction forward {BARE}")));
}
