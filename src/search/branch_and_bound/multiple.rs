//! Hall's multiple branch-and-bound: several partitions refined in turn, solutions found where
//! their parts intersect, and a bound combined from all the complete ones.

use crate::model::{Cost, NO_BOUND};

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
