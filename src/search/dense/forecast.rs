//! What a dense run will take, before it starts.

use super::cube::{Cube, Room, all_items};
use super::sizing::{Sizing, Strategy};
use super::timing;
use crate::error::Error;
use crate::model::{Cost, OrderingProblem, Side};
use crate::run::{Algorithm, Direction, Settings, Team};
use crate::search::Plan;
use crate::store::show_bytes;

/// Rough speeds of one core: seconds per item and label byte in a vector kernel, seconds per cheap
/// arc in the scalar one, and bytes a second of labels that go through files.
const VECTOR_SECONDS: f64 = 2.5e-11;
const SCALAR_SECONDS: f64 = 1e-9;
const FILE_RATE: f64 = 0.6e9;

fn outline(
    problem: &dyn OrderingProblem,
    settings: &Settings,
    ceiling: Cost,
) -> Result<(Cube, Strategy, Sizing), Error> {
    let cube = Cube::new(problem, all_items(problem)?, ceiling, settings);
    let (strategy, room) = (Strategy::choose(problem, &cube, settings), Room::of(settings));
    let memory = room.memory - Team::stack_bytes(room.threads);
    let sizing = Sizing::new(cube.geometry, strategy, Room { memory, ..room })?;
    Ok((cube, strategy, sizing))
}

/// A dense `plan` with its time measured on this machine.
pub(crate) fn timed(
    plan: Plan,
    problem: &dyn OrderingProblem,
    settings: &Settings,
    ceiling: Cost,
) -> Result<Plan, Error> {
    let (cube, strategy, sizing) = outline(problem, settings, ceiling)?;
    Ok(Plan { seconds: Some(timing::seconds(problem, &cube, strategy, sizing, settings)?), ..plan })
}

/// The plan of a dense run whose best known objective is `ceiling`, or why it cannot run. Its time
/// is counted, and so the same on every machine.
pub(crate) fn forecast(
    problem: &dyn OrderingProblem,
    settings: &Settings,
    ceiling: Cost,
) -> Result<Plan, Error> {
    let (cube, strategy, sizing) = outline(problem, settings, ceiling)?;
    let geometry = cube.geometry;
    let items = problem.items() as f64;
    let labels = strategy.blocks_computed(geometry) as f64 * f64::from(geometry.block_bits).exp2();
    let mut per_label = if cube.vector {
        VECTOR_SECONDS * items * geometry.label_bytes as f64
    } else {
        SCALAR_SECONDS * items / 2.0
    };
    per_label += if sizing.disk > 0 { 1.0 / FILE_RATE } else { 0.0 };
    let direction = match strategy {
        Strategy::OneWay(Side::Forward) => Direction::Forward,
        Strategy::OneWay(Side::Backward) => Direction::Backward,
        Strategy::TwoSided | Strategy::Folded | Strategy::FoldedBothWays => Direction::Both,
    };
    let mut notes = vec![format!(
        "{} blocks of 2^{} labels, {} bytes each. Tiles that the bounds prune lower all the figures, \
         by how much cannot be known beforehand.",
        strategy.blocks_computed(geometry),
        geometry.block_bits,
        geometry.label_bytes,
    )];
    if sizing.disk > 0 && geometry.label_bytes > 2 {
        notes.push(
            "Labels are assumed to pack to half their width; if none does, the disk doubles."
                .into(),
        );
    }
    Ok(Plan {
        outgrows_disk: false,
        algorithm: Algorithm::Dense,
        direction,
        memory_bytes: Some(sizing.memory),
        disk_bytes: Some(sizing.disk),
        seconds: Some(labels * per_label / sizing.workers as f64),
        notes,
    })
}

/// Refuses a plan whose files would not fit.
pub(crate) fn check_disk(plan: &Plan, settings: &Settings) -> Result<(), Error> {
    let needed = plan.disk_bytes.unwrap_or(0);
    if needed == 0 || needed <= settings.disk_allowance() {
        return Ok(());
    }
    let source =
        if settings.disk_limit.is_some() { "the disk limit is" } else { "the free disk space is" };
    Err(Error::Refused(format!(
        "the dense sweep would need about {} of disk, and {source} {}; `auto` and `layered` keep \
         only the subsets that survive their bounds",
        show_bytes(needed),
        show_bytes(settings.disk_allowance()),
    )))
}
