//! The lower bounds of cutwidth, by effort.
//!
//! An effort is a number of seeded attempts. They run side by side, and each keeps its place. What an
//! attempt has learnt is a fact about the graph alone, so it holds under any upper bound.

use fastrand::Rng;

use super::Graph;
use super::congestion::Routing;
use super::terminals::{Limits, Terminals};
use crate::model::{Context, Cost, PieceStates, Pieces, in_parallel, work_for};
use crate::numeric::positions;
use crate::problems::cuts::profile;

const SAVED_NAME: &str = "cutwidth";
/// The arcs that effort 0 looks at.
const FIRST_WORK: u64 = 4_000_000;
/// Attempts come in groups of this many. The first of a group climbs from the proven bound with
/// terminals, the last routes flows, and the others leap.
const GROUP: usize = 4;
/// The state of an attempt that has ended.
const ENDED: &[u8] = &[1];

/// About a minute, unless a search of all the subsets is quicker. Only the layered search goes further.
pub(in super::super) fn max_effort(items: usize) -> u32 {
    (items.saturating_sub(18) as u32 / 2).min(7)
}

/// Proves what `effort` buys, unless earlier calls have. No weight may be negative.
pub(in super::super) fn prove(graph: &Graph, effort: u32, context: &dyn Context) {
    // Half of the memory is for the attempts' copies of the graph, and half for their dead sets.
    let half = context.allowance() / 2;
    let mut states = PieceStates::open(context, SAVED_NAME, half);
    let is_outdone = states.plan().first() > Some(&effort.into());
    let Some(order) = context.best().filter(|_| !is_outdone) else { return };
    states.follow(vec![effort.into()]);

    let count = GROUP << (effort / 2).min(8);
    let arcs: usize = graph.iter().map(Vec::len).sum();
    let room = half / (256 * graph.len() + 96 * arcs + 1);
    // Later attempts gain by starting from what earlier ones have proven. With a single batch, two of
    // six Harwell-Boeing graphs got lower bounds in the same time.
    let batch = (count / 2).clamp(GROUP, Pieces::BATCH).min(room).max(1);
    let work = work_for(FIRST_WORK, effort) / count as u64;
    let limits = Limits { work, sets: half / batch / Terminals::SET_BYTES };
    let mut rng = Rng::with_seed(effort.into());
    let mut attempts = Vec::from_iter((0..count).map(|number| (number, rng.fork())));
    attempts.retain(|(number, _)| states.get(*number) != ENDED);
    for attempts in attempts.chunks_mut(batch) {
        // The attempts prove as they go. None may see that, or the threads would matter.
        let (lower, upper) = (context.lower().max(0), context.upper());
        in_parallel(context, attempts.iter_mut(), |(number, rng)| {
            if context.should_stop() {
                return;
            }
            let report = |parts: &[&[u8]]| states.report(*number, parts);
            if *number % GROUP == GROUP - 1 {
                let saved = Routing::restored(graph, &states.get(*number));
                let routing =
                    saved.unwrap_or_else(|| Routing::new(graph, targets(graph, &order, rng)));
                routing.prove(work, &report, context);
            } else {
                let pool = pool(graph, &order, rng);
                // Climbing finds better terminals than a leap does, but may take too many steps.
                let leap = if *number % GROUP == 0 { 0.0 } else { rng.f64().powi(4) / 2.0 };
                let aim = lower + ((upper - lower) as f64 * leap) as Cost;
                let mut terminals =
                    Terminals::new(graph, aim, limits, rng.fork(), &report, context);
                terminals.restore(&states.get(*number));
                terminals.prove(upper, &pool);
            }
            if !context.should_stop() {
                report(&[ENDED]);
            }
        });
    }
    states.save();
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
