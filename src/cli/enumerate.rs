//! `cubepath enumerate`.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use num_bigint::BigUint;

use super::exit::Exit;
use super::output::{self, Sink};
use super::progress::Monitor;
use super::report::{Report, stop_phrase};
use super::session::Session;
use super::{plain, process, signals, solve, system};
use crate::error::{Error, Halt, Step, StopReason};
use crate::model::Cost;
use crate::problems::{Fields, Loaded};
use crate::run::{Cancel, Settings, Status};
use crate::search::enumerate::{Enumerable, Enumeration, Tolerance};
use crate::store::lock;

const POLL: Duration = Duration::from_millis(50);
/// How long after a signal a reader may keep us waiting on a full pipe.
const GRACE: Duration = Duration::from_millis(1500);

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// How much worse than the optimum a solution may be: 0, 12, 2.5%
    #[arg(long, value_name = "E", default_value = "0", allow_hyphen_values = true)]
    within: Tolerance,
    /// End after this many solutions
    #[arg(long, value_name = "K")]
    limit: Option<usize>,
    /// The best first; with --limit, the K best
    #[arg(long)]
    sorted: bool,
    /// Print only the number of solutions
    #[arg(long)]
    count: bool,
    #[command(flatten)]
    solve: solve::Args,
}

pub(super) fn run(args: &Args) -> Result<Exit, Error> {
    let flags = &args.solve;
    if flags.source.has_queries() || flags.search.mpi || flags.cutoff.is_some() {
        return Err(Error::Refused(
            "--cutoff, --queries and --mpi are flags of `solve`".to_owned(),
        ));
    }
    let session = Session::start(&flags.search)?;
    flags.check()?;
    let monitor = Monitor::new(&flags.output, args.count || flags.output.output.is_some())?;
    let ending = enumerate(args, &session, &monitor);
    monitor.close();
    match ending {
        Ok(exit) => Ok(exit),
        Err(Halt::Failed(error)) => Err(error),
        // No signal came: the reader has had enough.
        Err(Halt::Stopped(StopReason::Signal)) if signals::received() == 0 => Ok(Exit::Done),
        Err(Halt::Stopped(reason)) => {
            let loss = if args.count { "there is no count" } else { "the list is incomplete" };
            output::tell(output::Level::Remark, format_args!("{}: {loss}", stop_phrase(reason)));
            Ok(Exit::of_stop(reason))
        }
    }
}

fn enumerate(args: &Args, session: &Session, monitor: &Arc<Monitor>) -> Step<Exit> {
    let (source, path) = (&args.solve.source, args.solve.output.output.as_deref());
    let instance = session.load_first(source)?;
    monitor.introduce(&source.name(), &instance.reading);
    let solutions = instance.enumerable().ok_or_else(|| {
        Error::Refused(format!("the solutions of `{}` cannot be enumerated", source.problem.name))
    })?;
    let mut settings = args.solve.settings(session, &instance)?;
    let watch = monitor.watch(&source.name(), instance.scale(), &mut settings);
    mind_the_reader(settings.cancel.clone(), path.is_none())?;
    let best =
        Report::of_search(source.problem, source.name(), &instance, &settings, Instant::now())?;
    if best.outcome.status != Status::Optimal && !system::is_stdout_closed() {
        // Standard output is for solutions that are known to qualify.
        monitor.close();
        best.summary().lines().for_each(|line| output::tell(output::Level::Remark, line));
    }
    let exit = args.solve.write_extras(&instance, &best, &watch);
    if let Some(error) = best.failure() {
        output::complain(error);
        return Ok(exit);
    }
    let best = best.outcome.map(|(steps, _)| steps);

    // What the solve has freed is not counted twice.
    (settings.memory, settings.start) = (session.spare_memory()?, None);
    let sink = Arc::new(Mutex::new(Some(Sink::growing(path)?)));
    flush_with_progress(&mut settings, &sink);
    let enumeration = Enumeration::after(&best, &settings, &args.within, instance.scale())?;
    let print =
        |write: &dyn Fn(&mut Sink) -> io::Result<()>| lock(&sink).as_mut().map_or(Ok(()), write);
    let ending = if args.count {
        let count = enumeration.count(&*solutions)?;
        let count = args.limit.map_or(count.clone(), |limit| count.min(BigUint::from(limit)));
        monitor.close();
        Ok(print(&|sink| writeln!(sink, "{count}")))
    } else {
        enumeration.watch(|| list(args, &enumeration, &instance, &*solutions, print))
    };
    // The solutions before a stop are as good as any.
    let (written, ending) =
        ending.map_or_else(|halt| (Ok(()), Err(halt)), |written| (written, Ok(exit)));
    lock(&sink).take().map_or(Ok(()), |sink| sink.finish(written))?;
    ending
}

/// Prints a line a solution, until the list ends or the printing fails.
fn list(
    args: &Args,
    enumeration: &Enumeration,
    instance: &Loaded,
    solutions: &dyn Enumerable,
    print: impl Fn(&dyn Fn(&mut Sink) -> io::Result<()>) -> io::Result<()>,
) -> Step<io::Result<()>> {
    for solution in enumeration.list(solutions, args.sorted).take(args.limit.unwrap_or(usize::MAX))
    {
        let (objective, steps) = solution?;
        let (fields, objective) =
            (checked_fields(instance, objective, &steps)?, instance.scale().show(objective));
        if let Err(error) =
            print(&|sink| describe(&objective, &fields, args.solve.output.wants_json(), sink))
        {
            return Ok(Err(error));
        }
    }
    Ok(Ok(()))
}

/// A solution's fields, once the plain evaluator agrees with the search.
fn checked_fields(instance: &Loaded, objective: Cost, steps: &[usize]) -> Result<Fields, Error> {
    let fields = instance.fields(steps);
    let checked = instance.evaluate(&fields);
    if checked != Ok(objective) {
        return Err(Error::Failed(format!(
            "internal error: the search claims {objective} for a solution that evaluates to {checked:?}"
        )));
    }
    instance.check_unrounded(&fields).map(|()| fields)
}

/// Writes a solution's line.
fn describe(objective: &str, fields: &Fields, as_json: bool, out: &mut Sink) -> io::Result<()> {
    write!(out, "{}{objective}", if as_json { r#"{"objective":"# } else { "" })?;
    for (key, text) in fields.iter() {
        if as_json {
            write!(out, r#","{key}":{text}"#)?;
        } else {
            out.write_all(b"\t")?;
            plain::pieces(fields, key).try_for_each(|piece| out.write_all(piece.as_bytes()))?;
        }
    }
    writeln!(out, "{}", if as_json { "}" } else { "" })
}

/// The next solution may be hours away, and those in the buffer should not wait for it.
fn flush_with_progress(settings: &mut Settings, sink: &Arc<Mutex<Option<Sink>>>) {
    let (report, sink) = (settings.on_progress.take(), Arc::downgrade(sink));
    settings.on_progress = Some(Arc::new(move |progress| {
        // What cannot be written stays in the buffer, and fails again where that is reported.
        let _ = sink.upgrade().map(|sink| lock(&sink).as_mut().map(Sink::flush));
        report.as_ref().inspect(|report| report(progress));
    }));
}

/// Stops the search when the reader of standard output has gone, and ends the process if, after a
/// signal, a reader does not take what is left.
fn mind_the_reader(cancel: Cancel, is_stdout: bool) -> Result<(), Error> {
    let mind = move || {
        while signals::received() == 0 {
            if is_stdout && system::is_stdout_closed() {
                cancel.cancel();
            }
            std::thread::sleep(POLL);
        }
        std::thread::sleep(GRACE);
        signal_hook::low_level::exit(Exit::Interrupted.code().into());
    };
    let spawned = std::thread::Builder::new().spawn(mind);
    spawned.map(drop).map_err(process::no_thread)
}
