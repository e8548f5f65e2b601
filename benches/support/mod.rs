//! What the benchmarks share: running the binary, and choosing parts from the command line.

#![allow(dead_code)] // Each benchmark uses a part.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::{Value, json};
use tempfile::NamedTempFile;

pub const MIB: f64 = (1 << 20) as f64;
const WORK_VARIABLE: &str = "CUBEPATH_BENCH_WORK";

pub fn cubepath() -> Command {
    Command::new(env!("CARGO_BIN_EXE_cubepath"))
}

/// The JSON result of `cubepath solve`.
pub struct Solved(pub Value);

impl Solved {
    /// `flags` are split at spaces.
    pub fn by(problem: &str, files: &[impl AsRef<std::ffi::OsStr>], flags: &str) -> Self {
        let mut command = cubepath();
        Self::of(command.args(["solve", problem]).args(files).args(flags.split_whitespace()))
    }

    pub fn of(command: &mut Command) -> Self {
        let output = command.args(["--json", "--quiet"]).stderr(Stdio::inherit()).output().unwrap();
        Self(
            serde_json::from_slice(&output.stdout)
                .unwrap_or_else(|_| panic!("{command:?} gave no result")),
        )
    }

    pub fn is_optimal(&self) -> bool {
        self.0["status"] == "optimal"
    }

    pub fn objective(&self) -> Option<f64> {
        self.0["objective"].as_f64()
    }

    pub fn stat(&self, name: &str) -> f64 {
        self.0["stats"][name].as_f64().unwrap()
    }

    pub fn seconds(&self) -> f64 {
        self.stat("seconds")
    }

    /// The kernel's high-water mark of the process.
    pub fn memory_mib(&self) -> f64 {
        self.stat("peak_memory_bytes") / MIB
    }

    pub fn disk_mib(&self) -> f64 {
        self.stat("peak_disk_bytes") / MIB
    }
}

/// The run with the median time of `runs`.
pub fn median(runs: usize, solve: impl Fn() -> Solved) -> Solved {
    let mut all: Vec<Solved> = (0..runs).map(|_| solve()).collect();
    all.sort_by(|one, other| one.seconds().total_cmp(&other.seconds()));
    all.swap_remove(runs / 2)
}

/// The median seconds of each piece of work. They take turns, so that a change in the machine's
/// speed falls on all alike.
pub fn in_turn<const N: usize>(rounds: usize, works: [&dyn Fn(); N]) -> [f64; N] {
    let mut times = [(); N].map(|()| Vec::new());
    for index in (0..N).cycle().take(rounds * N) {
        let started = Instant::now();
        works[index]();
        times[index].push(started.elapsed().as_secs_f64());
    }
    times.map(|mut times| *times.select_nth_unstable_by(rounds / 2, f64::total_cmp).1)
}

pub fn file_of(text: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(text.as_ref()).unwrap();
    file
}

pub fn generated(problem: &str, size: usize, seed: u64) -> NamedTempFile {
    let flags = ["generate", problem, "--size", &size.to_string(), "--seed", &seed.to_string()];
    file_of(cubepath().args(flags).output().unwrap().stdout)
}

/// Where the public instances would be.
pub fn data_dir() -> PathBuf {
    std::env::var_os("CUBEPATH_DATA").map_or("../shared/data".into(), PathBuf::from)
}

/// The folder of public instances, or a message that it is absent.
pub fn public_data() -> Option<PathBuf> {
    let dir = data_dir();
    if !dir.join("optima.csv").exists() {
        println!("skipped: no public data in {} (set CUBEPATH_DATA)", dir.display());
        return None;
    }
    Some(dir)
}

/// Whether the command line names `part`, or names none and the part runs `by_default`.
pub fn wanted(part: &str, by_default: bool) -> bool {
    let named: Vec<String> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    named.iter().any(|name| name == part) || (named.is_empty() && by_default)
}

/// This benchmark again, to do `work` alone, so that the process's peak memory is that work's.
pub fn child(work: &str) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.env(WORK_VARIABLE, work);
    command
}

/// What this process is to do, if it is a [`child`].
pub fn child_work() -> Option<String> {
    std::env::var(WORK_VARIABLE).ok()
}

/// The kernel's peak resident size of a process, while it runs and where there is a `/proc`.
pub fn peak_bytes(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? * 1024.0)
}

/// Prints a child's result in the command's form, with the kernel's peak among the `stats`.
pub fn report(objective: impl Into<Value>, mut stats: Value) {
    stats["peak_memory_bytes"] = peak_bytes(std::process::id()).into();
    println!("{}", json!({"objective": objective.into(), "stats": stats}));
}

/// Each vertex's neighbours as a bit mask, each edge being present with probability one half.
pub fn random_graph(vertices: usize) -> Vec<u64> {
    let (mut rng, mut masks) = (fastrand::Rng::with_seed(1), vec![0; vertices]);
    for one in 0..vertices {
        for other in (0..one).filter(|_| rng.bool()) {
            masks[one] |= 1 << other;
            masks[other] |= 1 << one;
        }
    }
    masks
}

pub fn dimacs(masks: &[u64]) -> String {
    let earlier = |one: usize| {
        members(masks[one] & ((1 << one) - 1))
            .map(move |other| format!("e {} {}\n", one + 1, other + 1))
    };
    let edges: Vec<String> = (0..masks.len()).flat_map(earlier).collect();
    format!("p edge {} {}\n{}", masks.len(), edges.len(), edges.concat())
}

#[inline(always)]
pub fn members(set: impl Into<u64>) -> impl Iterator<Item = usize> {
    let mut set = set.into();
    std::iter::from_fn(move || {
        let member = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        member
    })
}
