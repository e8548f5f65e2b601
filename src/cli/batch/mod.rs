//! `cubepath batch`: many instances within one set of limits, a row each.

mod jobs;
mod shares;
mod table;

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use serde_json::json;
use twox_hash::XxHash3_64;

use super::args::{OutputFlags, SearchFlags, Source};
use super::exit::Exit;
use super::output::{self, Level, Sink};
use super::problem_args::{ProblemFlags, problem_parser};
use super::progress::Monitor;
use super::report::{Report, word};
use super::session::Session;
use super::workers;
use crate::error::{Error, Halt, Step, StopReason};
use crate::problems::{Flag, Flags, Loaded, Problem};
use crate::run::Settings;
use crate::store::lock;
use jobs::Job;
use shares::{DiskShares, Share};
use table::{ResultsFile, Row, text_cell};

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// The problem
    #[arg(value_parser = problem_parser())]
    problem: &'static Problem,
    /// Files, or quoted patterns such as 'data/**/*.alb'; every instance of each is solved
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The table of results; the instances that it has as finished are skipped
    #[arg(long, value_name = "OUT.csv")]
    results: PathBuf,
    /// Instances at once. They share the memory, the disk and the threads; each has the time limit
    #[arg(long, value_name = "N", default_value = "1")]
    parallel: NonZeroUsize,
    #[command(flatten)]
    flags: ProblemFlags,
    #[command(flatten)]
    search: SearchFlags,
    #[command(flatten)]
    output: OutputFlags,
}

pub(super) fn run(args: &Args) -> Result<Exit, Error> {
    if args.flags.0.has(Flag::QUERIES) || args.search.mpi {
        return Err(Error::Refused("--queries and --mpi are flags of `solve`".to_owned()));
    }
    let session = Session::start(&args.search)?;
    let outputs = [args.results.as_path()].into_iter().chain(args.output.paths());
    output::check_outputs(outputs, &[], args.search.work_dir.as_deref())?;
    let results = ResultsFile::open(&args.results)?;
    let jobs = match list_jobs(args, &session) {
        Ok(jobs) => jobs,
        Err(Halt::Failed(error)) => return Err(error),
        Err(Halt::Stopped(reason)) => return Ok(Exit::of_stop(reason)),
    };
    spare_instances(args, &session, &jobs)?;

    let whole = session.settings(session.spare_memory()?, Instant::now());
    let wanted = args.parallel.get().min(jobs.len());
    let share = Share::of(whole.memory, whole.threads, wanted.min(workers::most(&whole)));
    let monitor = Monitor::new(&args.output, share.workers == 1 && !args.output.wants_json())?;
    if share.workers < wanted {
        monitor.warn(&format!("the limits have room for {} at once, not {wanted}", share.workers));
    }
    let batch = Batch {
        args,
        flags: describe(&args.flags.0),
        disk: DiskShares::new(&whole, share.workers),
        next: AtomicUsize::new(0),
        ledger: Mutex::new(Ledger {
            results,
            sink: Sink::growing(args.output.output.as_deref())?,
            written: Ok(()),
            counts: BTreeMap::new(),
            exit: Exit::Done,
        }),
        session,
        monitor,
        share,
        jobs,
    };
    workers::run(share.workers, || batch.work())?;
    batch.finish()
}

impl Args {
    /// The files that all the instances share, such as a model, and the patterns of the rest.
    fn shared_and_patterns(&self) -> (&[PathBuf], &[PathBuf]) {
        self.files.split_at(self.files.len().min(*self.problem.files.start()) - 1)
    }

    fn source(&self, job: &Job) -> Source {
        let files = self.shared_and_patterns().0.iter().chain([&job.file]).cloned().collect();
        let flags = ProblemFlags(self.flags.0.with_instance(job.number));
        Source { problem: self.problem, files, flags, instance_name: None }
    }
}

fn list_jobs(args: &Args, session: &Session) -> Step<Vec<Job>> {
    let (problem, flags, memory) = (args.problem, args.flags.0.clone(), session.reading_memory()?);
    let (shared, patterns) = args.shared_and_patterns();
    let (patterns, others) =
        (patterns.to_vec(), [shared, std::slice::from_ref(&args.results)].concat());
    session.read(None, move || {
        let files = jobs::files(&patterns, &others).into_iter();
        Ok(files.flat_map(|file| jobs::of_file(problem, file, &flags, memory)).collect())
    })
}

/// Refuses to write over an instance, even a malformed one. A pattern may also match an earlier
/// run's output, which is none.
fn spare_instances(args: &Args, session: &Session, jobs: &[Job]) -> Result<(), Error> {
    let outputs = Vec::from_iter(args.output.paths().flat_map(fs::canonicalize));
    let is_old_output = |job: &Job| {
        fs::canonicalize(&job.file).is_ok_and(|file| outputs.contains(&file))
            && jobs::is_like_output(&job.file)
            && matches!(session.load_first(&args.source(job)), Err(Halt::Failed(_)))
    };
    let sources = jobs.iter().filter(|job| !is_old_output(job)).map(|job| args.source(job));
    let inputs = Vec::from_iter(sources.flat_map(|source| source.inputs()));
    output::check_outputs(args.output.paths(), &inputs, None)
}

/// The flags that shape all the instances, as `name=value` in a fixed order.
fn describe(flags: &Flags) -> String {
    let flags = flags.with_instance(None);
    let pairs = flags.iter().map(|(name, value)| format!("{name}={}", value.display()));
    pairs.collect::<Vec<_>>().join(" ")
}

struct Batch<'a> {
    args: &'a Args,
    flags: String,
    session: Session,
    monitor: Arc<Monitor>,
    share: Share,
    disk: DiskShares,
    jobs: Vec<Job>,
    next: AtomicUsize,
    ledger: Mutex<Ledger>,
}

/// All that the workers write to.
struct Ledger {
    results: ResultsFile,
    sink: Sink,
    written: io::Result<()>,
    /// How many instances ended in each way.
    counts: BTreeMap<String, usize>,
    exit: Exit,
}

impl Batch<'_> {
    fn work(&self) {
        while !self.session.is_interrupted() {
            let place = self.next.fetch_add(1, Relaxed);
            let Some(job) = self.jobs.get(place) else { return };
            let mut row = Row {
                file: text_cell(&job.file.to_string_lossy()),
                instance: job.number.unwrap_or(1),
                problem: self.args.problem.name.to_owned(),
                flags: text_cell(&self.flags),
                ..Row::default()
            };
            // A fault on one instance must not cost the night's other results.
            let ending = catch_unwind(AssertUnwindSafe(|| self.attempt(job, &mut row)))
                .unwrap_or_else(|_| Err(Error::Failed("internal error".to_owned()).into()));
            match ending {
                Ok(Some(report)) => self.record(place, row, Ok(report)),
                Ok(None) => lock(&self.ledger).count("skipped"),
                Err(Halt::Failed(error)) => self.record(place, row, Err(error)),
                Err(Halt::Stopped(_)) => return,
            }
        }
    }

    /// Solves a job, unless the results have the same instance as finished.
    fn attempt(&self, job: &Job, row: &mut Row) -> Step<Option<Report>> {
        let source = self.args.source(job);
        let (name, since) = (source.name(), Instant::now());
        jobs::check_rereadable(&job.file)?;
        let instance = self.load(source)?;
        // The letter keeps a spreadsheet from reading the digits as a number.
        row.fingerprint = format!("x{:032x}", instance.fingerprint());
        let is_finished = (lock(&self.ledger).results.earlier(row))
            .is_some_and(|earlier| earlier.is_finished && earlier.fingerprint == row.fingerprint);
        if is_finished {
            return Ok(None);
        }
        self.monitor.introduce(&name, &instance.reading);
        let memory =
            if self.is_alone() { self.session.spare_memory()? } else { self.share.searching };
        let work_dir =
            self.args.search.work_dir.as_ref().map(|dir| dir.join(directory_name(&name, row)));
        let report = self.disk.with_share(work_dir.as_deref(), |disk_limit| {
            let mut settings = Settings {
                threads: self.share.threads,
                open_files: crate::store::open_files() / self.share.workers,
                disk_limit: Some(disk_limit),
                work_dir: work_dir.clone(),
                ..self.session.settings(memory, since)
            };
            self.monitor.watch(&name, instance.scale(), &mut settings);
            Report::of_search(self.args.problem, name, &instance, &settings, since)
        });
        Ok(Some(report?))
    }

    /// Whether the process's resident size is all one worker's, and so can be measured.
    fn is_alone(&self) -> bool {
        self.share.workers == 1
    }

    fn load(&self, source: Source) -> Step<Loaded> {
        let memory =
            if self.is_alone() { self.session.reading_memory()? } else { self.share.reading };
        let load = move || source.problem.load(&source.files, &source.flags.0, memory);
        self.session.read(None, load)
    }

    fn record(&self, place: usize, row: Row, ending: Result<Report, Error>) {
        let (row, exit) = match &ending {
            Ok(report) => (with_result(row, report), report.exit()),
            Err(error) => {
                let message = text_cell(&error.to_string());
                (Row { status: "error".to_owned(), message, ..row }, Exit::of_error(error))
            }
        };
        let mut ledger = lock(&self.ledger);
        ledger.count(&row.status);
        // A proof of infeasibility is a result like any other here.
        ledger.exit = ledger.exit.max(if exit == Exit::Infeasible { Exit::Done } else { exit });
        let done = format!("[{}/{}]", ledger.counts.values().sum::<usize>(), self.jobs.len());
        match ending.as_ref().and_then(|report| report.failure().map_or(Ok(report), Err)) {
            Ok(report) => self.monitor.say(&format!("{done} {}", report.headline_with_bounds())),
            Err(error) => self.monitor.insist(Level::Remark, &format!("{done} error: {error}")),
        }
        if self.args.output.wants_json() {
            ledger.print(|sink| match &ending {
                Ok(report) => report.write(true, sink),
                Err(error) => {
                    let file = self.jobs[place].file.to_string_lossy();
                    writeln!(
                        sink,
                        "{}",
                        json!({"file": file, "status": "error", "message": error.to_string()})
                    )
                }
            });
        }
        if ledger.knows_better(&row, ending.as_ref().ok()) {
            return;
        }
        if let Err(error) = ledger.results.append(&row, place) {
            self.monitor.insist(
                Level::Remark,
                &format!("error: {error}; the batch ends, and this row is not in it: {row:?}"),
            );
            self.next.store(self.jobs.len(), Relaxed);
            ledger.exit = ledger.exit.max(Exit::Failed);
        }
    }

    fn finish(self) -> Result<Exit, Error> {
        self.monitor.close();
        let mut ledger = self.ledger.into_inner().unwrap_or_else(PoisonError::into_inner);
        let unreached = self.jobs.len() - ledger.counts.values().sum::<usize>();
        if unreached > 0 {
            ledger.counts.insert("not started".to_owned(), unreached);
            if self.session.is_interrupted() {
                ledger.exit = Exit::Interrupted;
            }
        }
        if !self.args.output.wants_json() {
            let counts = ledger.counts.iter().map(|(ending, count)| format!("{count} {ending}"));
            let counts = counts.collect::<Vec<_>>().join(", ");
            ledger.print(|sink| {
                writeln!(
                    sink,
                    "{}: {counts}",
                    output::printable(&self.args.results.to_string_lossy())
                )
            });
        }
        let tidied = ledger.results.tidy();
        ledger.sink.finish(ledger.written).and(tidied).map(|()| ledger.exit)
    }
}

impl Ledger {
    fn count(&mut self, ending: &str) {
        *self.counts.entry(ending.to_owned()).or_default() += 1;
    }

    fn print(&mut self, write: impl FnOnce(&mut Sink) -> std::io::Result<()>) {
        if self.written.is_ok() {
            self.written = write(&mut self.sink).and_then(|()| self.sink.flush());
        }
    }

    /// Whether to keep the result that the file has, rather than an error or an attempt that
    /// started afresh and was interrupted.
    fn knows_better(&self, row: &Row, report: Option<&Report>) -> bool {
        let is_weak = report.is_none_or(|report| {
            let is_cut_short =
                matches!(report.outcome.stop_reason, Some(StopReason::Signal | StopReason::Error));
            is_cut_short && !report.outcome.stats.resumed
        });
        let is_same = |fingerprint| row.fingerprint.is_empty() || row.fingerprint == fingerprint;
        let earlier = self.results.earlier(row).filter(|earlier| earlier.has_result);
        is_weak && earlier.is_some_and(|earlier| is_same(earlier.fingerprint.as_str()))
    }
}

fn with_result(row: Row, report: &Report) -> Row {
    let show = |cost: Option<_>| cost.map(|cost| report.scale.show(cost)).unwrap_or_default();
    let solution = report.fields().and_then(|fields| serde_json::to_string(fields).ok());
    let failure = report.failure().map(Error::to_string);
    Row {
        status: if failure.is_some() { "error".to_owned() } else { word(report.outcome.status) },
        objective: show(report.outcome.objective),
        bound: show(report.outcome.bound),
        seconds: format!("{:.3}", report.outcome.stats.seconds),
        n: report.size,
        algorithm: report.algorithm.clone().unwrap_or_default(),
        stop_reason: word(report.outcome.stop_reason),
        scanned: Some(report.outcome.stats.scanned),
        message: text_cell(failure.as_deref().or(report.cause.as_deref()).unwrap_or_default()),
        solution: solution.unwrap_or_default(),
        ..row
    }
}

/// A name that people can read, and that no other file, instance or problem flag leads to.
fn directory_name(name: &str, row: &Row) -> String {
    let plain = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
    let identity = format!("{}\n{}\n{}", row.file, row.instance, row.fingerprint);
    let name: String = name.chars().take(64).map(plain).collect();
    format!("{name}-{:016x}", XxHash3_64::oneshot(identity.as_bytes()))
}
