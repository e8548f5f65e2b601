//! The layered search.

use crate::error::{Error, Step};
use crate::model::OrderingProblem;
use crate::run::Run;

/// Proves an optimum. With `patience`, it gives up after scanning about that many nodes, and
/// returns `Ok(())` with the run not closed. A proof always closes the run.
pub(crate) fn solve(_problem: &dyn OrderingProblem, _run: &Run, _patience: Option<u64>) -> Step {
    Err(Error::Refused("not built yet".into()).into())
}
