//! Runs on several ranks, and runs that are continued.

use std::sync::Arc;

use super::*;
use crate::error::Error;
use crate::model::OrderingProblem;
use crate::problems::{acyclic, balancing, cuts, sequencing};
use crate::search;
use crate::testing::{on_ranks, settings, textbook};

#[test]
fn any_number_of_ranks_finds_the_optimum() {
    for seed in 0..6 {
        let problems: [Box<dyn OrderingProblem>; 4] = [
            Box::new(cuts::random(9, seed)),
            Box::new(acyclic::random(9, seed)),
            Box::new(sequencing::random(9, seed)),
            Box::new(balancing::random(9, seed)),
        ];
        let algorithms = [Algorithm::Dense, Algorithm::Layered, Algorithm::Auto];
        for (problem, algorithm) in problems.iter().cycle().skip(seed as usize).zip(algorithms) {
            let direction =
                [Direction::Auto, Direction::Backward, Direction::Both][seed as usize % 3];
            let base = Settings {
                force_disk: true,
                skip_heuristics: seed < 3,
                ..settings(algorithm, direction)
            };
            let dir = tempfile::tempdir().unwrap();
            for outcome in on_ranks(2 + seed as usize % 2, dir.path(), &base, |_, run| {
                search::solve(&**problem, run)
            }) {
                let outcome = outcome.unwrap();
                assert_eq!(
                    (outcome.stop_reason, outcome.objective),
                    (None, textbook(&**problem)),
                    "{algorithm} {seed}"
                );
            }
        }
    }
}

#[test]
fn a_run_that_saves_the_same_bound_again_has_stalled() {
    for force_disk in [false, true] {
        let dir = tempfile::tempdir().unwrap();
        let stalls_after_saving = |state: &[&[u8]]| {
            let notices = Arc::new(Mutex::new(String::new()));
            let heard = notices.clone();
            let settings = Settings {
                work_dir: Some(dir.path().to_owned()),
                force_disk,
                on_notice: Some(Arc::new(move |notice| lock(&heard).push_str(notice))),
                ..settings(Algorithm::Auto, Direction::Auto)
            };
            let stop = || Err(Halt::Stopped(StopReason::Time));
            let identity = Identity::unnamed("test", 0, 0);
            execute(&settings, &identity, |run| run.save_bound("own", state).and(stop())).unwrap();
            lock(&notices).contains("this run has not got past its checkpoint")
        };
        assert!(!stalls_after_saving(&[b"one"]));
        assert!(stalls_after_saving(&[b"o", b"ne"]));
        assert!(!stalls_after_saving(&[b"on"]));
        assert!(!stalls_after_saving(&[b"one"]));
        assert!(!stalls_after_saving(&[b"two"]));
    }
}

#[test]
fn an_error_on_one_rank_is_every_ranks_error() {
    let dir = tempfile::tempdir().unwrap();
    let endless = |rank, run: &Run| loop {
        run.agree(0)?;
        if rank == 2 {
            return Err(Error::Failed("broken".to_owned()).into());
        }
    };
    for outcome in on_ranks(3, dir.path(), &settings(Algorithm::Auto, Direction::Auto), endless) {
        assert_eq!(outcome.unwrap_err().to_string(), "broken (on rank 2)");
    }
}

#[test]
fn the_disk_limit_is_the_whole_jobs() {
    let dir = tempfile::tempdir().unwrap();
    let base = Settings { disk_limit: Some(100_000), ..settings(Algorithm::Auto, Direction::Auto) };
    let fill = |_, run: &Run| {
        (0..).try_for_each(|wave| {
            run.share(3, &mut [()], |(), task| {
                run.store().put(&format!("{wave}-{task}"), &[&[1; 8000]])
            })
        })?;
        run.proof()
    };
    for outcome in on_ranks(3, dir.path(), &base, fill) {
        assert_eq!(outcome.unwrap().stop_reason, Some(StopReason::Disk));
    }
    assert_eq!(
        std::fs::read_dir(dir.path().join("cubepath-shards")).unwrap().count(),
        100_000 / 8192
    );
}

#[test]
fn a_cutoff_prunes_a_solve_and_leaves_a_list_whole() {
    use crate::{Cost, Recurrence, Solver, Status, Subset, Tolerance};

    struct Inversions;

    impl Recurrence for Inversions {
        fn items(&self) -> usize {
            4
        }

        fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
            Some(label + 1 + placed.iter().filter(|&other| other > item).count() as Cost)
        }
    }

    for (cutoff, status) in [
        (Cost::MIN, Status::Cutoff),
        (4, Status::Cutoff),
        (5, Status::Optimal),
        (Cost::MAX, Status::Optimal),
    ] {
        let solver = Solver::new().mem_limit(24 << 20).cutoff(cutoff);
        assert_eq!(solver.solve(&Inversions).unwrap().status, status);
        let mut all = solver.enumerate(&Inversions, &Tolerance::absolute(6)).unwrap();
        assert_eq!(all.count().unwrap(), 24u32.into());
    }
}
