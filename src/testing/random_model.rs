//! Random models with resources, ties, goals at several depths and cycles, and their solutions by
//! exhaustive search.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use fastrand::Rng;

use crate::model::{Arcs, Context, Cost, Depth, INFINITY, Model, Reverse, State};
use crate::run::Cancel;

#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub tail: usize,
    pub head: usize,
    pub length: Cost,
    pub uses: Vec<Cost>,
}

/// An explicit graph. A path may use up to `capacity` of each resource, and a step is an edge's
/// number, or a root's node.
#[derive(Clone, Debug)]
pub(crate) struct RandomModel {
    pub nodes: usize,
    pub edges: Vec<Edge>,
    pub roots: Vec<usize>,
    /// Each goal with what it adds to the cost.
    pub goals: Vec<(usize, Cost)>,
    pub depth: Depth,
    pub key_words: usize,
    pub resources: usize,
    pub capacity: Cost,
    /// The bounds are this many quarters of the way from the cost to the relaxed distance.
    pub quarters: Option<Cost>,
    pub is_reversible: bool,
    /// For each node, the distance to a goal if resources are ignored.
    pub distances: Vec<Cost>,
    /// What the roots cost.
    pub starts: Vec<Cost>,
}

impl RandomModel {
    /// Of up to about `most_nodes` nodes. The seed cycles through the kinds of depth.
    pub fn new(most_nodes: usize, seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let (layers, resources) = (rng.usize(1..=7), rng.usize(..3));
        let width = (most_nodes / layers).max(1);
        let nodes = width * layers;
        let depth =
            [Depth::Exactly(layers - 1), Depth::AtMost(nodes), Depth::Unbounded][seed as usize % 3];
        let lengths = [0..=0, 0..=2, 0..=2, 1..=50, 0..=1 << 40][rng.usize(..5)].clone();
        // Heights make lengths negative, and no cycle so.
        let tilt = [0, 0, 9][rng.usize(..3)];
        let heights: Vec<Cost> = (0..nodes).map(|_| rng.i64(0..=tilt)).collect();
        let mut edges = Vec::new();
        for tail in (0..nodes).cycle().take(nodes * rng.usize(2..=3)) {
            let heads = match depth {
                Depth::Exactly(_) => (tail / width + 1) * width..(tail / width + 2) * width,
                Depth::AtMost(_) => tail + 1..tail + 2 + 2 * width,
                _ => 0..nodes,
            };
            let (head, length) = (rng.usize(heads), rng.i64(lengths.clone()));
            let uses = (0..resources).map(|_| rng.i64(0..=3)).collect();
            if head < nodes {
                edges.push(Edge {
                    tail,
                    head,
                    length: length + heights[head] - heights[tail],
                    uses,
                });
            }
        }
        let mut some = |among: std::ops::Range<usize>| {
            let mut chosen: Vec<_> =
                (0..rng.usize(1..=3)).map(|_| rng.usize(among.clone())).collect();
            chosen.sort_unstable();
            chosen.dedup();
            chosen
        };
        let first_goal = if matches!(depth, Depth::Exactly(_)) { nodes - width } else { nodes / 3 };
        let (roots, goals) = (some(0..width), some(first_goal..nodes));
        Self {
            nodes,
            edges,
            starts: vec![0; roots.len()],
            roots,
            goals: goals.into_iter().map(|goal| (goal, rng.i64(0..=2))).collect(),
            depth,
            key_words: [1, 1, 2, 5][rng.usize(..4)],
            resources,
            capacity: rng.i64(layers as Cost..=3 * layers as Cost),
            quarters: [None, Some(0), Some(3), Some(4)][rng.usize(..4)],
            is_reversible: rng.u8(..4) > 0,
            distances: Vec::new(),
        }
        .measured()
    }

    pub fn with_free_roots(self) -> Self {
        Self { starts: vec![0; self.roots.len()], ..self }
    }

    /// With its distances computed anew.
    pub fn measured(mut self) -> Self {
        self.distances = vec![INFINITY; self.nodes];
        self.goals.iter().for_each(|&(goal, extra)| self.distances[goal] = extra);
        for edge in self.edges.iter().cycle().take(self.nodes * self.edges.len()) {
            if self.distances[edge.head] < INFINITY {
                let through = edge.length + self.distances[edge.head];
                self.distances[edge.tail] = self.distances[edge.tail].min(through);
            }
        }
        self
    }

    /// Nodes are scattered over all the words, and the last word has the node itself.
    fn key(&self, node: usize) -> Vec<u64> {
        let scattered = |word| ((node + word) as u64 % 3).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (1..self.key_words).map(scattered).chain([node as u64]).collect()
    }

    fn push(&self, step: usize, node: usize, cost: Cost, resources: &[Cost], out: &mut Arcs<'_>) {
        let bound = self.quarters.map(|quarters| match self.distances[node] {
            INFINITY => Cost::MAX,
            distance => cost + distance.min(distance * quarters / 4),
        });
        out.push(step, State { key: &self.key(node), cost, resources }, bound);
    }

    /// Every solution with its objective. Lengths and uses only add up, so a path that returns to
    /// a node is dominated there.
    pub fn solutions(&self) -> Vec<(Cost, Vec<usize>)> {
        let mut solutions = Vec::new();
        let start = |&root: &usize| (vec![root], vec![root], 0, vec![0; self.resources]);
        let mut paths: Vec<_> = self.roots.iter().map(start).collect();
        while let Some((nodes, steps, cost, used)) = paths.pop() {
            let last = nodes[nodes.len() - 1];
            let goals = self.goals.iter().filter(|goal| goal.0 == last);
            solutions.extend(goals.map(|goal| (cost + goal.1, steps.clone())));
            for (step, edge) in self.edges.iter().enumerate().filter(|(_, edge)| edge.tail == last)
            {
                let used: Vec<Cost> =
                    used.iter().zip(&edge.uses).map(|(old, new)| old + new).collect();
                if !nodes.contains(&edge.head) && used.iter().all(|&used| used <= self.capacity) {
                    let nodes = [&nodes[..], &[edge.head]].concat();
                    paths.push((nodes, [&steps[..], &[step]].concat(), cost + edge.length, used));
                }
            }
        }
        solutions
    }

    pub fn optimum(&self) -> Option<Cost> {
        self.solutions().into_iter().map(|solution| solution.0).min()
    }
}

impl Model for RandomModel {
    fn key_words(&self) -> usize {
        self.key_words
    }

    fn resources(&self) -> usize {
        self.resources
    }

    fn depth(&self) -> Depth {
        self.depth
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        for (&root, &cost) in self.roots.iter().zip(&self.starts) {
            self.push(root, root, cost, &vec![0; self.resources], out);
        }
    }

    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        let node = state.key[self.key_words - 1] as usize;
        let leaving = || self.edges.iter().enumerate().filter(|(_, edge)| edge.tail == node);
        for (step, edge) in leaving() {
            let is_no_worse = |(earlier, other): (usize, &Edge)| {
                let uses_less = other.uses.iter().zip(&edge.uses).all(|(other, own)| other <= own);
                earlier < step
                    && other.head == edge.head
                    && other.length <= edge.length
                    && uses_less
            };
            let used: Vec<Cost> =
                state.resources.iter().zip(&edge.uses).map(|(old, new)| old + new).collect();
            if used.iter().all(|&used| used <= self.capacity)
                && !(out.allows_dominance() && leaving().any(is_no_worse))
            {
                self.push(step, edge.head, state.cost + edge.length, &used, out);
            }
        }
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        let node = state.key[self.key_words - 1] as usize;
        self.goals.iter().find(|goal| goal.0 == node).map(|goal| state.cost + goal.1)
    }

    fn costs_rise(&self) -> bool {
        self.edges.iter().all(|edge| edge.length >= 0)
    }

    fn identity(&self) -> Option<String> {
        Some(format!("{self:?}"))
    }

    fn reverse(&self) -> Option<Box<dyn Reverse + '_>> {
        let turned = |edge: &Edge| Edge { tail: edge.head, head: edge.tail, ..edge.clone() };
        let reverse = || Self {
            edges: self.edges.iter().map(turned).collect(),
            roots: self.goals.iter().map(|goal| goal.0).collect(),
            starts: self.goals.iter().map(|goal| goal.1).collect(),
            goals: self.roots.iter().map(|&root| (root, 0)).collect(),
            ..self.clone()
        };
        self.is_reversible.then(|| Box::new(reverse().measured()) as _)
    }

    fn strengthen(&self, effort: u32, _: &dyn Context) -> Option<Box<dyn Model + '_>> {
        Some(Box::new(Self {
            quarters: Some((self.quarters? + Cost::from(effort)).min(4)),
            ..self.clone()
        }))
    }

    fn max_effort(&self) -> u32 {
        self.nodes as u32 % 2
    }

    /// So much that the first beams are narrow.
    fn scan_work(&self) -> u64 {
        1 << 15
    }
}

impl Reverse for RandomModel {
    fn join(&self, forward: State<'_>, backward: State<'_>) -> Option<Cost> {
        let mut used = forward.resources.iter().zip(backward.resources);
        used.all(|(one, other)| one + other <= self.capacity)
            .then_some(forward.cost + backward.cost)
    }
}

/// A model that cancels the run after some expansions. It has no reverse, and no stronger form.
pub(crate) struct Interrupted<'a> {
    pub model: &'a RandomModel,
    pub scans_left: AtomicI64,
    pub cancel: Cancel,
    /// With any, it is meant for runs with weak bounds too.
    pub max_effort: u32,
}

impl Model for Interrupted<'_> {
    fn key_words(&self) -> usize {
        self.model.key_words
    }

    fn resources(&self) -> usize {
        self.model.resources
    }

    fn depth(&self) -> Depth {
        self.model.depth
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        self.model.roots(out);
    }

    fn max_effort(&self) -> u32 {
        self.max_effort
    }

    /// Traces and replays keep no checkpoint, and are not counted.
    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        let is_search = out.allows_dominance() || self.max_effort > 0 && out.check.is_some();
        if is_search && self.scans_left.fetch_sub(1, Relaxed) == 0 {
            self.cancel.cancel();
        }
        self.model.expand(state, out);
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        self.model.goal(state)
    }

    fn costs_rise(&self) -> bool {
        self.model.costs_rise()
    }

    fn scan_work(&self) -> u64 {
        self.model.scan_work()
    }
}
