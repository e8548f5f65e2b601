//! Instances of `acyclic`.

use super::Instance;
use crate::problems::data::Preferences;

pub(super) fn acyclic(_data: Preferences) -> Result<Box<dyn Instance>, String> {
    Err("not built yet".into())
}

pub(super) fn kemeny(_data: Preferences) -> Result<Box<dyn Instance>, String> {
    Err("not built yet".into())
}
