//! The weighted acyclic subgraph problem, also known as linear ordering or feedback arc set, and
//! with it Kemeny ranking: order the items so that the arcs that point backward weigh least.
//!
//! Every order pays the lighter arc of each pair. The lattices count only the *excess* of the
//! heavier arc over the lighter, which is never negative, and add the rest as a constant.
//!
//! The `strong` lattice drops arcs by `dominance`, and bounds the cost inside each `block` of the
//! unplaced items, which `blocks` cuts and saves. A block takes multipliers from its `relaxation`, and
//! proves its bound with a fixed `packing` of them or, where that leaves a wide gap, by `repacking`
//! for each subset.
//!
//! The `reduction` splits an instance into strong components. Those with few arcs are `sparse`.

mod ballots;
mod basic;
mod block;
mod blocks;
mod dominance;
mod insertion;
mod instance;
mod kernel;
mod ordering;
mod packing;
mod preflib;
mod problem;
mod rankings;
mod read;
mod reduction;
mod relaxation;
mod repacking;
mod sparse;
mod strong;
#[cfg(test)]
mod tests;

pub(super) use problem::{ACYCLIC, KEMENY};

use crate::error::Cause;
use crate::model::{COST_LIMIT, Cost, MAX_ITEMS, Side};
use crate::numeric::{Digraph, WeightedArc};

/// Up to this size a matrix is small, and quicker than a list of arcs.
const MOST_SMALL_ITEMS: usize = 512;

enum Weights {
    /// Row-major, with a zero diagonal.
    Matrix(Vec<Cost>),
    Arcs(Digraph),
}

pub(crate) struct Acyclic {
    items: usize,
    weights: Weights,
    /// The sum, over the pairs, of the lighter arc.
    unavoidable: Cost,
}

impl Acyclic {
    /// `weights` is n x n and row-major, with a zero diagonal.
    pub fn new(items: usize, weights: Vec<Cost>) -> Result<Self, Cause> {
        if items > MAX_ITEMS {
            return Err(format!("there are {items} items, and the most is {MAX_ITEMS}").into());
        }
        check_magnitude(weights.iter().copied())?;
        let mut problem = Self { items, weights: Weights::Matrix(weights), unavoidable: 0 };
        let lighter = |(i, j)| problem.weight(i, j).min(problem.weight(j, i));
        problem.unavoidable = pairs(items).map(lighter).sum();
        Ok(problem)
    }

    /// With any number of items. Parallel arcs add up, and loops are dropped.
    pub fn of_arcs(items: usize, arcs: Vec<WeightedArc>) -> Result<Self, Cause> {
        check_magnitude(arcs.iter().filter(|arc| arc.0 != arc.1).map(|arc| arc.2))?;
        let digraph = Digraph::new(items, arcs);
        if Self::takes_matrix(items, digraph.arcs().len()) {
            Self::matrix_of(&digraph)
        } else {
            Ok(Self::list_of(digraph))
        }
    }

    pub fn takes_matrix(items: usize, arcs: usize) -> bool {
        items <= MOST_SMALL_ITEMS || items <= MAX_ITEMS && items * items <= 8 * arcs
    }

    fn matrix_of(digraph: &Digraph) -> Result<Self, Cause> {
        let items = digraph.nodes();
        let mut weights = vec![0; if items > MAX_ITEMS { 0 } else { items * items }];
        for &(from, to, weight) in digraph.arcs().iter().filter(|_| items <= MAX_ITEMS) {
            weights[from as usize * items + to as usize] = weight;
        }
        Self::new(items, weights)
    }

    fn list_of(digraph: Digraph) -> Self {
        let lighter =
            |&(from, to, weight): &WeightedArc| match digraph.weight(to as usize, from as usize) {
                back if back == 0 || from < to => weight.min(back),
                _ => 0,
            };
        let unavoidable = digraph.arcs().iter().map(lighter).sum();
        Self { items: digraph.nodes(), weights: Weights::Arcs(digraph), unavoidable }
    }

    fn has_matrix(&self) -> bool {
        matches!(self.weights, Weights::Matrix(_))
    }

    /// Those that have a weight, in ascending order.
    pub fn arcs(&self) -> impl Iterator<Item = WeightedArc> + Clone {
        let (cells, listed) = match &self.weights {
            Weights::Matrix(cells) => (&cells[..], &[][..]),
            Weights::Arcs(digraph) => (&[][..], digraph.arcs()),
        };
        let rows = cells.chunks(self.items.max(1)).zip(0..);
        let cells =
            rows.flat_map(|(row, from)| row.iter().zip(0..).map(move |(&it, to)| (from, to, it)));
        cells.filter(|arc| arc.2 != 0).chain(listed.iter().copied())
    }

    #[inline]
    pub fn weight(&self, from: usize, to: usize) -> Cost {
        match &self.weights {
            Weights::Matrix(cells) => cells[from * self.items + to],
            Weights::Arcs(digraph) => digraph.weight(from, to),
        }
    }

    /// The weight of the arcs that point forward in `order`.
    pub fn forward_weight(&self, order: &[usize]) -> Cost {
        self.backward_weight(&Vec::from_iter(order.iter().rev().copied()))
    }

    /// `order` may leave items out.
    fn backward_weight(&self, order: &[usize]) -> Cost {
        if let Weights::Arcs(digraph) = &self.weights
            && order.len() == self.items
        {
            return digraph.backward_weight(order);
        }
        // Row by row: down a column, each weight would miss the cache.
        let back_from = |(late, &from): (usize, &usize)| {
            order[..late].iter().map(|&to| self.weight(from, to)).sum::<Cost>()
        };
        order.iter().enumerate().map(back_from).sum()
    }

    /// What is saved by having `first` before `second` instead of after it.
    #[inline]
    fn margin(&self, first: usize, second: usize) -> Cost {
        self.weight(first, second) - self.weight(second, first)
    }

    /// What is saved if `side` places `first` before it places `second`.
    #[inline]
    fn margin_from(&self, side: Side, first: usize, second: usize) -> Cost {
        match side {
            Side::Forward => self.margin(first, second),
            Side::Backward => self.margin(second, first),
        }
    }

    /// What the pair adds to a label if `from` comes after `to`.
    #[inline]
    fn excess(&self, from: usize, to: usize) -> Cost {
        self.margin(from, to).max(0)
    }
}

fn check_magnitude(weights: impl Iterator<Item = Cost>) -> Result<(), Cause> {
    if weights.map(|weight| i128::from(weight).abs()).sum::<i128>() >= COST_LIMIT.into() {
        return Err(Cause::overflow("the weights add up to 2^60 or more, so costs"));
    }
    Ok(())
}

/// Each `(i, j)` with `i < j < items`.
fn pairs(items: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..items).flat_map(move |i| (i + 1..items).map(move |j| (i, j)))
}

/// A random instance. The seed also picks its kind: most are full of ties and zeros, and some have
/// negative weights or several strong components.
#[cfg(test)]
pub(crate) fn random(items: usize, seed: u64) -> Acyclic {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut weight = |from: usize, to: usize| match seed % 6 {
        _ if from == to => 0,
        0 => rng.i64(0..2),
        1 => rng.i64(0..100),
        2 => rng.i64(-3..4),
        3 => rng.i64(-4..3).max(0),
        4 => rng.i64(0..3) * Cost::from(from % 2 >= to % 2),
        _ => Cost::from((to + items - from) % items <= items / 2) + Cost::from(rng.u8(..8) == 0),
    };
    let weights = (0..items * items).map(|at| weight(at / items, at % items)).collect();
    Acyclic::new(items, weights).unwrap()
}
