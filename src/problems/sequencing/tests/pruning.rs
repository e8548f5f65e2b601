//! Each rule and each bound, alone and together, against the canonical order.

use super::super::breakpoints::Breakpoints;
use super::super::dominance::Dominance;
use super::super::windows::Windows;
use super::*;
use crate::model::{INFINITY, Lattice, OrderingProblem, Rules, SubsetBuf};
use crate::testing::FixedContext;

/// The canonical order by its definition, from the optima of all the subsets.
fn canonical(problem: &Sequencing, dominance: &Dominance<'_>) -> Vec<usize> {
    let jobs = problem.items();
    let members = |set: usize| (0..jobs).filter(move |job| set >> job & 1 == 1);
    let mut best = vec![Some((0, 0))];
    for set in 1..1usize << jobs {
        let end = members(set).map(|job| problem.times[job]).sum();
        let ready = |&job: &usize| problem.required(Side::Forward, job).all(|k| set >> k & 1 == 1);
        let last = |job: usize| Some((best[set ^ 1 << job]?.0 + problem.cost(job, end), job));
        let options = members(set).filter(ready).filter_map(last);
        best.push(options.max_by_key(|&(cost, job)| (-cost, dominance.priority(job, end))));
    }
    let (mut set, mut order) = (best.len() - 1, Vec::new());
    while set > 0 {
        let (_, job) = best[set].unwrap();
        order.insert(0, job);
        set ^= 1 << job;
    }
    order
}

fn for_each_instance(check: impl Fn(&Sequencing, Windows<'_>, &Dominance<'_>, &[usize], u64)) {
    for seed in 0..500 {
        let problem = random(8 + seed as usize % 5, seed);
        let given = Windows::new(&problem, &dynasearch::cheapest_last(&problem));
        let dominance = Dominance::new(&problem, &given);
        check(&problem, given, &dominance, &canonical(&problem, &dominance), seed);
    }
}

fn with_completions(problem: &Sequencing, order: &[usize]) -> Vec<(usize, Cost)> {
    let run = |end: &mut Cost, &job: &usize| {
        *end += problem.times[job];
        Some((job, *end))
    };
    order.iter().scan(0, run).collect()
}

#[test]
fn deduced_precedences_and_windows_hold_in_the_canonical_order() {
    for_each_instance(|problem, mut windows, dominance, order, seed| {
        if seed % 2 == 0 {
            dominance.start_with_instant_jobs(&mut windows);
        }
        while dominance.deduce(
            &mut windows,
            order.len(),
            &FixedContext::new(problem, 0).knowing(0, None),
        ) {}
        for (at, (job, end)) in with_completions(problem, order).into_iter().enumerate() {
            assert!(windows.admits(job, end), "seed {seed}");
            assert!(order[at..].iter().all(|&later| !windows.precedes(later, job)), "seed {seed}");
        }
    });
}

#[test]
fn the_rule_on_neighbours_allows_the_canonical_order() {
    for_each_instance(|problem, given, dominance, order, seed| {
        let mut timed = with_completions(problem, order);
        timed.retain(|&(job, _)| problem.times[job] > 0);
        for (&(first, end), &(second, _)) in timed.iter().zip(timed.iter().skip(1)) {
            let allowed =
                given.precedes(first, second) || dominance.allows_pair(first, end, second);
            assert!(allowed, "seed {seed}");
        }
    });
}

#[test]
fn the_rules_on_the_placed_set_allow_the_canonical_order() {
    for_each_instance(|problem, _, dominance, order, seed| {
        for (at, (job, end)) in with_completions(problem, order).into_iter().enumerate() {
            for (side, placed) in
                [(Side::Forward, &order[..at]), (Side::Backward, &order[at + 1..])]
            {
                let placed = SubsetBuf::of(order.len(), placed.iter().copied());
                assert!(dominance.next_job_test(side, placed.view())(job, end), "seed {seed}");
            }
        }
    });
}

/// The smaller allowance has room for a few cells of prices, and none for a network.
#[test]
fn strong_lattices_spare_the_canonical_order() {
    for_each_instance(|problem, _, _, order, seed| {
        let optimum = problem.evaluate(order).unwrap();
        for (side, rules, allowance) in [
            (Side::Forward, Rules::Dominance, 1 << 20),
            (Side::Backward, Rules::Dominance, 1 << 20),
            (Side::Forward, Rules::Dominance, 5 << 10),
            (Side::Backward, Rules::BoundsOnly, 5 << 10),
            (Side::Forward, Rules::BoundsOnly, 1 << 20),
        ] {
            let upper = [optimum + 1, optimum + 1, optimum + 30, INFINITY][seed as usize % 4];
            let context = FixedContext::new(problem, allowance).knowing(upper, None);
            let lattice =
                problem.strong_lattice(side, rules, seed as u32 % 3 / 2, &context).unwrap();
            assert!(lattice.bytes() <= allowance);
            assert_keeps(problem, &*lattice, side, order, seed);
        }
    });
}

fn assert_keeps(
    problem: &Sequencing,
    lattice: &dyn Lattice,
    side: Side,
    order: &[usize],
    seed: u64,
) {
    let objective = problem.evaluate(order).unwrap();
    let (mut placed, mut label) = (SubsetBuf::empty(order.len()), 0);
    for job in side.to_solution(order.to_vec()) {
        let mut arcs = Vec::new();
        assert!(lattice.bound(label, placed.view()) <= objective, "seed {seed}");
        lattice.expand(label, placed.view(), objective + 1, &mut arcs);
        let arc = arcs.iter().find(|arc| arc.item == job);
        label = arc.unwrap_or_else(|| panic!("seed {seed} {side:?}")).label;
        placed.insert(job);
    }
}

/// The upper bound rises and falls, and sides and rules take turns, all on the same saved states.
#[test]
fn interrupted_bounds_keep_the_orders_that_they_must() {
    for_each_instance(|problem, _, _, canonical, seed| {
        let (mut rng, mut context) = (Rng::with_seed(seed), FixedContext::new(problem, 1 << 20));
        let greedy = dynasearch::cheapest_last(problem);
        for call in 0..5 {
            let side = [Side::Forward, Side::Backward][rng.usize(..2)];
            let rules = [Rules::Dominance, Rules::BoundsOnly][rng.usize(..2)];
            let order = if rng.bool() { &greedy } else { canonical };
            context = context.knowing(problem.evaluate(order).unwrap() + 1, None);
            if call == 4 {
                context.truncate_states(&mut rng);
            }
            let bound = || {
                problem.strong_lattice(side, rules, u32::from(call == 3 && seed % 8 == 0), &context)
            };
            let lattice = context.interrupting(&mut rng, bound).unwrap();
            assert_keeps(problem, &*lattice, side, canonical, seed);
            if rules == Rules::BoundsOnly {
                assert_keeps(problem, &*lattice, side, order, seed);
            }
        }
    });
}

/// This network is large enough to be built in pieces and searched in halves.
#[test]
fn bounds_finish_in_slices() {
    let mut rng = Rng::with_seed(1);
    let times: Vec<Cost> = (0..40).map(|_| rng.i64(1..=60)).collect();
    let penalties = (0..40).map(|_| random_penalty(0, 10, 600, &mut rng)).collect();
    let problem = Sequencing::new(jobs(times, penalties, vec![])).unwrap();
    let solved = solve(&problem, &settings(Algorithm::Layered, Direction::Auto));
    let optimum = solved.objective.unwrap();
    let context = FixedContext::new(&problem, 64 << 20);
    let bound = || problem.strong_lattice(Side::Forward, Rules::BoundsOnly, 2, &context);
    for lattice in context.assert_resumes(bound) {
        let bound = lattice.unwrap().bound(0, SubsetBuf::empty(40).view());
        assert!((optimum - optimum / 20..=optimum).contains(&bound), "{bound} {optimum}");
    }
}

#[test]
fn breakpoints_hold_the_extremes_of_a_difference_of_penalties() {
    for seed in 0..2000 {
        let mut rng = Rng::with_seed(seed);
        let [one, other] = [4, rng.usize(..6)]
            .map(|kind| Penalty::new(&random_penalty(kind, 10, 30, &mut rng), 0, 1, 60));
        let shift = rng.i64(0..10);
        let difference = |time| i128::from(one.at(time) - other.at(time + shift));
        let breaks = one.breaks().chain(other.breaks().map(|time| time - shift));
        let mut breakpoints = Breakpoints::new(3, 50, breaks);
        breakpoints.add_turns(difference);
        assert_eq!(breakpoints.iter().map(difference).min(), (3..=50).map(difference).min());
        assert_eq!(breakpoints.iter().map(difference).max(), (3..=50).map(difference).max());
    }
}
