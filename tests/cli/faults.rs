//! Every kind of write fails, and stored data is damaged; the answer stays the same.

use std::fs;

use crate::support::{Ended, Subject};

fn run_with_fault(subject: &Subject, flags: &str, fault: &str) -> Ended {
    let arguments = format!("{} --mem-limit 32M {flags}", subject.solve);
    subject.sandbox.start_with(&arguments, |command| command.env("CUBEPATH_FAULT", fault)).wait()
}

/// A full disk is a stop with true bounds, and any other failure an error that leaves no bound.
#[track_caller]
fn assert_clean_end(subject: &Subject, ended: Ended, kind: &str) {
    if kind == "full" {
        let result = ended.exits(3).json();
        assert_eq!(result["stop_reason"], "disk");
        subject.is_bracketed_by(&result);
    } else {
        let ended = ended.exits(1).says("error");
        // There is a result if there was a solution.
        if !ended.stdout.is_empty() {
            let result = ended.json();
            assert_eq!((&result["stop_reason"], &result["bound"]), (&"error".into(), &().into()));
            assert!(result["objective"].is_number() && result["error"].is_string(), "{result}");
            subject.is_bracketed_by(&result);
        }
    }
}

fn finish_and_clear(subject: &Subject) -> String {
    let ended = subject.sandbox.run(&format!("{} --work-dir work", subject.solve));
    let notices = ended.stderr.clone();
    subject.agrees(ended);
    fs::remove_dir_all(subject.sandbox.path("work")).unwrap();
    notices
}

fn survives_failed_writes(subject: &Subject) {
    let mut random = fastrand::Rng::with_seed(3);
    for file in ["shard", "manifest"] {
        for operation in ["create", "write", "sync", "rename"] {
            for kind in ["full", "io"] {
                let fault = format!("{file}-{operation}:{}:{kind}", random.usize(1..=3));
                assert_clean_end(subject, run_with_fault(subject, "--work-dir work", &fault), kind);
                finish_and_clear(subject);
            }
        }
    }
}

/// Stops the run at a write by which it has a checkpoint.
fn survives_damage(subject: &Subject, write: usize) {
    let damages: [fn(&mut Vec<u8>); 4] = [
        |bytes| bytes.truncate(bytes.len() / 2),
        |bytes| bytes.clear(),
        |bytes| bytes[20] ^= 1,
        |bytes| bytes.iter_mut().skip(64).step_by(61).for_each(|byte| *byte ^= 4),
    ];
    for damage in damages {
        run_with_fault(subject, "--work-dir work", &format!("shard-write:{write}:full")).exits(3);
        for shard in subject.sandbox.shards() {
            let mut bytes = fs::read(&shard).unwrap();
            damage(&mut bytes);
            fs::write(shard, bytes).unwrap();
        }
        let notices = finish_and_clear(subject);
        assert!(notices.contains("damaged"), "{notices}");
    }
}

#[test]
fn a_dense_run_survives_failed_writes() {
    survives_failed_writes(&Subject::dense(23));
}

#[test]
fn a_layered_run_survives_failed_writes() {
    survives_failed_writes(&Subject::layered(7));
}

#[test]
fn a_dense_run_survives_damaged_shards() {
    survives_damage(&Subject::dense(23), 4);
}

#[test]
fn a_layered_run_survives_damaged_shards() {
    let flags = "--algorithm layered --bounds none --skip-heuristics --force-disk";
    survives_damage(&Subject::new("layout", 7, flags), 6);
}

#[test]
fn a_failed_scratch_file_ends_the_run_cleanly() {
    let subject = Subject::dense(26);
    for operation in ["create", "write"] {
        for kind in ["full", "io"] {
            let fault = format!("scratch-{operation}:1:{kind}");
            assert_clean_end(&subject, run_with_fault(&subject, "", &fault), kind);
        }
    }
}
