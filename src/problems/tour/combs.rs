//! Comb inequalities, which close most of the gap that subtour constraints leave in a symmetric tour.
//!
//! Here the source and the sink count as one node, so that a path is a cycle. A comb is a *handle* and
//! disjoint *teeth*, each with nodes in the handle and outside it. A cycle that leaves a tooth only once
//! crosses the handle's boundary within that tooth. So it leaves the handle and k teeth at least
//! k + ceil(k / 2) times in all, which for an odd k is more than a fractional cycle need.

use fastrand::Rng;

use super::flows::Flows;
use super::way::Way;
use crate::model::{Cost, Subset, SubsetBuf};
use crate::numeric::{intersection, intersects};

/// An edge with at least this value counts as whole.
const WHOLE: f64 = 1.0 - 1e-6;
/// So many random orders of shrinking are tried until one shows a comb. Judged: together they take a few
/// milliseconds on 100 cities.
const SHRINKINGS: usize = 32;

/// Its handle holds neither end of the path. One tooth may hold both.
#[derive(Clone, Copy)]
pub(super) struct Comb<'a> {
    pub handle: Subset<'a>,
    pub teeth: &'a [SubsetBuf],
}

impl Comb<'_> {
    /// How many of its sets an arc leaves.
    #[inline]
    pub fn exits(self, from: usize, to: usize) -> usize {
        let is_left = |set: &Subset<'_>| set.contains(from) && !set.contains(to);
        self.teeth.iter().map(SubsetBuf::view).chain([self.handle]).filter(is_left).count()
    }

    /// The fewest exits of a whole path.
    pub fn least_exits(self) -> usize {
        self.teeth.len() + self.teeth.len().div_ceil(2)
    }

    /// The fewest exits of a path through all of `rest` and on to `sink`. `one_more` gets those of `starts`
    /// from which a path needs one exit more than that.
    #[inline(always)]
    pub fn least_exits_of_rest(
        self,
        rest: Subset<'_>,
        starts: Subset<'_>,
        sink: usize,
        mut one_more: impl FnMut(usize),
    ) -> Cost {
        let (mut exits, mut crossings, mut sinks_tooth) = (0, 0, None);
        for tooth in self.teeth.iter().map(SubsetBuf::view) {
            let (mut inside, mut outside) = (false, tooth.contains(sink));
            for node in intersection(tooth, rest) {
                inside |= self.handle.contains(node);
                outside |= !self.handle.contains(node);
            }
            crossings += Cost::from(inside && outside);
            if tooth.contains(sink) {
                sinks_tooth = Some(tooth);
            } else {
                exits += Cost::from(inside || outside);
            }
        }
        // The path ends outside the handle, so every other crossing is an exit, and so is the last.
        let from_outside = ((crossings + 1) / 2).max(intersects(self.handle, rest).into());
        let more_from_inside = (crossings + 2) / 2 - from_outside;
        // A path that starts in the sink's tooth has two stretches there, and need not cross within either.
        let has_two_stretches = |start| sinks_tooth.is_some_and(|tooth| tooth.contains(start));
        if more_from_inside > 0 {
            let inside = intersection(starts, self.handle);
            inside.filter(|&start| !has_two_stretches(start)).for_each(&mut one_more);
        }
        if let Some(tooth) = sinks_tooth.filter(|tooth| !tooth.includes(rest)) {
            intersection(starts, tooth).for_each(one_more);
        }
        exits + from_outside
    }
}

/// Up to `most` combs that a fractional path violates, each as its handle and its teeth. Also gives the operations
/// that finding them took.
pub(super) fn violated_combs(
    way: Way<'_>,
    arcs: &[(usize, usize, f64)],
    seed: u64,
    most: usize,
    should_stop: &dyn Fn() -> bool,
) -> (Vec<(SubsetBuf, Vec<SubsetBuf>)>, usize) {
    let (mut combs, mut operations, mut rng) = (Vec::new(), 0, Rng::with_seed(seed));
    let is_whole = arcs.iter().all(|arc| arc.2 >= WHOLE);
    for _ in 0..SHRINKINGS {
        if is_whole || !combs.is_empty() || should_stop() {
            break;
        }
        let mut graph = Shrunk::new(way, arcs);
        graph.find_combs(&mut combs, &mut rng);
        operations += graph.operations;
    }
    combs.truncate(most);
    (combs, operations)
}

/// A fractional cycle without its directions, in which some sets of nodes are shrunk to one vertex each.
struct Shrunk {
    /// The nodes of each vertex. The first has both ends of the path.
    vertices: Vec<Vec<usize>>,
    /// Each joins a lower vertex to a higher one.
    edges: Vec<(usize, usize, f64)>,
    nodes: usize,
    /// The edges that have been looked at.
    operations: usize,
}

impl Shrunk {
    fn new(way: Way<'_>, arcs: &[(usize, usize, f64)]) -> Self {
        let nodes = way.nodes();
        let vertices = (0..nodes).map(|node| vec![node]).collect();
        let mut graph = Self { vertices, edges: arcs.to_vec(), nodes, operations: 0 };
        graph.merge(&Vec::from_iter((0..nodes - 1).chain([0])));
        graph
    }

    /// Adds violated combs. They are the blossoms of this graph, and of those that
    /// shrinking some whole edges at a time makes of it.
    fn find_combs(&mut self, combs: &mut Vec<(SubsetBuf, Vec<SubsetBuf>)>, rng: &mut Rng) {
        loop {
            for handle in self.handles() {
                let comb = self.blossom(handle).filter(|comb| !combs.contains(comb));
                combs.extend(comb);
            }
            if !self.shrink_whole_edges(rng) {
                return;
            }
        }
    }

    /// Gives each vertex the number `merged[vertex]`.
    fn merge(&mut self, merged: &[usize]) {
        let mut vertices = vec![Vec::new(); merged.iter().max().map_or(0, |last| last + 1)];
        for (old, nodes) in self.vertices.drain(..).enumerate() {
            vertices[merged[old]].extend(nodes);
        }
        self.vertices = vertices;
        for (one, other, _) in &mut self.edges {
            (*one, *other) = (merged[*one].min(merged[*other]), merged[*one].max(merged[*other]));
        }
        self.edges.retain(|edge| edge.0 != edge.1);
        self.edges.sort_by_key(|edge| (edge.0, edge.1));
        self.edges.dedup_by(|parallel, kept| {
            let is_parallel = (parallel.0, parallel.1) == (kept.0, kept.1);
            kept.2 += if is_parallel { parallel.2 } else { 0.0 };
            is_parallel
        });
    }

    /// Shrinks a matching among a random half of the whole edges, which leaves each vertex its degree of 2. Tells whether there was any.
    fn shrink_whole_edges(&mut self, rng: &mut Rng) -> bool {
        let mut mates = vec![None; self.vertices.len()];
        let mut whole = Vec::from_iter(self.edges.iter().filter(|edge| edge.2 >= WHOLE));
        rng.shuffle(&mut whole);
        for &&(one, other, _) in &whole[..whole.len().div_ceil(2)] {
            if mates[one].is_none() && mates[other].is_none() {
                (mates[one], mates[other]) = (Some(other), Some(one));
            }
        }
        let (mut merged, mut count) = (Vec::new(), 0);
        for (vertex, mate) in mates.iter().enumerate() {
            let earlier = mate.filter(|&mate| mate < vertex).map(|mate| merged[mate]);
            merged.push(earlier.unwrap_or(count));
            count += usize::from(earlier.is_none());
        }
        self.merge(&merged);
        count < mates.len()
    }

    /// The small cuts by the edges' distances from a whole number, as in Letchford, Reinelt and Theis. Gusfield's
    /// method finds one for each vertex.
    fn handles(&mut self) -> Vec<SubsetBuf> {
        let count = self.vertices.len();
        let fractional = self.edges.iter().filter(|edge| edge.2 < WHOLE);
        let both_ways = fractional.flat_map(|&(one, other, value)| {
            [(one, other), (other, one)].map(|(from, to)| (from, to, value.min(1.0 - value)))
        });
        let (mut flows, none) = (Flows::new(count, both_ways), SubsetBuf::empty(count));
        let (mut parents, mut handles) = (vec![0; count], Vec::new());
        for vertex in 1..count {
            let parent = parents[vertex];
            let Some(side) = flows.small_cut(vertex, parent, &none, 0) else { continue };
            for other in side.view().iter().filter(|&other| other > vertex) {
                if parents[other] == parent {
                    parents[other] = vertex;
                }
            }
            if side.view().len() >= 3 {
                handles.push(side);
            }
        }
        self.operations += flows.operations + count * count / 4;
        self.operations += 2 * handles.len() * self.edges.len();
        handles
    }

    /// The comb of this handle whose teeth are edges, if it is violated.
    fn blossom(&self, mut handle: SubsetBuf) -> Option<(SubsetBuf, Vec<SubsetBuf>)> {
        let count = self.vertices.len();
        let mut teeth = self.violated_teeth(handle.view())?;
        // A vertex with two teeth changes sides, which leaves the blossom at least as violated.
        while let Some(shared) = shared_vertex(count, &teeth) {
            if handle.view().contains(shared) {
                handle.remove(shared);
            } else {
                handle.insert(shared);
            }
            let fewer = self.violated_teeth(handle.view());
            teeth = fewer.filter(|fewer| fewer.len() < teeth.len())?;
        }
        if handle.view().contains(0) {
            handle = handle.view().complement();
        }
        let nodes_of = |vertices: &mut dyn Iterator<Item = usize>| {
            SubsetBuf::of(self.nodes, vertices.flat_map(|it| self.vertices[it].iter().copied()))
        };
        let teeth = teeth.into_iter().map(|tooth| nodes_of(&mut tooth.into_iter())).collect();
        Some((nodes_of(&mut handle.view().iter()), teeth))
    }

    /// The best odd set of the edges that cross the handle's boundary, if its blossom is violated.
    fn violated_teeth(&self, handle: Subset<'_>) -> Option<Vec<[usize; 2]>> {
        let crosses =
            |edge: &&(usize, usize, f64)| handle.contains(edge.0) != handle.contains(edge.1);
        let mut crossing = Vec::from_iter(self.edges.iter().filter(crosses));
        crossing.sort_by(|one, other| other.2.total_cmp(&one.2));
        let slack = |teeth: usize| {
            let (teeth, others) = crossing.split_at(teeth);
            teeth.iter().map(|edge| 1.0 - edge.2).chain(others.iter().map(|edge| edge.2)).sum()
        };
        let odd = (3..=crossing.len()).step_by(2).map(|teeth| (slack(teeth), teeth));
        let (least, teeth): (f64, _) = odd.min_by(|one, other| f64::total_cmp(&one.0, &other.0))?;
        Flows::is_short(least).then(|| crossing[..teeth].iter().map(|it| [it.0, it.1]).collect())
    }
}

fn shared_vertex(count: usize, teeth: &[[usize; 2]]) -> Option<usize> {
    let mut is_seen = vec![false; count];
    teeth.iter().flatten().copied().find(|&vertex| std::mem::replace(&mut is_seen[vertex], true))
}
