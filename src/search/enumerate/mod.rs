//! Every solution near the optimum.

use crate::model::OrderingProblem;

/// A problem whose near-optimal solutions can be listed and counted.
pub(crate) trait Enumerable {}

/// The orders of an ordering problem.
pub(crate) fn orders(_problem: &dyn OrderingProblem) -> Option<Box<dyn Enumerable + '_>> {
    None
}
