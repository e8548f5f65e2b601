//! The arcs, orders and times that a feasible path can have. Each narrows the others.

use std::sync::Arc;

use super::places::NEVER;
use super::route::Route;
use crate::model::{Cost, SubsetBuf};
use crate::numeric::{BitMatrix, by_key};

/// Rules that take cubic time are for up to this many nodes.
const MOST_FOR_TRIPLES: usize = 320;
const MOST_ROUNDS: usize = 12;

/// Each pair has the relation, and then its reverse.
#[derive(Clone)]
pub(super) struct Graph {
    /// The heads of each node's arcs, and the tails.
    pub arcs: [BitMatrix; 2],
    /// The nodes that come before each, and those after. It is transitive.
    pub order: [BitMatrix; 2],
    /// When service can start at each node, if there are windows.
    pub windows: Vec<[Cost; 2]>,
    /// At most the time of any path from one node to another, row by row.
    quickest: Arc<[Cost]>,
    /// Whether it is proven that no path is left.
    pub is_void: bool,
}

impl Graph {
    pub fn new(route: &Route) -> Self {
        let nodes = route.nodes();
        let pair = || [BitMatrix::new(nodes), BitMatrix::new(nodes)];
        let quickest = if route.has_windows() { quickest_times(route) } else { Vec::new() };
        let windows = route.windows.clone();
        let mut graph = Self {
            arcs: pair(),
            order: pair(),
            windows,
            quickest: quickest.into(),
            is_void: false,
        };
        for from in 0..nodes - 1 {
            for to in (1..nodes).filter(|&to| to != from && route.has_link(from, to)) {
                graph.arcs[0].insert(from, to);
                graph.arcs[1].insert(to, from);
            }
        }
        let with_ends =
            (1..nodes).map(|node| (0, node)).chain((1..nodes - 1).map(|node| (node, nodes - 1)));
        graph.require(with_ends.chain(route.precedences()));
        graph.narrow(route, &|| false);
        graph
    }

    /// What one holds, and needs while it is narrowed. Its times are shared.
    pub fn bytes(nodes: usize) -> usize {
        5 * BitMatrix::bytes(nodes) + 64 * nodes
    }

    #[inline]
    pub fn quickest(&self, from: usize, to: usize) -> Cost {
        self.quickest[from * self.windows.len() + to]
    }

    pub fn remove_arc(&mut self, from: usize, to: usize) {
        self.arcs[0].remove(from, to);
        self.arcs[1].remove(to, from);
    }

    /// Adds pairs (before, after), and says whether any was new.
    pub fn require(&mut self, pairs: impl Iterator<Item = (usize, usize)>) -> bool {
        let (nodes, mut is_new) = (self.windows.len(), false);
        for (before, after) in pairs {
            is_new |= !self.order[0].row(after).contains(before);
            self.order[0].insert(after, before);
        }
        if is_new {
            self.order[0] =
                std::mem::replace(&mut self.order[0], BitMatrix::new(0)).transitive_closure();
            let [before, after] = &mut self.order;
            for node in 0..nodes {
                before.row(node).iter().for_each(|earlier| after.insert(earlier, node));
                self.is_void |= before.row(node).contains(node);
            }
        }
        is_new
    }

    /// Applies the rules until they find nothing more.
    pub fn narrow(&mut self, route: &Route, should_stop: &dyn Fn() -> bool) {
        let rounds = if route.nodes() <= MOST_FOR_TRIPLES { MOST_ROUNDS } else { 1 };
        for _ in 0..rounds {
            let has_moved = route.has_windows() && self.narrow_windows(route);
            let is_reordered = route.has_windows() && self.order_by_windows();
            if self.is_void
                || !(self.remove_arcs(route, should_stop) | has_moved | is_reordered)
                || !route.has_windows()
                || should_stop()
            {
                break;
            }
        }
        let last = route.nodes() - 1;
        self.is_void |= (0..last)
            .any(|node| self.arcs[0].row(node).is_empty() || self.arcs[1].row(node + 1).is_empty());
    }

    fn narrow_windows(&mut self, route: &Route) -> bool {
        let before = self.windows.clone();
        let nodes = by_key(route.nodes(), |node| self.order[0].row(node).len());
        for &node in nodes.iter().filter(|&&node| node > 0) {
            let arrivals = self.arcs[1]
                .row(node)
                .iter()
                .map(|tail| self.windows[tail][0] + route.duration(tail, node));
            let waits = self.order[0]
                .row(node)
                .iter()
                .map(|it| self.windows[it][0] + self.quickest(it, node));
            self.windows[node][0] =
                waits.chain(arrivals.min()).fold(self.windows[node][0], Cost::max).min(NEVER + 1);
        }
        for &node in nodes.iter().rev().filter(|&&node| node + 1 < route.nodes()) {
            let departures = self.arcs[0]
                .row(node)
                .iter()
                .map(|head| self.windows[head][1] - route.duration(node, head));
            let hurries = self.order[1]
                .row(node)
                .iter()
                .map(|it| self.windows[it][1] - self.quickest(node, it));
            self.windows[node][1] =
                hurries.chain(departures.max()).fold(self.windows[node][1], Cost::min).max(-1);
        }
        self.is_void |= self.windows.iter().any(|[opens, closes]| opens > closes);
        self.windows != before
    }

    fn order_by_windows(&mut self) -> bool {
        let (windows, quickest, nodes) =
            (self.windows.clone(), self.quickest.clone(), self.windows.len());
        let pairs = (1..nodes - 1).flat_map(|one| (1..nodes - 1).map(move |other| (one, other)));
        self.require(pairs.filter(|&(before, after)| {
            before != after
                && windows[after][0] + quickest[after * nodes + before] > windows[before][1]
        }))
    }

    fn remove_arcs(&mut self, route: &Route, should_stop: &dyn Fn() -> bool) -> bool {
        let mut is_changed = false;
        for from in (0..route.nodes()).take_while(|_| !should_stop()) {
            let later = self.order[1].row(from).iter().map(|node| self.order[1].row(node));
            let beyond = SubsetBuf::union_of(route.nodes(), later);
            for to in self.arcs[0].row(from).to_buf().view().iter() {
                let is_out_of_order =
                    self.order[0].row(from).contains(to) || beyond.view().contains(to);
                if is_out_of_order || route.has_windows() && self.is_too_slow(route, from, to) {
                    self.remove_arc(from, to);
                    is_changed = true;
                }
            }
        }
        is_changed
    }

    /// Whether an arc comes too late, or leaves some node no time before it and none after.
    fn is_too_slow(&self, route: &Route, from: usize, to: usize) -> bool {
        let (duration, windows) = (route.duration(from, to), &self.windows);
        let arrival = windows[to][0].max(windows[from][0] + duration);
        let latest = windows[from][1].min(windows[to][1] - duration);
        let is_squeezed = |other: usize| {
            (windows[other][0] + self.quickest(other, from) > latest
                || self.order[1].row(from).contains(other))
                && (arrival + self.quickest(to, other) > windows[other][1]
                    || self.order[0].row(to).contains(other))
        };
        let others = 1..if route.nodes() <= MOST_FOR_TRIPLES { route.nodes() - 1 } else { 0 };
        arrival > windows[to][1]
            || others.filter(|&other| other != from && other != to).any(is_squeezed)
    }
}

/// The triangle inequality may fail, so a detour can be quicker than an arc.
fn quickest_times(route: &Route) -> Vec<Cost> {
    let nodes = route.nodes();
    let inner = || 1..nodes - 1;
    let mut times: Vec<_> =
        (0..nodes * nodes).map(|at| route.duration(at / nodes, at % nodes)).collect();
    if nodes <= MOST_FOR_TRIPLES {
        for via in inner() {
            let onward = times[via * nodes..][..nodes].to_vec();
            for row in times.chunks_mut(nodes) {
                let first = row[via];
                row.iter_mut()
                    .zip(&onward)
                    .for_each(|(time, onward)| *time = (*time).min(first + onward));
            }
        }
        return times;
    }
    let least = |duration: &dyn Fn(usize) -> Cost, node| {
        inner().filter(|&it| it != node).map(duration).min().unwrap_or(0)
    };
    let leaving: Vec<_> =
        (0..nodes).map(|node| least(&|to| route.duration(node, to), node)).collect();
    let entering: Vec<_> =
        (0..nodes).map(|node| least(&|from| route.duration(from, node), node)).collect();
    times
        .iter_mut()
        .enumerate()
        .for_each(|(at, time)| *time = (*time).min(leaving[at / nodes] + entering[at % nodes]));
    times
}
