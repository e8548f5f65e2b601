//! Instances of `alignment`.

use super::Instance;
use crate::problems::data::SequencePair;

pub(super) fn alignment(_data: SequencePair) -> Result<Box<dyn Instance>, String> {
    Err("not built yet".into())
}
