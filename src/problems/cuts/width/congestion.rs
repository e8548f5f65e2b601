//! A lower bound from routing flows.
//!
//! Let some items each send equal amounts to all of a set of targets. Every order has a cut with half
//! of the targets on either side, and half of each sender's flow must cross it. So that cut is at least
//! those halves together, divided by the most that any edge carries for its weight.
//!
//! Routes are chosen as Garg and Könemann do: along shortest paths, under lengths that grow with the
//! load. Floats only choose them. The loads are exact.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bytemuck::{bytes_of, cast_slice};

use super::{Graph, Report, WORK_PER_REPORT};
use crate::model::{Context, Cost, read_value, read_values};

/// The amounts that are routed are about this many times an edge's weight, divided by its load.
const FINE: f64 = 65536.0;
/// A full edge grows by this share of its length if there is work for one tree from each item.
const GROWTH: f64 = 1.5;
/// Lengths are scaled back once they have grown by this factor.
const LONGEST: f64 = 1e100;

pub(super) struct Routing<'a> {
    graph: &'a Graph,
    /// For each item's edges, their numbers.
    numbers: Vec<Vec<u32>>,
    weights: Vec<Cost>,
    lengths: Vec<f64>,
    is_target: Vec<bool>,
    /// By edge, the sum of all that has been routed over it.
    loads: Vec<u128>,
    /// The flow that must cross a cut with half of the targets on either side.
    sent: u128,
    /// The load and the weight of the edge that carries most for its weight.
    fullest: [u128; 2],
    /// Each item, after the bits of what its routes last cost. The cheapest sends next.
    senders: BinaryHeap<Reverse<[u64; 2]>>,
    /// The trees grown so far.
    trees: u64,
    /// The last tree of shortest paths from its root on: each item with its parent and the edge to that.
    tree: Vec<(usize, usize, usize)>,
    /// The targets at and below each item in it.
    below: Vec<u32>,
}

impl<'a> Routing<'a> {
    /// No weight may be negative.
    pub fn new(graph: &'a Graph, is_target: Vec<bool>) -> Self {
        let mut edges = Vec::new();
        for (one, others) in graph.iter().enumerate() {
            edges.extend(
                others
                    .iter()
                    .filter(|it| one < it.0)
                    .map(|&(other, weight)| ((one, other), weight)),
            );
        }
        edges.sort_unstable();
        let number = |one: usize, other: usize| {
            edges.partition_point(|it| it.0 < (one.min(other), one.max(other))) as u32
        };
        let of_item = |(one, others): (_, &Vec<(usize, Cost)>)| {
            others.iter().map(|it| number(one, it.0)).collect()
        };
        Self {
            graph,
            numbers: graph.iter().enumerate().map(of_item).collect(),
            weights: edges.iter().map(|edge| edge.1).collect(),
            lengths: edges.iter().map(|edge| (edge.1 as f64).recip()).collect(),
            is_target,
            loads: vec![0; edges.len()],
            sent: 0,
            fullest: [0, 1],
            senders: (0..graph.len() as u64).map(|item| Reverse([0, item])).collect(),
            trees: 0,
            tree: Vec::new(),
            below: vec![0; graph.len()],
        }
    }

    /// From a state that was reported.
    pub fn restored(graph: &'a Graph, mut state: &[u8]) -> Option<Self> {
        let [trees, sent, load, weight]: [u128; 4] = read_value(&mut state)?;
        let is_target: Vec<u8> = read_values(&mut state, graph.len())?;
        let mut this = Self::new(graph, is_target.into_iter().map(|flag| flag != 0).collect());
        this.trees = trees as u64;
        this.sent = sent;
        this.fullest = [load, weight];
        this.loads = read_values(&mut state, this.weights.len())?;
        this.lengths = read_values(&mut state, this.weights.len())?;
        let senders: Vec<[u64; 2]> = read_values(&mut state, graph.len())?;
        this.senders = senders.iter().copied().map(Reverse).collect();
        senders.iter().all(|&[_, item]| item < graph.len() as u64).then_some(this)
    }

    fn report(&self, report: Report<'_>) {
        let head = [self.trees.into(), self.sent, self.fullest[0], self.fullest[1]];
        let senders = Vec::from_iter(self.senders.iter().map(|sender| sender.0));
        report(&[
            bytes_of(&head),
            cast_slice(&self.is_target),
            cast_slice(&self.loads),
            cast_slice(&self.lengths),
            cast_slice(&senders),
        ]);
    }

    /// Proves the bound that about `work` arcs to look at can buy.
    pub fn prove(mut self, work: u64, report: Report<'_>, context: &dyn Context) {
        let tree_work = (4 * self.weights.len() + 24 * self.graph.len()).max(1) as u64;
        let most_trees = work / tree_work;
        let growth = (GROWTH * (self.graph.len() as f64 / most_trees as f64).sqrt()).min(2.0);
        let trees_per_report = (WORK_PER_REPORT / tree_work).max(16);
        let targets = self.is_target.iter().filter(|&&is_target| is_target).count();
        while self.trees < most_trees && targets >= 2 {
            if self.trees.is_multiple_of(16) && context.should_stop() {
                return self.report(report);
            }
            let Some(bound) = self.send(targets, growth) else { return };
            context.prove(bound);
            self.trees += 1;
            if self.trees.is_multiple_of(trees_per_report) {
                self.report(report);
            }
        }
    }

    /// Lets the cheapest sender send, unless its routes have become too expensive. Gives the bound, or
    /// `None` if a target is out of reach or the loads overflow.
    fn send(&mut self, targets: usize, growth: f64) -> Option<Cost> {
        let Reverse([_, sender]) = self.senders.pop()?;
        let price = self.grow_tree(sender as usize);
        if self.below[sender as usize] as usize != targets {
            return None;
        }
        let Self { tree, below, weights, lengths, loads, fullest, senders, .. } = self;
        let next = senders.peek().map_or(price, |next| f64::from_bits(next.0[0]));
        senders.push(Reverse([price.to_bits(), sender]));
        if price > next * (1.0 + growth) {
            return Some(0);
        }
        let strain = |&(item, _, edge): &(usize, usize, usize)| {
            f64::from(below[item]) / weights[edge] as f64
        };
        let most = tree[1..].iter().map(strain).fold(0.0, f64::max);
        let (amount, mut longest) = ((FINE / most).clamp(1.0, 1e12) as u128, 0.0);
        for link @ &(item, _, edge) in &tree[1..] {
            loads[edge] += amount * u128::from(below[item]);
            lengths[edge] *= 1.0 + growth * strain(link) / most;
            longest = lengths[edge].max(longest);
            let (load, weight) = (loads[edge], weights[edge] as u128);
            if load.checked_mul(fullest[1])? > weight.checked_mul(fullest[0])? {
                *fullest = [load, weight];
            }
        }
        if longest > LONGEST {
            lengths
                .iter_mut()
                .for_each(|length| *length = (*length / LONGEST).max(LONGEST.recip()));
            *senders = senders.iter().map(|&Reverse([_, item])| Reverse([0, item])).collect();
        }
        self.sent += amount * (targets / 2) as u128;
        let [load, weight] = self.fullest;
        Some(self.sent.checked_mul(weight)?.div_ceil(load) as Cost)
    }

    /// Dijkstra's method. Gives the sum of the distances to the targets.
    fn grow_tree(&mut self, root: usize) -> f64 {
        let mut labels = vec![(f64::INFINITY, 0, 0); self.graph.len()];
        let (mut heap, mut total) = (BinaryHeap::from([Reverse((0, root))]), 0.0);
        labels[root].0 = 0.0;
        self.tree.clear();
        while let Some(Reverse((bits, item))) = heap.pop() {
            let (distance, parent, edge) = labels[item];
            if bits != distance.to_bits() {
                continue;
            }
            self.tree.push((item, parent, edge));
            self.below[item] = self.is_target[item].into();
            total += distance * f64::from(self.is_target[item]);
            for (&(other, _), &edge) in self.graph[item].iter().zip(&self.numbers[item]) {
                let further = distance + self.lengths[edge as usize];
                if further < labels[other].0 {
                    labels[other] = (further, item, edge as usize);
                    heap.push(Reverse((further.to_bits(), other)));
                }
            }
        }
        self.tree[1..]
            .iter()
            .rev()
            .for_each(|&(item, parent, _)| self.below[parent] += self.below[item]);
        total
    }
}
