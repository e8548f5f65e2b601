//! One direction of a network, as the searches see it, and the count of their work.

use crate::error::Step;
use crate::model::{Bits, Cost};
use crate::run::Run;
use crate::store::open_list::Record;

/// The two directions of a network give a node the same name. The root has the label 0.
pub(super) trait Space<const W: usize> {
    /// The root with its label and its bound.
    fn root(&self) -> Record<W>;

    fn goal(&self) -> Bits<W>;

    /// The objective of a path that reaches the goal with this label.
    fn objective(&self, label: Cost) -> Cost;

    /// Appends the successors whose bound is below `cutoff`.
    fn expand(&self, from: &Record<W>, cutoff: Cost, out: &mut Vec<Record<W>>) -> Step;

    /// Offers the run a path from the root to the goal.
    fn offer(&self, path: &[Bits<W>]) -> Step;

    /// The objective of a path through `node`. Only the forward space is asked.
    fn join(&self, node: Bits<W>, forward: Cost, backward: Cost) -> Cost;

    /// A consistent estimate of the label's growth from `node` to the goal, up to a constant. At a
    /// node that is on no path it may be `COST_LIMIT` or more in magnitude.
    fn potential(&self, node: Bits<W>) -> Cost;

    /// As [`Network::priority`](crate::Network::priority).
    fn priority(&self, record: &Record<W>) -> Cost {
        record.label
    }

    /// The number of layers, if every arc leads from one to the next.
    fn layers(&self) -> Option<usize>;

    fn may_have_negative_cycles(&self) -> bool;

    /// Nodes in the order that this direction meets them, as the user would write them.
    fn describe(&self, nodes: &[Bits<W>]) -> String;
}

/// Counts scans, and looks at the stop switch often enough.
pub(super) struct Meter<'a> {
    pub run: &'a Run,
    scanned: u64,
    reported: u64,
    patience: u64,
}

impl<'a> Meter<'a> {
    /// With `patience`, searches give up after about that many scans.
    pub fn new(run: &'a Run, patience: Option<u64>) -> Self {
        Self { run, scanned: 0, reported: 0, patience: patience.unwrap_or(u64::MAX) }
    }

    /// Counts the scan of a node of `W` words. Wide nodes have many arcs, and take long.
    #[inline]
    pub fn tick<const W: usize>(&mut self) -> Step {
        self.scanned += 1;
        if self.scanned - self.reported <= (32 / (W * W).max(1)) as u64 {
            return Ok(());
        }
        self.report();
        self.run.check()
    }

    pub fn scanned(&self) -> u64 {
        self.scanned
    }

    pub fn is_spent(&self) -> bool {
        self.scanned >= self.patience
    }

    fn report(&mut self) {
        self.run.count(self.scanned - self.reported);
        self.reported = self.scanned;
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        self.report();
    }
}
