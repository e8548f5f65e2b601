//! Building layers, one wave of tasks at a time. Between waves a [`Front`] says all there is to know.

use serde::{Deserialize, Serialize};

use super::expand::expand;
use super::frame::Entry;
use super::merge::merge;
use super::sequence::{Key, Part, Sequence};
use super::sizing::Sizing;
use super::writer::Writer;
use crate::error::{Halt, Step, StopReason};
use crate::model::{Bits, Cost, INFINITY, Lattice, with_words};
use crate::run::Run;
use crate::store::Lease;

/// What a [`Part`] takes in memory besides its key, with its text in a checkpoint.
const PART_BYTES: usize = 288;

/// Tasks that run together.
pub(super) struct Wave<'a> {
    pub run: &'a Run,
    pub sizing: Sizing,
    /// How the names of its shards start.
    pub name: String,
}

impl Wave<'_> {
    /// The sequences that all ranks wrote, in the order of their tasks.
    pub fn collect(&self, own: Vec<(usize, Sequence)>) -> Step<Vec<Sequence>> {
        let mut all: Vec<_> = self.run.gather(own)?.into_iter().flatten().collect();
        all.sort_by_key(|&(task, _)| task);
        Ok(all.into_iter().map(|(_, sequence)| sequence).collect())
    }
}

/// The layers of one side.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Front {
    /// The finished layers, by the size of their subsets.
    pub layers: Vec<Sequence>,
    next: Option<Draft>,
}

/// A layer in the making.
#[derive(Debug, Serialize, Deserialize)]
struct Draft {
    /// How many nodes of the layer before have been scanned.
    scanned: u64,
    /// The least bound of their arcs.
    least: Cost,
    /// The runs, by how often they have been merged.
    tiers: Vec<Vec<Sequence>>,
    merging: Option<Merging>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Merging {
    runs: Vec<Sequence>,
    /// The keys below this one are in `merged`.
    next: Key,
    merged: Sequence,
    /// Where the result belongs.
    tier: usize,
}

impl Front {
    /// The size of the subsets in the last finished layer.
    pub fn depth(&self) -> usize {
        self.layers.len().saturating_sub(1)
    }

    /// The number of subsets in the last finished layer.
    pub fn width(&self) -> u64 {
        self.layers.last().map_or(1, Sequence::len)
    }

    /// The nodes scanned so far.
    pub fn scanned(&self) -> u64 {
        let finished: u64 = self.layers[..self.depth()].iter().map(Sequence::len).sum();
        finished + self.next.as_ref().map_or(0, |draft| draft.scanned)
    }

    pub fn parts(&self) -> impl Iterator<Item = &Part> {
        let runs = self.next.iter().flat_map(|draft| draft.tiers.iter().flatten());
        let merging = self.next.iter().flat_map(|draft| &draft.merging);
        let merging = merging.flat_map(|merging| merging.runs.iter().chain([&merging.merged]));
        self.layers.iter().chain(runs).chain(merging).flat_map(|sequence| &sequence.parts)
    }
}

impl Draft {
    fn file(&mut self, tier: usize, runs: impl IntoIterator<Item = Sequence>) {
        self.tiers.resize_with(self.tiers.len().max(tier + 1), Vec::new);
        self.tiers[tier].extend(runs);
    }

    /// The runs to merge now. A full tier is merged at once, which bounds the runs that wait and the
    /// duplicates in them; the rest only when no more will come.
    fn due(&mut self, fan_in: usize, scanned_all: bool) -> Option<Merging> {
        let count: usize = self.tiers.iter().map(Vec::len).sum();
        let (runs, tier) = if scanned_all && count > 1 {
            // The first merge takes just enough of the shortest runs to make the others full ones.
            let mut runs: Vec<_> = self.tiers.drain(..).flatten().collect();
            runs.sort_by_cached_key(Sequence::len);
            self.tiers.push(runs.split_off((count - 2) % (fan_in - 1) + 2));
            (runs, 0)
        } else {
            let tier = self.tiers.iter().position(|tier| tier.len() >= fan_in)?;
            (self.tiers[tier].drain(..fan_in).collect(), tier + 1)
        };
        Some(Merging { runs, next: Key::default(), merged: Sequence::default(), tier })
    }
}

/// Advances fronts.
pub(super) struct Sweep<'a> {
    run: &'a Run,
    pub sizing: Sizing,
    prefix: &'a str,
    /// The number of the next wave. No two waves of a sweep share one, so no two shards share a name.
    pub waves: u64,
    /// Shards that no front needs any more.
    pub garbage: Vec<String>,
    lists: Lease,
}

impl<'a> Sweep<'a> {
    /// The names of its shards start with `prefix`.
    pub fn new(run: &'a Run, prefix: &'a str, waves: u64) -> Step<Self> {
        let lists = run.budget().reserve(0, "the lists of shards")?;
        Ok(Self { run, sizing: Sizing::new(run)?, prefix, waves, garbage: Vec::new(), lists })
    }

    fn wave(&mut self) -> Wave<'a> {
        self.waves += 1;
        let name = format!("{}-{}", self.prefix, self.waves - 1);
        Wave { run: self.run, sizing: self.sizing, name }
    }

    /// A front with the empty set alone.
    pub fn start(&mut self, items: usize) -> Step<Front> {
        let wave = self.wave();
        let mut written = [Vec::new()];
        self.run.share(1, &mut written, |written, task| {
            let root = with_words!(items, W => {
                let mut writer = Writer::<W>::new(wave.run, wave.sizing)?;
                writer.start(&wave.name, task);
                writer.push(Entry { key: Bits::EMPTY, value: 0 })?;
                writer.finish()?
            });
            written.push((task, root));
            Ok(())
        })?;
        let [written] = written;
        Ok(Front { layers: wave.collect(written)?, next: None })
    }

    /// Runs one wave towards the next layer, over the arcs whose bound is below `cutoff`. If that
    /// finishes the layer, gives the least of those bounds.
    pub fn advance(
        &mut self,
        front: &mut Front,
        lattice: &dyn Lattice,
        cutoff: Cost,
    ) -> Step<Option<Cost>> {
        let (wave, items, fan_in) = (self.wave(), lattice.items(), self.sizing.fan_in);
        let layer = &front.layers[front.depth()];
        let fresh = Draft { scanned: 0, least: INFINITY, tiers: Vec::new(), merging: None };
        let draft = front.next.get_or_insert(fresh);
        // A merge begun with more memory may be too wide to go on with.
        if let Some(wide) = draft.merging.take_if(|merging| merging.runs.len() > fan_in) {
            self.discard([wide.merged]);
            draft.file(wide.tier.saturating_sub(1), wide.runs);
        }
        let scanned_all = draft.scanned == layer.len();
        if let Some(mut merging) = draft.merging.take().or_else(|| draft.due(fan_in, scanned_all)) {
            let (parts, next) =
                with_words!(items, W => merge::<W>(&wave, &merging.runs, &merging.next))?;
            merging.merged.parts.extend(parts);
            if let Some(next) = next {
                draft.merging = Some(Merging { next, ..merging });
            } else {
                self.discard(merging.runs);
                draft.file(merging.tier, [merging.merged]);
            }
        } else if !scanned_all {
            let done = draft.scanned;
            let step = with_words!(items, W => expand::<W>(&wave, lattice, cutoff, layer, done))?;
            draft.scanned += step.scanned;
            draft.least = draft.least.min(step.least);
            draft.file(0, step.runs);
        }
        let runs = draft.tiers.iter().flatten().count();
        if draft.scanned < layer.len() || draft.merging.is_some() || runs > 1 {
            return Ok(None);
        }
        front.layers.push(draft.tiers.drain(..).flatten().next().unwrap_or_default());
        Ok(front.next.take().map(|draft| draft.least))
    }

    pub fn discard(&mut self, sequences: impl IntoIterator<Item = Sequence>) {
        let parts = sequences.into_iter().flat_map(|sequence| sequence.parts);
        self.garbage.extend(parts.map(|part| part.name));
    }

    /// Deletes the garbage. No checkpoint may refer to it.
    pub fn delete_garbage(&mut self) -> Step {
        let garbage = std::mem::take(&mut self.garbage);
        if garbage.is_empty() {
            return Ok(());
        }
        self.run.alone(|| garbage.iter().try_for_each(|name| self.run.store().remove(name)))
    }

    /// Charges the lists of the fronts' shards to the budget. Once they have outgrown their share,
    /// no more can be stored, and the search stops as it does on a full disk.
    pub fn account(&mut self, fronts: &[Front], items: usize) -> Step {
        let parts = fronts.iter().flat_map(Front::parts).count() + self.garbage.len();
        let bytes = parts * (PART_BYTES + items / 2);
        // The store's own table of shards takes nearly as much again.
        if 2 * bytes > self.sizing.list_bytes || !self.lists.try_resize(bytes) {
            self.run.notice("the memory limit leaves no room to keep track of more layers on disk");
            return Err(Halt::Stopped(StopReason::Disk));
        }
        Ok(())
    }
}
