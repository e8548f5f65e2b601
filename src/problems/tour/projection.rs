//! A state-space relaxation: walks that remember only some *tracked* nodes.
//!
//! Such a walk has as many arcs as a path, and visits each tracked node once and in order. Any other
//! node it may visit as often as it likes, between the tracked nodes that must come before and after
//! it, but never with only one node in between.

use std::ops::Range;

use hashbrown::HashMap;

use super::way::Way;
use crate::model::{Subset, SubsetBuf};
use crate::numeric::{by_key, intersects};

pub(super) const LANES: usize = 8;
/// The most pieces that fill a table at once: two for each core of a large machine.
pub(super) const MOST_PIECES: usize = 64;
/// The vector steps that take about ten nanoseconds.
const STEPS_PER_WORK: u64 = 3;

/// A node at which a walk can stand, and how many nodes it can have visited by then.
pub(super) struct Stand {
    pub node: u16,
    pub visits: [u16; 2],
}

/// A next node, and where the walk then stands.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub node: u16,
    pub stand: u16,
    pub group: u32,
}

/// The states that have the same tracked nodes left.
#[derive(Default)]
pub(super) struct Group {
    pub stands: Vec<Stand>,
    pub moves: Vec<Move>,
    /// The fewest and the most nodes that can have been visited.
    pub visits: [usize; 2],
    /// How many tracked nodes are left. No move joins two groups of one level.
    pub level: usize,
    first_cell: usize,
}

impl Group {
    /// The cells that hold one value for each stand.
    pub fn width(&self) -> usize {
        self.stands.len().div_ceil(LANES)
    }

    /// All of its cells.
    pub fn cells(&self) -> Range<usize> {
        self.first_cell..self.first_cell + self.depth() * self.width()
    }

    fn depth(&self) -> usize {
        self.visits[1] + 1 - self.visits[0]
    }

    /// That of filling its cells, in units of about ten nanoseconds.
    pub fn work(&self) -> u64 {
        ((self.width() + 1) * (self.depth() + 1) * self.moves.len()) as u64 / STEPS_PER_WORK
    }

    /// The first cell after so many visits.
    #[inline(always)]
    pub fn cell(&self, visits: usize) -> Option<usize> {
        let [fewest, most] = self.visits;
        (fewest..=most)
            .contains(&visits)
            .then(|| self.first_cell + (visits - fewest) * self.width())
    }
}

pub(super) struct Projection {
    tracked: SubsetBuf,
    /// Level by level, so no move leads to an earlier group. The first holds the source, and the last the sink.
    pub groups: Vec<Group>,
    by_rest: HashMap<SubsetBuf, u32>,
    pub cells: usize,
    /// That of finding the cheapest walks once.
    pub work: u64,
    /// With its cells.
    pub bytes: usize,
}

impl Projection {
    /// `tracked` holds both ends. `None` if it would pass either limit, or no path is left.
    pub fn new(way: Way<'_>, tracked: &SubsetBuf, most_work: u64, memory: usize) -> Option<Self> {
        if way.graph.is_void {
            return None;
        }
        let (nodes, mut rests) = (way.nodes(), vec![tracked.clone()]);
        rests[0].remove(way.source());
        let by_rest = HashMap::from([(rests[0].clone(), 0)]);
        let (tracked, groups, bytes) = (tracked.clone(), Vec::new(), 8 * (nodes + LANES) * nodes);
        let mut own = Self { tracked, groups, by_rest, cells: 0, work: 0, bytes };
        // What a piece holds while it fills the largest group.
        let mut buffer = 0;
        while let Some(rest) = rests.get(own.groups.len()).cloned() {
            let mut group = own.group(way, rest.view());
            for node in
                rest.view().iter().filter(|&it| !intersects(way.predecessors(it), rest.view()))
            {
                let mut next = rest.clone();
                next.remove(node);
                let index = *own.by_rest.entry(next).or_insert_with_key(|next| {
                    rests.push(next.clone());
                    own.bytes += 4 * (size_of::<(Group, SubsetBuf)>() + nodes / 8);
                    rests.len() as u32 - 1
                });
                group.moves.push(Move { node: node as u16, stand: 0, group: index });
            }
            own.cells += group.cells().len();
            own.work += group.work();
            own.bytes +=
                12 * LANES * group.cells().len() + 16 * (group.moves.len() + group.stands.len());
            buffer = buffer.max(4 * LANES * group.width() * group.moves.len());
            own.groups.push(group);
            let other_pieces = own.groups.len().min(MOST_PIECES) - 1;
            if own.work > most_work || own.bytes + other_pieces * buffer > memory {
                return None;
            }
        }
        for index in 0..own.groups.len() {
            let mut moves = std::mem::take(&mut own.groups[index].moves);
            for step in moves.iter_mut().filter(|step| step.group as usize != index) {
                let stands = &own.groups[step.group as usize].stands;
                step.stand = stands.iter().rposition(|stand| stand.node == step.node)? as u16;
            }
            own.groups[index].moves = moves;
        }
        Some(own)
    }

    /// The next group, without the moves that leave it.
    fn group(&self, way: Way<'_>, rest: Subset<'_>) -> Group {
        let (nodes, index) = (way.nodes(), self.groups.len() as u32);
        let passed =
            SubsetBuf::of(nodes, self.tracked.view().iter().filter(|&it| !rest.contains(it)));
        let closed = |set: Subset<'_>, way: Way<'_>| {
            let mut all = SubsetBuf::union_of(nodes, set.iter().map(|it| way.predecessors(it)));
            set.iter().for_each(|it| all.insert(it));
            all
        };
        let (before, after) = (closed(passed.view(), way), closed(rest, way.reversed()));
        let (before, after) = (before.view(), after.view());
        let with = |set: Subset<'_>, more: Subset<'_>| {
            set.words()
                .iter()
                .zip(more.words())
                .map(|(a, b)| (a | b).count_ones() as u16)
                .sum::<u16>()
        };
        let stand = |node: usize| Stand {
            node: node as u16,
            visits: [
                with(before, way.predecessors(node)) + u16::from(!before.contains(node)),
                nodes as u16 - with(after, way.successors(node)),
            ],
        };
        let mut stands: Vec<_> =
            before.missing().filter(|&it| !after.contains(it)).map(stand).collect();
        let to_stand = |(stand, own): (u16, &Stand)| Move { node: own.node, stand, group: index };
        let moves = (0..).zip(&stands).map(to_stand).collect();
        let is_last = |&node: &usize| !intersects(way.successors(node), passed.view());
        stands.extend(passed.view().iter().filter(is_last).map(stand));
        Group {
            stands,
            moves,
            visits: [before.len(), nodes - after.len()],
            level: rest.len(),
            first_cell: self.cells,
        }
    }

    /// The group of the states that have these inner nodes left.
    #[inline(always)]
    pub fn find(&self, rest: Subset<'_>, sink: usize) -> Option<&Group> {
        let mut key = self.tracked.clone();
        key.words_mut().iter_mut().zip(rest.words()).for_each(|(own, left)| *own &= left);
        key.insert(sink);
        self.by_rest.get(&key).map(|&index| &self.groups[index as usize])
    }
}

/// The nodes of a longest chain of precedences, which cost little to track.
pub(super) fn longest_chain(way: Way<'_>) -> SubsetBuf {
    let mut lengths = vec![0; way.nodes()];
    for node in by_key(way.nodes(), |node| way.predecessors(node).len()) {
        lengths[node] = 1 + way.predecessors(node).iter().map(|it| lengths[it]).max().unwrap_or(0);
    }
    let earlier = |&node: &usize| way.predecessors(node).iter().max_by_key(|&it| lengths[it]);
    SubsetBuf::of(way.nodes(), std::iter::successors(Some(way.sink()), earlier))
}
