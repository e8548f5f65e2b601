//! The command line. Not part of the library's interface.
//!
//! Each command has a file of its name. `session` turns the flags into the settings of a run,
//! and `report` turns its outcome into what the user sees.

mod advice;
mod allowance;
mod args;
mod batch;
mod check;
#[cfg(feature = "mpi")]
mod cluster;
mod commands;
mod enumerate;
mod exit;
mod generate;
mod output;
mod plain;
mod plan;
mod plot;
mod problem_args;
mod process;
mod progress;
mod queries;
mod report;
mod results;
mod session;
mod signals;
mod solve;
mod start;
mod status;
mod system;
mod table;
mod units;
mod verify;
mod workers;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::error::Error;
use commands::{Cli, Command};
use exit::Exit;

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    process::prepare();
    let exit = parse().and_then(run).unwrap_or_else(|error| {
        output::complain(&error);
        Exit::of_error(&error)
    });
    ExitCode::from(exit.code())
}

/// A person gets clap's own message with the usage, and a program gets the cause as any other error.
fn parse() -> Result<Cli, Error> {
    Cli::try_parse().map_err(|error| {
        if !*output::WANTS_JSON_MESSAGES || !error.use_stderr() {
            error.exit();
        }
        let rendered = error.render().to_string();
        let is_advice = |line: &str| line.starts_with("Usage:") || line.starts_with("For more");
        let cause = rendered.trim_start_matches("error:").lines().take_while(|it| !is_advice(it));
        let words = Vec::from_iter(cause.flat_map(str::split_whitespace));
        Error::Refused(words.join(" "))
    })
}

fn run(cli: Cli) -> Result<Exit, Error> {
    if let Some(caller) = cli.end_with {
        signals::end_with(caller)?;
    }
    match cli.command {
        #[cfg(feature = "mpi")]
        Command::Solve(args) if args.search.mpi => cluster::run(&args),
        Command::Solve(args) => solve::run(&args),
        Command::Enumerate(args) => enumerate::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Plan(args) => plan::run(&args),
        Command::Batch(args) => batch::run(&args),
        Command::Status(args) => status::run(&args),
        Command::Generate(args) => generate::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "cubepath", &mut script);
            output::write_text(None, &String::from_utf8_lossy(&script)).map(|()| Exit::Done)
        }
    }
}
