//! What the queries on one graph share.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use super::potentials::Potentials;
use super::road_map::{LENGTH_LIMIT, RoadMap};
use crate::error::{Cause, Error};
use crate::io::{ArcList, Names};
use crate::model::{Cost, Fingerprint, Scale};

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
    pub inconsistent_arc: Option<(usize, usize, Cost)>,
    /// Built by the first run that needs them, under its limits. With their size in bytes.
    pub potentials: Mutex<Option<(Arc<Potentials>, usize)>>,
    pub has_warned: AtomicBool,
}

impl SharedGraph {
    pub fn new(roads: ArcList, mut hints: Hints) -> Result<Self, Cause> {
        let ArcList { nodes, arcs, cost_scale, names, first_number, .. } = roads;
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

    pub fn arc(&self, (tail, head, length): (usize, usize, Cost)) -> String {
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
}
