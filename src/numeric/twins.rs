//! Twins: items that can trade places in any solution, so that a search need try only one.

use std::hash::{BuildHasher, Hash};

use hashbrown::{DefaultHashBuilder, HashTable};

/// The latest item of each class of twins, with the hash of its signature.
pub(crate) struct Twins {
    latest: HashTable<(u64, usize)>,
    hasher: DefaultHashBuilder,
}

impl Twins {
    pub fn with_capacity(items: usize) -> Self {
        Self { latest: HashTable::with_capacity(items), hasher: DefaultHashBuilder::default() }
    }

    /// Gives the twin of `item` that was added last. Twins must have the same `signature`, and
    /// being twins must be an equivalence, since `is_twin` is asked of one item of a class.
    pub fn add(
        &mut self,
        item: usize,
        signature: impl Hash,
        mut is_twin: impl FnMut(usize) -> bool,
    ) -> Option<usize> {
        let hash = self.hasher.hash_one(signature);
        let class = self.latest.find_mut(hash, |&(known, other)| known == hash && is_twin(other));
        let twin = class.map(|class| std::mem::replace(&mut class.1, item));
        if twin.is_none() {
            self.latest.insert_unique(hash, (hash, item), |class| class.0);
        }
        twin
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn classes_that_share_a_signature_stay_apart() {
        let mut twins = Twins::with_capacity(0);
        for item in 0..200 {
            let twin = twins.add(item, item % 2, |other| other % 50 == item % 50);
            assert_eq!(twin, item.checked_sub(50));
        }
    }
}
