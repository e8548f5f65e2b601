//! A band of diagonals: its cells, and what the alignments outside it can gain.

use std::ops::Range;

use super::Alignment;
use crate::model::Cost;

/// The cells at most `margin` diagonals outside those between the first cell and the last.
#[derive(Clone, Copy)]
pub(crate) struct Band<'a> {
    pub problem: &'a Alignment,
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

    /// The most cells in a row.
    pub fn width(self) -> usize {
        let [rows, columns] = self.problem.lengths();
        (rows.abs_diff(columns) + 2 * self.margin).min(columns) + 1
    }

    /// The band's cells in a row. A mirrored grid has the same band.
    pub fn cells(self, row: usize) -> Range<usize> {
        let [rows, columns] = self.problem.lengths();
        let start = row.saturating_sub(rows.saturating_sub(columns) + self.margin);
        start..(row + columns.saturating_sub(rows) + self.margin).min(columns) + 1
    }
}
