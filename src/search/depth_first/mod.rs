//! IDA*: depth-first branch-and-bound under a rising ceiling, in fixed memory and with no layers.
//!
//! Bounds need only be admissible. A pass that finds a solution goes on below that solution's objective,
//! so the ceiling may overshoot. It also serves as `branch-and-bound` on a model: with no ceiling, states
//! are visited again for every better label, twenty times as often as best-first on a layout of 18 items.
//!
//! A `pass` is shared among a fixed number of stacks, each a `lane`. Its `journal` carries the best of its
//! table of states past a stop. This file has the rounds of effort, the ceilings, and the checkpoint.

mod journal;
mod lane;
mod pass;

use std::time::Instant;

use serde::{Deserialize, Serialize};

use self::pass::{Aim, Lanes, Stored};
use super::external::Checkpoint;
use super::job::Job;
use super::prepared::Prepared;
use super::schedule::constants::IDA_GROWTH;
use super::schedule::{Cutoffs, work_of};
use crate::error::{Step, unless_disk_is_full};
use crate::model::{COST_LIMIT, Cost, INFINITY, Side};
use crate::run::{Algorithm, Direction};

pub(super) const KEY: &str = "depth-first";

/// The fields are part of the work directory's format.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Position {
    side: Side,
    effort: u32,
    /// The ceiling of the pass before, and of the pass under way.
    floor: Cost,
    ceiling: Cost,
    /// The least bound that the ceiling has turned away, and the states scanned, in the pass under way.
    turned_away: Cost,
    scanned: u64,
    cutoffs: Cutoffs,
    /// As [`Lanes::split_depth`].
    split_depth: usize,
}

/// Searches until the bounds meet. On a cluster, only the leader may call this.
pub(super) fn solve(job: &Job<'_>, algorithm: Algorithm) -> Step {
    rounds(job, algorithm, true)
}

/// The same for a network. It has no dominance rules, so a continued search can use more of its journal.
pub(super) fn solve_network(job: &Job<'_>) -> Step {
    rounds(job, Algorithm::Ida, false)
}

fn rounds(job: &Job<'_>, algorithm: Algorithm, dominance: bool) -> Step {
    let (run, top) = (job.run, job.top_effort());
    let is_backward = run.settings().direction == Direction::Backward;
    let side = if is_backward { Side::Backward } else { Side::Forward };
    run.phase(algorithm.name());
    let (mut checkpoint, stored) = Checkpoint::open::<Position>(run, KEY)?;
    let mut stored = stored.filter(|stored| stored.side == side);
    for effort in stored.map_or(0, |stored| stored.effort.min(top))..=top {
        // Ceilings rise from the bound, which is known only once the model is prepared.
        let fresh = || Position {
            side,
            effort,
            floor: run.lower(),
            ceiling: run.lower(),
            turned_away: INFINITY,
            scanned: 0,
            cutoffs: Cutoffs::default(),
            split_depth: 0,
        };
        if effort > 0 && stored.is_none() {
            if checkpoint.is_due() {
                checkpoint.save_head(&fresh())?;
            }
            job.improve(effort)?;
        }
        if run.is_closed() {
            break;
        }
        let model = job.prepare(side, dominance, effort)?;
        let most_scans =
            if effort == top { u64::MAX } else { work_of(effort).div_ceil(model.work()) };
        let stacks = stored.is_some().then(|| checkpoint.body::<Stored>()).transpose()?.flatten();
        let position = stored.take().unwrap_or_else(fresh);
        let lanes = Lanes::new(job, side, &model, Aim::Proof)?;
        Search { position, lanes }.passes(job, stacks, most_scans, &mut checkpoint)?;
    }
    run.forget(KEY)
}

/// Looks for any solution, with about this much `work`. It proves nothing.
pub(super) fn dive(job: &Job<'_>, side: Side, model: &Prepared<'_>, work: u64) -> Step {
    let (mut lanes, mut scans_left) =
        (Lanes::new(job, side, model, Aim::AnySolution)?, work / model.work());
    lanes.start(INFINITY)?;
    while scans_left > 0 && !lanes.are_done() && job.run.upper() >= COST_LIMIT {
        scans_left = scans_left.saturating_sub(lanes.advance(INFINITY)?);
    }
    Ok(())
}

struct Search<'a> {
    position: Position,
    lanes: Lanes<'a>,
}

impl Search<'_> {
    /// Runs passes, the first from its stored `stacks` if they fit, and proves the bound of each.
    fn passes(
        mut self,
        job: &Job<'_>,
        stacks: Option<Stored>,
        mut scans_left: u64,
        checkpoint: &mut Checkpoint<'_>,
    ) -> Step {
        let run = self.lanes.run();
        let mut is_restored =
            stacks.map_or(Ok(false), |stacks| self.lanes.restore(checkpoint, &stacks))?;
        self.lanes.split_depth = self.position.split_depth;
        while !run.is_closed() {
            if !is_restored {
                self.begin_pass()?;
            }
            while !self.lanes.are_done() {
                let scanned = self.lanes.advance(self.position.ceiling)?;
                self.position.scanned += scanned;
                scans_left = scans_left.saturating_sub(scanned);
                if scans_left == 0 || run.is_closed() {
                    return Ok(());
                }
                if let Some(journal) = &mut self.lanes.journal {
                    journal.turn_page_if_full(checkpoint)?;
                }
                self.save_if_due(checkpoint)?;
                job.tend_alone(self.position.side, self.lanes.model)?;
                if job.is_outdated() {
                    return Ok(());
                }
            }
            let Position { floor, ceiling, turned_away, scanned, cutoffs, .. } = &mut self.position;
            run.prove(self.lanes.turned_away().min(*turned_away));
            cutoffs.learn((*ceiling - *floor).min(COST_LIMIT), *scanned, IDA_GROWTH);
            self.lanes.end_pass(checkpoint, std::mem::take(&mut is_restored))?;
        }
        Ok(())
    }

    fn begin_pass(&mut self) -> Step {
        let (run, last) = (self.lanes.run(), self.position);
        let floor = last.ceiling.min(run.lower());
        let ceiling = last.cutoffs.after(floor, run.lower(), run.upper());
        self.position = Position { floor, ceiling, turned_away: INFINITY, scanned: 0, ..last };
        self.lanes.start(ceiling)
    }

    fn save_if_due(&mut self, checkpoint: &mut Checkpoint<'_>) -> Step {
        if !checkpoint.is_due() {
            return Ok(());
        }
        self.position.turned_away = self.position.turned_away.min(self.lanes.turned_away());
        self.position.split_depth = self.lanes.split_depth;
        let started = Instant::now();
        let saved = self.lanes.store(checkpoint).and_then(|stacks| {
            checkpoint.save(&self.position, &stacks)?;
            checkpoint.keep_only(stacks.shards())
        });
        checkpoint.rest_after(started);
        // The search itself needs no disk, so it goes on with an older checkpoint.
        unless_disk_is_full(saved).map(drop)
    }
}
