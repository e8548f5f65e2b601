//! The exact labels of one side of an ordering problem, wherever a solution in a window needs them.
//!
//! They come from the layered search, pruned at the window's ceiling by bounds alone, since a
//! dominance rule would drop solutions. It runs in rounds of growing effort and patience, on each
//! side in turn, until one finishes or the dense sweep has become the cheaper way. Few items get a
//! plain array, which is the quickest to look into.

use super::Window;
use crate::error::{Error, Step};
use crate::model::{
    COST_LIMIT, Context, Cost, INFINITY, Lattice, NO_BOUND, OrderingProblem, Rules, Shape, Side,
    Subset,
};
use crate::run::{Algorithm, Bounds, Direction, Run, Settings};
use crate::search::context::strong_or_plain;
use crate::search::dense;
use crate::search::layered::{Labels, Layers};
use crate::store::{Buffer, Lease};

/// The arcs that the first round may look at. Each later one gets four times as many.
const FIRST_ARCS: u64 = 1 << 20;
/// Up to this size, a plain array is filled in a fraction of a second.
pub(super) const FEW_ITEMS: usize = 20;
/// The arcs that a round may have for each second of the dense sweep: about a quarter of its time.
const TRIAL_ARC_RATE: f64 = 5e6;
/// The dense sweep plans with one part in this many of the free memory, and holds on to it.
const DENSE_SHARE: usize = 3;
const MOST_MEMO_BYTES: usize = 32 << 20;

type Lookup<'a> = Box<dyn Labels + 'a>;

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
    Sparse(Sparse<'a>, Memo),
    Dense(Box<dense::Labels<'a>>, Memo),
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
        let is_free_choice = settings.algorithm == Algorithm::Auto && !settings.force_disk;
        if items <= FEW_ITEMS && is_free_choice && has_room() {
            let labels = array(problem, run, sides[0], cutoff_above(window.widest))?;
            return Ok(Self { source: Source::Array(labels), side: sides[0] });
        }
        let cutoff = cutoff_above(window.ceiling);
        let top = if settings.bounds == Bounds::Strong { problem.max_effort() } else { 0 };
        let trial = trial_arcs(problem, run, window)?;
        let (mut round, mut arcs) = (0, FIRST_ARCS);
        while trial.is_none_or(|trial| arcs.saturating_mul(sides.len() as u64) <= trial) {
            let is_last = sides.len() == 1 && round >= top && trial.is_none();
            for &side in sides {
                let (lattice, tables) = lattice(problem, run, side, Some(round.min(top)), cutoff)?;
                let patience = if is_last { u64::MAX } else { arcs / lattice.scan_work().max(1) };
                let layers = Layers::compute(run, "kept", &*lattice, cutoff, patience)?;
                drop((lattice, tables));
                if let Some(layers) = layers {
                    let cache_bytes = run.budget().available() / 4;
                    let source = Sparse::try_new(layers, |layers| layers.labels(cache_bytes))?;
                    return Ok(Self {
                        source: Source::Sparse(source, Memo::new(run, items)?),
                        side,
                    });
                }
            }
            (round, arcs) = (round + 1, arcs.saturating_mul(4));
        }
        let free = run.budget().available();
        let withheld = run.budget().reserve(free - free / DENSE_SHARE, "the enumeration")?;
        let source = dense::Labels::compute(problem, run, sides[0], cutoff_above(window.widest))?;
        drop(withheld);
        Ok(Self { source: Source::Dense(Box::new(source), Memo::new(run, items)?), side: sides[0] })
    }

    pub fn side(&self) -> Side {
        self.side
    }

    /// The least label of `placed` if an order in the window passes through it. For another subset
    /// it is `None`, or a label that some path has.
    pub fn label(&mut self, placed: Subset<'_>) -> Step<Option<Cost>> {
        let label = match &mut self.source {
            _ if placed.words().iter().all(|&word| word == 0) => 0,
            Source::Array(labels) => labels[placed.words()[0] as usize],
            Source::Sparse(sparse, memo) => {
                memo.label(placed, || sparse.with_dependent_mut(|_, labels| labels.label(placed)))?
            }
            Source::Dense(labels, memo) => memo.label(placed, || labels.label(placed))?,
        };
        Ok((label < INFINITY).then_some(label))
    }

    /// Whether the labels serve the widest window.
    pub fn is_complete(&self) -> bool {
        !matches!(self.source, Source::Sparse(..))
    }
}

/// Recent answers, each a label and then its subset, at a place given by the subset's hash. The
/// empty set marks a free place.
struct Memo(Buffer<u64>);

impl Memo {
    fn new(run: &Run, items: usize) -> Step<Self> {
        let slot_words = 1 + items.div_ceil(64);
        let room = (run.budget().available() / 8).min(MOST_MEMO_BYTES);
        let slots = (room / (8 * slot_words)).clamp(1, 4 << items.min(32));
        Ok(Self(Buffer::new(run.budget(), slots * slot_words, "distances")?))
    }

    fn label(&mut self, set: Subset<'_>, find: impl FnOnce() -> Step<Option<Cost>>) -> Step<Cost> {
        let (words, size) = (set.words(), 1 + set.words().len());
        let hash = twox_hash::XxHash3_64::oneshot(bytemuck::cast_slice(words));
        let index = ((u128::from(hash) * (self.0.len() / size) as u128) >> 64) as usize;
        let slot = &mut self.0[index * size..][..size];
        if slot[1..] != *words {
            slot[0] = find()?.unwrap_or(INFINITY) as u64;
            slot[1..].copy_from_slice(words);
        }
        Ok(slot[0] as Cost)
    }
}

fn array(problem: &dyn OrderingProblem, run: &Run, side: Side, cutoff: Cost) -> Step<Buffer<Cost>> {
    let (items, mut arcs) = (problem.items(), Vec::new());
    let mut labels = Buffer::new(run.budget(), 1 << items, "distances")?;
    labels[1..].fill(INFINITY);
    let (lattice, _tables) = lattice(problem, run, side, None, cutoff)?;
    for set in 0..labels.len() {
        if labels[set] < INFINITY {
            run.check()?;
            lattice.expand(labels[set], Subset::new(&[set as u64], items), cutoff, &mut arcs);
            for arc in arcs.drain(..) {
                let label = &mut labels[set | 1 << arc.item];
                *label = arc.label.min(*label);
            }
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

/// A lattice that spares every order below `cutoff`, and the lease of its tables. Without an
/// `effort` it is the basic one.
fn lattice<'a>(
    problem: &'a dyn OrderingProblem,
    run: &Run,
    side: Side,
    effort: Option<u32>,
    cutoff: Cost,
) -> Step<(Box<dyn Lattice + 'a>, Lease)> {
    let bounds = run.settings().bounds;
    let mut lease = run.budget().reserve(run.budget().available() / 2, "bounds")?;
    let context = FixedCutoff { run, cutoff, allowance: lease.bytes() };
    let strong = |effort| problem.strong_lattice(side, Rules::BoundsOnly, effort, &context);
    let strong = effort.filter(|_| bounds == Bounds::Strong).and_then(strong);
    let missing = || Error::Failed(format!("the problem has no lattice for the side {side:?}"));
    let lattice = strong_or_plain(problem, side, bounds, strong).ok_or_else(missing)?;
    run.check()?;
    if !lease.try_resize(lattice.bytes()) {
        lease = run.budget().reserve(lattice.bytes(), "bounds")?;
    }
    Ok((lattice, lease))
}

/// A context that ignores what it is offered, so that no good order lowers the cutoff.
struct FixedCutoff<'a> {
    run: &'a Run,
    cutoff: Cost,
    allowance: usize,
}

impl Context for FixedCutoff<'_> {
    fn allowance(&self) -> usize {
        self.allowance
    }

    fn should_stop(&self) -> bool {
        self.run.check().is_err()
    }

    fn upper(&self) -> Cost {
        self.cutoff
    }

    fn lower(&self) -> Cost {
        NO_BOUND
    }

    fn best(&self) -> Option<Vec<usize>> {
        None
    }

    fn offer(&self, _order: &[usize]) {}

    fn prove(&self, _bound: Cost) {}
}
