//! Branch-and-bound on a user's own partition and bound.

use super::Solver;
use crate::error::{Error, Step};
use crate::run::{Identity, Outcome, Proof, Run, execute};
use crate::search::branch_and_bound::{Branching, MultipleBranching, search, search_multiple};

impl Solver {
    /// Finds a best solution by Hall's branch-and-bound, and proves it.
    ///
    /// The search is best-first with dives, so that a stopped run has a solution, and turns
    /// depth-first where memory runs out. It uses one thread and no disk.
    ///
    /// ```
    /// use cubepath::{Branching, Cost, Solver};
    ///
    /// /// Gives each job to one of two machines, so that the later one ends early.
    /// struct Machines(Vec<Cost>);
    ///
    /// impl Branching for Machines {
    ///     /// The machines of the first jobs.
    ///     type Part = Vec<usize>;
    ///
    ///     fn whole(&self) -> Vec<usize> {
    ///         Vec::new()
    ///     }
    ///
    ///     fn bound(&self, machines: &Vec<usize>) -> Cost {
    ///         let mut loads = [0, 0];
    ///         machines.iter().zip(&self.0).for_each(|(&machine, time)| loads[machine] += time);
    ///         loads[0].max(loads[1])
    ///     }
    ///
    ///     fn solution(&self, machines: &Vec<usize>) -> Option<Vec<usize>> {
    ///         (machines.len() == self.0.len()).then(|| machines.clone())
    ///     }
    ///
    ///     fn partition(&mut self, machines: &Vec<usize>, _: Cost, pieces: &mut Vec<Vec<usize>>) {
    ///         pieces.extend([0, 1].map(|next| [&machines[..], &[next]].concat()));
    ///     }
    ///
    ///     fn heap_bytes(&self, machines: &Vec<usize>) -> usize {
    ///         size_of_val(&machines[..])
    ///     }
    /// }
    ///
    /// let outcome = Solver::new().branch_and_bound(&mut Machines(vec![3, 3, 2, 2, 2]))?;
    /// assert_eq!(outcome.objective, Some(6));
    /// # Ok::<(), cubepath::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a work directory is set, an objective is out of range, or even a depth-first search
    /// exceeds the memory limit.
    pub fn branch_and_bound(&self, problem: &mut impl Branching) -> Result<Outcome, Error> {
        self.without_checkpoint(&mut |run| search(problem, run))
    }

    /// Finds a best solution by Hall's multiple branch-and-bound, and proves it.
    ///
    /// A bidirectional search is the case of two partitions:
    ///
    /// ```
    /// use std::collections::HashMap;
    ///
    /// use cubepath::{Cost, Coverage, MultipleBranching, Solver};
    ///
    /// /// Paths from node 0 to node 1. Each end remembers its best path to each node.
    /// struct Roads {
    ///     edges: Vec<(usize, usize, Cost)>,
    ///     best: [HashMap<usize, Path>; 2],
    /// }
    ///
    /// #[derive(Clone)]
    /// struct Path(Cost, Vec<usize>);
    ///
    /// impl MultipleBranching for Roads {
    ///     type Part = Path;
    ///
    ///     fn wholes(&self) -> Vec<(Path, Coverage)> {
    ///         [0, 1].map(|end| (Path(0, vec![end]), Coverage::Complete)).into()
    ///     }
    ///
    ///     fn bound(&self, _end: usize, path: &Path) -> Cost {
    ///         path.0
    ///     }
    ///
    ///     fn refine(&mut self, end: usize, path: &Path, _: Cost, pieces: &mut Vec<Path>) {
    ///         let arcs = self.edges.iter().flat_map(|&(a, b, cost)| [(a, b, cost), (b, a, cost)]);
    ///         for (_, to, cost) in arcs.filter(|arc| Some(&arc.0) == path.1.last()) {
    ///             if self.best[end].get(&to).is_none_or(|known| path.0 + cost < known.0) {
    ///                 pieces.push(Path(path.0 + cost, [&path.1[..], &[to]].concat()));
    ///             }
    ///         }
    ///     }
    ///
    ///     fn meet(&mut self, end: usize, path: &Path, _: Cost) -> Option<(Cost, Vec<usize>)> {
    ///         let node = *path.1.last()?;
    ///         self.best[end].insert(node, path.clone());
    ///         let (out, back) = (self.best[0].get(&node)?, self.best[1].get(&node)?);
    ///         let nodes = out.1.iter().chain(back.1.iter().rev().skip(1));
    ///         Some((out.0 + back.0, nodes.copied().collect()))
    ///     }
    ///
    ///     fn combine(&self, least: &[Cost]) -> Cost {
    ///         least[0] + least[1]
    ///     }
    /// }
    ///
    /// let edges = vec![(0, 2, 3), (2, 3, 3), (3, 1, 3), (0, 4, 5), (4, 1, 5)];
    /// let mut roads = Roads { edges, best: Default::default() };
    /// let outcome = Solver::new().multiple_branch_and_bound(&mut roads)?;
    /// assert_eq!((outcome.objective, outcome.solution), (Some(9), Some(vec![0, 2, 3, 1])));
    /// # Ok::<(), cubepath::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Solver::branch_and_bound`], and if no partition is complete.
    pub fn multiple_branch_and_bound(
        &self,
        problem: &mut impl MultipleBranching,
    ) -> Result<Outcome, Error> {
        self.without_checkpoint(&mut |run| search_multiple(problem, run))
    }

    fn without_checkpoint(
        &self,
        search: &mut dyn FnMut(&Run) -> Step<Proof>,
    ) -> Result<Outcome, Error> {
        // Parts are opaque, so nothing could tell one instance's directory from another's.
        if self.settings.work_dir.is_some() {
            let cause = "branch-and-bound keeps no checkpoint: set no work directory";
            return Err(Error::Refused(cause.to_owned()));
        }
        execute(&self.settings, &Identity::unnamed("branching", 0, 0), search)
    }
}
