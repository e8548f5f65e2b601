//! Instances as plain numbers. Items count from 0, and decimals are already scaled to integers.
//!
//! The parsers check what each field's comment states. Whether costs could overflow is checked by
//! the problem that is built from the data.

use crate::model::{Cost, Ramp};

/// The items' names, where the file has them.
pub(crate) type Names = Option<Vec<String>>;

/// Jobs for one machine.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Jobs {
    /// Not negative.
    pub times: Vec<Cost>,
    /// A job's penalty is the sum of its ramps, and never falls from time 0 on. A ramp that starts
    /// at -1 is in force from time 0; its step may be negative.
    pub penalties: Vec<Vec<Ramp>>,
    /// Pairs (before, after), without a cycle.
    pub precedences: Vec<(usize, usize)>,
    /// Time units per unit of the file's.
    pub time_scale: u64,
    /// Cost units per unit of the file's.
    pub cost_scale: u64,
    pub names: Names,
}

/// An undirected graph.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Graph {
    pub vertices: usize,
    /// `(u, v, weight)` with `u < v`, sorted, each pair once. Weights may be negative or zero.
    pub edges: Vec<(usize, usize, Cost)>,
    pub cost_scale: u64,
    pub names: Names,
}

/// Facilities to put in a row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Row {
    /// Not negative; the clearance is included.
    pub lengths: Vec<Cost>,
    /// n x n, row-major, symmetric, with a zero diagonal. Weights may be negative.
    pub weights: Vec<Cost>,
    pub length_scale: u64,
    pub weight_scale: u64,
}

/// A weighted digraph as a matrix. Ballots become one too: `weights[i][j]` voters put i before j.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Preferences {
    pub items: usize,
    /// n x n, row-major, with a zero diagonal. Weights may be negative.
    pub weights: Vec<Cost>,
    pub cost_scale: u64,
    pub names: Names,
}

/// Tasks for an assembly line.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Line {
    /// Not negative. One that exceeds the cycle time makes the instance infeasible, not malformed.
    pub times: Vec<Cost>,
    /// Positive.
    pub cycle_time: Cost,
    /// Pairs (before, after), without a cycle.
    pub precedences: Vec<(usize, usize)>,
    pub time_scale: u64,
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
    /// Matrix TimeIndexed's field: `pattern`, `integer`, `real` or `complex`.
    pub field: String,
    /// Matrix TimeIndexed's symmetry. Unless it is `general`, an entry stands for its mirror image too,
    /// as an undirected edge of a graph file does.
    pub symmetry: String,
    pub names: Names,
}

/// A directed graph with arc lengths. Loops, parallel arcs and negative lengths may occur.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Roads {
    pub nodes: usize,
    pub arcs: Vec<(u32, u32, Cost)>,
    pub cost_scale: u64,
    pub names: Names,
    /// The number that the file gives to node 0, when nodes are numbered: 0 or 1.
    pub first_number: usize,
}

/// A square sliding-tile board, row by row: a permutation of `0..9` or `0..16`, 0 being the blank.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Board(pub Vec<u8>);

/// Two sequences in upper case, and the scores of their alignment.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SequencePair {
    pub names: [String; 2],
    pub sequences: [Vec<u8>; 2],
    pub matched: Cost,
    pub mismatched: Cost,
    pub gap: Cost,
    pub score_scale: u64,
}
