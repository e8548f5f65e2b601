//! The library's way in.

mod branching;
mod built_in;
mod enumerate;
mod model;
#[cfg(feature = "mpi")]
mod mpi;
mod network;
mod plan;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

pub use built_in::{Answer, Instance};
pub use enumerate::NearOptimal;
#[cfg(feature = "mpi")]
pub use mpi::MpiJob;

use crate::error::Error;
use crate::model::{
    COST_LIMIT, Cost, Custom, Fingerprint, OrderingProblem, Recurrence, evaluate_order,
};
use crate::run::{
    Algorithm, Bounds, Cancel, Direction, Identity, Outcome, Progress, Settings, execute_checked,
};
use crate::search;

const DEFAULT_MEMORY: usize = 1 << 30;

/// The limits and choices of a search. [`Recurrence`] has a whole example.
#[derive(Clone)]
#[must_use]
pub struct Solver {
    settings: Settings,
    identity: Option<Vec<u8>>,
    #[cfg(feature = "mpi")]
    job: Option<Arc<crate::run::mpi::Membership>>,
}

impl Default for Solver {
    fn default() -> Self {
        Self::new()
    }
}

impl Solver {
    /// A solver with 1 GiB of memory, all cores, the free disk space and no time limit.
    pub fn new() -> Self {
        Self {
            settings: Settings::new(DEFAULT_MEMORY),
            identity: None,
            #[cfg(feature = "mpi")]
            job: None,
        }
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
    /// A recurrence or a network is recognised by a sample of its arcs, which can miss a small
    /// change. Give each instance its own directory, or its own [`Solver::identity`].
    pub fn work_dir(mut self, dir: impl Into<PathBuf>) -> Self {
        self.settings.work_dir = Some(dir.into());
        self
    }

    /// Names the instance of a recurrence, a network or a model, by its file's content, say. A work
    /// directory that was made under another identity is refused.
    pub fn identity(mut self, identity: impl AsRef<[u8]>) -> Self {
        self.identity = Some(identity.as_ref().to_vec());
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

    /// Looks only for solutions whose objective is below this. If there is none, the status is
    /// [`Status::Cutoff`](crate::Status::Cutoff). For a built-in problem it is in the user's units, and a solution
    /// must be above it where that problem is maximised. Enumerations and tests of a model ignore it.
    pub fn cutoff(mut self, objective: Cost) -> Self {
        self.settings.cutoff = Some(objective.clamp(1 - COST_LIMIT, COST_LIMIT - 1));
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

    #[cfg(test)]
    pub(crate) fn forced_to_disk(mut self) -> Self {
        self.settings.force_disk = true;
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
        self.as_one_rank(|settings| self.solve_custom(Custom::new(recurrence), settings))
    }

    fn solve_custom(&self, problem: Custom<'_>, settings: &Settings) -> Result<Outcome, Error> {
        let settings = &search::check_problem(&problem, settings)?;
        if let Some(cause) = problem.contradiction() {
            return Err(Error::Refused(cause));
        }
        let identity = self.identify("recurrence", problem.items(), || problem.fingerprint());
        let evaluate = |order: &[usize]| evaluate_order(&problem, order);
        execute_checked(settings, &identity, Some(&evaluate), |run| {
            let ending = search::solve(&problem, run);
            problem.check_range().inspect_err(|_| run.retract())?;
            ending
        })
    }

    /// Gives `solve` the settings of one run. On a cluster no rank is left waiting if it fails.
    fn as_one_rank(
        &self,
        solve: impl FnOnce(&Settings) -> Result<Outcome, Error>,
    ) -> Result<Outcome, Error> {
        #[cfg(feature = "mpi")]
        if let Some(job) = &self.job {
            use crate::error::Halt;
            let cause = "the ranks of a job need a work directory that all can reach";
            self.settings.work_dir.as_ref().ok_or_else(|| Error::Refused(cause.to_owned()))?;
            let cluster = Arc::new(job.cluster());
            let settings = Settings { cluster: Some(cluster.clone()), ..self.settings.clone() };
            let ending = solve(&settings).map_err(Halt::from);
            return ending.inspect_err(|halt| cluster.abandon(halt)).map_err(Halt::into_error);
        }
        solve(&self.settings)
    }

    /// The problem's own `fingerprint` with the caller's identity, if a work directory needs them.
    fn identify(&self, kind: &str, items: usize, fingerprint: impl FnOnce() -> u128) -> Identity {
        let own = if self.settings.work_dir.is_some() { fingerprint() } else { 0 };
        let named = |name: &Vec<u8>| Fingerprint::new(kind).bytes(&own.to_le_bytes()).bytes(name);
        Identity::unnamed(
            kind,
            items,
            self.identity.as_ref().map_or(own, |name| named(name).finish()),
        )
    }
}
