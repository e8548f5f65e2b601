//! Bytes to instances, on one shared text layer.
//!
//! Each `read_*` function takes a [`Text`] and the user's `--format`, if any, and gives one of the
//! structs in `problems::data`. A reader that cannot be sure of a file's meaning refuses it and
//! names the flag that settles the doubt. `docs/input.md` describes the formats.

mod digraph;
mod fasta;
mod format;
mod generate;
mod item_table;
mod jobs;
mod layout;
mod line;
mod links;
mod precedences;
mod preflib;
mod route_files;
#[cfg(test)]
mod tests;
mod text;
mod tiles;

pub(crate) use digraph::read_digraph;
pub(crate) use fasta::read_sequences;
use format::Format;
pub(crate) use generate::generate;
pub(crate) use jobs::{JobOptions, Penalty, read_jobs};
pub(crate) use layout::read_layout;
pub(crate) use line::read_line;
pub(crate) use links::{Weights, read_graph, read_roads, read_sparse_matrix, write_matrix_market};
pub(crate) use preflib::read_ballots;
pub(crate) use route_files::{NodeIndex, read_coordinates, read_estimates, read_queries};
pub(crate) use text::{Decimal, DecimalMark, Text, file_name};
pub(crate) use tiles::read_boards;

use crate::error::Error;

/// One instance of a file that may hold several: the one asked for, or else the first.
#[derive(Debug)]
pub(crate) struct Selected<T> {
    pub data: T,
    /// The instances in the file.
    pub count: usize,
}

/// Refuses an `--instance` that the file does not have.
pub(crate) fn select<T>(
    text: &Text,
    count: usize,
    instance: Option<usize>,
    data: Option<T>,
) -> Result<Selected<T>, Error> {
    let instance = instance.unwrap_or(1);
    match data {
        Some(data) if (1..=count).contains(&instance) => Ok(Selected { data, count }),
        _ if count == 0 => Err(text.error("the file holds no instance")),
        _ => Err(text.error(format!(
            "there is no --instance {instance}: the file holds {count}, numbered from 1"
        ))),
    }
}
