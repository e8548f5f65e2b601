//! One query as a network to search.

use bitvec::vec::BitVec;

use super::potentials::Potentials;
use super::road_map::RoadMap;
use crate::model::{Cost, Network, Selection};
use crate::search::network::Digraph;

/// A user's estimates. Only their differences count, so they need not be 0 at the target.
#[derive(Clone, Copy)]
pub(crate) struct Estimates<'a> {
    pub values: &'a [Cost],
    /// If not, they must be admissible for this trip's target.
    pub are_consistent: bool,
}

/// One query, with the estimates that guide it.
pub(crate) struct Trip<'a> {
    pub map: &'a RoadMap,
    pub from: usize,
    pub to: usize,
    pub potentials: Option<&'a Potentials>,
    pub estimates: Option<Estimates<'a>>,
    /// The only nodes that the search may enter.
    pub within: Option<BitVec>,
}

impl Trip<'_> {
    #[inline(always)]
    fn arcs(&self, graph: &Digraph, node: u64, arc: &mut dyn FnMut([u64; 1], Cost)) {
        for (other, length) in graph.arcs_from(node as usize) {
            if self.within.as_ref().is_none_or(|within| within[other]) {
                graph.prefetch(other);
                arc([other as u64], length);
            }
        }
    }

    /// The larger of two consistent estimates is consistent.
    #[inline(always)]
    fn estimate(&self, from: usize, to: usize, estimates: Option<Estimates<'_>>) -> Option<Cost> {
        let given = estimates.map(|estimates| estimates.values[from] - estimates.values[to]);
        given.max(self.potentials.map(|potentials| potentials.estimate(from, to)))
    }
}

impl Network for Trip<'_> {
    fn source(&self) -> [u64; 1] {
        [self.from as u64]
    }

    fn target(&self) -> [u64; 1] {
        [self.to as u64]
    }

    fn node_count(&self) -> Option<usize> {
        Some(self.map.nodes())
    }

    #[inline(always)]
    fn arcs_from(&self, [node]: [u64; 1], arc: &mut dyn FnMut([u64; 1], Cost)) {
        self.arcs(&self.map.forward, node, arc);
    }

    fn is_reversible(&self) -> bool {
        true
    }

    #[inline(always)]
    fn arcs_into(&self, [node]: [u64; 1], arc: &mut dyn FnMut([u64; 1], Cost)) {
        self.arcs(&self.map.backward, node, arc);
    }

    fn has_negative_arcs(&self) -> bool {
        self.map.forward.has_negative_arcs()
    }

    #[inline(always)]
    fn cost_after(&self, [node]: [u64; 1]) -> Option<Cost> {
        self.estimate(node as usize, self.to, self.estimates)
    }

    #[inline(always)]
    fn cost_before(&self, [node]: [u64; 1]) -> Option<Cost> {
        self.estimate(self.from, node as usize, self.estimates.filter(|given| given.are_consistent))
    }

    fn is_consistent(&self) -> bool {
        self.estimates.is_none_or(|estimates| estimates.are_consistent)
    }

    fn selection(&self) -> Selection {
        let is_guided = self.potentials.is_some() || self.estimates.is_some();
        if is_guided { Selection::Threshold } else { Selection::Oldest }
    }
}
