//! `random` models are held against the `reference` in `agreement`. `claims` tries what a model may
//! declare, `refusals` what it may get wrong, `dumps` what didppy leaves open, and `shapes` what strains
//! a search. `derived` tests the bounds that are derived from a model, and `tools` what a modeller is told.

mod agreement;
mod claims;
mod derived;
mod dumps;
mod random;
mod reference;
mod refusals;
mod shapes;
mod tools;

use super::instance::Dypdl;
use super::problem::compile;
use crate::error::Error;
use crate::io::Text;
use crate::problems::{self, Instance};
use crate::run::{Algorithm, Bounds, Direction, Settings, Status};
use crate::testing;

const MEMORY: usize = 24 << 20;
const DOMAIN: &str = include_str!("../../../../examples/dypdl/domain.yaml");
const PROBLEM: &str = include_str!("../../../../examples/dypdl/monday.yaml");

fn load(domain: &str, problem: &str) -> Result<Dypdl, Error> {
    let [domain, problem] = [domain, problem].map(|text| Text::from_bytes(text.as_bytes(), MEMORY));
    compile(domain?, problem?, MEMORY, None)
}

/// The optimum in the model's own units.
fn solve(instance: &Dypdl, settings: &Settings) -> Result<Option<f64>, Error> {
    let outcome = problems::solve("dypdl", "", instance, settings)?;
    assert!(outcome.status != Status::Stopped && outcome.bound == outcome.objective, "{outcome:?}");
    Ok(outcome.objective.map(|cost| instance.scale().show(cost).parse().unwrap()))
}

fn automatic() -> Settings {
    testing::settings(Algorithm::Auto, Direction::Auto)
}

/// Every search that fits the model must find this optimum, in RAM and on disk.
#[track_caller]
fn assert_all_searches_find(instance: &Dypdl, optimum: Option<f64>, files: &str) {
    let named = |algorithm| Settings { algorithm, ..automatic() };
    let on_disk =
        |algorithm| Settings { force_disk: true, skip_heuristics: true, ..named(algorithm) };
    for settings in [
        automatic(),
        Settings { bounds: Bounds::None, ..automatic() },
        Settings { threads: 2, ..on_disk(Algorithm::Layered) },
        named(Algorithm::Astar),
        on_disk(Algorithm::Astar),
        named(Algorithm::Dijkstra),
        named(Algorithm::Ida),
        named(Algorithm::BranchAndBound),
    ] {
        if instance.plan(&settings).is_ok() {
            let found =
                solve(instance, &settings).unwrap_or_else(|error| panic!("{error}\n{files}"));
            let agrees = found.zip(optimum).map_or(found == optimum, |(a, b)| are_close(a, b));
            assert!(agrees, "{found:?} by {} for {optimum:?}\n{files}", settings.algorithm);
        }
    }
}

fn are_close(one: f64, other: f64) -> bool {
    (one - other).abs() <= 1e-9 * one.abs().max(1.0)
}
