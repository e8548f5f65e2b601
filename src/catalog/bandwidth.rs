//! Instances of `bandwidth`.

use super::Instance;
use crate::problems::data::SparseMatrix;

pub(super) fn bandwidth(
    _data: SparseMatrix,
    _unsymmetric: bool,
) -> Result<Box<dyn Instance>, String> {
    Err("not built yet".into())
}
