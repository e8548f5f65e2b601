//! Expanding states, with a count of the work that this takes.
//!
//! A model's `scan_work` is one guess for all states. The derived bounds get a share of the search's work,
//! and need a better measure of it, which must still not depend on the clock or on the threads.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::compile::{Expansion, Sharpen};
use crate::model::{Arcs, State};
use crate::run::Run;

/// What a search takes for a state, for each transition that it tries, and for each that applies, in nanoseconds. A beam takes
/// twice as long. Timed.
const STATE_WORK: u64 = 100;
const TRIAL_WORK: u64 = 15;
const ARC_WORK: u64 = 20;
const BEAM_SLOWNESS: u64 = 2;
/// A thread adds its work to the total whenever it has this much.
const BATCH_WORK: u64 = 1 << 16;

pub(super) struct Counted<'a> {
    pub expansion: Expansion<'a>,
    pub run: Option<&'a Run>,
    work: AtomicU64,
}

/// One thread's share of the count.
pub(super) struct Counter<'a> {
    total: &'a Counted<'a>,
    work: u64,
}

impl<'a> Counted<'a> {
    pub fn new(expansion: Expansion<'a>, run: Option<&'a Run>) -> Self {
        Self { expansion, run, work: 0.into() }
    }

    /// In this process, in nanoseconds.
    pub fn work(&self) -> u64 {
        self.work.load(Relaxed)
    }

    pub fn counter(&self) -> Counter<'_> {
        Counter { total: self, work: 0 }
    }
}

impl Counter<'_> {
    /// `look_up_work` is what `sharpen` takes for an arc.
    #[inline]
    pub fn expand(
        &mut self,
        state: State<'_>,
        sharpen: Sharpen<'_>,
        look_up_work: u64,
        out: &mut Arcs<'_>,
    ) {
        let Counted { expansion, run, work } = self.total;
        let expanded = expansion.expand(state, sharpen, out);
        if expanded.has_overflowed {
            run.inspect(|run| run.note_dropped_overflow());
        }
        // Tracing a path back does without dominance. Its work depends on the threads, and must not count.
        if !out.allows_dominance() {
            return;
        }
        let slowness = if out.quota().is_some() { BEAM_SLOWNESS } else { 1 };
        let own = slowness * (STATE_WORK + ARC_WORK * expanded.arcs) + look_up_work * expanded.arcs;
        self.work += own + TRIAL_WORK * expanded.tried;
        if self.work >= BATCH_WORK {
            work.fetch_add(std::mem::take(&mut self.work), Relaxed);
        }
    }
}

impl Drop for Counter<'_> {
    fn drop(&mut self) {
        self.total.work.fetch_add(self.work, Relaxed);
    }
}
