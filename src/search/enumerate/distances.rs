//! The exact labels of one side of an ordering problem, wherever a solution in a window needs them.
//!
//! They come from the layered search, pruned at the window's ceiling by bounds alone, since a
//! dominance rule would drop solutions. It runs in rounds of growing effort and patience, on each
//! side in turn, until one finishes or the dense sweep has become the cheaper way.

use super::Window;
use crate::error::{Error, Step};
use crate::model::{
    COST_LIMIT, Cost, INFINITY, Lattice, NO_BOUND, OrderingProblem, Rules, Shape, Side, Subset,
    Unbounded, Workbench,
};
use crate::run::{Algorithm, Bounds, Direction, Run, Settings};
use crate::search::dense;
use crate::search::layered::{Labels, Layers};
use crate::store::{Buffer, Lease};

/// The arcs that the first round may look at. Each later one gets four times as many.
const FIRST_ARCS: u64 = 1 << 20;
/// Up to this size, all the subsets take less time than a second attempt would.
const FEW_ITEMS: usize = 14;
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
    Sparse(Sparse<'a>),
    Dense(Box<dense::Labels<'a>>),
}

impl Source<'_> {
    fn label(&mut self, subset: Subset<'_>) -> Step<Option<Cost>> {
        match self {
            Self::Sparse(sparse) => sparse.with_dependent_mut(|_, labels| labels.label(subset)),
            Self::Dense(labels) => labels.label(subset),
        }
    }
}

pub(crate) struct Distances<'a> {
    source: Source<'a>,
    side: Side,
    is_complete: bool,
    /// Recent answers, each a label and then its subset, at a place given by the subset's hash.
    memo: Buffer<u64>,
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
        let is_small = items <= FEW_ITEMS && settings.algorithm != Algorithm::Layered;
        let cutoff = above(if is_small { window.widest } else { window.ceiling });
        let top = if settings.bounds == Bounds::Strong { problem.max_effort() } else { 0 };
        let trial = trial_arcs(problem, run, window)?;
        let (mut round, mut arcs) = (0, FIRST_ARCS);
        while trial.is_none_or(|trial| arcs.saturating_mul(sides.len() as u64) <= trial) {
            let is_last = sides.len() == 1 && round >= top && trial.is_none();
            let patience = if is_last { u64::MAX } else { arcs / (items as u64 / 2).max(1) };
            for &side in sides {
                let (lattice, tables) = lattice(problem, run, side, round.min(top), cutoff)?;
                let layers = Layers::compute(run, "kept", &*lattice, cutoff, patience)?;
                drop((lattice, tables));
                if let Some(layers) = layers {
                    let cache_bytes = run.budget().available() / 4;
                    let source = Sparse::try_new(layers, |layers| layers.labels(cache_bytes))?;
                    return Self::remembering(Source::Sparse(source), run, items, side, is_small);
                }
            }
            (round, arcs) = (round + 1, arcs.saturating_mul(4));
        }
        let free = run.budget().available();
        let withheld = run.budget().reserve(free - free / DENSE_SHARE, "the enumeration")?;
        let source = dense::Labels::compute(problem, run, sides[0], above(window.widest))?;
        drop(withheld);
        Self::remembering(Source::Dense(Box::new(source)), run, items, sides[0], true)
    }

    fn remembering(
        source: Source<'a>,
        run: &Run,
        items: usize,
        side: Side,
        is_complete: bool,
    ) -> Step<Self> {
        // Whatever is stored from now on must not take memory that has been promised to others.
        run.store().cache_up_to(0);
        let slot_words = 1 + items.div_ceil(64);
        let room = (run.budget().available() / 8).min(MOST_MEMO_BYTES);
        let slots = (room / (8 * slot_words)).clamp(1, 4 << items.min(32));
        let memo = Buffer::new(run.budget(), slots * slot_words, "distances")?;
        Ok(Self { source, side, is_complete, memo })
    }

    pub fn side(&self) -> Side {
        self.side
    }

    /// The least label of `placed` if an order in the window passes through it. For another subset
    /// it is `None`, or a label that some path has.
    pub fn label(&mut self, placed: Subset<'_>) -> Step<Option<Cost>> {
        let words = placed.words();
        // The empty set must not reach the memo, where it marks a free slot.
        if words.iter().all(|&word| word == 0) {
            return Ok(Some(0));
        }
        let size = 1 + words.len();
        let hash = twox_hash::XxHash3_64::oneshot(bytemuck::cast_slice(words));
        let index = ((u128::from(hash) * (self.memo.len() / size) as u128) >> 64) as usize;
        let slot = &mut self.memo[index * size..][..size];
        if !slot[1..].iter().eq(words) {
            slot[0] = self.source.label(placed)?.unwrap_or(INFINITY) as u64;
            slot[1..].copy_from_slice(words);
        }
        Ok(Some(slot[0] as Cost).filter(|&label| label < INFINITY))
    }

    /// Whether the labels serve the widest window.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }
}

/// The cutoff that spares the orders up to `ceiling`.
fn above(ceiling: Cost) -> Cost {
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
    let plan = dense::forecast(problem, &settings, above(window.widest))
        .and_then(|plan| dense::check_disk(&plan, &settings).map(|()| plan));
    if algorithm == Algorithm::Dense {
        return Ok(plan.map(|_| Some(0))?);
    }
    Ok(plan.ok().and_then(|plan| plan.seconds).map(|seconds| (seconds * TRIAL_ARC_RATE) as u64))
}

/// A lattice that spares every order below `cutoff`, and the lease of its tables.
fn lattice<'a>(
    problem: &'a dyn OrderingProblem,
    run: &Run,
    side: Side,
    effort: u32,
    cutoff: Cost,
) -> Step<(Box<dyn Lattice + 'a>, Lease)> {
    let bounds = run.settings().bounds;
    let mut lease = run.budget().reserve(run.budget().available() / 2, "bounds")?;
    let bench = FixedCutoff { run, cutoff, allowance: lease.bytes() };
    let strong = || problem.strong_lattice(side, Rules::BoundsOnly, effort, &bench);
    let lattice = (bounds == Bounds::Strong).then(strong).flatten();
    let missing = || Error::Failed(format!("the problem has no lattice for the side {side:?}"));
    let mut lattice = lattice.or_else(|| problem.lattice(side)).ok_or_else(missing)?;
    if bounds == Bounds::None {
        lattice = Box::new(Unbounded { lattice, labels_rise: problem.labels_rise() });
    }
    run.check()?;
    if !lease.try_resize(lattice.bytes()) {
        lease = run.budget().reserve(lattice.bytes(), "bounds")?;
    }
    Ok((lattice, lease))
}

/// A workbench that ignores what it is offered, so that no good order lowers the cutoff.
struct FixedCutoff<'a> {
    run: &'a Run,
    cutoff: Cost,
    allowance: usize,
}

impl Workbench for FixedCutoff<'_> {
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
