//! The sets that only shrink or only grow. Each is seen as its *elements*: those that it has yet to lose or
//! to gain. All of them together are the one set of the relaxation.

use smallvec::SmallVec;

use crate::problems::dypdl::compile::movement::Slot;
use crate::problems::dypdl::compile::network::Network;
use crate::problems::dypdl::expression::Type;

/// A set of elements.
pub(super) type Words = SmallVec<[u64; 4]>;

/// One word of the elements.
#[derive(Clone, Copy)]
pub(super) struct ElementWord {
    pub slot: usize,
    /// All ones if the set grows, and else 0.
    pub flip: u64,
    /// The elements in the target state.
    pub root: u64,
}

/// What is known of a word: it has the `sure` bits, and none but the `possible` ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Bits {
    pub sure: u64,
    pub possible: u64,
}

impl Bits {
    pub const ANY: Self = Self { sure: 0, possible: u64::MAX };

    pub fn exactly(word: u64) -> Self {
        Self { sure: word, possible: word }
    }

    pub fn unknown(self) -> u64 {
        self.possible & !self.sure
    }

    pub fn hull(self, other: Self) -> Self {
        Self { sure: self.sure & other.sure, possible: self.possible | other.possible }
    }

    /// Those of `word & and ^ xor`.
    pub fn masked(self, and: u64, xor: u64) -> Self {
        let sure = (self.sure & and ^ xor) & !(self.unknown() & and);
        Self { sure, possible: sure | self.unknown() & and }
    }
}

impl ElementWord {
    /// The elements, given the slot.
    pub fn elements(self, slot: Bits) -> Bits {
        slot.masked(self.root, self.flip & self.root)
    }

    /// The slot, if all its elements are still there.
    pub fn untouched(self, slot_bits: u64) -> u64 {
        (self.root ^ self.flip) & slot_bits
    }
}

/// The words of elements, and what is known of each slot in every state.
pub(super) fn find(network: &Network, slots: &[Slot]) -> (Vec<ElementWord>, Vec<Bits>) {
    // For each slot, whether it changes, whether it only shrinks, and whether it only grows.
    let mut ways = vec![(false, true, true); slots.len()];
    for arc in &network.arcs {
        for &(slot, effect) in
            arc.effects.iter().filter(|it| matches!(slots[it.0].ty, Type::Set(_)))
        {
            let moves = |grows| network.flipped_bits(arc, slot, effect, grows).is_some();
            ways[slot] = (true, ways[slot].1 && moves(false), ways[slot].2 && moves(true));
        }
    }
    let (mut words, mut known) = (Vec::new(), vec![Bits::ANY; slots.len()]);
    for (slot, own) in slots.iter().enumerate().filter(|(_, own)| matches!(own.ty, Type::Set(_))) {
        let (target, all) = (own.target as u64, network.graph.slot_bits[slot]);
        let (flip, bits) = match ways[slot] {
            (false, ..) => (None, Bits::exactly(target)),
            (_, true, _) => (Some(0), Bits { sure: 0, possible: target }),
            (_, _, true) => (Some(u64::MAX), Bits { sure: target, possible: all }),
            _ => (None, Bits { sure: 0, possible: all }),
        };
        known[slot] = bits;
        let flip = flip.filter(|_| bits.unknown() != 0);
        words.extend(flip.map(|flip| ElementWord { slot, flip, root: bits.unknown() }));
    }
    (words, known)
}
