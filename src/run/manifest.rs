//! What a work directory remembers. The fields are specified in `docs/internals/formats.md`.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::{Phase, Status};
use crate::model::{Combination, Cost, INFINITY, Scale};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Solution {
    pub objective: Cost,
    /// Shared, since the manifest is copied in order to be written.
    pub steps: Arc<[usize]>,
}

/// Infinite without a solution.
pub(super) fn objective_of(best: Option<&Solution>) -> Cost {
    best.map_or(INFINITY, |best| best.objective)
}

impl Solution {
    pub fn new(objective: Cost, steps: Vec<usize>) -> Self {
        Self { objective, steps: steps.into() }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub fingerprint: String,
    pub problem: String,
    pub instance: String,
    pub items: usize,
    pub scale: Scale,
    /// `None` until the run has ended; a run that was killed leaves `None`.
    pub status: Option<Status>,
    pub best: Option<Solution>,
    pub bound: Option<Cost>,
    /// Of all the processes that worked here, as are `seconds` and `scanned`.
    pub phases: Vec<Phase>,
    pub seconds: f64,
    pub scanned: u64,
    /// The layer in progress and the number of layers, for people.
    pub layer: Option<(usize, usize)>,
    pub disk_bytes: u64,
    /// The state of each search that can be continued.
    pub searches: serde_json::Map<String, serde_json::Value>,
    /// Present if the instance is solved by parts. The searches are then those of the current part.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub parts: Option<Parts>,
    /// The effort of the last local search, and how many of its pieces are done.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pieces: Option<(u32, usize)>,
    /// The [`Manifest::digest`] when the last process began.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start: Option<u64>,
    /// Those of a user's model on which the bound and the searches rest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub claims: Option<Claims>,
    /// The searches have left out the solutions from this objective on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cutoff: Option<Cost>,
    /// Whether arcs have been dropped because their costs were beyond the range.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub dropped_overflows: bool,
}

/// What a user's model states of itself, and may be wrong about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Claims {
    None,
    /// Bounds or dominance rules, which drop arcs.
    Pruning,
    /// Preferences, and perhaps the others too. They decide which variables are resources, so
    /// layers that were built with them cannot be read without them, nor the other way round.
    Preferences,
}

impl Manifest {
    /// A hash of all that a later process would go on from.
    pub fn digest(&self) -> u64 {
        let parts = self.parts.as_ref().map(|it| (it.current, objective_of(it.best.as_ref())));
        let place = (objective_of(self.best.as_ref()), &self.searches, parts, self.pieces);
        XxHash3_64::oneshot(&serde_json::to_vec(&place).unwrap_or_default())
    }

    /// The objective from which solutions of the whole are of no interest.
    pub fn upper(&self) -> Cost {
        objective_of(self.best.as_ref()).min(self.cutoff.unwrap_or(INFINITY))
    }

    /// The part that the run is in.
    pub fn current_part(&self) -> Option<usize> {
        self.parts.as_ref().filter(|parts| parts.rest.is_some()).map(|parts| parts.current)
    }

    /// The best solution of that part, or else of the whole.
    pub fn incumbent(&mut self) -> &mut Option<Solution> {
        match &mut self.parts {
            Some(Parts { best, rest: Some(_), .. }) => best,
            _ => &mut self.best,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Parts {
    /// What is proven of each.
    pub bounds: Vec<Cost>,
    pub current: usize,
    /// Of the current part. The others' solutions follow from that of the whole.
    pub best: Option<Solution>,
    /// Present while the run is in the current part.
    #[serde(skip)]
    pub rest: Option<Rest>,
}

/// All the parts but one, together.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rest {
    pub combination: Combination,
    pub lower: Cost,
    pub upper: Cost,
    /// A bound on the whole that was proven before.
    pub known: Cost,
}

impl Rest {
    pub fn lower_with(self, part: Cost) -> Cost {
        self.combination.of(self.lower, part).max(self.known)
    }

    /// The objective from which the one part takes the whole to its `cutoff`.
    pub fn cutoff_of_part(self, cutoff: Cost) -> Cost {
        match self.combination {
            Combination::Sum if cutoff < INFINITY => cutoff - self.lower,
            _ => cutoff,
        }
    }

    pub fn upper_with(self, part: Cost) -> Cost {
        self.combination.of(self.upper, part)
    }
}
