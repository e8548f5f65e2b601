//! A layered search in RAM that keeps only the most promising states of each layer.
//!
//! Every solution that the rules spare either survives, or loses an arc or a state whose bound is at
//! most its objective. So the least bound left out is proven, and a beam that leaves out nothing is
//! exact.

use serde::{Deserialize, Serialize};

use super::back_pointers::{BackPointers, POINTER_BYTES};
use super::shortlist::Shortlist;
use super::stripes::{LayerScan, has_history, stripe_bytes};
use crate::error::Step;
use crate::model::{Arcs, Cost, Depth, INFINITY, Layout, Model};
use crate::run::Run;
use crate::search::external::Checkpoint;
use crate::search::job::{Prepared, SAMPLED_STATES, wrong_depth};
use crate::search::schedule::DEEPEST_FORECAST;
use crate::store::{Lease, LossyTable, StateTable};

/// The arcs that a state of a full layer may have, and how many times more while the beam is exact.
const QUOTA: usize = 32;
const EXACT_QUOTA_FACTOR: usize = 16;
/// What stands in for the depth of a model with cycles, and the table that ends them, per unit of
/// width.
const GUESSED_DEPTH: usize = 64;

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
}

/// A beam in a work directory.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Stored {
    pub end: usize,
    pub width: usize,
    pub findings: Findings,
    /// Shards of back pointers, each with the bytes of its layers.
    pub pointers: Vec<(String, Vec<usize>)>,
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
    layer: StateTable<'a>,
    shortlist: Shortlist<'a>,
    pointers: BackPointers,
    /// The states of the earlier layers, where there may be cycles.
    seen: Option<LossyTable<'a>>,
    _stripes: Lease,
}

/// The depth for which a beam is sized.
pub(super) fn expected_depth(model: &dyn Model) -> usize {
    model.depth().most().filter(|&most| most <= DEEPEST_FORECAST).unwrap_or(GUESSED_DEPTH).max(1)
}

fn seen_bytes(model: &dyn Model) -> usize {
    let has_cycles = model.depth() == Depth::Unbounded;
    usize::from(has_cycles) * 2 * GUESSED_DEPTH * Arcs::layout(model).with_payload(0).row_bytes()
}

/// The widest beam that fits in `bytes` if its layers are as `fullness` says: a power of two, or 0.
pub(super) fn widest(model: &dyn Model, fullness: usize, bytes: usize) -> usize {
    let layout = Arcs::layout(model);
    let each = Shortlist::bytes(layout) + StateTable::row_bytes(layout) + seen_bytes(model);
    let fixed = stripe_bytes(layout) + (128 << 10);
    let width = bytes.saturating_sub(fixed) / (each + fullness.saturating_mul(POINTER_BYTES));
    width.checked_ilog2().map_or(0, |log| 1 << log)
}

impl<'a> Beam<'a> {
    /// One that has no layer yet.
    pub fn new(run: &'a Run, model: &'a Prepared<'a>, width: usize) -> Step<Self> {
        let layout = Arcs::layout(&**model);
        let seen = Some(width * seen_bytes(&**model)).filter(|&bytes| bytes > 0);
        Ok(Self {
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
            },
            _stripes: run.budget().reserve(stripe_bytes(layout), "a beam")?,
            layer: StateTable::with_capacity(run, layout, width)?,
            shortlist: Shortlist::new(run, layout, width)?,
            pointers: BackPointers::new(run.budget(), layout.key),
            seen: seen.map(|bytes| LossyTable::new(run, layout, bytes + (32 << 10))).transpose()?,
        })
    }

    /// Searches below `cutoff`, and calls `between_layers` where it could be stored. Where there may
    /// be cycles, it ends after about `most_scans`.
    pub fn search(
        &mut self,
        cutoff: Cost,
        most_scans: u64,
        between_layers: &mut dyn FnMut(&Self) -> Step,
    ) -> Step {
        if self.pointers.layers.is_empty() {
            for root in self.model.root_arcs(cutoff)?.rows() {
                self.shortlist.offer(&[&root[..root.len() - 1], &[0]].concat())?;
            }
            self.next_layer(INFINITY)?;
        }
        while self.layer.len() > 0 {
            let (depth, most) = (self.pointers.layers.len() - 1, self.model.depth().most());
            between_layers(self)?;
            self.run.report(most.map(|most| ((depth + 1).min(most), most)), None);
            let rows = self.layer.words().chunks_exact(self.layout.stride()).enumerate();
            let goal =
                |(place, row)| Some((self.model.goal(self.layout.state(row))?, depth, place));
            self.findings.goal = rows.filter_map(goal).chain(self.findings.goal).min();
            if most.is_none() && self.findings.scanned > most_scans {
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
        Ok(())
    }

    /// The objective and the keys of the best goal.
    pub fn best(&self) -> Step<Option<(Cost, Vec<u64>)>> {
        let path = |(objective, depth, place)| Ok((objective, self.pointers.path(depth, place)?));
        self.findings.goal.map(path).transpose()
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
        shortlist.finish(has_history(self.model));
        if let Some(seen) = &mut self.seen {
            shortlist.retain(|row| seen.admit(row))?;
        }
        let (mut bytes, zero) = (Vec::new(), vec![0; layout.key]);
        // A vector holds up to three times its contents while it grows.
        let room = self.run.budget().available() / 3;
        for row in shortlist.kept() {
            if bytes.len() > room {
                break;
            }
            let place = Arcs::step_of(row);
            let parent = if pointers.layers.is_empty() { &zero } else { layer.row(place) };
            BackPointers::encode(place, parent, layout.key_of(row), &mut bytes);
        }
        layer.assign(shortlist.kept())?;
        let left_out = left_out.min(shortlist.bar[0]).min(shortlist.crowded_out);
        findings.is_cramped |= shortlist.crowded_out < INFINITY;
        findings.left_out = findings.left_out.min(left_out);
        findings.cut_layers += u64::from(left_out < INFINITY);
        findings.exact_widths.extend((findings.cut_layers == 0).then_some(layer.len() as u64));
        shortlist.reset();
        if bytes.len() > room || !pointers.push(bytes) {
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

    /// Publishes what `older`, its last stored form, lacks.
    pub fn store(
        &self,
        checkpoint: &Checkpoint<'_>,
        end: usize,
        older: Option<&Stored>,
    ) -> Step<Stored> {
        let mut pointers = older.map_or(Vec::new(), |older| older.pointers.clone());
        let stored: usize = pointers.iter().map(|shard| shard.1.len()).sum();
        let layers: Vec<&[u8]> = self.pointers.layers[stored..].iter().map(Vec::as_slice).collect();
        pointers.push((
            checkpoint.write_blob(&layers)?,
            layers.iter().map(|layer| layer.len()).collect(),
        ));
        let layer = checkpoint.write_blob(&[bytemuck::cast_slice(self.layer.words())])?;
        Ok(Stored { end, width: self.width, findings: self.findings.clone(), pointers, layer })
    }

    /// Takes up a beam of its width, and says whether the budget had the room.
    pub fn restore(&mut self, checkpoint: &Checkpoint<'_>, stored: &Stored) -> Step<bool> {
        for (shard, lengths) in &stored.pointers {
            let (mut layer, mut lengths, mut fits) = (Vec::new(), lengths.iter().peekable(), true);
            checkpoint.read_blob(shard, |frame| {
                layer.extend_from_slice(frame);
                if lengths.next_if_eq(&&layer.len()).is_some() {
                    fits &= self.pointers.push(std::mem::take(&mut layer));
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
                .try_for_each(|row| self.layer.append(row))
        })?;
        self.findings = stored.findings.clone();
        Ok(true)
    }
}
