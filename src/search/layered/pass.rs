//! A complete search below one cutoff, from one end or from both.

use serde::{Deserialize, Serialize};

use super::front::Front;
use super::join::join;
use super::position::{Position, Strategy, Work};
use super::trace::trace;
use crate::error::Step;
use crate::model::{Cost, Side};
use crate::search::external::{Checkpoint, Sizing, Waves};
use crate::search::job::{Job, Prepared};
use crate::search::schedule::project_widths;
use crate::store::runs::{Reducer, SortedRun};

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Pass {
    /// The bound that was proven when it began.
    pub floor: Cost,
    pub cutoff: Cost,
    fronts: Vec<Front>,
}

/// What a pass searches.
pub(super) struct Sides<'a> {
    pub job: &'a Job<'a>,
    pub strategy: Strategy,
    /// The side and the model of each front.
    pub models: &'a [(Side, Prepared<'a>)],
}

/// When a pass gives up.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub scanned: u64,
    /// For the states that it is projected to scan.
    pub projected: f64,
}

impl Strategy {
    /// The depth to which each front is built, about, if no path has more than `depth` arcs.
    pub fn front_depth(self, depth: usize) -> usize {
        if matches!(self, Self::One(_)) { depth } else { depth.div_ceil(2) }
    }

    /// The states that a front of these first widths will scan.
    pub fn project(self, widths: &[u64], depth: usize) -> Option<f64> {
        let widths = project_widths(widths, self.front_depth(depth))?;
        let is_joined = !matches!(self, Self::One(_));
        Some(widths[..widths.len() - usize::from(is_joined)].iter().sum())
    }
}

impl Pass {
    pub fn new(floor: Cost, cutoff: Cost) -> Self {
        Self { floor, cutoff, fronts: Vec::new() }
    }

    pub fn scanned(&self) -> u64 {
        self.fronts.iter().map(Front::scanned).sum()
    }

    pub fn runs(&self) -> impl Iterator<Item = &SortedRun> {
        self.fronts.iter().flat_map(Front::runs)
    }

    /// The cutoff, or the objective of a goal below it.
    fn ceiling(&self) -> Cost {
        self.fronts.iter().map(Front::best).fold(self.cutoff, Cost::min)
    }

    /// Offers the best solution below the cutoff, if there is one, and proves the cutoff. Says
    /// `false` if it gave up instead.
    pub fn run(
        &mut self,
        sides: &Sides<'_>,
        checkpoint: &mut Checkpoint<'_>,
        position: &Position,
        limits: Limits,
    ) -> Step<bool> {
        let Sides { job, strategy, models } = *sides;
        let (run, most) = (job.run, job.model.depth().most().unwrap_or(usize::MAX));
        let mut waves = Waves::new(run, checkpoint.key, models[0].1.layout(), Reducer::Pareto)?;
        for (_, model) in &models[self.fronts.len()..] {
            self.fronts.push(Front::new(&mut waves, model, self.cutoff)?);
        }
        let last = if strategy == Strategy::Mirror { most.div_ceil(2) } else { most };
        let mut traced_at = 0;
        run.report(None, None);
        while self.fronts.iter().all(|front| front.width() > 0) {
            waves.account(self.runs())?;
            let depth: usize = self.fronts.iter().map(Front::depth).sum();
            if depth == last && !matches!(strategy, Strategy::One(_)) {
                self.offer_meeting(sides, waves.sizing, most)?;
                break;
            }
            let projected: Option<f64> =
                self.fronts.iter().map(|front| strategy.project(&front.widths(), most)).sum();
            if self.scanned() > limits.scanned
                || projected.is_some_and(|all| all > limits.projected)
            {
                return self.offer_goal(sides, waves.sizing).map(|()| false);
            }
            let fraction = projected.map(|all| (self.scanned() as f64 / all).min(1.0));
            run.report(Some(((depth + 1).min(last), last)), fraction);

            let turn =
                usize::from(self.fronts.last().map(Front::width) < Some(self.fronts[0].width()));
            let ceiling = self.ceiling();
            if let Some(least) = self.fronts[turn].advance(&mut waves, &models[turn].1, ceiling)? {
                // A solution has ended by now, or takes an arc into this layer, or is too dear.
                run.prove(least.min(self.ceiling()));
                // A trace takes up to half of the work so far, so it waits until that has grown.
                if self.fronts[0].best() < run.upper() && self.scanned() >= 4 * traced_at {
                    self.offer_goal(sides, waves.sizing)?;
                    traced_at = self.scanned();
                }
            }
            if run.agree(run.is_closed())? {
                return Ok(true);
            }
            checkpoint.after_wave(&mut waves, position, &Work::<_>::Pass(&*self))?;
        }
        self.offer_goal(sides, waves.sizing)?;
        run.prove(self.ceiling());
        Ok(true)
    }

    fn offer_goal(&self, Sides { job, models, .. }: &Sides<'_>, sizing: Sizing) -> Step {
        let (front, side) = (&self.fronts[0], models[0].0);
        let is_better = front.best() < job.run.upper();
        let Some((depth, goal)) = front.goal.as_ref().filter(|_| is_better) else { return Ok(()) };
        let (layers, above) = (&front.layers[..*depth], goal.objective + 1);
        let keys = trace(job.run, sizing, &job.plain(side)?, layers, &goal.row, above)?;
        job.offer(side, keys, goal.objective)
    }

    /// Offers the best solution through fronts that add up to `depth` arcs.
    fn offer_meeting(&self, Sides { job, .. }: &Sides<'_>, sizing: Sizing, depth: usize) -> Step {
        let (ahead, behind) = (&self.fronts[0].layers, &self.fronts[self.fronts.len() - 1].layers);
        let depths = [ahead.len() - 1, depth + 1 - ahead.len()];
        let meeting =
            join(job.run, sizing, job.reverse()?, [&ahead[depths[0]], &behind[depths[1]]])?;
        let Some((objective, forward, backward)) = meeting.filter(|best| best.0 < job.run.upper())
        else {
            return Ok(());
        };
        let half = |side, layers: &[SortedRun], state: &[u64]| {
            trace(job.run, sizing, &job.plain(side)?, layers, state, objective + 1)
        };
        let forward = half(Side::Forward, &ahead[..depths[0]], &forward)?;
        let backward = half(Side::Backward, &behind[..depths[1]], &backward)?;
        job.offer(Side::Forward, job.joined(forward, backward)?, objective)
    }
}
