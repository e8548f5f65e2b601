//! `cubepath solve`.

use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::args::{OutputFlags, SearchFlags, Source};
use super::exit::Exit;
use super::output;
use super::problem_args::ProblemOutputs;
use super::progress::{Monitor, Watch};
use super::report::Report;
use super::session::Session;
use super::{plot, process, queries, start};
use crate::error::{Error, Halt, Step};
use crate::problems::{Loaded, owners};
use crate::run::Settings;

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Args {
    #[command(flatten)]
    pub source: Source,
    #[command(flatten)]
    pub search: SearchFlags,
    #[command(flatten)]
    pub output: OutputFlags,
    /// Begin from a solution, which may be of a similar instance: a file with a result or with a
    /// list of names, or that list itself
    #[arg(long, value_name = "FILE|NAMES")]
    start: Option<PathBuf>,
    /// Look only for solutions better than this; if there is none, the status is `cutoff`
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    pub cutoff: Option<String>,
    /// Give each better solution a line of the trace
    #[arg(long, requires = "trace")]
    trace_solutions: bool,
    /// Draw the solution, and the two bounds over time
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    extras: ProblemOutputs,
}

impl Args {
    /// Refuses now what would fail only after the search.
    pub fn check(&self) -> Result<(), Error> {
        let is_own = |name| self.source.problem.outputs.iter().any(|flag| flag.name == name);
        if let Some((name, _)) = self.extras.0.iter().find(|&(name, _)| !is_own(name)) {
            let owners: Vec<_> = owners(name).map(|(it, _)| format!("`{}`", it.name)).collect();
            return Err(Error::Refused(format!("--{name} is a flag of {}", owners.join(" and "))));
        }
        if self.start.as_ref().is_some_and(|start| start.as_os_str() == "-") {
            return Err(Error::Refused("--start needs a file, not standard input".to_owned()));
        }
        if self.source.has_queries()
            && (self.plot.is_some() || self.start.is_some() || self.cutoff.is_some())
        {
            let cause =
                "--cutoff, --start and --plot are for one search, and --queries asks for many";
            return Err(Error::Refused(cause.to_owned()));
        }
        let extras = self.extras.0.iter().map(|(_, path)| Path::new(path));
        let outputs = self.output.paths().chain(self.plot.as_deref()).chain(extras);
        output::check_outputs(outputs, &self.source.inputs(), self.search.work_dir.as_deref())
    }

    /// The settings for this instance, without the solution of `--start`.
    pub fn settings_to_plan(
        &self,
        session: &Session,
        instance: &Loaded,
    ) -> Result<Settings, Error> {
        let cutoff = self.cutoff.as_ref().map(|value| {
            let refusal = || {
                Error::Refused(format!("--cutoff {value}: expected a number such as 117 or 34.5"))
            };
            instance.scale().cutoff(value.trim()).ok_or_else(refusal)
        });
        Ok(Settings {
            cutoff: cutoff.transpose()?,
            reports_solutions: self.trace_solutions,
            ..session.settings(session.spare_memory()?, process::started())
        })
    }

    pub fn settings(&self, session: &Session, instance: &Loaded) -> Result<Settings, Error> {
        let read =
            |given| start::read(given, self.source.problem, instance, session.reading_memory()?);
        let start = self.start.as_deref().map(read).transpose()?.flatten();
        Ok(Settings { start, ..self.settings_to_plan(session, instance)? })
    }

    /// Writes the files that were asked for beside the result, each whatever becomes of the other.
    pub fn write_extras(&self, instance: &Loaded, report: &Report, watch: &Watch) -> Exit {
        let extras = self.extras.0.iter();
        let written = extras.map(|(name, path)| write_extra(name, path.as_ref(), instance, report));
        let plotted = self.plot.iter().map(|path| {
            output::write_text(Some(path), &plot::draw(instance, report, &watch.history()))
        });
        let failures = written.chain(plotted).filter_map(Result::err);
        failures.inspect(output::complain).fold(report.exit(), |exit, _| exit.max(Exit::Failed))
    }
}

pub(super) fn run(args: &Args) -> Result<Exit, Error> {
    let session = Session::start(&args.search)?;
    args.check()?;
    let has_queries = args.source.has_queries();
    let monitor = Monitor::new(&args.output, !has_queries)?;
    let ending = if has_queries {
        queries::solve(&args.source, &args.output, &session, &monitor)
    } else {
        solve_one(args, &session, &monitor)
    };
    conclude(args, ending)
}

/// A stop that comes before the search still gets a result.
pub(super) fn conclude(args: &Args, ending: Step<Exit>) -> Result<Exit, Error> {
    match ending {
        Ok(exit) => Ok(exit),
        Err(Halt::Failed(error)) => Err(error),
        Err(Halt::Stopped(reason)) => {
            let report = Report::unread(args.source.problem, args.source.name(), reason);
            Ok(deliver(&report, &args.output))
        }
    }
}

pub(super) fn solve_one(args: &Args, session: &Session, monitor: &Arc<Monitor>) -> Step<Exit> {
    let (source, since) = (&args.source, process::started());
    let instance = Arc::new(session.load_first(source)?);
    monitor.introduce(&source.name(), &instance.reading);
    let mut settings = args.settings(session, &instance)?;
    let watch = monitor.watch(&source.name(), instance.scale(), &mut settings);
    watch.show_solutions_of(instance.clone());
    let report = Report::of_search(source.problem, source.name(), &instance, &settings, since);
    monitor.close();
    let report = report?;
    report.failure().inspect(|error| output::complain(error));

    let delivered = deliver(&report, &args.output);
    Ok(delivered.max(args.write_extras(&instance, &report, &watch)))
}

/// Prints the result. If its place fails it goes to the next best, so that it is never lost.
fn deliver(report: &Report, flags: &OutputFlags) -> Exit {
    let path = flags.output.as_deref();
    let write = |path| output::write_whole(path, |sink| report.write(flags.wants_json(), sink));
    let Err(error) = write(path) else { return report.exit() };
    output::complain(&error);
    if path.is_none() || write(None).is_err() {
        let _ = report.write(flags.wants_json(), &mut BufWriter::new(std::io::stderr()));
    }
    report.exit().max(Exit::Failed)
}

fn write_extra(name: &str, path: &Path, instance: &Loaded, report: &Report) -> Result<(), Error> {
    let Some(steps) = report.steps() else { return Ok(()) };
    output::write_whole(Some(path), |sink| instance.write(name, steps, sink))
}
