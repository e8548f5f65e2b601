//! Assembly line balancing: the fewest stations that hold all the tasks, none of them longer than
//! the cycle time, with no task in an earlier station than one of its predecessors.
//!
//! An order stands for the line that next-fit makes of it. A label is the time at which the last
//! placed task ends, every closed station counting as a whole cycle.
//!
//! `stations` holds the tables behind the strong bounds and rules. It serves `station_model`, which
//! fills a station at a time, and through `strong` the searches that place a task at a time.

mod assignments;
mod end;
mod graph;
mod greedy;
mod instance;
mod kernel;
mod lattice;
mod line;
mod loads;
mod packing;
mod problem;
mod read;
mod station_model;
#[cfg(test)]
mod station_tests;
mod stations;
mod strong;
mod sums;
#[cfg(test)]
mod tests;
mod weights;

use self::graph::Graph;
use self::kernel::Bins;
use self::lattice::Basic;
use self::line::Line;
pub(super) use self::problem::BALANCING;
use self::stations::Stations;
use self::strong::Strong;
#[cfg(test)]
pub(crate) use self::tests::{random, random_with_long_tasks};
use crate::error::Cause;
use crate::model::{
    COST_LIMIT, Context, Cost, Lattice, MAX_ITEMS, Model, OrderingProblem, Rules, Scale, Shape,
    Side, Subset, VectorForm,
};
use crate::numeric::{BitMatrix, positions};

pub(crate) struct Balancing {
    line: Line,
}

impl Balancing {
    pub fn new(line: Line) -> Result<Self, Cause> {
        let tasks = line.times.len();
        if tasks > MAX_ITEMS {
            return Err(format!("there are {tasks} tasks, and the limit is {MAX_ITEMS}").into());
        }
        if line.cycle_time.saturating_mul(2 * tasks as Cost + 2) >= COST_LIMIT {
            return Err(Cause::overflow("the cycle time is so large that times"));
        }
        Ok(Self { line })
    }

    pub fn line(&self) -> &Line {
        &self.line
    }

    pub fn basic_lattice(&self, side: Side) -> Box<dyn Lattice + '_> {
        Box::new(Basic::new(&self.line, side))
    }

    /// One order that keeps the precedences.
    pub fn feasible_order(&self) -> Vec<usize> {
        Graph::new(&self.line).feasible_order()
    }

    /// Next-fit: each task joins the open station if it fits there, and opens another if not.
    pub fn stations(&self, order: &[usize]) -> Vec<Vec<usize>> {
        let (mut stations, mut room) = (Vec::<Vec<usize>>::new(), 0);
        for &task in order {
            let time = self.line.times[task];
            match stations.last_mut() {
                Some(open) if time <= room => open.push(task),
                _ => {
                    stations.push(vec![task]);
                    room = self.line.cycle_time;
                }
            }
            room -= time;
        }
        stations
    }

    /// The objective of a partition of the tasks into stations, or the constraint that it breaks.
    pub fn evaluate_stations(&self, stations: &[Vec<usize>]) -> Result<Cost, String> {
        let mut station_of = vec![0; self.items()];
        for (index, station) in stations.iter().enumerate() {
            let times = station.iter().map(|&task| self.line.times[task]);
            let load = times.fold(0, Cost::saturating_add);
            if station.is_empty() {
                return Err(format!("station {} is empty", index + 1));
            } else if load > self.line.cycle_time {
                return Err(self.too_long(&format!("station {}", index + 1), load));
            }
            station.iter().for_each(|&task| station_of[task] = index);
        }
        self.check_precedences(&station_of)?;
        Ok(stations.len() as Cost)
    }

    fn check_precedences(&self, place_of: &[impl Ord]) -> Result<(), String> {
        let broken = |&&(before, after): &&(usize, usize)| place_of[before] > place_of[after];
        self.line.precedences.iter().find(broken).map_or(Ok(()), |&(before, after)| {
            Err(format!("{} must come before {}", self.task_name(before), self.task_name(after)))
        })
    }

    fn task_name(&self, task: usize) -> String {
        match &self.line.names {
            Some(names) => format!("task {} ({})", task + 1, names[task]),
            None => format!("task {}", task + 1),
        }
    }

    fn too_long(&self, what: &str, time: Cost) -> String {
        let scale = Scale::per(self.line.time_scale);
        let (time, cycle) = (scale.show(time), scale.show(self.line.stated_cycle_time()));
        format!("{what} takes {time}, which is longer than the cycle time {cycle}")
    }
}

impl OrderingProblem for Balancing {
    fn items(&self) -> usize {
        self.line.times.len()
    }

    fn evaluate(&self, order: &[usize]) -> Result<Cost, String> {
        self.check_precedences(&positions(order))?;
        self.evaluate_stations(&self.stations(order))
    }

    fn shape(&self) -> Shape {
        Shape::General
    }

    fn labels_rise(&self) -> bool {
        true
    }

    fn lattice(&self, side: Side) -> Option<Box<dyn Lattice + '_>> {
        Some(self.basic_lattice(side))
    }

    /// Rounding the sum up merges the two open stations exactly when their loads fit in one.
    fn join(&self, _prefix: Subset<'_>, forward: Cost, backward: Cost) -> Cost {
        lattice::stations_by(&self.line, forward + backward)
    }

    fn strong_lattice(
        &self,
        side: Side,
        rules: Rules,
        effort: u32,
        context: &dyn Context,
    ) -> Option<Box<dyn Lattice + '_>> {
        let stations = Stations::new(&self.line, effort, context)?;
        Some(Box::new(Strong::new(stations, side, rules, context)?))
    }

    fn max_effort(&self) -> u32 {
        1
    }

    /// Better lines come from narrow beams over the stages.
    fn improve(&self, effort: u32, context: &dyn Context) {
        let fits = BitMatrix::bytes(self.items()) + 32 * self.items() <= context.allowance();
        if effort == 0 && fits && self.infeasibility().is_none() {
            for side in [Side::Forward, Side::Backward] {
                context.offer(&greedy::longest_first(&self.line, side));
            }
        }
    }

    fn has_stages(&self) -> bool {
        true
    }

    fn stages(&self, context: &dyn Context) -> Vec<Box<dyn Model + '_>> {
        station_model::models(self, &self.line, context)
    }

    fn vector_form(&self) -> Option<VectorForm> {
        (self.items() <= 64 && self.infeasibility().is_none()).then(|| {
            let Line { times, cycle_time, precedences, .. } = &self.line;
            let mut predecessors = vec![0; times.len()];
            precedences.iter().for_each(|&(before, after)| predecessors[after] |= 1 << before);
            let arcs = Bins { times: times.clone(), capacity: *cycle_time, predecessors };
            VectorForm { arcs: Box::new(arcs), offset: 0, factor: 1 }
        })
    }

    fn infeasibility(&self) -> Option<String> {
        let task = self.line.times.iter().position(|&time| time > self.line.cycle_time)?;
        Some(self.too_long(&self.task_name(task), self.line.times[task]))
    }
}
