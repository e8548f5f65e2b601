//! A sweep whose files outgrow the machine's RAM, beside its computing time and its disk's speed.
//!
//! It needs Linux, and 32 GiB of disk in `TMPDIR`. `CUBEPATH_BENCH_ITEMS` replaces the size.

use serde_json::Value;

use crate::support::{MIB, Solved, cubepath, generated};

const GIB: f64 = 1024.0 * MIB;

/// What the children that have ended took: seconds in user code and in the kernel, and bytes read
/// from the disk.
fn children() -> [f64; 3] {
    let read = |file| std::fs::read_to_string(file).unwrap();
    let (stat, io) = (read("/proc/self/stat"), read("/proc/self/io"));
    let fields: Vec<&str> = stat.rsplit(") ").next().unwrap().split(' ').collect();
    let seconds = |at: usize| {
        fields[at].parse::<f64>().unwrap() / rustix::param::clock_ticks_per_second() as f64
    };
    let bytes = io.lines().find_map(|line| line.strip_prefix("read_bytes: ")).unwrap();
    [seconds(13), seconds(14), bytes.parse().unwrap()]
}

pub fn run() {
    let size = std::env::var("CUBEPATH_BENCH_ITEMS").map_or(36, |size| size.parse().unwrap());
    let (file, dir) = (generated("layout", size, 7), tempfile::tempdir().unwrap());
    let flags = format!("--algorithm dense --mem-limit 1G --work-dir {}", dir.path().display());
    let mut plan = cubepath();
    plan.args(["plan", "layout", "--json"]).arg(file.path()).args(flags.split(' '));
    let plan: Value = serde_json::from_slice(&plan.output().unwrap().stdout).unwrap();
    let (planned, threads) = (plan["seconds"].as_f64().unwrap(), plan["threads"].as_f64().unwrap());
    let (writing, reading) = crate::disk_speeds();

    let before = children();
    let solved = Solved::by("layout", &[file.path()], &flags);
    let after = children();
    let [user, kernel, read] = std::array::from_fn(|at| after[at] - before[at]);
    assert!(solved.is_optimal() && solved.memory_mib() <= 1024.0);
    let (seconds, written) = (solved.seconds(), solved.stat("written_bytes"));
    let (computing, moving) = (user / threads, written / writing + read / reading);
    println!(
        "layout, n = {size}, under 1G with a work directory: {} in {seconds:.1} s, {:.0} MiB, {:.1} GiB of disk",
        solved.0["objective"],
        solved.memory_mib(),
        solved.stat("peak_disk_bytes") / GIB,
    );
    println!("  plan said {planned:.1} s: the run took {:.2} times that", seconds / planned);
    println!(
        "  computing {computing:.1} s a thread, and {:.1} s in the kernel; {:.0}% idle",
        kernel / threads,
        100.0 * (1.0 - (user + kernel) / threads / seconds),
    );
    println!(
        "  {:.1} GiB written at {:.0} MiB/s and {:.1} GiB read from the disk at {:.0} MiB/s take {moving:.1} s",
        written / GIB,
        writing / MIB,
        read / GIB,
        reading / MIB,
    );
    println!("  the run took {:.2} times the larger", seconds / computing.max(moving));
}
