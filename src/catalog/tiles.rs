//! Instances of `tiles`.

use super::Instance;
use crate::problems::data::Board;

pub(super) fn tiles(_data: Board) -> Result<Box<dyn Instance>, String> {
    Err("not built yet".into())
}
