//! A bound on the total distance from the linear relaxation in betweenness variables.
//!
//! An edge pays for each item that lies between its ends, so the cost is linear in the variables
//! "c lies between a and b". Exactly one of a triple's three is 1, and those of one centre c form a
//! cut, which obeys the inequalities in `inequality`. With multipliers on those inequalities each
//! triple can choose its cheapest centre alone. The centre of a triple is still to be placed exactly
//! when two of its items are, so the same multipliers bound what remains behind any prefix.

mod inequality;
mod relaxation;
mod separation;
mod variables;

use relaxation::{Relaxation, side_by_side};
use variables::{pair, pairs, variable};

use super::{Cuts, PerItem, local_search};
use crate::model::{COST_LIMIT, Context, Cost, Pieces, Subset, work_for};
use crate::numeric::triples;

/// Beyond this, a minute buys too few rounds to beat the plainer bounds.
const MOST_ITEMS: usize = 160;
/// About the nanoseconds spent with no effort.
const FIRST_WORK: u64 = 4_000_000;
/// About a minute. Only the layered search goes further.
const USUAL_EFFORT: u32 = 7;
const LEAST_ROUNDS: u64 = 4;
/// The rounds between two exact bounds, each of which takes a fifth of a round.
const ROUNDS_PER_BOUND: u64 = 4;
/// Inequalities per triple: with fewer the bound is poor, and more are never in use.
const ROWS_PER_TRIPLE: std::ops::RangeInclusive<usize> = 1..=12;
/// Costs are scaled up to a total of this many bits, so that rounding multipliers loses nothing.
const SCALED_BITS: u32 = 52;

pub(super) fn max_effort(items: usize) -> u32 {
    if (3..=MOST_ITEMS).contains(&items) { USUAL_EFFORT } else { 0 }
}

/// The costs in exact integers, scaled by 2^`shift`.
struct Costs {
    shift: u32,
    /// What each item adds wherever it is.
    own: Vec<Cost>,
    /// By variable.
    between: Vec<Cost>,
}

impl Costs {
    fn new(cuts: &Cuts) -> Option<Self> {
        let weight: Cost = cuts.edges().map(|edge| edge.2.abs()).sum();
        let total = 2 * weight * cuts.lengths.iter().sum::<Cost>();
        let (items, shift) =
            (cuts.lengths.len(), SCALED_BITS.saturating_sub(total.checked_ilog2()?));
        let mut between = vec![0; 3 * triples(items)];
        for (one, other, weight) in cuts.edges() {
            for centre in (0..items).filter(|&item| item != one && item != other) {
                between[variable(centre, one, other)] =
                    (2 * weight * cuts.lengths[centre]) << shift;
            }
        }
        let own =
            (0..items).map(|item| (cuts.lengths[item] * cuts.degrees[item]) << shift).collect();
        between.iter().any(|&cost| cost != 0).then_some(Self { shift, own, between })
    }

    /// Adds each inequality's excess times its multiplier, which is never positive for an order.
    /// `None` if sums of the result could overflow.
    fn relaxed(&self, relaxation: &Relaxation, context: &dyn Context) -> Option<Self> {
        let (mut own, mut between) = (self.own.clone(), self.between.clone());
        let (items, mut room) = (own.len(), COST_LIMIT / 4);
        for first in (0..items).step_by(Pieces::BATCH) {
            let centres = first..items.min(first + Pieces::BATCH);
            let mut batch = Vec::from_iter(centres.map(|centre| (centre, None)));
            side_by_side(items, context, batch.iter_mut(), |(centre, excess)| {
                *excess = Excess::of(relaxation, items, *centre);
            });
            for (centre, excess) in batch {
                let Excess { constant, by_pair, magnitude } = excess?;
                room = Some(room - magnitude).filter(|&room| room >= 0)?;
                own[centre] += constant;
                let others = || (0..items).filter(|&item| item != centre);
                for one in others() {
                    for other in others().take_while(|&other| other < one) {
                        between[variable(centre, one, other)] += by_pair[pair(one, other)];
                    }
                }
            }
        }
        Some(Self { shift: self.shift, own, between })
    }

    /// The least cost of each triple.
    fn least(&self) -> impl Iterator<Item = Cost> {
        self.between.as_chunks().0.iter().map(|&[a, b, c]: &[Cost; 3]| a.min(b).min(c))
    }
}

/// The excesses of one centre's inequalities, each times its multiplier, as a linear function.
struct Excess {
    constant: Cost,
    by_pair: Vec<Cost>,
    /// The magnitudes of all the terms add up to no more.
    magnitude: Cost,
}

impl Excess {
    /// `None` if its sums could overflow.
    fn of(relaxation: &Relaxation, items: usize, centre: usize) -> Option<Self> {
        let mut sum = Self { constant: 0, by_pair: vec![0; pairs(items)], magnitude: 0 };
        for (clique, multiplier) in relaxation.multipliers(centre) {
            debug_assert!(clique.is_valid_for(centre));
            let multiplier = (multiplier as Cost).max(0);
            let terms = pairs(clique.len()) as Cost + clique.limit();
            sum.magnitude = sum.magnitude.checked_add(multiplier.checked_mul(terms)?)?;
            sum.constant -= multiplier * clique.limit();
            clique.for_terms(|pair, sign| sum.by_pair[pair] += multiplier * Cost::from(sign));
        }
        Some(sum)
    }
}

/// The least unscaled cost that is not below `scaled`.
fn unscale(scaled: Cost, shift: u32) -> Cost {
    -(-scaled >> shift)
}

pub(super) struct Betweenness {
    shift: u32,
    own: Vec<Cost>,
    /// For each pair a > b in turn, the least cost of its triple with each item.
    rows: Vec<Cost>,
    /// For each item, the sum of the rows of its pairs.
    totals: Vec<Cost>,
    /// The least costs of all triples.
    total: Cost,
}

impl Betweenness {
    /// Solves the relaxation as far as `effort` allows. On the way it proves its bounds, raised by
    /// `round_up`, and offers the orders that it suggests.
    pub fn new(
        cuts: &Cuts,
        effort: u32,
        context: &dyn Context,
        round_up: impl Fn(Cost) -> Cost,
    ) -> Option<Self> {
        let items = cuts.lengths.len();
        let work = work_for(FIRST_WORK, effort);
        // Beside the relaxation: the costs, the relaxed costs, and then the table. The excesses of a
        // batch take the place of the searches for inequalities, which are larger.
        let fixed = Relaxation::bytes(items) + 8 * triples(items) * size_of::<Cost>();
        let rows = context.allowance().checked_sub(fixed)? / Relaxation::ROW_BYTES;
        if !(3..=MOST_ITEMS).contains(&items)
            || work < LEAST_ROUNDS * Relaxation::least_round_work(items)
            || rows < ROWS_PER_TRIPLE.start() * triples(items)
        {
            return None;
        }
        let costs = Costs::new(cuts)?;
        let rows = rows.min(ROWS_PER_TRIPLE.end() * triples(items));
        let mut relaxation = Relaxation::new(items, &costs.between, rows, context);
        loop {
            let goes_on =
                |relaxation: &Relaxation| relaxation.has_use_for(work) && !context.should_stop();
            for _ in 0..ROUNDS_PER_BOUND {
                if goes_on(&relaxation) {
                    relaxation.round(context);
                }
            }
            let relaxed = costs.relaxed(&relaxation, context)?;
            let root = relaxed.own.iter().copied().chain(relaxed.least()).sum();
            context.prove(round_up(unscale(root, costs.shift)));
            local_search::polish(cuts, relaxation.order(), context);
            let is_last = !goes_on(&relaxation);
            if is_last || context.is_save_due() {
                relaxation.save(context);
            }
            if is_last {
                drop(relaxation);
                drop(costs);
                return Some(Self::tabulate(relaxed));
            }
        }
    }

    fn tabulate(costs: Costs) -> Self {
        let (items, least) = (costs.own.len(), Vec::from_iter(costs.least()));
        let mut rows = Vec::with_capacity(items * items * (items - 1) / 2);
        let mut totals = vec![0; items * items];
        for (one, other) in (0..items).flat_map(|one| (0..one).map(move |other| (one, other))) {
            for third in 0..items {
                let is_triple = third != one && third != other;
                let cost = if is_triple { least[variable(third, one, other) / 3] } else { 0 };
                rows.push(cost);
                totals[one * items + third] += cost;
                totals[other * items + third] += cost;
            }
        }
        Self { shift: costs.shift, own: costs.own, rows, totals, total: least.iter().sum() }
    }

    /// A lower bound on the cost behind `placed`. Raises `after` to that behind each successor.
    pub fn to_come(&self, placed: Subset<'_>, after: &mut [Cost]) -> Cost {
        let items = self.own.len();
        // Everything follows from the pairs within one side, so take the smaller.
        let few_placed = 2 * placed.len() <= items;
        let side: smallvec::SmallVec<[usize; MOST_ITEMS / 2]> =
            if few_placed { placed.iter().collect() } else { placed.missing().collect() };
        let add = |sums: &mut [Cost], table: &[Cost], row: usize| {
            sums.iter_mut().zip(&table[row * items..]).for_each(|(sum, cost)| *sum += cost);
        };
        // For each item, its triples with two items of the side, and with one and any other.
        let (mut within, mut touching) =
            (PerItem::from_elem(0, items), PerItem::from_elem(0, items));
        for (at, &one) in side.iter().enumerate() {
            add(&mut touching, &self.totals, one);
            side[..at].iter().for_each(|other| add(&mut within, &self.rows, pair(one, *other)));
        }
        let thrice_inside: Cost = side.iter().map(|&item| within[item]).sum();
        let mostly_inside = within.iter().sum::<Cost>() - thrice_inside / 3 * 2;
        let open = if few_placed { self.total - mostly_inside } else { mostly_inside };
        let scaled = open + placed.missing().map(|item| self.own[item]).sum::<Cost>();
        for item in placed.missing() {
            // The item becomes the centre of its triples with one item on either side.
            let settled = self.own[item] + touching[item] - 2 * within[item];
            after[item] = after[item].max(unscale(scaled - settled, self.shift));
        }
        unscale(scaled, self.shift)
    }

    /// As [`Lattice::scan_work`](crate::model::Lattice::scan_work).
    pub fn scan_work(&self) -> u64 {
        self.own.len().pow(3) as u64 / 500
    }

    pub fn bytes(&self) -> usize {
        (self.own.len() + self.rows.len() + self.totals.len()) * size_of::<Cost>()
    }
}
