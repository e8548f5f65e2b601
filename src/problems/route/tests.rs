//! Queries against Bellman-Ford, under every kind of hint.

use std::sync::Arc;

use fastrand::Rng;
use serde_json::{Value, json};

use super::ROUTE;
use super::instance::Query;
use super::shared_graph::{Hints, SharedGraph};
use crate::error::Error;
use crate::io::tests::text;
use crate::io::{ArcList, read_arc_list};
use crate::model::{Cost, Network};
use crate::problems::tests::generated;
use crate::problems::{Fields, Instance, solve};
use crate::run::{Algorithm, Direction, Outcome};
use crate::search::enumerate::assert_enumerates;
use crate::search::network::tests::{ALGORITHMS, Explicit, bellman_ford};
use crate::testing;

fn query(network: &Explicit, hints: Hints) -> Query {
    let arcs = network.arcs.iter().map(|&(tail, head, length)| (tail as u32, head as u32, length));
    let roads = ArcList {
        has_lengths: true,
        states_directions: true,
        nodes: network.nodes,
        arcs: arcs.collect(),
        cost_scale: 1,
        names: None,
        first_number: 1,
    };
    Query {
        shared: Arc::new(SharedGraph::new(roads, hints).unwrap()),
        from: network.from,
        to: network.to,
    }
}

fn answer(query: &Query, algorithm: Algorithm) -> Result<Outcome<(Vec<usize>, Fields)>, Error> {
    solve("route", "", query, &testing::settings(algorithm, Direction::Auto))
}

#[test]
fn no_hint_changes_the_answer() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let plain = Explicit::random(25, rng);
        let mut network = match rng.u8(..4) {
            0 => plain,
            1 => plain.with_consistent_estimates(rng),
            2 => plain.with_admissible_estimates(rng),
            _ => Explicit {
                h: (0..plain.nodes).map(|_| rng.i64(..) >> rng.u8(..64)).collect(),
                ..plain
            },
        };
        if rng.u8(..4) == 0 {
            network = network.tilted(rng);
        }
        let points = network.nodes * rng.usize(..2);
        let hints = Hints {
            landmarks: rng.usize(..3),
            coordinates: (0..points).map(|_| [rng.i64(-5..5), rng.i64(-5..5)]).collect(),
            estimates: network.h.clone(),
            subgoals: (0..rng.usize(..3)).map(|_| [rng.u64(..network.nodes as u64)]).collect(),
        };
        let (query, optimum) = (query(&network, hints), network.optimum());
        assert_eq!(query.infeasibility().is_none(), optimum.is_some());
        for algorithm in ALGORITHMS.into_iter().chain([Algorithm::Auto]) {
            match answer(&query, algorithm) {
                Ok(outcome) => assert_eq!(outcome.objective, optimum, "{algorithm} {seed}"),
                Err(error) => {
                    assert!(network.has_negative_arcs() && algorithm != Algorithm::Auto, "{error}");
                    assert!(error.to_string().contains("of length -"), "{error}");
                }
            }
        }
    }
}

#[test]
fn only_a_negative_cycle_on_the_way_is_refused() {
    let arcs = vec![(0, 1, 4), (0, 2, 1), (2, 3, -3), (3, 2, 1), (3, 4, 1)];
    let to = |target| {
        answer(
            &query(&Explicit::new(5, arcs.clone(), 0, target), Hints::default()),
            Algorithm::Auto,
        )
    };
    assert_eq!(to(1).unwrap().objective, Some(4));
    let message = to(4).unwrap_err().to_string();
    assert!(message.contains("3 -> 4 -> 3") || message.contains("4 -> 3 -> 4"), "{message}");
}

fn grid(side: usize, rng: &mut Rng, lengths: std::ops::Range<Cost>) -> Explicit {
    let mut arcs = Vec::new();
    for node in 0..side * side {
        let neighbours = [(node % side > 0).then(|| node - 1), node.checked_sub(side)];
        for other in neighbours.into_iter().flatten() {
            arcs.extend([
                (node, other, rng.i64(lengths.clone())),
                (other, node, rng.i64(lengths.clone())),
            ]);
        }
    }
    Explicit::new(side * side, arcs, 0, side * side - 1)
}

#[test]
fn landmarks_and_coordinates_spare_most_scans() {
    let side = 60;
    let network = Explicit {
        from: 5 * side + 30,
        to: 55 * side + 30,
        ..grid(side, &mut Rng::with_seed(3), 100..120)
    };
    let distances = bellman_ford(network.nodes, &network.arcs, network.from).unwrap();
    let scans = |hints| {
        let outcome = answer(&query(&network, hints), Algorithm::Astar).unwrap();
        assert_eq!(outcome.objective, distances[network.to]);
        outcome.stats.scanned
    };
    let points = (0..side * side).map(|node| [(node % side) as Cost, (node / side) as Cost]);
    let unguided = scans(Hints::default());
    assert!(5 * scans(Hints { landmarks: 8, ..Hints::default() }) < unguided);
    assert!(5 * scans(Hints { coordinates: points.collect(), ..Hints::default() }) < unguided);
}

fn loop_free_paths(network: &Explicit, path: &mut Vec<usize>, all: &mut Vec<(Cost, Vec<usize>)>) {
    let end = path[path.len() - 1];
    if end == network.to {
        return all.push((network.length(path), path.clone()));
    }
    for next in 0..network.nodes {
        if !path.contains(&next) && network.arcs.iter().any(|arc| (arc.0, arc.1) == (end, next)) {
            path.push(next);
            loop_free_paths(network, path, all);
            path.pop();
        }
    }
}

fn assert_lists(network: &Explicit, slack: u64, all: &[(Cost, Vec<usize>)]) {
    let query = query(network, Hints::default());
    let (solved, settings) = (
        answer(&query, Algorithm::Auto).unwrap(),
        testing::settings(Algorithm::Auto, Direction::Auto),
    );
    assert_enumerates(&*query.enumerable().unwrap(), &solved, &settings, slack, all);
}

#[test]
fn near_optimal_paths_are_those_of_brute_force() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let network = if seed % 8 == 0 { grid(3, rng, 1..3) } else { Explicit::random(8, rng) };
        let (network, mut all) =
            (if rng.bool() { network.tilted(rng) } else { network }, Vec::new());
        loop_free_paths(&network, &mut vec![network.from], &mut all);
        assert_lists(&network, [0, 1, 5, 1 << 41][rng.usize(..4)], &all);
    }
}

#[test]
fn a_clique_of_zero_length_beside_the_path_does_not_hang_the_list() {
    let clique = (2..40).flat_map(|tail| (2..40).map(move |head| (tail, head, 0)));
    let arcs = clique.chain([(0, 2, 1), (2, 1, 1)]).collect();
    assert_lists(&Explicit::new(40, arcs, 0, 1), 3, &[(2, vec![0, 2, 1])]);
}

#[test]
fn paths_are_verified_from_the_arcs() {
    let query = query(
        &Explicit::new(3, vec![(0, 1, 5), (0, 1, 2), (1, 0, 0), (1, 2, 1)], 0, 2),
        Hints::default(),
    );
    let evaluate = |path: Value| query.evaluate(&Fields::of("path", path));
    assert_eq!(evaluate(json!([1, 2, 3])), Ok(3));
    for wrong in [json!([1, 3]), json!([1, 2]), json!([]), json!([1, 2, 1, 2, 3]), json!([1, 4, 3])]
    {
        assert!(evaluate(wrong).is_err());
    }
}

#[test]
fn generated_roads_are_strongly_connected() {
    for nodes in 1..40 {
        let roads = read_arc_list(&text(&generated(&ROUTE, nodes, 3)), None).unwrap();
        // Whether each node is reached from the first, and whether it reaches the first.
        let mut linked = vec![[false; 2]; nodes];
        linked[0] = [true; 2];
        for (from, to, _) in roads.arcs.repeat(nodes) {
            linked[to as usize][0] |= linked[from as usize][0];
            linked[from as usize][1] |= linked[to as usize][1];
        }
        assert_eq!(linked, vec![[true; 2]; nodes]);
    }
}
