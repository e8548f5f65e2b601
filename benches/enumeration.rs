//! `cargo bench --bench enumeration`: the rate and the memory of long lists, through the binary.
//!
//! It fails on a wrong answer or a broken memory limit. Times are only reported.

mod support;

use std::collections::HashSet;
use std::fmt::Write;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

const MILLION: usize = 1_000_000;
const STRETCHES: usize = 5;

/// Runs `cubepath enumerate` under a limit in MiB. `on_line` gets each line of output, and a way to
/// read the peak resident memory so far, in MiB.
fn enumerate(
    problem: &str,
    file: &Path,
    limit: u32,
    flags: &[&str],
    mut on_line: impl FnMut(&str, &dyn Fn() -> Option<f64>),
) {
    let mut child = support::cubepath()
        .args(["enumerate", problem])
        .arg(file)
        .args(["--quiet", "--mem-limit", &format!("{limit}M")])
        .args(flags)
        .stdout(Stdio::piped())
        .spawn()
        .expect("the binary starts");
    let process = child.id();
    let peak = || Some(support::peak_bytes(process)? / support::MIB);
    for line in BufReader::new(child.stdout.take().expect("it is piped")).lines() {
        on_line(&line.expect("the output is text"), &peak);
    }
    assert!(child.wait().expect("it ends").success());
}

/// Shows a peak, which is unknown once the process has ended and on systems without `/proc`.
fn within(peak: Option<f64>, limit: u32) -> String {
    assert!(peak.is_none_or(|peak| peak <= limit.into()), "{peak:?} MiB under {limit}M");
    peak.map_or("unknown".to_owned(), |peak| format!("{peak:.1} MiB"))
}

/// A row of facilities with unit lengths and random weights of at most `heaviest`.
fn write_layout(path: &Path, items: usize, heaviest: u64) {
    let mut text = format!("{items}\n{}\n", "1 ".repeat(items));
    for one in 0..items as u64 {
        for other in 0..items as u64 {
            let mut rng = fastrand::Rng::with_seed(one.min(other) << 32 | one.max(other));
            let _ = write!(text, "{} ", if one == other { 0 } else { rng.u64(1..=heaviest) });
        }
        text.push('\n');
    }
    std::fs::write(path, text).expect("the instance is written");
}

fn a_million(file: &Path, sorted: bool) {
    println!(
        "a million layouts of 18 facilities under 32M{}",
        if sorted { ", sorted" } else { "" }
    );
    // A few more than are timed keep the process alive for the last reading of its memory.
    let limit = (MILLION + 20_000).to_string();
    let mut flags = vec!["--within", "20%", "--limit", &limit];
    flags.extend(sorted.then_some("--sorted"));
    let (mut lines, mut since, mut last) = (0, Instant::now(), 0.0);
    enumerate("layout", file, 32, &flags, |line, peak| {
        let objective = line.split('\t').next().and_then(|text| text.parse::<f64>().ok());
        let objective = objective.expect("a line starts with its objective");
        assert!(!sorted || last <= objective);
        (lines, last) = (lines + 1, objective);
        if lines % (MILLION / STRETCHES) == 0 {
            let rate = (MILLION / STRETCHES) as f64 / since.elapsed().as_secs_f64();
            println!("  {lines:>8} listed {rate:>9.0} a second, peak {}", within(peak(), 32));
            since = Instant::now();
        }
    });
    assert_eq!(lines.to_string(), limit);
}

fn all_ties(file: &Path) {
    let (started, mut count) = (Instant::now(), String::new());
    enumerate("layout", file, 256, &["--count"], |line, _| count.push_str(line));
    assert_eq!(count, (1..=20u64).product::<u64>().to_string());
    println!("20 items whose orders all tie: {count} counted in {:.2?}", started.elapsed());
}

fn optimal_layouts(file: &Path) {
    let (started, mut orders, mut most) = (Instant::now(), HashSet::new(), None);
    enumerate("layout", file, 256, &["--json"], |line, peak| {
        let solution: serde_json::Value = serde_json::from_str(line).expect("a line is JSON");
        assert_eq!(solution["objective"].as_u64(), Some(8247));
        let order: Vec<u64> = serde_json::from_value(solution["order"].clone()).expect("an order");
        assert!(orders.insert(order), "an order came twice");
        most = peak().or(most);
    });
    let mirrored = |order: &Vec<u64>| Vec::from_iter(order.iter().rev().copied());
    assert!(!orders.is_empty() && orders.iter().all(|order| orders.contains(&mirrored(order))));
    let (count, time, peak) = (orders.len(), started.elapsed(), within(most, 256));
    println!("N30-1 under 256M: {count} optimal layouts in {time:.2?}, peak {peak}");
}

fn main() {
    let dir = tempfile::tempdir().expect("a temporary directory");
    let file = dir.path().join("layout");
    write_layout(&file, 18, 100);
    a_million(&file, false);
    a_million(&file, true);
    write_layout(&file, 20, 1);
    all_ties(&file);

    let public = support::data_dir().join("layout/N30-1");
    if public.exists() {
        optimal_layouts(&public);
    } else {
        println!("N30-1: skipped, since {} is absent; set CUBEPATH_DATA", public.display());
    }
}
