//! What the queries on one graph share.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use crate::error::{Error, Step};
use crate::model::{Cost, Fingerprint, Scale};
use crate::problems::data::{Names, Roads};
use crate::problems::route::{Estimates, LENGTH_LIMIT, Potentials, RoadMap};
use crate::run::Run;
use crate::search::network::Digraph;
use crate::store::{Lease, lock};

/// More landmarks than this cost more at each node than they save.
const MOST_LANDMARKS: usize = 256;

/// What may speed a search up, and never changes its answer. An empty list is no hint.
#[derive(Default)]
pub(super) struct Hints {
    pub landmarks: usize,
    pub coordinates: Vec<[Cost; 2]>,
    pub estimates: Vec<Cost>,
    pub subgoals: Vec<[u64; 1]>,
}

pub(super) struct SharedGraph {
    pub map: RoadMap,
    pub names: Names,
    pub scale: Scale,
    pub fingerprint: u128,
    pub hints: Hints,
    first_number: usize,
    /// An arc on which the user's estimates are inconsistent.
    inconsistent_arc: Option<(usize, usize, Cost)>,
    /// Built by the first query that needs them, under its limits. With their size in bytes.
    potentials: Mutex<Option<(Arc<Potentials>, usize)>>,
    has_warned: AtomicBool,
}

impl SharedGraph {
    pub fn new(roads: Roads, mut hints: Hints) -> Result<Self, String> {
        let Roads { nodes, arcs, cost_scale, names, first_number } = roads;
        let map = RoadMap::new(nodes, arcs)?;
        let arcs = map
            .forward
            .arcs()
            .flat_map(|(tail, head, length)| [(tail << 32 | head) as i64, length]);
        let fingerprint = Fingerprint::new("roads")
            .number(nodes as i64)
            .number(cost_scale as i64)
            .numbers(arcs)
            .finish();
        hints.landmarks = hints.landmarks.min(nodes).min(MOST_LANDMARKS);
        hints
            .estimates
            .iter_mut()
            .for_each(|value| *value = (*value).clamp(-LENGTH_LIMIT, LENGTH_LIMIT));
        let given = Some(&hints.estimates).filter(|estimates| !estimates.is_empty());
        Ok(Self {
            inconsistent_arc: given.and_then(|estimates| map.forward.inconsistent_arc(estimates)),
            map,
            names,
            scale: Scale::per(cost_scale),
            fingerprint,
            hints,
            first_number,
            potentials: Mutex::default(),
            has_warned: AtomicBool::new(false),
        })
    }

    /// A node as its file has it.
    pub fn name(&self, node: usize) -> String {
        self.names
            .as_ref()
            .map_or_else(|| (node + self.first_number).to_string(), |names| names[node].clone())
    }

    fn arc(&self, (tail, head, length): (usize, usize, Cost)) -> String {
        format!(
            "the arc {} -> {} of length {}",
            self.name(tail),
            self.name(head),
            self.scale.show(length)
        )
    }

    pub fn blame_negative_arc(&self, refusal: Error) -> Error {
        match self.map.forward.arcs().find(|&(.., length)| length < 0) {
            Some(arc) => Error::Refused(format!("the graph has {}, and {refusal}", self.arc(arc))),
            None => refusal,
        }
    }

    pub fn has_consistent_estimates(&self) -> bool {
        !self.hints.estimates.is_empty() && self.inconsistent_arc.is_none()
    }

    pub fn has_inconsistent_estimates(&self) -> bool {
        self.inconsistent_arc.is_some()
    }

    pub fn wants_potentials(&self) -> bool {
        self.hints.landmarks > 0 || !self.hints.coordinates.is_empty()
    }

    /// The user's estimates, if they are safe on the way to `target`.
    pub fn estimates_for(&self, target: usize, run: &Run) -> Step<Option<Estimates<'_>>> {
        let values = &self.hints.estimates[..];
        let Some(arc) = self.inconsistent_arc else {
            return Ok((!values.is_empty()).then_some(Estimates { values, are_consistent: true }));
        };
        let fault = format!("the estimates are inconsistent on {}", self.arc(arc));
        if self.map.forward.has_negative_arcs() {
            run.notice(&format!("{fault}; with negative arcs they are not used"));
            return Ok(None);
        }
        let _pass = run
            .budget()
            .reserve(self.map.nodes() * Digraph::PASS_BYTES, "checking the estimates")?;
        let distances = self.map.backward.distances(target, None, &|| run.check())?;
        let excess =
            (0..values.len()).find(|&node| values[node] - values[target] > distances[node]);
        run.notice(&match excess {
            Some(node) => format!(
                "the estimates are not admissible, and are not used: {} is {} from the target, and is estimated at {}",
                self.name(node),
                self.scale.show(distances[node]),
                self.scale.show(values[node] - values[target]),
            ),
            None => format!("{fault}, but admissible; nodes may be scanned more than once"),
        });
        Ok(excess.is_none().then_some(Estimates { values, are_consistent: false }))
    }

    /// The landmarks and the coordinates as one table, charged to this run.
    pub fn potentials(&self, run: &Run) -> Step<Option<(Arc<Potentials>, Lease)>> {
        if !self.wants_potentials() {
            return Ok(None);
        }
        if self.map.forward.has_negative_arcs() {
            self.warn_once(run, "with negative arcs, landmarks and coordinates are not used");
            return Ok(None);
        }
        let mut shared = lock(&self.potentials);
        if shared.is_none() {
            *shared = self.build_potentials(run)?;
        }
        let Some((potentials, bytes)) = shared.clone() else { return Ok(None) };
        Ok(Some((potentials, run.budget().reserve(bytes, "the landmarks")?)))
    }

    fn build_potentials(&self, run: &Run) -> Step<Option<(Arc<Potentials>, usize)>> {
        let (nodes, Hints { landmarks, coordinates, .. }) = (self.map.nodes(), &self.hints);
        let (memory, pass_bytes) = (run.budget().available(), nodes * Digraph::PASS_BYTES);
        // The searches keep a third of the memory.
        let room = memory.saturating_sub(pass_bytes.max(memory / 3)) / Potentials::bytes(nodes, 1);
        let wanted = Potentials::columns_for(!coordinates.is_empty(), *landmarks);
        let columns = wanted.min(room / 2 * 2);
        if columns < wanted {
            let message = format!(
                "the memory limit holds {columns} of the {wanted} columns that the landmarks and coordinates would fill"
            );
            self.warn_once(run, &message);
        }
        if columns == 0 {
            return Ok(None);
        }
        let bytes = Potentials::bytes(nodes, columns);
        let _building = run.budget().reserve(bytes + pass_bytes, "the landmarks")?;
        let potentials =
            Potentials::new(&self.map, coordinates, *landmarks, columns, &|| run.check())?;
        Ok(Some((Arc::new(potentials), bytes)))
    }

    fn warn_once(&self, run: &Run, message: &str) {
        if !self.has_warned.swap(true, Relaxed) {
            run.notice(message);
        }
    }
}
