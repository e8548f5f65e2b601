//! Iterated local search on the total distance, which moves one item at a time to its best place.

use super::{Cuts, profile};
use crate::model::{Context, Cost, Piece, Pieces, work_for};

/// Places examined at effort 0, unless the instance is too small to need them.
const BASE_WORK: u64 = 100_000;
/// Times the cube of the size: places beyond which a longer search seldom finds more.
const SATURATION: u64 = 64;
/// Times the square of the size: the places of a dozen descents, of about four sweeps each.
const LEAST_PIECE: u64 = 48;

pub(super) fn improve(cuts: &Cuts, effort: u32, context: &dyn Context) {
    let items = cuts.lengths.len();
    context.offer(&context.best().unwrap_or_else(|| greedy(cuts)));
    if items < 3 {
        return;
    }
    let size = items as u64;
    let work = work_for(BASE_WORK.min(size.pow(4)).max(4 * size * size), effort.min(12));
    let work = work.min(SATURATION * size.pow(3));
    let pieces = Pieces::new(effort, work, LEAST_PIECE * size * size, 64 * items);
    context.search_locally(pieces, &|piece| Some(iterate(cuts, piece.start?, piece, context)));
}

fn iterate(cuts: &Cuts, start: &[usize], piece: Piece<'_>, context: &dyn Context) -> Vec<usize> {
    let mut search = Descent::new(cuts, context, piece.work);
    let mut rng = fastrand::Rng::with_seed(piece.seed);
    let (mut current, mut value) = (start.to_vec(), cuts.value(start));
    let mut best = (value, current.clone());
    let mut trial = current.clone();
    let (items, mut failures) = (start.len(), 0);
    while search.work > 0 && !context.should_stop() {
        search.descend(&mut trial);
        let reached = cuts.value(&trial);
        if reached <= best.0 {
            best = (reached, trial.clone());
        }
        failures = if reached < value { 0 } else { failures + 1 };
        // After a long stall, a worse order is accepted so that the search moves on.
        if reached <= value || failures % items == 0 {
            current.clone_from(&trial);
            value = reached;
        }
        trial.clone_from(&current);
        for _ in 0..2 {
            let (one, other) = (rng.usize(..items), rng.usize(..items));
            let stretch = &mut trial[one.min(other)..=one.max(other)];
            if rng.bool() { stretch.reverse() } else { stretch.rotate_left(stretch.len() / 2) }
        }
    }
    best.1
}

/// Offers the local optimum next to `order`.
pub(super) fn polish(cuts: &Cuts, mut order: Vec<usize>, context: &dyn Context) {
    Descent::new(cuts, context, (order.len() as u64).pow(3)).descend(&mut order);
    context.offer(&order);
}

/// Always takes the item that raises the cut least.
pub(super) fn greedy(cuts: &Cuts) -> Vec<usize> {
    let mut rises = cuts.degrees.clone();
    let mut order = Vec::from_iter(0..rises.len());
    for done in 0..order.len() {
        let next = (done..order.len()).min_by_key(|&at| rises[order[at]]).unwrap_or(done);
        order.swap(done, next);
        cuts.neighbours[order[done]].iter().for_each(|&(other, weight)| rises[other] -= 2 * weight);
    }
    order
}

struct Descent<'a> {
    cuts: &'a Cuts,
    context: &'a dyn Context,
    work: u64,
    /// The weights of the item being moved, by neighbour.
    row: Vec<Cost>,
    /// The cut after each prefix of the order.
    profile: Vec<Cost>,
}

impl<'a> Descent<'a> {
    fn new(cuts: &'a Cuts, context: &'a dyn Context, work: u64) -> Self {
        Self { cuts, context, work, row: vec![0; cuts.lengths.len()], profile: Vec::new() }
    }

    fn descend(&mut self, order: &mut Vec<usize>) {
        self.profile = profile(&self.cuts.neighbours, order);
        let (items, mut idle) = (order.len(), 0);
        for item in (0..items).cycle() {
            if idle == items || self.work == 0 || (item % 64 == 63 && self.context.should_stop()) {
                return;
            }
            self.work = self.work.saturating_sub(items as u64);
            self.cuts.neighbours[item].iter().for_each(|&(other, w)| self.row[other] = w);
            idle = if self.relocate(order, item) { 0 } else { idle + 1 };
            self.cuts.neighbours[item].iter().for_each(|&(other, _)| self.row[other] = 0);
        }
    }

    /// Moves `item` to its best place, and says whether that is another one.
    fn relocate(&mut self, order: &mut Vec<usize>, item: usize) -> bool {
        let from = order.iter().position(|&other| other == item).unwrap_or(0);
        order.remove(from);
        self.profile.remove(from + 1);
        let (degree, lengths) = (self.cuts.degrees[item], &self.cuts.lengths);
        // The profile becomes that of the prefixes without the item; `rise` is what it would add.
        let (mut rise, mut passed) = (degree, 0.0);
        let (mut best, mut at_from, mut previous) = ((f64::INFINITY, from), 0.0, 0.0);
        for at in 0..=order.len() {
            if at > 0 {
                rise -= 2 * self.row[order[at - 1]];
            }
            if at > from {
                self.profile[at] -= rise;
            }
            let (without, with) = (self.profile[at] as f64, (self.profile[at] + rise) as f64);
            if at > 0 {
                passed += lengths[order[at - 1]] as f64 * (previous + without - with);
            }
            previous = without - with;
            let total = passed + lengths[item] as f64 * (without + with);
            if at == from {
                at_from = total;
            }
            if total < best.0 {
                best = (total, at);
            }
        }
        let to = if best.0 < at_from - 1e-9 * at_from.abs() { best.1 } else { from };
        self.profile.insert(to, self.profile[to]);
        order.insert(to, item);
        rise = degree;
        for (at, &other) in order.iter().enumerate() {
            rise -= 2 * self.row[other];
            if at >= to {
                self.profile[at + 1] += rise;
            }
        }
        to != from
    }
}
