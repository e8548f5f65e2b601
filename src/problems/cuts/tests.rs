use super::{Cuts, Measure};
use crate::model::{Bits, INFINITY, OrderingProblem, Rules, Side};
use crate::run::{Algorithm, Direction, Settings};
use crate::testing::{
    FixedContext, assert_contract, assert_solves, least_labels, settings, textbook,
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
        assert_contract(&full_of_ties(measure, 6 + seed as usize % 2, seed));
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
        let labels = least_labels(&*lattice);
        let to_come = |set: Bits<1>| labels[1023 ^ set.0[0] as usize].unwrap();
        for set in (0..1024).map(|set| Bits([set])) {
            let mut arcs = Vec::new();
            let label = labels[set.0[0] as usize].unwrap();
            assert!(lattice.bound(label, set.view(10)) <= label + to_come(set));
            lattice.expand(label, set.view(10), INFINITY, &mut arcs);
            assert_eq!(arcs.len(), set.view(10).missing().count());
            assert!(arcs.iter().all(|arc| arc.bound <= arc.label + to_come(set.with(arc.item))));
        }
        assert!(context.proven() <= to_come(Bits::EMPTY));
        closed += usize::from(context.proven() == to_come(Bits::EMPTY));
    }
    assert!(closed >= 15, "the relaxation closes {closed} of 30");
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
