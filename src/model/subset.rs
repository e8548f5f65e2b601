//! Subsets of the items: a borrowed view, a growable owner, and a fixed-width key.

use std::fmt;

use smallvec::SmallVec;

/// The most items that a subset search takes.
pub(crate) const MAX_ITEMS: usize = 4096;

/// A subset of the items `0..n`.
#[derive(Clone, Copy)]
pub struct Subset<'a> {
    words: &'a [u64],
    items: usize,
}

impl<'a> Subset<'a> {
    /// Item `i` is bit `i % 64` of word `i / 64`. Spare words are ignored; spare bits must be zero.
    #[inline]
    pub(crate) fn new(words: &'a [u64], items: usize) -> Self {
        Self { words: &words[..items.div_ceil(64)], items }
    }

    /// The subset of `0..items` in which item `i` is bit `i % 64` of `words[i / 64]`, for testing a
    /// recurrence. `None` unless there are just enough words, and no bit is set beyond the items.
    ///
    /// ```
    /// let placed = cubepath::Subset::from_words(&[0b101], 4).unwrap();
    /// assert_eq!(placed.missing().collect::<Vec<_>>(), [1, 3]);
    /// ```
    #[inline]
    pub fn from_words(words: &'a [u64], items: usize) -> Option<Self> {
        let spare = words.get(items / 64).map_or(0, |last| last >> (items % 64));
        (words.len() == items.div_ceil(64) && spare == 0).then_some(Self { words, items })
    }

    /// For exactly the words that the items need, so that the compiler can know their number.
    #[inline(always)]
    pub(crate) fn of_words(words: &'a [u64], items: usize) -> Self {
        Self { words, items }
    }

    /// For 1 to 64 items.
    #[inline(always)]
    pub(crate) fn of_word(word: &'a u64, items: usize) -> Self {
        Self::of_words(std::slice::from_ref(word), items)
    }

    /// The word that has all of up to 64 items.
    #[inline(always)]
    pub(crate) fn full_word(items: usize) -> u64 {
        !u64::MAX.unbounded_shl(items as u32)
    }

    #[inline]
    pub(crate) fn words(self) -> &'a [u64] {
        self.words
    }

    /// Whether `item` is a member.
    #[inline]
    pub fn contains(self, item: usize) -> bool {
        self.words.get(item / 64).is_some_and(|word| word >> (item % 64) & 1 == 1)
    }

    /// The number of members.
    #[inline]
    pub fn len(self) -> usize {
        self.words.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Whether there are no members.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    /// The members, in ascending order.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = usize> + Clone + 'a {
        Members::new(self, 0)
    }

    /// The items that are not members, in ascending order.
    #[inline]
    pub fn missing(self) -> impl Iterator<Item = usize> + Clone + 'a {
        Members::new(self, u64::MAX)
    }

    /// Whether every member of `other` is a member.
    #[inline]
    pub(crate) fn includes(self, other: Subset<'_>) -> bool {
        self.words.iter().zip(other.words).all(|(own, other)| other & !own == 0)
    }

    #[inline]
    pub(crate) fn to_buf(self) -> SubsetBuf {
        SubsetBuf { words: SmallVec::from_slice(self.words), items: self.items }
    }

    pub(crate) fn complement(self) -> SubsetBuf {
        let mut rest = self.to_buf();
        for (index, word) in rest.words.iter_mut().enumerate() {
            *word ^= Self::full_word(self.items - 64 * index);
        }
        rest
    }
}

impl fmt::Debug for Subset<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

#[derive(Clone)]
struct Members<'a> {
    set: Subset<'a>,
    flip: u64,
    index: usize,
    word: u64,
}

impl<'a> Members<'a> {
    #[inline]
    fn new(set: Subset<'a>, flip: u64) -> Self {
        Self { set, flip, index: 0, word: set.words.first().map_or(0, |word| word ^ flip) }
    }
}

impl Iterator for Members<'_> {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        while self.word == 0 {
            self.index += 1;
            self.word = self.set.words.get(self.index)? ^ self.flip;
        }
        let item = self.index * 64 + self.word.trailing_zeros() as usize;
        self.word &= self.word - 1;
        (item < self.set.items).then_some(item)
    }
}

/// An owned subset of any number of items.
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(into = "(usize, Vec<u64>)", try_from = "(usize, Vec<u64>)")]
pub(crate) struct SubsetBuf {
    words: SmallVec<[u64; 5]>,
    items: usize,
}

impl SubsetBuf {
    pub fn empty(items: usize) -> Self {
        Self { words: smallvec::smallvec![0; items.div_ceil(64)], items }
    }

    pub fn of(items: usize, members: impl IntoIterator<Item = usize>) -> Self {
        let mut set = Self::empty(items);
        members.into_iter().for_each(|item| set.insert(item));
        set
    }

    pub fn union_of<'a>(items: usize, sets: impl Iterator<Item = Subset<'a>>) -> Self {
        let mut union = Self::empty(items);
        for set in sets {
            union.words.iter_mut().zip(set.words).for_each(|(own, word)| *own |= word);
        }
        union
    }

    #[inline]
    pub fn view(&self) -> Subset<'_> {
        Subset { words: &self.words, items: self.items }
    }

    /// How many items it is a subset of.
    pub fn items(&self) -> usize {
        self.items
    }

    #[inline]
    pub fn words_mut(&mut self) -> &mut [u64] {
        &mut self.words
    }

    #[inline]
    pub fn insert(&mut self, item: usize) {
        self.words[item / 64] |= 1 << (item % 64);
    }

    #[inline]
    pub fn remove(&mut self, item: usize) {
        self.words[item / 64] &= !(1 << (item % 64));
    }
}

impl From<SubsetBuf> for (usize, Vec<u64>) {
    fn from(set: SubsetBuf) -> Self {
        (set.items, set.words.into_vec())
    }
}

impl TryFrom<(usize, Vec<u64>)> for SubsetBuf {
    type Error = &'static str;

    fn try_from((items, words): (usize, Vec<u64>)) -> Result<Self, Self::Error> {
        Subset::from_words(&words, items).map(Subset::to_buf).ok_or("no subset of so many items")
    }
}

/// A subset as a key of `W` words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct Bits<const W: usize>(pub [u64; W]);

impl<const W: usize> Bits<W> {
    #[cfg(test)]
    pub const EMPTY: Self = Self([0; W]);

    #[cfg(test)]
    pub fn of(members: impl IntoIterator<Item = usize>) -> Self {
        members.into_iter().fold(Self::EMPTY, Self::with)
    }

    #[inline]
    pub fn view(&self, items: usize) -> Subset<'_> {
        Subset::new(&self.0, items)
    }

    #[inline]
    pub fn with(mut self, item: usize) -> Self {
        self.0[item / 64 % W] |= 1 << (item % 64);
        self
    }

    #[inline]
    pub fn without(mut self, item: usize) -> Self {
        self.0[item / 64 % W] &= !(1 << (item % 64));
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn members_and_missing_items_partition_the_items() {
        for items in [0, 1, 63, 64, 65, 128, 130] {
            let members: Vec<usize> = (0..items).filter(|item| item % 3 == 0).collect();
            let rest: Vec<usize> = (0..items).filter(|item| item % 3 != 0).collect();
            let key = Bits::<5>::of(members.iter().copied());
            assert_eq!(key.view(items).iter().collect::<Vec<_>>(), members);
            assert_eq!(key.view(items).missing().collect::<Vec<_>>(), rest);
            assert_eq!(key.view(items).complement(), SubsetBuf::of(items, rest));
        }
    }

    #[test]
    fn words_that_do_not_fit_the_items_make_no_subset() {
        for (words, items) in [(&[][..], 0), (&[7], 3), (&[!0], 64), (&[!0, 1], 65)] {
            assert_eq!(Subset::from_words(words, items).unwrap().len(), items);
        }
        for (words, items) in [(&[][..], 1), (&[8], 3), (&[0, 0], 64), (&[0], usize::MAX)] {
            assert!(Subset::from_words(words, items).is_none());
        }
    }
}
