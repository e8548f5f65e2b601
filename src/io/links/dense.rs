//! The links of an adjacency matrix.

use super::{Links, Mirror, Request};
use crate::error::Error;
use crate::io::matrix::{Matrix, Rules};
use crate::io::text::{Grid, Span, Text};

/// `is_stated` says that the user has named the format.
pub(super) fn read(text: &Text, request: Request, is_stated: bool) -> Result<Links, Error> {
    let matrix = Matrix::read(text, Rules { allows_infinity: true, ..Rules::of_graph(is_stated) })?;
    // A matrix cannot leave an entry out, so its zeros are not links, unless `inf` does that job.
    let is_link = |&(row, column, cell): &(usize, usize, Option<Span<'_>>)| {
        matrix.has_infinity && row != column
            || cell.is_none_or(|cell| cell.approximate() != Some(0.0))
    };
    let links = of_entries(text, request, matrix.items, || matrix.entries().filter(is_link))?;
    Ok(Links { names: matrix.names, ..links })
}

/// Whether the text is n, and n lines of n numbers. Up to three, those might be links.
pub(super) fn is_counted(text: &Text) -> Result<bool, Error> {
    let grid = Grid::new(text);
    let mut rows = grid.rows();
    let Some(n) = rows.next().and_then(|first| first.as_count()).filter(|&n| n > 1) else {
        return Ok(false);
    };
    if !rows.clone().all(|row| grid.width(row) == n) || rows.clone().count() != n {
        return Ok(false);
    }
    let is_zero = |(own, row): (usize, Span<'_>)| {
        grid.cells(row).nth(own).and_then(Span::approximate) == Some(0.0)
    };
    if n <= 3 && rows.enumerate().all(is_zero) {
        return Err(text.error("these rows may be a matrix or a list of links; give --format lolib or --format counted-edges"));
    }
    Ok(n > 3)
}

pub(super) fn read_counted(text: &Text, request: Request) -> Result<Links, Error> {
    let grid = Grid::new(text);
    let n = grid.leading_count("nodes", request.max_nodes)?;
    grid.expect_square(1, n)?;
    let cells =
        || grid.numbers().skip(1).enumerate().filter(|(_, cell)| cell.approximate() != Some(0.0));
    of_entries(text, request, n, || cells().map(|(at, cell)| (at / n, at % n, Some(cell))))
}

fn of_entries<'a, I: Iterator<Item = (usize, usize, Option<Span<'a>>)>>(
    text: &'a Text,
    request: Request,
    nodes: usize,
    entries: impl Fn() -> I,
) -> Result<Links, Error> {
    let (mut links, one) =
        (Links::new(text, request, nodes, entries().count())?, text.span_at(0).part("1"));
    links.mirror = Mirror::Independent;
    entries().try_for_each(|(row, column, cell)| {
        links.push(text, row, column, &[cell.unwrap_or(one)])
    })?;
    Ok(links)
}
