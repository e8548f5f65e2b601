//! The threads of one process.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use super::projection::{Projection, thread_time};
use crate::store::{Budget, Lease, lock};

/// What a thread holds outside the budget's sight: its stack and its allocator's slack.
const THREAD_BYTES: usize = 192 << 10;

pub(crate) struct Team {
    pub(super) threads: usize,
    pool: OnceLock<Option<rayon::ThreadPool>>,
    projection: Option<Mutex<Projection>>,
    _stacks: Option<Lease>,
}

impl Team {
    pub(super) fn new(threads: usize, budget: &Budget) -> Self {
        Self {
            threads,
            pool: OnceLock::new(),
            projection: Projection::if_wanted().map(Mutex::new),
            _stacks: budget.try_reserve(Self::stack_bytes(threads)),
        }
    }

    /// What the threads beyond the first take from the budget.
    pub fn stack_bytes(threads: usize) -> usize {
        (threads - 1) * THREAD_BYTES
    }

    /// Runs the tasks `0..tasks` in ascending order, each with one of `workers`, until `work` says
    /// `false` to that worker. The first worker has this thread, and works alone if no other starts.
    pub(super) fn deal<W: Send>(
        &self,
        tasks: usize,
        workers: &mut [W],
        work: impl Fn(&mut W, usize) -> bool + Sync,
    ) {
        let busy = workers.len().min(tasks).min(self.threads);
        let Some((first, others)) = workers[..busy].split_first_mut() else {
            return assert_eq!(tasks, 0, "tasks need a worker");
        };
        let projection = self.projection.as_ref().filter(|_| busy > 1);
        let (next, times) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        let drain = |worker: &mut W| {
            while let task = next.fetch_add(1, Relaxed)
                && task < tasks
            {
                let started = projection.map(|_| thread_time());
                let goes_on = work(worker, task);
                started.inspect(|&started| lock(&times).push((task, thread_time() - started)));
                if !goes_on {
                    break;
                }
            }
        };
        projection.inspect(|projection| lock(projection).end_serial_part(None));
        match (busy > 1).then(|| self.pool()).flatten() {
            Some(pool) => pool.in_place_scope(|scope| {
                others.iter_mut().for_each(|worker| scope.spawn(|_| drain(worker)));
                drain(first);
            }),
            None => drain(first),
        }
        if let Some(projection) = projection {
            let mut times = lock(&times);
            times.sort_unstable();
            lock(projection).add_pieces(times.iter().map(|piece| piece.1), busy);
        }
    }

    fn pool(&self) -> Option<&rayon::ThreadPool> {
        let build = || rayon::ThreadPoolBuilder::new().num_threads(self.threads - 1).build().ok();
        self.pool.get_or_init(build).as_ref()
    }

    /// Says what the search's own thread works on from now.
    pub(super) fn begin_task(&self, task: &'static str) {
        self.projection.as_ref().inspect(|projection| lock(projection).end_serial_part(Some(task)));
    }

    pub(super) fn projection(&self) -> Option<String> {
        self.projection.as_ref().map(|projection| lock(projection).summary(self.threads))
    }
}
