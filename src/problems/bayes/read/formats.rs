//! The names that `--format` takes, and a message that all the formats share.

use crate::io::Format;
use crate::problems::bayes::MOST_VARIABLES;

pub(super) const HEADER: Format = Format("header");
pub(super) const NO_HEADER: Format = Format("no-header");
pub(super) const DAT: Format = Format("dat gobnilp");
pub(super) const JKL: Format = Format("jkl jaa scores");
pub(super) const PSS: Format = Format("pss");

pub(super) fn too_many(variables: usize) -> String {
    format!("there are {variables} variables, and the limit is {}", MOST_VARIABLES)
}
