//! IDA*: depth-first passes under a rising ceiling, in fixed memory and with no disk.
//!
//! Bounds need only be admissible. A pass that finds a solution goes on below that solution's
//! objective, so the ceiling may overshoot.

use super::job::{Job, Prepared, wrong_depth};
use super::meter::Meter;
use super::schedule::Cutoffs;
use crate::error::{Error, Step};
use crate::model::{Arcs, COST_LIMIT, Cost, Expander, INFINITY, Layout, Path, Side, copy_row};
use crate::store::{LeasedVec, LossyTable};

/// Each pass should take this many times as long as the one before.
const GROWTH: f64 = 3.0;
/// Words of successors that wait on the stack for each state of the path. A state with more is
/// expanded again for the rest, which keeps the stack small however many arcs there are.
const WAITING_WORDS: usize = 160;
/// In the depth of a waiting row: its siblings after it have not been put on the stack.
const LAST_OF_BATCH: u64 = 1 << 63;
/// The chains by which the path is searched for a key.
const CHAINS: usize = 1 << 10;

struct Ida<'a, 'm> {
    job: &'a Job<'a>,
    side: Side,
    model: &'a Prepared<'a>,
    meter: &'a mut Meter<'m>,
    expander: Expander<'a>,
    arcs: Arcs<'a>,
    /// Where the arcs that are stacked next start among `arcs`.
    order: Vec<usize>,
    table: LossyTable<'a>,
    /// After its bound, a row has the cutoff of its first expansion, which later ones repeat, and
    /// then the next in its chain.
    path: LeasedVec<'a, u64>,
    depth: usize,
    /// For each hash of a key, the depth of the last such row of the path, plus 1.
    chains: Vec<u32>,
    most_depth: usize,
    /// Successors of the states on the path. After its bound, a row has its depth.
    waiting: LeasedVec<'a, u64>,
    ceiling: Cost,
    /// The least bound that the ceiling has turned away in this pass.
    turned_away: Cost,
    /// Whether it ends at the first solution, and gives up where a path outgrows the memory.
    is_dive: bool,
}

/// Searches until the run is closed or the meter is spent. It starts at the run's lower bound and
/// raises that after each pass, which is all that a restart needs.
pub(super) fn search(
    job: &Job<'_>,
    side: Side,
    model: &Prepared<'_>,
    meter: &mut Meter<'_>,
) -> Step {
    let (run, layout, check) = (job.run, Arcs::layout(&**model), || job.run.check());
    let mut ida = Ida::new(job, side, model, meter, &check)?;
    let mut cutoffs = Cutoffs::default();
    while !run.is_closed() {
        let (last, before) = (ida.ceiling, ida.meter.scanned());
        (ida.ceiling, ida.turned_away) = (cutoffs.after(last, run.lower(), run.upper()), INFINITY);
        let is_plain = layout == Layout::PLAIN_ARC;
        if !if is_plain { ida.pass(Layout::PLAIN_ARC) } else { ida.pass(layout) }? {
            break;
        }
        run.prove(ida.turned_away);
        cutoffs.learn((ida.ceiling - last).min(COST_LIMIT), ida.meter.scanned() - before, GROWTH);
        ida.table.forget_visits()?;
    }
    Ok(())
}

/// Looks depth-first for any solution, until the meter is spent. It proves nothing.
pub(super) fn dive(job: &Job<'_>, side: Side, model: &Prepared<'_>, meter: &mut Meter<'_>) -> Step {
    let check = || job.run.check();
    let ida = Ida::new(job, side, model, meter, &check)?;
    Ida { ceiling: INFINITY, is_dive: true, ..ida }.pass(Arcs::layout(&**model)).map(drop)
}

#[inline(always)]
fn batch(layout: Layout) -> usize {
    WAITING_WORDS / layout.stride() + 1
}

/// The order in which siblings are taken.
#[inline(always)]
fn precedence(layout: Layout, row: &[u64]) -> (Cost, &[Cost], &[u64]) {
    (layout.bound_of(row), layout.labels_of(row), layout.key_of(row))
}

impl<'a, 'm> Ida<'a, 'm> {
    fn new(
        job: &'a Job<'a>,
        side: Side,
        model: &'a Prepared<'a>,
        meter: &'a mut Meter<'m>,
        check: &'a dyn Fn() -> Step,
    ) -> Step<Self> {
        let (run, layout) = (job.run, Arcs::layout(&**model));
        let (path, waiting) = (LeasedVec::new(run)?, LeasedVec::new(run)?);
        let memory = run.budget().available();
        // The stacks grow by doubling, so they may hold three times their contents for a moment.
        let level_bytes = 3 * (batch(layout) + 1) * layout.row_bytes();
        let most_depth = model.depth().most();
        let stack_bytes = most_depth
            .map_or(memory / 4, |most| most.saturating_add(64).saturating_mul(level_bytes));
        let table_bytes = run.sized(memory - stack_bytes.min(memory / 4 * 3), 0);
        Ok(Self {
            job,
            side,
            model,
            meter,
            expander: model.expander(),
            arcs: model.arcs(INFINITY, check),
            order: Vec::new(),
            table: LossyTable::new(run, layout, table_bytes)?,
            path,
            depth: 0,
            chains: vec![0; CHAINS],
            most_depth: most_depth.unwrap_or(usize::MAX),
            waiting,
            ceiling: run.lower(),
            turned_away: INFINITY,
            is_dive: false,
        })
    }

    /// Says whether the pass came to its end.
    #[inline(always)]
    fn pass(&mut self, layout: Layout) -> Step<bool> {
        let (run, stride, link) = (self.job.run, layout.stride(), layout.state_words() + 1);
        let mut row = vec![0; stride];
        let row = &mut row[..stride];
        self.retreat_to(layout, 0);
        self.stack_successors(layout, None)?;
        while let Some(start) = self.waiting.len().checked_sub(stride) {
            copy_row(row, &self.waiting[start..]);
            self.waiting.truncate(start);
            self.retreat_to(layout, (row[link] & !LAST_OF_BATCH) as usize);
            if layout.bound_of(row) >= run.upper() {
                continue;
            }
            if row[link] & LAST_OF_BATCH != 0 {
                self.stack_successors(layout, Some(row))?;
            }
            if !self.table.admit(row)? || self.closes_a_cycle(layout, row)? {
                continue;
            }
            if self.depth > self.most_depth {
                return Err(wrong_depth(&**self.model, self.depth).into());
            }
            let chain = &mut self.chains[layout.slot_of(row, CHAINS)];
            (row[link], row[link + 1]) = (run.upper() as u64, u64::from(*chain));
            copy_row(self.path.append(stride), row);
            self.depth += 1;
            *chain = self.depth as u32;
            let goal = self.model.goal(layout.state(row));
            if let Some(objective) = goal.filter(|&objective| objective < run.upper()) {
                self.job.offer(Path::of(self.side, self.waypoints_from(layout, 0)), objective)?;
            }
            if goal.is_some() && (self.is_dive || run.is_closed()) || self.meter.left() == 0 {
                return Ok(false);
            }
            self.meter.tick()?;
            self.stack_successors(layout, None)?;
        }
        Ok(true)
    }

    fn waypoints_from(&self, layout: Layout, depth: usize) -> Vec<u64> {
        let rows = self.path.chunks_exact(layout.stride()).skip(depth);
        rows.flat_map(|row| layout.waypoint_of(row)).copied().collect()
    }

    #[inline(always)]
    fn retreat_to(&mut self, layout: Layout, depth: usize) {
        for row in self.path[depth * layout.stride()..].rchunks_exact(layout.stride()) {
            self.chains[layout.slot_of(row, CHAINS)] = row[layout.stride() - 1] as u32;
        }
        self.path.truncate(depth * layout.stride());
        self.depth = depth;
    }

    /// The table may forget a state of the path, and no ceiling ends a cycle that costs nothing.
    #[inline(always)]
    fn closes_a_cycle(&self, layout: Layout, row: &[u64]) -> Step<bool> {
        let mut next = self.chains[layout.slot_of(row, CHAINS)] as usize;
        while let Some(depth) = next.checked_sub(1) {
            let above = &self.path[depth * layout.stride()..][..layout.stride()];
            if layout.same_key(above, row) {
                if layout.dominates(above, row) {
                    return Ok(true);
                } else if self.job.is_endless_gain(above, row) {
                    let mut cycle = self.waypoints_from(layout, depth);
                    cycle.extend_from_slice(layout.waypoint_of(row));
                    return Err(self.job.negative_cycle(self.side, &cycle).into());
                }
            }
            next = above[layout.stride() - 1] as usize;
        }
        Ok(false)
    }

    /// Stacks the best successors of the path's last state, or the best that come behind `after`.
    /// The roots succeed the empty path.
    #[inline(always)]
    fn stack_successors(&mut self, layout: Layout, after: Option<&[u64]>) -> Step {
        let (stride, link) = (layout.stride(), layout.state_words() + 1);
        self.arcs.clear();
        if let Some(last) = self.path.rchunks_exact(stride).next() {
            self.arcs.cutoff = last[link] as Cost;
            (self.expander)(layout.state(last), &mut self.arcs);
        } else {
            self.arcs.cutoff = INFINITY;
            self.model.roots(&mut self.arcs);
        }
        self.arcs.status()?;
        let arcs = self.arcs.words();
        self.order.clear();
        for (start, arc) in (0..).step_by(stride).zip(arcs.chunks_exact(stride)) {
            if layout.bound_of(arc) >= self.ceiling {
                self.turned_away = self.turned_away.min(layout.bound_of(arc));
            } else if after.is_none_or(|after| precedence(layout, arc) > precedence(layout, after))
            {
                self.order.push(start);
            }
        }
        self.order.sort_unstable_by_key(|&start| precedence(layout, &arcs[start..]));
        if !(self.waiting.make_room(batch(layout) * stride)? && self.path.make_room(stride)?) {
            if self.is_dive {
                self.waiting.truncate(0);
                return Ok(());
            }
            let cause = format!("the memory limit is too small for a path of {} arcs", self.depth);
            return Err(Error::Refused(cause).into());
        }
        let mut flag = if self.order.len() > batch(layout) { LAST_OF_BATCH } else { 0 };
        for &start in self.order.iter().take(batch(layout)).rev() {
            let row = self.waiting.append(stride);
            copy_row(row, &arcs[start..]);
            row[link] = std::mem::take(&mut flag) | self.depth as u64;
        }
        Ok(())
    }
}
