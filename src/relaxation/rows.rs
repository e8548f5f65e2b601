//! Rows of words, numbered in the order in which they first appear.

use hashbrown::HashTable;

use crate::model::hash_words;

pub(super) struct Rows {
    width: usize,
    pub words: Vec<u64>,
    index: HashTable<u32>,
}

/// The high half of [`hash_words`] is the better one, and the index looks at the low half.
#[inline(always)]
pub(super) fn hash(words: impl IntoIterator<Item = u64>) -> u64 {
    hash_words(words).rotate_left(32)
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self { width, words: Vec::new(), index: HashTable::new() }
    }

    /// The rows must differ.
    pub fn of(width: usize, words: Vec<u64>) -> Self {
        let mut rows = Self::new(width);
        words.chunks_exact(width).for_each(|row| _ = rows.number(row));
        rows
    }

    pub fn into_words(self) -> Vec<u64> {
        self.words
    }

    pub fn len(&self) -> usize {
        self.index.len()
    }

    /// With the slack of an index that has just grown.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + 20 * self.len()
    }

    pub fn row(&self, number: usize) -> &[u64] {
        &self.words[number * self.width..][..self.width]
    }

    /// The number of a row, which is added if it is new.
    #[inline(always)]
    pub fn number(&mut self, row: &[u64]) -> u32 {
        let Self { width, words, index } = self;
        let stored = |number: u32| &words[number as usize * *width..][..row.len()];
        let own_hash = hash(row.iter().copied());
        let is_same = |&number: &u32| stored(number).iter().zip(row).all(|(a, b)| a == b);
        if let Some(&number) = index.find(own_hash, is_same) {
            return number;
        }
        let number = index.len() as u32;
        index.insert_unique(own_hash, number, |&number| hash(stored(number).iter().copied()));
        words.extend_from_slice(row);
        number
    }

    pub fn clear(&mut self) {
        // Clearing takes time for the whole index, so one that is far too large is given up.
        if self.index.capacity() > 64 + 8 * self.len() {
            self.index = HashTable::new();
        }
        self.index.clear();
        self.words.clear();
    }
}
