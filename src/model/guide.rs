//! What the searches can use beyond a [`Model`].

use super::{Context, Cost, Model, Selection, Side, State};

/// The defaults suit any model.
pub(crate) trait Guide: Sync {
    /// Whether no arc lowers the cost, even if the objective is not the cost itself.
    fn labels_rise(&self) -> bool;

    /// The least objective of a solution that has reached this cost, if labels rise.
    fn objective(&self, cost: Cost) -> Cost {
        cost
    }

    /// Whether states have no resources, and the least cost of a key is all that matters of it in
    /// either direction. A two-sided search then scans no key twice.
    fn has_plain_labels(&self) -> bool {
        false
    }

    /// Whether the states are the subsets of an ordering problem. Its beams are cheap, so passes wait
    /// until they are over.
    fn is_order(&self) -> bool {
        false
    }

    /// As [`Network::node_count`](super::Network::node_count).
    fn key_count(&self) -> Option<usize> {
        None
    }

    /// Whether an arc adds the same length to the cost in both directions.
    fn is_additive(&self) -> bool {
        false
    }

    /// Whether lengths add up and [`Guide::potential`] is consistent.
    fn has_potentials(&self) -> bool {
        false
    }

    /// An estimate of the cost's growth from a key of `side` to that side's goal, up to a constant.
    /// At a key that is on no path it may be `COST_LIMIT` or more in magnitude.
    fn potential(&self, _side: Side, _key: &[u64]) -> Cost {
        0
    }

    fn selection(&self) -> Selection {
        Selection::Oldest
    }

    /// What [`Selection::Priority`] minimises.
    fn priority(&self, state: State<'_>) -> Cost {
        state.cost
    }

    /// Whether a negative cycle is a result to report, which takes all the nodes in memory.
    fn may_have_negative_cycles(&self) -> bool {
        false
    }

    /// Whether a cycle that leads to a better state would go on doing so for ever. It may lower the
    /// cost, or resources alone.
    fn gain_repeats(&self, _lowers_cost: bool) -> bool {
        true
    }

    /// Whether a lower cost at a state lowers the objective of every solution through it by as much.
    fn costs_add_up(&self) -> bool {
        false
    }

    /// Whether a state may be dropped for one that dominates it after fewer arcs. If the better
    /// state is as good only because it can become the worse one, by waiting, it may not.
    fn dominates_across_depths(&self) -> bool {
        true
    }

    /// The number that a state's label stands for, where differences are to be compared. Label 0 is the cost, and the
    /// resources follow.
    fn value(&self, _label: usize, raw: Cost) -> f64 {
        raw as f64
    }

    /// The steps of the arcs along a solution, the root's first.
    fn steps_of(&self, solution: &[usize]) -> Vec<usize> {
        solution.to_vec()
    }

    fn derived_bounds(&self) -> Option<&dyn DerivedBounds> {
        None
    }

    /// A state as messages show it.
    fn name(&self, key: &[u64], _resources: &[Cost]) -> String {
        format!("{key:?}")
    }
}

/// Bounds of which nobody knows beforehand whether they repay their work. So they get turns beside any search,
/// and not before it. [`Model::strengthen`] gives them as they are, once they are worth using.
pub(crate) trait DerivedBounds {
    /// The nanoseconds for [`Self::take_turn`], if a turn is due. The search is about to do this share of its work so
    /// far once more. The bounds get `pace` times their usual share.
    fn due_work(&self, coming_share: f64, pace: f64) -> Option<u64>;

    /// Works on the bounds, and tells whether the search should start anew with them.
    fn take_turn(&self, work: u64, context: &dyn Context) -> bool;

    /// Fails if the best solution shows them to be false.
    fn check(&self, context: &dyn Context) -> Result<(), String>;
}

/// The guide of a model of which nothing more is known.
pub(crate) struct Unguided {
    costs_rise: bool,
}

impl Unguided {
    pub fn of(model: &dyn Model) -> &'static Self {
        if model.costs_rise() { &Self { costs_rise: true } } else { &Self { costs_rise: false } }
    }
}

impl Guide for Unguided {
    fn labels_rise(&self) -> bool {
        self.costs_rise
    }
}
