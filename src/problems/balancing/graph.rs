//! The precedences, closed under transitivity.

use super::line::Line;
use crate::model::{Side, Subset};
use crate::numeric::BitMatrix;

/// The tasks that the line names as coming before each task, as seen from `side`.
pub(super) fn stated(line: &Line, side: Side) -> BitMatrix {
    let mut leaders = BitMatrix::new(line.times.len());
    for &(before, after) in &line.precedences {
        match side {
            Side::Forward => leaders.insert(after, before),
            Side::Backward => leaders.insert(before, after),
        }
    }
    leaders
}

pub(super) struct Graph {
    earlier: BitMatrix,
    later: BitMatrix,
}

impl Graph {
    pub fn new(line: &Line) -> Self {
        let closure = |side| stated(line, side).transitive_closure();
        Self { earlier: closure(Side::Forward), later: closure(Side::Backward) }
    }

    /// A task has more leaders than any of them.
    pub fn feasible_order(&self) -> Vec<usize> {
        let mut tasks: Vec<usize> = (0..self.earlier.items()).collect();
        tasks.sort_by_cached_key(|&task| self.earlier.row(task).len());
        tasks
    }

    /// All the tasks that `side` must place before `task`.
    #[inline]
    pub fn leaders(&self, side: Side, task: usize) -> Subset<'_> {
        match side {
            Side::Forward => self.earlier.row(task),
            Side::Backward => self.later.row(task),
        }
    }

    /// All the tasks that `side` must place after `task`.
    #[inline]
    pub fn followers(&self, side: Side, task: usize) -> Subset<'_> {
        self.leaders(side.opposite(), task)
    }
}
