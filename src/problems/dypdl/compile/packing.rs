//! Where the slots of a state lie in a key and its resources.

use super::graph::{Graph, Id, Op};
use super::network::Network;
use super::ranges::Interval;
use crate::problems::dypdl::definition::{Definition, Preference, Variable};
use crate::problems::dypdl::expression::Type;

/// A set with a preference takes a resource for each element. A larger one goes into the key, where
/// it dominates nothing.
const MOST_RESOURCE_ELEMENTS: usize = 64;

/// A slot, less `low`, as some bits of the key. It may straddle two words.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub word: usize,
    pub shift: u32,
    pub mask: u64,
    pub low: i64,
}

#[derive(Clone, Copy)]
pub(super) enum Place {
    Key(Field),
    /// A number, with all its bits flipped if more is better.
    Resource {
        index: usize,
        flip: i64,
    },
    /// A set, with a resource of 0 or 1 for each of its bits.
    Resources {
        first: usize,
        len: usize,
        flip: i64,
    },
    /// The label is the state's cost. A slot that has one value only takes no room.
    Nowhere(i64),
}

pub(super) struct Packing {
    pub key_words: usize,
    pub resources: usize,
    /// The resources that are continuous.
    pub real_resources: Vec<usize>,
    /// That of each slot.
    pub places: Vec<Place>,
}

impl Field {
    /// The bits of a value, in its first word and in the next.
    #[inline(always)]
    pub fn spread(self, bits: u64) -> [u64; 2] {
        [bits << self.shift, bits >> 1 >> (63 - self.shift)]
    }

    #[inline(always)]
    fn read(self, key: &[u64]) -> i64 {
        let next = key[(self.word + 1).min(key.len() - 1)] << 1 << (63 - self.shift);
        (((key[self.word] >> self.shift | next) & self.mask) as i64).wrapping_add(self.low)
    }
}

impl Place {
    /// The value must lie in its slot's interval.
    #[inline(always)]
    pub fn write(self, value: i64, key: &mut [u64], resources: &mut [i64]) {
        match self {
            Self::Key(field) => {
                let (masks, bits) =
                    (field.spread(field.mask), field.spread(value.wrapping_sub(field.low) as u64));
                key[field.word] = key[field.word] & !masks[0] | bits[0];
                if masks[1] != 0 {
                    key[field.word + 1] = key[field.word + 1] & !masks[1] | bits[1];
                }
            }
            Self::Resource { index, flip } => resources[index] = value ^ flip,
            Self::Resources { first, len, flip } => {
                let own = resources[first..first + len].iter_mut().enumerate();
                own.for_each(|(bit, resource)| *resource = (value ^ flip) >> bit & 1);
            }
            Self::Nowhere(_) => {}
        }
    }

    #[inline(always)]
    pub fn read(self, key: &[u64], resources: &[i64]) -> i64 {
        match self {
            Self::Key(field) => field.read(key),
            Self::Resource { index, flip } => resources[index] ^ flip,
            Self::Resources { first, len, flip } => resources[first..first + len]
                .iter()
                .rfold(0, |word, bit| word << 1 | (bit ^ flip) & 1),
            Self::Nowhere(value) => value,
        }
    }
}

impl Packing {
    /// Numbers take the low bits and sets the high ones, since states that differ only in a number,
    /// such as the last city, share their successors. Without `has_preferences`, what would be
    /// resources follows the rest of the key, whose fields are the same either way.
    pub fn new(
        definition: &Definition,
        network: &Network,
        intervals: &[Interval],
        has_preferences: bool,
    ) -> Self {
        let mut places = vec![Place::Nowhere(0); intervals.len()];
        let (mut bits, mut resources) = (0, 0);
        let mut real_resources = Vec::new();
        let mut variables: Vec<_> = definition.variables.iter().zip(&network.slots_of).collect();
        let is_resource = |variable: &Variable| {
            variable.preference.is_some() && variable.ty.capacity() <= MOST_RESOURCE_ELEMENTS
        };
        variables.sort_by_key(|(own, _)| (is_resource(own), matches!(own.ty, Type::Set(_))));
        for (variable, slots) in variables {
            let flip = -i64::from(variable.preference == Some(Preference::Greater));
            for slot in slots.clone() {
                let Interval { low, high } = intervals[slot];
                let (low, span) = match variable.ty {
                    Type::Set(_) => (0, network.graph.slot_bits[slot]),
                    _ => (low, high.abs_diff(low)),
                };
                let (first, len) = (resources, (u64::BITS - span.leading_zeros()) as usize);
                places[slot] = match variable.ty {
                    _ if span == 0 => Place::Nowhere(low),
                    _ if !has_preferences || !is_resource(variable) => {
                        let (word, shift) = (bits / 64, (bits % 64) as u32);
                        bits += len;
                        Place::Key(Field { word, shift, mask: u64::MAX >> (64 - len), low })
                    }
                    Type::Set(_) => {
                        resources += len;
                        Place::Resources { first, len, flip }
                    }
                    _ => {
                        real_resources.extend((variable.ty == Type::Continuous).then_some(first));
                        resources += 1;
                        Place::Resource { index: first, flip }
                    }
                };
            }
        }
        if definition.objective.floor_op().is_some() {
            let flip = -i64::from(definition.objective.is_maximised);
            places[network.floor_slot()] = Place::Resource { index: resources, flip };
            resources += 1;
        }
        Self { key_words: bits.div_ceil(64).max(1), resources, real_resources, places }
    }

    /// Tests of a key's words that pass wherever a condition holds.
    pub fn key_tests(&self, graph: &Graph, condition: Id) -> Vec<(usize, u64, u64)> {
        let mut tests = Vec::new();
        for id in graph.conjuncts(condition) {
            let (op, args) = (graph[id].op, &graph[id].args);
            let place = args.first().and_then(|&arg| graph.slot(arg)).map(|slot| self.places[slot]);
            let Some(Place::Key(field)) = place else { continue };
            let (mask, value) = match (op, args.get(1).and_then(|&arg| graph.value(arg))) {
                (Op::Test { mask, value }, _) => (mask, value),
                (Op::Equal, Some(value)) => {
                    (field.mask, value.wrapping_sub(field.low) as u64 & field.mask)
                }
                _ => continue,
            };
            let words = (field.word..).zip(field.spread(mask).into_iter().zip(field.spread(value)));
            let words = words.filter(|word| word.1.0 != 0);
            tests.extend(words.map(|(word, (mask, bits))| (word, mask, bits)));
        }
        tests
    }

    /// For each word of the key, the bits that no arc sets, and those that no arc clears.
    pub fn one_way_bits(&self, network: &Network, definition: &Definition) -> Vec<[u64; 2]> {
        let mut is_one_way = vec![[false; 2]; self.places.len()];
        for (variable, slots) in definition.variables.iter().zip(&network.slots_of) {
            is_one_way[slots.clone()].fill([matches!(variable.ty, Type::Set(_)); 2]);
        }
        for arc in &network.arcs {
            for (&(slot, effect), grows) in
                arc.effects.iter().flat_map(|it| [(it, false), (it, true)])
            {
                is_one_way[slot][usize::from(grows)] &=
                    network.flipped_bits(arc, slot, effect, grows).is_some();
            }
        }
        let mut bits = vec![[0; 2]; self.key_words + 1];
        for (place, is_one_way) in self.places.iter().zip(is_one_way) {
            let Place::Key(field) = place else { continue };
            for (word, mask) in (field.word..).zip(field.spread(field.mask)) {
                (0..2).filter(|&way| is_one_way[way]).for_each(|way| bits[word][way] |= mask);
            }
        }
        bits
    }
}
