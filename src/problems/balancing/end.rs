//! A line as seen from one of its ends.

use std::cmp::Reverse;

use super::graph::{Graph, stated};
use super::lattice::{end_of, stations_by};
use super::line::Line;
use super::weights::Weights;
use crate::model::{Cost, Side};
use crate::numeric::{BitMatrix, intersects};

/// A task's *position* is its place in `tasks`.
pub(super) struct End {
    pub side: Side,
    /// By falling time of a task and all its followers, so its leaders and betters come before it.
    pub tasks: Vec<usize>,
    pub position_of: Vec<usize>,
    /// By position: the positions of the followers with no task in between.
    pub next: Vec<Vec<u16>>,
    /// By position: the positions of the task's *betters*, which take at least its time and have
    /// all its followers. Trading places with a better that comes later never hurts (Jackson's
    /// rule).
    pub betters: BitMatrix,
    /// By task: the tasks to which it is a better.
    pub lessers: BitMatrix,
    /// By task: a lower bound on the stations from the task's own to the far end.
    pub tails: Vec<Cost>,
}

impl End {
    /// `None` if it was told to stop.
    pub fn new(
        line: &Line,
        graph: &Graph,
        weights: &[Weights],
        side: Side,
        should_stop: &dyn Fn() -> bool,
    ) -> Option<Self> {
        let count = line.times.len();
        let followers = |task| graph.followers(side, task);
        let mut tasks: Vec<usize> = (0..count).collect();
        tasks.sort_by_cached_key(|&task| {
            let behind: Cost = followers(task).iter().map(|other| line.times[other]).sum();
            Reverse((line.times[task] + behind, followers(task).len()))
        });
        let mut position_of = vec![0; count];
        let (mut betters, mut lessers) = (BitMatrix::new(count), BitMatrix::new(count));
        for (position, &task) in tasks.iter().enumerate() {
            if should_stop() {
                return None;
            }
            position_of[task] = position;
            for (better, &other) in tasks[..position].iter().enumerate() {
                if line.times[other] >= line.times[task]
                    && !followers(other).contains(task)
                    && followers(other).includes(followers(task))
                {
                    betters.insert(position, better);
                    lessers.insert(other, task);
                }
            }
        }
        let stated = stated(line, side.opposite());
        let next_of = |&task: &usize| {
            let is_next = |&other: &usize| !intersects(followers(task), graph.leaders(side, other));
            stated.row(task).iter().filter(is_next).map(|other| position_of[other] as u16).collect()
        };
        let next = tasks.iter().map(next_of).collect();
        let tails = tails(line, graph, weights, side, &tasks);
        Some(Self { side, tasks, position_of, next, betters, lessers, tails })
    }

    pub fn bytes(line: &Line) -> usize {
        let tasks = line.times.len();
        2 * BitMatrix::bytes(tasks) + 80 * tasks + 4 * line.precedences.len()
    }
}

/// Seen from the far end, a task's followers are jobs for one machine, each with an earliest start.
/// The task starts once they are done, and not before they and it have the stations that they
/// weigh.
fn tails(
    line: &Line,
    graph: &Graph,
    weights: &[Weights],
    side: Side,
    tasks: &[usize],
) -> Vec<Cost> {
    let mut tails = vec![0; tasks.len()];
    let mut by_start: Vec<(Cost, usize)> = Vec::new();
    for &task in tasks.iter().rev() {
        let followers = graph.followers(side, task);
        let (mut done, mut weight) = (0, weights[task]);
        for &(start, other) in by_start.iter().filter(|job| followers.contains(job.1)) {
            done = done.max(start) + line.times[other];
            weight = weight + weights[other];
        }
        let end = end_of(line, done.max((weight.stations() - 1) * line.cycle_time), task);
        tails[task] = stations_by(line, end).max(weight.stations());
        let job = (end - line.times[task], task);
        by_start.insert(by_start.partition_point(|&other| other < job), job);
    }
    tails
}
