//! Builds the part of the network that paths within the ceiling can use, in waves of times.
//!
//! A wave first gets its nodes, with labels as if any job could follow any other. Those are never too
//! high, so the threads can then choose the arcs of all its nodes at once. Last come the true labels.
//! A node that gets no arc stays until the network is shrunk.

use std::ops::Range;

use super::Sequencing;
use super::dominance::Dominance;
use super::multipliers::Multipliers;
use super::network::{Network, Node, Pair, Pairs, Place, UNREACHED};
use super::windows::Windows;
use crate::model::{Context, Cost, INFINITY, map_in_parallel, prefetch};

/// These keep a pass, which cannot be stopped, short, and every time and index within 32 bits.
const MAX_BYTES: usize = 512 << 20;
const MAX_JOBS: usize = 1024;
/// What the builder holds for each time.
const TICK_BYTES: usize = 20;
/// A wave ends after so many candidates for arcs or nodes, which take some milliseconds.
const WAVE_CANDIDATES: usize = 1 << 20;
/// The longer a wave, the lower its first labels, so it spans at most one part in this many of the horizon.
const LEAST_WAVES: Cost = 64;
/// The candidates for arcs that one thread tries at a time, in some 100 µs.
const PIECE_CANDIDATES: usize = 1 << 14;
/// A smaller wave stays on one thread.
const LEAST_SHARED_CANDIDATES: usize = 1 << 16;
/// The steps that a candidate for an arc is charged, and the most bytes that it takes within its wave.
const CANDIDATE_WORK: usize = 3;
const CANDIDATE_BYTES: usize = 8;

/// What limits the building of a network.
pub(super) struct Limits<'a> {
    /// The greatest cost of an order that must be kept.
    pub ceiling: Cost,
    pub work: usize,
    pub bytes: usize,
    pub context: &'a dyn Context,
}

struct Builder<'a> {
    problem: &'a Sequencing,
    windows: &'a Windows<'a>,
    dominance: Option<&'a Dominance<'a>>,
    multipliers: &'a Multipliers,
    pairs: Pairs,
    /// The greatest length of a path that must be kept.
    longest: Cost,
    /// At most the shortest way from each time to the horizon.
    onward: Vec<Cost>,
    /// The first node of each time, and the end of the nodes.
    firsts: Vec<u32>,
    /// The least label at each time, which spares most looks at the nodes.
    shortest: Vec<Cost>,
}

/// The work of building a network with no arcs.
pub(super) fn least_work(problem: &Sequencing) -> usize {
    (problem.horizon as usize).saturating_mul(8 * problem.times.len())
}

/// Builds the rest of `network`. `None` if it does not fit the limits, or on a stop.
///
/// No kept order needs a node or an arc that is left out, whatever the multipliers. So the rest may be
/// built with others than the beginning was.
pub(super) fn complete(
    network: &mut Network<'_>,
    windows: &Windows<'_>,
    dominance: Option<&Dominance<'_>>,
    multipliers: &Multipliers,
    limits: &Limits<'_>,
) -> Option<()> {
    let (problem, context) = (network.problem, limits.context);
    let (jobs, horizon) = (problem.times.len(), problem.horizon as usize);
    let fixed = (horizon + 2).saturating_mul(TICK_BYTES).saturating_add(jobs * jobs);
    let room = limits.bytes.min(MAX_BYTES).checked_sub(fixed).filter(|_| jobs <= MAX_JOBS)?;
    if network.extent.built == problem.horizon {
        return (Network::bytes(network.nodes.len(), network.tails.len()) <= room).then_some(());
    }
    let work = limits.work.checked_sub(least_work(problem))?;
    let mut builder = Builder {
        problem,
        windows,
        dominance,
        multipliers,
        pairs: Pairs::new(problem, windows),
        longest: multipliers.longest(limits.ceiling),
        onward: free_paths(problem, windows, multipliers, context)?,
        firsts: Vec::with_capacity(horizon + 2),
        shortest: Vec::with_capacity(horizon + 1),
    };
    let first_at = |time| network.nodes.partition_point(|node| Cost::from(node.end) < time) as u32;
    builder.firsts.extend((0..=network.extent.built + 1).map(first_at));
    builder.label(network, Place { node: 1, arc: 0 }, 0);
    while network.extent.built < problem.horizon {
        let first = Place { node: network.nodes.len(), arc: network.tails.len() };
        let first_time = network.extent.built as usize + 1;
        let candidates = builder.add_nodes(network, room);
        builder.add_arcs(network, first.node, candidates, context);
        builder.label(network, first, first_time);
        network.extent.work += CANDIDATE_WORK * candidates;
        let bytes = Network::bytes(network.nodes.len(), network.tails.len());
        if network.extent.work > work || bytes > room || context.should_stop() {
            return None;
        }
        if context.is_save_due() {
            network.save_if_much_changed(context);
        }
    }
    Some(())
}

impl Builder<'_> {
    /// Adds the nodes of the next wave. Gives the number of candidates for their arcs.
    fn add_nodes(&mut self, network: &mut Network<'_>, room: usize) -> usize {
        let (problem, first) = (self.problem, network.extent.built + 1);
        let mut candidates = 0;
        for end in first..=(first + problem.horizon / LEAST_WAVES).min(problem.horizon) {
            let (onward, mut least) = (self.onward[end as usize], INFINITY);
            for job in fitting(problem, self.windows, end).take_while(|_| onward < UNREACHED) {
                let (start, cost) = ((end - problem.times[job]) as usize, problem.cost(job, end));
                let label = self.shortest[start] + self.multipliers.length(job, end, cost);
                if label + onward <= self.longest {
                    let (base, job) = (self.firsts[start], job as u16);
                    network.nodes.push(Node { cost, end: end as u32, base, job, degree: 0 });
                    network.ahead.push(label);
                    least = least.min(label);
                    candidates += (self.firsts[start + 1] - base) as usize;
                }
            }
            self.shortest.push(least);
            self.firsts.push(network.nodes.len() as u32);
            network.extent.built = end;
            let bytes = Network::bytes(network.nodes.len(), network.tails.len());
            if candidates + (end - first) as usize * problem.times.len() >= WAVE_CANDIDATES
                || bytes + CANDIDATE_BYTES * candidates > room
            {
                break;
            }
        }
        candidates
    }

    /// Adds the arcs into the nodes from `first` on.
    fn add_arcs(
        &self,
        network: &mut Network<'_>,
        first: usize,
        candidates: usize,
        context: &dyn Context,
    ) {
        let pieces =
            if candidates < LEAST_SHARED_CANDIDATES { 1 } else { candidates / PIECE_CANDIDATES };
        let count = network.nodes.len() - first;
        let nodes = |piece| first + count * piece / pieces..first + count * (piece + 1) / pieces;
        let found =
            map_in_parallel(context, 0..pieces, |piece| self.arcs_into(network, nodes(piece)));
        for (piece, (degrees, tails)) in found.into_iter().enumerate() {
            let own = network.nodes[nodes(piece)].iter_mut();
            own.zip(degrees).for_each(|(node, degree)| node.degree = degree);
            network.tails.extend(tails);
        }
    }

    /// The degree of each of these nodes, and the tails of their arcs.
    fn arcs_into(&self, network: &Network<'_>, heads: Range<usize>) -> (Vec<u16>, Vec<u16>) {
        let (mut degrees, mut tails) = (Vec::with_capacity(heads.len()), Vec::new());
        for index in heads {
            // With long times, each job's tails lie far back, and far from those of the others.
            if let Some(soon) = network.nodes.get(index + 8) {
                prefetch(network.nodes.as_ptr().wrapping_add(soon.base as usize));
                prefetch(network.ahead.as_ptr().wrapping_add(soon.base as usize));
            }
            let head = network.nodes[index];
            let (job, end) = (usize::from(head.job), Cost::from(head.end));
            let (start, length) =
                (end - self.problem.times[job], self.multipliers.length(job, end, head.cost));
            let highest_label = self.longest - length - self.onward[end as usize];
            let may_follow = |first: usize| match self.pairs.get(first, job) {
                Pair::Apart => false,
                Pair::Ordered => true,
                Pair::Free => self.dominance.is_none_or(|it| it.allows_pair(first, start, job)),
            };
            let candidates = head.base as usize..self.firsts[start as usize + 1] as usize;
            let labelled = network.nodes[candidates.clone()].iter().zip(&network.ahead[candidates]);
            let known = tails.len();
            for (offset, (tail, &label)) in labelled.enumerate() {
                if label <= highest_label && (start == 0 || may_follow(tail.job.into())) {
                    tails.push(offset as u16);
                }
            }
            degrees.push((tails.len() - known) as u16);
        }
        (degrees, tails)
    }

    /// Gives the nodes from `first` on their true labels. They are those from `first_time` on.
    fn label(&mut self, network: &mut Network<'_>, first: Place, first_time: usize) {
        network.label_ahead(first, self.multipliers);
        self.shortest.truncate(first_time);
        self.shortest.extend(self.firsts[first_time..].windows(2).map(|ends| {
            let labels = &network.ahead[ends[0] as usize..ends[1] as usize];
            labels.iter().copied().fold(INFINITY, Cost::min)
        }));
    }
}

/// The jobs that take time and may complete at `end`.
fn fitting(problem: &Sequencing, windows: &Windows<'_>, end: Cost) -> impl Iterator<Item = usize> {
    (0..problem.times.len()).filter(move |&job| windows.admits(job, end) && problem.times[job] > 0)
}

/// The shortest way from each time to the horizon, if any job may follow any other.
fn free_paths(
    problem: &Sequencing,
    windows: &Windows<'_>,
    multipliers: &Multipliers,
    context: &dyn Context,
) -> Option<Vec<Cost>> {
    let mut lengths = vec![INFINITY; problem.horizon as usize + 1];
    lengths[problem.horizon as usize] = 0;
    for end in (1..=problem.horizon).rev() {
        if end % 1024 == 0 && context.should_stop() {
            return None;
        }
        let onward = lengths[end as usize];
        for job in fitting(problem, windows, end).take_while(|_| onward < UNREACHED) {
            let length = multipliers.length(job, end, problem.cost(job, end));
            let least = &mut lengths[(end - problem.times[job]) as usize];
            *least = (onward + length).min(*least);
        }
    }
    Some(lengths)
}
