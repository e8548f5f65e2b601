//! The subproblems that a search has already met.

use hashbrown::HashTable;
use twox_hash::XxHash3_64;

/// What the index takes for each key while it doubles.
const INDEX_BYTES: usize = 20;

/// A set of keys of one length, which forgets them all when it is full.
pub(super) struct Seen {
    keys: Vec<u8>,
    index: HashTable<u32>,
    bytes: usize,
}

impl Seen {
    pub fn new(bytes: usize) -> Self {
        Self { keys: Vec::new(), index: HashTable::new(), bytes }
    }

    /// Adds `key`, and returns whether it was new.
    pub fn insert(&mut self, key: &[u8]) -> bool {
        let Self { keys, index, bytes } = self;
        let capacity = (*bytes / (key.len() + INDEX_BYTES)).min(u32::MAX as usize);
        let hash = XxHash3_64::oneshot(key);
        let place = |&number: &u32| number as usize * key.len()..(number as usize + 1) * key.len();
        if index.find(hash, |number| keys[place(number)] == *key).is_some() {
            return false;
        }
        if index.len() == capacity {
            index.clear();
            keys.clear();
        }
        // All at once, since a vector that grows is held twice. Untouched pages cost nothing.
        if capacity > 0 && keys.try_reserve_exact(capacity * key.len() - keys.len()).is_ok() {
            keys.extend_from_slice(key);
            let number = index.len() as u32;
            index.insert_unique(hash, number, |number| XxHash3_64::oneshot(&keys[place(number)]));
        }
        true
    }
}
