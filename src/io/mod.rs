//! What the problems' readers share: the text layer, tables, matrices and the graph formats.
//!
//! A reader takes a [`Text`] and the user's `--format`, if any. It accounts for every cell: the cell
//! is used, or a flag leaves it out, or a rule that cannot change the answer does. A file with two
//! readings is refused, with the flag for each. `docs/using/input.md` describes the formats.

mod format;
mod graphs;
pub(crate) mod labels;
pub(crate) mod links;
pub(crate) mod matrix;
pub(crate) mod precedences;
pub(crate) mod table;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod text;
mod unrounded;

pub(crate) use format::{Format, two_readings};
pub(crate) use graphs::{ArcList, Graph, SparseMatrix, WeightMatrix, WeightedDigraph};
pub(crate) use links::{
    MAX_NODES, Weights, read_arc_list, read_digraph, read_graph, read_sparse_matrix,
};
pub(crate) use text::{Decimal, DecimalMark, Names, Text, file_name};
pub(crate) use unrounded::Unrounded;
