//! Which of the heuristic, the bounds and the search get a round's work.
//!
//! All three start out level. Later, one that has lately closed far less of the gap than another
//! falls two rounds behind, which leaves it a sixteenth of the work. So none starves, and one that
//! gains again catches up at once. The fields are part of the work directory's format.

use serde::{Deserialize, Serialize};

use super::constants::{FIRST_LONG_ROUND, FIRST_WORK, LAG, LEADING_GAIN, LEAST_GAIN, WHOLE_GAP};
use crate::model::{COST_LIMIT, Cost, work_for};

/// What a turn of this effort spends: on the heuristic, on one side's bounds, or on one search.
pub(crate) fn work_of(effort: u32) -> u64 {
    work_for(FIRST_WORK, effort)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Task {
    Heuristic,
    Bounds,
    Search,
}

/// The last turn of each task.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Shares([LastTurn; 3]);

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct LastTurn {
    effort: u32,
    gain: u32,
}

impl Shares {
    pub fn effort(&self, task: Task) -> u32 {
        self.0[task as usize].effort
    }

    pub fn has_stalled(&self, task: Task) -> bool {
        self.0[task as usize].gain < LEAST_GAIN
    }

    /// Gives a task its turn in this round, unless it has to wait. Beyond the effort `usual`, it
    /// keeps up only while it gains.
    pub fn take_turn(&mut self, task: Task, round: u32, usual: u32) -> Option<u32> {
        let best = self.0.iter().map(|turn| turn.gain).max().unwrap_or(0);
        let has_stalled = round > usual && self.has_stalled(task);
        let own = &mut self.0[task as usize];
        let is_outdone = round > FIRST_LONG_ROUND && best >= LEADING_GAIN && 2 * own.gain < best;
        let effort = if is_outdone || has_stalled { round.saturating_sub(LAG) } else { round };
        (effort == round || effort > own.effort).then(|| {
            *own = LastTurn { effort, gain: 0 };
            effort
        })
    }

    /// Notes how a turn has changed the lower and the upper bound.
    pub fn credit(&mut self, task: Task, before: (Cost, Cost), after: (Cost, Cost)) {
        let is_known = before.0 > -COST_LIMIT && before.1 < COST_LIMIT;
        let [old, new] =
            [before, after].map(|(lower, upper)| i128::from(upper) - i128::from(lower));
        let gain = (old - new).max(0) * i128::from(WHOLE_GAP) / old.max(1);
        self.0[task as usize].gain = if is_known { gain as u32 } else { 0 };
    }
}

#[test]
fn work_goes_to_what_gains_and_nothing_starves() {
    let mut shares = Shares::default();
    let mut play = |round, gainer| {
        [Task::Heuristic, Task::Bounds, Task::Search].map(|task| {
            let effort = shares.take_turn(task, round, 9)?;
            shares.credit(task, (0, 100), (if gainer == Some(task) { 50 } else { 1 }, 100));
            Some(effort)
        })
    };
    assert_eq!(play(4, Some(Task::Bounds)), [Some(4); 3]);
    assert_eq!(play(5, Some(Task::Bounds)), [None, Some(5), None]);
    assert_eq!(play(6, Some(Task::Bounds)), [None, Some(6), None]);
    assert_eq!(play(7, Some(Task::Bounds)), [Some(5), Some(7), Some(5)]);
    assert_eq!(play(8, None), [Some(6), Some(8), Some(8)]);
    assert_eq!(play(9, Some(Task::Search)), [Some(9); 3]);
    assert_eq!(play(10, Some(Task::Search)), [None, None, Some(10)]);
}
