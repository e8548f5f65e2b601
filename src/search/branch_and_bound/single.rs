//! Hall's general algorithm: one partition, refined where its bound is least.

use super::multiple::{Coverage, MultipleBranching};
use crate::model::Cost;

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

/// A problem with one partition, in which a part meets nothing but itself.
pub(super) struct Single<'a, B>(pub &'a mut B);

impl<B: Branching> MultipleBranching for Single<'_, B> {
    type Part = B::Part;

    fn wholes(&self) -> Vec<(B::Part, Coverage)> {
        vec![(self.0.whole(), Coverage::Complete)]
    }

    fn bound(&self, _: usize, part: &B::Part) -> Cost {
        self.0.bound(part)
    }

    fn refine(&mut self, _: usize, part: &B::Part, cutoff: Cost, pieces: &mut Vec<B::Part>) {
        self.0.partition(part, cutoff, pieces);
    }

    fn meet(&mut self, _: usize, part: &B::Part, _: Cost) -> Option<(Cost, Vec<usize>)> {
        self.0.solution(part).map(|steps| (self.0.bound(part), steps))
    }

    fn heap_bytes(&self, part: &B::Part) -> usize {
        self.0.heap_bytes(part)
    }
}
