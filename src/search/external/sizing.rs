//! How a search on disk divides its memory and its work. All ranks come to the same answer.

use crate::error::Step;
use crate::model::{Arcs, Layout};
use crate::run::Run;
use crate::store::runs::{Merge, Sizes, Sorter};

/// With less, a worker's runs are so short that another thread does not pay.
const LEAST_WORKER_BYTES: usize = 6 << 20;
/// With more, a worker's sort only misses the processor's caches more often.
const MOST_WORKER_BYTES: usize = 32 << 20;
/// Every cursor on a work directory keeps a file open. A worker needs at least this many.
const LEAST_FILES: usize = 8;
const MOST_FILES: usize = 512;
const TASKS_PER_WORKER: usize = 8;

/// The memory that a search on disk found free, and who shares its work.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Resources {
    free: usize,
    threads: usize,
    ranks: usize,
    open_files: usize,
    is_toy: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizing {
    pub sizes: Sizes,
    /// The workers of one rank.
    pub workers: usize,
    /// The workers of all ranks.
    all_workers: usize,
    /// The most tasks between two chances to checkpoint.
    pub wave_tasks: usize,
    /// The fewest tasks that a worker gets, if there is the work for them.
    least_rounds: u64,
    /// The rows that a worker sorts at a time.
    pub sorted_rows: usize,
    /// The most runs that are read at once.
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
        Self {
            free: run.budget().available(),
            threads: 1,
            ranks: 1,
            open_files: run.settings().open_files,
            is_toy: run.sized(false, true),
        }
    }

    pub fn of(run: &Run) -> Step<Self> {
        let ranks =
            run.gather((run.budget().available(), run.threads(), run.settings().open_files))?;
        Ok(Self {
            free: ranks.iter().map(|rank| rank.0).min().unwrap_or(0),
            threads: ranks.iter().map(|rank| rank.1).min().unwrap_or(1),
            ranks: ranks.len(),
            open_files: ranks.iter().map(|rank| rank.2).min().unwrap_or(0),
            ..Self::alone(run)
        })
    }

    /// `listed` is what the lists of shards take so far. Once they near their share, workers get
    /// fewer and shards larger, so that the lists grow more slowly. With `sifts`, a merge
    /// writes two runs.
    pub fn divide(self, layout: Layout, sifts: bool, listed: usize) -> Sizing {
        let Self { free, threads, ranks, open_files, is_toy } = self;
        let open_files = open_files.min(MOST_FILES);
        let threads = threads.min(open_files / LEAST_FILES).max(1);
        let working = (free / 4 * 3).min(threads * MOST_WORKER_BYTES);
        let idle = free - working;
        let cache_bytes = (idle - idle / 8).saturating_sub(8 << 20);
        let list_bytes = idle - cache_bytes;

        let least =
            if listed < list_bytes / 4 * 3 { LEAST_WORKER_BYTES } else { MOST_WORKER_BYTES };
        let workers = threads.min(working / least).max(1);
        let each = working / workers;
        let mut sizes = if is_toy { Sizes::toy(layout) } else { Sizes::within(layout, each) };
        sizes.shard_bytes /= 1 + usize::from(sifts);
        let reading = sizes.cursor_bytes() + sizes.decoder_bytes() + 2 * Arcs::footprint(layout);
        let writing = (1 + usize::from(sifts)) * sizes.writer_bytes();
        let fits = |&runs: &usize| Merge::bytes(sizes, runs) + writing + reading <= each;
        let fan_in = (4..=128.min((open_files / workers).saturating_sub(2)))
            .take_while(fits)
            .last()
            .unwrap_or(4);
        let all_workers = workers * ranks;
        let sizing = Sizing {
            sizes,
            workers,
            all_workers,
            wave_tasks: all_workers * TASKS_PER_WORKER,
            // With one task each, the workers would all wait for the slowest.
            least_rounds: if all_workers > 1 { 4 } else { 1 },
            sorted_rows: Sorter::capacity(sizes.for_sorting(), each.saturating_sub(reading)),
            fan_in,
            cache_bytes,
            list_bytes,
            least_task: 4096,
        };
        let toy = Sizing {
            sorted_rows: 48,
            fan_in: fan_in.min(3 + workers),
            wave_tasks: all_workers,
            least_rounds: 2,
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

    /// The size of the tasks, at most about `most`, that share `total` rows evenly among workers.
    pub fn task_len(&self, total: u64, most: u64) -> u64 {
        let workers = self.all_workers as u64;
        let rounds = total.div_ceil(workers * most.max(1)).max(self.least_rounds);
        total.div_ceil(workers * rounds).max(self.least_task.min(most)).max(1)
    }
}
