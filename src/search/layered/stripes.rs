//! Expanding a layer of a beam on several threads, with the outcome that one would have.
//!
//! A fixed number of stripes expand the states, each into an outbox. When they pause, each shard of the
//! next layer takes its rows from all of them, which tightens its bar.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use super::layer::Layer;
use crate::error::Step;
use crate::model::{Arcs, BeamLayer, Cost, INFINITY, Layout, copy_row};
use crate::run::Run;
use crate::search::outbox::{Outbox, shard_of};
use crate::search::prepared::Prepared;
use crate::search::shortlist::{Priority, Shortlist, priority};

/// The stripes take about one part in this many of the budget, within these limits on their number.
const STRIPE_SHARE: usize = 32;
const STRIPES: Range<usize> = 16..64;
/// The states that a stripe gets at a time.
const CHUNK: usize = 4;
const CHUNK_WITH_HISTORY: usize = 32;
/// A stripe pauses at this many words of arcs at the latest. A state that takes it to twice that is
/// expanded again, straight into the shortlists. Timed: longer stretches wake the threads less often, but
/// lose that again to the arcs that pass an older bar.
const STRIPE_WORDS: usize = 6 << 10;
/// A layer with less work is not worth waking a thread for, and goes straight into the shortlists.
pub(super) const PARALLEL_WORK: u64 = 1 << 14;
const WORK_PER_CHECK: u64 = 1 << 12;
/// The tables of a wider beam do not fit the cache.
const WIDEST_CACHED: usize = 1 << 12;

/// A power of two, which does not depend on the threads.
pub(super) fn stripe_count(run: &Run) -> usize {
    let fitting = run.budget().limit() / STRIPE_SHARE / size_of::<[u64; 2 * STRIPE_WORDS]>();
    1 << fitting.clamp(STRIPES.start, STRIPES.end).ilog2()
}

pub(super) fn stripe_bytes(run: &Run, layout: Layout) -> usize {
    stripe_count(run) * Outbox::bytes(layout, 2 * STRIPE_WORDS + layout.stride())
}

/// Whether a model's expanders keep something from state to state, such as the basis of a linear
/// program. They do best on long stretches of similar states.
pub(super) fn has_history(model: &Prepared<'_>) -> bool {
    model.expander_bytes() > 0
}

/// What the expansions of one layer have in common.
pub(super) struct LayerScan<'a> {
    pub run: &'a Run,
    pub model: &'a Prepared<'a>,
    pub layer: &'a Layer<'a>,
    /// The parts of the layer's turns, in each of which the best states or siblings come together.
    pub segments: &'a [Range<usize>],
    pub width: usize,
    pub cutoff: Cost,
    pub variable: Option<usize>,
    pub quota: usize,
}

impl LayerScan<'_> {
    /// Offers the shortlists every arc that could make one of them. Gives the least bound that the model
    /// left out for its quota.
    pub fn fill(&self, shortlists: &mut [Shortlist<'_>], stripes: &mut Vec<Stripe>) -> Step<Cost> {
        let Self { run, model, layer, .. } = self;
        if layer.len() as u64 * model.work() < run.sized(PARALLEL_WORK, 0) {
            return self.expand_alone(0..layer.len(), shortlists);
        }
        let (layout, shards) = (Arcs::layout(&***model), shortlists.len());
        self.deal(stripes);
        // The first arcs pass no bar, so the stripes pause as soon as there are enough of them to set one.
        let first_words = 2 * self.width * layout.stride() / stripes.len();
        let mut words = if has_history(model) { STRIPE_WORDS } else { first_words.max(1) };
        let mut left_out = INFINITY;
        while stripes.iter().any(|stripe| stripe.next < stripe.end) {
            let (bar, pause) = (loosest_bar(shortlists), words.min(STRIPE_WORDS));
            run.for_each(stripes.iter_mut(), model.threads, |stripe| {
                stripe.scan(self, bar, pause).map(|()| stripe.outbox.address(layout, shards))
            })?;
            run.for_each(shortlists.iter_mut().enumerate(), shards, |(shard, shortlist)| {
                let rows = stripes.iter().flat_map(|stripe| stripe.outbox.rows_of(layout, shard));
                shortlist.offer_all(rows, self.width <= WIDEST_CACHED)
            })?;
            for stripe in stripes.iter_mut() {
                left_out = left_out.min(stripe.left_out);
                if let Some(turn) = stripe.oversized.take() {
                    left_out = left_out.min(self.expand_alone(turn..turn + 1, shortlists)?);
                }
            }
            words = words.saturating_mul(4);
        }
        Ok(left_out)
    }

    /// Gives each segment equally many stripes, which take its chunks in turn.
    fn deal(&self, stripes: &mut Vec<Stripe>) {
        let chunk = if has_history(self.model) { CHUNK_WITH_HISTORY } else { CHUNK };
        let longest = self.segments.iter().map(Range::len).max().unwrap_or(0);
        let each =
            (stripe_count(self.run) / self.segments.len()).min(longest.div_ceil(chunk)).max(1);
        stripes.resize_with(each * self.segments.len(), Stripe::default);
        for (number, stripe) in stripes.iter_mut().enumerate() {
            let segment = &self.segments[number / each];
            (stripe.next, stripe.end) = (segment.start + number % each * chunk, segment.end);
            (stripe.chunk, stripe.gap, stripe.taken) = (chunk, (each - 1) * chunk, 0);
            stripe.left_out = INFINITY;
        }
    }

    fn expand_alone(
        &self,
        mut turns: Range<usize>,
        shortlists: &mut [Shortlist<'_>],
    ) -> Step<Cost> {
        let (layout, shards, bar) =
            (Arcs::layout(&**self.model), shortlists.len(), loosest_bar(shortlists));
        let mut offer = |row: &[u64]| shortlists[shard_of(layout, row, shards)].offer(row);
        self.expand(bar, &mut || turns.next(), &mut offer)
    }

    /// Expands the states whose turns `next` gives, and shows `take` the candidates that pass
    /// `bar`. Gives the least bound that the model left out.
    #[inline]
    fn expand(
        &self,
        bar: Priority,
        next: &mut dyn FnMut() -> Option<usize>,
        take: &mut impl FnMut(&[u64]) -> Step,
    ) -> Step<Cost> {
        let layout = Arcs::layout(&**self.model);
        let mut candidate = vec![0; layout.stride()];
        let mut drain = |arcs: &[u64], parent: &[u64]| {
            for arc in arcs.chunks_exact(layout.stride()).filter(|arc| priority(layout, arc) < bar)
            {
                copy_row(&mut candidate, arc);
                candidate[layout.stride() - 1] = parent[0];
                take(&candidate)?;
            }
            Ok(())
        };
        let check = || self.run.check();
        let has_key = |key: &[u64]| self.layer.has_key(key);
        let mut arcs = self.model.arcs(self.cutoff.min(bar[0] + 1), &check);
        arcs.drain = Some(&mut drain);
        (arcs.variable, arcs.parent) = (self.variable, vec![0]);
        arcs.beam = Some(BeamLayer { quota: self.quota, has_key: &has_key });
        let (mut expander, period) =
            (self.model.expander(), WORK_PER_CHECK.div_ceil(self.model.work()));
        for (count, turn) in (1u64..).zip(std::iter::from_fn(next)) {
            let place = self.layer.place_at(turn);
            arcs.parent[0] = place as u64;
            expander(layout.state(self.layer.row(place)), &mut arcs);
            arcs.flush()?;
            if count.is_multiple_of(period) {
                check()?;
            }
        }
        Ok(arcs.left_out)
    }
}

/// No shortlist takes a candidate from this priority on.
fn loosest_bar(shortlists: &[Shortlist<'_>]) -> Priority {
    shortlists.iter().map(|shortlist| shortlist.bar).max().unwrap_or([INFINITY; 2])
}

/// Aligned so that no two threads write to one cache line.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Stripe {
    /// The turn of its next state, and the end of its segment.
    next: usize,
    end: usize,
    /// It takes `chunk` states, and leaves `gap` to the other stripes.
    chunk: usize,
    gap: usize,
    taken: usize,
    outbox: Outbox,
    /// The turn of a state whose arcs did not fit.
    oversized: Option<usize>,
    left_out: Cost,
}

impl Stripe {
    /// Expands states until the outbox has `pause` words.
    fn scan(&mut self, scan: &LayerScan<'_>, bar: Priority, pause: usize) -> Step {
        self.outbox.rows.clear();
        if self.next >= self.end {
            return Ok(());
        }
        let (rows, overflowed) = (RefCell::new(&mut self.outbox.rows), Cell::new(false));
        // The state that was expanded last, and where its arcs start.
        let mut last = (0, 0);
        let mut next = || {
            let (turn, len) = (self.next, rows.borrow().len());
            if overflowed.get() || len >= pause || turn >= self.end {
                return None;
            }
            self.taken += 1;
            self.next += if self.taken.is_multiple_of(self.chunk) { 1 + self.gap } else { 1 };
            last = (turn, len);
            Some(turn)
        };
        let left_out = scan.expand(bar, &mut next, &mut |row| {
            let mut rows = rows.borrow_mut();
            match rows.len() + row.len() <= 2 * STRIPE_WORDS {
                true => rows.extend_from_slice(row),
                false => overflowed.set(true),
            }
            Ok(())
        })?;
        self.left_out = self.left_out.min(left_out);
        if overflowed.get() {
            self.outbox.rows.truncate(last.1);
            self.oversized = Some(last.0);
        }
        Ok(())
    }
}
