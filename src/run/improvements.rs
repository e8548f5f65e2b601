//! The better solutions that wait for the next report of progress.

use std::collections::VecDeque;

use super::manifest::Solution;
use crate::model::Cost;

/// The solutions that wait, and the text of one, must fit the margin that the process has beside the budget. That has
/// room for so many steps, and for one more for each so many bytes of the budget. Derived: 200 bytes for a step's text
/// and its copies, in a fiftieth of the memory.
const FIRST_STEPS: usize = 1 << 13;
const BYTES_PER_STEP: usize = 200 * 50;

#[derive(Default)]
pub(super) struct Improvements {
    waiting: VecDeque<Solution>,
    steps: usize,
    latest: Option<Cost>,
}

impl Improvements {
    /// Keeps a solution if it is better than all before it, and is not too long for a run of this much `memory`. Older ones give way.
    pub fn add(&mut self, solution: &Solution, memory: usize) {
        if self.latest.is_some_and(|latest| latest <= solution.objective) {
            return;
        }
        self.latest = Some(solution.objective);
        let most_steps = FIRST_STEPS + memory / BYTES_PER_STEP;
        if solution.steps.len() > most_steps {
            return;
        }
        self.steps += solution.steps.len();
        // The first stays longest, since it may be the user's own start.
        while self.steps > most_steps
            && let Some(old) = self.waiting.remove(usize::from(self.waiting.len() > 1))
        {
            self.steps -= old.steps.len();
        }
        self.waiting.push_back(solution.clone());
    }

    /// The solutions that wait, and the best objective so far.
    pub fn take(&mut self) -> (VecDeque<Solution>, Option<Cost>) {
        self.steps = 0;
        (std::mem::take(&mut self.waiting), self.latest)
    }
}

#[test]
fn the_first_and_the_latest_solutions_wait_as_far_as_they_fit() {
    let mut improvements = Improvements::default();
    for (objective, steps) in [(9, 3000), (9, 1), (8, 3000), (7, 3000), (6, 9000)] {
        improvements.add(&Solution::new(objective, vec![0; steps]), 0);
    }
    let (waiting, latest) = improvements.take();
    assert_eq!(
        (Vec::from_iter(waiting.iter().map(|own| own.objective)), latest),
        (vec![9, 7], Some(6))
    );
}
