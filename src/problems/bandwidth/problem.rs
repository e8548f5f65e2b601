//! How `bandwidth` is named, read and generated.

use super::instance::bandwidth;
use crate::io::read_sparse_matrix;
use crate::problems::generate::{Generator, random_graph};
use crate::problems::{Flag, Kind, Problem};

pub(crate) const BANDWIDTH: Problem = Problem {
    flags: &[UNSYMMETRIC],
    outputs: &[PERMUTED],
    generator: Some(Generator::of_items(random_graph)),
    solution_fields: &["order", "rows", "columns"],
    is_distributed: false,
    ..Problem::new("bandwidth", "Reorder a sparse matrix into the narrowest band", |input| {
        input.load(read_sparse_matrix, |matrix| bandwidth(matrix, input.flags.has(UNSYMMETRIC)))
    })
};

const UNSYMMETRIC: Flag =
    Flag::new("unsymmetric", Kind::Switch, "permute rows and columns independently");
const PERMUTED: Flag =
    Flag::new("permuted", Kind::Path("FILE.mtx"), "write the reordered matrix, with its values");
