//! The searches against Bellman-Ford and the textbook loop.

mod estimates;
mod explicit;
mod graphs;
mod invariants;
mod orders;

pub(crate) use explicit::{Explicit, bellman_ford};

use crate::run::Algorithm;

pub(crate) const ALGORITHMS: [Algorithm; 6] = [
    Algorithm::Dijkstra,
    Algorithm::Astar,
    Algorithm::Bidirectional,
    Algorithm::BidirectionalBounds,
    Algorithm::LabelCorrecting,
    Algorithm::Ida,
];
