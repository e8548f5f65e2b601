use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::Labels;
use super::cube::{Cube, CubeArcs};
use super::geometry::Geometry;
use crate::error::{Step, StopReason};
use crate::model::{Bits, Custom, INFINITY, OrderingProblem, Shape, Side, bits_of};
use crate::problems::{acyclic, balancing, cuts, sequencing};
use crate::run::{Algorithm, Bounds, Cancel, Direction, Kernel, Proof, Run, Settings, Status};
use crate::testing::{Table, assert_solves, brute_force, least_labels, settings, solve, textbook};

const DIRECTIONS: [Direction; 3] = [Direction::Forward, Direction::Backward, Direction::Both];

fn prove(problem: &dyn OrderingProblem, run: &Run) -> Step<Proof> {
    super::solve(problem, run)?;
    run.proof()
}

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
fn every_kernel_and_width_gives_the_labels_of_the_forms_scalar_steps() {
    let mut checked = 0;
    for seed in 0..12 {
        let side = [Side::Forward, Side::Backward][seed as usize / 6];
        for problem in built_in(9, seed).iter().filter(|problem| problem.infeasibility().is_none())
        {
            let plain =
                Settings { bounds: Bounds::None, ..settings(Algorithm::Dense, Direction::Auto) };
            let cube = Cube::new(&**problem, 511, INFINITY, &plain);
            let arcs = CubeArcs::new(&**problem, side, cube.clone(), Bounds::None).unwrap();
            let mut expected = vec![Some(0)];
            for set in 1..512 {
                let through =
                    |bit: usize| arcs.step(expected[set ^ 1 << bit]?, set as u64 ^ 1 << bit, bit);
                expected.push(bits_of(set as u64).filter_map(through).min());
            }
            let widths =
                [2, 4, 8].into_iter().filter(|&it| cube.vector && it >= cube.geometry.label_bytes);
            for label_bytes in widths {
                for kernel in [Kernel::Auto, Kernel::Avx2, Kernel::Portable] {
                    let run = Run::transient(&Settings { kernel, ..plain.clone() }).unwrap();
                    let geometry =
                        Geometry { label_bytes, tile_bits: 7, block_bits: 8, high_bits: 1 };
                    let cube = Cube { geometry, ..cube.clone() };
                    let mut labels = Labels::of_cube(&**problem, &run, "test", side, cube).unwrap();
                    let found = Vec::from_iter((0..512).map(|set| labels.stored(set).unwrap()));
                    assert_eq!(found, expected, "seed {seed}, {kernel:?}, {label_bytes} bytes");
                    checked += 1;
                }
            }
        }
    }
    assert!(checked > 200, "{checked}");
}

#[test]
fn a_run_that_keeps_filling_its_disk_continues_to_the_optimum() {
    for (seed, direction) in (0..).zip(DIRECTIONS) {
        let problem = cuts::random(14, seed);
        let optimum = textbook(&problem);
        let dir = crate::testing::work_dir();
        let base = Settings {
            force_disk: true,
            skip_heuristics: true,
            work_dir: Some(dir.path().into()),
            on_notice: Some(Arc::new(|notice| assert!(!notice.contains("damaged"), "{notice}"))),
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
                crate::run::execute(&limited, &identity, |run| prove(&problem, run)).unwrap();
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

#[test]
fn the_shards_of_another_sweep_do_not_pass_for_a_sweeps_own() {
    let problem = sequencing::random(12, 1);
    let in_dir = |dir: &tempfile::TempDir, direction| Settings {
        force_disk: true,
        skip_heuristics: true,
        work_dir: Some(dir.path().into()),
        ..settings(Algorithm::Dense, direction)
    };
    let identity = crate::run::Identity::unnamed("test", 12, 0);
    let stopped = |direction, limit| {
        let dir = crate::testing::work_dir();
        let limited = Settings { disk_limit: Some(limit), ..in_dir(&dir, direction) };
        let outcome = crate::run::execute(&limited, &identity, |run| prove(&problem, run));
        assert_eq!(outcome.unwrap().status, Status::Stopped);
        dir
    };
    for renames in [false, true] {
        let (own, other) =
            (stopped(Direction::Forward, 30_000), stopped(Direction::Backward, 50_000));
        let shards = |dir: &tempfile::TempDir| {
            let files = std::fs::read_dir(dir.path().join("cubepath-shards")).unwrap();
            let mut paths = Vec::from_iter(files.map(|file| file.unwrap().path()));
            paths.sort();
            paths
        };
        let targets = shards(&own);
        for (at, shard) in shards(&other).iter().enumerate() {
            let same_name = targets[0].with_file_name(shard.file_name().unwrap());
            std::fs::copy(shard, targets.get(at).filter(|_| renames).unwrap_or(&same_name))
                .unwrap();
        }
        let repaired = Arc::new(AtomicBool::new(false));
        let note = repaired.clone();
        let on_notice = move |notice: &str| _ = note.fetch_or(notice.contains("damaged"), Relaxed);
        let again =
            Settings { on_notice: Some(Arc::new(on_notice)), ..in_dir(&own, Direction::Forward) };
        assert_solves(&problem, &again, textbook(&problem));
        assert_eq!(repaired.load(Relaxed), renames);
    }
}

#[test]
fn a_symmetric_problem_computes_half_of_its_subsets() {
    let problem = cuts::random(22, 0);
    let unpruned = Settings {
        bounds: Bounds::None,
        skip_heuristics: true,
        ..settings(Algorithm::Dense, Direction::Auto)
    };
    let scanned = solve(&problem, &unpruned).stats.scanned;
    assert!((1 << 21..(1 << 21) + (1 << 16)).contains(&scanned), "{scanned}");
}

#[test]
fn a_run_of_many_waves_continues_after_each_stop_under_any_memory() {
    // Eight high bits make layers of several waves, and so checkpoints that lag.
    for (seed, direction) in (0..).zip([Direction::Forward, Direction::Both, Direction::Both]) {
        let problem = &*built_in(17, seed)[seed as usize];
        let dir = crate::testing::work_dir();
        let identity = crate::run::Identity::unnamed("test", 17, 0);
        let outcome = (1..).find_map(|attempt: usize| {
            let cancel = Cancel::new();
            let base = Settings {
                force_disk: true,
                skip_heuristics: true,
                work_dir: Some(dir.path().into()),
                on_notice: Some(Arc::new(|notice| {
                    assert!(!notice.contains("damaged"), "{notice}")
                })),
                memory: [400 << 10, 600 << 10, 8 << 20][attempt % 3],
                threads: 1 + attempt % 2,
                cancel: cancel.clone(),
                ..settings(Algorithm::Dense, direction)
            };
            let is_done = AtomicBool::new(false);
            let search = |run: &Run| {
                std::thread::scope(|scope| {
                    scope.spawn(|| {
                        while run.scanned() < attempt as u64 * 4000 && !is_done.load(Relaxed) {
                            std::thread::yield_now();
                        }
                        cancel.cancel();
                    });
                    let ending = prove(problem, run);
                    is_done.store(true, Relaxed);
                    ending
                })
            };
            let outcome = crate::run::execute(&base, &identity, search).unwrap();
            (outcome.status != Status::Stopped).then_some(outcome)
        });
        assert_eq!(outcome.unwrap().objective, textbook(problem), "seed {seed}");
    }
}
