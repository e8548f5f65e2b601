//! Watching a run and stopping it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::Phase;
use crate::model::Cost;

/// A rate says little before it has been timed for this long.
const LEAST_TIMED: Duration = Duration::from_millis(500);

const PROGRESS_PERIOD: Duration = Duration::from_millis(100);

/// Runs `work` beside a thread that calls `tick` as often as progress is reported.
pub(crate) fn periodically<T>(mut tick: impl FnMut() + Send, work: impl FnOnce() -> T) -> T {
    let (working, done) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        // Without a thread, the work goes on unwatched.
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
            while done.recv_timeout(PROGRESS_PERIOD) == Err(RecvTimeoutError::Timeout) {
                tick();
            }
        });
        let _working = working;
        work()
    })
}

/// Stops a run from another thread. Clones share one switch.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A switch that has not been thrown.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the run return soon, with its best solution and its proven bound.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether [`Cancel::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// Where a run stands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The algorithm at work.
    pub algorithm: &'static str,
    /// The part of the algorithm that the next three fields are about: the `heuristic`, the `bounds`,
    /// a `beam`, a `pass`, the `sweep` or the `scoring`. Others may follow it.
    pub task: Option<&'static str>,
    /// The layer in progress and the number of layers, where the algorithm has layers.
    pub layer: Option<(usize, usize)>,
    /// The part of the task that is done, from 0 to 1, where that can be known.
    pub fraction: Option<f64>,
    /// The time that the rest of the task should take at the rate so far.
    pub remaining: Option<Duration>,
    /// The time since the start.
    pub elapsed: Duration,
    /// The objective of the best solution.
    pub objective: Option<Cost>,
    /// The proven lower bound.
    pub bound: Option<Cost>,
    /// Nodes scanned.
    pub scanned: u64,
    /// The memory that the search holds.
    pub memory_bytes: u64,
    /// The disk space that its files take.
    pub disk_bytes: u64,
    /// The steps of the solution that has just become the best, where the settings ask for them.
    pub(crate) solution: Option<Arc<[usize]>>,
}

#[derive(Default)]
pub(super) struct Activity {
    pub finished: Vec<Phase>,
    /// Whether the current phase is only a guess.
    pub is_expected: bool,
    pub current: Option<(&'static str, Instant)>,
    pub task: Option<&'static str>,
    pub layer: Option<(usize, usize)>,
    pub fraction: Option<f64>,
    /// The first fraction reported and when, so that resumed work does not inflate the rate.
    pub origin: Option<(f64, Instant)>,
}

impl Activity {
    pub fn phases(&self) -> Vec<Phase> {
        let current = self.current.map(|(name, since)| Phase {
            algorithm: name.to_owned(),
            seconds: since.elapsed().as_secs_f64(),
        });
        self.finished.iter().cloned().chain(current).collect()
    }

    /// The number of the phase, and its layer.
    pub fn place(&self) -> (usize, Option<usize>) {
        (self.finished.len(), self.layer.map(|layer| layer.0))
    }

    pub fn remaining(&self) -> Option<Duration> {
        let (fraction, (first, since)) = (self.fraction?, self.origin?);
        if since.elapsed() < LEAST_TIMED {
            return None;
        }
        let seconds = since.elapsed().as_secs_f64() * (1.0 - fraction) / (fraction - first);
        Duration::try_from_secs_f64(seconds).ok()
    }
}
