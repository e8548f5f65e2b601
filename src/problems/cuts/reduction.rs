//! Components and chains, where no weight is negative.
//!
//! Components may as well follow each other. In cutwidth, an item with just two edges of one weight may
//! as well lie between its neighbours, where the two edges act as one.

use std::collections::BTreeMap;

use super::swaps::Swaps;
use super::{Cuts, Measure};
use crate::model::{Combination, Cost, OrderingProblem, Reduction};
use crate::numeric::{by_key, positions};

pub(super) struct Components<'a> {
    cuts: &'a Cuts,
    /// The items of each component that has an edge, without those of its chains.
    parts: Vec<Vec<usize>>,
    /// The edges without the chains, where there are any.
    shortened: Option<Vec<Vec<(usize, Cost)>>>,
    /// Each item of a chain with its two neighbours at the time, in the order of their removal.
    removed: Vec<(usize, [usize; 2])>,
}

impl<'a> Components<'a> {
    /// `None` if the problem is best searched as it is.
    pub fn new(cuts: &'a Cuts) -> Option<Self> {
        let items = cuts.lengths.len();
        if cuts.least_cut < 0 {
            return None;
        }
        let mut this = Self { cuts, parts: Vec::new(), shortened: None, removed: Vec::new() };
        if cuts.measure == Measure::Width {
            this.remove_chains();
        }
        let (mut is_reached, mut parts) = (vec![false; items], Vec::new());
        for root in (0..items).filter(|&item| !this.neighbours()[item].is_empty()) {
            let mut is_new = |item: &usize| !std::mem::replace(&mut is_reached[*item], true);
            let (mut part, mut scanned) = (Vec::from_iter(Some(root).filter(&mut is_new)), 0);
            while let Some(&item) = part.get(scanned) {
                part.extend(this.neighbours()[item].iter().map(|edge| edge.0).filter(&mut is_new));
                scanned += 1;
            }
            part.sort_unstable();
            parts.extend((!part.is_empty()).then_some(part));
        }
        parts.sort_by_key(Vec::len);
        this.parts = parts;
        // Only a part may use the rule of swaps, since stored layers of the whole spare another order.
        (this.sizes() != [items] || !Swaps::of(cuts).is_empty()).then_some(this)
    }

    fn neighbours(&self) -> &[Vec<(usize, Cost)>] {
        self.shortened.as_ref().unwrap_or(&self.cuts.neighbours)
    }

    fn remove_chains(&mut self) {
        let is_link = |edges: &[(usize, Cost)]| matches!(edges, [one, other] if one.1 == other.1);
        let all = &self.cuts.neighbours;
        let mut unseen = Vec::from_iter((0..all.len()).rev().filter(|&item| is_link(&all[item])));
        // The edges of the items that have lost a neighbour.
        let mut changed = BTreeMap::<usize, Vec<(usize, Cost)>>::new();
        while let Some(item) = unseen.pop() {
            let edges = changed.get(&item).unwrap_or(&all[item]);
            if !is_link(edges) {
                continue;
            }
            let ([one, other], weight) = ([edges[0].0, edges[1].0], edges[0].1);
            for (own, far) in [(one, other), (other, one)] {
                let edges = changed.entry(own).or_insert_with(|| all[own].clone());
                edges.retain(|edge| edge.0 != item);
                match edges.iter_mut().find(|edge| edge.0 == far) {
                    Some(edge) => edge.1 += weight,
                    None => edges.push((far, weight)),
                }
                unseen.push(own);
            }
            changed.insert(item, Vec::new());
            self.removed.push((item, [one, other]));
        }
        let edges_of = |item| changed.remove(&item).unwrap_or_else(|| all[item].clone());
        self.shortened = (!self.removed.is_empty()).then(|| (0..all.len()).map(edges_of).collect());
    }

    fn edge_bytes(&self, items: &[usize]) -> usize {
        items.iter().map(|&item| 64 + size_of_val(&self.neighbours()[item][..])).sum()
    }
}

impl Reduction for Components<'_> {
    fn combination(&self) -> Combination {
        if self.cuts.measure == Measure::Width { Combination::Largest } else { Combination::Sum }
    }

    fn constant(&self) -> Cost {
        0
    }

    fn sizes(&self) -> Vec<usize> {
        self.parts.iter().map(Vec::len).collect()
    }

    fn part(&self, index: usize) -> Result<Box<dyn OrderingProblem + '_>, String> {
        let items = &self.parts[index];
        let edge =
            |&(other, weight): &(usize, Cost)| (items.partition_point(|&it| it < other), weight);
        let neighbours =
            items.iter().map(|&item| self.neighbours()[item].iter().map(edge).collect());
        let lengths = items.iter().map(|&item| self.cuts.lengths[item]).collect();
        let part = Cuts::of_neighbours(self.cuts.measure, lengths, neighbours.collect())
            .map_err(|cause| cause.to_string())?;
        Ok(Box::new(Cuts { is_part: true, ..part }))
    }

    fn part_bytes(&self, index: usize) -> usize {
        self.edge_bytes(&self.parts[index]) + super::digits::MOST_BYTES
    }

    fn bytes(&self) -> usize {
        let edges = self
            .parts
            .iter()
            .filter(|_| self.shortened.is_some())
            .map(|part| self.edge_bytes(part));
        128 * self.cuts.lengths.len() + edges.sum::<usize>()
    }

    fn project(&self, order: &[usize]) -> Vec<Vec<usize>> {
        let positions = positions(order);
        self.parts.iter().map(|items| by_key(items.len(), |at| positions[items[at]])).collect()
    }

    fn lift(&self, orders: &[Vec<usize>]) -> Vec<usize> {
        let of_parts = self
            .parts
            .iter()
            .zip(orders)
            .flat_map(|(items, order)| order.iter().map(|&at| items[at]));
        let mut order = Vec::from_iter(of_parts);
        for &(item, neighbours) in self.removed.iter().rev() {
            let earlier = order.iter().position(|other| neighbours.contains(other));
            order.insert(earlier.map_or(0, |at| at + 1), item);
        }
        order.extend(
            (0..self.cuts.lengths.len()).filter(|&item| self.cuts.neighbours[item].is_empty()),
        );
        order
    }
}
