//! A group of items with its own 3-cycle bound. The costs inside disjoint blocks add up.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable, bytes_of};
use fastrand::Rng;

use super::packing::{FINE_BITS, MOST_MARGIN, Packing};
use super::relaxation::{Relaxation, Triangle, indexed_pairs, mean_margin, pair_index};
use super::repacking::{LANES, Repacking};
use super::{Acyclic, insertion};
use crate::model::{Context, Cost, Subset, read_value};
use crate::numeric::gcd;

/// The orders that are read off the relaxation after its last round. Other rounds give one.
const LAST_ROUNDINGS: usize = 16;

/// The relaxation counts as solved once this many rounds have closed less than 1% of the gap.
const STALLED_ROUNDS: u64 = 20;

/// The coordinate steps between two reports of a relaxation's state: about a tenth of a second. One that
/// has taken fewer in all reports nothing, and is solved afresh by the next call.
pub(super) const WORK_PER_REPORT: u64 = if cfg!(test) { 1 << 16 } else { 1 << 24 };

/// What one block may use.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// Coordinate steps of the relaxation, with those of earlier calls.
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

/// Where a block's relaxation goes on from, and where it reports to.
pub(super) struct Continuation<'a> {
    /// The last state that was reported for the same items in the same order, or nothing.
    pub state: Vec<u8>,
    pub report: &'a dyn Fn(&[&[u8]]),
}

/// How far a relaxation has come.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Progress {
    /// The dual objective after the last round, counted from the cost of the block's own order.
    dual: f64,
    /// The gap when it last shrank by 1%, and the rounds since then.
    milestone: f64,
    stalled_rounds: u64,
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
    /// The memory that building one takes beyond three times what it keeps.
    pub fn working_bytes(size: usize) -> usize {
        Relaxation::bytes(size) + size * size / 2 * 3 * size_of::<Cost>()
    }

    /// The memory that one keeps at the least.
    pub fn least_bytes(size: usize) -> usize {
        size_of::<Self>() + size * (size_of::<usize>() + size / 2 * Packing::TERM_BYTES)
    }

    /// Bounds the cost among `items`. `order` holds the same items, and is improved on the way.
    pub fn new(
        problem: &Acyclic,
        items: Vec<usize>,
        order: &mut [usize],
        limits: Limits,
        continuation: Continuation<'_>,
        context: &dyn Context,
    ) -> Self {
        let size = items.len();
        let mut margins: Vec<Cost> =
            indexed_pairs(size).map(|(i, j)| problem.margin(items[i], items[j])).collect();
        let grain = grain(&margins);
        margins.iter_mut().for_each(|margin| *margin /= grain);
        let spare = limits.bytes.saturating_sub(Self::least_bytes(size));
        let fresh = || Relaxation::new(size, &margins, spare / size_of::<Triangle>());
        let Continuation { state, report } = continuation;
        let restore = |mut state: &[u8]| {
            let progress = read_value(&mut state)?;
            Some((fresh().restored(state)?, progress))
        };
        let start =
            Progress { dual: f64::NEG_INFINITY, milestone: f64::INFINITY, stalled_rounds: 0 };
        let (relaxation, progress) = restore(&state).unwrap_or_else(|| (fresh(), start));
        drop(state);
        let mut ascent = Ascent { problem, items: &items, grain, relaxation, progress };
        let gap = ascent.solve(order, limits.work, report, context);
        let relaxation = ascent.relaxation;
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

/// The relaxation of a block while it is being solved.
struct Ascent<'a> {
    problem: &'a Acyclic,
    items: &'a [usize],
    grain: Cost,
    relaxation: Relaxation<'a>,
    progress: Progress,
}

impl Ascent<'_> {
    /// Works until `order`, or a better one that takes its place, is proven, or no more is gained.
    /// Returns the gap that is left, in grains.
    fn solve(
        &mut self,
        order: &mut [usize],
        work: u64,
        report: &dyn Fn(&[&[u8]]),
        context: &dyn Context,
    ) -> f64 {
        let Self { problem, items, grain, .. } = *self;
        let mut rng = Rng::with_seed(work);
        // The relaxation counts from the cost of the items in their own order.
        let first = problem.backward_weight(items);
        let mut cost = problem.backward_weight(order);
        let gap = |cost: Cost, progress: Progress| ((cost - first) / grain) as f64 - progress.dual;
        let mut reported = self.relaxation.work;
        // Bounds are rounded up, so any gap below 1 is a proof.
        while gap(cost, self.progress) >= 0.9 {
            if self.has_use_for(work) {
                let Some(dual) = self.relaxation.round(&|| context.should_stop()) else { break };
                self.progress.dual = dual;
                self.progress.stalled_rounds += 1;
            }
            let is_last = !self.has_use_for(work);
            for _ in 0..(if is_last { LAST_ROUNDINGS } else { 1 }) {
                let mut rounded = read_order(items, self.relaxation.solution(), &mut rng);
                insertion::descend(problem, &mut rounded, context);
                let reached = problem.backward_weight(&rounded);
                if reached < cost {
                    cost = reached;
                    order.copy_from_slice(&rounded);
                }
            }
            if is_last {
                break;
            }
            if gap(cost, self.progress) < 0.99 * self.progress.milestone {
                self.progress.milestone = gap(cost, self.progress);
                self.progress.stalled_rounds = 0;
            }
            if self.relaxation.work >= reported + WORK_PER_REPORT {
                reported = self.relaxation.work;
                self.report(report);
            }
        }
        if self.relaxation.work >= WORK_PER_REPORT {
            self.report(report);
        }
        gap(cost, self.progress)
    }

    /// Whether so much work in all would take it further. It always gets one round.
    fn has_use_for(&self, work: u64) -> bool {
        let is_new = self.progress.dual == f64::NEG_INFINITY;
        is_new || self.relaxation.work < work && self.progress.stalled_rounds <= STALLED_ROUNDS
    }

    fn report(&self, report: &dyn Fn(&[&[u8]])) {
        report(&[bytes_of(&self.progress), &self.relaxation.state()]);
    }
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
