//! The layers of one side, built one wave of tasks at a time.

use serde::{Deserialize, Serialize};

use crate::error::Step;
use crate::model::{Arcs, Cost, Depth, INFINITY};
use crate::search::external::{Expansion, Goal, RunSet, Scan, Waves};
use crate::search::job::{check_depth, wrong_depth};
use crate::search::prepared::Prepared;
use crate::store::runs::SortedRun;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Front {
    /// The finished layers, from that of the roots.
    pub layers: Vec<SortedRun>,
    next: Option<Draft>,
    /// The best goal in the layers that have been scanned, and its depth.
    #[serde(default)]
    pub goal: Option<(usize, Goal)>,
    #[serde(default)]
    arcs_per_state: u64,
}

/// A layer in the making.
#[derive(Debug, Serialize, Deserialize)]
struct Draft {
    scan: Scan,
    runs: RunSet,
}

impl Front {
    /// A front with the roots alone.
    pub fn new(waves: &mut Waves<'_>, model: &Prepared<'_>, cutoff: Cost) -> Step<Self> {
        let arcs = model.root_arcs(cutoff)?;
        let (roots, stride) = (arcs.words(), Arcs::layout(&**model).stride());
        let mut runs = RunSet::default();
        runs.add(waves.sort((roots.len() / stride) as u64, |sorter| sorter.add(roots, stride))?);
        loop {
            if let Some(settled) = runs.settle(waves, None)? {
                return Ok(Self {
                    layers: vec![settled.states],
                    next: None,
                    goal: None,
                    arcs_per_state: 0,
                });
            }
        }
    }

    /// The depth of the last finished layer.
    pub fn depth(&self) -> usize {
        self.layers.len() - 1
    }

    /// The number of states in the last finished layer.
    pub fn width(&self) -> u64 {
        self.layers[self.depth()].len()
    }

    pub fn widths(&self) -> Vec<u64> {
        self.layers.iter().map(SortedRun::len).collect()
    }

    /// The states scanned so far.
    pub fn scanned(&self) -> u64 {
        let finished: u64 = self.layers[..self.depth()].iter().map(SortedRun::len).sum();
        finished + self.next.as_ref().map_or(0, |draft| draft.scan.scanned)
    }

    /// The objective of its best goal, or `INFINITY`.
    pub fn best(&self) -> Cost {
        self.goal.as_ref().map_or(INFINITY, |(_, goal)| goal.objective)
    }

    pub fn runs(&self) -> impl Iterator<Item = &SortedRun> {
        self.layers.iter().chain(self.next.iter().flat_map(|draft| draft.runs.runs()))
    }

    /// Runs one wave towards the next layer, over the arcs whose bound is below `cutoff`. If that
    /// finishes the layer, gives the least of those bounds.
    pub fn advance(
        &mut self,
        waves: &mut Waves<'_>,
        model: &Prepared<'_>,
        cutoff: Cost,
    ) -> Step<Option<Cost>> {
        let (depth, best) = (self.depth(), self.best());
        let fresh = || Draft { scan: Scan::new(self.arcs_per_state), runs: RunSet::default() };
        let (Draft { scan, runs }, layer) =
            (self.next.get_or_insert_with(fresh), &self.layers[depth]);
        if scan.scanned < layer.len() {
            if runs.tidy(waves, waves.sizing.fan_in)? {
                return Ok(None);
            }
            let expansion = Expansion { model, cutoff, bound_by_cost: None };
            let successors = scan.advance(waves, expansion, layer)?;
            if !successors.is_empty() {
                check_depth(&**model, depth + 1)?;
            }
            runs.add(successors);
            if scan.scanned < layer.len() || runs.runs().count() > 1 {
                return Ok(None);
            }
        }
        let Some(settled) = runs.settle(waves, None)? else { return Ok(None) };
        if let Some(goal) = scan.goal.take() {
            if matches!(model.depth(), Depth::Exactly(arcs) if arcs != depth) {
                return Err(wrong_depth(&**model, depth).into());
            } else if goal.objective < best {
                self.goal = Some((depth, goal));
            }
        }
        self.arcs_per_state = scan.arcs_per_state;
        self.layers.push(settled.states);
        Ok(self.next.take().map(|draft| draft.scan.least))
    }
}
