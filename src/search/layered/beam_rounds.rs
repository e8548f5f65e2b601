//! The beams of a round: from which end and how wide, and the strategy that they favour.

use std::time::Instant;

use super::beam::{self, Beam, Findings, Stored, expected_depth};
use super::driver::{Driver, End, SLOWNESS};
use super::position::{Contender, Position, Strategy, Work};
use crate::error::{Halt, Step, StopReason};
use crate::model::{COST_LIMIT, work_for};
use crate::search::job::Prepared;
use crate::search::schedule::work_of;

/// Earlier beams are too narrow to tell the ends apart.
const FIRST_DECISIVE_EFFORT: u32 = 2;
/// A beam between passes waits until this many times its work has been done.
const TRAILING_SHARE: u64 = 4 * SLOWNESS;

impl Driver<'_> {
    /// Runs beams until the end with the least handicap has had this round's, and settles the strategy
    /// after the last.
    pub fn beams(&mut self, mut resumed: Option<Stored>) -> Step {
        let (effort, mut is_last) =
            (self.search_effort(), self.search_effort() >= self.beams.last_effort);
        loop {
            let contenders = self.position.contenders.iter().enumerate();
            let is_other =
                |own: &Contender| resumed.as_ref().is_some_and(|beam| beam.end != own.end);
            let next = contenders.min_by_key(|(_, own)| (is_other(own), own.handicap));
            let Some((index, next)) = next.filter(|(_, next)| next.effort <= effort) else { break };
            let tables = self.take_tables(Strategy::One(next.end))?;
            if !self.is_over()? {
                is_last |= self.beam(index, &tables.models[0].1, resumed.take())?;
            }
            if self.is_over()? {
                return Ok(());
            }
            self.tables = Some(tables);
        }
        let (lower, upper) = self.run.agree((self.run.lower(), self.run.upper()))?;
        // Without a solution, or one step from a proof, a wider beam is the better bet.
        if is_last || effort >= self.beams.shared_effort && upper < COST_LIMIT && upper - lower > 1
        {
            self.settle_strategy();
        } else if effort >= FIRST_DECISIVE_EFFORT {
            // An end that leaves a far wider gap than another is given up.
            let (upper, contenders) =
                (self.run.agree(self.run.upper())?, &mut self.position.contenders);
            let least = contenders.iter().map(|own| upper - own.bound).min().unwrap_or(0).max(1);
            contenders.retain(|own| (upper - own.bound) / 3 <= least);
        }
        Ok(())
    }

    /// Between passes that began early, runs the next beam once they have done many times its work.
    pub fn trailing_beam(&mut self, strategy: Strategy) -> Step {
        let Position { contenders, spent, .. } = &self.position;
        let is_due = |own: &Contender| {
            strategy == Strategy::One(own.end)
                && (self.beams.shared_effort..=self.beams.last_effort).contains(&own.effort)
                && *spent / TRAILING_SHARE >= work_of(own.effort)
        };
        if let Some(index) = contenders.iter().position(is_due) {
            let tables = self.take_tables(strategy)?;
            self.beam(index, &tables.models[0].1, None)?;
            self.tables = Some(tables);
        }
        Ok(())
    }

    /// Runs a contender's next beam. Says whether a much wider one is out of the question.
    fn beam(&mut self, index: usize, model: &Prepared<'_>, resumed: Option<Stored>) -> Step<bool> {
        let (run, last) = (self.run, self.position.contenders[index].clone());
        let End { job, side } = self.ends[last.end];
        let depth = expected_depth(&**model) as u64;
        let fullness = match last.fullness {
            known if known < u64::MAX && self.has_cycles() => known.max(depth / 8),
            fullness => fullness.clamp(depth / 8, depth).max(1),
        };
        // Threads take up to a quarter of the budget, and must not change the width.
        let room = (run.budget().limit() / 8 * 5).saturating_sub(model.table_bytes());
        let room = room.min(run.budget().available() / 8 * 7);
        let widest = beam::widest(&**model, depth.max(fullness).min(2 * fullness) as usize, room);
        let widest = run.gather(widest)?.into_iter().min().unwrap_or(0);
        let scan_work = run.agree(model.work())?;
        // A stored beam needs only the back pointers that it has, and finds out if they fit.
        let fitting = beam::widest(&**model, 0, run.budget().available());
        let fitting = run.gather(fitting)?.into_iter().min().unwrap_or(0);
        let resumed = resumed.filter(|stored| stored.width <= fitting);
        let widest = widest.min(run.sized(self.beams.widest, 2));
        let wanted = match self.beams.first_width {
            Some(first) => work_for(first, last.effort),
            None => work_of(last.effort).min(self.work_left) / scan_work / fullness,
        };
        let width =
            resumed.as_ref().map_or((wanted as usize).max(1).min(widest), |beam| beam.width);
        self.position.contenders[index].effort += u32::from(width == 0);
        if width == 0 {
            return Ok(true);
        }

        let (mut beam, mut stored) = (Beam::new(run, model, width)?, resumed);
        if let Some(resumed) = &stored
            && !beam.restore(&self.checkpoint, resumed)?
        {
            drop(beam);
            (beam, stored) = (Beam::new(run, model, width)?, None);
        }
        let cutoff = run.upper();
        let ending = beam.search(cutoff, 4 * fullness * width as u64, &mut |beam| {
            self.store_beam(beam, last.end, &mut stored)
        });
        if let Some((objective, keys)) = beam.best()?.filter(|best| best.0 < run.upper()) {
            job.offer(side, keys, objective)?;
        }
        ending?;
        let bound = beam.findings.left_out.min(cutoff);
        run.prove(bound);
        let (bound, Findings { scanned, cut_layers, exact_widths, is_cramped, variables, .. }) =
            run.agree((bound, beam.findings.clone()))?;
        self.spend(scanned * scan_work, SLOWNESS);
        let has_risen = last.bound > -COST_LIMIT;
        let done = Contender {
            end: last.end,
            effort: last.effort + 1,
            handicap: scanned.saturating_mul(scan_work).saturating_mul(1 + cut_layers),
            bound,
            rise: if has_risen { (bound - last.bound).clamp(0, COST_LIMIT) } else { 0 },
            fullness: scanned / width as u64,
            exact_widths,
        };
        for own in &mut self.position.contenders {
            // A beam that chose the same end at every layer was that end's beam too.
            if own.end == done.end
                || self.ends.len() > 2 && variables == 1 << own.end && own.effort < done.effort
            {
                *own = Contender { end: own.end, ..done.clone() };
            }
        }
        if self.checkpoint.has_body() {
            self.drop_work()?;
        }
        Ok(is_cramped || 2 * width > widest)
    }

    /// The ranks of a cluster each run the whole beam, and do not keep in step.
    fn store_beam(&mut self, beam: &Beam<'_>, end: usize, stored: &mut Option<Stored>) -> Step {
        if self.run.ranks() > 1 || !self.checkpoint.is_due() {
            return Ok(());
        }
        let started = Instant::now();
        let saved = beam.store(&self.checkpoint, end, stored.as_ref()).and_then(|newer| {
            self.checkpoint.save(&self.position, &Work::<(), _>::Beam(&newer))?;
            self.checkpoint.keep_only(stored.insert(newer).shards())
        });
        self.checkpoint.rest_after(started);
        match saved {
            // The beam itself needs no disk, so it goes on with an older checkpoint.
            Err(Halt::Stopped(StopReason::Disk)) => Ok(()),
            saved => saved,
        }
    }

    /// The strategy that the beams favour, and the end that did best in them.
    pub fn favourite(&self) -> Option<(Strategy, &Contender)> {
        let settings = self.run.settings();
        let best = self.position.contenders.iter().max_by_key(|own| own.merit())?;
        let strategy = Strategy::meeting(self.job(), settings).unwrap_or(Strategy::One(best.end));
        Some((self.position.strategy.unwrap_or(strategy), best))
    }

    pub fn settle_strategy(&mut self) {
        if let Some((strategy, rise)) =
            self.favourite().map(|(strategy, best)| (strategy, best.rise))
        {
            (self.position.strategy, self.position.cutoffs.stride) = (Some(strategy), 2 * rise);
        }
    }
}
