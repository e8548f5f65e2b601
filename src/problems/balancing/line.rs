//! An instance as plain numbers.

use crate::io::{Names, Unrounded};
use crate::model::Cost;

/// Tasks for an assembly line.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Line {
    /// Not negative. One that exceeds the cycle time makes the instance infeasible, not malformed.
    pub times: Vec<Cost>,
    /// Positive. It includes the slack of `unrounded`.
    pub cycle_time: Cost,
    /// Pairs (before, after), without a cycle.
    pub precedences: Vec<(usize, usize)>,
    pub time_scale: u64,
    pub names: Names,
    /// The cycle time, and then each task's time.
    pub unrounded: Unrounded,
}

impl Line {
    pub fn stated_cycle_time(&self) -> Cost {
        self.cycle_time - self.unrounded.slack
    }

    /// Whether some tasks take longer than the cycle time by the file's own numbers, if they were rounded.
    pub fn is_overfull_unrounded(&self, tasks: &[usize]) -> bool {
        self.unrounded.numbers.split_first().is_some_and(|(&cycle_time, times)| {
            self.unrounded.exceeds(tasks.iter().map(|&task| times[task]).sum(), cycle_time)
        })
    }
}
