//! Networks that were refined and pruned at random, for the tests of a problem's cells. Their bounds must be
//! true whatever is chosen, so nothing here tries to choose well.

use fastrand::Rng;

use super::cuts::replace_cuts;
use super::detours::Detours;
use super::exchange::Exchange;
use super::explore::explore;
use super::implied::Implied;
use super::multipliers::Magnitudes;
use super::network::{Limits, Network};
use super::relaxable::Relaxable;
use super::split::{Refinement, split};
use super::table::Table;
use crate::model::Context;

const BYTES: usize = 4 << 20;

/// A table after each of a few random steps, below the context's upper bound. None if the choice has no network.
pub(crate) fn random_tables(
    problem: &dyn Relaxable,
    choice: usize,
    rng: &mut Rng,
    context: &dyn Context,
) -> Vec<Table> {
    let Ok(mut network) = explore(&*problem.cells(choice, false), BYTES, &mut 0, context) else {
        return Vec::new();
    };
    let Some(mut magnitudes) = Some(Magnitudes::of(&network)).filter(Magnitudes::has_room) else {
        return Vec::new();
    };
    network.outline.ceiling = problem.ceiling(context.upper());
    let mut exchange = explore(&*problem.cells(choice, true), BYTES, &mut 0, context)
        .ok()
        .filter(|_| context.allows_dominance())
        .and_then(|all| Exchange::new(all, problem.allows_tie_breaks(), BYTES));
    let mut tables = Vec::new();
    for step in 0..6 {
        if step > 0 && network.has_walks() && rng.u8(..3) == 0 {
            let required = network.outline.stocks.required();
            let sets = (0..rng.usize(..5))
                .map(|_| required.iter().map(|word| word & (rng.u64(..) | rng.u64(..))).collect());
            replace_cuts(&mut network, sets.collect(), BYTES);
            magnitudes = Magnitudes::of(&network);
        }
        let lanes: Vec<_> =
            (0..rng.usize(1..12)).map(|_| proposals(&network, &magnitudes, rng)).collect();
        let multipliers = magnitudes.multipliers(&lanes[0]);
        let (lengths, longest) =
            (multipliers.lengths(&network), multipliers.longest_below(network.outline.ceiling));
        match rng.u8(..5) {
            _ if step == 0 || !network.has_walks() => {}
            0 => network.retain_short_walks(&lengths, longest, context),
            1 => Implied::propagate(&mut network, context),
            2 if Detours::bytes(&network) > 0 => {
                Detours::retain_short_walks(&mut network, &lengths, longest, context)
            }
            _ => {
                let (words, sites) = (network.outline.shape.words, network.outline.sites.max(1));
                let remembered: Vec<_> =
                    (0..words * sites).map(|_| rng.u64(..) & rng.u64(..)).collect();
                let more = network
                    .outline
                    .stocks
                    .required()
                    .into_iter()
                    .map(|word| word & rng.u64(..) & rng.u64(..));
                let tracked: Vec<_> =
                    more.zip(&network.outline.tracked).map(|(more, old)| more | old).collect();
                let exchange = exchange.take();
                let refinement = Refinement {
                    remembered: &remembered,
                    tracked: &tracked,
                    exchange: exchange.as_ref(),
                };
                let limits = Limits { arcs: 20_000, bytes: BYTES, work: u64::MAX };
                if let Ok(finer) =
                    split(&network, &refinement, &multipliers, limits, &mut 0, context)
                {
                    network = finer;
                }
            }
        }
        tables.push(Table::new(
            choice,
            &network,
            &magnitudes,
            &lanes,
            if rng.bool() { BYTES } else { 0 },
        ));
    }
    tables
}

/// Of the size of the costs, and often with few that are not 0: only such multipliers make bounds that are nearly
/// tight, and so show a small fault.
fn proposals(network: &Network, magnitudes: &Magnitudes, rng: &mut Rng) -> Vec<f64> {
    let (scale, share) = (rng.f64() * 2.0, [0.0, 0.3, 0.3, 1.0, 1.0][rng.usize(..5)]);
    let proposal = |&used: &i64| {
        let cost = rng.choice(&network.kinds).map_or(0.0, |kind| kind.cost as f64);
        let worth = if rng.f64() < share { scale * cost * (1.6 * rng.f64() - 0.6) } else { 0.0 };
        worth / used.max(1) as f64
    };
    magnitudes.greatest_use.iter().map(proposal).collect()
}
