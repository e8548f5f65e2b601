//! The loop-free paths of a trip, for listing and counting.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bitvec::vec::BitVec;

use super::road_map::RoadMap;
use crate::error::Step;
use crate::model::{Cost, INFINITY};
use crate::run::Run;
use crate::search::enumerate::{Branch, Enumerable, Paths, Point, Window};
use crate::search::network::Digraph;
use crate::store::Lease;

/// No negative cycle may lie between the two ends.
pub(crate) struct LoopFreePaths<'a> {
    pub map: &'a RoadMap,
    pub from: usize,
    pub to: usize,
}

impl Enumerable for LoopFreePaths<'_> {
    fn paths<'a>(&'a self, run: &'a Run, window: Window) -> Step<Box<dyn Paths + 'a>> {
        let (map, check) = (self.map, &|| run.check());
        let lease =
            run.budget().reserve(3 * map.nodes() * Digraph::PASS_BYTES / 2, "the distances")?;
        let within = map.forward.has_negative_arcs().then(|| map.between(self.from, self.to));
        let remaining = map.backward.distances(self.to, within.as_ref(), check)?;
        let mut hops = vec![0; map.nodes()];
        for &(node, next) in &map.backward.tight_tree(self.to, &remaining, 0)[1..] {
            hops[node as usize] = hops[next as usize] + 1;
        }
        let before = map.forward.distances(self.from, within.as_ref(), check)?;
        let levels = self.levels(|tail, head, length| {
            before[tail].max(remaining[head]) < INFINITY
                && before[tail] + length + remaining[head] <= window.ceiling
        });
        let blocked = BitVec::repeat(false, map.nodes());
        Ok(Box::new(Walker {
            trip: self,
            run,
            remaining,
            hops,
            levels,
            path: Vec::new(),
            blocked,
            _lease: lease,
        }))
    }
}

impl LoopFreePaths<'_> {
    /// A number that rises along each arc that qualifies, unless such arcs form a cycle.
    fn levels(&self, qualifies: impl Fn(usize, usize, Cost) -> bool) -> Option<Vec<u32>> {
        let (graph, qualifies) = (&self.map.forward, &qualifies);
        let heads = |tail: usize| {
            let arcs = graph
                .arcs_from(tail)
                .filter(move |&(head, length)| tail != self.to && qualifies(tail, head, length));
            arcs.map(|(head, _)| head)
        };
        let (mut waiting, mut levels) = (vec![0u32; graph.nodes()], vec![0; graph.nodes()]);
        (0..graph.nodes()).flat_map(heads).for_each(|head| waiting[head] += 1);
        let mut ready: Vec<usize> = (0..graph.nodes()).filter(|&node| waiting[node] == 0).collect();
        while let Some(tail) = ready.pop() {
            for head in heads(tail) {
                levels[head] = levels[head].max(levels[tail] + 1);
                waiting[head] -= 1;
                ready.extend((waiting[head] == 0).then_some(head));
            }
        }
        waiting.iter().all(|&arcs| arcs == 0).then_some(levels)
    }
}

/// A node is its number, and so is the step to it.
struct Walker<'a> {
    trip: &'a LoopFreePaths<'a>,
    run: &'a Run,
    /// The distance to the target, and the arcs on a shortest path there.
    remaining: Vec<Cost>,
    hops: Vec<u32>,
    levels: Option<Vec<u32>>,
    /// The path so far: each node with the fewest hops of any node up to it.
    path: Vec<(usize, u32)>,
    /// The nodes of the path, and those that a detour has scanned.
    blocked: BitVec,
    _lease: Lease,
}

impl Walker<'_> {
    fn move_to(&mut self, node: usize, depth: usize) {
        for (node, _) in self.path.drain(depth..) {
            self.blocked.set(node, false);
        }
        let before = self.path.last().map_or(u32::MAX, |&(_, hops)| hops);
        self.path.push((node, before.min(self.hops[node])));
        self.blocked.set(node, true);
    }

    /// What avoiding the path adds to the distance from `start`, if that is at most `slack`. Being
    /// exact, it leaves no dead ends, of which cycles of length zero could make exponentially many.
    ///
    /// It is A* to the first node with no more hops than any on the path: hops fall along that
    /// node's shortest path, which therefore stays clear.
    fn detour(&mut self, start: usize, slack: Cost) -> Step<Option<Cost>> {
        let clear = self.path.last().map_or(u32::MAX, |&(_, hops)| hops);
        if self.hops[start] <= clear && !self.blocked[start] {
            return Ok(Some(0));
        }
        let mut queue = BinaryHeap::from([Reverse((0, self.hops[start], start))]);
        let (mut scanned, mut found) = (Vec::new(), None);
        while let Some(Reverse((extra, hops, tail))) = queue.pop() {
            if self.blocked.replace(tail, true) {
                continue;
            }
            scanned.push(tail);
            if hops <= clear {
                found = Some(extra);
                break;
            }
            if scanned.len().is_multiple_of(1 << 10) {
                self.run.check()?;
            }
            for (head, length) in self.trip.map.forward.arcs_from(tail) {
                let extra = extra + length + self.remaining[head] - self.remaining[tail];
                if self.remaining[head] < INFINITY && extra <= slack && !self.blocked[head] {
                    queue.push(Reverse((extra, self.hops[head], head)));
                }
            }
        }
        scanned.into_iter().for_each(|node| self.blocked.set(node, false));
        Ok(found)
    }
}

impl Paths for Walker<'_> {
    fn root(&self) -> (Vec<u64>, Cost) {
        (vec![self.trip.from as u64], 0)
    }

    fn is_end(&self, node: &[u64]) -> bool {
        node[0] == self.trip.to as u64
    }

    fn branches(&mut self, from: Point<'_>, ceiling: Cost, out: &mut Vec<Branch>) -> Step {
        let tail = from.node[0] as usize;
        if let Some(steps) = from.path {
            self.move_to(tail, steps.len());
        }
        for (head, length) in self.trip.map.forward.arcs_from(tail) {
            let label = from.label + length;
            let least = label + self.remaining[head];
            if self.remaining[head] < INFINITY && least <= ceiling {
                let extra =
                    if from.path.is_some() { self.detour(head, ceiling - least)? } else { Some(0) };
                out.extend(extra.map(|extra| Branch { step: head, label, least: least + extra }));
            }
        }
        Ok(())
    }

    fn follow(&self, node: &mut [u64], step: usize) {
        node[0] = step as u64;
    }

    fn level(&self, node: &[u64]) -> Option<usize> {
        self.levels.as_ref().map(|levels| levels[node[0] as usize] as usize)
    }

    fn solution(&self, path: &[usize]) -> Vec<usize> {
        [&[self.trip.from], path].concat()
    }

    fn serves_any_ceiling(&self) -> bool {
        true
    }
}
