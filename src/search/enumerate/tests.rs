use std::collections::HashSet;
use std::time::Duration;

use num_bigint::BigUint;

use super::*;
use crate::error::StopReason;
use crate::model::Cost;
use crate::model::{Custom, OrderingProblem, Recurrence, Shape, Subset};
use crate::problems;
use crate::run::{Algorithm, Bounds, Direction};
use crate::testing::{self, Table, all_orders};

fn settings() -> Settings {
    testing::settings(Algorithm::Auto, Direction::Auto)
}

/// Tries no slack, one that admits some orders, and one that admits all.
fn assert_lists_orders(problem: &dyn OrderingProblem, seed: u64) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut all = all_orders(problem);
    all.sort();
    let some = all.get(rng.usize(..=all.len() / 3)).map_or(1, |some| some.0.abs_diff(all[0].0));
    let solved = testing::solve(problem, &settings());
    for slack in [0, some, u64::MAX] {
        let settings = Settings {
            direction: [Direction::Auto, Direction::Forward, Direction::Backward][rng.usize(..3)],
            bounds: [Bounds::Strong, Bounds::Strong, Bounds::Basic, Bounds::None][rng.usize(..4)],
            algorithm: [Algorithm::Auto, Algorithm::Layered, Algorithm::Dense][rng.usize(..3)],
            force_disk: rng.bool(),
            ..settings()
        };
        assert_enumerates(&*orders(problem).unwrap(), &solved, &settings, slack, &all);
    }
}

fn for_small_instances(seeds: u64, check: impl Fn(usize, u64)) {
    (0..seeds).for_each(|seed| check(seed as usize % 7, seed));
}

#[test]
fn a_users_orders_equal_brute_force() {
    for_small_instances(126, |items, seed| {
        let table = Table::random(items, seed);
        let problem = Custom::new(&table);
        assert_lists_orders(&problem, seed);
        problem.check_range().unwrap();
    });
}

#[test]
fn sequencing_equals_brute_force() {
    for_small_instances(70, |items, seed| {
        assert_lists_orders(&problems::sequencing::random(items, seed), seed);
    });
}

#[test]
fn acyclic_equals_brute_force() {
    for_small_instances(70, |items, seed| {
        assert_lists_orders(&problems::acyclic::random(items, seed), seed);
    });
}

#[test]
fn arrangement_layout_and_cutwidth_equal_brute_force() {
    for_small_instances(126, |items, seed| {
        assert_lists_orders(&problems::cuts::random(items, seed), seed);
    });
}

#[test]
fn the_orders_of_a_line_equal_brute_force() {
    for_small_instances(70, |items, seed| {
        assert_lists_orders(&problems::balancing::random(items, seed), seed);
    });
}

fn enumeration(problem: &Custom, settings: &Settings, slack: u64) -> Enumeration {
    let solved = testing::solve(problem, &self::settings());
    Enumeration::after(&solved, settings, &Tolerance::absolute(slack), Scale::UNIT).unwrap()
}

fn all_tie(items: usize) -> Table {
    Table { items, seed: 0, shape: Shape::Sum, lengths: 3..=3, forbidden: 0 }
}

#[test]
fn ties_are_counted_without_listing_and_beyond_memory() {
    let table = all_tie(17);
    let problem = Custom::new(&table);
    let near = enumeration(&problem, &Settings { memory: 4 << 20, ..settings() }, 0);
    assert_eq!(near.count(&problem).unwrap(), (1..=17u32).product::<BigUint>());
    assert!(near.run.store().disk().written() > 0);
    assert_eq!(near.list(&problem, true).take(1000).flatten().count(), 1000);
}

#[test]
fn the_best_few_of_countless_orders_come_quickly() {
    let table = Table { lengths: 1..=1 << 30, ..all_tie(13) };
    let problem = Custom::new(&table);
    let near = enumeration(&problem, &settings(), u64::MAX);
    let best: Vec<Cost> = near.list(&problem, true).take(3000).map(|s| s.unwrap().0).collect();
    assert!(best.is_sorted() && near.run.scanned() < 2_000_000, "{}", near.run.scanned());
    let up_to_last = enumeration(&problem, &settings(), best[2999].abs_diff(best[0]));
    assert_eq!(up_to_last.count(&problem).unwrap(), 3000u32.into());
}

#[test]
fn ties_are_listed_at_once_where_distances_are_out_of_reach() {
    let table = all_tie(70);
    let problem = Custom::new(&table);
    let near = enumeration(&problem, &Settings { disk_limit: Some(0), ..settings() }, 0);
    let orders: HashSet<Listed> = near.list(&problem, true).take(500).map(Result::unwrap).collect();
    assert!(orders.len() == 500 && orders.iter().all(|order| order.0 == 210));
}

#[test]
fn sparse_distances_serve_more_items_than_a_word_holds() {
    let problem = Custom::new(&Displacement(70));
    // One order has no swap of neighbours, 69 have one, and each swap costs 2.
    let near = enumeration(&problem, &settings(), 3);
    assert_eq!(near.count(&problem).unwrap(), 70u32.into());
    let objectives: Vec<Cost> = near.list(&problem, true).map(|s| s.unwrap().0).collect();
    assert_eq!(objectives, [vec![0], vec![2; 69]].concat());
}

/// Each item costs its distance from its own place.
struct Displacement(usize);

impl Recurrence for Displacement {
    fn items(&self) -> usize {
        self.0
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        Some(label + placed.len().abs_diff(item) as Cost)
    }

    fn cost_after(&self, placed: Subset<'_>) -> Option<Cost> {
        Some(placed.missing().map(|item| placed.len().saturating_sub(item) as Cost).sum())
    }
}

#[test]
fn a_stop_is_never_taken_for_the_end() {
    let table = all_tie(9);
    let problem = Custom::new(&table);
    let settings = settings();
    let near = enumeration(&problem, &settings, 0);
    let mut listing = near.list(&problem, false);
    assert!(matches!(listing.next(), Some(Ok(_))));
    settings.cancel.cancel();
    let rest: Vec<_> = listing.collect();
    assert!(
        rest.len() < 100 && matches!(rest.last(), Some(Err(Halt::Stopped(StopReason::Signal))))
    );

    let late = Settings { time_limit: Some(Duration::ZERO), ..self::settings() };
    let count = enumeration(&problem, &late, 0).count(&problem);
    assert!(matches!(count, Err(Halt::Stopped(StopReason::Time))));
    let no_disk = Settings { force_disk: true, disk_limit: Some(0), ..self::settings() };
    let count = enumeration(&problem, &no_disk, 0).count(&problem);
    assert!(matches!(count, Err(Halt::Stopped(StopReason::Disk))));
}
