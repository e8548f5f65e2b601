//! Lawler's recurrence, which places one task at a time.

use super::tasks::{Tasks, stations_for};
use crate::model::{Cost, Lattice, Subset};

/// The recurrence with Lawler's bound: the tasks that are left take at least their own time.
pub(super) struct Basic {
    tasks: Tasks,
}

impl Basic {
    pub fn new(tasks: Tasks) -> Self {
        Self { tasks }
    }
}

impl Lattice for Basic {
    fn items(&self) -> usize {
        self.tasks.times.len()
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, task: usize) -> Option<Cost> {
        let Tasks { times, cycle, predecessors } = &self.tasks;
        (placed.includes(predecessors[task].view()) && times[task] <= *cycle).then(|| {
            let room = (-label).rem_euclid(*cycle);
            label + times[task] + if times[task] <= room { 0 } else { room }
        })
    }

    fn objective(&self, label: Cost) -> Cost {
        stations_for(label, self.tasks.cycle, self.items())
    }

    fn bound(&self, label: Cost, placed: Subset<'_>) -> Cost {
        let time = |task: usize| self.tasks.times[task].min(self.tasks.cycle);
        self.objective(label + placed.missing().map(time).sum::<Cost>())
    }

    fn is_consistent(&self) -> bool {
        true
    }
}
