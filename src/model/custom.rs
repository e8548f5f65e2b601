//! A user's [`Recurrence`] as an [`OrderingProblem`].

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{
    COST_LIMIT, Cost, Fingerprint, Lattice, NO_BOUND, OrderingProblem, Recurrence, Shape, Side,
    Subset, SubsetBuf, walk,
};

pub(crate) struct Custom<'a> {
    recurrence: &'a dyn Recurrence,
    overflowed: AtomicBool,
}

impl<'a> Custom<'a> {
    pub fn new(recurrence: &'a dyn Recurrence) -> Self {
        Self { recurrence, overflowed: AtomicBool::new(false) }
    }

    /// Whether a label left the supported range, which voids the search that met it.
    pub fn overflowed(&self) -> bool {
        self.overflowed.load(Relaxed)
    }

    /// Code cannot be hashed, so this samples it: every arc out of the prefixes of a few walks.
    pub fn fingerprint(&self) -> u128 {
        let items = self.items();
        let mut print = Fingerprint::new("recurrence").number(items as i64);
        for walk in 1..=(1024 / items.max(1)).max(1) {
            let (mut placed, mut label) = (SubsetBuf::empty(items), 0);
            for depth in 0..items {
                let arcs: Vec<(usize, Cost)> = (placed.view().missing())
                    .filter_map(|item| Some((item, self.step(label, placed.view(), item)?)))
                    .collect();
                print = print.numbers(arcs.iter().flat_map(|&(item, to)| [item as i64, to]));
                let Some(pick) = (walk * (2 * depth + 1) * 7919).checked_rem(arcs.len()) else {
                    break;
                };
                placed.insert(arcs[pick].0);
                label = arcs[pick].1;
            }
        }
        print.finish()
    }

    fn step(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        let next = self.recurrence.extend(label, placed, item)?;
        if next.unsigned_abs() >= COST_LIMIT.unsigned_abs() {
            self.overflowed.store(true, Relaxed);
            return None;
        }
        Some(next)
    }

    fn combine(&self, one: Cost, other: Cost) -> Cost {
        if self.shape() == Shape::Bottleneck { one.max(other) } else { one + other }
    }
}

impl OrderingProblem for Custom<'_> {
    fn items(&self) -> usize {
        self.recurrence.items()
    }

    fn evaluate(&self, order: &[usize]) -> Result<Cost, String> {
        walk(&CustomLattice { problem: self, side: Side::Forward }, order)
            .ok_or_else(|| "the recurrence forbids a step of the order".to_owned())
    }

    fn shape(&self) -> Shape {
        self.recurrence.shape()
    }

    fn labels_rise(&self) -> bool {
        self.shape() == Shape::Bottleneck || self.recurrence.labels_rise()
    }

    fn lattice(&self, side: Side) -> Option<Box<dyn Lattice + '_>> {
        (side == Side::Forward || self.shape() != Shape::General)
            .then(|| Box::new(CustomLattice { problem: self, side }) as Box<dyn Lattice>)
    }

    fn join(&self, _prefix: Subset<'_>, forward: Cost, backward: Cost) -> Cost {
        self.combine(forward, backward)
    }
}

struct CustomLattice<'a> {
    problem: &'a Custom<'a>,
    side: Side,
}

impl Lattice for CustomLattice<'_> {
    fn items(&self) -> usize {
        self.problem.items()
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        match self.side {
            Side::Forward => self.problem.step(label, placed, item),
            Side::Backward => {
                let mut before = placed.complement();
                before.remove(item);
                self.problem.step(label, before.view(), item)
            }
        }
    }

    fn bound(&self, label: Cost, placed: Subset<'_>) -> Cost {
        if placed.len() == self.items() {
            return label;
        }
        let rest = match self.side {
            Side::Forward => self.problem.recurrence.cost_after(placed),
            Side::Backward => self.problem.recurrence.cost_before(placed.complement().view()),
        };
        match rest {
            Some(rest) if rest > -COST_LIMIT => self.problem.combine(label, rest.min(COST_LIMIT)),
            _ if self.problem.labels_rise() => label,
            _ => NO_BOUND,
        }
    }
}
