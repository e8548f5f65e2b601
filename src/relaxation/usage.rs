//! What an arc does to the stocks, as a row of words.

use serde::{Deserialize, Serialize};

use crate::model::bits_of;

/// The stocks of a problem: a set of elements, which only ever shrinks, and then some amounts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shape {
    /// The words of the set.
    pub words: usize,
    pub amounts: usize,
}

/// What holds of every real arc that an arc between cells stands for.
#[derive(Clone, Copy)]
pub(super) struct Usage<'a> {
    /// The elements that are in the set before the arc, and not after it.
    pub uses: &'a [u64],
    /// The elements that are not in the set after it. They include those that it uses.
    pub excludes: &'a [u64],
    /// The elements that are in the set after it.
    pub keeps: &'a [u64],
    /// The least by which each amount falls. A rise counts as negative.
    pub amounts: &'a [i64],
    /// Whether the arc starts afresh, as a new vehicle does. Remembering elements across such an arc gains
    /// little, and it enters every cut.
    pub is_fresh_start: bool,
    /// For a *certain* arc, the most by which its real cost exceeds the arc's. In every state of its
    /// tail's cell whose set fits the three sets above, such an arc can be taken, and it then changes
    /// nothing but the cell, to its head's, and the elements that it uses.
    pub excess: Option<i64>,
}

/// A [`Usage`] that is being written. It starts out as that of an arc that does nothing.
pub(crate) struct UsageMut<'a> {
    pub uses: &'a mut [u64],
    pub excludes: &'a mut [u64],
    pub keeps: &'a mut [u64],
    pub amounts: &'a mut [i64],
    flags: &'a mut u64,
}

impl Shape {
    pub(super) fn elements(self) -> usize {
        64 * self.words
    }

    pub(super) fn stocks(self) -> usize {
        self.elements() + self.amounts
    }

    pub(super) fn row_words(self) -> usize {
        3 * self.words + self.amounts + 1
    }

    #[inline(always)]
    pub(super) fn usage(self, row: &[u64]) -> Usage<'_> {
        let (uses, rest) = row.split_at(self.words);
        let (excludes, rest) = rest.split_at(self.words);
        let (keeps, rest) = rest.split_at(self.words);
        let (amounts, flags) = rest.split_at(self.amounts);
        Usage {
            uses,
            excludes,
            keeps,
            amounts: bytemuck::cast_slice(amounts),
            is_fresh_start: flags[0] & 1 == 1,
            excess: (flags[0] >> 1).checked_sub(1).map(|excess| excess as i64),
        }
    }

    pub(super) fn usage_mut(self, row: &mut [u64]) -> UsageMut<'_> {
        let (uses, rest) = row.split_at_mut(self.words);
        let (excludes, rest) = rest.split_at_mut(self.words);
        let (keeps, rest) = rest.split_at_mut(self.words);
        let (amounts, flags) = rest.split_at_mut(self.amounts);
        let amounts = bytemuck::cast_slice_mut(amounts);
        UsageMut { uses, excludes, keeps, amounts, flags: &mut flags[0] }
    }
}

impl Usage<'_> {
    /// Each stock that it takes from, and how much. The amounts are numbered after the elements.
    #[inline(always)]
    pub fn for_each_stock(self, mut take: impl FnMut(usize, i64)) {
        members(self.uses).for_each(|element| take(element, 1));
        (64 * self.uses.len()..).zip(self.amounts).for_each(|(stock, &used)| take(stock, used));
    }
}

impl UsageMut<'_> {
    /// Copies all but the amounts beyond the first so many.
    pub(super) fn copy_from(&mut self, other: Usage<'_>, amounts: usize) {
        self.uses.copy_from_slice(other.uses);
        self.excludes.copy_from_slice(other.excludes);
        self.keeps.copy_from_slice(other.keeps);
        self.amounts[..amounts].copy_from_slice(&other.amounts[..amounts]);
        *self.flags = u64::from(other.is_fresh_start)
            | other.excess.map_or(0, |excess| (excess as u64 + 1) << 1);
    }

    pub fn mark_fresh_start(&mut self) {
        *self.flags |= 1;
    }

    pub fn mark_certain(&mut self, excess: u16) {
        *self.flags |= (u64::from(excess) + 1) << 1;
    }
}

#[inline(always)]
pub(super) fn members(set: &[u64]) -> impl Iterator<Item = usize> {
    (0..).zip(set).flat_map(|(word, &bits)| bits_of(bits).map(move |bit| 64 * word + bit))
}

#[inline(always)]
pub(super) fn overlap(one: &[u64], other: &[u64]) -> bool {
    one.iter().zip(other).fold(0, |any, (one, other)| any | one & other) != 0
}

pub(super) fn has(set: &[u64], element: usize) -> bool {
    set[element / 64] >> (element % 64) & 1 == 1
}

pub(super) fn insert(set: &mut [u64], element: usize) {
    set[element / 64] |= 1 << (element % 64);
}
