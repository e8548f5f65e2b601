//! Dijkstra and A* past the memory limit: the same search, a band of bounds at a time.
//!
//! Within a band nodes are scanned in the order of the store and not of their bounds, so the last
//! band may scan some that the strict order would have spared. The bands are sized to double the
//! work, which limits both that and the number of passes over the closed nodes.

use super::pace::Pace;
use super::rule::Rule;
use super::space::{Meter, Space};
use super::tree::{self, Tree};
use crate::error::Step;
use crate::model::Cost;
use crate::store::open_list::{OpenList, Record, Scanner, Sizes, Trail};

/// Records sorted between two looks at the stop switch.
const BATCH: usize = 1 << 19;

struct Bands<'a, 'run, const W: usize> {
    space: &'a dyn Space<W>,
    rule: Rule,
    trail: Trail<'run, W>,
    meter: &'a mut Meter<'run>,
}

/// Continues from a one-sided search's tree, under `Rule::Label` or `Rule::Bound`.
pub(super) fn resume<const W: usize>(
    tree: Tree<'_, W>,
    rule: Rule,
    space: &dyn Space<W>,
    sizes: Sizes,
    meter: &mut Meter<'_>,
) -> Step {
    let run = meter.run;
    let mut records = tree.into_records();
    let mut open = OpenList::new(run, sizes, space.layers().unwrap_or(1), run.lower())?;
    let mut bands = Bands { space, rule, trail: open.new_trail(), meter };
    for batch in records.chunks_mut(BATCH / W.max(1)) {
        run.check()?;
        bands.hand_over(batch, &mut open)?;
    }
    drop(records);
    let mut pace = Pace::new(1.0);
    loop {
        run.prove(open.deferred().least());
        if run.is_closed() || bands.meter.is_spent() {
            return Ok(());
        }
        let ceiling = pace.raise(open.deferred(), bands.meter.scanned(), run.upper());
        open.scan_band(ceiling.unwrap_or(run.upper()), &mut bands)?;
    }
}

impl<const W: usize> Bands<'_, '_, W> {
    /// Moves the tree's next records to the store. Each keeps its position on the trail.
    fn hand_over(&mut self, batch: &mut [Record<W>], open: &mut OpenList<'_, W>) -> Step {
        let (is_layered, upper) = (self.space.layers().is_some(), self.meter.run.upper());
        let unmarked = |record: &Record<W>| record.with_parent(tree::parent(record) as u64);
        for record in &*batch {
            self.trail.push(&unmarked(record))?;
        }
        let group = |record: &Record<W>| {
            let layer = if is_layered { tree::depth(record) as usize } else { 0 };
            (record.bound < upper).then_some((layer, tree::is_closed(record)))
        };
        batch.sort_unstable_by_key(|record| (group(record), record.node()));
        for records in batch.chunk_by_mut(|one, other| group(one) == group(other)) {
            let Some((layer, closed)) = group(&records[0]) else { continue };
            records.iter_mut().for_each(|record| *record = self.keyed(unmarked(record)));
            open.adopt(layer, closed, records)?;
        }
        Ok(())
    }

    /// The store orders by bound, and Dijkstra's bound is the label.
    fn keyed(&self, mut record: Record<W>) -> Record<W> {
        if self.rule == Rule::Label {
            record.bound = self.space.objective(record.label);
        }
        record
    }
}

impl<const W: usize> Scanner<W> for Bands<'_, '_, W> {
    fn cutoff(&self) -> Cost {
        self.meter.run.upper()
    }

    fn scan(&mut self, record: &Record<W>, successors: &mut Vec<Record<W>>) -> Step {
        self.meter.tick::<W>()?;
        let (position, goal) = (self.trail.push(record)?, self.space.goal());
        self.space.expand(record, self.cutoff(), successors)?;
        for successor in successors {
            *successor = self.keyed(successor.with_parent(position));
            if successor.node() == goal && self.space.objective(successor.label) < self.cutoff() {
                let mut path = self.trail.path(position)?;
                path.push(goal);
                self.space.offer(&path)?;
            }
        }
        Ok(())
    }
}
