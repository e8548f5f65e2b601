use std::ops::RangeInclusive;

use fastrand::Rng;

use super::loads::Remainder;
use super::packing::Packing;
use super::stations::Child;
use super::weights::{STATION, Weights};
use super::*;
use crate::model::{Bits, INFINITY};
use crate::run::{Algorithm, Direction, Run, Settings};
use crate::search::context::RunContext;
use crate::testing::{self, assert_contract, assert_solves, textbook};

fn line(items: usize, times: RangeInclusive<Cost>, cycle_time: Cost, rng: &mut Rng) -> Line {
    let times = (0..items).map(|_| rng.i64(times.clone())).collect();
    let mut order: Vec<usize> = (0..items).collect();
    rng.shuffle(&mut order);
    let arcs_per_task = [0, 1, 2, 4][rng.usize(..4)];
    let pairs = (0..items).flat_map(|after| (0..after).map(move |before| (before, after)));
    let precedences = pairs
        .filter(|_| rng.usize(..items) < 2 * arcs_per_task)
        .map(|(before, after)| (order[before], order[after]))
        .collect();
    Line { times, cycle_time, precedences, time_scale: 1, ..Line::default() }
}

/// A feasible line. Seeds cycle through ties, zeros, long and short tasks, huge times, and sparse
/// and dense precedences.
pub(crate) fn random(items: usize, seed: u64) -> Balancing {
    let mut rng = Rng::with_seed(seed);
    let kinds = [
        (1, 0..=1),
        (4, 0..=4),
        (6, 1..=4),
        (10, 2..=7),
        (12, 3..=7),
        (100, 15..=70),
        (30, 1..=12),
    ];
    let (cycle_time, times) = kinds[rng.usize(..kinds.len())].clone();
    let unit = [1, 1, 1, (1 << 33) + 1][rng.usize(..4)];
    let mut line = line(items, times, cycle_time * unit + unit / 2, &mut rng);
    line.times.iter_mut().for_each(|time| *time *= unit);
    Balancing::new(line).unwrap()
}

/// The hard kind: two or three tasks to a station.
pub(crate) fn random_with_long_tasks(items: usize, seed: u64) -> Balancing {
    Balancing::new(line(items, 200..=700, 1000, &mut Rng::with_seed(seed))).unwrap()
}

fn tables(problem: &Balancing, effort: u32) -> Stations<'_> {
    let run = Run::transient(&testing::settings(Algorithm::Auto, Direction::Auto)).unwrap();
    Stations::new(problem.line(), effort, &RunContext::new(&run, |_| Ok(0)).unwrap()).unwrap()
}

fn members(set: usize) -> impl Iterator<Item = usize> {
    (0..usize::BITS as usize).filter(move |task| set >> task & 1 == 1)
}

/// The fewest stations for each set of tasks by itself, with the precedences that the whole line
/// implies among them.
fn stations_by_set(line: &Line) -> Vec<Cost> {
    let graph = Graph::new(line);
    let mut labels = vec![0];
    for set in 1..1usize << line.times.len() {
        let is_last =
            |&task: &usize| graph.followers(Side::Forward, task).words()[0] & set as u64 == 0;
        let through = |task: usize| lattice::end_of(line, labels[set ^ (1usize << task)], task);
        labels.push(members(set).filter(is_last).map(through).min().unwrap());
    }
    let stations = labels[1..].iter().map(|&label| lattice::stations_by(line, label));
    [0].into_iter().chain(stations).collect()
}

/// Whether no task outside the set must come between two inside it.
fn is_convex(graph: &Graph, set: usize) -> bool {
    let reach = |side| members(set).fold(0, |all, task| all | graph.leaders(side, task).words()[0]);
    reach(Side::Forward) & reach(Side::Backward) & !(set as u64) == 0
}

fn is_load(line: &Line, graph: &Graph, set: usize) -> bool {
    members(set).map(|task| line.times[task]).sum::<Cost>() <= line.cycle_time
        && is_convex(graph, set)
}

#[test]
fn small_lines_keep_the_contract() {
    for seed in 0..400 {
        assert_contract(&random(seed as usize % 8, seed));
    }
}

#[test]
fn the_layered_search_proves_the_textbook_optimum() {
    for seed in 0..108 {
        let problem = random(10 + seed as usize % 9, seed);
        let direction =
            [Direction::Forward, Direction::Backward, Direction::Both][seed as usize / 9 % 3];
        let settings = Settings {
            skip_heuristics: seed % 7 != 0,
            force_disk: seed % 10 == 0,
            ..testing::settings(Algorithm::Layered, direction)
        };
        assert_solves(&problem, &settings, textbook(&problem));
    }
}

#[test]
fn the_greedy_line_fills_a_station_before_it_opens_another() {
    let (times, precedences) = (vec![3, 6, 4, 7], vec![(2, 1)]);
    let line = Line { times, cycle_time: 10, precedences, time_scale: 1, ..Line::default() };
    assert_eq!(greedy::longest_first(&line, Side::Forward), [3, 0, 2, 1]);
    assert_eq!(greedy::longest_first(&line, Side::Backward), [2, 1, 0, 3]);
}

#[test]
fn no_load_outweighs_a_station() {
    for seed in 0..200 {
        let problem = random(11, seed);
        let line = problem.line().clone();
        let stations = tables(&problem, 1);
        for set in (0..1 << 11).filter(|&set| is_load(&line, &stations.graph, set)) {
            let weights: Weights = stations.measure(members(set)).1;
            assert!(weights.heaviest() <= STATION, "seed {seed}");
        }
    }
}

#[test]
fn the_linear_program_gives_a_weighting_for_each_remainder() {
    for seed in 0..120 {
        let Balancing { line } = random(10, seed);
        let (graph, mut rng) = (Graph::new(&line), Rng::with_seed(seed));
        let loads: Vec<_> = (0..1 << 10).filter(|&set| is_load(&line, &graph, set)).collect();
        let listed = packing::all_loads(&line, &graph).filter(|_| seed % 2 == 0);
        let packing = Packing::new(&line, listed, &|| false);
        let mut packer = packing.packer(&line);
        for left in (0..20).map(|_| rng.usize(..1 << 10)).filter(|&set| is_convex(&graph, set)) {
            let weights =
                packer.weigh(Bits([left as u64]).view(10), 1 + left as Cost % 5, &|| false);
            let weight = |&load: &usize| members(load).map(|task| weights[task]).sum::<u32>();
            assert!(loads.iter().map(weight).max() <= Some(STATION), "seed {seed}");
        }
    }
}

#[test]
fn the_linear_program_sees_what_the_precedences_forbid() {
    // The short tasks would share a station, were it not for the long ones between them.
    let precedences = (1..5).map(|task| (task - 1, task)).collect();
    let line = Line {
        times: vec![3, 8, 3, 8, 3],
        cycle_time: 10,
        precedences,
        time_scale: 1,
        ..Line::default()
    };
    let bound =
        |loads| Packing::new(&line, loads, &|| false).weights.iter().sum::<u32>().div_ceil(STATION);
    assert_eq!((bound(None), bound(packing::all_loads(&line, &Graph::new(&line)))), (3, 5));
}

#[test]
fn tails_never_exceed_the_stations_of_a_task_and_its_followers() {
    for seed in 0..200 {
        let problem = random(11, seed);
        let line = problem.line().clone();
        let (stations, exact) = (tables(&problem, 1), stations_by_set(&line));
        for (side, task) in (0..11).flat_map(|task| [(Side::Forward, task), (Side::Backward, task)])
        {
            let set = stations.graph.followers(side, task).words()[0] as usize | 1 << task;
            assert!((1..=exact[set]).contains(&stations.end(side).tails[task]), "seed {seed}");
        }
    }
}

/// From every remainder, with no station to spare and with plenty. The bounds prune little in the
/// second case, which leaves the rules for loads on their own.
#[test]
fn branching_and_dominance_keep_a_best_way_to_finish() {
    for seed in 0..150 {
        let problem = random(9, seed);
        let line = problem.line().clone();
        let (stations, exact) = (tables(&problem, seed as u32 % 2), stations_by_set(&line));
        let mut filler = stations.filler();
        let remainders: Vec<_> =
            (1..1 << 9).filter(|&set| is_convex(&stations.graph, set)).collect();
        for (&set, side) in
            remainders.iter().flat_map(|set| [(set, Side::Forward), (set, Side::Backward)])
        {
            let followers = |task| stations.graph.followers(side, task).words()[0] as usize;
            let beyond = members(set).fold(0, |all, task| all | followers(task)) & !set;
            let left = Bits([set as u64]);
            let tight = Remainder {
                left: left.view(9),
                side,
                opposite: exact[beyond],
                allowed: exact[set],
            };
            for from in [tight, Remainder { allowed: 20, ..tight }] {
                let mut best = INFINITY;
                let mut emit = |child: Child<'_>| {
                    let rest = child.left.words()[0] as usize;
                    assert!(
                        is_load(&line, &stations.graph, set ^ rest) && child.needs <= exact[rest]
                    );
                    best = best.min(exact[rest] + 1);
                };
                assert_eq!(filler.branch(from, 1000, &|| false, &mut emit), None);
                assert_eq!(best, exact[set], "seed {seed}");
            }
            let needs_more = |rival: Subset<'_>| exact[rival.words()[0] as usize] > exact[set];
            assert!(!filler.is_dominated(tight, &needs_more), "seed {seed}");
        }
    }
}

#[test]
fn tasks_that_take_no_time_need_one_station() {
    let problem = Balancing::new(line(70, 0..=0, 5, &mut Rng::with_seed(3))).unwrap();
    for algorithm in [Algorithm::Auto, Algorithm::Layered] {
        assert_solves(&problem, &testing::settings(algorithm, Direction::Auto), Some(1));
    }
}

#[test]
fn a_task_longer_than_the_cycle_is_infeasible() {
    let problem =
        Balancing::new(line(4, Cost::MAX..=Cost::MAX, 5, &mut Rng::with_seed(0))).unwrap();
    assert_contract(&problem);
    assert_solves(&problem, &testing::settings(Algorithm::Auto, Direction::Auto), None);
}

#[test]
fn times_that_could_overflow_are_refused() {
    assert!(Balancing::new(line(8, 1..=1, 1 << 57, &mut Rng::with_seed(0))).is_err());
}
