//! Rounds of growing effort, each with better heuristics, better bounds and a larger search.
//!
//! Nobody knows beforehand which of the three an instance needs, so each gets about the same work.

use std::time::Instant;

use super::beam::{self, Beam, Findings, Stored, expected_depth};
use super::format_1;
use super::pass::{Limits, Pass, Sides};
use super::position::{Contender, Position, Shortcut, Strategy, Work};
use crate::error::{Halt, Step, StopReason};
use crate::model::{COST_LIMIT, Cost, Depth, Side};
use crate::run::{Algorithm, Bounds, Direction, Run};
use crate::search::external::Checkpoint;
use crate::search::job::{Job, Prepared};
use crate::search::schedule::work_of;

/// Heuristics keep no checkpoint, so they end where a round would take minutes.
const LAST_HEURISTIC_EFFORT: u32 = 7;
/// Earlier rounds are quicker to repeat than to record.
const FIRST_SAVED_EFFORT: u32 = 4;
/// Earlier beams are too narrow to tell the ends apart.
const FIRST_DECISIVE_EFFORT: u32 = 2;
/// The complete passes of a round get this many times the work of a beam.
const PASS_SHARE: u64 = 4;
/// The work of a pass over that of the one before.
const PASS_GROWTH: f64 = 8.0;
/// A beam or a heuristic takes about this many times as long as a pass does for the same work.
const SLOWNESS: u64 = 3;
/// The shortcut is taken before the rounds have cost one part in this many of the last pass.
const SHORTCUT_SHARE: f64 = 6.0;
/// It is given up if the pass proves this many times as large as projected.
const SHORTCUT_MARGIN: f64 = 4.0;
/// A pass with less work than a round of this effort is no better than a beam.
const LEAST_SHORTCUT_EFFORT: u32 = 3;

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
        projects: true,
    };
}

/// Whether the work directory holds a layered search to continue.
pub(crate) fn is_started(run: &Run) -> Step<bool> {
    Ok(run.load::<serde::de::IgnoredAny>(Beams::USUAL.key)?.is_some())
}

/// Proves an optimum, which closes the run. It returns without a proof once it has done `most_work`,
/// heuristics and bounds included, and after the beams if the model may have cycles.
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
    solve_from(&ends, open, Beams::USUAL, most_work)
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
    if driver.has_cycles() && !run.agree(run.is_closed())? {
        return driver.checkpoint.save_head(&driver.position);
    }
    run.forget(beams.key)
}

/// Models with their bounds, and what those were built from.
struct Tables<'a> {
    recipe: (Strategy, u32, Cost),
    models: Vec<(Side, Prepared<'a>)>,
}

struct Driver<'a> {
    run: &'a Run,
    ends: &'a [End<'a>],
    beams: Beams,
    work_left: u64,
    checkpoint: Checkpoint<'a>,
    position: Position,
    tables: Option<Tables<'a>>,
}

impl<'a> Driver<'a> {
    fn job(&self) -> &'a Job<'a> {
        self.ends[0].job
    }

    fn has_cycles(&self) -> bool {
        self.job().model.depth() == Depth::Unbounded
    }

    fn can_meet(&self) -> bool {
        self.job().reverse.is_some() && matches!(self.job().model.depth(), Depth::Exactly(_))
    }

    /// Keeps what the run's direction allows of the stored search, and gives its work under way.
    fn resume(&mut self, open: &[usize]) -> Step<Option<Work<Pass, Stored>>> {
        let allows = |strategy| match (self.run.settings().direction, strategy) {
            (Direction::Auto, _) => true,
            (Direction::Both, Strategy::One(_)) if self.can_meet() => false,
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
                let parts = pass.runs().flat_map(|run| &run.parts);
                self.checkpoint.keep_only(parts.map(|part| part.name.as_str()))?;
            }
            Some(Work::Beam(beam)) => self.checkpoint.keep_only(beam.shards())?,
            None => self.drop_work()?,
        }
        Ok(work)
    }

    /// Deletes the search's shards, after the checkpoint that relies on them if there is one.
    fn drop_work(&mut self) -> Step {
        match self.checkpoint.has_body() {
            true => self.checkpoint.save_head(&self.position),
            false => self.checkpoint.keep_only(std::iter::empty()),
        }
    }

    /// Whether the search is over. All ranks then hold the same solution and bound.
    fn is_over(&self) -> Step<bool> {
        self.run.share(0, &mut [()], |(), _| Ok(()))?;
        self.run.agree(self.run.is_closed() || self.work_left == 0)
    }

    fn spend(&mut self, work: u64, slowness: u64) {
        self.work_left = self.work_left.saturating_sub(work);
        self.position.spent = self.position.spent.saturating_add(work.saturating_mul(slowness));
    }

    fn rounds(&mut self, mut resumed: Option<Work<Pass, Stored>>) -> Step {
        while !self.is_over()? {
            let (effort, top) = (self.position.effort, self.job().top_effort());
            let (work, ends) = (work_of(effort), self.position.contenders.len() as u64);
            let has_heuristic = resumed.is_none() && effort <= LAST_HEURISTIC_EFFORT;
            let beams = if self.position.strategy.is_none() { ends } else { 0 };
            let round = work.saturating_mul(SLOWNESS * (u64::from(has_heuristic) + beams));
            if resumed.is_none() && self.spare_work()?.is_some_and(|spare| spare < round) {
                self.take_shortcut()?;
            }
            if has_heuristic && !matches!(self.position.shortcut, Shortcut::Taken(_)) {
                self.spend(work, SLOWNESS);
                if effort <= top {
                    self.tables = None;
                }
                if self.work_left > 0 {
                    self.job().improve(effort)?;
                }
            }
            if effort <= top {
                self.spend(work.saturating_mul(ends), 0);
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
            match (self.position.strategy, resumed.take()) {
                (Some(_), _) if self.has_cycles() => break,
                (Some(strategy), Some(Work::Pass(pass))) => self.passes(strategy, Some(pass))?,
                (Some(strategy), _) => self.passes(strategy, None)?,
                (None, Some(Work::Beam(beam))) => self.beams(Some(beam))?,
                (None, _) => self.beams(None)?,
            }
            self.position.effort += 1;
            if self.position.effort >= FIRST_SAVED_EFFORT && !self.is_over()? {
                self.checkpoint.save_head(&self.position)?;
            }
        }
        Ok(())
    }

    /// The models of a strategy. They are built anew when more effort or a better solution may make
    /// them stronger. Put them back in `self.tables` after use.
    fn take_tables(&mut self, strategy: Strategy) -> Step<Tables<'a>> {
        let effort = self.position.effort.min(self.job().top_effort());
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

    /// Runs beams until the end with the least handicap has had this round's, and settles the strategy
    /// after the last.
    fn beams(&mut self, mut resumed: Option<Stored>) -> Step {
        let (effort, mut is_last) =
            (self.position.effort, self.position.effort >= self.beams.last_effort);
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
        if is_last {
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
            Some(first) => first.saturating_mul(4u64.saturating_pow(last.effort)),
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
    fn favourite(&self) -> Option<(Strategy, &Contender)> {
        let settings = self.run.settings();
        let best = self.position.contenders.iter().max_by_key(|own| own.merit())?;
        // Half the layers are worth less than the dominance rules that a mirror has to do without.
        let is_mirror = self.job().reverse.as_ref().is_some_and(|reverse| reverse.is_mirror());
        let mirror = is_mirror && settings.bounds != Bounds::Strong;
        let strategy = match settings.direction {
            Direction::Auto | Direction::Both if mirror && self.can_meet() => Strategy::Mirror,
            Direction::Both if self.can_meet() => Strategy::Both,
            _ => Strategy::One(best.end),
        };
        Some((self.position.strategy.unwrap_or(strategy), best))
    }

    fn settle_strategy(&mut self) {
        if let Some((strategy, rise)) =
            self.favourite().map(|(strategy, best)| (strategy, best.rise))
        {
            (self.position.strategy, self.position.cutoffs.stride) = (Some(strategy), 2 * rise);
        }
    }

    /// The states and the work of the pass below the best solution, while the shortcut is open.
    fn last_pass(&self) -> Step<Option<(f64, f64)>> {
        let is_final = self.position.effort > self.job().top_effort();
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
    fn spare_work(&self) -> Step<Option<u64>> {
        let spare = |(_, work): (f64, f64)| (work / SHORTCUT_SHARE) as u64;
        Ok(self.last_pass()?.map(|pass| spare(pass).saturating_sub(self.position.spent)))
    }

    fn take_shortcut(&mut self) -> Step {
        if let Some((states, _)) = self.last_pass()? {
            self.position.shortcut = Shortcut::Taken((states * SHORTCUT_MARGIN) as u64);
            self.position.strategy = self.favourite().map(|favourite| favourite.0);
        }
        Ok(())
    }

    /// Runs complete passes with rising cutoffs until the round's work is done. A pass is cut short
    /// only while better bounds are to be had, or for the shortcut.
    fn passes(&mut self, strategy: Strategy, mut resumed: Option<Pass>) -> Step {
        let run = self.run;
        run.phase(Algorithm::Layered.name());
        let job = self.ends[if let Strategy::One(end) = strategy { end } else { 0 }].job;
        let mut share = work_of(self.position.effort).saturating_mul(PASS_SHARE);
        let is_final = self.position.effort >= self.job().top_effort();
        while share > 0 && !self.is_over()? {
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
            let finished = pass.run(&sides, &mut self.checkpoint, &self.position, limits)?;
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
            }
        }
        Ok(())
    }
}
