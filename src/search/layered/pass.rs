//! A complete search below one cutoff, from one end or from both.

use serde::{Deserialize, Serialize};

use super::front::Front;
use super::heuristic_beams::TrailingBeams;
use super::join::join;
use super::trace::trace;
use super::work::Work;
use crate::error::Step;
use crate::model::{Cost, Depth, Path, Side};
use crate::search::external::{Checkpoint, Sizing, Waves};
use crate::search::job::Job;
use crate::search::prepared::Prepared;
use crate::search::schedule::constants::{NEAR_END, SIGHT, SIGHTED_DEPTH_SHARE};
use crate::search::schedule::{Position, Projections, Strategy};
use crate::store::runs::{Reducer, SortedRun};

/// A review of the pass looks at all its layers. So that a deep pass is not quadratic, it waits a
/// wave for every so many of them.
const LAYERS_PER_WAVE_REVIEWED: usize = 128;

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

/// What goes with a tentative pass.
pub(super) struct Tentative {
    pub beams: TrailingBeams,
    /// The scans by which its end must be in sight, until that has been judged.
    pub judged_at: Option<u64>,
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

    /// Whether so many of its layers are done that it had better go on with new bounds than start anew.
    pub fn is_advanced(&self, depth: Depth) -> bool {
        let done: usize = self.fronts.iter().map(Front::depth).sum();
        depth.most().is_some_and(|most| done >= most / SIGHTED_DEPTH_SHARE)
    }

    /// Whether it would soon end if its layers grew no more.
    fn is_near_its_end(&self, depth: Depth) -> bool {
        let done: usize = self.fronts.iter().map(Front::depth).sum();
        let width = self.fronts.iter().map(Front::width).max().unwrap_or(0);
        let left = depth.most().map_or(u64::MAX, |most| most.saturating_sub(done) as u64);
        self.is_advanced(depth) && width.saturating_mul(left) / NEAR_END <= self.scanned()
    }

    /// The cutoff, or the objective of a goal below it.
    fn ceiling(&self) -> Cost {
        self.fronts.iter().map(Front::best).fold(self.cutoff, Cost::min)
    }

    /// Offers the best solution below the cutoff, if there is one, and proves the cutoff. Says
    /// `false` if it gave up instead, or is outdated.
    pub fn run(
        &mut self,
        sides: &Sides<'_>,
        checkpoint: &mut Checkpoint<'_>,
        position: &Position,
        limits: Limits,
        mut tentative: Option<&mut Tentative>,
    ) -> Step<bool> {
        let Sides { job, strategy, models } = *sides;
        let (run, most) = (job.run, job.model.depth().most().unwrap_or(usize::MAX));
        let mut waves = Waves::new(run, checkpoint.key, models[0].1.layout(), Reducer::Pareto)?;
        for (_, model) in &models[self.fronts.len()..] {
            self.fronts.push(Front::new(&mut waves, model, self.cutoff)?);
        }
        let last = if strategy == Strategy::Mirror { most.div_ceil(2) } else { most };
        let (mut traced_at, mut projections, mut next_review) = (0, Projections::default(), 0);
        for wave in 0.. {
            let depth: usize = self.fronts.iter().map(Front::depth).sum();
            if self.fronts.iter().any(|front| front.width() == 0) {
                break;
            } else if depth == last && !matches!(strategy, Strategy::One(_)) {
                waves.account(self.runs())?;
                self.offer_meeting(sides, waves.sizing, most)?;
                break;
            }
            if wave >= next_review {
                next_review = wave + depth / LAYERS_PER_WAVE_REVIEWED;
                waves.account(self.runs())?;
                let projected: Option<f64> =
                    self.fronts.iter().map(|front| strategy.project(&front.widths(), most)).sum();
                let scanned = self.scanned();
                if scanned > limits.scanned || projected.is_some_and(|all| all > limits.projected) {
                    return self.offer_goal(sides, waves.sizing).map(|()| false);
                }
                let fraction = projections.fraction(depth, scanned, projected);
                run.report("pass", Some(((depth + 1).min(last), last)), fraction);
            }

            let turn =
                usize::from(self.fronts.last().map(Front::width) < Some(self.fronts[0].width()));
            let ceiling = self.ceiling();
            if let Some(least) = self.fronts[turn].advance(&mut waves, &models[turn].1, ceiling)? {
                // A solution has ended by now, or takes an arc into this layer, or is too expensive.
                run.prove(least.min(self.ceiling()));
                // A trace takes up to half of the work so far, so it waits until that has grown.
                if self.fronts[0].best() < run.upper() && self.scanned() >= 4 * traced_at {
                    self.offer_goal(sides, waves.sizing)?;
                    traced_at = self.scanned();
                }
                job.expect_proof(
                    self.is_near_its_end(job.model.depth()) && self.cutoff >= run.upper(),
                );
                job.tend_solutions(Some((models[0].0, &models[0].1)), self.fronts[turn].width())?;
                job.tend_bounds(self.fronts[turn].width())?;
                if job.is_outdated() {
                    return Ok(false);
                }
                if let Some(tentative) = &mut tentative
                    && depth.is_multiple_of(1 + depth / LAYERS_PER_WAVE_REVIEWED)
                    && !self.goes_on(sides, tentative)?
                {
                    return self.offer_goal(sides, waves.sizing).map(|()| false);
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

    /// Between two layers of a tentative pass: runs a beam if one is due, and says whether the pass is
    /// still worth finishing. That is judged once, so that no long pass is given up.
    fn goes_on(
        &mut self,
        Sides { job, models, .. }: &Sides<'_>,
        tentative: &mut Tentative,
    ) -> Step<bool> {
        let (run, front) = (job.run, &self.fronts[0]);
        // A better solution is worth most before a wide layer, so that layer counts already.
        let reached = self.scanned() + front.width();
        tentative.beams.run(job, models[0].0, &models[0].1, reached)?;
        run.gather(())?;
        self.cutoff = self.cutoff.min(run.agree(run.upper())?);
        let Some(_) = tentative.judged_at.take_if(|at| reached >= *at) else { return Ok(true) };
        let most = job.model.depth().most().unwrap_or(usize::MAX);
        let projected = Strategy::One(0).project(&front.widths(), most);
        Ok(self.is_advanced(job.model.depth())
            || projected.is_some_and(|all| all <= SIGHT * reached as f64))
    }

    fn offer_goal(&self, Sides { job, models, .. }: &Sides<'_>, sizing: Sizing) -> Step {
        let (front, side) = (&self.fronts[0], models[0].0);
        let is_better = front.best() < job.run.upper();
        let Some((depth, goal)) = front.goal.as_ref().filter(|_| is_better) else { return Ok(()) };
        let (layers, above) = (&front.layers[..*depth], goal.objective + 1);
        let waypoints = trace(job.run, sizing, &job.plain(side)?, layers, &goal.row, above)?;
        job.offer(Path::of(side, waypoints), goal.objective)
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
        job.offer(Path { forward, backward }, objective)
    }
}
