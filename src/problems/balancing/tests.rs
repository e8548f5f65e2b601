use super::*;
use crate::testing::assert_contract;

/// A feasible line. Seeds cycle through ties, zeros, long and short tasks, and sparse and dense
/// precedences.
pub(crate) fn random(items: usize, seed: u64) -> Balancing {
    let mut rng = fastrand::Rng::with_seed(seed);
    let kinds = [
        (1, 0..=1),
        (4, 0..=4),
        (6, 1..=4),
        (10, 2..=7),
        (12, 3..=7),
        (100, 15..=70),
        (30, 1..=12),
    ];
    let (cycle_time, range) = kinds[rng.usize(..kinds.len())].clone();
    let unit = [1, 1, 1, (1 << 33) + 1][rng.usize(..4)];
    let times = (0..items).map(|_| rng.i64(range.clone()) * unit).collect();
    let mut order: Vec<usize> = (0..items).collect();
    rng.shuffle(&mut order);
    let arcs_per_task = [0, 1, 2, 4][rng.usize(..4)];
    let pairs = (0..items).flat_map(|after| (0..after).map(move |before| (before, after)));
    let precedences = pairs
        .filter(|_| rng.usize(..items) < 2 * arcs_per_task)
        .map(|(before, after)| (order[before], order[after]))
        .collect();
    let cycle_time = cycle_time * unit + unit / 2;
    Balancing::new(Line { times, cycle_time, precedences, time_scale: 1, names: None }).unwrap()
}

#[test]
fn small_lines_keep_the_contract() {
    for seed in 0..400 {
        assert_contract(&random(seed as usize % 8, seed));
    }
}
