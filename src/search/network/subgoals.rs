//! Hall's subgoals: searches that spread from nodes which a good path may pass.
//!
//! Each subgoal grows one tree towards the goal and one towards the root. They cover only some of
//! the paths, so they supply a first solution, through any chain of subgoals, and never enter the
//! lower bound.

use super::best_first::BestFirst;
use super::queue::{Entry, Queue};
use super::rule::Rule;
use super::space::{Meter, Space};
use super::tree::{self, Tree};
use crate::error::Step;
use crate::model::{Bits, Cost, INFINITY, NO_BOUND};
use crate::run::Run;
use crate::store::open_list::Record;

/// Each costs two scans for every one of the main search in each direction.
const MOST_SUBGOALS: usize = 16;

/// Places are numbered: the root is 0, then come the subgoals, then the goal.
pub(super) struct Subgoals<'a, const W: usize> {
    spaces: [&'a dyn Space<W>; 2],
    /// The trees that the main search does not grow itself.
    spreads: Vec<Spread<'a, W>>,
    /// `legs[a][b]` is the length of the best path known from place a to place b, and the node at
    /// which their trees meet on it.
    legs: Vec<Vec<Option<(Cost, Bits<W>)>>>,
    successors: Vec<Record<W>>,
}

struct Spread<'a, const W: usize> {
    place: usize,
    side: usize,
    tree: Tree<'a, W>,
    queue: Queue<'a>,
}

impl<'a, const W: usize> Subgoals<'a, W> {
    /// `None` if there is no subgoal, or no need for one.
    pub fn new(
        nodes: &[[u64; W]],
        spaces: [&'a dyn Space<W>; 2],
        rule: Rule,
        run: &'a Run,
    ) -> Step<Option<Self>> {
        if nodes.is_empty() || run.upper() < INFINITY {
            return Ok(None);
        }
        let nodes = &nodes[..nodes.len().min(MOST_SUBGOALS)];
        let places = nodes.len() + 2;
        let inner = (1..)
            .zip(nodes)
            .flat_map(|(place, &node)| [(place, 0, Bits(node)), (place, 1, Bits(node))]);
        let goal = (!rule.is_two_sided()).then(|| (places - 1, 1, spaces[0].goal()));
        let spread = |(place, side, node)| {
            let mut queue = Queue::new(run)?;
            queue.push(Entry { key: 0, tie: 0, position: 0 });
            Ok(Spread { place, side, tree: Tree::new(Record::new(node, 0, NO_BOUND), run)?, queue })
        };
        Ok(Some(Self {
            spaces,
            spreads: inner.chain(goal).map(spread).collect::<Step<_>>()?,
            legs: vec![vec![None; places]; places],
            successors: Vec::new(),
        }))
    }

    /// Keeps pace with a scan of the main search, and says whether there is more to do.
    pub fn step(&mut self, main: &BestFirst<'_, W>, meter: &mut Meter<'_>) -> Step<bool> {
        let (side, successors) = main.last_scan();
        let mut improved = self.meet(main, side, side * (self.legs.len() - 1), successors);
        for index in 0..self.spreads.len() {
            let spread = &mut self.spreads[index];
            if main.trees().len() == 2 && spread.side != side {
                continue;
            }
            let mut successors = std::mem::take(&mut self.successors);
            if !spread.grow(self.spaces[spread.side], &mut successors, meter)? {
                return Ok(false);
            }
            let (side, place) = (spread.side, spread.place);
            improved |= self.meet(main, side, place, &successors);
            self.successors = successors;
        }
        if improved && let Some(path) = self.chain(main) {
            self.spaces[0].offer(&path)?;
        }
        Ok(meter.run.upper() == INFINITY)
    }

    /// The trees of one direction, each with its place.
    fn trees<'t>(
        &'t self,
        main: &'t BestFirst<'_, W>,
        side: usize,
    ) -> impl Iterator<Item = (usize, &'t Tree<'t, W>)> {
        let own = self.spreads.iter().filter(move |spread| spread.side == side);
        let end = main.trees().get(side).map(|tree| (side * (self.legs.len() - 1), tree));
        own.map(|spread| (spread.place, &spread.tree)).chain(end)
    }

    /// Looks for newly labelled nodes in the opposite trees, and says whether a leg improved.
    fn meet(
        &mut self,
        main: &BestFirst<'_, W>,
        side: usize,
        place: usize,
        labelled: &[Record<W>],
    ) -> bool {
        let mut meetings = Vec::new();
        for (other, tree) in self.trees(main, 1 - side).filter(|&(other, _)| other != place) {
            for record in labelled {
                let length = |at: usize| record.label + tree.records()[at].label;
                meetings
                    .extend(tree.find(record.node()).map(|at| (other, length(at), record.node())));
            }
        }
        let mut improved = false;
        for (other, length, node) in meetings {
            let leg =
                if side == 0 { &mut self.legs[place][other] } else { &mut self.legs[other][place] };
            if leg.is_none_or(|(known, _)| length < known) {
                (*leg, improved) = (Some((length, node)), true);
            }
        }
        improved
    }

    /// A walk from the root to the goal over the legs, the shortest if none is negative.
    fn chain(&self, main: &BestFirst<'_, W>) -> Option<Vec<Bits<W>>> {
        let goal = self.legs.len() - 1;
        let mut reached = vec![None; goal + 1];
        reached[0] = Some((0 as Cost, 0));
        while reached[goal].is_none() {
            let leaving = |from: usize| {
                let legs =
                    self.legs[from].iter().enumerate().filter(|&(to, _)| reached[to].is_none());
                let distance = reached[from].map(|(distance, _)| distance);
                legs.filter_map(move |(to, leg)| {
                    Some((distance?.saturating_add(leg.as_ref()?.0), from, to))
                })
            };
            let (distance, from, to) = (0..goal).flat_map(leaving).min()?;
            reached[to] = Some((distance, from));
        }
        let branch = |side, place, node| {
            let (_, tree) = self.trees(main, side).find(|&(other, _)| other == place)?;
            tree.path(tree.find(node)?).ok()
        };
        let (mut backward, mut to) = (Vec::new(), goal);
        while to != 0 {
            let (_, from) = reached[to]?;
            let (_, node) = self.legs[from][to]?;
            backward.extend(branch(1, to, node)?);
            backward.extend(branch(0, from, node)?.iter().rev());
            to = from;
        }
        backward.dedup();
        backward.reverse();
        Some(backward)
    }
}

impl<const W: usize> Spread<'_, W> {
    /// Scans the most promising node, if one is left, and says whether the memory sufficed.
    fn grow(
        &mut self,
        space: &dyn Space<W>,
        successors: &mut Vec<Record<W>>,
        meter: &mut Meter<'_>,
    ) -> Step<bool> {
        successors.clear();
        let records = self.tree.records();
        let Some(entry) = self.queue.least(|at| tree::is_closed(&records[at])) else {
            return Ok(true);
        };
        let position = entry.position as usize;
        meter.tick::<W>()?;
        space.expand(&records[position], INFINITY, successors)?;
        if !(self.tree.make_room(successors.len())? && self.queue.make_room(successors.len())?) {
            return Ok(false);
        }
        self.tree.close(position);
        for successor in successors {
            if let Some(improvement) = self.tree.relax(position, successor, false) {
                let key =
                    if successor.bound > NO_BOUND { successor.bound } else { successor.label };
                self.queue.push(Entry { key, tie: 0, position: improvement.position as u32 });
            }
        }
        Ok(true)
    }
}
