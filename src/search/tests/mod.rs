//! Every search on random models, against exhaustive search.

mod parts;
mod slips;

use fastrand::Rng;

use super::enumerate::{States, assert_enumerates};
use super::{check_model_fit, solve_model};
use crate::Solver;
use crate::error::Error;
use crate::model::{Cost, Depth, Model};
use crate::run::{Algorithm, Bounds, Direction, Identity, Outcome, Settings, Status, execute};
use crate::testing::{self, Edge, Interrupted, RandomModel, on_ranks};

const DIRECTIONS: [Direction; 4] =
    [Direction::Auto, Direction::Forward, Direction::Backward, Direction::Both];
const ON_DISK: [Algorithm; 3] = [Algorithm::Layered, Algorithm::Astar, Algorithm::Dijkstra];

fn solve(model: &dyn Model, settings: &Settings) -> Result<Outcome, Error> {
    execute(settings, &Identity::unnamed("test", 0, 0), |run| solve_model(model, run))
}

fn random_settings(algorithm: Algorithm, rng: &mut Rng) -> Settings {
    let directions = if algorithm == Algorithm::BranchAndBound { 3 } else { 4 };
    Settings {
        bounds: [Bounds::Strong, Bounds::Strong, Bounds::Basic, Bounds::None][rng.usize(..4)],
        force_disk: rng.bool(),
        skip_heuristics: rng.bool(),
        threads: [1, 1, 3][rng.usize(..3)],
        ..testing::settings(algorithm, DIRECTIONS[rng.usize(..directions)])
    }
}

#[track_caller]
fn assert_optimal(model: &RandomModel, optimum: Option<Cost>, outcome: &Outcome, how: &str) {
    assert_eq!(
        (outcome.stop_reason, outcome.objective, outcome.bound),
        (None, optimum, optimum),
        "{how}"
    );
    assert_eq!(
        outcome.solution.as_ref().map(|steps| model.evaluate(steps).unwrap()),
        optimum,
        "{how}"
    );
}

#[test]
fn every_algorithm_agrees_with_exhaustive_search_in_ram_and_on_disk() {
    let (mut feasible, mut spilled) = (0, 0);
    for seed in 0..900 {
        let (model, rng) = (
            RandomModel::new(if seed % 3 == 0 { 35 } else { 16 }, seed),
            &mut Rng::with_seed(seed),
        );
        let optimum = model.optimum();
        feasible += usize::from(optimum.is_some());
        for algorithm in Algorithm::ALL {
            let settings = random_settings(algorithm, rng);
            if check_model_fit(&model, &settings).is_ok() {
                let how = format!("seed {seed}, {algorithm} {:?}", settings.direction);
                let outcome = solve(&model, &settings).expect(&how);
                assert_optimal(&model, optimum, &outcome, &how);
                spilled += usize::from(outcome.stats.written_bytes > 0);
            }
        }
    }
    assert!((500..890).contains(&feasible) && spilled > 900, "{feasible} {spilled}");
}

/// Too large to try every path, but one search in RAM is then the oracle for the others.
fn larger(seed: u64) -> (RandomModel, Option<Cost>) {
    of_size(150, seed)
}

fn of_size(nodes: usize, seed: u64) -> (RandomModel, Option<Cost>) {
    let model = RandomModel { quarters: None, ..RandomModel::new(nodes, seed) };
    let model = RandomModel { roots: (0..3).collect(), ..model }.with_free_roots();
    let in_ram = testing::settings(Algorithm::LabelCorrecting, Direction::Forward);
    let optimum = solve(&model, &in_ram).unwrap().objective;
    (model, optimum)
}

#[test]
fn a_search_that_is_stopped_again_and_again_ends_with_the_optimum() {
    let mut continued = 0;
    for seed in 0..45 {
        let (model, optimum) = match seed % 2 {
            0 => larger(seed),
            _ => Some(RandomModel::new(16, seed))
                .map(|model| (model.clone(), model.optimum()))
                .unwrap(),
        };
        let algorithm = ON_DISK[seed as usize / 3 % if model.costs_rise() { 3 } else { 2 }];
        let dir = testing::work_dir();
        let attempt = |attempt: usize| {
            let settings = Settings {
                work_dir: Some(dir.path().to_owned()),
                force_disk: true,
                skip_heuristics: seed % 5 > 1,
                threads: 1 + attempt % 2,
                memory: (12 + attempt % 3 * 6) << 20,
                ..testing::settings(algorithm, Direction::Forward)
            };
            // No run has the scans for the whole search, unless it is a small one.
            let scans_left = (if seed % 2 == 0 { 40 } else { 5 + attempt as i64 }).into();
            let model = Interrupted {
                model: &model,
                scans_left,
                cancel: settings.cancel.clone(),
                max_effort: 0,
            };
            solve(&model, &settings).unwrap()
        };
        let outcomes = (0..300).map(attempt).inspect(|outcome| {
            assert!(optimum.is_none() || outcome.bound <= optimum, "seed {seed}");
            continued += usize::from(outcome.stats.resumed);
        });
        let ended = { outcomes }.find(|outcome| outcome.status != Status::Stopped);
        assert_optimal(&model, optimum, &ended.expect("no progress"), &format!("seed {seed}"));
    }
    assert!(continued > 45, "{continued}");
}

#[test]
fn a_depth_first_search_goes_on_from_its_stacks_under_any_bounds() {
    let mut continued = 0;
    for seed in 0..60 {
        let model = RandomModel::new(16, seed);
        let has_cycles = model.depth == Depth::Unbounded;
        let algorithm =
            if has_cycles || seed % 2 == 0 { Algorithm::Ida } else { Algorithm::BranchAndBound };
        let (optimum, dir) = (model.optimum(), testing::work_dir());
        let attempt = |attempt: usize| {
            let settings = Settings {
                work_dir: Some(dir.path().to_owned()),
                force_disk: true,
                threads: 1 + attempt % 2,
                bounds: [Bounds::Strong, Bounds::None][attempt / 3 % 2],
                ..testing::settings(algorithm, Direction::Forward)
            };
            let (scans_left, cancel) = ((3 + attempt as i64).into(), settings.cancel.clone());
            solve(&Interrupted { model: &model, scans_left, cancel, max_effort: 0 }, &settings)
                .unwrap()
        };
        let mut outcomes = (0..300).map(attempt).inspect(|outcome| {
            assert!(optimum.is_none() || outcome.bound <= optimum, "seed {seed}");
            continued += usize::from(outcome.stats.resumed);
        });
        let ended = outcomes.find(|outcome| outcome.status != Status::Stopped);
        assert_optimal(&model, optimum, &ended.expect("no progress"), &format!("seed {seed}"));
    }
    assert!(continued > 60, "{continued}");
}

#[test]
fn one_rank_and_three_agree_with_exhaustive_search() {
    for seed in 0..60 {
        let (rng, small) = (&mut Rng::with_seed(seed), RandomModel::new(16, seed));
        let (model, optimum) =
            if seed % 4 == 0 { larger(seed) } else { (small.clone(), small.optimum()) };
        let algorithm =
            [Algorithm::Auto, Algorithm::Ida].iter().chain(&ON_DISK).nth(seed as usize % 5);
        let settings = Settings { force_disk: true, ..random_settings(*algorithm.unwrap(), rng) };
        let fits = check_model_fit(&model, &settings).is_ok();
        for ranks in [1, 3].into_iter().filter(|_| fits && (seed % 4 > 0 || seed % 5 != 1)) {
            let dir = testing::work_dir();
            for outcome in on_ranks(ranks, dir.path(), &settings, |_, run| solve_model(&model, run))
            {
                assert_optimal(
                    &model,
                    optimum,
                    &outcome.unwrap(),
                    &format!("seed {seed} on {ranks}"),
                );
            }
        }
    }
}

#[test]
fn the_solution_does_not_depend_on_the_threads() {
    for (seed, algorithm) in (0..36).zip(ON_DISK[..2].iter().cycle()) {
        let (model, _) = larger(seed);
        let solution = |threads| {
            let base = testing::settings(*algorithm, Direction::Auto);
            let settings =
                Settings { threads, force_disk: true, skip_heuristics: seed % 4 < 2, ..base };
            solve(&model, &settings).unwrap().solution
        };
        assert_eq!(solution(1), solution(3), "seed {seed}");
    }
}

#[test]
fn the_lists_and_the_counts_equal_exhaustive_search() {
    for seed in 0..240 {
        let (model, rng) = (RandomModel::new(11, seed), &mut Rng::with_seed(seed));
        let settings =
            Settings { direction: Direction::Auto, ..random_settings(Algorithm::Auto, rng) };
        let solved = solve(&model, &settings).unwrap();
        let slack = [0, 2, 40, u64::MAX][rng.usize(..4)];
        assert_enumerates(&States(&model), &solved, &settings, slack, &model.solutions());
    }
}

#[test]
fn a_cycle_that_pays_is_an_error_in_every_search() {
    let edge = |tail, head, length| Edge { tail, head, length, uses: Vec::new() };
    let model = RandomModel {
        nodes: 5,
        edges: vec![edge(0, 1, 1), edge(1, 2, 1), edge(2, 3, 1), edge(3, 1, -3), edge(3, 4, 1)],
        roots: vec![0],
        goals: vec![(4, 0)],
        key_words: 1,
        resources: 0,
        quarters: None,
        ..RandomModel::new(5, 2)
    };
    for algorithm in [Algorithm::Auto, Algorithm::Astar, Algorithm::LabelCorrecting, Algorithm::Ida]
    {
        for force_disk in [false, true] {
            let settings =
                Settings { force_disk, ..testing::settings(algorithm, Direction::Forward) };
            let error = solve(&model.clone().with_free_roots(), &settings).unwrap_err().to_string();
            assert!(error.contains("negative length") && error.contains("[3] -> [1]"), "{error}");
        }
    }
}

#[test]
fn sound_models_pass_the_check_and_unsound_bounds_do_not() {
    let (solver, mut caught) = (Solver::new(), 0);
    for seed in 0..300 {
        let model = RandomModel::new(14, seed);
        assert_eq!(solver.check_model(&model).unwrap(), None, "seed {seed}");
        // A bound one above the optimum, on a root that has it.
        let Some(best) = model.solutions().into_iter().min() else { continue };
        let mut boastful = RandomModel { quarters: Some(4), ..model };
        boastful.distances[best.1[0]] = best.0 + 1;
        let flaw = solver.check_model(&boastful).unwrap().unwrap();
        caught += usize::from(flaw.cause.contains("bound"));
    }
    assert!(caught > 150);
}

/// Under weak bounds the first round is the last, and under strong ones it is the shortest.
#[test]
fn stronger_bounds_go_on_with_the_layers_of_weak_ones() {
    let mut compared = 0;
    for seed in 0..90 {
        let (model, optimum) = of_size(700, seed);
        if model.depth().most().is_none() {
            continue;
        }
        let (algorithm, dir) = (ON_DISK[seed as usize % 2], testing::work_dir());
        let attempt = |bounds, work_dir: Option<&std::path::Path>, scans: i64| {
            let settings = Settings {
                bounds,
                work_dir: work_dir.map(Into::into),
                force_disk: true,
                skip_heuristics: true,
                ..testing::settings(algorithm, Direction::Forward)
            };
            let (scans_left, cancel) = (scans.into(), settings.cancel.clone());
            solve(&Interrupted { model: &model, scans_left, cancel, max_effort: 3 }, &settings)
                .unwrap()
        };
        let whole = attempt(Bounds::Basic, None, -1).stats.scanned;
        if whole > 400 {
            let first =
                attempt(Bounds::Basic, Some(dir.path()), whole as i64 * 3 / 4).stats.scanned;
            let rest = attempt(Bounds::Strong, Some(dir.path()), -1);
            assert_optimal(&model, optimum, &rest, &format!("seed {seed}"));
            assert!(first + rest.stats.scanned < whole * 4 / 3, "seed {seed}");
            compared += usize::from(first > whole / 2);
        }
    }
    assert!(compared > 3, "{compared}");
}
