//! Rounds of growing effort, each with better heuristics, better bounds and a larger search.
//!
//! Nobody knows beforehand which of the three an instance needs, so they start with about the same
//! work, and `shares` moves it to the one that gains.

use super::beam::Stored;
use super::format_1;
use super::pass::Pass;
use super::position::{Contender, Position, Shortcut, Strategy, Work};
use super::shares::{FIRST_SHARED_ROUND, Task};
use crate::error::Step;
use crate::model::{Cost, Depth, Side};
use crate::run::{Algorithm, Bounds, Direction, Run};
use crate::search::external::Checkpoint;
use crate::search::job::{Job, Prepared};
use crate::search::schedule::work_of;

/// From here a round takes minutes. Beams end, and a heuristic keeps up only while it gains.
const LAST_HEURISTIC_EFFORT: u32 = 7;
/// Narrower beams cost less than the passes that they save.
const LEAST_SHARED_EFFORT: u32 = 4;
/// Earlier rounds are quicker to repeat than to record.
pub(super) const FIRST_SAVED_EFFORT: u32 = 4;
/// A beam or a heuristic takes about this many times as long as a pass does for the same work.
pub(super) const SLOWNESS: u64 = 3;

/// A model, and the side from which it is searched.
#[derive(Clone, Copy)]
pub(crate) struct End<'a> {
    pub job: &'a Job<'a>,
    pub side: Side,
}

/// How far the beams of a search go, and what it is called meanwhile.
#[derive(Clone, Copy)]
pub(crate) struct Beams {
    /// The search's key in the manifest.
    pub key: &'static str,
    pub phase: Algorithm,
    /// The width of its first beam, and then four times that. Otherwise widths follow from the work.
    pub first_width: Option<u64>,
    pub widest: usize,
    pub last_effort: u32,
    /// The effort from which passes run too, if the gap is wide. Wider beams then come between them.
    pub shared_effort: u32,
    /// Whether the first layers say something of the size of a pass.
    pub projects: bool,
}

impl Beams {
    /// Wider beams cost as much as the complete search, which is better spread over the threads.
    pub(super) const USUAL: Self = Self {
        key: "layered",
        phase: Algorithm::Layered,
        first_width: None,
        widest: 1 << 18,
        last_effort: LAST_HEURISTIC_EFFORT,
        shared_effort: u32::MAX,
        projects: true,
    };
}

/// Whether the work directory holds a layered search to continue.
pub(crate) fn is_started(run: &Run) -> Step<bool> {
    Ok(run.load::<serde::de::IgnoredAny>(Beams::USUAL.key)?.is_some())
}

/// Proves an optimum, which closes the run. It returns without a proof once it has done `most_work`,
/// heuristics and bounds included, and after the first beams if a best-first search is to follow.
pub(crate) fn solve(job: &Job<'_>, most_work: Option<u64>) -> Step {
    let direction = job.run.settings().direction;
    let open: &[usize] = match &job.reverse {
        _ if direction == Direction::Forward => &[0],
        _ if direction == Direction::Backward => job.reverse().map(|_| &[1])?,
        Some(reverse) if !reverse.is_mirror() => &[0, 1],
        _ => &[0],
    };
    format_1::migrate(job, Beams::USUAL.key)?;
    let ends = [Side::Forward, Side::Backward].map(|side| End { job, side });
    // Once no effort buys a better bound, a beam finds only solutions, and a pass finds those too.
    let shares = job.heuristic.is_none() && job.model.depth() != Depth::Unbounded;
    let shared_effort =
        if shares { job.model.max_effort().max(LEAST_SHARED_EFFORT) } else { u32::MAX };
    solve_from(&ends, open, Beams { shared_effort, ..Beams::USUAL }, most_work)
}

/// As [`solve`], from whichever of the `open` ones among `ends` proves the best. A third end chooses
/// between the first two, by their numbers as its variables.
pub(crate) fn solve_from(
    ends: &[End<'_>],
    open: &[usize],
    beams: Beams,
    most_work: Option<u64>,
) -> Step {
    let run = ends[0].job.run;
    run.phase(beams.phase.name());
    let (checkpoint, position) = Checkpoint::open(run, beams.key)?;
    let (position, work_left) = (position.unwrap_or_default(), most_work.unwrap_or(u64::MAX));
    let mut driver = Driver { run, ends, beams, work_left, checkpoint, position, tables: None };
    let resumed = driver.resume(open)?;
    driver.rounds(resumed)?;
    if driver.hands_over() && !run.agree(run.is_closed())? {
        return driver.checkpoint.save_head(&driver.position);
    }
    run.forget(beams.key)
}

/// Models with their bounds, and what those were built from.
pub(super) struct Tables<'a> {
    recipe: (Strategy, u32, Cost),
    pub models: Vec<(Side, Prepared<'a>)>,
}

pub(super) struct Driver<'a> {
    pub run: &'a Run,
    pub ends: &'a [End<'a>],
    pub beams: Beams,
    pub work_left: u64,
    pub checkpoint: Checkpoint<'a>,
    pub position: Position,
    pub tables: Option<Tables<'a>>,
}

impl<'a> Driver<'a> {
    pub fn job(&self) -> &'a Job<'a> {
        self.ends[0].job
    }

    /// Whether a best-first search may take the place of the passes. It must where there may be cycles.
    pub fn may_hand_over(&self) -> bool {
        let is_free = self.beams.projects && self.run.settings().algorithm == Algorithm::Auto;
        self.job().model.depth() == Depth::Unbounded || is_free && self.job().may_drop_revisits()
    }

    /// Whether it will. That depends on what the beams meet, and not on what depth can be proven.
    pub fn hands_over(&self) -> bool {
        self.job().model.depth() == Depth::Unbounded
            || self.position.wanders && self.may_hand_over()
    }

    /// Keeps what the run's direction allows of the stored search, and gives its work under way.
    fn resume(&mut self, open: &[usize]) -> Step<Option<Work<Pass, Stored>>> {
        let allows = |strategy| match (self.run.settings().direction, strategy) {
            (Direction::Auto, _) => true,
            (Direction::Both, Strategy::One(_)) if self.job().can_meet() => false,
            (_, Strategy::One(end)) => open.contains(&end),
            (direction, _) => direction == Direction::Both,
        };
        let mut work = self.checkpoint.body::<Work<Pass, Stored>>()?;
        if self.position.strategy.is_some_and(|strategy| !allows(strategy)) {
            self.position = Position { effort: self.position.effort, ..Position::default() };
            work = None;
        }
        let Position { contenders, effort, .. } = &mut self.position;
        contenders.retain(|contender| open.contains(&contender.end));
        if contenders.is_empty() {
            contenders.extend(open.iter().map(|&end| Contender::new(end, *effort)));
        }
        work.take_if(|work| matches!(work, Work::Beam(beam) if !open.contains(&beam.end)));
        match &work {
            Some(Work::Pass(pass)) => {
                let shards = pass.runs().flat_map(|run| &run.shards);
                self.checkpoint.keep_only(shards.map(|shard| shard.name.as_str()))?;
            }
            Some(Work::Beam(beam)) => self.checkpoint.keep_only(beam.shards())?,
            None => self.drop_work()?,
        }
        Ok(work)
    }

    /// Deletes the search's shards, after the checkpoint that relies on them if there is one.
    pub fn drop_work(&mut self) -> Step {
        match self.checkpoint.has_body() {
            true => self.checkpoint.save_head(&self.position),
            false => self.checkpoint.keep_only(std::iter::empty()),
        }
    }

    /// Whether the search is over. All ranks then hold the same solution and bound.
    pub fn is_over(&self) -> Step<bool> {
        self.run.share(0, &mut [()], |(), _| Ok(()))?;
        self.run.agree(self.run.is_closed() || self.work_left == 0)
    }

    pub fn spend(&mut self, work: u64, slowness: u64) {
        self.work_left = self.work_left.saturating_sub(work);
        self.position.spent = self.position.spent.saturating_add(work.saturating_mul(slowness));
    }

    fn rounds(&mut self, mut resumed: Option<Work<Pass, Stored>>) -> Step {
        while !self.is_over()? {
            let round = self.position.effort;
            if resumed.is_none() {
                self.consider_shortcut()?;
                self.heuristic_turn()?;
                self.bounds_turn()?;
            } else if self.position.shares.effort(Task::Search) == 0 {
                // A checkpoint without shares had all three at the round's effort.
                let (shares, top) = (&mut self.position.shares, self.ends[0].job.top_effort());
                *shares = Default::default();
                shares.take_turn(Task::Bounds, round.min(top), u32::MAX);
                shares.take_turn(Task::Search, round, u32::MAX);
            }
            if self.is_over()? {
                break;
            }
            if self.position.strategy.is_none()
                && self.run.settings().skip_heuristics
                && self.beams.projects
            {
                self.settle_strategy();
            }
            if self.position.strategy.is_some() && self.hands_over() {
                break;
            }
            let shares = &mut self.position.shares;
            if resumed.is_some() || shares.take_turn(Task::Search, round, u32::MAX).is_some() {
                self.credited(Task::Search, |this| {
                    match (this.position.strategy, resumed.take()) {
                        (Some(strategy), Some(Work::Pass(pass))) => {
                            this.passes(strategy, Some(pass))
                        }
                        (Some(strategy), _) => this.passes(strategy, None),
                        (None, Some(Work::Beam(beam))) => this.beams(Some(beam)),
                        (None, _) => this.beams(None),
                    }
                })?;
            }
            self.position.effort += 1;
            if self.position.effort >= FIRST_SAVED_EFFORT && !self.is_over()? {
                self.checkpoint.save_head(&self.position)?;
            }
        }
        Ok(())
    }

    /// Takes the shortcut if the round would cost more than is left to spare.
    fn consider_shortcut(&mut self) -> Step {
        let Position { effort, contenders, strategy, .. } = &self.position;
        let beams = if strategy.is_none() { contenders.len() as u64 } else { 0 };
        let tasks = u64::from(*effort <= LAST_HEURISTIC_EFFORT) + beams;
        let round = work_of(*effort).saturating_mul(SLOWNESS * tasks);
        if self.spare_work()?.is_some_and(|spare| spare < round) {
            self.take_shortcut()?;
        }
        Ok(())
    }

    fn credited(&mut self, task: Task, turn: impl FnOnce(&mut Self) -> Step) -> Step {
        let run = self.run;
        let bounds = || run.gather(()).and_then(|_| run.agree((run.lower(), run.upper())));
        let before = bounds()?;
        turn(self)?;
        self.position.shares.credit(task, before, bounds()?);
        Ok(())
    }

    fn heuristic_turn(&mut self) -> Step {
        let Position { effort: round, shares, shortcut, .. } = &mut self.position;
        let round = *round;
        let turn = shares.take_turn(Task::Heuristic, round, LAST_HEURISTIC_EFFORT);
        let Some(effort) = turn.filter(|_| !matches!(shortcut, Shortcut::Taken(_))) else {
            return Ok(());
        };
        // A heuristic keeps only its solutions, so a turn that outlasts each job must not come again.
        if effort > LAST_HEURISTIC_EFFORT {
            self.checkpoint.save_head(&self.position)?;
        }
        self.spend(work_of(effort), SLOWNESS);
        if round <= self.job().top_effort() {
            self.tables = None;
        }
        let is_wanted = self.work_left > 0;
        self.credited(
            Task::Heuristic,
            |this| if is_wanted { this.job().improve(effort) } else { Ok(()) },
        )
    }

    fn bounds_turn(&mut self) -> Step {
        let (round, top) = (self.position.effort, self.job().top_effort());
        if round > top && !self.bounds_go_on()? {
            self.position.shares.take_turn(Task::Bounds, top, u32::MAX);
            return Ok(());
        }
        let Some(effort) = self.position.shares.take_turn(Task::Bounds, round, top) else {
            return Ok(());
        };
        self.spend(work_of(effort).saturating_mul(self.position.contenders.len() as u64), 0);
        if round < FIRST_SHARED_ROUND || self.is_over()? {
            return Ok(());
        }
        let next = self.position.contenders.iter().min_by_key(|own| own.handicap);
        let strategy =
            self.position.strategy.unwrap_or(Strategy::One(next.map_or(0, |own| own.end)));
        self.credited(Task::Bounds, |this| {
            this.tables = Some(this.take_tables(strategy)?);
            Ok(())
        })
    }

    /// Whether the bounds have a use for any effort.
    fn bounds_go_on(&self) -> Step<bool> {
        let is_strong = self.run.settings().bounds == Bounds::Strong;
        self.run.agree(is_strong && self.run.has_saved_bounds())
    }

    /// Whether bounds that are much better are out of the question.
    pub fn has_final_bounds(&self) -> Step<bool> {
        let Position { effort, shares, .. } = &self.position;
        let is_rising = self.bounds_go_on()? && !shares.has_stalled(Task::Bounds);
        Ok(*effort >= self.job().top_effort() && !is_rising)
    }

    pub fn search_effort(&self) -> u32 {
        self.position.shares.effort(Task::Search)
    }

    /// The models of a strategy. They are built anew when more effort or a better solution may make
    /// them stronger. Put them back in `self.tables` after use.
    pub fn take_tables(&mut self, strategy: Strategy) -> Step<Tables<'a>> {
        let effort = self.position.shares.effort(Task::Bounds);
        let recipe = (strategy, effort, self.run.upper());
        if let Some(tables) = self.tables.take().filter(|tables| tables.recipe == recipe) {
            return Ok(tables);
        }
        // Halves that must meet cannot both choose the optimum that their rules spare.
        let fronts = match strategy {
            Strategy::One(end) => vec![(end.min(self.ends.len() - 1), true)],
            Strategy::Both => vec![(0, true), (1, false)],
            Strategy::Mirror => vec![(0, false)],
        };
        let prepare = |(end, dominance): (usize, bool)| {
            let End { job, side } = self.ends[end];
            Ok((side, job.prepare(side, dominance, effort)?))
        };
        Ok(Tables { recipe, models: fronts.into_iter().map(prepare).collect::<Step<_>>()? })
    }
}
