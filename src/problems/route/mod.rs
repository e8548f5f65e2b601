//! A shortest path between two nodes of a graph that is held whole.
//!
//! The queries share a `shared_graph`. Each is searched as a `trip`, guided by `potentials` or by
//! the user's estimates, which `search` makes ready within the run's limits.

mod instance;
mod near_optimal;
mod potentials;
mod problem;
mod read;
mod road_map;
mod search;
mod shared_graph;
#[cfg(test)]
mod tests;
mod trip;

pub(super) use problem::ROUTE;
