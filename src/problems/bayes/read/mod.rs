//! Tables of discrete data, and files of local scores.

mod scores;
mod table;
#[cfg(test)]
mod tests;

use super::data::Data;
use super::families::Family;
use crate::error::Error;
use crate::io::{Format, Names, Text};

const HEADER: Format = Format("header");
const NO_HEADER: Format = Format("no-header");
const DAT: Format = Format("dat gobnilp");
const JKL: Format = Format("jkl jaa scores");
const PSS: Format = Format("pss");

#[derive(Debug)]
pub(super) enum Content {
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

pub(super) fn read(text: &Text, format: Option<&str>) -> Result<(Content, Names), Error> {
    let format = Format::chosen(format, &[Format::CSV, HEADER, NO_HEADER, DAT, JKL, PSS])?;
    match format.or_else(|| scores::detect(text)) {
        Some(JKL) => scores::read_jkl(text),
        Some(PSS) => scores::read_pss(text),
        format => table::read(text, format),
    }
}

fn too_many(variables: usize) -> String {
    format!("there are {variables} variables, and the limit is {}", super::MOST_VARIABLES)
}
