//! The seam that threads and cluster ranks share: somebody computes a task and publishes it.
//!
//! [`Run::share`], [`Run::gather`], [`Run::agree`], [`Run::alone`], [`Run::save`],
//! [`Run::forget`] and [`Run::discard_layers`] are *collective*: on a cluster every rank makes the
//! same calls in the same order, from the thread that runs the search. So a decision that depends
//! on the clock or on what one rank has seen goes through `agree` first.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::cluster::{Cluster, Ending, News, decode, encode};
use super::{Proof, Run};
use crate::error::Step;
use crate::store::lock;

impl Run {
    /// The most workers that this process runs at once.
    pub fn threads(&self) -> usize {
        self.team.threads
    }

    /// The job's other processes, unless they are waiting for this one.
    fn cluster(&self) -> Option<&Cluster> {
        self.settings.cluster.as_deref().filter(|_| !self.is_alone.load(Relaxed))
    }

    /// The number of processes that share the work.
    pub fn ranks(&self) -> usize {
        self.cluster().map_or(1, Cluster::ranks)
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
        let (failed, halt) = (AtomicBool::new(false), Mutex::new(None));
        self.team.deal(tasks, workers, |worker, task| {
            if !failed.load(Relaxed)
                && let Err(cause) = self.check().and_then(|()| work(worker, task))
            {
                failed.store(true, Relaxed);
                lock(&halt).get_or_insert(cause);
            }
            !failed.load(Relaxed)
        });
        lock(&halt).take().map_or(Ok(()), Err)
    }

    /// Calls `work` on each of `items`, on up to `threads` threads. A failure or a stop ends them all.
    pub fn for_each<T: Send>(
        &self,
        items: impl IntoIterator<Item = T>,
        threads: usize,
        work: impl Fn(T) -> Step + Sync,
    ) -> Step {
        if threads.min(self.threads()) <= 1 {
            return self.check().and_then(|()| items.into_iter().try_for_each(work));
        }
        let items = Vec::from_iter(items.into_iter().map(|item| Mutex::new(Some(item))));
        self.parallel(items.len(), &mut vec![(); threads], |(), task| {
            lock(&items[task]).take().map_or(Ok(()), &work)
        })
    }

    /// Runs every task, even after a stop.
    pub fn complete_in_parallel(&self, tasks: usize, task: &(dyn Fn(usize) + Sync)) {
        self.team.deal(tasks, &mut vec![(); tasks], |(), number| {
            task(number);
            true
        });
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
        match self.cluster() {
            Some(cluster) => self.gather_ranks(cluster, &value),
            None => Ok(vec![value]),
        }
    }

    /// The leader's `value`.
    pub fn agree<T: Serialize + DeserializeOwned>(&self, value: T) -> Step<T> {
        Ok(self.gather(value)?.swap_remove(0))
    }

    /// Runs `work` on the leader while the others wait: for deleting or publishing single shards. To
    /// the calls that `work` makes, the job has one rank.
    pub fn alone(&self, work: impl FnOnce() -> Step) -> Step {
        self.gather(())?;
        if self.is_leader() {
            let was_alone = self.is_alone.swap(true, Relaxed);
            let ending = work();
            self.is_alone.store(was_alone, Relaxed);
            ending?;
        }
        self.gather(()).map(drop)
    }

    /// Sends `body`, and merges what the others have found into this run.
    fn exchange(
        &self,
        cluster: &Cluster,
        body: Result<String, Ending>,
    ) -> Result<Vec<String>, Ending> {
        let mut ledger = lock(&cluster.ledger);
        let part = lock(&self.manifest).current_part();
        let own = News {
            part,
            best: lock(&self.manifest)
                .incumbent()
                .clone()
                .filter(|best| best.objective < ledger.upper),
            lower: self.lower(),
            scanned: self.scanned() - ledger.scanned,
            disk: self.store.disk().share(),
        };
        let (news, bodies) = cluster.exchange(Some(own), body);
        // A rank that has stopped speaks of the whole while the others are still in a part.
        let relevant = || news.iter().filter(|news| news.part == part);
        // Among equals the lowest rank's solution wins everywhere, also over a rank's own.
        if let Some(best) =
            relevant().filter_map(|news| news.best.as_ref()).min_by_key(|best| best.objective)
        {
            self.offer(best.objective, &best.steps);
            *lock(&self.manifest).incumbent() = Some(best.clone());
        }
        relevant().for_each(|news| self.prove(news.lower));
        if news.len() == cluster.ranks() {
            self.store.disk().settle(&news.iter().map(|news| news.disk).collect::<Vec<_>>());
            let scanned = news.iter().map(|news| news.scanned);
            self.count(scanned.clone().sum::<u64>() - news[cluster.rank()].scanned);
            let shares = ledger
                .shares
                .entry(lock(&self.activity).place())
                .or_insert_with(|| vec![0; news.len()]);
            shares.iter_mut().zip(scanned).for_each(|(share, scanned)| *share += scanned);
        }
        (ledger.upper, ledger.scanned) = (self.best_objective(), self.scanned());
        bodies
    }

    fn gather_ranks<T: Serialize + DeserializeOwned>(
        &self,
        cluster: &Cluster,
        value: &T,
    ) -> Step<Vec<T>> {
        decode(self.exchange(cluster, encode(value)))
    }

    /// Tells the other ranks how this one's search ended, and returns how the job's did.
    pub(super) fn conclude(&self, ending: Step<Proof>) -> Step<Proof> {
        let Some(cluster) = &self.settings.cluster else { return ending };
        let own = match &ending {
            Ok(_) => Ending::Proved,
            Err(halt) => Ending::of(halt, cluster.rank()),
        };
        match self.exchange(cluster, Err(own)) {
            Ok(_) | Err(Ending::Proved) => self.rule_out_the_rest(),
            Err(ending) => Err(ending.into_halt()),
        }
    }
}
