//! Tests of a user's estimates, which name what is wrong with them.

use std::fmt;

use super::Digraph;
use crate::error::{Error, Step};
use crate::model::{
    Bits, COST_LIMIT, Cost, INFINITY, Lattice, Layout, NO_BOUND, Network, OrderingProblem, Side,
    Subset, SubsetBuf, estimate_or_default,
};
use crate::run::Run;
use crate::store::{Buffer, Lease, LeasedVec, Probe, StateTable};

/// A recurrence of up to this many items has all its arcs checked.
const EXHAUSTIVE_ITEMS: usize = 20;
/// The arcs that are checked of a larger one, in each direction.
const SAMPLED_ARCS: usize = 1 << 22;
/// The loop-free paths whose pairs the test of [`Property::Proper`] will compare.
const MOST_PATHS: usize = 1 << 14;

/// What [`Solver::check_network`](crate::Solver::check_network) tests estimates for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Property {
    /// Neither h nor g exceeds the true distance. Every search relies on this.
    Admissible,
    /// Neither falls along an arc by more than its length, nor is positive at its own end. This
    /// implies `Admissible`, and A* then scans no node twice.
    Consistent,
    /// Of two paths from the source, neither a prefix of the other, the one with the smaller
    /// length plus h never has the worse best completion. For networks of a few nodes only.
    Proper,
}

/// A counterexample to a property of an estimate. `N` is a node.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flaw<N> {
    /// The tail of the inconsistent arc, the start of the overestimated path, or the node that
    /// misleads.
    pub from: N,
    /// The head of that arc, the end of that path, or the node that is passed over.
    pub to: N,
    /// The inequality that fails, with its numbers.
    pub cause: String,
}

impl<N: fmt::Debug> fmt::Display for Flaw<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "from {:?} to {:?}: {}", self.from, self.to, self.cause)
    }
}

/// An arc along which a bound falls, as the items at the front of the order before and after it.
pub(crate) fn of_bounds(
    problem: &dyn OrderingProblem,
    run: &Run,
) -> Step<Option<Flaw<Vec<usize>>>> {
    for side in [Side::Forward, Side::Backward] {
        let Some(lattice) = problem.lattice(side) else { continue };
        let checker = Checker { lattice: &*lattice, side };
        let exhaustive = problem.items() <= EXHAUSTIVE_ITEMS;
        if let Some(flaw) =
            if exhaustive { checker.every_arc(run)? } else { checker.random_walks(run)? }
        {
            return Ok(Some(flaw));
        }
    }
    Ok(None)
}

struct Checker<'a> {
    lattice: &'a dyn Lattice,
    side: Side,
}

impl Checker<'_> {
    fn every_arc(&self, run: &Run) -> Step<Option<Flaw<Vec<usize>>>> {
        let items = self.lattice.items();
        let mut labels = Buffer::new(run.budget(), 1 << items, "a label for every subset")?;
        labels[1..].fill(INFINITY);
        for set in 0..1 << items {
            run.check()?;
            let label = labels[set];
            let mut relax = |item: usize, next: Cost| {
                labels[set | 1 << item] = next.min(labels[set | 1 << item]);
            };
            if label < INFINITY
                && let Some(flaw) =
                    self.arcs_from(Bits([set as u64]).view(items), label, &mut relax)
            {
                return Ok(Some(flaw));
            }
        }
        Ok(None)
    }

    fn random_walks(&self, run: &Run) -> Step<Option<Flaw<Vec<usize>>>> {
        let (items, mut rng) = (self.lattice.items(), fastrand::Rng::with_seed(0));
        for _ in 0..(2 * SAMPLED_ARCS).div_ceil(items * items) {
            let (mut placed, mut label) = (SubsetBuf::empty(items), 0);
            loop {
                run.check()?;
                let mut arcs = Vec::new();
                let flaw =
                    self.arcs_from(placed.view(), label, &mut |item, next| arcs.push((item, next)));
                if flaw.is_some() {
                    return Ok(flaw);
                }
                let Some((item, next)) = rng.choice(arcs) else { break };
                placed.insert(item);
                label = next;
            }
        }
        Ok(None)
    }

    /// Checks the arcs out of a subset, and shows `visit` the item and the label of each.
    fn arcs_from(
        &self,
        placed: Subset<'_>,
        label: Cost,
        visit: &mut dyn FnMut(usize, Cost),
    ) -> Option<Flaw<Vec<usize>>> {
        let before = self.lattice.bound(label, placed);
        let mut larger = placed.to_buf();
        for item in placed.missing() {
            let Some(next) = self.lattice.extend(label, placed, item) else { continue };
            larger.insert(item);
            let after = self.lattice.bound(next, larger.view());
            if after < before {
                let (name, from, to) = match self.side {
                    Side::Forward => {
                        ("cost_after", placed.iter().collect(), larger.view().iter().collect())
                    }
                    Side::Backward => (
                        "cost_before",
                        larger.view().missing().collect(),
                        placed.missing().collect(),
                    ),
                };
                let after = if after == NO_BOUND { "none".to_owned() } else { after.to_string() };
                let cause = format!(
                    "the bound from `{name}` falls from {before} to {after} as item {item} is placed"
                );
                return Some(Flaw { from, to, cause });
            }
            larger.remove(item);
            visit(item, next);
        }
        None
    }
}

/// A counterexample among the nodes that the source reaches.
pub(crate) fn of_network<const W: usize>(
    network: &dyn Network<W>,
    property: Property,
    run: &Run,
) -> Step<Option<Flaw<[u64; W]>>> {
    let (table, graph, _lease) = explore(network, run)?;
    let node = |position: usize| std::array::from_fn(|word| table.row(position)[word]);
    let estimates = |estimate: &dyn Fn([u64; W]) -> Option<Cost>| {
        let known =
            |position| estimate_or_default(estimate(node(position)), network.has_negative_arcs());
        (0..graph.nodes()).map(known).collect()
    };
    let estimated = Estimated {
        reversed: graph.reversed(),
        target: table.with_key(&network.target()).next(),
        h: estimates(&|node| network.cost_after(node)),
        g: estimates(&|node| network.cost_before(node)),
        graph,
        run,
    };
    let flaw = match property {
        Property::Admissible => estimated.overestimate()?,
        Property::Consistent => estimated.inconsistency(),
        Property::Proper => estimated.impropriety()?,
    };
    Ok(flaw.map(|Flaw { from, to, cause }| Flaw { from: node(from), to: node(to), cause }))
}

/// Numbers the reachable nodes, the source being 0. The lease covers the checks on them.
fn explore<'a, const W: usize>(
    network: &dyn Network<W>,
    run: &'a Run,
) -> Step<(StateTable<'a>, Digraph, Lease)> {
    let mut table = StateTable::with_capacity(run, Layout::new(W, 0), 64)?;
    let mut arcs = LeasedVec::<[Cost; 3]>::new(run)?;
    let number = |table: &mut StateTable<'_>, node: [u64; W]| {
        let row = [&node[..], &[0]].concat();
        match table.probe(&row) {
            Probe::New(vacancy) => table.insert(vacancy, &row),
            Probe::Dominated(position) | Probe::Dominates(position) => position,
        }
    };
    number(&mut table, network.source());
    let (mut found, mut longest_path) = (Vec::new(), 0u64);
    for tail in 0.. {
        if tail == table.len() {
            break;
        }
        run.check()?;
        let node = std::array::from_fn(|word| table.row(tail)[word]);
        network.arcs_from(node, &mut |head, length| found.push((head, length)));
        let longest_arc = found.iter().map(|(_, length)| length.unsigned_abs()).max();
        longest_path = longest_path.saturating_add(longest_arc.unwrap_or(0));
        if longest_path >= COST_LIMIT.unsigned_abs() {
            return Err(Error::Refused("the length of a path could reach 2^60".to_owned()).into());
        }
        if !(table.make_room(found.len())? && arcs.make_room(found.len())?)
            || arcs.len() > i32::MAX as usize
        {
            return Err(Error::Refused(
                "the memory limit is too small to hold the whole network".to_owned(),
            )
            .into());
        }
        for (head, length) in found.drain(..) {
            arcs.push([tail as Cost, number(&mut table, head) as Cost, length]);
        }
    }
    let nodes = table.len();
    let bytes = 2 * Digraph::bytes(nodes, arcs.len()) + 2 * nodes * Digraph::PASS_BYTES;
    let lease = run.budget().reserve(bytes, "the whole network")?;
    let arcs = arcs.iter().map(|&[tail, head, length]| (tail as u32, head as u32, length));
    Ok((table, Digraph::new(nodes, arcs), lease))
}

struct Estimated<'a> {
    graph: Digraph,
    reversed: Digraph,
    target: Option<usize>,
    h: Vec<Cost>,
    g: Vec<Cost>,
    run: &'a Run,
}

/// A path from the source, in a list in which the extensions of a path follow it.
struct Walk {
    end: usize,
    length: Cost,
    /// The position in the list of the first path after this one that does not extend it.
    next_branch: usize,
}

impl Estimated<'_> {
    fn distances_to_target(&self) -> Step<Vec<Cost>> {
        match self.target {
            Some(target) => self.reversed.distances(target, None, &|| self.run.check()),
            None => Ok(vec![INFINITY; self.graph.nodes()]),
        }
    }

    fn overestimate(&self) -> Step<Option<Flaw<usize>>> {
        let exceeding = |name, estimates: &[Cost], distances: Vec<Cost>| {
            let node = (0..estimates.len()).find(|&node| estimates[node] > distances[node])?;
            Some((
                node,
                format!("`{name}` is {}, and the distance is {}", estimates[node], distances[node]),
            ))
        };
        if let Some(((from, cause), to)) =
            exceeding("cost_after", &self.h, self.distances_to_target()?).zip(self.target)
        {
            return Ok(Some(Flaw { from, to, cause }));
        }
        let distances = self.graph.distances(0, None, &|| self.run.check())?;
        Ok(exceeding("cost_before", &self.g, distances).map(|(to, cause)| Flaw {
            from: 0,
            to,
            cause,
        }))
    }

    fn inconsistency(&self) -> Option<Flaw<usize>> {
        let check = |name, graph: &Digraph, estimates: &[Cost], end: Option<usize>| {
            if let Some(end) = end.filter(|&end| estimates[end] > 0) {
                return Some((end, end, format!("`{name}` is {} at its own end", estimates[end])));
            }
            let (far, near, length) = graph.inconsistent_arc(estimates)?;
            Some((
                far,
                near,
                format!(
                    "`{name}` is inconsistent: {} > {length} + {}",
                    estimates[far], estimates[near]
                ),
            ))
        };
        let of_h = check("cost_after", &self.graph, &self.h, self.target);
        let of_g = || check("cost_before", &self.reversed, &self.g, Some(0));
        let (from, to, cause) =
            of_h.or_else(|| of_g().map(|(head, tail, cause)| (tail, head, cause)))?;
        Some(Flaw { from, to, cause })
    }

    fn impropriety(&self) -> Step<Option<Flaw<usize>>> {
        let (distances, walks) = (self.distances_to_target()?, self.loop_free_walks()?);
        let through = |walk: &Walk, rest: &[Cost]| {
            if rest[walk.end] < INFINITY { walk.length + rest[walk.end] } else { INFINITY }
        };
        for one in &walks {
            self.run.check()?;
            for other in &walks[one.next_branch..] {
                let mut pair = [one, other]
                    .map(|walk| (through(walk, &self.h), through(walk, &distances), walk.end));
                pair.sort_unstable();
                let [(low, worse, from), (high, better, to)] = pair;
                if worse > better {
                    let worse =
                        if worse < INFINITY { worse.to_string() } else { "none".to_owned() };
                    let cause = format!(
                        "paths to them are estimated at {low} and {high}, but their best completions are {worse} and {better}"
                    );
                    return Ok(Some(Flaw { from, to, cause }));
                }
            }
        }
        Ok(None)
    }

    fn loop_free_walks(&self) -> Step<Vec<Walk>> {
        let mut walks = vec![Walk { end: 0, length: 0, next_branch: 0 }];
        let mut stack = vec![(0, self.graph.arcs_from(0))];
        while let Some((walk, arcs)) = stack.last_mut() {
            let (walk, arc) = (*walk, arcs.next());
            match arc {
                None => {
                    walks[walk].next_branch = walks.len();
                    stack.pop();
                }
                Some((head, _)) if stack.iter().any(|&(prefix, _)| walks[prefix].end == head) => {}
                Some(_) if walks.len() == MOST_PATHS => {
                    let cause = format!(
                        "the network has more than the {MOST_PATHS} paths that can be compared"
                    );
                    return Err(Error::Refused(cause).into());
                }
                Some((head, length)) => {
                    stack.push((walks.len(), self.graph.arcs_from(head)));
                    walks.push(Walk {
                        end: head,
                        length: walks[walk].length + length,
                        next_branch: 0,
                    });
                }
            }
        }
        Ok(walks)
    }
}
