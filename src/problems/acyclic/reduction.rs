//! Strong components and chains.
//!
//! Opposite arcs cancel as far as the lighter goes. Strong components can follow each other. An item
//! whose only entering arc weighs as much as all its leaving arcs may as well stand right behind that
//! arc's tail, and likewise the other way round, so the two become one *chain*. Each of these steps can
//! open the way for another.

use std::ops::Range;

use super::Acyclic;
use super::sparse::Sparse;
use crate::model::{Combination, Cost, OrderingProblem, Reduction};
use crate::numeric::{Digraph, WeightedArc, by_key, find, positions};

/// Each pass sorts the arcs, and the first few do nearly all the good.
const MOST_PASSES: usize = 64;
/// A part is searched by its arcs if it has more items than this, and few arcs for their number.
const MOST_MATRIX_ITEMS: usize = 24;
const SPARSE_SHARE: usize = 8;
/// The arcs of a large, full matrix would take more memory than it does.
const MOST_MATRIX_ARCS: usize = 1 << 15;
const END: u32 = u32::MAX;

pub(super) struct Components {
    constant: Cost,
    /// The item behind each in its chain.
    next: Vec<u32>,
    /// The first item of each chain, component by component.
    firsts: Vec<u32>,
    /// The item that stands for each of those chains.
    anchors: Vec<u32>,
    /// Each component of several chains: which chains it has, and which arcs.
    parts: Vec<(Range<usize>, Range<usize>)>,
    /// Between the chains of a part, which count from 0 there.
    arcs: Vec<WeightedArc>,
}

/// Chains as they grow. Each is known by one of its items, its anchor.
struct Chains {
    /// Leads from any item to its anchor.
    parents: Vec<u32>,
    next: Vec<u32>,
    /// By anchor, the first and the last item.
    ends: Vec<[u32; 2]>,
}

impl Chains {
    fn anchor(&mut self, item: u32) -> u32 {
        find(&mut self.parents, item)
    }

    /// Puts each chain with a single heavy arc into it, or else out of it, next to that arc's other end.
    /// That makes no other chain's arcs on its far side heavier, so all can go at once.
    fn join(&mut self, digraph: &Digraph, is_behind: bool) -> bool {
        let mut has_joined = false;
        for own in 0..digraph.nodes() {
            let (mut entering, mut leaving) = (digraph.entering(own), digraph.leaving(own));
            let (near, far): (&mut dyn Iterator<Item = _>, &mut dyn Iterator<Item = _>) =
                if is_behind {
                    (&mut entering, &mut leaving)
                } else {
                    (&mut leaving, &mut entering)
                };
            let (Some((_, other, weight)), None) = (near.next(), near.next()) else { continue };
            let host = self.anchor(other as u32) as usize;
            if host != own && weight >= far.map(|arc| arc.2).sum() {
                let [front, back] =
                    (if is_behind { [host, own] } else { [own, host] }).map(|it| self.ends[it]);
                self.next[front[1] as usize] = back[0];
                (self.ends[host], self.parents[own], has_joined) =
                    ([front[0], back[1]], host as u32, true);
            }
        }
        has_joined
    }
}

/// What is left of each arc once it has cancelled against its opposite.
fn excess(digraph: Digraph) -> Digraph {
    let margin = |&(from, to, weight): &WeightedArc| {
        let back = digraph.weight(to as usize, from as usize);
        match weight - back {
            margin @ 1.. => (from, to, margin),
            // A negative arc with no opposite has only itself to speak for the pair.
            margin => (to, from, -margin * Cost::from(back == 0)),
        }
    };
    let (nodes, arcs) = (digraph.nodes(), digraph.arcs().iter().map(margin).collect());
    drop(digraph);
    Digraph::new(nodes, arcs)
}

impl Components {
    /// `None` if the problem is best searched as it is.
    pub fn new(problem: &Acyclic) -> Option<Self> {
        let items = problem.items;
        if problem.has_matrix()
            && problem.arcs().nth(MOST_MATRIX_ARCS.max(items * items / 32)).is_some()
        {
            return None;
        }
        let all = || 0..items as u32;
        let ends = all().map(|item| [item; 2]).collect();
        let mut chains = Chains { parents: all().collect(), next: vec![END; items], ends };
        let (mut arcs, mut order) = (problem.arcs().collect(), Vec::from_iter(all()));
        let mut components = vec![0; items];
        for pass in 1.. {
            let digraph = excess(Digraph::new(items, arcs));
            let finer = digraph.strong_components(|_| true);
            order.retain(|&item| chains.parents[item as usize] == item);
            order.sort_unstable_by_key(|&it| (components[it as usize], finer[it as usize], it));
            let stretches = order.chunk_by(|&a, &b| finer[a as usize] == finer[b as usize]);
            for (stretch, number) in stretches.zip(0..) {
                stretch.iter().for_each(|&item| components[item as usize] = number);
            }
            arcs = digraph.into_arcs();
            arcs.retain(|arc| finer[arc.0 as usize] == finer[arc.1 as usize]);
            if pass == MOST_PASSES {
                break;
            }
            let digraph = Digraph::new(items, arcs);
            let has_joined =
                chains.join(&digraph, pass % 2 == 1) || chains.join(&digraph, pass % 2 == 0);
            arcs = digraph.into_arcs();
            if !has_joined {
                break;
            }
            arcs.iter_mut()
                .for_each(|arc| *arc = (chains.anchor(arc.0), chains.anchor(arc.1), arc.2));
        }
        let mut this = Self::of(chains, order, &components, arcs);
        if this.sizes() == [items] && !this.is_sparse(0) && problem.has_matrix() {
            return None;
        }
        // Whatever is not inside a part costs the same in every lifted order.
        let orders = Vec::from_iter(this.sizes().into_iter().map(|size| Vec::from_iter(0..size)));
        let inside: Cost = this.arcs.iter().filter(|arc| arc.0 > arc.1).map(|arc| arc.2).sum();
        this.constant = problem.backward_weight(&this.lift(&orders)) - inside;
        Some(this)
    }

    fn of(
        chains: Chains,
        anchors: Vec<u32>,
        components: &[u32],
        mut arcs: Vec<WeightedArc>,
    ) -> Self {
        let component = |item: u32| components[item as usize];
        arcs.sort_unstable_by_key(|arc| (component(arc.0), *arc));
        let (mut parts, mut numbers) = (Vec::new(), chains.parents);
        let (mut first_chain, mut first_arc) = (0, 0);
        for members in anchors.chunk_by(|&one, &other| component(one) == component(other)) {
            let count =
                arcs[first_arc..].partition_point(|arc| component(arc.0) == component(members[0]));
            members.iter().zip(0..).for_each(|(&item, number)| numbers[item as usize] = number);
            if members.len() > 1 {
                parts
                    .push((first_chain..first_chain + members.len(), first_arc..first_arc + count));
            }
            (first_chain, first_arc) = (first_chain + members.len(), first_arc + count);
        }
        arcs.iter_mut()
            .for_each(|arc| *arc = (numbers[arc.0 as usize], numbers[arc.1 as usize], arc.2));
        arcs.shrink_to_fit();
        parts.sort_by_key(|part| part.0.len());
        let firsts = anchors.iter().map(|&anchor| chains.ends[anchor as usize][0]).collect();
        Self { constant: 0, next: chains.next, firsts, anchors, parts, arcs }
    }

    fn is_sparse(&self, index: usize) -> bool {
        let (chains, arcs) = &self.parts[index];
        chains.len() > MOST_MATRIX_ITEMS && arcs.len() * SPARSE_SHARE <= chains.len().pow(2)
    }
}

impl Reduction for Components {
    fn combination(&self) -> Combination {
        Combination::Sum
    }

    fn constant(&self) -> Cost {
        self.constant
    }

    fn sizes(&self) -> Vec<usize> {
        self.parts.iter().map(|part| part.0.len()).collect()
    }

    fn part(&self, index: usize) -> Result<Box<dyn OrderingProblem + '_>, String> {
        let (chains, arcs) = &self.parts[index];
        let digraph = Digraph::new(chains.len(), self.arcs[arcs.clone()].to_vec());
        Ok(match self.is_sparse(index) {
            true => Box::new(Sparse(digraph)),
            false => Box::new(Acyclic::matrix_of(&digraph).map_err(|cause| cause.to_string())?),
        })
    }

    fn part_bytes(&self, index: usize) -> usize {
        let (items, arcs) = (self.parts[index].0.len(), self.parts[index].1.len());
        let cells = if self.is_sparse(index) { 0 } else { items * items };
        Digraph::bytes(items, arcs) + cells * size_of::<Cost>()
    }

    fn bytes(&self) -> usize {
        48 * self.next.len() + size_of_val(&self.arcs[..]) + 256 * self.parts.len()
    }

    fn project(&self, order: &[usize]) -> Vec<Vec<usize>> {
        let positions = positions(order);
        let order_of =
            |anchors: &[u32]| by_key(anchors.len(), |chain| positions[anchors[chain] as usize]);
        self.parts.iter().map(|part| order_of(&self.anchors[part.0.clone()])).collect()
    }

    fn lift(&self, orders: &[Vec<usize>]) -> Vec<usize> {
        let mut firsts = self.firsts.clone();
        for ((chains, _), order) in self.parts.iter().zip(orders) {
            chains
                .clone()
                .zip(order)
                .for_each(|(at, chain)| firsts[at] = self.firsts[chains.start + chain]);
        }
        let next =
            |&item: &usize| Some(self.next[item]).filter(|&it| it != END).map(|it| it as usize);
        let mut order = Vec::with_capacity(self.next.len());
        order.extend(
            firsts.into_iter().flat_map(|first| std::iter::successors(Some(first as usize), next)),
        );
        order
    }
}
