//! Instances of `route`.

use super::{Instance, ProblemOptions};
use crate::error::Error;
use crate::problems::data::Roads;

/// One instance for each query, all sharing the graph and its landmarks.
pub(super) fn queries(
    _data: Roads,
    _options: &ProblemOptions,
    _memory: usize,
) -> Result<Box<dyn ExactSizeIterator<Item = Box<dyn Instance>>>, Error> {
    Err(Error::Refused("not built yet".into()))
}
