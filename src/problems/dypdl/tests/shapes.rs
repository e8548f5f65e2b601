//! Textbook models whose shape strains a search: one key for a whole stage, large fronts, states that
//! recur, dead ends, great depth, and costs beyond the range.

use fastrand::Rng;

use super::{assert_all_searches_find, automatic, load, solve};
use crate::problems::dypdl::instance::Dypdl;
use crate::problems::{self, Fields, Instance};
use crate::run::{Algorithm, Bounds, Outcome, Settings};
use crate::search::enumerate::{Enumeration, Tolerance};

fn outcome(instance: &Dypdl, settings: &Settings) -> Outcome<(Vec<usize>, Fields)> {
    problems::solve("dypdl", "", instance, settings).unwrap()
}

fn table(values: &[u64]) -> String {
    let entries = values.iter().enumerate().map(|(index, value)| format!("{index}: {value}"));
    format!("{{{}}}", Vec::from_iter(entries).join(", "))
}

/// Items that are taken or left in order, with a resource for each kind of weight.
struct Knapsack {
    profits: Vec<u64>,
    weights: Vec<Vec<u64>>,
    capacity: u64,
}

impl Knapsack {
    /// Profits follow the weights, so that few states dominate others.
    fn random(items: usize, kinds: usize, heaviest: u64, rng: &mut Rng) -> Self {
        let mut column = || Vec::from_iter((0..items).map(|_| rng.u64(1..=heaviest)));
        let weights = Vec::from_iter((0..kinds).map(|_| column()));
        let profit = |item| 3 + weights.iter().map(|own| own[item]).sum::<u64>();
        let profits = (0..items).map(profit).collect();
        Self { profits, weights, capacity: items as u64 * heaviest / 4 }
    }

    fn instance(&self) -> Dypdl {
        let each = |template: &str| {
            let filled = |kind: usize| template.replace('#', &kind.to_string());
            Vec::from_iter((0..self.weights.len()).map(filled)).join(", ")
        };
        let (items, capacity) = (self.profits.len(), self.capacity);
        let domain = format!(
            "
reduce: max
objects: [item]
state_variables: [{{name: i, type: element, object: item}}, {}]
tables: [{{name: profit, type: integer, args: [item]}}, {}]
transitions:
  - {{name: take, preconditions: [{}], effect: {{i: (+ i 1), {}}}, cost: (+ cost (profit i))}}
  - {{name: leave, effect: {{i: (+ i 1)}}}}
base_cases: [[(= i {items})]]",
            each("{name: room#, type: integer, preference: greater}"),
            each("{name: weight#, type: integer, args: [item]}"),
            each("(<= (weight# i) room#)"),
            each("room#: (- room# (weight# i))"),
        );
        let weights = self.weights.iter().enumerate();
        let weights = weights.map(|(kind, own)| format!("weight{kind}: {}", table(own)));
        let problem = format!(
            "object_numbers: {{item: {}}}\ntarget: {{i: 0, {}}}\ntable_values: {{profit: {}, {}}}",
            items + 1,
            each(&format!("room#: {capacity}")),
            table(&self.profits),
            Vec::from_iter(weights).join(", "),
        );
        load(&domain, &problem).unwrap()
    }

    fn brute_force(&self) -> f64 {
        let sum = |values: &[u64], taken: u32| -> u64 {
            (0..values.len()).filter(|item| taken >> item & 1 == 1).map(|item| values[item]).sum()
        };
        let fits = |&taken: &u32| self.weights.iter().all(|own| sum(own, taken) <= self.capacity);
        let profits = (0..1 << self.profits.len()).filter(fits).map(|it| sum(&self.profits, it));
        profits.max().unwrap() as f64
    }

    /// Bellman's table, for one kind of weight.
    fn by_capacity(&self) -> f64 {
        let mut best = vec![0; self.capacity as usize + 1];
        for (&weight, &profit) in self.weights[0].iter().zip(&self.profits) {
            for room in (weight as usize..best.len()).rev() {
                best[room] = best[room].max(best[room - weight as usize] + profit);
            }
        }
        best[self.capacity as usize] as f64
    }
}

#[test]
fn every_search_recovers_its_path_where_a_key_is_only_the_stage() {
    let mut rng = Rng::with_seed(1);
    for round in 0..24 {
        let knapsack = Knapsack::random(4 + round / 3, 1 + round % 4, 9, &mut rng);
        let optimum = Some(knapsack.brute_force());
        assert_all_searches_find(&knapsack.instance(), optimum, &format!("round {round}"));
    }
}

#[test]
fn a_long_knapsack_has_bellmans_optimum() {
    let knapsack = Knapsack::random(400, 1, 12, &mut Rng::with_seed(2));
    for algorithm in [Algorithm::Auto, Algorithm::Layered, Algorithm::Astar] {
        let found = solve(&knapsack.instance(), &Settings { algorithm, ..automatic() });
        assert_eq!(found.unwrap(), Some(knapsack.by_capacity()), "{algorithm}");
    }
}

#[test]
fn fronts_of_thousands_of_states_keep_the_optimum() {
    let knapsack = Knapsack::random(17, 3, 100_000, &mut Rng::with_seed(3));
    let (instance, optimum) = (knapsack.instance(), Some(knapsack.brute_force()));
    for (algorithm, skip_heuristics) in
        [(Algorithm::Auto, false), (Algorithm::Layered, true), (Algorithm::Astar, true)]
    {
        let settings = Settings { algorithm, skip_heuristics, ..automatic() };
        assert_eq!(solve(&instance, &settings).unwrap(), optimum, "{algorithm}");
    }
}

/// More fuel is claimed to be better, but the last step charges for it.
const FALSE_PREFERENCE: &str = "
state_variables: [{name: i, type: integer}, {name: fuel, type: integer, preference: greater}]
transitions:
  - {name: fill, preconditions: [(= i 0)], effect: {i: 1, fuel: 9}}
  - {name: skip, preconditions: [(= i 0)], effect: {i: 1}, cost: (+ cost 1)}
  - {name: pay, preconditions: [(= i 1)], effect: {i: 2}, cost: (+ cost fuel)}
base_cases: [[(= i 2)]]";

#[test]
fn a_run_without_bounds_does_not_believe_a_preference_nor_a_stored_proof() {
    let (instance, dir) =
        (load(FALSE_PREFERENCE, "target: {i: 0, fuel: 0}").unwrap(), crate::testing::work_dir());
    let trusting = Settings { skip_heuristics: true, algorithm: Algorithm::Layered, ..automatic() };
    for work_dir in [None, Some(dir.path().into())] {
        let trusting = Settings { work_dir, ..trusting.clone() };
        assert_eq!(solve(&instance, &trusting).unwrap(), Some(9.0));
        let checking = Settings { bounds: Bounds::None, ..trusting };
        assert_eq!(solve(&instance, &checking).unwrap(), Some(1.0));
    }
}

/// A walk across a grid, with `limit` as a further precondition of every move.
fn grid(limit: &str) -> Dypdl {
    let moves =
        [("x", "+", "< x 39"), ("x", "-", "> x 0"), ("y", "+", "< y 39"), ("y", "-", "> y 0")];
    let moves = moves.iter().enumerate().map(|(number, (axis, sign, room))| {
        format!(
            "  - {{name: move{number}, preconditions: [({room}){limit}], cost: (+ cost 1), \
             effect: {{{axis}: ({sign} {axis} 1), moves: (+ moves 1)}}}}\n"
        )
    });
    let domain = format!(
        "state_variables: [{{name: x, type: integer}}, {{name: y, type: integer}}, \
         {{name: moves, type: integer, preference: less}}]\n\
         base_cases: [[(= x 39), (= y 39)]]\ntransitions:\n{}",
        String::from_iter(moves)
    );
    load(&domain, "target: {x: 0, y: 0, moves: 0}").unwrap()
}

#[test]
fn states_that_recur_are_not_scanned_at_every_depth_whatever_limits_the_depth() {
    for limit in ["", ", (< moves 1000)", ", (< moves 1000000)"] {
        let found = outcome(&grid(limit), &automatic());
        assert_eq!((found.objective, found.bound), (Some(78), Some(78)), "{limit}");
        assert!(found.stats.scanned < 20 * 40 * 40, "{limit}: {:?}", found.stats);
    }
}

#[test]
fn a_state_that_is_better_because_it_can_wait_does_wait() {
    let domain = "
state_variables: [{name: done, type: integer}, {name: clock, type: integer, preference: less}]
transitions:
  - {name: wait, preconditions: [(< clock 200)], effect: {clock: (+ clock 1)}}
  - {name: work, preconditions: [(>= clock (* 30 (+ done 1)))], effect: {done: (+ done 1)}, cost: (+ cost 2)}
base_cases: [[(= done 5)]]";
    let instance = load(domain, "target: {done: 0, clock: 0}").unwrap();
    assert_eq!(solve(&instance, &automatic()).unwrap(), Some(10.0));
}

#[test]
fn a_dive_gets_past_dead_ends_that_have_the_best_bounds() {
    // Every cheap step leads to a dead end at the last stage, and there are 2^60 ways to take them.
    let domain = "
state_variables: [{name: i, type: integer}, {name: trail, type: integer}]
transitions:
  - {name: pay, preconditions: [(< i 60)], effect: {i: (+ i 1)}, cost: (+ cost 1)}
  - {name: cheat, preconditions: [(< i 60), (> i 2)], effect: {i: (+ i 1), trail: (+ (* 2 trail) 1)}, cost: (+ cost 1)}
base_cases: [[(= i 60), (= trail 0)]]
dual_bounds: [(- 60 i)]";
    let found = outcome(&load(domain, "target: {i: 0, trail: 0}").unwrap(), &automatic());
    assert_eq!((found.objective, found.bound), (Some(60), Some(60)));
    assert!(found.stats.scanned < 200, "{:?}", found.stats);
}

#[test]
fn a_cost_beyond_the_range_matters_only_if_no_solution_does_without_it() {
    let domain = "
state_variables: [{name: i, type: integer}]
transitions:
  - {name: dear, effect: {i: (+ i 1)}, cost: (+ cost 900000000000000000)}
  - {name: cheap, effect: {i: (+ i 1)}, cost: (+ cost 2)}
base_cases: [[(= i 20)]]";
    assert_all_searches_find(&load(domain, "target: {i: 0}").unwrap(), Some(40.0), domain);
    let only_dear = domain.replace("name: cheap,", "name: cheap, preconditions: [(< i 3)],");
    let error = solve(&load(&only_dear, "target: {i: 0}").unwrap(), &automatic()).unwrap_err();
    assert!(error.to_string().contains("no solution does without"), "{error}");
}

/// The solutions within a distance of the optimum.
fn count(instance: &Dypdl, within: u64) -> String {
    let (solved, settings) = (outcome(instance, &automatic()), automatic());
    let near =
        Enumeration::after(&solved, &settings, &Tolerance::absolute(within), instance.scale());
    near.unwrap().count(&*instance.enumerable().unwrap()).unwrap().to_string()
}

#[test]
fn a_cycle_that_gains_only_once_is_no_endless_gain() {
    let domain = "
reduce: max
state_variables: [{name: i, type: integer}]
transitions:
  - {name: stay, effect: {i: i}, cost: (max cost 7)}
  - {name: go, effect: {i: (+ i 1)}, cost: (max cost 2)}
base_cases: [[(= i 3)]]";
    let instance = load(domain, "target: {i: 0}").unwrap();
    assert_all_searches_find(&instance, Some(7.0), domain);
    // It stays once, before one of the three steps.
    assert_eq!(count(&instance, 0), "3");
}

#[test]
fn a_deep_model_is_solved_and_counted_with_few_scans() {
    let domain = "
state_variables: [{name: i, type: integer}]
transitions: [{name: step, effect: {i: (+ i 1)}, cost: (+ cost 1)}]
base_cases: [[(= i 30000)]]";
    let instance = load(domain, "target: {i: 0}").unwrap();
    let found = outcome(&instance, &automatic());
    assert_eq!((found.objective, found.stats.written_bytes), (Some(30_000), 0));
    assert!(found.stats.scanned < 3 * 30_000, "{:?}", found.stats);
    assert_eq!(count(&instance, 0), "1");
}

#[test]
fn a_list_has_the_solutions_that_only_wait() {
    // The second spelling hides that the clock only rises.
    for later in ["(+ clock 1)", "(max 0 (+ clock 1))"] {
        let domain = format!(
            "
state_variables: [{{name: x, type: integer}}, {{name: clock, type: integer, preference: less}}]
transitions:
  - {{name: wait, preconditions: [(<= (+ clock 1) 3)], effect: {{clock: {later}}}}}
  - {{name: go, effect: {{x: 1}}, cost: (+ cost 5)}}
base_cases: [[(= x 1)]]"
        );
        assert_eq!(count(&load(&domain, "target: {x: 0, clock: 0}").unwrap(), 0), "4", "{later}");
    }
}

#[test]
fn a_list_does_not_try_every_path_around_cycles_that_cost_too_much() {
    // A walk that misses the rim, where moves are cheapest, is lost in a grid of countless paths.
    let domain = "
state_variables: [{name: x, type: integer}, {name: y, type: integer}]
transitions:
  - {name: east, preconditions: [(< x 15)], effect: {x: (+ x 1)}, cost: (+ cost (if (= y 0) 2 3))}
  - {name: north, preconditions: [(< y 15)], effect: {y: (+ y 1)}, cost: (+ cost 2)}
  - {name: west, preconditions: [(> x 0)], effect: {x: (- x 1)}, cost: (+ cost 1)}
  - {name: south, preconditions: [(> y 0)], effect: {y: (- y 1)}, cost: (+ cost 1)}
base_cases: [[(= x 15), (= y 15)]]";
    let instance = load(domain, "target: {x: 0, y: 0}").unwrap();
    // The second best leave the rim one step early, and take their last step east at any height.
    assert_eq!([0, 1].map(|within| count(&instance, within)), ["1", "16"]);
}
