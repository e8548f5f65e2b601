//! When the neighbourhood search gets a turn. It earns a share of the work that the rest of the run does, the more
//! the later it last improved the solution. This reads no clock, so runs are repeatable.

use super::constants::{
    FIRST_SHARE, FIRST_TURN, GAINING_SHARE, LEAST_SHARES, LONG_RUN, SHARE_DECAY, SHORT_RUN,
    TURN_GROWTH, WIDE_GAP,
};
use crate::model::{COST_LIMIT, Cost};

pub(super) struct Share {
    /// Its work for each unit of the rest of the run's, by its own gains alone.
    rate: f64,
    /// Whether any turn has improved the solution.
    has_improved: bool,
    /// The work of the rest of the run in this process, and the part of that which no turn has used up.
    other_work: f64,
    unused: f64,
    /// Its own work so far, and that of its next turn.
    pub spent: u64,
    next_turn: u64,
}

impl Default for Share {
    fn default() -> Self {
        Self {
            rate: FIRST_SHARE,
            has_improved: false,
            other_work: 0.0,
            unused: 0.0,
            spent: 0,
            next_turn: FIRST_TURN,
        }
    }
}

impl Share {
    pub fn earn(&mut self, work: u64) {
        self.other_work += work as f64;
        self.unused += work as f64;
    }

    /// Where no proof is in sight, the solution is all that the run has to give.
    fn rate_between(&self, lower: Cost, upper: Cost) -> f64 {
        let is_far = self.other_work > LONG_RUN
            && upper as f64 - lower as f64 > WIDE_GAP * (upper as f64).abs();
        let rate = self.rate.max(LEAST_SHARES[usize::from(is_far && self.has_improved)]);
        if self.other_work < SHORT_RUN { rate.min(FIRST_SHARE) } else { rate }
    }

    /// The work of the turn that is due under these bounds of the run, if any is.
    pub fn due_work(&self, lower: Cost, upper: Cost) -> Option<u64> {
        let is_earned = self.unused * self.rate_between(lower, upper) >= self.next_turn as f64;
        (is_earned && lower < upper && upper < COST_LIMIT).then_some(self.next_turn)
    }

    /// Makes the next turn at least so long.
    pub fn wait_for(&mut self, work: u64) {
        self.next_turn = self.next_turn.max(work);
    }

    /// Notes a turn that began under these bounds.
    pub fn spend(&mut self, work: u64, (lower, upper): (Cost, Cost), has_improved: bool) {
        self.unused = (self.unused - work as f64 / self.rate_between(lower, upper)).max(0.0);
        self.spent = self.spent.saturating_add(work);
        self.wait_for((self.spent as f64 * TURN_GROWTH) as u64);
        self.has_improved |= has_improved;
        self.rate = if has_improved { GAINING_SHARE } else { self.rate * SHARE_DECAY };
    }
}

#[test]
fn the_share_follows_the_gains_and_the_gap() {
    let work_in_a_minute = |lower: Cost, improving_turns: u32| {
        let (mut share, mut turns) = (Share::default(), 0);
        for _ in 0..6000 {
            share.earn(1_000_000);
            while let Some(work) = share.due_work(lower, 100) {
                turns += 1;
                share.spend(work, (lower, 100), turns <= improving_turns);
            }
        }
        share.spent as f64 / share.other_work
    };
    assert!((0.03..0.06).contains(&work_in_a_minute(99, 1)));
    assert!((0.03..0.06).contains(&work_in_a_minute(10, 0)));
    assert!((0.15..0.26).contains(&work_in_a_minute(10, 1)));
    assert!((0.6..=1.0).contains(&work_in_a_minute(99, u32::MAX)));
    assert_eq!(work_in_a_minute(100, u32::MAX), 0.0);
}
