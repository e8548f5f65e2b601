//! Lawler's recurrence, which places one task at a time.

use super::graph::stated;
use super::line::Line;
use crate::model::{Cost, Lattice, Side, Subset};
use crate::numeric::BitMatrix;

/// The stations that the line has begun by `time`. Tasks that take no time still need one.
pub(super) fn stations_by(line: &Line, time: Cost) -> Cost {
    ((time + line.cycle_time - 1) / line.cycle_time).max(Cost::from(!line.times.is_empty()))
}

/// The time that the open station has left at `label`.
pub(super) fn room_at(line: &Line, label: Cost) -> Cost {
    (-label).rem_euclid(line.cycle_time)
}

/// When `task` ends if it may start at `label`: it waits for the next station unless it fits.
pub(super) fn end_of(line: &Line, label: Cost, task: usize) -> Cost {
    let (time, room) = (line.times[task], room_at(line, label));
    label + time + if time <= room { 0 } else { room }
}

/// The recurrence with Lawler's bound: the tasks that are left take at least their own time.
pub(super) struct Basic<'a> {
    line: &'a Line,
    predecessors: BitMatrix,
}

impl<'a> Basic<'a> {
    pub fn new(line: &'a Line, side: Side) -> Self {
        Self { line, predecessors: stated(line, side) }
    }
}

impl Lattice for Basic<'_> {
    fn items(&self) -> usize {
        self.line.times.len()
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, task: usize) -> Option<Cost> {
        let fits = self.line.times[task] <= self.line.cycle_time;
        (fits && placed.includes(self.predecessors.row(task)))
            .then(|| end_of(self.line, label, task))
    }

    fn objective(&self, label: Cost) -> Cost {
        stations_by(self.line, label)
    }

    fn bound(&self, label: Cost, placed: Subset<'_>) -> Cost {
        let time = |task: usize| self.line.times[task].min(self.line.cycle_time);
        self.objective(label + placed.missing().map(time).sum::<Cost>())
    }

    fn is_consistent(&self) -> bool {
        true
    }

    fn bytes(&self) -> usize {
        BitMatrix::bytes(self.items())
    }
}
