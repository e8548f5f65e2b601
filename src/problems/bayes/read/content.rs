//! What a file holds.

use crate::problems::bayes::data::Data;
use crate::problems::bayes::families::Family;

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
