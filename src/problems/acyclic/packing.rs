//! A bound on the cost inside any subset of a block, from fixed multipliers on its 3-cycles.
//!
//! Every order turns at least one arc of each 3-cycle backward. So give each cycle any weight that
//! is not negative, and take it off its three arcs: an order still pays the weights of the cycles,
//! and for each pair at least the lighter of what is left on its two arcs, which may be negative.
//! That holds for the cycles and pairs inside any subset, and is exact in integers.

use super::relaxation::{Corners, Triangle, indexed_pairs};
use crate::model::Cost;

/// A margin of 1 is `1 << FINE_BITS` in the units of this module.
pub(super) const FINE_BITS: u32 = 20;

/// The margins of a block add up to no more than this, which leaves room for the fine bits.
pub(super) const MOST_MARGIN: Cost = 1 << 36;

/// A weight that counts while all three items are unplaced. A pair repeats an item.
struct Term {
    corners: Corners,
    weight: Cost,
}

pub(super) struct Packing {
    terms: Vec<Term>,
}

impl Packing {
    pub const TERM_BYTES: usize = size_of::<Term>();

    /// `margins` are by `pair_index`.
    pub fn new(size: usize, margins: &[Cost], triangles: &[Triangle]) -> Self {
        let total: f64 = triangles.iter().map(|triangle| triangle.multiplier.abs()).sum();
        let cannot_overflow = total < 8.0 * MOST_MARGIN as f64;
        let triangles = if cannot_overflow { triangles } else { &[] };
        // What is left on the arc from i to j, and on the arc from j to i.
        let arcs = |&margin: &Cost| [margin.max(0) << FINE_BITS, (-margin).max(0) << FINE_BITS];
        let mut left: Vec<[Cost; 2]> = margins.iter().map(arcs).collect();
        let mut terms = Vec::with_capacity(triangles.len() + margins.len());
        for &Triangle { corners, multiplier } in triangles {
            let weight = (multiplier.abs() * f64::from(1 << FINE_BITS)).round() as Cost;
            let ([ij, jk, ik], turn) = (corners.sides(), usize::from(multiplier > 0.0));
            left[ij][turn] -= weight;
            left[jk][turn] -= weight;
            left[ik][1 - turn] -= weight;
            terms.push(Term { corners, weight });
        }
        for ((i, j), [along, back]) in indexed_pairs(size).zip(left) {
            terms.push(Term {
                corners: Corners([i as u16, j as u16, j as u16]),
                weight: along.min(back),
            });
        }
        terms.retain(|term| term.weight != 0);
        terms.shrink_to_fit();
        Self { terms }
    }

    pub fn bytes(&self) -> usize {
        self.terms.len() * Self::TERM_BYTES
    }

    pub fn scan_work(&self) -> u64 {
        self.terms.len() as u64 / 4
    }

    /// The bound for the items that `is_open` marks, and what it loses with each one of them.
    pub fn bound(&self, is_open: &[bool]) -> (Cost, Vec<Cost>) {
        let (mut bound, mut losses) = (0, vec![0; is_open.len()]);
        for term in &self.terms {
            let [i, j, k] = term.corners.items();
            let weight = term.weight * Cost::from(is_open[i] & is_open[j] & is_open[k]);
            bound += weight;
            losses[i] += weight;
            losses[j] += weight;
            losses[k] += weight * Cost::from(j != k);
        }
        (bound, losses)
    }
}
