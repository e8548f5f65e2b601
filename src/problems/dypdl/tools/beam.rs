//! A small beam that shows its layers. Unlike a search, it keeps dominated states, and needs no run.

use std::time::Instant;

use hashbrown::HashSet;

use crate::model::{Arcs, Cost, Depth, INFINITY, Model, hash_words};

/// The depth that it allows for where none is proven, or where the proven one is far greater. Judged.
const USUAL_DEPTHS: (usize, usize) = (100, 2000);
/// What an arc takes beside its words, in a list that may have just grown.
const ARC_BYTES: usize = 96;

pub(super) struct Beam<'a> {
    pub model: &'a dyn Model,
    /// Whether it keeps the states with the best bounds, or else those with the best resources.
    pub is_by_bounds: bool,
    pub scans: u64,
    /// It ends then, whatever scans are left: a model's expressions can take any time.
    pub deadline: Instant,
    pub memory: usize,
}

pub(super) struct Ending {
    /// The arcs into the states of the last layer, the best first.
    pub last_layer: Vec<Vec<u64>>,
    pub depth: usize,
    /// The best objective that it has met, or `INFINITY`.
    pub objective: Cost,
    /// Whether it has left no state out.
    pub is_complete: bool,
}

impl Beam<'_> {
    /// `visit` gets the arcs into the states that it keeps of each layer. `None` if
    /// the model fails.
    pub fn run(&self, visit: &mut dyn FnMut(&[Vec<u64>])) -> Option<Ending> {
        let (model, layout, mut arcs) =
            (self.model, Arcs::layout(self.model), Arcs::unpruned(self.model));
        arcs.pruning.bounds = self.is_by_bounds;
        let (mut scans_left, depth) = (self.scans, model.depth().most());
        let depth = depth.map_or(USUAL_DEPTHS.0, |depth| depth.clamp(1, USUAL_DEPTHS.1));
        let width = (scans_left as usize / depth).max(1);
        let most_arcs = self.memory / 2 / (ARC_BYTES + layout.row_bytes());
        let (mut expander, mut seen) = (model.expander(), HashSet::new());
        model.roots(&mut arcs);
        let last_layer = Vec::from_iter(arcs.rows().map(<[u64]>::to_vec));
        let mut ending = Ending { last_layer, depth: 0, objective: INFINITY, is_complete: true };
        loop {
            let mut next = Vec::new();
            for state in ending.last_layer.iter().map(|arc| layout.state(arc)) {
                ending.objective = ending.objective.min(model.goal(state).unwrap_or(INFINITY));
                if scans_left == 0 || next.len() >= most_arcs || Instant::now() >= self.deadline {
                    ending.is_complete = false;
                    continue;
                }
                scans_left -= 1;
                arcs.clear();
                expander(state, &mut arcs);
                arcs.status().ok()?;
                next.extend(arcs.rows().take(most_arcs + 1 - next.len()).map(<[u64]>::to_vec));
            }
            ending.is_complete &= next.len() <= most_arcs;
            let identity = |arc| (layout.key_of(arc), layout.state(arc).resources);
            let mut order = Vec::from_iter(next.iter().map(Vec::as_slice));
            order.sort_unstable_by_key(|&arc| (identity(arc), layout.cost_of(arc)));
            order.dedup_by_key(|arc| identity(arc));
            let hash = |arc: &[u64]| {
                let resources = layout.state(arc).resources.iter().map(|&it| it as u64);
                hash_words(layout.key_of(arc).iter().copied().chain(resources))
            };
            order.retain(|arc| !seen.contains(&hash(arc)));
            let mut layer = Vec::from_iter(order.into_iter().map(<[u64]>::to_vec));
            if layer.is_empty() {
                return Some(ending);
            }
            if self.is_by_bounds {
                layer.sort_by_key(|arc| (layout.bound_of(arc), layout.cost_of(arc)));
            } else {
                layer.sort_by(|one, other| {
                    layout.state(one).resources.cmp(layout.state(other).resources)
                });
            }
            ending.is_complete &= layer.len() <= width;
            layer.truncate(width);
            visit(&layer);
            if model.depth() == Depth::Unbounded && seen.len() < most_arcs {
                seen.extend(layer.iter().map(|arc| hash(arc)));
            }
            (ending.last_layer, ending.depth) = (layer, ending.depth + 1);
        }
    }
}
