use super::Layers;
use crate::model::{Bits, Custom, INFINITY, OrderingProblem, Shape, Side};
use crate::run::{Algorithm, Bounds, Direction, Run, Settings};
use crate::testing::{Table, assert_solves, settings, textbook};

const DIRECTIONS: [Direction; 4] =
    [Direction::Auto, Direction::Forward, Direction::Backward, Direction::Both];

#[test]
fn every_course_finds_the_textbook_optimum() {
    for seed in 0..132 {
        let table = Table::random(seed as usize % 11, seed / 2);
        let problem = Custom::new(&table);
        let optimum = textbook(&problem);
        let directions = if table.shape == Shape::General { 2 } else { 4 };
        for &direction in &DIRECTIONS[..directions] {
            let mut rng = fastrand::Rng::with_seed(seed * 4 + direction as u64);
            let settings = Settings {
                force_disk: rng.bool(),
                skip_heuristics: rng.bool(),
                threads: rng.usize(1..=3),
                bounds: [Bounds::Strong, Bounds::Basic, Bounds::None][rng.usize(..3)],
                ..settings(Algorithm::Layered, direction)
            };
            assert_solves(&problem, &settings, optimum);
        }
    }
}

#[test]
fn layers_hold_the_least_label_of_every_subset() {
    let table = Table { items: 10, seed: 5, shape: Shape::Sum, lengths: -9..=9, forbidden: 90 };
    let problem = Custom::new(&table);
    let lattice = problem.lattice(Side::Forward).unwrap();
    let settings = Settings { force_disk: true, ..settings(Algorithm::Layered, Direction::Auto) };
    let run = Run::transient(&settings).unwrap();
    let layers = Layers::compute(&run, "test", &*lattice, INFINITY, u64::MAX).unwrap().unwrap();
    let (mut labels, mut least) = (layers.labels(0).unwrap(), vec![Some(0)]);
    for set in (1..1 << 10).map(|set| Bits([set])) {
        let through = |item| {
            let before = set.without(item);
            lattice.extend(least[before.0[0] as usize]?, before.view(10), item)
        };
        least.push(set.view(10).iter().filter_map(through).min());
        assert_eq!(labels.label(set.view(10)).unwrap(), least[set.0[0] as usize]);
    }
    for size in 0..=10 {
        let mut scanned = Vec::new();
        let mut visit = |set: crate::Subset<'_>, label| Ok(scanned.push((set.words()[0], label)));
        layers.scan(size, &mut visit).unwrap();
        let sets = (0..1u64 << 10).filter(|set| set.count_ones() as usize == size);
        let expected: Vec<_> = sets.filter_map(|set| Some((set, least[set as usize]?))).collect();
        assert_eq!((layers.width(size), scanned), (expected.len() as u64, expected));
    }
}
