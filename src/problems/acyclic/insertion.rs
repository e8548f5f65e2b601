//! Good orders by iterated local search, whose move takes an item out and puts it back elsewhere.

use fastrand::Rng;

use super::Acyclic;
use crate::model::{Context, Cost, Piece, Pieces, work_for};
use crate::numeric::by_key;

/// The pairs that effort 0 looks at, after its first descent.
const FIRST_WORK: u64 = 1 << 20;

/// The pairs that a piece looks at for each item, at the least: some hundreds of kicks to a stretch. While
/// kicks often succeed, one long chain of them should gain more than many short ones. The value is
/// an estimate, with which random matrices of 250 and 1,000 items did as well as with one chain.
const LEAST_PIECE: u64 = 200_000;

/// The longest stretch that is shaken at once. A stretch of an order is a problem of its own, so a
/// kick costs the same however many items there are.
const STRETCH: usize = 80;

/// The kicks in a row that may fail before the search moves on to a worse order.
const MOST_FAILURES: u32 = 40;

pub(super) fn improve(problem: &Acyclic, effort: u32, context: &dyn Context) {
    let items = problem.items;
    let mut order = context.best().unwrap_or_else(|| by_net_outflow(problem));
    descend(problem, &mut order, context);
    context.offer(&order);
    if items < 3 {
        return;
    }
    // Beyond this, more kicks only find the same order again.
    let plenty = 8 * (items as u64).pow(4);
    let work = plenty.min(work_for(FIRST_WORK, effort));
    let pieces = Pieces::new(effort, work, LEAST_PIECE * items as u64, 64 * items);
    context.search_locally(pieces, &|piece| Some(iterate(problem, piece.start?, piece, context)));
}

fn iterate(
    problem: &Acyclic,
    start: &[usize],
    piece: Piece<'_>,
    context: &dyn Context,
) -> Vec<usize> {
    let mut search = Search { problem, context, work: 0 };
    let mut rng = Rng::with_seed(piece.seed);
    let (items, mut order, mut best) = (start.len(), start.to_vec(), start.to_vec());
    let (mut above_best, mut failures) = (0, 0);
    while search.work < piece.work && !context.should_stop() {
        let start = rng.usize(..=items.saturating_sub(STRETCH));
        let stretch = &mut order[start..items.min(start + STRETCH)];
        let mut trial = stretch.to_vec();
        let gain = search.kick(&mut trial, &mut rng) + search.descend(&mut trial);
        failures = if gain > 0 { 0 } else { failures + 1 };
        let moves_on = failures > MOST_FAILURES && items <= 2 * STRETCH;
        if gain >= 0 || moves_on {
            stretch.copy_from_slice(&trial);
            above_best -= gain;
        }
        if moves_on {
            failures = 0;
        }
        if above_best <= 0 {
            best.copy_from_slice(&order);
            above_best = 0;
        }
    }
    search.descend(&mut best);
    best
}

/// Moves items until no move gains.
pub(super) fn descend(problem: &Acyclic, order: &mut [usize], context: &dyn Context) {
    Search { problem, context, work: 0 }.descend(order);
}

fn by_net_outflow(problem: &Acyclic) -> Vec<usize> {
    let mut inflow = vec![0; problem.items];
    for (from, to, weight) in problem.arcs() {
        inflow[to as usize] += weight;
        inflow[from as usize] -= weight;
    }
    by_key(problem.items, |item| inflow[item])
}

struct Search<'a> {
    problem: &'a Acyclic,
    context: &'a dyn Context,
    work: u64,
}

impl Search<'_> {
    /// Takes each item to its best place until none moves, and returns the gain.
    fn descend(&mut self, order: &mut [usize]) -> Cost {
        let (mut total, mut unmoved, mut from) = (0, 0, 0);
        while unmoved < order.len() && !(from % 128 == 127 && self.context.should_stop()) {
            let (to, gain) = self.best_place(order, from);
            shift(order, from, to);
            total += gain;
            unmoved = if gain > 0 { 0 } else { unmoved + 1 };
            from = (from + 1) % order.len();
            self.work += order.len() as u64;
        }
        total
    }

    fn best_place(&self, order: &[usize], from: usize) -> (usize, Cost) {
        let (item, mut best) = (order[from], (from, 0));
        let mut gain = 0;
        for to in (0..from).rev() {
            gain += self.problem.margin(item, order[to]);
            best = if gain > best.1 { (to, gain) } else { best };
        }
        gain = 0;
        for (to, &passed) in order.iter().enumerate().skip(from + 1) {
            gain += self.problem.margin(passed, item);
            best = if gain > best.1 { (to, gain) } else { best };
        }
        best
    }

    /// Moves some items at random, and returns the gain.
    fn kick(&self, order: &mut [usize], rng: &mut Rng) -> Cost {
        let mut gain = 0;
        for _ in 0..rng.usize(2..=2 + order.len() / 3) {
            let (from, to) = (rng.usize(..order.len()), rng.usize(..order.len()));
            let margin = |&passed: &usize| self.problem.margin(order[from], passed);
            let over: Cost = order[from.min(to)..=from.max(to)].iter().map(margin).sum();
            gain += if to < from { over } else { -over };
            shift(order, from, to);
        }
        gain
    }
}

fn shift(order: &mut [usize], from: usize, to: usize) {
    if to < from {
        order[to..=from].rotate_right(1);
    } else {
        order[from..=to].rotate_left(1);
    }
}
