//! The assignments of tasks to stations, as paths for the enumeration.
//!
//! Each assignment is one path: station after station, and within a station in one fixed feasible
//! order of all the tasks. A step is twice the task's place in that order, plus one if the task
//! opens a station.

use crate::error::Step;
use crate::model::{Cost, Lattice, OrderingProblem, Side, Subset};
use crate::problems::balancing::Balancing;
use crate::run::Run;
use crate::search::enumerate::{Branch, Distances, Enumerable, Paths, Point, Window};
use crate::store::Lease;

impl Enumerable for &Balancing {
    fn paths<'a>(&'a self, run: &'a Run, window: Window) -> Step<Box<dyn Paths + 'a>> {
        let lattice = self.basic_lattice(Side::Forward);
        Ok(Box::new(Assignments {
            problem: self,
            tasks: self.feasible_order(),
            _lease: run.budget().reserve(lattice.bytes(), "precedences")?,
            lattice,
            distances: Distances::new(*self, run, Side::Backward, window)?,
        }))
    }
}

/// A node is the first place from which the open station may still take a task, and then the set of
/// placed tasks. A label counts the stations in units of a cycle time plus one, and adds the load
/// of the open one.
struct Assignments<'a> {
    problem: &'a Balancing,
    tasks: Vec<usize>,
    lattice: Box<dyn Lattice + 'a>,
    distances: Distances<'a>,
    _lease: Lease,
}

impl Assignments<'_> {
    fn placed<'a>(&self, node: &'a [u64]) -> Subset<'a> {
        Subset::new(&node[1..], self.tasks.len())
    }
}

impl Paths for Assignments<'_> {
    fn root(&self) -> (Vec<u64>, Cost) {
        let mut node = vec![0; 1 + self.tasks.len().div_ceil(64)];
        node[0] = self.tasks.len() as u64;
        (node, 0)
    }

    fn is_end(&self, node: &[u64]) -> bool {
        self.placed(node).len() == self.tasks.len()
    }

    fn branches(&mut self, from: Point<'_>, ceiling: Cost, out: &mut Vec<Branch>) -> Step {
        let (line, placed) = (self.problem.line(), self.placed(from.node));
        let (cycle, unit) = (line.cycle_time, line.cycle_time + 1);
        let (stations, load) = (from.label / unit, from.label % unit);
        let (mut after, mut rest) = (placed.to_buf(), placed.complement());
        // The tasks that a step passes over must wait for later stations.
        let (mut passed_time, mut later_stations) = (0, 0);
        for (place, &task) in
            self.tasks.iter().enumerate().filter(|(_, task)| !placed.contains(**task))
        {
            let time = line.times[task];
            if self.lattice.extend(0, placed, task).is_some() {
                after.insert(task);
                rest.remove(task);
                let may_join = place as u64 >= from.node[0] && load + time <= cycle;
                let ways = [may_join.then_some((0, load + time)), Some((1, time))];
                if let Some(distance) = self.distances.label(rest.view())? {
                    for (opened, load) in ways.into_iter().flatten() {
                        let stations = stations + opened;
                        let joined = self.problem.join(
                            after.view(),
                            (stations - 1) * cycle + load,
                            distance,
                        );
                        let least = joined.max(stations + later_stations);
                        let (step, label) = (2 * place + opened as usize, stations * unit + load);
                        out.extend((least <= ceiling).then_some(Branch { step, label, least }));
                    }
                }
                after.remove(task);
                rest.insert(task);
            }
            passed_time += time;
            later_stations = ((passed_time + cycle - 1) / cycle).max(1);
        }
        Ok(())
    }

    fn follow(&self, node: &mut [u64], step: usize) {
        let task = self.tasks[step / 2];
        node[0] = step as u64 / 2 + 1;
        node[1 + task / 64] |= 1 << (task % 64);
    }

    fn level(&self, node: &[u64]) -> Option<usize> {
        Some(self.placed(node).len())
    }

    /// The order, followed by the positions in it at which the stations start.
    fn solution(&self, path: &[usize]) -> Vec<usize> {
        let starts = (0..path.len()).filter(|&position| path[position] % 2 == 1);
        path.iter().map(|step| self.tasks[step / 2]).chain(starts).collect()
    }

    fn serves_any_ceiling(&self) -> bool {
        self.distances.is_complete()
    }
}

#[cfg(test)]
mod tests {
    use super::super::instance::stations_of;
    use super::*;
    use crate::problems::balancing::random;
    use crate::run::{Algorithm, Direction, Settings};
    use crate::search::enumerate::{Listed, assert_enumerates};
    use crate::testing;

    /// Tries every station for every task.
    fn all_assignments(problem: &Balancing, stations: usize) -> Vec<Listed> {
        let tasks = problem.feasible_order();
        let assignment = |mut code: usize| {
            let mut lists = vec![Vec::new(); stations];
            for &task in &tasks {
                lists[code % stations].push(task);
                code /= stations;
            }
            let objective = problem.evaluate_stations(&lists).ok()?;
            let starts = (0..stations).map(|end| lists[..end].iter().map(Vec::len).sum());
            let steps: Vec<usize> = lists.concat().into_iter().chain(starts).collect();
            assert_eq!(stations_of(problem, &steps), lists);
            Some((objective, steps))
        };
        (0..stations.pow(tasks.len() as u32)).filter_map(assignment).collect()
    }

    #[test]
    fn every_assignment_in_the_window_is_listed_once_and_counted() {
        for seed in 0..140 {
            let problem = random(seed as usize % 7, seed);
            let settings = Settings {
                force_disk: seed % 5 == 0,
                ..testing::settings(Algorithm::Auto, Direction::Auto)
            };
            let solved = testing::solve(&problem, &settings);
            let all: Vec<_> = (0..=problem.items())
                .flat_map(|stations| all_assignments(&problem, stations))
                .collect();
            assert_enumerates(&&problem, &solved, &settings, seed / 7 % 3, &all);
        }
    }
}
