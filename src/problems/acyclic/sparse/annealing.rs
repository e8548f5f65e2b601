//! Good orders by simulated annealing. A move takes an item out and puts it back between two of its
//! neighbours, so it costs the item's degree and not the length of the order.

use fastrand::Rng;

use crate::model::{Context, Cost, Pieces, work_for};
use crate::numeric::{Digraph, gumbel};

/// The arcs that effort 0 looks at.
const FIRST_WORK: u64 = 150_000;
/// Temperatures as shares of the median weight: from where orders hardly matter to where nothing moves.
const HOT: f64 = 0.3;
const COLD: f64 = 0.1;
/// The fewest sweeps of a run that is worth a piece of its own.
const LEAST_SWEEPS: u64 = 2000;

pub(super) fn improve(digraph: &Digraph, effort: u32, context: &dyn Context) {
    context.offer(&context.best().unwrap_or_else(|| Vec::from_iter(0..digraph.nodes())));
    let mut weights = Vec::from_iter(digraph.arcs().iter().map(|arc| arc.2));
    weights.sort_unstable();
    let unit = weights.get(weights.len() / 2).map_or(1.0, |&weight| weight as f64);
    let sweeps = work_for(FIRST_WORK, effort) / (2 * weights.len() as u64).max(1);
    let pieces = Pieces::new(effort, sweeps.max(8), LEAST_SWEEPS, 64 * digraph.nodes());
    context.search_locally(pieces, &|piece| {
        let mut state = Annealing::new(digraph, piece.start?, piece.seed);
        let (mut best, mut order) = (Cost::MAX, state.order.clone());
        let sweeps = piece.work;
        for sweep in (0..sweeps).take_while(|sweep| sweep % 8 > 0 || !context.should_stop()) {
            let cooled = HOT + (COLD - HOT) * sweep as f64 / sweeps as f64;
            state.sweep(if sweeps - sweep > 4 { unit * cooled } else { 0.0 });
            if state.change < best {
                best = state.change;
                order.clone_from(&state.order);
            }
        }
        Some(order)
    });
}

/// Moves items until a few sweeps in a row gain nothing.
pub(super) fn descend(digraph: &Digraph, order: &[usize]) -> Vec<usize> {
    let (mut state, mut idle) = (Annealing::new(digraph, order, 0), 0);
    while idle < 3 {
        let before = state.change;
        state.sweep(0.0);
        idle = if state.change < before { 0 } else { idle + 1 };
    }
    state.order
}

struct Annealing<'a> {
    digraph: &'a Digraph,
    /// As of the end of the last sweep.
    order: Vec<usize>,
    /// Items are in the order of these, which leave room in between. The low bits are the item.
    keys: Vec<u64>,
    /// The objective, counted from the first order's.
    change: Cost,
    rng: Rng,
}

const ITEM_BITS: u32 = 16;
const SPACING_BITS: u32 = 46;

impl<'a> Annealing<'a> {
    fn new(digraph: &'a Digraph, order: &[usize], seed: u64) -> Self {
        let keys = vec![0; order.len()];
        Self { digraph, order: order.to_vec(), keys, change: 0, rng: Rng::with_seed(seed) }
    }

    /// Gives each item a place at random, with odds that fall with its cost as the temperature says.
    fn sweep(&mut self, temperature: f64) {
        let Self { digraph, order, keys, change, rng } = self;
        order
            .iter()
            .zip(1..)
            .for_each(|(&item, place): (_, u64)| keys[item] = place << SPACING_BITS | item as u64);
        let (end, mut passed) = ((order.len() as u64 + 1) << SPACING_BITS, Vec::new());
        for item in 0..keys.len() {
            // The neighbours in order, each with what passing it adds to the cost.
            passed.clear();
            passed.extend(digraph.leaving(item).map(|(_, other, weight)| (keys[other], weight)));
            passed.extend(digraph.entering(item).map(|(_, other, weight)| (keys[other], -weight)));
            passed.sort_unstable_by_key(|neighbour| neighbour.0);
            passed.push((end, 0));
            let (mut cost, mut now, mut after) = (0, 0, 0);
            let mut best = (f64::INFINITY, 0, 0..0);
            for &(key, step) in &passed {
                let room = (after >> ITEM_BITS) + 1..key >> ITEM_BITS;
                if (after..key).contains(&keys[item]) {
                    now = cost;
                }
                if !room.is_empty() && cost as f64 - 8.0 * temperature < best.0 + 1.0 {
                    let luck = f64::from(gumbel(rng));
                    let value = cost as f64 - temperature.max(0.01) * luck;
                    if value < best.0 {
                        best = (value, cost, room);
                    }
                }
                (cost, after) = (cost + step, key);
            }
            if !best.2.is_empty() && (temperature > 0.0 || best.1 <= now) {
                keys[item] = rng.u64(best.2) << ITEM_BITS | item as u64;
                *change += best.1 - now;
            }
        }
        order.sort_unstable_by_key(|&item| keys[item]);
    }
}
