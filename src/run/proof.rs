//! The one way for a run to end as `optimal` or `infeasible`.

use super::Run;
use crate::error::{Error, Step};
use crate::model::INFINITY;

/// The bounds of a run have met: its best solution is optimal, or there is none. Nothing outside this
/// file can make one.
#[must_use]
#[derive(Debug)]
pub(crate) struct Proof(());

impl Run {
    /// Fails if the bounds have not met: with the reason if the run is stopped, and else as a fault.
    pub fn proof(&self) -> Step<Proof> {
        if self.is_closed() {
            return Ok(Proof(()));
        }
        self.check()?;
        Err(Error::Failed("internal error: the search ended before its bounds met".to_owned())
            .into())
    }

    /// Closes the bounds, for a caller who knows without a search that no better solution exists.
    pub fn rule_out_the_rest(&self) -> Step<Proof> {
        self.prove(INFINITY);
        self.proof()
    }
}
