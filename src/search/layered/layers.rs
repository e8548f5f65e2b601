//! All the layers of one side, for those who want the labels and not just one best solution.

use super::front::Front;
use crate::error::Step;
use crate::model::Cost;
use crate::run::Run;
use crate::search::external::Waves;
use crate::search::prepared::Prepared;
use crate::store::runs::{Lookup, Reducer};

/// The undominated states that can be reached over arcs whose bound is below a cutoff. They stay in
/// the store until this is dropped, and are no part of any checkpoint.
pub(crate) struct Layers<'a> {
    waves: Waves<'a>,
    name: &'a str,
    front: Option<Front>,
}

impl<'a> Layers<'a> {
    /// The names of the shards start with `name`, which nothing else may use meanwhile. Shards in
    /// RAM take at most half of the free memory. It ends early once more than `most_scans` states
    /// have been scanned, or `most_layers` built.
    pub fn compute(
        run: &'a Run,
        name: &'a str,
        model: &Prepared<'_>,
        cutoff: Cost,
        (most_scans, most_layers): (u64, usize),
    ) -> Step<Self> {
        let waves = Waves::new(run, name, model.layout(), Reducer::Pareto)?;
        run.store().cache_up_to(waves.sizing.cache_bytes.min(run.budget().available() / 2));
        let mut layers = Self { waves, name, front: None };
        let Self { waves, front, .. } = &mut layers;
        let front = front.insert(Front::new(waves, model, cutoff)?);
        while front.width() > 0 && front.scanned() <= most_scans && front.depth() < most_layers {
            let most = model.depth().most();
            run.report("pass", most.map(|most| ((front.depth() + 1).min(most), most)), None);
            front.advance(waves, model, cutoff)?;
            waves.delete_garbage()?;
            waves.account(front.runs())?;
        }
        Ok(layers)
    }

    pub fn is_complete(&self) -> bool {
        self.front.as_ref().is_some_and(|front| front.width() == 0)
    }

    /// Those of the finished layers.
    pub(super) fn widths(&self) -> Vec<u64> {
        self.front.as_ref().map_or(Vec::new(), Front::widths)
    }

    /// What the states of the widest finished layer take.
    pub(super) fn bytes_per_state(&self) -> Step<f64> {
        let layers = self.front.iter().flat_map(|front| &front.layers);
        let Some(layer) = layers.max_by_key(|layer| layer.len()) else { return Ok(0.0) };
        let mut bytes = 0;
        for shard in &layer.shards {
            let mut reader = self.waves.run.store().open(&shard.name, 0)?;
            for frame in 0..reader.frames() {
                bytes += reader.frame(frame)?.len();
            }
        }
        Ok(bytes as f64 / layer.len().max(1) as f64)
    }

    /// Random access by depth, through a cache of `cache_bytes`. It takes 400 KiB more from the
    /// budget.
    pub fn lookup(&self, cache_bytes: usize) -> Step<Lookup<'_>> {
        let layers = self.front.iter().flat_map(|front| &front.layers).collect();
        Lookup::new(self.waves.run, self.waves.sizing.sizes, layers, cache_bytes)
    }
}

impl Drop for Layers<'_> {
    fn drop(&mut self) {
        // Shards that cannot be deleted now go when the run ends.
        let store = self.waves.run.store();
        let _ = store.remove_where(|shard| shard.starts_with(self.name));
        store.cache_up_to(0);
    }
}
