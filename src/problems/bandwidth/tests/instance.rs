//! Whole runs against brute force.

use serde_json::json;

use super::random;
use crate::io::SparseMatrix;
use crate::model::Cost;
use crate::problems::bandwidth;
use crate::problems::bandwidth::instance::bandwidth;
use crate::problems::solve;
use crate::run::{Algorithm, Bounds, Direction, Outcome, Settings, Status};
use crate::search::enumerate::assert_enumerates;
use crate::testing::{permutations, settings};

fn usual() -> Settings {
    settings(Algorithm::Auto, Direction::Auto)
}

fn solved(matrix: &SparseMatrix, unsymmetric: bool, settings: &Settings) -> Outcome<Vec<usize>> {
    let instance = bandwidth(matrix.clone(), unsymmetric).unwrap();
    solve("bandwidth", "test", &*instance, settings).unwrap().map(|(steps, _)| steps)
}

fn assert_proves(matrix: &SparseMatrix, unsymmetric: bool, optimum: Option<Cost>) {
    let unaided = Settings { skip_heuristics: true, ..usual() };
    let basic = Settings { bounds: Bounds::Basic, force_disk: true, ..unaided.clone() };
    for settings in [usual(), unaided, basic] {
        let Outcome { status, objective, bound, .. } = solved(matrix, unsymmetric, &settings);
        assert_eq!((status, objective, bound), (Status::Optimal, optimum, optimum), "{matrix:?}");
    }
}

fn pattern(size: usize, entries: Vec<(usize, usize)>) -> SparseMatrix {
    SparseMatrix { size, entries, ..random(0, 1) }
}

#[test]
fn the_symmetric_bandwidth_equals_brute_force() {
    for seed in 0..120 {
        let matrix = random(seed as usize / 15, seed);
        let orders = permutations(matrix.size);
        let widths = orders.iter().map(|order| bandwidth::bandwidth(&matrix, order, order));
        assert_proves(&matrix, false, widths.min());
    }
}

#[test]
fn the_unsymmetric_bandwidth_equals_brute_force() {
    for seed in 0..90 {
        let matrix = random((seed as usize / 10).min(5), seed);
        let orders = permutations(matrix.size);
        let pairs =
            orders.iter().flat_map(|rows| orders.iter().map(move |columns| (rows, columns)));
        let widths = pairs.map(|(rows, columns)| bandwidth::bandwidth(&matrix, rows, columns));
        assert_proves(&matrix, true, widths.min());
    }
}

#[test]
fn several_components_need_the_width_of_the_widest() {
    for seed in 0..20 {
        let parts = [0, 1, 2].map(|part| random(11, 6 * seed + 2 * part + 1));
        let widest = parts.iter().map(|part| solved(part, false, &usual()).objective).max();
        let interleaved = parts.iter().enumerate().flat_map(|(part, matrix)| {
            matrix.entries.iter().map(move |(i, j)| (3 * i + part, 3 * j + part))
        });
        assert_proves(&pattern(33, interleaved.collect()), false, widest.flatten());
    }
}

#[test]
fn the_order_does_not_depend_on_the_threads() {
    for seed in 0..12 {
        let [one, three] = [1, 3].map(|threads| {
            let settings = Settings { threads, skip_heuristics: seed % 2 == 0, ..usual() };
            solved(&random(26, 3 * seed + 1), false, &settings)
        });
        assert_eq!((one.status, one.solution), (Status::Optimal, three.solution), "seed {seed}");
    }
}

#[test]
fn a_scrambled_band_of_many_rows_is_found_with_little_memory() {
    let size = 300;
    let mut labels: Vec<usize> = (0..size).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut labels);
    let near = (0..size).flat_map(|i| [1, 3].map(|step| (i, i + step))).filter(|&(_, j)| j < size);
    let matrix = pattern(size, near.map(|(i, j)| (labels[i], labels[j])).collect());
    let settings = Settings { skip_heuristics: true, memory: 512 << 10, ..usual() };
    assert_eq!(solved(&matrix, false, &settings).bound, Some(3));
}

#[test]
fn the_listed_orders_equal_brute_force() {
    for seed in 0..28 {
        let matrix = random(seed as usize / 4, seed);
        let valued = |order: Vec<usize>| (bandwidth::bandwidth(&matrix, &order, &order), order);
        let all: Vec<_> = permutations(matrix.size).into_iter().map(valued).collect();
        let outcome = solved(&matrix, false, &usual());
        let instance = bandwidth(matrix, false).unwrap();
        assert_enumerates(&*instance.enumerable().unwrap(), &outcome, &usual(), seed % 3, &all);
    }
}

#[test]
fn rows_and_columns_are_reported_and_written_apart() {
    let mut matrix = pattern(2, vec![(0, 1), (1, 0)]);
    (matrix.field, matrix.values) = ("real".into(), vec!["1.5".into(), "-2".into()]);
    let (instance, steps) = (bandwidth(matrix, true).unwrap(), [0, 1, 3, 2]);
    let fields = instance.fields(&steps);
    assert_eq!(json!(fields), json!({"rows": [1, 2], "columns": [2, 1]}));
    assert_eq!(instance.evaluate(&fields), Ok(0));
    let mut written = Vec::new();
    instance.write("permuted", &steps, &mut written).unwrap();
    assert!(String::from_utf8(written).unwrap().ends_with("1 1 1.5\n2 2 -2\n"));
}

#[test]
fn other_algorithms_are_refused_with_those_that_fit() {
    let instance = bandwidth(random(3, 1), false).unwrap();
    let refusal = instance.plan(&settings(Algorithm::Dense, Direction::Auto)).unwrap_err();
    assert!(refusal.to_string().contains("auto, branch-and-bound"));
}
