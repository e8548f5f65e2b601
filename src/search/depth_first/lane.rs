//! One stack of a depth-first pass: a path, and the successors of its states that are still to be visited.

use twox_hash::XxHash3_64;

use crate::error::{Error, Step};
use crate::model::{Arcs, Cost, Expander, INFINITY, Layout, Side, copy_row};
use crate::run::Run;
use crate::search::job::{Job, wrong_depth};
use crate::search::outbox::{Outbox, shard_of};
use crate::search::prepared::Prepared;
use crate::store::{Lease, LeasedVec, LossyTable};

/// Words of successors that wait on the stack for each state of the path. A state with more is
/// expanded again for the rest, which keeps the stack small however many arcs there are.
const WAITING_WORDS: usize = 160;
/// Beside the depth of a waiting row: the siblings that come after it are not on the stack.
const HAS_MORE: u64 = 1 << 63;
/// Likewise: another process has stacked it, perhaps with other bounds.
const IS_RESTORED: u64 = 1 << 62;
/// The chains by which the path is searched for a key.
const CHAINS: usize = 1 << 10;
/// Visits are counted at this many depths. A tree that branches at all is wide enough to split by then.
pub(super) const COUNTED_DEPTHS: usize = 64;

/// What all lanes have in common during one batch.
pub(super) struct Batch<'a> {
    pub job: &'a Job<'a>,
    pub side: Side,
    pub model: &'a Prepared<'a>,
    /// The states that earlier batches have visited.
    pub shards: &'a [LossyTable<'a>],
    pub ceiling: Cost,
    pub upper: Cost,
    /// The most states that a lane visits.
    pub quota: usize,
    /// The visits from one note for the journal to the next: a power of two.
    pub spacing: u64,
    pub is_dive: bool,
}

impl Batch<'_> {
    #[inline(always)]
    fn shard(&self, layout: Layout, row: &[u64]) -> Option<&LossyTable<'_>> {
        self.shards.get(shard_of(layout, row, self.shards.len().max(1)))
    }
}

/// Aligned so that no two threads write to one cache line.
#[repr(align(128))]
pub(super) struct Lane<'a> {
    layout: Layout,
    /// After its bound, a row has the cutoff of its first expansion, which later ones repeat, and
    /// then the next in its chain.
    path: LeasedVec<'a, u64>,
    /// For each hash of a key, the depth of the last such row of the path, plus 1.
    chains: Vec<u32>,
    /// Successors of the states on the path. After its bound, a row has its depth, and with
    /// `HAS_MORE` a hash of all its parent's arcs.
    waiting: LeasedVec<'a, u64>,
    /// The states of this batch: as a table, and as rows for the shared one.
    recent: LossyTable<'a>,
    pub visited: Outbox,
    /// The states for the journal from this batch.
    pub noted: Vec<u64>,
    /// The path's rows above this depth have been noted, or are another lane's to note.
    noted_depth: usize,
    visits: u64,
    /// The visits of this pass, by depth. The last entry has the deeper ones too.
    pub widths: [u64; COUNTED_DEPTHS],
    /// The least bound that the ceiling has turned away.
    pub turned_away: Cost,
    /// The objective and the waypoints of the best solution of this batch.
    pub goal: Option<(Cost, Vec<u64>)>,
    _lease: Lease,
}

/// What a thread expands states with.
struct Tools<'a> {
    expander: Expander<'a>,
    arcs: Arcs<'a>,
    /// Where the arcs that are stacked next start among `arcs`.
    order: Vec<usize>,
}

#[inline(always)]
fn stacked_at_once(layout: Layout) -> usize {
    WAITING_WORDS / layout.stride() + 1
}

/// The order in which siblings are taken.
#[inline(always)]
fn precedence(layout: Layout, row: &[u64]) -> (Cost, &[Cost], &[u64]) {
    (layout.bound_of(row), layout.labels_of(row), layout.key_of(row))
}

#[inline(always)]
fn depth_of(layout: Layout, waiting: &[u64]) -> usize {
    (waiting[layout.state_words() + 1] & !(HAS_MORE | IS_RESTORED)) as usize
}

impl<'a> Lane<'a> {
    /// For paths of this many arcs. The stacks grow by doubling, so they may hold three times their
    /// contents for a moment.
    pub fn stack_bytes(layout: Layout, depth: usize) -> usize {
        depth
            .saturating_add(64)
            .saturating_mul(3 * (stacked_at_once(layout) + 1) * layout.row_bytes())
    }

    fn recent_bytes(layout: Layout, quota: usize) -> usize {
        2 * quota * layout.with_payload(0).row_bytes() + (16 << 10)
    }

    fn leased_bytes(layout: Layout, quota: usize) -> usize {
        let noted = quota * layout.with_payload(0).row_bytes();
        Outbox::bytes(layout, quota * layout.stride()) + noted + CHAINS * size_of::<u32>()
    }

    /// What it holds besides the stacks.
    pub fn fixed_bytes(layout: Layout, quota: usize) -> usize {
        Self::recent_bytes(layout, quota) + Self::leased_bytes(layout, quota)
    }

    pub fn new(run: &'a Run, layout: Layout, quota: usize) -> Step<Self> {
        let mut visited = Outbox::default();
        visited.rows.reserve_exact(quota * layout.stride());
        Ok(Self {
            layout,
            path: LeasedVec::new(run)?,
            chains: vec![0; CHAINS],
            waiting: LeasedVec::new(run)?,
            recent: LossyTable::new(run, layout, Self::recent_bytes(layout, quota))?,
            visited,
            noted: Vec::with_capacity(quota * layout.state_words()),
            noted_depth: 0,
            visits: 0,
            widths: [0; COUNTED_DEPTHS],
            turned_away: INFINITY,
            goal: None,
            _lease: run
                .budget()
                .reserve(Self::leased_bytes(layout, quota), "a depth-first search")?,
        })
    }

    pub fn clear(&mut self) {
        self.retreat_to(self.layout, 0);
        self.waiting.truncate(0);
        self.turned_away = INFINITY;
        self.widths.fill(0);
    }

    pub fn waiting_rows(&self) -> usize {
        self.waiting.len() / self.layout.stride()
    }

    /// Of a lane with waiting rows.
    pub fn least_depth(&self) -> usize {
        depth_of(self.layout, &self.waiting)
    }

    /// Of the row that comes next.
    pub fn next_depth(&self) -> Option<usize> {
        self.waiting
            .rchunks_exact(self.layout.stride())
            .next()
            .map(|row| depth_of(self.layout, row))
    }

    /// Of what is waiting or has been turned away. Siblings that are not on the stack have no lesser one.
    pub fn least_bound(&self) -> Cost {
        let rows = self.waiting.chunks_exact(self.layout.stride());
        rows.map(|row| self.layout.bound_of(row)).fold(self.turned_away, Cost::min)
    }

    pub fn stacks(&self) -> [&[u64]; 2] {
        [&self.path, &self.waiting]
    }

    /// Takes up stored stacks, and says whether there was room for them.
    pub fn restore(&mut self, path: &[u64], waiting: &[u64]) -> Step<bool> {
        let fits = self.follow(path)? && self.waiting.make_room(waiting.len())?;
        for row in waiting.chunks_exact(self.layout.stride()).filter(|_| fits) {
            let own = self.waiting.append(row.len());
            own.copy_from_slice(row);
            own[self.layout.state_words() + 1] |= IS_RESTORED;
        }
        Ok(fits)
    }

    /// Takes every other waiting row of `donor`, from the shallowest on. Says whether there was room.
    pub fn take_half_of(&mut self, donor: &mut Self) -> Step<bool> {
        let (stride, rows) = (self.layout.stride(), donor.waiting_rows());
        if !(self.follow(&donor.path)? && self.waiting.make_room(rows.div_ceil(2) * stride)?) {
            return Ok(false);
        }
        for place in 0..rows {
            let row = place * stride..(place + 1) * stride;
            match place % 2 {
                0 => self.waiting.append(stride).copy_from_slice(&donor.waiting[row]),
                _ => donor.waiting.copy_within(row, place / 2 * stride),
            }
        }
        donor.waiting.truncate(rows / 2 * stride);
        Ok(true)
    }

    /// Takes the row that `donor` would visit next. Says whether there was room.
    pub fn take_next_of(&mut self, donor: &mut Self) -> Step<bool> {
        let stride = self.layout.stride();
        let fits = self.follow(&donor.path)? && self.waiting.make_room(stride)?;
        if fits {
            let rest = donor.waiting.len() - stride;
            self.waiting.append(stride).copy_from_slice(&donor.waiting[rest..]);
            donor.waiting.truncate(rest);
        }
        Ok(fits)
    }

    /// Makes `path` its own, if there is room for it.
    fn follow(&mut self, path: &[u64]) -> Step<bool> {
        self.retreat_to(self.layout, 0);
        let fits = self.path.make_room(path.len())?;
        let rows = path.chunks_exact(self.layout.stride()).filter(|_| fits);
        rows.for_each(|row| self.extend_path(self.layout, row));
        self.noted_depth = self.path.len() / self.layout.stride();
        Ok(fits)
    }

    pub fn stack_roots(&mut self, batch: &Batch<'_>) -> Step {
        self.with_tools(batch, |lane, tools| lane.stack_successors(lane.layout, batch, tools, None))
    }

    /// Visits up to the batch's quota of states, and halts before one that lies at the depth `halt`.
    pub fn advance(&mut self, batch: &Batch<'_>, halt: usize) -> Step {
        self.recent.clear();
        self.with_tools(batch, |lane, tools| match lane.layout {
            Layout::PLAIN_ARC => lane.visit(Layout::PLAIN_ARC, batch, tools, halt),
            layout => lane.visit(layout, batch, tools, halt),
        })
    }

    fn with_tools(
        &mut self,
        batch: &Batch<'_>,
        work: impl FnOnce(&mut Self, &mut Tools<'_>) -> Step,
    ) -> Step {
        let (model, check) = (batch.model, || batch.job.run.check());
        work(
            self,
            &mut Tools {
                expander: model.expander(),
                arcs: model.arcs(INFINITY, &check),
                order: Vec::new(),
            },
        )
    }

    #[inline(always)]
    fn visit(
        &mut self,
        layout: Layout,
        batch: &Batch<'_>,
        tools: &mut Tools<'_>,
        halt: usize,
    ) -> Step {
        let (stride, link) = (layout.stride(), layout.state_words() + 1);
        let (mut upper, most_depth) =
            (batch.upper, batch.model.depth().most().unwrap_or(usize::MAX));
        let mut row = vec![0; stride];
        let row = &mut row[..stride];
        while let Some(start) = self.waiting.len().checked_sub(stride)
            && self.visited.rows.len() < batch.quota * stride
            && depth_of(layout, &self.waiting[start..]) < halt
        {
            copy_row(row, &self.waiting[start..]);
            self.waiting.truncate(start);
            let depth = depth_of(layout, row);
            self.retreat_to(layout, depth);
            if layout.bound_of(row) >= upper {
                continue;
            }
            if row[link] & HAS_MORE != 0 {
                self.stack_successors(layout, batch, tools, Some(row))?;
            }
            if batch.shard(layout, row).is_some_and(|shard| shard.knows(layout, row))
                || !self.recent.admit(row)?
                || self.closes_a_cycle(layout, batch, row)?
            {
                continue;
            } else if depth > most_depth {
                return Err(wrong_depth(&**batch.model, depth).into());
            }
            row[link] = upper as u64;
            self.widths[depth.min(COUNTED_DEPTHS - 1)] += 1;
            self.visited.rows.extend_from_slice(row);
            self.extend_path(layout, row);
            self.visits += 1;
            if self.visits & (batch.spacing - 1) == 0 {
                self.note_path(layout, batch.quota);
            }
            self.stack_successors(layout, batch, tools, None)?;
            if let Some(objective) = batch.model.goal(layout.state(row)).filter(|&it| it < upper) {
                (upper, self.goal) = (objective, Some((objective, self.waypoints_from(layout, 0))));
                if batch.is_dive || objective <= batch.job.run.lower() {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Notes the states that have joined the path since the last note, up to `quota` in a batch.
    #[inline(always)]
    fn note_path(&mut self, layout: Layout, quota: usize) {
        let room = quota - self.noted.len() / layout.state_words();
        for row in self.path.chunks_exact(layout.stride()).skip(self.noted_depth).take(room) {
            self.noted.extend_from_slice(&row[..layout.state_words()]);
            self.noted_depth += 1;
        }
    }

    fn waypoints_from(&self, layout: Layout, depth: usize) -> Vec<u64> {
        let rows = self.path.chunks_exact(layout.stride()).skip(depth);
        rows.flat_map(|row| layout.waypoint_of(row)).copied().collect()
    }

    /// There must be room.
    #[inline(always)]
    fn extend_path(&mut self, layout: Layout, row: &[u64]) {
        let (own, chain) =
            (self.path.append(layout.stride()), &mut self.chains[layout.slot_of(row, CHAINS)]);
        copy_row(own, row);
        own[layout.stride() - 1] = u64::from(*chain);
        *chain = (self.path.len() / layout.stride()) as u32;
    }

    #[inline(always)]
    fn retreat_to(&mut self, layout: Layout, depth: usize) {
        for row in self.path[depth * layout.stride()..].rchunks_exact(layout.stride()) {
            self.chains[layout.slot_of(row, CHAINS)] = row[layout.stride() - 1] as u32;
        }
        self.path.truncate(depth * layout.stride());
        self.noted_depth = self.noted_depth.min(depth);
    }

    /// The tables may forget a state of the path, and no ceiling ends a cycle that costs nothing.
    #[inline(always)]
    fn closes_a_cycle(&self, layout: Layout, batch: &Batch<'_>, row: &[u64]) -> Step<bool> {
        let mut next = self.chains[layout.slot_of(row, CHAINS)] as usize;
        while let Some(depth) = next.checked_sub(1) {
            let above = &self.path[depth * layout.stride()..][..layout.stride()];
            if layout.same_key(above, row) {
                if layout.dominates(above, row) {
                    return Ok(true);
                } else if batch.job.is_endless_gain(above, row) {
                    let mut cycle = self.waypoints_from(layout, depth);
                    cycle.extend_from_slice(layout.waypoint_of(row));
                    return Err(batch.job.negative_cycle(batch.side, &cycle).into());
                }
            }
            next = above[layout.stride() - 1] as usize;
        }
        Ok(false)
    }

    /// Stacks the best successors of the path's last state, or the best that come behind `after`.
    /// The roots succeed the empty path.
    #[inline(always)]
    fn stack_successors(
        &mut self,
        layout: Layout,
        batch: &Batch<'_>,
        Tools { expander, arcs, order }: &mut Tools<'_>,
        after: Option<&[u64]>,
    ) -> Step {
        let (stride, link) = (layout.stride(), layout.state_words() + 1);
        let (depth, most) =
            (self.path.len() / stride, batch.job.run.sized(stacked_at_once(layout), 2));
        arcs.clear();
        if let Some(last) = self.path.rchunks_exact(stride).next() {
            arcs.cutoff = last[link] as Cost;
            expander(layout.state(last), arcs);
        } else {
            arcs.cutoff = INFINITY;
            batch.model.roots(arcs);
        }
        arcs.status()?;
        let arcs = arcs.words();
        let hash = || XxHash3_64::oneshot(bytemuck::cast_slice(arcs));
        // Other bounds put the siblings in another order, so that all of them must come again.
        let after =
            after.filter(|after| after[link] & IS_RESTORED == 0 || after[link + 1] == hash());
        order.clear();
        for (start, arc) in (0..).step_by(stride).zip(arcs.chunks_exact(stride)) {
            if layout.bound_of(arc) >= batch.ceiling {
                self.turned_away = self.turned_away.min(layout.bound_of(arc));
            } else if after.is_none_or(|after| precedence(layout, arc) > precedence(layout, after))
            {
                order.push(start);
            }
        }
        order.sort_unstable_by_key(|&start| precedence(layout, &arcs[start..]));
        if !(self.waiting.make_room(most * stride)? && self.path.make_room(stride)?) {
            if batch.is_dive {
                self.waiting.truncate(0);
                return Ok(());
            }
            let cause = format!("the memory limit is too small for a path of {depth} arcs");
            return Err(Error::Refused(cause).into());
        }
        for (place, &start) in order.iter().enumerate().take(most).rev() {
            let row = self.waiting.append(stride);
            copy_row(row, &arcs[start..]);
            row[link] = depth as u64;
            batch.shard(layout, row).inspect(|shard| shard.prefetch(layout, row));
            if place + 1 == most && order.len() > most {
                (row[link], row[link + 1]) = (HAS_MORE | depth as u64, hash());
            }
        }
        Ok(())
    }
}
