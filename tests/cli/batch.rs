//! `batch`: a row an instance, however often it is run.

use std::collections::HashMap;

use rustix::process::Signal;

use crate::support::{MIB, Sandbox, json_lines, wait_until};

const BATCH: &str = "batch layout rows/* --results out.csv";

/// With the layouts `rows/a`, `rows/b` and so on, of these sizes.
fn layouts(sizes: &[usize]) -> Sandbox {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("rows")).unwrap();
    for (name, &size) in ('a'..).zip(sizes) {
        sandbox.generate(&format!("rows/{name}"), "layout", size, name as u64);
    }
    sandbox
}

fn column(sandbox: &Sandbox, name: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_path(sandbox.path("out.csv")).unwrap();
    reader.deserialize::<HashMap<String, String>>().map(|row| row.unwrap()[name].clone()).collect()
}

#[test]
fn it_carries_on_past_bad_files_and_picks_them_up_later() {
    let sandbox = layouts(&[7, 8, 9]);
    sandbox.write("rows/b", "3\n1 2 oops\n");
    sandbox.run(&format!("{BATCH} none/*.txt --quiet")).exits(2).says("rows/b:2");
    assert!(sandbox.read("out.csv").starts_with("file,instance,status,objective,bound,seconds,"));
    assert_eq!(column(&sandbox, "status"), ["optimal", "error", "optimal", "error"]);
    assert!(column(&sandbox, "message")[1].contains("oops"));
    let single = sandbox.run("solve layout rows/c --json").json();
    assert_eq!(column(&sandbox, "objective")[2], single["objective"].to_string());

    sandbox.generate("rows/b", "layout", 8, 1);
    assert!(sandbox.run(BATCH).exits(0).stdout.contains("1 optimal, 2 skipped"));
    assert_eq!(column(&sandbox, "status"), ["optimal", "optimal", "optimal", "error"]);
}

#[test]
fn a_second_run_changes_nothing_but_a_torn_row() {
    let sandbox = layouts(&[7, 8, 9]);
    sandbox.run(BATCH).exits(0);
    let (table, objectives) = (sandbox.read("out.csv"), column(&sandbox, "objective"));
    sandbox.run(BATCH).exits(0);
    assert_eq!(sandbox.read("out.csv"), table);
    sandbox.write("out.csv", &table[..table.find("rows/c").unwrap() + "rows/c,1,optimal,1".len()]);
    assert!(sandbox.run(BATCH).exits(0).stdout.contains("1 optimal, 2 skipped"));
    assert_eq!(column(&sandbox, "objective"), objectives);
}

#[test]
fn other_flags_and_changed_files_are_not_taken_for_finished() {
    let sandbox = layouts(&[7]);
    sandbox.run(BATCH).exits(0);
    sandbox.run(&format!("{BATCH} --clearance 10")).exits(0);
    assert_eq!(column(&sandbox, "flags"), ["", "clearance=10"]);
    sandbox.generate("rows/a", "layout", 9, 1);
    sandbox.run(BATCH).exits(0);
    assert_eq!(column(&sandbox, "n"), ["9", "7"]);
    sandbox.write("rows/a", "no longer an instance");
    sandbox.run(BATCH).exits(2);
    assert_eq!(column(&sandbox, "status"), ["optimal", "optimal"]);
}

#[test]
fn stopped_rows_are_tried_again_in_their_own_directories() {
    let sandbox = layouts(&[14, 15]);
    sandbox.run(&format!("{BATCH} --work-dir work --time-limit 0")).exits(3);
    assert_eq!(column(&sandbox, "stop_reason"), ["time", "time"]);
    assert_eq!(json_lines(&sandbox.run("status work --json").stdout).len(), 2);
    let results =
        json_lines(&sandbox.run(&format!("{BATCH} --work-dir work --json")).exits(0).stdout);
    assert_eq!(results.iter().filter(|result| result["stats"]["resumed"] == true).count(), 2);
    assert_eq!(column(&sandbox, "status"), ["optimal", "optimal"]);
}

#[test]
fn every_instance_of_a_file_gets_a_row() {
    let sandbox = Sandbox::new();
    sandbox.write("wt", "3 4 2\n2 1 5\n4 5 2\n1 1 1\n1 1 1\n0 0 0\n");
    sandbox.run("batch sequencing wt --jobs 3 --results out.csv").exits(0);
    assert_eq!(column(&sandbox, "instance"), ["1", "2"]);
    assert_eq!(column(&sandbox, "objective"), ["6", "6"]);
}

#[test]
fn formulas_stay_text_and_negative_numbers_stay_numbers() {
    let sandbox = Sandbox::new();
    sandbox.write("=1+1.fa", ">a\nAAA\n>b\nCCC\n");
    for _ in 0..2 {
        sandbox.run("batch alignment =1+1.fa @missing --results out.csv").exits(2);
        assert_eq!(column(&sandbox, "file"), ["'=1+1.fa", "'@missing"]);
        assert_eq!(column(&sandbox, "objective"), ["-3", ""]);
        assert!(column(&sandbox, "message")[1].starts_with("'@"));
    }
}

#[test]
fn parallel_instances_share_one_memory_limit() {
    let sandbox = layouts(&[25, 25, 24, 24]);
    let ended = sandbox.run(&format!("{BATCH} --algorithm dense --parallel 4 --mem-limit 64M"));
    assert!(ended.exits(0).says("room for 2").peak_bytes <= 64 * MIB);
    assert_eq!(column(&sandbox, "file"), ["rows/a", "rows/b", "rows/c", "rows/d"]);
    assert_eq!(column(&sandbox, "status"), ["optimal"; 4]);
}

#[test]
fn a_signal_keeps_the_rows_so_far_and_a_live_table_is_refused() {
    let sandbox = layouts(&[7, 200, 8]);
    let running = sandbox.start(&format!("{BATCH} --threads 1 --trace trace"));
    wait_until(|| sandbox.read("trace").contains(r#""instance":"b""#));
    sandbox.run(BATCH).exits(2).says("another batch");
    running.signal(Signal::TERM);
    assert!(running.wait().exits(143).stdout.contains("1 not started"));
    assert_eq!(column(&sandbox, "status"), ["optimal", "stopped"]);
}

#[test]
fn somebody_elses_table_is_left_alone() {
    let sandbox = layouts(&[7]);
    sandbox.write("out.csv", "year,sales\n2024,7\n");
    sandbox.run(BATCH).exits(2).says("out.csv:1");
    assert_eq!(sandbox.read("out.csv"), "year,sales\n2024,7\n");
}
