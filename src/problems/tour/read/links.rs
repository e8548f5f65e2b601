//! Places that a file knows only by the links between them: a matrix, or a list of pairs.

use super::distances::{Distances, Travel};
use super::stops::with_stops;
use crate::error::Error;
use crate::io::labels::are_distinct;
use crate::io::links::{list_header_of, table_formats};
use crate::io::matrix::{Entry, Matrix, Rules};
use crate::io::table::Table;
use crate::io::text::{Decimal, Text, unless_positions};
use crate::io::{Format, read_arc_list, two_readings};
use crate::model::MAX_ITEMS;
use crate::problems::tour::places::Places;

/// Whether rows of cells are pairs of places with their distances, and not a matrix.
pub(super) fn is_list(text: &Text) -> Result<bool, Error> {
    let sample = Table::sample(text);
    if list_header_of(&sample).is_some() || table_formats(&sample)[0] == Format::MATRIX {
        return Ok(list_header_of(&sample).is_some());
    }
    let rules = Rules { has_distances: true, ..Rules::default() };
    let is_zero = |it: Entry<'_>| it.0 != it.1 || it.2.approximate().is_none_or(|it| it == 0.0);
    let matrix = text.attempt(|text| Matrix::read(text, rules).map(|it| it.cells().all(is_zero)));
    let is_each_new = are_distinct(sample.column(0));
    let is_stepped =
        (1..sample.height()).all(|it| sample.filled_width(it) != sample.filled_width(it - 1));
    match matrix {
        Err(_) if is_stepped && sample.height() > 2 => Ok(false),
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

pub(super) fn read_matrix(text: &Text, is_stated: bool, travel: Travel) -> Result<Places, Error> {
    let matrix = Matrix::read(text, Rules { is_stated, has_distances: true, ..Rules::default() })?;
    let mut distances = Distances::new(text, matrix.items, false)?;
    distances.fill(text, matrix.cells(), travel)?;
    Ok(Places { names: matrix.names.clone(), ..with_stops(text, distances, &[], travel.speed, 1)? })
}

/// Any graph with lengths. Of two links between the same places the shorter counts.
pub(super) fn read_pairs(
    text: &Text,
    format: Option<Format>,
    travel: Travel,
) -> Result<Places, Error> {
    let list = read_arc_list(text, Some(format.unwrap_or(Format::EDGES).name()))?;
    if !list.has_lengths {
        return Err(
            text.error("found no distances; give --column weight=HEADING, or the header `x,y` if these are coordinates")
        );
    }
    // In a list, a number that no row has is no place.
    let mut is_place = vec![!matches!(format, None | Some(Format::EDGES)); list.nodes];
    list.arcs.iter().flat_map(|arc| [arc.0, arc.1]).for_each(|node| is_place[node as usize] = true);
    let nodes = Vec::from_iter((0..list.nodes).filter(|&node| is_place[node]));
    if nodes.len() > MAX_ITEMS {
        return Err(
            text.error(format!("{} places are too many: the limit is {MAX_ITEMS}", nodes.len()))
        );
    }
    let mut distances = Distances::new(text, nodes.len(), false)?;
    let mark = travel
        .no_link
        .flatten()
        .filter(|it| it.scale() <= list.cost_scale)
        .and_then(|it| it.floor_at(list.cost_scale));
    for &(from, to, length) in list.arcs.iter().filter(|arc| Some(arc.2) != mark) {
        let [from, to] = [from, to].map(|end| nodes.partition_point(|&node| node < end as usize));
        let length = distances.get(from, to).map_or(length, |other| other.min(length));
        distances
            .set(from, to, Decimal::at_scale(length, list.cost_scale))
            .map_err(|it| text.error(it))?;
    }
    let has = |ways: [bool; 2]| {
        distances.pairs().any(|(from, to)| {
            [distances.get(from, to), distances.get(to, from)].map(|it| it.is_some()) == ways
        })
    };
    let is_one_way = travel.is_one_way.or(list.states_directions.then_some(true));
    if is_one_way.is_none() && has([true, true]) && has([true, false]) {
        return Err(text.error(
            "some pairs are listed in both directions, and some in one; give --one-way yes if those lead only \
             that way, or --one-way no",
        ));
    }
    distances.settle(text, travel, is_one_way != Some(true))?;
    let names = list.names.or_else(|| {
        unless_positions(nodes.iter().map(|it| (it + list.first_number).to_string()).collect())
    });
    Ok(Places { names, ..with_stops(text, distances, &[], travel.speed, 1)? })
}
