//! Bounds on the rest of a path, in integers, from the duals of its relaxation.
//!
//! The rest pays for leaving and entering each of its nodes, and for each cut that it is sure to
//! cross. Beyond that each of its arcs pays its reduced cost, and every node needs an arc in and out.

use smallvec::{SmallVec, smallvec};

use super::combs::Comb;
use super::separation::{Crossing, Cut};
use super::way::Way;
use crate::model::{Cost, Subset};
use crate::numeric::{intersection, intersects};

/// No price, and no sum of them, comes near to overflowing.
const MOST_PRICE_SUM: f64 = (1u64 << 57) as f64;
const MOST_FRACTION_BITS: u32 = 16;

/// Proposals for prices, which need not be feasible. Those for leaving the nodes follow from them.
pub(super) struct Duals {
    pub entering: Vec<f64>,
    pub cuts: Vec<(Cut, f64)>,
}

/// For each node, the other ends of its arcs with their reduced costs, the cheapest first.
type Neighbours = Vec<Box<[(u32, Cost)]>>;

#[derive(Default)]
pub(super) struct Prices {
    /// All prices count in units of 2 to the minus this.
    shift: u32,
    leaving: Vec<Cost>,
    entering: Vec<Cost>,
    cuts: Vec<(Cut, Cost)>,
    /// By head and by tail. Empty unless they were worth their memory.
    neighbours: [Neighbours; 2],
    /// What stands in for the reduced cost of no arc.
    dearest: Cost,
}

/// The bound for the nodes that are left, before it is known which comes first.
pub(super) struct Quote {
    total: Cost,
    /// What is saved by starting at each node.
    rebates: SmallVec<[Cost; 128]>,
}

impl Prices {
    pub fn bytes(&self) -> usize {
        let arcs: usize =
            self.neighbours.iter().flatten().map(|list| size_of_val(&**list) + 32).sum();
        arcs + 16 * self.leaving.len() + self.cuts.iter().map(|cut| cut.0.bytes()).sum::<usize>()
    }

    /// The cheapest way out of each node, and then what is left of the cheapest way in.
    pub fn by_reduction(way: Way<'_>) -> Self {
        Self::new(way, Duals { entering: vec![0.0; way.nodes()], cuts: Vec::new() })
    }

    /// What leaving and entering each node costs.
    pub fn of_nodes(&self) -> [Vec<f64>; 2] {
        let real = |price: &Cost| *price as f64 / f64::from(1 << self.shift);
        [&self.leaving, &self.entering].map(|own| own.iter().map(real).collect())
    }

    fn sum(&self) -> Cost {
        let of_cuts = self.cuts.iter().map(|(cut, price)| cut.least_count() as Cost * price);
        self.leaving.iter().chain(&self.entering).copied().chain(of_cuts).sum()
    }

    /// A bound on the weight of a whole path.
    pub fn total(&self) -> Cost {
        self.sum() >> self.shift
    }

    /// Rounds the duals, and then sets those of the nodes so that no reduced cost is negative.
    pub fn new(way: Way<'_>, Duals { entering, cuts }: Duals) -> Self {
        let nodes = way.nodes();
        let heaviest = way.arcs().map(|(from, to)| way.weight(from, to).abs()).max().unwrap_or(0);
        let of_cuts = cuts.iter().map(|(cut, dual)| cut.least_count() as f64 * dual);
        let sizes = entering.iter().copied().chain(of_cuts).map(f64::abs);
        let size = nodes as f64 * (1.0 + heaviest as f64 + 2.0 * sizes.sum::<f64>());
        let is_usable = size < MOST_PRICE_SUM;
        let shift = if is_usable {
            ((MOST_PRICE_SUM / size).log2() as u32).min(MOST_FRACTION_BITS)
        } else {
            0
        };
        let whole =
            |dual: f64| if is_usable { (dual * f64::from(1 << shift)).round() as Cost } else { 0 };
        let cuts = cuts
            .into_iter()
            .map(|(cut, dual)| (cut, whole(dual)))
            .filter(|cut| cut.1 > 0)
            .collect();
        let entering = entering.into_iter().map(whole).collect();
        let dearest = MOST_PRICE_SUM as Cost / nodes as Cost;
        let mut prices =
            Self { shift, leaving: vec![0; nodes], entering, cuts, dearest, ..Self::default() };
        prices.entering[way.source()] = 0;
        let mut least_entering = vec![None; nodes];
        for from in 0..nodes {
            let costs = prices.reduced_costs(way, from);
            prices.leaving[from] = costs.iter().map(|arc| arc.1).min().unwrap_or(0);
            for (to, cost) in
                costs.into_iter().map(|(to, cost)| (to as usize, cost - prices.leaving[from]))
            {
                least_entering[to] =
                    Some(least_entering[to].map_or(cost, |least: Cost| least.min(cost)));
            }
        }
        prices
            .entering
            .iter_mut()
            .zip(least_entering)
            .for_each(|(own, least)| *own += least.unwrap_or(0));
        prices
    }

    /// Those of the arcs out of a node.
    fn reduced_costs(&self, way: Way<'_>, from: usize) -> Vec<(u32, Cost)> {
        let cuts: Vec<_> = self.cuts.iter().filter(|cut| cut.0.may_count(from)).collect();
        let reduced = |to: usize| {
            let crossed: Cost =
                cuts.iter().map(|(cut, price)| cut.count(from, to) as Cost * price).sum();
            (
                to as u32,
                (way.weight(from, to) << self.shift)
                    - self.leaving[from]
                    - self.entering[to]
                    - crossed,
            )
        };
        way.heads(from).iter().map(reduced).collect()
    }

    /// The arcs that no path of a weight below `upper` has.
    pub fn dear_arcs(&self, way: Way<'_>, upper: Cost) -> impl Iterator<Item = (usize, usize)> {
        let gap = (upper - 1).saturating_mul(1 << self.shift).saturating_sub(self.sum());
        (0..way.nodes()).flat_map(move |from| {
            let dear = self.reduced_costs(way, from).into_iter().filter(move |arc| arc.1 > gap);
            dear.map(move |arc| (from, arc.0 as usize))
        })
    }

    /// Sorts each node's arcs, if they fit in `memory`.
    pub fn list_neighbours(&mut self, way: Way<'_>, memory: usize) {
        if 64 * (way.arcs().count() + way.nodes()) > memory {
            return;
        }
        let by_tail: Vec<_> = (0..way.nodes()).map(|from| self.reduced_costs(way, from)).collect();
        let mut by_head = vec![Vec::new(); way.nodes()];
        for (from, arcs) in (0..).zip(&by_tail) {
            arcs.iter().for_each(|&(to, cost)| by_head[to as usize].push((from, cost)));
        }
        let sorted = |mut arcs: Vec<(u32, Cost)>| {
            arcs.iter_mut().for_each(|arc| arc.1 = arc.1.min(self.dearest));
            arcs.sort_unstable_by_key(|&(node, cost)| (cost, node));
            arcs.into_boxed_slice()
        };
        self.neighbours = [by_head, by_tail].map(|lists| lists.into_iter().map(sorted).collect());
    }

    pub fn scan_work(&self, nodes: usize) -> u64 {
        (8 + nodes / 2 + self.cuts.len() / 2 + self.neighbours[0].len()) as u64
    }

    /// For a path that starts at one of `starts`, passes all of `rest`, and ends in `sink`.
    #[inline(always)]
    pub fn quote(&self, rest: Subset<'_>, starts: Subset<'_>, sink: usize) -> Quote {
        let mut quote =
            Quote { total: self.entering[sink], rebates: smallvec![0; self.leaving.len()] };
        for node in rest.iter() {
            quote.total += self.leaving[node] + self.entering[node];
            quote.rebates[node] = self.entering[node];
        }
        for &(Cut { ref crossing, ref set, .. }, price) in &self.cuts {
            let set = set.view();
            match *crossing {
                Crossing::Comb(ref teeth) => {
                    let one_more = |start: usize| quote.rebates[start] -= price;
                    let comb = Comb { handle: set, teeth };
                    quote.total += price * comb.least_exits_of_rest(rest, starts, sink, one_more);
                    continue;
                }
                Crossing::LastExit if intersects(set, rest) => {}
                Crossing::FirstEntry if rest.includes(set) => {
                    intersection(starts, set).for_each(|start| quote.rebates[start] += price);
                }
                Crossing::Between(first, _) if rest.contains(first) => {}
                Crossing::Between(_, second) if rest.contains(second) => {
                    starts
                        .iter()
                        .filter(|&start| !set.contains(start))
                        .for_each(|start| quote.rebates[start] += price);
                }
                _ => continue,
            }
            quote.total += price;
        }
        quote
    }

    /// Adds the cheapest arc into each node from those that are left, and then what remains of the
    /// cheapest arc out of each.
    #[inline(always)]
    pub fn sharpen(&self, quote: &mut Quote, rest: Subset<'_>, sink: usize) {
        let [by_head, by_tail] = &self.neighbours;
        if by_head.is_empty() {
            return;
        }
        // A node that is not left makes any arc into it too dear.
        let mut entering: SmallVec<[Cost; 128]> = smallvec![-self.dearest; by_head.len()];
        let mut most = 0;
        for node in rest.iter().chain([sink]) {
            let cheapest = by_head[node].iter().find(|arc| rest.contains(arc.0 as usize));
            entering[node] = cheapest.map_or(self.dearest, |arc| arc.1);
            most = most.max(cheapest.map_or(0, |arc| arc.1));
            quote.total += entering[node];
            quote.rebates[node] += entering[node];
        }
        for node in rest.iter() {
            let mut least = self.dearest;
            for &(head, cost) in &by_tail[node] {
                if least == 0 || cost - most >= least {
                    break;
                }
                least = least.min(cost - entering[head as usize]);
            }
            quote.total += least;
        }
    }

    /// The bound for the path that starts at this node.
    #[inline(always)]
    pub fn bound(&self, quote: &Quote, start: usize) -> Cost {
        -((quote.rebates[start] - quote.total) >> self.shift)
    }
}
