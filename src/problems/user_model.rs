//! What the author of a model can ask of it, beyond a solution.

use serde::Serialize;
use serde_json::Value;

use crate::error::{Error, StopReason};
use crate::model::Cost;
use crate::run::Settings;

/// An instance whose recurrence the user has written.
pub(crate) trait UserModel {
    fn variables(&self) -> Vec<StateVariable>;

    /// What would make its search faster, by a sample that takes a fraction of a second. `upper` is the
    /// objective that a search has to beat, if one is known.
    fn advice(&self, settings: &Settings, upper: Option<Cost>) -> Vec<String>;

    /// How far a path gets in a model without a solution, and what fails there.
    fn dead_end(&self, memory: usize) -> Option<String>;

    /// Tests its claims, within the limits of the settings.
    fn check(&self, settings: &Settings) -> Result<Checked, Error>;
}

#[derive(Serialize)]
pub(crate) struct StateVariable {
    pub name: String,
    /// How many bits its values need, as far as their range is proven.
    pub bits: u32,
    /// `less` or `greater`.
    pub preference: Option<&'static str>,
}

pub(crate) struct Checked {
    /// The claims that the model makes, as a phrase. Empty if there are none.
    pub claims: String,
    /// How many states were tested. Samples may have some in common.
    pub states: u64,
    pub finding: Finding,
}

pub(crate) enum Finding {
    /// Every claim holds in every state that can be reached.
    Holds,
    False(Counterexample),
    Stopped(StopReason),
}

pub(crate) struct Counterexample {
    /// `preference`, `dual bound` or `transition dominance`.
    pub claim: &'static str,
    pub cause: String,
    pub states: Vec<Witness>,
}

/// A state that a counterexample speaks of.
#[derive(Serialize)]
pub(crate) struct Witness {
    /// What the cause calls it.
    pub role: &'static str,
    pub variables: Value,
    #[serde(skip)]
    pub shown: String,
}
