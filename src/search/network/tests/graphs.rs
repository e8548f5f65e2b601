//! Every procedure on general networks.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fastrand::Rng;

use super::{ALGORITHMS, Explicit, bellman_ford};
use crate::model::{Cost, Network, Selection};
use crate::run::{Algorithm, Bounds, Direction, Identity, Run, Settings, execute};
use crate::search::network::graph::{PathSearch, Traits};
use crate::{Solver, testing};

const SELECTIONS: [Selection; 3] = [Selection::Oldest, Selection::Priority, Selection::Threshold];

fn settings(algorithm: Algorithm) -> Settings {
    testing::settings(algorithm, Direction::Auto)
}

#[test]
fn every_procedure_agrees_with_bellman_ford() {
    for seed in 0..500 {
        let rng = &mut Rng::with_seed(seed);
        let plain =
            Explicit { selection: SELECTIONS[seed as usize % 3], ..Explicit::random(30, rng) };
        let mut network = match rng.u8(..4) {
            0 => plain,
            1 => plain.with_admissible_estimates(rng),
            2 => plain.with_consistent_estimates(rng),
            _ => Explicit { g: Vec::new(), ..plain.with_consistent_estimates(rng) },
        };
        if rng.u8(..3) == 0 {
            network = network.tilted(rng);
        }
        let optimum = network.optimum();
        for algorithm in ALGORITHMS {
            let settings = Settings {
                direction: [Direction::Forward, Direction::Backward][rng.usize(..2)],
                bounds: if rng.u8(..5) == 0 { Bounds::None } else { Bounds::Strong },
                // With a table that forgets, IDA* tries every path.
                force_disk: rng.bool() && (algorithm != Algorithm::Ida || network.nodes < 12),
                ..settings(algorithm)
            };
            let subgoals: Vec<_> =
                (0..rng.usize(..3)).map(|_| [rng.u64(..network.nodes as u64)]).collect();
            let outcome = network.solve(&settings, &subgoals);
            if Traits::of(&network, &settings).admit(algorithm, settings.direction).is_err() {
                assert!(network.has_negative_arcs() && outcome.is_err());
                continue;
            }
            let outcome = outcome.unwrap();
            assert_eq!(
                (outcome.objective, outcome.bound),
                (optimum, optimum),
                "{algorithm} {seed}"
            );
            assert_eq!(outcome.solution.map(|path| network.length(&path)), optimum);
        }
    }
}

/// A long blind alley of cheap arcs, beside one dearer arc to the target.
struct Alley;

impl Network for Alley {
    fn source(&self) -> [u64; 1] {
        [1]
    }

    fn target(&self) -> [u64; 1] {
        [0]
    }

    fn arcs_from(&self, [node]: [u64; 1], arc: &mut dyn FnMut([u64; 1], Cost)) {
        if node == 1 {
            arc([0], 10);
        }
        if (1..5000).contains(&node) {
            arc([node + 1], 1);
        }
    }
}

#[test]
fn the_first_pass_of_ida_has_a_ceiling() {
    let outcome = Solver::new().algorithm(Algorithm::Ida).solve_network(&Alley).unwrap();
    assert_eq!(outcome.objective, Some(10));
    assert!(outcome.stats.scanned < 200, "{}", outcome.stats.scanned);
}

#[test]
fn a_negative_cycle_is_reported_with_its_nodes() {
    let mut cycles = 0;
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let mut network =
            Explicit { selection: SELECTIONS[seed as usize % 3], ..Explicit::random(10, rng) };
        network.arcs.iter_mut().for_each(|arc| arc.2 = rng.i64(-4..12));
        let outcome = network.solve(&settings(Algorithm::LabelCorrecting), &[]);
        if let Some(distances) = bellman_ford(network.nodes, &network.arcs, network.from) {
            assert_eq!(outcome.unwrap().objective, distances[network.to]);
            continue;
        }
        let message = outcome.unwrap_err().to_string();
        let cycle: Vec<usize> = message.split(' ').filter_map(|word| word.parse().ok()).collect();
        let step = |step: &[usize]| {
            network.arcs.iter().filter(|arc| [arc.0, arc.1] == step).map(|arc| arc.2).min()
        };
        assert_eq!(cycle.first(), cycle.last(), "{message}");
        assert!(cycle.windows(2).map(|arc| step(arc).unwrap()).sum::<Cost>() < 0, "{message}");
        cycles += 1;
    }
    assert!(cycles > 50);
}

#[test]
fn two_searches_that_first_meet_on_the_longer_path_return_the_shorter() {
    let arcs = vec![(0, 1, 3), (1, 2, 3), (2, 4, 3), (0, 3, 5), (3, 4, 5)];
    for algorithm in [Algorithm::Bidirectional, Algorithm::BidirectionalBounds] {
        let outcome =
            Explicit::new(5, arcs.clone(), 0, 4).solve(&settings(algorithm), &[]).unwrap();
        assert_eq!((outcome.objective, outcome.solution), (Some(9), Some(vec![0, 1, 2, 4])));
    }
}

/// Pijls's graph on the nodes 1 to n + 1, and a target 0 that it does not reach.
fn graph_k(n: usize) -> Explicit {
    let arcs = (1..=n + 1).flat_map(|u| (1..u).map(move |v| (u, v, (1 << (u - 1)) - (1 << v))));
    Explicit::new(n + 2, arcs.collect(), n + 1, 0)
}

#[test]
fn graph_k_takes_exactly_2_to_the_n_iterations() {
    for n in 0..=10 {
        let network = Explicit { selection: Selection::Priority, ..graph_k(n) };
        let outcome = network.solve(&settings(Algorithm::LabelCorrecting), &[]).unwrap();
        assert_eq!(outcome.stats.scanned, 1 << n);
    }
}

#[test]
fn the_f_algorithm_escapes_the_estimates_that_make_astar_exponential() {
    let n = 10;
    let h = (0..n + 2).map(|node| (node as Cost) << n).collect();
    let mut network =
        Explicit { h, consistent: false, selection: Selection::Threshold, ..graph_k(n) };
    network.arcs.push((1, 0, 20 << n));
    let scans = |algorithm| {
        let outcome = network.solve(&settings(algorithm), &[]).unwrap();
        assert_eq!(outcome.objective, network.optimum());
        outcome.stats.scanned
    };
    assert_eq!(scans(Algorithm::Astar), 1 << n);
    assert_eq!(scans(Algorithm::LabelCorrecting), n as u64 + 1);
}

#[test]
fn astar_scans_no_node_that_dijkstra_would_not_but_for_ties() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let plain = Explicit::random(40, rng);
        let unvisited = Explicit { visited: Default::default(), ..plain.clone() };
        let guided = unvisited.with_consistent_estimates(rng);
        plain.solve(&settings(Algorithm::Dijkstra), &[]).unwrap();
        guided.solve(&settings(Algorithm::Astar), &[]).unwrap();
        let [distances, _] = plain.distances();
        let is_excused = |node: &usize| {
            plain.visited.lock().unwrap().contains(node) || distances[*node] == distances[plain.to]
        };
        assert!(guided.visited.lock().unwrap().iter().all(is_excused), "{guided:?}");
    }
}

/// A single path of 5,000 arcs of one length.
struct Line(Cost);

impl Network for Line {
    fn source(&self) -> [u64; 1] {
        [0]
    }

    fn target(&self) -> [u64; 1] {
        [5000]
    }

    fn arcs_from(&self, [node]: [u64; 1], arc: &mut dyn FnMut([u64; 1], Cost)) {
        arc([node + 1], self.0);
    }
}

#[test]
fn the_passes_of_ida_grow_geometrically_where_each_turns_one_node_away() {
    let outcome =
        Solver::new().mem_limit(8 << 20).algorithm(Algorithm::Ida).solve_network(&Line(3)).unwrap();
    assert_eq!(outcome.objective, Some(15_000));
    assert!(outcome.stats.scanned < 40 * 5000, "{}", outcome.stats.scanned);
}

#[test]
fn broken_declarations_are_errors() {
    let error = |algorithm, length| {
        Solver::new().algorithm(algorithm).solve_network(&Line(length)).unwrap_err().to_string()
    };
    assert!(error(Algorithm::Auto, -1).contains("[0] -> [1] has a negative length"));
    assert!(error(Algorithm::Auto, Cost::MAX).contains("2^60"));
    assert!(
        error(Algorithm::Bidirectional, 1)
            .ends_with("auto, dijkstra, astar, ida, label-correcting")
    );
    let boastful =
        Explicit { h: vec![2, 0, 0], ..Explicit::new(3, vec![(0, 1, 1), (1, 2, 5)], 0, 2) };
    let error = boastful.solve(&settings(Algorithm::BidirectionalBounds), &[]).unwrap_err();
    assert!(error.to_string().ends_with("inconsistent on the arc 0 -> 1"));
}

/// A square grid, crossed from corner to corner. Its diagonal is a valley of short arcs.
struct Grid<'a> {
    side: u64,
    /// With a run to watch, counts the expansions that come before its first solution.
    watched: Option<(&'a Run, &'a AtomicU64)>,
}

impl Network<2> for Grid<'_> {
    fn source(&self) -> [u64; 2] {
        [0, 0]
    }

    fn target(&self) -> [u64; 2] {
        [self.side - 1; 2]
    }

    fn arcs_from(&self, [x, y]: [u64; 2], arc: &mut dyn FnMut([u64; 2], Cost)) {
        if let Some((run, scans)) = self.watched {
            scans.fetch_add(u64::from(run.best().is_none()), Relaxed);
        }
        let around = [[x + 1, y], [x, y + 1], [x.wrapping_sub(1), y], [x, y.wrapping_sub(1)]];
        for [to_x, to_y] in around.into_iter().filter(|to| to[0].max(to[1]) < self.side) {
            let is_valley = x.abs_diff(y) + to_x.abs_diff(to_y) == 1;
            arc(
                [to_x, to_y],
                if is_valley { 9 } else { 10 + ((x + to_x) * (y + to_y) % 3) as Cost },
            );
        }
    }

    fn is_reversible(&self) -> bool {
        true
    }

    fn arcs_into(&self, node: [u64; 2], arc: &mut dyn FnMut([u64; 2], Cost)) {
        self.arcs_from(node, arc);
    }
}

#[test]
fn a_network_with_cycles_goes_on_from_disk() {
    let outcome = Solver::new()
        .mem_limit(2 << 20)
        .threads(1)
        .solve_network(&Grid { side: 200, watched: None })
        .unwrap();
    assert_eq!(outcome.objective, Some(2 * 199 * 9));
    assert_eq!(outcome.solution.unwrap().len(), 2 * 199 + 1);
    assert!(outcome.stats.written_bytes > 0);
}

/// From 0 to `LEAVES + 1` through any one leaf. It notes which threads expand its nodes.
#[derive(Default)]
struct Fan(Mutex<HashSet<std::thread::ThreadId>>);

const LEAVES: u64 = 1000;

impl Network for Fan {
    fn source(&self) -> [u64; 1] {
        [0]
    }

    fn target(&self) -> [u64; 1] {
        [LEAVES + 1]
    }

    fn arcs_from(&self, [node]: [u64; 1], arc: &mut dyn FnMut([u64; 1], Cost)) {
        self.0.lock().unwrap().insert(std::thread::current().id());
        // This leaves the other threads time to take a task.
        std::thread::sleep(std::time::Duration::from_micros(100));
        match node {
            0 => (1..=LEAVES).for_each(|leaf| arc([leaf], 1)),
            1..=LEAVES => arc([LEAVES + 1], 5 + (node % 7) as Cost),
            _ => {}
        }
    }
}

#[test]
fn a_network_on_disk_gets_the_threads_and_the_same_path() {
    let solve = |threads| {
        let fan = Fan::default();
        let solver = Solver::new().mem_limit(64 << 20).threads(threads).forced_to_disk();
        (solver.solve_network(&fan).unwrap().solution, fan.0.into_inner().unwrap().len())
    };
    let (alone, shared) = (solve(1), solve(4));
    assert!(alone.0.is_some() && alone.0 == shared.0);
    assert!(alone.1 == 1 && shared.1 > 1);
}

#[test]
fn a_subgoal_on_the_best_path_gives_the_first_solution_sooner() {
    for algorithm in [Algorithm::Dijkstra, Algorithm::Bidirectional] {
        let scans_to_first = |subgoals: &[[u64; 2]]| {
            let scans = AtomicU64::new(0);
            let outcome = execute(&settings(algorithm), &Identity::unnamed("test", 0, 0), |run| {
                let network = &Grid { side: 61, watched: Some((run, &scans)) };
                PathSearch { network, algorithm, subgoals, name: &|node| format!("{node:?}") }
                    .solve(run)
            });
            assert_eq!(outcome.unwrap().objective, Some(2 * 60 * 9));
            scans.into_inner()
        };
        let none = scans_to_first(&[]);
        assert!(scans_to_first(&[[30, 30]]) < none, "{algorithm}");
        assert!(scans_to_first(&[[99, 99], [1, 0]]) > none, "{algorithm}");
    }
}
