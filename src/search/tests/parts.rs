//! Problems that are solved by parts: in one go, with stops, and on several ranks.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use fastrand::Rng;

use crate::model::{Cost, OrderingProblem};
use crate::problems::acyclic::Acyclic;
use crate::problems::cuts::{Cuts, Measure};
use crate::run::{Algorithm, Cancel, Direction, Identity, Settings, Solution, Status, execute};
use crate::search::{self, parts};
use crate::testing::{assert_solves, on_ranks, settings, textbook};

/// Three groups of items with no edge between them, for each kind of combination.
fn in_groups(seed: u64) -> Box<dyn OrderingProblem> {
    let (mut rng, items) = (Rng::with_seed(seed), 15);
    let pairs = (0..items * items).map(|at| (at / items, at % items));
    let inside = pairs.filter(|&(one, other)| one != other && one % 3 == other % 3);
    let arcs = Vec::from_iter(inside.map(|(one, other)| (one, other, rng.i64(0..20))));
    if seed.is_multiple_of(3) {
        let arcs = arcs.into_iter().map(|(from, to, weight)| (from as u32, to as u32, weight));
        return Box::new(Acyclic::of_arcs(items, arcs.collect()).unwrap());
    }
    let measure = if seed % 3 == 1 { Measure::Width } else { Measure::Distance };
    let edges = arcs.into_iter().filter(|edge| edge.0 < edge.1);
    Box::new(Cuts::new(measure, vec![1; items], edges).unwrap())
}

fn unaided(seed: u64) -> Settings {
    let algorithm = [Algorithm::Layered, Algorithm::Dense, Algorithm::Astar, Algorithm::Auto];
    let usual = settings(algorithm[seed as usize % 4], Direction::Auto);
    Settings { force_disk: true, skip_heuristics: true, ..usual }
}

#[test]
fn any_start_leads_to_the_optimum() {
    for seed in 0..24 {
        let (problem, mut order) = (in_groups(seed), Vec::from_iter(0..15));
        Rng::with_seed(seed).shuffle(&mut order);
        let start = Some(Solution::new(problem.evaluate(&order).unwrap(), order));
        assert_solves(&*problem, &Settings { start, ..unaided(seed) }, textbook(&*problem));
    }
}

#[test]
fn stopped_runs_are_true_of_the_whole_and_never_go_back() {
    for seed in 0..12 {
        let (problem, dir) = (in_groups(seed), crate::testing::work_dir());
        let (optimum, reduction) = (textbook(&*problem).unwrap(), problem.reduction().unwrap());
        let mut last = (Cost::MIN, Cost::MAX);
        for visits in 0.. {
            let (cancel, left) = (Cancel::new(), AtomicU32::new(visits));
            let work_dir = Some(dir.path().join("work"));
            let settings = Settings { work_dir, cancel: cancel.clone(), ..unaided(seed) };
            let outcome = execute(&settings, &Identity::unnamed("test", 15, 0), |run| {
                parts::solve(&*problem, &*reduction, run, &|part, run, task| {
                    if left.fetch_sub(1, Relaxed) == 0 {
                        cancel.cancel();
                    }
                    run.check()?;
                    match task {
                        parts::Task::Survey(_) => Ok(()),
                        parts::Task::Solve => search::solve_part(part, run).map(drop),
                    }
                })?;
                run.proof()
            });
            let outcome = outcome.unwrap();
            let now = (outcome.bound.unwrap(), outcome.objective.unwrap());
            assert!([last.0, now.0, optimum, now.1, last.1].is_sorted(), "seed {seed}: {now:?}");
            assert_eq!(problem.evaluate(&outcome.solution.unwrap()), Ok(now.1));
            last = now;
            if outcome.status == Status::Optimal {
                assert_eq!(now, (optimum, optimum));
                break;
            }
        }
    }
}

#[test]
fn ranks_agree_on_the_parts() {
    for seed in (0..12).filter(|seed| seed % 4 < 2) {
        let (problem, dir) = (in_groups(seed), crate::testing::work_dir());
        let outcomes =
            on_ranks(3, dir.path(), &unaided(seed), |_, run| search::solve(&*problem, run));
        for outcome in outcomes.into_iter().map(Result::unwrap) {
            assert_eq!((outcome.status, outcome.objective), (Status::Optimal, textbook(&*problem)));
        }
    }
}
