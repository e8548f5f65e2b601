//! The formats, and what a file holds.

use crate::io::Format;
use crate::problems::bayes::MOST_VARIABLES;
use crate::problems::bayes::data::Data;
use crate::problems::bayes::families::Family;

pub(super) const HEADER: Format = Format("header");
pub(super) const NO_HEADER: Format = Format("no-header");
pub(super) const DAT: Format = Format("dat");
pub(super) const JKL: Format = Format("jkl");
pub(super) const PSS: Format = Format("pss");

pub(super) fn too_many(variables: usize) -> String {
    format!("there are {variables} variables, and the limit is {MOST_VARIABLES}")
}

#[derive(Debug)]
pub(in crate::problems::bayes) enum Content {
    Data(Data),
    Scores { lists: Vec<Vec<Family>>, is_rounded: bool },
}

impl Content {
    pub fn variables(&self) -> usize {
        match self {
            Self::Data(data) => data.columns.len(),
            Self::Scores { lists, .. } => lists.len(),
        }
    }
}
