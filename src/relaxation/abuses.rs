//! How the shortest walks differ from solutions, and so what a finer network should remember.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::constants::{KEPT_CONFLICTS, MOST_REMEMBERED};
use super::implied::Implied;
use super::network::{Leg, Network};
use super::usage::{has, insert, members};

/// What the last walks of an ascent have done.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Abuses {
    /// For each element, how often it was missed, repeated or taken out of order.
    counts: Vec<f32>,
    /// Elements that were used after an arc had excluded them, each with the sites in between.
    conflicts: Vec<(u32, Vec<u32>)>,
}

impl Abuses {
    /// `left` is what the walk leaves of each stock. Tells whether the walk has no conflict.
    pub fn note(&mut self, network: &Network, walk: &[Leg], left: &[i64]) -> bool {
        let elements = network.outline.shape.elements();
        self.counts.resize(elements, 0.0);
        // Earlier walks, under worse multipliers, count for ever less.
        self.counts.iter_mut().for_each(|count| *count *= 1.0 - 1.0 / (elements as f32 + 1.0));
        for element in
            members(&network.outline.stocks.required()).filter(|&element| left[element] > 0)
        {
            self.counts[element] += 1.0;
        }
        let mut excluded_at = vec![None; elements];
        let (mut last_fresh_start, mut is_free) = (0, true);
        for (place, leg) in walk.iter().enumerate() {
            let usage = network.usage(leg.kind);
            if usage.is_fresh_start {
                last_fresh_start = place;
            }
            for element in members(usage.uses) {
                let Some(start) = excluded_at[element] else { continue };
                self.counts[element] += 1.0;
                is_free = false;
                if start >= last_fresh_start {
                    let site = |leg: &Leg| network.nodes[leg.tail as usize].site;
                    self.conflicts
                        .push((element as u32, walk[start + 1..=place].iter().map(site).collect()));
                }
            }
            members(usage.excludes).for_each(|element| excluded_at[element] = Some(place));
        }
        if self.conflicts.len() > 2 * KEPT_CONFLICTS {
            self.conflicts.drain(..KEPT_CONFLICTS);
        }
        is_free
    }

    /// Has sites remember elements, at most about `quota` more in all. The conflicts that take the fewest
    /// come first, and of those the latest. Gives how many were added.
    pub fn remember(&self, words: usize, remembered: &mut [u64], quota: usize) -> usize {
        let mut conflicts: Vec<_> = self.conflicts.iter().rev().collect();
        let set = |site: u32| site as usize * words..(site as usize + 1) * words;
        conflicts.sort_by_key(|(_, sites)| sites.len());
        let mut added = 0;
        for (element, sites) in conflicts {
            let element = *element as usize;
            let is_full = |&site: &u32| {
                let own = &remembered[set(site)];
                !has(own, element) && members(own).count() >= MOST_REMEMBERED
            };
            if added >= quota || sites.iter().any(is_full) {
                continue;
            }
            for &site in sites {
                added += usize::from(!has(&remembered[set(site)], element));
                insert(&mut remembered[set(site)], element);
            }
        }
        added
    }

    /// Tracks the required elements that are abused the most for the arcs that they would double, while the
    /// network is expected to grow by at most `growth`. Gives how many were added.
    pub fn track(
        &self,
        network: &Network,
        implied: &Implied,
        tracked: &mut [u64],
        growth: f64,
    ) -> usize {
        /// So many nodes from all over the network stand for it.
        const SAMPLED_NODES: usize = 1 << 12;
        let sample: Vec<_> =
            (1..network.nodes.len()).step_by(network.nodes.len().div_ceil(SAMPLED_NODES)).collect();
        let mut arcs: Vec<_> =
            sample.iter().map(|&node| network.arcs_of(node).len() as f64).collect();
        let is_undecided = |node: usize, element: usize| {
            implied.undecided(network, node, element / 64) >> (element % 64) & 1 == 1
        };
        let doubled = |arcs: &[f64], element: usize| -> f64 {
            sample
                .iter()
                .zip(arcs)
                .filter(|(node, _)| is_undecided(**node, element))
                .map(|own| own.1)
                .sum()
        };
        let all: f64 = arcs.iter().sum();
        let required = network.outline.stocks.required();
        let is_abused =
            |&element: &usize| self.counts.get(element) > Some(&0.0) && !has(tracked, element);
        let merit = |element: usize| {
            let merit = f64::from(self.counts[element]) / (0.01 + doubled(&arcs, element) / all);
            (Reverse(merit.to_bits()), element)
        };
        let mut candidates: Vec<_> = members(&required).filter(is_abused).map(merit).collect();
        candidates.sort_unstable();
        let (mut size, mut added) = (all, 0);
        for (_, element) in candidates {
            let more = doubled(&arcs, element);
            if added > 0 && size + more > growth * all {
                continue;
            }
            for (&node, own) in sample.iter().zip(&mut arcs) {
                *own *= if is_undecided(node, element) { 2.0 } else { 1.0 };
            }
            insert(tracked, element);
            size += more;
            added += 1;
        }
        added
    }
}
