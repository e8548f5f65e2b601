//! The exact labels of one side of an ordering problem, wherever a solution in a window needs them.

use super::Window;
use crate::error::{Error, Step};
use crate::model::{Bits, Cost, INFINITY, OrderingProblem, Side, Subset};
use crate::run::Run;
use crate::store::Buffer;

pub(crate) struct Distances<'a> {
    labels: Buffer<Cost>,
    run: &'a Run,
}

impl<'a> Distances<'a> {
    /// The problem must have a lattice for `side`.
    pub fn new(
        problem: &'a dyn OrderingProblem,
        run: &'a Run,
        side: Side,
        _window: Window,
    ) -> Step<Self> {
        let lattice = problem.lattice(side).ok_or(Error::Failed("no such side".into()))?;
        let items = problem.items();
        let mut labels = Buffer::<Cost>::new(run.budget(), 1 << items.min(50), "distances")?;
        for set in 1..1u64 << items {
            run.check()?;
            let through = |item: usize| {
                let before = Bits([set]).without(item);
                let label = Some(labels[before.0[0] as usize]).filter(|&label| label < INFINITY)?;
                lattice.extend(label, before.view(items), item)
            };
            labels[set as usize] =
                Bits([set]).view(items).iter().filter_map(through).min().unwrap_or(INFINITY);
        }
        Ok(Self { labels, run })
    }

    /// The least label of `placed` if an order in the window passes through it. For another subset
    /// it is `None`, or a label that some path has.
    pub fn label(&mut self, placed: Subset<'_>) -> Step<Option<Cost>> {
        let index = placed.words().first().map_or(0, |&word| word as usize);
        Ok(Some(self.labels[index]).filter(|&label| label < INFINITY))
    }

    /// Whether nothing was pruned, so that the labels serve any window.
    pub fn is_complete(&self) -> bool {
        true
    }
}
