//! A layered search in RAM that keeps only the most promising subsets of each layer.
//!
//! Every protected order either survives or loses an arc or a node whose bound is at most its
//! objective. So the least bound discarded is proven, and a beam that discards nothing is exact.

use std::sync::Mutex;

use bytemuck::{Pod, Zeroable};

use super::frame::Entry;
use super::table::Table;
use crate::error::Step;
use crate::model::{Cost, INFINITY, Lattice, MAX_ITEMS, Successor, with_words};
use crate::run::Run;
use crate::store::{Buffer, lock};

/// Wider beams cost as much as the complete search, which is better spread over the threads.
const MAX_WIDTH: usize = 1 << 18;
/// Nodes are dealt to a fixed number of lanes, so that threads cannot change the outcome.
const LANES: usize = 16;
/// A lane pauses after this many arcs, for the table to take them and tighten the bar.
const LANE_ARCS: usize = 2048;
/// A layer with fewer possible arcs is not worth waking a thread for.
const PARALLEL_ARCS: usize = 1 << 17;

/// The bound, then the lattice's tie-break. Less is better.
type Rank = [Cost; 2];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Candidate {
    rank: Rank,
    label: Cost,
    /// The parent's place in its layer, and the item placed.
    parent: u32,
    item: u32,
}

impl Candidate {
    fn better(self, other: Self) -> Self {
        let rank = self.rank.min(other.rank);
        Self { rank, ..if other.label < self.label { other } else { self } }
    }
}

type Node<const W: usize> = Entry<W, Candidate>;

#[derive(Debug)]
pub(super) struct Findings {
    /// The label of the best order found, and its items as the lattice placed them.
    pub best: Option<(Cost, Vec<usize>)>,
    /// No protected order but `best` is below this.
    pub bound: Cost,
    pub scanned: u64,
    /// The layers before the first that overflowed.
    pub exact_layers: usize,
}

fn lane_bytes(items: usize) -> usize {
    LANES
        * ((LANE_ARCS + items) * size_of::<Candidate>()
            + 2 * items * size_of::<(Successor, Cost)>())
}

/// The widest beam that fits in `bytes`: a power of two, or 0.
pub(super) fn widest(items: usize, bytes: usize) -> usize {
    let node = with_words!(items, W => Table::<W, Candidate>::ENTRY_BYTES);
    let width = bytes.saturating_sub(lane_bytes(items)) / (3 * node + items * size_of::<u32>());
    width.checked_ilog2().map_or(0, |log| MAX_WIDTH.min(1 << log))
}

/// Searches below `cutoff` with at most `width` subsets a layer.
pub(super) fn search(
    run: &Run,
    lattice: &dyn Lattice,
    cutoff: Cost,
    width: usize,
) -> Step<Findings> {
    with_words!(lattice.items(), W => search_with::<W>(run, lattice, cutoff, width))
}

/// Aligned so that no two threads write to one cache line.
#[derive(Default)]
#[repr(align(128))]
struct Lane {
    /// The next of its nodes.
    next: usize,
    successors: Vec<Successor>,
    ties: Vec<Cost>,
    candidates: Vec<Candidate>,
}

impl Lane {
    fn scan<const W: usize>(
        &mut self,
        run: &Run,
        lattice: &dyn Lattice,
        layer: &[Node<W>],
        cutoff: Cost,
        bar: Rank,
    ) -> Step {
        let (items, cutoff) = (lattice.items(), cutoff.min(bar[0] + 1));
        self.candidates.reserve_exact(LANE_ARCS + items);
        while self.next < layer.len() && self.candidates.len() < LANE_ARCS {
            if self.next / LANES % 32 == 31 {
                run.check()?;
            }
            let Entry { key, value } = layer[self.next];
            self.successors.clear();
            lattice.expand(value.label, key.view(items), cutoff, &mut self.successors);
            self.ties.clear();
            lattice.tie_breaks(key.view(items), &self.successors, &mut self.ties);
            for (&Successor { item, label, bound }, &tie) in self.successors.iter().zip(&self.ties)
            {
                let rank = [bound, tie];
                if rank < bar {
                    let (parent, item) = (self.next as u32, item as u32);
                    self.candidates.push(Candidate { rank, label, parent, item });
                }
            }
            self.next += LANES;
        }
        Ok(())
    }
}

/// The best candidates for the next layer.
struct Shortlist<const W: usize> {
    table: Table<W, Candidate>,
    width: usize,
    /// The rank of the best candidate that was turned away.
    bar: Rank,
}

impl<const W: usize> Shortlist<W> {
    fn offer(&mut self, node: Node<W>) {
        if { node.value }.rank < self.bar && self.table.insert(node, Candidate::better) {
            let kept = self.take().len();
            self.table.restore(kept);
        }
    }

    fn take(&mut self) -> &mut [Node<W>] {
        let nodes = self.table.drain();
        if nodes.len() <= self.width {
            return nodes;
        }
        let (kept, first_out, _) = nodes.select_nth_unstable_by_key(self.width, rank);
        self.bar = self.bar.min(rank(first_out));
        kept
    }
}

fn rank<const W: usize>(node: &Node<W>) -> Rank {
    node.value.rank
}

fn search_with<const W: usize>(
    run: &Run,
    lattice: &dyn Lattice,
    cutoff: Cost,
    width: usize,
) -> Step<Findings> {
    let (items, budget) = (lattice.items(), run.budget());
    let _lease = budget.reserve(lane_bytes(items), "a beam")?;
    let lanes: [Mutex<Lane>; LANES] = Default::default();
    let mut layer = Buffer::<Node<W>>::new(budget, width, "a beam")?;
    // For each node of each layer in turn: its parent's place in its layer, and the item placed.
    let mut trail = Buffer::<u32>::new(budget, width * items, "a beam")?;
    let mut starts = vec![0];
    let mut shortlist = Shortlist { table: Table::new(budget, 2 * width)?, width, bar: [0; 2] };
    let mut findings = Findings { best: None, bound: cutoff, scanned: 0, exact_layers: items };
    let mut len = 1;
    for depth in 0..items {
        run.report(Some((depth + 1, items)), None);
        shortlist.bar = [INFINITY; 2];
        fill(run, lattice, cutoff, &layer[..len], &lanes, &mut shortlist)?;
        run.count(len as u64);
        findings.scanned += len as u64;
        let next = shortlist.take();
        // With the best nodes first, the bar tightens early.
        next.sort_unstable_by_key(rank);
        len = next.len();
        layer[..len].copy_from_slice(next);
        if shortlist.bar[0] < INFINITY {
            findings.bound = findings.bound.min(shortlist.bar[0]);
            findings.exact_layers = findings.exact_layers.min(depth);
        }
        if len == 0 {
            return Ok(findings);
        }
        for (step, node) in trail[starts[depth]..].iter_mut().zip(&layer[..len]) {
            *step = node.value.parent * MAX_ITEMS as u32 + node.value.item;
        }
        starts.push(starts[depth] + len);
    }
    let (mut order, mut place) = (vec![0; items], 0);
    for depth in (0..items).rev() {
        let step = trail[starts[depth] + place] as usize;
        (place, order[depth]) = (step / MAX_ITEMS, step % MAX_ITEMS);
    }
    Ok(Findings { best: Some((layer[0].value.label, order)), ..findings })
}

/// Offers the shortlist every arc out of `layer` that could make it.
fn fill<const W: usize>(
    run: &Run,
    lattice: &dyn Lattice,
    cutoff: Cost,
    layer: &[Node<W>],
    lanes: &[Mutex<Lane>],
    shortlist: &mut Shortlist<W>,
) -> Step {
    let lanes = &lanes[..layer.len().min(LANES)];
    let threads = if layer.len() * lattice.items() < PARALLEL_ARCS { 1 } else { LANES };
    lanes.iter().enumerate().for_each(|(index, lane)| lock(lane).next = index);
    while lanes.iter().any(|lane| lock(lane).next < layer.len()) {
        let bar = shortlist.bar;
        run.parallel(lanes.len(), &mut [(); LANES][..threads], |(), lane| {
            lock(&lanes[lane]).scan(run, lattice, layer, cutoff, bar)
        })?;
        for lane in lanes {
            for value in lock(lane).candidates.drain(..) {
                let key = layer[value.parent as usize].key().with(value.item as usize);
                shortlist.offer(Entry { key, value });
            }
        }
    }
    Ok(())
}
