//! The network of cells: its nodes and arcs, the distances in it, and the deletion of arcs.

use std::io::Read;
use std::ops::Range;

use bytemuck::{Pod, Zeroable, cast_slice};
use serde::{Deserialize, Serialize};

use super::cells::Stocks;
use super::constants::{LEAST_SHARED_ARCS, PUSHED_SHARE};
use super::rows::Rows;
use super::usage::{Shape, Usage};
use crate::model::{Context, Cost, both, read_values};

/// The distance of a node that no walk reaches. No walk's length comes near to half of it.
pub(super) const UNREACHED: i64 = 1 << 61;

/// The head of an arc that is being deleted.
const DELETED: u32 = u32::MAX;

/// What many arcs have in common.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Kind {
    pub cost: Cost,
    pub step: u32,
    pub usage: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Arc {
    pub head: u32,
    pub kind: u32,
}

/// A copy of a cell.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Node {
    pub cell: u64,
    pub site: u32,
    /// Where its arcs end, and those of the next node start.
    pub end: u32,
}

/// The cuts of a network, whose amounts come after the problem's own.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Cuts {
    pub sets: Vec<Vec<u64>>,
    /// No walk gathers a greater load between two fresh starts.
    pub capacity: i64,
}

/// The small parts of a network.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Outline {
    pub shape: Shape,
    pub stocks: Stocks,
    /// Every solution that costs less is a walk, unless the exchange rule has dropped it.
    pub ceiling: Cost,
    /// The most arcs of a walk.
    pub depth: usize,
    pub sites: usize,
    /// Required elements that every walk uses once. A node's memory has just those that are still to come.
    pub tracked: Vec<u64>,
    /// Whether the exchange rule is in force. Each node then has one next step, which is its site.
    pub has_exchange_rule: bool,
    pub cuts: Cuts,
}

/// Node 0 is the sink, and the last is the source. Every arc leads to an earlier node, and lies on a walk.
#[derive(Clone)]
pub(super) struct Network {
    pub outline: Outline,
    pub usages: Vec<u64>,
    pub kinds: Vec<Kind>,
    pub nodes: Vec<Node>,
    /// For each node, a set of elements that every solution through it has yet to use.
    pub memories: Vec<u64>,
    pub arcs: Vec<Arc>,
}

/// How large a network may become.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub arcs: usize,
    pub bytes: usize,
    /// For building it, in nanoseconds.
    pub work: u64,
}

/// Why a network was not built.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Shortfall {
    Work,
    Memory,
    Cycles,
    /// The problem could not state an arc, or its costs are too large.
    Costs,
    Stopped,
}

/// One arc of a walk.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    pub tail: u32,
    pub kind: u32,
}

impl Kind {
    pub fn all_of(rows: Rows) -> Vec<Self> {
        rows.words.chunks_exact(2).map(|row| bytemuck::cast([row[0], row[1]])).collect()
    }
}

impl Outline {
    /// The amounts that are the problem's.
    pub fn own_amounts(&self) -> usize {
        self.shape.amounts - self.cuts.sets.len()
    }
}

impl Limits {
    pub fn check(self, arcs: usize, bytes: usize, work: u64) -> Result<(), Shortfall> {
        if bytes > self.bytes || arcs >= u32::MAX as usize / 2 {
            Err(Shortfall::Memory)
        } else if arcs > self.arcs || work > self.work {
            Err(Shortfall::Work)
        } else {
            Ok(())
        }
    }
}

impl Network {
    /// One with only its sink.
    pub fn new(outline: Outline, usages: Vec<u64>, kinds: Vec<Kind>) -> Self {
        let (nodes, memories) = (vec![Node::zeroed()], vec![0; outline.shape.words]);
        Self { outline, usages, kinds, nodes, memories, arcs: Vec::new() }
    }

    /// With what is worked out for a node while the network is in use: distances, sets, a table.
    pub fn node_bytes(shape: Shape) -> usize {
        size_of::<Node>() + 48 + 4 * 8 * shape.words
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.arcs[..])
            + Self::node_bytes(self.outline.shape) * self.nodes.len()
            + 2 * size_of_val(&self.kinds[..])
            + 2 * size_of_val(&self.usages[..])
    }

    /// That of finding the cheapest walk once, in nanoseconds.
    pub fn pass_work(&self) -> u64 {
        (self.arcs.len() + 6 * self.nodes.len() + 2 * self.kinds.len() + self.usages.len()) as u64
    }

    pub fn has_walks(&self) -> bool {
        !self.arcs.is_empty()
    }

    pub fn source(&self) -> usize {
        self.nodes.len() - 1
    }

    #[inline(always)]
    pub fn arc_numbers(&self, node: usize) -> Range<usize> {
        self.nodes[node - 1].end as usize..self.nodes[node].end as usize
    }

    /// Of any node but the sink.
    #[inline(always)]
    pub fn arcs_of(&self, node: usize) -> &[Arc] {
        &self.arcs[self.arc_numbers(node)]
    }

    #[inline(always)]
    pub fn memory(&self, node: usize) -> &[u64] {
        let words = self.outline.shape.words;
        &self.memories[node * words..][..words]
    }

    #[inline(always)]
    pub fn usage(&self, kind: u32) -> Usage<'_> {
        let (shape, usage) = (self.outline.shape, self.kinds[kind as usize].usage as usize);
        shape.usage(&self.usages[usage * shape.row_words()..][..shape.row_words()])
    }

    pub fn all_usages(&self) -> impl Iterator<Item = Usage<'_>> {
        let shape = self.outline.shape;
        self.usages.chunks_exact(shape.row_words()).map(move |row| shape.usage(row))
    }

    /// Adds a node, whose arcs have just been added.
    pub fn push_node(&mut self, cell: u64, site: u32, memory: &[u64]) {
        self.nodes.push(Node { cell, site, end: self.arcs.len() as u32 });
        self.memories.extend_from_slice(memory);
    }

    /// The distance to the sink from each of the first nodes, given the length of each kind.
    pub fn distances_to_sink(&self, nodes: usize, lengths: &[i64]) -> Vec<i64> {
        let mut distances = vec![0; nodes];
        for node in 1..nodes {
            let through = |arc: &Arc| distances[arc.head as usize] + lengths[arc.kind as usize];
            distances[node] = self.arcs_of(node).iter().map(through).fold(UNREACHED, i64::min);
        }
        distances
    }

    /// The distance of each node from the source, by the arcs of the nodes from `first` on, and the
    /// last arc on the way.
    fn paths_from_source(&self, first: usize, lengths: &[i64]) -> Vec<(i64, Leg)> {
        let mut paths = vec![(UNREACHED, Leg { tail: 0, kind: 0 }); self.nodes.len()];
        paths[self.source()].0 = 0;
        for tail in (first..self.nodes.len()).rev() {
            let own = paths[tail].0;
            for &Arc { head, kind } in self.arcs_of(tail) {
                let (known, distance) = (&mut paths[head as usize], own + lengths[kind as usize]);
                let leg = Leg { tail: tail as u32, kind };
                *known =
                    std::hint::select_unpredictable(distance < known.0, (distance, leg), *known);
            }
        }
        paths
    }

    pub fn distances_from_source(&self, lengths: &[i64]) -> Vec<i64> {
        let mut distances = vec![UNREACHED; self.nodes.len()];
        distances[self.source()] = 0;
        for tail in (1..self.nodes.len()).rev() {
            let own = distances[tail];
            for arc in self.arcs_of(tail) {
                let known = &mut distances[arc.head as usize];
                *known = (*known).min(own + lengths[arc.kind as usize]);
            }
        }
        distances
    }

    /// The results of two passes over the arcs, which run side by side if the network is large.
    pub fn two_passes<A: Send, B: Send>(
        &self,
        context: &dyn Context,
        one: impl Fn() -> A + Sync,
        other: impl Fn() -> B + Sync,
    ) -> (A, B) {
        if self.arcs.len() < LEAST_SHARED_ARCS {
            (one(), other())
        } else {
            both(context, one, other)
        }
    }

    /// The distance of each node to the sink, and that from the source.
    pub fn distances(&self, lengths: &[i64], context: &dyn Context) -> (Vec<i64>, Vec<i64>) {
        self.two_passes(
            context,
            || self.distances_to_sink(self.nodes.len(), lengths),
            || self.distances_from_source(lengths),
        )
    }

    /// Appends a shortest walk from `node` to the sink.
    pub fn descend(&self, mut node: usize, lengths: &[i64], to_sink: &[i64], walk: &mut Vec<Leg>) {
        while node > 0 {
            let through = |arc: &&Arc| to_sink[arc.head as usize] + lengths[arc.kind as usize];
            let Some(arc) = self.arcs_of(node).iter().min_by_key(through) else { return };
            walk.push(Leg { tail: node as u32, kind: arc.kind });
            node = arc.head as usize;
        }
    }

    /// A shortest walk and its length. A large network is searched from both ends at once.
    pub fn shortest_walk(&self, lengths: &[i64], context: &dyn Context) -> (i64, Vec<Leg>) {
        let mut walk = Vec::new();
        if self.arcs.len() < LEAST_SHARED_ARCS {
            let to_sink = self.distances_to_sink(self.nodes.len(), lengths);
            self.descend(self.source(), lengths, &to_sink, &mut walk);
            return (to_sink[self.source()], walk);
        }
        let pulled_arcs = (self.arcs.len() as f64 * (1.0 - PUSHED_SHARE)) as u32;
        let middle = self.nodes.partition_point(|node| node.end <= pulled_arcs).min(self.source());
        let (to_sink, from_source) = both(
            context,
            || self.distances_to_sink(middle, lengths),
            || self.paths_from_source(middle, lengths),
        );
        let through = |node: usize| (from_source[node].0 + to_sink[node], node);
        let (length, meeting) = (0..middle).map(through).min().unwrap_or((UNREACHED, 0));
        let mut node = meeting;
        while node != self.source() {
            walk.push(from_source[node].1);
            node = from_source[node].1.tail as usize;
        }
        walk.reverse();
        self.descend(meeting, lengths, &to_sink, &mut walk);
        (length, walk)
    }

    /// Deletes the arcs that lie on no walk of at most this length.
    pub fn retain_short_walks(&mut self, lengths: &[i64], longest: i64, context: &dyn Context) {
        let (to_sink, from_source) = self.distances(lengths, context);
        self.retain(|_, tail, arc| {
            from_source[tail] + lengths[arc.kind as usize] + to_sink[arc.head as usize] <= longest
        });
    }

    /// Deletes the arcs that fail a test, and then all that lies on no walk.
    #[inline(always)]
    pub fn retain(&mut self, mut keeps: impl FnMut(&Self, usize, Arc) -> bool) {
        let mut leads_to_sink = vec![true; self.nodes.len()];
        for tail in 1..self.nodes.len() {
            leads_to_sink[tail] = false;
            for number in self.arc_numbers(tail) {
                let arc = self.arcs[number];
                let stays = leads_to_sink[arc.head as usize] && keeps(self, tail, arc);
                self.arcs[number].head = if stays { arc.head } else { DELETED };
                leads_to_sink[tail] |= stays;
            }
        }
        self.compact();
    }

    /// Drops the deleted arcs, and what the source then does not lead to.
    fn compact(&mut self) {
        let mut is_reached = vec![false; self.nodes.len()];
        is_reached[self.source()] = true;
        for tail in (1..self.nodes.len()).rev() {
            if is_reached[tail] {
                let arcs = self.arcs_of(tail).iter().filter(|arc| arc.head != DELETED);
                arcs.for_each(|arc| is_reached[arc.head as usize] = true);
            }
        }
        let words = self.outline.shape.words;
        let mut new_numbers = vec![0; self.nodes.len()];
        let (mut nodes, mut arcs, mut start) = (1, 0, 0);
        for tail in 1..self.nodes.len() {
            let node = self.nodes[tail];
            let numbers = std::mem::replace(&mut start, node.end as usize)..node.end as usize;
            if !is_reached[tail] {
                continue;
            }
            for number in numbers {
                let arc = self.arcs[number];
                if arc.head != DELETED {
                    self.arcs[arcs] = Arc { head: new_numbers[arc.head as usize], ..arc };
                    arcs += 1;
                }
            }
            self.nodes[nodes] = Node { end: arcs as u32, ..node };
            self.memories.copy_within(tail * words..(tail + 1) * words, nodes * words);
            new_numbers[tail] = nodes as u32;
            nodes += 1;
        }
        shorten(&mut self.arcs, arcs);
        shorten(&mut self.nodes, nodes);
        shorten(&mut self.memories, nodes * words);
        keep_used(&mut self.kinds, 1, &mut self.arcs, |arc| &mut arc.kind);
        let row_words = self.outline.shape.row_words();
        keep_used(&mut self.usages, row_words, &mut self.kinds, |kind| &mut kind.usage);
    }

    /// Its large parts, to be saved.
    pub fn tables(&self) -> [&[u8]; 5] {
        let Self { usages, kinds, nodes, memories, arcs, .. } = self;
        [
            cast_slice(usages),
            cast_slice(kinds),
            cast_slice(nodes),
            cast_slice(memories),
            cast_slice(arcs),
        ]
    }

    /// Reads such parts of these sizes in bytes. The store's checksums vouch for their contents.
    pub fn read(outline: Outline, sizes: [usize; 5], state: &mut dyn Read) -> Option<Self> {
        Some(Self {
            outline,
            usages: read_table(state, sizes[0])?,
            kinds: read_table(state, sizes[1])?,
            nodes: read_table(state, sizes[2])?,
            memories: read_table(state, sizes[3])?,
            arcs: read_table(state, sizes[4])?,
        })
    }
}

pub(super) fn read_table<T: Pod>(state: &mut dyn Read, bytes: usize) -> Option<Vec<T>> {
    read_values(state, bytes / size_of::<T>())
}

fn shorten<T>(list: &mut Vec<T>, len: usize) {
    list.truncate(len);
    list.shrink_to_fit();
}

/// Keeps the rows of `width` values that some user names, and renumbers them.
fn keep_used<T: Copy, U>(
    rows: &mut Vec<T>,
    width: usize,
    users: &mut [U],
    row_of: impl Fn(&mut U) -> &mut u32,
) {
    let mut numbers = vec![0; rows.len() / width];
    users.iter_mut().for_each(|user| numbers[*row_of(user) as usize] = 1);
    let mut kept = 0;
    for (row, number) in numbers.iter_mut().enumerate().filter(|(_, is_used)| **is_used == 1) {
        rows.copy_within(row * width..(row + 1) * width, kept * width);
        *number = kept as u32;
        kept += 1;
    }
    if kept < numbers.len() {
        shorten(rows, kept * width);
        users.iter_mut().map(row_of).for_each(|row| *row = numbers[*row as usize]);
    }
}
