//! Expanding a layer of a beam on several threads, with the outcome that one would have.

use std::cell::{Cell, RefCell};
use std::sync::Mutex;

use super::layer::Layer;
use super::shortlist::{Priority, Shortlist, priority};
use crate::error::Step;
use crate::model::{Arcs, BeamLayer, Cost, INFINITY, Layout, copy_row};
use crate::run::Run;
use crate::search::job::Prepared;
use crate::store::lock;

/// States are dealt in chunks to a fixed number of stripes, so that threads cannot change the
/// outcome.
const STRIPES: usize = 16;
const CHUNK: usize = 8;
const CHUNK_WITH_HISTORY: usize = 32;
/// A stripe pauses at this many words of arcs, for the shortlist to take them and tighten the bar.
/// A state that takes it to twice that is expanded again, straight into the shortlist.
const STRIPE_WORDS: usize = 6 << 10;
/// A layer with less work is not worth waking a thread for, and goes straight into the shortlist.
const PARALLEL_WORK: u64 = 1 << 16;
const WORK_PER_CHECK: u64 = 1 << 12;

pub(super) fn stripe_bytes(layout: Layout) -> usize {
    STRIPES * (size_of::<[u64; 2 * STRIPE_WORDS]>() + layout.row_bytes())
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
    pub cutoff: Cost,
    pub variable: Option<usize>,
    pub quota: usize,
}

impl LayerScan<'_> {
    /// Offers the shortlist every arc that could make it. Gives the least bound that the model left
    /// out for its quota.
    pub fn fill(&self, shortlist: &mut Shortlist<'_>) -> Step<Cost> {
        let Self { run, model, layer, .. } = self;
        if layer.len() as u64 * model.work() < PARALLEL_WORK {
            let (mut places, bar) = (0..layer.len(), shortlist.bar);
            return self.expand(bar, &mut || places.next(), &mut |row| shortlist.offer(row));
        }
        let chunk = if has_history(model) { CHUNK_WITH_HISTORY } else { CHUNK };
        let stripe = |index| Mutex::new(Stripe { chunk, next: index * chunk, ..Stripe::default() });
        let stripes: Vec<_> = (0..STRIPES.min(layer.len().div_ceil(chunk))).map(stripe).collect();
        let threads = model.threads.min(STRIPES);
        let mut left_out = INFINITY;
        while stripes.iter().any(|stripe| lock(stripe).next < layer.len()) {
            let bar = shortlist.bar;
            run.parallel(stripes.len(), &mut [(); STRIPES][..threads], |(), stripe| {
                lock(&stripes[stripe]).scan(self, bar)
            })?;
            for mut stripe in stripes.iter().map(lock) {
                shortlist.offer_all(&stripe.rows)?;
                stripe.rows.clear();
                left_out = left_out.min(stripe.left_out.unwrap_or(INFINITY));
                if let Some(place) = stripe.oversized.take() {
                    let (mut place, bar) = (Some(place), shortlist.bar);
                    let mut offer = |row: &[u64]| shortlist.offer(row);
                    left_out = left_out.min(self.expand(bar, &mut || place.take(), &mut offer)?);
                }
            }
        }
        Ok(left_out)
    }

    /// Expands the states at the places that `next` gives, and shows `take` the candidates that pass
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
        for (count, place) in (1u64..).zip(std::iter::from_fn(next)) {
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

/// Aligned so that no two threads write to one cache line.
#[derive(Default)]
#[repr(align(128))]
struct Stripe {
    chunk: usize,
    /// The next of its states.
    next: usize,
    rows: Vec<u64>,
    /// A state whose arcs did not fit.
    oversized: Option<usize>,
    left_out: Option<Cost>,
}

impl Stripe {
    fn scan(&mut self, scan: &LayerScan<'_>, bar: Priority) -> Step {
        if self.next >= scan.layer.len() {
            return Ok(());
        }
        let (rows, overflowed) = (RefCell::new(&mut self.rows), Cell::new(false));
        // The state that was expanded last, and where its arcs start.
        let mut last = (0, 0);
        let mut next = || {
            let (place, len) = (self.next, rows.borrow().len());
            if overflowed.get() || len >= STRIPE_WORDS || place >= scan.layer.len() {
                return None;
            }
            self.next +=
                if (place + 1) % self.chunk == 0 { 1 + (STRIPES - 1) * self.chunk } else { 1 };
            last = (place, len);
            Some(place)
        };
        let left_out = scan.expand(bar, &mut next, &mut |row| {
            let mut rows = rows.borrow_mut();
            match rows.len() + row.len() <= 2 * STRIPE_WORDS {
                true => rows.extend_from_slice(row),
                false => overflowed.set(true),
            }
            Ok(())
        })?;
        self.left_out = Some(left_out.min(self.left_out.unwrap_or(INFINITY)));
        if overflowed.get() {
            self.rows.truncate(last.1);
            self.oversized = Some(last.0);
        }
        Ok(())
    }
}
