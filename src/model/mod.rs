//! The vocabulary that problems and searches share, and that lets each ignore the other.
//!
//! The searches work on a [`Model`]. [`Orders`] makes one of an [`OrderingProblem`], which hands
//! out a [`Lattice`] for each direction and strength of bounds, and [`Custom`] makes that of a
//! user's [`Recurrence`]. [`ShortestPaths`] makes one of a [`Network`].

mod arcs;
mod combination;
mod context;
mod cost;
mod custom;
pub(crate) mod decimal;
mod definition;
pub(crate) mod double;
mod fingerprint;
mod guide;
mod inlined;
mod instructions;
mod lattice;
mod network;
mod ordering;
mod orders;
mod paths;
mod piece_states;
mod recurrence;
mod replay;
mod state;
mod subset;
mod tile;
mod vector_form;

pub use arcs::Arcs;
pub(crate) use arcs::{BeamLayer, Charge, Pruning};
pub(crate) use combination::Combination;
pub use context::{Context, Piece, PieceSearch, Pieces};
pub(crate) use context::{
    both, in_parallel, map_in_parallel, read_value, read_values, save_with_head, saved_with_head,
    work_for,
};
pub use cost::Cost;
pub(crate) use cost::{COST_LIMIT, INFINITY, NO_BOUND, Scale};
pub(crate) use custom::Custom;
pub(crate) use definition::follow_steps;
pub use definition::{Depth, Expander, Model, Reverse};
pub(crate) use fingerprint::Fingerprint;
pub(crate) use guide::{DerivedBounds, Guide, Unguided};
pub(crate) use instructions::{prefetch, with_bit_instructions};
pub(crate) use lattice::{Lattice, Successor, Unbounded, walk};
pub use network::{Network, Selection};
pub(crate) use ordering::{OrderingProblem, Reduction, Rules, Side};
pub(crate) use orders::{Orders, evaluate_order};
pub(crate) use paths::{ShortestPaths, estimate_or_default, nodes_of};
pub(crate) use piece_states::{PieceStates, read_rest, read_within};
pub use recurrence::{Recurrence, Shape};
pub(crate) use replay::Path;
pub use state::State;
pub(crate) use state::{Layout, MOST_STATE_WORDS, copy_row, hash_words};
pub use subset::Subset;
pub(crate) use subset::{Bits, MAX_ITEMS, SubsetBuf};
pub(crate) use tile::{Tile, TileLayout, stored, unstored};
pub(crate) use vector_form::{
    ArcForm, Extent, Joined, KernelRequest, Numbering, Rest, Source, VectorForm, VectorKernel,
    bits_of, sum_over, wide_sum,
};
