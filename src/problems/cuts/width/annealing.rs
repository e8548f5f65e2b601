//! Narrow orders by multilevel simulated annealing.
//!
//! Moving one item at a time cannot untwist a large graph. So neighbours are merged in pairs, again
//! and again, and each graph is annealed from the order of the next coarser one. The energy is the sum
//! of a high power of the cuts, since the largest cut alone has plateaus that give no guidance.

use fastrand::Rng;

use super::Graph;
use crate::model::{Context, Cost, Piece, Pieces, work_for};
use crate::numeric::{gumbel, positions};
use crate::problems::cuts::profile;

/// The places that effort 0 looks at.
const FIRST_WORK: u64 = 600_000;
/// No graph is made coarser than this.
const FEWEST_ITEMS: usize = 12;
/// No run gets less for each item.
const LEAST_RUN_WORK: u64 = 3000;
/// The runs of a piece. Of 1, 2 and 4, this gave the least widths on eight Harwell-Boeing graphs.
const RUNS: u64 = 4;
/// A run that goes on from an order merges only items that are closer than this in it, and may end its
/// merging at any level.
const FARTHEST_MERGED: u32 = 12;
const LAST_LEVEL_ODDS: f32 = 0.3;
/// The temperatures, as [`Annealing::sweep`] counts them.
const HOT: f32 = 2.5;
const COLD: f32 = 0.1;
/// An item goes no further once that costs this many times the temperature, and the cost is rising.
const HOPELESS: f32 = 30.0;

pub(in super::super) fn improve(graph: &Graph, effort: u32, context: &dyn Context) {
    let (items, edges) = (graph.len() as u64, graph.iter().map(Vec::len).sum::<usize>());
    // Beyond this, a small graph only gives the same order again.
    let work = work_for(FIRST_WORK, effort).min(items.saturating_pow(5));
    let pieces =
        Pieces::new(effort, work, RUNS * LEAST_RUN_WORK * items, 256 * graph.len() + 96 * edges);
    context.search_locally(pieces, &|piece| anneal(graph, piece, context));
}

/// Makes a few runs, each from the best order of those before it. In every other piece the first run
/// starts from nothing.
fn anneal(graph: &Graph, piece: Piece<'_>, context: &dyn Context) -> Option<Vec<usize>> {
    let mut multilevel = Multilevel { rng: &mut Rng::with_seed(piece.seed), context };
    let runs = (piece.work / (LEAST_RUN_WORK * graph.len().max(1) as u64)).clamp(1, RUNS);
    let start = piece.start.map(|order| (merit(graph, order), order.to_vec()));
    let mut best = start.clone().filter(|_| piece.seed % 2 == 1);
    for _ in 0..runs {
        let from = best.as_ref().map(|best| best.1.clone());
        let order = multilevel.order(graph, from, piece.work / runs, 0);
        let found = (merit(graph, &order), order);
        if best.as_ref().is_none_or(|best| found.0 <= best.0) {
            best = Some(found);
        }
    }
    // The driver knows only the width, and would take an order that ties with more wide cuts.
    best.filter(|best| start.is_none_or(|start| best.0 < start.0)).map(|best| best.1)
}

/// The width, and a fraction for how often cuts come near it. Less is better.
fn merit(graph: &Graph, order: &[usize]) -> f64 {
    let cuts = profile(graph, order);
    let width = cuts.iter().copied().fold(1, Cost::max) as f64;
    let near: f64 = cuts.iter().map(|&cut| f64::from(strain::<4>(cut as f32 / width as f32))).sum();
    width + near / (1 + cuts.len()) as f64
}

#[inline(always)]
fn strain<const SQUARINGS: u32>(share: f32) -> f32 {
    (0..SQUARINGS).fold(share.clamp(0.02, 4.0), |power, _| power * power)
}

struct Multilevel<'a> {
    rng: &'a mut Rng,
    context: &'a dyn Context,
}

impl Multilevel<'_> {
    /// With a `start`, only items that are near each other in it are merged.
    fn order(
        &mut self,
        graph: &Graph,
        start: Option<Vec<usize>>,
        work: u64,
        level: u32,
    ) -> Vec<usize> {
        let groups = self.groups(graph, start.as_deref());
        let is_coarsest = graph.len() <= FEWEST_ITEMS
            || 10 * groups.len() > 9 * graph.len()
            || start.is_some() && self.rng.f32() < LAST_LEVEL_ODDS;
        let (order, work) = if is_coarsest {
            (start.unwrap_or_else(|| groups.concat()), work)
        } else {
            let coarse_start = start.map(|_| Vec::from_iter(0..groups.len()));
            let share = work / 2;
            let coarse = self.order(&merged(graph, &groups), coarse_start, share, level + 1);
            (
                coarse.into_iter().flat_map(|group| groups[group].iter().copied()).collect(),
                work - share,
            )
        };
        let mut state = Annealing::new(graph, order);
        let hot = HOT * (0.4 + self.rng.f32()).powi(2);
        let mut best = (Cost::MAX, state.order.clone());
        let mut sweeps = 0..;
        while state.work <= work
            && (sweeps.next().unwrap_or(0) % 8 > 0 || !self.context.should_stop())
        {
            let done = state.work as f32 / work.max(1) as f32;
            let temperature = hot * (1.0 - done).powi(2) + COLD * (1.05 - done);
            let width = match done {
                _ if level > 0 || done < 0.5 => state.sweep::<2>(temperature, self.rng),
                ..0.9 => state.sweep::<3>(temperature, self.rng),
                _ => state.sweep::<4>(temperature, self.rng),
            };
            if width <= best.0 && (level == 0 || done > 0.8) {
                best.0 = width;
                best.1.clone_from(&state.order);
            }
        }
        if best.0 == Cost::MAX { state.order } else { best.1 }
    }

    /// Single items and pairs of neighbours, in the order of the `start` or else at random.
    fn groups(&mut self, graph: &Graph, start: Option<&[usize]>) -> Vec<Vec<usize>> {
        let mut order = Vec::from_iter(0..graph.len());
        self.rng.shuffle(&mut order);
        let positions = start.map(positions);
        let degrees = Vec::from_iter(
            graph.iter().map(|edges| edges.iter().map(|it| it.1.abs()).sum::<Cost>() as f32),
        );
        let (mut is_taken, mut groups) = (vec![false; graph.len()], Vec::new());
        let mut marks = vec![0.0f32; graph.len()];
        for item in order {
            if std::mem::replace(&mut is_taken[item], true) {
                continue;
            }
            graph[item].iter().for_each(|it| marks[it.0] = it.1 as f32);
            let mut best = (0.0, None);
            for &(other, weight) in graph[item].iter().filter(|edge| !is_taken[edge.0]) {
                let common: f32 =
                    graph[other].iter().take(32).map(|it| marks[it.0].min(it.1 as f32)).sum();
                let distance = positions
                    .as_ref()
                    .map_or(0, |positions| positions[item].abs_diff(positions[other]));
                let bond = (weight as f32 + 0.5 * common) / degrees[other]
                    * (1.0 + 0.5 * self.rng.f32())
                    / (4 + distance) as f32;
                if bond > best.0 && distance < FARTHEST_MERGED {
                    best = (bond, Some(other));
                }
            }
            graph[item].iter().for_each(|it| marks[it.0] = 0.0);
            best.1.inspect(|&other| is_taken[other] = true);
            groups.push(Vec::from_iter([item].into_iter().chain(best.1)));
        }
        if let Some(positions) = positions {
            groups.sort_by_key(|group| positions[group[0]] + positions[group[group.len() - 1]]);
        }
        groups
    }
}

/// The graph with an item for each group.
fn merged(graph: &Graph, groups: &[Vec<usize>]) -> Vec<Vec<(usize, Cost)>> {
    let mut group_of = vec![0; graph.len()];
    groups
        .iter()
        .enumerate()
        .for_each(|(at, group)| group.iter().for_each(|&item| group_of[item] = at));
    let edges_of = |(own, group): (usize, &Vec<usize>)| {
        let edges =
            group.iter().flat_map(|&item| &graph[item]).map(|edge| (group_of[edge.0], edge.1));
        let mut edges = Vec::from_iter(edges.filter(|edge| edge.0 != own));
        edges.sort_unstable();
        edges
            .chunk_by(|a, b| a.0 == b.0)
            .map(|all| (all[0].0, all.iter().map(|it| it.1).sum()))
            .collect()
    };
    groups.iter().enumerate().map(edges_of).collect()
}

struct Annealing<'a> {
    graph: &'a Graph,
    order: Vec<usize>,
    positions: Vec<u32>,
    /// After each prefix.
    cuts: Vec<Cost>,
    width: Cost,
    /// The mean weight of an edge.
    unit: f32,
    /// Twice the weights of the item being moved, by the places of its neighbours.
    row: Vec<Cost>,
    work: u64,
}

impl<'a> Annealing<'a> {
    fn new(graph: &'a Graph, order: Vec<usize>) -> Self {
        let (cuts, weights) =
            (profile(graph, &order), graph.iter().flatten().map(|edge| edge.1.abs() as f32));
        let unit = weights.clone().sum::<f32>() / weights.count().max(1) as f32;
        let width = cuts.iter().copied().fold(1, Cost::max);
        Self {
            graph,
            positions: positions(&order),
            row: vec![0; order.len()],
            order,
            cuts,
            width,
            unit,
            work: 0,
        }
    }

    /// Offers each item the places on one side of it, and gives the width. At a temperature of 1, an
    /// edge that crosses one more of the widest cuts has its odds divided by e.
    fn sweep<const SQUARINGS: u32>(&mut self, temperature: f32, rng: &mut Rng) -> Cost {
        let Self { graph, order, positions, cuts, row, .. } = self;
        let scale = (self.width as f32).recip();
        let temperature = temperature * (1 << SQUARINGS) as f32 * self.unit * scale;
        let strain = |cut: Cost| strain::<SQUARINGS>(cut as f32 * scale);
        let far = HOPELESS * temperature;
        for (item, edges) in graph.iter().enumerate() {
            let from = positions[item] as usize;
            // The walk ends a little beyond a random neighbour.
            let aim = rng.choice(edges).map_or(from, |edge| positions[edge.0] as usize);
            let is_up = if aim.abs_diff(from) < 3 { rng.bool() } else { aim > from };
            let steps =
                (aim.abs_diff(from) + 3).min(if is_up { order.len() - 1 - from } else { from });
            edges.iter().for_each(|&(other, weight)| row[positions[other] as usize] = 2 * weight);
            // At each step one cut changes: it becomes the next one, without the item or with it.
            let place = |step: usize| if is_up { from + step } else { from - step };
            let cut = |step: usize| place(step) + usize::from(is_up);
            let own = cuts[cut(0)] - cuts[cut(0) + 1 - 2 * usize::from(is_up)];
            let (mut rise, mut change, mut best) = (own, 0.0, (-temperature * gumbel(rng), 0));
            let mut old = strain(cuts[cut(0)]);
            for step in 1..=steps {
                rise -= row[place(step)];
                let next = cuts[cut(step)];
                change += strain(next - rise) - old;
                old = strain(next);
                self.work += 1;
                if change - 7.0 * temperature < best.0 {
                    let value = change - temperature * gumbel(rng);
                    best = if value < best.0 { (value, step) } else { best };
                } else if change > far && rise > 0 {
                    break;
                }
            }
            rise = own;
            for step in 1..=best.1 {
                rise -= std::mem::take(&mut row[place(step)]);
                cuts[cut(step - 1)] = cuts[cut(step)] - rise;
                order[place(step - 1)] = order[place(step)];
                positions[order[place(step)]] = place(step - 1) as u32;
            }
            (order[place(best.1)], positions[item]) = (item, place(best.1) as u32);
            edges.iter().for_each(|&(other, _)| row[positions[other] as usize] = 0);
            self.work += 8 + edges.len() as u64 / 2;
        }
        self.work += 1;
        self.width = cuts.iter().copied().fold(1, Cost::max);
        self.width
    }
}
