//! What every step of the schedule sees, and the questions that several of them ask.

use super::action::{Facts, Profile, Strategy};
use super::position::{Contender, Position, Shortcut, Turn};
use super::shares::Task;

pub(super) struct Schedule<'a> {
    pub position: &'a mut Position,
    pub profile: &'a Profile,
    pub facts: Facts,
}

impl Schedule<'_> {
    /// Of the trial, if this is one.
    pub fn work_left(&self) -> u64 {
        let most = self.profile.trial.map(|it| it.most_work(self.facts.lower, self.facts.upper));
        most.map_or(u64::MAX, |most| most.saturating_sub(self.position.work))
    }

    /// Counts `work`, which takes `slowness` times as long as in a pass. With 0, a pass needs it too.
    pub fn spend(&mut self, work: u64, slowness: u64) {
        self.position.work = self.position.work.saturating_add(work);
        self.position.spent = self.position.spent.saturating_add(work.saturating_mul(slowness));
    }

    /// Ends the turn under way, and credits its task with what the gap has lost.
    pub fn begin(&mut self, turn: Turn) {
        if let Some((task, before)) = self.position.credited.take() {
            self.position.shares.credit(task, before, (self.facts.lower, self.facts.upper));
        }
        self.position.turn = turn;
    }

    pub fn credit_to(&mut self, task: Task) {
        self.position.credited = Some((task, (self.facts.lower, self.facts.upper)));
    }

    pub fn end_round(&mut self) {
        self.begin(Turn::Start);
        self.position.effort += 1;
    }

    pub fn hands_over(&self) -> bool {
        self.position.hands_over(self.profile)
    }

    /// Whether nothing but wider beams could make a later pass smaller.
    pub fn is_bare(&self) -> bool {
        self.profile.shared_effort.is_some() && self.profile.top_effort == 0
    }

    /// Whether the pass below the best solution may be tried, with beams beside it.
    pub fn may_try_pass(&self) -> bool {
        let is_untried = self.position.shortcut == Shortcut::Untried;
        self.profile.meeting.is_none() && self.is_bare() && !self.hands_over() && is_untried
    }

    /// The strategy that the beams favour, and the end that did best in them.
    pub fn favourite(&self) -> Option<(Strategy, &Contender)> {
        let best = self.position.contenders.iter().max_by_key(|contender| contender.merit())?;
        let strategy = self.position.strategy.or(self.profile.meeting);
        Some((strategy.unwrap_or(Strategy::One(best.end)), best))
    }

    /// Ends the beams. The first cutoff lies twice as far above the bound as the last beam raised it.
    pub fn settle_strategy(&mut self) {
        if let Some((strategy, rise)) = self.favourite().map(|it| (it.0, it.1.rise)) {
            self.position.strategy = Some(strategy);
            self.position.cutoffs.stride = 2 * rise;
        }
    }
}
