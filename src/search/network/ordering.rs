//! An ordering problem as a network. A node is the set of items at the front of the order.

use std::cell::RefCell;

use super::rule::{self, Rule};
use super::space::{Meter, Space};
use super::{best_first, ida};
use crate::error::Step;
use crate::model::{
    Bits, Cost, Lattice, OrderingProblem, Rules, Selection, Shape, Side, Successor, with_words,
};
use crate::run::{Algorithm, Bounds, Direction, Run, Settings};
use crate::search::context;
use crate::store::open_list::Record;

/// The scans that the cheapest strong bounds get before better ones are built. Each step of effort
/// has four times as many, as its bounds may take four times as long.
const FIRST_PATIENCE: u64 = 1 << 14;

/// Why an algorithm does not fit a problem, if it is one of the network searches and does not.
pub(crate) fn refusal(
    problem: &dyn OrderingProblem,
    algorithm: Algorithm,
    settings: &Settings,
) -> Option<String> {
    if problem.infeasibility().is_some() {
        return None;
    }
    if rule::needs_rising_labels(algorithm) && !problem.labels_rise() {
        return Some(format!("{algorithm} allows no negative arc, and this problem may have one"));
    }
    let is_missing = |&side: &Side| problem.lattice(side).is_none();
    (sides(algorithm, settings.direction).iter().any(is_missing)).then(|| {
        format!("{algorithm} would have to search backward, which this problem does not allow")
    })
}

fn sides(algorithm: Algorithm, direction: Direction) -> &'static [Side] {
    match direction {
        _ if rule::is_two_sided(algorithm) => &[Side::Forward, Side::Backward],
        Direction::Backward => &[Side::Backward],
        _ => &[Side::Forward],
    }
}

/// Proves an optimum of an ordering problem with one of the network searches, starting from the
/// run's best solution and bound. There must be no [`refusal`].
pub(crate) fn solve(problem: &dyn OrderingProblem, run: &Run, algorithm: Algorithm) -> Step {
    let top = if run.settings().bounds == Bounds::Strong { problem.max_effort() } else { 0 };
    for effort in 0..=top {
        run.phase(algorithm.name());
        if effort > 0 {
            context::improve(problem, run, effort)?;
        }
        if !run.is_closed() {
            let patience = (effort < top).then(|| FIRST_PATIENCE << (2 * effort).min(40));
            attempt(problem, algorithm, effort, &mut Meter::new(run, patience))?;
        }
        if run.is_closed() {
            break;
        }
    }
    Ok(())
}

fn attempt(
    problem: &dyn OrderingProblem,
    algorithm: Algorithm,
    effort: u32,
    meter: &mut Meter<'_>,
) -> Step {
    let run = meter.run;
    let (sides, bounds) = (sides(algorithm, run.settings().direction), run.settings().bounds);
    // Each end trusts the other's labels to be the least, which dominance does not leave them.
    let rules = if sides.len() == 1 { Rules::Dominance } else { Rules::BoundsOnly };
    // Only the textbook bounds are sure to be the label plus a function of the subset.
    let textbook = if bounds == Bounds::None { Bounds::None } else { Bounds::Basic };
    let mut lattices = Vec::new();
    for &side in sides {
        let pruning = context::prepare(problem, run, side, bounds, rules, effort)?;
        let potentials = context::prepare(problem, run, side, textbook, rules, 0)?;
        lattices.extend(
            pruning.zip(potentials).map(|(pruning, potentials)| (side, pruning, potentials)),
        );
    }
    let additive = problem.shape() == Shape::Sum;
    let consistent = lattices.iter().all(|(.., potentials)| potentials.is_consistent());
    // The oldest node first is layer by layer, so no node is scanned twice.
    let rule = Rule::of(algorithm, additive, additive && consistent, Selection::Oldest);
    with_words!(problem.items(), W => {
        let spaces: Vec<_> = (lattices.iter())
            .map(|(side, pruning, potentials)| Subsets::<W>::new(problem, run, *side, &**pruning, &**potentials))
            .collect();
        let spaces: Vec<&dyn Space<W>> = spaces.iter().map(|space| space as _).collect();
        match algorithm {
            Algorithm::Ida => ida::search(spaces[0], meter),
            _ => best_first(rule, &spaces, None, meter),
        }
    })
}

struct Subsets<'a, const W: usize> {
    problem: &'a dyn OrderingProblem,
    run: &'a Run,
    side: Side,
    pruning: &'a dyn Lattice,
    potentials: &'a dyn Lattice,
    items: usize,
    root: Bits<W>,
    goal: Bits<W>,
    arcs: RefCell<Vec<Successor>>,
}

fn differing<const W: usize>(one: Bits<W>, other: Bits<W>) -> Bits<W> {
    Bits(std::array::from_fn(|word| one.0[word] ^ other.0[word]))
}

impl<'a, const W: usize> Subsets<'a, W> {
    fn new(
        problem: &'a dyn OrderingProblem,
        run: &'a Run,
        side: Side,
        pruning: &'a dyn Lattice,
        potentials: &'a dyn Lattice,
    ) -> Self {
        let items = problem.items();
        let all = Bits::of(0..items);
        let (root, goal) =
            if side == Side::Forward { (Bits::EMPTY, all) } else { (all, Bits::EMPTY) };
        Self {
            problem,
            run,
            side,
            pruning,
            potentials,
            items,
            root,
            goal,
            arcs: RefCell::default(),
        }
    }

    fn placed(&self, node: Bits<W>) -> Bits<W> {
        differing(node, self.root)
    }
}

impl<const W: usize> Space<W> for Subsets<'_, W> {
    fn root(&self) -> Record<W> {
        Record::new(self.root, 0, self.pruning.bound(0, Bits::<W>::EMPTY.view(self.items)))
    }

    fn goal(&self) -> Bits<W> {
        self.goal
    }

    fn objective(&self, label: Cost) -> Cost {
        self.pruning.objective(label)
    }

    fn expand(&self, from: &Record<W>, cutoff: Cost, out: &mut Vec<Record<W>>) -> Step {
        let (placed, mut arcs) = (self.placed(from.node()), self.arcs.borrow_mut());
        arcs.clear();
        self.pruning.expand(from.label, placed.view(self.items), cutoff, &mut arcs);
        let node = |item| differing(placed.with(item), self.root);
        out.extend(arcs.iter().map(|arc| Record::new(node(arc.item), arc.label, arc.bound)));
        Ok(())
    }

    fn offer(&self, path: &[Bits<W>]) -> Step {
        let item = |arc: &[Bits<W>]| differing(arc[0], arc[1]).view(self.items).iter().next();
        let order = self.side.to_solution(path.windows(2).filter_map(item).collect());
        context::offer(self.problem, self.run, &order).map(drop)
    }

    fn join(&self, node: Bits<W>, forward: Cost, backward: Cost) -> Cost {
        self.problem.join(node.view(self.items), forward, backward)
    }

    fn potential(&self, node: Bits<W>) -> Cost {
        self.potentials.bound(0, self.placed(node).view(self.items))
    }

    fn layers(&self) -> Option<usize> {
        Some(self.items + 1)
    }

    fn may_have_negative_cycles(&self) -> bool {
        false
    }

    fn describe(&self, nodes: &[Bits<W>]) -> String {
        let sets: Vec<_> =
            nodes.iter().map(|node| format!("{:?}", node.view(self.items))).collect();
        sets.join(if self.side == Side::Forward { " -> " } else { " <- " })
    }
}
