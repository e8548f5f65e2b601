//! The Lagrangian relaxation of Tanaka, Fujikuma and Araki (2009).
//!
//! A node is a job with a completion time, and an arc joins two jobs that may be neighbours. Every
//! kept order is a path from time 0 to the horizon, but a path may repeat some jobs and skip
//! others. With the [`Multipliers`], an order's length bounds its cost, and so the shortest path
//! bounds them all. Nodes and arcs that lie on no short path are deleted for good. Jobs that take no
//! time are left out.

use bytemuck::{Pod, Zeroable, cast_slice};
use serde::{Deserialize, Serialize};

use super::Sequencing;
use super::multipliers::Multipliers;
use super::progress::state_name;
use super::timetable::{Candidate, Timetable};
use super::windows::Windows;
use crate::model::{
    Context, Cost, INFINITY, Rules, Side, in_parallel, map_in_parallel, read_values,
    save_with_head, saved_with_head,
};

/// Labels from here up stand for no path. The length of a path cannot bring `INFINITY` below it.
pub(super) const UNREACHED: Cost = INFINITY / 2;
/// A pass over a smaller network takes under half a millisecond, and stays on one thread.
const LEAST_SHARED_SIZE: usize = 500_000;
/// Saving a network costs several passes, so it waits until the size has changed by one part in this many.
const SAVED_CHANGE: usize = 4;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, packed(4))]
pub(super) struct Node {
    pub cost: Cost,
    pub end: u32,
    /// The index of the node from which the tails of its arcs are counted.
    pub base: u32,
    pub job: u16,
    /// How many arcs come in.
    pub degree: u16,
}

impl Node {
    #[inline]
    fn length(self, multipliers: &Multipliers) -> Cost {
        multipliers.length(self.job.into(), self.end.into(), self.cost)
    }
}

/// A node's index, and that of its first arc.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub node: usize,
    pub arc: usize,
}

/// How much of a network there is. It is saved in front of the nodes and the tails.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Extent {
    /// The network has the orders that cost at most this, so it is void for a higher ceiling.
    pub ceiling: Cost,
    /// The time up to which it has been built.
    pub built: Cost,
    /// What building it has taken.
    pub work: usize,
}

pub(super) struct Network<'a> {
    pub problem: &'a Sequencing,
    pub extent: Extent,
    /// By completion time. The first is the source, and stands for no job.
    pub nodes: Vec<Node>,
    /// The tails of each node's arcs in turn, less its base.
    pub tails: Vec<u16>,
    /// The shortest way from the source through each node.
    pub ahead: Vec<Cost>,
    /// The shortest way from each node to the horizon.
    behind: Vec<Cost>,
    /// Where the late half begins, and the first node at which a path can leave the early one.
    halves: Option<(Place, usize)>,
    /// That of its saved state.
    name: String,
    saved_size: usize,
}

impl<'a> Network<'a> {
    /// What one takes: its labels too, and what a shrinking or the timetable needs.
    pub fn bytes(nodes: usize, arcs: usize) -> usize {
        let each = size_of::<Node>() + 2 * size_of::<Cost>() + size_of::<Candidate>();
        nodes.saturating_mul(each).saturating_add(arcs.saturating_mul(size_of::<u16>()))
    }

    /// The saved network, whole or in part, if it holds for `ceiling` and fits in `bytes`. Otherwise just
    /// a source.
    pub fn saved_or_empty(
        problem: &'a Sequencing,
        rules: Rules,
        ceiling: Cost,
        bytes: usize,
        context: &dyn Context,
    ) -> Self {
        let name = state_name("network", rules);
        let load = || {
            let ((extent, nodes, arcs), mut tables) =
                saved_with_head::<(Extent, usize, usize)>(context, &name)?;
            if extent.ceiling < ceiling || Self::bytes(nodes, arcs) > bytes {
                return None;
            }
            let nodes = read_values(&mut tables, nodes)?;
            let tails = read_values(&mut tables, arcs)?;
            is_network(problem, extent.built, &nodes, &tails).then_some((extent, nodes, tails))
        };
        let source = || (Extent::default(), vec![Node::default()], Vec::new());
        let (extent, nodes, tails) = load().unwrap_or_else(source);
        let mut network = Self {
            problem,
            extent: Extent { ceiling, ..extent },
            ahead: vec![0; nodes.len()],
            nodes,
            tails,
            behind: Vec::new(),
            halves: None,
            name,
            saved_size: 0,
        };
        network.saved_size = network.size();
        network
    }

    pub fn save(&mut self, context: &dyn Context) {
        if self.size() != self.saved_size {
            let head = (self.extent, self.nodes.len(), self.tails.len());
            let tables = [cast_slice(&self.nodes), cast_slice(&self.tails)];
            save_with_head(context, &self.name, &head, &tables);
            self.saved_size = self.size();
        }
    }

    pub fn save_if_much_changed(&mut self, context: &dyn Context) {
        if self.size().abs_diff(self.saved_size) > self.saved_size / SAVED_CHANGE {
            self.save(context);
        }
    }

    /// Frees the saved state of a network that cannot be completed.
    pub fn forget(self, context: &dyn Context) {
        context.save(&self.name, &[b"\n"]);
    }

    /// A measure of the time that one pass takes.
    pub fn size(&self) -> usize {
        self.tails.len() + 6 * self.nodes.len()
    }

    /// A lower bound on the cost of the kept orders, and the path that gives it: jobs with their
    /// completion times, from the last to the first. In a large network, one thread labels the early
    /// half from the source while another labels the late half from the horizon.
    pub fn shortest_path(
        &mut self,
        multipliers: &Multipliers,
        context: &dyn Context,
    ) -> Option<(f64, Vec<(usize, Cost)>)> {
        let (middle, first_exit) = self.halves();
        let is_split = middle.node < self.nodes.len();
        self.reset_behind(first_exit);
        let (early, late) = self.nodes.split_at(middle.node);
        let (early_tails, late_tails) = self.tails.split_at(middle.arc);
        let labels = [(Side::Forward, &mut self.ahead), (Side::Backward, &mut self.behind)];
        let halves = 1 + usize::from(is_split);
        in_parallel(context, labels.into_iter().take(halves), |(side, labels)| match side {
            Side::Forward => {
                label_forward(&early[1..], early_tails, &mut labels[..early.len()], multipliers)
            }
            Side::Backward => label_backward(late, late_tails, labels, multipliers),
        });
        let length = |index: usize| self.ahead[index] + self.behind[index];
        let exits = (first_exit..middle.node).filter(|&index| self.behind[index] < UNREACHED);
        let exit = exits.min_by_key(|&index| length(index)).filter(|&it| length(it) < UNREACHED)?;
        let sides = [Side::Forward, Side::Backward].into_iter().take(halves);
        let parts = map_in_parallel(context, sides, |side| match side {
            Side::Forward => self.path_to(exit, middle),
            Side::Backward => self.path_from(exit, middle, multipliers),
        });
        let path = parts.into_iter().rev().flatten().map(|node| (node.job.into(), node.end.into()));
        Some((multipliers.bound(length(exit)), path.collect()))
    }

    /// The late half is empty in a small network.
    fn halves(&mut self) -> (Place, usize) {
        if let Some(halves) = self.halves {
            return halves;
        }
        let mut middle = Place { node: self.nodes.len(), arc: self.tails.len() };
        let mut first_exit = self.first_final();
        let is_large = self.size() >= LEAST_SHARED_SIZE;
        while is_large && middle.arc + 6 * middle.node > self.size() / 2 {
            let node = self.nodes[middle.node - 1];
            middle = Place { node: middle.node - 1, arc: middle.arc - usize::from(node.degree) };
            first_exit = first_exit.min(node.base as usize);
        }
        *self.halves.insert((middle, first_exit))
    }

    /// The nodes of the shortest way to `exit` in the early half, from the last to the first.
    fn path_to(&self, exit: usize, middle: Place) -> Vec<Node> {
        let (mut path, mut wanted, mut end) = (Vec::new(), exit, middle.arc);
        for (index, node) in self.nodes[..middle.node].iter().enumerate().skip(1).rev() {
            let start = end - usize::from(node.degree);
            if index == wanted {
                path.push(*node);
                let tails = self.tails[start..end].iter();
                let tails = tails.map(|&tail| node.base as usize + usize::from(tail));
                wanted = tails.min_by_key(|&tail| self.ahead[tail]).unwrap_or(0);
            }
            end = start;
        }
        path
    }

    /// The nodes of the shortest way on from `exit` in the late half, from the last to the first.
    fn path_from(&self, exit: usize, middle: Place, multipliers: &Multipliers) -> Vec<Node> {
        let (mut path, mut last, mut tails) = (Vec::new(), exit, &self.tails[middle.arc..]);
        for (index, node) in self.nodes.iter().enumerate().skip(middle.node) {
            let own;
            (own, tails) = tails.split_at(node.degree.into());
            let start = node.end - self.problem.times[usize::from(node.job)] as u32;
            if start == self.nodes[last].end
                && self.behind[index] + node.length(multipliers) == self.behind[last]
                && own.iter().any(|&tail| node.base as usize + usize::from(tail) == last)
            {
                path.push(*node);
                last = index;
            }
        }
        path.reverse();
        path
    }

    /// The first node at the horizon.
    fn first_final(&self) -> usize {
        self.nodes.partition_point(|node| Cost::from(node.end) < self.problem.horizon)
    }

    /// From the node `first` on, only those at the horizon have a way there.
    fn reset_behind(&mut self, first: usize) {
        let first_final = self.first_final();
        self.behind.resize(self.nodes.len(), 0);
        self.behind[first..first_final].fill(INFINITY);
        self.behind[first_final..].fill(0);
    }

    /// Labels the nodes from `first` on with their ways from the source.
    pub fn label_ahead(&mut self, first: Place, multipliers: &Multipliers) {
        label_forward(
            &self.nodes[first.node..],
            &self.tails[first.arc..],
            &mut self.ahead,
            multipliers,
        );
    }

    fn label_behind(&mut self, multipliers: &Multipliers) {
        self.reset_behind(0);
        label_backward(&self.nodes, &self.tails, &mut self.behind, multipliers);
    }

    /// Deletes what the windows forbid and what no path within `ceiling` uses, then narrows the
    /// windows to what is left.
    pub fn shrink(&mut self, multipliers: &Multipliers, ceiling: Cost, windows: &mut Windows<'_>) {
        self.label_behind(multipliers);
        (self.extent.ceiling, self.halves) = (ceiling, None);
        let (jobs, longest) = (self.problem.times.len(), multipliers.longest(ceiling));
        let pairs = Pairs::new(self.problem, windows);
        let mut spans = vec![(INFINITY, -1); jobs];
        let mut renamed = vec![u32::MAX; self.nodes.len()];
        renamed[0] = 0;
        let (mut read, mut kept_tails, mut kept) = (0, 0, 1);
        for index in 1..self.nodes.len() {
            let node = self.nodes[index];
            let (job, end) = (usize::from(node.job), Cost::from(node.end));
            let own = read..read + usize::from(node.degree);
            read = own.end;
            let length = node.length(multipliers);
            let room = longest - length - self.behind[index];
            let (known, mut least, mut base) = (kept_tails, INFINITY, None);
            for arc in own.take_while(|_| windows.admits(job, end)) {
                let tail = renamed[node.base as usize + usize::from(self.tails[arc])] as usize;
                let allowed =
                    || tail == 0 || pairs.get(self.nodes[tail].job.into(), job) != Pair::Apart;
                if tail < kept && self.ahead[tail] <= room && allowed() {
                    self.tails[kept_tails] = (tail - *base.get_or_insert(tail)) as u16;
                    kept_tails += 1;
                    least = least.min(self.ahead[tail]);
                }
            }
            if let Some(base) = base {
                self.nodes[kept] =
                    Node { degree: (kept_tails - known) as u16, base: base as u32, ..node };
                (self.ahead[kept], renamed[index]) = (least + length, kept as u32);
                spans[job] = (spans[job].0.min(end), end);
                kept += 1;
            }
        }
        self.nodes.truncate(kept);
        self.ahead.truncate(kept);
        self.tails.truncate(kept_tails);
        for job in (0..jobs).filter(|&job| self.problem.times[job] > 0) {
            windows.narrow(job, spans[job].0, spans[job].1);
        }
    }

    /// The labels that a search from `side` needs. The last shrinking used these multipliers.
    pub fn into_timetable(mut self, multipliers: Multipliers, side: Side) -> Timetable {
        self.label_behind(&multipliers);
        let entry = |(index, node): (usize, &Node)| {
            let (job, behind) = (usize::from(node.job), self.behind[index]);
            let (time, length) = match side {
                Side::Forward => {
                    (node.end - self.problem.times[job] as u32, node.length(&multipliers) + behind)
                }
                Side::Backward => (node.end, self.ahead[index]),
            };
            (behind < UNREACHED).then_some(Candidate { time, length, job: node.job })
        };
        let entries = self.nodes.iter().enumerate().skip(1).filter_map(entry).collect();
        Timetable::new(entries, multipliers, self.problem.horizon)
    }
}

/// Labels `nodes`, which are the last of those that `ahead` covers.
fn label_forward(nodes: &[Node], mut tails: &[u16], ahead: &mut [Cost], multipliers: &Multipliers) {
    for (index, node) in (ahead.len() - nodes.len()..).zip(nodes) {
        let own;
        (own, tails) = tails.split_at(node.degree.into());
        let labels = &ahead[node.base as usize..];
        let least = own.iter().fold(INFINITY, |least, &tail| least.min(labels[usize::from(tail)]));
        ahead[index] = least + node.length(multipliers);
    }
}

/// Lowers the labels of the tails of `nodes`, which are the last of those that `behind` covers.
fn label_backward(
    nodes: &[Node],
    mut tails: &[u16],
    behind: &mut [Cost],
    multipliers: &Multipliers,
) {
    for (index, node) in (0..behind.len()).rev().zip(nodes.iter().rev()) {
        let own;
        (tails, own) = tails.split_at(tails.len() - usize::from(node.degree));
        let label = behind[index] + node.length(multipliers);
        let labels = &mut behind[node.base as usize..];
        for &tail in own {
            labels[usize::from(tail)] = labels[usize::from(tail)].min(label);
        }
    }
}

/// Whether saved tables have every index and time in range.
fn is_network(problem: &Sequencing, built: Cost, nodes: &[Node], mut tails: &[u16]) -> bool {
    let is_in_range = |(index, node): (usize, &Node)| {
        let Some(own) = tails.split_off(..usize::from(node.degree)) else { return false };
        let (end, time) = (Cost::from(node.end), problem.times.get(usize::from(node.job)));
        let last_tail = node.base as usize + usize::from(own.last().copied().unwrap_or(0));
        own.is_sorted()
            && last_tail < index
            && time.is_some_and(|&time| time <= end && end <= built)
    };
    (0..=problem.horizon).contains(&built)
        && nodes
            .first()
            .is_some_and(|source| source.end == 0 && source.degree == 0 && source.base == 0)
        && nodes.is_sorted_by_key(|node| node.end)
        && nodes.iter().enumerate().skip(1).all(is_in_range)
        && tails.is_empty()
}

/// What the precedences say of one job coming just before another.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pair {
    Apart,
    /// They may be neighbours, and the instance forbids swapping them.
    Ordered,
    Free,
}

pub(super) struct Pairs {
    jobs: usize,
    by_second: Vec<Pair>,
}

impl Pairs {
    pub fn new(problem: &Sequencing, windows: &Windows<'_>) -> Self {
        let jobs = problem.times.len();
        let mut by_second = vec![Pair::Free; jobs * jobs];
        for (second, row) in by_second.chunks_mut(jobs).enumerate() {
            problem.required(Side::Forward, second).for_each(|first| row[first] = Pair::Ordered);
            let apart = (0..jobs).filter(|&first| !windows.may_follow(first, second));
            apart.for_each(|first| row[first] = Pair::Apart);
        }
        Self { jobs, by_second }
    }

    #[inline]
    pub fn get(&self, first: usize, second: usize) -> Pair {
        self.by_second[second * self.jobs + first]
    }
}
