//! Printing results in the order of their queries, whichever worker finishes first.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::{Condvar, Mutex, PoisonError};

use crate::cli::exit::Exit;
use crate::cli::output::{self, Sink};
use crate::cli::report::Report;
use crate::error::Error;
use crate::store::lock;

pub(super) struct Printer {
    as_json: bool,
    /// The most text that may wait for an earlier result. Beyond it, its worker waits too.
    most_waiting_bytes: usize,
    state: Mutex<State>,
    has_printed: Condvar,
}

struct State {
    sink: Sink,
    written: io::Result<()>,
    /// The query whose result is printed next.
    next: usize,
    waiting: BTreeMap<usize, Result<Vec<u8>, Error>>,
    waiting_bytes: usize,
    exit: Exit,
    /// The error of the first query that has no result. Any later result would be out of step with
    /// its query, so none is printed.
    error: Option<Error>,
}

impl State {
    fn has_failed(&self) -> bool {
        self.written.is_err() || self.error.is_some()
    }

    fn print_those_due(&mut self) {
        while !self.has_failed()
            && let Some(ending) = self.waiting.remove(&self.next)
        {
            self.next += 1;
            match ending {
                Ok(text) => {
                    self.waiting_bytes -= text.capacity();
                    self.written = self.sink.write_all(&text).and_then(|()| self.sink.flush());
                }
                Err(error) => self.error = Some(error),
            }
        }
    }
}

impl Printer {
    pub fn new(sink: Sink, as_json: bool, most_waiting_bytes: usize) -> Self {
        let state = State {
            sink,
            written: Ok(()),
            next: 0,
            waiting: BTreeMap::new(),
            waiting_bytes: 0,
            exit: Exit::Done,
            error: None,
        };
        Self { as_json, most_waiting_bytes, state: Mutex::new(state), has_printed: Condvar::new() }
    }

    /// Whether nothing more will be printed.
    pub fn has_failed(&self) -> bool {
        lock(&self.state).has_failed()
    }

    /// Takes the ending of the query with this number. Every earlier query must be delivered too.
    pub fn deliver(&self, index: usize, ending: Result<Report, Error>) {
        let exit = ending.as_ref().map_or(Exit::Done, Report::exit);
        let text = ending.and_then(|report| self.text_of(&report));
        let bytes = text.as_ref().map_or(0, Vec::capacity);
        let must_wait = |state: &mut State| {
            let is_full = state.waiting_bytes + bytes > self.most_waiting_bytes;
            is_full && index != state.next && !state.has_failed()
        };
        let waited = self.has_printed.wait_while(lock(&self.state), must_wait);
        let mut state = waited.unwrap_or_else(PoisonError::into_inner);
        state.exit = state.exit.max(exit);
        state.waiting_bytes += bytes;
        state.waiting.insert(index, text);
        state.print_those_due();
        self.has_printed.notify_all();
    }

    fn text_of(&self, report: &Report) -> Result<Vec<u8>, Error> {
        report.failure().inspect(|error| output::complain(error));
        let mut text = Vec::new();
        report.write(self.as_json, &mut text).map_err(|error| Error::Failed(error.to_string()))?;
        text.shrink_to_fit();
        Ok(text)
    }

    /// The greatest of the results' exits.
    pub fn finish(self) -> Result<Exit, Error> {
        let state = self.state.into_inner().unwrap_or_else(PoisonError::into_inner);
        state.sink.finish(state.written)?;
        state.error.map_or(Ok(state.exit), Err)
    }
}
