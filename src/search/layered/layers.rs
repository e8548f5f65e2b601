//! All the layers of one side, for those who want the labels and not just one best order.

use super::lookup::{self, Labels};
use super::sweep::{Front, Sweep};
use crate::error::Step;
use crate::model::{Cost, Lattice};
use crate::run::Run;

/// The least label of every subset that can be reached over arcs whose bound is below a cutoff.
/// They stay in the store until this is dropped, and are no part of any checkpoint.
pub(crate) struct Layers<'a> {
    run: &'a Run,
    name: &'a str,
    items: usize,
    front: Front,
    sweep: Sweep<'a>,
}

impl<'a> Layers<'a> {
    /// The names of the shards start with `name`, which nothing else may use meanwhile. Shards in
    /// RAM take at most half of the free memory. Gives `None` once more than `patience` nodes have
    /// been scanned.
    pub fn compute(
        run: &'a Run,
        name: &'a str,
        lattice: &dyn Lattice,
        cutoff: Cost,
        patience: u64,
    ) -> Step<Option<Self>> {
        let (items, sweep) = (lattice.items(), Sweep::new(run, name, 0)?);
        run.store().cache_up_to(sweep.sizing.cache_bytes.min(run.budget().available() / 2));
        let mut layers = Self { run, name, items, front: Front::default(), sweep };
        let Self { front, sweep, .. } = &mut layers;
        *front = sweep.start(items)?;
        while front.depth() < items && front.width() > 0 {
            if front.scanned() > patience {
                return Ok(None);
            }
            run.report(Some((front.depth() + 1, items)), None);
            sweep.advance(front, lattice, cutoff)?;
            sweep.delete_garbage()?;
            sweep.account(std::slice::from_ref(front), items)?;
        }
        Ok(Some(layers))
    }

    /// Random access through a cache of `cache_bytes`. It takes 400 KiB more from the budget.
    pub fn labels(&self, cache_bytes: usize) -> Step<Box<dyn Labels + '_>> {
        lookup::labels(self.run, &self.front.layers, self.items, cache_bytes)
    }
}

impl Drop for Layers<'_> {
    fn drop(&mut self) {
        // Shards that cannot be deleted now go when the run ends.
        let _ = self.run.store().remove_where(|shard| shard.starts_with(self.name));
        self.run.store().cache_up_to(0);
    }
}
