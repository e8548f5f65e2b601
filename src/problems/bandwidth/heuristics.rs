//! Narrow layouts without a proof: reverse Cuthill-McKee, smoothing, and annealing.

use fastrand::Rng;

use super::graph::{Graph, Levels, Pattern};
use super::layouts::Layouts;
use crate::model::{Context, Piece};

const SMOOTHING_PASSES: usize = 40;
/// The chance of accepting a swap that adds 1 to the total excess.
const HEAT: f32 = 0.03;
const SWAPS_PER_CHECK: u64 = 1 << 10;

/// Anneals the widest component, from its best layout or from a fresh one, and goes on with the next
/// if that leaves another the widest. It gives up on a width after `piece.work` swaps, and aims at none
/// below `lower`. Returns the work done.
pub(super) fn narrow_widest(
    graph: &Graph,
    layouts: &mut Layouts<'_>,
    lower: u32,
    is_fresh: bool,
    piece: Piece<'_>,
    context: &dyn Context,
) -> u64 {
    let (mut rng, mut work, mut last) = (Rng::with_seed(piece.seed), 0, None);
    while let Some(component) = layouts.widest_above(lower)
        && last.replace(component) != Some(component)
        && !context.should_stop()
    {
        let pattern = graph.component(component);
        let mut positions = match is_fresh {
            true => reverse_cuthill_mckee(pattern, rng.usize(..pattern.vertices()), rng.usize(..2)),
            false => layouts.of(component).to_vec(),
        };
        work += smooth(pattern, &mut positions, context);
        let mut annealing = Annealing::new(pattern, positions);
        loop {
            layouts.keep(component, &annealing.positions);
            let width = pattern.width(&annealing.positions);
            if width <= lower || !annealing.narrow(width - 1, piece.work, &mut rng, context) {
                break;
            }
        }
        work += annealing.work;
    }
    work
}

/// The reverse Cuthill-McKee layout from `seed`, or from where `hops` leaps to the farthest vertex
/// lead, which is an end of the graph.
pub(super) fn reverse_cuthill_mckee(pattern: Pattern<'_>, seed: usize, hops: usize) -> Vec<u32> {
    let (mut levels, mut scout) = (Levels::new(pattern), Levels::new(pattern));
    for mut root in (seed..pattern.vertices()).chain(0..seed) {
        if levels.has_reached(root) {
            continue;
        }
        for _ in 0..hops {
            scout.clear();
            scout.explore(pattern, root);
            root = scout.order.last().map_or(root, |&farthest| farthest as usize);
        }
        levels.explore(pattern, root);
    }
    pattern.positions(levels.order.into_iter().rev())
}

/// Sorts the vertices, over and over, by where their neighbours are, and keeps the narrowest layout.
/// That straightens a large layout, which single swaps cannot. Returns the work done.
fn smooth(pattern: Pattern<'_>, best: &mut Vec<u32>, context: &dyn Context) -> u64 {
    let (mut positions, mut least) = (best.clone(), pattern.width(best));
    for _ in (0..SMOOTHING_PASSES).take_while(|_| !context.should_stop()) {
        let key = |vertex: usize| {
            let own = positions[vertex];
            let (low, high) = extent(pattern, &positions, vertex).unwrap_or((own, own));
            (low + high + own, vertex as u32)
        };
        let mut keyed: Vec<_> = (0..pattern.vertices()).map(key).collect();
        keyed.sort_unstable();
        positions = pattern.positions(keyed.into_iter().map(|(_, vertex)| vertex));
        let width = pattern.width(&positions);
        if width <= least {
            least = width;
            best.clone_from(&positions);
        }
    }
    (4 * SMOOTHING_PASSES * pattern.volume()) as u64
}

/// The first and the last position of a vertex's neighbours.
fn extent(pattern: Pattern<'_>, positions: &[u32], vertex: usize) -> Option<(u32, u32)> {
    let points = pattern.neighbours(vertex).map(|other| (positions[other], positions[other]));
    points.reduce(|(low, high), (point, _)| (low.min(point), high.max(point)))
}

/// Swaps vertices to bring down the total by which edges exceed a target width.
struct Annealing<'a> {
    pattern: Pattern<'a>,
    positions: Vec<u32>,
    /// The vertex in each position, class by class.
    occupants: Vec<u32>,
    /// At least one end of each edge that is too long.
    suspects: Vec<u32>,
    is_suspect: Vec<bool>,
    target: u32,
    /// Roughly, the edges looked at.
    work: u64,
}

impl<'a> Annealing<'a> {
    fn new(pattern: Pattern<'a>, positions: Vec<u32>) -> Self {
        let mut occupants = vec![0; positions.len()];
        for (vertex, &position) in positions.iter().enumerate() {
            occupants[pattern.class(vertex) * pattern.size + position as usize] = vertex as u32;
        }
        let is_suspect = vec![false; positions.len()];
        Self { pattern, positions, occupants, suspects: Vec::new(), is_suspect, target: 0, work: 0 }
    }

    /// Whether it reached `target` within `swaps` tries.
    fn narrow(&mut self, target: u32, swaps: u64, rng: &mut Rng, context: &dyn Context) -> bool {
        self.target = target;
        (0..self.pattern.vertices()).for_each(|vertex| self.suspect(vertex));
        for tried in 0..swaps {
            if tried % SWAPS_PER_CHECK == 0 && context.should_stop() {
                return false;
            }
            let Some(culprit) = self.culprit(rng) else { return true };
            // The vertices that fit have to drift too, to make room for those that do not.
            let vertex = if rng.bool() { culprit } else { rng.usize(..self.pattern.vertices()) };
            let position = self.destination(vertex, rng);
            self.try_swap(vertex, position, rng);
        }
        false
    }

    fn excess(&mut self, vertex: usize) -> u64 {
        self.work += 2 + self.pattern.degree(vertex) as u64;
        let lengths = self.pattern.neighbours(vertex);
        let lengths = lengths.map(|other| self.positions[vertex].abs_diff(self.positions[other]));
        lengths.map(|length| u64::from(length.saturating_sub(self.target))).sum()
    }

    fn suspect(&mut self, vertex: usize) {
        if !self.is_suspect[vertex] && self.excess(vertex) > 0 {
            self.is_suspect[vertex] = true;
            self.suspects.push(vertex as u32);
        }
    }

    /// Either end of an edge that is too long.
    fn culprit(&mut self, rng: &mut Rng) -> Option<usize> {
        while !self.suspects.is_empty() {
            let index = rng.usize(..self.suspects.len());
            let vertex = self.suspects[index] as usize;
            let is_far = |&other: &usize| {
                self.positions[vertex].abs_diff(self.positions[other]) > self.target
            };
            if let Some(other) = self.pattern.neighbours(vertex).find(is_far) {
                return Some(if rng.bool() { vertex } else { other });
            }
            self.is_suspect[vertex] = false;
            self.suspects.swap_remove(index);
        }
        None
    }

    /// A position close by, or one that suits the vertex's neighbours.
    fn destination(&self, vertex: usize, rng: &mut Rng) -> u32 {
        let (own, last) = (self.positions[vertex], self.pattern.size as u32 - 1);
        let (one, other) = match extent(self.pattern, &self.positions, vertex) {
            Some((low, high)) if rng.bool() => {
                (high.saturating_sub(self.target), low + self.target)
            }
            None => (0, last),
            _ => (own.saturating_sub(1), own + 1),
        };
        rng.u32(one.min(other).saturating_sub(1)..=one.max(other) + 1).min(last)
    }

    fn try_swap(&mut self, vertex: usize, position: u32, rng: &mut Rng) {
        let first = self.pattern.class(vertex) * self.pattern.size;
        let other = self.occupants[first + position as usize] as usize;
        let before = self.excess(vertex) + self.excess(other);
        self.positions.swap(vertex, other);
        let after = self.excess(vertex) + self.excess(other);
        if (before..after).all(|_| rng.f32() < HEAT) {
            self.occupants.swap(first + position as usize, first + self.positions[other] as usize);
            if after > 0 {
                self.suspect(vertex);
                self.suspect(other);
            }
        } else {
            self.positions.swap(vertex, other);
        }
    }
}
