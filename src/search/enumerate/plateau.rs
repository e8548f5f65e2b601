//! Optimal orders that need no distances: the one that the solve found, and those that swaps of
//! neighbours lead to at no cost.
//!
//! Distances are dearest where many items can trade places, as jobs that are on time can, because
//! every subset of them lies on an optimal order. Just there, this walk gives a reader thousands of
//! solutions at once. It remembers them, so that the complete list can leave them out.

use std::rc::Rc;

use hashbrown::HashSet;

use super::distances::FEW_ITEMS;
use crate::error::Step;
use crate::model::{Cost, OrderingProblem};
use crate::run::Run;
use crate::store::Lease;

const MOST_BYTES: usize = 32 << 20;
/// What an order takes beside its items: its header, and its places in a set and a list that double.
const ORDER_OVERHEAD: usize = 128;

pub(super) struct Plateau<'a> {
    problem: &'a dyn OrderingProblem,
    run: &'a Run,
    optimum: Cost,
    found: Vec<Rc<[usize]>>,
    known: HashSet<Rc<[usize]>>,
    /// The orders given so far, and the swaps tried so far over all of `found`.
    given: usize,
    tried: usize,
    capacity: usize,
    _lease: Lease,
}

impl<'a> Plateau<'a> {
    /// `None` if the distances come quickly anyway, or memory is short.
    pub fn around(
        problem: &'a dyn OrderingProblem,
        run: &'a Run,
        optimum: Cost,
        best: &[usize],
    ) -> Option<Self> {
        let each = size_of_val(best) + ORDER_OVERHEAD;
        let capacity = match best.len() {
            2.. if run.sized(false, true) => 5,
            ..=FEW_ITEMS => return None,
            _ => (run.budget().available() / 8).min(MOST_BYTES) / each,
        };
        let _lease = run.budget().try_reserve(capacity.max(1) * each)?;
        let found = vec![Rc::from(best)];
        let known = found.iter().cloned().collect();
        Some(Self { problem, run, optimum, found, known, given: 0, tried: 0, capacity, _lease })
    }

    pub fn next_order(&mut self) -> Step<Option<Vec<usize>>> {
        let swaps = self.problem.items() - 1;
        while self.given == self.found.len() {
            let Some(from) = self.found.get(self.tried / swaps) else { return Ok(None) };
            if self.found.len() >= self.capacity {
                return Ok(None);
            }
            self.run.check()?;
            let (mut order, at) = (from.to_vec(), self.tried % swaps);
            order.swap(at, at + 1);
            self.tried += 1;
            if !self.contains(&order) && self.problem.evaluate(&order) == Ok(self.optimum) {
                let order = Rc::<[usize]>::from(order);
                self.known.insert(order.clone());
                self.found.push(order);
            }
        }
        self.given += 1;
        Ok(Some(self.found[self.given - 1].to_vec()))
    }

    pub fn contains(&self, order: &[usize]) -> bool {
        self.known.contains(order)
    }
}
