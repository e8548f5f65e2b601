//! Multipliers tuned afresh for each successor of a subset, one successor to a vector lane.
//!
//! Where the relaxation leaves a wide gap, the root's multipliers fit a subset badly. Starting from
//! them, this takes the steps of `relaxation` again in integers. Rounding only changes which
//! multipliers are found: their reduced costs are kept exactly, so the dual objective is a proof.

use std::sync::{Mutex, PoisonError};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, i32x16};

use super::packing::FINE_BITS;
use super::relaxation::{Corners, Relaxation, indexed_pairs, mean_margin};
use crate::model::Cost;

pub(super) const LANES: usize = 16;

const SWEEPS: usize = 3;
const MOST_ROUNDS: usize = 30;
/// A lane is given up when its goal is further away than this many times its last round's gain.
const HOPE: i64 = 8;
/// A triangle without a multiplier is kept if the root's solution is this close to violating it.
const NEARLY_TIGHT: f64 = 0.03;

// These keep the lanes from overflowing. A step moves a multiplier by `width` at most, so it stays
// below 2^21, and a pair lies in fewer than 2^7 triangles.
const MOST_ITEMS: usize = 128;
const MOST_VALUE: Cost = 1 << 20;
const MOST_MEAN: Cost = 1 << 14;

/// With more triangles, one subset would take too long for a run to stop promptly.
const MOST_TRIANGLES: usize = 1 << 14;
const MOST_WORKSPACES: usize = 64;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lanes([i32; LANES]);

impl Lanes {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> i32x16<S> {
        i32x16::from_slice(simd, &self.0)
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, vector: i32x16<S>) {
        vector.store_slice(&mut self.0);
    }
}

#[derive(Clone, Copy)]
struct Triangle {
    corners: [u16; 3],
    sides: [u16; 3],
    multiplier: i32,
}

struct Pair {
    margin: i32,
    /// The root's x, from 0 to `width`.
    centre: i32,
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
    triangles: Vec<Triangle>,
    multipliers: Vec<Lanes>,
}

pub(super) struct Repacking {
    level: Level,
    /// A unit here is `1 << shift` of `packing`'s fine units.
    shift: u32,
    /// The change in a reduced cost that takes its x from 0 to 1.
    width: i32,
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
        let largest = margins.iter().map(|margin| margin.abs()).max()?;
        let mean = mean_margin(margins) << FINE_BITS;
        let fits =
            |shift: &u32| mean >> shift < MOST_MEAN && (largest << FINE_BITS) >> shift < MOST_VALUE;
        let shift = (0..Cost::BITS).find(fits)?;
        let width = ((mean >> shift) / 6 * 2).max(2) as i32;
        // Magnitudes are rounded down, so that no order costs more here than it really does.
        let pair = |(&margin, &x): (&Cost, &f64)| Pair {
            margin: (margin.signum() * ((margin.abs() << FINE_BITS) >> shift)) as i32,
            centre: ((x * f64::from(width)) as i32).clamp(0, width),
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
        let lanes = MOST_ITEMS + 2 * self.pairs.len() + self.triangles.len();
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
        let mut workspace = free.unwrap_or_else(|| {
            let any = &self.workspaces[fastrand::usize(..self.workspaces.len())];
            any.lock().unwrap_or_else(PoisonError::into_inner)
        });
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
        let cost_at_zero = self.restrict(simd, workspace, is_open, goals);
        let mut best = [Cost::MIN / 2; LANES];
        for _ in 0..MOST_ROUNDS {
            for _ in 0..SWEEPS {
                workspace.sweep(simd, self.width);
            }
            let shortfalls = workspace.recentre(simd, self.width);
            let mut hopeful = false;
            for (lane, &(_, goal)) in goals.iter().enumerate() {
                let bound = (cost_at_zero - Cost::from(shortfalls.0[lane])).max(0) << self.shift;
                hopeful |= bound <= goal && (goal - bound) / HOPE < bound - best[lane];
                best[lane] = best[lane].max(bound);
            }
            if !hopeful {
                break;
            }
        }
        best
    }

    /// Starts the workspace from the root's solution, and returns the cost of x = 0 on the open
    /// items. A lane's missing item loses its triangles, so its pairs go the cheap way, for free.
    #[inline(always)]
    fn restrict<S: Simd>(
        &self,
        simd: S,
        workspace: &mut Workspace,
        is_open: &[bool],
        goals: &[(usize, Cost)],
    ) -> Cost {
        workspace.clear(is_open.len(), self.pairs.len(), self.triangles.len());
        for (lane, &(item, _)) in goals.iter().enumerate() {
            workspace.present[item].0[lane] = 0;
        }
        let mut cost_at_zero = 0;
        for (index, (i, j)) in indexed_pairs(is_open.len()).enumerate() {
            if is_open[i] && is_open[j] {
                let Pair { margin, centre } = self.pairs[index];
                cost_at_zero -= Cost::from(margin.min(0));
                workspace.pairs.push(index);
                workspace.centres[index] = Lanes([centre; LANES]);
                workspace.unclamped[index] = Lanes([centre - margin; LANES]);
            }
        }
        for &triangle in &self.triangles {
            if triangle.corners.iter().all(|&corner| is_open[usize::from(corner)]) {
                let mut lanes = Lanes([triangle.multiplier; LANES]);
                let multiplier = lanes.load(simd) & lanes_with(simd, &workspace.present, &triangle);
                charge(simd, &mut workspace.unclamped, &triangle, multiplier);
                lanes.store(multiplier);
                workspace.triangles.push(triangle);
                workspace.multipliers.push(lanes);
            }
        }
        cost_at_zero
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
        multiplier: ((multiplier * scale) as Cost).clamp(-MOST_VALUE, MOST_VALUE) as i32,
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
fn lanes_with<S: Simd>(simd: S, present: &[Lanes], triangle: &Triangle) -> i32x16<S> {
    let [i, j, k] = triangle.corners;
    present[usize::from(i)].load(simd)
        & present[usize::from(j)].load(simd)
        & present[usize::from(k)].load(simd)
}

/// Carries a change in a triangle's multiplier over to the reduced costs of its sides.
#[inline(always)]
fn charge<S: Simd>(simd: S, unclamped: &mut [Lanes], triangle: &Triangle, change: i32x16<S>) {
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
        self.triangles.clear();
        self.triangles.reserve_exact(triangles);
        self.multipliers.clear();
        self.multipliers.reserve_exact(triangles);
    }

    /// One and a half of Hildreth's steps on each triangle, which is a shift in place of a division.
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, width: i32) {
        let (zero, one) = (i32x16::splat(simd, 0), i32x16::splat(simd, width));
        let half = one >> 1;
        let (unclamped, present) = (&mut self.unclamped[..], &self.present[..]);
        for (triangle, multiplier) in self.triangles.iter().zip(&mut self.multipliers) {
            let [ij, jk, ik] = triangle.sides;
            let sum = unclamped[usize::from(ij)].load(simd).max(zero).min(one)
                + unclamped[usize::from(jk)].load(simd).max(zero).min(one)
                - unclamped[usize::from(ik)].load(simd).max(zero).min(one);
            let old = multiplier.load(simd);
            let moved = old + (sum >> 1);
            let new = (moved - half).max(zero) + moved.min(zero);
            let new = new & lanes_with(simd, present, triangle);
            multiplier.store(new);
            charge(simd, unclamped, triangle, new - old);
        }
    }

    /// Moves the centres, and returns how far each dual objective is below the cost of x = 0. That
    /// cost is less than 2^28, so a sum that saturates leaves a bound of zero.
    #[inline(always)]
    fn recentre<S: Simd>(&mut self, simd: S, width: i32) -> Lanes {
        let (zero, one) = (i32x16::splat(simd, 0), i32x16::splat(simd, width));
        let (mut shortfall, most) = (zero, i32x16::splat(simd, 1 << 30));
        for multiplier in &self.multipliers {
            shortfall = (shortfall + multiplier.load(simd).max(zero)).min(most);
        }
        for &pair in &self.pairs {
            let unclamped = self.unclamped[pair].load(simd);
            let reduced = self.centres[pair].load(simd) - unclamped;
            shortfall = (shortfall - reduced.min(zero)).min(most);
            let centre = unclamped.max(zero).min(one);
            self.centres[pair].store(centre);
            self.unclamped[pair].store(centre - reduced);
        }
        let mut lanes = Lanes([0; LANES]);
        lanes.store(shortfall);
        lanes
    }
}
