//! Instances of `sequencing`.

use super::Instance;
use crate::problems::data::Jobs;

pub(super) fn sequencing(_data: Jobs) -> Result<Box<dyn Instance>, String> {
    Err("not built yet".into())
}
