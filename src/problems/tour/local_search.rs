//! Good tours by iterated local search. A move swaps two neighbouring stretches, which turns none
//! round; where turning is free, 2-opt joins in.

use super::first_path::{greedy, lateness, repair};
use super::graph::Graph;
use super::places::Objective;
use super::route::Route;
use super::{assignment, symmetry};
use crate::model::{Context, Cost, Piece, Pieces, SubsetBuf, work_for};
use crate::numeric::intersects;

/// The nearest so many are tried at first. Precedences bar many, so with those each effort adds as many again.
const NEIGHBOURS: usize = 7;
const LONGEST_KICK: usize = 24;
/// The moves that effort 0 may look at. No effort looks at much more than the nodes to the fourth power.
const FIRST_WORK: u64 = 200_000;
/// Times the square of the nodes: the moves of a piece, which are some ten kicks for each node. Shorter
/// pieces would repeat each other's easy gains.
const LEAST_PIECE: u64 = 400;
/// Whatever the nodes, a piece of this many moves takes a second or two, which a kill may cost.
const LONG_PIECE: u64 = 400_000_000;
/// The moves between two questions whether to stop.
const POLLING_WORK: u64 = 100_000;
/// One piece in this many starts with dives from the assignment relaxation, which take as long as the rest of it.
const DIVING_PERIOD: u64 = 4;
/// After this many kicks without a better tour, a worse one is taken.
const PATIENCE: u32 = 60;

struct Search<'a> {
    route: &'a Route,
    graph: &'a Graph,
    has_order: bool,
    is_symmetric: bool,
    /// The nearest heads of each node, and the nearest tails.
    nearest: &'a [Vec<Vec<usize>>; 2],
    path: Vec<usize>,
    position: Vec<usize>,
    /// Those of the path, if there are windows.
    times: Vec<Cost>,
    /// The nodes near which a move may pay.
    pending: Vec<usize>,
    work: u64,
}

pub(super) fn improve(route: &Route, graph: &Graph, effort: u32, context: &dyn Context) {
    let (nodes, has_precedences) = (route.nodes(), route.has_precedences());
    let Some(first) = context.best().or_else(|| greedy(route, graph)) else { return };
    if lateness(route, &first) == 0 && has_links(route, &first) {
        context.offer(&first);
    }
    if nodes < 4 {
        return;
    }
    let count = NEIGHBOURS * if has_precedences { effort.max(1) as usize } else { 1 };
    let nearest = |side: usize| {
        let of_node = |node: usize| {
            let mut others: Vec<_> = graph.arcs[side].row(node).iter().collect();
            let key = |&other: &usize| {
                (
                    if side == 0 { route.weight(node, other) } else { route.weight(other, node) },
                    other,
                )
            };
            if others.len() > count {
                others.select_nth_unstable_by_key(count, key);
            }
            others[..others.len().min(count)].to_vec()
        };
        (0..nodes)
            .map(|node| (!context.should_stop()).then(|| of_node(node)))
            .collect::<Option<Vec<_>>>()
    };
    let (Some(heads), Some(tails)) = (nearest(0), nearest(1)) else { return };
    let (nearest, is_symmetric) = ([heads, tails], symmetry::is_symmetric(route));
    let square = (nodes * nodes) as u64;
    let most = square.pow(2) << (2 * u32::from(has_precedences));
    let work = work_for(FIRST_WORK, effort).min(most).max(2 * square);
    let least_work = (LEAST_PIECE * square).clamp(FIRST_WORK, LONG_PIECE);
    let search = |piece: Piece<'_>| {
        let mut rng = fastrand::Rng::with_seed(piece.seed);
        let mut path = match piece.start {
            Some(best) => best.to_vec(),
            None => repair(route, graph, first.clone(), 4 * piece.work, &mut rng, context)?,
        };
        if piece.seed.is_multiple_of(DIVING_PERIOD) && !is_symmetric && !route.has_windows() {
            let weight = path.windows(2).map(|arc| route.weight(arc[0], arc[1])).sum();
            path = assignment::best_path(route, graph, weight, piece.work, &mut rng, context)
                .unwrap_or(path);
        }
        let mut search = Search {
            route,
            graph,
            has_order: route.has_windows() || has_precedences,
            is_symmetric,
            nearest: &nearest,
            position: vec![0; nodes],
            times: vec![route.windows[0][0]; nodes],
            pending: path.clone(),
            path,
            work: 0,
        };
        search.survey(0, nodes - 1);
        search.iterate(piece.work, rng, context)
    };
    let bytes = 256 * nodes + assignment::bytes(nodes);
    context.search_locally(Pieces::new(effort, work, least_work, bytes), &search);
}

/// To the moves a missing link is just very long, so a path may still have one.
fn has_links(route: &Route, path: &[usize]) -> bool {
    path.windows(2).all(|arc| route.has_link(arc[0], arc[1]))
}

impl Search<'_> {
    /// The objective, and then the weight, which guides where waiting hides a gain.
    fn value(&self) -> (Cost, Cost) {
        let weight = self.path.windows(2).map(|arc| self.route.weight(arc[0], arc[1])).sum();
        (
            if self.route.is_timed() {
                self.times[self.path.len() - 1]
            } else {
                weight + self.route.initial_cost()
            },
            weight,
        )
    }

    /// Gives the best path that it meets, unless each has a missing link.
    fn iterate(
        &mut self,
        work: u64,
        mut rng: fastrand::Rng,
        context: &dyn Context,
    ) -> Option<Vec<usize>> {
        let mut found = has_links(self.route, &self.path).then(|| self.path.clone());
        let (mut best, mut held, mut failures) =
            (self.value(), (self.value(), self.path.clone()), 0);
        while self.work < work && !context.should_stop() {
            while let Some(node) = self.pending.pop().filter(|_| self.work < work) {
                let before = self.work;
                self.improve_at(self.position[node]);
                if before / POLLING_WORK != self.work / POLLING_WORK && context.should_stop() {
                    break;
                }
            }
            let value = self.value();
            if value < best && has_links(self.route, &self.path) {
                found = Some(self.path.clone());
            }
            (best, failures) = (best.min(value), if value < held.0 { 0 } else { failures + 1 });
            if value <= held.0 || failures > PATIENCE && value.1 - best.1 < best.1.abs() / 50 {
                (held, failures) = ((value, self.path.clone()), failures % (PATIENCE + 1));
            } else {
                self.path.copy_from_slice(&held.1);
                self.survey(0, self.path.len() - 1);
            }
            self.work += 4 * self.path.len() as u64;
            (0..rng.usize(1..4)).for_each(|_| self.kick(&mut rng));
        }
        found
    }

    fn kick(&mut self, rng: &mut fastrand::Rng) {
        let last = self.path.len() - 2;
        for attempt in 0..30 {
            let (start, longest) = (rng.usize(1..last), 1 + LONGEST_KICK / (1 + attempt));
            let middle = rng.usize(start + 1..=last.min(start + longest));
            let end = rng.usize(middle..=last.min(middle + longest - 1)) + 1;
            self.work += (end - start) as u64;
            let first = SubsetBuf::of(self.path.len(), self.path[start..middle].iter().copied());
            let is_free = |&node: &usize| !intersects(self.graph.order[0].row(node), first.view());
            if self.path[middle..end].iter().all(is_free)
                && self.keeps_windows(start, middle, end, false)
            {
                return self.swap(start, middle, end);
            }
        }
    }

    /// Brings the positions of `from..=to` up to date, and the times from there on.
    fn survey(&mut self, from: usize, to: usize) {
        (from..=to).for_each(|at| self.position[self.path[at]] = at);
        for at in (from.max(1)..self.path.len()).filter(|_| self.route.has_windows()) {
            let arrival =
                self.times[at - 1] + self.route.duration(self.path[at - 1], self.path[at]);
            self.times[at] = arrival.max(self.route.windows[self.path[at]][0]);
        }
    }

    /// Swaps the stretches `start..middle` and `middle..end`.
    fn swap(&mut self, start: usize, middle: usize, end: usize) {
        self.pending.extend(
            [start, middle, end].into_iter().flat_map(|at| [self.path[at - 1], self.path[at]]),
        );
        self.path[start..end].rotate_left(middle - start);
        self.survey(start, end - 1);
    }

    /// Whether that swap meets the windows and, if it `must_pay`, ends a timed tour no later.
    fn keeps_windows(&mut self, start: usize, middle: usize, end: usize, must_pay: bool) -> bool {
        if !self.route.has_windows() {
            return true;
        }
        let (mut last, mut time) = (self.path[start - 1], self.times[start - 1]);
        for at in (middle..end).chain(start..middle).chain(end..self.path.len()) {
            let (node, [opens, closes]) = (self.path[at], self.route.windows[self.path[at]]);
            (time, last) = (opens.max(time + self.route.duration(last, node)), node);
            self.work += 1;
            if time > closes || at >= end && time <= self.times[at] {
                return time <= closes;
            }
        }
        !must_pay || self.route.objective == Objective::Travel
    }

    fn improve_at(&mut self, at: usize) {
        for side in 0..2 {
            for index in 0..self.nearest[side][self.path[at]].len() {
                let other = self.position[self.nearest[side][self.path[at]][index]];
                if self.is_symmetric && self.turn(at, other, side)
                    || self.try_swaps(at, other, side)
                {
                    return;
                }
            }
        }
    }

    /// Tries the 2-opt move that joins two positions, and the two after them or else before them.
    fn turn(&mut self, at: usize, other: usize, side: usize) -> bool {
        let (start, end) = (at.min(other) + 1 - side, at.max(other) + 1 - side);
        if start == 0 || end >= self.path.len() {
            return false;
        }
        let [a, b, c, d] = [start - 1, start, end - 1, end].map(|at| self.path[at]);
        let distance = |from, to| self.route.distance(from, to);
        let pays = distance(a, c) + distance(b, d) < distance(a, b) + distance(c, d);
        if pays {
            self.pending.extend([a, b, c, d]);
            self.path[start..end].reverse();
            self.survey(start, end - 1);
        }
        pays
    }

    /// Tries the swaps that make `other` the successor of `at`, or on side 1 its predecessor.
    fn try_swaps(&mut self, at: usize, other: usize, side: usize) -> bool {
        let (nodes, route, graph) = (self.path.len(), self.route, self.graph);
        let passed = if side == 0 { at + 1..other } else { other + 1..at };
        let weight = |other: usize| {
            let (own, other) = (self.path[at], self.path[other]);
            if side == 0 { route.weight(own, other) } else { route.weight(other, own) }
        };
        // Of the three new arcs of a swap that pays, one is lighter than the arc that it replaces.
        self.work += 2;
        if passed.is_empty() || weight(other) >= weight(at + 1 - 2 * side) {
            return false;
        }
        let members = self.path[passed.clone()].iter().copied();
        let passed_nodes = self.has_order.then(|| SubsetBuf::of(nodes, members));
        self.work += 4 + u64::from(self.has_order) * passed.len() as u64;
        for length in 1..if side == 0 { nodes - other } else { other + 1 } {
            let (start, middle, end, newest) = match side {
                0 => (at + 1, other, other + length, other + length - 1),
                _ => (other + 1 - length, other + 1, at, other + 1 - length),
            };
            let path = &self.path;
            if passed_nodes
                .as_ref()
                .is_some_and(|it| intersects(graph.order[side].row(path[newest]), it.view()))
            {
                break;
            }
            let weight = |from: usize, to: usize| route.weight(path[from], path[to]);
            let old = weight(start - 1, start) + weight(middle - 1, middle) + weight(end - 1, end);
            let new = weight(start - 1, middle) + weight(end - 1, start) + weight(middle - 1, end);
            self.work += 2;
            if new < old && self.keeps_windows(start, middle, end, true) {
                self.swap(start, middle, end);
                return true;
            }
        }
        false
    }
}
