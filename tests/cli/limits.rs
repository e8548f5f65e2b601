//! The memory and disk limits, as the kernel sees them.

use std::fs;

use rustix::process::Signal;

use crate::support::{MIB, Sandbox, Subject, number, wait_until};

const LIMIT: u64 = 32 * MIB;

/// Solves under the least memory limit, and gives the result.
#[track_caller]
fn solve_within_limit(subject: &Subject, threads: usize) -> serde_json::Value {
    let ended =
        subject.sandbox.run(&format!("{} --mem-limit 32M --threads {threads}", subject.solve));
    let peak = ended.peak_bytes;
    assert!(peak <= LIMIT, "{peak} bytes were resident");
    let result = subject.agrees(ended);
    // The kernel counts pages in batches, so its two figures differ a little.
    let reported = number(&result["stats"]["peak_memory_bytes"]) as u64;
    assert!(reported.abs_diff(peak) < peak / 2, "{reported} reported, {peak} measured");
    result
}

#[test]
fn a_dense_run_keeps_a_limit_of_an_eighth_of_its_labels_and_follows_its_plan() {
    let subject = Subject::dense(29);
    let result = solve_within_limit(&subject, 2);
    assert!(number(&result["stats"]["written_bytes"]) >= 8.0 * LIMIT as f64, "{result}");
    let plan = subject.solve.replace("solve", "plan") + " --mem-limit 32M --threads 2";
    let plan = subject.sandbox.run(&plan).exits(0).json();
    for (planned, used) in
        [("memory_bytes", "peak_memory_bytes"), ("disk_bytes", "peak_disk_bytes")]
    {
        let ratio = number(&plan[planned]) / number(&result["stats"][used]);
        assert!((0.75..=1.25).contains(&ratio), "{plan} {result}");
    }
}

#[test]
fn a_layered_run_keeps_a_limit_far_below_its_widest_layer() {
    // Nothing is pruned, so layer 3 has C(256, 3) = 2.8 million subsets. At 32 bytes of key and 8 of
    // label, that is over 3 times the limit.
    let sandbox = Sandbox::with("sequencing", 256);
    let search = "--algorithm layered --direction forward --bounds none --skip-heuristics";
    let flags = "--mem-limit 32M --threads 2 --trace trace --json";
    let running = sandbox.start(&format!("solve sequencing in {search} {flags}"));
    wait_until(|| sandbox.read("trace").contains(r#""layer":4,"#) || running.has_printed());
    running.signal(Signal::TERM);
    let ended = running.wait().exits(143);
    assert!(ended.peak_bytes <= LIMIT, "{ended:#?}");
    let stats = &ended.json()["stats"];
    assert!(number(&stats["scanned"]) > 256.0 * 255.0 / 2.0, "{stats}");
    assert!(number(&stats["peak_disk_bytes"]) > 0.0, "{stats}");
}

#[test]
fn the_limit_holds_for_many_threads() {
    solve_within_limit(&Subject::dense(25), 64);
    solve_within_limit(&Subject::new("bandwidth", 36, ""), 64);
    solve_within_limit(
        &Subject::new("layout", 18, "--algorithm layered --bounds none --skip-heuristics"),
        64,
    );
}

#[test]
fn the_default_limit_follows_slurm() {
    let sandbox = Sandbox::with("layout", 8);
    let plan = sandbox.start_with("plan layout in --json", |command| {
        command.env("SLURM_MEM_PER_CPU", "50").env("SLURM_CPUS_PER_TASK", "2")
    });
    assert_eq!(plan.wait().exits(0).json()["mem_limit_bytes"], 75 * MIB);
}

#[test]
fn a_dense_run_that_cannot_fit_the_disk_is_refused_with_its_need() {
    let sandbox = Sandbox::with("layout", 34);
    let flags = "--algorithm dense --mem-limit 32M --disk-limit 1M --work-dir work";
    sandbox.run(&format!("solve layout in {flags}")).exits(2).says("GiB");
    assert!(!sandbox.path("work").exists());
}

#[test]
fn the_disk_limit_is_a_stop_that_can_be_continued() {
    let subject = Subject::layered(9);
    let solve = format!("{} --work-dir work", subject.solve);
    let result = subject.sandbox.run(&format!("{solve} --disk-limit 40K")).exits(3).json();
    assert_eq!(result["stop_reason"], "disk");
    subject.is_bracketed_by(&result);
    let sizes =
        subject.sandbox.shards().into_iter().map(|shard| fs::metadata(shard).unwrap().len());
    assert!((1..=40 << 10).contains(&sizes.sum::<u64>()));
    assert_eq!(subject.agrees(subject.sandbox.run(&solve))["stats"]["resumed"], true);
}

#[test]
fn a_limit_on_file_size_is_a_stop_too() {
    let subject = Subject::dense(23);
    let script = format!("ulimit -f 32; exec cubepath {} --work-dir work", subject.solve);
    assert_eq!(subject.sandbox.shell(&script).wait().exits(3).json()["stop_reason"], "disk");
}

#[test]
fn limits_on_addresses_and_on_open_files_are_heeded() {
    let layered = Subject::new("layout", 20, "--algorithm layered --bounds none --skip-heuristics");
    for subject in [Subject::dense(28), layered] {
        for (limit, flags) in [("-v 150000", ""), ("-d 60000", ""), ("-n 64", "--work-dir work")] {
            let script =
                format!("ulimit {limit}; exec cubepath {} --threads 32 {flags}", subject.solve);
            subject.agrees(subject.sandbox.shell(&script).wait());
        }
    }
}

#[test]
fn a_sweep_with_large_blocks_says_why_a_smaller_limit_cannot_continue_it() {
    let sandbox = Sandbox::with("layout", 44);
    let solve = "solve layout in --algorithm dense --bounds none --work-dir work --disk-limit 900T --time-limit 1";
    sandbox.run(&format!("{solve} --mem-limit 600M --threads 1")).exits(3);
    sandbox
        .run(&format!("{solve} --mem-limit 64M"))
        .exits(2)
        .says("the size that they got when it began");
}
