use super::{Cuts, Measure};
use crate::model::OrderingProblem;
use crate::testing::assert_contract;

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
    for seed in 0..210 {
        assert_contract(&random(seed as usize % 7, seed));
    }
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
