//! Scores, searches and lists against all the networks on a few variables.

use std::borrow::Cow;
use std::time::Duration;

use fastrand::Rng;

use super::constraints::Constraints;
use super::data::Data;
use super::definition::{Bayes, Source};
use super::families::{Families, Family, steps_of};
use super::orders::Orders;
use super::patterns::Patterns;
use super::problem::source;
use super::read::Content;
use super::score::{Score, Scorer};
use super::{UNIT, all};
use crate::Solver;
use crate::model::{Cost, NO_BOUND, bits_of};
use crate::problems::{self, Instance};
use crate::run::{Algorithm, Direction, Run, Settings, Status};
use crate::search::enumerate::assert_enumerates;
use crate::testing::{self, FixedContext};

fn data(cells: &[u8], variables: usize) -> Data {
    Data::new(cells, variables, |_| Ok::<_, ()>(())).unwrap()
}

/// Columns that copy, mix and ignore each other. None is constant.
fn random_data(variables: usize, rng: &mut Rng) -> Data {
    let states: Vec<_> = (0..variables).map(|_| rng.u8(2..=3)).collect();
    let (noise, mut cells) = ([0, 20, 120][rng.usize(..3)], Vec::new());
    (0..3).for_each(|row| cells.extend(states.iter().map(|states| row % states)));
    for _ in 0..[2, 20, 150][rng.usize(..3)] {
        for (variable, &states) in states.iter().enumerate() {
            let mixed = cells.iter().rev().take(variable.min(variable % 4)).sum::<u8>();
            cells.push(if variable == 0 || rng.u8(..) < noise {
                rng.u8(..states).min(rng.u8(..states))
            } else {
                mixed % states
            });
        }
    }
    data(&cells, variables)
}

fn random(variables: usize, has_data: bool, rng: &mut Rng) -> Bayes {
    let mut constraints = Constraints::none(variables);
    for _ in 0..rng.usize(..variables) * usize::from(rng.bool()) {
        let (child, step) = (rng.usize(..variables), rng.usize(1..variables));
        let sets = if rng.bool() { &mut constraints.required } else { &mut constraints.forbidden };
        sets[child] |= 1 << ((child + step) % variables);
    }
    constraints.most_parents = constraints.most_parents.min([1, 2, 9, 9][rng.usize(..4)]);
    let content = if has_data {
        Content::Data(random_data(variables, rng))
    } else {
        let (spread, least) = ([3, 1000][rng.usize(..2)], -rng.i64(..2).max(0) * 20);
        let mut list = |child: usize| {
            let kept = |&set: &u64| {
                set >> child & 1 == 0
                    && if set == 0 { rng.u8(..9) > 0 } else { rng.u32(..1 << set.count_ones()) < 3 }
            };
            let sets: Vec<_> = (0..=all(variables)).filter(kept).collect();
            let family = |parents: u64| Family {
                cost: least + rng.i64(0..spread) + spread * i64::from(parents == 0),
                parents,
            };
            sets.into_iter().map(family).collect()
        };
        Content::Scores { lists: (0..variables).map(&mut list).collect(), is_rounded: false }
    };
    let score = [Score::Bic, Score::Bic, Score::Bdeu(1.0), Score::Bdeu(0.01), Score::Bdeu(50.0)]
        [rng.usize(..5)];
    Bayes { source: source(content, score, &constraints).unwrap(), constraints, names: None }
}

/// Nothing is pruned.
fn every_family(instance: &Bayes) -> Vec<Vec<Family>> {
    let list = |child: usize| match &instance.source {
        Source::Scores { families, .. } => families.of(child).to_vec(),
        Source::Data(scorer) => {
            let is_allowed = |&set: &u64| {
                set >> child & 1 == 0 && instance.constraints.objection(child, set).is_none()
            };
            (0..=all(instance.size()))
                .filter(is_allowed)
                .map(|parents| Family { cost: scorer.cost(child, parents), parents })
                .collect()
        }
    };
    (0..instance.size()).map(list).collect()
}

/// By the recurrence over all subsets.
fn optimum(instance: &Bayes) -> Option<Cost> {
    let (lists, mut best) = (every_family(instance), vec![Some(0)]);
    for set in 1..=all(instance.size()) {
        let with_last = |last: usize| {
            let own = lists[last]
                .iter()
                .filter(|family| family.parents & !set == 0)
                .map(|family| family.cost)
                .min()?;
            Some(best[(set ^ 1 << last) as usize]? + own)
        };
        best.push(bits_of(set).filter_map(with_last).min());
    }
    best[best.len() - 1]
}

fn all_networks(instance: &Bayes) -> Vec<(Cost, Vec<usize>)> {
    let choices = every_family(instance).into_iter().fold(vec![Vec::new()], |heads, list| {
        heads
            .iter()
            .flat_map(|head| list.iter().map(move |&family| [&head[..], &[family]].concat()))
            .collect()
    });
    let in_tiers = |families: Vec<Family>| {
        let (mut rest, mut order) = (all(families.len()), Vec::new());
        while rest != 0 {
            let tier: Vec<_> =
                bits_of(rest).filter(|&child| families[child].parents & rest == 0).collect();
            rest ^= tier.iter().map(|child| 1 << child).reduce(|set, child| set | child)?;
            order.extend(tier.into_iter().map(|child| (child, families[child].parents)));
        }
        Some((families.iter().map(|family| family.cost).sum(), steps_of(order)))
    };
    choices.into_iter().filter_map(in_tiers).collect()
}

#[test]
fn scores_agree_with_their_definitions() {
    // Given the first variable, the second has the counts (2, 1) and (0, 1).
    let cells = [0, 0, 0, 0, 0, 1, 1, 1];
    let bic = 2.0 * f64::ln(2.0 / 3.0) + f64::ln(1.0 / 3.0) - f64::ln(4.0);
    let bdeu = f64::ln(0.25 / 0.5 * 1.25 / 1.5 * 0.25 / 2.5) + f64::ln(0.25 / 0.5);
    for (score, expected) in [(Score::Bic, bic), (Score::Bdeu(1.0), bdeu)] {
        let scorer = Scorer::new(data(&cells, 2), score);
        assert!(
            (scorer.cost(1, 1) as f64 + expected * UNIT).abs() <= scorer.error
                && scorer.error < 1.1
        );
    }
}

#[test]
fn scoring_keeps_just_the_families_that_beat_their_subsets() {
    let (mut rng, settings) =
        (Rng::with_seed(1), testing::settings(Algorithm::Auto, Direction::Auto));
    for round in 0..150 {
        let (instance, reach) =
            (random(2 + round % 6, true, &mut rng), [0, 0, 1, 3_000_000][round % 4]);
        if instance.infeasibility().is_none() {
            let run = Run::transient(&settings).unwrap();
            let found = instance.families(reach, &run, &|_, _| Ok(())).unwrap();
            assert!(
                run.lower() > NO_BOUND && Some(run.lower()) <= optimum(&instance),
                "round {round}"
            );
            for (child, list) in every_family(&instance).into_iter().enumerate() {
                let beats = |own: &Family, other: &Family| {
                    other.parents & !own.parents != 0
                        || own == other
                        || own.cost < other.cost + reach
                };
                let mut expected: Vec<_> = list
                    .iter()
                    .copied()
                    .filter(|own| list.iter().all(|other| beats(own, other)))
                    .collect();
                expected.sort_unstable();
                assert_eq!(found.of(child), expected, "round {round}");
            }
        }
    }
}

#[test]
fn every_claim_of_the_model_holds() {
    let mut rng = Rng::with_seed(2);
    for round in 0..200 {
        let instance = random(1 + round % 6, false, &mut rng);
        let model = Orders::new(&instance, Cow::Owned(Families::new(every_family(&instance))));
        assert_eq!(
            Solver::new().mem_limit(24 << 20).check_model(&model).unwrap(),
            None,
            "round {round}"
        );
    }
}

#[test]
fn every_search_finds_the_best_network() {
    let mut rng = Rng::with_seed(3);
    for round in 0..300 {
        let instance = if round % 4 == 0 {
            random(1 + round / 4 % 6, true, &mut rng)
        } else {
            random(1 + round % 11, false, &mut rng)
        };
        let optimum = optimum(&instance);
        assert_eq!(optimum.is_none(), instance.infeasibility().is_some());
        let other = [Algorithm::Astar, Algorithm::Ida, Algorithm::BranchAndBound][round % 3];
        for (algorithm, is_bare) in
            [(Algorithm::Auto, false), (Algorithm::Layered, true), (other, false)]
        {
            let settings = Settings {
                skip_heuristics: is_bare,
                force_disk: is_bare,
                ..testing::settings(algorithm, Direction::Auto)
            };
            let outcome = problems::solve("bayes", "", &instance, &settings).unwrap();
            assert_eq!(
                (outcome.objective, outcome.bound),
                (optimum, optimum),
                "round {round}, {algorithm}"
            );
        }
    }
}

/// The upper bound rises and falls on the same saved states. The groups are smaller than the network.
#[test]
fn interrupted_bounds_stay_below_the_optimum() {
    let mut rng = Rng::with_seed(6);
    for round in 0..100 {
        let instance = random(6 + round % 4, false, &mut rng);
        let Some(optimum) = optimum(&instance) else { continue };
        let model = Orders::new(&instance, Cow::Owned(Families::new(every_family(&instance))));
        let mut context = FixedContext::for_bounds(8 << 20);
        for call in 0..4 {
            context = context.knowing(optimum + [1, 9, 5000][rng.usize(..3)], None);
            if call == 3 {
                context.truncate_states(&mut rng);
            }
            let strong = context.interrupting(&mut rng, || model.stronger(0, &context)).unwrap();
            assert!(strong.bounds(all(instance.size())).0 <= optimum, "round {round}");
        }
    }
}

/// In a ring, each variable wants the one before it as its parent, and one of them must do without.
#[test]
fn a_large_table_is_exact_and_is_read_back_only_for_the_same_families() {
    let context = FixedContext::for_bounds(0);
    let bound = |least_loss: Cost| {
        let list = |child: usize| {
            let alone = Family { cost: least_loss + (child as Cost + 3) % 20, parents: 0 };
            vec![alone, Family { cost: 0, parents: 1 << ((child + 19) % 20) }]
        };
        let families = Families::new((0..20).map(list).collect());
        let patterns = Patterns::new(&families, &[all(20)], &[], &context);
        patterns.map(|patterns| patterns.bound(all(20), &mut [0; 64]))
    };
    assert_eq!(bound(5), Some(5));
    assert_eq!(context.stopping_after(0, || bound(5)).0, Some(Some(5)));
    assert_eq!(context.stopping_after(0, || bound(4)).0, None);
}

#[test]
fn lists_and_counts_have_every_near_network_once() {
    let (mut rng, settings) =
        (Rng::with_seed(4), testing::settings(Algorithm::Auto, Direction::Auto));
    for round in 0..120 {
        let instance = random(1 + round % 4, round % 3 == 0, &mut rng);
        let solved = problems::solve("bayes", "", &instance, &settings).unwrap();
        let slack = [0, 1, 4, 500, 2_000_000][round % 5];
        assert_enumerates(
            &*instance.enumerable().unwrap(),
            &solved,
            &settings,
            slack,
            &all_networks(&instance),
        );
    }
}

#[test]
fn scoring_goes_on_where_it_stopped() {
    let (mut rng, dir) = (Rng::with_seed(5), testing::work_dir());
    let source = Source::Data(Scorer::new(random_data(8, &mut rng), Score::Bdeu(1.0)));
    let instance = Bayes { source, constraints: Constraints::none(8), names: None };
    let stored = Settings {
        work_dir: Some(dir.path().join("work")),
        force_disk: true,
        ..testing::settings(Algorithm::Auto, Direction::Auto)
    };
    let attempt = |round: u64| {
        let settings = Settings {
            time_limit: Some(Duration::from_millis(2 * round * round)),
            ..stored.clone()
        };
        problems::solve("bayes", "", &instance, &settings).unwrap()
    };
    assert_eq!(
        (1..).map(attempt).find(|outcome| outcome.status == Status::Optimal).unwrap().objective,
        optimum(&instance)
    );
}
