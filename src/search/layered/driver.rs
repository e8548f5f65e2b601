//! Rounds of growing effort, each with better heuristics, better bounds and a larger search.
//!
//! Nobody knows beforehand which of the three an instance needs, so each gets about the same work,
//! four times as much every round. Work is counted and never timed, so that runs are repeatable.

use std::cmp::Reverse;

use super::beam;
use super::checkpoint::{KEY, Position};
use super::pass::{Course, Pass, Terrain, offer_labelled};
use crate::error::{Error, Step};
use crate::model::{COST_LIMIT, Cost, Lattice, NO_BOUND, OrderingProblem, Rules, Side};
use crate::run::{Bounds, Direction, Run};
use crate::search::context::{self, Prepared};

/// The work of a search with no effort, a few milliseconds, in the unit of [`Lattice::scan_work`].
const FIRST_WORK: u64 = 200_000;
/// What a node of patience pays for, per item.
const PATIENCE_WORK: u64 = 5;
/// Heuristics and beams keep no checkpoint, so they end where a round would take minutes.
const LAST_HEURISTIC_EFFORT: u32 = 7;
/// Earlier rounds are quicker to repeat than to record.
const FIRST_SAVED_EFFORT: u32 = 4;
/// Earlier beams are too narrow to tell the sides apart.
const FIRST_DECISIVE_EFFORT: u32 = 2;
/// The complete passes of a round get this many times the work of a beam.
const PASS_SHARE: u64 = 4;

/// Proves an optimum. With `patience`, it gives up after the work of scanning about that many nodes
/// at 50 ns an item, heuristics and bounds included, and returns `Ok(())` with the run not closed.
/// A proof always closes the run.
pub(crate) fn solve(problem: &dyn OrderingProblem, run: &Run, patience: Option<u64>) -> Step {
    run.phase("layered");
    let sides = sides(problem, run.settings().direction)?;
    let probes = sides.into_iter().map(|side| Probe { side, ..Probe::UNTRIED }).collect();
    let node_work = PATIENCE_WORK * problem.items() as u64;
    let patience = patience.map_or(u64::MAX, |nodes| nodes.saturating_mul(node_work));
    let position = run.load(KEY)?.unwrap_or_default();
    let mut driver = Driver { problem, run, patience, position, probes, tables: None };
    if driver.position.course.is_some_and(|course| !driver.allows(course)) {
        driver.position = Position { effort: driver.position.effort, ..Position::default() };
    }
    driver.rounds()?;
    run.forget(KEY)
}

/// The sides that `direction` leaves open.
fn sides(problem: &dyn OrderingProblem, direction: Direction) -> Step<Vec<Side>> {
    let mut sides = match direction {
        Direction::Forward => vec![Side::Forward],
        Direction::Backward => vec![Side::Backward],
        _ if problem.is_symmetric() => vec![Side::Forward],
        _ => vec![Side::Forward, Side::Backward],
    };
    let asked = sides.len();
    sides.retain(|&side| problem.lattice(side).is_some());
    if sides.is_empty() || (sides.len() < asked && direction != Direction::Auto) {
        return Err(one_sided().into());
    }
    Ok(sides)
}

fn one_sided() -> Error {
    Error::Refused("this problem can be searched from one end only: use the direction auto".into())
}

/// How a side did in its last beam.
#[derive(Clone, Copy)]
struct Probe {
    side: Side,
    bound: Cost,
    /// What that added to the bound of the beam before.
    rise: Cost,
    /// The nodes scanned per unit of width: as many as there are items if every layer overflowed.
    fullness: u64,
    exact_layers: usize,
}

impl Probe {
    const UNTRIED: Self =
        Self { side: Side::Forward, bound: NO_BOUND, rise: 0, fullness: u64::MAX, exact_layers: 0 };

    /// More promises a smaller complete search.
    fn merit(&self) -> impl Ord {
        (self.bound, Reverse(self.fullness), self.exact_layers, self.side == Side::Forward)
    }
}

/// Lattices, with what they were built from.
struct Tables<'a> {
    recipe: (Course, u32, Cost),
    lattices: Vec<Prepared<'a>>,
}

struct Driver<'a> {
    problem: &'a dyn OrderingProblem,
    run: &'a Run,
    /// The work that may still be done.
    patience: u64,
    position: Position,
    /// The sides still in the running.
    probes: Vec<Probe>,
    tables: Option<Tables<'a>>,
}

impl<'a> Driver<'a> {
    fn allows(&self, course: Course) -> bool {
        match self.run.settings().direction {
            Direction::Forward => course == Course::Forward,
            Direction::Backward => course == Course::Backward,
            Direction::Both => matches!(course, Course::Both | Course::Mirror),
            Direction::Auto => true,
        }
    }

    /// Whether the search is over. All ranks then hold the same solution and bound.
    fn is_over(&self) -> Step<bool> {
        self.run.share(0, &mut [()], |(), _| Ok(()))?;
        self.run.agree(self.run.is_closed() || self.patience == 0)
    }

    /// What this round spends on its heuristics, on one side's bounds, and on one beam.
    fn work(&self) -> u64 {
        FIRST_WORK.saturating_mul(4u64.saturating_pow(self.position.effort))
    }

    fn spend(&mut self, work: u64) {
        self.patience = self.patience.saturating_sub(work);
    }

    /// Spends the round's work on something that cannot stop halfway, if the patience covers it.
    fn affords(&mut self) -> bool {
        self.spend(self.work());
        self.patience > 0
    }

    fn top_effort(&self) -> u32 {
        if self.run.settings().bounds == Bounds::Strong { self.problem.max_effort() } else { 0 }
    }

    fn rounds(&mut self) -> Step {
        let mut resumed = self.position.load_pass(self.run)?;
        while !self.is_over()? {
            let effort = self.position.effort;
            if resumed.is_none() && effort <= LAST_HEURISTIC_EFFORT && self.affords() {
                if effort <= self.top_effort() {
                    self.tables = None;
                }
                context::improve(self.problem, self.run, effort)?;
            }
            if effort <= self.top_effort() {
                self.spend(self.work().saturating_mul(self.probes.len() as u64));
            }
            if self.is_over()? {
                break;
            }
            if self.position.course.is_none() && self.run.settings().skip_heuristics {
                self.settle_course()?;
            }
            match self.position.course {
                None => self.beams()?,
                Some(course) => self.passes(course, resumed.take())?,
            }
            self.position.effort += 1;
            if self.position.effort >= FIRST_SAVED_EFFORT && !self.is_over()? {
                self.position.save(self.run)?;
            }
        }
        Ok(())
    }

    /// The lattices of a course. They are built anew when more effort or a better solution may
    /// make them stronger. Put them back in `self.tables` after use.
    fn take_tables(&mut self, course: Course) -> Step<Tables<'a>> {
        let (effort, bounds) =
            (self.position.effort.min(self.top_effort()), self.run.settings().bounds);
        let recipe = (course, effort, self.run.upper());
        if let Some(tables) = self.tables.take().filter(|tables| tables.recipe == recipe) {
            return Ok(tables);
        }
        let prepare = |&(side, rules): &(Side, Rules)| {
            let lattice = context::prepare(self.problem, self.run, side, bounds, rules, effort)?;
            Ok(lattice.ok_or_else(one_sided)?)
        };
        Ok(Tables { recipe, lattices: course.lattices().iter().map(prepare).collect::<Step<_>>()? })
    }

    /// Runs a beam on each side that is in the running, and settles the course after the last.
    fn beams(&mut self) -> Step {
        let mut is_last = self.position.effort >= LAST_HEURISTIC_EFFORT;
        for index in 0..self.probes.len() {
            let tables = self.take_tables(Course::from(self.probes[index].side))?;
            if !self.is_over()? {
                is_last |= self.beam(index, &*tables.lattices[0])?;
            }
            if self.is_over()? {
                return Ok(());
            }
            self.tables = Some(tables);
        }
        if is_last { self.settle_course() } else { self.drop_hopeless_side() }
    }

    /// Runs the round's beam for one probe. Says whether there is no room for a much wider one.
    fn beam(&mut self, index: usize, lattice: &dyn Lattice) -> Step<bool> {
        let (problem, run, last) = (self.problem, self.run, self.probes[index]);
        let items = problem.items();
        // Threads take up to a quarter of the budget, and must not change the width.
        let room = (run.budget().limit() / 8 * 5).saturating_sub(lattice.bytes());
        let widest = beam::widest(items, room.min(run.budget().available() / 8 * 7));
        let widest = run.gather(widest)?.into_iter().min().unwrap_or(0) as u64;
        let widest = if run.settings().force_disk { widest.min(2) } else { widest };
        let scan_work = run.agree(lattice.scan_work().max(1))?;
        let fullness = last.fullness.clamp(items as u64 / 8, items as u64).max(1);
        let width = (self.work().min(self.patience) / scan_work / fullness).max(1).min(widest);
        if width == 0 {
            return Ok(true);
        }
        let found = beam::search(run, lattice, run.upper(), width as usize)?;
        if let Some((label, placed)) = found.best {
            offer_labelled(problem, run, &last.side.to_solution(placed), lattice.objective(label))?;
        }
        run.prove(found.bound);
        let (bound, scanned, exact_layers) =
            run.agree((found.bound, found.scanned, found.exact_layers))?;
        self.spend(scanned * scan_work);
        let rise =
            if last.bound > -COST_LIMIT { (bound - last.bound).clamp(0, COST_LIMIT) } else { 0 };
        self.probes[index] = Probe { bound, rise, fullness: scanned / width, exact_layers, ..last };
        Ok(2 * width > widest)
    }

    /// Gives up a side that leaves a far wider gap than the other.
    fn drop_hopeless_side(&mut self) -> Step {
        let upper = self.run.agree(self.run.upper())?;
        let gap = |probe: &Probe| upper - probe.bound;
        let least = self.probes.iter().map(gap).min().unwrap_or(0).max(0);
        if self.position.effort >= FIRST_DECISIVE_EFFORT {
            self.probes.retain(|probe| gap(probe) / 3 <= least);
        }
        // The side whose tables are at hand goes first in the next round.
        self.probes.reverse();
        Ok(())
    }

    fn settle_course(&mut self) -> Step {
        let settings = self.run.settings();
        let best = self.probes.iter().max_by_key(|probe| probe.merit()).ok_or_else(one_sided)?;
        // Half the layers are worth less than the dominance rules that a mirror has to do without.
        let mirror = self.problem.is_symmetric() && settings.bounds != Bounds::Strong;
        self.position.course = Some(match settings.direction {
            Direction::Auto | Direction::Both if mirror => Course::Mirror,
            Direction::Both => Course::Both,
            _ => Course::from(best.side),
        });
        self.position.ladder.stride = 2 * best.rise;
        Ok(())
    }

    /// Runs complete passes with rising cutoffs until the round's work is done. A pass is cut short
    /// only while better bounds are to be had.
    fn passes(&mut self, course: Course, mut resumed: Option<Pass>) -> Step {
        let (problem, run) = (self.problem, self.run);
        let tables = self.take_tables(course)?;
        let lattices = tables.lattices.iter().map(|lattice| &**lattice as _).collect();
        let terrain = Terrain { problem, run, course, lattices };
        let scan_work = run.agree(terrain.lattices[0].scan_work().max(1))?;
        let mut share = (self.work().saturating_mul(PASS_SHARE) / scan_work).max(1);
        let is_final = self.position.effort >= self.top_effort();
        while share > 0 && !self.is_over()? {
            let (lower, upper) = run.agree((run.lower(), run.upper()))?;
            let cutoff = self.position.ladder.cutoff(lower, upper);
            let mut pass = resumed.take().unwrap_or_else(|| Pass::new(lower, cutoff));
            let patience = (self.patience / scan_work).min(if is_final { u64::MAX } else { share });
            let finished = pass.run(&terrain, &mut self.position, patience)?;
            self.spend(scan_work.saturating_mul(pass.scanned()));
            share = share.saturating_sub(pass.scanned());
            if finished {
                self.position.ladder.climb(pass.cutoff - pass.floor, pass.scanned());
            }
            if !self.is_over()? {
                self.position.save(run)?;
            }
        }
        drop(terrain);
        self.tables = Some(tables);
        Ok(())
    }
}
