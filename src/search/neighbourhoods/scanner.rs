//! Expands states for one thread, without dominance rules and without a cutoff, and counts the work.

use super::constants::{ARC_WORK, QUOTA, SCAN_WORK, SHARED_PART};
use crate::error::Step;
use crate::model::{Arcs, BeamLayer, Cost, Expander, INFINITY, Layout};
use crate::search::prepared::Prepared;

pub(super) struct Scanner<'a> {
    pub model: &'a Prepared<'a>,
    /// That of an arc.
    pub layout: Layout,
    expander: Expander<'a>,
    arcs: Arcs<'a>,
    has_bounds: bool,
    /// The steps below 64 times this can be barred.
    step_words: usize,
    scan_work: u64,
    arc_work: u64,
    pub work: u64,
}

impl<'a> Scanner<'a> {
    /// A state has `fan_out` arcs on average.
    pub fn new(
        model: &'a Prepared<'a>,
        step_words: usize,
        fan_out: u64,
        check: &'a dyn Fn() -> Step,
    ) -> Self {
        let mut arcs = model.arcs(INFINITY, check);
        let has_bounds = std::mem::take(&mut arcs.pruning.bounds);
        arcs.pruning.dominance = false;
        arcs.beam = Some(BeamLayer { quota: QUOTA, has_key: &|_| false });
        Self {
            model,
            layout: Arcs::layout(&**model),
            expander: model.expander(),
            arcs,
            has_bounds,
            step_words,
            scan_work: SCAN_WORK + model.work() / SHARED_PART,
            arc_work: (model.work() / fan_out.max(1)).max(ARC_WORK),
            work: 0,
        }
    }

    /// Whether the next scans give their arcs' bounds, where the run uses any.
    pub fn want_bounds(&mut self, is_wanted: bool) {
        self.arcs.pruning.bounds = is_wanted && self.has_bounds;
    }

    pub fn bar_nothing(&mut self) {
        self.arcs.barred.clear();
    }

    /// Tells the model that the next scans need none of these steps. It may give their arcs nevertheless.
    pub fn bar(&mut self, steps: &[u64]) {
        self.arcs.barred.clear();
        self.arcs.barred.extend_from_slice(steps);
    }

    pub fn bar_all_but(&mut self, step: usize) {
        self.arcs.barred.clear();
        self.arcs.barred.resize(self.step_words, u64::MAX);
        self.allow(step);
    }

    pub fn allow(&mut self, step: usize) {
        if let Some(word) = self.arcs.barred.get_mut(step / 64) {
            *word &= !(1 << (step % 64));
        }
    }

    /// Finds the arcs out of a state, or the roots if that is empty. A state with a fault gets none: the exact
    /// search reports the fault if it matters.
    pub fn scan(&mut self, row: &[u64]) {
        self.arcs.clear();
        match row {
            [] => self.model.roots(&mut self.arcs),
            _ => (self.expander)(self.layout.state(row), &mut self.arcs),
        }
        self.work += self.scan_work + self.arc_work * self.arcs.rows().len() as u64;
        if self.arcs.status().is_err() {
            self.arcs.clear();
        }
    }

    /// Those of the last scan.
    pub fn arcs(&self) -> std::slice::ChunksExact<'_, u64> {
        self.arcs.rows()
    }

    pub fn arc_with(&self, step: usize) -> Option<&[u64]> {
        self.arcs().find(|arc| Arcs::step_of(arc) == step)
    }

    /// Takes `steps` from the root on, and shows `visit` each state with the arc that is taken from there. The
    /// root comes with no state. Gives the objective, if the steps are a solution.
    pub fn follow(
        &mut self,
        steps: &[usize],
        needs_siblings: bool,
        mut visit: impl FnMut(&Self, &[u64], &[u64]),
    ) -> Option<Cost> {
        let mut row = Vec::new();
        self.want_bounds(false);
        self.bar_nothing();
        for (place, &step) in steps.iter().enumerate() {
            if !needs_siblings {
                self.bar_all_but(step);
            }
            self.scan(&row);
            let arc = self.arc_with(step)?;
            visit(self, &row, arc);
            arc.clone_into(&mut row);
            if place % 256 == 255 && self.arcs.should_stop() {
                return None;
            }
        }
        self.model.goal(self.layout.state(row.get(..self.layout.stride())?))
    }
}
