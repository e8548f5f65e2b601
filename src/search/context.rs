//! The [`Context`] of a run: what a problem's heuristics and bounds see of it.

use std::io::Read;
use std::sync::Mutex;

use super::local_search::{self, Evaluate, Numbering};
use crate::error::{Error, Halt, Step};
use crate::model::{
    COST_LIMIT, Context, Cost, NO_BOUND, OrderingProblem, PieceSearch, Pieces, evaluate_order,
};
use crate::run::{Run, Team};
use crate::store::{Lease, lock};

/// It holds its allowance for as long as it lives.
pub(crate) struct RunContext<'a> {
    run: &'a Run,
    evaluate: Box<Evaluate<'a>>,
    pub(super) allows_dominance: bool,
    /// Stands in for the run's best objective, which nothing then lowers. An enumeration needs that.
    pub(super) fixed_upper: Option<Cost>,
    /// The first failure: an offer that is no solution, or a state that could not be saved.
    fault: Mutex<Option<Halt>>,
    lease: Lease,
}

impl<'a> RunContext<'a> {
    /// Takes half of the free memory, so that a search still fits beside the tables built here.
    pub fn new(run: &'a Run, evaluate: impl Fn(&[usize]) -> Step<Cost> + Sync + 'a) -> Step<Self> {
        // The threads' stacks count as free, so that the bounds are the same on any number.
        let free = run.budget().available();
        let half = (free + Team::stack_bytes(run.threads())) / 2;
        Self::with(run, half.min(free), evaluate)
    }

    pub fn with(
        run: &'a Run,
        allowance: usize,
        evaluate: impl Fn(&[usize]) -> Step<Cost> + Sync + 'a,
    ) -> Step<Self> {
        Ok(Self {
            run,
            evaluate: Box::new(evaluate),
            allows_dominance: false,
            fixed_upper: None,
            fault: Mutex::default(),
            lease: run.budget().reserve(allowance, "bounds")?,
        })
    }

    /// Gives the allowance back. Fails if an offer or a save did.
    pub fn finish(self) -> Step {
        lock(&self.fault).take().map_or(Ok(()), Err)
    }
}

impl Context for RunContext<'_> {
    fn allowance(&self) -> usize {
        self.lease.bytes()
    }

    fn should_stop(&self) -> bool {
        self.run.check().is_err() || self.run.is_closed()
    }

    fn upper(&self) -> Cost {
        self.fixed_upper.unwrap_or(self.run.upper())
    }

    fn lower(&self) -> Cost {
        self.fixed_upper.map_or(self.run.lower(), |_| NO_BOUND)
    }

    fn best(&self) -> Option<Vec<usize>> {
        self.run.best()
    }

    fn offer(&self, steps: &[usize]) {
        match (self.evaluate)(steps) {
            Ok(_) if self.fixed_upper.is_some() => {}
            Ok(objective) => self.run.offer(objective, steps),
            Err(halt) => drop(lock(&self.fault).get_or_insert(halt)),
        }
    }

    fn prove(&self, bound: Cost) {
        if self.fixed_upper.is_none() {
            self.run.prove(bound);
        }
    }

    fn allows_dominance(&self) -> bool {
        self.allows_dominance
    }

    fn parallel(&self, tasks: usize, task: &(dyn Fn(usize) + Sync)) {
        self.run.complete_in_parallel(tasks, task);
    }

    fn search_locally(&self, pieces: Pieces, search: &PieceSearch<'_>) {
        let driven = local_search::drive(
            self.run,
            &*self.evaluate,
            self.allowance(),
            pieces,
            Numbering::ByEffort,
            search,
        );
        if let Err(halt) = driven {
            lock(&self.fault).get_or_insert(halt);
        }
    }

    fn save(&self, name: &str, pieces: &[&[u8]]) {
        if let Err(halt) = self.run.save_bound(name, pieces) {
            lock(&self.fault).get_or_insert(halt);
        }
    }

    fn is_save_due(&self) -> bool {
        self.run.is_bound_save_due()
    }

    fn saved(&self, name: &str) -> Option<Box<dyn Read + '_>> {
        self.run.saved_bound(name)
    }
}

/// An evaluator's verdict on a solution that a search or a heuristic has found.
pub(crate) fn accepted(verdict: Result<Cost, String>) -> Step<Cost> {
    Err(match verdict {
        Ok(objective) if objective.unsigned_abs() < COST_LIMIT.unsigned_abs() => {
            return Ok(objective);
        }
        Ok(_) => Error::Refused("an objective reached 2^60 in magnitude".to_owned()),
        Err(cause) => Error::Failed(format!("the search found an infeasible solution: {cause}")),
    }
    .into())
}

/// Evaluates an order from the problem's definition, offers it, and returns its objective.
pub(crate) fn offer(problem: &dyn OrderingProblem, run: &Run, order: &[usize]) -> Step<Cost> {
    accepted(evaluate_order(problem, order)).inspect(|&objective| run.offer(objective, order))
}
