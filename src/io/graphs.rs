//! Graphs as the readers give them. Nodes count from 0, and decimals are scaled to integers.
//!
//! The readers check what each field's comment states. Whether costs could overflow is for the
//! problem to check.

use super::text::Names;
use crate::model::Cost;

/// An undirected graph.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Graph {
    pub vertices: usize,
    /// `(u, v, weight)` with `u < v`, sorted, each pair once. Weights may be negative or zero.
    pub edges: Vec<(usize, usize, Cost)>,
    pub cost_scale: u64,
    pub names: Names,
}

/// A weighted digraph as a matrix.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct WeightMatrix {
    pub items: usize,
    /// n x n, row-major, with a zero diagonal. Weights may be negative.
    pub weights: Vec<Cost>,
    pub cost_scale: u64,
    pub names: Names,
}

/// A square sparse matrix, as its file stores it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SparseMatrix {
    pub size: usize,
    /// `(row, column)`, diagonal entries and stored zeros included.
    pub entries: Vec<(usize, usize)>,
    /// Each entry's value as it was written; empty for a pattern.
    pub values: Vec<String>,
    /// Matrix Market's field: `pattern`, `integer`, `real` or `complex`.
    pub field: String,
    /// Matrix Market's symmetry. Unless it is `general`, an entry stands for its mirror image too,
    /// as an undirected edge of a graph file does.
    pub symmetry: String,
    pub names: Names,
}

/// A directed graph with arc lengths. Loops, parallel arcs and negative lengths may occur.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ArcList {
    pub nodes: usize,
    pub arcs: Vec<(u32, u32, Cost)>,
    pub cost_scale: u64,
    pub names: Names,
    /// The number that the file gives to node 0, when nodes are numbered: 0 or 1.
    pub first_number: usize,
    /// Whether the file gives lengths, and whether it says which links are one-way.
    pub has_lengths: bool,
    pub states_directions: bool,
}

/// A weighted digraph as its file has it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum WeightedDigraph {
    Matrix(WeightMatrix),
    Arcs(ArcList),
}
