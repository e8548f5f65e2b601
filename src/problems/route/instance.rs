//! Instances of `route`. A solution's steps are its nodes.

use std::sync::Arc;

use serde_json::Value;

use super::near_optimal::LoopFreePaths;
use super::shared_graph::SharedGraph;
use super::trip::Trip;
use crate::error::{Error, Step};
use crate::model::{Fingerprint, Scale};
use crate::problems::ordering::item_fields;
use crate::problems::{Fields, Instance, QueryMemory};
use crate::run::{Algorithm, Bounds, Direction, Proof, Run, Settings, Solution};
use crate::search::Plan;
use crate::search::enumerate::Enumerable;
use crate::search::network::graph::{PathSearch, Traits};

/// What a search in RAM may hold. A node has a row of 32 bytes and 8 of index in the tree of each end,
/// and a tree that grows holds three times its size. An arc may leave an entry in two queues.
const NODE_BYTES: usize = 256;
const ARC_BYTES: usize = 32;
const LEAST_SEARCH_BYTES: usize = 4 << 20;

pub(super) struct Query {
    pub shared: Arc<SharedGraph>,
    pub from: usize,
    pub to: usize,
}

impl Query {
    fn choose(&self, settings: &Settings) -> Result<Algorithm, Error> {
        let shared = &self.shared;
        let (negative_arcs, may_estimate) =
            (shared.map.forward.has_negative_arcs(), settings.bounds != Bounds::None);
        let consistent = may_estimate && shared.has_consistent_estimates();
        let is_guided = consistent || may_estimate && shared.wants_potentials();
        let is_two_sided = match settings.direction {
            Direction::Auto => !is_guided || !shared.hints.subgoals.is_empty(),
            direction => direction == Direction::Both,
        };
        let algorithm = match settings.algorithm {
            Algorithm::Auto if negative_arcs && !consistent => Algorithm::LabelCorrecting,
            // Inconsistent estimates can cost A* exponential time, and the F-algorithm cannot.
            Algorithm::Auto if may_estimate && shared.has_inconsistent_estimates() => {
                Algorithm::LabelCorrecting
            }
            Algorithm::Auto if is_guided && is_two_sided => Algorithm::BidirectionalBounds,
            Algorithm::Auto if is_guided => Algorithm::Astar,
            Algorithm::Auto if is_two_sided => Algorithm::Bidirectional,
            Algorithm::Auto => Algorithm::Dijkstra,
            chosen => chosen,
        };
        let traits = Traits { reversible: true, negative_arcs, consistent };
        traits
            .admit(algorithm, settings.direction)
            .map_err(|error| shared.blame_negative_arc(error))?;
        Ok(algorithm)
    }
}

fn uses_estimates(algorithm: Algorithm, settings: &Settings) -> bool {
    settings.bounds != Bounds::None
        && !matches!(algorithm, Algorithm::Dijkstra | Algorithm::Bidirectional)
}

impl Instance for Query {
    fn size(&self) -> usize {
        self.shared.map.nodes()
    }

    fn scale(&self) -> Scale {
        self.shared.scale
    }

    fn names(&self) -> Option<&[String]> {
        self.shared.names.as_deref()
    }

    fn fingerprint(&self) -> u128 {
        let graph = Fingerprint::new("route").bytes(&self.shared.fingerprint.to_le_bytes());
        graph.number(self.from as i64).number(self.to as i64).finish()
    }

    fn plan(&self, settings: &Settings) -> Result<Plan, Error> {
        Ok(Plan::open_ended(self.choose(settings)?, settings.direction))
    }

    fn prepare_queries(&self, run: &Run) -> Step<QueryMemory> {
        let is_guided = uses_estimates(self.choose(run.settings())?, run.settings());
        let table = if is_guided { self.shared.potentials(run)? } else { None };
        let graph = &self.shared.map.forward;
        let search = graph.nodes() * NODE_BYTES + graph.arcs().count() * ARC_BYTES;
        Ok(QueryMemory {
            shared: table.map_or(0, |(_, lease)| lease.bytes()),
            // A subgoal has two trees of its own.
            own: LEAST_SEARCH_BYTES + search * (1 + self.shared.hints.subgoals.len()),
        })
    }

    fn search(&self, run: &Run) -> Step<Proof> {
        let (Self { shared, from, to }, algorithm) = (self, self.choose(run.settings())?);
        run.phase(algorithm.name());
        // A negative cycle off the way does not matter, and IDA* would try every path before it gave up.
        let is_confined = shared.map.forward.has_negative_arcs() || algorithm == Algorithm::Ida;
        let within = is_confined.then(|| shared.map.between(*from, *to));
        if within.as_ref().is_some_and(|within| !within[*to]) {
            return run.rule_out_the_rest();
        }
        let (estimates, table) = if uses_estimates(algorithm, run.settings()) {
            (shared.estimates_for(*to, run)?, shared.potentials(run)?)
        } else {
            (None, None)
        };
        let potentials = table.as_ref().map(|(potentials, _)| &**potentials);
        let network =
            &Trip { map: &shared.map, from: *from, to: *to, potentials, estimates, within };
        let name = &|[node]: [u64; 1]| shared.name(node as usize);
        PathSearch { network, algorithm, subgoals: &shared.hints.subgoals, name }.solve(run)
    }

    fn fields(&self, path: &[usize]) -> Fields {
        item_fields(["path", "names"], path, self.names())
    }

    fn solution(&self, fields: &Fields) -> Result<Solution, String> {
        let node = |value: Value| match value.as_u64().map(|number| number as usize) {
            Some(number @ 1..) if number <= self.size() => Ok(number - 1),
            _ => Err(format!("`path` has {value}, which is not a node from 1 to {}", self.size())),
        };
        let path: Vec<usize> =
            fields.list("path")?.take(self.size() + 1).map(node).collect::<Result<_, _>>()?;
        if path.len() <= self.size()
            && (path.first(), path.last()) != (Some(&self.from), Some(&self.to))
        {
            return Err(format!(
                "`path` does not lead from node {} to node {}",
                self.from + 1,
                self.to + 1
            ));
        }
        Ok(Solution::new(self.shared.map.evaluate(&path)?, path))
    }

    fn infeasibility(&self) -> Option<String> {
        let (shared, from, to) = (&self.shared, self.from, self.to);
        (!shared.map.forward.reachable_from(from)[to])
            .then(|| format!("no path leads from {} to {}", shared.name(from), shared.name(to)))
    }

    fn enumerable(&self) -> Option<Box<dyn Enumerable + '_>> {
        Some(Box::new(LoopFreePaths { map: &self.shared.map, from: self.from, to: self.to }))
    }
}
