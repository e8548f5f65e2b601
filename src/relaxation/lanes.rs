//! More multipliers for the amounts, each set of which is a *lane*.
//!
//! The multipliers that suit the root do not suit a state that has spent its amounts unevenly. The best of
//! many lanes comes near to the bound that the state's own linear program would give. Lanes are found for
//! the states of random dives that the lanes so far fail to prune.

use super::ascent::{Ascent, leftovers};
use super::constants::{DIVES_PER_WAVE, LEAST_LANE_GAIN};
use super::multipliers::{Magnitudes, Multipliers};
use super::network::{Arc, Network};
use crate::model::{Context, map_in_parallel};

/// Multipliers, and the distance of each node under them.
pub(super) struct Lane {
    pub multipliers: Multipliers,
    pub to_sink: Vec<i64>,
}

/// A state as the network sees it.
#[derive(Clone)]
struct Sample {
    node: usize,
    cost: f64,
    supplies: Vec<i64>,
}

/// The lanes of one network.
pub(super) struct Sampler<'a> {
    pub network: &'a Network,
    pub magnitudes: &'a Magnitudes,
    /// The dives stay below this.
    pub ceiling: f64,
    /// The first is the root's.
    pub lanes: Vec<Lane>,
}

impl Lane {
    pub fn new(network: &Network, multipliers: Multipliers) -> Self {
        let to_sink = network.distances_to_sink(network.nodes.len(), &multipliers.lengths(network));
        Self { multipliers, to_sink }
    }

    /// The worth of the stocks from `first_stock` on, plus the node's distance.
    fn rest(&self, node: usize, supplies: &[i64], first_stock: usize) -> f64 {
        let worths = self.multipliers.values.iter().zip(supplies).skip(first_stock);
        let worth: f64 = worths.map(|(&value, &supply)| value as f64 * supply as f64).sum();
        (worth + self.to_sink[node] as f64) / (1u64 << self.multipliers.shift) as f64
    }
}

impl Sampler<'_> {
    /// About that of one wave.
    pub fn wave_work(network: &Network) -> u64 {
        (DIVES_PER_WAVE * ascent_steps(network.outline.shape.amounts)) as u64
            * 2
            * network.pass_work()
    }

    /// Makes one wave of dives. Gives the proposals for new lanes, which it also adds, and its work.
    pub fn sample(&mut self, wave: u64, context: &dyn Context) -> (Vec<Vec<f64>>, u64) {
        let seeds = (0..DIVES_PER_WAVE).map(|dive| wave * DIVES_PER_WAVE as u64 + dive as u64);
        let found = map_in_parallel(context, seeds, |seed| {
            let mut work = 0;
            let sample = self.dive(&mut fastrand::Rng::with_seed(seed), &mut work);
            (self.propose(&sample, &mut work), work)
        });
        let work = found.iter().map(|own| own.1).sum();
        let proposals: Vec<_> = found.into_iter().filter_map(|own| own.0).collect();
        let lane = |own: &Vec<f64>| Lane::new(self.network, self.magnitudes.multipliers(own));
        self.lanes.extend(proposals.iter().map(lane));
        (proposals, work)
    }

    /// The best lane for a sample, and its bound. The lanes differ only in the amounts.
    fn bound(&self, sample: &Sample) -> (&Lane, f64) {
        let (root, elements) = (&self.lanes[0], self.network.outline.shape.elements());
        let rest = |lane: &Lane, first_stock| lane.rest(sample.node, &sample.supplies, first_stock);
        let known = sample.cost + rest(root, 0) - rest(root, elements);
        let bounds = self.lanes.iter().map(|lane| (lane, known + rest(lane, elements)));
        bounds.fold((root, f64::MIN), |best, own| if own.1 > best.1 { own } else { best })
    }

    /// Takes random arcs for as long as any stays below the ceiling. Gives a state from the later part of
    /// the dive, where a search has most of its states.
    fn dive(&self, rng: &mut fastrand::Rng, work: &mut u64) -> Sample {
        let (network, shape) = (self.network, self.network.outline.shape);
        let supplies = self.magnitudes.supplies.clone();
        let mut sample = Sample { node: network.source(), cost: 0.0, supplies };
        let mut branchings = vec![sample.clone()];
        let follow = |from: &Sample, arc: &Arc| {
            let mut supplies = from.supplies.clone();
            network.usage(arc.kind).for_each_stock(|stock, used| {
                supplies[stock] = supplies[stock].saturating_sub(used)
            });
            let cost = from.cost + network.kinds[arc.kind as usize].cost as f64;
            Sample { node: arc.head as usize, cost, supplies }
        };
        let is_open = |next: &Sample| {
            let mut stocks = next.supplies.iter().zip(&self.magnitudes.greatest_use);
            stocks.all(|(&supply, &used)| supply >= 0 || used == 0)
                && self.bound(next).1 <= self.ceiling - 1.0
        };
        while sample.node > 0 {
            let arcs = network.arcs_of(sample.node);
            *work += (arcs.len() * (40 + shape.stocks() + self.lanes.len() * (4 + shape.amounts)))
                as u64;
            let mut open: Vec<_> =
                arcs.iter().map(|arc| follow(&sample, arc)).filter(is_open).collect();
            if open.is_empty() {
                break;
            }
            sample = open.swap_remove(rng.usize(..open.len()));
            if !open.is_empty() {
                branchings.push(sample.clone());
            }
        }
        branchings.swap_remove(rng.usize(branchings.len() / 3..branchings.len()))
    }

    /// The best multipliers for a sample, if they close enough of its gap.
    fn propose(&self, sample: &Sample, work: &mut u64) -> Option<Vec<f64>> {
        let (network, magnitudes) = (self.network, self.magnitudes);
        let (Lane { multipliers, .. }, known) = self.bound(sample);
        let gap = (self.ceiling - known).max(1.0);
        let unit = (1u64 << multipliers.shift) as f64;
        let mut proposals: Vec<_> =
            multipliers.values.iter().map(|&value| value as f64 / unit).collect();
        let elements = network.outline.shape.elements();
        let mut ascent = Ascent::new(magnitudes, elements, &proposals, gap, usize::MAX);
        let (mut best, mut least_bound) = (None, known + LEAST_LANE_GAIN * gap);
        for _ in 0..ascent_steps(ascent.dimensions()) {
            ascent.propose(&mut proposals);
            let multipliers = magnitudes.multipliers(&proposals);
            let lengths = multipliers.lengths(network);
            let lane =
                Lane { multipliers, to_sink: network.distances_to_sink(sample.node + 1, &lengths) };
            let bound = sample.cost + lane.rest(sample.node, &sample.supplies, 0);
            *work += 2 * network.pass_work() + ascent.step_work();
            if bound > least_bound {
                (best, least_bound) = (Some(proposals.clone()), bound);
            }
            let mut walk = Vec::new();
            network.descend(sample.node, &lengths, &lane.to_sink, &mut walk);
            // A sample that is far beyond the ceiling has no solution at all, and its multipliers run away.
            if bound > known + 8.0 * gap
                || !ascent.step(magnitudes, &leftovers(network, &sample.supplies, &walk))
            {
                break;
            }
        }
        best
    }
}

/// What the r-algorithm needs to come near the best of so many multipliers, from a good start. Judged.
fn ascent_steps(dimensions: usize) -> usize {
    12 + 8 * dimensions
}
