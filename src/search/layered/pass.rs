//! A complete search below one cutoff, from one end or from both.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::checkpoint::{KEY, Position};
use super::lookup::labels;
use super::sequence::{Sequence, scan};
use super::sizing::Sizing;
use super::sweep::{Front, Sweep};
use crate::error::{Error, Step};
use crate::model::{Cost, Lattice, OrderingProblem, Rules, Side, SubsetBuf};
use crate::run::Run;
use crate::search::context;

/// The time between checkpoints is this many times what the last one took, within these limits. With
/// the wave under way, the longest bounds the work that a kill can cost.
const CHECKPOINT_RATIO: u32 = 30;
const SHORTEST_PERIOD: Duration = Duration::from_millis(250);
const LONGEST_PERIOD: Duration = Duration::from_secs(15);
const JOIN_TASK_LEN: u64 = 1 << 20;

/// Where a pass starts and ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Course {
    Forward,
    Backward,
    /// From both ends until they meet, the narrower going on first.
    Both,
    /// To the middle of a symmetric problem, where the layers also serve as the other side's.
    Mirror,
}

impl Course {
    pub fn from(side: Side) -> Self {
        match side {
            Side::Forward => Self::Forward,
            Side::Backward => Self::Backward,
        }
    }

    /// The lattice of each front. Halves that must meet cannot both choose the optimum they spare.
    pub fn lattices(self) -> &'static [(Side, Rules)] {
        match self {
            Self::Forward => &[(Side::Forward, Rules::Dominance)],
            Self::Backward => &[(Side::Backward, Rules::Dominance)],
            Self::Both => &[(Side::Forward, Rules::Dominance), (Side::Backward, Rules::BoundsOnly)],
            Self::Mirror => &[(Side::Forward, Rules::BoundsOnly)],
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Pass {
    /// The bound that was proven when it began.
    pub floor: Cost,
    pub cutoff: Cost,
    /// The number of the next wave.
    pub waves: u64,
    pub fronts: Vec<Front>,
}

/// What a pass searches.
pub(super) struct Terrain<'a> {
    pub problem: &'a dyn OrderingProblem,
    pub run: &'a Run,
    pub course: Course,
    /// As [`Course::lattices`] lists them.
    pub lattices: Vec<&'a dyn Lattice>,
}

impl Pass {
    pub fn new(floor: Cost, cutoff: Cost) -> Self {
        Self { floor, cutoff, waves: 0, fronts: Vec::new() }
    }

    pub fn scanned(&self) -> u64 {
        self.fronts.iter().map(Front::scanned).sum()
    }

    /// Offers the best order below the cutoff, if there is one, and proves the cutoff. Gives up and
    /// says `false` once it has scanned more than `patience` nodes.
    pub fn run(
        &mut self,
        terrain: &Terrain<'_>,
        position: &mut Position,
        patience: u64,
    ) -> Step<bool> {
        let Terrain { problem, run, course, ref lattices } = *terrain;
        let items = problem.items();
        let mut sweep = Sweep::new(run, KEY, self.waves)?;
        run.store().cache_up_to(sweep.sizing.cache_bytes);
        while self.fronts.len() < lattices.len() {
            self.fronts.push(sweep.start(items)?);
        }
        let goal = if course == Course::Mirror { items.div_ceil(2) } else { items };
        let mut next_save = Instant::now() + SHORTEST_PERIOD;
        while self.fronts.iter().all(|front| front.width() > 0) {
            let depth: usize = self.fronts.iter().map(Front::depth).sum();
            if depth == goal {
                terrain.offer_best(&self.fronts, sweep.sizing)?;
                break;
            }
            if self.scanned() > patience {
                return Ok(false);
            }
            run.report(Some((depth + 1, goal)), None);
            let turn =
                usize::from(self.fronts.last().map(Front::width) < Some(self.fronts[0].width()));
            if let Some(least) =
                sweep.advance(&mut self.fronts[turn], lattices[turn], self.cutoff)?
            {
                // A protected order takes one of this layer's arcs, or is not below the cutoff.
                run.prove(least.min(self.cutoff));
            }
            self.waves = sweep.waves;
            let (closed, due) = run.agree((run.is_closed(), checkpoint_is_due(run, next_save)))?;
            if closed {
                return Ok(true);
            }
            if due {
                let started = Instant::now();
                position.save_during(run, self)?;
                let period = started.elapsed() * CHECKPOINT_RATIO;
                next_save = Instant::now() + period.clamp(SHORTEST_PERIOD, LONGEST_PERIOD);
            }
            if due || run.store().work_dir().is_none() {
                sweep.delete_garbage()?;
            }
            sweep.account(&self.fronts, items)?;
        }
        run.prove(self.cutoff);
        Ok(true)
    }
}

/// Garbage goes only after a checkpoint, so one is also due when the disk is filling up.
fn checkpoint_is_due(run: &Run, next: Instant) -> bool {
    let disk = run.store().disk();
    run.store().work_dir().is_some()
        && (Instant::now() >= next || disk.used() > disk.limit() / 2 || run.settings().force_disk)
}

impl Terrain<'_> {
    /// Offers the best order through fronts that have reached their goal.
    fn offer_best(&self, fronts: &[Front], sizing: Sizing) -> Step {
        let (items, last) = (self.problem.items(), fronts.len() - 1);
        let (ahead, behind) = (&fronts[0].layers, &fronts[last].layers);
        let (claimed, order) = if let Course::Forward | Course::Backward = self.course {
            let all = SubsetBuf::of(items, 0..items);
            let (label, placed) = trace(self.run, self.lattices[0], ahead, all)?;
            (self.lattices[0].objective(label), self.course.lattices()[0].0.to_solution(placed))
        } else {
            let Some((objective, prefix)) = self.join(&ahead[ahead.len() - 1], behind, sizing)?
            else {
                return Ok(());
            };
            let prefix = SubsetBuf::of(items, prefix);
            let (_, end) =
                trace(self.run, self.lattices[last], behind, prefix.view().complement())?;
            let (_, mut order) = trace(self.run, self.lattices[0], ahead, prefix)?;
            order.extend(end.into_iter().rev());
            (objective, order)
        };
        offer_labelled(self.problem, self.run, &order, claimed)
    }

    /// The least objective through a subset of `middle`, and the first such subset. Complements
    /// descend as keys ascend, so the other side is read in order too.
    fn join(
        &self,
        middle: &Sequence,
        behind: &[Sequence],
        sizing: Sizing,
    ) -> Step<Option<(Cost, Vec<usize>)>> {
        let Self { problem, run, .. } = *self;
        let (items, len) = (problem.items(), middle.len());
        let task_len = sizing.task_len(len, JOIN_TASK_LEN);
        let mut bests: Vec<Option<(Cost, usize, Vec<usize>)>> = vec![None; sizing.workers];
        run.share(len.div_ceil(task_len) as usize, &mut bests, |best, task| {
            let (mut others, start) = (labels(run, behind, items, 0)?, task as u64 * task_len);
            scan(run, middle, items, start..start + task_len, &mut |prefix, label| {
                if let Some(other) = others.label(prefix.complement().view())? {
                    let objective = problem.join(prefix, label, other);
                    if best.as_ref().is_none_or(|best| objective < best.0) {
                        *best = Some((objective, task, prefix.iter().collect()));
                    }
                }
                Ok(())
            })
        })?;
        let best = run.gather(bests.into_iter().flatten().min())?.into_iter().flatten().min();
        Ok(best.map(|(objective, _, prefix)| (objective, prefix)))
    }
}

/// The label of `set`, and an order of its items that reaches it.
fn trace(
    run: &Run,
    lattice: &dyn Lattice,
    layers: &[Sequence],
    mut set: SubsetBuf,
) -> Step<(Cost, Vec<usize>)> {
    let mut labels = labels(run, layers, lattice.items(), 0)?;
    let lost = || Error::Failed("no arc explains a label: the recurrence is not repeatable".into());
    let reached = labels.label(set.view())?.ok_or_else(lost)?;
    let (mut label, mut order) = (reached, Vec::new());
    'steps: while !set.view().is_empty() {
        for item in set.clone().view().iter() {
            run.check()?;
            set.remove(item);
            if let Some(before) = labels.label(set.view())?
                && lattice.extend(before, set.view(), item).is_some_and(|after| after <= label)
            {
                label = before;
                order.push(item);
                continue 'steps;
            }
            set.insert(item);
        }
        return Err(lost().into());
    }
    order.reverse();
    Ok((reached, order))
}

/// Offers an order that its labels say is worth `claimed`. A proof rests on that, so it is checked.
pub(super) fn offer_labelled(
    problem: &dyn OrderingProblem,
    run: &Run,
    order: &[usize],
    claimed: Cost,
) -> Step {
    let objective = context::offer(problem, run, order)?;
    if objective > claimed {
        let cause = format!("an order labelled {claimed} has the objective {objective}");
        return Err(Error::Failed(cause).into());
    }
    Ok(())
}
