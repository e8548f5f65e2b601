//! How often work is stored.

use std::time::{Duration, Instant};

/// The time between checkpoints is this many times what the last one took, within these limits. With
/// the wave under way, the longest bounds the work that a kill can cost.
const CHECKPOINT_RATIO: u32 = 30;
const SHORTEST_PERIOD: Duration = Duration::from_millis(250);
const LONGEST_PERIOD: Duration = Duration::from_secs(15);
/// Nor is it more than one part in this many of the time so far, so that short jobs keep most of their work.
const AGE_RATIO: u32 = 4;

pub(crate) struct CheckpointTimer {
    first: Instant,
    next: Instant,
}

impl Default for CheckpointTimer {
    fn default() -> Self {
        Self { first: Instant::now(), next: Instant::now() + SHORTEST_PERIOD }
    }
}

impl CheckpointTimer {
    pub fn is_due(&self) -> bool {
        Instant::now() >= self.next
    }

    /// Puts the next checkpoint off, in proportion to one that began at `started`.
    pub fn rest_after(&mut self, started: Instant) {
        let period = (started.elapsed() * CHECKPOINT_RATIO).min(self.first.elapsed() / AGE_RATIO);
        self.next = Instant::now() + period.clamp(SHORTEST_PERIOD, LONGEST_PERIOD);
    }
}
