//! A band reduction within a run: its memory and its settings.

use super::Band;
use super::rounds::Rounds;
use crate::error::Step;
use crate::model::{Context, Side};
use crate::problems::bandwidth::{Graph, Tactics, bandwidth};
use crate::run::{Algorithm, Bounds, Direction, Proof, Run, Settings};
use crate::search::context::RunContext;
use crate::store::Budget;

/// A larger table could not be cleared quickly.
const MOST_SEEN_BYTES: usize = 2 << 30;

pub(super) fn solve(band: &Band, run: &Run) -> Step<Proof> {
    run.phase(Algorithm::BranchAndBound.name());
    let budget = run.budget();
    let _graph_lease = budget.reserve(band.graph_bytes(), "the matrix's graph")?;
    let graph = Graph::split(&band.matrix, band.permutations);
    let context = RunContext::new(run, |steps| {
        let [rows, columns] = band.rows_and_columns(steps);
        Ok(bandwidth(&band.matrix, &rows, &columns))
    })?;
    // The last quarter is for saving the state.
    let seen_bytes = (context.allowance().min(budget.available()) / 4 * 3).min(MOST_SEEN_BYTES);
    let _seen_lease = budget.reserve(seen_bytes, "the table of subproblems")?;
    let for_seen = Budget::new(seen_bytes);
    let mut rounds = Rounds::new(&graph, tactics(run.settings()), &context, &for_seen);
    rounds.run(&|nodes| run.count(nodes));
    if !run.is_closed() && run.store().work_dir().is_some() {
        rounds.save();
    }
    drop(rounds);
    context.finish()?;
    run.proof()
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
