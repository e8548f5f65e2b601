//! The passes of a round: their cutoffs, and the shortcut to the last one.

use super::beam::expected_depth;
use super::driver::Driver;
use super::heuristic_beams::TrailingBeams;
use super::pass::{Limits, Pass, Sides, Trial};
use super::position::{Position, Shortcut, Strategy};
use crate::error::{Halt, Step, StopReason};
use crate::model::COST_LIMIT;
use crate::run::Algorithm;
use crate::search::schedule::work_of;

/// The complete passes of a round get this many times the work of a beam.
const PASS_SHARE: u64 = 4;
/// The work of a pass over that of the one before.
const PASS_GROWTH: f64 = 8.0;
/// The shortcut is taken before the rounds have cost one part in this many of the last pass.
const SHORTCUT_SHARE: f64 = 6.0;
/// It is given up if the pass proves this many times as large as projected.
const SHORTCUT_MARGIN: f64 = 4.0;
/// A pass with less work than a round of this effort is no better than a beam.
const LEAST_SHORTCUT_EFFORT: u32 = 3;
/// A tentative pass may do the work of a round of this effort, a few seconds, before its end must be
/// in sight.
const JUDGED_EFFORT: u32 = 5;

impl Driver<'_> {
    /// Whether nothing but wider beams could make a later pass smaller.
    pub fn is_bare(&self) -> bool {
        self.beams.shared_effort < u32::MAX && self.job().top_effort() == 0
    }

    pub fn may_try_pass(&self) -> bool {
        let is_one_sided = Strategy::meeting(self.job(), self.run.settings()).is_none();
        let is_untried = self.position.shortcut == Shortcut::Untried;
        is_one_sided && self.is_bare() && !self.hands_over() && is_untried
    }

    /// Runs the pass below the best solution, with beams beside it, so that no state is scanned in
    /// vain by one beam after another that is nearly exact. If it is given up, the rounds go on.
    fn tentative_pass(&mut self, strategy: Strategy, resumed: Option<Pass>) -> Step {
        let (run, tables) = (self.run, self.take_tables(strategy)?);
        let scan_work = run.agree(tables.models[0].1.work())?;
        let (lower, upper) = run.agree((run.lower(), run.upper()))?;
        let mut pass = resumed.unwrap_or_else(|| Pass::new(lower, upper));
        let index =
            self.position.contenders.iter().position(|own| strategy == Strategy::One(own.end));
        let last = &self.position.contenders[index.unwrap_or(0)];
        let fullness = last.fullness.max(expected_depth(self.job().model) as u64 / 2);
        let beams = TrailingBeams::beside_pass(last.effort, fullness);
        let judged_at = Some(work_of(JUDGED_EFFORT) / scan_work).filter(|&at| at > pass.scanned());
        let mut trial = Trial { beams, judged_at };
        let limits = Limits { scanned: u64::MAX, projected: f64::INFINITY };
        let sides = Sides { job: self.job(), strategy, models: &tables.models };
        let ending =
            pass.run(&sides, &mut self.checkpoint, &self.position, limits, Some(&mut trial));
        let beams = trial.beams;
        run.end_task();
        match ending {
            // Passes under lower cutoffs may still fit. A work directory rather keeps its layers.
            Err(Halt::Stopped(StopReason::Disk)) if run.store().work_dir().is_none() => {}
            ending => drop(ending?),
        }
        self.tables = Some(tables);
        self.position.contenders[index.unwrap_or(0)].effort = beams.effort;
        self.position.effort = self.position.effort.max(beams.effort).saturating_sub(1);
        self.position.shortcut = Shortcut::Failed;
        self.position.strategy = None;
        if self.is_over()? { Ok(()) } else { self.checkpoint.save_head(&self.position) }
    }

    /// The states and the work of the pass below the best solution, while the shortcut is open.
    fn last_pass(&self) -> Step<Option<(f64, f64)>> {
        let is_final = self.position.effort > self.job().top_effort() && self.has_final_bounds()?;
        let is_open =
            self.beams.projects && is_final && self.position.shortcut == Shortcut::Untried;
        let projected = || {
            let ((strategy, best), tables) = (self.favourite()?, self.tables.as_ref()?);
            let states = strategy.project(&best.exact_widths, self.job().model.depth().most()?)?;
            let states = if strategy == Strategy::Both { 2.0 * states } else { states };
            Some((states, states * tables.models[0].1.work() as f64))
        };
        let is_worthwhile = |&(_, work): &(f64, f64)| {
            (work_of(LEAST_SHORTCUT_EFFORT) as f64..self.work_left as f64).contains(&work)
        };
        self.run.agree(is_open.then(projected).flatten().filter(is_worthwhile))
    }

    /// The work that may still go into anything but that pass.
    pub fn spare_work(&self) -> Step<Option<u64>> {
        let spare = |(_, work): (f64, f64)| (work / SHORTCUT_SHARE) as u64;
        Ok(self.last_pass()?.map(|pass| spare(pass).saturating_sub(self.position.spent)))
    }

    pub fn take_shortcut(&mut self) -> Step {
        if let Some((states, _)) = self.last_pass()? {
            self.position.shortcut = match self.may_try_pass() {
                true => Shortcut::Tentative,
                false => Shortcut::Taken((states * SHORTCUT_MARGIN) as u64),
            };
            self.position.strategy = self.favourite().map(|favourite| favourite.0);
        }
        Ok(())
    }

    /// Runs complete passes with rising cutoffs until the round's work is done. A pass is cut short
    /// only while better bounds are to be had, or for the shortcut.
    pub fn passes(&mut self, strategy: Strategy, mut resumed: Option<Pass>) -> Step {
        let run = self.run;
        run.phase(Algorithm::Layered.name());
        let job = self.ends[if let Strategy::One(end) = strategy { end } else { 0 }].job;
        let mut share = work_of(self.search_effort()).saturating_mul(PASS_SHARE);
        let is_final = self.has_final_bounds()?;
        while share > 0 && !self.is_over()? {
            if self.position.shortcut == Shortcut::Tentative {
                return self.tentative_pass(strategy, resumed);
            }
            let spare = self.spare_work()?;
            let tables = self.take_tables(strategy)?;
            let scan_work = run.agree(tables.models[0].1.work())?;
            let (lower, upper) = run.agree((run.lower(), run.upper()))?;
            let Position { cutoffs, shortcut, .. } = &mut self.position;
            if cutoffs.stride == 0 && lower > -COST_LIMIT && upper < COST_LIMIT {
                cutoffs.stride = (upper - lower) / 4;
            }
            let (cutoff, most) = match *shortcut {
                Shortcut::Taken(states) => (upper, states),
                _ if upper >= COST_LIMIT => (upper, u64::MAX),
                _ => (cutoffs.after(lower, lower, upper), u64::MAX),
            };
            let mut pass = resumed.take().unwrap_or_else(|| Pass::new(lower, cutoff));
            let spare = spare.filter(|_| pass.cutoff < upper);
            // A pass that was begun with weaker bounds as the last keeps its layers.
            let allowed = if is_final { spare.unwrap_or(u64::MAX) } else { share };
            let is_overdue = pass.scanned() / 4 > allowed / scan_work;
            let work = self.work_left.min(if is_overdue { u64::MAX } else { allowed });
            let projected = if most < u64::MAX { most as f64 } else { f64::INFINITY };
            let limits = Limits { scanned: most.min(work / scan_work), projected };

            let sides = Sides { job, strategy, models: &tables.models };
            let finished = pass.run(&sides, &mut self.checkpoint, &self.position, limits, None)?;
            run.end_task();
            self.tables = Some(tables);
            let done = scan_work.saturating_mul(pass.scanned());
            self.spend(done, 1);
            share = share.saturating_sub(done.max(1));
            if finished {
                self.position.cutoffs.learn(pass.cutoff - pass.floor, pass.scanned(), PASS_GROWTH);
            } else if most < u64::MAX {
                // The beams go on, and settle the strategy again.
                (self.position.shortcut, self.position.strategy, share) =
                    (Shortcut::Failed, None, 0);
                self.position.effort -= 1;
            }
            let next = (done as f64 * if finished { PASS_GROWTH } else { 0.0 }) as u64;
            if self.spare_work()?.is_some_and(|spare| spare <= next) {
                self.take_shortcut()?;
            }
            if !self.is_over()? {
                self.checkpoint.save_head(&self.position)?;
                self.trailing_beam(strategy)?;
            }
        }
        Ok(())
    }
}
