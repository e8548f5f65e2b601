//! `cubepath generate`.

use std::path::PathBuf;

use super::exit::Exit;
use super::output::Sink;
use super::problem_args::problem_parser;
use crate::error::Error;
use crate::problems::Problem;

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// The problem
    #[arg(value_parser = problem_parser())]
    problem: &'static Problem,
    /// The number of items
    #[arg(long, value_name = "N")]
    size: usize,
    /// The same seed gives the same instance
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// Write to this file in place of standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(super) fn run(args: &Args) -> Result<Exit, Error> {
    let mut sink = Sink::whole(args.output.as_deref())?;
    let written = match args.problem.generate(args.size, args.seed, &mut sink) {
        Ok(()) => Ok(()),
        Err(Error::Io { source, .. }) => Err(source),
        Err(refusal) => return Err(refusal),
    };
    sink.finish(written).map(|()| Exit::Done)
}
