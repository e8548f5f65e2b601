//! Branch-and-bound for problems whose arcs take a whole stage of items.
//!
//! A *pass* goes breadth-first, a stage at a time, and keeps only the most promising remainders of
//! each level. It yields a solution, and as a lower bound the least bound of all that it left out.
//! Passes get wider until the two meet. They take stages from the start of the order, from its end,
//! or from whichever offers fewer choices, and the direction that comes closest to a proof gets the
//! widest ones. A pass lives in memory; a work directory gets a copy of its trail.

mod level;
mod pass;
mod schedule;
#[cfg(test)]
mod tests;
mod trail;

use std::time::{Duration, Instant};

use self::pass::{Findings, Pass, Tally};
use self::schedule::{GROWTH, Schedule, WIDEST};
use self::trail::Trail;
use super::context::{self, RunContext};
use crate::error::{Halt, Step, StopReason};
use crate::model::{OrderingProblem, Stages};
use crate::run::{Algorithm, Bounds, Direction, Run, Settings};
use crate::store::Lease;

/// The name of the checkpoint, and the start of its shards' names.
const KEY: &str = "staged";

const SAVE_INTERVAL: Duration = Duration::from_secs(1);

/// Passes this wide are worth the problem's best tables.
const THOROUGH_WIDTH: usize = 16;

/// Whether `auto` starts with this search.
pub(super) fn goes_first(problem: &dyn OrderingProblem, settings: &Settings) -> bool {
    settings.algorithm == Algorithm::Auto
        && settings.bounds == Bounds::Strong
        && problem.has_stages()
}

/// Looks for good solutions with narrow passes, on behalf of any search. It proves nothing.
pub(super) fn improve(problem: &dyn OrderingProblem, run: &Run, effort: u32) -> Step {
    let Some(tables) = Tables::new(problem, run, effort)? else { return Ok(()) };
    for direction in [Direction::Forward, Direction::Backward] {
        if run.upper() > tables.stages.bound() {
            let width = GROWTH.saturating_pow(effort).min(WIDEST);
            tables.pass(direction, width, &mut Tally::default(), &mut |_, _| Ok(()))?;
        }
    }
    Ok(())
}

/// Returns whether it has a proof. Without one, memory allows no wider pass.
pub(super) fn solve(problem: &dyn OrderingProblem, run: &Run) -> Step<bool> {
    let mut schedule = run.load(KEY)?.unwrap_or_else(|| Schedule::new(run.settings().direction));
    let mut saver = Saver { run, last: Instant::now() };
    let mut tables: Option<Tables<'_>> = None;
    while let Some(pass) = schedule.next().filter(|_| !run.is_closed()) {
        run.phase(Algorithm::BranchAndBound.name());
        let effort = if pass.width < THOROUGH_WIDTH { 0 } else { problem.max_effort() };
        if tables.as_ref().is_none_or(|tables| tables.effort < effort) {
            drop(tables);
            tables = Tables::new(problem, run, effort)?;
        }
        let Some(tables) = &tables else { break };
        run.prove(tables.stages.bound());
        if run.is_closed() {
            break;
        }
        let before = schedule.clone();
        let name = format!("{KEY}-{:?}-{}", pass.direction, pass.width).to_lowercase();
        let mut on_level =
            |trail: &Trail, tally: &mut Tally| saver.midway(&before, &name, trail, tally);
        let findings =
            tables.pass(pass.direction, pass.width, &mut schedule.tally, &mut on_level)?;
        let has_shards = !schedule.tally.stretches.is_empty();
        match findings {
            Some(findings) => {
                run.prove(findings.bound);
                schedule.finished(pass, &findings);
            }
            None => schedule.ran_out_of_memory(pass),
        }
        if has_shards || schedule.next().is_none() {
            saver.between_passes(&schedule)?;
        }
    }
    // On a cluster every rank has searched by itself, and the best of what they found counts.
    run.share(0, &mut [()], |(), _| Ok(()))?;
    run.agree(run.is_closed())
}

/// Keeps the checkpoint of a process that works alone. The ranks of a cluster do not keep in step.
struct Saver<'a> {
    run: &'a Run,
    last: Instant,
}

impl Saver<'_> {
    fn is_wanted(&self) -> bool {
        self.run.store().work_dir().is_some() && self.run.ranks() == 1
    }

    fn midway(
        &mut self,
        schedule: &Schedule,
        name: &str,
        trail: &Trail,
        tally: &mut Tally,
    ) -> Step {
        let is_due = self.last.elapsed() >= SAVE_INTERVAL || self.run.settings().force_disk;
        if !self.is_wanted() || !is_due {
            return Ok(());
        }
        let mut schedule = schedule.clone();
        match trail.publish(self.run.store(), name, &mut tally.stretches) {
            // The search itself needs no disk, so it goes on with an older checkpoint.
            Err(Halt::Stopped(StopReason::Disk)) => {}
            published => {
                published?;
                schedule.tally = tally.clone();
                self.run.save(KEY, &schedule)?;
            }
        }
        self.last = Instant::now();
        Ok(())
    }

    fn between_passes(&self, schedule: &Schedule) -> Step {
        if self.is_wanted() {
            self.run.save(KEY, schedule)?;
            self.run.store().remove_where(|name| name.starts_with(KEY))?;
        }
        Ok(())
    }
}

/// A problem's stages, charged to the budget.
struct Tables<'a> {
    problem: &'a dyn OrderingProblem,
    run: &'a Run,
    stages: Box<dyn Stages + 'a>,
    effort: u32,
    _lease: Lease,
}

impl<'a> Tables<'a> {
    fn new(problem: &'a dyn OrderingProblem, run: &'a Run, effort: u32) -> Step<Option<Self>> {
        let Some(stages) = problem.stages(effort, &RunContext::new(problem, run)?) else {
            return run.check().map(|()| None);
        };
        let lease = run.budget().try_reserve(stages.bytes());
        Ok(lease.map(|_lease| Self { problem, run, stages, effort, _lease }))
    }

    /// Runs a pass and offers its solution. `None` if memory is short.
    fn pass(
        &self,
        direction: Direction,
        width: usize,
        tally: &mut Tally,
        on_level: &mut dyn FnMut(&Trail, &mut Tally) -> Step,
    ) -> Step<Option<Findings>> {
        let pass = Pass::new(self.run, &*self.stages, self.problem.items(), width);
        let findings = pass.map_or(Ok(None), |pass| pass.run(direction, tally, on_level))?;
        if let Some(order) = findings.as_ref().and_then(|findings| findings.order.as_ref()) {
            context::offer(self.problem, self.run, order)?;
        }
        Ok(findings)
    }
}
