//! What one sweep computes: the labels of one side, over the subsets of some of the items.

use serde::{Deserialize, Serialize};

use super::form::Form;
use super::geometry::{Geometry, bits_of};
use super::kernel::SMALLEST_VECTOR_TILE;
use crate::error::Error;
use crate::model::{Bits, Cost, Lattice, OrderingProblem, Side, stored, unstored};
use crate::run::{Bounds, Settings};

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
        let identity = Vec::from_iter(0..problem.items());
        let form = problem.vector_form().map(|form| Form::new(&form, Side::Forward, &identity));
        let bits = members.count_ones();
        let width = (form.as_ref().and_then(|form| form.label_bytes(ceiling)))
            .filter(|&bytes| bytes << bits >= SMALLEST_VECTOR_TILE);
        let mut items = form.map_or(identity, |form| form.lightest_first());
        items.retain(|item| members >> item & 1 == 1);
        let geometry =
            Geometry::new(bits, width.unwrap_or(8), settings.memory, settings.force_disk);
        Self { items, ceiling, vector: width.is_some(), geometry }
    }

    /// The mask of the items that `bits` stand for.
    pub fn members(&self, bits: u64) -> u64 {
        bits_of(bits).map(|bit| 1 << self.items[bit]).sum()
    }
}

pub(super) struct Arcs<'a> {
    pub cube: Cube,
    pub problem: &'a dyn OrderingProblem,
    pub lattice: Box<dyn Lattice + 'a>,
    /// Present if the cube's labels are the vector form's.
    pub form: Option<Form>,
    /// Whether estimates of the cost to come may prune.
    pub bounded: bool,
}

impl<'a> Arcs<'a> {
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
        let form = form.map(|form| Form::new(&form, side, &order));
        Ok(Self { cube, problem, lattice, form, bounded: bounds != Bounds::None })
    }

    /// The stored label after the item `bit` is placed behind the bits `placed`.
    pub fn step(&self, label: u64, placed: u64, bit: usize) -> Option<u64> {
        if let Some(form) = &self.form {
            return form.step(label, placed, bit);
        }
        let placed = Bits([self.cube.members(placed)]);
        let placed = placed.view(self.problem.items());
        self.lattice.extend(unstored(label), placed, self.cube.items[bit]).map(stored)
    }
}
