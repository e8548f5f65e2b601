//! The linear relaxation with the 3-cycle inequalities, solved in floating point.
//!
//! For `i < j`, `x(i, j)` in [0, 1] says how far `j` comes before `i`, and each triangle
//! `i < j < k` needs `0 <= x(i, j) + x(j, k) - x(i, k) <= 1`. Coordinate ascent on the plain dual
//! stalls at its kinks. So this is the proximal point method: a pull towards a centre smooths the
//! dual, Hildreth's coordinate steps climb it, and the centre follows the solution. Triangles join
//! when they are violated and leave when their multiplier returns to zero.
//!
//! Nothing here is trusted: `packing` turns any multipliers into a valid bound.

use bitvec::vec::BitVec;
use bytemuck::{bytes_of, cast_slice};
use fastrand::Rng;

use crate::model::{Cost, read_value, read_values};
use crate::numeric::triples;

/// The passes over the triangles between two moves of the centre.
const SWEEPS: usize = 20;
/// The factor by which the pull is loosened or tightened after a round.
const ADAPTATION: f64 = 1.3;
/// A triangle joins at this share of the last round's worst violation. Most that are violated less
/// are put right by the others, and would only slow the sweeps.
const ENTRY_SHARE: f64 = 0.3;
/// A smaller violation is rounding noise.
const NOISE: f64 = 1e-7;

/// The place of the pair `i < j` in a triangular array.
#[inline]
pub(super) fn pair_index(i: usize, j: usize) -> usize {
    j * (j - 1) / 2 + i
}

/// Each `(i, j)` with `i < j < size`, by `pair_index`.
pub(super) fn indexed_pairs(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|j| (0..j).map(move |i| (i, j)))
}

/// Three items in ascending order.
#[derive(Clone, Copy)]
pub(super) struct Corners(pub [u16; 3]);

impl Corners {
    /// Spelled out, since `array::map` is not reliably inlined and this is in every inner loop.
    #[inline]
    pub fn items(self) -> [usize; 3] {
        [self.0[0].into(), self.0[1].into(), self.0[2].into()]
    }

    /// The pairs `(i, j)`, `(j, k)` and `(i, k)`.
    #[inline]
    pub fn sides(self) -> [usize; 3] {
        let [i, j, k] = self.items();
        [pair_index(i, j), pair_index(j, k), pair_index(i, k)]
    }

    fn index(self) -> usize {
        let [i, j, k] = self.items();
        triples(k) + pair_index(i, j)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Triangle {
    pub corners: Corners,
    /// Negative for the lower inequality, the cycle i, j, k; positive for the opposite cycle.
    pub multiplier: f64,
}

#[derive(Clone, Copy)]
struct Pair {
    /// `centre - step * reduced cost`, of which x is the part inside [0, 1].
    unclamped: f64,
    step: f64,
}

impl Pair {
    #[inline]
    fn x(self) -> f64 {
        self.unclamped.clamp(0.0, 1.0)
    }
}

pub(super) struct Relaxation<'a> {
    size: usize,
    margins: &'a [Cost],
    pairs: Vec<Pair>,
    centre: Vec<f64>,
    triangles: Vec<Triangle>,
    most_triangles: usize,
    is_listed: BitVec,
    /// The product of all the adaptations so far.
    looseness: f64,
    worst_violation: f64,
    rng: Rng,
    /// Roughly, the coordinate steps taken.
    pub work: u64,
}

/// The mean magnitude of the margins that are not zero, and at least 1.
pub(super) fn mean_margin(margins: &[Cost]) -> Cost {
    let count = margins.iter().filter(|&&margin| margin != 0).count().max(1);
    (margins.iter().map(|margin| margin.abs()).sum::<Cost>() / count as Cost).max(1)
}

impl<'a> Relaxation<'a> {
    /// Its memory, without the triangles.
    pub fn bytes(size: usize) -> usize {
        size * size / 2 * (size_of::<Pair>() + 2 * size_of::<f64>()) + triples(size) / 8
    }

    /// `margins`, by `pair_index`, are the costs of x.
    pub fn new(size: usize, margins: &'a [Cost], most_triangles: usize) -> Self {
        let mean = mean_margin(margins) as f64;
        // Light pairs get longer steps, since real tables span many orders of magnitude.
        let pair = |&margin: &Cost| {
            let step = (mean * (margin.abs() as f64 + 0.1 * mean)).sqrt().recip();
            Pair { unclamped: -step * margin as f64, step }
        };
        Self {
            size,
            margins,
            pairs: margins.iter().map(pair).collect(),
            centre: vec![0.0; margins.len()],
            triangles: Vec::new(),
            most_triangles,
            is_listed: BitVec::repeat(false, triples(size)),
            looseness: 1.0,
            worst_violation: 0.0,
            rng: Rng::with_seed(0),
            work: 0,
        }
    }

    /// The bytes from which [`Relaxation::restored`] goes on.
    pub fn state(&self) -> Vec<u8> {
        let head = [self.work, self.looseness.to_bits(), self.worst_violation.to_bits()];
        let mut state = Vec::with_capacity(
            size_of_val(&head) + size_of_val(&self.centre[..]) + size_of_val(&self.triangles[..]),
        );
        state.extend_from_slice(bytes_of(&head));
        state.extend_from_slice(cast_slice(&self.centre));
        for triangle in &self.triangles {
            state.extend_from_slice(bytes_of(&triangle.corners.0));
            state.extend_from_slice(bytes_of(&triangle.multiplier));
        }
        state
    }

    /// Takes a new relaxation to a state. `None` if that is unreadable, or has too many triangles.
    pub fn restored(mut self, mut state: &[u8]) -> Option<Self> {
        let [work, looseness, worst_violation]: [u64; 3] = read_value(&mut state)?;
        self.work = work;
        self.rng.seed(work);
        self.worst_violation = f64::from_bits(worst_violation);
        self.centre = read_values(&mut state, self.margins.len())?;
        let count = state.len() / (size_of::<Corners>() + size_of::<f64>());
        if count > self.most_triangles {
            return None;
        }
        self.triangles.reserve_exact(count);
        for _ in 0..count {
            let corners = Corners(read_value(&mut state)?);
            let [i, j, k] = corners.items();
            if !(i < j && j < k && k < self.size) || self.is_listed.replace(corners.index(), true) {
                return None;
            }
            self.triangles.push(Triangle { corners, multiplier: read_value(&mut state)? });
        }
        self.loosen(f64::from_bits(looseness));
        Some(self)
    }

    /// The primal solution, by `pair_index`.
    pub fn solution(&self) -> &[f64] {
        &self.centre
    }

    /// The triangles that have a multiplier.
    pub fn triangles(&self) -> &[Triangle] {
        &self.triangles
    }

    pub fn has_multiplier(&self, corners: Corners) -> bool {
        self.is_listed[corners.index()]
    }

    /// Climbs the smoothed dual and moves the centre. Returns the dual objective, counted from the
    /// cost of x = 0, or `None` if `should_stop` cut it short.
    pub fn round(&mut self, should_stop: &dyn Fn() -> bool) -> Option<f64> {
        self.worst_violation = self.separate(should_stop)?;
        // Neighbouring triangles share a pair, and in that order they undo each other's steps.
        self.rng.shuffle(&mut self.triangles);
        let mut unrest = 0.0;
        for _ in 0..SWEEPS {
            if should_stop() {
                return None;
            }
            let steps = self.triangles.iter_mut().map(|triangle| ascend(&mut self.pairs, triangle));
            unrest = steps.map(|shift| shift * shift).sum();
        }
        self.work += (SWEEPS * self.triangles.len() + triples(self.size) / 4) as u64;
        self.triangles.retain(|triangle| {
            self.is_listed.set(triangle.corners.index(), triangle.multiplier != 0.0);
            triangle.multiplier != 0.0
        });
        Some(self.recentre(unrest))
    }

    /// Lists the violated triangles that there is room for, and returns the worst violation.
    fn separate(&mut self, should_stop: &dyn Fn() -> bool) -> Option<f64> {
        let (mut worst, entry) = (0.0, NOISE.max(ENTRY_SHARE * self.worst_violation));
        for (j, k) in indexed_pairs(self.size) {
            if j == 0 && should_stop() {
                return None;
            }
            for i in 0..j {
                let corners = Corners([i as u16, j as u16, k as u16]);
                let [ij, jk, ik] = corners.sides();
                let sum = self.pairs[ij].x() + self.pairs[jk].x() - self.pairs[ik].x();
                let violation = (sum - 0.5).abs() - 0.5;
                if violation > worst {
                    worst = violation;
                }
                if violation <= entry {
                    continue;
                }
                let listed = self.triangles.len();
                if listed < self.most_triangles && !self.is_listed.replace(corners.index(), true) {
                    if listed == self.triangles.capacity() {
                        self.triangles
                            .reserve_exact((listed + 64).min(self.most_triangles - listed));
                    }
                    let mut triangle = Triangle { corners, multiplier: 0.0 };
                    ascend(&mut self.pairs, &mut triangle);
                    self.triangles.push(triangle);
                }
            }
        }
        Some(worst)
    }

    /// Moves the centre to the solution, and returns the dual objective.
    ///
    /// A tight pull lets the multipliers settle quickly and a loose one lets the centre travel, so
    /// it is adapted to keep the `unrest` of the one near the distance moved by the other.
    fn recentre(&mut self, unrest: f64) -> f64 {
        let mut travel = 0.0;
        for (centre, pair) in self.centre.iter_mut().zip(&self.pairs) {
            travel += (pair.x() - *centre).powi(2);
            *centre = pair.x();
        }
        let wanted = if unrest > 2.0 * travel { ADAPTATION.recip() } else { ADAPTATION };
        self.loosen((self.looseness * wanted).clamp(0.5, 1e12) / self.looseness)
    }

    /// Lengthens the steps by `factor`, and derives the pairs afresh from the centre and the
    /// multipliers. Returns the dual objective.
    fn loosen(&mut self, factor: f64) -> f64 {
        let mut reduced: Vec<f64> = self.margins.iter().map(|&margin| margin as f64).collect();
        let mut dual = 0.0;
        for &Triangle { corners, multiplier } in &self.triangles {
            let [ij, jk, ik] = corners.sides();
            reduced[ij] += multiplier;
            reduced[jk] += multiplier;
            reduced[ik] -= multiplier;
            dual -= multiplier.max(0.0);
        }
        self.looseness *= factor;
        for (index, pair) in self.pairs.iter_mut().enumerate() {
            pair.step *= factor;
            pair.unclamped = self.centre[index] - pair.step * reduced[index];
            dual += reduced[index].min(0.0);
        }
        dual
    }
}

/// Hildreth's step on one multiplier. Returns how far it moved the triangle's sum.
#[inline]
fn ascend(pairs: &mut [Pair], triangle: &mut Triangle) -> f64 {
    let [ij, jk, ik] = triangle.corners.sides();
    let sum = pairs[ij].x() + pairs[jk].x() - pairs[ik].x();
    let slope = pairs[ij].step + pairs[jk].step + pairs[ik].step;
    let (old, rate) = (triangle.multiplier, slope.recip());
    triangle.multiplier = (old + (sum - 1.0) * rate).max(0.0) + (old + sum * rate).min(0.0);
    let change = triangle.multiplier - old;
    pairs[ij].unclamped -= pairs[ij].step * change;
    pairs[jk].unclamped -= pairs[jk].step * change;
    pairs[ik].unclamped += pairs[ik].step * change;
    change * slope
}
