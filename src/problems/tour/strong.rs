//! What an effort buys a model: a narrower graph, prices, and the completions of a projection.

use super::completions::Completions;
use super::graph::Graph;
use super::prices::Prices;
use super::sublimation::{self, Terms};
use super::way::Way;
use super::{relaxation, symmetry};
use crate::model::{COST_LIMIT, Context, work_for};

/// What a bound may spend with no effort, in units of ten nanoseconds.
const FIRST_WORK: u64 = 200_000;
/// A bound whose gap is this many times the other's is not worth its time at each state.
const OUTCLASSED: f64 = 2.5;

pub(super) struct Strong {
    pub graph: Graph,
    pub prices: Prices,
    pub completions: Option<Completions>,
}

impl Strong {
    pub fn new(plain: Way<'_>, effort: u32, context: &dyn Context) -> Option<Self> {
        let (route, should_stop) = (plain.route, || context.should_stop());
        let memory = context.allowance().checked_sub(2 * Graph::bytes(route.nodes()))?;
        let (mut graph, upper) = (plain.graph.clone(), context.upper().min(COST_LIMIT));
        if route.is_timed() {
            let deadline = &mut graph.windows[route.nodes() - 1][1];
            *deadline = (*deadline).min(upper - 1);
        }
        let tie_breaks =
            context.allows_dominance().then(|| symmetry::tie_breaks(route, plain.graph));
        if graph.require(tie_breaks.into_iter().flatten()) || route.is_timed() {
            graph.narrow(route, &should_stop);
        }
        let way = (!should_stop()).then_some(Way { graph: &graph, ..plain })?;
        let (weight, work) = (upper - route.initial_cost(), work_for(FIRST_WORK, effort));
        // A tour that has to wait much is not bounded by its travel.
        let (mut prices, end) = (Prices::by_reduction(way), graph.windows[route.nodes() - 1][0]);
        let is_of_use = !graph.is_void
            && (!route.is_timed() || 2 * prices.total() >= end - route.initial_cost());
        let duals =
            is_of_use.then(|| relaxation::solve(way, weight, work, memory, context)).flatten();
        let mut has_duals = (!should_stop()).then_some(duals.is_some())?;
        prices = duals.map_or(prices, |duals| Prices::new(way, duals));
        let mut narrowed = graph.clone();
        for (from, to) in prices.dear_arcs(way, weight).map(|(from, to)| way.oriented(from, to)) {
            narrowed.remove_arc(from, to);
        }
        if has_duals {
            narrowed.narrow(route, &should_stop);
        }

        let (narrow, mut memory) =
            (Way { graph: &narrowed, ..way }, memory.saturating_sub(prices.bytes()));
        let (mut completions, gap) = (None, (weight - prices.total()) as f64);
        if !route.is_timed() && !narrowed.is_void && gap > 1.0 {
            let (ways, terms) = (
                [Way { is_backward: false, ..way }, narrow],
                Terms { upper: weight, memory, context },
            );
            let found = sublimation::completions(ways, work, prices.total(), terms);
            if let Some((table, bound)) =
                found.filter(|found| weight as f64 - found.1 < OUTCLASSED * gap)
            {
                if OUTCLASSED * (weight as f64 - bound) < gap {
                    (prices, has_duals) = (Prices::by_reduction(narrow), false);
                }
                memory = memory.saturating_sub(table.projection.bytes);
                completions = Some(table);
            }
        }
        if has_duals {
            prices.list_neighbours(narrow, memory);
        }
        Some(Self { graph: narrowed, prices, completions })
    }
}
