//! A route and its graph as seen from one end. Backward, arcs are reversed and times negated, so that
//! the same code serves both.

use super::graph::Graph;
use super::route::Route;
use crate::model::{Cost, Subset};

#[derive(Clone, Copy)]
pub(super) struct Way<'a> {
    pub route: &'a Route,
    pub graph: &'a Graph,
    pub is_backward: bool,
}

impl<'a> Way<'a> {
    #[inline]
    pub fn nodes(self) -> usize {
        self.route.nodes()
    }

    #[inline]
    pub fn source(self) -> usize {
        if self.is_backward { self.nodes() - 1 } else { 0 }
    }

    #[inline]
    pub fn sink(self) -> usize {
        self.nodes() - 1 - self.source()
    }

    pub fn reversed(self) -> Self {
        Self { is_backward: !self.is_backward, ..self }
    }

    /// An arc as the route has it.
    #[inline]
    pub fn oriented(self, from: usize, to: usize) -> (usize, usize) {
        if self.is_backward { (to, from) } else { (from, to) }
    }

    #[inline]
    pub fn heads(self, node: usize) -> Subset<'a> {
        self.graph.arcs[usize::from(self.is_backward)].row(node)
    }

    pub fn arcs(self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.nodes()).flat_map(move |from| self.heads(from).iter().map(move |to| (from, to)))
    }

    #[inline]
    pub fn predecessors(self, node: usize) -> Subset<'a> {
        self.graph.order[usize::from(self.is_backward)].row(node)
    }

    pub fn successors(self, node: usize) -> Subset<'a> {
        self.reversed().predecessors(node)
    }

    #[inline]
    pub fn weight(self, from: usize, to: usize) -> Cost {
        let (from, to) = self.oriented(from, to);
        self.route.weight(from, to)
    }

    #[inline]
    pub fn duration(self, from: usize, to: usize) -> Cost {
        let (from, to) = self.oriented(from, to);
        self.route.duration(from, to)
    }

    #[inline]
    pub fn quickest(self, from: usize, to: usize) -> Cost {
        let (from, to) = self.oriented(from, to);
        self.graph.quickest(from, to)
    }

    #[inline]
    fn seen(self, [opens, closes]: [Cost; 2]) -> [Cost; 2] {
        if self.is_backward { [-closes, -opens] } else { [opens, closes] }
    }

    /// The instance's own, from which the states' times follow whatever the graph.
    #[inline]
    pub fn given_window(self, node: usize) -> [Cost; 2] {
        self.seen(self.route.windows[node])
    }

    #[inline]
    pub fn window(self, node: usize) -> [Cost; 2] {
        self.seen(self.graph.windows[node])
    }
}
