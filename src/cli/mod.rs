//! The command line. Not part of the library's interface.
//!
//! Each command has a file of its name. [`session`] turns the flags into the settings of a run,
//! and [`report`] turns its outcome into what the user sees.

mod allowance;
mod args;
mod exit;
mod output;
mod process;
mod progress;
mod report;
mod session;
mod signals;
mod solve;
mod system;
mod units;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::error::Error;
use args::{Cli, Command};
use exit::Exit;

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    process::prepare();
    let exit = run(Cli::parse().command).unwrap_or_else(|error| {
        output::complain(&error);
        Exit::of_error(&error)
    });
    ExitCode::from(exit.code())
}

fn run(command: Command) -> Result<Exit, Error> {
    match command {
        Command::Solve(args) => solve::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "cubepath", &mut script);
            output::print(&script).map(|()| Exit::Done)
        }
    }
}
