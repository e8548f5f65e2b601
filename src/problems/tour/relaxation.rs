//! The linear relaxation of a path: one arc into and out of each node, and cuts as they are violated.

use super::prices::{Duals, Prices};
use super::separation::{Cut, Support};
use super::way::Way;
use crate::model::{Context, Cost};
use crate::numeric::dual_simplex::DualSimplex;
use crate::numeric::keep;

/// Rounds that together gain less than this share of the gap end the search for cuts.
const TAILING_ROUNDS: usize = 12;
const TAILING_GAIN: f64 = 0.003;

/// The best duals that `work` buys, for paths of a weight below `upper`. `None` if the program would not
/// fit in `memory`.
pub(super) fn solve(
    way: Way<'_>,
    upper: Cost,
    work: u64,
    memory: usize,
    context: &dyn Context,
) -> Option<Duals> {
    let (nodes, count) = (way.nodes(), way.arcs().count());
    let memory = memory.checked_sub(16 * count)?;
    if DualSimplex::bytes(2 * nodes, count, 4 * count) > memory || (count * nodes / 4) as u64 > work
    {
        return None;
    }
    // Costs must not be negative, and the simplex starts nearer to its end.
    let [leaving, mut entering] = Prices::by_reduction(way).of_nodes();
    let arcs: Vec<_> = way.arcs().map(|(from, to)| (from as u16, to as u16)).collect();
    let ends = |column: usize| (usize::from(arcs[column].0), usize::from(arcs[column].1));
    let cost = |(from, to)| way.weight(from, to) as f64 - leaving[from] - entering[to];
    let costs: Vec<_> = (0..count).map(|column| cost(ends(column))).collect();
    let base: f64 = leaving.iter().chain(&entering).sum();
    let typical = (upper as f64 - base)
        .min(costs.iter().sum::<f64>() / count as f64 * nodes as f64)
        / nodes as f64;
    let enough = upper as f64 - base - 0.9;

    let mut program = DualSimplex::new(costs, typical.min(1e4_f64.max(typical / 1e3)), work);
    let mut degrees = vec![Vec::new(); 2 * nodes];
    for (column, (from, to)) in (0..count).map(ends).enumerate() {
        degrees[from].push(column as u32);
        degrees[nodes + to].push(column as u32);
    }
    let owners: Vec<_> = (0..2 * nodes).filter(|&row| !degrees[row].is_empty()).collect();
    degrees.into_iter().filter(|row| !row.is_empty()).for_each(|row| program.add_row(row, true));

    let (mut cuts, mut objectives) = (Vec::<Cut>::new(), Vec::new());
    while program.solve(enough, || context.should_stop()) {
        objectives.push(program.objective());
        let (round, objective) = (objectives.len(), program.objective());
        let gap = (enough - objective).min(objective + base.abs());
        if round > TAILING_ROUNDS
            && objective - objectives[round - 1 - TAILING_ROUNDS] < TAILING_GAIN * gap
        {
            break;
        }
        program.drop_dear_columns(enough);
        keep(&mut cuts, &program.drop_slack_rows()[owners.len()..]);
        let mut support = Support::new(
            nodes,
            program.support().map(|(column, value)| (ends(column).0, ends(column).1, value)),
        );
        let (found, before) =
            (support.cuts(way, 37 * round, 20 + nodes / 2, &|| context.should_stop()), cuts.len());
        program.spend(4 * support.operations);
        for cut in found.into_iter().take_while(|_| !context.should_stop()) {
            let has = |&column: &usize| cut.has(ends(column).0, ends(column).1);
            let row: Vec<_> = program.columns().filter(has).map(|column| column as u32).collect();
            program.spend(4 * program.columns().count());
            if !cuts[before..].contains(&cut)
                && program.bytes_with(1, row.len()) + Prices::cut_bytes(nodes) * cuts.len()
                    <= memory
            {
                program.add_row(row, false);
                cuts.push(cut);
            }
        }
        if cuts.len() == before {
            break;
        }
    }
    for (&owner, dual) in owners.iter().zip(&program.duals).filter(|row| *row.0 >= nodes) {
        entering[owner - nodes] += dual;
    }
    let cuts = cuts.into_iter().zip(program.duals[owners.len()..].iter().copied());
    Some(Duals { entering, cuts: cuts.filter(|cut| cut.1 > 1e-7).collect() })
}
