//! Release dates, deadlines and setups in every mix, against all orders.

use fastrand::Rng;

use super::Timed;
use super::cells::{Grid, Walks};
use super::model::Schedules;
use crate::model::{Cost, INFINITY};
use crate::problems::sequencing::jobs::Timing;
use crate::problems::sequencing::{Sequencing, random};
use crate::problems::{self, Instance};
use crate::relaxation::{Relaxable, testing::random_tables};
use crate::run::{Algorithm, Direction, Settings};
use crate::search::enumerate::assert_enumerates;
use crate::{Bounds, Solver, testing};

pub(super) fn timed(jobs: usize, seed: u64) -> Timed {
    let (mut data, mut rng) = (random(jobs, seed).data, Rng::with_seed(seed));
    let total = 1 + data.times.iter().sum::<Cost>();
    let [has_releases, has_deadlines, has_setups] = [(); 3].map(|()| rng.bool());
    let releases =
        (0..jobs).map(|_| rng.i64(0..total) * rng.i64(0..2) * i64::from(has_releases)).collect();
    let deadlines = (0..jobs)
        .map(|_| if has_deadlines && rng.bool() { rng.i64(total / 2..2 * total) } else { INFINITY })
        .collect();
    let setups = (0..jobs * (jobs + 1) * usize::from(has_setups))
        .map(|_| rng.i64(0..=total / jobs as Cost + 1))
        .collect();
    data.timing = Some(Timing { releases, deadlines, setups, ..Timing::default() });
    Timed(Sequencing::new(data).unwrap())
}

fn all_schedules(instance: &Timed) -> Vec<(Cost, Vec<usize>)> {
    testing::all_orders(&instance.0)
        .into_iter()
        .map(|(cost, order)| (cost, [vec![0], order].concat()))
        .collect()
}

#[test]
fn every_claim_of_the_model_holds() {
    for seed in 0..300 {
        let instance = timed(1 + seed as usize % 5, seed);
        let flaw =
            Solver::new().mem_limit(24 << 20).check_model(&Schedules::new(&instance.0)).unwrap();
        assert_eq!(flaw, None, "seed {seed}");
    }
}

#[test]
fn the_network_bounds_every_schedule_under_any_multipliers_and_refinements() {
    let (mut rng, mut bucketed) = (Rng::with_seed(1), 0);
    for seed in 0..200 {
        let mut data = timed(2 + seed as usize % 4, seed).0.data;
        data.times.iter_mut().for_each(|time| *time += rng.i64(0..2) * 16 + 4);
        let instance = Timed(Sequencing::new(data).unwrap());
        let (problem, all) = (&instance.0, all_schedules(&instance));
        let upper = rng.choice(&all).map_or(INFINITY, |own| own.0 + 1);
        let context = testing::FixedContext::for_bounds(8 << 20).knowing(upper, None);
        let walks = Walks::new(problem, 0, &context);
        for choice in 0..walks.choices().len() {
            for table in random_tables(&walks, choice, &mut rng, &context) {
                bucketed += usize::from(choice > 0);
                for (objective, steps) in all.iter().filter(|own| own.0 < upper) {
                    let (mut left, mut cost) = ((1 << (steps.len() - 1)) - 1, 0);
                    for (job, end, _) in problem.schedule(&steps[1..]) {
                        left ^= 1 << job;
                        cost += problem.cost(job, end);
                        let cell = Grid::new(problem, choice).cell(Some(job), end);
                        let rest = table.reader().rest(cell, &[left], &[], INFINITY).unwrap();
                        assert!(problem.offset + cost + rest.units <= *objective, "seed {seed}");
                    }
                }
            }
        }
    }
    assert!(bucketed > 200, "{bucketed}");
}

#[test]
fn every_search_and_list_agrees_with_all_orders() {
    for seed in 0..400 {
        let instance = timed(1 + seed as usize % 7, seed);
        let all = all_schedules(&instance);
        let optimum = all.iter().map(|own| own.0).min();
        assert!(optimum.is_none() || instance.infeasibility().is_none());
        assert!(optimum.is_some() || !instance.is_infeasibility_plain());
        let other =
            [Algorithm::Astar, Algorithm::Ida, Algorithm::BranchAndBound][seed as usize % 3];
        for (algorithm, is_bare) in
            [(Algorithm::Auto, false), (Algorithm::Layered, true), (other, true)]
        {
            let settings = Settings {
                skip_heuristics: is_bare,
                force_disk: is_bare,
                ..testing::settings(algorithm, Direction::Auto)
            };
            let solved = problems::solve("sequencing", "", &instance, &settings).unwrap();
            assert_eq!(
                (solved.objective, solved.bound),
                (optimum, optimum),
                "seed {seed}, {algorithm}"
            );
            if !is_bare && instance.size() < 6 {
                assert_enumerates(
                    &*instance.enumerable().unwrap(),
                    &solved,
                    &settings,
                    seed % 9,
                    &all,
                );
            }
        }
    }
}

#[test]
fn bounds_and_rules_keep_the_optimum_of_the_bare_recurrence() {
    let strong =
        Settings { skip_heuristics: true, ..testing::settings(Algorithm::Auto, Direction::Auto) };
    for seed in 0..100 {
        let solve = |bounds| {
            problems::solve(
                "sequencing",
                "",
                &timed(11, seed),
                &Settings { bounds, ..strong.clone() },
            )
            .unwrap()
        };
        assert_eq!(solve(Bounds::Strong).objective, solve(Bounds::None).objective, "seed {seed}");
    }
}
