//! Instances of `balancing`.

use super::Instance;
use crate::problems::data::Line;

pub(super) fn balancing(_data: Line) -> Result<Box<dyn Instance>, String> {
    Err("not built yet".into())
}
