//! A group of items with its own 3-cycle bound. The costs inside disjoint blocks add up.

use std::cmp::Ordering;

use fastrand::Rng;

use super::packing::{FINE_BITS, MOST_MARGIN, Packing};
use super::relaxation::{Relaxation, Triangle, indexed_pairs, mean_margin, pair_index};
use super::repacking::{LANES, Repacking};
use super::{Acyclic, insertion};
use crate::model::{Context, Cost, Subset};
use crate::numeric::gcd;

/// The orders that are read off the relaxation after its last round. Other rounds give one.
const LAST_ROUNDINGS: usize = 16;

/// The relaxation counts as solved once this many rounds have closed less than 1% of the gap.
const STALLED_ROUNDS: u64 = 20;

/// What one block may use.
#[derive(Clone, Copy)]
pub(super) struct Limits {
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
        limits: Limits,
        context: &dyn Context,
    ) -> Self {
        let (items, size) = (order.to_vec(), order.len());
        let mut margins: Vec<Cost> =
            indexed_pairs(size).map(|(i, j)| problem.margin(items[i], items[j])).collect();
        let grain = grain(&margins);
        margins.iter_mut().for_each(|margin| *margin /= grain);
        let spare = limits.bytes.saturating_sub(Self::least_bytes(size));
        let mut relaxation = Relaxation::new(size, &margins, spare / size_of::<Triangle>());
        let gap = solve(&mut relaxation, problem, order, grain, limits.work, context);
        let packing = Packing::new(size, &margins, relaxation.triangles());
        let repacking = match limits.repacking {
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

    /// Its part of `Lattice::scan_work`.
    pub fn scan_work(&self) -> u64 {
        self.packing.scan_work() + self.repacking.as_ref().map_or(0, Repacking::scan_work)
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
    context: &dyn Context,
) -> f64 {
    let (items, mut rng) = (order.to_vec(), Rng::with_seed(work));
    // The relaxation counts from the first order's cost.
    let (first, mut saved) = (problem.backward_weight(&items), 0);
    let (mut gap, mut milestone) = (f64::INFINITY, (0, f64::INFINITY));
    for round in 1.. {
        let Some(dual) = relaxation.round(&|| context.should_stop()) else { break };
        let is_last = relaxation.work >= work || round > milestone.0 + STALLED_ROUNDS;
        for _ in 0..(if is_last { LAST_ROUNDINGS } else { 1 }) {
            let mut rounded = read_order(&items, relaxation.solution(), &mut rng);
            insertion::descend(problem, &mut rounded, context);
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
    let divisor = margins.iter().copied().fold(0, gcd);
    divisor.max(margins.iter().map(|margin| margin.abs()).sum::<Cost>() / MOST_MARGIN + 1)
}

/// An order that a fractional solution suggests: a random item splits the others into those that the
/// solution has mostly before it and mostly after it, as in quicksort. Where the solution is a blend
/// of several good orders, that follows one of them, which an average of positions does not.
fn read_order(items: &[usize], solution: &[f64], rng: &mut Rng) -> Vec<usize> {
    let (mut members, threshold) = (Vec::from_iter(0..items.len()), 0.1 + 0.8 * rng.f64());
    let mut unsorted = vec![&mut members[..]];
    while let Some(part) = unsorted.pop() {
        let Some(&pivot) = rng.choice(part.iter()) else { continue };
        let side = |&member: &usize| match member.cmp(&pivot) {
            Ordering::Equal => Ordering::Equal,
            Ordering::Less => solution[pair_index(member, pivot)].total_cmp(&threshold),
            Ordering::Greater => threshold.total_cmp(&solution[pair_index(pivot, member)]),
        };
        part.sort_by_key(side);
        let at = part.partition_point(|member| side(member).is_lt());
        let (before, rest) = part.split_at_mut(at);
        unsorted.extend([before, &mut rest[1..]]);
    }
    members.into_iter().map(|member| items[member]).collect()
}
