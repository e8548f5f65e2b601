//! A shortest path between two nodes of a graph that is held whole.

pub(super) mod instance;
mod near_optimal;
mod potentials;
mod shared_graph;

use bitvec::vec::BitVec;

pub(crate) use near_optimal::LoopFreePaths;
pub(crate) use potentials::Potentials;

use crate::model::{COST_LIMIT, Cost, Network, Selection};
use crate::search::network::Digraph;

/// No path and no estimate is longer than this, which leaves room for sums of several.
pub(crate) const LENGTH_LIMIT: Cost = COST_LIMIT / 8;

/// Of parallel arcs only the shortest is kept, and of loops only the negative ones.
pub(crate) struct RoadMap {
    pub forward: Digraph,
    pub backward: Digraph,
    /// No loop-free path is longer than this in magnitude.
    longest_path: Cost,
}

impl RoadMap {
    pub fn new(nodes: usize, mut arcs: Vec<(u32, u32, Cost)>) -> Result<Self, String> {
        arcs.retain(|&(tail, head, length)| tail != head || length < 0);
        arcs.sort_unstable();
        arcs.dedup_by_key(|&mut (tail, head, _)| (tail, head));
        let longest = |arcs: &[(u32, u32, Cost)]| arcs.iter().map(|arc| arc.2.unsigned_abs()).max();
        let by_tail = arcs.chunk_by(|one, other| one.0 == other.0);
        let longest_path = by_tail.filter_map(longest).fold(0, u64::saturating_add);
        if longest_path >= LENGTH_LIMIT.unsigned_abs() {
            return Err("the arcs are so long that the length of a path could overflow".to_owned());
        }
        if u32::try_from(arcs.len()).is_err() {
            return Err("the graph has 2^32 arcs or more".to_owned());
        }
        let forward = Digraph::new(nodes, arcs.iter().copied());
        drop(arcs);
        Ok(Self { backward: forward.reversed(), forward, longest_path: longest_path as Cost })
    }

    pub fn nodes(&self) -> usize {
        self.forward.nodes()
    }

    /// The nodes that lie on some walk from `from` to `to`.
    pub fn between(&self, from: usize, to: usize) -> BitVec {
        self.forward.reachable_from(from) & self.backward.reachable_from(to)
    }

    /// The length of a path, or what is wrong with it. Messages number the nodes from 1.
    pub fn evaluate(&self, path: &[usize]) -> Result<Cost, String> {
        let mut visited: BitVec = BitVec::repeat(false, self.nodes());
        if let Some(node) = path.iter().find(|&&node| visited.replace(node, true)) {
            return Err(format!("the path passes node {} twice", node + 1));
        }
        let length = |arc: &[usize]| {
            let found = self.forward.arcs_from(arc[0]).find(|&(head, _)| head == arc[1]);
            let missing =
                || format!("there is no arc from node {} to node {}", arc[0] + 1, arc[1] + 1);
            found.map(|(_, length)| length).ok_or_else(missing)
        };
        path.windows(2).map(length).sum()
    }
}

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
    fn arcs(&self, graph: &Digraph, node: u64, arc: &mut dyn FnMut([u64; 1], Cost)) {
        for (other, length) in graph.arcs_from(node as usize) {
            if self.within.as_ref().is_none_or(|within| within[other]) {
                arc([other as u64], length);
            }
        }
    }

    /// The larger of two consistent estimates is consistent.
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

    fn arcs_from(&self, [node]: [u64; 1], arc: &mut dyn FnMut([u64; 1], Cost)) {
        self.arcs(&self.map.forward, node, arc);
    }

    fn is_reversible(&self) -> bool {
        true
    }

    fn arcs_into(&self, [node]: [u64; 1], arc: &mut dyn FnMut([u64; 1], Cost)) {
        self.arcs(&self.map.backward, node, arc);
    }

    fn has_negative_arcs(&self) -> bool {
        self.map.forward.has_negative_arcs()
    }

    fn cost_after(&self, [node]: [u64; 1]) -> Option<Cost> {
        self.estimate(node as usize, self.to, self.estimates)
    }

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
