//! The exact labels of one side of an ordering problem, wherever a solution in a window needs them.
//!
//! They come from the layered search, pruned at the window's ceiling by bounds alone, since a
//! dominance rule would drop solutions. It runs in rounds of growing effort and patience, on each
//! side in turn, until one finishes or the dense sweep has become the cheaper way.

use super::Window;
use crate::error::{Error, Step};
use crate::model::{
    Cost, INFINITY, Lattice, NO_BOUND, OrderingProblem, Rules, Side, Subset, Unbounded, Workbench,
};
use crate::run::{Algorithm, Bounds, Run};
use crate::search::layered::{Labels, Layers};
use crate::store::{Buffer, Lease};

/// The arcs that the first round may look at. Each later one gets four times as many.
const FIRST_ARCS: u64 = 1 << 20;
/// Up to this size, all the subsets take less time than a second attempt would.
const FEW_ITEMS: usize = 14;
const MOST_MEMO_BYTES: usize = 32 << 20;

type Lookup<'a> = Box<dyn Labels + 'a>;

self_cell::self_cell!(
    struct Sparse<'a> {
        owner: Layers<'a>,
        #[not_covariant]
        dependent: Lookup,
    }
);

impl Labels for Sparse<'_> {
    fn label(&mut self, subset: Subset<'_>) -> Step<Option<Cost>> {
        self.with_dependent_mut(|_, labels| labels.label(subset))
    }
}

pub(crate) struct Distances<'a> {
    source: Lookup<'a>,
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
        let ceiling = if is_small { window.widest } else { window.ceiling };
        let top = if settings.bounds == Bounds::Strong { problem.max_effort() } else { 0 };
        let mut arcs = FIRST_ARCS;
        for round in 0.. {
            let is_last = sides.len() == 1 && round >= top;
            let patience = if is_last { u64::MAX } else { arcs / (items as u64 / 2).max(1) };
            for &side in sides {
                let (lattice, tables) = lattice(problem, run, side, round.min(top), ceiling + 1)?;
                let layers = Layers::compute(run, "kept", &*lattice, ceiling + 1, patience)?;
                drop((lattice, tables));
                if let Some(layers) = layers {
                    let cache_bytes = run.budget().available() / 4;
                    let source = Sparse::try_new(layers, |layers| layers.labels(cache_bytes))?;
                    return Self::remembering(Box::new(source), run, items, side, is_small);
                }
            }
            arcs = arcs.saturating_mul(4);
        }
        unreachable!("patience grows without end")
    }

    fn remembering(
        source: Lookup<'a>,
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
