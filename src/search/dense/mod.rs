//! The dense sweep.

use crate::error::{Error, Step};
use crate::model::OrderingProblem;
use crate::run::Run;

/// Proves an optimum.
pub(crate) fn solve(_problem: &dyn OrderingProblem, _run: &Run) -> Step {
    Err(Error::Refused("not built yet".into()).into())
}
