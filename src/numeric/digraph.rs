//! A weighted digraph as lists of arcs, and its strong components.

use super::orders::positions;
use crate::model::Cost;

/// From, to, and weight.
pub(crate) type WeightedArc = (u32, u32, Cost);

pub(crate) struct Digraph {
    /// Sorted, each pair once, with no loop.
    arcs: Vec<WeightedArc>,
    /// The numbers of the arcs, by their heads.
    by_head: Vec<u32>,
    /// Where each node's arcs start in the two lists.
    starts: Vec<[u32; 2]>,
}

impl Digraph {
    pub fn bytes(nodes: usize, arcs: usize) -> usize {
        8 * (nodes + 1) + (size_of::<WeightedArc>() + 4) * arcs
    }

    /// Parallel arcs add up, which must not overflow. Loops and arcs of no weight are dropped.
    pub fn new(nodes: usize, mut arcs: Vec<WeightedArc>) -> Self {
        arcs.retain(|arc| arc.0 != arc.1);
        arcs.sort_unstable_by_key(|arc| (arc.0, arc.1));
        arcs.dedup_by(|later, kept| {
            let is_parallel = (later.0, later.1) == (kept.0, kept.1);
            kept.2 += later.2 * Cost::from(is_parallel);
            is_parallel
        });
        arcs.retain(|arc| arc.2 != 0);
        arcs.shrink_to_fit();
        let mut by_head = Vec::from_iter(0..arcs.len() as u32);
        by_head.sort_unstable_by_key(|&arc| (arcs[arc as usize].1, arc));
        let mut starts = vec![[0; 2]; nodes + 1];
        for &(from, to, _) in &arcs {
            starts[from as usize + 1][0] += 1;
            starts[to as usize + 1][1] += 1;
        }
        for node in 0..nodes {
            starts[node + 1] = [0, 1].map(|list| starts[node][list] + starts[node + 1][list]);
        }
        Self { arcs, by_head, starts }
    }

    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn arcs(&self) -> &[WeightedArc] {
        &self.arcs
    }

    pub fn into_arcs(self) -> Vec<WeightedArc> {
        self.arcs
    }

    /// The number, the head and the weight of each arc out of `node`.
    #[inline]
    pub fn leaving(
        &self,
        node: usize,
    ) -> impl ExactSizeIterator<Item = (usize, usize, Cost)> + Clone {
        let numbers = self.starts[node][0] as usize..self.starts[node + 1][0] as usize;
        numbers.map(|arc| (arc, self.arcs[arc].1 as usize, self.arcs[arc].2))
    }

    /// The number, the tail and the weight of each arc into `node`.
    #[inline]
    pub fn entering(
        &self,
        node: usize,
    ) -> impl ExactSizeIterator<Item = (usize, usize, Cost)> + Clone {
        let numbers =
            &self.by_head[self.starts[node][1] as usize..self.starts[node + 1][1] as usize];
        numbers.iter().map(|&arc| {
            (arc as usize, self.arcs[arc as usize].0 as usize, self.arcs[arc as usize].2)
        })
    }

    pub fn weight(&self, from: usize, to: usize) -> Cost {
        let own = &self.arcs[self.starts[from][0] as usize..self.starts[from + 1][0] as usize];
        own.binary_search_by_key(&to, |arc| arc.1 as usize).map_or(0, |at| own[at].2)
    }

    /// The weight of the arcs that point backward in `order`.
    pub fn backward_weight(&self, order: &[usize]) -> Cost {
        let at = positions(order);
        let backward = self.arcs.iter().filter(|arc| at[arc.0 as usize] > at[arc.1 as usize]);
        backward.map(|arc| arc.2).sum()
    }

    /// The strong component of each node, by the arcs whose numbers `count`. None of those leads to a
    /// component with a lower number. This is Kosaraju's method.
    pub fn strong_components(&self, counts: impl Fn(usize) -> bool) -> Vec<u32> {
        const UNSEEN: u32 = u32::MAX;
        const SEEN: u32 = u32::MAX - 1;
        let (mut components, mut finished) =
            (vec![UNSEEN; self.nodes()], Vec::with_capacity(self.nodes()));
        // Each node on the path, with the number of its next arc.
        let mut path = Vec::new();
        for root in (0..self.nodes()).rev() {
            if std::mem::replace(&mut components[root], SEEN) == UNSEEN {
                path.push((root as u32, self.starts[root][0]));
            }
            while let Some((node, arc)) = path.pop() {
                if arc == self.starts[node as usize + 1][0] {
                    finished.push(node);
                    continue;
                }
                path.push((node, arc + 1));
                let head = self.arcs[arc as usize].1;
                if counts(arc as usize)
                    && std::mem::replace(&mut components[head as usize], SEEN) == UNSEEN
                {
                    path.push((head, self.starts[head as usize][0]));
                }
            }
        }
        let (mut count, mut reached) = (0, Vec::new());
        for root in finished.into_iter().rev() {
            if components[root as usize] != SEEN {
                continue;
            }
            components[root as usize] = count;
            reached.push(root);
            while let Some(node) = reached.pop() {
                for (arc, tail, _) in self.entering(node as usize) {
                    if components[tail] == SEEN && counts(arc) {
                        components[tail] = count;
                        reached.push(tail as u32);
                    }
                }
            }
            count += 1;
        }
        components
    }
}

#[test]
fn strong_components_are_those_of_the_transitive_closure() {
    for seed in 0..200 {
        let (mut rng, nodes) = (fastrand::Rng::with_seed(seed), 1 + seed as u32 % 12);
        let arcs =
            (0..nodes * (1 + seed as u32 % 3)).map(|_| (rng.u32(..nodes), rng.u32(..nodes), 1));
        let digraph = Digraph::new(nodes as usize, arcs.collect());
        let counted = || digraph.arcs().iter().enumerate().filter(|arc| arc.0 % 7 != 3);
        let mut reach = Vec::from_iter((0..nodes).map(|node| 1u32 << node));
        for _ in 0..nodes {
            counted().for_each(|(_, arc)| reach[arc.0 as usize] |= reach[arc.1 as usize]);
        }
        let components = digraph.strong_components(|arc| arc % 7 != 3);
        for (one, other) in (0..reach.len().pow(2)).map(|at| (at / reach.len(), at % reach.len())) {
            assert_eq!(components[one] == components[other], reach[one] == reach[other]);
            assert!(reach[one] >> other & 1 == 0 || components[one] <= components[other]);
        }
    }
}
