//! Hall's multiple branch-and-bound: several partitions refined in turn, solutions found where
//! their parts intersect, and a bound combined from all the complete ones.

use super::frontier::{Frontier, Open};
use super::offer;
use crate::error::{Error, Step};
use crate::model::{Cost, NO_BOUND};
use crate::run::Run;

/// Which solutions a partition covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coverage {
    /// All of them, as the paths from the start of a graph do.
    Complete,
    /// Some, as the paths through a subgoal do. It supplies solutions, but never enters the bound,
    /// so a useless one costs time and cannot change the optimum.
    Partial,
}

/// A minimisation problem given as several partitions of its solutions, numbered from 0.
/// [`Solver::multiple_branch_and_bound`](crate::Solver::multiple_branch_and_bound) has an example.
///
/// Parts are refined in order of their bounds while memory lasts, and depth-first after that. So an
/// implementation that merges parts must let a better one through, even after the worse is refined.
pub trait MultipleBranching {
    /// A set of solutions.
    type Part;

    /// The first part of each partition. At least one must be complete.
    fn wholes(&self) -> Vec<(Self::Part, Coverage)>;

    /// Hall's g: a lower bound on the objectives in `part`, or [`Cost::MAX`] if it is empty.
    fn bound(&self, partition: usize, part: &Self::Part) -> Cost;

    /// Appends smaller parts that together make up `part`, less the solutions that `meet` has
    /// given and any that cost `cutoff` or more.
    fn refine(
        &mut self,
        partition: usize,
        part: &Self::Part,
        cutoff: Cost,
        pieces: &mut Vec<Self::Part>,
    );

    /// Called once for each new part whose bound is below `cutoff`. Gives the best solution below
    /// `cutoff` that is the intersection of `part` with parts of the other partitions, and its
    /// objective, which must stay below 2^60 in magnitude.
    fn meet(
        &mut self,
        partition: usize,
        part: &Self::Part,
        cutoff: Cost,
    ) -> Option<(Cost, Vec<usize>)>;

    /// Hall's q: a lower bound on the solutions that `meet` has yet to give, from the least bound
    /// in each complete partition. The largest of them is always valid.
    fn combine(&self, least: &[Cost]) -> Cost {
        least.iter().copied().max().unwrap_or(NO_BOUND)
    }

    /// The memory that `part` owns beyond its own size. The memory limit relies on it.
    fn heap_bytes(&self, _part: &Self::Part) -> usize {
        0
    }
}

/// Proves an optimum, starting from the run's best solution and bound. The open parts take up to
/// three quarters of the free memory, so a problem reserves its own tables first.
pub(crate) fn search_multiple<B: MultipleBranching>(problem: &mut B, run: &Run) -> Step {
    run.phase("branch-and-bound");
    let wholes = problem.wholes();
    if wholes.iter().all(|&(_, coverage)| coverage == Coverage::Partial) {
        return Err(Error::Refused("at least one partition must be complete".to_owned()).into());
    }
    let room = run.budget().available() / 4 * 3 / wholes.len();
    let (mut partitions, mut parts, mut least) = (Vec::new(), Vec::new(), Vec::new());
    for (number, (whole, coverage)) in wholes.into_iter().enumerate() {
        let frontier = Frontier::new(run, room)?;
        let mut partition = Partition { number, coverage, frontier, pieces: Vec::new() };
        partition.admit(problem, run, [whole])?;
        partitions.push(partition);
    }
    for turn in (0..partitions.len()).cycle() {
        let complete = partitions.iter().filter(|each| each.coverage == Coverage::Complete);
        least.clear();
        least.extend(complete.map(|partition| partition.frontier.least()));
        // A complete partition with nothing left below the best solution is a proof on its own.
        let exhausted = least.iter().any(|&least| least >= run.upper());
        run.prove(if exhausted { run.upper() } else { problem.combine(&least) });
        if run.is_closed() {
            break;
        }
        run.check()?;
        let partition = &mut partitions[turn];
        if let Some(part) = partition.frontier.take(run.upper()) {
            run.count(1);
            problem.refine(turn, &part, run.upper(), &mut parts);
            partition.admit(problem, run, parts.drain(..))?;
        }
    }
    Ok(())
}

struct Partition<'a, P> {
    number: usize,
    coverage: Coverage,
    frontier: Frontier<'a, P>,
    pieces: Vec<Open<P>>,
}

impl<P> Partition<'_, P> {
    fn admit(
        &mut self,
        problem: &mut impl MultipleBranching<Part = P>,
        run: &Run,
        parts: impl IntoIterator<Item = P>,
    ) -> Step {
        for part in parts {
            let bound = problem.bound(self.number, &part);
            if bound >= run.upper() {
                continue;
            }
            if let Some((objective, steps)) = problem.meet(self.number, &part, run.upper()) {
                offer(run, objective, &steps)?;
            }
            let heap_bytes = problem.heap_bytes(&part);
            self.pieces.push(Open::new(part, bound, heap_bytes));
        }
        // A partial partition is a hint: it may lose parts, and is not worth a depth-first search.
        if self.coverage == Coverage::Partial && !self.frontier.has_room_for(&self.pieces) {
            self.pieces.clear();
        }
        Ok(self.frontier.replace(&mut self.pieces, false)?)
    }
}
