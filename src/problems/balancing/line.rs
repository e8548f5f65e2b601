//! An instance as plain numbers.

use crate::io::Names;
use crate::model::Cost;

/// Tasks for an assembly line.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Line {
    /// Not negative. One that exceeds the cycle time makes the instance infeasible, not malformed.
    pub times: Vec<Cost>,
    /// Positive.
    pub cycle_time: Cost,
    /// Pairs (before, after), without a cycle.
    pub precedences: Vec<(usize, usize)>,
    pub time_scale: u64,
    pub names: Names,
}
