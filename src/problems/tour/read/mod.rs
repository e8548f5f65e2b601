//! Places to visit: TSPLIB files, bare numbers with precedences or windows, and tables.

mod formats;
mod numbers;
mod table;
#[cfg(test)]
mod tests;
mod tsplib;

use self::formats::{SOPLIB, TSPLIB, WINDOWS};
use super::graph::Graph;
use super::places::Places;
use crate::error::Error;
use crate::io::text::Grid;
use crate::io::{self, Format, Text};
use crate::model::Cost;

pub(super) fn read_places(text: &Text, format: Option<&str>) -> Result<Places, Error> {
    let places =
        match Format::chosen(format, &[TSPLIB, SOPLIB, WINDOWS, Format::MATRIX, Format::CSV])? {
            Some(TSPLIB) => tsplib::read(text),
            None if tsplib::is_tsplib(text) => tsplib::read(text),
            Some(format @ (SOPLIB | WINDOWS)) => numbers::read(text, Some(format)),
            format @ (None | Some(Format::MATRIX)) if starts_with_count(text) => {
                numbers::read(text, format)
            }
            None | Some(Format::CSV) if table::is_table(text) => table::read(text),
            _ => io::read_full_matrix(text).map(|matrix| Places {
                count: matrix.items,
                distances: matrix.weights,
                scale: matrix.cost_scale,
                names: matrix.names,
                ..Places::default()
            }),
        }?;
    if places.count == 0 {
        return Err(text.error("there are no nodes"));
    }
    let pairs = || (0..places.count).flat_map(|from| (0..from).map(move |to| (from, to)));
    let is_void = |flip: bool| {
        pairs().all(|(from, to)| if flip { places.distance(to, from) } else { places.distance(from, to) } == 0)
    };
    if places.count > 2 && places.precedences.is_empty() && is_void(false) != is_void(true) {
        text.warn("one triangle of the matrix is all 0, so travel that way is free; fill it in if the distances are symmetric");
    }
    let nodes = places.count + 2;
    let times = if places.windows.is_empty() { 0 } else { 2 * nodes * nodes * size_of::<Cost>() };
    text.charge(Graph::bytes(nodes) + times).map(|()| places)
}

fn starts_with_count(text: &Text) -> bool {
    let grid = Grid::new(text);
    let is_first = |row: &io::text::Span<'_>| {
        !table::is_table(text) && grid.width(*row) == 1 && !row.text.starts_with([',', ';'])
    };
    grid.rows()
        .next()
        .filter(is_first)
        .is_some_and(|row| row.as_count().is_some_and(|count| count > 0))
}
