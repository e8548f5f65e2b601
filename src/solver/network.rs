//! The library's way to search a [`Network`], and to test estimates.

use super::Solver;
use crate::error::{Error, Halt, Step};
use crate::model::{Custom, Fingerprint, Model, Network, Recurrence, ShortestPaths, nodes_of};
use crate::run::{Algorithm, Outcome, Run, execute_checked};
use crate::search::network::checks::{self, Flaw, Property};
use crate::search::network::graph::{PathSearch, Traits};

/// The nodes whose arcs identify a network to a work directory.
const SAMPLED_NODES: usize = 1024;

impl Solver {
    /// Finds a shortest path from the source to the target, as its nodes, and proves it.
    /// [`Network`] has an example.
    ///
    /// It uses one thread while the nodes fit in memory, and all of them once it goes on from disk.
    /// `Auto` is A*, or label-correcting where there are negative arcs and no consistent estimate.
    ///
    /// # Errors
    ///
    /// If the algorithm does not fit the network, the search meets a negative cycle or an arc that
    /// breaks the network's declarations, or its files cannot be used.
    pub fn solve_network<const W: usize>(
        &self,
        network: &dyn Network<W>,
    ) -> Result<Outcome<Vec<[u64; W]>>, Error> {
        const { assert!(W > 0, "a node takes at least one word") };
        let traits = Traits::of(network, &self.settings);
        let algorithm = match self.settings.algorithm {
            Algorithm::Auto if traits.negative_arcs && !traits.consistent => {
                Algorithm::LabelCorrecting
            }
            Algorithm::Auto => Algorithm::Astar,
            chosen => chosen,
        };
        traits.admit(algorithm, self.settings.direction)?;
        let name = &|node| format!("{node:?}");
        let search = PathSearch { network, algorithm, subgoals: &[], name };
        let identity = self.identify("network", 0, || fingerprint(network));
        let evaluate = |steps: &[usize]| ShortestPaths::new(network, name, false).evaluate(steps);
        let outcome =
            execute_checked(&self.settings, &identity, Some(&evaluate), |run| search.solve(run))?;
        Ok(outcome.map(|steps| nodes_of(&steps)))
    }

    /// Tests a network's estimates on all the nodes that its source reaches, and returns a
    /// counterexample if there is one.
    ///
    /// # Errors
    ///
    /// If those nodes and their arcs do not fit the memory limit, a distance is undefined because
    /// of a negative cycle, or the test is stopped.
    pub fn check_network<const W: usize>(
        &self,
        network: &dyn Network<W>,
        property: Property,
    ) -> Result<Option<Flaw<[u64; W]>>, Error> {
        self.check(|run| checks::of_network(network, property, run))
    }

    /// Tests `cost_after` and `cost_before` for consistency, and returns an arc along which one of
    /// them falls by more than the arc's length. Consistent bounds are valid ones.
    ///
    /// Up to 20 items every arc is tested. Beyond that a few million are, along random orders, so
    /// that finding none proves nothing.
    ///
    /// ```
    /// use cubepath::{Cost, Recurrence, Solver, Subset};
    ///
    /// struct Overconfident;
    ///
    /// impl Recurrence for Overconfident {
    ///     fn items(&self) -> usize {
    ///         3
    ///     }
    ///
    ///     fn extend(&self, label: Cost, _placed: Subset<'_>, item: usize) -> Option<Cost> {
    ///         Some(label + [1, 1, 0][item])
    ///     }
    ///
    ///     fn cost_after(&self, placed: Subset<'_>) -> Option<Cost> {
    ///         Some(placed.missing().count() as Cost)
    ///     }
    /// }
    ///
    /// let flaw = Solver::new().check_bounds(&Overconfident)?.unwrap();
    /// assert_eq!((flaw.from, flaw.to), (vec![], vec![2]));
    /// # Ok::<(), cubepath::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the test is stopped, a label reaches 2^60, or a label for each subset does not fit the memory limit.
    pub fn check_bounds(
        &self,
        recurrence: &dyn Recurrence,
    ) -> Result<Option<Flaw<Vec<usize>>>, Error> {
        let problem = Custom::new(recurrence);
        let flaw = self.check(|run| checks::of_bounds(&problem, run))?;
        // A flaw that was found stands. Without one, some arcs may have gone untested.
        if flaw.is_none() {
            problem.check_range()?;
        }
        Ok(flaw)
    }

    pub(super) fn check<T>(&self, test: impl FnOnce(&Run) -> Step<T>) -> Result<T, Error> {
        test(&Run::transient(&self.settings)?).map_err(|halt| match halt {
            Halt::Failed(error) => error,
            Halt::Stopped(_) => Error::Refused("the test was stopped before its end".to_owned()),
        })
    }
}

/// Code cannot be hashed, so this samples it: both ends, and the arcs nearest to the source.
fn fingerprint<const W: usize>(network: &dyn Network<W>) -> u128 {
    let mut nodes = vec![network.source(), network.target()];
    let mut print = Fingerprint::new("network").bytes(bytemuck::cast_slice(&nodes));
    for next in 0..SAMPLED_NODES {
        let Some(&node) = nodes.get(next) else { break };
        let mut arcs = Vec::new();
        network.arcs_from(node, &mut |head, length| {
            arcs.extend(head.map(|word| word as i64).into_iter().chain([length]));
            if nodes.len() < SAMPLED_NODES && !nodes.contains(&head) {
                nodes.push(head);
            }
        });
        print = print.numbers(arcs);
    }
    print.finish()
}
