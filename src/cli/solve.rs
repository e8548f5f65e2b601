//! `cubepath solve`.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::args::{OutputFlags, SearchFlags, Source};
use super::exit::Exit;
use super::progress::Monitor;
use super::report::Report;
use super::session::Session;
use super::{output, process};
use crate::catalog::{Instance, Problem};
use crate::error::{Error, Halt};

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Args {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    search: SearchFlags,
    #[command(flatten)]
    output: OutputFlags,
    /// bandwidth: write the reordered matrix, with its values
    #[arg(long, value_name = "FILE.mtx")]
    permuted: Option<PathBuf>,
}

pub(super) fn run(args: &Args) -> Result<Exit, Error> {
    let (problem, name) = (args.source.problem, args.source.name());
    if args.permuted.is_some() && problem != Problem::Bandwidth {
        return Err(Error::Refused("--permuted is a flag of `bandwidth`".to_owned()));
    }
    let session = Session::start(&args.search)?;
    for path in [&args.output.output, &args.permuted].into_iter().flatten() {
        output::check_writable(path)?;
    }
    let monitor = Monitor::new(&args.output, false)?;
    let instance = match session.load(&args.source) {
        Ok(instance) => instance,
        Err(Halt::Failed(error)) => return Err(error),
        Err(Halt::Stopped(reason)) => {
            return Ok(deliver(&Report::unread(problem, name, reason), &args.output));
        }
    };
    let mut settings = session.settings(session.spare_memory()?, process::started());
    monitor.watch(&name, instance.scale(), &mut settings);
    let report = Report::of_search(problem, name, &*instance, &settings, process::started());
    monitor.close();
    let report = report?;
    let mut exit = deliver(&report, &args.output);
    if let Some(Err(error)) =
        args.permuted.as_deref().map(|path| permute(path, &*instance, &report))
    {
        output::complain(&error);
        exit = exit.max(Exit::Failed);
    }
    Ok(exit)
}

/// Prints the result. If its place fails it goes to the next best, so that it is never lost.
fn deliver(report: &Report, flags: &OutputFlags) -> Exit {
    let text = report.render(flags.wants_json());
    let path = flags.output.as_deref();
    let Err(error) = output::write_whole(path, |out| out.write_all(text.as_bytes())) else {
        return report.exit();
    };
    output::complain(&error);
    if path.is_none() || output::print(&text).is_err() {
        output::tell(text.trim_end());
    }
    report.exit().max(Exit::Failed)
}

fn permute(path: &Path, instance: &dyn Instance, report: &Report) -> Result<(), Error> {
    let Some(steps) = &report.steps else { return Ok(()) };
    output::write_whole(Some(path), |out| instance.write_permuted(steps, out).unwrap_or(Ok(())))
}
