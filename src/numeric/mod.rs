//! The arithmetic that bounds and searches share. Nothing here knows of a problem or a run.

mod bit_matrix;
mod components;
pub(crate) mod cutting_planes;
mod digraph;
pub(crate) mod dual_simplex;
mod gcd;
mod gumbel;
mod lists;
mod log_uniform;
mod orders;
mod pareto;
mod patience;
mod r_algorithm;
pub(crate) mod simplex;
mod twins;
pub(crate) mod varint;

pub(crate) use bit_matrix::{BitMatrix, intersection, intersects};
pub(crate) use components::BitDigraph;
pub(crate) use digraph::{Digraph, WeightedArc};
pub(crate) use gcd::gcd;
pub(crate) use gumbel::gumbel;
pub(crate) use lists::{find, keep, triples};
pub(crate) use log_uniform::log_uniform;
pub(crate) use orders::{by_key, pair, positions};
pub(crate) use pareto::Points;
pub(crate) use patience::Patience;
pub(crate) use r_algorithm::RAlgorithm;
pub(crate) use twins::Twins;
