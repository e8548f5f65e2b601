//! A model within a run: its two sides, its heuristics and bounds, and the way in for solutions.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::context::{RunContext, accepted};
use super::neighbourhoods::Improver;
use super::prepared::{Prepared, declared_work};
use super::schedule::constants::PACE_NEAR_THE_END;
use crate::error::{Error, Step};
use crate::model::{
    Arcs, Cost, Depth, DerivedBounds, Guide, INFINITY, Model, OrderingProblem, Orders, Path,
    Pruning, Reverse, Side, Unguided,
};
use crate::run::{Bounds, Run, Settings};
use crate::store::{Lease, lock};

pub(crate) struct Job<'a> {
    pub run: &'a Run,
    pub model: &'a dyn Model,
    pub guide: &'a dyn Guide,
    pub reverse: Option<Box<dyn Reverse + 'a>>,
    is_outdated: AtomicBool,
    is_proof_near: AtomicBool,
    improver: Option<Mutex<Improver>>,
    _tables: Lease,
}

/// Derived bounds count their work in nanoseconds, and the searches in the unit of `Model::scan_work`.
const NANOSECONDS_PER_WORK: u64 = 10;
/// The states of a layer from which its variable is chosen.
pub(crate) const SAMPLED_STATES: usize = 5;

impl<'a> Job<'a> {
    pub fn new(run: &'a Run, model: &'a dyn Model) -> Step<Self> {
        Self::guided(run, model, Unguided::of(model))
    }

    pub fn guided(run: &'a Run, model: &'a dyn Model, guide: &'a dyn Guide) -> Step<Self> {
        let reverse = model.reverse();
        if let Some(reverse) = &reverse {
            check_same_states(model, &**reverse, "reverse")?;
        }
        let bytes = model.bytes() + reverse.as_ref().map_or(0, |reverse| reverse.bytes());
        let _tables = run.budget().reserve(bytes, "the model")?;
        let improver = (!run.settings().skip_heuristics).then(|| Mutex::new(Improver::new(run)));
        Ok(Self {
            run,
            model,
            guide,
            reverse,
            is_outdated: false.into(),
            is_proof_near: false.into(),
            improver,
            _tables,
        })
    }

    /// For a job that runs within another, which has a neighbourhood search already.
    pub fn without_neighbourhoods(self) -> Self {
        Self { improver: None, ..self }
    }

    pub fn reverse(&self) -> Result<&(dyn Reverse + 'a), Error> {
        let cause = "this problem can be searched from one end only: use the direction auto";
        self.reverse.as_deref().ok_or_else(|| Error::Refused(cause.to_owned()))
    }

    /// Whether layers from both ends can meet.
    pub fn can_meet(&self) -> bool {
        self.reverse.is_some() && matches!(self.model.depth(), Depth::Exactly(_))
    }

    /// The effort beyond which the run's bounds get no stronger.
    pub fn top_effort(&self) -> u32 {
        if self.run.settings().bounds == Bounds::Strong { self.model.max_effort() } else { 0 }
    }

    fn context(&self) -> Step<RunContext<'a>> {
        let model = self.model;
        RunContext::new(self.run, move |steps| accepted(model.evaluate(steps)))
    }

    /// Lets the model look for good solutions.
    pub fn improve(&self, effort: u32) -> Step {
        if !self.run.settings().skip_heuristics && !self.run.is_closed() {
            let context = self.context()?;
            self.run.report("heuristic", None, None);
            self.model.improve(effort, &context);
            self.run.end_task();
            context.finish()?;
        }
        self.run.check()
    }

    /// While the search seems about to end with a proof, the other tasks get less work beside it.
    pub fn expect_proof(&self, is_near: bool) {
        self.is_proof_near.store(is_near, Relaxed);
    }

    /// The part of their usual shares that those tasks get now.
    fn pace(&self) -> f64 {
        if self.is_proof_near.load(Relaxed) { PACE_NEAR_THE_END } else { 1.0 }
    }

    /// Gives the neighbourhood search its turn, if that is due once `coming_scans` more are done. `searched` is the side
    /// and the model that the exact search has now. All ranks must call this together, at a place that does not depend on
    /// the threads.
    pub fn tend_solutions(
        &self,
        searched: Option<(Side, &Prepared<'_>)>,
        coming_scans: u64,
    ) -> Step {
        let (run, Some(mut improver)) = (self.run, self.improver.as_ref().map(lock)) else {
            return Ok(());
        };
        let scan_work = searched.map_or(declared_work(self.model), |(_, model)| model.work());
        let strong = searched.filter(|(side, model)| *side == Side::Forward && model.is_strong());
        while let Some(work) =
            run.agree(improver.due_work(run, coming_scans, scan_work, self.pace()))?
        {
            // The exact search may have left no memory for it.
            let plain = self.plain(Side::Forward).ok();
            let (false, Some(plain)) = (run.gather(plain.is_none())?.contains(&true), plain) else {
                break;
            };
            improver.take_turn(run, self.guide, &plain, strong.map(|own| own.1), work)?;
        }
        Ok(())
    }

    /// The model's derived bounds, if the run uses any.
    fn derived_bounds(&self) -> Option<&dyn DerivedBounds> {
        self.guide.derived_bounds().filter(|_| self.run.settings().bounds == Bounds::Strong)
    }

    /// Gives the derived bounds their turn, if that is due once `coming_scans` more are done. The search may then be
    /// [outdated](Job::is_outdated). All ranks must call this together.
    pub fn tend_bounds(&self, coming_scans: u64) -> Step {
        let (run, Some(bounds)) = (self.run, self.derived_bounds()) else { return Ok(()) };
        let due_work =
            bounds.due_work(coming_scans as f64 / run.scanned().max(1) as f64, self.pace());
        let Some(work) = run.agree(due_work.filter(|_| !run.is_closed()))? else {
            return Ok(());
        };
        // A better solution makes the bounds' work easier, so the share of that work for solutions comes first.
        self.improver.iter().for_each(|improver| lock(improver).earn(work / NANOSECONDS_PER_WORK));
        self.tend_solutions(None, 0)?;
        // The search waits, so only a beam of the bounds' own needs memory beside them.
        let model = self.model;
        let allowance = run.budget().available() / 4 * 3;
        let mut context =
            RunContext::with(run, allowance, move |steps| accepted(model.evaluate(steps)))?;
        context.allows_dominance = true;
        run.report("bounds", None, None);
        let is_outdated = bounds.take_turn(work, &context);
        run.end_task();
        context.finish()?;
        run.check()?;
        self.is_outdated.fetch_or(run.agree(is_outdated)?, Relaxed);
        Ok(())
    }

    /// Fails, and withdraws the run's bound, if the best solution shows the derived bounds to be false.
    pub fn check_derived_bounds(&self) -> Step {
        // A run that has no memory left has its own error to report.
        let (Some(bounds), Ok(mut context)) = (self.derived_bounds(), self.context()) else {
            return Ok(());
        };
        context.allows_dominance = true;
        let verdict = bounds.check(&context).inspect_err(|_| self.run.retract());
        Ok(verdict.map_err(Error::Failed)?)
    }

    /// Whether the model has much better bounds now than the search has. The search then returns without a proof.
    pub fn is_outdated(&self) -> bool {
        self.is_outdated.load(Relaxed)
    }

    /// As [`Job::is_outdated`], but clears the flag: the caller goes on with the better bounds.
    pub fn take_outdated(&self) -> bool {
        self.is_outdated.swap(false, Relaxed)
    }

    /// [`Job::tend_solutions`], at a place that the ranks do not reach together. On a cluster it does nothing.
    pub fn tend_solutions_alone(&self, side: Side, model: &Prepared<'_>) -> Step {
        if self.is_alone() { self.tend_solutions(Some((side, model)), 0) } else { Ok(()) }
    }

    /// As [`Job::tend_solutions_alone`], and then the same for the derived bounds.
    pub fn tend_alone(&self, side: Side, model: &Prepared<'_>) -> Step {
        self.tend_solutions_alone(side, model)?;
        if self.is_alone() { self.tend_bounds(0) } else { Ok(()) }
    }

    fn is_alone(&self) -> bool {
        self.run.settings().cluster.is_none()
    }

    /// One side as the model gave it, with no dominance rule: it has every arc that a search of
    /// that side can have taken.
    pub fn plain(&self, side: Side) -> Step<Prepared<'_>> {
        let bounds = self.run.settings().bounds != Bounds::None;
        self.prepared(side, None, Pruning { bounds, dominance: false })
    }

    /// One side with the bounds that the run's settings and `effort` give. It keeps every solution better
    /// than the incumbent, or with `dominance` at least one optimal solution. Its roots' bound is proven.
    pub fn prepare(&self, side: Side, dominance: bool, effort: u32) -> Step<Prepared<'_>> {
        let prepared = match self.run.settings().bounds {
            Bounds::Strong => self.strengthened(side, dominance, effort, None)?,
            _ => self.plain(side)?,
        };
        self.prove_roots(&prepared)?;
        self.run.check().map(|()| prepared)
    }

    /// One side that keeps every solution below `cutoff`, whatever the run has found.
    pub fn prepare_below(&self, side: Side, cutoff: Cost, effort: u32) -> Step<Prepared<'_>> {
        let prepared = match self.run.settings().bounds {
            Bounds::Strong => self.strengthened(side, false, effort, Some(cutoff))?,
            _ => self.plain(side)?,
        };
        self.run.check().map(|()| prepared)
    }

    /// One side with strong bounds, whatever the run's settings.
    pub fn strengthened(
        &self,
        side: Side,
        dominance: bool,
        effort: u32,
        fixed_upper: Option<Cost>,
    ) -> Step<Prepared<'_>> {
        let mut context = self.context()?;
        (context.allows_dominance, context.fixed_upper) = (dominance, fixed_upper);
        self.run.report("bounds", None, None);
        let strong = self.side(side)?.strengthen(effort, &context);
        self.run.end_task();
        context.finish()?;
        self.prepared(side, strong, Pruning { bounds: true, dominance })
    }

    pub fn side(&self, side: Side) -> Step<&dyn Model> {
        Ok(if side == Side::Forward { self.model } else { self.reverse()? })
    }

    fn prepared<'p>(
        &'p self,
        side: Side,
        strong: Option<Box<dyn Model + 'p>>,
        pruning: Pruning,
    ) -> Step<Prepared<'p>> {
        let plain = self.side(side)?;
        if let Some(strong) = &strong {
            check_same_states(plain, &**strong, "strengthened")?;
        }
        Prepared::new(self.run, plain, strong, pruning)
    }

    pub fn prove_roots(&self, prepared: &Prepared<'_>) -> Step {
        let (layout, roots) = (Arcs::layout(&**prepared), prepared.root_arcs(INFINITY)?);
        let bounds = roots.rows().map(|root| layout.bound_of(root));
        self.run.prove(bounds.min().unwrap_or(INFINITY));
        Ok(())
    }

    /// Whether a path needs the very states that were expanded. Otherwise a state that improves may
    /// take the place of its worse self among the ancestors of others.
    pub fn needs_exact_parents(&self) -> bool {
        self.model.resources() > 0 || !self.guide.gain_repeats(true)
    }

    /// Whether a state that an earlier layer dominates may be met, and may then be dropped.
    pub fn may_drop_revisits(&self) -> bool {
        match self.model.depth() {
            Depth::Exactly(_) => false,
            Depth::AtMost(_) => self.guide.dominates_across_depths(),
            Depth::Unbounded => true,
        }
    }

    /// Whether a path that comes from one state to the other can gain by that again without end.
    pub fn is_endless_gain(&self, earlier: &[u64], later: &[u64]) -> bool {
        let layout = Arcs::layout(self.model);
        layout.same_key(earlier, later)
            && layout.dominates(later, earlier)
            && !layout.dominates(earlier, later)
            && self.model.depth() == Depth::Unbounded
            && self.guide.gain_repeats(layout.cost_of(later) < layout.cost_of(earlier))
    }

    /// Fails if a path of `side` shows a cycle that gains without end. Without resources the parents
    /// of such a cycle run in a circle instead, and there is no path.
    pub fn check_for_cycles(&self, side: Side, waypoints: &[u64]) -> Result<(), Error> {
        let words = Arcs::layout(self.model).waypoint_words();
        // Brent's test: each state is compared with the one at the last power of two.
        for later in (2..waypoints.len() / words).filter(|_| self.model.resources() > 0) {
            let cycle = &waypoints[(1 << (later - 1).ilog2()) * words..(later + 1) * words];
            if self.is_endless_gain(cycle, &cycle[cycle.len() - words..]) {
                return Err(self.negative_cycle(side, cycle));
            }
        }
        Ok(())
    }

    /// The error for a cycle that never stops paying, by its waypoints as `side` meets them.
    pub fn negative_cycle(&self, side: Side, waypoints: &[u64]) -> Error {
        let cycle = self.show(side, waypoints);
        Error::Refused(format!(
            "there is no shortest path: the cycle {cycle} has a negative length"
        ))
    }

    /// Waypoints of `side` for a message: in forward order, and as the user would write them.
    pub fn show(&self, side: Side, waypoints: &[u64]) -> String {
        const MOST_NAMED: usize = 40;
        let layout = Arcs::layout(self.model);
        let path = Path::of(side, waypoints.to_vec());
        let keys = path.keys(layout, self.reverse.as_deref());
        let states = keys.chunks_exact(layout.key).zip(waypoints.chunks(layout.waypoint_words()));
        let more = states.len().saturating_sub(MOST_NAMED);
        let name = |(key, waypoint): (&[u64], &[u64])| {
            let resources = waypoint.get(layout.key + 1..).filter(|_| side == Side::Forward);
            self.guide.name(key, bytemuck::cast_slice(resources.unwrap_or_default()))
        };
        let mut names = Vec::from_iter(states.take(MOST_NAMED).map(name));
        names.extend((more > 0).then(|| format!("({more} more)")));
        names.join(" -> ")
    }

    /// The objective and the steps of a solution along a path.
    pub fn solution(&self, path: Path) -> Step<(Cost, Vec<usize>)> {
        let lost = || {
            let cause = "the model's arcs do not repeat a path that the search found: `expand` must \
                         give the same arcs every time, and a reverse model the same paths";
            Error::Failed(cause.to_owned())
        };
        // The path, and the keys and the steps that are made of it.
        let room = self.run.reserve_path(3 * (path.forward.len() + path.backward.len()))?;
        let steps = path.steps(self.model, self.reverse.as_deref(), &|| self.run.check_patiently());
        drop((path, room));
        let steps = steps?.ok_or_else(lost)?;
        // An evaluator may give up on a run that has long been stopped.
        let verdict = self.model.evaluate(&steps);
        verdict.is_err().then(|| self.run.check_patiently()).transpose()?;
        Ok((accepted(verdict)?, steps))
    }

    /// Offers a path whose labels say that it is worth `claimed`. A proof rests on that, so it is
    /// checked.
    pub fn offer(&self, path: Path, claimed: Cost) -> Step {
        let (objective, steps) = self.solution(path)?;
        if objective > claimed {
            let cause = format!("a solution labelled {claimed} has the objective {objective}");
            return Err(Error::Failed(cause).into());
        }
        self.run.offer(objective, &steps);
        Ok(())
    }
}

fn check_same_states(model: &dyn Model, other: &dyn Model, kind: &str) -> Result<(), Error> {
    let shape = |model: &dyn Model| (model.key_words(), model.resources(), model.depth());
    if shape(model) == shape(other) {
        return Ok(());
    }
    Err(Error::Refused(format!(
        "the {kind} model must have the model's own key words, resources and depth: {:?}, not {:?}",
        shape(model),
        shape(other),
    )))
}

/// Refuses a path that is longer than its model declares.
#[inline]
pub(crate) fn check_depth(model: &dyn Model, arcs: usize) -> Result<(), Error> {
    let is_too_long = model.depth().most().is_some_and(|most| arcs > most);
    if is_too_long { Err(wrong_depth(model, arcs)) } else { Ok(()) }
}

/// The error for a path that is longer than its model declares, or a goal at another depth.
pub(crate) fn wrong_depth(model: &dyn Model, arcs: usize) -> Error {
    Error::Refused(format!("a path has {arcs} arcs, and the model's depth is {:?}", model.depth()))
}

/// An ordering problem as the model that a run with these settings searches.
pub(crate) fn orders<'a>(
    problem: &'a dyn OrderingProblem,
    settings: &Settings,
) -> Result<Orders<'a>, Error> {
    let orders = Orders::new(problem, Side::Forward, settings.bounds != Bounds::None);
    orders.ok_or_else(|| Error::Failed("the problem has no lattice".to_owned()))
}
