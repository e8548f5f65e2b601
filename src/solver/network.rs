//! The library's way to search a [`Network`].

use super::Solver;
use crate::error::Error;
use crate::model::{Fingerprint, Network};
use crate::run::{Algorithm, Identity, Outcome, execute};
use crate::search::network::graph::{Job, Traits, path_of};

/// The nodes whose arcs identify a network to a work directory.
const SAMPLED_NODES: usize = 1024;

impl Solver {
    /// Finds a shortest path from the source to the target, as its nodes, and proves it.
    /// [`Network`] has an example.
    ///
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
        let job = Job { network, algorithm, subgoals: &[], name: &|node| format!("{node:?}") };
        let fingerprint = if self.settings.work_dir.is_some() { fingerprint(network) } else { 0 };
        let identity = Identity::unnamed("network", 0, fingerprint);
        Ok(execute(&self.settings, &identity, |run| job.solve(run))?.map(|steps| path_of(&steps)))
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
