//! From files to an instance.

use std::path::PathBuf;

use super::{Instance, Problem, ProblemOptions};
use crate::error::Error;

/// Reads an instance, holding at most about `memory` bytes while it does.
pub(crate) fn load(
    _problem: Problem,
    _files: &[PathBuf],
    _options: &ProblemOptions,
    _memory: usize,
) -> Result<Box<dyn Instance>, Error> {
    Err(Error::Refused("not built yet".into()))
}

/// The number of instances in a file.
pub(crate) fn count_instances(
    _problem: Problem,
    _files: &[PathBuf],
    _options: &ProblemOptions,
    _memory: usize,
) -> Result<usize, Error> {
    Ok(1)
}

/// Reads a graph once and gives one `route` instance for each line of `--queries`.
pub(crate) fn load_queries(
    _files: &[PathBuf],
    _options: &ProblemOptions,
    _memory: usize,
) -> Result<Box<dyn ExactSizeIterator<Item = Box<dyn Instance>>>, Error> {
    Err(Error::Refused("not built yet".into()))
}
