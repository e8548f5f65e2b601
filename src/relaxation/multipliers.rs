//! Multipliers as integers, and the lengths that they give to the arcs.
//!
//! An arc's length is its cost less the worth of what it uses. A walk's length plus the worth of all
//! supplies is then at most the cost of any solution that the walk stands for: the solution uses each
//! required element exactly once, and no other stock can lower the sum, because of its cap.

use super::network::Network;
use crate::model::{COST_LIMIT, Cost};

/// No length of a walk, and no worth of a state's stocks, reaches 2 to the power of this.
const MOST_BITS: i32 = 58;
const MOST_FRACTION_BITS: i32 = 30;

/// What decides the range of a network's lengths.
#[derive(Clone)]
pub(super) struct Magnitudes {
    /// The most that the costs of a walk add up to.
    costs: f64,
    /// For each stock, the most that a state has or a walk uses.
    stocks: Vec<f64>,
    pub supplies: Vec<i64>,
    /// The greatest multiplier of each stock. `None` for a required element.
    pub caps: Vec<Option<Cost>>,
    /// The most that one arc uses of each stock, or 0 if that stock gets no multiplier of its own.
    pub greatest_use: Vec<i64>,
}

#[derive(Clone)]
pub(super) struct Multipliers {
    /// Multipliers and lengths count in units of 2 to the minus this.
    pub shift: u32,
    pub values: Vec<i64>,
    /// The worth of all supplies.
    pub worth: i64,
}

impl Magnitudes {
    pub fn of(network: &Network) -> Self {
        let (shape, stocks) = (network.outline.shape, &network.outline.stocks);
        let depth = network.outline.depth as f64 + 1.0;
        let mut greatest_use = vec![0; shape.stocks()];
        for usage in network.all_usages() {
            usage.for_each_stock(|stock, used| {
                greatest_use[stock] = greatest_use[stock].max(used.abs())
            });
        }
        for (greatest, floor) in greatest_use[shape.elements()..].iter_mut().zip(&stocks.floors) {
            *greatest *= i64::from(floor.is_some());
        }
        let supplies = stocks.supplies();
        let reach = |(&used, &supply): (&i64, &i64)| depth * used as f64 + supply.abs() as f64;
        let caps: Vec<_> =
            stocks.caps.iter().copied().chain(vec![Some(0); shape.amounts]).collect();
        let greatest_cost = network.kinds.iter().map(|kind| kind.cost.abs()).max().unwrap_or(0);
        Self {
            costs: depth * greatest_cost as f64,
            stocks: greatest_use.iter().zip(&supplies).map(reach).collect(),
            supplies,
            caps,
            greatest_use,
        }
    }

    /// Whether the costs leave room for any multipliers. A network is of no use without that. Refining it, or
    /// adding cuts, takes too little of the room to matter.
    pub fn has_room(&self) -> bool {
        self.magnitude(&vec![0.0; self.stocks.len()]) < 2f64.powi(MOST_BITS - 2)
    }

    /// A cost that no walk reaches, even with the caps of all elements. Multipliers can raise the bound beyond it
    /// only if no walk keeps to the supplies, so it serves as a ceiling where there is no solution.
    pub fn unreachable_cost(&self) -> Cost {
        let caps: f64 = self.caps.iter().flatten().map(|&cap| cap.max(0) as f64).sum();
        // Doubling covers the rounding.
        ((2.0 * (self.costs + caps)) as Cost).saturating_add(1).min(COST_LIMIT)
    }

    /// The multiplier that stands for a proposal: it keeps the cap, and an amount without a floor has none.
    pub fn admissible(&self, stock: usize, proposal: f64) -> f64 {
        let own = if self.greatest_use[stock] == 0 { 0.0 } else { proposal };
        self.caps[stock].map_or(own, |cap| own.min(cap as f64))
    }

    fn magnitude(&self, proposals: &[f64]) -> f64 {
        let worth = |(stock, &proposal): (usize, &f64)| {
            (self.admissible(stock, proposal).abs() + 1.0) * self.stocks[stock]
        };
        self.costs + proposals.iter().enumerate().map(worth).sum::<f64>() + 1.0
    }

    /// The finest shift under which nothing overflows. `None` if there is none.
    pub fn shift_for(&self, proposals: &[f64]) -> Option<u32> {
        let spare_bits = f64::from(MOST_BITS) - self.magnitude(proposals).log2();
        let is_usable = spare_bits >= 0.0 && proposals.iter().all(|own| own.is_finite());
        is_usable.then(|| (spare_bits as i32).min(MOST_FRACTION_BITS) as u32)
    }

    /// Any proposals give true multipliers. Those that are out of range count as 0.
    pub fn multipliers(&self, proposals: &[f64]) -> Multipliers {
        match self.shift_for(proposals) {
            Some(shift) => self.multipliers_with(proposals, shift),
            None => self.multipliers_with(&vec![0.0; proposals.len()], 0),
        }
    }

    /// `shift` must be no finer than [`Self::shift_for`] allows.
    pub fn multipliers_with(&self, proposals: &[f64], shift: u32) -> Multipliers {
        let value = |(stock, &proposal): (usize, &f64)| {
            let value = (self.admissible(stock, proposal) * (1u64 << shift) as f64).round() as i64;
            self.caps[stock].map_or(value, |cap| value.min(cap.saturating_mul(1 << shift)))
        };
        let values: Vec<_> = proposals.iter().enumerate().map(value).collect();
        let worth = values.iter().zip(&self.supplies).map(|(value, supply)| value * supply).sum();
        Multipliers { shift, values, worth }
    }
}

impl Multipliers {
    /// The length of each kind of arc.
    pub fn lengths(&self, network: &Network) -> Vec<i64> {
        let mut worths = Vec::new();
        for usage in network.all_usages() {
            let mut worth = 0;
            usage.for_each_stock(|stock, used| worth += self.values[stock] * used);
            worths.push(worth);
        }
        network
            .kinds
            .iter()
            .map(|kind| (kind.cost << self.shift) - worths[kind.usage as usize])
            .collect()
    }

    /// The greatest length of a walk that may stand for a solution below the ceiling.
    pub fn longest_below(&self, ceiling: Cost) -> i64 {
        let most = COST_LIMIT >> (self.shift + 1);
        ((ceiling - 1).clamp(-most, most) << self.shift) - self.worth
    }

    /// The bound that a walk of this length gives, as a proposal.
    pub fn bound(&self, length: i64) -> f64 {
        (length + self.worth) as f64 / (1u64 << self.shift) as f64
    }
}
