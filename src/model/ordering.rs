//! Everything that an ordering problem can tell the searches.

use serde::{Deserialize, Serialize};

use super::{Combination, Context, Cost, Lattice, Model, Shape, Subset, VectorForm};

/// The end of the order from which a lattice places items.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Side {
    Forward,
    /// The last item is placed first: `placed` is a set of items at the end of the order.
    Backward,
}

impl Side {
    pub fn opposite(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }

    /// Turns items in the order that this side placed them into a solution.
    pub fn to_solution(self, mut placed: Vec<usize>) -> Vec<usize> {
        if self == Self::Backward {
            placed.reverse();
        }
        placed
    }
}

/// Which orders a strong lattice must spare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rules {
    /// Every order: the bounds are admissible and nothing else prunes.
    BoundsOnly,
    /// One optimal order. The two sides may spare different ones, so a two-sided search uses
    /// dominance on one side at most.
    Dominance,
}

/// A problem whose solutions are orders of its items.
///
/// `effort` counts from 0, which takes milliseconds; each step up may take about four times as
/// long. Work is measured by counting and never by the clock, so that runs are repeatable.
pub(crate) trait OrderingProblem: Sync {
    fn items(&self) -> usize;

    /// The objective of a permutation, straight from the problem's definition, or the constraint
    /// that it breaks.
    fn evaluate(&self, order: &[usize]) -> Result<Cost, String>;

    /// For `Sum` and `Bottleneck`, an arc has the same length in the lattices of both sides, and
    /// the objective is the label plus a constant.
    fn shape(&self) -> Shape;

    /// Whether no arc lowers a label.
    fn labels_rise(&self) -> bool;

    /// The lattice with the textbook bounds, which are consistent where the problem is built in.
    /// It is cheap to make. `None` if that side cannot be searched.
    fn lattice(&self, side: Side) -> Option<Box<dyn Lattice + '_>>;

    /// The best objective of an order that starts with `prefix`, whose forward label is `forward`,
    /// and ends with the other items, whose backward label is `backward`.
    fn join(&self, prefix: Subset<'_>, forward: Cost, backward: Cost) -> Cost;

    /// Whether the two sides have the same lattice, because an order and its mirror image tie.
    fn is_symmetric(&self) -> bool {
        false
    }

    /// A lattice with the best bounds that `effort` buys, or `None` if there is nothing better than
    /// the basic one. It may take `context.upper()` as a ceiling, and spare only orders below that.
    fn strong_lattice(
        &self,
        _side: Side,
        _rules: Rules,
        _effort: u32,
        _context: &dyn Context,
    ) -> Option<Box<dyn Lattice + '_>> {
        None
    }

    /// The effort beyond which `strong_lattice` gets no stronger.
    fn max_effort(&self) -> u32 {
        0
    }

    /// Looks for good orders, starting from `context.best()` if there is one, and offers them.
    fn improve(&self, _effort: u32, _context: &dyn Context) {}

    /// The problem as smaller ones, if it has a use for that. Its parts are not reduced again.
    fn reduction(&self) -> Option<Box<dyn Reduction + '_>> {
        None
    }

    /// Whether the objective is a number of stages, each of which takes a set of items.
    fn has_stages(&self) -> bool {
        false
    }

    /// Models of the problem whose arcs take a whole stage, and whose solutions are orders: one
    /// that builds forward, one backward and one from both ends. Empty if their tables do not fit.
    fn stages(&self, _context: &dyn Context) -> Vec<Box<dyn Model + '_>> {
        Vec::new()
    }

    /// The problem in a form that the dense sweep has a vector kernel for.
    fn vector_form(&self) -> Option<VectorForm> {
        None
    }

    /// The side whose tiles cost less to fill, where there is no vector form.
    fn quicker_sweep(&self) -> Side {
        Side::Forward
    }

    /// Why there is no feasible order, where that is plain without a search.
    fn infeasibility(&self) -> Option<String> {
        None
    }
}

/// An ordering problem as smaller ones, whose best orders make a best order of the whole.
///
/// The optimum of the whole is the combination of the constant and the parts' optima, none of
/// which is negative. A work directory relies on the parts being the same, in the same order.
pub(crate) trait Reduction: Sync {
    fn combination(&self) -> Combination;

    fn constant(&self) -> Cost;

    /// The items of each part, fewest first.
    fn sizes(&self) -> Vec<usize>;

    /// Parts are built one at a time, since each may take far more memory than its share of this.
    fn part(&self, index: usize) -> Result<Box<dyn OrderingProblem + '_>, String>;

    fn part_bytes(&self, index: usize) -> usize;

    /// The memory that it holds, with what `project` and `lift` take meanwhile.
    fn bytes(&self) -> usize;

    /// Orders of the parts that together cost no more than this order of the whole.
    fn project(&self, order: &[usize]) -> Vec<Vec<usize>>;

    /// An order of the whole that costs no more than these orders of the parts.
    fn lift(&self, orders: &[Vec<usize>]) -> Vec<usize>;
}
