use fastrand::Rng;

use super::*;
use crate::testing::assert_contract;

/// Jobs with ties, zero times, steps, negative and curved penalties, precedences and long horizons,
/// in a mix that the seed picks.
pub(crate) fn random(items: usize, seed: u64) -> Sequencing {
    let mut rng = Rng::with_seed(seed);
    let spans = [0..=2, 1..=2, 1..=4, 1..=12, 0..=30, 1..=100_000];
    let (span, unit) = (spans[rng.usize(..spans.len())].clone(), [1, 1, 1, 3][rng.usize(..4)]);
    let times: Vec<Cost> = (0..items).map(|_| unit * rng.i64(span.clone())).collect();
    let horizon: Cost = times.iter().sum();
    let (kind, heaviest) = (rng.usize(..8), [1, 3, 10][rng.usize(..3)]);
    let latest_due = horizon * rng.i64(1..=4) / 4;
    let mut penalty = |_| {
        let kind = if kind == 7 { rng.usize(..7) } else { kind };
        random_penalty(kind, heaviest, latest_due, &mut rng)
    };
    let penalties = (0..items).map(&mut penalty).collect();
    let mut shuffled: Vec<usize> = (0..items).collect();
    rng.shuffle(&mut shuffled);
    let density = [0, 0, 0, 20, 70][rng.usize(..5)];
    let pairs = (0..items).flat_map(|after| (0..after).map(move |before| (before, after)));
    let pairs = pairs.filter(|_| rng.u8(..) < density);
    let precedences = pairs.map(|(before, after)| (shuffled[before], shuffled[after])).collect();
    Sequencing::new(jobs(times, penalties, precedences)).unwrap()
}

fn random_penalty(kind: usize, heaviest: Cost, latest_due: Cost, rng: &mut Rng) -> Vec<Ramp> {
    let (weight, due) = (rng.i64(Cost::from(heaviest != 3)..=heaviest), rng.i64(0..=latest_due));
    let later = due + rng.i64(1..=latest_due / 2 + 1);
    match kind {
        0 | 1 => vec![ramp(due, 0, weight, 0)],
        2 => vec![ramp(due, weight, 0, 0)],
        3 => vec![ramp(0, 0, weight, 0)],
        4 => vec![ramp(due, 0, 0, weight)],
        5 => vec![ramp(later, rng.i64(0..4), -weight, 0), ramp(due, rng.i64(0..4), weight, 0)],
        _ => vec![ramp(-1, rng.i64(-40..10), rng.i64(0..2), 0), ramp(due, weight, weight, 0)],
    }
}

fn ramp(start: Cost, step: Cost, slope: Cost, curve: Cost) -> Ramp {
    Ramp { start, step, slope, curve }
}

fn jobs(times: Vec<Cost>, penalties: Vec<Vec<Ramp>>, precedences: Vec<(usize, usize)>) -> Jobs {
    Jobs { times, penalties, precedences, time_scale: 1, cost_scale: 1, names: None }
}

#[test]
fn small_instances_keep_the_contract() {
    for seed in 0..700 {
        assert_contract(&random(seed as usize % 7, seed));
    }
}

#[test]
fn overflow_is_refused() {
    let refusal = |times, ramp| Sequencing::new(jobs(times, vec![vec![ramp]; 2], vec![])).err();
    assert!(refusal(vec![1 << 59; 2], ramp(0, 0, 0, 0)).unwrap().contains("times"));
    assert!(refusal(vec![1 << 30; 2], ramp(0, 0, 0, 1)).unwrap().contains("penalties"));
    assert!(refusal(vec![1 << 58; 2], ramp(0, 0, 0, Cost::MAX)).unwrap().contains("penalties"));
    assert!(refusal(vec![1; 2], ramp(-1, Cost::MIN, 0, 0)).unwrap().contains("penalties"));
    assert_eq!(refusal(vec![1 << 58; 2], ramp((1 << 59) - 9, 0, 0, 1 << 40)), None);
}
