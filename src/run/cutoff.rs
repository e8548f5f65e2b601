//! The user's cutoff: a run looks only for solutions below it.
//!
//! To the searches it is an upper bound without a solution. A worse solution is still kept, since heuristics start from
//! it. A bound that is proven under a cutoff holds without it, but stored layers do not, so a work directory records it.

use std::sync::atomic::Ordering::Relaxed;

use super::manifest::objective_of;
use super::{Run, Status};
use crate::error::Step;
use crate::model::{Cost, INFINITY};
use crate::store::lock;

impl Run {
    /// The cutoff on which the searches rest at present, or `INFINITY`.
    pub(super) fn cutoff(&self) -> Cost {
        lock(&self.manifest).cutoff.unwrap_or(INFINITY)
    }

    fn wanted_cutoff(&self) -> Cost {
        self.settings.cutoff.unwrap_or(INFINITY)
    }

    /// Whether the searches leave out solutions that the settings ask for.
    pub(super) fn has_unwanted_cutoff(&self) -> bool {
        self.cutoff() < self.wanted_cutoff().min(self.best_objective())
    }

    /// Makes what is stored fit the settings. A stored search below a lower cutoff is first finished by `search`, for
    /// the sake of its solution or its bound.
    pub(super) fn settle_cutoff(&self, search: impl FnOnce() -> Step) -> Step {
        if self.has_unwanted_cutoff() && self.has_checkpoints() && !self.is_closed() {
            self.notice(
                "the work directory holds a search below a tighter cutoff, which is finished first",
            );
            search()?;
        }
        if self.has_unwanted_cutoff() {
            self.discard_layers()?;
        }
        let mut manifest = lock(&self.manifest);
        manifest.cutoff = self.settings.cutoff;
        self.upper.store(manifest.upper(), Relaxed);
        Ok(())
    }

    /// What closed bounds prove, whatever cutoff a later run may have.
    pub(super) fn lasting_status(&self) -> Status {
        match objective_of(lock(&self.manifest).best.as_ref()) {
            objective if self.lower.load(Relaxed) < objective => Status::Cutoff,
            INFINITY => Status::Infeasible,
            _ => Status::Optimal,
        }
    }

    /// Gives `objective` back, if it is below the cutoff that the settings ask for.
    pub(super) fn wanted_objective(&self, objective: Cost) -> Option<Cost> {
        (objective < self.wanted_cutoff()).then_some(objective)
    }
}
