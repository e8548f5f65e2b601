//! The vocabulary that problems and searches share, and that lets each ignore the other.
//!
//! A user writes a [`Recurrence`]. The searches work on an [`OrderingProblem`], which hands out a
//! [`Lattice`] for each direction and strength of bounds; [`Custom`] turns the first into the
//! second.

mod cost;
mod custom;
mod fingerprint;
mod inlined;
mod lattice;
mod network;
mod ordering;
mod recurrence;
mod stages;
mod subset;
mod tile;
mod vector_form;

pub use cost::Cost;
pub(crate) use cost::{COST_LIMIT, INFINITY, NO_BOUND, Scale};
pub(crate) use custom::Custom;
pub(crate) use fingerprint::Fingerprint;
pub(crate) use lattice::{Lattice, Successor, Unbounded, walk};
pub use network::{Network, Selection};
pub(crate) use ordering::{Context, OrderingProblem, Rules, Side};
pub use recurrence::{Recurrence, Shape};
pub(crate) use stages::{Brancher, Child, Remainder, Stages};
pub use subset::Subset;
pub(crate) use subset::{Bits, MAX_ITEMS, SubsetBuf, with_words};
pub(crate) use tile::{Tile, TileLayout, stored, unstored};
pub(crate) use vector_form::{ArcForm, Ramp, VectorForm};
