//! What a heuristic or a bound may ask of the run, and tell it.

use super::Cost;

/// The run, as a [`Model`](crate::Model) sees it while it builds bounds or looks for solutions.
pub trait Context: Sync {
    /// The memory that the call may hold at any moment, the result included.
    fn allowance(&self) -> usize;

    /// Whether the call should return now with what it has. Ask at least ten times a second.
    fn should_stop(&self) -> bool;

    /// The best known objective. It is 2^60 or more while there is no solution.
    fn upper(&self) -> Cost;

    /// The best proven lower bound. It is -2^60 or less while there is none.
    fn lower(&self) -> Cost;

    /// The best known solution.
    fn best(&self) -> Option<Vec<usize>>;

    /// Proposes a solution. It is evaluated, and kept if it is the best so far.
    fn offer(&self, steps: &[usize]);

    /// Records that no solution has an objective below `min(bound, upper())`.
    fn prove(&self, bound: Cost);

    /// What [`Arcs::allows_dominance`](crate::Arcs::allows_dominance) will say to the model that
    /// is being built.
    fn allows_dominance(&self) -> bool {
        false
    }
}
