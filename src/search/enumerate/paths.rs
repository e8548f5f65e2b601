//! What a problem tells the enumeration.

use crate::error::Step;
use crate::model::{Cost, OrderingProblem};
use crate::run::Run;

/// The objectives that qualify, both ends included.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    pub optimum: Cost,
    pub ceiling: Cost,
    /// The highest ceiling that a later window may have.
    pub widest: Cost,
}

/// A problem whose near-optimal solutions can be listed and counted.
pub(crate) trait Enumerable {
    /// Computes the distances that lead to every solution in `window`. It should leave half of the
    /// run's free memory. The run holds no solution and no bound, and must be offered none.
    fn paths<'a>(&'a self, run: &'a Run, window: Window) -> Step<Box<dyn Paths + 'a>>;

    /// Whether any solution that a solve gives is among the paths, with the very same steps.
    fn has_solved_steps(&self) -> bool {
        false
    }

    /// The ordering problem, if the solutions are just its orders.
    fn ordering(&self) -> Option<&dyn OrderingProblem> {
        None
    }
}

/// A network in which each solution is exactly one path from the root.
///
/// A *node* is a fixed number of words and a *label* is a cost; both mean what the problem likes.
pub(crate) trait Paths {
    /// The first node and its label.
    fn root(&self) -> (Vec<u64>, Cost);

    /// Whether a path that reaches `node` is a solution. It is not extended.
    fn is_end(&self, node: &[u64]) -> bool;

    /// Appends the branches out of `from` whose `least` is at most `ceiling`.
    fn branches(&mut self, from: Point<'_>, ceiling: Cost, out: &mut Vec<Branch>) -> Step;

    /// Moves `node` along a branch.
    fn follow(&self, node: &mut [u64], step: usize);

    /// A number that rises along every branch, best by little. `None` if the branches depend on the
    /// path, as they do where it must avoid cycles: such solutions are counted by listing them.
    fn level(&self, node: &[u64]) -> Option<usize>;

    /// A complete path as the steps of a solution.
    fn solution(&self, path: &[usize]) -> Vec<usize> {
        path.to_vec()
    }

    /// Whether the distances serve any ceiling up to the widest, and not just the window's own.
    fn serves_any_ceiling(&self) -> bool {
        false
    }
}

/// The end of a partial path.
#[derive(Clone, Copy)]
pub(crate) struct Point<'a> {
    pub node: &'a [u64],
    pub label: Cost,
    /// The steps from the root. Calls come depth-first: the latest call at each smaller depth was
    /// for a prefix of this path. `None` in a count by level, which merges the paths that agree in
    /// node and label.
    pub path: Option<&'a [usize]>,
}

/// A way to extend a partial path.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Branch {
    pub step: usize,
    /// The label after the step.
    pub label: Cost,
    /// The best objective of the solutions that continue this way. A lower bound will do, at the
    /// price of dead ends, but a branch to an end must give the objective itself.
    pub least: Cost,
}

/// Asks for paths in an empty store: earlier ones may have left their distances behind.
pub(super) fn fresh_paths<'a>(
    problem: &'a dyn Enumerable,
    run: &'a Run,
    window: Window,
) -> Step<Box<dyn Paths + 'a>> {
    run.discard_layers()?;
    let paths = problem.paths(run, window)?;
    // What is stored from now on must not take memory that others count on.
    run.store().cache_up_to(0);
    Ok(paths)
}
