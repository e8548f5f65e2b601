//! The better solutions that wait for the next report of progress.

use std::collections::VecDeque;

use super::manifest::Solution;
use crate::model::Cost;

/// Older solutions give way once those that wait have so many steps together. Judged: it is within the margin that
/// the process has beside the budget.
const MOST_WAITING_STEPS: usize = 1 << 14;

#[derive(Default)]
pub(super) struct Improvements {
    waiting: VecDeque<Solution>,
    steps: usize,
    latest: Option<Cost>,
}

impl Improvements {
    /// Keeps a solution if it is better than all before it.
    pub fn add(&mut self, solution: &Solution) {
        if self.latest.is_some_and(|latest| latest <= solution.objective) {
            return;
        }
        self.latest = Some(solution.objective);
        self.steps += solution.steps.len();
        // The first stays longest, since it may be the user's own start.
        while self.steps > MOST_WAITING_STEPS
            && let Some(old) = self.waiting.remove(usize::from(self.waiting.len() > 1))
        {
            self.steps -= old.steps.len();
        }
        self.waiting.push_back(solution.clone());
    }

    /// Those that wait, and the best objective so far.
    pub fn take(&mut self) -> (VecDeque<Solution>, Option<Cost>) {
        self.steps = 0;
        (std::mem::take(&mut self.waiting), self.latest)
    }
}
