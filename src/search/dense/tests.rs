use std::sync::Arc;

use super::Labels;
use crate::error::StopReason;
use crate::model::{Bits, Custom, INFINITY, OrderingProblem, Shape, Side};
use crate::problems::{acyclic, balancing, cuts, sequencing};
use crate::run::{Algorithm, Direction, Kernel, Run, Settings, Status};
use crate::testing::{Table, assert_solves, brute_force, least_labels, settings, solve, textbook};

const DIRECTIONS: [Direction; 3] = [Direction::Forward, Direction::Backward, Direction::Both];

fn built_in(items: usize, seed: u64) -> [Box<dyn OrderingProblem>; 4] {
    [
        Box::new(cuts::random(items, seed)),
        Box::new(acyclic::random(items, seed)),
        Box::new(sequencing::random(items, seed)),
        Box::new(balancing::random(items, seed)),
    ]
}

/// Every kernel and thread count must give the optimum, and the same order as the others.
fn assert_agrees(problem: &dyn OrderingProblem, seed: u64) {
    let optimum = if problem.items() <= 6 { brute_force(problem) } else { textbook(problem) };
    let one_way = problem.lattice(Side::Backward).is_none();
    for direction in DIRECTIONS.into_iter().take(if one_way { 1 } else { 3 }) {
        for force_disk in [false, true] {
            let base = Settings {
                force_disk,
                skip_heuristics: !seed.is_multiple_of(4),
                ..settings(Algorithm::Dense, direction)
            };
            let orders = [(Kernel::Auto, 1), (Kernel::Avx2, 3), (Kernel::Portable, 2)].map(
                |(kernel, threads)| {
                    assert_solves(problem, &Settings { kernel, threads, ..base.clone() }, optimum)
                        .solution
                },
            );
            assert!(orders.iter().all(|order| *order == orders[0]), "seed {seed}");
        }
    }
}

#[test]
fn every_problem_agrees_with_brute_force_on_both_sides_of_a_tiles_edge() {
    for seed in 0..84 {
        // Tiles have 5 to 7 bits when forced to disk, and 10 to 12 otherwise.
        for problem in built_in(seed as usize / 6, seed) {
            assert_agrees(&*problem, seed);
        }
    }
}

#[test]
fn several_layers_of_full_tiles_agree_with_the_textbook_loop() {
    for seed in 1..4 {
        for problem in built_in(17, seed) {
            let optimum = textbook(&*problem);
            for direction in DIRECTIONS {
                let fixed = Settings {
                    skip_heuristics: true,
                    threads: 2,
                    ..settings(Algorithm::Dense, direction)
                };
                assert_solves(&*problem, &fixed, optimum);
            }
        }
    }
}

#[test]
fn a_users_recurrence_agrees_with_brute_force() {
    for seed in 0..72 {
        assert_agrees(&Custom::new(&Table::random(seed as usize / 6, seed)), seed);
    }
}

#[test]
fn kept_labels_are_those_of_the_lattice() {
    for seed in 0..12 {
        for problem in built_in(9, seed).iter().filter(|problem| problem.shape() != Shape::General)
        {
            for side in [Side::Forward, Side::Backward] {
                let on_disk =
                    Settings { force_disk: true, ..settings(Algorithm::Dense, Direction::Auto) };
                let run = Run::transient(&on_disk).unwrap();
                let mut labels = Labels::compute(&**problem, &run, side, INFINITY).unwrap();
                for (set, expected) in
                    least_labels(&*problem.lattice(side).unwrap()).into_iter().enumerate()
                {
                    assert_eq!(
                        labels.label(Bits([set as u64]).view(9)).unwrap(),
                        expected,
                        "seed {seed}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_run_that_keeps_filling_its_disk_continues_to_the_optimum() {
    for (seed, direction) in (0..).zip(DIRECTIONS) {
        let problem = cuts::random(14, seed);
        let optimum = textbook(&problem);
        let dir = tempfile::tempdir().unwrap();
        let base = Settings {
            force_disk: true,
            skip_heuristics: true,
            work_dir: Some(dir.path().into()),
            on_notice: Some(Arc::new(|notice| assert!(notice.contains("tmpfs"), "{notice}"))),
            ..settings(Algorithm::Dense, direction)
        };
        let mut stops = 0;
        loop {
            let limited = Settings {
                disk_limit: Some(stops * 12_000),
                threads: 1 + stops as usize % 3,
                ..base.clone()
            };
            let identity = crate::run::Identity::unnamed("test", 14, 0);
            let outcome =
                crate::run::execute(&limited, &identity, |run| super::solve(&problem, run))
                    .unwrap();
            if outcome.status != Status::Stopped {
                break;
            }
            assert!(outcome.stop_reason == Some(StopReason::Disk) && outcome.bound <= optimum);
            stops += 1;
        }
        assert!(stops > 1);
        assert_eq!(solve(&problem, &base).objective, optimum);
    }
}
