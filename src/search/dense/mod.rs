//! The dense sweep: a label for every subset and no keys, computed on the vector path.
//!
//! The bits of a subset split into tile, block and layer (`geometry`). A `block` is a pure function
//! of blocks of the layer before, tile by tile through a `kernel`, and is kept among the `shards`.
//! A `sweep` computes one side's layers over a `cube`; `meet` joins two sides in the middle layer,
//! which gives the optimum and its prefix as a set. The order of each half is then a far smaller
//! sweep, traced back through its `labels`.

mod block;
mod cube;
mod forecast;
mod geometry;
mod kernel;
mod label_type;
mod labels;
mod meet;
mod pack;
mod shards;
mod sizing;
mod sweep;
#[cfg(test)]
mod tests;
mod timing;
pub(crate) mod vector;

use serde::{Deserialize, Serialize};

use cube::{Cube, all_items};
pub(crate) use forecast::{check_disk, forecast, timed};
pub(crate) use labels::Labels;
use meet::Meeting;
use sizing::{Sizing, Strategy};
use sweep::{BlockCount, Sweep};

use super::context;
use crate::error::{Error, Step};
use crate::model::{INFINITY, OrderingProblem, Side};
use crate::run::Run;

const KEY: &str = "dense";
const FORWARD: &str = "dense-forward";
const BACKWARD: &str = "dense-backward";

#[derive(Clone, Serialize, Deserialize)]
struct Checkpoint {
    cube: Cube,
    #[serde(rename = "route")]
    strategy: Strategy,
    meeting: Meeting,
    /// The middle layer is joined, and only the order is left to find.
    met: bool,
}

/// Whether the work directory holds a dense run to continue.
pub(crate) fn is_started(run: &Run) -> Step<bool> {
    Ok(run.load::<Checkpoint>(KEY)?.is_some())
}

/// Proves an optimum, or continues the checkpointed run in its own direction.
pub(crate) fn solve(problem: &dyn OrderingProblem, run: &Run) -> Step {
    run.phase("dense");
    if run.agree(run.is_closed())? {
        return Ok(());
    }
    let state = match run.load::<Checkpoint>(KEY)? {
        Some(state) => state,
        None => {
            let cube = Cube::new(problem, all_items(problem)?, run.upper(), run.settings());
            let strategy = Strategy::choose(problem, &cube, run.settings());
            run.agree(Checkpoint { cube, strategy, meeting: Meeting::default(), met: false })?
        }
    };
    run.save(KEY, &state)?;
    let order = match state.strategy {
        Strategy::OneWay(side) => {
            let mut labels = Labels::of_cube(problem, run, "dense-whole", side, state.cube)?;
            labels.order()?.map(|placed| side.to_solution(placed))
        }
        Strategy::TwoSided | Strategy::Folded | Strategy::FoldedBothWays => {
            from_both_ends(problem, run, state)?
        }
    };
    if let Some(order) = order {
        context::offer(problem, run, &order)?;
    }
    run.prove(INFINITY);
    Ok(())
}

/// The best order below the ceiling, if there is one.
fn from_both_ends(
    problem: &dyn OrderingProblem,
    run: &Run,
    mut state: Checkpoint,
) -> Step<Option<Vec<usize>>> {
    if !state.met {
        state.meeting = sweep_to_middle(problem, run, &state)?;
        state.met = true;
        run.save(KEY, &state)?;
    }
    let Some(join) = state.meeting.best else { return Ok(None) };
    run.prove(join.objective);
    run.forget(FORWARD)?;
    run.forget(BACKWARD)?;
    let half = |key, side: Side, members| {
        let cube = run.agree(Cube::new(problem, members, join.objective + 1, run.settings()))?;
        let placed = Labels::of_cube(problem, run, key, side, cube)?.order()?;
        run.forget(key)?;
        let lost = || Error::Failed("the two halves of the best order do not join".to_owned());
        Step::Ok(side.to_solution(placed.ok_or_else(lost)?))
    };
    let prefix = state.cube.members(join.prefix);
    let mut order = half("dense-prefix", Side::Forward, prefix)?;
    order.extend(half("dense-suffix", Side::Backward, all_items(problem)? ^ prefix)?);
    if problem.evaluate(&order) != Ok(join.objective) {
        let cause = "the halves of the best order do not add up: the recurrence is not of its declared shape";
        return Err(Error::Failed(cause.to_owned()).into());
    }
    Ok(Some(order))
}

fn sweep_to_middle(problem: &dyn OrderingProblem, run: &Run, state: &Checkpoint) -> Step<Meeting> {
    let (geometry, strategy) = (state.cube.geometry, state.strategy.refined(problem));
    let (sizing, middle) = (Sizing::of_run(run, geometry, strategy)?, geometry.high_bits / 2);
    let count = BlockCount::new(
        strategy.blocks_computed(geometry) + strategy.blocks_entered(geometry),
        middle,
    );
    let sweep = |key, side| {
        let sweep = Sweep::new(problem, run, key, side, state.cube.clone(), sizing)?;
        sweep.compute(middle, false, &count).map(|()| sweep)
    };
    let forward = sweep(FORWARD, Side::Forward)?;
    let backward =
        (strategy == Strategy::TwoSided).then(|| sweep(BACKWARD, Side::Backward)).transpose()?;
    let save = |meeting| run.save(KEY, &Checkpoint { meeting, ..state.clone() });
    meet::join(&forward, backward.as_ref(), state.meeting, &count, save)
}
