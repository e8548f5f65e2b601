use super::block::Repack;
use super::blocks::Recipe;
use super::strong::Strong;
use super::*;
use crate::model::{Bits, Context, INFINITY, Lattice, OrderingProblem, Rules};
use crate::run::{Algorithm, Direction, Settings};
use crate::testing::{
    FixedContext, SlicedContext, assert_contract, assert_solves, pruned_optimum, settings, textbook,
};

const NO_BOUNDS: Recipe = Recipe { work: 0, largest_block: 0, repacking: Repack::Never };
const FIXED: Recipe = Recipe { work: 1 << 16, largest_block: 64, repacking: Repack::Never };
const CUT_UP: Recipe = Recipe { largest_block: 5, ..FIXED };
/// The root gets one round, which leaves the lanes a gap to close.
const REPACKED: Recipe = Recipe { work: 0, largest_block: 64, repacking: Repack::FromGap(0) };

fn strong(problem: &Acyclic, side: Side, rules: Rules, recipe: Recipe) -> Strong<'_> {
    Strong::new(problem, side, rules, recipe, &FixedContext::new(problem, 8 << 20)).unwrap()
}

/// Item `i` behaves as item `i % kinds` of a random instance, so there are many twins.
fn with_twins(items: usize, kinds: usize, seed: u64) -> Acyclic {
    let model = random(kinds, seed);
    let weight = |at: usize| model.weight(at / items % kinds, at % items % kinds);
    Acyclic::new(items, (0..items * items).map(weight).collect()).unwrap()
}

#[test]
fn the_contract_holds() {
    for seed in 0..126 {
        assert_contract(&random(seed as usize % 7, seed / 2));
        assert_contract(&with_twins(6, 3 + seed as usize % 2, seed / 2));
    }
}

#[test]
fn each_rule_alone_and_all_together_keep_the_optimum() {
    for seed in 0..90 {
        let items = 10 + seed as usize % 5;
        let problem = if seed < 66 { random(items, seed) } else { with_twins(items, 7, seed) };
        let optimum = textbook(&problem).unwrap();
        for side in [Side::Forward, Side::Backward] {
            for (rules, recipe, cutoff) in [
                (Rules::Dominance, NO_BOUNDS, INFINITY),
                (Rules::BoundsOnly, FIXED, optimum + 1),
                (Rules::BoundsOnly, REPACKED, optimum + 1),
                (Rules::Dominance, CUT_UP, optimum + 1),
                (Rules::Dominance, FIXED, optimum + 1),
                (Rules::Dominance, REPACKED, optimum + 1),
                (Rules::Dominance, REPACKED, optimum + 5),
            ] {
                let (found, _) = pruned_optimum(&strong(&problem, side, rules, recipe), cutoff);
                assert_eq!(found, Some(optimum), "seed {seed}, {side:?}, {rules:?}");
            }
        }
    }
}

#[test]
fn bounds_hold_for_weights_of_any_magnitude() {
    for seed in 0..48 {
        let (mut rng, bits) = (fastrand::Rng::with_seed(seed), 5 + seed as u32);
        let mut weight = |at: usize| {
            let magnitude = if seed % 2 == 0 { bits } else { rng.u32(1..=bits) };
            rng.i64(0..1 << magnitude) * Cost::from(!at.is_multiple_of(11))
        };
        let problem = Acyclic::new(10, (0..100).map(&mut weight).collect()).unwrap();
        let optimum = textbook(&problem).unwrap();
        for recipe in [FIXED, REPACKED] {
            let lattice = strong(&problem, Side::Forward, Rules::BoundsOnly, recipe);
            assert_eq!(pruned_optimum(&lattice, optimum + 1).0, Some(optimum), "seed {seed}");
        }
    }
}

#[test]
fn the_layered_search_agrees_with_the_textbook_from_no_solution() {
    for seed in 0..24 {
        let problem = random(10 + seed as usize % 7, seed);
        let direction =
            [Direction::Forward, Direction::Backward, Direction::Both][seed as usize / 8];
        let usual = settings(Algorithm::Layered, direction);
        let settings = Settings { skip_heuristics: true, force_disk: seed % 5 == 0, ..usual };
        assert_solves(&problem, &settings, textbook(&problem));
    }
}

#[test]
fn repacking_prunes_far_more_than_fixed_multipliers() {
    let problem = random(26, 1);
    let context = FixedContext::new(&problem, 0);
    problem.improve(0, &context);
    let cutoff = context.best_offered() + 1;
    let [fixed, repacked] = [Repack::Never, Repack::FromGap(0)].map(|repacking| {
        let recipe = Recipe { work: 0, repacking, ..FIXED };
        pruned_optimum(&strong(&problem, Side::Forward, Rules::Dominance, recipe), cutoff)
    });
    assert!(fixed.0.is_some() && fixed.0 == repacked.0);
    assert!(repacked.1 * 5 < fixed.1, "{repacked:?} beside {fixed:?}");
}

#[test]
fn an_interrupted_relaxation_goes_on_and_a_finished_one_is_not_repeated() {
    for (seed, largest_block) in [(1, 64), (2, 64), (1, 32)] {
        let mut rng = fastrand::Rng::with_seed(seed);
        let problem = Acyclic::new(60, (0..3600).map(|_| rng.i64(0..100)).collect()).unwrap();
        let evaluate = |order: &[usize]| problem.backward_weight(order);
        let recipe = Recipe { work: 1 << 22, largest_block, ..FIXED };
        let build = |side, context: &dyn Context| {
            Strong::new(&problem, side, Rules::BoundsOnly, recipe, context)
        };
        let run = |slice| {
            let mut context = SlicedContext::new(&evaluate, 8 << 20);
            problem.improve(0, &context);
            let polls = context.in_slices(slice, |context| drop(build(Side::Forward, context)));
            let again = context.in_slices(u64::MAX, |context| drop(build(Side::Backward, context)));
            assert!(5 * again < polls, "{again} polls to rebuild what took {polls}");
            let lattice = build(Side::Forward, &context).unwrap();
            let bound = lattice.bound(0, Bits::<1>::EMPTY.view(60));
            assert!(bound <= context.upper());
            (polls, bound - problem.unavoidable)
        };
        let whole = run(u64::MAX);
        let sliced = run(whole.0 / 4);
        assert!(sliced.0 <= 2 * whole.0, "{sliced:?} beside {whole:?}");
        assert!(100 * sliced.1 >= 99 * whole.1, "{sliced:?} beside {whole:?}");
    }
}

#[test]
fn a_ranking_of_many_candidates_with_ties_is_proven() {
    let (items, mut rng) = (100, fastrand::Rng::with_seed(1));
    let mut weights = vec![0; items * items];
    for _voter in 0..4 {
        let scores: Vec<usize> = (0..items).map(|item| item + rng.usize(..60)).collect();
        for (at, weight) in weights.iter_mut().enumerate() {
            *weight += Cost::from(scores[at / items] < scores[at % items]);
        }
    }
    let problem = Acyclic::new(items, weights).unwrap();
    let outcome = crate::testing::solve(&problem, &settings(Algorithm::Auto, Direction::Auto));
    assert_eq!(outcome.status, crate::run::Status::Optimal);
}

#[test]
fn the_tables_of_a_large_instance_fit_a_small_allowance() {
    let problem = random(400, 1);
    for allowance in [600 << 10, 2 << 20] {
        let context = FixedContext::new(&problem, allowance);
        let lattice = problem.strong_lattice(Side::Forward, Rules::Dominance, 0, &context).unwrap();
        assert!(lattice.bytes() <= allowance);
        assert!(lattice.bound(0, Bits::<7>::EMPTY.view(400)) > problem.unavoidable);
    }
}

#[test]
fn weights_that_could_overflow_are_refused() {
    assert!(Acyclic::new(2, vec![0, COST_LIMIT / 2, -COST_LIMIT / 2, 0]).is_err());
    assert!(Acyclic::new(2, vec![0, Cost::MIN, Cost::MAX, 0]).is_err());
}
