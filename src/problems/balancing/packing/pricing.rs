//! Finds the heaviest load under given weights, in exact integers.

use crate::model::{Side, Subset, SubsetBuf};
use crate::numeric::intersects;
use crate::numeric::simplex::Members;
use crate::problems::balancing::graph::Graph;
use crate::problems::balancing::line::Line;
use crate::problems::balancing::weights::Clock;

/// The most loads that are listed.
const MOST_LOADS: usize = 60_000;

/// A node of a tree of loads: its parent's load and one more task. Node 0 is the empty load.
#[derive(Clone, Copy, Default)]
pub(crate) struct LoadNode {
    parent: u16,
    task: u16,
}

/// Every set of tasks that fits a station and holds all that must come between two of its tasks,
/// parents first. `None` if there are too many.
pub(in super::super) fn all_loads(line: &Line, graph: &Graph) -> Option<Vec<LoadNode>> {
    let count = line.times.len();
    let tasks = graph.feasible_order();
    let mut tree = vec![LoadNode::default()];
    // A node, its room, the first task that may join it, and its tasks' followers outside it.
    let mut open = vec![(0, line.cycle_time, 0, SubsetBuf::empty(count))];
    while let Some((parent, room, start, outside)) = open.pop() {
        for (index, &task) in tasks.iter().enumerate().skip(start) {
            let leaders = graph.leaders(Side::Forward, task);
            if line.times[task] > room || intersects(leaders, outside.view()) {
                continue;
            } else if tree.len() == MOST_LOADS {
                return None;
            }
            let mut outside = outside.clone();
            outside.remove(task);
            graph.followers(Side::Forward, task).iter().for_each(|other| outside.insert(other));
            open.push((tree.len() as u16, room - line.times[task], index + 1, outside));
            tree.push(LoadNode { parent, task: task as u16 });
        }
    }
    Some(tree)
}

pub(super) enum Pricer<'a> {
    /// Looks through all loads, so it knows what the precedences forbid.
    Listed { all: &'a [LoadNode], within: Vec<LoadNode>, values: Vec<u32> },
    /// Solves a knapsack, which knows of times alone.
    Knapsack { sizes: Vec<usize>, units: usize, rows: Vec<i32> },
}

impl<'a> Pricer<'a> {
    pub fn new(line: &Line, loads: Option<&'a [LoadNode]>) -> Self {
        if let Some(all) = loads {
            return Self::Listed {
                all,
                within: Vec::with_capacity(all.len()),
                values: vec![0; all.len()],
            };
        }
        let clock = Clock::new(line.cycle_time);
        let sizes: Vec<_> = line.times.iter().map(|&time| clock.ticks(time)).collect();
        let rows = vec![0; (sizes.len() + 1) * (clock.cycle_ticks() + 1)];
        Self::Knapsack { sizes, units: clock.cycle_ticks(), rows }
    }

    pub fn bytes(line: &Line) -> usize {
        let units = Clock::new(line.cycle_time).cycle_ticks();
        (8 * MOST_LOADS).max(4 * (line.times.len() + 1) * (units + 3))
    }

    /// Lets the calls that follow ignore the tasks outside `left`, whose weights must be zero.
    pub fn restrict_to(&mut self, left: Subset<'_>) {
        let Self::Listed { all, within, values: renumbered } = self else { return };
        within.clear();
        within.push(LoadNode::default());
        renumbered[0] = 0;
        for (index, &LoadNode { parent, task }) in all.iter().enumerate().skip(1) {
            let parent = renumbered[usize::from(parent)];
            renumbered[index] = u32::MAX;
            if parent != u32::MAX && left.contains(task.into()) {
                renumbered[index] = within.len() as u32;
                within.push(LoadNode { parent: parent as u16, task });
            }
        }
    }

    /// A load that no feasible one outweighs, and its weight.
    pub fn heaviest(&mut self, weights: &[u32]) -> (Members, u32) {
        let mut load = Members::new();
        match self {
            Self::Listed { within, values, .. } => {
                let (mut best, mut most) = (0, 0);
                for (index, node) in within.iter().enumerate().skip(1) {
                    let value = values[usize::from(node.parent)] + weights[usize::from(node.task)];
                    values[index] = value;
                    if value > most {
                        (best, most) = (index, value);
                    }
                }
                while best != 0 {
                    load.push(within[best].task);
                    best = within[best].parent.into();
                }
                (load, most)
            }
            Self::Knapsack { sizes, units, rows } => {
                let stride = *units + 1;
                let useful = || (0..weights.len()).filter(|&task| weights[task] > 0);
                let mut row = 0;
                for task in useful() {
                    let (old, new) = rows[row * stride..][..2 * stride].split_at_mut(stride);
                    let (size, weight) = (sizes[task], weights[task] as i32);
                    new[..size].copy_from_slice(&old[..size]);
                    for (new, (without, rest)) in
                        new[size..].iter_mut().zip(old[size..].iter().zip(&*old))
                    {
                        *new = rest.wrapping_add(weight).max(*without);
                    }
                    row += 1;
                }
                let (mut room, most) = (*units, rows[row * stride + *units]);
                for task in useful().rev() {
                    row -= 1;
                    if rows[(row + 1) * stride + room] != rows[row * stride + room] {
                        load.push(task as u16);
                        room -= sizes[task];
                    }
                }
                (load, most as u32)
            }
        }
    }
}
