//! Lawler's loop in RAM: while LB < UB, choose a node, scan it, and revise the bounds.

use super::queue::{Entry, Queue};
use super::rule::Rule;
use super::space::{Meter, Space};
use super::tree::{self, Improvement, Tree};
use crate::error::{Error, Step};
use crate::model::{Bits, COST_LIMIT, Cost, INFINITY, NO_BOUND, Selection};
use crate::run::Run;
use crate::store::open_list::Record;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Searching,
    Proven,
    /// Nothing was scanned, and the trees are as they were.
    OutOfMemory,
}

pub(super) struct BestFirst<'a, const W: usize> {
    rule: Rule,
    run: &'a Run,
    spaces: &'a [&'a dyn Space<W>],
    /// One for each direction, as are the lists of queues.
    trees: Vec<Tree<'a, W>>,
    queues: Vec<Vec<Queue<'a>>>,
    /// The direction that scans next.
    turn: usize,
    /// Pijls's F.
    threshold: Cost,
    /// The number of entries made, which dates them.
    clock: Cost,
    scans_since_cycle_check: usize,
    successors: Vec<Record<W>>,
}

enum Choice {
    Scan { position: usize, lower_bound: Cost },
    End(State),
}

impl<'a, const W: usize> BestFirst<'a, W> {
    pub fn new(rule: Rule, spaces: &'a [&'a dyn Space<W>], run: &'a Run) -> Step<Self> {
        let spaces = &spaces[..1 + usize::from(rule.is_two_sided())];
        let queues = |_| (0..rule.queues()).map(|_| Queue::new(run)).collect();
        let mut search = Self {
            rule,
            run,
            spaces,
            trees: spaces.iter().map(|space| Tree::new(space.root(), run)).collect::<Step<_>>()?,
            queues: spaces.iter().map(queues).collect::<Step<_>>()?,
            turn: 0,
            threshold: NO_BOUND,
            clock: 0,
            scans_since_cycle_check: 0,
            successors: Vec::new(),
        };
        for (side, space) in spaces.iter().enumerate() {
            run.prove(space.root().bound);
            search.enqueue(side, Improvement { position: 0, was_open: false });
        }
        search.revise_upper_bound(0, 0)?;
        Ok(search)
    }

    /// The forward tree, and the backward one if there is one.
    pub fn trees(&self) -> &[Tree<'a, W>] {
        &self.trees
    }

    /// The direction of the last scan, and the successors that it met.
    pub fn last_scan(&self) -> (usize, &[Record<W>]) {
        ((self.turn + 1) % self.trees.len(), &self.successors)
    }

    pub fn into_tree(mut self) -> Tree<'a, W> {
        self.trees.swap_remove(0)
    }

    /// One iteration of the loop.
    pub fn step(&mut self, meter: &mut Meter<'_>) -> Step<State> {
        let position = match self.choose()? {
            Choice::End(State::OutOfMemory) => return Ok(State::OutOfMemory),
            Choice::End(_) => None,
            Choice::Scan { position, lower_bound } => {
                self.run.prove(lower_bound);
                Some(position).filter(|_| !self.run.is_closed())
            }
        };
        let Some(position) = position else {
            self.run.prove(INFINITY);
            return Ok(State::Proven);
        };
        let (side, upper) = (self.turn, self.run.upper());
        let record = self.trees[side].records()[position];
        self.successors.clear();
        if record.bound < upper {
            self.spaces[side].expand(&record, upper, &mut self.successors)?;
            if !self.make_room(side)? {
                return Ok(State::OutOfMemory);
            }
            meter.tick::<W>()?;
        }
        self.scan(side, position)?;
        self.turn = (side + 1) % self.trees.len();
        Ok(State::Searching)
    }

    /// The least entry of a queue, over the nodes that may still be scanned.
    fn least(&mut self, side: usize, queue: usize) -> Option<Entry> {
        let own = self.trees[side].records();
        let other = self.rule.scans_once().then(|| &self.trees[1 - side]);
        self.queues[side][queue].least(|position| {
            let closed_in = |other: &Tree<'_, W>| {
                other
                    .find(own[position].node())
                    .is_some_and(|at| tree::is_closed(&other.records()[at]))
            };
            tree::is_closed(&own[position]) || other.is_some_and(closed_in)
        })
    }

    /// Takes the node from whichever queue gives the best bound, since that may raise it further.
    fn choose(&mut self) -> Step<Choice> {
        if self.rule == Rule::Correcting(Selection::Threshold) {
            return self.choose_within_threshold();
        }
        let mut best = None;
        for queue in 0..self.rule.queues() {
            let near = self.least(self.turn, queue);
            let far = if self.trees.len() == 2 { self.least(1 - self.turn, queue) } else { near };
            let (Some(near), Some(far)) = (near, far) else { break };
            let objective = |label| self.spaces[0].objective(label);
            let lower_bound = self.rule.lower_bound([near.key, far.key], objective);
            best = best.max(Some((lower_bound, near.position as usize)));
        }
        Ok(best.map_or(Choice::End(State::Proven), |(lower_bound, position)| Choice::Scan {
            position,
            lower_bound,
        }))
    }

    /// The first queue is by bound. Nodes within F move on to the second, which is by label.
    fn choose_within_threshold(&mut self) -> Step<Choice> {
        if self.least(0, 1).is_none() {
            let Some(entry) = self.least(0, 0) else { return Ok(Choice::End(State::Proven)) };
            self.threshold = self.threshold.max(entry.key);
        }
        while let Some(entry) = self.least(0, 0).filter(|entry| entry.key <= self.threshold) {
            if !self.queues[0][1].make_room(1)? {
                return Ok(Choice::End(State::OutOfMemory));
            }
            let key = self.trees[0].records()[entry.position as usize].label;
            self.queues[0][0].remove_least();
            self.queues[0][1].push(Entry { key, ..entry });
        }
        let lower_bound = self.threshold;
        let scan = |entry: Entry| Choice::Scan { position: entry.position as usize, lower_bound };
        Ok(self.least(0, 1).map_or(Choice::End(State::Proven), scan))
    }

    fn make_room(&mut self, side: usize) -> Step<bool> {
        let extra = self.successors.len();
        for queue in &mut self.queues[side] {
            if !queue.make_room(extra)? {
                return Ok(false);
            }
        }
        self.trees[side].make_room(extra)
    }

    fn scan(&mut self, side: usize, position: usize) -> Step {
        self.trees[side].close(position);
        // The node's entry goes now: a negative cycle may reopen the node before it surfaces.
        self.least(side, self.rule.queues() - 1);
        let from = self.trees[side].records()[position];
        let floor =
            (self.rule == Rule::Potentials).then(|| self.reduced_labels(side, &from)).flatten();
        for index in 0..self.successors.len() {
            let successor = self.successors[index];
            let reopen = !self.rule.scans_once();
            let Some(improvement) = self.trees[side].relax(position, &successor, reopen) else {
                continue;
            };
            let keys = self.enqueue(side, improvement);
            if floor.zip(keys).is_some_and(|(floor, keys)| keys[0] < floor[0] || keys[1] < floor[1])
            {
                let arc = self.spaces[side].describe(&[from.node(), successor.node()]);
                return Err(
                    Error::Failed(format!("an estimate is inconsistent on the arc {arc}")).into()
                );
            }
            self.revise_upper_bound(side, improvement.position)?;
        }
        // Under a negative cycle the parents come to run in a circle. A walk now and then finds it.
        self.scans_since_cycle_check += 1;
        if self.scans_since_cycle_check > self.trees[side].records().len() {
            self.scans_since_cycle_check = 0;
            self.path(side, position)?;
        }
        Ok(())
    }

    /// The label under the arc lengths that h makes non-negative, and under those that g does.
    /// `None` at a node that is on no path.
    fn reduced_labels(&self, side: usize, record: &Record<W>) -> Option<[Cost; 2]> {
        let [h, g] = [0, 1].map(|side| self.spaces[side].potential(record.node()));
        let sign = if side == 0 { 1 } else { -1 };
        (h.abs().max(g.abs()) < COST_LIMIT)
            .then(|| [record.label + sign * h, record.label - sign * g])
    }

    /// Queues a node that has improved. Returns its reduced labels, if the rule uses them.
    fn enqueue(&mut self, side: usize, improvement: Improvement) -> Option<[Cost; 2]> {
        let record = self.trees[side].records()[improvement.position];
        // Among equal bounds the deepest node is nearest to a solution. Where the key says nothing,
        // the shallowest is the least likely to be reopened.
        let by_bound = matches!(self.rule, Rule::Bound | Rule::Bounds) && record.bound > NO_BOUND;
        let tie = if by_bound { !tree::depth(&record) } else { tree::depth(&record) };
        let entry = |key| Entry { key, tie, position: improvement.position as u32 };
        self.clock += 1;
        let key = match self.rule {
            Rule::Label | Rule::Labels { .. } => record.label,
            Rule::Bound | Rule::Bounds | Rule::Correcting(Selection::Threshold) => record.bound,
            Rule::Correcting(Selection::Oldest) if improvement.was_open => return None,
            Rule::Correcting(Selection::Oldest) => self.clock,
            Rule::Correcting(Selection::Priority) => self.spaces[side].priority(&record),
            Rule::Potentials => {
                let keys = self.reduced_labels(side, &record)?;
                for (queue, key) in self.queues[side].iter_mut().zip(keys) {
                    queue.push(entry(key));
                }
                return Some(keys);
            }
        };
        self.queues[side][0].push(entry(key));
        None
    }

    /// Offers the path through a node that has improved, if it is complete and the best so far.
    fn revise_upper_bound(&self, side: usize, position: usize) -> Step {
        let (space, record) = (self.spaces[0], &self.trees[side].records()[position]);
        if self.trees.len() == 1 {
            if record.node() == space.goal() && space.objective(record.label) < self.run.upper() {
                space.offer(&self.path(0, position)?)?;
            }
        } else if let Some(twin) = self.trees[1 - side].find(record.node()) {
            let ends = if side == 0 { [position, twin] } else { [twin, position] };
            let [u, v] = [0, 1].map(|side| self.trees[side].records()[ends[side]].label);
            if space.join(record.node(), u, v) < self.run.upper() {
                let mut path = self.path(0, ends[0])?;
                path.extend(self.path(1, ends[1])?.iter().rev().skip(1));
                space.offer(&path)?;
            }
        }
        Ok(())
    }

    fn path(&self, side: usize, position: usize) -> Result<Vec<Bits<W>>, Error> {
        self.trees[side].path(position).map_err(|cycle| {
            let cycle = self.spaces[side].describe(&cycle);
            Error::Refused(format!(
                "there is no shortest path: the cycle {cycle} has a negative length"
            ))
        })
    }
}
