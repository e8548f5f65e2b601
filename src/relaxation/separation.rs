//! Finds the cuts that a mix of the last shortest walks breaks. All of it only proposes.

use serde::{Deserialize, Serialize};

use super::constants::{LEAST_VIOLATION, MIXING_STEPS};
use super::cuts::{NO_ELEMENT, entries_for, last_elements, rooms};
use super::network::{Leg, Network};
use super::usage::{insert, members};

/// The last walks of an ascent.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Walks(Vec<Walk>);

#[derive(Clone, Serialize, Deserialize)]
struct Walk {
    /// The elements that it uses, each with whether it follows the one before without a break.
    elements: Vec<(u32, bool)>,
    /// What it leaves of each stock.
    left: Vec<i64>,
}

/// Whether most nodes know the element that was used last, as those of a tour do.
pub(super) fn suits(network: &Network) -> bool {
    2 * last_elements(network).iter().filter(|&&last| last != NO_ELEMENT).count()
        > network.nodes.len()
}

impl Walks {
    /// It keeps up to twice `count` walks.
    pub fn note(&mut self, network: &Network, walk: &[Leg], left: &[i64], count: usize) {
        let (mut elements, mut follows) = (Vec::new(), false);
        for usage in walk.iter().map(|leg| network.usage(leg.kind)) {
            let before = elements.len();
            elements.extend(
                members(usage.uses)
                    .map(|element| (element as u32, follows && !usage.is_fresh_start)),
            );
            follows = elements.len() == before + 1;
        }
        self.0.push(Walk { elements, left: left.to_vec() });
        if self.0.len() > 2 * count {
            self.0.drain(..count);
        }
    }

    /// Weights under which the walks leave as little as possible of these stocks, by Frank and Wolfe's method.
    /// With the stocks that have a multiplier, that mix is near to the optimum of the linear program.
    fn mix(&self, stocks: &[(usize, f64)]) -> Vec<f64> {
        let left = |walk: &Walk| {
            Vec::from_iter(stocks.iter().map(|&(stock, unit)| walk.left[stock] as f64 / unit))
        };
        let lefts: Vec<_> = self.0.iter().map(left).collect();
        let dot =
            |one: &[f64], other: &[f64]| one.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
        let mut weights = vec![1.0 / lefts.len() as f64; lefts.len()];
        let mean =
            |stock: usize| lefts.iter().map(|left| left[stock]).sum::<f64>() / lefts.len() as f64;
        let mut mixed: Vec<_> = (0..stocks.len()).map(mean).collect();
        for _ in 0..MIXING_STEPS {
            // Weight moves from the walk that does the most harm to the one that helps the most.
            let slopes = || lefts.iter().map(|left| dot(left, &mixed)).enumerate();
            let best = slopes().min_by(|one, other| one.1.total_cmp(&other.1));
            let worst = slopes()
                .filter(|own| weights[own.0] > 0.0)
                .max_by(|one, other| one.1.total_cmp(&other.1));
            let Some((best, worst)) =
                best.zip(worst).filter(|(best, worst)| worst.1 - best.1 > 1e-4)
            else {
                break;
            };
            let change = Vec::from_iter(
                lefts[best.0].iter().zip(&lefts[worst.0]).map(|(best, worst)| best - worst),
            );
            let moved = ((worst.1 - best.1) / dot(&change, &change)).min(weights[worst.0]);
            weights[best.0] += moved;
            weights[worst.0] -= moved;
            mixed.iter_mut().zip(change).for_each(|(mixed, change)| *mixed += moved * change);
        }
        weights
    }

    /// Up to `most` sets that the mix enters too seldom, the worst first, and the work of finding them. A set grows
    /// from each element, by the element that is joined to it the most.
    pub fn broken_cuts(
        &self,
        network: &Network,
        stocks: &[(usize, f64)],
        most: usize,
    ) -> (Vec<Vec<u64>>, u64) {
        let (size, required) = (
            network.outline.shape.elements(),
            Vec::from_iter(members(&network.outline.stocks.required())),
        );
        let (mut uses, mut joins) = (vec![0.0; size], vec![0.0; size * size]);
        for (walk, weight) in self.0.iter().zip(self.mix(stocks)) {
            walk.elements.iter().for_each(|&(element, _)| uses[element as usize] += weight);
            for pair in walk.elements.windows(2).filter(|pair| pair[1].1) {
                let (from, to) = (pair[0].0 as usize, pair[1].0 as usize);
                joins[from * size + to] += weight;
                joins[to * size + from] += weight;
            }
        }
        let (loads, capacity) = (&network.outline.stocks.loads, rooms(network).1);
        let mut found: Vec<(f64, Vec<u64>)> = Vec::new();
        for &seed in &required {
            let (mut set, mut outside) = (vec![0; size / 64], required.clone());
            let (mut joined, mut entries, mut load) = (vec![0.0; size], 0.0, 0);
            // The most broken set so far among those that need as many entries as the present one.
            let mut best: Option<(i64, f64, Vec<u64>)> = None;
            let mut next = Some(seed);
            while let Some(element) = next {
                insert(&mut set, element);
                outside.retain(|&other| other != element);
                entries += uses[element] - joined[element];
                load += loads[element];
                joined
                    .iter_mut()
                    .zip(&joins[element * size..])
                    .for_each(|(joined, more)| *joined += more);
                let needed = entries_for(load, capacity);
                found.extend(best.take_if(|best| best.0 != needed).map(|best| (best.1, best.2)));
                let violation = needed as f64 - entries;
                if violation > best.as_ref().map_or(LEAST_VIOLATION, |best| best.1)
                    && element != seed
                {
                    best = Some((needed, violation, set.clone()));
                }
                next = outside
                    .iter()
                    .copied()
                    .max_by(|&one, &other| joined[one].total_cmp(&joined[other]));
            }
            found.extend(best.map(|best| (best.1, best.2)));
        }
        found.sort_by(|one, other| other.0.total_cmp(&one.0));
        let mut sets = Vec::new();
        for (_, set) in found {
            if sets.len() < most
                && !sets.contains(&set)
                && !network.outline.cuts.sets.contains(&set)
            {
                sets.push(set);
            }
        }
        let work =
            2 * MIXING_STEPS * self.0.len() * stocks.len() + 2 * required.len().pow(2) * size;
        (sets, work as u64 + 4 * network.pass_work())
    }
}
