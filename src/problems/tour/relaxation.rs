//! The linear relaxation of a path: one arc into and out of each node, and cuts as they are violated.

use super::prices::{Duals, Prices};
use super::separation::{Cut, violated_cuts};
use super::way::Way;
use crate::model::{Context, Cost, Fingerprint, Subset};
use crate::numeric::cutting_planes::{self, Relaxation, Terms};
use crate::numeric::dual_simplex::DualSimplex;

/// Rounds that together gain less than this share of the gap end the search for cuts.
const TAILING_ROUNDS: usize = 12;
const TAILING_GAIN: f64 = 0.003;
/// The program keeps so many arcs for each node. On tours of 100 to 150 cities, 32 gave the same bounds, and 0 gave far weaker ones.
const FEWEST_ARCS: usize = 16;

struct Paths<'a> {
    way: Way<'a>,
    context: &'a dyn Context,
    /// The tail and the head of each column.
    arcs: Vec<(u16, u16)>,
    /// What is taken off the arcs out of each node, and into it. Costs must not be negative, and the
    /// simplex starts nearer to its end.
    reductions: [Vec<f64>; 2],
    /// The sum of the reductions.
    base: f64,
    /// The objective that shows that no path is of interest.
    enough: f64,
}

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
    let reductions = Prices::by_reduction(way).of_nodes();
    let arcs = way.arcs().map(|(from, to)| (from as u16, to as u16)).collect();
    let base: f64 = reductions.iter().flatten().sum();
    let gap = upper as f64 - base;
    let paths = Paths { way, context, arcs, reductions, base, enough: gap - 0.9 };
    let mean = paths.costs().iter().sum::<f64>() / count as f64;
    let typical = mean.min(gap / nodes as f64);
    let side = if way.is_backward { "backward" } else { "forward" };
    let rules = if context.allows_dominance() { "-dominance" } else { "" };
    let terms = Terms {
        name: &format!("tour-cuts-{side}{rules}"),
        fingerprint: fingerprint(way),
        upper,
        enough: paths.enough,
        typical_cost: typical.min(1e4_f64.max(typical / 1e3)),
        fewest_columns: FEWEST_ARCS * nodes,
        work,
        memory,
        context,
    };
    let duals = cutting_planes::solve(&paths, &terms);
    // The last equations are those of the nodes that some arc enters.
    let [_, mut entering] = paths.reductions;
    let entered = (0..nodes).filter(|&node| !way.reversed().heads(node).is_empty());
    entered.rev().zip(duals.equations.iter().rev()).for_each(|(node, dual)| entering[node] += dual);
    Some(Duals { entering, cuts: duals.cuts.into_iter().filter(|cut| cut.1 > 1e-7).collect() })
}

/// The arcs are the columns, and a cut holds only for the paths that keep the graph's precedences.
fn fingerprint(way: Way<'_>) -> u128 {
    let sets = (0..way.nodes()).flat_map(|node| [way.heads(node), way.predecessors(node)]);
    let add = |hash: Fingerprint, set: Subset<'_>| hash.bytes(bytemuck::cast_slice(set.words()));
    sets.fold(Fingerprint::new("tour"), add).finish()
}

impl Paths<'_> {
    #[inline]
    fn ends(&self, column: usize) -> (usize, usize) {
        let (from, to) = self.arcs[column];
        (from.into(), to.into())
    }
}

impl Relaxation for Paths<'_> {
    type Cut = Cut;

    fn costs(&self) -> Vec<f64> {
        let [leaving, entering] = &self.reductions;
        let cost = |(from, to)| self.way.weight(from, to) as f64 - leaving[from] - entering[to];
        (0..self.arcs.len()).map(|column| cost(self.ends(column))).collect()
    }

    fn equations(&self) -> Vec<Vec<u32>> {
        let nodes = self.way.nodes();
        let mut degrees = vec![Vec::new(); 2 * nodes];
        for column in 0..self.arcs.len() {
            let (from, to) = self.ends(column);
            degrees[from].push(column as u32);
            degrees[nodes + to].push(column as u32);
        }
        degrees.retain(|row| !row.is_empty());
        degrees
    }

    #[inline]
    fn coefficient(&self, cut: &Cut, column: usize) -> usize {
        let (from, to) = self.ends(column);
        cut.count(from, to)
    }

    fn least_sum(&self, cut: &Cut) -> usize {
        cut.least_count()
    }

    fn bytes(&self, cut: &Cut) -> usize {
        cut.bytes()
    }

    fn separate(&self, simplex: &mut DualSimplex, round: usize) -> Vec<Cut> {
        let nodes = self.way.nodes();
        let arc = |(column, value)| (self.ends(column).0, self.ends(column).1, value);
        let arcs = Vec::from_iter(simplex.support().map(arc));
        let should_stop = || self.context.should_stop();
        let (cuts, operations) =
            violated_cuts(self.way, &arcs, 37 * round, 20 + nodes / 2, &should_stop);
        simplex.spend(4 * operations);
        cuts
    }

    fn has_tailed_off(&self, objectives: &[f64]) -> bool {
        let Some([earlier, .., latest]) = objectives.last_chunk::<{ TAILING_ROUNDS + 1 }>() else {
            return false;
        };
        let gap = (self.enough - latest).min(latest + self.base.abs());
        latest - earlier < TAILING_GAIN * gap
    }
}
