use super::swaps::Swaps;
use super::{Cuts, Measure};
use crate::model::{Bits, Context, Cost, INFINITY, Lattice, OrderingProblem, Rules, Side};
use crate::run::{Algorithm, Direction, Settings};
use crate::testing::{
    FixedContext, SlicedContext, assert_contract, assert_reduces, assert_solves, least_labels,
    pruned_optimum, settings, textbook,
};

/// Cycles through arrangement, layout and cutwidth, and through ties, zeros, negative and huge weights.
pub(crate) fn random(items: usize, seed: u64) -> Cuts {
    let mut rng = fastrand::Rng::with_seed(seed);
    let weights = [1..=1, 0..=3, 1..=10, -4..=9, 0..=100_000, 0..=1 << 36][rng.usize(..6)].clone();
    let lengths = if seed % 3 == 1 { [0..=2, 1..=9][rng.usize(..2)].clone() } else { 1..=1 };
    let density = [0.2, 0.5, 1.0][rng.usize(..3)];
    let mut edges = Vec::new();
    for one in 0..items {
        for other in one + 1..items {
            if rng.f64() < density {
                edges.push((one, other, rng.i64(weights.clone())));
            }
        }
    }
    let measure = if seed % 3 == 2 { Measure::Width } else { Measure::Distance };
    let lengths = (0..items).map(|_| rng.i64(lengths.clone())).collect();
    Cuts::new(measure, lengths, edges.into_iter()).unwrap()
}

#[test]
fn cut_problems_keep_the_contract() {
    for seed in 0..420 {
        assert_contract(&random(seed as usize % 7, seed));
    }
}

/// Sparse graphs with many twins and pendant items, where the rules prune most.
fn full_of_ties(measure: Measure, items: usize, seed: u64) -> Cuts {
    let mut rng = fastrand::Rng::with_seed(seed);
    let kinds = Vec::from_iter(
        (0..items).map(|item| if rng.u8(..4) == 0 { rng.usize(..=item) } else { item }),
    );
    let (density, heaviest) = (rng.f64() * 4.0 / items as f64, rng.i64(1..=2));
    let weights = Vec::from_iter(
        (0..items * items).map(|_| if rng.f64() < density { rng.i64(1..=heaviest) } else { 0 }),
    );
    let weight = |one: usize, other: usize| weights[one.min(other) * items + one.max(other)];
    let pairs = (0..items).flat_map(|one| (0..one).map(move |other| (other, one)));
    let edges = pairs.map(|(one, other)| (one, other, weight(kinds[one], kinds[other])));
    Cuts::new(measure, vec![1; items], edges).unwrap()
}

#[test]
fn the_rules_keep_the_contract_among_ties() {
    for seed in 0..160 {
        let measure = if seed % 8 == 0 { Measure::Distance } else { Measure::Width };
        assert_contract(&full_of_ties(measure, [6, 5, 6, 7, 5][seed as usize % 5], seed));
    }
}

#[test]
fn the_rules_keep_the_least_width_of_larger_graphs() {
    let settings =
        Settings { skip_heuristics: true, ..settings(Algorithm::Layered, Direction::Forward) };
    for seed in 0..300 {
        let cuts = full_of_ties(Measure::Width, 9 + seed as usize % 5, seed);
        assert_solves(&cuts, &settings, textbook(&cuts));
    }
}

/// Checks every bound of a symmetric sum, and gives the optimum.
fn assert_bounds_what_is_to_come(lattice: &dyn Lattice) -> Cost {
    let (items, labels) = (lattice.items(), least_labels(lattice));
    let to_come = |set: Bits<1>| labels[(labels.len() - 1) ^ set.0[0] as usize].unwrap();
    for set in (0..1 << items).map(|set| Bits([set])) {
        let mut arcs = Vec::new();
        let label = labels[set.0[0] as usize].unwrap();
        assert!(lattice.bound(label, set.view(items)) <= label + to_come(set));
        lattice.expand(label, set.view(items), INFINITY, &mut arcs);
        assert_eq!(arcs.len(), set.view(items).missing().count());
        assert!(arcs.iter().all(|arc| arc.bound <= arc.label + to_come(set.with(arc.item))));
    }
    to_come(Bits::EMPTY)
}

/// These are large enough for cliques of five and seven. With no solution known, the relaxation
/// cannot stop at one, and no bound is capped by one.
#[test]
fn the_strong_bounds_never_exceed_the_exact_cost_to_come() {
    let mut closed = 0;
    for seed in (0..45).filter(|seed| seed % 3 != 2) {
        let cuts = random(10, seed);
        let context = FixedContext::new(&cuts, 1 << 20);
        let lattice = cuts
            .strong_lattice(Side::Forward, Rules::BoundsOnly, seed as u32 % 2, &context)
            .unwrap();
        let optimum = assert_bounds_what_is_to_come(&*lattice);
        assert!(context.proven() <= optimum);
        closed += usize::from(context.proven() == optimum);
    }
    assert!(closed >= 15, "the relaxation closes {closed} of 30");
}

#[test]
fn components_and_chains_keep_the_optimum() {
    let mut reduced = 0;
    for seed in 0..300 {
        let measure = if seed % 3 == 0 { Measure::Distance } else { Measure::Width };
        let cuts = full_of_ties(measure, 8 + seed as usize % 5, seed);
        reduced += usize::from(assert_reduces(&cuts, textbook(&cuts).unwrap()));
    }
    assert!(reduced > 200);
}

/// Copies of one random branch, each joined in the same way to a few other items, and renumbered.
fn with_equal_branches(seed: u64) -> Cuts {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (hubs, size) = (rng.usize(1..=3), rng.usize(2..=3));
    let copies = rng.usize(2..=(12 - hubs) / size);
    let mut numbers = Vec::from_iter(0..hubs + copies * size);
    rng.shuffle(&mut numbers);
    let of = |copy, item| numbers[if item < hubs { item } else { item + copy * size }];
    let (mut edges, mut lengths) = (Vec::new(), vec![0; numbers.len()]);
    for item in 0..hubs + size {
        let (length, parent) = (1 + rng.i64(0..=seed as i64 % 3), rng.usize(..item.max(1)));
        (0..copies).for_each(|copy| lengths[of(copy, item)] = length);
        for other in 0..item {
            let weight = if other == parent || rng.u8(..4) == 0 { rng.i64(1..=2) } else { 0 };
            let copies = if item < hubs { 1 } else { copies };
            edges.extend((0..copies).map(|copy| (of(copy, other), of(copy, item), weight)));
        }
    }
    Cuts::new(Measure::Distance, lengths, edges.into_iter()).unwrap()
}

/// With too little memory for the relaxation, which would close these at once.
fn assert_rules_spare_an_optimum(cuts: &Cuts, seed: u64) {
    let (context, optimum) = (FixedContext::new(cuts, 0), textbook(cuts).unwrap());
    let lattice = cuts.strong_lattice(Side::Forward, Rules::Dominance, 0, &context).unwrap();
    assert_eq!(pruned_optimum(&*lattice, optimum + 1).0, Some(optimum), "seed {seed}");
}

#[test]
fn swaps_of_equal_branches_spare_an_optimum() {
    let mut swapped = 0;
    for seed in 0..300 {
        let cuts = Cuts { is_part: true, ..with_equal_branches(seed) };
        swapped += usize::from(!Swaps::of(&cuts).is_empty());
        assert_rules_spare_an_optimum(&cuts, seed);
    }
    assert!(swapped > 200, "only {swapped} have swaps");
}

#[test]
fn a_common_weight_gives_a_bound_that_is_exact_without_other_weights() {
    for seed in 0..90 {
        let (mut rng, odd) = (fastrand::Rng::with_seed(seed), seed as u8 % 3);
        let lengths = Vec::from_iter((0..9).map(|_| rng.i64(0..=20)));
        let pairs = (0..9).flat_map(|one| (0..one).map(move |other| (other, one)));
        let mut weight = || if rng.u8(..8) < odd { rng.i64(-2..9) } else { 3 };
        let edges = Vec::from_iter(pairs.map(|(one, other)| (one, other, weight())));
        let cuts = Cuts::new(Measure::Distance, lengths, edges.into_iter()).unwrap();
        let context = FixedContext::new(&cuts, 8 << 20);
        let lattice = cuts.strong_lattice(Side::Forward, Rules::BoundsOnly, 0, &context).unwrap();
        let optimum = assert_bounds_what_is_to_come(&*lattice);
        assert!(odd > 0 || lattice.bound(0, Bits::<1>::EMPTY.view(9)) == optimum, "seed {seed}");
    }
}

#[test]
fn a_relaxation_goes_on_from_its_saved_state_as_if_it_had_not_stopped() {
    let mut rng = fastrand::Rng::with_seed(0);
    let pairs = (0..40).flat_map(|one| (0..one).map(move |other| (other, one)));
    let edges = Vec::from_iter(pairs.map(|(one, other)| (one, other, rng.i64(0..10))));
    let cuts = Cuts::new(Measure::Distance, vec![1; 40], edges.into_iter()).unwrap();
    let after = |efforts: &[u32]| {
        let context = FixedContext::new(&cuts, 8 << 20);
        let lattice =
            |&effort| cuts.strong_lattice(Side::Forward, Rules::BoundsOnly, effort, &context);
        efforts.iter().flat_map(lattice).last().unwrap().bound(0, Bits::<1>::EMPTY.view(40))
    };
    // Asked for less than it has done, a bound that started afresh would be weaker.
    assert_eq!([after(&[2, 3]), after(&[3, 2])], [after(&[3]); 2]);
    assert!(after(&[2]) < after(&[3]));
}

#[test]
fn flows_never_bound_the_width_too_high_and_often_reach_it() {
    let mut reached = 0;
    for seed in 0..120 {
        let cuts = if seed % 2 == 0 {
            full_of_ties(Measure::Width, 14, seed)
        } else {
            random(12, 3 * seed + 2)
        };
        let (optimum, poor) = (textbook(&cuts).unwrap(), Vec::from_iter(0..cuts.items()));
        let upper = cuts.evaluate(&poor).unwrap();
        let context = FixedContext::new(&cuts, 1 << 20).knowing(upper, Some(&poor));
        if cuts.least_cut == 0 {
            super::width::bounds::prove(&cuts.neighbours, 0, &context);
        }
        assert!(context.proven() <= optimum, "seed {seed}");
        reached += usize::from(context.proven() == optimum);
    }
    assert!(reached >= 60, "the bounds reach {reached} optima");
}

#[test]
fn interrupted_flows_stay_below_the_width_and_lose_little_work() {
    let mut reached = 0;
    for seed in 0..24 {
        let cuts = random(13, 3 * seed + 2);
        if cuts.least_cut < 0 {
            continue;
        }
        let (optimum, evaluate) = (textbook(&cuts).unwrap(), |order: &[usize]| cuts.value(order));
        let run = |slice| {
            let mut context = SlicedContext::new(&evaluate, 1 << 20);
            context.offer(&Vec::from_iter(0..cuts.items()));
            let prove = |context: &SlicedContext<'_>| {
                super::width::bounds::prove(&cuts.neighbours, 0, context)
            };
            let polls = context.in_slices(slice, prove);
            let is_closed = context.lower() == context.upper();
            assert!(is_closed || context.in_slices(u64::MAX, prove) == 0, "an effort is repeated");
            (polls, context.lower())
        };
        let (whole, _) = run(u64::MAX);
        let (sliced, bound) = run(400 + whole / 6);
        assert!(bound <= optimum, "seed {seed}");
        assert!(sliced <= 2 * whole, "seed {seed}: {sliced} polls beside {whole}");
        reached += usize::from(bound == optimum);
    }
    assert!(reached >= 10, "the bounds reach {reached} optima");
}

#[test]
fn a_small_graph_has_its_known_values() {
    let edges = [(0, 1, 2), (0, 2, 1), (1, 2, 5)].into_iter();
    let value =
        |measure, lengths| Cuts::new(measure, lengths, edges.clone()).unwrap().evaluate(&[1, 0, 2]);
    assert_eq!(value(Measure::Distance, vec![1, 1, 1]), Ok(2 * 13));
    assert_eq!(value(Measure::Distance, vec![1, 2, 4]), Ok(2 * 3 + 5 + 5 * 8));
    assert_eq!(value(Measure::Width, vec![1, 1, 1]), Ok(7));
}

#[test]
fn costs_that_could_overflow_are_refused() {
    assert!(Cuts::new(Measure::Distance, vec![1 << 30; 2], [(0, 1, 1 << 30)].into_iter()).is_err());
}
