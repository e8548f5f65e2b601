//! The narrowest layout that is known of each component.

use super::graph::Graph;
use crate::model::{Context, Cost};

#[derive(Clone)]
pub(super) struct Layouts<'a> {
    graph: &'a Graph,
    /// Each vertex's position within its component.
    positions: Vec<u32>,
    /// By component.
    pub widths: Vec<u32>,
}

impl<'a> Layouts<'a> {
    /// Those that an order of the matrix implies.
    pub fn new(graph: &'a Graph, order: &[usize]) -> Self {
        let positions = graph.positions(order);
        let width = |component| graph.component(component).width(&positions[graph.span(component)]);
        Self { graph, widths: (0..graph.components()).map(width).collect(), positions }
    }

    pub fn of(&self, component: usize) -> &[u32] {
        &self.positions[self.graph.span(component)]
    }

    /// The widest component, if it is wider than `width`.
    pub fn widest_above(&self, width: u32) -> Option<usize> {
        let widest = (0..self.widths.len()).max_by_key(|&component| self.widths[component]);
        widest.filter(|&component| self.widths[component] > width)
    }

    /// Keeps a layout of a component if it is the narrowest so far.
    pub fn keep(&mut self, component: usize, positions: &[u32]) {
        let width = self.graph.component(component).width(positions);
        if width < self.widths[component] {
            self.widths[component] = width;
            self.positions[self.graph.span(component)].copy_from_slice(positions);
        }
    }

    /// Keeps each component that is narrower in an order of the matrix.
    pub fn keep_from(&mut self, order: &[usize]) {
        let positions = self.graph.positions(order);
        for component in 0..self.graph.components() {
            self.keep(component, &positions[self.graph.span(component)]);
        }
    }

    pub fn order(&self) -> Vec<usize> {
        self.graph.order(&self.positions)
    }

    /// Offers the order, if it is better than the context's.
    pub fn offer(&self, context: &dyn Context) {
        let width = self.widths.iter().copied().max().unwrap_or(0);
        if Cost::from(width) < context.upper() {
            context.offer(&self.order());
        }
    }
}
