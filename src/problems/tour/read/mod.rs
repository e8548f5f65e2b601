//! Places to visit: TSPLIB's and Solomon's files, bare numbers with precedences or windows, matrices,
//! lists of pairs, and tables.

mod distances;
mod numbers;
mod solomon;
mod stops;
mod table;
#[cfg(test)]
mod tests;
mod tsplib;

pub(super) use self::distances::Travel;
use super::graph::Graph;
use super::places::Places;
use crate::error::Error;
use crate::io::labels::are_distinct;
use crate::io::links::{declared_format, list_header_of, table_formats};
use crate::io::matrix::{Entry, Matrix, Rules};
use crate::io::table::Table;
use crate::io::text::Grid;
use crate::io::{Format, Text, two_readings};
use crate::model::Cost;

pub(super) fn read_places(
    text: &Text,
    format: Option<&str>,
    travel: Travel,
) -> Result<Places, Error> {
    use self::numbers::{SOPLIB, WINDOWS};
    let own = [tsplib::TSPLIB, SOPLIB, WINDOWS, solomon::SOLOMON, Format::MATRIX, Format::CSV];
    let of_graphs = [
        Format::EDGES,
        Format::NAMED_EDGES,
        Format::MTX,
        Format::DIMACS,
        Format::DOT,
        Format::GRAPHML,
    ];
    let stated = Format::chosen(format, &[own, of_graphs].concat())?;
    let is_stated = stated == Some(Format::MATRIX);
    let places = match stated.or_else(|| declared_format(text)) {
        Some(tsplib::TSPLIB) => tsplib::read(text),
        None if tsplib::is_tsplib(text) => tsplib::read(text),
        Some(solomon::SOLOMON) => solomon::read(text, travel),
        None if solomon::is_solomon(text) => solomon::read(text, travel),
        Some(SOPLIB | WINDOWS) => numbers::read(text, stated, travel),
        None | Some(Format::CSV) if table::is_table(text) => table::read(text, travel),
        None | Some(Format::MATRIX) if Grid::new(text).starts_with_count() => {
            numbers::read(text, stated, travel)
        }
        None | Some(Format::CSV) if is_list(text)? => distances::read_pairs(text, None, travel),
        None | Some(Format::CSV | Format::MATRIX) => {
            distances::read_matrix(text, is_stated, travel)
        }
        Some(graph) => distances::read_pairs(text, Some(graph), travel),
    }?;
    if places.count == 0 {
        return Err(text.error("there are no nodes"));
    } else if travel.speed.is_some() && places.time_scale.is_none() {
        return Err(text.error("--speed needs a table of places, a matrix, or Solomon's format"));
    }
    let nodes = places.count + 2;
    let times = if places.windows.is_empty() { 0 } else { 2 * nodes * nodes * size_of::<Cost>() };
    text.charge(Graph::bytes(nodes) + times).map(|()| places)
}

/// Whether rows of cells are pairs of places with their distances, and not a matrix.
fn is_list(text: &Text) -> Result<bool, Error> {
    let sample = Table::sample(text);
    if list_header_of(&sample).is_some() || table_formats(&sample)[0] == Format::MATRIX {
        return Ok(list_header_of(&sample).is_some());
    }
    let rules = Rules { has_distances: true, ..Rules::default() };
    let is_zero = |it: Entry<'_>| it.0 != it.1 || it.2.approximate().is_none_or(|it| it == 0.0);
    let matrix = text.attempt(|text| Matrix::read(text, rules).map(|it| it.cells().all(is_zero)));
    let is_each_new = are_distinct(sample.column(0));
    match matrix {
        Ok(false) if sample.height() == 3 && sample.cell(0, 0).is_number() => {
            Err(text.error(two_readings([Format::MATRIX, Format::EDGES].into_iter())))
        }
        Err(_) if is_each_new && sample.all_rows().any(|row| sample.cell(row, 1).is_number()) => Err(text.error(
            "these rows may be coordinates; give them a header such as `x,y` or `id,x,y`, or give --format \
             edges if they are pairs of places with their distances",
        )),
        matrix => Ok(matrix.is_err()),
    }
}
