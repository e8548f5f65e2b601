use std::sync::LazyLock;

use super::level::{Level, Record};
use super::*;
use crate::error::Error;
use crate::model::{Bits, Child, Cost, INFINITY};
use crate::problems::balancing::{Balancing, random, random_with_long_tasks};
use crate::run::{Identity, Outcome, Status, execute};
use crate::store::Budget;
use crate::testing::{self, assert_solves, textbook};

const DIRECTIONS: [Direction; 4] =
    [Direction::Auto, Direction::Forward, Direction::Backward, Direction::Both];

fn unaided(direction: Direction) -> Settings {
    Settings { skip_heuristics: true, ..testing::settings(Algorithm::Auto, direction) }
}

fn execute_on(
    problem: &dyn OrderingProblem,
    settings: &Settings,
    search: impl FnMut(&Run) -> Step,
) -> Result<Outcome, Error> {
    execute(settings, &Identity::unnamed("test", problem.items(), 0), search)
}

#[test]
fn every_direction_proves_the_textbook_optimum() {
    for seed in 0..400 {
        let problem = random(seed as usize % 17, seed);
        let optimum = textbook(&problem);
        for direction in DIRECTIONS {
            let outcome = assert_solves(&problem, &unaided(direction), optimum);
            assert!(outcome.phases.iter().all(|phase| phase.algorithm == "branch-and-bound"));
        }
    }
}

/// Each pass starts one station above the optimum, where the bounds prune hardest.
#[test]
fn a_pass_never_overstates_its_bound_and_a_wide_one_finds_the_optimum() {
    let mut narrow_misses = 0;
    for seed in 0..500 {
        let problem = random(10 + seed as usize % 7, seed);
        let optimum = textbook(&problem).unwrap();
        let run = Run::transient(&unaided(Direction::Auto)).unwrap();
        run.offer(optimum + 1, &[]);
        for effort in [0, 1] {
            let stages = problem.stages(effort, &RunContext::new(&problem, &run).unwrap()).unwrap();
            assert!(stages.bound() <= optimum, "seed {seed}");
            for (&direction, width) in
                DIRECTIONS[1..].iter().flat_map(|way| [(way, 1), (way, 1024)])
            {
                let pass = Pass::new(&run, &*stages, problem.items(), width).unwrap();
                let findings = pass.run(direction, &mut Tally::default(), &mut |_, _| Ok(()));
                let Findings { order, bound, .. } = findings.unwrap().unwrap();
                let found = order.map(|order| problem.evaluate(&order).unwrap());
                assert!(bound <= optimum, "seed {seed}");
                assert!(width == 1 || (found, bound) == (Some(optimum), optimum), "seed {seed}");
                narrow_misses += usize::from(found.is_none());
            }
        }
    }
    assert!(narrow_misses > 0, "the instances are too easy to test a truncated pass");
}

/// A line with two words to a set, whose proof takes levels of several chunks, and that proof.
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
fn a_pass_continues_from_its_published_trail() {
    let problem = &HARDER.0;
    let run = Run::transient(&unaided(Direction::Auto)).unwrap();
    run.store().cache_up_to(4 << 20);
    let stages = problem.stages(1, &RunContext::new(problem, &run).unwrap()).unwrap();
    let pass = || Pass::new(&run, &*stages, problem.items(), 40).unwrap();
    let mut whole = Tally::default();
    let expected = pass().run(Direction::Both, &mut whole, &mut |_, _| Ok(()));
    let (mut tally, mut stops) = (Tally::default(), 0);
    let findings = loop {
        let mut levels = 0;
        let mut stop_soon = |trail: &Trail, tally: &mut Tally| {
            levels += 1;
            if levels == 5 {
                trail.publish(run.store(), KEY, &mut tally.stretches)?;
                return Err(Halt::Stopped(StopReason::Time));
            }
            Ok(())
        };
        match pass().run(Direction::Both, &mut tally, &mut stop_soon) {
            Err(Halt::Stopped(_)) => stops += 1,
            findings => break findings.unwrap().unwrap(),
        }
    };
    let expected = expected.unwrap().unwrap();
    assert!(stops > 3 && expected.order.is_some());
    assert_eq!((findings.order, findings.bound), (expected.order, expected.bound));
    assert_eq!(tally.nodes, whole.nodes);
}

#[test]
fn a_work_directory_keeps_the_levels_of_a_stopped_pass() {
    let (problem, whole) = &*HARDER;
    let dir = tempfile::tempdir().unwrap();
    let settings = || Settings {
        work_dir: Some(dir.path().into()),
        force_disk: true,
        ..unaided(Direction::Auto)
    };
    let first = settings();
    let stopped = execute_on(problem, &first, |run| {
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while run.scanned() < whole.stats.scanned / 2 && !first.cancel.is_cancelled() {
                    std::thread::sleep(Duration::from_micros(200));
                }
                first.cancel.cancel();
            });
            let ending = solve(problem, run).map(drop);
            first.cancel.cancel();
            ending
        })
    });
    assert!(stopped.unwrap().bound <= whole.objective);
    let resumed = assert_solves(problem, &settings(), whole.objective);
    assert!(resumed.stats.scanned < whole.stats.scanned * 2 / 3);
    assert_eq!(resumed.solution, whole.solution);
}

#[test]
fn a_search_that_runs_out_of_memory_claims_no_proof() {
    let (problem, whole) = &*HARDER;
    let mut gave_up_midway = false;
    for kibibytes in (40..200).step_by(8) {
        let settings = Settings { memory: kibibytes << 10, ..unaided(Direction::Auto) };
        let search =
            |run: &Run| solve(problem, run)?.then_some(()).ok_or(Halt::Stopped(StopReason::Time));
        let outcome = execute_on(problem, &settings, search).unwrap();
        assert!(outcome.bound <= whole.objective);
        assert!(outcome.status == Status::Stopped || outcome.objective == whole.objective);
        gave_up_midway |= outcome.status == Status::Stopped && outcome.stats.scanned > 0;
    }
    assert!(gave_up_midway);
}

#[test]
fn a_level_keeps_the_same_records_in_any_order_of_insertion() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut offers: Vec<_> =
        (0..500).map(|parent| (rng.u64(..40), parent, rng.u64(..200))).collect();
    let mut expected = offers.clone();
    expected.sort_by_key(|&(rank, parent, set)| (set, rank, parent));
    expected.dedup_by_key(|offer| offer.2);
    expected.sort_by_key(|&(rank, _, set)| (rank, set));
    let mut expected: Vec<_> = expected[..16].iter().map(|offer| (offer.1, offer.2)).collect();
    expected.sort_unstable();
    let budget = Budget::new(1 << 20);
    let [mut level, mut kept] = [(); 2].map(|()| Level::new(&budget, 8, 16).unwrap());
    for _ in 0..20 {
        rng.shuffle(&mut offers);
        for &(rank, parent, set) in &offers {
            let (set, mut record) = (Bits([set]), Vec::new());
            let child = Child { left: set.view(8), needs: rank as Cost, rank };
            Record::append(child, parent, &mut record);
            level.insert(Record(&record));
        }
        assert!(level.move_to(&mut kept) < INFINITY);
        let records = (0..kept.len()).map(|index| kept.get(index));
        assert!(records.map(|record| (record.parent(), record.left()[0])).eq(expected.clone()));
    }
}
