//! The seam that threads and cluster ranks share: somebody computes a task and publishes it.
//!
//! [`Run::share`], [`Run::gather`], [`Run::agree`], [`Run::alone`], [`Run::save`] and
//! [`Run::forget`] are *collective*: on a cluster every rank makes the same calls in the same order,
//! from the thread that runs the search. So a decision that depends on the clock or on what one
//! rank has seen goes through `agree` first.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Run;
use crate::error::{Error, Step};
use crate::store::{Budget, Lease, lock};

/// What a thread holds outside the budget's sight: its stack and its allocator's slack.
const THREAD_BYTES: usize = 192 << 10;

pub(crate) struct Team {
    threads: usize,
    pool: OnceLock<Result<rayon::ThreadPool, String>>,
    _stacks: Option<Lease>,
}

impl Team {
    pub(super) fn new(threads: usize, budget: &Budget) -> Self {
        Self {
            threads,
            pool: OnceLock::new(),
            _stacks: budget.try_reserve(Self::stack_bytes(threads)),
        }
    }

    /// What the threads beyond the first take from the budget.
    pub fn stack_bytes(threads: usize) -> usize {
        (threads - 1) * THREAD_BYTES
    }

    fn pool(&self) -> Result<&rayon::ThreadPool, Error> {
        let build = || rayon::ThreadPoolBuilder::new().num_threads(self.threads - 1).build();
        let pool = self.pool.get_or_init(|| build().map_err(|error| error.to_string()));
        pool.as_ref().map_err(|cause| Error::Failed(format!("cannot start threads: {cause}")))
    }
}

impl Run {
    /// The most workers that this process runs at once.
    pub fn threads(&self) -> usize {
        self.team.threads
    }

    /// The number of processes in the job.
    pub fn ranks(&self) -> usize {
        self.settings.cluster.as_ref().map_or(1, |cluster| cluster.ranks())
    }

    /// Whether this is the process that speaks for the job.
    pub fn is_leader(&self) -> bool {
        self.settings.rank() == 0
    }

    /// Runs the tasks `0..tasks` on this process's threads, each with one of `workers` as its
    /// state. Tasks start in ascending order. The first failure or stop ends them all.
    pub fn parallel<W: Send>(
        &self,
        tasks: usize,
        workers: &mut [W],
        work: impl Fn(&mut W, usize) -> Step + Sync,
    ) -> Step {
        let (next, failed, halt) = (AtomicUsize::new(0), AtomicBool::new(false), Mutex::new(None));
        let drain = |worker: &mut W| {
            while !failed.load(Relaxed) {
                let task = next.fetch_add(1, Relaxed);
                if task >= tasks {
                    return;
                }
                if let Err(cause) = self.check().and_then(|()| work(worker, task)) {
                    failed.store(true, Relaxed);
                    lock(&halt).get_or_insert(cause);
                }
            }
        };
        let busy = workers.len().min(tasks).min(self.threads());
        match &mut workers[..busy] {
            [] => assert_eq!(tasks, 0, "tasks need a worker"),
            [only] => drain(only),
            [first, others @ ..] => self.team.pool()?.in_place_scope(|scope| {
                let drain = &drain;
                others.iter_mut().for_each(|worker| scope.spawn(move |_| drain(worker)));
                drain(first);
            }),
        }
        lock(&halt).take().map_or(Ok(()), Err)
    }

    /// As [`Run::parallel`], but dealt out over all the ranks. Afterwards every rank sees the named
    /// shards that the tasks published, and has the same best solution and bound.
    pub fn share<W: Send>(
        &self,
        tasks: usize,
        workers: &mut [W],
        work: impl Fn(&mut W, usize) -> Step + Sync,
    ) -> Step {
        let (rank, ranks) = (self.settings.rank(), self.ranks());
        let own = tasks.saturating_sub(rank).div_ceil(ranks);
        self.parallel(own, workers, |worker, task| work(worker, task * ranks + rank))?;
        self.gather(()).map(drop)
    }

    /// Every rank's `value`, the leader's first.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, value: T) -> Step<Vec<T>> {
        match &self.settings.cluster {
            Some(cluster) => self.gather_ranks(cluster, &value),
            None => Ok(vec![value]),
        }
    }

    /// The leader's `value`.
    pub fn agree<T: Serialize + DeserializeOwned>(&self, value: T) -> Step<T> {
        Ok(self.gather(value)?.swap_remove(0))
    }

    /// Runs `work` on the leader while the others wait: for deleting or publishing single shards.
    pub fn alone(&self, work: impl FnOnce() -> Step) -> Step {
        self.gather(())?;
        if self.is_leader() {
            work()?;
        }
        self.gather(()).map(drop)
    }
}
