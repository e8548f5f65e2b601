//! A graph that is held whole, and the passes over all of it that estimates are made and checked by.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use bitvec::vec::BitVec;

use crate::error::{Error, Step};
use crate::model::{COST_LIMIT, Cost, INFINITY, NO_BOUND, prefetch};

/// Nodes passed between two looks at the stop switch.
const STRIDE: usize = 1 << 12;

/// Fails once the work has to stop.
pub(crate) type Check<'a> = &'a dyn Fn() -> Step;

/// Nodes count from 0. The arcs out of each node lie together.
pub(crate) struct Digraph {
    starts: Vec<u32>,
    heads: Vec<u32>,
    lengths: Vec<Cost>,
    has_negative_arcs: bool,
}

impl Digraph {
    /// What a pass holds for each node: its labels, and a queue or a tree.
    pub const PASS_BYTES: usize = 32;

    pub fn bytes(nodes: usize, arcs: usize) -> usize {
        (nodes + 2) * size_of::<u32>() + arcs * (size_of::<u32>() + size_of::<Cost>())
    }

    /// `arcs` are fewer than 2^32 triples of tail, head and length.
    pub fn new(nodes: usize, arcs: impl Iterator<Item = (u32, u32, Cost)> + Clone) -> Self {
        let mut starts = vec![0; nodes + 2];
        arcs.clone().for_each(|(tail, ..)| starts[tail as usize + 2] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let count = starts.pop().unwrap_or(0) as usize;
        let (mut heads, mut lengths) = (vec![0; count], vec![0; count]);
        for (tail, head, length) in arcs {
            let next = &mut starts[tail as usize + 1];
            (heads[*next as usize], lengths[*next as usize]) = (head, length);
            *next += 1;
        }
        let has_negative_arcs = lengths.iter().any(|&length| length < 0);
        Self { starts, heads, lengths, has_negative_arcs }
    }

    pub fn reversed(&self) -> Self {
        let arcs = self.arcs().map(|(tail, head, length)| (head as u32, tail as u32, length));
        Self::new(self.nodes(), arcs)
    }

    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn has_negative_arcs(&self) -> bool {
        self.has_negative_arcs
    }

    /// The head and the length of each arc out of `tail`.
    #[inline]
    pub fn arcs_from(&self, tail: usize) -> impl Iterator<Item = (usize, Cost)> + Clone {
        let range = self.starts[tail] as usize..self.starts[tail + 1] as usize;
        let heads = self.heads[range.clone()].iter().map(|&head| head as usize);
        heads.zip(self.lengths[range].iter().copied())
    }

    /// Starts loading the arcs out of a node that will be scanned soon.
    #[inline(always)]
    pub fn prefetch(&self, tail: usize) {
        let start = self.starts[tail] as usize;
        prefetch(self.heads.as_ptr().wrapping_add(start));
        prefetch(self.lengths.as_ptr().wrapping_add(start));
    }

    pub fn arcs(&self) -> impl Iterator<Item = (usize, usize, Cost)> + Clone {
        let from = |tail| self.arcs_from(tail).map(move |(head, length)| (tail, head, length));
        (0..self.nodes()).flat_map(from)
    }

    pub fn reachable_from(&self, root: usize) -> BitVec {
        let mut reached = BitVec::repeat(false, self.nodes());
        let mut stack = vec![root as u32];
        reached.set(root, true);
        while let Some(tail) = stack.pop() {
            let heads = self.arcs_from(tail as usize).map(|(head, _)| head);
            stack
                .extend(heads.filter(|&head| !reached.replace(head, true)).map(|head| head as u32));
        }
        reached
    }

    /// The distances from `root` through the nodes `within`; `INFINITY` where there is no path.
    pub fn distances(
        &self,
        root: usize,
        within: Option<&BitVec>,
        check: Check<'_>,
    ) -> Step<Vec<Cost>> {
        let mut labels = vec![INFINITY; self.nodes()];
        labels[root] = 0;
        if self.has_negative_arcs || within.is_some() {
            self.correct(root, &mut labels, within, check)?;
        } else {
            self.settle(&mut labels, 0, check)?;
        }
        Ok(labels)
    }

    /// Lowers labels as little as makes every arc satisfy label(head) ≤ label(tail) + length, with
    /// the lengths shifted right by `shift`. No length may be negative.
    pub fn settle(&self, labels: &mut [Cost], shift: u32, check: Check<'_>) -> Step {
        let is_slack = |&tail: &usize| {
            self.arcs_from(tail)
                .any(|(head, length)| labels[tail] + (length >> shift) < labels[head])
        };
        let slack = (0..self.nodes()).filter(is_slack);
        let mut queue: BinaryHeap<_> = slack.map(|tail| (Reverse(labels[tail]), tail)).collect();
        for popped in 0.. {
            let Some((Reverse(label), tail)) = queue.pop() else { break };
            if popped % STRIDE == 0 {
                check()?;
            }
            if label > labels[tail] {
                continue;
            }
            for (head, length) in self.arcs_from(tail) {
                if label + (length >> shift) < labels[head] {
                    labels[head] = label + (length >> shift);
                    queue.push((Reverse(labels[head]), head));
                }
            }
        }
        Ok(())
    }

    /// Bellman-Ford with a queue. A best path of as many arcs as there are nodes has a cycle.
    fn correct(
        &self,
        root: usize,
        labels: &mut [Cost],
        within: Option<&BitVec>,
        check: Check<'_>,
    ) -> Step {
        let mut queue = VecDeque::from([root as u32]);
        let mut is_queued: BitVec = BitVec::repeat(false, self.nodes());
        let mut arcs_to = vec![0u32; self.nodes()];
        for popped in 0.. {
            let Some(tail) = queue.pop_front().map(|tail| tail as usize) else { break };
            if popped % STRIDE == 0 {
                check()?;
            }
            is_queued.set(tail, false);
            for (head, length) in self.arcs_from(tail) {
                if labels[tail] + length >= labels[head]
                    || within.is_some_and(|within| !within[head])
                {
                    continue;
                }
                (labels[head], arcs_to[head]) = (labels[tail] + length, arcs_to[tail] + 1);
                if arcs_to[head] as usize >= self.nodes() || labels[head] <= -COST_LIMIT {
                    return Err(
                        Error::Refused("the network has a negative cycle".to_owned()).into()
                    );
                }
                if !is_queued.replace(head, true) {
                    queue.push_back(head as u32);
                }
            }
        }
        Ok(())
    }

    /// A tree of shortest paths, given the distances from `root` under `shift`: its nodes, each
    /// with its parent, in breadth-first order. The root is its own parent.
    pub fn tight_tree(&self, root: usize, distances: &[Cost], shift: u32) -> Vec<(u32, u32)> {
        let mut reached: BitVec = BitVec::repeat(false, self.nodes());
        let mut tree = Vec::with_capacity(self.nodes());
        tree.push((root as u32, root as u32));
        reached.set(root, true);
        for next in 0.. {
            let Some(&(tail, _)) = tree.get(next) else { break };
            for (head, length) in self.arcs_from(tail as usize) {
                let is_tight = distances[tail as usize] + (length >> shift) == distances[head];
                if is_tight && !reached.replace(head, true) {
                    tree.push((head as u32, tail));
                }
            }
        }
        tree
    }

    /// An arc on which h(tail) > length + h(head). `NO_BOUND` is no estimate, and `INFINITY` says
    /// that there is no path.
    pub fn inconsistent_arc(&self, h: &[Cost]) -> Option<(usize, usize, Cost)> {
        self.arcs().find(|&(tail, head, length)| {
            h[tail] > NO_BOUND && h[head] < INFINITY && h[tail] > length + h[head]
        })
    }
}
