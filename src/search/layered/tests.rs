use super::Layers;
use crate::error::StopReason;
use crate::model::{Cost, Custom, INFINITY, OrderingProblem, Recurrence, Shape, Side, Subset};
use crate::problems::cuts;
use crate::run::{Algorithm, Bounds, Direction, Identity, Run, Settings, Status, execute};
use crate::search::job::{Job, orders};
use crate::search::schedule::Trial;
use crate::testing::{
    InterruptedTable, Table, assert_solves, least_labels, settings, solve, textbook,
};

const DIRECTIONS: [Direction; 4] =
    [Direction::Auto, Direction::Forward, Direction::Backward, Direction::Both];

#[test]
fn every_direction_finds_the_textbook_optimum() {
    for seed in 0..132 {
        let table = Table::random(seed as usize % 11, seed / 2);
        let problem = Custom::new(&table);
        let optimum = textbook(&problem);
        let directions = if table.shape == Shape::General { 2 } else { 4 };
        for &direction in &DIRECTIONS[..directions] {
            let mut rng = fastrand::Rng::with_seed(seed * 4 + direction as u64);
            let settings = Settings {
                force_disk: rng.bool(),
                skip_heuristics: rng.bool(),
                threads: rng.usize(1..=3),
                bounds: [Bounds::Strong, Bounds::Basic, Bounds::None][rng.usize(..3)],
                ..settings(Algorithm::Layered, direction)
            };
            assert_solves(&problem, &settings, optimum);
        }
    }
}

fn sums(items: usize) -> Table {
    Table { items, seed: 5, shape: Shape::Sum, lengths: 0..=20, forbidden: 20 }
}

fn without_beams(direction: Direction) -> Settings {
    Settings { skip_heuristics: true, ..settings(Algorithm::Layered, direction) }
}

#[test]
fn symmetric_problems_meet_their_mirror_image() {
    for seed in 0..66 {
        let problem = cuts::random(seed as usize % 11, seed);
        for bounds in [Bounds::None, Bounds::Basic, Bounds::Strong] {
            let settings =
                Settings { bounds, force_disk: seed % 2 == 0, ..without_beams(Direction::Both) };
            assert_solves(&problem, &settings, textbook(&problem));
        }
    }
}

/// Blocks of four items, spread over the whole key, that must be placed one block after another.
struct Blocks(usize);

impl Recurrence for Blocks {
    fn items(&self) -> usize {
        4 * self.0
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        let (block, place) = (placed.len() / 4, placed.len() % 4);
        (item % self.0 == block).then(|| label + (place * (item / self.0)) as Cost)
    }
}

#[test]
fn keys_of_every_width_work() {
    for blocks in [16, 17, 33, 81, 257] {
        for skip_heuristics in [false, true] {
            let settings = Settings { skip_heuristics, ..without_beams(Direction::Forward) };
            assert_solves(&Custom::new(&Blocks(blocks)), &settings, Some(4 * blocks as Cost));
        }
    }
}

#[test]
fn the_order_does_not_depend_on_the_threads() {
    let table = Table { lengths: 0..=2, ..sums(16) };
    for skip_heuristics in [false, true] {
        let order = |threads| {
            let settings = Settings { threads, skip_heuristics, ..without_beams(Direction::Both) };
            solve(&Custom::new(&table), &settings).solution.unwrap()
        };
        assert_eq!(order(1), order(3));
    }
}

#[test]
fn sharded_beams_and_depth_first_lanes_do_not_depend_on_the_threads() {
    let table = Table { lengths: 0..=2, ..sums(15) };
    for algorithm in [Algorithm::Layered, Algorithm::Ida, Algorithm::BranchAndBound] {
        let found = |threads| {
            let settings =
                Settings { threads, memory: 128 << 20, ..settings(algorithm, Direction::Forward) };
            let outcome =
                assert_solves(&Custom::new(&table), &settings, textbook(&Custom::new(&table)));
            (outcome.solution, outcome.stats.scanned)
        };
        assert_eq!(found(1), found(3), "{algorithm}");
    }
}

#[test]
fn layers_wider_than_the_memory_spill_compactly() {
    let table = sums(20);
    let problem = Custom::new(&table);
    let settings = Settings { memory: 3 << 20, threads: 2, ..without_beams(Direction::Forward) };
    let stats = assert_solves(&problem, &settings, textbook(&problem)).stats;
    assert!(stats.scanned > 1_000_000);
    assert!((1..4 * stats.scanned).contains(&stats.peak_disk_bytes));
}

#[test]
fn a_full_disk_stops_the_search_with_a_true_bound() {
    let table = sums(14);
    let problem = Custom::new(&table);
    let limited = Settings {
        disk_limit: Some(200 << 10),
        force_disk: true,
        ..without_beams(Direction::Forward)
    };
    let outcome = solve(&problem, &limited);
    assert_eq!(outcome.stop_reason, Some(StopReason::Disk));
    assert!(outcome.bound.is_some() && outcome.bound <= textbook(&problem));
}

#[test]
fn a_trial_runs_out_without_a_proof() {
    let table = sums(24);
    let identity = Identity::unnamed("test", 24, 0);
    for skip_heuristics in [false, true] {
        let settings = Settings { skip_heuristics, ..without_beams(Direction::Auto) };
        let search = |run: &Run| {
            let problem = Custom::new(&table);
            super::solve(
                &Job::new(run, &orders(&problem, &settings)?)?,
                Trial::before(0.4, false, false),
            )?;
            assert!(!run.is_closed() && (1..300_000).contains(&run.scanned()));
            run.proof()
        };
        let error = execute(&settings, &identity, search).unwrap_err();
        assert!(error.to_string().contains("before its bounds met"), "{error}");
    }
}

/// No run has the arcs for the middle layer, so the search ends only if it continues within layers.
#[test]
fn a_stopped_search_continues_under_other_limits() {
    let table = sums(10);
    for direction in [Direction::Backward, Direction::Both] {
        let dir = crate::testing::work_dir();
        let attempt = |attempt: usize| {
            let settings = Settings {
                work_dir: Some(dir.path().to_owned()),
                force_disk: true,
                threads: 1 + attempt % 2,
                memory: (12 + attempt % 3 * 6) << 20,
                bounds: Bounds::None,
                ..without_beams(direction)
            };
            let cancel = settings.cancel.clone();
            solve(
                &Custom::new(&InterruptedTable { table: &table, arcs_left: 900.into(), cancel }),
                &settings,
            )
        };
        let finished =
            (0..40).map(attempt).find(|outcome| outcome.status == Status::Optimal).unwrap();
        assert!(finished.stats.resumed);
        assert_eq!(finished.objective, textbook(&Custom::new(&table)));
    }
}

/// A full disk also stops merges halfway, and the next run may not be able to merge as many runs.
#[test]
fn a_search_continues_as_the_disk_grows() {
    let (table, dir) = (sums(9), crate::testing::work_dir());
    let attempt = |attempt: usize| {
        let settings = Settings {
            work_dir: Some(dir.path().to_owned()),
            disk_limit: Some(attempt as u64 * 4096),
            force_disk: true,
            threads: 1 + attempt % 2,
            ..without_beams(Direction::Forward)
        };
        solve(&Custom::new(&table), &settings)
    };
    let finished = (4..200).map(attempt).find(|outcome| outcome.status == Status::Optimal).unwrap();
    assert!(finished.stats.resumed);
    assert_eq!(finished.objective, textbook(&Custom::new(&table)));
}

#[test]
fn layers_hold_the_least_label_of_every_subset() {
    let table = Table { lengths: -9..=9, forbidden: 90, ..sums(10) };
    let problem = Custom::new(&table);
    let lattice = problem.lattice(Side::Forward).unwrap();
    let settings = Settings { force_disk: true, ..without_beams(Direction::Auto) };
    let run = Run::transient(&settings).unwrap();
    let orders = orders(&problem, &settings).unwrap();
    let job = Job::new(&run, &orders).unwrap();
    let model = job.plain(Side::Forward).unwrap();
    let compute = |most_scans| {
        Layers::compute(&run, "test", &model, INFINITY, (most_scans, usize::MAX)).unwrap()
    };
    assert!(!compute(100).is_complete());
    let layers = compute(u64::MAX);
    let mut lookup = layers.lookup(0).unwrap();
    for (set, least) in (0u64..).zip(least_labels(&*lattice)) {
        let mut label = None;
        lookup.find(set.count_ones() as usize, &[set], |row| label = Some(row[1] as Cost)).unwrap();
        assert_eq!(label, least);
    }
}
