//! What one sweep computes: the labels of one side, over the subsets of some of the items.

use serde::{Deserialize, Serialize};

use super::geometry::Geometry;
use super::vector::SMALLEST_TILE;
use crate::error::Error;
use crate::model::{
    Bits, Cost, Lattice, Numbering, OrderingProblem, Side, VectorForm, bits_of, stored, unstored,
};
use crate::run::{Bounds, Settings};
use crate::search::external::file_users;

/// Beyond this no disk holds a layer, and sizes in bytes leave 64 bits.
const MAX_BITS: usize = 56;

/// What the settings leave a sweep.
#[derive(Clone, Copy)]
pub(super) struct Room {
    pub memory: usize,
    pub threads: usize,
    /// How many of those may use files at once.
    pub file_users: usize,
    /// Every shard goes to disk.
    pub is_durable: bool,
    /// Tiles and blocks are tiny, so that small instances have many layers.
    pub is_toy: bool,
}

impl Room {
    pub fn of(settings: &Settings) -> Self {
        let is_toy = settings.force_disk;
        let is_durable = is_toy || settings.work_dir.is_some();
        Self {
            memory: settings.memory,
            threads: settings.usable_threads(),
            file_users: file_users(settings),
            is_durable,
            is_toy,
        }
    }
}

/// The mask of all the items, if a sweep can take that many.
pub(super) fn all_items(problem: &dyn OrderingProblem) -> Result<u64, Error> {
    match problem.items() {
        items @ ..=MAX_BITS => Ok((1 << items) - 1),
        items => Err(Error::Refused(format!(
            "the dense sweep would need about 2^{} bytes of disk for {items} items; `auto` and \
             `layered` keep only the subsets that survive their bounds",
            items - 2
        ))),
    }
}

/// All that fixes the meaning of a sweep's shards.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Cube {
    /// The item of each bit.
    pub items: Vec<usize>,
    /// Labels that cannot lead to an objective below this may be dropped.
    pub ceiling: Cost,
    /// Whether labels are those of the problem's vector form, and not of its lattice.
    pub vector: bool,
    pub geometry: Geometry,
}

impl Cube {
    /// The cube over the items in the mask `members`.
    pub fn new(
        problem: &dyn OrderingProblem,
        members: u64,
        ceiling: Cost,
        settings: &Settings,
    ) -> Self {
        let (form, room, bits) = (problem.vector_form(), Room::of(settings), members.count_ones());
        let width = (form.as_ref().and_then(|form| form.label_bytes(ceiling)))
            .filter(|&bytes| bytes << bits >= SMALLEST_TILE);
        let mut items = Vec::from_iter(bits_of(members));
        if let Some(VectorForm { arcs, .. }) = &form {
            let influence = Vec::from_iter((0..problem.items()).map(|item| arcs.influence(item)));
            items.sort_by(|&one, &other| influence[one].total_cmp(&influence[other]));
        }
        let geometry = Geometry::new(bits, width.unwrap_or(8), room.memory, room.is_toy);
        Self { items, ceiling, vector: width.is_some(), geometry }
    }

    /// The mask of the items that `bits` stand for.
    pub fn members(&self, bits: u64) -> u64 {
        bits_of(bits).map(|bit| 1 << self.items[bit]).sum()
    }
}

pub(super) struct CubeArcs<'a> {
    pub cube: Cube,
    pub problem: &'a dyn OrderingProblem,
    pub lattice: Box<dyn Lattice + 'a>,
    /// Present if the cube's labels are the vector form's.
    pub form: Option<VectorForm>,
    /// Whether estimates of the cost to come may prune.
    pub bounded: bool,
}

impl<'a> CubeArcs<'a> {
    pub fn new(
        problem: &'a dyn OrderingProblem,
        side: Side,
        cube: Cube,
        bounds: Bounds,
    ) -> Result<Self, Error> {
        let one_way = || Error::Refused("this problem can only be searched forward".to_owned());
        let lattice = problem.lattice(side).ok_or_else(one_way)?;
        let outside = (0..problem.items()).filter(|item| !cube.items.contains(item));
        let order: Vec<usize> = cube.items.iter().copied().chain(outside).collect();
        let form = problem.vector_form().filter(|_| cube.vector);
        let numbering = Numbering { order: &order, is_backward: side == Side::Backward };
        let form = form.map(|form| VectorForm { arcs: form.arcs.renumbered(numbering), ..form });
        Ok(Self { cube, problem, lattice, form, bounded: bounds != Bounds::None })
    }

    /// The stored label after the item `bit` is placed behind the bits `placed`.
    pub fn step(&self, label: u64, placed: u64, bit: usize) -> Option<u64> {
        if let Some(form) = &self.form {
            return form.arcs.step(label, placed, bit);
        }
        let placed = Bits([self.cube.members(placed)]);
        let placed = placed.view(self.problem.items());
        self.lattice.extend(unstored(label), placed, self.cube.items[bit]).map(stored)
    }
}
