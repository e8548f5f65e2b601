//! Rounds of growing effort, each with better heuristics, better bounds and a larger search.
//!
//! Nobody knows beforehand which of the three an instance needs, so each gets about the same work,
//! four times as much every round. Work is counted and never timed, so that runs are repeatable.

use super::beam;
use super::checkpoint::{KEY, Position};
use super::pass::{Course, Pass, Terrain, offer_labelled};
use crate::error::{Error, Step};
use crate::model::{COST_LIMIT, Cost, Lattice, OrderingProblem, Rules, Side};
use crate::run::{Bounds, Direction, Run};
use crate::search::bench::{self, Prepared};

/// The arcs that a search may look at with no effort: a few milliseconds' worth.
const FIRST_ARCS: u64 = 200_000;
/// Heuristics and beams keep no checkpoint, so they end where a round would take minutes.
const LAST_HEURISTIC_EFFORT: u32 = 7;
/// Earlier rounds are quicker to repeat than to record.
const FIRST_SAVED_EFFORT: u32 = 4;
/// Earlier beams are too narrow to tell the sides apart.
const FIRST_DECISIVE_EFFORT: u32 = 2;
/// The complete passes of a round get this many times the nodes of a beam.
const PASS_SHARE: u64 = 4;

/// Proves an optimum. With `patience`, it gives up after scanning about that many nodes, and
/// returns `Ok(())` with the run not closed. A proof always closes the run.
pub(crate) fn solve(problem: &dyn OrderingProblem, run: &Run, patience: Option<u64>) -> Step {
    run.phase("layered");
    let sides = sides(problem, run.settings().direction)?;
    let probes = sides.into_iter().map(|side| Probe { side, merit: None, rise: 0 }).collect();
    let patience = patience.unwrap_or(u64::MAX);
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
struct Probe {
    side: Side,
    /// The bound proven, the nodes scanned (negated) and the exact layers: more is better.
    merit: Option<(Cost, i64, usize)>,
    /// What the last beam added to the bound of the one before.
    rise: Cost,
}

/// Lattices, with what they were built from.
struct Tables<'a> {
    recipe: (Course, u32, Cost),
    lattices: Vec<Prepared<'a>>,
}

struct Driver<'a> {
    problem: &'a dyn OrderingProblem,
    run: &'a Run,
    /// The nodes that may still be scanned.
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

    /// The nodes of `lattice` that this round's effort pays for.
    fn nodes(&self, lattice: &dyn Lattice) -> u64 {
        let arcs = FIRST_ARCS.saturating_mul(4u64.saturating_pow(self.position.effort));
        arcs / lattice.scan_work().max(1)
    }

    /// How many plain nodes one of `lattice` counts for against the patience.
    fn weight(&self, lattice: &dyn Lattice) -> u64 {
        (2 * lattice.scan_work() / self.problem.items().max(1) as u64).max(1)
    }

    fn top_effort(&self) -> u32 {
        if self.run.settings().bounds == Bounds::Strong { self.problem.max_effort() } else { 0 }
    }

    fn rounds(&mut self) -> Step {
        let mut resumed = self.position.load_pass(self.run)?;
        while !self.is_over()? {
            let effort = self.position.effort;
            if resumed.is_none() && effort <= LAST_HEURISTIC_EFFORT {
                if effort <= self.top_effort() {
                    self.tables = None;
                }
                bench::improve(self.problem, self.run, effort)?;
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
            let lattice = bench::prepare(self.problem, self.run, side, bounds, rules, effort)?;
            Ok(lattice.ok_or_else(one_sided)?)
        };
        Ok(Tables { recipe, lattices: course.lattices().iter().map(prepare).collect::<Step<_>>()? })
    }

    /// Runs a beam on each side that is in the running, and settles the course after the last.
    fn beams(&mut self) -> Step {
        let (problem, run, items) = (self.problem, self.run, self.problem.items());
        let mut is_last = self.position.effort >= LAST_HEURISTIC_EFFORT;
        for index in 0..self.probes.len() {
            if self.is_over()? {
                return Ok(());
            }
            let side = self.probes[index].side;
            let tables = self.take_tables(Course::from(side))?;
            if self.is_over()? {
                return Ok(());
            }
            let lattice = &*tables.lattices[0];
            // Threads take up to a quarter of the budget, and must not change the width.
            let room = (run.budget().limit() / 8 * 5).saturating_sub(lattice.bytes());
            let widest = beam::widest(items, room.min(run.budget().available() / 8 * 7)) as u64;
            let widest = if run.settings().force_disk { widest.min(2) } else { widest };
            let widest = run.gather(widest)?.into_iter().min().unwrap_or(0);
            let (nodes, weight) = run.agree((self.nodes(lattice), self.weight(lattice)))?;
            let wanted = (nodes / items.max(1) as u64).max(1);
            is_last |= 2 * wanted > widest;
            let width =
                wanted.min(widest).min(self.patience.div_ceil(weight * items.max(1) as u64));
            if width > 0 {
                let found = beam::search(run, lattice, run.upper(), width as usize)?;
                if let Some((label, placed)) = found.best {
                    offer_labelled(
                        problem,
                        run,
                        &side.to_solution(placed),
                        lattice.objective(label),
                    )?;
                }
                run.prove(found.bound);
                let (bound, scanned, exact) =
                    run.agree((found.bound, found.scanned, found.exact_layers))?;
                self.patience = self.patience.saturating_sub(weight * scanned);
                let probe = &mut self.probes[index];
                let before = probe.merit.replace((bound, -(scanned as i64), exact));
                probe.rise = before.map_or(0, |before| (bound - before.0).clamp(0, COST_LIMIT));
            }
            self.tables = Some(tables);
        }
        if is_last { self.settle_course() } else { self.drop_hopeless_side() }
    }

    /// Gives up a side that leaves a far wider gap than the other.
    fn drop_hopeless_side(&mut self) -> Step {
        let upper = self.run.agree(self.run.upper())?;
        let gap = |probe: &Probe| probe.merit.map_or(0, |merit| upper - merit.0);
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
        let best =
            self.probes.iter().max_by_key(|probe| (probe.merit, probe.side == Side::Forward));
        let best = best.ok_or_else(one_sided)?;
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
        let first = terrain.lattices[0];
        let (nodes, weight) = run.agree((self.nodes(first), self.weight(first)))?;
        let mut share = nodes.saturating_mul(PASS_SHARE);
        let is_final = self.position.effort >= self.top_effort();
        while share > 0 && !self.is_over()? {
            let (lower, upper) = run.agree((run.lower(), run.upper()))?;
            let cutoff = self.position.ladder.cutoff(lower, upper);
            let mut pass = resumed.take().unwrap_or_else(|| Pass::new(cutoff));
            let patience =
                self.patience.div_ceil(weight).min(if is_final { u64::MAX } else { share });
            let finished = pass.run(&terrain, &mut self.position, patience)?;
            self.patience = self.patience.saturating_sub(weight * pass.scanned());
            share = share.saturating_sub(pass.scanned());
            if finished {
                self.position.ladder.climb(cutoff - lower, pass.scanned());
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
