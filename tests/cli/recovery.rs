//! A work directory survives its process, and serves no other run.

use std::fs;
use std::time::Duration;

use rustix::process::Signal;

use crate::support::{Sandbox, Subject, number, wait_until};

const MANIFEST: &str = "work/cubepath-manifest.json";

/// Kills the run several times, each soon after it has published a shard, and then lets it finish.
fn survives_kills(subject: &Subject, seed: u64) {
    let (sandbox, mut random) = (&subject.sandbox, fastrand::Rng::with_seed(seed));
    let command = |random: &mut fastrand::Rng| {
        let (limit, threads) = (["32M", "48M", "1G"][random.usize(..3)], random.usize(1..=3));
        format!("{} --work-dir work --mem-limit {limit} --threads {threads}", subject.solve)
    };
    let longest_wait =
        Duration::from_secs_f64(number(&subject.undisturbed["stats"]["seconds"]) / 6.0);
    let all_nodes = number(&subject.undisturbed["stats"]["scanned"]);
    let mut kills = 0;
    for round in 0..6 {
        let (before, running) = (sandbox.shards(), sandbox.start(&command(&mut random)));
        wait_until(|| {
            sandbox.shards().iter().any(|shard| !before.contains(shard)) || running.has_printed()
        });
        // Syncs slow the run so much that every kill might come before any work is stored.
        let stored = || number(&sandbox.run("status work --json").json()["scanned"]);
        wait_until(|| round < 5 || stored() >= all_nodes / 4.0 || running.has_printed());
        std::thread::sleep(longest_wait.mul_f64(random.f64()));
        running.signal(Signal::KILL);
        kills += usize::from(running.wait().status.code().is_none());
        subject.is_bracketed_by(&sandbox.run("status work --json").exits(0).json());
    }
    assert!(kills > 0, "every run finished before it could be killed");
    let result = subject.agrees(sandbox.run(&command(&mut random)));
    assert_eq!(result["stats"]["resumed"], true);
    assert!(number(&result["stats"]["scanned"]) < all_nodes);
    assert_eq!(sandbox.shards().len(), 0);
}

#[test]
fn a_dense_run_survives_kills_under_changing_limits() {
    survives_kills(&Subject::dense(26), 1);
}

#[test]
fn a_layered_run_survives_kills_under_changing_limits() {
    survives_kills(&Subject::layered(11), 2);
}

#[test]
fn a_finished_directory_keeps_its_result_and_the_users_files() {
    let subject = Subject::layered(8);
    let sandbox = &subject.sandbox;
    let foreign = ["work/notes.txt", "work/layer-1.tmp", "work/cubepath-shards/mine.dat"];
    foreign.iter().for_each(|name| sandbox.write(name, "mine"));
    let solve = format!("{} --work-dir work", subject.solve);
    let first = subject.agrees(sandbox.run(&solve));
    let again = subject.agrees(sandbox.run(&solve));
    assert_eq!((&again["order"], &again["algorithm"]), (&first["order"], &first["algorithm"]));
    assert!(again["stats"]["scanned"] == 0 && sandbox.shards().is_empty());
    assert_eq!(foreign.map(|name| sandbox.read(name)), ["mine"; 3]);
    assert_eq!(sandbox.run("status work --json").json()["status"], "optimal");
}

#[test]
fn a_directory_that_is_not_this_runs_is_refused_and_left_alone() {
    let sandbox = Sandbox::with("layout", 8);
    sandbox.generate("other", "layout", 8, 2);
    sandbox.run("solve layout in --work-dir work").exits(0);
    let manifest = sandbox.read(MANIFEST);
    for other in ["other", "in --clearance 1"] {
        sandbox
            .run(&format!("solve layout {other} --work-dir work"))
            .exits(2)
            .says("another instance");
        assert_eq!(sandbox.read(MANIFEST), manifest);
    }
    let newer = manifest.replace(r#""format":3"#, r#""format":99"#);
    let altered = manifest.replace(r#""objective":"#, r#""objective":1"#);
    for (text, code, words) in
        [(&*newer, 2, "format 99"), (&altered, 1, "checksum"), (&manifest[..40], 1, "damaged")]
    {
        sandbox.write(MANIFEST, text);
        sandbox.run("solve layout in --work-dir work").exits(code).says(words);
        sandbox.run("status work").exits(code).says(words);
        assert_eq!(sandbox.read(MANIFEST), text);
    }
    sandbox.run("solve layout in --work-dir other").exits(2).says("work directory");
}

#[test]
fn a_killed_run_leaves_no_scratch_files() {
    let sandbox = Sandbox::with("layout", 32);
    fs::create_dir(sandbox.path("scratch")).unwrap();
    let flags =
        "--algorithm dense --bounds none --mem-limit 32M --scratch-dir scratch --trace trace";
    let running = sandbox.start(&format!("solve layout in {flags}"));
    let is_on_disk = |line: &str| line.ends_with('}') && !line.contains(r#""disk_bytes":0,"#);
    wait_until(|| sandbox.read("trace").lines().any(is_on_disk) || running.has_printed());
    running.signal(Signal::KILL);
    assert_eq!(running.wait().status.code(), None);
    assert_eq!(fs::read_dir(sandbox.path("scratch")).unwrap().count(), 0);
}

#[test]
fn a_best_first_run_survives_kills_under_changing_limits() {
    survives_kills(&Subject::new("layout", 10, "--algorithm astar --bounds none --force-disk"), 3);
}
