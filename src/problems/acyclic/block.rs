//! A group of items with its own 3-cycle bound. The costs inside disjoint blocks add up.

use super::packing::{FINE_BITS, MOST_MARGIN, Packing};
use super::relaxation::{Relaxation, Triangle, indexed_pairs, mean_margin};
use super::repacking::{LANES, Repacking};
use super::{Acyclic, insertion};
use crate::model::{Cost, Subset, Workbench};

/// The rounds between two attempts to read an order off the relaxation.
const ROUNDING_PERIOD: u64 = 4;

/// The relaxation counts as solved once this many rounds have closed less than 1% of the gap.
const STALLED_ROUNDS: u64 = 20;

/// What one block may use.
#[derive(Clone, Copy)]
pub(super) struct Means {
    /// Coordinate steps of the relaxation.
    pub work: u64,
    /// The memory that the block keeps.
    pub bytes: usize,
    pub repacking: Repack,
}

/// Whether multipliers are tuned for each subset, which takes some hundred times as long.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Repack {
    Never,
    /// If the relaxation falls short of the best order by this many mean margins.
    FromGap(u32),
}

pub(super) struct Block {
    items: Vec<usize>,
    /// The cost of a margin of 1. Costs inside the block are multiples of it, or are rounded down.
    grain: Cost,
    packing: Packing,
    repacking: Option<Repacking>,
}

/// A block's bound at one subset.
pub(super) struct Assessment<'a> {
    block: &'a Block,
    is_open: Vec<bool>,
    fine_bound: Cost,
    losses: Vec<Cost>,
}

impl Block {
    /// The memory that building one takes beyond twice what it keeps.
    pub fn working_bytes(size: usize) -> usize {
        Relaxation::bytes(size) + size * size / 2 * 3 * size_of::<Cost>()
    }

    /// The memory that one keeps at the least.
    pub fn least_bytes(size: usize) -> usize {
        size_of::<Self>() + size * (size_of::<usize>() + size / 2 * Packing::TERM_BYTES)
    }

    /// Bounds the items of `order`, and improves that order on the way.
    pub fn new(
        problem: &Acyclic,
        order: &mut [usize],
        means: Means,
        bench: &dyn Workbench,
    ) -> Self {
        let (items, size) = (order.to_vec(), order.len());
        let mut margins: Vec<Cost> =
            indexed_pairs(size).map(|(i, j)| problem.margin(items[i], items[j])).collect();
        let grain = grain(&margins);
        margins.iter_mut().for_each(|margin| *margin /= grain);
        let spare = means.bytes.saturating_sub(Self::least_bytes(size));
        let mut relaxation = Relaxation::new(size, &margins, spare / size_of::<Triangle>());
        let gap = solve(&mut relaxation, problem, order, grain, means.work, bench);
        let packing = Packing::new(size, &margins, relaxation.triangles());
        let repacking = match means.repacking {
            Repack::FromGap(least) if gap >= f64::from(least) * mean_margin(&margins) as f64 => {
                Repacking::new(size, &margins, &relaxation, spare.saturating_sub(packing.bytes()))
            }
            _ => None,
        };
        Self { items, grain, packing, repacking }
    }

    pub fn items(&self) -> &[usize] {
        &self.items
    }

    pub fn bytes(&self) -> usize {
        let tables = self.packing.bytes() + self.repacking.as_ref().map_or(0, Repacking::bytes);
        size_of::<Self>() + size_of_val(&self.items[..]) + tables
    }

    pub fn assess(&self, placed: Subset<'_>) -> Assessment<'_> {
        let is_open: Vec<bool> = self.items.iter().map(|&item| !placed.contains(item)).collect();
        let (fine_bound, losses) = self.packing.bound(&is_open);
        Assessment { block: self, is_open, fine_bound, losses }
    }

    /// A bound in fine units as a cost. No order costs a fraction of a grain.
    fn to_cost(&self, fine_bound: Cost) -> Cost {
        ((fine_bound.max(0) + (1 << FINE_BITS) - 1) >> FINE_BITS) * self.grain
    }
}

impl Assessment<'_> {
    /// A bound on the cost among the block's unplaced items.
    pub fn bound(&self) -> Cost {
        self.block.to_cost(self.fine_bound)
    }

    /// For each `(member, enough)`, that bound once the block's item number `member` is placed too.
    /// No work goes into raising a bound that has reached `enough`.
    pub fn bounds_without(&self, wanted: &[(usize, Cost)]) -> Vec<Cost> {
        let block = self.block;
        let fixed =
            |&(member, _): &(usize, Cost)| block.to_cost(self.fine_bound - self.losses[member]);
        let mut bounds: Vec<Cost> = wanted.iter().map(fixed).collect();
        let Some(repacking) = &block.repacking else { return bounds };
        let short: Vec<usize> = (0..wanted.len()).filter(|&at| bounds[at] < wanted[at].1).collect();
        let goal = |&at: &usize| {
            let (member, enough) = wanted[at];
            (member, ((enough - 1) / block.grain).min(MOST_MARGIN) << FINE_BITS)
        };
        for batch in short.chunks(LANES) {
            let goals: Vec<_> = batch.iter().map(goal).collect();
            for (&at, fine_bound) in batch.iter().zip(repacking.bounds(&self.is_open, &goals)) {
                bounds[at] = bounds[at].max(block.to_cost(fine_bound));
            }
        }
        bounds
    }
}

/// Works on the relaxation of `order` until that order, or a better one that takes its place, is
/// proven, or no more is gained. Returns the gap that is left, in grains.
fn solve(
    relaxation: &mut Relaxation,
    problem: &Acyclic,
    order: &mut [usize],
    grain: Cost,
    work: u64,
    bench: &dyn Workbench,
) -> f64 {
    let items = order.to_vec();
    // The relaxation counts from the first order's cost.
    let (first, mut saved) = (problem.backward_weight(&items), 0);
    let (mut gap, mut milestone) = (f64::INFINITY, (0, f64::INFINITY));
    for round in 1.. {
        let Some(dual) = relaxation.round(&|| bench.should_stop()) else { break };
        let is_last = relaxation.work >= work || round > milestone.0 + STALLED_ROUNDS;
        if is_last || round % ROUNDING_PERIOD == 0 {
            let mut rounded = read_order(&items, relaxation.solution());
            insertion::descend(problem, &mut rounded, bench);
            let saves = first - problem.backward_weight(&rounded);
            if saves > saved {
                saved = saves;
                order.copy_from_slice(&rounded);
            }
        }
        gap = -(saved / grain) as f64 - dual;
        // Bounds are rounded up, so any gap below 1 is a proof.
        if is_last || gap < 0.9 {
            break;
        }
        if gap < 0.99 * milestone.1 {
            milestone = (round, gap);
        }
    }
    gap
}

/// The greatest common divisor of the margins, or more if they are too large for a packing.
fn grain(margins: &[Cost]) -> Cost {
    let divisor = margins.iter().fold(0, |mut divisor, margin| {
        let mut rest = margin.abs();
        while divisor != 0 {
            (rest, divisor) = (divisor, rest % divisor);
        }
        rest
    });
    divisor.max(margins.iter().map(|margin| margin.abs()).sum::<Cost>() / MOST_MARGIN + 1)
}

/// The items by how many others a fractional solution puts before them.
fn read_order(items: &[usize], solution: &[f64]) -> Vec<usize> {
    let mut ranked: Vec<(f64, usize)> = items.iter().map(|&item| (0.0, item)).collect();
    for ((i, j), x) in indexed_pairs(items.len()).zip(solution) {
        ranked[i].0 += x;
        ranked[j].0 += 1.0 - x;
    }
    ranked.sort_by(|one, other| one.0.total_cmp(&other.0));
    ranked.into_iter().map(|(_, item)| item).collect()
}
