//! Band-matrix reduction: reorder a sparse matrix so that its entries lie close to the diagonal.
//!
//! The matrix becomes a `graph`, whose vertices take positions on a line. The `rounds` start from
//! counting `bounds`, narrow the `layouts` with `heuristics`, and have each width in turn settled by a
//! `tree`. Each piece of a tree is a `decision` that follows a `path`. It prunes with the `windows`
//! that are left to the vertices, and with the subproblems `seen` before.

mod bounds;
mod decision;
mod gaps;
mod graph;
mod heuristics;
mod instance;
mod layouts;
mod listing;
mod path;
mod permuted;
mod prefixes;
mod problem;
mod rounds;
mod search;
mod seen;
#[cfg(test)]
mod tests;
mod tree;
mod twins;
mod windows;

pub(crate) use graph::{Graph, Permutations, entries};
pub(crate) use prefixes::{Extension, extensions};
pub(super) use problem::BANDWIDTH;

use crate::io::SparseMatrix;
use crate::model::{Cost, Side};
use crate::numeric::positions;

/// A matrix, and how it may be reordered.
struct Band {
    matrix: SparseMatrix,
    permutations: Permutations,
}

impl Band {
    fn rows_and_columns(&self, steps: &[usize]) -> [Vec<usize>; 2] {
        let size = self.matrix.size;
        let first_column = steps.len() - size;
        let columns = steps[first_column..].iter().map(|column| column - first_column);
        [steps[..size].to_vec(), columns.collect()]
    }

    fn graph_bytes(&self) -> usize {
        Graph::bytes(&self.matrix, self.permutations)
    }
}

/// What a search may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Tactics {
    pub heuristics: bool,
    /// The bound from the vertices within each distance.
    pub density: bool,
    /// Only one of the vertices with the same neighbours is tried. It also allows the rule of
    /// `gaps`, which fills from one end and overrides `mirror`.
    pub twins: bool,
    /// Only one of a layout and its mirror image is tried.
    pub mirror: bool,
    /// A subproblem that comes up again is dropped.
    pub memory: bool,
    /// The one end to fill positions from, or `None` for both.
    pub side: Option<Side>,
}

impl Tactics {
    fn ends(self) -> std::ops::Range<windows::End> {
        match self.side {
            Some(Side::Forward) => 0..1,
            Some(Side::Backward) => 1..2,
            None => 0..2,
        }
    }
}

/// The largest distance of an entry from the diagonal, with the rows and columns in these orders.
pub(crate) fn bandwidth(matrix: &SparseMatrix, rows: &[usize], columns: &[usize]) -> Cost {
    let [row_at, column_at] = [rows, columns].map(positions);
    entries(matrix).map(|(i, j)| row_at[i].abs_diff(column_at[j])).max().unwrap_or(0) as Cost
}
