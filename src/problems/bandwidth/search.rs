//! A band reduction on the branch-and-bound engine.

use super::Band;
use crate::error::Step;
use crate::model::{Context, Cost, Side};
use crate::problems::bandwidth::{Graph, Part, Partition, Tactics, bandwidth};
use crate::run::{Algorithm, Bounds, Direction, Run, Settings};
use crate::search::branch_and_bound::{self, Branching};
use crate::search::context::RunContext;
use crate::store::Budget;

/// A larger table could not be cleared quickly.
const MOST_SEEN_BYTES: usize = 2 << 30;

pub(super) fn solve(band: &Band, run: &Run) -> Step {
    run.phase(Algorithm::BranchAndBound.name());
    let budget = run.budget();
    let _graph_lease = budget.reserve(band.graph_bytes(), "the matrix's graph")?;
    let graph = Graph::split(&band.matrix, band.permutations);
    // The engine needs little: its open parts lie along one path.
    let context = RunContext::with(run, budget.available() / 4 * 3, |steps| {
        let [rows, columns] = band.rows_and_columns(steps);
        Ok(bandwidth(&band.matrix, &rows, &columns))
    })?;
    let for_seen = Budget::new((context.allowance() / 4 * 3).min(MOST_SEEN_BYTES));
    let mut partition = Partition::new(&graph, tactics(run.settings()), &context, &for_seen);
    branch_and_bound::search(&mut partition, run)?;
    drop(partition);
    context.finish()
}

fn tactics(settings: &Settings) -> Tactics {
    let is_strong = settings.bounds == Bounds::Strong;
    Tactics {
        heuristics: !settings.skip_heuristics,
        density: is_strong,
        twins: is_strong,
        mirror: is_strong,
        memory: is_strong,
        side: match settings.direction {
            Direction::Forward => Some(Side::Forward),
            Direction::Backward => Some(Side::Backward),
            Direction::Auto | Direction::Both => None,
        },
    }
}

impl Branching for Partition<'_> {
    type Part = Part;

    fn whole(&self) -> Part {
        Part::ALL
    }

    fn bound(&self, part: &Part) -> Cost {
        part.width().into()
    }

    /// A layout is put together from several parts, so the partition offers it to the run itself.
    fn solution(&self, _part: &Part) -> Option<Vec<usize>> {
        None
    }

    fn partition(&mut self, part: &Part, _cutoff: Cost, pieces: &mut Vec<Part>) {
        self.refine(part, pieces);
    }
}
