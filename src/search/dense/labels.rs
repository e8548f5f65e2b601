//! A sweep that kept all its layers: single labels, and the orders behind them.

use super::cube::{Cube, CubeArcs, all_items};
use super::shards::Stored;
use super::sizing::{Sizing, Strategy};
use super::sweep::{BlockCount, Sweep};
use crate::error::{Error, Step};
use crate::model::{Bits, Cost, OrderingProblem, Shape, Side, Subset, bits_of, unstored};
use crate::run::Run;

pub(crate) struct Labels<'a> {
    sweep: Sweep<'a>,
    /// The blocks read lately, the latest last. A subset's predecessors lie in this many.
    open: Vec<(u64, Stored)>,
}

impl<'a> Labels<'a> {
    /// Computes one side's least labels for all the subsets of a problem that is not
    /// [`Shape::General`]. Those on an order with an objective below `ceiling` are exact; the others
    /// may be too large or missing. It takes the memory that is free.
    pub fn compute(
        problem: &'a dyn OrderingProblem,
        run: &'a Run,
        side: Side,
        ceiling: Cost,
    ) -> Step<Self> {
        let cube = Cube::new(problem, all_items(problem)?, ceiling, run.settings());
        Self::of_cube(problem, run, "dense-labels", side, cube)
    }

    pub(super) fn of_cube(
        problem: &'a dyn OrderingProblem,
        run: &'a Run,
        key: &'static str,
        side: Side,
        cube: Cube,
    ) -> Step<Self> {
        let cube = Sweep::stored_cube(run, key)?.unwrap_or(cube);
        let geometry = cube.geometry;
        let sizing = Sizing::of_run(run, geometry, Strategy::OneWay(side))?;
        let sweep = Sweep::new(problem, run, key, side, cube, sizing)?;
        let layers = geometry.high_bits + 1;
        sweep.compute(layers, true, &BlockCount::new(1 << geometry.high_bits, layers))?;
        Ok(Self { sweep, open: Vec::new() })
    }

    pub(super) fn stored(&mut self, bits: u64) -> Step<Option<u64>> {
        let geometry = self.sweep.geometry();
        let block = bits >> geometry.block_bits;
        let stored = match self.open.iter().position(|open| open.0 == block) {
            Some(at) => self.open.remove(at).1,
            None => {
                if self.open.len() > geometry.high_bits as usize {
                    self.open.remove(0);
                }
                self.sweep.shards.open(block)?
            }
        };
        self.open.push((block, stored));
        let (newest, len) = (self.open.len() - 1, geometry.tile_len());
        let tile = self.open[newest].1.tile(bits as usize / len % geometry.tiles(), len)?;
        Ok(tile.and_then(|(entry, bytes)| entry.label(bytes, bits as usize % len)))
    }

    /// The label of `set` as the side's lattice counts it.
    pub fn label(&mut self, set: Subset<'_>) -> Step<Option<Cost>> {
        let items = self.sweep.arcs.cube.items.iter().enumerate();
        let bits = items.map(|(bit, &item)| u64::from(set.contains(item)) << bit).sum();
        let Some(stored) = self.stored(bits)? else { return Ok(None) };
        let CubeArcs { form, lattice, cube, problem, .. } = &self.sweep.arcs;
        let Some(form) = form else { return Ok(Some(unstored(stored))) };
        if problem.shape() == Shape::Bottleneck {
            return Ok(Some(form.objective(stored) - lattice.objective(0)));
        }
        // The two kinds of label differ by an amount that depends on the set alone, so any order of
        // the set measures it.
        let (mut placed, mut by_form, mut by_lattice) = (0, 0, 0);
        while placed != bits {
            let members = Bits([cube.members(placed)]);
            let step = |bit: usize| {
                let label =
                    lattice.extend(by_lattice, members.view(problem.items()), cube.items[bit])?;
                Some((placed | 1 << bit, form.arcs.step(by_form, placed, bit)?, label))
            };
            let Some(next) = bits_of(bits ^ placed).find_map(step) else { return Ok(None) };
            (placed, by_form, by_lattice) = next;
        }
        Ok(Some(by_lattice - form.factor * (by_form - stored) as Cost))
    }

    /// The cube's items in an order that gives them their label, if they have one.
    pub(super) fn order(&mut self) -> Step<Option<Vec<usize>>> {
        let mut bits = (1 << self.sweep.arcs.cube.items.len()) - 1;
        let Some(mut label) = self.stored(bits)? else { return Ok(None) };
        let mut order = Vec::new();
        'back: while bits != 0 {
            for bit in bits_of(bits) {
                let Some(before) = self.stored(bits ^ 1 << bit)? else { continue };
                if self.sweep.arcs.step(before, bits ^ 1 << bit, bit) == Some(label) {
                    order.push(self.sweep.arcs.cube.items[bit]);
                    (bits, label) = (bits ^ 1 << bit, before);
                    continue 'back;
                }
            }
            let cause =
                "no arc explains a label: the recurrence must give the same result each time";
            return Err(Error::Failed(cause.to_owned()).into());
        }
        order.reverse();
        Ok(Some(order))
    }
}
