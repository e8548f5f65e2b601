//! The lower bounds of cutwidth, by effort.

use fastrand::Rng;

use super::terminals::{Limits, Terminals};
use super::{Graph, congestion};
use crate::model::{Context, Cost, in_parallel, read_value, work_for};
use crate::numeric::positions;
use crate::problems::cuts::profile;

const SAVED_NAME: &str = "cutwidth";
/// The arcs that effort 0 looks at.
const FIRST_WORK: u64 = 4_000_000;
/// The independent attempts of one batch.
const BATCH: usize = 4;

/// About a minute, unless a search of all the subsets is quicker. Only the layered search goes further.
pub(in super::super) fn max_effort(items: usize) -> u32 {
    (items.saturating_sub(18) as u32 / 2).min(7)
}

/// Proves what `effort` buys, unless an earlier call has. No weight may be negative.
pub(in super::super) fn prove(graph: &Graph, effort: u32, context: &dyn Context) {
    let done = context.saved(SAVED_NAME).and_then(|mut state| read_value::<u32>(&mut state));
    let Some(order) = context.best().filter(|_| done < Some(effort)) else { return };
    let mut rng = Rng::with_seed(effort.into());
    let batches = 1 << (effort / 2).min(8);
    let work = work_for(FIRST_WORK, effort) / (batches * BATCH) as u64;
    for _ in (0..batches).take_while(|_| !context.should_stop()) {
        let (lower, upper) = (context.lower().max(0), context.upper());
        let mut attempts = Vec::from_iter((0..BATCH).map(|at| (at, rng.fork(), 0)));
        in_parallel(context, attempts.iter_mut(), |(at, rng, bound)| {
            *bound = if *at == BATCH - 1 {
                congestion::bound(graph, &targets(graph, &order, rng), work, context)
            } else {
                let sets = context.allowance() / BATCH / Terminals::SET_BYTES;
                let pool = pool(graph, &order, rng);
                // Climbing finds better terminals than a leap does, but may take too many steps.
                let leap = if *at == 0 { 0.0 } else { rng.f64().powi(4) / 2.0 };
                let aim = lower + ((upper - lower) as f64 * leap) as Cost;
                Terminals::new(graph, Limits { work, sets }, rng.fork(), context)
                    .bound(aim, upper, &pool)
            };
            // A proof ends the other attempts.
            if *bound >= upper {
                context.prove(*bound);
            }
        });
        attempts.iter().for_each(|attempt| context.prove(attempt.2));
    }
    if !context.should_stop() {
        context.save(SAVED_NAME, &[&effort.to_le_bytes()]);
    }
}

/// The items from which terminals are drawn: all, or those around one of the widest cuts of `order`. Each
/// comes up by its degree.
fn pool(graph: &Graph, order: &[usize], rng: &mut Rng) -> Vec<usize> {
    let (cuts, positions) = (profile(graph, order), positions(order));
    let width = cuts.iter().copied().max().unwrap_or(0);
    let widest = Vec::from_iter((0..cuts.len()).filter(|&at| cuts[at] == width));
    let centre = rng.choice(widest).unwrap_or(0);
    let reach = if rng.bool() { order.len() } else { rng.usize(..=order.len() / 4) };
    let is_near = |item: usize| {
        let place = positions[item] as usize;
        place.abs_diff(centre) <= reach
            || graph[item]
                .iter()
                .any(|it| (place < centre) != ((positions[it.0] as usize) < centre))
    };
    let copies = |item: usize| std::iter::repeat_n(item, graph[item].len());
    (0..order.len()).filter(|&item| is_near(item)).flat_map(copies).collect()
}

/// All the items, or those of the largest degrees, or a stretch of `order`.
fn targets(graph: &Graph, order: &[usize], rng: &mut Rng) -> Vec<bool> {
    let mut items = order.to_vec();
    let count = rng.usize(order.len() / 4..=order.len());
    match rng.u8(..4) {
        0 => items = items.drain(rng.usize(..=order.len() - count)..).take(count).collect(),
        kind => {
            items.sort_by_cached_key(|&item| -graph[item].iter().map(|edge| edge.1).sum::<Cost>());
            items.truncate(if kind == 1 { count } else { order.len() / 2 * 2 });
        }
    }
    let mut is_target = vec![false; graph.len()];
    items.into_iter().for_each(|item| is_target[item] = true);
    is_target
}
