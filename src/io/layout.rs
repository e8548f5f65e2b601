//! Single-row facility layout: n, then n lengths, then the weights.

use super::Format;
use super::text::{Decimal, Grid, Scaled, Text, add};
use crate::error::Error;
use crate::model::{Cost, MAX_ITEMS, Scale};
use crate::problems::data::Row;

pub(crate) fn read_layout(
    text: &Text,
    format: Option<&str>,
    clearance: Decimal,
) -> Result<Row, Error> {
    let format = Format::chosen(format, &[Format::Layout, Format::Upper, Format::Lower])?;
    let grid = Grid::new(text);
    let n = grid.leading_count("facilities", MAX_ITEMS)?;
    let found = grid.numbers().try_fold(0, |count, number| number.decimal().map(|_| count + 1))?;
    if found <= n {
        let cause = format!("n is {n}, but only {} lengths follow", found - 1);
        return Err(grid.numbers().last().map_or(text.error(&cause), |last| last.error(&cause)));
    }
    let triangle = Triangle::of(grid, n, found - 1 - n, format)?;
    text.charge_for::<Cost>(n * n)?;

    let mut lengths = Scaled::default();
    for length in grid.numbers().skip(1).take(n) {
        length.amount("a length")?;
        length.push_to(&mut lengths)?;
    }
    let clearance = lengths.share_with(clearance).map_err(|cause| text.error(cause))?;
    for length in &mut lengths.values {
        *length = add(*length, clearance).map_err(|cause| text.error(cause))?;
    }

    let mut weights = Scaled::with_capacity(n * n);
    let mut numbers = grid.numbers().skip(1 + n);
    for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
        let is_stored = triangle.is_none_or(|triangle| triangle.holds(i, j));
        match is_stored.then(|| numbers.next()).flatten() {
            Some(number) if i != j => number.push_to(&mut weights)?,
            _ => weights.values.push(0),
        }
    }
    if let Err((i, j)) = symmetrise(&mut weights.values, n) {
        let show = |i: usize, j: usize| Scale::per(weights.scale()).show(weights.values[i * n + j]);
        let (row, column) = (i + 1, j + 1);
        let cause = format!(
            "the weights are asymmetric: row {row}, column {column} is {}, but row {column}, \
             column {row} is {}; the matrix must be symmetric or triangular",
            show(i, j),
            show(j, i)
        );
        let place = grid.numbers().nth(1 + n + i * n + j);
        return Err(place.map_or(text.error(&cause), |number| number.error(&cause)));
    }
    let (length_scale, weight_scale) = (lengths.scale(), weights.scale());
    Ok(Row { lengths: lengths.values, weights: weights.values, length_scale, weight_scale })
}

/// The half of the matrix that a file with ragged rows stores.
#[derive(Clone, Copy)]
struct Triangle {
    upper: bool,
    diagonal: bool,
}

impl Triangle {
    /// `None` for a whole matrix. `stored` is the number of weights in the file.
    fn of(
        grid: Grid,
        n: usize,
        stored: usize,
        format: Option<Format>,
    ) -> Result<Option<Self>, Error> {
        let diagonal = stored == n * (n + 1) / 2;
        if stored == n * n || !(diagonal || stored == n * (n - n.min(1)) / 2) {
            return grid.expect_square(1 + n, n).map(|()| None);
        }
        if let Some(side @ (Format::Upper | Format::Lower)) = format {
            return Ok(Some(Self { upper: side == Format::Upper, diagonal }));
        }
        let Some(first) = grid.numbers().nth(1 + n).filter(|_| stored > 1) else {
            return Ok(Some(Self { upper: true, diagonal }));
        };
        let widths = || grid.rows().filter(|row| row.line >= first.line).map(|row| grid.width(row));
        let rising = 1..n + usize::from(diagonal);
        if widths().eq(rising.clone()) {
            Ok(Some(Self { upper: false, diagonal }))
        } else if widths().eq(rising.rev()) {
            Ok(Some(Self { upper: true, diagonal }))
        } else {
            Err(first.error(format!(
                "n is {n}, so {} weights should follow, but {stored} do; if they are a triangle, \
                 the lines do not show which: give --format upper or --format lower",
                n * n
            )))
        }
    }

    fn holds(self, row: usize, column: usize) -> bool {
        if row == column { self.diagonal } else { (row < column) == self.upper }
    }
}

/// Mirrors a triangular matrix. Fails with an entry that differs from its mirror image.
fn symmetrise(weights: &mut [Cost], n: usize) -> Result<(), (usize, usize)> {
    let below = || (0..n).flat_map(|i| (0..i).map(move |j| (i, j)));
    if below().all(|(i, j)| weights[i * n + j] == 0)
        || below().all(|(i, j)| weights[j * n + i] == 0)
    {
        for (i, j) in below() {
            let weight = weights[i * n + j] + weights[j * n + i];
            (weights[i * n + j], weights[j * n + i]) = (weight, weight);
        }
    }
    below().find(|&(i, j)| weights[i * n + j] != weights[j * n + i]).map_or(Ok(()), Err)
}
