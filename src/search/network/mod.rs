//! What only a [`Network`](crate::Network) has: the choice of the searches that fit it, subgoals,
//! and the tests of its estimates on the graph as a whole.

pub(crate) mod checks;
mod digraph;
pub(crate) mod graph;
mod subgoals;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use digraph::{Check, Digraph};
