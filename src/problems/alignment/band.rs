//! Dynamic programming over a band of diagonals, in space that is linear in the sequences.
//!
//! As in Hirschberg's method, a sweep from above and one from below meet in the middle row, and show
//! which of its cells lie on good alignments. Those cells confine the two halves, which are treated
//! in the same way. Keeping one best cell a row gives a best alignment; keeping all that are good
//! enough gives the distances for an enumeration.

use std::ops::Range;

use super::{Alignment, Column, append};
use crate::error::Step;
use crate::model::{Cost, INFINITY};

const UNREACHED: Cost = -INFINITY;

/// Gains for consecutive cells of one row.
pub(crate) struct Row {
    pub index: usize,
    pub start: usize,
    pub gains: Vec<Cost>,
}

impl Row {
    /// The same cells in the grid of the reversed sequences.
    fn mirrored(&self, [rows, columns]: [usize; 2]) -> Self {
        Self {
            index: rows - self.index,
            start: columns + 1 - self.start - self.gains.len(),
            gains: self.gains.iter().rev().copied().collect(),
        }
    }

    fn narrowed(self, cells: Range<usize>) -> Self {
        Self { start: self.start + cells.start, gains: self.gains[cells].to_vec(), ..self }
    }
}

/// The cells at most `margin` diagonals outside those between the first cell and the last.
#[derive(Clone, Copy)]
pub(crate) struct Band<'a> {
    problem: &'a Alignment,
    pub margin: usize,
}

impl<'a> Band<'a> {
    pub fn new(problem: &'a Alignment, margin: usize) -> Self {
        let [rows, columns] = problem.lengths();
        Self { problem, margin: margin.min(rows).min(columns) }
    }

    /// The narrowest band that holds every alignment with at least this gain.
    pub fn holding(problem: &'a Alignment, gain: Cost) -> Self {
        let [rows, columns] = problem.lengths();
        let per_pair = problem.most_gain(1).max(1).unsigned_abs();
        let pairs = gain.max(0).unsigned_abs().div_ceil(per_pair) as usize;
        Self::new(problem, rows.min(columns).saturating_sub(pairs))
    }

    /// A gain that no alignment outside the band exceeds, if there are any. Each diagonal by which
    /// it strays leaves one more letter of the shorter sequence without a partner.
    pub fn most_gain_outside(self) -> Option<Cost> {
        let [rows, columns] = self.problem.lengths();
        Some(self.problem.most_gain(rows.min(columns).checked_sub(self.margin + 1)?))
    }

    /// The most memory that `best` takes.
    pub fn bytes_for_best(self) -> usize {
        let [rows, columns] = self.problem.lengths();
        self.sweep_bytes() + size_of::<usize>() * (rows + 1 + 4 * (rows.min(columns) + 1))
    }

    /// The most memory that `corridor` takes.
    pub fn bytes_for_corridor(self) -> usize {
        let depth = (self.problem.lengths()[0] + 1).ilog2() as usize + 1;
        self.sweep_bytes() + 2 * depth * self.width() * size_of::<Cost>()
    }

    fn sweep_bytes(self) -> usize {
        let [rows, columns] = self.problem.lengths();
        2 * (rows + columns + 2) + size_of::<Cost>() * (columns + 1 + 4 * self.width())
    }

    fn width(self) -> usize {
        let [rows, columns] = self.problem.lengths();
        (rows.abs_diff(columns) + 2 * self.margin).min(columns) + 1
    }

    /// The gain and the steps of a best alignment inside the band. `tick` hears of the cells of each
    /// row that is swept.
    pub fn best(self, tick: &dyn Fn(usize) -> Step) -> Step<(Cost, Vec<usize>)> {
        let (mut total, mut steps, mut column) = (0, Vec::new(), 0);
        Halving::new(self, None, tick).run(&mut |row| {
            let mut across = row.start - column;
            if let Some(above) = row.index.checked_sub(1) {
                // Between the cells of two rows lies one move down: the best pair, or a gap.
                let pairs = (column..row.start).map(|at| (self.problem.gain([above, at]), at));
                if let Some((gain, at)) = pairs.max().filter(|&(gain, _)| gain >= 0) {
                    append(&mut steps, Column::SecondOnly, at - column);
                    append(&mut steps, Column::Pair, 1);
                    (total, across) = (total + gain, row.start - at - 1);
                } else {
                    append(&mut steps, Column::FirstOnly, 1);
                }
            }
            append(&mut steps, Column::SecondOnly, across);
            column = row.start;
            Ok(())
        })?;
        append(&mut steps, Column::SecondOnly, self.problem.lengths()[1] - column);
        Ok((total, steps))
    }

    /// Visits each row in order, with the best gain from each cell to the end, for a stretch that
    /// holds all the cells on alignments with at least `gain`. There must be such an alignment. The
    /// gains are exact for those cells, and too small at worst for others.
    pub fn corridor(
        self,
        gain: Cost,
        tick: &dyn Fn(usize) -> Step,
        visit: &mut dyn FnMut(&Row) -> Step,
    ) -> Step {
        Halving::new(self, Some(gain), tick).run(visit)
    }

    /// The band's cells in a row. A mirrored grid has the same band.
    fn cells(self, row: usize) -> Range<usize> {
        let [rows, columns] = self.problem.lengths();
        let start = row.saturating_sub(rows.saturating_sub(columns) + self.margin);
        start..(row + columns.saturating_sub(rows) + self.margin).min(columns) + 1
    }
}

struct Halving<'a> {
    band: Band<'a>,
    /// The gain that a cell's best alignment needs, or `None` to keep one best cell.
    wanted: Option<Cost>,
    tick: &'a dyn Fn(usize) -> Step,
    /// The letter that each row and each column ends with, and the same for the mirrored grid.
    letters: [[Vec<u8>; 2]; 2],
}

impl<'a> Halving<'a> {
    fn new(band: Band<'a>, wanted: Option<Cost>, tick: &'a dyn Fn(usize) -> Step) -> Self {
        let sequences = band.problem.data.sequences.each_ref();
        let forward = sequences.map(|letters| [&[0], &letters[..]].concat());
        let mirrored = sequences.map(|letters| letters.iter().chain(&[0]).rev().copied().collect());
        Self { band, wanted, tick, letters: [forward, mirrored] }
    }

    fn run(&self, visit: &mut dyn FnMut(&Row) -> Step) -> Step {
        let [rows, columns] = self.band.problem.lengths();
        let corner = |index, start| Row { index, start, gains: vec![0] };
        self.halve(&corner(0, 0), &corner(rows, columns), 0..rows + 1, visit)
    }

    /// Visits `rows`, given the gains from the start to `top` and from `bottom` to the end.
    fn halve(
        &self,
        top: &Row,
        bottom: &Row,
        rows: Range<usize>,
        visit: &mut dyn FnMut(&Row) -> Step,
    ) -> Step {
        if rows.is_empty() {
            return Ok(());
        }
        let (middle, lengths) = (rows.start.midpoint(rows.end), self.band.problem.lengths());
        let before =
            self.sweep(&self.letters[0], top, middle, bottom.start + bottom.gains.len())?;
        let (from, end) = (bottom.mirrored(lengths), lengths[1] + 1 - top.start);
        let after =
            self.sweep(&self.letters[1], &from, lengths[0] - middle, end)?.mirrored(lengths);
        drop(from);

        let through = || before.gains.iter().zip(&after.gains).map(|(to, from)| to + from);
        let wanted = self.wanted.or_else(|| through().max()).unwrap_or(UNREACHED);
        let first = through().position(|gain| gain >= wanted).unwrap_or(0);
        let last = self.wanted.and_then(|_| through().rposition(|gain| gain >= wanted));
        let kept = first..last.unwrap_or(first) + 1;
        let (before, after) = (before.narrowed(kept.clone()), after.narrowed(kept));

        self.halve(top, &after, rows.start..middle, visit)?;
        visit(&after)?;
        self.halve(&before, bottom, middle + 1..rows.end, visit)
    }

    /// Carries gains down from `top` to the row `last`, in the columns before `end`.
    fn sweep(&self, letters: &[Vec<u8>; 2], top: &Row, last: usize, end: usize) -> Step<Row> {
        let cells = |row| {
            let band = self.band.cells(row);
            band.start.max(top.start) - top.start..band.end.min(end) - top.start
        };
        let mut gains = vec![UNREACHED; cells(last).end];
        gains.iter_mut().zip(&top.gains).for_each(|(gain, &known)| *gain = known);
        for at in 1..cells(top.index).end {
            gains[at] = gains[at].max(gains[at - 1]);
        }
        let [mismatch, matched] = self.band.problem.gains();
        for row in top.index + 1..=last {
            let (cells, letter) = (cells(row), letters[0][row]);
            (self.tick)(cells.len())?;
            let mut diagonal = cells.start.checked_sub(1).map_or(UNREACHED, |at| gains[at]);
            let mut left = UNREACHED;
            let others = &letters[1][top.start + cells.start..];
            for (gain, &other) in gains[cells].iter_mut().zip(others) {
                let pair =
                    diagonal + std::hint::select_unpredictable(letter == other, matched, mismatch);
                diagonal = *gain;
                left = left.max(pair.max(*gain));
                *gain = left;
            }
        }
        Ok(Row { index: last, start: top.start, gains }.narrowed(cells(last)))
    }
}
