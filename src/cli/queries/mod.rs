//! `cubepath solve --queries`: many searches of one graph, side by side within one set of limits.
//!
//! Each worker takes the next query and answers it, from the `journal` of an earlier run if it can.
//! The `printer` puts the results back in the order of the file.

mod journal;
mod printer;

use std::iter::{Enumerate, Peekable};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::args::{OutputFlags, Source};
use super::exit::Exit;
use super::output::Sink;
use super::progress::Monitor;
use super::report::Report;
use super::session::Session;
use super::{process, workers};
use crate::error::{Error, Halt, Step, StopReason};
use crate::problems::{AllLoaded, Loaded, QueryMemory};
use crate::run::{Run, Settings};
use crate::store::lock;
use journal::Journal;
use printer::Printer;

/// An allowance for what a worker holds beside its search: two stacks, its allocator's slack, and
/// its part of the results that wait to be printed.
const WORKER_BYTES: usize = 1 << 20;

pub(super) fn solve(
    source: &Source,
    output: &OutputFlags,
    session: &Session,
    monitor: &Arc<Monitor>,
) -> Step<Exit> {
    let mut queries = session.load(source)?.enumerate().peekable();
    let work_dir = session.settings(0, process::started()).work_dir;
    let open = |dir| Journal::open(dir, queries.len(), session.reading_memory()?);
    let journal = work_dir.as_deref().map(open).transpose()?;
    // The work directory holds the answers, and no checkpoint of a search.
    let mut whole = session.settings(session.spare_memory()?, process::started());
    whole.scratch_dir = whole.work_dir.take().or(whole.scratch_dir);

    let (mut workers, count) = (1, queries.len());
    let mut each = whole.clone();
    if let Some((_, first)) = queries.peek() {
        monitor.introduce(&source.name(), &first.reading);
        monitor.watch(&source.name(), first.scale(), &mut whole);
        match first.prepare_queries(&Run::transient(&whole)?) {
            Ok(needs) => (workers, each) = share_out(each, needs, count),
            // The first query meets the same stop, and gets a result that says so.
            Err(Halt::Stopped(_)) => {}
            Err(failure) => return Err(failure),
        }
    }
    let sink = Sink::growing(output.output.as_deref())?;
    let queries = Queries {
        source,
        session,
        monitor,
        each,
        left: Mutex::new(Left { queries, stop: None }),
        journal,
        printer: Printer::new(sink, output.wants_json(), workers * WORKER_BYTES / 4),
    };
    workers::run(workers, || queries.work())?;
    if let Some(Err(error)) = queries.journal.as_ref().map(Journal::sync) {
        queries.warn_unstored(&error);
    }
    let stop = lock(&queries.left).stop;
    let exit = queries.printer.finish()?.max(stop.map_or(Exit::Done, Exit::of_stop));
    if exit == Exit::Stopped && queries.journal.as_ref().is_some_and(Journal::is_unchanged) {
        monitor.warn("this run has answered no new query, so the next starts where this one did: give it more time at once");
    }
    Ok(exit)
}

/// The number of workers, and the settings of each. A search's memory may decide which of two
/// shortest paths it finds, so a query gets the same memory however many threads there are.
fn share_out(whole: Settings, needs: QueryMemory, queries: usize) -> (usize, Settings) {
    let room = whole.memory.saturating_sub(needs.shared) / needs.own.saturating_add(WORKER_BYTES);
    if room < 2 {
        return (1, whole);
    }
    let workers = room.min(whole.threads).min(queries).min(workers::most(&whole)).max(1);
    let each = Settings {
        // Each search charges what they share to its own budget.
        memory: needs.shared + needs.own,
        threads: 1,
        disk_limit: Some(whole.disk_allowance() / workers as u64),
        ..whole
    };
    (workers, each)
}

struct Queries<'a> {
    source: &'a Source,
    session: &'a Session,
    monitor: &'a Arc<Monitor>,
    /// The settings of one query's search.
    each: Settings,
    left: Mutex<Left>,
    journal: Option<Journal>,
    printer: Printer,
}

/// The queries that no worker has taken.
struct Left {
    queries: Peekable<Enumerate<AllLoaded>>,
    /// Why they will stay unanswered.
    stop: Option<StopReason>,
}

impl Queries<'_> {
    fn work(&self) {
        while let Some((index, query)) = self.take() {
            // The other workers' results wait for this one, so a panic must deliver something too.
            let ending = catch_unwind(AssertUnwindSafe(|| self.answer(index, &query)))
                .unwrap_or_else(|_| Err(Error::Failed("internal error".to_owned())));
            self.printer.deliver(index, ending);
        }
    }

    /// The next query, unless the command has to end. Past the time limit it still gives the first
    /// query, so that there is a result, and those whose answers are stored.
    fn take(&self) -> Option<(usize, Loaded)> {
        let left = &mut *lock(&self.left);
        let &(index, _) = left.queries.peek()?;
        if index > 0 {
            let is_stored = self.journal.as_ref().is_some_and(|journal| journal.has(index));
            let since = (!is_stored).then(process::started);
            let is_lost = self.journal.as_ref().is_some_and(Journal::is_lost);
            left.stop =
                self.session.stop_reason(since).or(is_lost.then_some(StopReason::Directory));
        }
        if left.stop.is_some() || self.printer.has_failed() {
            return None;
        }
        left.queries.next()
    }

    fn answer(&self, index: usize, query: &Loaded) -> Result<Report, Error> {
        let (problem, name) =
            (self.source.problem, format!("{}#{}", self.source.name(), index + 1));
        let stored = self.journal.as_ref().and_then(|it| it.read(index, problem, &name, query));
        if let Some(report) = stored {
            return Ok(report);
        }
        let time_limit = self.session.time_left(process::started());
        let mut settings = Settings { time_limit, ..self.each.clone() };
        self.monitor.watch(&name, query.scale(), &mut settings);
        let report = Report::of_search(problem, name, query, &settings, Instant::now())?;
        if let Some(Err(error)) = self.journal.as_ref().map(|it| it.append(index, query, &report)) {
            self.warn_unstored(&error);
        }
        Ok(report)
    }

    fn warn_unstored(&self, error: &Error) {
        self.monitor.warn(&format!("no more answers are stored: {error}"));
    }
}

#[test]
fn workers_are_as_many_as_fit_and_a_query_gets_the_same_memory_on_any_threads() {
    let needs = QueryMemory { shared: 40 << 20, own: 19 << 20 };
    let shares = |memory: usize, threads| {
        let (workers, each) = share_out(Settings { threads, ..Settings::new(memory) }, needs, 99);
        (workers, each.memory >> 20)
    };
    assert_eq!([1, 2, 64].map(|threads| shares(100 << 20, threads)), [(1, 59), (2, 59), (3, 59)]);
    assert_eq!([1, 64].map(|threads| shares(79 << 20, threads)), [(1, 79); 2]);
}
