//! The cheapest walks of a projection to the sink, when each visit earns its node's multiplier.
//!
//! A path is such a walk, and earns the multipliers of the nodes that it has left. So whatever they
//! are, the walks bound it, in integers.

use std::array::from_fn;

use smallvec::{SmallVec, smallvec};

use super::projection::{Group, LANES, MOST_PIECES, Move, Projection};
use super::way::Way;
use crate::model::{Context, Cost, Subset, in_parallel, with_bit_instructions};

/// The cost of no arc. No walk costs half as much, or earns that.
const NO_ARC: i32 = 1 << 29;
const MOST_FRACTION_BITS: u32 = 12;
/// A level with less work, some 60 µs, stays on one thread. That is twice what is allowed for waking others.
const LEAST_SHARED_WORK: u64 = 6000;

/// For some stands: the cheapest walk on, its next node, and the cheapest with another next node.
#[derive(Clone, Copy)]
struct Cell {
    best: [i32; LANES],
    next: [i32; LANES],
    second: [i32; LANES],
}

const DEAD_END: Cell = Cell { best: [NO_ARC; LANES], next: [-1; LANES], second: [NO_ARC; LANES] };

/// The cells that a piece fills, and those of the finished levels, each with the index of its first.
struct Cells<'a> {
    own: &'a mut [Cell],
    first: usize,
    finished: &'a [Cell],
    first_finished: usize,
}

impl Cells<'_> {
    #[inline(always)]
    fn get(&self, index: usize) -> &Cell {
        match index.checked_sub(self.first_finished) {
            Some(index) => &self.finished[index],
            None => &self.own[index - self.first],
        }
    }
}

/// The bound on the rest of the path after each next node. It is `Cost::MIN` where none is known.
pub(super) type Onward = SmallVec<[Cost; 128]>;

pub(super) struct Completions {
    pub projection: Projection,
    /// The weight of the lightest arc into each node, which the table leaves out.
    pub lightest: Vec<Cost>,
    /// The table counts in units of 2 to the first of these, over 2 to the second.
    shifts: [u32; 2],
    /// By head, and then by tail.
    weights: Vec<i32>,
    multipliers: Vec<i32>,
    cells: Vec<Cell>,
}

impl Completions {
    /// Its precision suits paths of a weight up to `upper`. Call [`Self::fill`] before any other method.
    pub fn new(way: Way<'_>, projection: Projection, upper: Cost) -> Self {
        let (nodes, largest) = (way.nodes(), Cost::from(Self::largest(way.nodes())));
        let lightest = |to| way.reversed().heads(to).iter().map(|from| way.weight(from, to)).min();
        let lightest: Vec<_> = (0..nodes).map(|to| lightest(to).unwrap_or(0)).collect();
        let excess = |(from, to)| way.weight(from, to) - lightest[to];
        let heaviest = way.arcs().map(excess).max().unwrap_or(0);
        let span = 4 * heaviest.min(upper - lightest.iter().sum::<Cost>()).max(1);
        let shifts = [
            (span / largest).checked_ilog2().map_or(0, |bits| bits + 1),
            (largest / span).checked_ilog2().unwrap_or(0).min(MOST_FRACTION_BITS),
        ];
        let mut weights = vec![NO_ARC; nodes * nodes];
        for (from, to) in way.arcs() {
            let weight = (excess((from, to)) >> shifts[0]).min(largest) << shifts[1];
            weights[to * nodes + from] = weight.min(largest) as i32;
        }
        let cells = vec![DEAD_END; projection.cells];
        Self { projection, lightest, shifts, weights, multipliers: vec![0; nodes], cells }
    }

    /// That of a weight or a multiplier.
    fn largest(nodes: usize) -> i32 {
        NO_ARC / 4 / (nodes as i32 + 1)
    }

    /// Finds all the cheapest walks. The multipliers are in the units of the weights.
    pub fn fill(&mut self, multipliers: &[f64], context: &dyn Context) {
        let largest = Self::largest(multipliers.len());
        let unit = 2f64.powi(self.shifts[1] as i32 - self.shifts[0] as i32);
        for ((own, given), &lightest) in
            self.multipliers.iter_mut().zip(multipliers).zip(&self.lightest)
        {
            *own = (((given - lightest as f64) * unit).round() as i32).clamp(-largest, largest);
        }
        let mut cells = std::mem::take(&mut self.cells);
        for level in self.projection.groups.chunk_by(|one, other| one.level == other.level).rev() {
            self.fill_level(level, &mut cells, context);
        }
        self.cells = cells;
    }

    /// The groups of a level need only the later levels, so the threads share them.
    fn fill_level(&self, level: &[Group], cells: &mut [Cell], context: &dyn Context) {
        let span = |groups: &[Group]| groups[0].cells().start..groups[groups.len() - 1].cells().end;
        let first_finished = span(level).end;
        let (open, finished) = cells.split_at_mut(first_finished);
        let (mut open, finished) = (&mut open[span(level).start..], &*finished);
        let is_shared = level.iter().map(Group::work).sum::<u64>() >= LEAST_SHARED_WORK;
        let length = if is_shared { level.len().div_ceil(MOST_PIECES) } else { level.len() };
        let pieces = level.chunks(length).map(|groups| {
            let own;
            (own, open) = std::mem::take(&mut open).split_at_mut(span(groups).len());
            (groups, Cells { own, first: span(groups).start, finished, first_finished })
        });
        in_parallel(context, pieces, |(groups, mut cells)| {
            let mut arcs = Vec::new();
            with_bit_instructions(
                #[inline(always)]
                || {
                    for group in groups {
                        self.fill_group(group, &mut cells, &mut arcs);
                    }
                },
            );
        });
    }

    /// `arcs` is a buffer.
    #[inline(always)]
    fn fill_group(&self, group: &Group, cells: &mut Cells<'_>, arcs: &mut Vec<[i32; LANES]>) {
        let nodes = self.multipliers.len();
        arcs.clear();
        arcs.reserve_exact(group.width() * group.moves.len());
        for stands in group.stands.chunks(LANES) {
            arcs.extend(group.moves.iter().map(|step| {
                let row = &self.weights[usize::from(step.node) * nodes..][..nodes];
                from_fn(|lane| stands.get(lane).map_or(NO_ARC, |it| row[usize::from(it.node)]))
            }));
        }
        let mut options = SmallVec::<[(usize, i32, [i32; 3]); 64]>::new();
        for visits in (group.visits[0]..=group.visits[1]).rev() {
            options.clear();
            for (place, &step) in group.moves.iter().enumerate() {
                if let Some([best, next, second]) = self.after_in(step, visits, |at| cells.get(at))
                {
                    let earned = self.multipliers[usize::from(step.node)];
                    options.push((place, step.node.into(), [best - earned, next, second - earned]));
                }
            }
            let first = group.cell(visits).map_or(0, |cell| cell - cells.first);
            for (chunk, stands) in group.stands.chunks(LANES).enumerate() {
                let own: [i32; LANES] =
                    from_fn(|lane| stands.get(lane).map_or(-1, |it| it.node.into()));
                let (arcs, mut cell) = (&arcs[chunk * group.moves.len()..], DEAD_END);
                for &(place, node, [best, next, second]) in &options {
                    let (arc, old) = (arcs[place], cell);
                    let cost: [i32; LANES] =
                        from_fn(|at| arc[at] + if own[at] == next { second } else { best });
                    cell = Cell {
                        best: from_fn(|at| cost[at].min(old.best[at])),
                        next: from_fn(
                            |at| if cost[at] < old.best[at] { node } else { old.next[at] },
                        ),
                        second: from_fn(|at| cost[at].max(old.best[at]).min(old.second[at])),
                    };
                }
                cells.own[first + chunk] = cell;
                for (best, stand) in cells.own[first + chunk].best.iter_mut().zip(stands) {
                    let fits = (stand.visits[0]..=stand.visits[1]).contains(&(visits as u16));
                    *best = if !fits {
                        NO_ARC
                    } else if visits == nodes {
                        0
                    } else {
                        *best
                    };
                }
            }
        }
    }

    /// The lane of a cell to which a move leads after so many visits, if a walk goes on from there.
    #[inline(always)]
    fn after(&self, step: Move, visits: usize) -> Option<[i32; 3]> {
        self.after_in(step, visits, |at| &self.cells[at])
    }

    #[inline(always)]
    fn after_in<'c>(
        &self,
        step: Move,
        visits: usize,
        cell: impl Fn(usize) -> &'c Cell,
    ) -> Option<[i32; 3]> {
        let (first, stand) = (
            self.projection.groups[step.group as usize].cell(visits + 1)?,
            usize::from(step.stand),
        );
        let (cell, lane) = (cell(first + stand / LANES), stand % LANES);
        (cell.best[lane] < NO_ARC / 2)
            .then(|| [cell.best[lane], cell.next[lane], cell.second[lane]])
    }

    #[inline(always)]
    fn in_weight_units(&self, cost: Cost) -> Cost {
        -(-cost >> self.shifts[1]) << self.shifts[0]
    }

    /// The cheapest walk from the source, with the bound that it gives. `None` if there is no path.
    pub fn cheapest(&self, source: usize) -> Option<(Vec<usize>, f64)> {
        let stand = self.projection.groups[0].stands.len() as u16 - 1;
        let mut at = Move { node: source as u16, stand, group: 0 };
        let (mut walk, [cost, ..]) = (vec![source], self.after(at, 0)?);
        let nodes = self.multipliers.len();
        for visits in 1..nodes {
            let (tail, behind) = (usize::from(at.node), visits.checked_sub(2).map(|it| walk[it]));
            let priced =
                self.projection.groups[at.group as usize].moves.iter().filter_map(|&step| {
                    let ([best, next, second], head) =
                        (self.after(step, visits)?, usize::from(step.node));
                    let rest = if next == tail as i32 { second } else { best };
                    let cost = self.weights[head * nodes + tail] - self.multipliers[head] + rest;
                    (Some(head) != behind).then_some((cost, step))
                });
            at = priced.min_by_key(|option| option.0)?.1;
            walk.push(at.node.into());
        }
        let others = || (0..nodes).filter(|&node| node != source);
        let cost =
            f64::from(cost) + others().map(|it| f64::from(self.multipliers[it])).sum::<f64>();
        let unit = 2f64.powi(self.shifts[0] as i32 - self.shifts[1] as i32);
        Some((walk, cost * unit + others().map(|it| self.lightest[it]).sum::<Cost>() as f64))
    }

    /// For a path that has the inner nodes `rest` and the sink left. `hopeless` stands for no path.
    #[inline(always)]
    pub fn onward(&self, rest: Subset<'_>, sink: usize, hopeless: Cost) -> Onward {
        let mut bounds = smallvec![Cost::MIN; self.lightest.len()];
        let Some(group) = self.projection.find(rest, sink) else { return bounds };
        let (mut lightest, mut earned) = (0, 0);
        for node in rest.iter().chain([sink]) {
            lightest += self.lightest[node];
            earned += Cost::from(self.multipliers[node]);
        }
        let visits = bounds.len() - 1 - rest.len();
        for &step in group.moves.iter().filter(|step| rest.contains(step.node.into())) {
            let node = usize::from(step.node);
            let is_left = |next: i32| next == sink as i32 || rest.contains(next as usize);
            let cost = self
                .after(step, visits)
                .map(|[best, next, second]| if is_left(next) { best } else { second });
            bounds[node] = cost.filter(|&cost| cost < NO_ARC / 2).map_or(hopeless, |cost| {
                let cost = Cost::from(cost - self.multipliers[node]) + earned;
                self.in_weight_units(cost) + lightest - self.lightest[node]
            });
        }
        bounds
    }
}
