//! A random recurrence with no structure for a search to lean on.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::all_orders;
use crate::model::{Cost, Custom, Recurrence, Shape, Subset, SubsetBuf};
use crate::run::Cancel;

/// Arc lengths are a hash of the subset and the item.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub items: usize,
    pub seed: u64,
    pub shape: Shape,
    pub lengths: std::ops::RangeInclusive<Cost>,
    /// The chance, in 256ths, that an arc is forbidden.
    pub forbidden: u8,
}

impl Table {
    /// Cycles through the shapes, and through ties, zeros, negative and huge lengths, and dead ends.
    pub fn random(items: usize, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let lengths = [0..=0, 0..=2, 1..=100, -20..=20, 0..=1 << 40][rng.usize(..5)].clone();
        let shape = [Shape::Sum, Shape::Bottleneck, Shape::General][seed as usize % 3];
        Self { items, seed, shape, lengths, forbidden: [0, 0, 40, 130][rng.usize(..4)] }
    }
}

impl Recurrence for Table {
    fn items(&self) -> usize {
        self.items
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        let set = bytemuck::cast_slice(placed.words());
        let hash = twox_hash::XxHash3_64::oneshot_with_seed(self.seed << 16 | item as u64, set);
        let mut rng = fastrand::Rng::with_seed(hash);
        let length = rng.i64(self.lengths.clone());
        (rng.u8(..) >= self.forbidden).then(|| match self.shape {
            Shape::Sum => label + length,
            Shape::Bottleneck => label.max(length),
            Shape::General => label + length + (3 - label.rem_euclid(4)) * (length & 1),
        })
    }

    fn shape(&self) -> Shape {
        self.shape
    }

    fn cost_after(&self, placed: Subset<'_>) -> Option<Cost> {
        let arcs = if self.shape == Shape::Bottleneck { 1 } else { self.items - placed.len() };
        Some(self.lengths.start() * arcs as Cost)
    }

    fn cost_before(&self, placed: Subset<'_>) -> Option<Cost> {
        self.cost_after(placed.complement().view())
    }
}

/// A [`Table`] that cancels the run after some arcs.
pub(crate) struct InterruptedTable<'a> {
    pub table: &'a Table,
    pub arcs_left: AtomicI64,
    pub cancel: Cancel,
}

impl Recurrence for InterruptedTable<'_> {
    fn items(&self) -> usize {
        self.table.items
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        if self.arcs_left.fetch_sub(1, Relaxed) == 0 {
            self.cancel.cancel();
        }
        self.table.extend(label, placed, item)
    }

    fn shape(&self) -> Shape {
        self.table.shape
    }

    fn cost_after(&self, placed: Subset<'_>) -> Option<Cost> {
        self.table.cost_after(placed)
    }
}

/// A [`Table`] with a random choice of all that a recurrence can declare.
#[derive(Debug)]
pub(crate) struct Declared {
    table: Table,
    is_symmetric: bool,
    shares_work: bool,
    deadlines: Vec<Option<Cost>>,
    /// The steps of the one optimal order that the dominance rule is sure to spare.
    spared: Option<Vec<(SubsetBuf, usize, Cost)>>,
}

impl Declared {
    /// With no dominance rule, which would need all the orders.
    pub fn without_dominance(items: usize, seed: u64) -> Self {
        let (table, mut rng) = (Table::random(items, seed), fastrand::Rng::with_seed(!seed));
        let (low, high) = (*table.lengths.start(), *table.lengths.end());
        let arcs = if table.shape == Shape::Bottleneck { 1 } else { items as Cost };
        let has_deadlines = rng.u8(..3) == 0;
        let mut deadline = |_| {
            (has_deadlines && rng.bool()).then(|| rng.i64(low..=low.max(high * arcs / 3 * 2 + 1)))
        };
        let deadlines = (0..items).map(&mut deadline).collect();
        let (is_symmetric, shares_work) = (rng.u8(..3) == 0, rng.bool());
        Self { table, is_symmetric, shares_work, deadlines, spared: None }
    }

    /// For up to about 7 items.
    pub fn random(items: usize, seed: u64) -> Self {
        let (mut this, mut rng) =
            (Self::without_dominance(items, seed), fastrand::Rng::with_seed(seed << 8));
        let mut orders = all_orders(&Custom::new(&this));
        rng.shuffle(&mut orders);
        if let Some((_, order)) = orders.iter().min_by_key(|order| order.0).filter(|_| rng.bool()) {
            let (mut placed, mut label, mut steps) = (SubsetBuf::empty(items), 0, Vec::new());
            for &item in order {
                steps.push((placed.clone(), item, label));
                label = this.extend(label, placed.view(), item).unwrap();
                placed.insert(item);
            }
            this.spared = Some(steps);
        }
        this
    }

    /// The objective of an order, by none of the adapter's code.
    pub fn value(&self, order: &[usize]) -> Option<Cost> {
        let mut placed = SubsetBuf::empty(self.items());
        order.iter().try_fold(0, |label, &item| {
            let label = self.extend(label, placed.view(), item)?;
            placed.insert(item);
            self.deadlines[item].is_none_or(|due| label <= due).then_some(label)
        })
    }
}

impl Recurrence for Declared {
    fn items(&self) -> usize {
        self.table.items
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        let mut mirror = placed.complement();
        mirror.remove(item);
        let is_mirrored = self.is_symmetric && mirror.view().words() < placed.words();
        self.table.extend(label, if is_mirrored { mirror.view() } else { placed }, item)
    }

    fn shape(&self) -> Shape {
        self.table.shape
    }

    fn labels_rise(&self) -> bool {
        *self.table.lengths.start() >= 0 && self.table.seed % 5 != 1
    }

    fn cost_after(&self, placed: Subset<'_>) -> Option<Cost> {
        self.table.cost_after(placed)
    }

    fn cost_before(&self, placed: Subset<'_>) -> Option<Cost> {
        self.table.cost_before(placed)
    }

    fn deadline(&self, item: usize) -> Option<Cost> {
        self.deadlines[item]
    }

    fn is_dominated(&self, label: Cost, placed: Subset<'_>, item: usize) -> bool {
        let Some(steps) = &self.spared else { return false };
        let (set, next, most) = &steps[placed.len()];
        if set.view().words() == placed.words() && *next == item {
            return label > *most;
        }
        !(placed.words()[0] + item as u64 + self.table.seed).is_multiple_of(3)
    }

    fn is_symmetric(&self) -> bool {
        self.is_symmetric
    }

    fn extend_all(
        &self,
        label: Cost,
        placed: Subset<'_>,
        arc: &mut dyn FnMut(usize, Cost, Option<Cost>),
    ) {
        for item in
            (0..self.items()).rev().filter(|&item| self.shares_work && !placed.contains(item))
        {
            let mut next = placed.to_buf();
            next.insert(item);
            let rest = self.cost_after(next.view()).filter(|_| item % 2 == 0);
            self.extend(label, placed, item).inspect(|&to| arc(item, to, rest));
        }
    }
}
