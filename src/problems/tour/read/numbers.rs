//! The number of nodes and a matrix: alone, with SOPLIB's precedences, or with time windows after it.

use super::distances::{Distances, Travel};
use super::stops::{Stop, with_stops};
use crate::error::Error;
use crate::io::precedences::Precedences;
use crate::io::text::{Decimal, Grid, Span};
use crate::io::{Format, Text};
use crate::model::MAX_ITEMS;
use crate::problems::tour::places::Places;

pub(super) const SOPLIB: Format = Format("soplib");
pub(super) const WINDOWS: Format = Format("windows");

pub(super) fn read(text: &Text, format: Option<Format>, travel: Travel) -> Result<Places, Error> {
    let grid = Grid::new(text);
    let count = grid.leading_count("nodes", MAX_ITEMS)?;
    let (entries, found) = (count * count, grid.numbers().count() - 1);
    let has_windows = format.map_or(found > entries, |format| format == WINDOWS);
    if !has_windows {
        grid.expect_square(1, count)?;
    } else if found != entries + 2 * count {
        return Err(text.error(format!(
            "there are {count} nodes, so {entries} distances and {count} windows of two numbers should \
             follow, but {found} numbers do"
        )));
    }
    let matrix = || grid.numbers().skip(1).take(entries);
    // In SOPLIB's files the first node comes before all the others.
    let is_ordered =
        || count > 1 && matrix().step_by(count).skip(1).all(|number| number.text == "-1");
    let has_order = format.map_or(!has_windows && is_ordered(), |format| format == SOPLIB);
    if !has_windows && !has_order {
        text.read_as(Format::MATRIX.0);
        let mut distances = Distances::new(text, count, false)?;
        distances.fill(text, grid.square(count), travel)?;
        return with_stops(text, distances, &[], travel.speed, 1);
    }
    text.read_as(if has_windows { WINDOWS } else { SOPLIB }.0);
    let (distances, precedences) = full_matrix(text, count, matrix(), has_order, has_windows)?;
    let times = Vec::from_iter(grid.numbers().skip(1 + entries));
    let stop = |&[opens, closes]: &[Span<'_>; 2]| {
        Ok::<_, Error>((opens.decimal()?, Some(closes.decimal()?)))
    };
    let stops = times
        .as_chunks()
        .0
        .iter()
        .map(|pair| Ok(Stop { line: pair[1], service: None, window: Some(stop(pair)?) }));
    let stops = stops.collect::<Result<Vec<_>, Error>>()?;
    Ok(Places { precedences, has_ends: has_order, ..with_stops(text, distances, &stops, None, 1)? })
}

/// Row by row. With `has_order`, -1 says that the column's node comes before the row's.
pub(super) fn full_matrix<'a>(
    text: &'a Text,
    count: usize,
    numbers: impl Iterator<Item = Span<'a>>,
    has_order: bool,
    has_windows: bool,
) -> Result<(Distances, Vec<(usize, usize)>), Error> {
    let (mut distances, mut precedences) =
        (Distances::new(text, count, has_windows)?, Precedences::new(text));
    for (index, number) in
        numbers.enumerate().filter(|it| it.0 % (count + 1) != 0 || !it.1.is_number())
    {
        let (from, to, mut distance) = (index / count, index % count, number.decimal()?);
        if has_order && distance == Decimal::whole(-1) {
            precedences.add(to, from, number)?;
            distance = Decimal::ZERO;
        }
        distances.set(from, to, distance).map_err(|cause| number.error(cause))?;
    }
    Ok((distances, precedences.finish(count, None, 1)?))
}
