//! The library's way in.

mod branching;
mod built_in;
mod enumerate;
mod network;
mod plan;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

pub use built_in::{Answer, Instance};
pub use enumerate::NearOptimal;

use crate::error::Error;
use crate::model::{Custom, OrderingProblem, Recurrence};
use crate::run::{
    Algorithm, Bounds, Cancel, Direction, Identity, Outcome, Progress, Settings, execute,
};
use crate::search;

const DEFAULT_MEMORY: usize = 1 << 30;

/// The limits and choices of a search. [`Recurrence`] has a whole example.
#[derive(Clone)]
#[must_use]
pub struct Solver {
    settings: Settings,
}

impl Default for Solver {
    fn default() -> Self {
        Self::new()
    }
}

impl Solver {
    /// A solver with 1 GiB of memory, all cores, the free disk space and no time limit.
    pub fn new() -> Self {
        Self { settings: Settings::new(DEFAULT_MEMORY) }
    }

    /// Caps the memory that the search adds to the process, mapped file pages included.
    pub fn mem_limit(mut self, bytes: usize) -> Self {
        self.settings.memory = bytes;
        self
    }

    /// Caps the size of the search's files.
    pub fn disk_limit(mut self, bytes: u64) -> Self {
        self.settings.disk_limit = Some(bytes);
        self
    }

    /// Stops the search after this long, with its best solution and its proven bound.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.settings.time_limit = Some(limit);
        self
    }

    /// Keeps checkpoints in `dir`, so that the same call continues a search that was stopped.
    ///
    /// A directory is recognised by a sample of the problem's arcs, which can miss a small change.
    /// Give each instance its own.
    pub fn work_dir(mut self, dir: impl Into<PathBuf>) -> Self {
        self.settings.work_dir = Some(dir.into());
        self
    }

    /// Puts temporary files in `dir`, which must exist, when there is no work directory. The default
    /// is `$TMPDIR`, unless that is in RAM.
    pub fn scratch_dir(mut self, dir: impl Into<PathBuf>) -> Self {
        self.settings.scratch_dir = Some(dir.into());
        self
    }

    /// Caps the number of threads.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = threads.max(1);
        self
    }

    /// Chooses the search procedure.
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        self.settings.algorithm = algorithm;
        self
    }

    /// Chooses the end from which to search.
    pub fn direction(mut self, direction: Direction) -> Self {
        self.settings.direction = direction;
        self
    }

    /// Chooses how much to prune.
    pub fn bounds(mut self, bounds: Bounds) -> Self {
        self.settings.bounds = bounds;
        self
    }

    /// Lets `cancel` stop the search.
    pub fn cancel_with(mut self, cancel: Cancel) -> Self {
        self.settings.cancel = cancel;
        self
    }

    /// Calls `callback` about ten times a second from another thread, and once more at the end.
    pub fn on_progress(mut self, callback: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        self.settings.on_progress = Some(Arc::new(callback));
        self
    }

    /// Calls `callback` with each thing that a person should be told, such as a fallback.
    pub fn on_notice(mut self, callback: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.settings.on_notice = Some(Arc::new(callback));
        self
    }

    /// Finds a best order of the items, numbered from 0, and proves it.
    ///
    /// # Errors
    ///
    /// If the choices do not fit the recurrence, a label leaves the range of
    /// [`Cost`](crate::Cost), or the search's files cannot be used. Reaching the time or disk limit
    /// is no error: see [`Outcome::status`].
    pub fn solve(&self, recurrence: &dyn Recurrence) -> Result<Outcome, Error> {
        let problem = Custom::new(recurrence);
        search::plan(&problem, &self.settings)?;
        if let Some(cause) = problem.contradiction() {
            return Err(Error::Refused(cause));
        }
        let fingerprint = if self.settings.work_dir.is_some() { problem.fingerprint() } else { 0 };
        let identity = Identity::unnamed("recurrence", problem.items(), fingerprint);
        execute(&self.settings, &identity, |run| {
            let ending = search::solve(&problem, run);
            if problem.overflowed() {
                return Err(Error::Refused("a label reached 2^60 in magnitude".to_owned()).into());
            }
            ending
        })
    }
}
