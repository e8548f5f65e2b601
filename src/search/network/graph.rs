//! The searches on a [`Network`]. A solution's steps are the words of its nodes.

use hashbrown::HashMap;

use super::rule::{self, Rule};
use super::space::{Meter, Space};
use super::subgoals::Subgoals;
use super::{best_first, ida};
use crate::error::{Error, Step};
use crate::model::{Bits, COST_LIMIT, Cost, INFINITY, NO_BOUND, Network, Side};
use crate::run::{Algorithm, Bounds, Direction, Run, Settings};
use crate::store::open_list::Record;

/// The nodes of a cycle that a message lists.
const MOST_NAMED: usize = 40;

/// What decides which searches fit a network.
#[derive(Clone, Copy)]
pub(crate) struct Traits {
    pub reversible: bool,
    pub negative_arcs: bool,
    /// It has estimates, they are in use, and they are consistent.
    pub consistent: bool,
}

impl Traits {
    pub fn of<const W: usize>(network: &dyn Network<W>, settings: &Settings) -> Self {
        let source = network.source();
        let estimated = network.cost_after(source).or(network.cost_before(source)).is_some();
        Self {
            reversible: network.is_reversible(),
            negative_arcs: network.has_negative_arcs(),
            consistent: estimated && settings.bounds != Bounds::None && network.is_consistent(),
        }
    }

    /// Refuses an algorithm that does not fit, and names those that do.
    pub fn admit(self, algorithm: Algorithm, direction: Direction) -> Result<(), Error> {
        let Some(cause) = self.obstacle(algorithm, direction) else { return Ok(()) };
        let fits = |other: &Algorithm| self.obstacle(*other, Direction::Auto).is_none();
        let others: Vec<_> = Algorithm::ALL.into_iter().filter(fits).map(Algorithm::name).collect();
        Err(Error::Refused(format!("{algorithm} {cause}; these fit: {}", others.join(", "))))
    }

    fn obstacle(self, algorithm: Algorithm, direction: Direction) -> Option<&'static str> {
        use Algorithm::{Astar, BidirectionalBounds, BranchAndBound, Dense, Ida, Layered};
        match algorithm {
            Dense | Layered | BranchAndBound => Some("searches orders of items, not paths"),
            _ if self.negative_arcs
                && (rule::needs_rising_labels(algorithm) || algorithm == Ida) =>
            {
                Some("allows no negative arc")
            }
            Astar | BidirectionalBounds if self.negative_arcs && !self.consistent => {
                Some("allows negative arcs only under consistent estimates")
            }
            _ if !self.reversible
                && (rule::is_two_sided(algorithm) || direction == Direction::Backward) =>
            {
                Some("would have to search backward, and the network has no reverse arcs")
            }
            _ => None,
        }
    }
}

/// A network, and how to search it.
pub(crate) struct Job<'a, const W: usize> {
    pub network: &'a dyn Network<W>,
    /// Not `Auto`.
    pub algorithm: Algorithm,
    /// Nodes that a good path may pass. They need reverse arcs.
    pub subgoals: &'a [[u64; W]],
    /// A node as messages show it.
    pub name: &'a dyn Fn([u64; W]) -> String,
}

impl<const W: usize> Job<'_, W> {
    /// Searches as [`execute`](crate::run::execute) asks.
    pub fn solve(&self, run: &Run) -> Step {
        let (traits, direction) =
            (Traits::of(self.network, run.settings()), run.settings().direction);
        traits.admit(self.algorithm, direction)?;
        run.phase(self.algorithm.name());
        let [forward, backward] = self.directions(run);
        let spaces: [&dyn Space<W>; 2] = match direction {
            Direction::Backward if !rule::is_two_sided(self.algorithm) => [&backward, &forward],
            _ => [&forward, &backward],
        };
        let meter = &mut Meter::new(run, None);
        if self.algorithm == Algorithm::Ida {
            return ida::search(spaces[0], meter);
        }
        // Without estimates, 0 is a potential if no arc is negative.
        let estimated = forward.estimate(self.network.source()).is_some()
            || backward.estimate(self.network.target()).is_some();
        let rule = Rule::of(
            self.algorithm,
            true,
            traits.consistent || !estimated,
            self.network.selection(),
        );
        let subgoals = Subgoals::new(self.subgoals, spaces, rule, run)?;
        best_first(rule, &spaces, subgoals, meter)
    }

    /// The forward and the backward space.
    pub(super) fn directions<'a>(&'a self, run: &'a Run) -> [Arcs<'a, W>; 2] {
        let traits = Traits::of(self.network, run.settings());
        [Side::Forward, Side::Backward].map(|side| Arcs { job: self, run, side, traits })
    }
}

/// The nodes of a solution.
pub(crate) fn path_of<const W: usize>(steps: &[usize]) -> Vec<[u64; W]> {
    steps.as_chunks::<W>().0.iter().map(|node| node.map(|word| word as u64)).collect()
}

/// An estimate within `COST_LIMIT`, or `INFINITY` at a dead end, or `NO_BOUND`.
pub(super) fn estimate_or_default(estimate: Option<Cost>, negative_arcs: bool) -> Cost {
    match estimate {
        Some(COST_LIMIT..) => INFINITY,
        Some(estimate) => estimate.max(-COST_LIMIT),
        None if negative_arcs => NO_BOUND,
        None => 0,
    }
}

pub(super) struct Arcs<'a, const W: usize> {
    job: &'a Job<'a, W>,
    run: &'a Run,
    side: Side,
    traits: Traits,
}

impl<const W: usize> Arcs<'_, W> {
    fn end(&self, side: Side) -> Bits<W> {
        let network = self.job.network;
        Bits(if side == Side::Forward { network.source() } else { network.target() })
    }

    fn estimate_from(&self, side: Side, node: [u64; W]) -> Option<Cost> {
        let estimate = match side {
            _ if self.run.settings().bounds == Bounds::None => None,
            Side::Forward => self.job.network.cost_after(node),
            Side::Backward => self.job.network.cost_before(node),
        };
        let floor = if self.traits.negative_arcs { -COST_LIMIT } else { 0 };
        estimate.map(|estimate| estimate.clamp(floor, COST_LIMIT))
    }

    fn estimate(&self, node: [u64; W]) -> Option<Cost> {
        self.estimate_from(self.side, node)
    }

    fn record(&self, node: [u64; W], label: Cost) -> Record<W> {
        let bound = match estimate_or_default(self.estimate(node), self.traits.negative_arcs) {
            extreme @ (INFINITY | NO_BOUND) => extreme,
            estimate => label + estimate,
        };
        Record::new(Bits(node), label, bound)
    }

    fn length(&self, tail: Bits<W>, head: Bits<W>) -> Step<Cost> {
        let mut least = None;
        self.job.network.arcs_from(tail.0, &mut |to, length| {
            if to == head.0 && least.is_none_or(|least| length < least) {
                least = Some(length);
            }
        });
        let [tail, head] = [tail.0, head.0];
        let name = self.job.name;
        let missing =
            || format!("{} -> {} is a reverse arc and no forward arc", name(tail), name(head));
        Ok(least.ok_or_else(|| Error::Failed(missing()))?)
    }
}

/// Cuts out the cycles, which paths that were found separately can form when they are joined.
fn without_cycles<const W: usize>(walk: &[Bits<W>]) -> Vec<Bits<W>> {
    let last_visit: HashMap<Bits<W>, usize> = walk.iter().copied().zip(0..).collect();
    let next = |node: &Bits<W>| walk.get(last_visit[node] + 1).copied();
    std::iter::successors(walk.first().copied(), next).collect()
}

impl<const W: usize> Space<W> for Arcs<'_, W> {
    fn root(&self) -> Record<W> {
        self.record(self.end(self.side).0, 0)
    }

    fn goal(&self) -> Bits<W> {
        self.end(self.side.opposite())
    }

    fn objective(&self, label: Cost) -> Cost {
        label
    }

    fn expand(&self, from: &Record<W>, cutoff: Cost, out: &mut Vec<Record<W>>) -> Step {
        let mut fault = None;
        let mut visit = |node, length: Cost| {
            let label = from.label.saturating_add(length);
            if length < 0 && !self.traits.negative_arcs {
                fault = Some((node, "has a negative length, which the network does not declare"));
            } else if label.unsigned_abs() >= COST_LIMIT.unsigned_abs() {
                fault = Some((node, "takes the length of a path to 2^60 in magnitude"));
            } else {
                out.extend(Some(self.record(node, label)).filter(|record| record.bound < cutoff));
            }
        };
        match self.side {
            Side::Forward => self.job.network.arcs_from(from.node().0, &mut visit),
            Side::Backward => self.job.network.arcs_into(from.node().0, &mut visit),
        }
        let Some((node, cause)) = fault else { return Ok(()) };
        Err(Error::Refused(format!(
            "the arc {} {cause}",
            self.describe(&[from.node(), Bits(node)])
        ))
        .into())
    }

    fn offer(&self, path: &[Bits<W>]) -> Step {
        let mut path = without_cycles(path);
        if self.side == Side::Backward {
            path.reverse();
        }
        let mut total: Cost = 0;
        for arc in path.windows(2) {
            total = total.saturating_add(self.length(arc[0], arc[1])?);
        }
        if total.unsigned_abs() >= COST_LIMIT.unsigned_abs() {
            return Err(Error::Refused(
                "the length of a path reached 2^60 in magnitude".to_owned(),
            )
            .into());
        }
        let steps: Vec<_> = path.iter().flat_map(|node| node.0).map(|word| word as usize).collect();
        self.run.offer(total, &steps);
        Ok(())
    }

    fn join(&self, _node: Bits<W>, forward: Cost, backward: Cost) -> Cost {
        forward + backward
    }

    /// Where one estimate is missing and 0 will not do, the negative of the other is consistent.
    fn potential(&self, node: Bits<W>) -> Cost {
        let other = || self.estimate_from(self.side.opposite(), node.0);
        let stand_in = || if self.traits.negative_arcs { -other().unwrap_or(0) } else { 0 };
        self.estimate(node.0).unwrap_or_else(stand_in)
    }

    fn priority(&self, record: &Record<W>) -> Cost {
        self.job.network.priority(record.node().0, record.label)
    }

    fn layers(&self) -> Option<usize> {
        None
    }

    fn may_have_negative_cycles(&self) -> bool {
        self.traits.negative_arcs && !self.traits.consistent
    }

    fn describe(&self, nodes: &[Bits<W>]) -> String {
        let mut names: Vec<_> =
            nodes.iter().take(MOST_NAMED).map(|node| (self.job.name)(node.0)).collect();
        if nodes.len() > MOST_NAMED {
            names.push(format!("({} more)", nodes.len() - MOST_NAMED));
        }
        if self.side == Side::Backward {
            names.reverse();
        }
        names.join(" -> ")
    }
}
