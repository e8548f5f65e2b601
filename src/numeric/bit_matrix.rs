//! A relation on items, as a set of items for each.

use crate::model::{Subset, SubsetBuf};

/// Square, and at first empty.
#[derive(Clone)]
pub(crate) struct BitMatrix {
    items: usize,
    stride: usize,
    words: Vec<u64>,
}

impl BitMatrix {
    pub fn new(items: usize) -> Self {
        let stride = items.div_ceil(64);
        Self { items, stride, words: vec![0; items * stride] }
    }

    pub fn bytes(items: usize) -> usize {
        items * items.div_ceil(64) * size_of::<u64>()
    }

    pub fn items(&self) -> usize {
        self.items
    }

    /// All the rows, for saving them.
    pub fn as_bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.words)
    }

    /// All the rows, for reading them back.
    pub fn as_bytes_mut(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.words)
    }

    #[inline]
    pub fn row(&self, item: usize) -> Subset<'_> {
        Subset::new(&self.words[item * self.stride..], self.items)
    }

    /// The row of `item`, and `item` itself.
    pub fn reflexive_row(&self, item: usize) -> SubsetBuf {
        let mut set = self.row(item).to_buf();
        set.insert(item);
        set
    }

    #[inline]
    pub fn insert(&mut self, item: usize, member: usize) {
        self.words[item * self.stride + member / 64] |= 1 << (member % 64);
    }

    pub fn remove(&mut self, item: usize, member: usize) {
        self.words[item * self.stride + member / 64] &= !(1 << (member % 64));
    }

    #[inline]
    pub fn extend(&mut self, item: usize, members: Subset<'_>) {
        let row = &mut self.words[item * self.stride..];
        row.iter_mut().zip(members.words()).for_each(|(own, new)| *own |= new);
    }

    /// Warshall's algorithm, a word at a time.
    pub fn transitive_closure(mut self) -> Self {
        for via in 0..self.items {
            let beyond = self.row(via).to_buf();
            for row in self.words.chunks_mut(self.stride) {
                if row[via / 64] >> (via % 64) & 1 == 1 {
                    row.iter_mut().zip(beyond.view().words()).for_each(|(own, new)| *own |= new);
                }
            }
        }
        self
    }
}

/// The members of both sets, in ascending order.
#[inline]
pub(crate) fn intersection<'a>(
    one: Subset<'a>,
    other: Subset<'a>,
) -> impl Iterator<Item = usize> + 'a {
    let mut words =
        one.words().iter().zip(other.words()).map(|(one, other)| one & other).enumerate();
    let (mut index, mut word) = (0, 0u64);
    std::iter::from_fn(move || {
        while word == 0 {
            (index, word) = words.next()?;
        }
        let member = 64 * index + word.trailing_zeros() as usize;
        word &= word - 1;
        Some(member)
    })
}

/// Whether the sets have a member in common.
#[inline]
pub(crate) fn intersects(one: Subset<'_>, other: Subset<'_>) -> bool {
    one.words().iter().zip(other.words()).any(|(one, other)| one & other != 0)
}
