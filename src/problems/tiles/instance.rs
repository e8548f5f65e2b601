//! Instances of `tiles`. A solution's steps are the boards that it passes.

use serde_json::Value;

use super::board::Board;
use crate::error::{Cause, Error, Step};
use crate::model::{Fingerprint, Scale, nodes_of};
use crate::problems::tiles::{Patterns, Puzzle};
use crate::problems::{Fields, Instance};
use crate::run::{Algorithm, Bounds, Proof, Run, Settings, Solution};
use crate::search::Plan;
use crate::search::network::graph::{PathSearch, Traits};

pub(super) fn tiles(data: Board) -> Result<Box<dyn Instance>, Cause> {
    Ok(Box::new(Puzzle::new(data)))
}

impl Instance for Puzzle {
    fn size(&self) -> usize {
        self.board().len()
    }

    fn scale(&self) -> Scale {
        Scale::UNIT
    }

    fn fingerprint(&self) -> u128 {
        Fingerprint::new("tiles").bytes(self.board()).finish()
    }

    fn plan(&self, settings: &Settings) -> Result<Plan, Error> {
        let algorithm = match settings.algorithm {
            Algorithm::Auto => Algorithm::Ida,
            chosen => chosen,
        };
        Traits::of(&self.network(None), settings).admit(algorithm, settings.direction)?;
        Ok(Plan::open_ended(algorithm, settings.direction))
    }

    fn search(&self, run: &Run) -> Step<Proof> {
        let algorithm = self.plan(run.settings())?.algorithm;
        run.phase(algorithm.name());
        if !self.is_solvable() {
            return run.rule_out_the_rest();
        }
        let is_strong = run.settings().bounds == Bounds::Strong;
        let _tables = run
            .budget()
            .reserve(usize::from(is_strong) * Patterns::BYTES, "the pattern databases")?;
        let network = self.network(is_strong.then(|| Patterns::shared(self.width())));
        PathSearch {
            network: &network,
            algorithm,
            subgoals: &[],
            name: &|[node]| format!("{node:x}"),
        }
        .solve(run)
    }

    fn fields(&self, steps: &[usize]) -> Fields {
        Fields::of("moves", Self::moves(&nodes_of(steps)))
    }

    fn solution(&self, fields: &Fields) -> Result<Solution, String> {
        let tile = |value: Value| {
            value
                .as_u64()
                .map(|tile| tile as usize)
                .ok_or_else(|| format!("`moves` has {value}, which is no tile"))
        };
        let moves = fields.list("moves")?.map(tile).collect::<Result<Vec<_>, _>>()?;
        Ok(Solution::new(self.evaluate(&moves)?, self.path(&moves)))
    }

    fn infeasibility(&self) -> Option<String> {
        let cause = "the board has the wrong parity: no moves lead from it to the goal";
        (!self.is_solvable()).then(|| cause.to_owned())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{HashMap, VecDeque};

    use super::*;
    use crate::problems::solve;
    use crate::run::{Direction, Status};
    use crate::search::network::tests::ALGORITHMS;
    use crate::{Property, Solver, testing};

    fn slides(board: &[u8]) -> Vec<Vec<u8>> {
        let (width, blank) =
            (board.len().isqrt(), board.iter().position(|&tile| tile == 0).unwrap());
        let is_adjacent = |&square: &usize| {
            (square / width).abs_diff(blank / width) + (square % width).abs_diff(blank % width) == 1
        };
        let slide = |square| {
            let mut next = board.to_vec();
            next.swap(square, blank);
            next
        };
        (0..board.len()).filter(is_adjacent).map(slide).collect()
    }

    fn moves_needed(board: &[u8], settings: &Settings) -> Option<crate::Cost> {
        let outcome = solve("tiles", "", &Puzzle::new(Board(board.to_vec())), settings).unwrap();
        assert_ne!(outcome.status, Status::Stopped);
        outcome.objective
    }

    #[test]
    fn the_8_puzzle_agrees_with_breadth_first_search() {
        let mut board: Vec<u8> = (0..9).collect();
        let (mut distances, mut queue) =
            (HashMap::from([(board.clone(), 0)]), VecDeque::from([board.clone()]));
        while let Some(from) = queue.pop_front() {
            let distance = distances[&from] + 1;
            for to in slides(&from) {
                distances.entry(to.clone()).or_insert_with(|| {
                    queue.push_back(to);
                    distance
                });
            }
        }
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..12 {
            for algorithm in ALGORITHMS {
                let bounds = [Bounds::Strong, Bounds::Basic][round % 2];
                let direction = [Direction::Forward, Direction::Backward][round % 3 / 2];
                let settings = Settings { bounds, ..testing::settings(algorithm, direction) };
                assert_eq!(
                    moves_needed(&board, &settings),
                    distances.get(&board).copied(),
                    "{algorithm}"
                );
            }
            rng.shuffle(&mut board);
        }
    }

    #[test]
    fn the_estimates_are_what_they_claim() {
        let (puzzle, solver) = (Puzzle::new(Board((0..9).collect())), Solver::new());
        let strong = puzzle.network(Some(Patterns::shared(3)));
        assert_eq!(solver.check_network(&strong, Property::Admissible).unwrap(), None);
        assert_eq!(
            solver.check_network(&puzzle.network(None), Property::Consistent).unwrap(),
            None
        );
    }

    #[test]
    fn patterns_and_manhattan_distance_agree_on_the_15_puzzle() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..10 {
            let mut board = (0..90)
                .fold((0..16).collect(), |board: Vec<u8>, _| rng.choice(slides(&board)).unwrap());
            let strong = testing::settings(Algorithm::Auto, Direction::Auto);
            let basic = Settings {
                bounds: Bounds::Basic,
                memory: 3 << 20,
                ..testing::settings(Algorithm::Astar, Direction::Auto)
            };
            let needed = moves_needed(&board, &strong);
            assert!(needed.is_some() && needed == moves_needed(&board, &basic));
            let first = if board[..2].contains(&0) { 2 } else { 0 };
            board.swap(first, first + 1);
            assert_eq!(moves_needed(&board, &strong), None);
        }
    }
}
