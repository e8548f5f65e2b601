//! Watching a run and stopping it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::{Phase, Run};
use crate::model::{Cost, INFINITY, NO_BOUND};
use crate::store::lock;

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
    /// The layer in progress and the number of layers, where the algorithm has layers.
    pub layer: Option<(usize, usize)>,
    /// The part of the algorithm's work that is done, from 0 to 1, where that can be known.
    pub fraction: Option<f64>,
    /// The time that the rest should take at the rate so far.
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
}

#[derive(Default)]
pub(super) struct Activity {
    finished: Vec<Phase>,
    current: Option<(&'static str, Instant)>,
    pub layer: Option<(usize, usize)>,
    fraction: Option<f64>,
    /// The first fraction reported and when, so that resumed work does not inflate the rate.
    origin: Option<(f64, Instant)>,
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

    fn remaining(&self) -> Option<Duration> {
        let (fraction, (first, since)) = (self.fraction?, self.origin?);
        let seconds = since.elapsed().as_secs_f64() * (1.0 - fraction) / (fraction - first);
        Duration::try_from_secs_f64(seconds).ok()
    }
}

impl Run {
    /// Says which algorithm is at work from now on.
    pub fn phase(&self, name: &'static str) {
        let mut activity = lock(&self.activity);
        if activity.current.is_none_or(|(current, _)| current != name) {
            let (finished, current) = (activity.phases(), Some((name, Instant::now())));
            *activity = Activity { finished, current, ..Activity::default() };
        }
    }

    /// Says how far the algorithm has come: its layer out of how many, and its share of the work.
    pub fn report(&self, layer: Option<(usize, usize)>, fraction: Option<f64>) {
        let mut activity = lock(&self.activity);
        let restarted =
            matches!((fraction, activity.origin), (Some(now), Some((first, _))) if now < first);
        if restarted || activity.origin.is_none() {
            activity.origin = fraction.map(|fraction| (fraction, Instant::now()));
        }
        activity.layer = layer;
        activity.fraction = fraction;
    }

    /// Tells the user something that they should know.
    pub fn notice(&self, message: &str) {
        if let Some(tell) = self.settings.on_notice.as_ref().filter(|_| self.is_leader()) {
            tell(message);
        }
    }

    pub(super) fn progress(&self) -> Progress {
        let activity = lock(&self.activity);
        Progress {
            algorithm: activity.current.map_or("start", |(name, _)| name),
            layer: activity.layer,
            fraction: activity.fraction,
            remaining: activity.remaining(),
            elapsed: self.started.elapsed(),
            objective: Some(self.upper()).filter(|&upper| upper < INFINITY),
            bound: Some(self.lower()).filter(|&lower| NO_BOUND < lower && lower < INFINITY),
            scanned: self.scanned(),
            memory_bytes: self.budget.used() as u64,
            disk_bytes: self.store.disk().used(),
        }
    }
}
