//! A layered search in RAM that keeps only the most promising states of each layer.
//!
//! Every solution that the rules spare either survives, or loses an arc or a state whose bound is at
//! most its objective. So the least bound left out is proven, and a beam that leaves out nothing is
//! exact.

use serde::{Deserialize, Serialize};

use super::back_pointers::BackPointers;
use super::layer::Layer;
use super::shortlist::Shortlist;
use super::stripes::{LayerScan, has_history, stripe_bytes};
use crate::error::Step;
use crate::model::{Arcs, Cost, Depth, INFINITY, Layout, Model, Path, Side};
use crate::run::Run;
use crate::search::external::Checkpoint;
use crate::search::job::{Job, Prepared, SAMPLED_STATES, wrong_depth};
use crate::search::schedule::DEEPEST_FORECAST;
use crate::store::{Lease, LossyTable};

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
    shortlist: Shortlist<'a>,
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

/// The widest beam that fits in `bytes` if its layers are as `fullness` says: a power of two, or 0.
pub(super) fn widest(model: &dyn Model, fullness: usize, bytes: usize) -> usize {
    let layout = Arcs::layout(model);
    let seen = if model.depth() == Depth::Unbounded { seen_bytes(layout) } else { 0 };
    let pointers = fullness.saturating_mul(BackPointers::state_bytes(layout));
    let each = Shortlist::bytes(layout) + Layer::bytes(layout) + seen;
    let fixed = stripe_bytes(layout) + (128 << 10);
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
            _stripes: run.budget().reserve(stripe_bytes(layout), "a beam")?,
            layer: Layer::new(run, layout, width)?,
            shortlist: Shortlist::new(run, layout, width)?,
            pointers: BackPointers::new(run, layout),
        };
        if drops_revisits {
            let bytes = (width * seen_bytes(layout) + (32 << 10)).min(run.budget().available() / 2);
            beam.shortlist.seen = Some(LossyTable::new(run, layout, bytes)?);
        }
        Ok(beam)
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
                self.shortlist.offer(&[&root[..root.len() - 1], &[0]].concat())?;
            }
            self.next_layer(INFINITY)?;
        }
        while self.layer.len() > 0 {
            let (depth, most) = (self.pointers.layers() - 1, self.model.depth().most());
            between_layers(self)?;
            self.run.check()?;
            self.run.report("beam", most.map(|most| ((depth + 1).min(most), most)), None);
            let rows = self.layer.words().chunks_exact(self.layout.stride()).enumerate();
            let goal =
                |(place, row)| Some((self.model.goal(self.layout.state(row))?, depth, place));
            self.findings.goal = rows.filter_map(goal).chain(self.findings.goal).min();
            let may_give_up = most.is_none() || self.findings.cut_layers > 0;
            if may_give_up && self.findings.scanned > most_scans {
                self.findings.wanders = true;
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
        let Shortlist { revisits, looked_up, .. } = self.shortlist;
        self.findings.wanders |= revisits >= LEAST_REVISITS.max(looked_up / REVISIT_SHARE);
        Ok(())
    }

    /// The number of layers that it has built.
    pub fn layers(&self) -> usize {
        self.pointers.layers()
    }

    /// Offers the job the path to its best goal, if that beats the best solution.
    pub fn offer_best(self, job: &Job<'_>, side: Side) -> Step {
        let Self { findings, pointers, layer, shortlist, _stripes, .. } = self;
        // The path may need their memory.
        drop((layer, shortlist, _stripes));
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

    /// Makes the shortlist the layer.
    fn next_layer(&mut self, left_out: Cost) -> Step {
        let Self { layout, findings, layer, shortlist, pointers, .. } = self;
        shortlist.finish(has_history(self.model))?;
        let (mut bytes, zero) = (Vec::new(), vec![0; layout.waypoint_words()]);
        // A vector holds up to three times its contents while it grows.
        let room = self.run.budget().available() / 3;
        for row in shortlist.kept() {
            if bytes.len() > room {
                break;
            }
            let place = Arcs::step_of(row);
            let parent = if pointers.layers() == 0 { &zero } else { layer.row(place) };
            BackPointers::encode(*layout, place, parent, row, &mut bytes);
        }
        layer.clear();
        shortlist.kept().try_for_each(|row| layer.push(row))?;
        let left_out = left_out.min(shortlist.bar[0]);
        findings.left_out = findings.left_out.min(left_out);
        findings.cut_layers += u64::from(left_out < INFINITY);
        if findings.cut_layers == 0 && findings.exact_widths.len() < MOST_EXACT_WIDTHS {
            findings.exact_widths.push(layer.len() as u64);
        }
        shortlist.reset();
        if bytes.len() > room || !pointers.push(bytes)? {
            findings.is_cramped = true;
            self.leave_layer_out();
        }
        Ok(())
    }

    /// Offers the shortlist every arc out of the layer that could make it. Gives the least bound of
    /// what the model left out for its quota.
    fn expand(&mut self, cutoff: Cost) -> Step<Cost> {
        let Self { run, model, layer, shortlist, .. } = self;
        let places = (0..layer.len()).step_by(layer.len().div_ceil(SAMPLED_STATES));
        let sample: Vec<_> = places.map(|place| layer.row(place)).collect();
        let factor = if self.findings.cut_layers == 0 { EXACT_QUOTA_FACTOR } else { 1 };
        let variable = model.variable_for(&sample, cutoff, run)?;
        self.findings.variables |= variable.map_or(0, |variable| 1 << variable.min(63));
        let scan = LayerScan {
            run,
            model,
            layer,
            cutoff,
            variable,
            quota: factor * QUOTA * self.width / layer.len(),
        };
        scan.fill(shortlist)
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
        self.findings = stored.findings.clone();
        Ok(true)
    }
}
