//! What is proven of a model's costs: where its label starts, and how far the rest of a path can
//! improve on a label.

use super::graph::{Graph, Id, Op};
use super::network::Network;
use super::ranges::{Interval, Ranges};
use super::scalar::Unary;
use crate::model::{COST_LIMIT, Cost, double};
use crate::problems::dypdl::definition::Objective;
use crate::problems::dypdl::expression::Arithmetic;

pub(super) struct Costs {
    /// The label of the target state.
    pub first_label: i64,
    /// Whether no arc and no base case improves a label.
    pub rise: bool,
    /// For each arc, whether it is sure to make a sum worse.
    pub worsens: Vec<bool>,
    /// Whether a path whose label has become too bad for a cost stays at least half as bad.
    pub overflow_lasts: bool,
}

/// The values that the label may take.
pub(super) fn label_interval(objective: Objective) -> Interval {
    let most = if objective.is_continuous() {
        double::ordinal_of_cost(COST_LIMIT - 1)
    } else {
        COST_LIMIT - 1
    };
    Interval::new(-most, most)
}

/// The cost that stands for half of the largest.
pub(super) fn half_of_the_range(objective: Objective) -> Cost {
    if objective.is_continuous() {
        let most = double::from_ordinal(label_interval(objective).high);
        double::nearest_cost(double::ordinal(most / 2.0))
    } else {
        COST_LIMIT / 2
    }
}

impl Costs {
    pub fn new(
        objective: Objective,
        network: &Network,
        ranges: &Ranges,
        depth: Option<usize>,
    ) -> Self {
        let (all, base) = (label_interval(objective), ranges[network.base_cost]);
        // An extreme is at least as extreme as the base cost, which is among its terms.
        let (known, farthest) = match objective.label_op() {
            Arithmetic::Max => (base.low, all.low),
            Arithmetic::Min => (base.high, all.high),
            _ => return Self::of_sums(objective, network, ranges, depth),
        };
        let is_known = all.contains(known)
            && (!objective.is_continuous() || double::exact_cost(known).is_some());
        Self {
            first_label: if is_known { known } else { farthest },
            rise: is_known && objective.is_bottleneck(),
            worsens: vec![false; network.arcs.len()],
            overflow_lasts: objective.is_bottleneck(),
        }
    }

    fn of_sums(
        objective: Objective,
        network: &Network,
        ranges: &Ranges,
        depth: Option<usize>,
    ) -> Self {
        let signs = signs(&network.graph, ranges);
        // The best that a term can be, as a value to be minimised.
        let best = |id: Id| match objective.is_maximised {
            true => signs[id.index()].high.saturating_neg(),
            false => signs[id.index()].low,
        };
        let weights = network.arcs.iter().map(|arc| best(arc.weight));
        let gain = weights.clone().fold(best(network.base_cost), i64::min).min(0).saturating_neg();
        let number = |value: i64| match objective.is_continuous() {
            true => double::from_ordinal(value.min(Interval::reals().high)),
            false => value as f64,
        };
        let most_gained = depth.map_or(f64::INFINITY, |depth| (depth + 1) as f64 * number(gain));
        let is_small = gain == 0 || most_gained < number(label_interval(objective).high) / 4.0;
        let is_pure = objective.floor_op().is_none();
        Self {
            first_label: 0,
            rise: is_pure && gain == 0,
            worsens: weights.map(|weight| is_pure && gain == 0 && weight > 0).collect(),
            overflow_lasts: is_pure && is_small,
        }
    }
}

/// The interval of each node, cut off at 0 where its sign is known. The intervals themselves stay as
/// they are, since the keys in work directories are packed by them.
fn signs(graph: &Graph, ranges: &Ranges) -> Vec<Interval> {
    use Arithmetic::{Add, Divide, Max, Min, Multiply, Power, Subtract};
    let mut signs = Vec::<Interval>::with_capacity(graph.nodes.len());
    for (id, node) in (0..).map(Id).zip(&graph.nodes) {
        let arg = |index: usize| signs[node.args[index].index()];
        let is_natural = |index: usize| arg(index).low >= 0;
        let (mut is_nonnegative, mut is_nonpositive) = (false, false);
        match node.op {
            Op::Integer(Multiply) | Op::Real(Multiply) if node.args[0] == node.args[1] => {
                is_nonnegative = true;
            }
            Op::Integer(op) | Op::Real(op) => match op {
                Add | Multiply | Divide | Min => is_nonnegative = is_natural(0) && is_natural(1),
                Max => is_nonnegative = is_natural(0) || is_natural(1),
                Power => is_nonnegative = is_natural(0),
                Subtract => is_nonpositive = arg(0).high <= 0 && is_natural(1),
                _ => {}
            },
            Op::Offset(0..) | Op::Unary(Unary::ToReal | Unary::Round(_) | Unary::ToInteger(_)) => {
                is_nonnegative = is_natural(0);
            }
            Op::If => is_nonnegative = is_natural(1) && is_natural(2),
            _ => {}
        }
        let low = if is_nonnegative { 0 } else { i64::MIN };
        signs.push(ranges[id].meet(Interval::new(low, if is_nonpositive { 0 } else { i64::MAX })));
    }
    signs
}
