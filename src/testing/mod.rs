//! Brute force, and the checks that every ordering problem and every search must pass.

mod context;
mod contract;
mod declarations;
mod random_model;
mod ranks;
mod sliced;
mod table;

pub(crate) use context::FixedContext;
pub(crate) use contract::{assert_contract, assert_reduces, least_labels};
pub(crate) use random_model::{Edge, Interrupted, RandomModel};
pub(crate) use ranks::on_ranks;
pub(crate) use sliced::SlicedContext;
pub(crate) use table::{Declared, InterruptedTable, Table};

use std::collections::HashMap;

use crate::model::{Bits, Cost, Lattice, OrderingProblem};
use crate::run::{Algorithm, Direction, Identity, Outcome, Settings, Status, execute};
use crate::search;

pub(crate) fn permutations(items: usize) -> Vec<Vec<usize>> {
    let mut orders = vec![Vec::new()];
    for item in 0..items {
        let insertions = |order: Vec<usize>| {
            (0..=item).map(move |at| [&order[..at], &[item], &order[at..]].concat())
        };
        orders = orders.into_iter().flat_map(insertions).collect();
    }
    orders
}

/// Every feasible order with its objective, by the problem's plain evaluator.
pub(crate) fn all_orders(problem: &dyn OrderingProblem) -> Vec<(Cost, Vec<usize>)> {
    permutations(problem.items())
        .into_iter()
        .filter_map(|order| Some((problem.evaluate(&order).ok()?, order)))
        .collect()
}

/// The optimum by trying every order; up to about 8 items.
pub(crate) fn brute_force(problem: &dyn OrderingProblem) -> Option<Cost> {
    all_orders(problem).into_iter().map(|(objective, _)| objective).min()
}

/// The optimum by the textbook loop over one array; up to about 20 items. It relies on `extend`,
/// which [`assert_contract`] ties to the evaluator.
pub(crate) fn textbook(problem: &dyn OrderingProblem) -> Option<Cost> {
    if problem.infeasibility().is_some() {
        return None;
    }
    let lattice = problem.lattice(crate::model::Side::Forward)?;
    least_labels(&*lattice).pop()?.map(|label| lattice.objective(label))
}

/// The best objective below `cutoff` that the lattice lets through, and the subsets scanned.
pub(crate) fn pruned_optimum(lattice: &dyn Lattice, cutoff: Cost) -> (Option<Cost>, usize) {
    let (mut layer, mut scanned) = (HashMap::from([(Bits::<1>::EMPTY, 0)]), 0);
    for _ in 0..lattice.items() {
        scanned += layer.len();
        for (set, label) in std::mem::take(&mut layer) {
            let mut arcs = Vec::new();
            lattice.expand(label, set.view(lattice.items()), cutoff, &mut arcs);
            for arc in arcs {
                let least = layer.entry(set.with(arc.item)).or_insert(arc.label);
                *least = arc.label.min(*least);
            }
        }
    }
    (layer.values().next().map(|&label| lattice.objective(label)), scanned)
}

/// In RAM where there is such a place, since the syncs of toy shards take longer than their searches.
pub(crate) fn work_dir() -> tempfile::TempDir {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()
}

pub(crate) fn settings(algorithm: Algorithm, direction: Direction) -> Settings {
    Settings { algorithm, direction, threads: 1, ..Settings::new(24 << 20) }
}

pub(crate) fn solve(problem: &dyn OrderingProblem, settings: &Settings) -> Outcome {
    let identity = Identity::unnamed("test", problem.items(), 0);
    execute(settings, &identity, |run| search::solve(problem, run)).unwrap()
}

/// Solves, and checks the status, the value, the bound and the order against `optimum`.
#[track_caller]
pub(crate) fn assert_solves(
    problem: &dyn OrderingProblem,
    settings: &Settings,
    optimum: Option<Cost>,
) -> Outcome {
    let outcome = solve(problem, settings);
    let Settings { algorithm, direction, bounds, threads, force_disk, .. } = settings;
    let how = format!("{algorithm} {direction:?} {bounds:?}, {threads} threads, disk {force_disk}");
    let status = if optimum.is_some() { Status::Optimal } else { Status::Infeasible };
    assert_eq!(
        (outcome.status, outcome.objective, outcome.bound),
        (status, optimum, optimum),
        "{how}"
    );
    assert_eq!(
        outcome.solution.as_ref().map(|order| problem.evaluate(order).unwrap()),
        optimum,
        "{how}"
    );
    outcome
}
