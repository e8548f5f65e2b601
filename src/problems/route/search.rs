//! Makes the hints of a graph ready for one search, within that run's memory and time.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::potentials::Potentials;
use super::shared_graph::{Hints, SharedGraph};
use super::trip::Estimates;
use crate::error::Step;
use crate::run::Run;
use crate::search::network::Digraph;
use crate::store::{Lease, lock};

impl SharedGraph {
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
