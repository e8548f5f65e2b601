//! The links of an adjacency matrix.

use super::{Links, Mirror, Request};
use crate::error::Error;
use crate::io::Format;
use crate::io::matrix::{Matrix, Rules};
use crate::io::text::{Grid, Span, Text};

/// `is_stated` says that the user has named the format.
pub(super) fn read_matrix(text: &Text, is_stated: bool) -> Result<Matrix<'_>, Error> {
    Matrix::read(text, Rules { is_stated, allows_gaps: true, ..Rules::default() })
}

pub(super) fn read(text: &Text, request: Request, is_stated: bool) -> Result<Links, Error> {
    let matrix = read_matrix(text, is_stated)?;
    let (entries, has_infinity) = (matrix.links(true), matrix.has_infinity());
    // A matrix cannot leave an entry out, so its zeros are not links, unless `inf` does that job.
    let links =
        entries.filter(|&(row, column, cell)| has_infinity && row != column || !is_zero(cell));
    Ok(Links { names: matrix.names.clone(), ..of_entries(text, request, matrix.items, links)? })
}

/// Whether the text is a number n, and then n x n numbers.
pub(super) fn may_be_counted(text: &Text) -> bool {
    let grid = Grid::new(text);
    let n = grid.numbers().next().and_then(Span::as_count);
    let cells = n.filter(|_| grid.starts_with_count() || grid.rows().nth(1).is_none());
    cells.and_then(|n| n.checked_mul(n)).is_some_and(|cells| cells + 1 == grid.numbers().count())
}

/// LOLIB's format: n, and then the weights in lines of any length.
pub(super) fn counted(text: &Text, most: usize) -> Result<(usize, Grid<'_>), Error> {
    text.read_as(Format::LOLIB.0);
    let grid = Grid::new(text);
    let n = grid.leading_count("items", most)?;
    grid.expect_square(1, n).map(|()| (n, grid))
}

pub(super) fn read_counted(text: &Text, request: Request) -> Result<Links, Error> {
    let (n, grid) = counted(text, request.max_nodes)?;
    of_entries(text, request, n, grid.square(n).filter(|entry| !is_zero(entry.2)))
}

fn is_zero(cell: Span<'_>) -> bool {
    cell.approximate() == Some(0.0)
}

fn of_entries<'a>(
    text: &Text,
    request: Request,
    nodes: usize,
    mut entries: impl Iterator<Item = (usize, usize, Span<'a>)> + Clone,
) -> Result<Links, Error> {
    let mut links = Links::new(text, request, nodes, entries.clone().count())?;
    links.mirror = Mirror::Independent;
    entries.try_for_each(|(row, column, cell)| links.push(text, row, column, &[cell]))?;
    Ok(links)
}
