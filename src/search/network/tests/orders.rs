//! Every procedure on ordering problems, against the textbook loop.

use super::ALGORITHMS;
use crate::model::{Bits, Cost, Custom, OrderingProblem, Recurrence, Shape, Side, Subset};
use crate::problems::{acyclic, balancing, cuts, sequencing};
use crate::run::{Algorithm, Bounds, Direction, Outcome, Settings, Status};
use crate::search::policy::check_fit;
use crate::testing::{self, InterruptedTable, Table, assert_solves, textbook};

fn assert_all_agree(problem: &dyn OrderingProblem, seed: u64) {
    let (optimum, mut rng) = (textbook(problem), fastrand::Rng::with_seed(seed));
    for algorithm in ALGORITHMS {
        for bounds in [Bounds::None, Bounds::Basic, Bounds::Strong] {
            let direction = [Direction::Forward, Direction::Backward][rng.usize(..2)];
            let settings = Settings {
                bounds,
                force_disk: rng.u8(..4) == 0,
                skip_heuristics: rng.u8(..4) > 0,
                ..testing::settings(algorithm, direction)
            };
            if check_fit(problem, &settings).is_ok() {
                assert_solves(problem, &settings, optimum);
            }
        }
    }
}

#[test]
fn recurrences_of_every_shape() {
    for seed in 0..96 {
        assert_all_agree(&Custom::new(&Table::random(seed as usize % 8, seed)), seed);
    }
}

#[test]
fn the_built_in_problems() {
    for seed in 0..40 {
        let items = seed as usize % 8;
        assert_all_agree(&sequencing::random(items, seed), seed);
        assert_all_agree(&cuts::random(items, seed), seed);
        assert_all_agree(&acyclic::random(items, seed), seed);
        assert_all_agree(&balancing::random(items, seed), seed);
    }
}

/// What `Rule::Potentials` takes for granted.
#[test]
fn a_textbook_bound_of_a_sum_is_the_label_plus_a_function_of_the_subset() {
    for seed in 0..30 {
        let problems: [&dyn OrderingProblem; 3] =
            [&sequencing::random(5, seed), &cuts::random(5, seed), &acyclic::random(5, seed)];
        for problem in problems.into_iter().filter(|problem| problem.shape() == Shape::Sum) {
            for lattice in
                [Side::Forward, Side::Backward].into_iter().filter_map(|side| problem.lattice(side))
            {
                for (set, label) in
                    (0..32).map(|set| Bits([set])).zip([1, 7, 1000].into_iter().cycle())
                {
                    assert_eq!(
                        lattice.bound(label, set.view(5)),
                        label + lattice.bound(0, set.view(5))
                    );
                }
            }
        }
    }
}

/// Any item may come first, but only the last one leads on, and the others follow it in turn.
struct Needle(usize);

impl Recurrence for Needle {
    fn items(&self) -> usize {
        self.0
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        let follows = placed.contains(self.0 - 1) && item + 1 == placed.len();
        (placed.is_empty() || follows).then_some(label + 1)
    }

    fn labels_rise(&self) -> bool {
        true
    }
}

#[test]
fn wide_keys_and_more_successors_than_ida_stacks_at_once() {
    for items in [40, 70, 330] {
        for algorithm in [Algorithm::Dijkstra, Algorithm::Ida] {
            let settings = Settings {
                force_disk: items < 100,
                skip_heuristics: true,
                ..testing::settings(algorithm, Direction::Auto)
            };
            assert_solves(&Custom::new(&Needle(items)), &settings, Some(items as Cost));
        }
    }
}

fn phases(outcome: &Outcome) -> Vec<&str> {
    outcome.phases.iter().map(|phase| phase.algorithm.as_str()).collect()
}

fn spread_sum(items: usize) -> Table {
    Table { items, seed: 5, shape: Shape::Sum, lengths: 1 << 39..=1 << 40, forbidden: 0 }
}

#[test]
fn searches_that_outgrow_memory_go_on_from_disk() {
    let table = spread_sum(17);
    let (problem, memory) = (Custom::new(&table), 2 << 20);
    let optimum = textbook(&problem);
    for algorithm in [Algorithm::Astar, Algorithm::BidirectionalBounds, Algorithm::LabelCorrecting]
    {
        let settings = Settings {
            memory,
            bounds: Bounds::None,
            ..testing::settings(algorithm, Direction::Auto)
        };
        let outcome = assert_solves(&problem, &settings, optimum);
        assert_eq!(
            (phases(&outcome)[0], phases(&outcome).pop()),
            (algorithm.name(), Some("astar"))
        );
        assert!(outcome.stats.peak_disk_bytes > 0);
    }
}

#[test]
fn auto_falls_back_to_ida_when_memory_and_disk_run_out() {
    let table = spread_sum(8);
    let problem = Custom::new(&table);
    let starved = Settings {
        force_disk: true,
        disk_limit: Some(0),
        skip_heuristics: true,
        ..testing::settings(Algorithm::Auto, Direction::Auto)
    };
    let outcome = assert_solves(&problem, &starved, textbook(&problem));
    assert!(outcome.phases.len() > 1);
    assert_eq!((phases(&outcome).pop(), outcome.stats.peak_disk_bytes), (Some("ida"), 0));
}

#[test]
fn a_restarted_ida_keeps_its_last_threshold() {
    let (table, dir) = (spread_sum(13), testing::work_dir());
    let stopped_after = |arcs: i64| {
        let settings = Settings {
            work_dir: Some(dir.path().into()),
            ..testing::settings(Algorithm::Ida, Direction::Auto)
        };
        let cancel = settings.cancel.clone();
        let interrupted = InterruptedTable { table: &table, arcs_left: arcs.into(), cancel };
        testing::solve(&Custom::new(&interrupted), &settings)
    };
    let (first, second) = (stopped_after(3000), stopped_after(0));
    assert_eq!((first.status, second.status), (Status::Stopped, Status::Stopped));
    assert!(first.bound > Some(13 << 39) && second.bound >= first.bound);
    assert_eq!(stopped_after(i64::MAX).objective, textbook(&Custom::new(&table)));
}
