//! A strong component with few arcs, held and searched by those arcs.
//!
//! The arcs that an order turns backward cover every cycle, and any such cover gives an order. So
//! the proof comes from a `tree` of linear programs that `cover` the `cycles` found so far. Orders
//! come from those programs and from `annealing`.

mod annealing;
mod cover;
mod cycles;
mod lattice;
#[cfg(test)]
mod tests;
mod tree;

use self::lattice::ByArcs;
use crate::model::{Context, Cost, Lattice, OrderingProblem, Rules, Shape, Side, Subset};
use crate::numeric::Digraph;

/// About a minute. Only the layered search goes further.
const USUAL_EFFORT: u32 = 5;

/// All weights are positive.
pub(super) struct Sparse(pub Digraph);

impl OrderingProblem for Sparse {
    fn items(&self) -> usize {
        self.0.nodes()
    }

    fn evaluate(&self, order: &[usize]) -> Result<Cost, String> {
        Ok(self.0.backward_weight(order))
    }

    fn shape(&self) -> Shape {
        Shape::Sum
    }

    fn labels_rise(&self) -> bool {
        true
    }

    fn lattice(&self, side: Side) -> Option<Box<dyn Lattice + '_>> {
        Some(Box::new(ByArcs {
            digraph: &self.0,
            side,
            rules: Rules::BoundsOnly,
            packing: Vec::new(),
        }))
    }

    fn join(&self, _prefix: Subset<'_>, forward: Cost, backward: Cost) -> Cost {
        forward + backward
    }

    fn strong_lattice(
        &self,
        side: Side,
        rules: Rules,
        effort: u32,
        context: &dyn Context,
    ) -> Option<Box<dyn Lattice + '_>> {
        let packing = tree::branch_and_cut(&self.0, effort, context);
        Some(Box::new(ByArcs { digraph: &self.0, side, rules, packing }))
    }

    fn max_effort(&self) -> u32 {
        USUAL_EFFORT
    }

    fn improve(&self, effort: u32, context: &dyn Context) {
        annealing::improve(&self.0, effort, context);
    }
}
