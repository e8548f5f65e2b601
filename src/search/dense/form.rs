//! A [`VectorForm`] seen from one side, with its items renumbered to the bits of a cube.

use super::geometry::bits_of;
use crate::model::{ArcForm, COST_LIMIT, Cost, Ramp, Side, VectorForm};

pub(super) struct Form {
    pub arcs: ArcForm,
    pub side: Side,
    pub items: usize,
    offset: Cost,
    factor: Cost,
}

/// A lower bound on the rest of the way from any subset of a tile: `fixed`, plus `unplaced[bit]`
/// for each of the tile's bits that the subset lacks.
pub(super) struct Rest {
    pub fixed: Cost,
    pub unplaced: [Cost; 16],
}

impl Form {
    /// Bit b stands for the item `order[b]`; `order` lists all the items.
    pub fn new(form: &VectorForm, side: Side, order: &[usize]) -> Self {
        let items = order.len();
        let list = |values: &[Cost]| order.iter().map(|&item| values[item]).collect();
        // Transposing changes only `BackArcs`, whose backward problem it gives.
        let pairs = |one: usize, other: usize| match side {
            Side::Forward => (one, other),
            Side::Backward => (other, one),
        };
        let matrix = |weights: &[Cost]| {
            let cells =
                order.iter().flat_map(|&row| order.iter().map(move |&column| pairs(row, column)));
            cells.map(|(row, column)| weights[row * items + column]).collect()
        };
        let masks = |predecessors: &[u64]| {
            let needs = |item: usize, bit: usize| {
                let (after, before) = pairs(item, order[bit]);
                (predecessors[after] >> before & 1) << bit
            };
            order.iter().map(|&item| (0..items).map(|bit| needs(item, bit)).sum()).collect()
        };
        let arcs = match &form.arcs {
            ArcForm::CutSum { weights } => ArcForm::CutSum { weights: matrix(weights) },
            ArcForm::CutMax { weights } => ArcForm::CutMax { weights: matrix(weights) },
            ArcForm::BackArcs { weights } => ArcForm::BackArcs { weights: matrix(weights) },
            ArcForm::Spans { weights, lengths } => {
                ArcForm::Spans { weights: matrix(weights), lengths: list(lengths) }
            }
            ArcForm::Penalties { times, ramps, predecessors } => ArcForm::Penalties {
                times: list(times),
                ramps: order.iter().map(|&item| ramps[item].clone()).collect(),
                predecessors: masks(predecessors),
            },
            ArcForm::Bins { times, capacity, predecessors } => ArcForm::Bins {
                times: list(times),
                capacity: *capacity,
                predecessors: masks(predecessors),
            },
        };
        Self { arcs, side, items, offset: form.offset, factor: form.factor }
    }

    /// The items by how much they can move a label, least first. Tiles over the lightest items
    /// span the narrowest range, so they pack best and are the likeliest to be pruned whole.
    pub fn lightest_first(&self) -> Vec<usize> {
        let degree = |weights: &[Cost], item| self.row(weights, item).iter().sum::<Cost>() as f64;
        let influence = |item: usize| match &self.arcs {
            ArcForm::CutSum { weights }
            | ArcForm::CutMax { weights }
            | ArcForm::BackArcs { weights } => degree(weights, item),
            ArcForm::Spans { weights, lengths } => {
                let share = |part: f64, all: &[Cost]| part / all.iter().sum::<Cost>().max(1) as f64;
                2.0 * share(degree(weights, item), weights) + share(lengths[item] as f64, lengths)
            }
            ArcForm::Penalties { times, .. } | ArcForm::Bins { times, .. } => times[item] as f64,
        };
        let mut order = Vec::from_iter(0..self.items);
        order.sort_by(|&one, &other| influence(one).total_cmp(&influence(other)));
        order
    }

    fn row<'a>(&self, weights: &'a [Cost], item: usize) -> &'a [Cost] {
        &weights[item * self.items..][..self.items]
    }

    /// The problem's objective for a cost under the form.
    pub fn objective(&self, cost: u64) -> Cost {
        let cost = cost.min(COST_LIMIT as u64 * 2) as Cost;
        self.offset.saturating_add(self.factor.saturating_mul(cost))
    }

    pub fn factor(&self) -> Cost {
        self.factor
    }

    /// The least cost of an order whose label is at least `label`.
    pub fn cost(&self, label: u64) -> u64 {
        match self.arcs {
            ArcForm::Bins { capacity, .. } => (label >> load_bits(capacity)) + 1,
            _ => label,
        }
    }

    /// The largest number that a kernel forms apart from labels, and the largest cost of an order.
    fn extent(&self) -> (i128, i128) {
        let sum = |values: &[Cost]| values.iter().copied().map(i128::from).sum::<i128>();
        match &self.arcs {
            ArcForm::CutSum { weights } => {
                (sum(weights) / 2, sum(weights) / 2 * self.items as i128)
            }
            ArcForm::CutMax { weights } => (sum(weights) / 2, sum(weights) / 2),
            ArcForm::BackArcs { weights } => (sum(weights), sum(weights)),
            ArcForm::Spans { weights, lengths } => {
                let longest = lengths.iter().copied().max().unwrap_or(0);
                (sum(weights) / 2 * i128::from(longest), sum(weights) / 2 * sum(lengths))
            }
            ArcForm::Penalties { times, ramps, .. } => {
                let horizon = times.iter().sum();
                let worst = ramps.iter().map(|ramps| i128::from(penalty(ramps, horizon)));
                (worst.clone().fold(sum(times), i128::max), worst.sum())
            }
            ArcForm::Bins { capacity, .. } => (2 << load_bits(*capacity), self.items as i128),
        }
    }

    /// The least label from which no order has an objective below `ceiling`.
    pub fn label_cap(&self, ceiling: Cost) -> i128 {
        let room = i128::from(ceiling) - i128::from(self.offset);
        let cost = -(-room).div_euclid(self.factor.into());
        let cost = cost.clamp(0, self.extent().1 + 1);
        match self.arcs {
            ArcForm::Bins { capacity, .. } => (cost - 1).max(0) << load_bits(capacity),
            _ => cost,
        }
    }

    /// The narrowest label that holds every label below the cap, if any does. Larger ones saturate.
    pub fn label_bytes(&self, ceiling: Cost) -> Option<usize> {
        let largest = self.label_cap(ceiling).max(self.extent().0);
        [(2, 1 << 16), (4, 1 << 32), (8, i128::from(COST_LIMIT))]
            .into_iter()
            .find_map(|(bytes, end)| (largest < end).then_some(bytes))
    }

    /// The label after the item `bit` is placed behind `placed`. The kernels compute the same.
    pub fn step(&self, label: u64, placed: u64, bit: usize) -> Option<u64> {
        let sum = |values: &[Cost], set: u64| bits_of(set).map(|bit| values[bit]).sum::<Cost>();
        let with = placed | 1 << bit;
        let outside = !with & ((1 << self.items) - 1);
        let leaving = |weights, set| {
            bits_of(set).map(|bit| sum(self.row(weights, bit), outside)).sum::<Cost>()
        };
        let arc = match &self.arcs {
            ArcForm::CutSum { weights } => leaving(weights, with),
            ArcForm::CutMax { weights } => return Some(label.max(leaving(weights, with) as u64)),
            ArcForm::Spans { weights, lengths } => lengths[bit] * leaving(weights, placed),
            ArcForm::BackArcs { weights } => sum(self.row(weights, bit), placed),
            ArcForm::Penalties { predecessors, .. } | ArcForm::Bins { predecessors, .. }
                if predecessors[bit] & !placed != 0 =>
            {
                return None;
            }
            ArcForm::Penalties { times, ramps, .. } => {
                let done = if self.side == Side::Forward { with } else { outside | 1 << bit };
                penalty(&ramps[bit], sum(times, done))
            }
            ArcForm::Bins { times, capacity, .. } => {
                let bin = 1 << load_bits(*capacity);
                let load = label as Cost % bin;
                times[bit] + if load + times[bit] > *capacity { bin - load } else { 0 }
            }
        };
        Some(label + arc as u64)
    }

    /// The bound for the tile whose bits from `tile_bits` up are `high`.
    #[inline(always)]
    pub fn rest(&self, high: u64, tile_bits: usize) -> Rest {
        let mut rest = Rest { fixed: 0, unplaced: [0; 16] };
        let waiting = !high & ((1 << self.items) - (1 << tile_bits));
        match &self.arcs {
            ArcForm::CutSum { weights } => {
                self.crossings(weights, &[1; 64], high, waiting, tile_bits, &mut rest)
            }
            ArcForm::Spans { weights, lengths } => {
                self.crossings(weights, lengths, high, waiting, tile_bits, &mut rest)
            }
            ArcForm::Penalties { times, ramps, .. } => {
                // Forward, a job to come ends after the placed ones; backward, it ends at all.
                let placed = if self.side == Side::Forward { high } else { 0 };
                let start: Cost = bits_of(placed).map(|bit| times[bit]).sum();
                let least = |bit: usize| penalty(&ramps[bit], start + times[bit]);
                rest.fixed = bits_of(waiting).map(least).sum();
                (0..tile_bits).for_each(|bit| rest.unplaced[bit] = least(bit));
            }
            ArcForm::CutMax { .. } | ArcForm::BackArcs { .. } | ArcForm::Bins { .. } => {}
        }
        rest
    }

    /// Of two items to come, the earlier is passed over by the later one's edges to the placed
    /// items. The cheaper way round is a bound for the pair.
    #[inline(always)]
    fn crossings(
        &self,
        weights: &[Cost],
        lengths: &[Cost],
        high: u64,
        mut waiting: u64,
        tile_bits: usize,
        rest: &mut Rest,
    ) {
        let mut pulls = [0; 64];
        for bit in bits_of(high) {
            pulls.iter_mut().zip(self.row(weights, bit)).for_each(|(pull, weight)| *pull += weight);
        }
        for one in bits_of(waiting) {
            waiting ^= 1 << one;
            let pair =
                |other: usize| (pulls[one] * lengths[other]).min(pulls[other] * lengths[one]);
            rest.fixed += bits_of(waiting).map(pair).sum::<Cost>();
            (0..tile_bits).for_each(|bit| rest.unplaced[bit] += pair(bit));
        }
    }
}

fn penalty(ramps: &[Ramp], time: Cost) -> Cost {
    ramps.iter().map(|ramp| ramp.at(time)).sum::<i128>() as Cost
}

/// A label of `Bins` is the number of closed bins, shifted by this, plus the load of the open one.
pub(super) fn load_bits(capacity: Cost) -> u32 {
    capacity.ilog2() + 1
}
