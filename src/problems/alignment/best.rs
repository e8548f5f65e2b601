//! A best alignment inside a band, found on all threads and across stops.
//!
//! The `halving` finds a cell of the alignment in each row. The rows between two known cells
//! are a *gap*, which is a problem of its own. The longest gaps are halved a batch at a time, by sweeps
//! whose tiles run side by side, and a small gap is filled whole by one task. The known cells and the
//! sweeps under way are the state.

use std::collections::BinaryHeap;
use std::io::Read;
use std::ops::Range;

use bytemuck::{bytes_of, cast_slice, cast_slice_mut};

use super::band::Band;
use super::halving::{Halving, Row};
use super::sweep::{Area, Sweep};
use super::{Column, append};
use crate::model::{Context, Cost, Pieces, in_parallel, read_value};

const SAVED_NAME: &str = "alignment";
/// A gap with no more cells of the band is filled whole, in some milliseconds.
const SMALL_GAP_CELLS: usize = if cfg!(test) { 64 } else { 1 << 20 };
/// The column of a row whose cell is not known yet.
const UNKNOWN: usize = usize::MAX;

/// The most memory that [`best`] takes: for the letters and the known cells, and for the sweeps or
/// later the steps.
pub(super) fn bytes(band: Band<'_>) -> usize {
    let [rows, columns] = band.problem.lengths();
    // The gaps of a batch share no columns but their ends. A gap holds at most five words for each.
    let sweeps = 5 * (columns + 2 * Pieces::BATCH);
    let steps = rows + 1 + 4 * (rows.min(columns) + 1);
    2 * (rows + columns + 2) + size_of::<usize>() * (rows + 1 + sweeps.max(steps))
}

/// The gain and the steps of a best alignment inside the band, or `None` on a stop. `count` hears of the
/// cells that are swept. It saves its state when that is due, and on a stop if `is_kept`.
pub(super) fn best(
    band: Band<'_>,
    is_kept: bool,
    count: &(dyn Fn(usize) + Sync),
    context: &dyn Context,
) -> Option<(Cost, Vec<usize>)> {
    let halving = Halving::new(band, None);
    let mut state = context
        .saved(SAVED_NAME)
        .and_then(|mut saved| State::restored(&halving, &mut saved))
        .unwrap_or_else(|| State::new(&halving, vec![UNKNOWN; band.problem.lengths()[0] + 1]));
    while !state.batch.is_empty() {
        if context.should_stop() {
            is_kept.then(|| state.save(context));
            return None;
        } else if context.is_save_due() {
            state.save(context);
        }
        state.advance(count, context);
    }
    Some(trace(band, &state.columns))
}

struct State<'a> {
    halving: &'a Halving<'a>,
    /// For each row, the column of the alignment's cell.
    columns: Vec<usize>,
    /// The gaps that wait, as their lengths and their first rows.
    waiting: BinaryHeap<(usize, usize)>,
    /// The longest gaps. So the known cells alone say which these are.
    batch: Vec<Range<usize>>,
    /// For each of those that is not small, the sweeps from above and from below to its middle row.
    sweeps: Vec<Sweep<'a>>,
    /// The waves that the sweeps have done.
    wave: usize,
}

impl<'a> State<'a> {
    fn new(halving: &'a Halving<'a>, columns: Vec<usize>) -> Self {
        let (mut waiting, mut first) = (BinaryHeap::new(), 0);
        for run in columns.chunk_by(|&one, &other| (one == UNKNOWN) == (other == UNKNOWN)) {
            waiting.extend((run[0] == UNKNOWN).then_some((run.len(), first)));
            first += run.len();
        }
        let (batch, sweeps) = (Vec::new(), Vec::new());
        let mut this = Self { halving, columns, waiting, batch, sweeps, wave: 0 };
        this.begin_batch();
        this
    }

    /// `None` also if the state is that of another band.
    fn restored(halving: &'a Halving<'a>, saved: &mut dyn Read) -> Option<Self> {
        let [margin, wave]: [u64; 2] = read_value(saved)?;
        let (band, [rows, last_column]) = (halving.band, halving.band.problem.lengths());
        if margin != band.margin as u64 {
            return None;
        }
        let mut columns = vec![0; rows + 1];
        saved.read_exact(cast_slice_mut(&mut columns)).ok()?;
        let known = || columns.iter().enumerate().filter(|cell| *cell.1 != UNKNOWN);
        let is_path = known().map(|cell| *cell.1).chain([last_column]).is_sorted()
            && known().all(|(row, column)| band.cells(row).contains(column));
        let mut this = is_path.then(|| Self::new(halving, columns))?;
        this.wave = wave as usize;
        for Sweep { gains, edges, .. } in &mut this.sweeps {
            for part in std::iter::once(gains).chain(edges) {
                saved.read_exact(cast_slice_mut(part)).ok()?;
            }
        }
        Some(this)
    }

    fn save(&self, context: &dyn Context) {
        let head = [self.halving.band.margin as u64, self.wave as u64];
        let mut parts = vec![bytes_of(&head), cast_slice(&self.columns)];
        for Sweep { gains, edges, .. } in &self.sweeps {
            parts.extend(std::iter::once(gains).chain(edges).map(|part| cast_slice::<_, u8>(part)));
        }
        context.save(SAVED_NAME, &parts);
    }

    /// The known cells before and after a gap, or the corners of the grid.
    fn ends(&self, gap: &Range<usize>) -> [[usize; 2]; 2] {
        let above = gap.start.checked_sub(1).map(|row| [row, self.columns[row]]);
        let below = self.columns.get(gap.end).map(|&column| [gap.end, column]);
        [above.unwrap_or([0, 0]), below.unwrap_or(self.halving.band.problem.lengths())]
    }

    fn is_small(&self, gap: &Range<usize>) -> bool {
        let [above, below] = self.ends(gap);
        let width = self.halving.band.width().min(below[1] - above[1] + 1);
        gap.len().saturating_mul(width) <= SMALL_GAP_CELLS
    }

    fn begin_batch(&mut self) {
        let longest = std::iter::from_fn(|| self.waiting.pop()).take(Pieces::BATCH);
        self.batch = longest.map(|(rows, first)| first..first + rows).collect();
        self.wave = 0;
        self.sweeps.clear();
        let (band, [forward, mirrored]) = (self.halving.band, &self.halving.letters);
        let [rows, columns] = band.problem.lengths();
        for gap in &self.batch {
            if !self.is_small(gap) {
                let ([[top, left], [bottom, right]], middle) = (self.ends(gap), middle(gap));
                let down =
                    Area { band, letters: forward, top, last: middle, start: left, end: right + 1 };
                let up = Area {
                    band,
                    letters: mirrored,
                    top: rows - bottom,
                    last: rows - middle,
                    start: columns - right,
                    end: columns + 1 - left,
                };
                self.sweeps.extend([down, up].map(Sweep::new));
            }
        }
    }

    /// Runs a wave, or ends the batch once its sweeps are done.
    fn advance(&mut self, count: &(dyn Fn(usize) + Sync), context: &dyn Context) {
        let wave = self.wave;
        if self.sweeps.iter().any(|sweep| wave < sweep.waves()) {
            let tiles = Vec::from_iter(self.sweeps.iter_mut().flat_map(|sweep| sweep.tiles(wave)));
            in_parallel(context, tiles.into_iter(), |tile| count(tile.fill()));
            self.sweeps.iter_mut().for_each(Sweep::end_wave);
            self.wave += 1;
            return;
        }
        let (small, halved): (Vec<_>, Vec<_>) =
            self.batch.iter().cloned().partition(|gap| self.is_small(gap));
        for (gap, [down, up]) in halved.iter().zip(self.sweeps.as_chunks().0) {
            let ((start, before), (_, after)) = (down.last_row(), up.last_row());
            let through = || before.iter().zip(after.iter().rev()).map(|(to, from)| to + from);
            let most = through().max();
            let middle = middle(gap);
            self.columns[middle] = start + through().position(|it| Some(it) == most).unwrap_or(0);
            let halves = [gap.start..middle, middle + 1..gap.end].into_iter();
            self.waiting
                .extend(halves.filter(|half| !half.is_empty()).map(|it| (it.len(), it.start)));
        }
        self.sweeps.clear();
        self.fill_small_gaps(small, count, context);
        self.begin_batch();
    }

    fn fill_small_gaps(
        &mut self,
        mut gaps: Vec<Range<usize>>,
        count: &(dyn Fn(usize) + Sync),
        context: &dyn Context,
    ) {
        gaps.sort_by_key(|gap| gap.start);
        let ends = Vec::from_iter(gaps.iter().map(|gap| self.ends(gap)));
        let (halving, mut rest, mut passed) = (self.halving, &mut self.columns[..], 0);
        let tasks = gaps.into_iter().zip(ends).map(|(gap, ends)| {
            let (own, later) =
                std::mem::take(&mut rest)[gap.start - passed..].split_at_mut(gap.len());
            (rest, passed) = (later, gap.end);
            (gap, ends, own)
        });
        in_parallel(context, tasks, |(gap, ends, columns)| {
            let [top, bottom] = ends.map(|[index, start]| Row { index, start, gains: vec![0] });
            let cells = std::cell::Cell::new(0);
            let tick = |swept| {
                cells.set(cells.get() + swept);
                Ok(())
            };
            let filled = halving.halve(&top, &bottom, gap.clone(), &tick, &mut |row| {
                columns[row.index - gap.start] = row.start;
                Ok(())
            });
            debug_assert!(filled.is_ok(), "neither closure fails");
            count(cells.get());
        });
    }
}

fn middle(gap: &Range<usize>) -> usize {
    gap.start.midpoint(gap.end)
}

/// The gain and the steps of the best alignment through a cell of each row.
fn trace(band: Band<'_>, columns: &[usize]) -> (Cost, Vec<usize>) {
    let (mut total, mut steps) = (0, Vec::new());
    append(&mut steps, Column::SecondOnly, columns[0]);
    for (above, (&from, &to)) in columns.iter().zip(&columns[1..]).enumerate() {
        // Between the cells of two rows lies one move down: the best pair, or a gap.
        let pairs = (from..to).map(|at| (band.problem.gain([above, at]), at));
        if let Some((gain, at)) = pairs.max().filter(|&(gain, _)| gain >= 0) {
            append(&mut steps, Column::SecondOnly, at - from);
            append(&mut steps, Column::Pair, 1);
            append(&mut steps, Column::SecondOnly, to - at - 1);
            total += gain;
        } else {
            append(&mut steps, Column::FirstOnly, 1);
            append(&mut steps, Column::SecondOnly, to - from);
        }
    }
    append(&mut steps, Column::SecondOnly, band.problem.lengths()[1] - columns[columns.len() - 1]);
    (total, steps)
}
