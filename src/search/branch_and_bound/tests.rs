use super::*;
use crate::model::{Cost, Custom, INFINITY, OrderingProblem, Shape};
use crate::run::{Algorithm, Bounds, Direction, Identity, Outcome, Settings, Status, execute};
use crate::testing::{Table, assert_solves, settings, textbook};
use crate::{Solver, problems};

/// `force_disk` leaves the heap and the table of labels room for a few entries.
fn assert_all_ways(problem: &dyn OrderingProblem, seed: u64) {
    let optimum = textbook(problem);
    let backward = problem.lattice(crate::model::Side::Backward).is_some() && seed % 2 == 1;
    let direction = if backward { Direction::Backward } else { Direction::Forward };
    for bounds in [Bounds::Strong, Bounds::Basic, Bounds::None] {
        for force_disk in [false, true] {
            let base = settings(Algorithm::BranchAndBound, direction);
            let settings =
                Settings { bounds, force_disk, skip_heuristics: !seed.is_multiple_of(5), ..base };
            assert_solves(problem, &settings, optimum);
        }
    }
}

#[test]
fn ordering_problems_get_their_optimum() {
    for seed in 0..72 {
        let items = seed as usize / 2 % 9;
        assert_all_ways(&Custom::new(&Table::random(items, seed)), seed);
        assert_all_ways(&problems::sequencing::random(items, seed), seed);
        assert_all_ways(&problems::cuts::random(items, seed), seed);
        assert_all_ways(&problems::acyclic::random(items, seed), seed);
        assert_all_ways(&problems::balancing::random(items, seed), seed);
    }
}

#[test]
fn it_turns_depth_first_within_a_small_budget() {
    let table = Table { items: 14, seed: 1, shape: Shape::Sum, lengths: 10..=99, forbidden: 0 };
    let problem = Custom::new(&table);
    let base = settings(Algorithm::BranchAndBound, Direction::Forward);
    let settings = Settings { memory: 512 << 10, bounds: Bounds::None, ..base };
    let outcome = assert_solves(&problem, &settings, textbook(&problem));
    assert!(outcome.stats.scanned > 5000 && outcome.stats.peak_disk_bytes == 0);
}

/// Strings of 40 bits, each of which costs something, so that best-first alone reaches no leaf.
struct Strings {
    scans: u32,
    cancel: crate::Cancel,
}

impl Branching for Strings {
    type Part = Vec<usize>;

    fn whole(&self) -> Vec<usize> {
        Vec::new()
    }

    fn bound(&self, bits: &Vec<usize>) -> Cost {
        bits.iter().map(|&bit| 100 + bit as Cost).sum()
    }

    fn solution(&self, bits: &Vec<usize>) -> Option<Vec<usize>> {
        (bits.len() == 40).then(|| bits.clone())
    }

    fn partition(&mut self, bits: &Vec<usize>, _: Cost, pieces: &mut Vec<Vec<usize>>) {
        pieces.extend([1, 0].map(|bit| [&bits[..], &[bit]].concat()));
        self.scans -= 1;
        if self.scans == 0 {
            self.cancel.cancel();
        }
    }
}

#[test]
fn a_stopped_run_has_a_solution_and_a_rising_bound() {
    let bounds = [50, 500, 5000].map(|scans| {
        let mut strings = Strings { scans, cancel: crate::Cancel::new() };
        let solver = Solver::new().cancel_with(strings.cancel.clone());
        let outcome = solver.branch_and_bound(&mut strings).unwrap();
        assert_eq!((outcome.status, outcome.objective), (Status::Stopped, Some(4000)));
        outcome.bound.unwrap()
    });
    assert!(bounds[0] < bounds[1] && bounds[1] < bounds[2] && bounds[2] < 4000, "{bounds:?}");
}

/// Paths from node 0 to node 1 of an undirected graph. Partition k holds the paths out of
/// `anchors[k]`: the two ends, and then the subgoals.
struct Routes {
    neighbours: Vec<Vec<(usize, Cost)>>,
    anchors: Vec<usize>,
    labels: Vec<Vec<Cost>>,
    scans: u64,
    scans_to_first_solution: Option<u64>,
}

impl Routes {
    fn new(nodes: usize, edges: &[(usize, usize, Cost)], subgoals: &[usize]) -> Self {
        let mut neighbours = vec![Vec::new(); nodes];
        for &(one, other, length) in edges {
            neighbours[one].push((other, length));
            neighbours[other].push((one, length));
        }
        let anchors = [&[0, 1], subgoals].concat();
        let labels = vec![vec![INFINITY; nodes]; anchors.len()];
        Self { neighbours, anchors, labels, scans: 0, scans_to_first_solution: None }
    }

    fn solve(&mut self, force_disk: bool) -> Outcome {
        let settings = Settings { force_disk, ..settings(Algorithm::Auto, Direction::Auto) };
        execute(&settings, &Identity::unnamed("", 0, 0), |run| search_multiple(self, run)).unwrap()
    }

    /// The shortest known link between the anchors of two partitions.
    fn link(&self, one: usize, other: usize) -> Cost {
        let sums = self.labels[one].iter().zip(&self.labels[other]).map(|(to, from)| to + from);
        sums.fold(INFINITY, Cost::min)
    }
}

impl MultipleBranching for Routes {
    type Part = (usize, Cost);

    fn wholes(&self) -> Vec<(Self::Part, Coverage)> {
        let coverage =
            |partition| if partition < 2 { Coverage::Complete } else { Coverage::Partial };
        self.anchors.iter().enumerate().map(|(k, &node)| ((node, 0), coverage(k))).collect()
    }

    fn bound(&self, _: usize, part: &Self::Part) -> Cost {
        part.1
    }

    fn refine(
        &mut self,
        k: usize,
        &(node, label): &Self::Part,
        _: Cost,
        out: &mut Vec<Self::Part>,
    ) {
        self.scans += 1;
        let next = self.neighbours[node].iter().map(|&(to, length)| (to, label + length));
        out.extend(next.filter(|&(to, label)| label < self.labels[k][to]));
    }

    fn meet(
        &mut self,
        k: usize,
        &(node, label): &Self::Part,
        _: Cost,
    ) -> Option<(Cost, Vec<usize>)> {
        self.labels[k][node] = label.min(self.labels[k][node]);
        let via =
            (2..self.anchors.len()).map(|subgoal| self.link(0, subgoal) + self.link(subgoal, 1));
        let length = Some(via.fold(self.link(0, 1), Cost::min)).filter(|&best| best < INFINITY)?;
        self.scans_to_first_solution.get_or_insert(self.scans);
        Some((length, Vec::new()))
    }

    fn combine(&self, least: &[Cost]) -> Cost {
        least[0] + least[1]
    }
}

#[test]
fn two_partitions_find_the_shortest_path_whatever_the_subgoals() {
    for seed in 0..600 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (nodes, longest) = (rng.usize(2..40), [0, 3, 100][rng.usize(..3)]);
        let edges: Vec<_> = (0..rng.usize(..4 * nodes))
            .map(|_| (rng.usize(..nodes), rng.usize(..nodes), rng.i64(0..=longest)))
            .collect();
        let mut distances = vec![INFINITY; nodes];
        distances[0] = 0;
        for &(one, other, length) in edges.iter().cycle().take(nodes * edges.len()) {
            distances[one] = distances[one].min(distances[other] + length);
            distances[other] = distances[other].min(distances[one] + length);
        }
        let subgoals: Vec<usize> = (0..seed % 3).map(|_| rng.usize(..nodes)).collect();
        let outcome = Routes::new(nodes, &edges, &subgoals).solve(rng.bool());
        assert_ne!(outcome.status, Status::Stopped);
        assert_eq!(outcome.objective.unwrap_or(INFINITY), distances[1], "seed {seed}");
    }
}

#[test]
fn a_subgoal_on_the_best_path_brings_the_first_solution_sooner() {
    const SIDE: usize = 45;
    // The ends lie on the middle row of a grid, and are tied to the nodes 0 and 1.
    let node = |x: usize, y: usize| 2 + x * SIDE + y;
    let mut edges = vec![(0, node(12, 22), 0), (1, node(32, 22), 0)];
    for (x, y) in (0..SIDE).flat_map(|x| (1..SIDE).map(move |y| (x, y))) {
        edges.extend([(node(x, y - 1), node(x, y), 1), (node(y - 1, x), node(y, x), 1)]);
    }
    let [none, useful, useless] = [&[][..], &[node(22, 22)], &[node(0, 0)]].map(|subgoals| {
        let mut routes = Routes::new(2 + SIDE * SIDE, &edges, subgoals);
        assert_eq!(routes.solve(false).objective, Some(20));
        routes.scans_to_first_solution.unwrap()
    });
    assert!(2 * useful < none && none < useless, "{useful}, {none}, {useless}");
}
