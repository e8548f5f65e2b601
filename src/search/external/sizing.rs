//! How a search on disk divides its memory and its work. All ranks come to the same answer.

use crate::error::Step;
use crate::model::{Arcs, Layout};
use crate::run::{Run, Settings};
use crate::store::most_file_users;
use crate::store::runs::{Merge, Sizes, Sorter};

/// With less, a worker's runs are so short that another thread does not pay.
const LEAST_WORKER_BYTES: usize = 6 << 20;
/// With more, a worker's sort only misses the processor's caches more often.
const MOST_WORKER_BYTES: usize = 32 << 20;
/// Beyond this many workers, one more starts only if each then still has the most. Smaller sorters
/// leave more duplicates: under 1 GiB, 64 workers wrote half as much again as two for a layout of 27.
const MOST_SMALL_WORKERS: usize = 32;
const FAN_INS: std::ops::RangeInclusive<usize> = 4..=128;
const TASKS_PER_WORKER: usize = 8;

/// How many threads may read and write shards at once. Without a work directory they share one file.
pub(crate) fn file_users(settings: &Settings) -> usize {
    if settings.work_dir.is_some() { most_file_users(settings.open_files) } else { usize::MAX }
}

/// The memory that a search on disk found free, and who shares its work.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Resources {
    free: usize,
    threads: usize,
    ranks: usize,
    is_toy: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizing {
    pub sizes: Sizes,
    /// The workers of one rank.
    pub workers: usize,
    ranks: usize,
    /// The memory of all the workers of one rank.
    working: usize,
    /// What a merging worker holds besides the merge: its writers and its look-ups.
    beside_merge: usize,
    /// The most tasks between two chances to checkpoint.
    pub wave_tasks: usize,
    /// The rows that a worker sorts at a time.
    pub sorted_rows: usize,
    /// The most runs that are read at once. More threads never lower it.
    pub fan_in: usize,
    /// What is left for shards in RAM.
    pub cache_bytes: usize,
    /// What is left for keeping track of shards.
    pub list_bytes: usize,
    /// The fewest rows that are worth a task.
    least_task: u64,
}

impl Resources {
    /// One thread of this process.
    pub fn alone(run: &Run) -> Self {
        let is_toy = run.sized(false, true);
        Self { free: run.budget().available(), threads: 1, ranks: 1, is_toy }
    }

    pub fn of(run: &Run) -> Step<Self> {
        let threads = run.threads().min(file_users(run.settings()));
        let ranks = run.gather((run.budget().available(), threads))?;
        Ok(Self {
            free: ranks.iter().map(|rank| rank.0).min().unwrap_or(0),
            threads: ranks.iter().map(|rank| rank.1).min().unwrap_or(1),
            ranks: ranks.len(),
            ..Self::alone(run)
        })
    }

    /// `listed` is what the lists of shards take so far. Once they near their share, workers get
    /// fewer and shards larger, so that the lists grow more slowly. With `sifts`, a merge
    /// writes two runs.
    pub fn divide(self, layout: Layout, sifts: bool, listed: usize) -> Sizing {
        let Self { free, threads, ranks, is_toy } = self;
        let working = (free / 4 * 3).min(threads * MOST_WORKER_BYTES);
        let idle = free - working;
        let cache_bytes = (idle - idle / 8).saturating_sub(8 << 20);
        let list_bytes = idle - cache_bytes;

        let least =
            if listed < list_bytes / 4 * 3 { LEAST_WORKER_BYTES } else { MOST_WORKER_BYTES };
        let fitting = (working / least).min(MOST_SMALL_WORKERS).max(working / MOST_WORKER_BYTES);
        let workers = threads.min(fitting).max(1);
        let each = working / workers;
        let mut sizes = if is_toy { Sizes::toy(layout) } else { Sizes::within(layout, each) };
        sizes.shard_bytes /= 1 + usize::from(sifts);
        let reading = sizes.cursor_bytes() + sizes.decoder_bytes() + 2 * Arcs::footprint(layout);
        let beside_merge = (1 + usize::from(sifts)) * sizes.writer_bytes() + reading;
        // A merge may take the memory of several workers. Fewer then merge at once.
        let merging = working.min(MOST_WORKER_BYTES);
        let fits = |&runs: &usize| Merge::bytes(sizes, runs) + beside_merge <= merging;
        let fan_in = FAN_INS.take_while(fits).last().unwrap_or(*FAN_INS.start());
        let sizing = Sizing {
            sizes,
            workers,
            ranks,
            working,
            beside_merge,
            wave_tasks: workers * ranks * TASKS_PER_WORKER,
            sorted_rows: Sorter::capacity(sizes.for_sorting(), each.saturating_sub(reading)),
            fan_in,
            cache_bytes,
            list_bytes,
            least_task: 4096,
        };
        let toy = Sizing {
            sorted_rows: 48,
            fan_in: fan_in.min(3 + workers),
            wave_tasks: workers * ranks,
            least_task: 8,
            ..sizing
        };
        if is_toy { toy } else { sizing }
    }
}

impl Sizing {
    /// The memory that must be free for a search on disk to start.
    pub fn least_bytes(layout: Layout) -> usize {
        let sizes = Sizes::within(layout, 1 << 20);
        (Merge::bytes(sizes, 5) + 2 * sizes.writer_bytes() + 2 * Arcs::footprint(layout)) / 2 * 3
    }

    /// The same with only the workers that have room to read `runs` runs each.
    pub fn for_merging(self, runs: usize) -> Self {
        let each = Merge::bytes(self.sizes, runs) + self.beside_merge;
        Self { workers: self.workers.min(self.working / each).max(1), ..self }
    }

    /// The size of the tasks, at most about `most`, that share `total` rows evenly among workers.
    pub fn task_len(&self, total: u64, most: u64) -> u64 {
        let workers = (self.workers * self.ranks) as u64;
        // With one task each, the workers would all wait for the slowest. But each task of a scan
        // leaves a run, and each task of a merge opens every run, so many workers get only two.
        let least_rounds =
            if workers > 1 { (self.fan_in as u64 / 2 / workers).clamp(2, 4) } else { 1 };
        let rounds = total.div_ceil(workers * most.max(1)).max(least_rounds);
        total.div_ceil(workers * rounds).max(self.least_task.min(most)).max(1)
    }
}

#[test]
fn more_threads_never_narrow_a_merge_and_all_merges_fit() {
    for free in [4 << 20, 24 << 20, 200 << 20, 1 << 30, 16 << 30] {
        for (layout, sifts) in
            [(Layout::new(1, 0), false), (Layout::new(3, 2).with_payload(7), true)]
        {
            let sizing = |threads| {
                Resources { free, threads, ranks: 1, is_toy: false }.divide(layout, sifts, 0)
            };
            for threads in [2, 3, 8, 64, 500] {
                let many = sizing(threads);
                assert!(many.fan_in >= sizing(1).fan_in, "{threads} threads in {free} bytes");
                let each = Merge::bytes(many.sizes, many.fan_in) + many.beside_merge;
                assert!(many.for_merging(many.fan_in).workers * each <= free);
            }
        }
    }
}
