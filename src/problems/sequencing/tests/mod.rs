use fastrand::Rng;

use super::*;
use crate::run::{Algorithm, Direction, Settings, Status};
use crate::testing::{FixedContext, assert_contract, assert_solves, settings, solve, textbook};

mod pruning;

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
    Jobs { times, penalties, precedences, time_scale: 1, cost_scale: 1, names: None, timing: None }
}

#[test]
fn small_instances_keep_the_contract() {
    for seed in 0..700 {
        assert_contract(&random(seed as usize % 7, seed));
    }
}

#[test]
fn the_layered_search_agrees_with_the_textbook_from_a_poor_start() {
    for seed in 0..150 {
        let problem = random(10 + seed as usize % 6, seed);
        let direction =
            [Direction::Forward, Direction::Backward, Direction::Both][seed as usize % 3];
        let plain = settings(Algorithm::Layered, direction);
        let settings =
            Settings { skip_heuristics: seed % 5 > 0, force_disk: seed % 7 == 0, ..plain };
        assert_solves(&problem, &settings, textbook(&problem));
    }
}

#[test]
fn steps_alone_are_solved_by_lawler_and_moores_program() {
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        // Some rows are long enough to be filled in pieces.
        let longest = if seed % 50 == 0 { 50_000 } else { 1 + seed as Cost % 30 };
        let times = Vec::from_iter((0..10).map(|_| rng.i64(0..=longest)));
        let latest = times.iter().sum::<Cost>() * rng.i64(1..=5) / 4;
        let mut penalty = |_| vec![ramp(rng.i64(-1..=latest), rng.i64(0..9), 0, 0)];
        let precedences = if seed % 3 == 0 { vec![(4, 1), (1, 7)] } else { Vec::new() };
        let problem = jobs(times, (0..10).map(&mut penalty).collect(), precedences);
        let problem = Sequencing::new(problem).unwrap();
        let (context, optimum) =
            (FixedContext::new(&problem, 16 << 20), textbook(&problem).unwrap());
        context.interrupting(&mut rng, || late_jobs::solve(&problem, 0, &context));
        assert!(context.proven() <= optimum, "seed {seed}");
        assert!(seed % 3 == 0 || context.proven() == context.best_offered(), "seed {seed}");
    }
}

#[test]
fn huge_times_and_costs_are_solved_exactly() {
    for seed in 0..24 {
        let mut rng = Rng::with_seed(seed);
        let (longest, weight) = [(1 << 53, 1), (9, 1 << 49), (1 << 24, 1 << 26)][seed as usize % 3];
        let times = (0..9).map(|_| rng.i64(1..longest)).collect();
        let mut penalty = |_| vec![ramp(rng.i64(0..4 * longest), weight, rng.i64(0..=weight), 0)];
        let problem =
            Sequencing::new(jobs(times, (0..9).map(&mut penalty).collect(), vec![(1, 0), (5, 7)]))
                .unwrap();
        let plain = settings(Algorithm::Layered, Direction::Auto);
        assert_solves(&problem, &Settings { skip_heuristics: true, ..plain }, textbook(&problem));
    }
}

#[test]
fn sixty_jobs_take_few_nodes_whatever_the_penalty_and_the_clock() {
    for (kind, longest) in [(0, 100), (2, 100), (3, 100), (4, 100), (0, 1_000_000)] {
        let mut rng = Rng::with_seed(kind as u64);
        let times: Vec<Cost> = (0..60).map(|_| rng.i64(1..=longest)).collect();
        let penalties = (0..60).map(|_| random_penalty(kind, 10, 20 * longest, &mut rng)).collect();
        let problem = Sequencing::new(jobs(times, penalties, vec![])).unwrap();
        let outcome = solve(&problem, &settings(Algorithm::Layered, Direction::Auto));
        assert_eq!(outcome.status, Status::Optimal);
        assert!(outcome.stats.scanned < 100_000, "kind {kind}: {:?}", outcome.stats);
    }
}

#[test]
fn precedences_raise_the_bound() {
    // Without weights on its precedences, a relaxation runs each heavy job before its light one.
    let times = (0..40).map(|job| 5 + job % 7).collect();
    let penalties = (0..40).map(|job| vec![ramp(0, 0, job % 2 * (1 + job % 5), 0)]).collect();
    let chains = (0..20).map(|pair| (2 * pair, 2 * pair + 1)).collect();
    let problem = Sequencing::new(jobs(times, penalties, chains)).unwrap();
    let outcome = solve(&problem, &settings(Algorithm::Layered, Direction::Auto));
    assert_eq!(outcome.status, Status::Optimal);
    assert!(outcome.stats.scanned < 20_000, "{:?}", outcome.stats);
}

#[test]
fn overflow_is_refused() {
    let refusal = |times, ramp| {
        Sequencing::new(jobs(times, vec![vec![ramp]; 2], vec![]))
            .err()
            .map(|cause| cause.to_string())
    };
    assert!(refusal(vec![1 << 59; 2], ramp(0, 0, 0, 0)).unwrap().contains("times"));
    assert!(refusal(vec![1 << 30; 2], ramp(0, 0, 0, 1)).unwrap().contains("penalties"));
    assert!(refusal(vec![1 << 58; 2], ramp(0, 0, 0, Cost::MAX)).unwrap().contains("penalties"));
    assert!(refusal(vec![1; 2], ramp(-1, Cost::MIN, 0, 0)).unwrap().contains("penalties"));
    assert_eq!(refusal(vec![1 << 58; 2], ramp((1 << 59) - 9, 0, 0, 1 << 40)), None);
}
