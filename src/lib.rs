//! Exact solutions to ordering problems, from disk, under a memory limit.
//!
//! Many ordering problems are a shortest path through the 2^n subsets of n items. Describe yours
//! as a [`Recurrence`] and hand it to a [`Solver`], or read an [`Instance`] of a built-in problem
//! with [`Solver::load`].

// Pictures, generators and the like are there for the command.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(not(all(unix, target_pointer_width = "64", target_endian = "little")))]
compile_error!("cubepath needs a 64-bit little-endian Unix system");

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod error;
mod io;
mod model;
mod numeric;
mod problems;
mod run;
mod search;
mod solver;
mod store;
#[cfg(test)]
mod testing;

pub use error::{Error, StopReason};
pub use model::{
    Arcs, Context, Cost, Depth, Expander, Model, Network, Recurrence, Reverse, Selection, Shape,
    State, Subset,
};
pub use run::{Algorithm, Bounds, Cancel, Direction, Outcome, Phase, Progress, Stats, Status};
pub use search::Plan;
pub use search::branch_and_bound::{Branching, Coverage, MultipleBranching};
pub use search::enumerate::Tolerance;
pub use search::network::checks::{Flaw, Property};
#[cfg(feature = "mpi")]
pub use solver::MpiJob;
pub use solver::{Answer, Instance, NearOptimal, Solver};

/// The guide's example runs as a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/recurrences.md")]
struct RecurrenceGuide;

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryGuide;
