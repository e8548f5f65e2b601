//! A layered search in RAM that keeps only the most promising states of each layer.
//!
//! A wide beam is sharded by the hash of the keys, as in Kuroiwa and Beck's parallel beam search, and each
//! shard keeps its own best states.
//!
//! Every solution that the rules keep either survives, or loses an arc or a state whose bound is at
//! most its objective. So the least bound left out is proven, and a beam that leaves out nothing is
//! exact.

use std::ops::Range;
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::back_pointers::BackPointers;
use super::layer::Layer;
use super::stripes::{LayerScan, PARALLEL_WORK, Stripe, has_history, stripe_bytes, stripe_count};
use crate::error::Step;
use crate::model::{Arcs, Cost, Depth, INFINITY, Layout, Model, Path, Side, copy_row};
use crate::run::Run;
use crate::search::external::Checkpoint;
use crate::search::job::{Job, SAMPLED_STATES, wrong_depth};
use crate::search::outbox::shard_of;
use crate::search::prepared::Prepared;
use crate::search::schedule::DEEPEST_FORECAST;
use crate::search::shortlist::Shortlist;
use crate::store::{Lease, LossyTable, lock};

/// The arcs that a state of a full layer may have, and how many times more while the beam is exact.
const QUOTA: usize = 32;
const EXACT_QUOTA_FACTOR: usize = 16;
/// What stands in for the depth of a model with cycles, and the table that ends them, per unit of
/// width.
pub(super) const GUESSED_DEPTH: usize = 64;
/// The widths of more layers would weigh on every checkpoint, and tell a forecast no more.
const MOST_EXACT_WIDTHS: usize = 1 << 10;
/// A model is searched best-first once earlier layers have dominated one candidate in this many, and
/// so many in all that it is no accident.
const REVISIT_SHARE: u64 = 8;
const LEAST_REVISITS: u64 = 16;
/// In a narrower shard, chance would decide too much of what the beam keeps: here it is one part in 16.
const LEAST_SHARD_WIDTH: usize = 256;
/// What moving a state into the next layer takes, in the unit of `Model::scan_work`. Timed: a quarter
/// of a microsecond, with its share of the sort.
const MOVING_WORK: u64 = 24;
/// Back pointers are stored in shards of about this size, which are in RAM meanwhile.
const STORED_POINTER_BYTES: usize = 1 << 20;

/// What a beam has found so far.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Findings {
    pub scanned: u64,
    /// The least bound of all that it left out, or `INFINITY`.
    pub left_out: Cost,
    /// The layers at which it left something out.
    pub cut_layers: u64,
    /// The widths of the layers before the first of those.
    pub exact_widths: Vec<u64>,
    /// The best goal: its objective, its depth and its place in its layer.
    pub goal: Option<(Cost, usize, usize)>,
    /// Whether it was short of something that more width would not give it.
    pub is_cramped: bool,
    /// A bit for each variable that its model has chosen, the last for all from 63 on.
    #[serde(default)]
    pub variables: u64,
    /// Whether it met many states again, or gave up before its layers ended.
    #[serde(default)]
    pub wanders: bool,
}

/// A beam in a work directory.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Stored {
    pub end: usize,
    pub width: usize,
    pub findings: Findings,
    /// Shards of back pointers, each with the bytes of its chunks.
    pub pointers: Vec<(String, Vec<usize>)>,
    /// The layers in those chunks. Format 2 lacks it: its chunks are bare layers, without labels.
    #[serde(default)]
    pub layers: Option<usize>,
    /// The shard with the rows of the last layer.
    pub layer: String,
}

impl Stored {
    pub fn shards(&self) -> impl Iterator<Item = &str> {
        self.pointers.iter().map(|shard| shard.0.as_str()).chain([self.layer.as_str()])
    }
}

pub(super) struct Beam<'a> {
    run: &'a Run,
    model: &'a Prepared<'a>,
    layout: Layout,
    pub width: usize,
    pub findings: Findings,
    layer: Layer<'a>,
    /// The part of the layer that each shard has filled.
    segments: Vec<Range<usize>>,
    shortlists: Vec<Shortlist<'a>>,
    drops_revisits: bool,
    stripes: Vec<Stripe>,
    pointers: BackPointers<'a>,
    _stripes: Lease,
}

/// The depth for which a beam is sized.
pub(super) fn expected_depth(model: &dyn Model) -> usize {
    match model.depth() {
        Depth::Exactly(arcs) | Depth::AtMost(arcs @ ..=DEEPEST_FORECAST) => arcs.clamp(1, 1 << 40),
        _ => GUESSED_DEPTH,
    }
}

/// For the states of the earlier layers, per unit of width.
fn seen_bytes(layout: Layout) -> usize {
    2 * GUESSED_DEPTH * layout.with_payload(0).row_bytes()
}

/// The threads that are worth waking to move this many states.
fn movers(run: &Run, states: usize) -> usize {
    if states as u64 * MOVING_WORK < PARALLEL_WORK { 1 } else { run.threads() }
}

/// The widest beam that fits in `bytes` if its layers are as `fullness` says: a power of two, or 0.
pub(super) fn widest(run: &Run, model: &dyn Model, fullness: usize, bytes: usize) -> usize {
    let layout = Arcs::layout(model);
    let seen = if model.depth() == Depth::Unbounded { seen_bytes(layout) } else { 0 };
    let pointers = fullness.saturating_mul(BackPointers::state_bytes(layout));
    let each = Shortlist::bytes(layout) + Layer::bytes(layout) + seen;
    let fixed = stripe_bytes(run, layout) + (128 << 10);
    let width = bytes.saturating_sub(fixed) / each.saturating_add(pointers);
    width.checked_ilog2().map_or(0, |log| 1 << log)
}

impl<'a> Beam<'a> {
    /// One that has no layer yet. With `drops_revisits`, earlier layers dominate later ones.
    pub fn new(
        run: &'a Run,
        model: &'a Prepared<'a>,
        width: usize,
        drops_revisits: bool,
    ) -> Step<Self> {
        let layout = Arcs::layout(&**model);
        let mut beam = Self {
            run,
            model,
            layout,
            width,
            findings: Findings {
                scanned: 0,
                left_out: INFINITY,
                cut_layers: 0,
                exact_widths: Vec::new(),
                goal: None,
                is_cramped: false,
                variables: 0,
                wanders: false,
            },
            _stripes: run.budget().reserve(stripe_bytes(run, layout), "a beam")?,
            layer: Layer::new(run, layout, width)?,
            segments: Vec::new(),
            shortlists: Vec::new(),
            drops_revisits,
            stripes: Vec::new(),
            pointers: BackPointers::new(run, layout),
        };
        let fitting = width / run.sized(LEAST_SHARD_WIDTH, 1);
        beam.make_shards(1 << fitting.clamp(1, stripe_count(run)).ilog2())?;
        Ok(beam)
    }

    fn make_shards(&mut self, shards: usize) -> Step {
        let (run, layout, width) = (self.run, self.layout, self.width / shards);
        self.shortlists.clear();
        for _ in 0..shards {
            self.shortlists.push(Shortlist::new(run, layout, width)?);
        }
        let seen = (self.width * seen_bytes(layout) + (32 << 10)).min(run.budget().available() / 2);
        for shortlist in self.shortlists.iter_mut().filter(|_| self.drops_revisits) {
            shortlist.seen = Some(LossyTable::new(run, layout, seen / shards)?);
        }
        Ok(())
    }

    /// Searches below `cutoff`, and calls `between_layers` where it could be stored. It gives up
    /// after about `most_scans`, unless it has left nothing out and is sure to end.
    pub fn search(
        &mut self,
        cutoff: Cost,
        most_scans: u64,
        between_layers: &mut dyn FnMut(&mut Self) -> Step,
    ) -> Step {
        if self.pointers.layers() == 0 {
            for root in self.model.root_arcs(cutoff)?.rows() {
                let shard = shard_of(self.layout, root, self.shortlists.len());
                self.shortlists[shard].offer(&[&root[..root.len() - 1], &[0]].concat())?;
            }
            self.next_layer(INFINITY)?;
        }
        while self.layer.len() > 0 {
            let (depth, most) = (self.pointers.layers() - 1, self.model.depth().most());
            between_layers(self)?;
            self.run.check()?;
            self.run.report("beam", most.map(|most| ((depth + 1).min(most), most)), None);
            self.find_goal(depth)?;
            let may_give_up = most.is_none() || self.findings.cut_layers > 0;
            let gives_up = may_give_up && self.findings.scanned > most_scans;
            if gives_up || self.run.is_closed() {
                self.findings.wanders |= gives_up;
                self.leave_layer_out();
                break;
            }
            let left_out =
                self.expand(self.findings.goal.map_or(cutoff, |goal| cutoff.min(goal.0)))?;
            self.run.count(self.layer.len() as u64);
            self.findings.scanned += self.layer.len() as u64;
            self.next_layer(left_out)?;
            // Only new arcs count: a model may declare less depth than when its beam was stored.
            if self.layer.len() > 0 && most.is_some_and(|most| depth >= most) {
                return Err(wrong_depth(&**self.model, depth + 1).into());
            }
        }
        self.run.end_task();
        let revisits = self.shortlists.iter().map(|shortlist| shortlist.revisits).sum::<u64>();
        let looked_up = self.shortlists.iter().map(|shortlist| shortlist.looked_up).sum::<u64>();
        self.findings.wanders |= revisits >= LEAST_REVISITS.max(looked_up / REVISIT_SHARE);
        Ok(())
    }

    /// The number of layers that it has built.
    pub fn layers(&self) -> usize {
        self.pointers.layers()
    }

    /// Offers the job the path to its best goal, if that beats the best solution.
    pub fn offer_best(self, job: &Job<'_>, side: Side) -> Step {
        let Self { findings, pointers, layer, shortlists, stripes, _stripes, .. } = self;
        // The path may need their memory.
        drop((layer, shortlists, stripes, _stripes));
        let better = findings.goal.filter(|goal| goal.0 < job.run.upper());
        let Some((objective, depth, place)) = better else { return Ok(()) };
        let waypoints = pointers.path(depth, place)?;
        drop(pointers);
        job.offer(Path::of(side, waypoints), objective)
    }

    fn leave_layer_out(&mut self) {
        let rows = self.layer.words().chunks_exact(self.layout.stride());
        let least = rows.map(|row| self.layout.bound_of(row)).min().unwrap_or(INFINITY);
        self.findings.left_out = self.findings.left_out.min(least);
        self.layer.clear();
    }

    fn find_goal(&mut self, depth: usize) -> Step {
        let (Self { run, model, layout, layer, .. }, best) =
            (&*self, Mutex::new(self.findings.goal));
        run.for_each(self.segments.iter().cloned(), movers(run, layer.len()), |places| {
            let goal = |place| Some((model.goal(layout.state(layer.row(place)))?, depth, place));
            if let Some(own) = places.filter_map(goal).min() {
                let mut best = lock(&best);
                *best = Some(best.map_or(own, |best| best.min(own)));
            }
            Ok(())
        })?;
        self.findings.goal = *lock(&best);
        Ok(())
    }

    /// Makes the shortlists the layer.
    fn next_layer(&mut self, left_out: Cost) -> Step {
        let Self { run, model, layout, findings, layer, segments, shortlists, pointers, .. } = self;
        let (zero, is_first) = (vec![0; layout.waypoint_words()], pointers.layers() == 0);
        // A vector holds up to three times its contents while it grows, and the parts are then joined.
        let (room, mut parts) = (run.budget().available() / 4, vec![Vec::new(); shortlists.len()]);
        let share = room / parts.len();
        let threads = movers(run, layer.len());
        run.for_each(shortlists.iter_mut().zip(&mut parts), threads, |(shortlist, part)| {
            shortlist.finish(has_history(model))?;
            // A vector of its own keeps this thread off the cache lines of the other parts.
            let mut bytes = Vec::new();
            for row in shortlist.kept() {
                let place = Arcs::step_of(row);
                let parent = if is_first { &zero } else { layer.row(place) };
                BackPointers::encode(*layout, place, parent, row, &mut bytes);
                if bytes.len() > share {
                    break;
                }
            }
            *part = bytes;
            Ok(())
        })?;
        let is_cramped = parts.iter().any(|part| part.len() > share);
        let left_out =
            shortlists.iter().map(|shortlist| shortlist.bar[0]).fold(left_out, Cost::min);
        segments.clear();
        for shortlist in shortlists.iter() {
            let start = segments.last().map_or(0, |last| last.end);
            segments.push(start..start + shortlist.kept_count());
        }
        let states = segments.last().map_or(0, |last| last.end);
        let parents = layer.len();
        let (mut rest, stride) = (layer.refill(states), layout.stride());
        let targets =
            segments.iter().filter_map(|segment| rest.split_off_mut(..segment.len() * stride));
        // The threads also join the parts, which would otherwise be the longest serial step.
        let lengths = Vec::from_iter(parts.iter().map(Vec::len));
        let mut bytes = BackPointers::blank_layer(lengths.iter().sum());
        let mut unfilled = &mut bytes[..];
        let stretches = lengths.iter().filter_map(|&length| unfilled.split_off_mut(..length));
        let moves = shortlists.iter_mut().zip(targets).zip(parts.into_iter().zip(stretches));
        run.for_each(moves, movers(run, states), |((shortlist, target), (part, stretch))| {
            let rows = target.chunks_exact_mut(stride).zip(shortlist.kept());
            rows.for_each(|(to, row)| copy_row(to, row));
            stretch.copy_from_slice(&part);
            shortlist.reset();
            Ok(())
        })?;
        // Expanders with a history need siblings side by side, and those lie in different shards.
        if has_history(model) && !is_first {
            layer.order_by_parent(parents);
        }
        findings.left_out = findings.left_out.min(left_out);
        findings.cut_layers += u64::from(left_out < INFINITY);
        if findings.cut_layers == 0 && findings.exact_widths.len() < MOST_EXACT_WIDTHS {
            findings.exact_widths.push(layer.len() as u64);
        }
        // The states of one key share a shard, so large fronts would leave the other shards' room unused.
        let in_fronts =
            shortlists.iter().filter(|it| it.only_sorts).map(Shortlist::kept_count).sum::<usize>();
        let is_lopsided = shortlists.len() > 1 && 2 * in_fronts > states;
        if is_cramped || !pointers.push(bytes)? {
            findings.is_cramped = true;
            self.leave_layer_out();
        }
        if is_lopsided { self.make_shards(1) } else { Ok(()) }
    }

    /// Offers the shortlists every arc out of the layer that could make one. Gives the least bound of
    /// what the model left out for its quota.
    fn expand(&mut self, cutoff: Cost) -> Step<Cost> {
        let Self { run, model, layer, segments, shortlists, stripes, .. } = self;
        let places = (0..layer.len()).step_by(layer.len().div_ceil(SAMPLED_STATES));
        let sample: Vec<_> = places.map(|place| layer.row(place)).collect();
        let factor = if self.findings.cut_layers == 0 { EXACT_QUOTA_FACTOR } else { 1 };
        let variable = model.variable_for(&sample, cutoff, run)?;
        self.findings.variables |= variable.map_or(0, |variable| 1 << variable.min(63));
        // Turns in the order of the parents do not follow the shards.
        let whole = 0..layer.len();
        let segments = if has_history(model) { std::slice::from_ref(&whole) } else { segments };
        let scan = LayerScan {
            run,
            model,
            layer,
            segments,
            width: self.width,
            cutoff,
            variable,
            quota: factor * QUOTA * self.width / layer.len(),
        };
        scan.fill(shortlists, stripes)
    }

    /// Publishes what `older`, its last stored form, lacks. Gives nothing if it lacks the room.
    pub fn store(
        &mut self,
        checkpoint: &Checkpoint<'_>,
        end: usize,
        older: Option<&Stored>,
    ) -> Step<Option<Stored>> {
        if !self.pointers.close_chunk()? {
            return Ok(None);
        }
        let older = older.filter(|older| older.layers.is_some());
        let mut pointers = older.map_or(Vec::new(), |older| older.pointers.clone());
        let stored = pointers.iter().map(|shard| shard.1.len()).sum();
        let mut chunks = self.pointers.chunks_from(stored).peekable();
        while chunks.peek().is_some() {
            let (mut batch, mut lengths) = (Vec::new(), Vec::new());
            while lengths.iter().sum::<usize>() < STORED_POINTER_BYTES
                && let Some(chunk) = chunks.next().transpose()?
            {
                lengths.push(chunk.len());
                batch.push(chunk);
            }
            let pieces = Vec::from_iter(batch.iter().map(|chunk| &chunk[..]));
            pointers.push((checkpoint.write_blob(&pieces)?, lengths));
        }
        let layer = checkpoint.write_blob(&[bytemuck::cast_slice(self.layer.words())])?;
        let (findings, layers) = (self.findings.clone(), Some(self.pointers.layers()));
        Ok(Some(Stored { end, width: self.width, findings, pointers, layers, layer }))
    }

    /// Takes up a beam of its width. It says `false` if the budget lacks the room, or if the beam is
    /// of format 2 and so lacks the labels by which a path with resources is followed.
    pub fn restore(&mut self, checkpoint: &Checkpoint<'_>, stored: &Stored) -> Step<bool> {
        let (mut uncounted, mut fits) = (stored.layers, true);
        if uncounted.is_none() && self.layout.resources > 0 {
            return Ok(false);
        }
        for (shard, lengths) in &stored.pointers {
            let (mut chunk, mut lengths) = (Vec::new(), lengths.iter().peekable());
            checkpoint.read_blob(shard, |frame| {
                chunk.extend_from_slice(frame);
                if lengths.next_if_eq(&&chunk.len()).is_some() {
                    let chunk = std::mem::take(&mut chunk);
                    fits &= match uncounted.as_mut().map(std::mem::take) {
                        Some(layers) => self.pointers.push_chunk(chunk, layers)?,
                        None => self.pointers.push(chunk)?,
                    };
                }
                Ok(())
            })?;
            if !fits {
                return Ok(false);
            }
        }
        let (mut words, stride) = (Vec::new(), self.layout.stride());
        checkpoint.read_blob(&stored.layer, |frame| {
            words.extend_from_slice(bytemuck::try_cast_slice(frame).unwrap_or(&[]));
            words
                .drain(..words.len() / stride * stride)
                .as_slice()
                .chunks_exact(stride)
                .try_for_each(|row| self.layer.push(row))
        })?;
        self.segments = Vec::from_iter(std::iter::once(0..self.layer.len()));
        self.findings = stored.findings.clone();
        Ok(true)
    }
}
