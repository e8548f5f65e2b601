//! Hall's branch-and-bound.
//!
//! [`search`] refines one partition of the solutions, and [`search_multiple`] several side by side.
//! Each partition is a `Frontier`, which picks the part to refine and keeps the memory limit.
//! [`solve`] runs the first on an ordering problem.

mod frontier;
mod multiple;
mod prefixes;
mod single;
#[cfg(test)]
mod tests;

pub(crate) use multiple::search_multiple;
pub use multiple::{Coverage, MultipleBranching};
pub(crate) use prefixes::solve;
pub use single::Branching;
pub(crate) use single::search;

use crate::error::{Error, Step};
use crate::model::{COST_LIMIT, Cost};
use crate::run::Run;

/// Offers a solution whose objective may come from a user's code.
fn offer(run: &Run, objective: Cost, steps: &[usize]) -> Step {
    if objective.unsigned_abs() >= COST_LIMIT.unsigned_abs() {
        return Err(Error::Refused("an objective reached 2^60 in magnitude".to_owned()).into());
    }
    run.offer(objective, steps);
    Ok(())
}
