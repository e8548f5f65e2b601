//! Carries out the schedule's actions. The ranks agree here on the facts, and the position is saved here.

use super::beam::{Stored, expected_depth};
use super::format_1;
use super::heuristic_beams::{TrailingBeams, dive};
use super::pass::{Limits, Pass, Sides, Tentative};
use super::round_beam::RoundBeam;
use super::work::Work;
use crate::error::{Halt, Step, StopReason};
use crate::model::{COST_LIMIT, Cost, Depth, Side};
use crate::run::{Algorithm, Bounds, Direction, Run};
use crate::search::depth_first;
use crate::search::external::Checkpoint;
use crate::search::job::Job;
use crate::search::prepared::Prepared;
use crate::search::schedule::constants::{FIRST_LONG_ROUND, JUDGED_EFFORT};
use crate::search::schedule::{
    self, Action, Contender, DEEPEST_FORECAST, Facts, Position, Profile, Report, Strategy, Task,
    Trial, work_of,
};

/// The keys in the manifest of the search by items, and of that by stages.
pub(crate) const KEY: &str = "layered";
pub(crate) const STAGES_KEY: &str = "stages";

/// A model, and the side from which it is searched.
#[derive(Clone, Copy)]
pub(crate) struct End<'a> {
    pub job: &'a Job<'a>,
    pub side: Side,
}

/// Whether the work directory holds a layered search to continue.
pub(crate) fn is_started(run: &Run) -> Step<bool> {
    Ok(run.load::<serde::de::IgnoredAny>(KEY)?.is_some())
}

/// Searches until the bounds meet, the `trial` is over, the search is outdated, or a best-first search is to follow.
pub(crate) fn solve(job: &Job<'_>, trial: Option<Trial>) -> Step {
    let direction = job.run.settings().direction;
    let open: &[usize] = match &job.reverse {
        _ if direction == Direction::Forward => &[0],
        _ if direction == Direction::Backward => job.reverse().map(|_| &[1])?,
        Some(reverse) if !reverse.is_mirror() => &[0, 1],
        _ => &[0],
    };
    format_1::migrate(job, KEY)?;
    let ends = [Side::Forward, Side::Backward].map(|side| End { job, side });
    Executor::open(&ends, KEY, Profile { trial, ..profile_of(job) })?.solve(open)
}

/// As [`solve`] for models whose arcs take a whole stage, from whichever of the `open` ends proves the
/// best. The third end chooses between the first two, by their numbers as its variables.
pub(crate) fn solve_by_stages(ends: &[End<'_>], open: &[usize]) -> Step {
    let usual = profile_of(ends[0].job);
    let profile =
        Profile { counts_stages: true, may_hand_over: false, shared_effort: None, ..usual };
    Executor::open(ends, STAGES_KEY, profile)?.solve(open)
}

pub(super) fn profile_of(job: &Job<'_>) -> Profile {
    let (settings, depth) = (job.run.settings(), job.model.depth());
    let reverse = job.reverse.as_ref().filter(|_| job.can_meet());
    // Half the layers are worth less than the dominance rules that a mirror has to do without.
    let mirrors = reverse.is_some_and(|it| it.is_mirror()) && settings.bounds != Bounds::Strong;
    let meeting = match settings.direction {
        Direction::Auto | Direction::Both if mirrors => Some(Strategy::Mirror),
        Direction::Both if reverse.is_some() => Some(Strategy::Both),
        _ => None,
    };
    // Once no effort buys a better bound, a beam finds only solutions, and a pass finds those too.
    let is_shared = !job.guide.is_order() && depth != Depth::Unbounded;
    Profile {
        depth,
        expected_depth: expected_depth(job.model) as u64,
        top_effort: job.top_effort(),
        meeting,
        may_hand_over: depth == Depth::Unbounded
            || settings.algorithm == Algorithm::Auto && job.may_drop_revisits(),
        shared_effort: is_shared.then(|| job.model.max_effort().max(FIRST_LONG_ROUND)),
        counts_stages: false,
        skips_heuristics: settings.skip_heuristics,
        trial: None,
    }
}

/// The models of a strategy with their bounds.
struct Tables<'a> {
    /// The strategy, the effort and the best objective for which they were built.
    recipe: (Strategy, u32, Cost),
    models: Vec<(Side, Prepared<'a>)>,
}

struct Executor<'a> {
    run: &'a Run,
    ends: &'a [End<'a>],
    profile: Profile,
    checkpoint: Checkpoint<'a>,
    position: Position,
    tables: Option<Tables<'a>>,
    scan_work: u64,
}

impl<'a> Executor<'a> {
    fn open(ends: &'a [End<'a>], key: &'static str, profile: Profile) -> Step<Self> {
        let run = ends[0].job.run;
        run.phase(Algorithm::Layered.name());
        let (checkpoint, position) = Checkpoint::open(run, key)?;
        let position = position.unwrap_or_default();
        Ok(Self { run, ends, profile, checkpoint, position, tables: None, scan_work: 0 })
    }

    fn solve(mut self, open: &[usize]) -> Step {
        let stored = self.resume(open)?;
        let mut report = self.carry_out(stored)?;
        loop {
            let has_shards = self.checkpoint.has_body()
                || matches!(report, Report::Pass { .. } | Report::TentativePass(_));
            let job = self.ends[0].job;
            let searched = self.tables.as_ref().and_then(|tables| tables.models.first());
            job.tend_solutions(searched.map(|(side, model)| (*side, model)), 0)?;
            if !job.is_outdated() {
                job.tend_bounds(0)?;
            }
            if job.is_outdated() {
                return Ok(());
            }
            let facts = self.facts()?;
            let action = schedule::next(&mut self.position, &self.profile, facts, report);
            if action == Action::Stop {
                return self.run.forget(self.checkpoint.key);
            }
            let is_long = self.position.effort >= FIRST_LONG_ROUND || action == Action::HandOver;
            if has_shards || is_long || self.run.agree(self.checkpoint.is_due())? {
                self.checkpoint.save_head(&self.position)?;
            }
            if action == Action::HandOver {
                return Ok(());
            }
            report = self.carry_out(None)?;
        }
    }

    /// All ranks then hold the same solution and bound.
    fn facts(&self) -> Step<Facts> {
        let run = self.run;
        run.gather(())?;
        let current = self.tables.as_ref().filter(|it| it.recipe == self.recipe(it.recipe.0));
        run.agree(Facts {
            lower: run.lower(),
            upper: run.upper(),
            bounds_go_on: run.settings().bounds == Bounds::Strong && run.has_saved_bounds(),
            prepared: current.map(|tables| tables.recipe.0),
            scan_work: self.scan_work,
        })
    }

    /// Keeps what the run's direction allows of the stored search, and gives its work under way.
    fn resume(&mut self, open: &[usize]) -> Step<Option<Work<Pass, Stored>>> {
        let allows = |strategy| match (self.run.settings().direction, strategy) {
            (Direction::Auto, _) => true,
            (Direction::Both, Strategy::One(_)) if self.ends[0].job.can_meet() => false,
            (_, Strategy::One(end)) => open.contains(&end),
            (direction, _) => direction == Direction::Both,
        };
        let mut work = self.checkpoint.body::<Work<Pass, Stored>>()?;
        if self.position.strategy.is_some_and(|strategy| !allows(strategy)) {
            self.position = Position::at_round(self.position.effort);
            work = None;
        }
        let Position { contenders, effort, action, .. } = &mut self.position;
        contenders.retain(|contender| open.contains(&contender.end));
        if contenders.is_empty() {
            contenders.extend(open.iter().map(|&end| Contender::new(end, *effort)));
        }
        action.take_if(|action| match *action {
            Action::Beam { end, .. } => !open.contains(&end),
            // These keep only their solutions, so one that outlasts each process must not come again.
            Action::Heuristic { effort } => !self.run.has_pieces_left(effort),
            Action::Dive { .. } => true,
            _ => false,
        });
        work.take_if(|work| matches!(work, Work::Beam(beam) if !open.contains(&beam.end)));
        let beam_end = match &work {
            Some(Work::Pass(pass)) => {
                let shards = pass.runs().flat_map(|run| &run.shards);
                self.checkpoint.keep_only(shards.map(|shard| shard.name.as_str())).map(|()| None)
            }
            Some(Work::Beam(beam)) => {
                self.checkpoint.keep_only(beam.shards()).map(|()| Some(beam.end))
            }
            None if self.checkpoint.has_body() => {
                self.checkpoint.save_head(&self.position).map(|()| None)
            }
            None => self.checkpoint.keep_only(std::iter::empty()).map(|()| None),
        }?;
        if work.is_some() && self.position.action.is_none() {
            let facts = self.facts()?;
            schedule::adopt(&mut self.position, &self.profile, facts, beam_end);
        }
        Ok(work)
    }

    /// Carries out the position's action, from its `stored` work if there is any.
    fn carry_out(&mut self, stored: Option<Work<Pass, Stored>>) -> Step<Report> {
        let (mut pass, stored_beam) = match stored {
            Some(Work::Pass(pass)) => (Some(pass), None),
            Some(Work::Beam(beam)) => (None, Some(beam)),
            None => (None, None),
        };
        let strategy = match self.position.action {
            Some(Action::Heuristic { effort }) => return self.heuristic(effort),
            Some(Action::Bounds { strategy } | Action::Pass { strategy, .. }) => strategy,
            Some(
                Action::Dive { end, .. }
                | Action::Beam { end, .. }
                | Action::TentativePass { end, .. },
            ) => Strategy::One(end),
            None | Some(Action::HandOver | Action::Stop) => return Ok(Report::Nothing),
        };
        let tables = self.take_tables(strategy)?;
        let Facts { lower, upper, scan_work, .. } = self.facts()?;
        let End { job, side } = self.ends[if let Strategy::One(end) = strategy { end } else { 0 }];
        let (model, sides) = (&tables.models[0].1, Sides { job, strategy, models: &tables.models });
        let Self { run, profile, checkpoint, position, .. } = self;
        let report = match position.action.filter(|_| lower < upper) {
            Some(Action::Dive { work, is_depth_first_too, .. }) => {
                dive(job, side, model, work)?;
                // Without a small limit on the depth, a depth-first search may wander far before any goal.
                let is_shallow = profile.depth.most().is_some_and(|most| most <= DEEPEST_FORECAST);
                if run.upper() >= COST_LIMIT && !run.is_closed() && is_shallow && is_depth_first_too
                {
                    depth_first::dive(job, side, model, work)?;
                }
                Report::Nothing
            }
            Some(Action::Beam { end, width, work, fullness }) => {
                let beam = RoundBeam { job, side, end, model, profile, position, fullness };
                let width = width.unwrap_or(work / scan_work / fullness);
                Report::Beam(beam.run(width, stored_beam, checkpoint)?)
            }
            Some(Action::Pass { cutoff, most_work, most_states, .. }) => {
                let pass = pass.get_or_insert_with(|| Pass::new(lower, cutoff));
                let scanned = most_states.unwrap_or(u64::MAX).min(most_work / scan_work);
                let limits = Limits {
                    scanned,
                    projected: most_states.map_or(f64::INFINITY, |it| it as f64),
                };
                let is_finished = pass.run(&sides, checkpoint, position, limits, None)?;
                Report::Pass {
                    is_finished,
                    rise: pass.cutoff - pass.floor,
                    scanned: pass.scanned(),
                }
            }
            Some(Action::TentativePass { effort, fullness, .. }) => {
                let pass = pass.get_or_insert_with(|| Pass::new(lower, upper));
                let judged_at =
                    Some(work_of(JUDGED_EFFORT) / scan_work).filter(|&at| at > pass.scanned());
                let mut tentative =
                    Tentative { beams: TrailingBeams::beside_pass(effort, fullness), judged_at };
                let limits = Limits { scanned: u64::MAX, projected: f64::INFINITY };
                match pass.run(&sides, checkpoint, position, limits, Some(&mut tentative)) {
                    // Passes under lower cutoffs may still fit. A work directory rather keeps its layers.
                    Err(Halt::Stopped(StopReason::Disk)) if run.store().work_dir().is_none() => {}
                    ending => drop(ending?),
                }
                Report::TentativePass(tentative.beams.effort)
            }
            _ => Report::Nothing,
        };
        job.expect_proof(false);
        if let Some(pass) =
            pass.filter(|pass| pass.is_advanced(profile.depth) && job.take_outdated())
        {
            drop(tables);
            return self.carry_out(Some(Work::Pass(pass)));
        }
        run.end_task();
        self.tables = Some(tables);
        self.run.agree(report)
    }

    fn heuristic(&mut self, effort: u32) -> Step<Report> {
        // The next bounds will be stronger, so the heuristic may have the memory of these.
        if self.position.effort <= self.profile.top_effort {
            self.tables = None;
        }
        self.ends[0].job.improve(effort).map(|()| Report::Nothing)
    }

    fn recipe(&self, strategy: Strategy) -> (Strategy, u32, Cost) {
        (strategy, self.position.shares.effort(Task::Bounds), self.run.upper())
    }

    /// The models of a strategy. They are built anew if more effort or a better solution may make them
    /// stronger.
    fn take_tables(&mut self, strategy: Strategy) -> Step<Tables<'a>> {
        let recipe = self.recipe(strategy);
        if let Some(tables) = self.tables.take().filter(|tables| tables.recipe == recipe) {
            return Ok(tables);
        }
        // Dominance keeps one optimal solution, and halves that must meet might keep different ones.
        let fronts = match strategy {
            Strategy::One(end) => vec![(end.min(self.ends.len() - 1), true)],
            Strategy::Both => vec![(0, true), (1, false)],
            Strategy::Mirror => vec![(0, false)],
        };
        let prepare = |(end, dominance): (usize, bool)| {
            let End { job, side } = self.ends[end];
            Ok((side, job.prepare(side, dominance, recipe.1)?))
        };
        let models = fronts.into_iter().map(prepare).collect::<Step<Vec<_>>>()?;
        self.scan_work = models[0].1.work();
        self.run.gather(())?;
        Ok(Tables { recipe: self.recipe(strategy), models })
    }
}
