//! The travelling salesman, with precedences and time windows in any combination.
//!
//! Every variant is a path through all *nodes*, from node 0 to the last. Those two stand for the
//! depot, or for nothing where an end is free. `graph` rules out arcs, `relaxation` finds `prices` by
//! the cuts of `separation` and `combs`, and `sublimation` finds a `projection` with its `completions`. `strong`
//! chooses between those two bounds, and `walk` is the model.

mod assignment;
mod combs;
mod completions;
mod first_path;
mod flows;
mod graph;
mod instance;
mod local_search;
mod places;
mod prices;
mod problem;
mod projection;
mod read;
mod relaxation;
mod route;
mod separation;
mod strong;
mod sublimation;
mod symmetry;
#[cfg(test)]
mod tests;
mod walk;
mod way;

pub(super) use problem::TOUR;
