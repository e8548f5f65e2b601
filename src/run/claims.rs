//! The claims of a user's model, such as its bounds, which may be false.
//!
//! Under `Bounds::None` a run is a check on those claims. It must not inherit a proof that rests on
//! them, so a work directory records what its bound and its searches have relied on.

use super::{Bounds, Claims, Run};
use crate::error::Step;
use crate::store::lock;

impl Claims {
    /// Those of a model's claims that a run with these bounds relies on.
    pub fn under(self, bounds: Bounds) -> Self {
        if bounds == Bounds::None { Self::None } else { self }
    }
}

impl Run {
    /// The claims on which the bound and the searches rest at present.
    pub fn claims(&self) -> Claims {
        lock(&self.manifest).claims.unwrap_or(Claims::None)
    }

    /// Whether those are claims that the settings rule out, so that the bound does not count.
    pub(super) fn has_unwanted_claims(&self) -> bool {
        self.claims().under(self.settings.bounds) < self.claims()
    }

    /// Makes what is stored fit the settings, for a model that states these claims. A stored search
    /// that relies on too many is first finished by `search`, for the sake of its solution.
    pub(super) fn settle_claims(&self, stated: Claims, search: impl FnOnce() -> Step) -> Step {
        let (stored, wanted) = (self.claims(), stated.under(self.settings.bounds));
        if stored > wanted {
            self.notice(
                "the work directory holds a run that relied on the model's claims: that run gives \
                 its best solution, and the proof then starts afresh",
            );
            if self.has_checkpoints() && !self.is_closed() {
                search()?;
            }
            self.retract();
            self.discard_layers()?;
        } else if stored < wanted && wanted == Claims::Preferences && self.has_checkpoints() {
            self.notice(
                "the stored layers were built without the model's preferences, and are dropped",
            );
            self.discard_layers()?;
        }
        if stored != wanted {
            lock(&self.manifest).claims = Some(wanted);
        }
        Ok(())
    }
}
