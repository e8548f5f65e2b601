//! A run that works on one part of its instance at a time.
//!
//! While it is in a part, its solution, bound and checkpoints are that part's, so no search needs to
//! know. Progress and the manifest still show the whole.

use std::sync::atomic::Ordering::Relaxed;

use super::Run;
use super::manifest::{Parts, Rest, Solution, objective_of};
use crate::model::{Cost, INFINITY};
use crate::store::lock;

impl Run {
    /// Whether the work directory's searches are those of a part, or else `None` if it has none.
    pub fn is_split(&self) -> Option<bool> {
        let manifest = lock(&self.manifest);
        (manifest.parts.is_some() || !manifest.searches.is_empty())
            .then(|| manifest.parts.is_some())
    }

    /// Whether some search has a checkpoint.
    pub fn has_checkpoints(&self) -> bool {
        !lock(&self.manifest).searches.is_empty()
    }

    /// Reads or changes the record of the parts, which the next manifest has.
    pub fn with_parts<T>(&self, work: impl FnOnce(&mut Parts) -> T) -> T {
        work(lock(&self.manifest).parts.get_or_insert_default())
    }

    /// From now on the run is about this part. Its checkpoints must be the part's, if it has any.
    pub fn enter_part(&self, index: usize, best: Option<Solution>, lower: Cost, rest: Rest) {
        let cutoff = rest.cutoff_of_part(self.cutoff());
        self.with_parts(|parts| {
            self.upper.store(objective_of(best.as_ref()).min(cutoff), Relaxed);
            self.lower.store(lower, Relaxed);
            (parts.current, parts.best, parts.rest) = (index, best, Some(rest));
        });
        self.forget_sent_solution();
    }

    /// Returns to the whole, and gives the part's best solution and its bound.
    pub fn leave_part(&self) -> (Option<Solution>, Cost) {
        let mut manifest = lock(&self.manifest);
        let lower = self.lower();
        self.upper.store(manifest.upper(), Relaxed);
        let parts = manifest.parts.get_or_insert_default();
        if let Some(rest) = parts.rest.take() {
            parts.bounds[parts.current] = lower;
            self.lower.store(rest.lower_with(lower), Relaxed);
        }
        let best = parts.best.clone();
        drop(manifest);
        self.forget_sent_solution();
        (best, lower)
    }

    /// The proven bound and the best objective of the whole instance.
    pub(super) fn whole_bounds(&self) -> (Cost, Cost) {
        let mut manifest = lock(&self.manifest);
        let (lower, upper) = (self.lower(), objective_of(manifest.incumbent().as_ref()));
        let Some(rest) = manifest.parts.as_ref().and_then(|parts| parts.rest) else {
            return (lower, upper);
        };
        let known = objective_of(manifest.best.as_ref());
        (rest.lower_with(lower), rest.upper_with(upper).min(known))
    }

    fn forget_sent_solution(&self) {
        if let Some(cluster) = &self.settings.cluster {
            lock(&cluster.ledger).upper = INFINITY;
        }
    }
}
