//! A random recurrence with no structure for a search to lean on.

use crate::model::{Cost, Recurrence, Shape, Subset};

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
