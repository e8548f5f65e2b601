//! Instances of `cuts`.

use super::Instance;
use crate::problems::data::{Graph, Row};

pub(super) fn arrangement(_data: Graph) -> Result<Box<dyn Instance>, String> {
    Err("not built yet".into())
}

pub(super) fn cutwidth(_data: Graph) -> Result<Box<dyn Instance>, String> {
    Err("not built yet".into())
}

pub(super) fn layout(_data: Row) -> Result<Box<dyn Instance>, String> {
    Err("not built yet".into())
}
