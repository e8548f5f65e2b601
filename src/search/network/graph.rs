//! The searches on a [`Network`]. A solution's steps are the words of its nodes.

use super::subgoals;
use crate::error::{Error, Step};
use crate::model::{Network, ShortestPaths};
use crate::run::{Algorithm, Bounds, Direction, Proof, Run, Settings};
use crate::search::job::Job;
use crate::search::{best_first, depth_first};

/// What decides which searches fit a network.
#[derive(Clone, Copy)]
pub(crate) struct Traits {
    pub reversible: bool,
    pub negative_arcs: bool,
    /// It has estimates, they are in use, and they are consistent.
    pub consistent: bool,
}

impl Traits {
    pub fn of<const W: usize>(network: &(impl Network<W> + ?Sized), settings: &Settings) -> Self {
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
        let when = if fits(&algorithm) { " with the direction auto" } else { "" };
        Err(Error::Refused(format!("{algorithm} {cause}; these fit{when}: {}", others.join(", "))))
    }

    fn obstacle(self, algorithm: Algorithm, direction: Direction) -> Option<&'static str> {
        use Algorithm::{Astar, BidirectionalBounds, BranchAndBound, Dense, Ida, Layered};
        match algorithm {
            Dense | Layered | BranchAndBound => Some("searches orders of items, not paths"),
            _ if self.negative_arcs
                && (best_first::needs_rising_labels(algorithm) || algorithm == Ida) =>
            {
                Some("allows no negative arc")
            }
            Astar | BidirectionalBounds if self.negative_arcs && !self.consistent => {
                Some("allows negative arcs only under consistent estimates")
            }
            _ if !self.reversible
                && (best_first::is_two_sided(algorithm) || direction == Direction::Backward) =>
            {
                Some("would have to search backward, and the network has no reverse arcs")
            }
            _ => None,
        }
    }
}

/// A network, and how to search it.
pub(crate) struct PathSearch<'a, const W: usize, N: ?Sized> {
    pub network: &'a N,
    /// Not `Auto`.
    pub algorithm: Algorithm,
    /// Nodes that a good path may pass. They need reverse arcs.
    pub subgoals: &'a [[u64; W]],
    /// A node as messages show it.
    pub name: &'a (dyn Fn([u64; W]) -> String + Sync),
}

impl<const W: usize, N: Network<W> + ?Sized> PathSearch<'_, W, N> {
    /// Searches as [`execute`](crate::run::execute) asks.
    pub fn solve(&self, run: &Run) -> Step<Proof> {
        let settings = run.settings();
        Traits::of(self.network, settings).admit(self.algorithm, settings.direction)?;
        run.phase(self.algorithm.name());
        let model = ShortestPaths::new(self.network, self.name, settings.bounds != Bounds::None);
        let job = Job::guided(run, &model, &model)?;
        if self.algorithm == Algorithm::Ida {
            run.alone(|| depth_first::solve_network(&job))?;
            return run.proof();
        }
        subgoals::find_first_solution(&job, self.subgoals.as_flattened())?;
        best_first::solve(&job, self.algorithm, None)?;
        run.proof()
    }
}
