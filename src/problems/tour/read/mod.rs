//! Places to visit: TSPLIB's and Solomon's files, bare numbers with precedences or windows, matrices,
//! lists of pairs, and tables.

mod distances;
mod links;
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
use crate::io::links::declared_format;
use crate::io::text::Grid;
use crate::io::{Format, Text};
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
        None | Some(Format::CSV) if links::is_list(text)? => links::read_pairs(text, None, travel),
        None | Some(Format::CSV | Format::MATRIX) => links::read_matrix(text, is_stated, travel),
        Some(graph) => links::read_pairs(text, Some(graph), travel),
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
