//! The choice of rising ceilings under which the work grows geometrically.

use crate::model::{Cost, INFINITY};
use crate::store::open_list::Histogram;

/// Learns how much work a node that is let in brings with it.
pub(super) struct Pace {
    /// The work that a step should add, as a multiple of the work before it.
    growth: f64,
    /// The work before the last step, and the nodes that the step let in.
    last: Option<(u64, u64)>,
}

impl Pace {
    const FIRST_GUESS: f64 = 8.0;
    const LEAST_YIELD: f64 = 1.0 / 16.0;

    pub fn new(growth: f64) -> Self {
        Self { growth, last: None }
    }

    /// A ceiling that lets in at least one of the `waiting` nodes, or `None` if there is none.
    /// Any such ceiling keeps the search exact.
    pub fn raise(&mut self, waiting: &Histogram, work: u64, upper: Cost) -> Option<Cost> {
        let per_node = self.last.map_or(Self::FIRST_GUESS, |(before, admitted)| {
            (work.saturating_sub(before) as f64 / admitted as f64).max(Self::LEAST_YIELD)
        });
        let mut wanted = (self.growth * work as f64 / per_node) as u64;
        // A step that stops just short of the best solution would have to be taken twice.
        if upper < INFINITY && waiting.buckets().map(|(count, _)| count).sum::<u64>() / 2 <= wanted
        {
            wanted = u64::MAX;
        }
        let (mut admitted, mut ceiling) = (0, None);
        for (count, largest) in waiting.buckets() {
            if admitted > 0 && admitted + count > wanted {
                break;
            }
            (admitted, ceiling) = (admitted + count, Some(largest + 1));
        }
        self.last = Some((work, admitted));
        ceiling
    }
}
