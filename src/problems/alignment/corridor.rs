//! Near-optimal alignments as paths. They keep to a narrow corridor of the grid, so only its
//! distances are stored.

use super::halving;
use crate::error::Step;
use crate::model::Cost;
use crate::problems::alignment::{Alignment, Band, Column};
use crate::run::Run;
use crate::search::enumerate::{Branch, Enumerable, PageWriter, Pages, Paths, Point, Window};
use crate::store::Buffer;

pub(super) struct Alignments<'a>(pub &'a Alignment);

impl Enumerable for Alignments<'_> {
    fn paths<'a>(&'a self, run: &'a Run, window: Window) -> Step<Box<dyn Paths + 'a>> {
        run.phase("distances");
        let problem = self.0;
        let wanted = problem.cost(window.ceiling);
        let band = Band::holding(problem, wanted);
        let mut rows = Buffer::new(run.budget(), problem.lengths()[0] + 1, "distances")?;
        let sweeps =
            run.budget().reserve(halving::corridor_bytes(band), "the rows of the alignment")?;
        let mut gains = PageWriter::new(run)?;
        let tick = |cells| {
            run.count(cells as u64);
            run.check()
        };
        halving::corridor(band, wanted, &tick, &mut |row| {
            let (start, end) = (row.start, row.start + row.gains.len());
            rows[row.index] = Stretch { start, end, offset: gains.written() };
            gains.append(&row.gains)
        })?;
        drop(sweeps);
        Ok(Box::new(Corridor { problem, rows, gains: gains.finish()? }))
    }
}

/// The corridor's columns in one row, and where their gains are stored.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Stretch {
    start: usize,
    end: usize,
    offset: usize,
}

/// A node is a cell, and a label is the gain so far.
struct Corridor<'a> {
    problem: &'a Alignment,
    rows: Buffer<Stretch>,
    /// The best gain from each cell to the end.
    gains: Pages<'a>,
}

fn cell(node: &[u64]) -> [usize; 2] {
    [node[0] as usize, node[1] as usize]
}

impl Paths for Corridor<'_> {
    fn root(&self) -> (Vec<u64>, Cost) {
        (vec![0, 0], 0)
    }

    fn is_end(&self, node: &[u64]) -> bool {
        cell(node) == self.problem.lengths()
    }

    fn branches(&mut self, from: Point<'_>, ceiling: Cost, out: &mut Vec<Branch>) -> Step {
        let [i, j] = cell(from.node);
        for column in Column::ALL {
            let [down, across] = column.letters();
            let holds = |row: &&Stretch| (row.start..row.end).contains(&(j + across));
            let Some(row) = self.rows.get(i + down).filter(holds) else { continue };
            let gain = if column == Column::Pair { self.problem.gain([i, j]) } else { 0 };
            let label = from.label + gain;
            let ahead = self.gains.get(row.offset + j + across - row.start)?;
            let least = self.problem.cost(label + ahead);
            if least <= ceiling {
                out.push(Branch { step: column.step(1), label, least });
            }
        }
        Ok(())
    }

    fn follow(&self, node: &mut [u64], step: usize) {
        let letters = Column::of_step(step).0.letters();
        node.iter_mut().zip(letters).for_each(|(used, letters)| *used += letters as u64);
    }

    fn level(&self, node: &[u64]) -> Option<usize> {
        Some(cell(node).iter().sum())
    }
}
