//! Iterated local search over orders, which moves one variable at a time to its best place.

use super::families::{Families, network_of};
use super::{DEAREST, MOST_VARIABLES, all};
use crate::model::{Context, Cost, Piece, Pieces, work_for};

/// The blocks of families that are looked at with no effort.
const FIRST_WORK: u64 = 20_000;
/// Times the square of the variables: the moves of a piece, about one descent for each variable.
const LEAST_MOVES: u64 = 4;
/// What a variable costs where it has no family: more than any network.
const STRANDED: Cost = 2 * MOST_VARIABLES as Cost * DEAREST;

pub(super) fn improve(families: &Families, effort: u32, context: &dyn Context) {
    let variables = families.variables();
    if context.best().is_none() {
        let order = families.greedy_order();
        let network = (order.len() == variables).then(|| families.along(order)).flatten();
        network.inspect(|steps| context.offer(steps));
    }
    let (size, upper) = (variables as u64, context.upper());
    let each = 2 * size * (1 + (families.count() / variables / 256) as u64);
    // A few variables have few local optima.
    let moves = (work_for(FIRST_WORK, effort) / each).min(size.pow(3));
    let pieces = Pieces::new(effort, moves, LEAST_MOVES * size * size, 64 * variables);
    context.search_locally(pieces, &|piece| {
        let (order, cost) = iterate(families, piece.start?, piece, context);
        // Evaluating a network may take a pass over all the data.
        (cost < upper).then(|| families.along(order)).flatten()
    });
}

/// The best order that it finds, with its cost.
fn iterate(
    families: &Families,
    start: &[usize],
    piece: Piece<'_>,
    context: &dyn Context,
) -> (Vec<usize>, Cost) {
    let (variables, mut rng) = (families.variables(), fastrand::Rng::with_seed(piece.seed));
    let mut order = Vec::from_iter(network_of(start).map(|family| family.0));
    let mut search = Search { families, moves: piece.work, context };
    let mut cost = search.descend(&mut order);
    while search.moves > 0 && !context.should_stop() {
        let mut other = order.clone();
        (0..rng.usize(1..=3))
            .for_each(|_| other.swap(rng.usize(..variables), rng.usize(..variables)));
        let own = search.descend(&mut other);
        if own <= cost {
            (order, cost) = (other, own);
        }
    }
    (order, cost)
}

struct Search<'a> {
    families: &'a Families,
    moves: u64,
    context: &'a dyn Context,
}

impl Search<'_> {
    fn cost(&self, child: usize, later: u64) -> Cost {
        self.families.best(child, later).map_or(STRANDED, |family| family.cost)
    }

    /// Gives the cost of the order at its end.
    fn descend(&mut self, order: &mut Vec<usize>) -> Cost {
        let (mut cost, mut idle) = (Cost::MAX, 0);
        for variable in (0..order.len()).cycle() {
            let after = self.reinsert(order, variable);
            (cost, idle, self.moves) =
                (after, if after < cost { 0 } else { idle + 1 }, self.moves.saturating_sub(1));
            if idle == order.len() || self.moves == 0 || self.context.should_stop() {
                break;
            }
        }
        cost
    }

    /// Moves a variable to the place where the order costs least, and gives that cost.
    fn reinsert(&self, order: &mut Vec<usize>, variable: usize) -> Cost {
        order.retain(|&other| other != variable);
        let (own, mut later) = (1 << variable, all(order.len() + 1));
        // Each place's cost leaves out what the others cost with the variable before them.
        let (mut common, mut lost, mut best) = (0, 0, (self.cost(variable, later), 0));
        for (place, &other) in (1..).zip(order.iter()) {
            later ^= 1 << other;
            let with = self.cost(other, later ^ own);
            (common, lost) = (common + with, lost + self.cost(other, later) - with);
            best = best.min((lost + self.cost(variable, later), place));
        }
        order.insert(best.1, variable);
        common + best.0
    }
}
