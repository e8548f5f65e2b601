//! The commands, each with its example.

use clap::{Parser, Subcommand};

use super::{batch, check, enumerate, generate, solve, status, verify};

const OVERVIEW: &str = "\
Example:
  cubepath generate layout --size 20 --seed 1 > row.txt
  cubepath solve layout row.txt --mem-limit 256M

Exit codes:
  0      proven optimal, or the command did its job
  1      the run failed, or `verify` or `check` found a fault
  2      bad usage or bad input
  3      stopped at a limit; the result so far is printed
  4      proven infeasible
  128+N  interrupted by signal N; the result so far is printed";

/// Exact solutions to dynamic programs and ordering problems, from disk, under a memory limit
#[derive(Parser)]
#[command(name = "cubepath", version, after_help = OVERVIEW, args_override_self = true)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// End as soon as this process has ended. The Python module gives its own number
    #[arg(long, global = true, hide = true, value_name = "PID")]
    pub end_with: Option<u32>,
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
    /// Test a DyPDL model's preferences, dual bounds and transition dominance
    #[command(
        after_help = "A small instance is tested in full, and a large one by samples until the time \
        limit, by default 30 s.\nExit codes: 0 if all hold, 1 with a counterexample, 3 if a limit came first.\n\n\
        Example:\n  cubepath check dypdl domain.yaml small.yaml"
    )]
    Check(check::Args),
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
}
