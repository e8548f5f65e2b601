//! Dijkstra and A* past the memory limit: the same search, a band of bounds at a time.
//!
//! Within a band states are scanned in the order of their keys and not of their bounds, so the last
//! band may scan some that the strict order would have spared. The bands are sized to double the
//! work, which limits both that and the number of passes over the closed states.

use serde::{Deserialize, Serialize};

use super::open_list::{Event, OpenList};
use crate::error::Step;
use crate::model::{COST_LIMIT, Cost, Path, Side};
use crate::search::external::{Checkpoint, Expansion, Waves, for_rows, open_layout};
use crate::search::job::{Job, check_depth};
use crate::search::prepared::Prepared;
use crate::search::schedule::Cutoffs;
use crate::store::runs::{Reducer, Sizes};

/// The search's key in the manifest, and how the names of its shards start.
pub(crate) const KEY: &str = "bands";
const GROWTH: f64 = 2.0;
/// From this many scans of one bucket on, a band is searched for a negative cycle as they double.
const FIRST_CYCLE_CHECK: u64 = 64;

/// Where the search stands. The fields are part of the work directory's format.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Position {
    pub side: Side,
    /// Whether states are ordered by cost, as Dijkstra's are, and not by bound.
    pub by_cost: bool,
    pub effort: u32,
    /// Whether it began as the last round, and so goes on to its end under any bounds.
    pub is_last: bool,
    pub cutoffs: Cutoffs,
    /// The ceiling of the band before, and the states that were scanned in RAM.
    pub floor: Cost,
    pub scanned: u64,
}

pub(super) struct Bands<'a> {
    pub job: &'a Job<'a>,
    pub model: &'a Prepared<'a>,
    pub position: Position,
    pub list: OpenList,
}

impl Bands<'_> {
    /// Searches until the run is closed, or it has done about `most_scans`. After each scan it
    /// tells `beside` of all the scans so far.
    pub fn search(
        mut self,
        checkpoint: &mut Checkpoint<'_>,
        most_scans: u64,
        beside: &mut dyn FnMut(u64) -> Step,
    ) -> Step {
        let (run, model, guide) = (self.job.run, self.model, self.job.guide);
        let mut waves = Waves::new(run, KEY, open_layout(model.layout()), Reducer::Pareto)?;
        let objective = |cost| guide.objective(cost);
        let bound_by_cost = self.position.by_cost.then_some(&objective as _);
        let (last_scan, mut rounds) = (self.list.scanned.saturating_add(most_scans), 0u64);
        loop {
            waves.account(self.list.runs())?;
            let (cutoff, closed) = run.agree((run.upper(), run.is_closed()))?;
            if closed || self.job.is_outdated() || self.list.scanned >= last_scan {
                return Ok(());
            }
            let sizes = waves.sizing.sizes;
            match self.list.advance(&mut waves, Expansion { model, cutoff, bound_by_cost })? {
                Event::Nothing => {}
                Event::Frontier => {
                    rounds += 1;
                    self.check_frontier(
                        sizes,
                        rounds >= FIRST_CYCLE_CHECK && rounds.is_power_of_two(),
                    )?;
                }
                Event::Scanned(depth, goal) => {
                    if let Some(goal) = goal.filter(|goal| goal.objective < run.upper()) {
                        let path =
                            Path::of(self.position.side, self.path(sizes, depth, &goal.row)?);
                        self.job.offer(path, goal.objective)?;
                    }
                    beside(self.position.scanned + self.list.scanned)?;
                    self.job.tend_solutions(Some((self.position.side, model)), 0)?;
                    self.job.tend_bounds(0)?;
                }
                Event::BandDone => {
                    self.next_band(cutoff);
                    rounds = 0;
                }
            }
            checkpoint.after_wave(&mut waves, &self.position, &self.list)?;
        }
    }

    fn next_band(&mut self, upper: Cost) {
        let Self { position: Position { cutoffs, floor, scanned, .. }, list, .. } = self;
        self.job.run.prove(list.least_deferred);
        if list.ceiling > *floor {
            cutoffs.learn((list.ceiling - *floor).min(COST_LIMIT), *scanned + list.scanned, GROWTH);
            *floor = list.ceiling;
        }
        list.start_band(cutoffs.after(*floor, list.least_deferred, upper));
    }

    fn check_frontier(&self, sizes: Sizes, for_cycles: bool) -> Step {
        let Some((depth, states)) = self.list.frontier() else { return Ok(()) };
        check_depth(&**self.model, depth)?;
        if !for_cycles || self.job.guide.labels_rise() && self.model.resources() == 0 {
            return Ok(());
        }
        for_rows(self.job.run, sizes, states, 0..1, &mut |row| {
            self.job.check_for_cycles(self.position.side, &self.path(sizes, depth, row)?)?;
            Ok(false)
        })
    }

    fn path(&self, sizes: Sizes, depth: usize, row: &[u64]) -> Step<Vec<u64>> {
        let path = self.list.path(self.job.run, sizes, depth, row)?;
        path.map_err(|cycle| self.job.negative_cycle(self.position.side, &cycle).into())
    }
}
