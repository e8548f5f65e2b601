//! Branch-and-cut on the arcs of a cover. It keeps its open nodes from one call to the next.
//!
//! A batch of nodes is searched side by side, each depth first and for a counted amount of work. They
//! learn of each other's solutions only afterwards, so the result is the same on any number of threads.

use std::cmp::Reverse;
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::cover::{Cover, Fixing, Packing, Solved};
use super::{annealing, cycles};
use crate::model::{Context, Cost, INFINITY, Pieces, in_parallel, work_for};
use crate::numeric::Digraph;
use crate::store::lock;

const SAVED_NAME: &str = "cycle-cover";
/// In units of about ten nanoseconds. It is far more than the other tasks of a round get, since no
/// search of the subsets comes near it.
const FIRST_WORK: u64 = 5_000_000;
/// The most that one node of a batch gets.
const TASK_WORK: u64 = 50_000_000;
/// The nodes of a batch, until an effort has the work to keep more of them busy.
const SMALL_BATCH: usize = 16;

#[derive(Clone, Serialize, Deserialize)]
struct Node {
    bound: Cost,
    fixings: Vec<Fixing>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Tree {
    work: u64,
    /// No solution below this has been dropped.
    ceiling: Cost,
    /// Those that the root's program needs.
    cycles: Vec<Vec<u32>>,
    open: Vec<Node>,
}

/// Goes on until the work of all calls reaches that of `effort`. It proves its bound, offers its
/// orders, and gives the root's packing.
pub(super) fn branch_and_cut(digraph: &Digraph, effort: u32, context: &dyn Context) -> Packing {
    let saved = context.saved(SAVED_NAME).map(std::io::BufReader::new);
    let mut tree =
        saved.and_then(|state| serde_json::from_reader(state).ok()).unwrap_or_else(|| Tree {
            work: 0,
            ceiling: INFINITY,
            cycles: Vec::new(),
            open: vec![Node { bound: 0, fixings: Vec::new() }],
        });
    let (target, memory) = (work_for(FIRST_WORK, effort), context.allowance() / 4);
    let mut root = Cover::new(digraph);
    if root.bytes_with(&[]) > memory {
        return Packing::new();
    }
    root.add(std::mem::take(&mut tree.cycles), memory);
    root.program.work_left = target;
    let solved = root.solve(context.upper(), memory, &|| context.should_stop());
    tree.cycles = root.cycles().map(|cycle| cycle.0.to_vec()).collect();
    let bound = root.bound();
    tree.open.iter_mut().for_each(|node| node.bound = node.bound.max(bound));
    context.offer(&annealing::descend(digraph, &cycles::suggested_order(digraph, &root.shares())));
    loop {
        tree.ceiling = tree.ceiling.min(context.upper());
        tree.open.retain(|node| node.bound < tree.ceiling);
        context.prove(tree.open.iter().map(|node| node.bound).fold(tree.ceiling, Cost::min));
        let is_over = solved != Solved::Fully || tree.open.is_empty() || context.should_stop();
        let is_last = is_over || tree.work >= target;
        if is_last || context.is_save_due() {
            tree.save(context);
        }
        if is_last {
            return root.packing();
        }
        tree.search_batch(digraph, &root, target, context);
    }
}

impl Tree {
    fn save(&self, context: &dyn Context) {
        context.save(SAVED_NAME, &[&serde_json::to_vec(self).unwrap_or_default()]);
    }

    /// Saves the tree in the midst of a batch, given the work and the open nodes of each task.
    fn save_with(&self, tasks: &[(u64, Vec<Node>)], context: &dyn Context) {
        let mut tree = self.clone();
        for (work, open) in tasks {
            tree.work = tree.work.saturating_add(*work);
            tree.open.extend_from_slice(open);
        }
        tree.save(context);
    }

    fn search_batch(
        &mut self,
        digraph: &Digraph,
        root: &Cover<'_>,
        target: u64,
        context: &dyn Context,
    ) {
        // The lowest nodes raise the bound. Once memory is short the deepest go first, which ends them.
        let bytes: usize = self.open.iter().map(|node| 64 + 64 * node.fixings.len()).sum();
        let is_cramped = bytes > context.allowance() / 8;
        self.open.sort_by_key(|node| {
            (Reverse(if is_cramped { 0 } else { node.bound }), node.fixings.len())
        });
        let memory = context.allowance() / 2;
        let busy = (target - self.work) / (TASK_WORK / 4);
        let batch = busy.clamp(SMALL_BATCH as u64, Pieces::BATCH as u64) as usize;
        let count = (memory / (16 * root.bytes_with(&[]))).clamp(1, batch).min(self.open.len());
        let share = ((target - self.work) / count as u64).clamp(1, TASK_WORK);
        // While there are few nodes, short tasks give the other threads some sooner.
        let share = if count == self.open.len() && count < batch {
            share.min(TASK_WORK / 16)
        } else {
            share
        };
        let task =
            |node| Task { digraph, upper: self.ceiling, best: None, open: vec![node], work: 0 };
        let mut tasks =
            Vec::from_iter(self.open.split_off(self.open.len() - count).into_iter().map(task));
        let reports = Mutex::new(Vec::from_iter(tasks.iter().map(|task| (0, task.open.clone()))));
        in_parallel(context, tasks.iter_mut().enumerate(), |(number, task)| {
            task.search(root, share, memory / count, context);
            // A task with a better order has dropped nodes because of it, and the order is not
            // offered before the batch ends. Until then, a saved tree keeps the task's first node.
            if task.best.is_none() {
                let mut reports = lock(&reports);
                reports[number] = (task.work, task.open.clone());
                if context.is_save_due() {
                    self.save_with(&reports, context);
                }
            }
        });
        for task in tasks {
            task.best.inspect(|order| context.offer(order));
            self.ceiling = self.ceiling.min(task.upper);
            self.work = self.work.saturating_add(task.work);
            self.open.extend(task.open);
        }
    }
}

struct Task<'a> {
    digraph: &'a Digraph,
    upper: Cost,
    best: Option<Vec<usize>>,
    /// The deepest last.
    open: Vec<Node>,
    work: u64,
}

impl Task<'_> {
    fn search(&mut self, root: &Cover<'_>, work: u64, memory: usize, context: &dyn Context) {
        // For each open node, the program of its parent, where there was room for it.
        let mut parents: Vec<Option<Cover<'_>>> = vec![None];
        while self.work < work && !context.should_stop() {
            let Some((mut node, parent)) = self.open.pop().zip(parents.pop()) else { return };
            if node.bound >= self.upper {
                continue;
            }
            let mut cover = parent.unwrap_or_else(|| root.clone());
            node.fixings[cover.fixings.len()..].iter().for_each(|&fixing| cover.fix(fixing));
            let most = 4 * TASK_WORK;
            cover.program.work_left = most;
            // A program that is not solved to the end still has a bound, and an arc to branch on.
            cover.solve(self.upper, memory / 4, &|| context.should_stop());
            node.bound = node.bound.max(cover.bound());
            let arc = self.settle(&mut cover, node.bound);
            self.work += most - cover.program.work_left + 100 * self.digraph.arcs().len() as u64;
            let Some(arc) = arc else { continue };
            for is_covered in [false, true] {
                let fixings = [&node.fixings[..], &[Fixing { arc, is_covered }]].concat();
                self.open.push(Node { bound: node.bound, fixings });
            }
            parents.extend([Some(cover.clone()), Some(cover)]);
            // The shallowest are the cheapest to get back from the root.
            let mut held = 0;
            for parent in parents.iter_mut().rev() {
                held += parent.as_ref().map_or(0, |cover| cover.bytes_with(&[]));
                parent.take_if(|_| held > memory / 2);
            }
        }
    }

    /// Rounds a node's cover, and gives the arc to branch on unless that ends the node. With every arc
    /// decided, the rounding has tried the one cover that is left.
    fn settle(&mut self, cover: &mut Cover<'_>, bound: Cost) -> Option<u32> {
        if bound >= self.upper {
            return None;
        }
        let mut shares = cover.shares();
        cover.fixings.iter().for_each(|it| shares[it.arc as usize] = f64::from(it.is_covered));
        let order =
            annealing::descend(self.digraph, &cycles::suggested_order(self.digraph, &shares));
        let cost = self.digraph.backward_weight(&order);
        if cost < self.upper {
            (self.upper, self.best) = (cost, Some(order));
        }
        (bound < self.upper).then(|| cover.branching_arc(&shares, self.upper)).flatten()
    }
}
