//! One breadth-first pass of limited width.

use std::sync::Mutex;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use super::level::{Level, Record};
use super::trail::{Stretch, Trail};
use crate::error::Step;
use crate::model::{Brancher, Child, Cost, INFINITY, Remainder, Side, Stages, Subset, SubsetBuf};
use crate::run::{Direction, Run};
use crate::store::{Lease, lock};

/// The remainders that a worker takes at a time, with one history of its brancher.
const CHUNK: usize = 32;

/// The words of children that a worker collects before it takes the next level's lock.
const OUTBOX_WORDS: usize = 2048;

/// The children that a remainder of a full level may have.
const QUOTA: usize = 32;

/// How much more it may have while the pass can still become a proof.
const PROOF_QUOTA_FACTOR: usize = 16;

/// The remainders on which a pass from both ends compares the two.
const PROBES: usize = 5;

/// What a pass found out.
pub(super) struct Findings {
    /// A solution below the cutoff.
    pub order: Option<Vec<usize>>,
    /// No solution has fewer stages.
    pub bound: Cost,
    /// The ends at which it did take stages.
    pub direction: Direction,
}

/// What a pass has done so far. With the shards that it names, it is the pass's checkpoint.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    pub nodes: u64,
    /// The levels at which it left something out.
    pub cut_levels: u64,
    /// The least bound of all that it left out.
    left_out: Option<Cost>,
    pub stretches: Vec<Stretch>,
}

struct Worker<'a> {
    brancher: Box<dyn Brancher + 'a>,
    outbox: Vec<u64>,
    _lease: Lease,
}

pub(super) struct Pass<'a> {
    run: &'a Run,
    stages: &'a dyn Stages,
    items: usize,
    width: usize,
    cutoff: Cost,
    workers: Vec<Worker<'a>>,
    current: Level,
    next: Mutex<Level>,
    /// Where the next level goes while the trail still needs the current one.
    spare: Level,
    trail: Trail,
}

impl<'a> Pass<'a> {
    /// A pass that looks for solutions below the run's best. `None` if memory is short.
    pub fn new(run: &'a Run, stages: &'a dyn Stages, items: usize, width: usize) -> Option<Self> {
        let budget = run.budget();
        let bytes = stages.brancher_bytes() + 16 * OUTBOX_WORDS;
        let affordable = (budget.available() / 4 / bytes).max(1);
        let worker = |_| {
            let _lease = budget.try_reserve(bytes)?;
            Some(Worker { brancher: stages.brancher(), outbox: Vec::new(), _lease })
        };
        let workers = run.threads().min(width.div_ceil(CHUNK)).min(affordable);
        Some(Self {
            run,
            stages,
            items,
            width,
            cutoff: run.upper().min(items as Cost + 1),
            workers: (0..workers).map(worker).collect::<Option<_>>()?,
            current: Level::new(budget, items, width)?,
            next: Mutex::new(Level::new(budget, items, width)?),
            spare: Level::new(budget, items, width)?,
            trail: Trail::new(budget, items)?,
        })
    }

    /// Goes on from `tally`, and calls `on_level` between levels. `None` if memory ran out.
    pub fn run(
        mut self,
        direction: Direction,
        tally: &mut Tally,
        on_level: &mut dyn FnMut(&Trail, &mut Tally) -> Step,
    ) -> Step<Option<Findings>> {
        if self.restore(&tally.stretches)?.is_none() {
            return Ok(None);
        }
        let (none, mut order) = (SubsetBuf::empty(self.items), None);
        while self.current.len() > 0 && self.depth() + 1 < self.cutoff {
            on_level(&self.trail, tally)?;
            self.run.report(Some((self.trail.len(), self.cutoff as usize - 1)), None);
            let side = match direction {
                Direction::Forward => Side::Forward,
                Direction::Backward => Side::Backward,
                _ => self.narrower_side(),
            };
            let unfinished = self.expand(side, tally.left_out.is_none())?;
            let dropped = lock(&self.next).move_to(&mut self.spare);
            let left_out = self.depth() + unfinished.min(dropped + 1);
            tally.nodes += self.current.len() as u64;
            if left_out < INFINITY {
                tally.cut_levels += 1;
                tally.left_out = Some(left_out.min(tally.left_out.unwrap_or(INFINITY)));
            }
            if self.trail.push(side, &self.current, &self.spare).is_none() {
                return Ok(None);
            }
            std::mem::swap(&mut self.current, &mut self.spare);
            if let Some(index) = self.current.find(none.view().words()) {
                order = Some(self.trail.order(index, self.stages));
                self.cutoff = self.depth();
            }
        }
        let direction = match [Side::Forward, Side::Backward].map(|side| self.trail.taken_at(side))
        {
            [_, 0] => Direction::Forward,
            [0, _] => Direction::Backward,
            _ => Direction::Both,
        };
        let bound = tally.left_out.unwrap_or(INFINITY).min(self.cutoff);
        Ok(Some(Findings { order, bound, direction }))
    }

    /// Starts from all the items and takes the stages that were published.
    fn restore(&mut self, stretches: &[Stretch]) -> Step<Option<()>> {
        let (all, mut root) = (SubsetBuf::of(self.items, 0..self.items), Vec::new());
        Record::append(Child { left: all.view(), needs: 0, rank: 0 }, 0, &mut root);
        self.current.insert(Record(&root));
        if self.trail.restore(self.run, stretches)?.is_none() {
            return Ok(None);
        }
        for depth in 0..self.trail.len() {
            self.run.check()?;
            self.trail.replay(depth, &self.current, &mut self.spare);
            std::mem::swap(&mut self.current, &mut self.spare);
        }
        Ok(Some(()))
    }

    fn depth(&self) -> Cost {
        self.trail.len() as Cost
    }

    /// What the remainders of the current level have in common, with no items yet.
    fn template(&self, side: Side) -> Remainder<'static> {
        Remainder {
            left: Subset::new(&[], 0),
            side,
            opposite: self.trail.taken_at(side.opposite()) as Cost,
            allowed: self.cutoff - 1 - self.depth(),
        }
    }

    /// The end at which a sample of the level has fewer children. Taking the scarce choices first
    /// finds the waste that they force while the levels are still narrow.
    fn narrower_side(&mut self) -> Side {
        let mut sides = [Side::Forward, Side::Backward].map(|side| (0, self.template(side)));
        let (brancher, len) = (&mut self.workers[0].brancher, self.current.len());
        let should_stop = || self.run.check().is_err();
        brancher.reset();
        for index in (0..len).step_by(len.div_ceil(PROBES)) {
            let left = Subset::new(self.current.get(index).left(), self.items);
            for (children, template) in &mut sides {
                let (from, quota) = (Remainder { left, ..*template }, 4 * QUOTA);
                let gave_up = brancher.branch(from, quota, &should_stop, &mut |_| *children += 1);
                *children += gave_up.map_or(0, |_| 4 * quota);
            }
        }
        if sides[0].0 <= sides[1].0 { Side::Forward } else { Side::Backward }
    }

    /// Fills the next level. Returns the least bound of the remainders that got only some of their
    /// children, or `INFINITY`.
    fn expand(&mut self, side: Side, is_exact: bool) -> Step<Cost> {
        let template = self.template(side);
        let Self { run, current, next, items, .. } = self;
        let factor = if is_exact { PROOF_QUOTA_FACTOR } else { 1 };
        let quota = factor * QUOTA * self.width / current.len();
        let unfinished = AtomicI64::new(INFINITY);
        let should_stop = || run.check().is_err();
        let is_rival = |left: Subset<'_>| current.find(left.words()).is_some();
        let deliver = |outbox: &mut Vec<u64>| {
            let mut next = lock(next);
            outbox.chunks(Record::words(*items)).for_each(|words| next.insert(Record(words)));
            outbox.clear();
        };
        run.parallel(current.len().div_ceil(CHUNK), &mut self.workers, |worker, chunk| {
            let Worker { brancher, outbox, .. } = worker;
            brancher.reset();
            let parents = chunk * CHUNK..current.len().min((chunk + 1) * CHUNK);
            for parent in parents.clone() {
                let left = Subset::new(current.get(parent).left(), *items);
                let from = Remainder { left, ..template };
                if brancher.is_dominated(from, &is_rival) {
                    continue;
                }
                let mut emit = |child: Child<'_>| {
                    Record::append(child, parent, outbox);
                    if outbox.len() >= OUTBOX_WORDS {
                        deliver(outbox);
                    }
                };
                if let Some(needs) = brancher.branch(from, quota, &should_stop, &mut emit) {
                    unfinished.fetch_min(needs, Relaxed);
                }
                run.check()?;
            }
            run.count(parents.len() as u64);
            deliver(outbox);
            Ok(())
        })?;
        Ok(unfinished.into_inner())
    }
}
