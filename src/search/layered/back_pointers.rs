//! How each state of a beam was reached: its parent, and the bits in which their keys differ.

use crate::error::{Error, Step};
use crate::numeric::varint;
use crate::store::{Budget, Lease};

/// About what a state takes.
pub(super) const POINTER_BYTES: usize = 6;

pub(super) struct BackPointers {
    key_words: usize,
    /// For each state of each layer, as varints: its parent's place in the layer before, the number
    /// of bits that differ, and the bits skipped before each. A root differs from zero.
    pub layers: Vec<Vec<u8>>,
    lease: Lease,
}

impl BackPointers {
    pub fn new(budget: &Budget, key_words: usize) -> Self {
        Self { key_words, layers: Vec::new(), lease: budget.empty_lease() }
    }

    /// Appends a state to the bytes of its layer.
    pub fn encode(place: usize, parent: &[u64], key: &[u64], out: &mut Vec<u8>) {
        let changes = || parent.iter().zip(key).map(|(old, new)| old ^ new);
        varint::put(out, place as u64);
        varint::put(out, changes().map(|word| u64::from(word.count_ones())).sum());
        let mut next = 0;
        for (index, mut word) in (0..).zip(changes()) {
            while word != 0 {
                let bit = 64 * index + u64::from(word.trailing_zeros());
                varint::put(out, bit - next);
                (next, word) = (bit + 1, word & (word - 1));
            }
        }
    }

    /// Adds a layer, and says whether the budget had the room.
    pub fn push(&mut self, mut layer: Vec<u8>) -> bool {
        layer.shrink_to_fit();
        let fits = self.lease.try_resize(self.lease.bytes() + layer.len() + 64);
        self.layers.extend(fits.then_some(layer));
        fits
    }

    /// The keys from a root to the state at `place` in the layer `depth`.
    pub fn path(&self, depth: usize, mut place: usize) -> Step<Vec<u64>> {
        let mut keys = vec![0; (depth + 1) * self.key_words];
        for (layer, changes) in self.layers.iter().zip(keys.chunks_exact_mut(self.key_words)).rev()
        {
            let damaged = || Error::Damaged("a beam's layer is short".to_owned());
            place = decode(layer, place, changes).ok_or_else(damaged)?;
        }
        (self.key_words..keys.len()).for_each(|word| keys[word] ^= keys[word - self.key_words]);
        Ok(keys)
    }
}

/// Sets the bits in which a state differs from its parent, and gives the parent's place.
fn decode(layer: &[u8], place: usize, changes: &mut [u64]) -> Option<usize> {
    let mut numbers = varint::unpack(layer);
    for _ in 0..place {
        let bits = numbers.nth(1)?;
        numbers.by_ref().take(bits).for_each(drop);
    }
    let (parent, bits, mut bit) = (numbers.next()?, numbers.next()?, 0);
    for skipped in numbers.take(bits) {
        bit += skipped;
        *changes.get_mut(bit / 64)? |= 1 << (bit % 64);
        bit += 1;
    }
    Some(parent)
}
