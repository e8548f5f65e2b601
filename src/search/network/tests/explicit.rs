//! Small random networks, and the oracle for them.

use std::sync::{Arc, Mutex};

use fastrand::Rng;

use crate::error::Error;
use crate::model::{Cost, Network, Selection};
use crate::run::{Identity, Outcome, Settings, execute};
use crate::search::network::graph::PathSearch;

type Arcs = Vec<(usize, usize, Cost)>;

/// The distances from `root`, or `None` if it reaches a negative cycle.
pub(crate) fn bellman_ford(
    nodes: usize,
    arcs: &[(usize, usize, Cost)],
    root: usize,
) -> Option<Vec<Option<Cost>>> {
    let mut distances = vec![None; nodes];
    distances[root] = Some(0);
    for _ in 0..=nodes {
        let before = distances.clone();
        for &(tail, head, length) in arcs {
            let through = distances[tail].map(|distance: Cost| distance + length);
            distances[head] = through.into_iter().chain(distances[head]).min();
        }
        if distances == before {
            return Some(distances);
        }
    }
    None
}

pub(super) fn reversed(arcs: &[(usize, usize, Cost)]) -> Arcs {
    arcs.iter().map(|&(tail, head, length)| (head, tail, length)).collect()
}

#[derive(Clone, Debug)]
pub(crate) struct Explicit {
    pub nodes: usize,
    pub arcs: Arcs,
    pub from: usize,
    pub to: usize,
    /// Empty where there is no estimate.
    pub h: Vec<Cost>,
    pub g: Vec<Cost>,
    pub consistent: bool,
    pub selection: Selection,
    /// The nodes whose arcs were asked for.
    pub visited: Arc<Mutex<Vec<usize>>>,
}

impl Explicit {
    pub fn new(nodes: usize, arcs: Arcs, from: usize, to: usize) -> Self {
        let (h, g, visited) = Default::default();
        Self {
            nodes,
            arcs,
            from,
            to,
            h,
            g,
            consistent: true,
            selection: Selection::Oldest,
            visited,
        }
    }

    /// Loops, parallel arcs, cycles of length zero, ties and huge lengths all occur.
    pub fn random(most_nodes: usize, rng: &mut Rng) -> Self {
        let nodes = rng.usize(1..=most_nodes);
        let longest = [0, 2, 2, 9, 100, 1 << 40][rng.usize(..6)];
        let count = nodes * rng.usize(1..5);
        let arcs =
            (0..count).map(|_| (rng.usize(..nodes), rng.usize(..nodes), rng.i64(0..=longest)));
        Self::new(nodes, arcs.collect(), rng.usize(..nodes), rng.usize(..nodes))
    }

    pub fn distances(&self) -> [Vec<Option<Cost>>; 2] {
        [(self.arcs.clone(), self.from), (reversed(&self.arcs), self.to)]
            .map(|(arcs, root)| bellman_ford(self.nodes, &arcs, root).unwrap())
    }

    pub fn optimum(&self) -> Option<Cost> {
        self.distances()[0][self.to]
    }

    /// Distances under shorter arcs are consistent.
    pub fn with_consistent_estimates(self, rng: &mut Rng) -> Self {
        let mut shorter = self.clone();
        shorter.arcs.iter_mut().for_each(|arc| arc.2 = rng.i64(arc.2 / 2..=arc.2));
        let [g, h] =
            shorter.distances().map(|all| all.iter().map(|one| one.unwrap_or(Cost::MAX)).collect());
        Self { h, g, ..self }
    }

    pub fn with_admissible_estimates(self, rng: &mut Rng) -> Self {
        let mut below = |distance: &Option<Cost>| rng.i64(0..=distance.unwrap_or(50));
        let [g, h] = self.distances().map(|all| all.iter().map(&mut below).collect());
        Self { h, g, consistent: false, ..self }
    }

    /// Shifts the lengths by a random potential, which makes some negative and no cycle so.
    pub fn tilted(mut self, rng: &mut Rng) -> Self {
        let height: Vec<Cost> = (0..self.nodes).map(|_| rng.i64(0..30)).collect();
        self.arcs.iter_mut().for_each(|arc| arc.2 += height[arc.0] - height[arc.1]);
        for (node, h) in self.h.iter_mut().enumerate() {
            *h = h.saturating_add(height[node] - height[self.to]);
        }
        for (node, g) in self.g.iter_mut().enumerate() {
            *g = g.saturating_add(height[self.from] - height[node]);
        }
        self
    }

    /// The length of a loop-free path from the source to the target.
    pub fn length(&self, path: &[usize]) -> Cost {
        assert_eq!((path[0], path[path.len() - 1]), (self.from, self.to));
        assert!((0..path.len()).all(|at| !path[..at].contains(&path[at])), "{path:?} has a loop");
        let least = |step: &[usize]| {
            self.arcs.iter().filter(|arc| [arc.0, arc.1] == step).map(|arc| arc.2).min()
        };
        path.windows(2).map(|step| least(step).unwrap()).sum()
    }

    pub(super) fn solve(
        &self,
        settings: &Settings,
        subgoals: &[[u64; 1]],
    ) -> Result<Outcome, Error> {
        let job = PathSearch {
            network: self,
            algorithm: settings.algorithm,
            subgoals,
            name: &|[node]| node.to_string(),
        };
        execute(settings, &Identity::unnamed("test", 0, 0), |run| job.solve(run))
    }
}

impl Network for Explicit {
    /// Sometimes none, and sometimes too few, which must change only the speed.
    fn node_count(&self) -> Option<usize> {
        [None, Some(self.to), Some(1000)][(self.from + self.to) % 3]
    }

    fn source(&self) -> [u64; 1] {
        [self.from as u64]
    }

    fn target(&self) -> [u64; 1] {
        [self.to as u64]
    }

    fn arcs_from(&self, [node]: [u64; 1], arc: &mut dyn FnMut([u64; 1], Cost)) {
        self.visited.lock().unwrap().push(node as usize);
        let leaving = self.arcs.iter().filter(|&&(tail, ..)| tail as u64 == node);
        leaving.for_each(|&(_, head, length)| arc([head as u64], length));
    }

    fn is_reversible(&self) -> bool {
        true
    }

    fn arcs_into(&self, [node]: [u64; 1], arc: &mut dyn FnMut([u64; 1], Cost)) {
        let entering = self.arcs.iter().filter(|&&(_, head, _)| head as u64 == node);
        entering.for_each(|&(tail, _, length)| arc([tail as u64], length));
    }

    fn has_negative_arcs(&self) -> bool {
        self.arcs.iter().any(|&(.., length)| length < 0)
    }

    fn cost_after(&self, [node]: [u64; 1]) -> Option<Cost> {
        self.h.get(node as usize).copied()
    }

    fn cost_before(&self, [node]: [u64; 1]) -> Option<Cost> {
        self.g.get(node as usize).copied()
    }

    fn is_consistent(&self) -> bool {
        self.consistent
    }

    fn selection(&self) -> Selection {
        self.selection
    }

    fn priority(&self, [node]: [u64; 1], _label: Cost) -> Cost {
        node as Cost
    }
}

#[test]
fn a_stored_answer_is_not_believed_for_a_network_that_differs_far_from_its_source() {
    /// A line of 2,000 arcs. This is the length of the last but one.
    struct Line(crate::Cost);

    impl crate::Network<1> for Line {
        fn source(&self) -> [u64; 1] {
            [0]
        }

        fn target(&self) -> [u64; 1] {
            [2000]
        }

        fn arcs_from(&self, [node]: [u64; 1], visit: &mut dyn FnMut([u64; 1], crate::Cost)) {
            if node < 2000 {
                visit([node + 1], if node == 1998 { self.0 } else { 1 });
            }
        }
    }

    let dir = crate::testing::work_dir();
    let solver = crate::Solver::new().mem_limit(32 << 20).work_dir(dir.path());
    assert_eq!(solver.solve_network(&Line(1)).unwrap().objective, Some(2000));
    assert!(
        solver.solve_network(&Line(1000)).unwrap_err().to_string().contains("another instance")
    );
    assert!(solver.clone().identity("other").solve_network(&Line(1)).is_err());
}
