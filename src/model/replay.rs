//! From a path that a search has found to its steps, at the cost of one expansion a step.
//!
//! A path is a list of *waypoints*. Without resources a waypoint is a key, since the cheapest arc
//! to a key is as good as any other. With resources it is the whole state.

use std::borrow::Cow;

use super::definition::follow;
use super::{Arcs, Cost, Layout, Model, Reverse, Side};
use crate::error::Step;

/// A path from a root to a goal, as the waypoints of each side from that side's root on. Where both
/// sides have some, they end in the same key.
#[derive(Default)]
pub(crate) struct Path {
    pub forward: Vec<u64>,
    pub backward: Vec<u64>,
}

impl Path {
    /// One that a single side has found.
    pub fn of(side: Side, waypoints: Vec<u64>) -> Self {
        match side {
            Side::Forward => Self { forward: waypoints, ..Self::default() },
            Side::Backward => Self { backward: waypoints, ..Self::default() },
        }
    }

    /// The backward waypoints beyond the forward ones, in forward order.
    fn second_half(&self, layout: Layout) -> impl Iterator<Item = &[u64]> {
        let shared = usize::from(!self.forward.is_empty());
        self.backward.rchunks_exact(layout.waypoint_words()).skip(shared)
    }

    /// Its keys, as the forward model names them and in its order.
    pub fn keys(&self, layout: Layout, reverse: Option<&dyn Reverse>) -> Cow<'_, [u64]> {
        if layout.resources == 0 && self.backward.is_empty() {
            return Cow::Borrowed(&self.forward);
        }
        let mut keys = Vec::new();
        for waypoint in self.forward.chunks_exact(layout.waypoint_words()) {
            keys.extend_from_slice(layout.key_of(waypoint));
        }
        for waypoint in self.second_half(layout) {
            let start = keys.len();
            keys.extend_from_slice(layout.key_of(waypoint));
            reverse.inspect(|reverse| reverse.counterpart(&mut keys[start..]));
        }
        Cow::Owned(keys)
    }

    /// The steps of a solution along it that is at least as good as its labels say, or `None` if
    /// the model's arcs do not follow it.
    pub fn steps(
        &self,
        model: &dyn Model,
        reverse: Option<&dyn Reverse>,
        check: &dyn Fn() -> Step,
    ) -> Step<Option<Vec<usize>>> {
        let layout = Arcs::layout(model);
        let keys = self.keys(layout, reverse);
        if let Some(solution) = model.solution(&keys) {
            return Ok(Some(solution));
        }
        let first_half = self.forward.chunks_exact(layout.waypoint_words());
        let waypoints = (first_half.map(|waypoint| (Side::Forward, waypoint)))
            .chain(self.second_half(layout).map(|waypoint| (Side::Backward, waypoint)));
        let mut steps = Vec::with_capacity(keys.len() / layout.key);
        let misfit = |&(key, (side, waypoint)): &(&[u64], (Side, &[u64])), arc: &[u64]| match side {
            _ if !layout.same_key(arc, key) => None,
            _ if layout.resources == 0 => Some(layout.cost_of(arc)),
            // The state itself is best: one that dominates it may owe that to arcs that lead elsewhere.
            Side::Forward if layout.dominates(arc, waypoint) => {
                Some(Cost::from(!layout.dominates(waypoint, arc)))
            }
            Side::Forward => None,
            Side::Backward => reverse?.join(layout.state(arc), layout.state(waypoint)),
        };
        let targets = keys.chunks_exact(layout.key).zip(waypoints);
        let taken = &mut |arc: &[u64]| steps.push(Arcs::step_of(arc));
        let last = follow(model, targets, misfit, taken, check)?;
        Ok(last.filter(|last| model.goal(layout.state(last)).is_some()).map(|_| steps))
    }
}
