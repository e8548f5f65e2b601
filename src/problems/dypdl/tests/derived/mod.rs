//! The derived bounds are held against every solution of random `models`, and of those that use the whole
//! language.

mod models;

use fastrand::Rng;

use super::random::{self, Flavour};
use super::{DOMAIN, MEMORY, are_close, automatic, load, solve};
use crate::model::{Arcs, Context, Cost, INFINITY, Model, NO_BOUND};
use crate::problems::dypdl::bounded::Bounded;
use crate::problems::dypdl::compile::{Analysis, Expansion};
use crate::problems::dypdl::instance::Dypdl;
use crate::problems::dypdl::merit::root_bound;
use crate::problems::dypdl::relaxable::Problem;
use crate::problems::dypdl::work::Counted;
use crate::problems::{self, Instance};
use crate::relaxation::{Growth, Table, testing::random_tables};
use crate::run::{Algorithm, Bounds, Settings, Solution};
use crate::search::enumerate::{Enumeration, Tolerance};
use crate::testing::{self, FixedContext};

/// A solution's objective, and its arcs from the root's on.
type Path = (Cost, Vec<Vec<u64>>);

/// Every solution, or `None` if some state has a fault.
fn all_solutions(model: &dyn Model) -> Option<Vec<Path>> {
    fn extend(
        model: &dyn Model,
        path: &mut Vec<Vec<u64>>,
        solutions: &mut Vec<Path>,
    ) -> Option<()> {
        let (layout, mut arcs) = (Arcs::layout(model), Arcs::unpruned(model));
        match path.last().map(|arc| layout.state(arc)) {
            Some(state) => {
                solutions.extend(model.goal(state).map(|objective| (objective, path.clone())));
                model.expand(state, &mut arcs);
            }
            None => model.roots(&mut arcs),
        }
        arcs.status().ok()?;
        for arc in arcs.rows() {
            path.push(arc.to_vec());
            extend(model, path, solutions)?;
            path.pop();
        }
        Some(())
    }
    let mut solutions = Vec::new();
    extend(model, &mut Vec::new(), &mut solutions)?;
    solutions.sort_by_key(|path| path.0);
    Some(solutions)
}

/// The random models without a fault that bounds can be derived from, each with its files.
fn instances(structured: u64, wild: u64) -> impl Iterator<Item = (Dypdl, String)> {
    let wild = (0..wild)
        .map(|seed| random::model(seed, Flavour { has_claims: false, may_fault: seed % 4 == 0 }));
    (0..structured).map(models::model).chain(wild).map(|(domain, problem)| {
        let files = format!("{domain}\n{problem}");
        (load(&domain, &problem).unwrap_or_else(|error| panic!("{error}\n{files}")), files)
    })
}

/// One instance, with all that its bounds are held against.
struct Case<'a> {
    expansion: Expansion<'a>,
    model: &'a dyn Model,
    analysis: &'a Analysis<'a>,
    solutions: Vec<Path>,
    files: &'a str,
}

impl Case<'_> {
    fn for_each(structured: u64, wild: u64, mut test: impl FnMut(&Case<'_>)) {
        for (instance, files) in instances(structured, wild) {
            let model = instance.model(&automatic());
            if let Some((analysis, solutions)) =
                Analysis::new(model.expansion, MEMORY).ok().zip(all_solutions(&model))
            {
                test(&Case {
                    expansion: model.expansion,
                    model: &model,
                    analysis: &analysis,
                    solutions,
                    files: &files,
                });
            }
        }
    }

    fn with_problem<T>(&self, context: &dyn Context, work: impl FnOnce(&Problem<'_>) -> T) -> T {
        let counted = &Counted::new(self.expansion, None);
        work(&Problem { counted, plain: self.model, analysis: self.analysis, context })
    }

    /// A cutoff above the optimum, often just above.
    fn cutoff(&self, rng: &mut Rng) -> Cost {
        match self.solutions.len() {
            count if count == 0 || rng.u8(..5) == 0 => INFINITY,
            count => self.solutions[rng.usize(..count) / rng.usize(1..=count)].0 + 1,
        }
    }

    /// The greatest bound along each of some solutions.
    fn bounds_along(&self, tables: &[Table], paths: &[Path]) -> Vec<Cost> {
        let map = self.analysis.map(self.expansion, tables.iter().map(|table| table.choice));
        let (mut locator, layout) = (map.locator(tables), Arcs::layout(self.model));
        let mut bound = |arc: &Vec<u64>| {
            let mut priority = [NO_BOUND, 0];
            locator.sharpen(layout.state(arc), &mut priority, INFINITY);
            priority[0]
        };
        paths.iter().map(|path| path.1.iter().map(&mut bound).max().unwrap_or(NO_BOUND)).collect()
    }

    /// Whether the root's bound is the optimum.
    fn is_tight(&self, tables: &[Table]) -> bool {
        let root = |(objective, arcs): &Path| (*objective, arcs[..1].to_vec());
        self.solutions
            .first()
            .map(root)
            .is_some_and(|root| [root.0] == self.bounds_along(tables, &[root])[..])
    }

    /// Without the exchange rule, no state has a bound above any solution through it. With it, that holds along
    /// the optimal solutions, or with tie-breaks along one. Gives the solutions for which it holds.
    #[track_caller]
    fn assert_true(&self, tables: &[Table]) -> Vec<usize> {
        let bounds = self.bounds_along(tables, &self.solutions);
        let is_kept = |&index: &usize| bounds[index] <= self.solutions[index].0;
        let kept = Vec::from_iter((0..self.solutions.len()).filter(is_kept));
        let optimal = self.solutions.partition_point(|path| path.0 == self.solutions[0].0);
        let kept_optimal = kept.partition_point(|&index| index < optimal);
        let choices =
            Vec::from_iter(tables.iter().map(|table| self.analysis.describe(table.choice)));
        let is_true = match tables.iter().any(|table| table.has_exchange_rule) {
            false => kept.len() == self.solutions.len(),
            true if self.analysis.allows_tie_breaks() => kept_optimal >= optimal.min(1),
            true => kept_optimal == optimal,
        };
        assert!(is_true, "a false bound from {choices:?}\n{}", self.files);
        kept
    }
}

#[test]
fn every_step_of_every_solution_has_an_arc_between_the_cells_of_every_choice() {
    let mut audited = 0;
    Case::for_each(400, 300, |case| {
        let context = FixedContext::for_bounds(MEMORY);
        let has_network = |&choice: &usize| {
            !case
                .with_problem(&context, |problem| {
                    random_tables(problem, choice, &mut Rng::with_seed(0), &context)
                })
                .is_empty()
        };
        let choices = Vec::from_iter((0..case.analysis.choices.len()).filter(has_network));
        for (objective, arcs) in case.solutions.iter().step_by(1 + case.solutions.len() / 24) {
            let mut audit = case.analysis.audit(case.expansion, &choices, &[], *objective);
            for (place, arc) in arcs.iter().enumerate() {
                let state = Arcs::layout(case.model).state(arc);
                assert!(
                    audit.passes(Arcs::step_of(arc), state, place + 1 == arcs.len()),
                    "step {place}\n{}",
                    case.files
                );
                audited += choices.len();
            }
        }
    });
    assert!(audited > 50_000, "{audited}");
}

#[test]
fn bounds_are_true_under_any_multipliers_deletions_and_refinements() {
    let (mut rng, mut tight, mut exchanged) = (Rng::with_seed(1), 0, 0);
    Case::for_each(500, 60, |case| {
        for choice in 0..case.analysis.choices.len() {
            // Whatever the networks, the exchange rule must keep one and the same solution.
            let mut kept_by_all = Vec::from_iter(0..case.solutions.len());
            for has_dominance in [false, true, true] {
                let context = FixedContext::for_bounds(MEMORY)
                    .knowing(case.cutoff(&mut rng), None)
                    .with_dominance(has_dominance);
                for table in case.with_problem(&context, |problem| {
                    random_tables(problem, choice, &mut rng, &context)
                }) {
                    let tables = [table];
                    let kept = case.assert_true(&tables);
                    kept_by_all.retain(|index| kept.contains(index));
                    exchanged += usize::from(kept.len() < case.solutions.len());
                    tight += usize::from(case.is_tight(&tables));
                }
            }
            let best = |index: Option<usize>| {
                index.and_then(|index| case.solutions.get(index)).map(|path| path.0)
            };
            assert_eq!(best(kept_by_all.first().copied()), best(Some(0)), "{}", case.files);
        }
    });
    assert!(tight > 1000 && exchanged > 100, "{tight} {exchanged}");
}

#[test]
fn bounds_stay_true_as_they_grow_and_are_stopped_and_saved() {
    let (mut rng, mut closed) = (Rng::with_seed(2), 0);
    Case::for_each(400, 100, |case| {
        let context = FixedContext::for_bounds(MEMORY)
            .knowing(case.cutoff(&mut rng), None)
            .with_dominance(rng.bool());
        for allowed in [20_000, 200_000, 2_000_000, 20_000_000] {
            let tables = case.with_problem(&context, |problem| {
                let mut growth = Growth::open(problem, &context).unwrap();
                context.stopping_after(if rng.bool() { rng.u64(..40) } else { u64::MAX }, || {
                    growth.grow(allowed)
                });
                growth.tables()
            });
            case.assert_true(&tables);
            closed += usize::from(allowed > 2_000_000 && case.is_tight(&tables));
            if rng.u8(..8) == 0 {
                context.truncate_states(&mut rng);
            }
        }
    });
    assert!(closed > 100, "only {closed} roots have got the optimum as their bound");
}

/// Such settings adopt the derived bounds at once.
fn with_derived_bounds(algorithm: Algorithm) -> Settings {
    Settings { algorithm, force_disk: true, ..automatic() }
}

#[test]
fn every_search_finds_the_optimum_from_a_solution_just_worse() {
    let mut derived = 0;
    for (number, (instance, files)) in instances(240, 0).enumerate() {
        let Some(solutions) = all_solutions(&instance.model(&automatic())) else { continue };
        let optimum = solutions.first().map(|path| instance.scale().show(path.0).parse().unwrap());
        let worse = solutions.iter().find(|path| path.0 > solutions[0].0);
        let start = worse.map(|(objective, arcs)| {
            Solution::new(*objective, arcs.iter().map(|arc| Arcs::step_of(arc)).collect())
        });
        let algorithm =
            [Algorithm::Auto, Algorithm::Layered, Algorithm::Astar, Algorithm::Ida][number % 4];
        for settings in [
            Settings { skip_heuristics: true, start, ..with_derived_bounds(algorithm) },
            with_derived_bounds(algorithm),
        ] {
            let found =
                solve(&instance, &settings).unwrap_or_else(|error| panic!("{error}\n{files}"));
            assert!(
                found.zip(optimum).map_or(found == optimum, |(a, b)| are_close(a, b)),
                "{found:?} for {optimum:?}\n{files}"
            );
            derived += usize::from(
                instance.derived(Bounds::Strong).is_some_and(|it| it.starts_with("a network")),
            );
        }
    }
    assert!(derived > 150, "{derived}");
}

#[test]
fn a_list_has_every_solution_that_the_exchange_rule_dropped_from_the_solve() {
    for (instance, files) in instances(120, 0).filter(|(instance, _)| !instance.is_floating()) {
        let Some(solutions) = all_solutions(&instance.model(&automatic())) else { continue };
        let settings = with_derived_bounds(Algorithm::Auto);
        let solved = problems::solve("dypdl", "", &instance, &settings).unwrap();
        let near =
            Enumeration::after(&solved, &settings, &Tolerance::absolute(2), instance.scale())
                .unwrap();
        let expected = solutions.partition_point(|path| path.0 <= solutions[0].0 + 2);
        assert_eq!(
            near.count(&*instance.enumerable().unwrap()).unwrap(),
            expected.into(),
            "{files}"
        );
    }
}

const TARDINESS: &str = "
objects: [load]
state_variables: [{name: waiting, type: set, object: load}, {name: clock, type: integer, preference: less}]
tables: [{name: hours, type: integer, args: [load]}, {name: dry, type: integer, args: [load]}, {name: weight, type: integer, args: [load]}]
transitions:
  - name: fire
    parameters: [{name: l, object: waiting}]
    effect: {waiting: (remove l waiting), clock: (+ clock (hours l))}
    cost: (+ cost (* (weight l) (max 0 (- (+ clock (hours l)) (* 9 (dry l))))))
base_cases: [[(is_empty waiting)]]
";

const TWINS: &str = "transition_dominance:
  - dominating: {name: fire, parameters: [{name: a, object: load}]}
    dominated: {name: fire, parameters: [{name: b, object: load}]}
    conditions: ['(> a b)', '(= (hours a) (hours b))', '(= (weight a) (weight b))', '(<= (dry a) (dry b))']";

#[test]
fn preferences_and_dominance_keep_their_optimum_beside_the_derived_bounds() {
    let mut rng = Rng::with_seed(3);
    let small_dues = TARDINESS.replace("(* 9 (dry l))", "(* 2 (dry l))");
    let waits = small_dues.replace("(+ clock (hours l))", "(+ (max clock (weight l)) (hours l))");
    for domain in [DOMAIN, &small_dues, &(small_dues.clone() + TWINS), &waits] {
        for round in 0..30 {
            let instance = load(domain, &super::claims::problem(5 + round % 3, &mut rng)).unwrap();
            let plain =
                solve(&instance, &Settings { bounds: Bounds::None, ..automatic() }).unwrap();
            let settings = Settings {
                skip_heuristics: round % 2 == 0,
                ..with_derived_bounds(Algorithm::Auto)
            };
            assert_eq!(solve(&instance, &settings).unwrap(), plain, "{domain}");
        }
    }
}

#[test]
fn ties_are_broken_only_where_no_claim_of_the_model_could_keep_another_solution() {
    let breaks_ties = |domain: &str| {
        let instance = load(domain, &super::claims::problem(9, &mut Rng::with_seed(5))).unwrap();
        Analysis::new(instance.model(&automatic()).expansion, MEMORY).unwrap().allows_tie_breaks()
    };
    // The clock follows from the set, unless a load may wait until it is dry.
    assert!(breaks_ties(TARDINESS));
    assert!(!breaks_ties(DOMAIN));
    assert!(breaks_ties(&DOMAIN.replace(", preference: less", "")));
    assert!(!breaks_ties(&format!("{TARDINESS}{TWINS}")));
}

#[test]
fn a_stage_that_some_transitions_set_and_others_add_to_is_kept_in_the_cell() {
    let take = |item: usize| {
        format!(
            "{{name: take{item}, preconditions: ['(= i {item})', '(>= room 3)'], \
             effect: {{i: {}, room: (- room 3)}}, cost: (+ cost {item})}}",
            item + 1
        )
    };
    let domain = format!(
        "reduce: max\nstate_variables: [{{name: i, type: integer}}, {{name: room, type: integer}}]\n\
         transitions: [{}, {{name: skip, effect: {{i: (+ i 1)}}}}]\nbase_cases: [['(= i 5)']]",
        Vec::from_iter((0..5).map(take)).join(", ")
    );
    let instance = load(&domain, "target: {i: 0, room: 7}").unwrap();
    let analysis = Analysis::new(instance.model(&automatic()).expansion, MEMORY).unwrap();
    assert_eq!(analysis.describe(0), "a network over `i`, with multipliers for `room`");
}

/// The root's bound after some milliseconds of work, with no solution known.
fn grown_root_bound(domain: &str, problem: &str) -> Cost {
    let instance = load(domain, problem).unwrap();
    let (model, context) = (instance.model(&automatic()), FixedContext::for_bounds(MEMORY));
    let analysis = &Analysis::new(model.expansion, MEMORY).unwrap();
    let counted = &Counted::new(model.expansion, None);
    let problem = Problem { counted, plain: &model, analysis, context: &context };
    let mut growth = Growth::open(&problem, &context).unwrap();
    growth.grow(5_000_000);
    root_bound(&Bounded::new(counted, &model, analysis, growth.tables()))
}

#[test]
fn a_job_that_may_be_dropped_is_worth_no_more_than_its_penalty() {
    let domain = "
objects: [job]
state_variables: [{name: left, type: set, object: job}, {name: t, type: integer}]
tables: [{name: penalty, type: integer, args: [job]}]
transitions:
  - {name: do, parameters: [{name: j, object: left}], preconditions: ['(< t 4)'],
     effect: {left: (remove j left), t: (+ t 1)}, cost: (+ cost (+ 10 t))}
  - {name: drop, parameters: [{name: j, object: left}], effect: {left: (remove j left)},
     cost: (+ cost (penalty j))}
base_cases: [[(is_empty left)]]";
    let problem = "
object_numbers: {job: 5}
target: {left: [0, 1, 2, 3, 4], t: 0}
table_values: {penalty: {0: 3, 1: 40, 2: 5, 3: 2, 4: 7}}";
    // Only job 1 is worth doing.
    assert_eq!(grown_root_bound(domain, problem), 3 + 10 + 5 + 2 + 7);
}

#[test]
fn multipliers_prove_that_items_do_not_fit() {
    let put = |bin: &str| {
        format!(
            "{{name: {bin}, preconditions: ['(>= {bin} (+ 1000 i))'], effect: {{i: (+ i 1), {bin}: (- {bin} (+ 1000 i))}}, cost: (+ cost 1)}}"
        )
    };
    let variables = ["i", "a", "b", "c"].map(|name| format!("{{name: {name}, type: integer}}"));
    let domain = format!(
        "state_variables: [{}]\ntransitions: [{}]\nbase_cases: [['(= i 60)']]",
        variables.join(", "),
        ["a", "b", "c"].map(put).join(", ")
    );
    // The items weigh 61,770.
    for (capacity, fits) in [(20_580, false), (21_000, true)] {
        let problem = format!("target: {{i: 0, a: {capacity}, b: {capacity}, c: {capacity}}}");
        let bound = grown_root_bound(&domain, &problem);
        assert_eq!(bound, if fits { 60 } else { INFINITY });
    }
}

#[test]
fn a_plain_recurrence_of_forty_jobs_is_proven_alike_on_any_number_of_threads() {
    let instance = load(TARDINESS, &super::claims::problem(40, &mut Rng::with_seed(4))).unwrap();
    let [one, three] = [1, 3].map(|threads| {
        let settings = Settings { threads, memory: 128 << 20, ..automatic() };
        let outcome = problems::solve("dypdl", "", &instance, &settings).unwrap();
        assert!(outcome.objective.is_some() && outcome.bound == outcome.objective);
        outcome.solution.map(|solution| solution.0)
    });
    assert_eq!(one, three);
    let report = instance.derived(Bounds::Strong).unwrap();
    assert!(
        report.starts_with("a network over `clock`, with multipliers for `waiting`"),
        "{report}"
    );
}

#[test]
fn a_pass_with_turns_beside_it_gives_the_same_solution_on_any_number_of_threads() {
    // No network helps here, and the solutions tie in many ways.
    let domain = TARDINESS.replace(
        "(* (weight l) (max 0 (- (+ clock (hours l)) (* 9 (dry l)))))",
        "(% (sum weight waiting) (+ 2 (dry l)))",
    );
    let instance = load(&domain, &super::claims::problem(19, &mut Rng::with_seed(7))).unwrap();
    let [one, two] = [1, 2].map(|threads| {
        let settings = Settings { threads, memory: 128 << 20, ..automatic() };
        problems::solve("dypdl", "", &instance, &settings)
            .unwrap()
            .solution
            .map(|solution| solution.0)
    });
    assert!(one.is_some() && one == two);
}

#[test]
fn ranks_adopt_the_bounds_together() {
    let instance = load(TARDINESS, &super::claims::problem(9, &mut Rng::with_seed(6))).unwrap();
    let optimum = problems::solve("dypdl", "", &instance, &automatic()).unwrap().objective;
    for algorithm in [Algorithm::Auto, Algorithm::Astar] {
        let (dir, settings) = (testing::work_dir(), with_derived_bounds(algorithm));
        let settings = Settings { skip_heuristics: true, ..settings };
        for outcome in testing::on_ranks(3, dir.path(), &settings, |_, run| instance.search(run)) {
            let outcome = outcome.unwrap();
            assert_eq!((outcome.objective, outcome.bound), (optimum, optimum));
        }
        assert!(instance.derived(Bounds::Strong).unwrap().starts_with("a network"));
    }
}
