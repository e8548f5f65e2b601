//! Some states of a model with all their arcs, and what those show of the states' values.

use std::ops::Range;

use hashbrown::HashSet;

use super::scanner::{Scanner, Terms};
use crate::error::{Error, Step};
use crate::model::{Cost, INFINITY, Layout, NO_BOUND};
use crate::problems::dypdl::compile::Expansion;
use crate::problems::dypdl::definition::Objective;
use crate::run::Run;
use crate::store::{Lease, Probe, StateTable};

/// A list takes up to three times its contents while it grows.
const GROWTH: usize = 3;
/// What ordering and comparing the states takes for each, beside its words.
const SCRATCH_BYTES: usize = 96;
/// The states between two looks at the stop switch.
pub(super) const STATES_PER_CHECK: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Arc {
    pub step: u32,
    pub head: u32,
    pub terms: Terms,
    /// False if the transition dominance drops the arc.
    pub is_kept: bool,
}

pub(super) struct Node {
    /// `None` until it is scanned.
    arcs: Option<Range<u32>>,
    pub is_base: bool,
    /// No completion is better than this.
    pub least: Cost,
    /// Some completion is this good.
    pub most: Cost,
}

impl Node {
    /// Whether it has a completion, and the best one's value is known.
    pub fn is_solved(&self) -> bool {
        self.least == self.most && self.most < INFINITY
    }
}

pub(super) struct Graph<'a> {
    pub run: &'a Run,
    /// A row is a key, and a word that is not used.
    keys: StateTable<'a>,
    pub nodes: Vec<Node>,
    arcs: Vec<Arc>,
    /// The nodes before this one are scanned.
    next: usize,
    node_bytes: usize,
    lease: Lease,
    is_full: bool,
}

impl<'a> Graph<'a> {
    /// A graph of the single state `first`. It keeps room for comparing its states as `preferring` packs them.
    pub fn new(run: &'a Run, first: &[u64], preferring: Expansion<'_>) -> Step<Self> {
        let words = preferring.key_words() + preferring.resources();
        let mut graph = Self {
            run,
            keys: StateTable::with_capacity(run, Layout::new(first.len(), 0), 16)?,
            nodes: Vec::new(),
            arcs: Vec::new(),
            next: 0,
            node_bytes: GROWTH * size_of::<Node>() + SCRATCH_BYTES + 8 * words,
            lease: run.budget().empty_lease(),
            is_full: false,
        };
        graph.number(first);
        Ok(graph)
    }

    /// Looks at the stop switch, though only at every `STATES_PER_CHECK`th value of a loop's `counter`.
    pub fn check_for_stop(&self, counter: usize) -> Step {
        if counter.is_multiple_of(STATES_PER_CHECK) { self.run.check() } else { Ok(()) }
    }

    pub fn key(&self, node: usize) -> &[u64] {
        let row = self.keys.row(node);
        &row[..row.len() - 1]
    }

    /// Empty for a node that is not scanned.
    pub fn arcs(&self, node: usize) -> &[Arc] {
        self.nodes[node]
            .arcs
            .as_ref()
            .map_or(&[], |own| &self.arcs[own.start as usize..own.end as usize])
    }

    pub fn is_scanned(&self, node: usize) -> bool {
        self.nodes[node].arcs.is_some()
    }

    pub fn scanned(&self) -> u64 {
        (0..self.nodes.len()).filter(|&node| self.is_scanned(node)).count() as u64
    }

    pub fn size(&self) -> usize {
        self.nodes.len() + self.arcs.len()
    }

    /// Whether it has every state that its first one leads to.
    pub fn is_complete(&self) -> bool {
        self.next == self.nodes.len()
    }

    /// Whether a scan has found no memory.
    pub fn is_full(&self) -> bool {
        self.is_full
    }

    /// Scans its states breadth-first, until it has this size. It takes at most three quarters of the memory that was free.
    pub fn grow(&mut self, scanner: &mut Scanner<'_>, size: usize) -> Step {
        let budget = self.run.budget();
        let _for_others = budget.try_reserve((budget.available() + self.lease.bytes()) / 4);
        while !self.is_complete() && self.size() < size && self.scan(scanner, self.next)? {
            self.next += 1;
        }
        Ok(())
    }

    /// Adds a state and scans it, if there is room.
    pub fn add(&mut self, scanner: &mut Scanner<'_>, key: &[u64]) -> Step {
        if self.make_room(1)? {
            let node = self.number(key);
            self.scan(scanner, node)?;
        }
        Ok(())
    }

    fn make_room(&mut self, arcs: usize) -> Step<bool> {
        let bytes = (self.nodes.len() + arcs) * self.node_bytes
            + (self.arcs.len() + arcs) * GROWTH * size_of::<Arc>();
        let has_room = self.size() + 2 * arcs < u32::MAX as usize
            && (bytes <= self.lease.bytes() || self.lease.try_resize(bytes + bytes / 16))
            && self.keys.make_room(arcs)?;
        self.is_full |= !has_room;
        Ok(has_room)
    }

    /// The number of a state's node, which is added if the state is new. There must be room.
    fn number(&mut self, key: &[u64]) -> usize {
        let row = smallvec::SmallVec::<[u64; 8]>::from_iter(key.iter().copied().chain([0]));
        match self.keys.probe(&row) {
            Probe::Dominated(node) | Probe::Dominates(node) => node,
            Probe::New(vacancy) => {
                self.nodes.push(Node {
                    arcs: None,
                    is_base: false,
                    least: NO_BOUND,
                    most: INFINITY,
                });
                self.keys.insert(vacancy, &row)
            }
        }
    }

    /// Tells whether there was room.
    fn scan(&mut self, scanner: &mut Scanner<'_>, node: usize) -> Step<bool> {
        if self.is_scanned(node) {
            return Ok(true);
        }
        self.run.check()?;
        let base_value = scanner.base_value(self.key(node));
        let (first, key) = (self.arcs.len() as u32, self.key(node).to_vec());
        let arcs = scanner.scan(&key, false)?;
        if !self.make_room(arcs.len())? {
            return Ok(false);
        }
        for (step, head, terms) in arcs {
            let head = self.number(head) as u32;
            self.arcs.push(Arc { step: step as u32, head, terms, is_kept: true });
        }
        if !scanner.expansion().definition.dominance.is_empty() {
            let kept = HashSet::<usize>::from_iter(scanner.scan(&key, true)?.map(|arc| arc.0));
            self.arcs[first as usize..]
                .iter_mut()
                .for_each(|arc| arc.is_kept = kept.contains(&(arc.step as usize)));
        }
        let (arcs, value) = (Some(first..self.arcs.len() as u32), base_value.unwrap_or(INFINITY));
        self.nodes[node] = Node { arcs, is_base: base_value.is_some(), least: value, most: value };
        Ok(true)
    }

    /// Works out the least and the most value of each state, by Bellman and Ford's method. Without cycles its first sweep is final.
    pub fn evaluate(&mut self, objective: Objective) -> Step {
        let order = self.heads_first()?;
        for _ in 0..=self.nodes.len() + 1 {
            let mut has_changed = false;
            for chunk in order.chunks(STATES_PER_CHECK) {
                self.run.check()?;
                for node in chunk.iter().map(|&node| node as usize) {
                    let Node { mut least, mut most, .. } = self.nodes[node];
                    for Arc { head, terms, .. } in self.arcs(node) {
                        least =
                            least.min(terms.with_rest(objective, self.nodes[*head as usize].least));
                        most =
                            most.min(terms.with_rest(objective, self.nodes[*head as usize].most));
                    }
                    let own = &mut self.nodes[node];
                    has_changed |= (least, most) != (own.least, own.most);
                    (own.least, own.most) = (least, most);
                }
            }
            if !has_changed {
                return Ok(());
            }
        }
        Err(Error::Refused("a cycle of transitions improves the objective without end".to_owned())
            .into())
    }

    /// The nodes in the postorder of a depth-first search: without cycles, an arc's head comes before its tail.
    pub fn heads_first(&self) -> Step<Vec<u32>> {
        let (mut order, mut is_seen) =
            (Vec::with_capacity(self.nodes.len()), vec![false; self.nodes.len()]);
        let mut stack = Vec::new();
        for root in 0..self.nodes.len() {
            stack.extend((!std::mem::replace(&mut is_seen[root], true)).then_some((root, 0)));
            while let Some((node, place)) = stack.pop() {
                let Some(arc) = self.arcs(node).get(place) else {
                    order.push(node as u32);
                    self.check_for_stop(order.len())?;
                    continue;
                };
                stack.push((node, place + 1));
                let head = arc.head as usize;
                stack.extend((!std::mem::replace(&mut is_seen[head], true)).then_some((head, 0)));
            }
        }
        Ok(order)
    }
}
