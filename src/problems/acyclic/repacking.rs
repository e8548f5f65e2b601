//! Multipliers tuned afresh for each successor of a subset, one successor to a vector lane.
//!
//! Where the relaxation leaves a wide gap, the root's multipliers fit a subset badly. Starting from
//! them, this takes the steps of `relaxation` again in 16 bits. Rounding and overflow only change which
//! multipliers are found: their dual objective is then worked out exactly, and that is the proof.

use std::sync::Mutex;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, i16x16, i32x8, i32x16};

use super::packing::FINE_BITS;
use super::relaxation::{Corners, Relaxation, indexed_pairs, mean_margin};
use crate::model::Cost;
use crate::store::lock;

pub(super) const LANES: usize = 16;

const SWEEPS: usize = 2;
const MOST_ROUNDS: usize = 45;
/// A lane is given up when its goal is further away than this many times its last round's gain.
const HOPE: i64 = 12;
/// A triangle without a multiplier is kept if the root's solution is this close to violating it.
const NEARLY_TIGHT: f64 = 0.03;

// These leave the 16 bits room for the steps.
const MOST_MEAN: Cost = 1 << 11;
const MOST_MULTIPLIER: Cost = 1 << 13;
const MOST_LANE_MARGIN: i16 = 1 << 14;

// With these and `MOST_TRIANGLES`, the exact objective fits 32 bits for any multipliers.
const MOST_ITEMS: usize = 128;
const MOST_MARGIN: Cost = 1 << 24;

/// With more triangles, one subset would take too long for a run to stop promptly.
const MOST_TRIANGLES: usize = 1 << 14;
const MOST_WORKSPACES: usize = 64;

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Lanes([i16; LANES]);

impl Lanes {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> i16x16<S> {
        i16x16::from_slice(simd, &self.0)
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, vector: i16x16<S>) {
        vector.store_slice(&mut self.0);
    }
}

#[inline(always)]
fn widened<S: Simd>(vector: i16x16<S>) -> i32x16<S> {
    let (low, high): (i32x8<S>, _) = vector.widen();
    low.combine(high)
}

#[derive(Clone, Copy)]
struct Triangle {
    corners: [u16; 3],
    sides: [u16; 3],
    multiplier: i16,
}

struct Pair {
    margin: i32,
    /// The root's x, from 0 to `width`.
    centre: i16,
}

/// The relaxation of one subset, in each lane without one more item.
#[derive(Default)]
struct Workspace {
    /// For each item, all ones in the lanes that have it.
    present: Vec<Lanes>,
    /// The indices of the pairs inside the subset.
    pairs: Vec<usize>,
    /// By pair index.
    centres: Vec<Lanes>,
    /// By pair index: the centre less the reduced cost.
    unclamped: Vec<Lanes>,
    /// By pair index: the exact reduced cost.
    reduced: Vec<[i32; LANES]>,
    triangles: Vec<Triangle>,
    multipliers: Vec<Lanes>,
}

pub(super) struct Repacking {
    level: Level,
    /// A unit here is `1 << shift` of `packing`'s fine units.
    shift: u32,
    /// The change in a reduced cost that takes its x from 0 to 1.
    width: i16,
    pairs: Vec<Pair>,
    triangles: Vec<Triangle>,
    /// Callers wait when all are taken, so the memory is the same for any number of them.
    workspaces: Vec<Mutex<Workspace>>,
}

impl Repacking {
    /// `None` if the block is too large, for the lanes or for `allowance`.
    pub fn new(size: usize, margins: &[Cost], root: &Relaxation, allowance: usize) -> Option<Self> {
        if size > MOST_ITEMS {
            return None;
        }
        let mean = mean_margin(margins) << FINE_BITS;
        let loads = root.triangles().iter().map(|triangle| triangle.multiplier.abs());
        let largest = (loads.fold(0.0, f64::max) * f64::from(1 << FINE_BITS)) as Cost;
        let fits = |shift: &u32| mean >> shift < MOST_MEAN && largest >> shift < MOST_MULTIPLIER;
        let shift = (0..Cost::BITS).find(fits)?;
        let width = ((mean >> shift) / 6 * 2).max(2) as i16;
        // Magnitudes are rounded down, so that no order costs more here than it really does.
        let pair = |(&margin, &x): (&Cost, &f64)| Pair {
            margin: (margin.signum() * ((margin.abs() << FINE_BITS) >> shift).min(MOST_MARGIN))
                as i32,
            centre: ((x * f64::from(width)) as i16).clamp(0, width),
        };
        let pairs = margins.iter().zip(root.solution()).map(pair).collect();
        let scale = (f64::from(FINE_BITS) - f64::from(shift)).exp2();
        let triangles = useful_triangles(size, root, scale, allowance)?;
        let level = Level::new();
        let mut this = Self { level, shift, width, pairs, triangles, workspaces: Vec::new() };
        let count = allowance.checked_sub(this.bytes())? / this.workspace_bytes();
        this.workspaces.resize_with(count.min(MOST_WORKSPACES), Mutex::default);
        (count > 0).then_some(this)
    }

    fn workspace_bytes(&self) -> usize {
        let lanes = MOST_ITEMS + 4 * self.pairs.len() + self.triangles.len();
        lanes * size_of::<Lanes>() + self.table_bytes() + size_of::<Mutex<Workspace>>()
    }

    fn table_bytes(&self) -> usize {
        size_of_val(&self.pairs[..]) + size_of_val(&self.triangles[..])
    }

    pub fn bytes(&self) -> usize {
        self.table_bytes() + self.workspaces.len() * self.workspace_bytes()
    }

    pub fn scan_work(&self) -> u64 {
        8 * self.triangles.len() as u64
    }

    /// For each of up to `LANES` pairs `(item, goal)`, a bound in fine units on the cost inside the
    /// open items without that one. It tries to get each bound above its goal, and no further.
    pub fn bounds(&self, is_open: &[bool], goals: &[(usize, Cost)]) -> [Cost; LANES] {
        let free = self.workspaces.iter().find_map(|workspace| workspace.try_lock().ok());
        let mut workspace = free
            .unwrap_or_else(|| lock(&self.workspaces[fastrand::usize(..self.workspaces.len())]));
        dispatch!(self.level, simd => self.climb(simd, &mut workspace, is_open, goals))
    }

    #[inline(always)]
    fn climb<S: Simd>(
        &self,
        simd: S,
        workspace: &mut Workspace,
        is_open: &[bool],
        goals: &[(usize, Cost)],
    ) -> [Cost; LANES] {
        let costs_at_zero = self.restrict(simd, workspace, is_open, goals);
        let mut best = [Cost::MIN / 2; LANES];
        for _ in 0..MOST_ROUNDS {
            for _ in 0..SWEEPS {
                workspace.sweep(simd, self.width);
            }
            let estimates = costs_at_zero - workspace.recentre(simd, self.width);
            let mut hopeful = false;
            for (lane, &(_, goal)) in goals.iter().enumerate() {
                let bound = Cost::from(estimates[lane]).max(0) << self.shift;
                hopeful |= bound <= goal && (goal - bound) / HOPE < bound - best[lane];
                best[lane] = best[lane].max(bound);
            }
            if !hopeful {
                break;
            }
        }
        let objectives = self.dual_objectives(simd, workspace);
        std::array::from_fn(|lane| Cost::from(objectives[lane]).max(0) << self.shift)
    }

    /// Starts the workspace from the root's solution, and returns each lane's cost of x = 0. A lane's
    /// missing item is pulled to the front, where its triangles never need a multiplier.
    #[inline(always)]
    fn restrict<S: Simd>(
        &self,
        simd: S,
        workspace: &mut Workspace,
        is_open: &[bool],
        goals: &[(usize, Cost)],
    ) -> i32x16<S> {
        workspace.clear(is_open.len(), self.pairs.len(), self.triangles.len());
        for (lane, &(item, _)) in goals.iter().enumerate() {
            workspace.present[item].0[lane] = 0;
        }
        let mut costs_at_zero = i32x16::splat(simd, 0);
        let [zero, one, pull] =
            [0, self.width, MOST_LANE_MARGIN].map(|value| Lanes([value; LANES]));
        let (zero, one, pull) = (zero.load(simd), one.load(simd), pull.load(simd));
        for (index, (i, j)) in indexed_pairs(is_open.len()).enumerate() {
            if is_open[i] && is_open[j] {
                let Pair { margin, centre } = self.pairs[index];
                let margin = margin.clamp((-MOST_LANE_MARGIN).into(), MOST_LANE_MARGIN.into());
                let (has_i, has_j) =
                    (workspace.present[i].load(simd), workspace.present[j].load(simd));
                let margin = has_i & has_j & margin as i16 | !has_i & pull | !has_j & -pull;
                let centre = has_i & has_j & centre | !has_j & one;
                costs_at_zero -= widened(margin.min(zero));
                workspace.pairs.push(index);
                workspace.centres[index].store(centre);
                workspace.unclamped[index].store(centre - margin);
            }
        }
        for &triangle in &self.triangles {
            let [i, j, k] = Corners(triangle.corners).items();
            if is_open[i] & is_open[j] & is_open[k] {
                let mut lanes = Lanes([triangle.multiplier; LANES]);
                let multiplier = lanes.load(simd) & lanes_with(simd, &workspace.present, &triangle);
                charge(simd, &mut workspace.unclamped, &triangle, multiplier);
                lanes.store(multiplier);
                workspace.triangles.push(triangle);
                workspace.multipliers.push(lanes);
            }
        }
        costs_at_zero
    }

    /// What the workspace's multipliers prove, whatever they are. A lane's missing item loses its
    /// triangles, so its pairs go the cheap way, for free.
    #[inline(always)]
    fn dual_objectives<S: Simd>(&self, simd: S, workspace: &mut Workspace) -> i32x16<S> {
        let Workspace { present, pairs, reduced, triangles, multipliers, .. } = workspace;
        let zero = i32x16::splat(simd, 0);
        let mut objectives = zero;
        for &pair in pairs.iter() {
            reduced[pair] = [self.pairs[pair].margin; LANES];
        }
        for (triangle, multiplier) in triangles.iter().zip(multipliers.iter()) {
            let multiplier = widened(multiplier.load(simd) & lanes_with(simd, present, triangle));
            objectives -= multiplier.max(zero);
            let [ij, jk, ik] = triangle.sides;
            for (side, change) in [(ij, multiplier), (jk, multiplier), (ik, -multiplier)] {
                let costs = &mut reduced[usize::from(side)];
                (i32x16::from_slice(simd, costs) + change).store_slice(costs);
            }
        }
        for &pair in pairs.iter() {
            let cheapest = i32x16::from_slice(simd, &reduced[pair]).min(zero);
            objectives += cheapest - self.pairs[pair].margin.min(0);
        }
        objectives
    }
}

/// The triangles that have a multiplier at the root, or may soon need one.
fn useful_triangles(
    size: usize,
    root: &Relaxation,
    scale: f64,
    allowance: usize,
) -> Option<Vec<Triangle>> {
    let triangle = |corners: Corners, multiplier: f64| Triangle {
        corners: corners.0,
        sides: corners.sides().map(|side| side as u16),
        multiplier: (multiplier * scale) as i16,
    };
    let is_nearly_tight = |&corners: &Corners| {
        let [ij, jk, ik] = corners.sides().map(|side| root.solution()[side]);
        // Most triangles of a whole solution are tight, and few of them ever matter.
        let is_fractional = [ij, jk, ik].iter().any(|x| (x - 0.5).abs() < 0.5 - NEARLY_TIGHT);
        is_fractional && (ij + jk - ik - 0.5).abs() > 0.5 - NEARLY_TIGHT
    };
    let all = indexed_pairs(size)
        .flat_map(|(j, k)| (0..j).map(move |i| Corners([i, j, k].map(|item| item as u16))));
    let spare = all.filter(|&corners| !root.has_multiplier(corners)).filter(is_nearly_tight);
    let most = MOST_TRIANGLES.min(allowance / (4 * size_of::<Lanes>()));
    let spare = spare.take(most.checked_sub(root.triangles().len())?.min(root.triangles().len()));
    let loaded = root.triangles().iter().map(|loaded| triangle(loaded.corners, loaded.multiplier));
    let mut triangles: Vec<_> = loaded.chain(spare.map(|corners| triangle(corners, 0.0))).collect();
    triangles.shrink_to_fit();
    fastrand::Rng::with_seed(0).shuffle(&mut triangles);
    Some(triangles)
}

#[inline(always)]
fn lanes_with<S: Simd>(simd: S, present: &[Lanes], triangle: &Triangle) -> i16x16<S> {
    let [i, j, k] = triangle.corners;
    present[usize::from(i)].load(simd)
        & present[usize::from(j)].load(simd)
        & present[usize::from(k)].load(simd)
}

/// Carries a change in a triangle's multiplier over to the reduced costs of its sides.
#[inline(always)]
fn charge<S: Simd>(simd: S, unclamped: &mut [Lanes], triangle: &Triangle, change: i16x16<S>) {
    let [ij, jk, ik] = triangle.sides;
    for (side, change) in [(ij, change), (jk, change), (ik, -change)] {
        let lanes = &mut unclamped[usize::from(side)];
        lanes.store(lanes.load(simd) - change);
    }
}

impl Workspace {
    fn clear(&mut self, items: usize, pairs: usize, triangles: usize) {
        self.present.clear();
        self.present.resize(items, Lanes([-1; LANES]));
        self.pairs.clear();
        self.pairs.reserve_exact(pairs);
        self.centres.resize(pairs, Lanes([0; LANES]));
        self.unclamped.resize(pairs, Lanes([0; LANES]));
        self.reduced.resize(pairs, [0; LANES]);
        self.triangles.clear();
        self.triangles.reserve_exact(triangles);
        self.multipliers.clear();
        self.multipliers.reserve_exact(triangles);
    }

    /// One and a half of Hildreth's steps on each triangle, which is a shift in place of a division.
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, width: i16) {
        let (zero, one) = (i16x16::splat(simd, 0), i16x16::splat(simd, width));
        let half = one >> 1;
        let unclamped = &mut self.unclamped[..];
        for (triangle, multiplier) in self.triangles.iter().zip(&mut self.multipliers) {
            let [ij, jk, ik] = triangle.sides;
            let (ij, jk, ik) = (usize::from(ij), usize::from(jk), usize::from(ik));
            let (a, b, c) =
                (unclamped[ij].load(simd), unclamped[jk].load(simd), unclamped[ik].load(simd));
            let sum = a.max(zero).min(one) + b.max(zero).min(one) - c.max(zero).min(one);
            let old = multiplier.load(simd);
            let moved = old + (sum >> 1);
            let new = moved - moved.max(zero).min(half);
            multiplier.store(new);
            let change = new - old;
            unclamped[ij].store(a - change);
            unclamped[jk].store(b - change);
            unclamped[ik].store(c + change);
        }
    }

    /// Moves the centres, and returns about how far each dual objective is below the cost of x = 0.
    #[inline(always)]
    fn recentre<S: Simd>(&mut self, simd: S, width: i16) -> i32x16<S> {
        let (zero, one) = (i16x16::splat(simd, 0), i16x16::splat(simd, width));
        let mut shortfalls = i32x16::splat(simd, 0);
        for multiplier in &self.multipliers {
            shortfalls += widened(multiplier.load(simd).max(zero));
        }
        for &pair in &self.pairs {
            let unclamped = self.unclamped[pair].load(simd);
            let reduced = self.centres[pair].load(simd) - unclamped;
            shortfalls -= widened(reduced.min(zero));
            let centre = unclamped.max(zero).min(one);
            self.centres[pair].store(centre);
            self.unclamped[pair].store(centre - reduced);
        }
        shortfalls
    }
}
