//! A labelled node, and its encoding as differences from the record before it.

use crate::model::{Bits, Cost};

/// Packed only because `Pod` cannot be derived for a generic struct otherwise.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed)]
pub(crate) struct Record<const W: usize> {
    node: Bits<W>,
    pub label: Cost,
    /// A lower bound on the objective of the solutions that continue from here.
    pub bound: Cost,
    /// The predecessor's position, in whichever list holds the scanned nodes.
    pub parent: u64,
}

impl<const W: usize> Record<W> {
    pub(super) const ZERO: Self = Self::new(Bits::EMPTY, 0, 0);

    #[inline]
    pub const fn new(node: Bits<W>, label: Cost, bound: Cost) -> Self {
        Self { node, label, bound, parent: 0 }
    }

    #[inline]
    pub fn with_parent(self, parent: u64) -> Self {
        Self { parent, ..self }
    }

    #[inline]
    pub fn node(&self) -> Bits<W> {
        self.node
    }

    /// Whether this record supersedes another of the same node. A bound may hold for one arc only,
    /// so of two equal labels the lower bound must survive.
    #[inline]
    pub fn beats(&self, other: &Self) -> bool {
        (self.label, self.bound) < (other.label, other.bound)
    }

    #[inline]
    pub(super) fn encode(&self, previous: &Self, out: &mut Vec<u8>) {
        for (word, before) in self.node().0.into_iter().zip(previous.node().0) {
            put_difference(word, before, out);
        }
        put_difference(self.label as u64, previous.label as u64, out);
        put_difference(self.bound as u64, previous.bound as u64, out);
        put_difference(self.parent, previous.parent, out);
    }

    /// The record that follows this one at the front of `bytes`.
    #[inline]
    pub(super) fn decode_next(&self, bytes: &mut &[u8]) -> Self {
        Self {
            node: Bits(self.node().0.map(|before| take_difference(before, bytes))),
            label: take_difference(self.label as u64, bytes) as Cost,
            bound: take_difference(self.bound as u64, bytes) as Cost,
            parent: take_difference(self.parent, bytes),
        }
    }
}

/// Seven bits a byte, with the sign in the lowest bit.
#[inline]
fn put_difference(value: u64, before: u64, out: &mut Vec<u8>) {
    let difference = value.wrapping_sub(before) as i64;
    let mut rest = ((difference << 1) ^ (difference >> 63)) as u64;
    while rest >= 0x80 {
        out.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    out.push(rest as u8);
}

#[inline]
fn take_difference(before: u64, bytes: &mut &[u8]) -> u64 {
    let (mut folded, mut shift) = (0u64, 0);
    while let Some(&byte) = bytes.split_off_first() {
        folded |= u64::from(byte & 0x7f).wrapping_shl(shift);
        shift += 7;
        if byte < 0x80 {
            break;
        }
    }
    before.wrapping_add((folded >> 1) ^ (folded & 1).wrapping_neg())
}

/// A position in `0..slots` that depends on every bit of the node.
#[inline]
pub(crate) fn slot_of<const W: usize>(node: Bits<W>, slots: usize) -> usize {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let mixed = node.0.into_iter().fold(0, |hash: u64, word| {
        let product = (hash ^ word).wrapping_mul(ODD);
        product ^ (product >> 32)
    });
    ((u128::from(mixed.wrapping_mul(ODD)) * slots as u128) >> 64) as usize
}
