//! Every procedure on ordering problems, against the textbook loop.

use super::super::refusal;
use crate::model::{Custom, OrderingProblem};
use crate::problems::{acyclic, balancing, cuts, sequencing};
use crate::run::{Algorithm, Bounds, Direction, Settings};
use crate::testing::{self, Table, assert_solves, textbook};

pub(super) const ALGORITHMS: [Algorithm; 6] = [
    Algorithm::Dijkstra,
    Algorithm::Astar,
    Algorithm::Bidirectional,
    Algorithm::BidirectionalBounds,
    Algorithm::LabelCorrecting,
    Algorithm::Ida,
];

fn assert_all_agree(problem: &dyn OrderingProblem, seed: u64) {
    let (optimum, mut rng) = (textbook(problem), fastrand::Rng::with_seed(seed));
    for algorithm in ALGORITHMS {
        for bounds in [Bounds::None, Bounds::Basic, Bounds::Strong] {
            let direction = [Direction::Forward, Direction::Backward][rng.usize(..2)];
            let settings = Settings {
                bounds,
                force_disk: rng.u8(..4) == 0,
                skip_heuristics: rng.u8(..4) > 0,
                ..testing::settings(algorithm, direction)
            };
            if refusal(problem, algorithm, &settings).is_none() {
                assert_solves(problem, &settings, optimum);
            }
        }
    }
}

#[test]
fn recurrences_of_every_shape() {
    for seed in 0..150 {
        assert_all_agree(&Custom::new(&Table::random(seed as usize % 8, seed)), seed);
    }
}

#[test]
fn the_built_in_problems() {
    for seed in 0..64 {
        let items = seed as usize % 8;
        assert_all_agree(&sequencing::random(items, seed), seed);
        assert_all_agree(&cuts::random(items, seed), seed);
        assert_all_agree(&acyclic::random(items, seed), seed);
        assert_all_agree(&balancing::random(items, seed), seed);
    }
}
