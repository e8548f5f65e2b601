//! The flags that several commands share.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::problem_args::{ProblemFlags, problem_parser, problems_of_two_files};
use super::units::{parse_memory, parse_size, parse_time};
use crate::error::Error;
use crate::problems::{AllLoaded, Flag, Problem, instance_name};
use crate::run::{Algorithm, Bounds, Direction, Kernel};

/// One instance, as the command line names it.
#[derive(Args, Clone)]
pub(super) struct Source {
    /// The problem
    #[arg(value_parser = problem_parser())]
    pub problem: &'static Problem,
    #[arg(value_name = "FILE", required = true, help = format!(
        "The instance, plain, gzip or zstd; `-` is standard input. {} may take two",
        problems_of_two_files(" and ")
    ))]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub flags: ProblemFlags,
    /// What results call the instance, where its files have no names
    #[arg(long, hide = true, value_name = "NAME")]
    pub instance_name: Option<String>,
}

impl Source {
    /// Reads the instance, or one for each line of `--queries`, within about `memory` bytes.
    pub fn load(&self, memory: usize) -> Result<AllLoaded, Error> {
        self.problem.load_all(&self.files, &self.flags.0, memory)
    }

    pub fn has_queries(&self) -> bool {
        self.flags.0.has(Flag::QUERIES)
    }

    /// Every file that is read, also those that flags name.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let named = self.flags.0.paths(self.problem.flags).map(Path::to_owned);
        self.files.iter().cloned().chain(named).collect()
    }

    pub fn name(&self) -> String {
        self.instance_name.clone().unwrap_or_else(|| instance_name(&self.files, &self.flags.0))
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Limits and search")]
pub(super) struct SearchFlags {
    /// Cap on the peak resident memory of the whole process, from 32M up: 512M, 4G, 1.5GiB
    /// [default: 3/4 of what the machine, the cgroup or the Slurm job allows]
    #[arg(long, value_name = "SIZE", value_parser = parse_memory)]
    pub mem_limit: Option<u64>,
    /// Cap on the files of the run [default: the free space less a margin]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub disk_limit: Option<u64>,
    /// Stop after this long with the best solution and bound: 90, 90s, 15m, 8h, 08:00:00
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    pub time_limit: Option<Duration>,
    /// Keep checkpoints here; the same command, run again, continues
    #[arg(long, value_name = "DIR")]
    pub work_dir: Option<PathBuf>,
    /// Where temporary files go when there is no --work-dir [default: $TMPDIR, unless it is in RAM]
    #[arg(long, value_name = "DIR")]
    pub scratch_dir: Option<PathBuf>,
    /// The number of threads [default: the cores that the process may use]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// The search procedure
    #[arg(long, value_name = "A", default_value = "auto")]
    #[arg(value_parser = one_of(Algorithm::ALL.map(|algorithm| (algorithm.name(), algorithm))))]
    pub algorithm: Algorithm,
    /// The end from which to search
    #[arg(long, value_name = "D", default_value = "auto", value_parser = one_of(DIRECTIONS))]
    pub direction: Direction,
    /// How much to prune; `basic` is the textbook bounds without dominance rules
    #[arg(long, value_name = "B", default_value = "strong", value_parser = one_of(BOUNDS))]
    pub bounds: Bounds,
    /// The widest instruction set for the vector kernels
    #[arg(long, hide = true, default_value = "auto", value_parser = one_of(KERNELS))]
    pub kernel: Kernel,
    /// Spill at toy sizes, so that a test reaches the disk quickly
    #[arg(long, hide = true)]
    pub force_disk: bool,
    /// Start from no heuristic solution, so that a test reaches the complete search quickly
    #[arg(long, hide = true)]
    pub skip_heuristics: bool,
    /// Run as one rank of an MPI job, in a build with the `mpi` feature
    #[arg(long)]
    pub mpi: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputFlags {
    /// Print JSON in place of a summary
    #[arg(long)]
    pub json: bool,
    /// Write to this file in place of standard output; a name in .json or .jsonl implies --json
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// No progress and no notices on standard error
    #[arg(long, short)]
    pub quiet: bool,
    /// Append the progress to this file, a JSON object a line
    #[arg(long, value_name = "FILE.jsonl")]
    pub trace: Option<PathBuf>,
}

impl OutputFlags {
    /// The files that these flags write.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.output.iter().chain(&self.trace).map(PathBuf::as_path)
    }

    pub fn wants_json(&self) -> bool {
        let suffix = self.output.as_deref().and_then(Path::extension);
        self.json || suffix.is_some_and(|suffix| suffix == "json" || suffix == "jsonl")
    }
}

const DIRECTIONS: [(&str, Direction); 4] = [
    ("auto", Direction::Auto),
    ("forward", Direction::Forward),
    ("backward", Direction::Backward),
    ("both", Direction::Both),
];
const BOUNDS: [(&str, Bounds); 3] =
    [("strong", Bounds::Strong), ("basic", Bounds::Basic), ("none", Bounds::None)];
const KERNELS: [(&str, Kernel); 3] =
    [("auto", Kernel::Auto), ("avx2", Kernel::Avx2), ("portable", Kernel::Portable)];

/// Reads one of the library's choices, whose types are kept free of `clap`.
fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.map(|(name, _)| name)).try_map(move |given| {
        let chosen = choices.iter().find(|(name, _)| *name == given);
        chosen.map(|&(_, value)| value).ok_or("not one of the choices")
    })
}
