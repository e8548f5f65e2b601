//! A user's [`Recurrence`] as an [`OrderingProblem`].

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::inlined::{ArcLoop, NO_DEADLINE, Terms, TileLoop};
use super::{
    Context, Cost, Fingerprint, Lattice, MAX_ITEMS, OrderingProblem, Recurrence, Rules, Shape,
    Side, Subset, SubsetBuf, Successor, Tile, walk,
};
use crate::error::Error;

pub(crate) struct Custom<'a> {
    recurrence: &'a dyn Recurrence,
    terms: Terms,
    /// What the searches may assume. Whether a deadline is met cannot be told from the far end, so
    /// with one this is `General`.
    shape: Shape,
    is_symmetric: bool,
    /// Whether the recurrence has an `extend_all`.
    shares_work: bool,
}

/// The arcs out of a subset: each item with its label.
type Outgoing = [(usize, Cost)];

impl<'a> Custom<'a> {
    pub fn new(recurrence: &'a dyn Recurrence) -> Self {
        let (items, declared) = (recurrence.items(), recurrence.shape());
        let deadline = |item| recurrence.deadline(item).unwrap_or(NO_DEADLINE);
        let terms = Terms {
            items,
            is_bottleneck: declared == Shape::Bottleneck,
            labels_rise: declared == Shape::Bottleneck || recurrence.labels_rise(),
            deadlines: (0..items.min(MAX_ITEMS)).map(deadline).collect(),
            overflowed: AtomicBool::new(false),
        };
        let has_deadlines = terms.deadlines.iter().any(|&deadline| deadline != NO_DEADLINE);
        let shape = if has_deadlines { Shape::General } else { declared };
        let mut shares_work = false;
        if (1..=MAX_ITEMS).contains(&items) {
            let none = SubsetBuf::empty(items);
            recurrence.extend_all(0, none.view(), &mut |_, _, _| shares_work = true);
        }
        let is_symmetric = shape != Shape::General && recurrence.is_symmetric();
        Self { recurrence, terms, shape, is_symmetric, shares_work }
    }

    /// Refuses a recurrence once a label has left the supported range, which voids the search that met it.
    pub fn check_range(&self) -> Result<(), Error> {
        if self.terms.overflowed.load(Relaxed) {
            return Err(Error::Refused("a label reached 2^60 in magnitude".to_owned()));
        }
        Ok(())
    }

    /// Code cannot be hashed, so this samples it. What a recurrence does not declare adds nothing.
    pub fn fingerprint(&self) -> u128 {
        let mut print = Fingerprint::new("recurrence").number(self.items() as i64);
        print = self.sample(print, |print, label, placed, arcs| {
            let print = print.numbers(arcs.iter().flat_map(|&(item, to)| [item as i64, to]));
            let dropped =
                arcs.iter().filter(|arc| self.recurrence.is_dominated(label, placed, arc.0));
            dropped.fold(print, |print, arc| print.number(arc.0 as i64))
        });
        let deadlines = (0..).zip(&self.terms.deadlines).filter(|due| *due.1 != NO_DEADLINE);
        deadlines.fold(print, |print, (item, &due)| print.number(item).number(due)).finish()
    }

    /// A declaration that a sample of the arcs contradicts, if there is one.
    pub fn contradiction(&self) -> Option<String> {
        if !(self.is_symmetric || self.shares_work) || self.items() > MAX_ITEMS {
            return None;
        }
        self.sample(None, |found, label, placed, arcs| {
            found.or_else(|| self.contradiction_at(label, placed, arcs))
        })
    }

    fn contradiction_at(&self, label: Cost, placed: Subset<'_>, arcs: &Outgoing) -> Option<String> {
        if self.shares_work {
            let mut listed = Vec::new();
            self.recurrence.extend_all(label, placed, &mut |item, to, _| {
                let is_late = self.terms.deadlines.get(item).is_some_and(|&due| to > due);
                listed.extend((!is_late).then_some((item, to)));
            });
            listed.sort_unstable();
            if listed != arcs && self.check_range().is_ok() {
                return Some(format!("`extend_all` and `extend` disagree behind {placed:?}"));
            }
        }
        if self.is_symmetric {
            let mut rest = placed.complement();
            let mirrored = placed.missing().filter_map(|item| {
                rest.remove(item);
                let to = self.step(label, rest.view(), item);
                rest.insert(item);
                Some((item, to?))
            });
            if !mirrored.eq(arcs.iter().copied()) {
                return Some(format!(
                    "the recurrence is declared symmetric, but placing an item behind {placed:?} \
                     differs from placing it in front of them at the end of the order"
                ));
            }
        }
        None
    }

    /// Folds over the prefixes of a few walks, each with its label and the arcs out of it.
    fn sample<T>(&self, mut state: T, visit: impl Fn(T, Cost, Subset<'_>, &Outgoing) -> T) -> T {
        let items = self.items();
        for walk in 1..=(1024 / items.max(1)).max(1) {
            let (mut placed, mut label) = (SubsetBuf::empty(items), 0);
            for depth in 0..items {
                let arcs: Vec<(usize, Cost)> = (placed.view().missing())
                    .filter_map(|item| Some((item, self.step(label, placed.view(), item)?)))
                    .collect();
                state = visit(state, label, placed.view(), &arcs);
                let Some(pick) = (walk * (2 * depth + 1) * 7919).checked_rem(arcs.len()) else {
                    break;
                };
                placed.insert(arcs[pick].0);
                label = arcs[pick].1;
            }
        }
        state
    }

    fn step(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        self.terms.admit(self.recurrence.extend(label, placed, item)?, item)
    }

    fn forward(&self, uses_dominance: bool) -> CustomLattice<'_> {
        CustomLattice { problem: self, is_backward: false, uses_dominance }
    }
}

impl OrderingProblem for Custom<'_> {
    fn items(&self) -> usize {
        self.terms.items
    }

    fn evaluate(&self, order: &[usize]) -> Result<Cost, String> {
        walk(&self.forward(false), order)
            .ok_or_else(|| "the recurrence forbids a step of the order".to_owned())
    }

    fn shape(&self) -> Shape {
        self.shape
    }

    fn labels_rise(&self) -> bool {
        self.terms.labels_rise
    }

    fn lattice(&self, side: Side) -> Option<Box<dyn Lattice + '_>> {
        let is_backward = side == Side::Backward && !self.is_symmetric;
        (side == Side::Forward || self.shape != Shape::General)
            .then(|| Box::new(CustomLattice { is_backward, ..self.forward(false) }) as _)
    }

    fn join(&self, _prefix: Subset<'_>, forward: Cost, backward: Cost) -> Cost {
        self.terms.combine(forward, backward)
    }

    fn is_symmetric(&self) -> bool {
        self.is_symmetric
    }

    fn strong_lattice(
        &self,
        side: Side,
        rules: Rules,
        _effort: u32,
        _context: &dyn Context,
    ) -> Option<Box<dyn Lattice + '_>> {
        (side == Side::Forward && rules == Rules::Dominance)
            .then(|| Box::new(self.forward(true)) as _)
    }

    fn quicker_sweep(&self) -> Side {
        let from_the_end = self.shares_work && self.shape != Shape::General;
        if from_the_end { Side::Backward } else { Side::Forward }
    }
}

struct CustomLattice<'a> {
    problem: &'a Custom<'a>,
    is_backward: bool,
    uses_dominance: bool,
}

impl CustomLattice<'_> {
    fn arcs(
        &self,
        label: Cost,
        placed: Subset<'_>,
        cutoff: Cost,
        uses_estimates: bool,
        out: &mut Vec<Successor>,
    ) {
        let &Self { problem, is_backward, uses_dominance } = self;
        let Custom { recurrence, terms, .. } = problem;
        if is_backward || !problem.shares_work {
            return recurrence.run_arc_loop(ArcLoop {
                terms,
                is_backward,
                uses_dominance,
                uses_estimates,
                label,
                placed,
                cutoff,
                out,
            });
        }
        let (mut next, is_last) = (placed.to_buf(), placed.len() + 1 == terms.items);
        recurrence.extend_all(label, placed, &mut |item, to, rest| {
            let Some(to) = terms.admit(to, item).filter(|_| !placed.contains(item)) else { return };
            if uses_dominance && recurrence.is_dominated(label, placed, item) {
                return;
            }
            next.insert(item);
            let bound = match uses_estimates {
                true if is_last => to,
                true => terms.bound(to, rest.or_else(|| recurrence.cost_after(next.view()))),
                false => terms.bound(to, None),
            };
            next.remove(item);
            if bound < cutoff {
                out.push(Successor { item, label: to, bound });
            }
        });
    }
}

impl Lattice for CustomLattice<'_> {
    fn items(&self) -> usize {
        self.problem.items()
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        if !self.is_backward {
            return self.problem.step(label, placed, item);
        }
        let mut before = placed.complement();
        before.remove(item);
        self.problem.step(label, before.view(), item)
    }

    fn bound(&self, label: Cost, placed: Subset<'_>) -> Cost {
        let Custom { recurrence, terms, .. } = self.problem;
        if placed.len() == terms.items {
            label
        } else if self.is_backward {
            terms.bound(label, recurrence.cost_before(placed.complement().view()))
        } else {
            terms.bound(label, recurrence.cost_after(placed))
        }
    }

    fn expand(&self, label: Cost, placed: Subset<'_>, cutoff: Cost, out: &mut Vec<Successor>) {
        self.arcs(label, placed, cutoff, true, out);
    }

    fn expand_unbounded(
        &self,
        label: Cost,
        placed: Subset<'_>,
        _labels_rise: bool,
        cutoff: Cost,
        out: &mut Vec<Successor>,
    ) {
        self.arcs(label, placed, cutoff, false, out);
    }

    fn deadline(&self, item: usize) -> Option<Cost> {
        self.problem.terms.deadlines.get(item).copied().filter(|&due| due != NO_DEADLINE)
    }

    fn fill_tile(&self, tile: Tile<'_>) -> Option<Cost> {
        let Custom { recurrence, terms, shares_work, is_symmetric, .. } = self.problem;
        if !(*shares_work && (self.is_backward || *is_symmetric)) {
            let tile = Tile { floor: terms.labels_rise.then_some(0), ..tile };
            return recurrence.run_tile_loop(TileLoop {
                terms,
                is_backward: self.is_backward,
                tile,
            });
        }
        // The arcs into a set at the end of the order are the arcs out of its complement.
        let best = |set: u64, before: &[Option<Cost>; 64]| {
            let (prefix, mut best) = (set ^ Subset::full_word(terms.items), Cost::MAX);
            recurrence.extend_all(0, Subset::of_word(&prefix, terms.items), &mut |item, arc, _| {
                if let Some(arc) = terms.admit(arc, item).filter(|_| set >> item & 1 == 1)
                    && let Some(label) = before[item]
                {
                    best = best.min(terms.combine(label, arc));
                }
            });
            (best != Cost::MAX).then(|| terms.admit(best, 0))?
        };
        tile.fill_by_subset(best, |label, set| {
            self.bound(label, Subset::of_word(&set, terms.items))
        })
    }
}
