//! Which search runs on an ordering problem.
//!
//! `auto` knows what the dense sweep will cost, and cannot know what the layered search will. So it
//! takes the sweep if that is quick, the layered search if the sweep does not fit, and otherwise
//! lets the layered search try for a fraction of the sweep's time. If the disk runs out, IDA* goes
//! on from the bounds found so far. A problem that counts stages gets the staged search first, and
//! the rest only if that runs out of memory.

use super::choice::{Choice, choose};
use super::{Plan, branch_and_bound, context, dense, layered, network, staged};
use crate::error::{Error, Halt, Step, StopReason};
use crate::model::{Cost, MAX_ITEMS, OrderingProblem, Rules, Side};
use crate::run::{Algorithm, Bounds, Direction, Run, Settings};

/// What [`solve`] would do, or why it would refuse.
pub(crate) fn plan(problem: &dyn OrderingProblem, settings: &Settings) -> Result<Plan, Error> {
    check_fit(problem, settings)?;
    let open_ended = |algorithm| Plan::open_ended(algorithm, settings.direction);
    match settings.algorithm {
        _ if problem.infeasibility().is_some() => Ok(open_ended(settings.algorithm)),
        _ if staged::goes_first(problem, settings) => Ok(open_ended(Algorithm::BranchAndBound)),
        Algorithm::Dense => {
            let plan = dense::forecast(problem, settings, first_upper(problem, settings)?)?;
            // A directory with files in it has had its check, and they count against the free space.
            if !settings.is_resuming() {
                dense::check_disk(&plan, settings)?;
            }
            Ok(plan)
        }
        Algorithm::Auto if matches!(choose(problem, settings, 1), Choice::Layered) => {
            Ok(open_ended(Algorithm::Layered))
        }
        Algorithm::Auto => Ok(match choose(problem, settings, first_upper(problem, settings)?) {
            Choice::Dense(plan) => plan,
            Choice::Trial(mut plan, _) => {
                plan.notes
                    .push("The layered search tries first, and may finish far sooner.".into());
                plan
            }
            Choice::Layered => open_ended(Algorithm::Layered),
        }),
        algorithm => Ok(open_ended(algorithm)),
    }
}

/// The objective that a run's first heuristic reaches, which decides the width of its labels.
fn first_upper(problem: &dyn OrderingProblem, settings: &Settings) -> Result<Cost, Error> {
    let run = Run::transient(&Settings { work_dir: None, cluster: None, ..settings.clone() })?;
    match context::improve(problem, &run, 0) {
        Err(Halt::Failed(error)) => Err(error),
        _ => Ok(run.upper()),
    }
}

fn check_fit(problem: &dyn OrderingProblem, settings: &Settings) -> Result<(), Error> {
    let refusal = if problem.items() > MAX_ITEMS {
        format!("{} items are more than the {MAX_ITEMS} that a search takes", problem.items())
    } else if matches!(settings.direction, Direction::Backward | Direction::Both)
        && problem.infeasibility().is_none()
        && problem.lattice(Side::Backward).is_none()
    {
        "a recurrence of `Shape::General`, or with a deadline, can only be searched forward"
            .to_owned()
    } else if let Some(cause) = network::refusal(problem, settings.algorithm, settings) {
        let fits = |other: &Algorithm| network::refusal(problem, *other, settings).is_none();
        let others: Vec<_> = Algorithm::ALL.into_iter().filter(fits).map(Algorithm::name).collect();
        format!("{cause}; these fit: {}", others.join(", "))
    } else {
        return Ok(());
    };
    Err(Error::Refused(refusal))
}

/// Proves an optimum with the algorithm that the run's settings name.
pub(crate) fn solve(problem: &dyn OrderingProblem, run: &Run) -> Step {
    let settings = run.settings();
    check_fit(problem, settings)?;
    let first = match settings.algorithm {
        _ if staged::goes_first(problem, settings) => Algorithm::BranchAndBound,
        Algorithm::Auto if matches!(choose(problem, settings, 1), Choice::Dense(_)) => {
            Algorithm::Dense
        }
        Algorithm::Auto => Algorithm::Layered,
        algorithm => algorithm,
    };
    run.phase(first.name());
    if problem.infeasibility().is_some() {
        return Ok(());
    }
    if problem.items() == 0 {
        return context::offer(problem, run, &[]).map(drop);
    }
    // Even a run that is stopped at once then has a bound to show.
    context::prepare(problem, run, Side::Forward, Bounds::Basic, Rules::BoundsOnly, 0).ok();
    context::improve(problem, run, 0)?;
    match settings.algorithm {
        Algorithm::Auto => automatic(problem, run),
        Algorithm::Dense => dense::solve(problem, run),
        Algorithm::Layered => layered::solve(problem, run, None),
        Algorithm::BranchAndBound => branch_and_bound::solve(problem, run),
        algorithm => network::solve(problem, run, algorithm),
    }
}

fn automatic(problem: &dyn OrderingProblem, run: &Run) -> Step {
    match on_disk(problem, run) {
        // IDA* is one process's search, and a cluster's job is better started again with more disk.
        Err(Halt::Stopped(StopReason::Disk)) if run.ranks() == 1 => {
            run.notice("the disk ran out; going on with IDA*, which needs none");
            // A work directory keeps its layers, for a later run that has more room.
            if run.store().work_dir().is_none() {
                run.discard_layers()?;
            }
            network::solve(problem, run, Algorithm::Ida)
        }
        ending => ending,
    }
}

fn on_disk(problem: &dyn OrderingProblem, run: &Run) -> Step {
    if staged::goes_first(problem, run.settings()) && staged::solve(problem, run)? {
        return Ok(());
    }
    if dense::is_started(run)? {
        return dense::solve(problem, run);
    }
    let patience = match choose(problem, run.settings(), run.upper()) {
        Choice::Dense(_) => Some(0),
        Choice::Trial(_, nodes) => Some(nodes),
        Choice::Layered => None,
    };
    match run.agree(patience)? {
        Some(0) => {}
        patience => match layered::solve(problem, run, patience) {
            // The sweep is known to fit.
            Err(Halt::Stopped(StopReason::Disk)) if patience.is_some() && run.ranks() == 1 => {}
            ending => ending?,
        },
    }
    if run.agree(run.is_closed())? {
        return Ok(());
    }
    run.discard_layers()?;
    dense::solve(problem, run)
}
