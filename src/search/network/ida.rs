//! IDA*: depth-first passes under a rising ceiling, in fixed memory and with no disk.
//!
//! Bounds need only be admissible. A network with cycles must have no negative arc. A pass that
//! finds a solution goes on below that solution's objective, so the ceiling may overshoot.

use super::pace::Pace;
use super::space::{Meter, Space};
use super::transpositions::Transpositions;
use crate::error::{Error, Step};
use crate::model::{Bits, COST_LIMIT, Cost};
use crate::store::open_list::{Histogram, Pile, Record};

/// Each pass should take three times as long as the one before.
const GROWTH: f64 = 2.0;
/// Words of successors that wait on the stack for each node of the path. A node with more is
/// expanded again for the rest, which keeps the stack small however many items there are.
const WAITING_WORDS: usize = 64;

/// In the `parent` of a waiting record: its siblings after it have not been put on the stack.
const LAST_OF_BATCH: u64 = 1 << 63;

struct Ida<'a, 'run, const W: usize> {
    space: &'a dyn Space<W>,
    meter: &'a mut Meter<'run>,
    table: Transpositions<'run, W>,
    /// Each node has as its `parent` the cutoff of its first expansion, which later ones repeat.
    path: Pile<'run, Record<W>>,
    /// Successors of the nodes on the path, each with its depth as its `parent`.
    waiting: Pile<'run, Record<W>>,
    successors: Vec<Record<W>>,
    ceiling: Cost,
    /// The bounds that the ceiling has turned away in this pass.
    turned_away: Histogram,
}

/// Searches until the run is closed or the meter's patience is spent. It starts at the run's lower
/// bound and raises that after each pass, which is all that a restart needs.
pub(super) fn search<const W: usize>(space: &dyn Space<W>, meter: &mut Meter<'_>) -> Step {
    let run = meter.run;
    run.prove(space.root().bound);
    let (path, waiting) = (Pile::new(run)?, Pile::new(run)?);
    let memory = run.budget().available();
    // The stacks grow by doubling, so they may hold three times their contents for a moment.
    let level_bytes = 3 * (batch::<W>() + 1) * size_of::<Record<W>>();
    let stack_bytes = space.layers().map_or(memory / 4, |layers| (layers + 64) * level_bytes);
    let table_bytes =
        if run.settings().force_disk { 0 } else { memory - stack_bytes.min(memory / 4 * 3) };
    let mut ida = Ida {
        space,
        meter,
        table: Transpositions::new(run, table_bytes)?,
        path,
        waiting,
        successors: Vec::new(),
        ceiling: run.lower() + 1,
        turned_away: Histogram::above(0),
    };
    let (mut pace, mut last_work, mut lead) = (Pace::new(GROWTH), 0, 0);
    while !run.is_closed() {
        let before = ida.meter.scanned();
        if !ida.pass()? {
            break;
        }
        run.prove(ida.turned_away.least());
        let work = ida.meter.scanned() - before;
        let Some(ceiling) = pace.raise(&ida.turned_away, work, run.upper()) else { break };
        // In a narrow network, letting in all that was turned away adds little work. The ceiling
        // then runs ahead, twice as far each time.
        let lets_all_in = ida.turned_away.buckets().all(|(_, largest)| largest < ceiling);
        let is_stalled = lets_all_in && 2 * work < 3 * last_work;
        lead = if is_stalled { (2 * lead).max(ceiling - ida.ceiling).min(COST_LIMIT) } else { 0 };
        (ida.ceiling, last_work) = (ceiling + lead, work);
        ida.table.forget_visits()?;
    }
    Ok(())
}

const fn batch<const W: usize>() -> usize {
    WAITING_WORDS / (W + 1) + 1
}

fn rank<const W: usize>(record: &Record<W>) -> (Cost, Cost, Bits<W>) {
    (record.bound, record.label, record.node())
}

impl<const W: usize> Ida<'_, '_, W> {
    /// Says whether the pass came to its end.
    fn pass(&mut self) -> Step<bool> {
        let (run, goal) = (self.meter.run, self.space.goal());
        self.turned_away = Histogram::above(self.ceiling);
        self.waiting.push(self.space.root());
        while let Some(record) = self.waiting.pop() {
            self.path.truncate((record.parent & !LAST_OF_BATCH) as usize);
            if record.bound >= run.upper() {
                continue;
            }
            if record.parent & LAST_OF_BATCH != 0 {
                self.stack_successors(Some(&record))?;
            }
            if !self.table.admit(&record)? || self.closes_a_cycle(&record) {
                continue;
            }
            self.path.push(record.with_parent(run.upper() as u64));
            if record.node() == goal {
                if self.space.objective(record.label) < run.upper() {
                    self.space.offer(&self.path.iter().map(Record::node).collect::<Vec<_>>())?;
                }
                if run.is_closed() {
                    return Ok(false);
                }
            } else if self.meter.is_spent() {
                return Ok(false);
            } else {
                self.meter.tick::<W>()?;
                self.stack_successors(None)?;
            }
        }
        Ok(true)
    }

    /// The table may forget a node of the path, and the ceiling never ends a cycle of length zero.
    fn closes_a_cycle(&self, record: &Record<W>) -> bool {
        let level = self.path.iter().rev().take_while(|above| above.label == record.label);
        level.map(Record::node).any(|node| node == record.node())
    }

    /// Stacks the best successors of the path's last node, or the best that rank behind `after`.
    fn stack_successors(&mut self, after: Option<&Record<W>>) -> Step {
        let depth = self.path.len();
        self.successors.clear();
        let node = &self.path[depth - 1];
        self.space.expand(node, node.parent as Cost, &mut self.successors)?;
        self.successors.retain(|successor| {
            if successor.bound >= self.ceiling && after.is_none() {
                self.turned_away.add(successor.bound);
            }
            successor.bound < self.ceiling
                && after.is_none_or(|after| rank(successor) > rank(after))
        });
        self.successors.sort_unstable_by_key(rank);
        if !(self.waiting.make_room(batch::<W>())? && self.path.make_room(1)?) {
            let cause = format!("the memory limit is too small for a path of {depth} arcs");
            return Err(Error::Refused(cause).into());
        }
        let mut flag = if self.successors.len() > batch::<W>() { LAST_OF_BATCH } else { 0 };
        for successor in self.successors.iter().take(batch::<W>()).rev() {
            self.waiting.push(successor.with_parent(std::mem::take(&mut flag) | depth as u64));
        }
        Ok(())
    }
}
