//! What the searches get of the problem: its evaluator, its lattices and its heuristic.

use super::basic::Basic;
use super::blocks::{REPACKING_EFFORT, Recipe};
use super::kernel::BackArcs;
use super::reduction::Components;
use super::strong::Strong;
use super::{Acyclic, insertion};
use crate::model::{
    Context, Cost, Lattice, OrderingProblem, Reduction, Rules, Shape, Side, Subset, VectorForm,
};

impl OrderingProblem for Acyclic {
    fn items(&self) -> usize {
        self.items
    }

    fn evaluate(&self, order: &[usize]) -> Result<Cost, String> {
        Ok(self.backward_weight(order))
    }

    fn shape(&self) -> Shape {
        Shape::Sum
    }

    fn labels_rise(&self) -> bool {
        true
    }

    fn lattice(&self, side: Side) -> Option<Box<dyn Lattice + '_>> {
        Some(Box::new(Basic { problem: self, side }))
    }

    fn join(&self, _prefix: Subset<'_>, forward: Cost, backward: Cost) -> Cost {
        self.unavoidable + forward + backward
    }

    fn strong_lattice(
        &self,
        side: Side,
        rules: Rules,
        effort: u32,
        context: &dyn Context,
    ) -> Option<Box<dyn Lattice + '_>> {
        let recipe = Recipe::for_effort(effort.min(self.max_effort()));
        Some(Box::new(Strong::new(self, side, rules, recipe, context)?))
    }

    /// Small relaxations are solved long before the last effort that a large one can use.
    fn max_effort(&self) -> u32 {
        if self.items <= 64 { REPACKING_EFFORT + 1 } else { 6 }
    }

    fn improve(&self, effort: u32, context: &dyn Context) {
        insertion::improve(self, effort, context);
    }

    fn reduction(&self) -> Option<Box<dyn Reduction + '_>> {
        Some(Box::new(Components::new(self)?))
    }

    fn vector_form(&self) -> Option<VectorForm> {
        let items = self.items;
        (items <= 64).then(|| {
            let weights = (0..items * items).map(|at| self.excess(at / items, at % items));
            let arcs = Box::new(BackArcs { items, weights: weights.collect() });
            VectorForm { arcs, offset: self.unavoidable, factor: 1 }
        })
    }
}
