//! The beams of a round: from which end and how wide, and the strategy that they favour.

use std::time::Instant;

use super::beam::{self, Beam, Findings, Stored, expected_depth};
use super::driver::{Driver, End, FIRST_SAVED_EFFORT, SLOWNESS};
use super::heuristic_beams::{HANDOVER_EFFORT, dive};
use super::position::{Contender, Position, Shortcut, Strategy, Work};
use crate::error::{Halt, Step, StopReason};
use crate::model::{COST_LIMIT, work_for};
use crate::search::ida;
use crate::search::job::Prepared;
use crate::search::meter::Meter;
use crate::search::schedule::{DEEPEST_FORECAST, work_of};

/// Earlier beams are too narrow to tell the ends apart.
const FIRST_DECISIVE_EFFORT: u32 = 2;
/// A beam between passes waits until this many times its work has been done.
const TRAILING_SHARE: u64 = 4 * SLOWNESS;
/// Beams up to this width look for states that recur, which would slow wider ones.
const WIDEST_PROBE: usize = 1 << 10;
/// A pass stores each layer, which takes some 60 µs, or this much work. So passes wait until a beam
/// does as much in a layer.
const LAYER_WORK: u64 = 3000;
/// What a pass keeps in memory about each layer that it has stored.
const LAYER_BYTES: u64 = 512;
/// In models of less depth, the layers of a pass cost too little to matter.
const LEAST_THIN_DEPTH: u64 = 256;
/// The back pointers of a deep beam go to disk until its width is one part in this many of the depth.
const DEPTH_PER_WIDTH: u64 = 8;

/// What a beam says of the next.
#[derive(Clone, Copy, PartialEq)]
enum Outlook {
    /// The model is so deep that wider beams are better than passes.
    Thin,
    Open,
    /// A much wider one is out of the question.
    Last,
}

impl Driver<'_> {
    /// Runs beams until the end with the least handicap has had this round's, and settles the strategy
    /// after the last.
    pub fn beams(&mut self, mut resumed: Option<Stored>) -> Step {
        let effort = self.search_effort();
        let (mut is_last, mut is_thin) = (false, false);
        loop {
            let contenders = self.position.contenders.iter().enumerate();
            let is_other =
                |own: &Contender| resumed.as_ref().is_some_and(|beam| beam.end != own.end);
            let next = contenders.min_by_key(|(_, own)| (is_other(own), own.handicap));
            let Some((index, next)) = next.filter(|(_, next)| next.effort <= effort) else { break };
            let tables = self.take_tables(Strategy::One(next.end))?;
            let model = &tables.models[0].1;
            if resumed.is_none() {
                self.look_for_any_solution(index, model)?;
            }
            if !self.is_over()? {
                let outlook = self.beam(index, model, resumed.take())?;
                is_last |= outlook == Outlook::Last;
                is_thin |= outlook == Outlook::Thin;
            }
            if self.is_over()? {
                return Ok(());
            }
            self.tables = Some(tables);
        }
        let (lower, upper) = self.run.agree((self.run.lower(), self.run.upper()))?;
        // Without a solution, or one step from a proof, a wider beam is the better bet.
        let shares = effort >= self.beams.shared_effort && upper < COST_LIMIT && upper - lower > 1;
        let is_time = if self.hands_over() {
            effort >= HANDOVER_EFFORT
        } else {
            !is_thin && (shares || effort >= self.beams.last_effort)
        };
        if effort >= HANDOVER_EFFORT && upper < COST_LIMIT && !is_thin && self.may_try_pass() {
            self.position.shortcut = Shortcut::Tentative;
            self.settle_strategy();
        } else if is_last || is_time {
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

    /// While there is no solution, narrow beams and then a depth-first search each get a quarter of
    /// the work of a contender's next beam.
    fn look_for_any_solution(&mut self, index: usize, model: &Prepared<'_>) -> Step {
        let (run, Contender { end, effort, .. }) = (self.run, &self.position.contenders[index]);
        let (End { job, side }, effort) = (self.ends[*end], *effort);
        let is_repeat = self.position.last_dive.replace((*end, effort)) == Some((*end, effort));
        if is_repeat || run.settings().skip_heuristics || run.upper() < COST_LIMIT {
            return Ok(());
        }
        // A dive keeps only its solutions, so one that outlasts each job must not come again.
        if run.ranks() == 1 && (effort >= FIRST_SAVED_EFFORT || self.checkpoint.is_due()) {
            self.checkpoint.save_head(&self.position)?;
        }
        let work = work_of(effort).min(self.work_left) / 4;
        dive(job, side, model, work)?;
        // Without a small limit on the depth, a depth-first search may wander far before any goal.
        let is_shallow = model.depth().most().is_some_and(|most| most <= DEEPEST_FORECAST);
        if run.upper() >= COST_LIMIT && !run.is_closed() && is_shallow && effort > 0 {
            ida::dive(job, side, model, &mut Meter::new(run, model.work(), Some(work)))?;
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

    /// Runs a contender's next beam.
    fn beam(
        &mut self,
        index: usize,
        model: &Prepared<'_>,
        resumed: Option<Stored>,
    ) -> Step<Outlook> {
        let (run, last) = (self.run, self.position.contenders[index].clone());
        let End { job, side } = self.ends[last.end];
        let depth = expected_depth(&**model) as u64;
        let is_depth_known = model.depth().most().is_some_and(|most| most as u64 <= depth);
        let fullness = match last.fullness {
            known if known < u64::MAX && !is_depth_known => known.max(depth / 8),
            fullness => fullness.clamp(depth / 8, depth).max(1),
        };
        // Threads take up to a quarter of the budget, and must not change the width.
        let room = (run.budget().limit() / 8 * 5).saturating_sub(model.table_bytes());
        let room = room.min(run.budget().available() / 8 * 7);
        let widest = beam::widest(&**model, depth.max(fullness).min(2 * fullness) as usize, room);
        let spilling = (fullness / DEPTH_PER_WIDTH).next_power_of_two() as usize;
        let widest = widest.max(spilling.min(beam::widest(&**model, 0, room / 2)));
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
            return Ok(Outlook::Last);
        }

        let drops_revisits = self.hands_over() || self.may_hand_over() && width <= WIDEST_PROBE;
        let fresh = || Beam::new(run, model, width, drops_revisits);
        let (mut beam, mut stored) = (fresh()?, resumed);
        if let Some(resumed) = &stored
            && !beam.restore(&self.checkpoint, resumed)?
        {
            drop(beam);
            (beam, stored) = (fresh()?, None);
        }
        let cutoff = run.upper();
        let may_give_up = !is_depth_known && self.may_hand_over();
        let most_scans = if may_give_up { 4 * fullness * width as u64 } else { u64::MAX };
        let ending = beam
            .search(cutoff, most_scans, &mut |beam| self.store_beam(beam, last.end, &mut stored));
        let (findings, layers) = (beam.findings.clone(), beam.layers() as u64);
        beam.offer_best(job, side)?;
        ending?;
        let bound = findings.left_out.min(cutoff);
        run.prove(bound);
        let (bound, findings) = run.agree((bound, findings))?;
        let Findings { scanned, cut_layers, exact_widths, is_cramped, variables, .. } = findings;
        self.position.wanders |= findings.wanders;
        self.spend(scanned * scan_work, SLOWNESS);
        let has_risen = last.bound > -COST_LIMIT;
        let done = Contender {
            end: last.end,
            effort: last.effort + 1,
            handicap: scanned.saturating_mul(scan_work).saturating_mul(1 + cut_layers),
            bound,
            rise: if has_risen { (bound - last.bound).clamp(0, COST_LIMIT) } else { 0 },
            // A beam that ended early says little of a wider one, which may get through.
            fullness: (scanned / width as u64).max(if self.is_bare() { fullness / 2 } else { 0 }),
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
        let is_thin = layers >= LEAST_THIN_DEPTH && scanned * scan_work < layers * LAYER_WORK
            || layers * LAYER_BYTES > run.budget().limit() as u64 / 8;
        Ok(if is_cramped || 2 * width > widest {
            Outlook::Last
        } else if self.beams.projects && run.agree(is_thin)? {
            Outlook::Thin
        } else {
            Outlook::Open
        })
    }

    /// The ranks of a cluster each run the whole beam, and do not keep in step.
    fn store_beam(&mut self, beam: &mut Beam<'_>, end: usize, stored: &mut Option<Stored>) -> Step {
        if self.run.ranks() > 1 || !self.checkpoint.is_due() {
            return Ok(());
        }
        let started = Instant::now();
        let saved = beam.store(&self.checkpoint, end, stored.as_ref()).and_then(|newer| {
            let Some(newer) = newer else { return Ok(()) };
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
