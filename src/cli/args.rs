//! The commands, and the flags that several of them share.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};

use super::units::{parse_memory, parse_size, parse_time};
use super::{batch, enumerate, generate, solve, status, verify};
use crate::error::Error;
use crate::problems::{self, Instance, Problem, ProblemOptions};
use crate::run::{Algorithm, Bounds, Direction, Kernel};

const OVERVIEW: &str = "\
Example:
  cubepath generate layout --size 20 --seed 1 > row.txt
  cubepath solve layout row.txt --mem-limit 256M

Exit codes:
  0      proven optimal, or the command did its job
  1      the run failed, or `verify` found the result wrong
  2      bad usage or bad input
  3      stopped at a limit; the result so far is printed
  4      proven infeasible
  128+N  interrupted by signal N; the result so far is printed";

/// Exact solutions to ordering problems, from disk, under a memory limit
#[derive(Parser)]
#[command(name = "cubepath", version, after_help = OVERVIEW, args_override_self = true)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Find a best solution and prove it
    #[command(after_help = "Example:\n  \
        cubepath solve layout row.txt --mem-limit 4G --time-limit 8h --work-dir row.work --json")]
    Solve(solve::Args),
    /// Stream every solution within a tolerance of the optimum
    #[command(after_help = "Example:\n  \
        cubepath enumerate layout row.txt --within 2.5% --sorted --limit 100 --json")]
    Enumerate(enumerate::Args),
    /// Recompute a result's feasibility and objective from the problem's definition
    #[command(after_help = "Give the problem flags that `solve` had.\n\nExample:\n  \
        cubepath verify sequencing wt40.txt result.json --instance 3")]
    Verify(verify::Args),
    /// Say what `solve` would do with these flags: algorithm, memory, disk and rough time
    #[command(after_help = "Example:\n  cubepath plan layout row.txt --mem-limit 256M")]
    Plan(solve::Args),
    /// Solve many instances, a row each; run again, it skips the finished ones
    #[command(after_help = "Example:\n  \
        cubepath batch balancing 'lines/*.alb' --results lines.csv --parallel 4 --time-limit 10m")]
    Batch(batch::Args),
    /// Say where the run in a work directory stands, live or stopped
    #[command(after_help = "Example:\n  cubepath status row.work")]
    Status(status::Args),
    /// Write a random instance to standard output
    #[command(after_help = "Example:\n  cubepath generate layout --size 20 --seed 1 > row.txt")]
    Generate(generate::Args),
    /// Write a shell's completion script to standard output
    #[command(after_help = "Example:\n  source <(cubepath completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// One instance, as the command line names it.
#[derive(Args, Clone)]
pub(super) struct Source {
    /// The problem
    pub problem: Problem,
    /// The instance, plain, gzip or zstd; `-` is standard input. `alignment` may take two
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub options: ProblemOptions,
}

pub(super) type Instances = Box<dyn ExactSizeIterator<Item = Box<dyn Instance>> + Send>;

impl Source {
    /// Reads the instance, or one for each line of `--queries`, within about `memory` bytes.
    pub fn load(&self, memory: usize) -> Result<Instances, Error> {
        if self.problem == Problem::Route && self.options.queries.is_some() {
            return problems::load_queries(&self.files, &self.options, memory);
        }
        let instance = problems::load(self.problem, &self.files, &self.options, memory)?;
        Ok(Box::new(std::iter::once(instance)))
    }

    /// The file's name without its suffixes, and the instance's number if one was chosen.
    pub fn name(&self) -> String {
        let stem = self.files.iter().map(|file| stem(file)).collect::<Vec<_>>().join("+");
        match self.options.instance {
            Some(number) => format!("{stem}#{number}"),
            None => stem,
        }
    }
}

fn stem(file: &Path) -> String {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let name = [".gz", ".zst"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(&name);
    match Path::new(name).file_stem() {
        Some(stem) if name != "-" => stem.to_string_lossy().into_owned(),
        _ => "stdin".to_owned(),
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

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn the_flags_are_consistent_and_every_command_has_an_example() {
        Cli::command().debug_assert();
        for command in Cli::command().get_subcommands() {
            let example = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            assert!(example.contains(&format!("cubepath {}", command.get_name())), "{example}");
        }
    }

    #[test]
    fn instances_are_named_after_their_files() {
        for (file, name) in [("a/S8", "S8"), ("wt40.txt.gz", "wt40"), ("-", "stdin")] {
            assert_eq!(stem(Path::new(file)), name);
        }
    }
}
