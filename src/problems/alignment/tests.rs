//! Whole runs against brute force and the full table.

use num_bigint::BigUint;

use super::*;
use crate::model::Scale;
use crate::problems::{Instance, solve};
use crate::run::{Algorithm, Direction, Settings, Status};
use crate::search::enumerate::{Enumeration, Listed, Tolerance, assert_enumerates};
use crate::testing::{SlicedContext, settings};

fn pair(sequences: [Vec<u8>; 2], [matched, mismatched, gap]: [Cost; 3]) -> SequencePair {
    let names = ["a".to_owned(), "b".to_owned()];
    SequencePair { names, sequences, matched, mismatched, gap, score_scale: 1 }
}

/// Half of the instances have the usual signs, and the rest any.
fn random(longest: usize, seed: u64) -> Alignment {
    let mut rng = fastrand::Rng::with_seed(seed);
    let alphabet = b'A'..=b'A' + rng.u8(..4);
    let mut sequence = || (0..rng.usize(..=longest)).map(|_| rng.u8(alphabet.clone())).collect();
    let mut sequences: [Vec<u8>; 2] = [sequence(), sequence()];
    if rng.bool() {
        sequences[1] = sequences[0].clone();
        let shift = rng.usize(..=sequences[0].len());
        sequences[1].rotate_left(shift);
    }
    let ranges = if rng.bool() { [1..4, -3..1, -3..0] } else { [-3..4, -3..4, -3..4] };
    Alignment::new(pair(sequences, ranges.map(|range| rng.i64(range)))).unwrap()
}

fn all_paths([rows, columns]: [usize; 2]) -> Vec<Vec<usize>> {
    let mut paths = if rows + columns == 0 { vec![Vec::new()] } else { Vec::new() };
    for column in Column::ALL {
        let [down, across] = column.letters();
        if down <= rows && across <= columns {
            let before = all_paths([rows - down, columns - across]);
            paths.extend(before.into_iter().map(|path| [path, vec![column.step(1)]].concat()));
        }
    }
    paths
}

/// The least cost by the full table, and the number of alignments that have it.
fn textbook(problem: &Alignment) -> (Cost, BigUint) {
    let SequencePair { sequences: [first, second], matched, mismatched, gap, .. } = problem.data();
    let edge = |letters: usize| (-gap * letters as Cost, BigUint::from(1u8));
    let mut above: Vec<_> = (0..=second.len()).map(edge).collect();
    for (i, one) in first.iter().enumerate() {
        let mut row = vec![edge(i + 1)];
        for (j, other) in second.iter().enumerate() {
            let score = if one == other { matched } else { mismatched };
            let moves = [(&above[j], score), (&above[j + 1], gap), (&row[j], gap)];
            let moves = moves.map(|((cost, ways), score)| (cost - score, ways));
            let least = moves.iter().map(|step| step.0).min().unwrap();
            let ways = moves.iter().filter(|step| step.0 == least).map(|step| step.1).sum();
            row.push((least, ways));
        }
        above = row;
    }
    above.pop().unwrap()
}

#[test]
fn the_list_and_the_count_equal_brute_force() {
    for seed in 0..200 {
        let problem = random(5, seed);
        let valued = |path: Vec<usize>| {
            let [first, second] = [0, 1].map(|which| problem.gapped(&path, which));
            (problem.evaluate([&first, &second]).unwrap(), path)
        };
        let all: Vec<Listed> = all_paths(problem.lengths()).into_iter().map(valued).collect();
        let settings =
            Settings { force_disk: seed % 2 == 0, ..settings(Algorithm::Auto, Direction::Auto) };
        let solved = solve("alignment", "", &problem, &settings).unwrap();
        for slack in [0, 1 + seed % 5, 100] {
            assert_enumerates(&*problem.enumerable().unwrap(), &solved, &settings, slack, &all);
        }
    }
}

#[test]
fn bands_lose_no_optimal_alignment() {
    for seed in 0..120 {
        let problem = random(if seed % 20 == 0 { 400 } else { 130 }, seed);
        let (optimum, ways) = textbook(&problem);
        for algorithm in [Algorithm::Auto, Algorithm::Dense] {
            let force_disk = algorithm == Algorithm::Dense && seed % 8 == 0;
            let settings = Settings { force_disk, ..settings(algorithm, Direction::Auto) };
            let solved = solve("alignment", "", &problem, &settings).unwrap();
            assert_eq!(
                (solved.status, solved.objective),
                (Status::Optimal, Some(optimum)),
                "{seed}"
            );
            let near = Enumeration::after(&solved, &settings, &Tolerance::absolute(0), Scale::UNIT);
            assert_eq!(
                near.unwrap().count(&*problem.enumerable().unwrap()).unwrap(),
                ways,
                "{seed}"
            );
        }
    }
}

#[test]
fn an_interrupted_band_gives_the_same_alignment_and_loses_little_work() {
    for seed in 0..80 {
        let problem = random(90, seed);
        let band = Band::new(&problem, [usize::MAX, 2, 9, 20][seed as usize % 4]);
        let run = |slice| {
            let found = std::cell::RefCell::new(None);
            let polls = SlicedContext::new(&|_| 0, 0).in_slices(slice, |context| {
                found.replace(best::best(band, true, &|_| {}, context));
            });
            (polls, found.into_inner().unwrap())
        };
        let (whole, (gain, steps)) = run(u64::MAX);
        let (sliced, found) = run(8 + whole / 10);
        assert_eq!(found, (gain, steps.clone()), "seed {seed}");
        assert!(sliced <= 2 * whole, "seed {seed}: {sliced} polls beside {whole}");
        let [first, second] = [0, 1].map(|which| problem.gapped(&steps, which));
        assert_eq!(problem.evaluate([&first, &second]), Ok(problem.cost(gain)), "seed {seed}");
        let most = gain.max(band.most_gain_outside().unwrap_or(gain));
        assert!((problem.cost(most)..=problem.cost(gain)).contains(&textbook(&problem).0));
    }
}

#[test]
fn a_stopped_run_has_an_alignment_and_a_bound() {
    let problem =
        Alignment::new(pair([b"GATTACA".into(), b"ATTACAG".into()], [1, -1, -1])).unwrap();
    let settings = settings(Algorithm::Auto, Direction::Auto);
    settings.cancel.cancel();
    let stopped = solve("alignment", "", &problem, &settings).unwrap();
    assert_eq!(stopped.status, Status::Stopped);
    assert!((stopped.bound.unwrap()..=stopped.objective.unwrap()).contains(&textbook(&problem).0));
}

#[test]
fn wrong_alignments_are_named() {
    let problem = Alignment::new(pair([b"AC".into(), b"C".into()], [2, 0, -1])).unwrap();
    assert_eq!(problem.evaluate(["ac", "-C"]), Ok(-1));
    assert!(problem.evaluate(["AC", "C"]).unwrap_err().contains("columns"));
    assert!(problem.evaluate(["AC", "-G"]).unwrap_err().contains("sequence 2"));
    assert!(problem.evaluate(["A-C", "--C"]).unwrap_err().contains("two gaps"));
}

#[test]
fn overflow_and_unfit_algorithms_are_refused() {
    assert!(Alignment::new(pair([b"AC".into(), b"C".into()], [1, 0, Cost::MIN])).is_err());
    let refusal = random(3, 0).plan(&settings(Algorithm::Ida, Direction::Auto)).unwrap_err();
    assert!(refusal.to_string().contains("auto, dense, layered"));
}
