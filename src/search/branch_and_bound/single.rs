//! Hall's general algorithm: one partition, refined where its bound is least.

use super::frontier::{Frontier, Open};
use super::offer;
use crate::error::Step;
use crate::model::{Cost, INFINITY};
use crate::run::Run;

/// Once there is a solution, a dive starts only while dives have had less than one scan in this many.
const DIVE_SHARE: u64 = 8;

/// A minimisation problem given as a way to partition its solutions and a bound for each part.
/// [`Solver::branch_and_bound`](crate::Solver::branch_and_bound) has an example.
pub trait Branching {
    /// A set of solutions, such as those that share their first decisions.
    type Part;

    /// The set of all solutions.
    fn whole(&self) -> Self::Part;

    /// A lower bound on the objectives in `part`: the objective itself if it is a single solution,
    /// and [`Cost::MAX`] if it is empty. Objectives must stay below 2^60 in magnitude.
    fn bound(&self, part: &Self::Part) -> Cost;

    /// The solution, in any encoding, if `part` is a single one.
    fn solution(&self, part: &Self::Part) -> Option<Vec<usize>>;

    /// Appends smaller parts that together make up `part`, the most promising first. Solutions that
    /// cost `cutoff` or more may be left out.
    fn partition(&mut self, part: &Self::Part, cutoff: Cost, pieces: &mut Vec<Self::Part>);

    /// The memory that `part` owns beyond its own size. The memory limit relies on it.
    fn heap_bytes(&self, _part: &Self::Part) -> usize {
        0
    }
}

/// Proves an optimum, starting from the run's best solution and bound. The open parts take up to
/// three quarters of the free memory, so a problem reserves its own tables first.
pub(crate) fn search<B: Branching>(problem: &mut B, run: &Run) -> Step {
    run.phase("branch-and-bound");
    let mut frontier = Frontier::new(run, run.budget().available() / 4 * 3)?;
    let (mut parts, mut pieces) = (vec![problem.whole()], Vec::new());
    let (mut scans, mut dive_scans, mut diving) = (0, 0, true);
    loop {
        for part in parts.drain(..) {
            let bound = problem.bound(&part);
            if bound >= run.upper() {
                continue;
            }
            if let Some(steps) = problem.solution(&part) {
                offer(run, bound, &steps)?;
            } else {
                let heap_bytes = problem.heap_bytes(&part);
                pieces.push(Open::new(part, bound, heap_bytes));
            }
        }
        // The depth bias: a dive follows the best piece to a solution or a dead end.
        if pieces.is_empty() || !diving {
            diving = run.upper() == INFINITY || dive_scans * DIVE_SHARE < scans;
        }
        frontier.replace(&mut pieces, diving)?;
        if frontier.least() > run.lower() {
            run.prove(frontier.least());
        }
        let Some(part) = frontier.take(run.upper()).filter(|_| !run.is_closed()) else {
            return Ok(());
        };
        run.check()?;
        run.count(1);
        scans += 1;
        dive_scans += u64::from(diving);
        problem.partition(&part, run.upper(), &mut parts);
    }
}
