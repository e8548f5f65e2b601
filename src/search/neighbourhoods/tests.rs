use fastrand::Rng;

use super::constants::LEVELS;
use super::scanner::Scanner;
use super::survey::Survey;
use super::tactics::{TACTICS, Tactic};
use super::turn::Improver;
use super::walk::Walk;
use crate::error::Step;
use crate::model::{Arcs, Cost, Depth, Model, Side, State, bits_of};
use crate::run::{Algorithm, Direction, Identity, Run, Settings, execute};
use crate::search::job::Job;
use crate::search::solve_model;
use crate::testing::{self, RandomModel};

/// Routes from a depot, with no bound. The key has the last customer and those that are left, and the resource is the
/// load. An even step visits a customer, and an odd one goes there by the depot.
struct Routes {
    points: Vec<[Cost; 2]>,
    capacity: Cost,
}

impl Routes {
    fn new(customers: usize, capacity: Cost, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        Self {
            points: (0..=customers).map(|_| [rng.i64(0..100), rng.i64(0..100)]).collect(),
            capacity,
        }
    }

    fn distance(&self, from: usize, to: usize) -> Cost {
        (0..2).map(|axis| (self.points[from][axis] - self.points[to][axis]).abs()).sum()
    }

    /// A route for each customer.
    fn poor_solution(&self) -> Vec<usize> {
        [0].into_iter().chain((1..self.points.len()).map(|customer| 2 * customer + 1)).collect()
    }
}

impl Model for Routes {
    fn resources(&self) -> usize {
        1
    }

    fn depth(&self) -> Depth {
        Depth::Exactly(self.points.len() - 1)
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        out.push(
            0,
            State { key: &[((1 << self.points.len()) - 2) << 6], cost: 0, resources: &[0] },
            None,
        );
    }

    fn expand(&self, State { key, cost, resources }: State<'_>, out: &mut Arcs<'_>) {
        let (last, left) = (key[0] as usize % 64, key[0] >> 6);
        for next in bits_of(left) {
            let key = &[(left ^ 1 << next) << 6 | next as u64];
            if resources[0] < self.capacity && out.wants(2 * next) {
                out.push(
                    2 * next,
                    State {
                        key,
                        cost: cost + self.distance(last, next),
                        resources: &[resources[0] + 1],
                    },
                    None,
                );
            }
            let cost = cost + self.distance(last, 0) + self.distance(0, next);
            out.push(2 * next + 1, State { key, cost, resources: &[1] }, None);
        }
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        (state.key[0] < 64).then(|| state.cost + self.distance(state.key[0] as usize, 0))
    }
}

/// The most vertices of which no two are joined. The key has the vertex to decide on and the candidates.
struct IndependentSet(Vec<u64>);

impl IndependentSet {
    fn new(vertices: usize, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        Self((0..vertices).map(|_| rng.u64(..) & rng.u64(..)).collect())
    }
}

impl Model for IndependentSet {
    fn depth(&self) -> Depth {
        Depth::Exactly(self.0.len())
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        out.push(
            0,
            State { key: &[((1 << self.0.len()) - 1) << 6], cost: 0, resources: &[] },
            None,
        );
    }

    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        let (vertex, candidates) = (state.key[0] % 64, state.key[0] >> 6);
        let Some(neighbours) = self.0.get(vertex as usize) else { return };
        let key = |left: u64| [(left & !(1 << vertex)) << 6 | (vertex + 1)];
        out.push(0, State { key: &key(candidates), ..state }, None);
        if candidates >> vertex & 1 == 1 {
            out.push(
                1,
                State { key: &key(candidates & !neighbours), cost: state.cost - 1, ..state },
                None,
            );
        }
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        (state.key[0] as usize % 64 == self.0.len()).then_some(state.cost)
    }
}

fn settings(threads: usize) -> Settings {
    Settings { threads, memory: 64 << 20, ..testing::settings(Algorithm::Auto, Direction::Auto) }
}

fn optimum(model: &dyn Model) -> Option<Cost> {
    let settings = Settings { skip_heuristics: true, ..settings(1) };
    execute(&settings, &Identity::unnamed("test", 0, 0), |run| solve_model(model, run))
        .unwrap()
        .objective
}

/// One turn of this much `work`, from a solution.
fn improve(model: &dyn Model, start: &[usize], work: u64, run: &Run) -> Step {
    let job = Job::new(run, model)?;
    run.offer(model.evaluate(start).unwrap(), start);
    Improver::new(run).take_turn(run, job.guide, &job.plain(Side::Forward)?, None, work)
}

fn improved(model: &dyn Model, start: &[usize], work: u64, threads: usize) -> (Cost, Vec<usize>) {
    let run = Run::transient(&settings(threads)).unwrap();
    improve(model, start, work, &run).unwrap();
    (run.upper(), run.best().unwrap())
}

#[test]
fn every_tactic_finds_only_other_solutions_and_states_their_objectives() {
    let (run, mut found) = (Run::transient(&settings(1)).unwrap(), [0; 2]);
    let mut try_all = |model: &dyn Model, start: &[usize], seed: u64| {
        let (job, check) = (Job::new(&run, model).unwrap(), || Ok(()));
        let plain = job.plain(Side::Forward).unwrap();
        let survey =
            Survey::new(&mut Scanner::new(&plain, 0, 1, &check), job.guide, start).unwrap();
        let scanner = Scanner::new(&plain, survey.step_words, survey.fan_out, &check);
        let mut walk = Walk::new(&run, job.guide, &survey, (scanner, None), 1 << 20, seed);
        let mut trail = walk.trail(start).unwrap();
        for (number, is_kick) in
            (0..TACTICS / LEVELS * 2).flat_map(|number| [(number, false), (number, true)])
        {
            if trail.len() < 2 {
                break;
            }
            if let Some((objective, steps)) =
                walk.repair(&trail, Tactic::numbered(number), is_kick).unwrap()
            {
                assert_eq!(model.evaluate(&steps), Ok(objective), "seed {seed}");
                assert!(trail.steps().ne(steps.iter().copied()), "seed {seed}");
                assert!(is_kick || objective <= trail.objective, "seed {seed}");
                found[usize::from(survey.elements.is_some())] += 1;
                trail = walk.trail(&steps).unwrap();
            }
        }
    };
    for seed in 0..300 {
        let model = RandomModel::new(20, seed);
        model.solutions().iter().max().inspect(|worst| try_all(&model, &worst.1, seed));
    }
    for seed in 0..40 {
        let routes = Routes::new(1 + seed as usize % 20, 4, seed);
        try_all(&routes, &routes.poor_solution(), seed);
        try_all(&IndependentSet::new(20, seed), &[0; 21], seed);
    }
    assert!(found.iter().all(|&count| count > 500), "{found:?}");
}

#[test]
fn the_survey_finds_the_customers_and_their_nearest() {
    let (routes, run) = (Routes::new(30, 30, 1), Run::transient(&settings(1)).unwrap());
    let job = Job::new(&run, &routes).unwrap();
    let plain = job.plain(Side::Forward).unwrap();
    // In the order of the numbers, the highest bit of the place would never be cleared, and would look like an element.
    let solution = Vec::from_iter((0..=30).map(|turn| routes.poor_solution()[turn * 12 % 31]));
    let survey = Survey::new(&mut Scanner::new(&plain, 0, 1, &|| Ok(())), job.guide, &solution);
    let elements = survey.unwrap().elements.unwrap();
    for customer in 1..=30 {
        assert_eq!(elements.steps[6 + customer], [2 * customer, 2 * customer + 1]);
        let distance = |other: usize| routes.distance(customer, other);
        let nearest = (1..=30).filter(|&other| other != customer).map(distance).min();
        assert_eq!(Some(distance(elements.related[6 + customer][0] - 6)), nearest);
    }
}

#[test]
fn models_without_any_bound_go_from_a_poor_solution_to_the_optimum() {
    for seed in 0..4 {
        let routes = Routes::new(13, 4, seed);
        assert_eq!(
            Some(improved(&routes, &routes.poor_solution(), 4_000_000, 1).0),
            optimum(&routes)
        );
        let graph = IndependentSet::new(40, seed);
        assert_eq!(Some(improved(&graph, &[0; 41], 4_000_000, 1).0), optimum(&graph));
    }
}

#[test]
fn the_solution_is_the_same_on_any_number_of_threads_and_ranks_share_theirs() {
    let (routes, work) = (Routes::new(55, 9, 7), 60_000_000);
    let start = routes.poor_solution();
    let alone = improved(&routes, &start, work, 1);
    assert_eq!(improved(&routes, &start, work, 3), alone);
    assert!(3 * alone.0 < routes.evaluate(&start).unwrap());
    let outcomes = testing::on_ranks(2, testing::work_dir().path(), &settings(1), |_, run| {
        improve(&routes, &start, work, run)?;
        run.prove(run.upper());
        run.proof()
    });
    let objectives = Vec::from_iter(outcomes.into_iter().map(|outcome| outcome.unwrap().objective));
    assert!(
        objectives[0] == objectives[1] && objectives[0] < Some(alone.0 * 11 / 10),
        "{objectives:?}"
    );
}
