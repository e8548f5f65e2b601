//! Which search runs on an ordering problem.

use super::{Plan, bench, branch_and_bound, dense, layered, network};
use crate::error::{Error, Step};
use crate::model::OrderingProblem;
use crate::run::{Algorithm, Run, Settings};

pub(crate) fn plan(_problem: &dyn OrderingProblem, settings: &Settings) -> Result<Plan, Error> {
    Ok(Plan::open_ended(settings.algorithm, settings.direction))
}

pub(crate) fn solve(problem: &dyn OrderingProblem, run: &Run) -> Step {
    if problem.infeasibility().is_some() {
        return Ok(());
    }
    if problem.items() == 0 {
        return bench::offer(problem, run, &[]).map(drop);
    }
    bench::improve(problem, run, 0)?;
    match run.settings().algorithm {
        Algorithm::Dense => dense::solve(problem, run),
        Algorithm::Auto | Algorithm::Layered => layered::solve(problem, run, None),
        Algorithm::BranchAndBound => branch_and_bound::solve(problem, run),
        algorithm => network::solve(problem, run, algorithm),
    }
}
