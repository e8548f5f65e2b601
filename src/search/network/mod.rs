//! Searches over any implicit graph.

use crate::error::{Error, Step};
use crate::model::OrderingProblem;
use crate::run::Run;

/// Proves an optimum of an ordering problem with one of the network searches.
pub(crate) fn solve(
    _problem: &dyn OrderingProblem,
    _run: &Run,
    _algorithm: crate::run::Algorithm,
) -> Step {
    Err(Error::Refused("not built yet".into()).into())
}
