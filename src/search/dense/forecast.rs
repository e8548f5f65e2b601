//! What a dense run will take, before it starts.

use super::arcs::Cube;
use super::sizing::{Route, Sizing};
use crate::error::Error;
use crate::model::{Cost, OrderingProblem, Side};
use crate::run::{Algorithm, Direction, Settings};
use crate::search::Plan;
use crate::store::show_bytes;

/// Rough speeds of one core: seconds per item and label byte in a vector kernel, seconds per cheap
/// arc in the scalar one, and bytes a second of labels that go through files.
const VECTOR_SECONDS: f64 = 2.5e-11;
const SCALAR_SECONDS: f64 = 1e-9;
const FILE_RATE: f64 = 0.6e9;

pub(super) fn route(problem: &dyn OrderingProblem, cube: &Cube, settings: &Settings) -> Route {
    let has_middle = cube.geometry.high_bits > 0 && problem.lattice(Side::Backward).is_some();
    // Two sides have as many arcs as one, and prune less; what they save is space.
    let fits = !super::is_durable(settings) && 8 << cube.items.len() <= settings.memory / 4 * 3;
    let is_one_way_better = !cube.vector && !problem.is_symmetric() && fits;
    match settings.direction {
        Direction::Forward => Route::OneWay(Side::Forward),
        Direction::Backward => Route::OneWay(Side::Backward),
        Direction::Auto if !has_middle || is_one_way_better => {
            Route::OneWay(problem.quicker_sweep())
        }
        Direction::Auto | Direction::Both => Route::meeting(problem, cube),
    }
}

/// The plan of a dense run whose best known objective is `ceiling`, or why it cannot run.
pub(crate) fn forecast(
    problem: &dyn OrderingProblem,
    settings: &Settings,
    ceiling: Cost,
) -> Result<Plan, Error> {
    let cube = Cube::new(problem, super::all_items(problem)?, ceiling, settings);
    let (geometry, route) = (cube.geometry, route(problem, &cube, settings));
    let threads = settings.usable_threads();
    let memory = settings.memory - crate::run::Team::stack_bytes(threads);
    let sizing = Sizing::new(geometry, route, memory, threads, super::is_durable(settings))?;
    let items = problem.items() as f64;
    let labels = route.blocks_computed(geometry) as f64 * f64::from(geometry.block_bits).exp2();
    let mut per_label = if cube.vector {
        VECTOR_SECONDS * items * geometry.label_bytes as f64
    } else {
        SCALAR_SECONDS * items / 2.0
    };
    per_label += if sizing.disk > 0 { 1.0 / FILE_RATE } else { 0.0 };
    let direction = match route {
        Route::OneWay(Side::Forward) => Direction::Forward,
        Route::OneWay(Side::Backward) => Direction::Backward,
        Route::TwoSided | Route::Folded => Direction::Both,
    };
    let mut notes = vec![format!(
        "{} blocks of 2^{} labels, {} bytes each. Tiles that the bounds prune lower all the figures, \
         by how much cannot be known beforehand.",
        route.blocks_computed(geometry),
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
