//! The search by stations, against the textbook loop.

use std::sync::LazyLock;

use super::{Balancing, random, random_with_long_tasks};
use crate::error::StopReason;
use crate::run::{Algorithm, Direction, Identity, Outcome, Run, Settings, execute};
use crate::search;
use crate::testing::{self, assert_solves, textbook};

const DIRECTIONS: [Direction; 4] =
    [Direction::Auto, Direction::Forward, Direction::Backward, Direction::Both];

fn unaided(direction: Direction) -> Settings {
    Settings { skip_heuristics: true, ..testing::settings(Algorithm::Auto, direction) }
}

#[test]
fn every_direction_proves_the_textbook_optimum() {
    for seed in 0..400 {
        let problem = random(seed as usize % 17, seed);
        let optimum = textbook(&problem);
        for direction in DIRECTIONS {
            let outcome = assert_solves(&problem, &unaided(direction), optimum);
            assert!(outcome.phases.iter().all(|phase| phase.algorithm == "layered"));
        }
    }
}

/// At toy sizes a beam holds two states, so the proofs that it misses are left to the passes.
#[test]
fn what_outgrows_the_beams_is_proven_on_disk() {
    let mut spilled = 0;
    for seed in 0..500 {
        let problem =
            [random, random_with_long_tasks][seed as usize % 2](10 + seed as usize % 7, seed);
        let settings = Settings { force_disk: true, ..unaided(DIRECTIONS[seed as usize / 2 % 4]) };
        let outcome = assert_solves(&problem, &settings, textbook(&problem));
        spilled += usize::from(outcome.stats.written_bytes > 0);
    }
    assert!(spilled > 5, "the instances are too easy: {spilled}");
}

/// A line with two words to a set, whose proof takes layers of several chunks, and that proof.
static HARDER: LazyLock<(Balancing, Outcome)> = LazyLock::new(|| {
    let mut solved = (0..).map(|seed| {
        let problem = random_with_long_tasks(70, seed);
        let outcome = testing::solve(&problem, &unaided(Direction::Auto));
        (problem, outcome)
    });
    solved.find(|(_, outcome)| outcome.stats.scanned > 1500).unwrap()
});

#[test]
fn threads_change_neither_the_solution_nor_the_work() {
    let (problem, alone) = &*HARDER;
    let settings = Settings { threads: 3, ..unaided(Direction::Auto) };
    let shared = assert_solves(problem, &settings, alone.objective);
    assert_eq!((&shared.solution, shared.stats.scanned), (&alone.solution, alone.stats.scanned));
}

#[test]
fn a_work_directory_keeps_the_layers_of_a_stopped_beam() {
    let (problem, dir) = (&HARDER.0, testing::work_dir());
    let settings = || Settings {
        work_dir: Some(dir.path().into()),
        force_disk: true,
        ..unaided(Direction::Both)
    };
    let stop_after = |scans| {
        let settings = settings();
        let search = |run: &Run| {
            std::thread::scope(|scope| {
                scope.spawn(|| {
                    while run.scanned() < scans && !settings.cancel.is_cancelled() {
                        std::thread::yield_now();
                    }
                    settings.cancel.cancel();
                });
                let ending = search::solve(problem, run);
                settings.cancel.cancel();
                ending
            })
        };
        execute(&settings, &Identity::unnamed("test", 70, 0), search).unwrap()
    };
    // A beam takes some dozens of scans, so it ends only if each run goes on with the last.
    let first = stop_after(8);
    assert_eq!((first.stop_reason, first.objective), (Some(StopReason::Signal), None));
    let found = (0..40).find_map(|_| stop_after(8).objective);
    assert!(found >= HARDER.1.objective);
}
