//! How a sweep divides its memory and its work. All ranks come to the same answer.

use super::frame::DECODER_BYTES;
use super::sequence::cursor_bytes;
use super::writer::writer_bytes;
use crate::error::Step;
use crate::run::Run;

/// With less, a worker's runs are so short that another thread does not pay.
const LEAST_WORKER_BYTES: usize = 3 << 20;
/// With more, a worker's table only misses the processor's caches more often.
const MOST_WORKER_BYTES: usize = 32 << 20;
/// Every cursor keeps a file open, and processes commonly may have 1,024.
const OPEN_FILES: usize = 512;
const TASKS_PER_LANE: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Sizing {
    /// The workers of one rank.
    pub workers: usize,
    /// The workers of all ranks.
    lanes: usize,
    /// The most tasks between two chances to checkpoint.
    pub wave_tasks: usize,
    /// The fewest tasks that a lane gets, if there is the work for them.
    least_rounds: u64,
    /// A worker's memory for duplicate detection.
    pub table_bytes: usize,
    /// The most runs that are merged at once.
    pub fan_in: usize,
    pub shard_bytes: usize,
    /// A cap on the entries of a frame, beside the format's own.
    pub frame_len: usize,
    /// What is left for shards in RAM.
    pub cache_bytes: usize,
    /// What is left for keeping track of shards.
    pub list_bytes: usize,
    /// The fewest entries that are worth a task.
    least_task: u64,
}

impl Sizing {
    /// Divides the memory that is free now.
    pub fn new(run: &Run) -> Step<Self> {
        let ranks = run.gather((run.budget().available(), run.threads()))?;
        let free = ranks.iter().map(|rank| rank.0).min().unwrap_or(0);
        let threads = ranks.iter().map(|rank| rank.1).min().unwrap_or(1);
        let working = free / 3 * 2;
        let workers = threads.min(working / LEAST_WORKER_BYTES).clamp(1, OPEN_FILES / 4);
        let each = (working / workers).min(MOST_WORKER_BYTES);
        let shard_bytes = each / 6;
        let spare = each.saturating_sub(writer_bytes(shard_bytes) + DECODER_BYTES);
        // The lists of shards grow with the search, in what is neither cached nor worked in.
        let idle = free - workers * each;
        let cache_bytes = (idle - idle / 8).saturating_sub(8 << 20);
        let lanes = workers * ranks.len();
        let sizing = Self {
            workers,
            lanes,
            wave_tasks: lanes * TASKS_PER_LANE,
            // With one task each, the lanes would all wait for the slowest.
            least_rounds: if lanes > 1 { 2 } else { 1 },
            table_bytes: spare.saturating_sub(cursor_bytes()),
            fan_in: (spare / cursor_bytes()).min(OPEN_FILES / workers).clamp(2, 128),
            shard_bytes,
            frame_len: usize::MAX,
            cache_bytes,
            list_bytes: idle - cache_bytes,
            least_task: 2048,
        };
        let toy = Self {
            table_bytes: 0,
            fan_in: sizing.fan_in.min(2 + workers),
            wave_tasks: lanes,
            least_rounds: 2,
            shard_bytes: 256,
            frame_len: 16,
            least_task: 8,
            ..sizing
        };
        Ok(if run.settings().force_disk { toy } else { sizing })
    }

    /// The size of the tasks, at most about `most`, that share `total` entries evenly among lanes.
    pub fn task_len(&self, total: u64, most: u64) -> u64 {
        let lanes = self.lanes as u64;
        let rounds = total.div_ceil(lanes * most).max(self.least_rounds);
        total.div_ceil(lanes * rounds).max(self.least_task)
    }
}
