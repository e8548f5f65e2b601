//! States apart from the path that led to them, for the tools that examine a model.

use super::expand::Expansion;
use super::packing::Place;
use crate::model::{Cost, State};

impl Expansion<'_> {
    /// The key and the resources of the state with these cells, as if it were the target.
    pub fn pack(self, cells: &[i64]) -> (Vec<u64>, Vec<Cost>) {
        let (mut key, mut resources) = (vec![0; self.key_words()], vec![0; self.resources()]);
        let slots = cells.iter().chain(&self.compiled.target[cells.len()..]);
        for (place, &value) in self.packing.places.iter().zip(slots) {
            place.write(value, &mut key, &mut resources);
        }
        (key, resources)
    }

    /// Where costs mix sums and extremes, the extreme term of the path to a state, as a cost.
    pub fn floor(self, state: State<'_>) -> Option<Cost> {
        let place = self.definition.objective.floor_op().and(self.packing.places.last())?;
        Some(place.read(state.key, state.resources) * self.units().sign)
    }

    /// The bits of each variable.
    pub fn variable_bits(self) -> Vec<u32> {
        let bits = |place: &Place| match place {
            Place::Key(field) => field.mask.count_ones(),
            _ => 0,
        };
        let mut places = self.compiled.plain_packing.places.iter();
        let variables = self.definition.variables.iter();
        variables.map(|own| places.by_ref().take(own.ty.cells()).map(bits).sum()).collect()
    }
}
