//! The stages that led to each remainder of a pass. They give its solution, and are all that a
//! checkpoint needs of it.

use serde::{Deserialize, Serialize};

use super::level::{Level, Record};
use crate::error::{Error, Step};
use crate::model::{Child, Side, Stages, Subset};
use crate::run::Run;
use crate::store::{Budget, Lease, Reader, Store};

/// The most cells in a frame of a shard.
const FRAME_CELLS: usize = 1 << 15;

/// The cells of an arc that come before its items: its parent's index, low half first, and the
/// number of items.
const HEAD: usize = 3;

/// The arcs into one level, one for each of its remainders.
struct Arcs {
    side: Side,
    cells: Vec<u16>,
}

impl Arcs {
    /// Each arc's parent and items.
    fn iter(&self) -> impl Iterator<Item = (usize, impl Iterator<Item = usize>)> {
        let mut cells = &self.cells[..];
        std::iter::from_fn(move || {
            let (&[low, high, count], rest) = cells.split_first_chunk::<HEAD>()?;
            let (items, rest) = rest.split_at_checked(count.into())?;
            cells = rest;
            Some((
                usize::from(high) << 16 | usize::from(low),
                items.iter().map(|&item| item.into()),
            ))
        })
    }
}

/// A shard that holds some consecutive levels, with the side and the number of cells of each.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Stretch {
    shard: String,
    levels: Vec<(Side, usize)>,
}

pub(super) struct Trail {
    items: usize,
    levels: Vec<Arcs>,
    lease: Lease,
}

impl Trail {
    pub fn new(budget: &Budget, items: usize) -> Option<Self> {
        Some(Self { items, levels: Vec::new(), lease: budget.try_reserve(0)? })
    }

    /// The stages taken so far.
    pub fn len(&self) -> usize {
        self.levels.len()
    }

    pub fn taken_at(&self, side: Side) -> usize {
        self.levels.iter().filter(|arcs| arcs.side == side).count()
    }

    /// Adds an empty level with room for `cells`. `None` if the budget lacks the room.
    fn open_level(&mut self, side: Side, cells: usize) -> Option<&mut Vec<u16>> {
        let bytes = 4 * size_of::<Arcs>() + 2 * cells;
        self.lease.try_resize(self.lease.bytes() + bytes).then_some(())?;
        self.levels.push(Arcs { side, cells: Vec::with_capacity(cells) });
        self.levels.last_mut().map(|arcs| &mut arcs.cells)
    }

    /// Records how `children` came from `parents`. `None` if the budget lacks the room.
    pub fn push(&mut self, side: Side, parents: &Level, children: &Level) -> Option<()> {
        let items = self.items;
        let records = || (0..children.len()).map(|index| children.get(index));
        let before = |child: Record<'_>| parents.get(child.parent()).left();
        let size = |child| {
            Subset::new(before(child), items).len() - Subset::new(child.left(), items).len()
        };
        let cells = self.open_level(side, records().map(|child| HEAD + size(child)).sum())?;
        let mut stage = Vec::new();
        for child in records() {
            stage.clear();
            stage.extend(
                before(child).iter().zip(child.left()).map(|(before, after)| before ^ after),
            );
            let head = [child.parent(), child.parent() >> 16, size(child)];
            cells.extend(
                head.into_iter().chain(Subset::new(&stage, items).iter()).map(|cell| cell as u16),
            );
        }
        Some(())
    }

    /// Makes `children` the level that the stage `depth`, from 0, leaves of `parents`.
    pub fn replay(&self, depth: usize, parents: &Level, children: &mut Level) {
        children.clear();
        let mut record = Vec::new();
        for (parent, stage) in self.levels[depth].iter() {
            let mut left = Subset::new(parents.get(parent).left(), self.items).to_buf();
            stage.for_each(|item| left.remove(item));
            record.clear();
            Record::append(Child { left: left.view(), needs: 0, rank: 0 }, parent, &mut record);
            children.insert(Record(&record));
        }
    }

    /// The order that ends in this remainder of the last level, which must be the empty one.
    pub fn order(&self, mut index: usize, stages: &dyn Stages) -> Vec<usize> {
        let mut order = Vec::new();
        for arcs in self.levels.iter().rev() {
            let (parent, stage) = arcs.iter().nth(index).expect("each remainder has an arc");
            let mut stage: Vec<usize> = stage.collect();
            stages.arrange(&mut stage);
            let at = if arcs.side == Side::Forward { 0 } else { order.len() };
            order.splice(at..at, stage);
            index = parent;
        }
        order
    }

    /// Publishes the levels that `stretches` lack, in a shard whose name starts with `prefix`.
    pub fn publish(&self, store: &Store, prefix: &str, stretches: &mut Vec<Stretch>) -> Step {
        let start: usize = stretches.iter().map(|stretch| stretch.levels.len()).sum();
        let (shard, levels) = (format!("{prefix}-{start}"), &self.levels[start..]);
        let frames = levels.iter().flat_map(|arcs| arcs.cells.chunks(FRAME_CELLS));
        store.put(&shard, &frames.map(bytemuck::cast_slice).collect::<Vec<_>>())?;
        let levels = levels.iter().map(|arcs| (arcs.side, arcs.cells.len())).collect();
        stretches.push(Stretch { shard, levels });
        Ok(())
    }

    /// Reads back what was published. `None` if the budget lacks the room.
    pub fn restore(&mut self, run: &Run, stretches: &[Stretch]) -> Step<Option<()>> {
        for Stretch { shard, levels } in stretches {
            run.check()?;
            let start = self.len();
            if levels.iter().any(|&(side, cells)| self.open_level(side, cells).is_none())
                || run.budget().available() < Reader::footprint(2 * FRAME_CELLS)
            {
                return Ok(None);
            }
            let (mut reader, mut frame) = (run.store().open(shard, 2 * FRAME_CELLS)?, 0);
            for (arcs, &(_, cells)) in self.levels[start..].iter_mut().zip(levels) {
                for _ in 0..cells.div_ceil(FRAME_CELLS) {
                    let read = bytemuck::try_cast_slice(reader.frame(frame)?);
                    arcs.cells.extend(
                        read.map_err(|_| Error::Damaged(format!("{shard} has half a cell")))?,
                    );
                    frame += 1;
                }
            }
        }
        Ok(Some(()))
    }
}
