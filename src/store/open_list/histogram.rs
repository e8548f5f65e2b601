//! Bounds counted in buckets that widen with their distance from a floor.

use crate::model::{Cost, INFINITY};

/// Each doubling of the distance has 2^`DETAIL` buckets.
const DETAIL: u32 = 3;

/// A few hundred buckets cover any spread of costs, and the nearest ones hold one value each.
pub(crate) struct Histogram {
    floor: Cost,
    least: Cost,
    /// The number of bounds in each bucket, and the largest of them.
    buckets: Vec<(u64, Cost)>,
}

impl Histogram {
    pub fn above(floor: Cost) -> Self {
        Self { floor, least: INFINITY, buckets: vec![(0, floor); 64 << DETAIL] }
    }

    #[inline]
    pub fn add(&mut self, bound: Cost) {
        let distance = (bound - self.floor).max(0) as u64;
        let shift = (distance | 1).ilog2().saturating_sub(DETAIL);
        let bucket = &mut self.buckets[((shift << DETAIL) as u64 + (distance >> shift)) as usize];
        *bucket = (bucket.0 + 1, bucket.1.max(bound));
        self.least = self.least.min(bound);
    }

    /// The least bound, or `INFINITY`.
    pub fn least(&self) -> Cost {
        self.least
    }

    /// The count and the largest bound of each bucket that is not empty, in ascending order.
    pub fn buckets(&self) -> impl Iterator<Item = (u64, Cost)> {
        self.buckets.iter().copied().filter(|&(count, _)| count > 0)
    }
}
