//! The Bayesian network with the best score. A *family* is a variable with a set of parents, and its
//! cost is its negated score. Sets of variables are masks.
//!
//! `scoring` finds the families that are worth keeping, by `counting` the `data`. The model `orders`
//! gives each variable its best parents among those before it, and is bounded by `patterns` and the
//! prices of `clusters`.

mod clusters;
mod constraints;
mod counting;
mod data;
mod definition;
mod families;
mod instance;
mod local_search;
mod networks;
mod orders;
mod patterns;
mod problem;
mod read;
mod score;
mod scoring;
#[cfg(test)]
mod tests;

pub(super) use problem::BAYES;

use crate::model::Cost;

const MOST_VARIABLES: usize = 64;
/// Costs per unit of a score.
const UNIT: f64 = 1e6;
/// No family's cost is larger in magnitude, so that sums of them stay far from overflow.
const DEAREST: Cost = 100_000_000_000_000;

/// The set of the first `count` variables, which is not empty.
fn all(count: usize) -> u64 {
    u64::MAX >> (MOST_VARIABLES - count)
}
