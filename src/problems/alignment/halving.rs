//! Dynamic programming over a band of diagonals, in space that is linear in the sequences.
//!
//! As in Hirschberg's method, a sweep from above and one from below meet in the middle row, and show
//! which of its cells lie on good alignments. Those cells confine the two halves, which are treated
//! in the same way. Keeping one best cell a row gives a best alignment; keeping all that are good
//! enough gives the distances for an enumeration.

use std::ops::Range;

use super::band::Band;
use super::sweep::{Area, Letters, UNREACHED};
use crate::error::Step;
use crate::model::Cost;

/// Hears of the cells of each row that is swept, and may end the work.
type Tick<'a> = &'a dyn Fn(usize) -> Step;

/// Gains for consecutive cells of one row.
pub(super) struct Row {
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

/// The most memory that [`corridor`] takes.
pub(super) fn corridor_bytes(band: Band<'_>) -> usize {
    let [rows, columns] = band.problem.lengths();
    let depth = (rows + 1).ilog2() as usize + 1;
    2 * (rows + columns + 2) + size_of::<Cost>() * (columns + 1 + (4 + 2 * depth) * band.width())
}

/// Visits each row in order, with the best gain from each cell to the end, for a stretch that holds all
/// the cells on alignments with at least `gain`. There must be such an alignment. The gains are exact
/// for those cells, and too small at worst for others.
pub(super) fn corridor(
    band: Band<'_>,
    gain: Cost,
    tick: Tick<'_>,
    visit: &mut dyn FnMut(&Row) -> Step,
) -> Step {
    let [rows, columns] = band.problem.lengths();
    let corner = |index, start| Row { index, start, gains: vec![0] };
    let halving = Halving::new(band, Some(gain));
    halving.halve(&corner(0, 0), &corner(rows, columns), 0..rows + 1, tick, visit)
}

pub(super) struct Halving<'a> {
    pub band: Band<'a>,
    /// The gain that a cell's best alignment needs, or `None` to keep one best cell.
    wanted: Option<Cost>,
    /// Those of the grid, and of the mirrored grid.
    pub letters: [Letters; 2],
}

impl<'a> Halving<'a> {
    pub fn new(band: Band<'a>, wanted: Option<Cost>) -> Self {
        let sequences = band.problem.data.sequences.each_ref();
        let forward = sequences.map(|letters| [&[0], &letters[..]].concat());
        let mirrored = sequences.map(|letters| letters.iter().chain(&[0]).rev().copied().collect());
        Self { band, wanted, letters: [forward, mirrored] }
    }

    /// Visits `rows`, given the gains from the start to `top` and from `bottom` to the end.
    pub fn halve(
        &self,
        top: &Row,
        bottom: &Row,
        rows: Range<usize>,
        tick: Tick<'_>,
        visit: &mut dyn FnMut(&Row) -> Step,
    ) -> Step {
        if rows.is_empty() {
            return Ok(());
        }
        let (middle, lengths) = (rows.start.midpoint(rows.end), self.band.problem.lengths());
        let before =
            self.sweep(&self.letters[0], top, middle, bottom.start + bottom.gains.len(), tick)?;
        let (from, end) = (bottom.mirrored(lengths), lengths[1] + 1 - top.start);
        let after =
            self.sweep(&self.letters[1], &from, lengths[0] - middle, end, tick)?.mirrored(lengths);
        drop(from);

        let through = || before.gains.iter().zip(&after.gains).map(|(to, from)| to + from);
        let wanted = self.wanted.or_else(|| through().max()).unwrap_or(UNREACHED);
        let first = through().position(|gain| gain >= wanted).unwrap_or(0);
        let last = self.wanted.and_then(|_| through().rposition(|gain| gain >= wanted));
        let kept = first..last.unwrap_or(first) + 1;
        let (before, after) = (before.narrowed(kept.clone()), after.narrowed(kept));

        self.halve(top, &after, rows.start..middle, tick, visit)?;
        visit(&after)?;
        self.halve(&before, bottom, middle + 1..rows.end, tick, visit)
    }

    /// Carries gains down from `top` to the row `last`, in the columns before `end`.
    fn sweep(
        &self,
        letters: &Letters,
        top: &Row,
        last: usize,
        end: usize,
        tick: Tick<'_>,
    ) -> Step<Row> {
        let area = Area { band: self.band, letters, top: top.index, last, start: top.start, end };
        let mut gains = area.top_gains(&top.gains);
        for row in top.index + 1..=last {
            tick(area.carry(row, 0, &mut gains, [UNREACHED; 2]))?;
        }
        Ok(Row { index: last, start: top.start, gains }.narrowed(area.cells(last)))
    }
}
