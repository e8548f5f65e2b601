//! Exact solutions to dynamic programs, from disk, under a memory limit.
//!
//! State your problem in one of these ways, and hand it to a [`Solver`]:
//!
//! | a state is | implement | call |
//! |---|---|---|
//! | the set of the items placed | [`Recurrence`] | [`Solver::solve`] |
//! | any packed key, with resources such as time | [`Model`] | [`Solver::solve_model`] |
//! | a node of a graph | [`Network`] | [`Solver::solve_network`] |
//! | a part of the solutions | [`Branching`] | [`Solver::branch_and_bound`] |
//!
//! [`Solver::load`] reads an [`Instance`] of a built-in problem.
//!
//! ```
//! use cubepath::{Cost, Recurrence, Solver, Status, Subset};
//!
//! /// Customers wait for all who are served before them.
//! struct Queue(Vec<Cost>);
//!
//! impl Recurrence for Queue {
//!     fn items(&self) -> usize {
//!         self.0.len()
//!     }
//!
//!     fn extend(&self, waited: Cost, served: Subset<'_>, _next: usize) -> Option<Cost> {
//!         Some(waited + served.iter().map(|customer| self.0[customer]).sum::<Cost>())
//!     }
//! }
//!
//! let outcome = Solver::new().mem_limit(32 << 20).solve(&Queue(vec![7, 2, 4]))?;
//! assert_eq!((outcome.status, outcome.objective), (Status::Optimal, Some(8)));
//! assert_eq!(outcome.solution, Some(vec![1, 2, 0]));
//! # Ok::<(), cubepath::Error>(())
//! ```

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
mod relaxation;
mod run;
mod search;
mod solver;
mod store;
#[cfg(test)]
mod testing;

pub use error::{Error, StopReason};
pub use model::{
    Arcs, Context, Cost, Depth, Expander, Model, Network, Piece, PieceSearch, Pieces, Recurrence,
    Reverse, Selection, Shape, State, Subset,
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
#[doc = include_str!("../docs/modelling/recurrences.md")]
struct RecurrenceGuide;

#[cfg(doctest)]
#[doc = include_str!("../docs/modelling/library.md")]
struct LibraryGuide;

#[cfg(doctest)]
#[doc = include_str!("../docs/modelling/models.md")]
struct ModelGuide;
