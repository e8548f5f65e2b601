//! A depth-first pass on many threads, with the outcome that one would have.
//!
//! The lanes advance in batches of fixed work. During a batch each lane only reads the shared table of
//! states. Between batches the table takes the states that the lanes have visited, solutions are offered,
//! and a lane without work takes half of another's stack. All of that goes in the order of the lanes.
//!
//! A single stack tends to meet a solution early, since it takes the best sibling first. Lanes that are
//! spread over the whole tree lose that. So the first lane is a dealer: it walks the tree above a split
//! depth, and hands out the small subtrees below in their order. Halving begins when it has none left.

use serde::{Deserialize, Serialize};

use super::journal::{Journal, Pages};
use super::lane::{Batch, COUNTED_DEPTHS, Lane};
use crate::error::Step;
use crate::model::{Arcs, Cost, INFINITY, Layout, Path, Pieces, Side};
use crate::run::Run;
use crate::search::external::Checkpoint;
use crate::search::job::Job;
use crate::search::prepared::Prepared;
use crate::store::LossyTable;

/// A lane's work in a batch, a third of a millisecond, which is ten times what waking a thread takes.
const BATCH_WORK: u64 = 1 << 15;
/// The words of the states that a lane may visit in a batch, so that its own table stays in the cache.
const BATCH_WORDS: usize = 1 << 14;
/// The split depth is chosen so that, in the pass before, a subtree below it took about this many batches
/// on average. A lane idles for the rest of the batch in which its subtree ends. Judged.
const SUBTREE_BATCHES: u64 = 2;
/// The stacks are searched for their least bound once in so many batches. Judged: 10 ms.
const BATCHES_PER_BOUND: u64 = 32;
/// After fewer batches, the table is too small to wake a thread for. Judged.
const SMALL_TABLE_BATCHES: u64 = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Aim {
    Proof,
    /// One lane, which ends at the first solution and gives up where a path outgrows the memory.
    AnySolution,
}

/// The lanes in a work directory. The fields are part of its format.
#[derive(Serialize, Deserialize)]
pub(super) struct Stored {
    /// The shard with the stacks of all lanes, and the words of each stack.
    stacks: String,
    lengths: Vec<usize>,
    journal: Pages,
}

impl Stored {
    pub fn shards(&self) -> impl Iterator<Item = &str> {
        self.journal.shards().chain([self.stacks.as_str()])
    }
}

pub(super) struct Lanes<'a> {
    job: &'a Job<'a>,
    side: Side,
    pub model: &'a Prepared<'a>,
    layout: Layout,
    aim: Aim,
    /// A lane is made when it first gets work.
    lanes: Vec<Lane<'a>>,
    most_lanes: usize,
    /// The scans of a lane in a batch.
    quota: usize,
    /// The shards of the table, from the end of the first batch on, and their memory.
    shards: Vec<LossyTable<'a>>,
    table_bytes: usize,
    /// Present if the pass can be stored.
    pub journal: Option<Journal<'a>>,
    batches: u64,
    /// The depth of the rows that the first lane deals out, or 0 if it is a lane like the others.
    pub split_depth: usize,
}

impl<'a> Lanes<'a> {
    pub fn new(job: &'a Job<'a>, side: Side, model: &'a Prepared<'a>, aim: Aim) -> Step<Self> {
        let (run, layout) = (job.run, Arcs::layout(&**model));
        // Threads take up to a quarter of the budget, and must not change the sizes.
        let memory = (run.budget().limit() / 4 * 3).saturating_sub(model.table_bytes());
        let memory = memory.min(run.budget().available());
        // The budget differs by a few pages from process to process, so only its leading bits count.
        let memory = memory - memory % (1 << memory.max(8).ilog2() >> 3);
        let quota = ((BATCH_WORK / model.work()) as usize).min(BATCH_WORDS / layout.stride());
        let quota = run.sized(quota.max(1), 3);
        let stack_bytes = model.depth().most().map(|most| Lane::stack_bytes(layout, most));
        let fixed_bytes = Lane::fixed_bytes(layout, quota);
        let fitting = memory / 8 / fixed_bytes.saturating_add(stack_bytes.unwrap_or(0));
        let most_lanes =
            if aim == Aim::Proof { 1 << fitting.clamp(1, Pieces::BATCH).ilog2() } else { 1 };
        let stacks = stack_bytes.map_or(memory / 4, |bytes| bytes.saturating_mul(most_lanes));
        let table_bytes =
            memory - stacks.saturating_add(most_lanes * fixed_bytes).min(memory / 4 * 3);
        let lanes = vec![Lane::new(run, layout, quota)?];
        // The table is the same with a work directory and without.
        let journal_bytes = Journal::bytes(table_bytes);
        let is_stored = aim == Aim::Proof && run.store().work_dir().is_some();
        let journal = is_stored.then(|| Journal::new(run, layout, journal_bytes)).transpose()?;
        Ok(Self {
            job,
            side,
            model,
            layout,
            aim,
            lanes,
            most_lanes,
            quota,
            shards: Vec::new(),
            table_bytes: run.sized(table_bytes - journal_bytes, 0),
            journal,
            batches: 0,
            split_depth: 0,
        })
    }

    pub fn run(&self) -> &'a Run {
        self.job.run
    }

    /// Begins a pass. The table still turns away the states that it dominates.
    pub fn start(&mut self, ceiling: Cost) -> Step {
        let threads = if self.batches < SMALL_TABLE_BATCHES { 1 } else { self.shards.len() };
        self.job.run.for_each(&mut self.shards, threads, LossyTable::forget_visits)?;
        self.split_depth = self.choose_split_depth();
        self.lanes.iter_mut().for_each(Lane::clear);
        let batch = self.batch(ceiling);
        self.lanes[0].stack_roots(&batch)
    }

    /// What the lanes have in common now, but for the table.
    fn batch(&self, ceiling: Cost) -> Batch<'a> {
        let Self { job, side, model, aim, quota, .. } = *self;
        let spacing = self.journal.as_ref().map_or(1 << 63, Journal::spacing);
        let (upper, is_dive) = (job.run.upper(), aim == Aim::AnySolution);
        Batch { job, side, model, shards: &[], ceiling, upper, quota, spacing, is_dive }
    }

    /// Whether a state that another process has reached may turn away worse ones in a later pass. That
    /// needs this process to reach the state too, and its dominance rules may be stronger than the other's.
    fn trusts_other_processes(&self) -> bool {
        !self.model.allows_dominance()
    }

    pub fn end_pass(&mut self, checkpoint: &Checkpoint<'_>, was_restored: bool) -> Step {
        let keeps = self.trusts_other_processes();
        if was_restored && !keeps {
            self.shards.clear();
        }
        self.journal.as_mut().map_or(Ok(()), |journal| journal.end_pass(checkpoint, keeps))
    }

    /// The first depth at which the last pass was wide enough, or else its widest.
    fn choose_split_depth(&self) -> usize {
        let width = |depth: usize| self.lanes.iter().map(|lane| lane.widths[depth]).sum::<u64>();
        let scanned: u64 = (0..COUNTED_DEPTHS).map(width).sum();
        let wanted = scanned / (SUBTREE_BATCHES * self.quota as u64);
        let depths = (0..COUNTED_DEPTHS - 1).rev();
        depths.max_by_key(|&depth| width(depth).min(wanted)).unwrap_or(0)
    }

    pub fn are_done(&self) -> bool {
        self.lanes.iter().all(|lane| lane.waiting_rows() == 0)
    }

    /// The least bound that the ceiling has turned away in this pass and this process.
    pub fn turned_away(&self) -> Cost {
        self.lanes.iter().map(|lane| lane.turned_away).min().unwrap_or(INFINITY)
    }

    /// Runs one batch, and gives its scans.
    pub fn advance(&mut self, ceiling: Cost) -> Step<u64> {
        let Self { job, side, model, layout, aim, quota, .. } = *self;
        let (run, is_dive, most_lanes) = (job.run, aim == Aim::AnySolution, self.most_lanes);
        let batch = Batch { shards: &self.shards, ..self.batch(ceiling) };
        let new_lane = || Lane::new(run, layout, quota);
        if self.split_depth > 0
            && !deal(&mut self.lanes, most_lanes, self.split_depth, &batch, new_lane)?
        {
            self.split_depth = 0;
        }
        let is_dealing = self.split_depth > 0;
        let busy = self.lanes.iter_mut().enumerate();
        let busy =
            busy.filter(|(_, lane)| lane.waiting_rows() > 0 || !lane.visited.rows.is_empty());
        run.for_each(busy, model.threads, |(number, lane)| {
            if lane.goal.is_none() && !(is_dealing && number == 0) {
                lane.advance(&batch, usize::MAX)?;
            }
            lane.visited.address(layout, most_lanes);
            Ok(())
        })?;
        let scanned =
            self.lanes.iter().map(|lane| lane.visited.rows.len() / layout.stride()).sum::<usize>();
        run.count(scanned as u64);
        for (objective, waypoints) in self.lanes.iter_mut().filter_map(|lane| lane.goal.take()) {
            if objective < run.upper() {
                job.offer(Path::of(side, waypoints), objective)?;
            }
        }
        if !self.are_done() && !run.is_closed() {
            self.record_visits(scanned)?;
            if !is_dealing {
                self.share_out()?;
            }
        }
        for lane in &mut self.lanes {
            self.journal.iter_mut().for_each(|journal| journal.append(&lane.noted));
            lane.noted.clear();
            lane.visited.rows.clear();
        }
        self.batches += 1;
        if self.batches.is_multiple_of(BATCHES_PER_BOUND) && ceiling >= run.upper() && !is_dive {
            // With nothing turned away, every better solution passes a state that is waiting.
            run.prove(self.lanes.iter().map(Lane::least_bound).min().unwrap_or(INFINITY));
        }
        Ok(scanned as u64)
    }

    fn make_table(&mut self) -> Step {
        let (run, layout) = (self.job.run, self.layout);
        while self.shards.len() < self.most_lanes {
            self.shards.push(LossyTable::new(run, layout, self.table_bytes / self.most_lanes)?);
        }
        Ok(())
    }

    fn record_visits(&mut self, scanned: usize) -> Step {
        self.make_table()?;
        let (run, layout) = (self.job.run, self.layout);
        let busy = self.lanes.iter().filter(|lane| !lane.visited.rows.is_empty());
        run.for_each(self.shards.iter_mut().enumerate(), scanned / self.quota, |(number, shard)| {
            shard.admit_all(busy.clone().flat_map(|lane| lane.visited.rows_of(layout, number)))
        })
    }

    /// Each lane without work takes half of the stack with the shallowest row, if there is room for it.
    fn share_out(&mut self) -> Step {
        loop {
            let donors = self.lanes.iter().enumerate().filter(|lane| lane.1.waiting_rows() > 1);
            let Some((donor, _)) = donors.min_by_key(|lane| lane.1.least_depth()) else {
                return Ok(());
            };
            let idle = self.lanes.iter().position(|lane| lane.waiting_rows() == 0);
            let idle = idle.unwrap_or(self.lanes.len());
            if idle == self.lanes.len() && idle < self.most_lanes {
                self.lanes.push(Lane::new(self.job.run, self.layout, self.quota)?);
            }
            let Ok([donor, idle]) = self.lanes.get_disjoint_mut([donor, idle]) else {
                return Ok(());
            };
            if !idle.take_half_of(donor)? {
                return Ok(());
            }
        }
    }

    /// Publishes the lanes' stacks and the journal.
    pub fn store(&self, checkpoint: &Checkpoint<'_>) -> Step<Stored> {
        let stacks = Vec::from_iter(self.lanes.iter().flat_map(Lane::stacks));
        let pieces = Vec::from_iter(stacks.iter().map(|words| bytemuck::cast_slice(words)));
        let lengths = stacks.iter().map(|words| words.len()).collect();
        let stacks = checkpoint.write_blob(&pieces)?;
        let journal = self.journal.as_ref().map(|journal| journal.store(checkpoint)).transpose()?;
        Ok(Stored { stacks, lengths, journal: journal.unwrap_or_default() })
    }

    /// Says `false` if there is no room for the stacks.
    pub fn restore(&mut self, checkpoint: &Checkpoint<'_>, stored: &Stored) -> Step<bool> {
        if !self.restore_stacks(checkpoint, stored)? {
            return Ok(false);
        }
        self.make_table()?;
        let keeps = self.trusts_other_processes();
        if let Some(journal) = &mut self.journal {
            journal.restore(checkpoint, &stored.journal, &mut self.shards, keeps)?;
        }
        Ok(true)
    }

    fn restore_stacks(&mut self, checkpoint: &Checkpoint<'_>, stored: &Stored) -> Step<bool> {
        let Stored { stacks: shard, lengths, .. } = stored;
        let (run, bytes) = (self.job.run, lengths.iter().sum::<usize>() * size_of::<u64>());
        let room = run.budget().try_reserve(bytes).filter(|_| lengths.len() <= 2 * self.most_lanes);
        let Some(_room) = room else { return Ok(false) };
        let mut words = Vec::with_capacity(lengths.iter().sum());
        checkpoint.read_blob(shard, |frame| {
            words.extend_from_slice(bytemuck::try_cast_slice(frame).unwrap_or(&[]));
            Ok(())
        })?;
        let mut rest = &words[..];
        self.lanes.clear();
        for &[path, waiting] in lengths.as_chunks().0 {
            let mut lane = Lane::new(run, self.layout, self.quota)?;
            let stacks = rest.split_off(..path).zip(rest.split_off(..waiting));
            let fits = stacks.map_or(Ok(false), |(path, waiting)| lane.restore(path, waiting))?;
            self.lanes.push(lane);
            if !fits {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// Gives each lane without work the first lane's next row at `depth`. Says whether dealing can go on.
fn deal<'a>(
    lanes: &mut Vec<Lane<'a>>,
    most_lanes: usize,
    depth: usize,
    batch: &Batch<'_>,
    new_lane: impl Fn() -> Step<Lane<'a>>,
) -> Step<bool> {
    for number in 1..most_lanes {
        if lanes.get(number).is_some_and(|lane| lane.waiting_rows() > 0) {
            continue;
        }
        lanes[0].advance(batch, depth)?;
        // A solution must be offered before the dealer goes on, and its quota may be used up.
        if lanes[0].goal.is_some() || lanes[0].next_depth() < Some(depth) {
            break;
        } else if number == lanes.len() {
            lanes.push(new_lane()?);
        }
        let (dealer, others) = lanes.split_at_mut(1);
        if !others[number - 1].take_next_of(&mut dealer[0])? {
            return Ok(false);
        }
    }
    // One lane beside the dealer would be no better than one alone.
    Ok(most_lanes > 2 && lanes[0].waiting_rows() > 0)
}
