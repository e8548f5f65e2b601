//! Single-row facility layout: n, then n lengths, then the weights; or a chart.

use super::chart::read_chart;
use crate::error::Error;
use crate::io::table::{SPACES, Table};
use crate::io::text::{Decimal, Grid, Scaled, Span, Text, add};
use crate::io::{Format, Names};
use crate::model::{Cost, MAX_ITEMS, Scale};

const LAYOUT: Format = Format("layout");
const UPPER: Format = Format("upper");
const LOWER: Format = Format("lower");
const CHART: Format = Format("chart");

/// Facilities to put in a row.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Row {
    /// Not negative; the clearance is included.
    pub lengths: Vec<Cost>,
    /// n x n, row-major, symmetric, with a zero diagonal. Weights may be negative.
    pub weights: Vec<Cost>,
    pub length_scale: u64,
    pub weight_scale: u64,
    pub names: Names,
}

pub(super) fn read_layout(
    text: &Text,
    format: Option<&str>,
    clearance: Decimal,
) -> Result<Row, Error> {
    let (format, grid) = (Format::chosen(format, &[LAYOUT, UPPER, LOWER, CHART])?, Grid::new(text));
    if format == Some(CHART) || format.is_none() && is_chart(text, grid) {
        let (flows, lengths) = read_chart(text, format.is_some())?;
        let lengths = with_clearance(text, lengths.into_iter(), clearance)?;
        let (length_scale, weight_scale) = (lengths.scale(), flows.cost_scale);
        return Ok(Row {
            lengths: lengths.values,
            weights: flows.weights,
            length_scale,
            weight_scale,
            names: flows.names,
        });
    }
    text.read_as(format.unwrap_or(LAYOUT).0);
    let n = grid.leading_count("facilities", MAX_ITEMS)?;
    let is_dash = |at: usize, number: Span| at > n && number.is_blank();
    let mut numbers = grid.numbers().enumerate();
    let found = numbers.try_fold(0, |count, (at, it)| {
        if is_dash(at, it) || it.is_number() { Ok(count + 1) } else { it.decimal().map(|_| count) }
    })?;
    if found <= n {
        let cause = format!("n is {n}, but only {} lengths follow", found - 1);
        return Err(grid.numbers().last().map_or(text.error(&cause), |last| last.error(&cause)));
    }
    let gapped = with_gaps(text, grid, n);
    let triangle =
        if gapped.is_some() { None } else { Triangle::of(grid, n, found - 1 - n, format)? };
    text.charge_for::<Cost>(n * n)?;
    let lengths = with_clearance(text, grid.numbers().skip(1).take(n), clearance)?;

    let mut weights = Scaled::with_capacity(n * n);
    let mut numbers = grid.numbers().skip(1 + n);
    for i in 0..n {
        for j in 0..n {
            let is_stored = triangle.is_none_or(|triangle| triangle.holds(i, j));
            let cell = match &gapped {
                Some((table, rows)) => rows[i].map(|row| table.cell(row, j)),
                None => is_stored.then(|| numbers.next()).flatten(),
            };
            match cell {
                Some(number) if i != j && !number.is_blank() => number.push_to(&mut weights)?,
                _ => weights.values.push(0),
            }
        }
    }
    if let Err((i, j)) = symmetrise(&mut weights.values, n) {
        let show = |i: usize, j: usize| Scale::per(weights.scale()).show(weights.values[i * n + j]);
        let (row, column) = (i + 1, j + 1);
        let cause = format!(
            "the weights are asymmetric: row {row}, column {column} is {}, but row {column}, \
             column {row} is {}; the matrix must be symmetric or triangular, unless it is a \
             chart with the facilities' names",
            show(i, j),
            show(j, i)
        );
        let place = grid.numbers().nth(1 + n + i * n + j);
        return Err(place.map_or(text.error(&cause), |number| number.error(&cause)));
    }
    let (length_scale, weight_scale) = (lengths.scale(), weights.scale());
    Ok(Row {
        lengths: lengths.values,
        weights: weights.values,
        length_scale,
        weight_scale,
        names: None,
    })
}

/// Whether the numbers have names among them, or do not start with a count.
fn is_chart(text: &Text, grid: Grid) -> bool {
    let Some((first, top)) = grid.rows().next().zip(text.data_lines().next()) else { return true };
    let has_corner = first.text.starts_with([',', ';']);
    let is_named = |row: Span| {
        grid.cells(row).next().is_some_and(|cell| !cell.is_number() && !cell.is_blank())
    };
    let has_header = top.line < first.line && grid.rows().nth(1).is_some();
    let count = grid.numbers().next().and_then(Span::as_count).filter(|&n| n <= MAX_ITEMS);
    let is_native = count.is_some_and(|n| grid.numbers().count() == 1 + n + n * n)
        && grid.numbers().all(Span::is_number);
    has_corner || is_named(first) || grid.width(first) > 1 && has_header && !is_native
}

fn with_clearance<'a>(
    text: &Text,
    cells: impl Iterator<Item = Span<'a>>,
    clearance: Decimal,
) -> Result<Scaled, Error> {
    let mut lengths = Scaled::default();
    for length in cells {
        lengths.push(length.amount("a length")?).map_err(|cause| length.error(cause))?;
    }
    let clearance =
        lengths.share_with(text.rounded(clearance)).map_err(|cause| text.error(cause))?;
    for length in &mut lengths.values {
        *length = add(*length, clearance).map_err(|cause| text.error(cause))?;
    }
    Ok(lengths)
}

/// Each facility's row of weights, if a spreadsheet has left cells empty, so that only their places tell.
fn with_gaps<'a>(
    text: &'a Text,
    grid: Grid<'a>,
    n: usize,
) -> Option<(Table<'a>, Vec<Option<usize>>)> {
    let lengths = grid
        .rows()
        .nth(1)
        .filter(|&row| grid.width(row) == n && grid.numbers().count() != 1 + n + n * n)?;
    let table = Table::split(text).ok().filter(|table| table.separator != SPACES)?;
    let own = Vec::from_iter(
        table
            .all_rows()
            .filter(|&row| table.line(row).line > lengths.line && !table.is_marked(row)),
    );
    // A facility without a weight has a row that is empty. Any more of those part the lengths from the weights.
    let first_line = (lengths.line + 1).max((table.line(*own.last()?).line + 1).saturating_sub(n));
    let mut rows = vec![None; n];
    for (place, &row) in own.iter().enumerate() {
        let facility =
            if own.len() == n { place } else { table.line(row).line.checked_sub(first_line)? };
        let is_own = table.filled_width(row) <= n
            && table.cell(row, facility).approximate().is_none_or(|it| it == 0.0);
        *rows.get_mut(facility).filter(|_| is_own)? = Some(row);
    }
    let has_gaps =
        own.iter().any(|&row| table.row(row).take(table.filled_width(row)).any(Span::is_empty));
    has_gaps.then_some((table, rows))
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
        if let Some(side @ (UPPER | LOWER)) = format {
            return Ok(Some(Self { upper: side == UPPER, diagonal }));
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::tests::{
        assert_mutants_are_refused_or_sound, assert_refused, assert_same, is_square, text,
    };

    fn layout(content: &str) -> Result<Row, Error> {
        read_layout(&text(content), None, Decimal::ZERO)
    }

    #[test]
    fn layouts_in_every_shape_agree() {
        let clean = "3\n2 1.5 4\n0 1 2\n1 0 3\n2 3 0\n";
        let weights = vec![0, 1, 2, 1, 0, 3, 2, 3, 0];
        let expected = Row {
            lengths: vec![20, 15, 40],
            weights,
            length_scale: 10,
            weight_scale: 1,
            names: None,
        };
        assert_eq!(layout(clean).unwrap(), expected);
        assert_same(
            layout,
            clean,
            &[
                "Hall 2, east wing\n\n3.0,,\n2,1.5,4\n,,\n0,1,2,\n1,0,3,\n2,3,0,",
                "3\n2;1,5;4\n0;1;2\n0;0;3\n0;0;0",
                "3 # machines\n2\t1,5\t4\n0\u{a0}0\u{a0}0\n1 0 0\n2 3 0",
                "3 2 1.5 4 9 1 2 1 9 3 2 3 9",
                "3\n2 1.5 4\n1 2\n3",
                "3\n2 1.5 4\n1\n2 3",
                "3\n2,1.5,4\n0,1,2\n,0,3\n,,0",
                "```\n3\n2 1.5 4\n0\n1 0\n2 3 0\n```",
            ],
        );
    }

    #[test]
    fn clearance_and_a_stated_triangle_are_honoured() {
        let read = |format| {
            read_layout(
                &text("4\n1 1 1 2\n1 2 3 4 5 6"),
                Some(format),
                Decimal::parse("0.5").unwrap(),
            )
        };
        assert_eq!(read("upper").unwrap().weights[..4], [0, 1, 2, 3]);
        assert_eq!(read("lower").unwrap().weights[..4], [0, 1, 2, 4]);
        assert_eq!(read("lower").unwrap().lengths, [15, 15, 15, 25]);
        assert!(read("mtx").unwrap_err().to_string().contains("layout, upper, lower"));
    }

    #[test]
    fn bad_layouts_are_refused() {
        assert_refused(
            layout,
            &[
                ("3\n1 1 1\n0 1 2\n1 0 3\n2 4 0", 5, "asymmetric"),
                ("3\n1 1 1\n0 1 2\n1 0\n2 3 0", 4, "2 numbers"),
                ("3\n1 1 1\n0 1 2 1\n0 3\n2 3 0", 3, "4 numbers"),
                ("3\n1 1 1\n0 1 2\n1 0 3", 3, "--format upper"),
                ("2\n1 1\n0 ?\n1 0", 3, "`?` is not a number"),
                ("2\n1 -1\n0 1\n1 0", 2, "negative"),
                ("2\n1 1\n0 1\n1 0\n7", 5, "n is 2"),
                ("4000000000\n1 1", 1, "the limit is 4096"),
                ("4096\n1 1", 2, "only 2 lengths"),
            ],
        );
    }

    #[test]
    fn mutated_files_are_refused_or_sound() {
        let samples = ["3\n2 1.5 4\n0 1 2\n1 0 3\n2 3 0", "3\n2;1,5;4\n1;2\n3"];
        assert_mutants_are_refused_or_sound(&samples, &["upper", "lower"], |text, format| {
            let Row { lengths, weights, .. } = read_layout(text, format, Decimal::ONE)?;
            let n = lengths.len();
            Ok(is_square(&weights, n)
                && (0..n * n).all(|at| weights[at] == weights[at % n * n + at / n]))
        });
    }
}
