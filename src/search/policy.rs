//! Which search runs on a model, or on an ordering problem.
//!
//! `auto` knows what the dense sweep will cost, and cannot know what the layered search will. So it
//! takes the sweep if that is quick, the layered search if the sweep does not fit, and otherwise
//! lets the layered search try for a fraction of the sweep's time. If the disk runs out, IDA* goes
//! on from the bounds found so far. A problem that counts stages is searched a stage at a time.

use std::time::Duration;

use super::job::{Job, orders};
use super::parts::{self, Task};
use super::prepared::Prepared;
use super::schedule::Trial;
use super::{Plan, best_first, context, dense, depth_first, layered, stages};
use crate::error::{Error, Halt, Step, StopReason};
use crate::model::{
    Cost, Depth, Guide, MAX_ITEMS, MOST_STATE_WORDS, Model, OrderingProblem, Orders, Side, Unguided,
};
use crate::run::{Algorithm, Bounds, Direction, Proof, Run, Settings};

/// A sample takes about a second, unless the model's scans take far longer than it declares. Judged.
const MOST_SAMPLE_TIME: Duration = Duration::from_secs(8);

/// What `auto` does with an ordering problem.
enum Choice {
    /// The layered search has its trial, if there is one, and then comes the sweep.
    Dense(Plan, Option<Trial>),
    Layered,
}

/// `upper` decides the width of the sweep's labels.
fn choose(problem: &dyn OrderingProblem, settings: &Settings, upper: Cost) -> Choice {
    let fits = |plan: &Plan| dense::check_disk(plan, settings).is_ok();
    let Some(plan) = dense::forecast(problem, settings, upper).ok().filter(fits) else {
        return Choice::Layered;
    };
    // By one thread's time, so that the choice, and with it the order, is the same on any number.
    let alone = dense::forecast(problem, &Settings { threads: 1, ..settings.clone() }, upper);
    let seconds = alone.ok().and_then(|plan| plan.seconds).unwrap_or(0.0);
    Choice::Dense(
        plan,
        Trial::before(seconds, problem.vector_form().is_some(), problem.max_effort() > 0),
    )
}

/// What [`solve`] would do, or why it would refuse. It takes no sample.
pub(crate) fn plan(problem: &dyn OrderingProblem, settings: &Settings) -> Result<Plan, Error> {
    of_largest_part(problem, settings, plan_part)
}

/// As [`plan`], but timed on this machine by a sample, which takes about a second.
pub(crate) fn forecast(problem: &dyn OrderingProblem, settings: &Settings) -> Result<Plan, Error> {
    of_largest_part(problem, settings, forecast_part)
}

fn of_largest_part(
    problem: &dyn OrderingProblem,
    settings: &Settings,
    plan: fn(&dyn OrderingProblem, &Settings) -> Result<Plan, Error>,
) -> Result<Plan, Error> {
    let Some(reduction) = parts::reduction(problem, settings) else {
        return plan(problem, settings);
    };
    let Some(part) = parts::largest(&*reduction, settings)? else {
        let notes = vec!["The reductions leave nothing to search.".to_owned()];
        let named = Some(settings.algorithm).filter(|&it| it != Algorithm::Auto);
        let plan = Plan::open_ended(named.unwrap_or(Algorithm::Layered), settings.direction);
        return Ok(Plan { notes, disk_bytes: Some(0), seconds: Some(0.0), ..plan });
    };
    let mut plan = plan(&*part, settings)?;
    if part.items() < problem.items() {
        let (items, count) = (part.items(), reduction.sizes().len());
        plan.notes.push(format!("This is for the largest part that the reductions leave, with {items} items. Parts in all: {count}."));
    }
    Ok(plan)
}

fn plan_part(problem: &dyn OrderingProblem, settings: &Settings) -> Result<Plan, Error> {
    check_fit(problem, settings)?;
    let open_ended = |algorithm| Plan::open_ended(algorithm, settings.direction);
    match settings.algorithm {
        _ if problem.infeasibility().is_some() => Ok(open_ended(settings.algorithm)),
        _ if stages::goes_first(problem, settings) => Ok(open_ended(Algorithm::Layered)),
        Algorithm::Dense => {
            let upper = first_upper(problem, settings)?;
            let plan = dense::forecast(problem, settings, upper)?;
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
            Choice::Dense(plan, None) => plan,
            Choice::Dense(mut plan, Some(_)) => {
                plan.notes
                    .push("The layered search tries first, and may finish far sooner.".into());
                plan
            }
            Choice::Layered => open_ended(Algorithm::Layered),
        }),
        algorithm => Ok(open_ended(algorithm)),
    }
}

fn forecast_part(problem: &dyn OrderingProblem, settings: &Settings) -> Result<Plan, Error> {
    let plan = plan_part(problem, settings)?;
    match plan.algorithm {
        _ if problem.infeasibility().is_some() => Ok(plan),
        _ if stages::goes_first(problem, settings) => Ok(plan),
        Algorithm::Layered => sampled(&orders(problem, settings)?, settings, plan),
        Algorithm::Dense => dense::timed(plan, problem, settings, first_upper(problem, settings)?),
        _ => Ok(plan),
    }
}

/// What [`solve_model`] would do, or why it would refuse. It takes no sample.
pub(crate) fn plan_model(model: &dyn Model, settings: &Settings) -> Result<Plan, Error> {
    Ok(Plan::open_ended(check_model_fit(model, settings)?, settings.direction))
}

/// As [`plan_model`], with the figures of a sample.
pub(crate) fn forecast_model(model: &dyn Model, settings: &Settings) -> Result<Plan, Error> {
    let plan = plan_model(model, settings)?;
    if plan.algorithm == Algorithm::Layered { sampled(model, settings, plan) } else { Ok(plan) }
}

fn sampled(model: &dyn Model, settings: &Settings, unknown: Plan) -> Result<Plan, Error> {
    let time_limit =
        Some(settings.time_limit.map_or(MOST_SAMPLE_TIME, |limit| limit.min(MOST_SAMPLE_TIME)));
    let run = trial_run(&Settings { time_limit, ..settings.clone() })?;
    match Job::new(&run, model).and_then(|job| layered::forecast(&job, settings)) {
        Ok(plan) => Ok(plan),
        Err(Halt::Stopped(_)) => Ok(unknown),
        Err(Halt::Failed(error)) => Err(error),
    }
}

fn trial_run(settings: &Settings) -> Result<Run, Error> {
    Run::trial(&Settings { work_dir: None, cluster: None, ..settings.clone() })
}

/// The objective that a run's first heuristic reaches, which decides the width of its labels.
fn first_upper(problem: &dyn OrderingProblem, settings: &Settings) -> Result<Cost, Error> {
    let run = trial_run(settings)?;
    match with_job(problem, &run, |job| job.improve(0)) {
        Err(Halt::Failed(error)) => Err(error),
        _ => Ok(run.upper()),
    }
}

/// Refuses an algorithm for which `refusal` has a cause, and names those that fit.
fn admit(algorithm: Algorithm, refusal: impl Fn(Algorithm) -> Option<String>) -> Result<(), Error> {
    let Some(cause) = refusal(algorithm) else { return Ok(()) };
    let others = Algorithm::ALL.into_iter().filter(|&other| refusal(other).is_none());
    let others: Vec<_> = others.map(Algorithm::name).collect();
    Err(Error::Refused(format!("{cause}; these fit: {}", others.join(", "))))
}

/// Why an algorithm does not fit, as far as that is the same for models and for ordering problems.
fn refusal(
    algorithm: Algorithm,
    direction: Direction,
    labels_rise: bool,
    is_reversible: bool,
) -> Option<String> {
    if (algorithm, direction) == (Algorithm::BranchAndBound, Direction::Both) {
        return Some("branch-and-bound runs forward or backward, not both".to_owned());
    }
    best_first::refusal(algorithm, direction, labels_rise, is_reversible)
}

pub(super) fn check_fit(problem: &dyn OrderingProblem, settings: &Settings) -> Result<(), Error> {
    if problem.items() > MAX_ITEMS {
        let items = problem.items();
        return Err(Error::Refused(format!(
            "{items} items are more than the {MAX_ITEMS} that a search takes"
        )));
    } else if problem.infeasibility().is_some() {
        return Ok(());
    }
    let (direction, is_reversible) =
        (settings.direction, problem.lattice(Side::Backward).is_some());
    if matches!(direction, Direction::Backward | Direction::Both) && !is_reversible {
        let cause =
            "a recurrence of `Shape::General`, or with a deadline, can only be searched forward";
        return Err(Error::Refused(cause.to_owned()));
    }
    admit(settings.algorithm, |own| refusal(own, direction, problem.labels_rise(), is_reversible))
}

/// The algorithm that will run on a model, or why none will.
pub(crate) fn check_model_fit(model: &dyn Model, settings: &Settings) -> Result<Algorithm, Error> {
    let (words, reverse) = (model.key_words().saturating_add(model.resources()), model.reverse());
    if model.key_words() == 0 || words > MOST_STATE_WORDS {
        let cause = format!(
            "a key takes at least one word, and with the resources at most {MOST_STATE_WORDS}"
        );
        return Err(Error::Refused(cause));
    }
    if matches!(settings.direction, Direction::Backward | Direction::Both) && reverse.is_none() {
        return Err(Error::Refused(
            "a model with no reverse can only be searched forward".to_owned(),
        ));
    }
    admit(settings.algorithm, |algorithm| match algorithm {
        Algorithm::Dense => Some("dense needs plain subsets, which a `Recurrence` has".to_owned()),
        Algorithm::BranchAndBound if model.depth() == Depth::Unbounded => {
            Some("branch-and-bound needs a model without cycles".to_owned())
        }
        _ => {
            let is_forward =
                settings.direction != Direction::Backward && !best_first::is_two_sided(algorithm);
            let costs_rise = model.costs_rise()
                && (is_forward || reverse.as_ref().is_none_or(|own| own.costs_rise()));
            refusal(algorithm, settings.direction, costs_rise, reverse.is_some())
        }
    })?;
    Ok(if settings.algorithm == Algorithm::Auto { Algorithm::Layered } else { settings.algorithm })
}

/// Proves an optimum of a model with the algorithm that the run's settings name.
pub(crate) fn solve_model(model: &dyn Model, run: &Run) -> Step<Proof> {
    solve_guided(model, Unguided::of(model), run)
}

/// The same for a model of which more is known.
pub(crate) fn solve_guided(model: &dyn Model, guide: &dyn Guide, run: &Run) -> Step<Proof> {
    run.phase(check_model_fit(model, run.settings())?.name());
    let job = &Job::guided(run, model, guide)?;
    search(job, || {
        layered::solve(job, None)?;
        if job.is_outdated() || run.agree(run.is_closed())? {
            return Ok(());
        }
        // States recur, so the open list takes the place of the passes.
        let mut beams = layered::TrailingBeams::beside_best_first();
        let beside = &mut |side, model: &Prepared<'_>, scans| beams.run(job, side, model, scans);
        best_first::solve(job, Algorithm::Astar, Some(beside))
    })?;
    run.proof()
}

/// Proves an optimum of an ordering problem, likewise.
pub(crate) fn solve(problem: &dyn OrderingProblem, run: &Run) -> Step<Proof> {
    // Stored searches decide, since they are about a part or about the whole.
    let reduction = match run.is_split() {
        Some(is_split) => is_split.then(|| problem.reduction()).flatten(),
        None => parts::reduction(problem, run.settings()),
    };
    let Some(reduction) = reduction else { return solve_part(problem, run) };
    if let Some(part) = parts::largest(&*reduction, run.settings())? {
        check_fit(&*part, run.settings())?;
    }
    parts::solve(problem, &*reduction, run, &|part, run, task| match task {
        Task::Survey(effort) => with_job(part, run, |job| {
            job.improve(effort)?;
            job.prepare(Side::Forward, false, effort.min(job.top_effort())).map(drop)
        }),
        Task::Solve => solve_part(part, run).map(drop),
    })?;
    run.proof()
}

/// As [`solve`], with no reduction.
pub(crate) fn solve_part(problem: &dyn OrderingProblem, run: &Run) -> Step<Proof> {
    let settings = run.settings();
    check_fit(problem, settings)?;
    let named = Some(settings.algorithm).filter(|&algorithm| algorithm != Algorithm::Auto);
    run.expect_phase(named.unwrap_or(Algorithm::Layered).name());
    if problem.infeasibility().is_some() {
        return run.rule_out_the_rest();
    }
    if problem.items() == 0 {
        return context::offer(problem, run, &[]).and_then(|_| run.rule_out_the_rest());
    }
    with_job(problem, run, |job| {
        if problem.has_stages()
            && !stages::goes_first(problem, settings)
            && !settings.skip_heuristics
        {
            job.improve(0).and_then(|()| stages::improve(problem, run))?;
        }
        search(job, || match settings.algorithm {
            Algorithm::Dense => dense::solve(problem, run),
            Algorithm::Layered => layered::solve(job, None),
            _ => automatic(problem, job),
        })
    })?;
    run.proof()
}

fn with_job(problem: &dyn OrderingProblem, run: &Run, work: impl FnOnce(&Job<'_>) -> Step) -> Step {
    let (forward, bounds) = (orders(problem, run.settings())?, run.settings().bounds);
    let needs_potentials = run.settings().algorithm == Algorithm::BidirectionalBounds;
    let backward =
        needs_potentials.then(|| Orders::new(problem, Side::Backward, bounds != Bounds::None));
    let backward = backward.flatten();
    let guide = forward.guide(backward.as_ref());
    work(&Job::guided(run, &forward, &guide)?)
}

/// Runs the algorithm of the settings. `by_layers` stands for `auto`, `dense` and `layered`.
fn search(job: &Job<'_>, by_layers: impl Fn() -> Step) -> Step {
    // Even a run that is stopped at once then has a bound to show.
    job.prove_roots(&job.plain(Side::Forward)?)?;
    job.improve(0)?;
    loop {
        let ending = search_once(job, &by_layers);
        if ending.is_err() || !job.take_outdated() {
            return job.check_derived_bounds().and(ending);
        }
        [layered::KEY, best_first::KEY, depth_first::KEY]
            .iter()
            .try_for_each(|key| job.run.forget(key))?;
    }
}

fn search_once(job: &Job<'_>, by_layers: &dyn Fn() -> Step) -> Step {
    let run = job.run;
    match run.settings().algorithm {
        Algorithm::Auto => match by_layers() {
            // IDA* is one process's search, and a cluster's job is better started again with more disk.
            Err(Halt::Stopped(StopReason::Disk)) if run.ranks() == 1 => {
                run.notice("the disk ran out; going on with IDA*, which needs none");
                // A work directory keeps its layers, for a later run that has more room.
                if run.store().work_dir().is_none() {
                    run.discard_layers()?;
                }
                depth_first::solve(job, Algorithm::Ida)
            }
            ending => ending,
        },
        Algorithm::Dense | Algorithm::Layered => by_layers(),
        algorithm @ (Algorithm::Ida | Algorithm::BranchAndBound) => {
            run.alone(|| depth_first::solve(job, algorithm))
        }
        algorithm => best_first::solve(job, algorithm, None),
    }
}

fn automatic(problem: &dyn OrderingProblem, job: &Job<'_>) -> Step {
    let run = job.run;
    if dense::is_started(run)? {
        return dense::solve(problem, run);
    }
    if stages::goes_first(problem, run.settings()) && !layered::is_started(run)? {
        stages::solve(problem, run)?;
        if run.agree(run.is_closed())? {
            return Ok(());
        }
    }
    let trial = match choose(problem, run.settings(), run.upper()) {
        Choice::Dense(_, trial) => Some(trial),
        Choice::Layered => None,
    };
    // The ranks exchange JSON, in which `Some(None)` and `None` look alike.
    let Some(trial) = run.agree(trial.ok_or(()))?.ok() else { return layered::solve(job, None) };
    match trial.map_or(Ok(()), |trial| layered::solve(job, Some(trial))) {
        // The sweep is known to fit.
        Err(Halt::Stopped(StopReason::Disk)) if run.ranks() == 1 => {}
        ending => ending?,
    }
    if run.agree(run.is_closed())? {
        return Ok(());
    }
    run.discard_layers()?;
    dense::solve(problem, run)
}
