//! The number of nodes and a matrix: alone, with SOPLIB's precedences, or with time windows after it.

use super::formats::{SOPLIB, WINDOWS};
use crate::error::Error;
use crate::io::precedences::Precedences;
use crate::io::text::{Decimal, Grid, Scaled, Span};
use crate::io::{Format, Text};
use crate::model::{Cost, MAX_ITEMS};
use crate::problems::tour::places::Places;

pub(super) fn read(text: &Text, format: Option<Format>) -> Result<Places, Error> {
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
    let is_mark = |number: Span<'_>| number.text == "-1";
    let has_order = match format {
        None if !has_windows && matrix().any(is_mark) => {
            if !matrix().step_by(count).skip(1).all(is_mark) {
                let cause = "a -1 may be a precedence or a distance; give --format soplib or --format matrix";
                return Err(text.error(cause));
            }
            true
        }
        format => format == Some(SOPLIB),
    };
    text.read_as(
        if has_windows {
            WINDOWS
        } else if has_order {
            SOPLIB
        } else {
            Format::MATRIX
        }
        .0,
    );
    let (mut numbers, precedences) = full_matrix(text, count, matrix(), has_order)?;
    for (index, time) in grid.numbers().skip(1 + entries).enumerate() {
        time.push_to(&mut numbers)?;
        if let [.., opens, closes] = numbers.values[..]
            && index % 2 == 1
            && opens > closes
        {
            return Err(
                time.error(format!("the window of node {} closes before it opens", index / 2 + 1))
            );
        }
    }
    let (scale, windows) =
        (numbers.scale(), numbers.values.split_off(entries).as_chunks().0.to_vec());
    Ok(Places {
        count,
        distances: numbers.values,
        windows,
        precedences,
        has_ends: has_order,
        scale,
        ..Places::default()
    })
}

/// Row by row. With `has_order`, -1 says that the column's node comes before the row's.
pub(super) fn full_matrix<'a>(
    text: &'a Text,
    count: usize,
    numbers: impl Iterator<Item = Span<'a>>,
    has_order: bool,
) -> Result<(Scaled, Vec<(usize, usize)>), Error> {
    text.charge_for::<Cost>(count * (count + 4))?;
    let (mut distances, mut precedences) =
        (Scaled::with_capacity(count * (count + 2)), Precedences::new(text));
    for (index, number) in numbers.enumerate() {
        let (from, to) = (index / count, index % count);
        if from == to && number.is_number() {
            distances.values.push(0);
        } else if has_order && number.decimal()? == Decimal::whole(-1) {
            precedences.add(to, from, number)?;
            distances.values.push(0);
        } else {
            number.push_to(&mut distances)?;
        }
    }
    Ok((distances, precedences.finish(count, None, 1)?))
}
