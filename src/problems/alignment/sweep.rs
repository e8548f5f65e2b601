//! Carries the best gains from one row of a band down to another.
//!
//! A sweep goes row by row, or in waves of tiles. A tile is a strip of rows within a chunk of columns.
//! It needs the tile above it and the tile to its left, so those on an antidiagonal make one wave.

use std::ops::Range;

use super::band::Band;
use crate::model::{Cost, INFINITY};

pub(super) const UNREACHED: Cost = -INFINITY;

/// A tile takes some tenths of a millisecond, and its gains fit the first-level cache.
const TILE_ROWS: usize = if cfg!(test) { 3 } else { 256 };
const TILE_COLUMNS: usize = if cfg!(test) { 5 } else { 1024 };

/// The letter that each row and each column ends with.
pub(super) type Letters = [Vec<u8>; 2];

/// The cells that a sweep covers. Its columns are counted from `start`.
#[derive(Clone, Copy)]
pub(super) struct Area<'a> {
    pub band: Band<'a>,
    pub letters: &'a Letters,
    /// The row whose gains are given, and the last row.
    pub top: usize,
    pub last: usize,
    /// The first column of the grid, and the one after the last.
    pub start: usize,
    pub end: usize,
}

impl Area<'_> {
    pub fn cells(&self, row: usize) -> Range<usize> {
        let band = self.band.cells(row);
        band.start.max(self.start) - self.start..band.end.min(self.end) - self.start
    }

    /// The gains of the top row, from those of its first cells. There is room for every later row.
    pub fn top_gains(&self, known: &[Cost]) -> Vec<Cost> {
        let mut gains = vec![UNREACHED; self.cells(self.last).end];
        gains.iter_mut().zip(known).for_each(|(gain, &known)| *gain = known);
        for at in 1..self.cells(self.top).end {
            gains[at] = gains[at].max(gains[at - 1]);
        }
        gains
    }

    /// Turns the gains of the row above into those of `row`, in the columns from `first` on, and
    /// returns the number of cells. `before` has the gains of the column before, in those two rows.
    #[inline]
    pub fn carry(&self, row: usize, first: usize, gains: &mut [Cost], before: [Cost; 2]) -> usize {
        let cells = self.cells(row);
        let (from, to) = (cells.start.max(first), cells.end.min(first + gains.len()));
        if from >= to {
            return 0;
        }
        let mut diagonal = if from > first { gains[from - first - 1] } else { before[0] };
        let mut left = if cells.start < first { before[1] } else { UNREACHED };
        let [mismatch, matched] = self.band.problem.gains();
        let (letter, others) = (self.letters[0][row], &self.letters[1][self.start + from..]);
        for (gain, &other) in gains[from - first..to - first].iter_mut().zip(others) {
            let pair =
                diagonal + std::hint::select_unpredictable(letter == other, matched, mismatch);
            diagonal = *gain;
            left = left.max(pair.max(*gain));
            *gain = left;
        }
        to - from
    }
}

/// A sweep in waves of tiles.
pub(super) struct Sweep<'a> {
    area: Area<'a>,
    strip_rows: usize,
    chunk_columns: usize,
    /// Each chunk holds the last row that it has reached.
    pub gains: Vec<Cost>,
    /// For each chunk, the gains of the column before it: in the row above its next strip, and in the
    /// strip's rows. With one chunk there are none.
    pub edges: Vec<Vec<Cost>>,
}

pub(super) struct Tile<'s> {
    area: Area<'s>,
    rows: Range<usize>,
    first_column: usize,
    gains: &'s mut [Cost],
    edge: &'s mut [Cost],
}

impl<'a> Sweep<'a> {
    /// It starts from the first cell of the area.
    pub fn new(area: Area<'a>) -> Self {
        let gains = area.top_gains(&[0]);
        let width = area.band.width().min(gains.len());
        if width <= 2 * TILE_COLUMNS {
            let strip_rows = TILE_ROWS * TILE_COLUMNS / width;
            return Self {
                area,
                strip_rows,
                chunk_columns: gains.len(),
                gains,
                edges: vec![Vec::new()],
            };
        }
        let edges = vec![vec![UNREACHED; TILE_ROWS + 1]; gains.len().div_ceil(TILE_COLUMNS)];
        Self { area, strip_rows: TILE_ROWS, chunk_columns: TILE_COLUMNS, gains, edges }
    }

    pub fn waves(&self) -> usize {
        (self.area.last - self.area.top).div_ceil(self.strip_rows) + self.edges.len() - 1
    }

    /// The tiles of a wave that meet the band or border on it. They may run in any order, and
    /// [`Sweep::end_wave`] must follow.
    pub fn tiles(&mut self, wave: usize) -> impl Iterator<Item = Tile<'_>> {
        let Self { area, strip_rows, chunk_columns, .. } = *self;
        let chunks = self.gains.chunks_mut(chunk_columns).zip(&mut self.edges).enumerate();
        chunks.take(wave + 1).filter_map(move |(chunk, (gains, edge))| {
            let first_row = area.top + 1 + (wave - chunk) * strip_rows;
            let rows = first_row..(first_row + strip_rows).min(area.last + 1);
            let first_column = chunk * chunk_columns;
            let is_needed = !rows.is_empty()
                && area.cells(rows.start).start <= first_column + gains.len()
                && first_column < area.cells(rows.end - 1).end;
            is_needed.then_some(Tile { area, rows, first_column, gains, edge })
        })
    }

    /// Hands each tile's last column to the chunk on its right.
    pub fn end_wave(&mut self) {
        self.edges.rotate_right(1);
        self.edges[0].fill(UNREACHED);
    }

    /// The first column of the last row, in the grid, and that row's gains. All the waves must be done.
    pub fn last_row(&self) -> (usize, &[Cost]) {
        let cells = self.area.cells(self.area.last);
        (self.area.start + cells.start, &self.gains[cells])
    }
}

impl Tile<'_> {
    /// Leaves its own last column in the edge, and returns the number of cells.
    pub fn fill(self) -> usize {
        let Self { area, rows, first_column, gains, edge } = self;
        let Some((corner, edge)) = edge.split_first_mut() else {
            return rows.map(|row| area.carry(row, first_column, gains, [UNREACHED; 2])).sum();
        };
        let last = gains.len() - 1;
        let (mut above, mut cells) = (std::mem::replace(corner, gains[last]), 0);
        for (row, beside) in rows.zip(edge) {
            cells += area.carry(row, first_column, gains, [above, *beside]);
            above = std::mem::replace(beside, gains[last]);
        }
        cells
    }
}
