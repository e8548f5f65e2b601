//! What lasts from one wave to the next: the sizes, the names of shards, and their garbage.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::sizing::{Resources, Sizing};
use crate::error::{Halt, Step, StopReason};
use crate::model::Layout;
use crate::run::Run;
use crate::store::runs::{Reducer, Shard, Sizes, SortedRun, Sorter};
use crate::store::{Lease, unique_name};

/// What a [`Shard`] takes besides its key: in its list, in the store's table, and as the text of a
/// checkpoint.
const ENTRY_BYTES: usize = 416;
/// The store holds a lease on this much of that itself.
const STORES_SHARE: usize = 256;
/// A sorter has two workspaces, and a merge up to four. A wave may need others than the last did.
const WORKSPACES_PER_WORKER: usize = 8;
/// Fewer are taken not to be worth waking a thread.
const DELETIONS_PER_WORKER: usize = 4;

pub(crate) struct Waves<'a> {
    pub run: &'a Run,
    pub sizing: Sizing,
    pub(super) reducer: Reducer,
    resources: Resources,
    sifts: bool,
    /// How the names of its shards start.
    stem: String,
    waves: u64,
    /// Shards that nothing needs any more, except perhaps the last checkpoint.
    garbage: Vec<String>,
    lists: Lease,
}

impl<'a> Waves<'a> {
    /// Divides the memory that is free now. The names of its shards start with `key`.
    pub fn new(run: &'a Run, key: &str, layout: Layout, reducer: Reducer) -> Step<Self> {
        Self::with(run, Resources::of(run)?, run.agree(unique_name(key))?, layout, reducer)
    }

    /// For one rank to make sorters with, while the others wait.
    pub fn alone(run: &'a Run, key: &str, layout: Layout, reducer: Reducer) -> Step<Self> {
        Self::with(run, Resources::alone(run), unique_name(key), layout, reducer)
    }

    fn with(
        run: &'a Run,
        resources: Resources,
        stem: String,
        layout: Layout,
        reducer: Reducer,
    ) -> Step<Self> {
        // Only the open list has a payload, and only it sifts.
        let sifts = layout.payload > 0;
        let sizing = resources.divide(layout, sifts, 0);
        run.store().cache_up_to(sizing.cache_bytes);
        run.budget().keep_workspaces(WORKSPACES_PER_WORKER * sizing.workers);
        let lists = run.budget().empty_lease();
        Ok(Self {
            run,
            sizing,
            reducer,
            resources,
            sifts,
            stem,
            waves: 0,
            garbage: Vec::new(),
            lists,
        })
    }

    pub fn layout(&self) -> Layout {
        self.sizing.sizes.layout
    }

    /// The sizes for writing up to about `rows` rows, which spare a short run the large buffers.
    pub(super) fn sizes_for(&self, rows: u64) -> Sizes {
        let sizes = self.sizing.sizes;
        let bytes = (rows as usize).saturating_mul(sizes.layout.row_bytes());
        Sizes { shard_bytes: sizes.shard_bytes.min(bytes.max(64 << 10)), ..sizes }
    }

    /// Runs `work` with another reducer.
    pub fn reducing_by<T>(&mut self, reducer: Reducer, work: impl FnOnce(&mut Self) -> T) -> T {
        let usual = std::mem::replace(&mut self.reducer, reducer);
        let result = work(self);
        self.reducer = usual;
        result
    }

    /// How the names of the next wave's shards start.
    pub fn next_wave(&mut self) -> String {
        self.waves += 1;
        format!("{}-{}", self.stem, self.waves)
    }

    /// A worker's sorter, for about `rows` rows.
    pub fn sorter(&self, rows: u64) -> Step<Sorter<'a>> {
        let capacity = (rows as usize).min(self.sizing.sorted_rows);
        let sorter =
            Sorter::new(self.run, self.sizes_for(rows).for_sorting(), self.reducer, capacity)?;
        Ok(sorter.growing_to(self.sizing.sizes.for_sorting(), self.sizing.sorted_rows))
    }

    /// The runs of about `rows` rows that the leader has in memory, and `fill` adds to a sorter.
    pub fn sort(
        &mut self,
        rows: u64,
        fill: impl FnOnce(&mut Sorter<'_>) -> Step,
    ) -> Step<Vec<SortedRun>> {
        let (name, mut runs) = (self.next_wave(), Vec::new());
        if self.run.is_leader() {
            let mut sorter = self.sorter(rows)?;
            sorter.start(name);
            fill(&mut sorter)?;
            runs = sorter.finish()?;
        }
        self.run.agree(runs)
    }

    pub fn discard(&mut self, shards: impl IntoIterator<Item = Shard>) {
        self.garbage.extend(shards.into_iter().map(|shard| shard.name));
    }

    /// Deletes the garbage. No checkpoint may refer to it.
    pub fn delete_garbage(&mut self) -> Step {
        let garbage = std::mem::take(&mut self.garbage);
        if garbage.is_empty() {
            return Ok(());
        }
        let remove = |_: &mut (), index: usize| self.run.store().remove(&garbage[index]);
        // Freeing a file takes time in proportion to its size.
        let workers = self.sizing.workers.min(garbage.len().div_ceil(DELETIONS_PER_WORKER));
        self.run.alone(|| self.run.parallel(garbage.len(), &mut vec![(); workers], remove))
    }

    /// Charges the lists of the runs in use to the budget. Once they have outgrown their share, no
    /// more can be stored, and the search stops as it does on a full disk.
    pub fn account<'r>(&mut self, runs: impl Iterator<Item = &'r SortedRun>) -> Step {
        let (mut shards, mut has_format_1) = (0, false);
        for run in runs {
            shards += run.shards.len();
            has_format_1 |= run.shards.iter().any(|shard| shard.format_1);
        }
        let entry_bytes = ENTRY_BYTES + 32 * self.layout().key;
        self.sizing = self.resources.divide(self.layout(), self.sifts, shards * entry_bytes);
        if self.run.store().work_dir().is_some() {
            // A task takes about a second, and a job may be stopped after a few.
            let rounds = 1 + self.run.agree(self.run.age().as_secs())? as usize / 4;
            self.sizing.wave_tasks =
                self.sizing.wave_tasks.min(rounds * self.sizing.workers * self.run.ranks());
        }
        if has_format_1 {
            // Its frames are larger than a merge allows for.
            self.sizing = self.sizing.for_merging(self.sizing.fan_in);
            self.sizing.fan_in = (self.sizing.fan_in / 4).max(4);
        }
        let shards = shards + self.garbage.len();
        let own = shards * (entry_bytes - STORES_SHARE);
        if shards * entry_bytes > self.sizing.list_bytes || !self.lists.try_resize(own) {
            self.run.notice("the memory limit leaves no room to keep track of more layers on disk");
            return Err(Halt::Stopped(StopReason::Disk));
        }
        Ok(())
    }

    /// Whether the garbage should go now, for the sake of the disk or of the lists.
    pub(super) fn is_cluttered(&self) -> bool {
        let disk = self.run.store().disk();
        disk.used() > disk.limit() / 2
            || 8 * self.garbage.len() * ENTRY_BYTES > self.sizing.list_bytes
    }
}

impl Drop for Waves<'_> {
    fn drop(&mut self) {
        self.run.budget().release_idle_memory();
    }
}

/// Shares tasks among the ranks and `workers` threads of each, and gives their results in order.
pub(super) fn run_wave<T: Send + Serialize + DeserializeOwned>(
    run: &Run,
    tasks: usize,
    workers: usize,
    work: impl Fn(usize) -> Step<T> + Sync,
) -> Step<Vec<T>> {
    let mut own = Vec::from_iter((0..workers).map(|_| Vec::new()));
    run.share(tasks, &mut own, |made, task| work(task).map(|result| made.push((task, result))))?;
    let mut all: Vec<_> = run.gather(own)?.into_iter().flatten().flatten().collect();
    all.sort_by_key(|&(task, _)| task);
    Ok(all.into_iter().map(|(_, result)| result).collect())
}
