//! What a problem offers to the growth of its networks.

use super::cells::{Cells, Choice};
use super::table::Table;
use crate::model::Cost;

/// A problem, with its choices of what a cell is. Costs are integers, to be minimised.
pub(crate) trait Relaxable: Sync {
    /// It differs whenever the meaning of choices, cells, steps or stocks does.
    fn fingerprint(&self) -> u64;

    fn choices(&self) -> &[Choice];

    /// How many the set has in the root.
    fn elements(&self) -> usize;

    /// The memory for the relaxation in this call, and the most that any call of this process has.
    fn memory(&self) -> (usize, usize);

    /// With `marks_certain`, the arcs say whether they are certain.
    fn cells(&self, choice: usize, marks_certain: bool) -> Box<dyn Cells + '_>;

    /// The least cost of a walk that is of no interest once a solution has the objective `upper`.
    fn ceiling(&self, upper: Cost) -> Cost;

    /// Hears that some optimal solution is no walk below this ceiling.
    fn prove(&self, ceiling: Cost);

    /// Whether, of solutions that tie, a search needs only the one that the exchange rule keeps.
    fn allows_tie_breaks(&self) -> bool;

    /// Hears of a walk that may be a solution.
    fn propose(&self, steps: &[u32]);

    /// May look for solutions with the bounds so far, for about `work` nanoseconds.
    fn improve(&self, tables: &dyn Fn() -> Vec<Table>, work: u64);
}
