//! The kernel's peak of the commands, on ever larger instances, until the limit refuses them.

use std::fs::File;
use std::io::{BufWriter, Write};

use crate::support::{MIB, Sandbox};

/// Runs each command, and says whether the instance was solved or stopped, and not refused.
fn keeps_the_limit(sandbox: &Sandbox, problem: &str, flags: &str) -> bool {
    let (source, limit) = (format!("{problem} in {flags} --mem-limit 32M"), "--time-limit 0.3");
    let extra = if problem == "bandwidth" { "--permuted permuted" } else { "" };
    for name in ["work", "results"] {
        let _ = std::fs::remove_dir_all(sandbox.path(name))
            .or_else(|_| std::fs::remove_file(sandbox.path(name)));
    }
    // The results go to files, since this process must stay small.
    let commands = [
        format!(
            "solve {source} {limit} --output result.json --work-dir work --plot plot.svg {extra}"
        ),
        format!("solve {source} {limit} --work-dir work"),
        format!("verify {problem} in result.json {flags} --mem-limit 32M"),
        "status work".to_owned(),
        format!("enumerate {source} {limit} --limit 1 --output list"),
        format!("batch {source} {limit} --results results"),
    ];
    commands.iter().enumerate().all(|(index, command)| {
        let ended = sandbox.run(command);
        assert!(
            ended.peak_bytes <= 32 * MIB && matches!(ended.status.code(), Some(0 | 2 | 3)),
            "{command}: {ended:#?}"
        );
        index > 0 || ended.status.code() != Some(2)
    })
}

/// `write` makes the file `in`, and gives its flags. The first size must fit.
fn climb(
    problem: &str,
    sizes: impl Iterator<Item = usize>,
    write: impl Fn(&Sandbox, usize) -> String,
) {
    let sandbox = Sandbox::new();
    let fitting = sizes
        .take_while(|&size| keeps_the_limit(&sandbox, problem, &write(&sandbox, size)))
        .count();
    assert!(fitting > 0, "{problem}");
}

/// `CUBEPATH_PEAK_STEP=1.1` looks closer.
fn from(first: usize) -> impl Iterator<Item = usize> {
    let factor = std::env::var("CUBEPATH_PEAK_STEP").map_or(2.0, |step| step.parse().unwrap());
    std::iter::successors(Some(first), move |&size| Some((size as f64 * factor) as usize))
}

fn write_lines(sandbox: &Sandbox, lines: impl Iterator<Item = String>) {
    let mut file = BufWriter::new(File::create(sandbox.path("in")).unwrap());
    lines.for_each(|line| writeln!(file, "{line}").unwrap());
}

#[test]
fn a_path_through_every_node_keeps_the_limit() {
    for (prefix, first) in [("", 100_000), ("node", 30_000)] {
        climb("route", from(first), |sandbox, size| {
            write_lines(
                sandbox,
                (0..size).map(|node| format!("{prefix}{node} {prefix}{}", node + 1)),
            );
            format!("--from {prefix}0 --to {prefix}{size}")
        });
    }
}

#[test]
fn the_order_of_a_large_matrix_keeps_the_limit() {
    for flags in ["", "--unsymmetric"] {
        climb("bandwidth", from(15_000), |sandbox, size| {
            write_lines(sandbox, (0..size).map(|node| format!("{node} {}", node + 1)));
            flags.to_owned()
        });
    }
}

#[test]
fn a_long_alignment_keeps_the_limit() {
    climb("alignment", from(1_000_000), |sandbox, size| {
        let record =
            || std::iter::once(">a".to_owned()).chain((0..size / 40).map(|_| "ACGT".repeat(10)));
        write_lines(sandbox, record().chain(record()));
        String::new()
    });
}

#[test]
fn generated_instances_keep_the_limit() {
    for (problem, first, last) in [
        ("sequencing", 4096, 4096),
        ("arrangement", 900, 4096),
        ("cutwidth", 900, 4096),
        ("layout", 500, 4096),
        ("acyclic", 700, 4096),
        ("kemeny", 800, 4096),
        ("balancing", 4096, 4096),
        ("tour", 800, 4096),
        ("bayes", 64, 64),
        ("tiles", 15, 15),
        ("alignment", 250_000, usize::MAX),
    ] {
        climb(problem, from(first).take_while(|&size| size <= last), |sandbox, size| {
            sandbox.generate("in", problem, size, 1);
            String::new()
        });
    }
}

#[test]
fn a_list_of_edges_is_charged_by_its_edges() {
    let sandbox = Sandbox::new();
    let edge = |node: usize, step: usize| format!("{node} {}", (node + step) % 4096);
    write_lines(&sandbox, (0..4096).flat_map(|node| [edge(node, 1), edge(node, 64)]));
    for problem in ["arrangement", "cutwidth", "bandwidth", "acyclic"] {
        let ended = sandbox.run(&format!("solve {problem} in --mem-limit 128M --time-limit 1"));
        assert!(
            ended.peak_bytes <= 128 * MIB && matches!(ended.status.code(), Some(0 | 3)),
            "{ended:#?}"
        );
    }
}
