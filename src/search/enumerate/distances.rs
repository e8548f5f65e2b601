//! The exact labels of one side of an ordering problem, wherever a solution in a window needs them.
//!
//! They come from the layered search, pruned at the window's ceiling by bounds alone, since a
//! dominance rule would drop solutions. It runs in rounds of growing effort, on each
//! side in turn, until one finishes or the dense sweep has become the cheaper way. Few items get a
//! plain array, which is the quickest to look into.

use super::Window;
use crate::error::Step;
use crate::model::{
    COST_LIMIT, Cost, INFINITY, Layout, OrderingProblem, Shape, Side, State, Subset,
};
use crate::run::{Algorithm, Direction, Run, Settings};
use crate::search::dense;
use crate::search::job::{Job, orders};
use crate::search::layered::Layers;
use crate::search::schedule::work_of;
use crate::store::runs::Lookup;
use crate::store::{Buffer, LossyTable};

/// Up to this size, a plain array is filled in a fraction of a second.
pub(super) const FEW_ITEMS: usize = 20;
/// The arcs that a round may have for each second of the dense sweep: about a quarter of its time.
const TRIAL_ARC_RATE: f64 = 5e6;
/// The dense sweep plans with one part in this many of the free memory, and holds on to it.
const DENSE_SHARE: usize = 3;
const MOST_MEMO_BYTES: usize = 32 << 20;

self_cell::self_cell!(
    struct Sparse<'a> {
        owner: Layers<'a>,
        #[not_covariant]
        dependent: Lookup,
    }
);

enum Source<'a> {
    /// By bit mask.
    Array(Buffer<Cost>),
    Sparse(Sparse<'a>, LossyTable<'a>),
    Dense(Box<dense::Labels<'a>>, LossyTable<'a>),
}

pub(crate) struct Distances<'a> {
    source: Source<'a>,
    side: Side,
}

impl<'a> Distances<'a> {
    /// The problem must have a lattice for `side`.
    pub fn new(
        problem: &'a dyn OrderingProblem,
        run: &'a Run,
        side: Side,
        window: Window,
    ) -> Step<Self> {
        Self::of_easiest(problem, run, &[side], window)
    }

    /// The labels of whichever of `sides` proves the easiest.
    pub fn of_easiest(
        problem: &'a dyn OrderingProblem,
        run: &'a Run,
        sides: &[Side],
        window: Window,
    ) -> Step<Self> {
        run.phase("distances");
        let (items, settings) = (problem.items(), run.settings());
        let has_room = || Buffer::<Cost>::footprint(1 << items) <= run.budget().available() / 2;
        let is_free_choice = settings.algorithm == Algorithm::Auto && run.sized(true, false);
        let orders = orders(problem, settings)?;
        let job = Job::new(run, &orders)?;
        if items <= FEW_ITEMS && is_free_choice && has_room() {
            let labels = array(&job, items, sides[0], cutoff_above(window.widest))?;
            return Ok(Self { source: Source::Array(labels), side: sides[0] });
        }
        let cutoff = cutoff_above(window.ceiling);
        let (top, trial) = (job.top_effort(), trial_arcs(problem, run, window)?);
        for round in 0.. {
            let work = work_of(round + 1);
            if trial.is_some_and(|trial| work.saturating_mul(sides.len() as u64) > trial) {
                break;
            }
            let is_last = sides.len() == 1 && round >= top && trial.is_none();
            for &side in sides {
                let model = job.prepare_below(side, cutoff, round.min(top))?;
                let most_scans = if is_last { u64::MAX } else { work / model.work() };
                let layers =
                    Layers::compute(run, "kept", &model, cutoff, (most_scans, usize::MAX))?;
                drop(model);
                if layers.is_complete() {
                    let cache_bytes = run.budget().available() / 4;
                    let source = Sparse::try_new(layers, |layers| layers.lookup(cache_bytes))?;
                    return Ok(Self { source: Source::Sparse(source, memo(run, items)?), side });
                }
            }
        }
        let free = run.budget().available();
        let withheld = run.budget().reserve(free - free / DENSE_SHARE, "the enumeration")?;
        let source = dense::Labels::compute(problem, run, sides[0], cutoff_above(window.widest))?;
        drop(withheld);
        Ok(Self { source: Source::Dense(Box::new(source), memo(run, items)?), side: sides[0] })
    }

    pub fn side(&self) -> Side {
        self.side
    }

    /// The least label of `placed` if an order in the window passes through it. For another subset
    /// it is `None`, or a label that some path has.
    pub fn label(&mut self, placed: Subset<'_>) -> Step<Option<Cost>> {
        let label = match &mut self.source {
            _ if placed.is_empty() => 0,
            Source::Array(labels) => labels[placed.words()[0] as usize],
            Source::Sparse(sparse, memo) => memoised(memo, placed, || {
                let mut label = None;
                let note = |row: &[u64]| label = row.last().map(|&label| label as Cost);
                sparse
                    .with_dependent_mut(|_, layers| layers.find(placed.len(), placed.words(), note))
                    .map(|()| label)
            })?,
            Source::Dense(labels, memo) => memoised(memo, placed, || labels.label(placed))?,
        };
        Ok((label < COST_LIMIT).then_some(label))
    }

    /// Whether the labels serve the widest window.
    pub fn is_complete(&self) -> bool {
        !matches!(self.source, Source::Sparse(..))
    }
}

/// The label of `set`, through a table of recent answers.
fn memoised(
    memo: &mut LossyTable<'_>,
    set: Subset<'_>,
    find: impl FnOnce() -> Step<Option<Cost>>,
) -> Step<Cost> {
    if let Some(label) = memo.cost(set.words()) {
        return Ok(label);
    }
    let label = find()?.unwrap_or(COST_LIMIT);
    memo.admit(&[set.words(), &[label as u64]].concat())?;
    Ok(label)
}

fn memo(run: &Run, items: usize) -> Step<LossyTable<'_>> {
    let bytes = (run.budget().available() / 8).min(MOST_MEMO_BYTES);
    LossyTable::new(run, Layout::new(items.div_ceil(64).max(1), 0), bytes)
}

fn array(job: &Job<'_>, items: usize, side: Side, cutoff: Cost) -> Step<Buffer<Cost>> {
    let mut labels = Buffer::new(job.run.budget(), 1 << items, "distances")?;
    labels[1..].fill(INFINITY);
    let (model, check) = (job.plain(side)?, || job.run.check());
    let (mut arcs, mut expander) = (model.arcs(cutoff, &check), model.expander());
    for set in 0..labels.len() {
        if labels[set] < INFINITY {
            check()?;
            expander(State { key: &[set as u64], cost: labels[set], resources: &[] }, &mut arcs);
            for (_, State { key, cost, .. }, _) in arcs.iter() {
                labels[key[0] as usize] = cost.min(labels[key[0] as usize]);
            }
            arcs.clear();
        }
    }
    Ok(labels)
}

/// The cutoff that spares the orders up to `ceiling`.
pub(super) fn cutoff_above(ceiling: Cost) -> Cost {
    if ceiling < COST_LIMIT { ceiling + 1 } else { INFINITY }
}

/// The arcs that a round of the layered search may have before the dense sweep is the better bet, or
/// `None` if the sweep cannot be used.
fn trial_arcs(problem: &dyn OrderingProblem, run: &Run, window: Window) -> Step<Option<u64>> {
    let algorithm = run.settings().algorithm;
    if problem.shape() == Shape::General || algorithm == Algorithm::Layered {
        return Ok(None);
    }
    let memory = run.budget().available() / DENSE_SHARE;
    let settings =
        Settings { memory, threads: 1, direction: Direction::Forward, ..run.settings().clone() };
    let plan = dense::forecast(problem, &settings, cutoff_above(window.widest))
        .and_then(|plan| dense::check_disk(&plan, &settings).map(|()| plan));
    if algorithm == Algorithm::Dense {
        return Ok(plan.map(|_| Some(0))?);
    }
    Ok(plan.ok().and_then(|plan| plan.seconds).map(|seconds| (seconds * TRIAL_ARC_RATE) as u64))
}
