//! The travelling salesman, with precedences and time windows in any combination.
//!
//! Every variant is a path through all *nodes*, from node 0 to the last. Those two stand for the
//! depot, or for nothing where an end is free. `graph` rules out arcs, `relaxation` finds `prices` by
//! the cuts of `separation`, and `walk` is the model that they bound.

mod first_path;
mod graph;
mod instance;
mod local_search;
mod places;
mod prices;
mod problem;
mod read;
mod relaxation;
mod route;
mod separation;
mod symmetry;
#[cfg(test)]
mod tests;
mod walk;
mod way;

pub(super) use problem::TOUR;
