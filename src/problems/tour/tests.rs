//! Every kind of tour against all orders, on instances that are full of ties.

use std::collections::HashMap;

use fastrand::Rng;

use super::combs::Comb;
use super::completions::Completions;
use super::graph::Graph;
use super::instance::Tour;
use super::places::{Ends, NEVER, Objective, Places};
use super::prices::Prices;
use super::projection::Projection;
use super::separation::{Crossing, Cut};
use super::strong::Strong;
use super::symmetry::tie_breaks;
use super::way::Way;
use super::{assignment, relaxation};
use crate::Solver;
use crate::model::{COST_LIMIT, Cost, SubsetBuf};
use crate::numeric::intersects;
use crate::problems::{self, Instance};
use crate::run::{Algorithm, Direction, Settings};
use crate::search::enumerate::assert_enumerates;
use crate::testing::{self, FixedContext};

fn random(count: usize, rng: &mut Rng) -> Tour {
    let (is_symmetric, has_windows, objective) =
        (rng.bool(), rng.bool(), [Objective::Travel, Objective::Makespan][rng.usize(..2)]);
    let (least, most) = (
        -i64::from(!has_windows && objective == Objective::Travel && rng.bool()),
        [2, 9, 99][rng.usize(..3)],
    );
    // Places at one spot are twins.
    let spots: Vec<_> = (0..count).map(|place| if rng.u8(..4) == 0 { 0 } else { place }).collect();
    let between: Vec<Cost> = (0..count * count).map(|_| rng.i64(least..=most)).collect();
    let distance = |at: usize| {
        let (from, to) = (spots[at / count], spots[at % count]);
        let (from, to) = if is_symmetric { (from.min(to), from.max(to)) } else { (from, to) };
        if at.is_multiple_of(count + 1) { 0 } else { between[from * count + to] }
    };
    let mut places = Places {
        count,
        distances: (0..count * count).map(distance).collect(),
        scale: 1,
        ..Places::default()
    };
    let is_sparse = rng.u8(..3) == 0;
    let is_missing = |at: &usize| is_sparse && at / count > at % count && rng.u8(..3) == 0;
    let missing = Vec::from_iter((0..count * count).filter(is_missing));
    let ways_back =
        missing.iter().map(|at| at % count * count + at / count).filter(|_| is_symmetric);
    places.remove_links(missing.iter().copied().chain(ways_back));
    places.service = (0..count * usize::from(rng.u8(..3) == 0)).map(|_| rng.i64(0..2)).collect();
    let horizon = most * count as Cost;
    for place in (0..count).filter(|_| has_windows) {
        let opens =
            if place == 0 { rng.i64(0..2) } else { rng.i64(0..horizon) / 2 * rng.i64(0..2) };
        places.windows.push([
            opens,
            if place == 0 || rng.u8(..4) == 0 {
                [NEVER, opens + horizon][rng.usize(..2)]
            } else {
                opens + rng.i64(0..horizon)
            },
        ]);
    }
    for _ in 0..rng.usize(..count) * usize::from(rng.bool() && count > 2) {
        let before = rng.usize(1..count - 1);
        places.precedences.push((before, rng.usize(before + 1..count)));
    }
    let (from, to) = (rng.bool().then_some(0), (rng.bool() && count > 1).then_some(count - 1));
    let ends = if rng.bool() {
        Ends::Closed(rng.usize(..count) * usize::from(rng.u8(..4) == 0))
    } else {
        Ends::Open { from, to }
    };
    Tour::new(places, ends, objective).unwrap()
}

/// Each as its objective and its path.
fn all_tours(tour: &Tour) -> Vec<(Cost, Vec<usize>)> {
    let (route, last) = (&tour.route, tour.route.nodes() - 1);
    let evaluated = testing::permutations(last - 1).into_iter().filter_map(|inner| {
        let path: Vec<_> =
            [0].into_iter().chain(inner.iter().map(|node| node + 1)).chain([last]).collect();
        Some((route.places.evaluate(&route.order(&path), route.ends, route.objective).ok()?, path))
    });
    evaluated.collect()
}

#[test]
fn every_claim_of_the_model_holds() {
    let mut rng = Rng::with_seed(1);
    for round in 0..400 {
        let tour = random(1 + round % 6, &mut rng);
        // Tie-breaks spare one optimum, not one for each state. The other tests cover them.
        if !tie_breaks(&tour.route, &Graph::new(&tour.route)).is_empty() {
            continue;
        }
        let flaw = Solver::new().mem_limit(24 << 20).check_model(&tour.model()).unwrap();
        assert_eq!(
            flaw, None,
            "{:?} {:?} {:?}",
            tour.route.places, tour.route.ends, tour.route.objective
        );
    }
}

#[test]
fn every_search_finds_the_best_of_all_orders() {
    let mut rng = Rng::with_seed(2);
    for round in 0..500 {
        let tour = random(1 + round % 8, &mut rng);
        let optimum = all_tours(&tour).into_iter().map(|tour| tour.0).min();
        assert!(optimum.is_none() || tour.infeasibility().is_none());
        assert!(
            optimum.is_some() || tour.infeasibility().is_some() || !tour.is_infeasibility_plain()
        );
        for (algorithm, direction, is_bare) in [
            (Algorithm::Auto, Direction::Auto, false),
            (Algorithm::Layered, Direction::Backward, round % 2 == 0),
            (Algorithm::Layered, Direction::Both, true),
            (
                [Algorithm::Astar, Algorithm::Ida, Algorithm::BranchAndBound][round % 3],
                Direction::Forward,
                false,
            ),
        ] {
            let settings = Settings {
                skip_heuristics: is_bare,
                force_disk: is_bare,
                ..testing::settings(algorithm, direction)
            };
            let how = || {
                format!(
                    "{algorithm} {direction:?} {:?} {:?} {:?}",
                    tour.route.places, tour.route.ends, tour.route.objective
                )
            };
            let outcome = problems::solve("tour", "", &tour, &settings)
                .unwrap_or_else(|error| panic!("{error} {}", how()));
            assert_eq!((outcome.objective, outcome.bound), (optimum, optimum), "{}", how());
        }
    }
}

#[test]
fn bounds_and_rules_keep_the_optimum_of_the_bare_recurrence() {
    let (mut rng, strong) =
        (Rng::with_seed(3), testing::settings(Algorithm::Auto, Direction::Auto));
    let bare = Settings { bounds: crate::Bounds::None, skip_heuristics: true, ..strong.clone() };
    for _ in 0..150 {
        let tour = random(12, &mut rng);
        let [strong, bare] =
            [&strong, &bare].map(|settings| problems::solve("tour", "", &tour, settings).unwrap());
        assert_eq!(
            (strong.objective, strong.bound),
            (bare.objective, bare.bound),
            "{:?}",
            tour.route.places
        );
    }
}

/// With any tracked nodes and any multipliers, also where weights are too large for the table's precision.
#[test]
fn no_tour_costs_less_than_the_walks_of_a_projection_say() {
    let (mut rng, mut tight) = (Rng::with_seed(5), 0);
    for round in 0..600 {
        let mut tour = random(3 + round % 5, &mut rng);
        let factor = [1, 1, 1_000_003][round % 3] * i64::from(!tour.route.has_windows());
        tour.route
            .places
            .distances
            .iter_mut()
            .filter(|_| factor > 1)
            .for_each(|it| *it = *it * factor + rng.i64(0..9));
        let (route, graph, tours) = (&tour.route, Graph::new(&tour.route), all_tours(&tour));
        let (way, nodes) = (Way { route, graph: &graph, is_backward: rng.bool() }, route.nodes());
        let tracked =
            SubsetBuf::of(nodes, (0..nodes).filter(|&it| it == 0 || it == nodes - 1 || rng.bool()));
        let Some(projection) =
            Projection::new(way, &tracked, u64::MAX, usize::MAX).filter(|_| !tours.is_empty())
        else {
            assert!(tours.is_empty());
            continue;
        };
        let mut table = Completions::new(way, projection, [5, COST_LIMIT][round % 2]);
        table.fill(
            &Vec::from_iter((0..nodes).map(|_| (rng.f64() - 0.3) * 9.0 * factor.max(1) as f64)),
            &FixedContext::for_bounds(0),
        );
        for (_, mut path) in tours {
            path[..if way.is_backward { nodes } else { 0 }].reverse();
            for at in 1..nodes - 1 {
                let rest = SubsetBuf::of(nodes, path[at..nodes - 1].iter().copied());
                let weight: Cost =
                    path[at..].windows(2).map(|arc| way.weight(arc[0], arc[1])).sum();
                let bound = table.onward(rest.view(), way.sink(), COST_LIMIT)[path[at]];
                assert!((Cost::MIN + 1..=weight).contains(&bound), "{:?} {path:?}", route.places);
                tight += usize::from(at == 1 && bound == weight);
            }
        }
    }
    assert!(tight > 100, "{tight}");
}

/// A handle and disjoint teeth, as `combs` makes them: the two ends are one node, and are not in the handle.
fn random_comb(nodes: usize, rng: &mut Rng) -> Option<Cut> {
    let mut teeth_of = Vec::from_iter((1..nodes).map(|_| rng.usize(..4)));
    teeth_of.push(teeth_of[0]);
    let set = SubsetBuf::of(nodes, (1..nodes - 1).filter(|_| rng.bool()));
    let tooth = |tooth| SubsetBuf::of(nodes, (0..nodes).filter(|&it| teeth_of[it] == tooth));
    let teeth = Vec::from_iter((0..3).map(tooth));
    let (tails, heads) = (set.clone(), set.view().complement());
    let meets = |side: &SubsetBuf| teeth.iter().all(|tooth| intersects(tooth.view(), side.view()));
    (meets(&tails) && meets(&heads)).then(|| Cut {
        crossing: Crossing::Comb(teeth),
        set,
        tails,
        heads,
    })
}

#[test]
fn the_rest_of_a_path_leaves_a_comb_as_often_as_is_claimed() {
    let (mut rng, nodes) = (Rng::with_seed(10), 8);
    for cut in std::iter::repeat_with(|| random_comb(nodes, &mut rng)).flatten().take(60) {
        let Crossing::Comb(teeth) = &cut.crossing else { unreachable!() };
        let comb = Comb { handle: cut.set.view(), teeth };
        // By the first node and the set of each rest: its fewest exits, and what is claimed.
        let mut rests = HashMap::new();
        for inner in testing::permutations(nodes - 2) {
            let inner = inner.iter().map(|node| node + 1);
            let path = Vec::from_iter([0].into_iter().chain(inner).chain([nodes - 1]));
            for at in 0..nodes - 1 {
                let exits: usize = path[at..].windows(2).map(|it| cut.count(it[0], it[1])).sum();
                let rest = SubsetBuf::of(nodes, path[at..nodes - 1].iter().copied());
                let mut more = 0;
                let one_more = |start| more += Cost::from(start == path[at]);
                let claim = comb.least_exits_of_rest(rest.view(), rest.view(), nodes - 1, one_more);
                assert!(claim + more <= exits as Cost, "{path:?} from {at}");
                assert!(at > 0 || claim + more == cut.least_count() as Cost);
                let least = rests.entry((path[at], rest)).or_insert([Cost::MAX, claim + more]);
                least[0] = least[0].min(exits as Cost);
            }
        }
        let tight = rests.values().filter(|[least, claim]| least == claim).count();
        assert!(10 * tight > 8 * rests.len(), "{tight} of {}", rests.len());
    }
}

/// Two triangles, joined by three cheap edges. Subtour constraints allow both triangles by halves, while a tour
/// needs an expensive edge.
#[test]
fn combs_close_the_gap_that_subtour_constraints_leave() {
    let mut rng = Rng::with_seed(11);
    for round in 0..40 {
        // Each of the three links is a chain of three places.
        let mut labels = Vec::from_iter(0..9usize);
        rng.shuffle(&mut labels);
        let distance = |one: usize, other: usize| match (one.abs_diff(other), one / 3 == other / 3)
        {
            (0, _) | (1, true) => 0,
            (3 | 6, _) if one % 3 != 1 => 100,
            _ => 1000,
        };
        let rows = labels.iter().flat_map(|&from| labels.iter().map(move |&to| distance(from, to)));
        let places = Places { count: 9, distances: rows.collect(), scale: 1, ..Places::default() };
        let tour = Tour::new(places, Ends::Closed(0), Objective::Travel).unwrap();
        let (graph, context) = (Graph::new(&tour.route), FixedContext::for_bounds(1 << 20));
        let way = Way { route: &tour.route, graph: &graph, is_backward: round % 2 == 0 };
        let duals = relaxation::solve(way, 9000, 1 << 24, 1 << 20, &context).unwrap();
        let bound = Prices::new(way, duals).total();
        let optimum = all_tours(&tour).iter().map(|tour| tour.0).min().unwrap();
        assert!((optimum - 1..=optimum).contains(&bound), "round {round}: {bound} for {optimum}");
    }
}

/// The upper bound rises and falls, and the sides take turns, all on the same saved states.
#[test]
fn interrupted_bounds_keep_every_better_tour() {
    let (mut rng, mut checked) = (Rng::with_seed(6), 0);
    for round in 0..200 {
        let tour = random(4 + round % 4, &mut rng);
        let (route, graph, tours) = (&tour.route, Graph::new(&tour.route), all_tours(&tour));
        let mut context = FixedContext::for_bounds(1 << 20);
        for call in 0..5 * usize::from(!tours.is_empty()) {
            let upper = tours[rng.usize(..tours.len())].0 + 1;
            context = context.knowing(upper, None);
            if call == 4 {
                context.truncate_states(&mut rng);
            }
            let (way, effort) =
                (Way { route, graph: &graph, is_backward: rng.bool() }, rng.u32(..2));
            let strong =
                context.interrupting(&mut rng, || Strong::new(way, effort, &context)).unwrap();
            for (objective, path) in tours.iter().filter(|tour| tour.0 < upper) {
                assert!(!strong.graph.is_void, "round {round}");
                assert!(
                    path.windows(2).all(|arc| strong.graph.arcs[0].row(arc[0]).contains(arc[1]))
                );
                let walked = strong.completions.as_ref().and_then(|it| it.cheapest(way.source()));
                let bound =
                    walked.map_or(f64::MIN, |walk| walk.1).max(strong.prices.total() as f64);
                assert!(bound <= (objective - route.initial_cost()) as f64, "round {round}");
                checked += 1;
            }
        }
    }
    assert!(checked > 1000, "{checked}");
}

/// With precedences the projection takes most of the work, and without them the linear program.
#[test]
fn bounds_finish_in_slices() {
    for (count, precedences) in [(16, 8), (90, 0)] {
        let mut rng = Rng::with_seed(7);
        let points = Vec::from_iter((0..count).map(|_| [rng.f64(), rng.f64()].map(|it| 1e3 * it)));
        let distance = |[a, b]: [f64; 2], [c, d]: [f64; 2]| (a - c).hypot(b - d) as Cost;
        let rows = points.iter().flat_map(|&from| points.iter().map(move |&to| distance(from, to)));
        let mut places = Places { count, distances: rows.collect(), scale: 1, ..Places::default() };
        places.precedences.extend((1..precedences).map(|before| (before, rng.usize(8..count))));
        let tour = Tour::new(places, Ends::Closed(0), Objective::Travel).unwrap();
        let (graph, context) = (Graph::new(&tour.route), FixedContext::for_bounds(8 << 20));
        let way = Way { route: &tour.route, graph: &graph, is_backward: false };
        let [whole, sliced] =
            context.assert_resumes(|| Strong::new(way, 3, &context)).map(|strong| {
                let Strong { prices, completions, .. } = strong.unwrap();
                completions.map_or(prices.total() as f64, |table| table.cheapest(0).unwrap().1)
            });
        assert!((whole - sliced).abs() < 0.01 * whole, "{whole} {sliced}");
    }
}

#[test]
fn lists_and_counts_have_every_near_tour() {
    let (mut rng, settings) =
        (Rng::with_seed(4), testing::settings(Algorithm::Auto, Direction::Auto));
    for round in 0..120 {
        let tour = random(2 + round % 5, &mut rng);
        let solved = problems::solve("tour", "", &tour, &settings).unwrap();
        assert_enumerates(
            &*tour.enumerable().unwrap(),
            &solved,
            &settings,
            round as u64 % 4,
            &all_tours(&tour),
        );
    }
}

#[test]
fn dives_from_the_assignment_give_feasible_paths_and_mostly_the_best() {
    let (mut rng, mut tried, mut best) = (Rng::with_seed(9), 0, 0);
    for round in 0..600 {
        let tour = random(1 + round % 8, &mut rng);
        let (route, graph, all) = (&tour.route, Graph::new(&tour.route), all_tours(&tour));
        if route.has_windows() || graph.is_void {
            continue;
        }
        let context = FixedContext::for_bounds(1 << 20);
        let found = assignment::best_path(route, &graph, COST_LIMIT, 20_000, &mut rng, &context);
        let objective = found.map(|path| all.iter().find(|own| own.1 == path).unwrap().0);
        tried += 1;
        best += usize::from(objective == all.iter().map(|own| own.0).min());
    }
    assert!(tried > 200 && 10 * best > 9 * tried, "{best} of {tried}");
}
