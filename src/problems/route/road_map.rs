//! The graph, with its arcs in both directions.

use bitvec::vec::BitVec;

use crate::error::Cause;
use crate::model::{COST_LIMIT, Cost};
use crate::search::network::Digraph;

/// No path and no estimate is longer than this, which leaves room for sums of several.
pub(crate) const LENGTH_LIMIT: Cost = COST_LIMIT / 8;

/// Of parallel arcs only the shortest is kept, and of loops only the negative ones.
pub(crate) struct RoadMap {
    pub forward: Digraph,
    pub backward: Digraph,
    /// No loop-free path is longer than this in magnitude.
    pub longest_path: Cost,
}

impl RoadMap {
    pub fn new(nodes: usize, mut arcs: Vec<(u32, u32, Cost)>) -> Result<Self, Cause> {
        arcs.retain(|&(tail, head, length)| tail != head || length < 0);
        arcs.sort_unstable();
        arcs.dedup_by_key(|&mut (tail, head, _)| (tail, head));
        let longest = |arcs: &[(u32, u32, Cost)]| arcs.iter().map(|arc| arc.2.unsigned_abs()).max();
        let by_tail = arcs.chunk_by(|one, other| one.0 == other.0);
        let longest_path = by_tail.filter_map(longest).fold(0, u64::saturating_add);
        if longest_path >= LENGTH_LIMIT.unsigned_abs() {
            return Err(Cause::overflow("the arcs are so long that the length of a path"));
        }
        if u32::try_from(arcs.len()).is_err() {
            return Err("the graph has 2^32 arcs or more".into());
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
