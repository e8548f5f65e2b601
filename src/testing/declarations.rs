//! What a recurrence can declare, in every search and in enumeration, against brute force.

use super::{Declared, Table, all_orders, assert_contract, assert_solves, settings, textbook};
use crate::model::{Cost, Custom, OrderingProblem, Recurrence, Shape, Subset};
use crate::run::{Algorithm, Bounds, Direction, Settings};
use crate::{Error, Solver, Tolerance, search};

/// Every feasible order with its objective, best first.
fn every_order(recurrence: &Declared) -> Vec<(Cost, Vec<usize>)> {
    let free = Table { forbidden: 0, ..Table::random(recurrence.items(), 0) };
    let orders = all_orders(&Custom::new(&free)).into_iter();
    let mut orders =
        Vec::from_iter(orders.filter_map(|(_, order)| Some((recurrence.value(&order)?, order))));
    orders.sort();
    orders
}

#[test]
fn they_keep_the_contract() {
    for seed in 0..300 {
        let recurrence = Declared::without_dominance(seed as usize % 7, seed);
        assert_eq!(Custom::new(&recurrence).contradiction(), None);
        assert_contract(&Custom::new(&recurrence));
    }
}

#[test]
fn every_search_finds_the_optimum() {
    for seed in 0..240 {
        let (recurrence, mut rng) =
            (Declared::random(1 + seed as usize % 7, seed), fastrand::Rng::with_seed(seed));
        let optimum = every_order(&recurrence).first().map(|best| best.0);
        let problem = Custom::new(&recurrence);
        for algorithm in Algorithm::ALL {
            for direction in [Direction::Auto, Direction::Backward, Direction::Both] {
                let settings = Settings {
                    bounds: [Bounds::Strong, Bounds::Strong, Bounds::Basic, Bounds::None]
                        [rng.usize(..4)],
                    force_disk: rng.u8(..4) == 0,
                    skip_heuristics: rng.bool(),
                    ..settings(algorithm, direction)
                };
                let is_one_sided = algorithm == Algorithm::BranchAndBound;
                if search::plan(&problem, &settings).is_ok()
                    && !(is_one_sided && direction == Direction::Both)
                {
                    assert_solves(&problem, &settings, optimum);
                }
            }
        }
    }
}

#[test]
fn the_sweep_finds_it_over_many_tiles() {
    for seed in 0..120 {
        let recurrence = Declared::without_dominance(11 + seed as usize % 3, seed);
        let problem = Custom::new(&recurrence);
        let optimum = textbook(&problem);
        for direction in [Direction::Auto, Direction::Forward, Direction::Backward] {
            if direction != Direction::Backward || problem.shape() != Shape::General {
                let plain = settings(Algorithm::Dense, direction);
                assert_solves(&problem, &Settings { force_disk: seed % 4 > 0, ..plain }, optimum);
            }
        }
    }
}

#[test]
fn an_enumeration_has_every_order_that_meets_the_deadlines() {
    for seed in 0..240 {
        let recurrence = Declared::random(1 + seed as usize % 5, seed);
        let orders = every_order(&recurrence);
        for slack in [0, 3, 1 << 62] {
            let algorithm = [Algorithm::Auto, Algorithm::Layered][seed as usize / 5 % 2];
            let solver = Solver::new().mem_limit(24 << 20).threads(1).algorithm(algorithm);
            let mut near = solver.enumerate(&recurrence, &Tolerance::absolute(slack as _)).unwrap();
            let within = orders.partition_point(|order| order.0 - orders[0].0 <= slack);
            let mut listed: Vec<_> = near.iter().map(Result::unwrap).collect();
            listed.sort();
            assert_eq!(listed, orders[..within], "seed {seed}");
            assert_eq!(near.count().unwrap(), within.into(), "seed {seed}, slack {slack}");
        }
    }
}

/// Declares a symmetry or arcs that its table does not have.
struct Untrue(Table, bool);

impl Recurrence for Untrue {
    fn items(&self) -> usize {
        self.0.items
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        self.0.extend(label, placed, item)
    }

    fn shape(&self) -> Shape {
        Shape::Sum
    }

    fn is_symmetric(&self) -> bool {
        self.1
    }

    fn extend_all(&self, _: Cost, _: Subset<'_>, arc: &mut dyn FnMut(usize, Cost, Option<Cost>)) {
        if !self.1 {
            arc(99, 1, None);
        }
    }
}

#[test]
fn a_declaration_that_the_arcs_contradict_is_refused() {
    for is_symmetric in [false, true] {
        let table = Table { items: 6, seed: 1, shape: Shape::Sum, lengths: 0..=9, forbidden: 0 };
        assert!(matches!(
            Solver::new().solve(&Untrue(table, is_symmetric)),
            Err(Error::Refused(_))
        ));
    }
}
