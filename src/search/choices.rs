//! Refusing a run's choices before any file is made.

use std::time::Instant;

use super::{Plan, policy};
use crate::error::Error;
use crate::model::OrderingProblem;
use crate::run::{Algorithm, Direction, Settings};

/// Refuses a named algorithm or direction that has no `plan`. `auto` fits, and plans as it runs.
/// Gives the settings with the time that is left.
pub(crate) fn check_choices(
    settings: &Settings,
    plan: impl FnOnce() -> Result<Plan, Error>,
) -> Result<Settings, Error> {
    let started = Instant::now();
    if (settings.algorithm, settings.direction) != (Algorithm::Auto, Direction::Auto) {
        plan()?;
    }
    let time_limit = settings.time_limit.map(|limit| limit.saturating_sub(started.elapsed()));
    Ok(Settings { time_limit, ..settings.clone() })
}

/// As [`check_choices`], for a user's problem, which may also have too many items for any search.
pub(crate) fn check_problem(
    problem: &dyn OrderingProblem,
    settings: &Settings,
) -> Result<Settings, Error> {
    policy::check_fit(problem, settings)?;
    check_choices(settings, || policy::plan(problem, settings))
}
