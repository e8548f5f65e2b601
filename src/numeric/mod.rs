//! The arithmetic that bounds and searches share. Nothing here knows of a problem or a run.

mod bit_matrix;
mod components;
pub(crate) mod dual_simplex;
mod gcd;
mod r_algorithm;
pub(crate) mod simplex;
mod twins;
pub(crate) mod varint;

pub(crate) use bit_matrix::{BitMatrix, intersection, intersects};
pub(crate) use components::BitDigraph;
pub(crate) use gcd::gcd;
pub(crate) use r_algorithm::RAlgorithm;
pub(crate) use twins::Twins;
