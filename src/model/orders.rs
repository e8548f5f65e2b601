//! An ordering problem as a [`Model`]. A key is the set of the items placed, and a step an item.

use super::{
    Arcs, Bits, Context, Cost, Depth, Expander, Guide, Lattice, Model, OrderingProblem, Reverse,
    Rules, Shape, Side, State, Subset, SubsetBuf, Successor, Unbounded, copy_row,
};

/// The arcs that are handed over at once, which bounds their memory however wide a key is.
const ARCS_AT_ONCE: usize = 32;

pub(crate) struct Orders<'a> {
    problem: &'a dyn OrderingProblem,
    side: Side,
    lattice: Box<dyn Lattice + 'a>,
    bounded: bool,
    /// The key of all the items.
    all: Vec<u64>,
}

impl<'a> Orders<'a> {
    /// With the textbook bounds, or with none. `None` if that side cannot be searched.
    pub fn new(problem: &'a dyn OrderingProblem, side: Side, bounded: bool) -> Option<Self> {
        let mut lattice = problem.lattice(side)?;
        if !bounded {
            lattice = Box::new(Unbounded { lattice, labels_rise: problem.labels_rise() });
        }
        Some(Self::of(problem, side, lattice, bounded))
    }

    fn of(
        problem: &'a dyn OrderingProblem,
        side: Side,
        lattice: Box<dyn Lattice + 'a>,
        bounded: bool,
    ) -> Self {
        let items = problem.items();
        let mut all = SubsetBuf::of(items, 0..items).view().words().to_vec();
        all.resize(all.len().max(1), 0);
        Self { problem, side, lattice, bounded, all }
    }

    fn set<'k>(&self, key: &'k [u64]) -> Subset<'k> {
        Subset::new(key, self.lattice.items())
    }

    /// The guide of the best-first searches, given the same problem from the other side.
    pub fn guide<'g>(&'g self, backward: Option<&'g Self>) -> impl Guide + 'g {
        OrderGuide { forward: self, backward }
    }
}

/// The objective of a list that must hold each item once.
pub(crate) fn evaluate_order(
    problem: &dyn OrderingProblem,
    order: &[usize],
) -> Result<Cost, String> {
    let items = problem.items();
    let listed = SubsetBuf::of(items, order.iter().copied().filter(|&item| item < items));
    if order.len() == items && listed.view().len() == items {
        problem.evaluate(order)
    } else {
        Err("it is no permutation".to_owned())
    }
}

impl Model for Orders<'_> {
    fn key_words(&self) -> usize {
        self.all.len()
    }

    fn depth(&self) -> Depth {
        Depth::Exactly(self.lattice.items())
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        let none = vec![0; self.all.len()];
        let bound = self.lattice.bound(0, self.set(&none));
        if bound < out.cutoff {
            let row = out.append(none.len() + 4);
            row.fill(0);
            row[none.len() + 1] = bound as u64;
        }
    }

    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        self.expander()(state, out);
    }

    fn expander(&self) -> Expander<'_> {
        let (mut arcs, mut ties) = (Vec::new(), Vec::new());
        let (items, words) = (self.lattice.items(), self.all.len());
        Box::new(move |State { key, cost, .. }, out| {
            let placed = Subset::new(key, items);
            arcs.clear();
            self.lattice.expand(cost, placed, out.cutoff, &mut arcs);
            if let (&[set], None) = (key, out.beam) {
                let rows = out.append(5 * arcs.len()).as_chunks_mut().0;
                for (row, &Successor { item, label, bound }) in rows.iter_mut().zip(&arcs) {
                    let Bits([set]) = Bits([set]).with(item);
                    *row = [set, label as u64, bound as u64, 0, item as u64];
                }
                return;
            }
            ties.clear();
            match out.beam {
                Some(_) => self.lattice.tie_breaks(placed, &arcs, &mut ties),
                None => ties.resize(arcs.len(), 0),
            }
            for (arcs, ties) in arcs.chunks(ARCS_AT_ONCE).zip(ties.chunks(ARCS_AT_ONCE)) {
                let rows = out.append(arcs.len() * (words + 4)).chunks_exact_mut(words + 4);
                for (row, (arc, &tie)) in rows.zip(arcs.iter().zip(ties)) {
                    let (set, rest) = row.split_at_mut(words);
                    copy_row(set, key);
                    set[arc.item / 64] |= 1 << (arc.item % 64);
                    let numbers = [arc.label, arc.bound, tie, arc.item as Cost];
                    rest.copy_from_slice(&numbers.map(|number| number as u64));
                }
            }
        })
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        let is_complete = state.key.iter().zip(&self.all).all(|(own, all)| own == all);
        is_complete.then(|| self.lattice.objective(state.cost))
    }

    fn evaluate(&self, order: &[usize]) -> Result<Cost, String> {
        evaluate_order(self.problem, order)
    }

    fn reverse(&self) -> Option<Box<dyn Reverse + '_>> {
        Some(Box::new(Self::new(self.problem, self.side.opposite(), self.bounded)?))
    }

    fn improve(&self, effort: u32, context: &dyn Context) {
        self.problem.improve(effort, context);
    }

    fn strengthen(&self, effort: u32, context: &dyn Context) -> Option<Box<dyn Model + '_>> {
        let rules = if context.allows_dominance() { Rules::Dominance } else { Rules::BoundsOnly };
        let lattice = self.problem.strong_lattice(self.side, rules, effort, context)?;
        Some(Box::new(Self::of(self.problem, self.side, lattice, true)))
    }

    fn max_effort(&self) -> u32 {
        self.problem.max_effort()
    }

    fn bytes(&self) -> usize {
        self.lattice.bytes()
    }

    fn scan_work(&self) -> u64 {
        self.lattice.scan_work()
    }

    fn may_lead_to(&self, from: &[u64], to: &[u64]) -> bool {
        from.iter().zip(to).all(|(from, to)| from & !to == 0)
    }

    fn solution(&self, keys: &[u64]) -> Option<Vec<usize>> {
        let sets = || keys.chunks_exact(self.all.len()).map(|key| self.set(key));
        let added = |(before, after): (Subset<'_>, Subset<'_>)| {
            let words = before.words().iter().zip(after.words()).map(|(old, new)| new & !old);
            let (index, word) = words.enumerate().find(|&(_, word)| word != 0)?;
            Some(64 * index + word.trailing_zeros() as usize)
        };
        Some(self.side.to_solution(sets().zip(sets().skip(1)).filter_map(added).collect()))
    }
}

impl Reverse for Orders<'_> {
    fn join(&self, forward: State<'_>, backward: State<'_>) -> Option<Cost> {
        Some(self.problem.join(self.set(forward.key), forward.cost, backward.cost))
    }

    fn counterpart(&self, key: &mut [u64]) {
        key.iter_mut().zip(&self.all).for_each(|(word, all)| *word ^= all);
    }

    fn is_mirror(&self) -> bool {
        self.problem.is_symmetric()
    }
}

struct OrderGuide<'a> {
    forward: &'a Orders<'a>,
    backward: Option<&'a Orders<'a>>,
}

impl Guide for OrderGuide<'_> {
    fn is_order(&self) -> bool {
        true
    }

    fn labels_rise(&self) -> bool {
        self.forward.problem.labels_rise()
    }

    fn objective(&self, cost: Cost) -> Cost {
        self.forward.lattice.objective(cost)
    }

    fn steps_of(&self, order: &[usize]) -> Vec<usize> {
        [&[0], order].concat()
    }

    fn has_plain_labels(&self) -> bool {
        true
    }

    fn is_additive(&self) -> bool {
        self.forward.problem.shape() == Shape::Sum
    }

    /// Only the textbook bounds are sure to be the label plus a function of the subset.
    fn has_potentials(&self) -> bool {
        let is_consistent = |orders: &Orders<'_>| orders.lattice.is_consistent();
        self.is_additive()
            && is_consistent(self.forward)
            && self.backward.is_some_and(is_consistent)
    }

    fn potential(&self, side: Side, key: &[u64]) -> Cost {
        let orders = self.backward.filter(|_| side == Side::Backward).unwrap_or(self.forward);
        orders.lattice.bound(0, orders.set(key))
    }

    fn name(&self, key: &[u64], _resources: &[Cost]) -> String {
        format!("{:?}", self.forward.set(key))
    }
}
